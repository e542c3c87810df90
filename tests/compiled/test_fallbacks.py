"""Each piece that rests on private parts gives way to the public one, with one warning."""

import os
import subprocess
import sys
import warnings

import numpy as np
import pytest

import nsls
from nsls import baselines, problems
from nsls.compiled import draws, kernel_cache, kernels, model
from nsls.compiled.kernels import loop
from nsls.compiled.model import callback_model, evaluate_rows

CHECKS = (
    draws.uniform_works,
    draws.normal_works,
    kernel_cache.works,
    kernels.private_options_work,
    model.works,
)


@pytest.fixture
def newer(monkeypatch):
    """Lets a test break something, and has every check run again before and after."""
    run()  # With all intact, so that the kernels it needs are loaded.
    for check in CHECKS:
        check.cache_clear()
    yield monkeypatch
    for check in CHECKS:
        check.cache_clear()


def run():
    return nsls.minimize(problems.get("UF1", 5), nsls.NSLS(6), generations=3, seed=1).X.tobytes()


def twice_with_one_warning(action, about):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        first, second = action(), action()
    assert [about in str(warning.message) for warning in caught] == [True]
    assert first == second
    return first


def test_every_piece_passes_its_check_here():
    assert all(check() for check in CHECKS)


@pytest.mark.parametrize(
    ("about", "change"),
    [
        ("random numbers", lambda m: m.setattr(draws, "_state_of", lambda _: np.zeros(4, "u8"))),
        ("random numbers", lambda m: m.setattr(draws, "_fill_uniform", lambda _, out: out.fill(0))),
        ("normal numbers", lambda m: m.setattr(draws, "_fill_normal", lambda *a: a[-1].fill(0))),
        ("ModuleNotFound", lambda m: m.setitem(sys.modules, "numba.np.random._constants", None)),
    ],
)
def test_numpy_draws_the_same_numbers(newer, about, change):
    expected = run()
    draws.uniform_works.cache_clear(), draws.normal_works.cache_clear()
    draws._layers.cache_clear()
    change(newer)
    assert twice_with_one_warning(run, about) == expected


def total(values):
    return values[1:][0] + values[0]


@pytest.mark.parametrize(
    ("about", "change"),
    [
        ("cache of", lambda m: m.setitem(sys.modules, "numba.core.compiler_lock", None)),
        ("cache of", lambda m: m.delattr(kernel_cache.KernelCache, "load_overload")),
        ("count no references", lambda m: m.setitem(kernels._PRIVATE, "_renamed", False)),
        ("count no references", lambda m: m.setitem(sys.modules, "numba.core.cpu", None)),
    ],
)
def test_a_kernel_compiles_the_public_way(newer, about, change):
    newer.setitem(sys.modules, total.__module__, type(sys)(total.__module__))
    newer.setattr(sys.modules[total.__module__], "__file__", __file__, raising=False)
    change(newer)
    assert twice_with_one_warning(lambda: loop(total)(np.array([1.0, 2.0])), about) == 3


@pytest.mark.slow
@pytest.mark.parametrize("fault", [lambda fill: 1 / 0, lambda fill: 0])
def test_problems_are_called_through_python(newer, fault):
    def both():
        result = nsls.minimize(problems.get("UF1", 5), baselines.NSGA2(6), generations=3, seed=1)
        called, _keep = callback_model(lambda x, values: values.fill(1 / float(x[0])), 1, 1)
        evaluate_rows(called, np.array([[4.0]]), Y := np.empty((1, 2)))
        with pytest.raises(ZeroDivisionError):
            evaluate_rows(called, np.array([[0.0]]), np.empty((1, 2)))
        return result.F.tobytes(), Y.tolist()

    expected = both()
    model.works.cache_clear()
    newer.setattr(model, "_compiled_address", fault)
    assert twice_with_one_warning(both, "calls by address") == expected


@pytest.mark.slow
def test_the_helper_compiles_what_a_run_then_finds(tmp_path):
    """It is given a cache that lacks one kernel, which spares compiling the others."""
    run()
    for path in kernel_cache.cache_folder().glob("nsls.*-*-*"):
        if "take_of_two" not in path.name:
            (tmp_path / "kernels").mkdir(exist_ok=True)
            (tmp_path / "kernels" / path.name).symlink_to(path)
    script = """
import nsls, nsls.compiled.precompiling, nsls.compiled.arrays
assert nsls.compiled.precompiling._helper(nsls.NSLS(), 2, True).wait() == 0
nsls.minimize(nsls.problems.get("UF1"), generations=1)
stats = nsls.compiled.arrays.take_of_two.stats
assert stats.cache_hits and not stats.cache_misses
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)
