"""The kernels' cache, and running without it or without the compiler."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import nsls
from nsls.compiled import kernel_cache
from nsls.compiled.precompiling import on_compile

INNER = "from nsls.compiled.kernels import inline\n\n@inline\ndef factor():\n    return {}\n"
OUTER = """\
from nsls.compiled.kernels import loop
from nsls.trial_inner import factor

@loop
def scaled(x):
    return factor() * x
"""
BY_MODULE = OUTER.replace("nsls.trial_inner import factor", "nsls import trial_inner").replace(
    "factor()", "trial_inner.factor()"
)


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Imports a kernel as a new process would."""

    def forget():
        for name in ("trial_inner", "trial_outer"):
            sys.modules.pop(f"nsls.{name}", None)
            vars(nsls).pop(name, None)
        for cached in ("cache_folder", "_source", "source_digest"):
            getattr(kernel_cache, cached).cache_clear()
        importlib.invalidate_caches()

    def load(factor=2, outer=OUTER):
        (tmp_path / "trial_inner.py").write_text(INNER.format(factor))
        (tmp_path / "trial_outer.py").write_text(outer)
        forget()
        return importlib.import_module("nsls.trial_outer").scaled

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(nsls, "__path__", [*nsls.__path__, str(tmp_path)])
    yield load
    forget()


def answer_and_hits(kernel):
    return kernel(5), sum(kernel.stats.cache_hits.values())


@pytest.mark.parametrize("outer", [OUTER, BY_MODULE], ids=["by name", "by module"])
def test_a_kernel_is_kept_until_a_function_inlined_into_it_changes(fresh, outer):
    found = [answer_and_hits(fresh(factor, outer)) for factor in (2, 2, 3, 2)]
    assert found == [(10, 0), (10, 1), (15, 0), (10, 1)]


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:999], lambda data: data[:999] + b"x" * 9 + data[1008:]],
)
def test_a_damaged_kernel_is_compiled_again(fresh, tmp_path, damage):
    fresh()(5)
    (path,) = (path for path in tmp_path.glob("kernels/*scaled*") if path.suffix != ".lock")
    path.write_bytes(damage(path.read_bytes()))
    assert [answer_and_hits(fresh()) for _ in range(2)] == [(10, 0), (10, 1)]


def test_on_compile_hears_of_each_of_our_kernels_that_is_not_on_disk(fresh):
    assert kernel_cache.works()  # Its own probe may have to compile.
    heard = []
    with on_compile(lambda: heard.append("compiling")):
        fresh()(5)  # With the function that is inlined into it.
        assert len(heard) == 2
        fresh()(5)
        numba.njit(lambda x: x)(5)
    fresh(3)(5)
    assert len(heard) == 2


def test_unlike_processors_share_a_folder_but_no_kernel(fresh, monkeypatch):
    kernel = fresh()
    kernel(5)
    with monkeypatch.context() as other:
        other.setattr(type(kernel.targetctx.codegen()), "magic_tuple", lambda self: ("a", "b", "c"))
        assert answer_and_hits(fresh()) == (10, 0)
    assert answer_and_hits(fresh()) == (10, 1)


def test_nothing_writable_and_no_home_folder(fresh, monkeypatch):
    def refuse(*arguments, **options):
        raise PermissionError

    def homeless():
        raise RuntimeError("Could not determine home directory.")

    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(Path, "home", homeless)
    monkeypatch.setattr(kernel_cache.tempfile, "TemporaryFile", refuse)
    assert [answer_and_hits(fresh()) for _ in range(2)] == [(10, 0), (10, 0)]


RUNS = """
import nsls
from nsls import baselines, problems
own = nsls.Problem(lambda x: (x[0], x[1] - x[0]), [0, 0], [1, 1], 2, constraints=lambda x: 0.2 - x)
cases = [problems.get("ZDT6", 4), problems.get("UF9", 5), problems.get("WFG9", objectives=5), own]
kinds = [nsls.NSLS, baselines.NSGA2, baselines.MOEADDE, baselines.MODEA]
sums = [nsls.minimize(p, kind(8), generations=3, seed=1).F.sum() for p in cases for kind in kinds]
for problem in cases:
    pruning = nsls.NSLS(8, selection="vicinity")
    sums.append(nsls.minimize(problem, pruning, generations=2, seed=1).F.sum())
    sums.append(nsls.minimize(problem, nsls.NSLSPlus(8), evaluations=1500, seed=1).evaluations)
"""


@pytest.mark.slow
def test_without_the_compiler_the_runs_are_the_same():
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", RUNS + "print(*sums)"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    exec(RUNS, compiled := {})
    np.testing.assert_allclose(list(map(float, done.stdout.split())), compiled["sums"], rtol=1e-9)
