"""Compiling the first run's kernels on a second core.

A run compiles each kernel when it first needs it. Meanwhile a helper process rehearses the
algorithm as plain Python, to learn which kernels those are, and compiles them from the last to the
first. The two meet in the cache on disk. If the helper fails, only its help is lost.
"""

import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
from numba.core import event

# No other algorithm is rehearsed, since it may hold a user's code.
OURS = "nsls.local_search.", "nsls.baselines.", "nsls.plus."
# The size of a rehearsal. NSLS+ needs more generations to reach all of its searches.
POPULATION = 12
GENERATIONS, GENERATIONS_OF_PLUS = 2, 60

Call = tuple[str, str, tuple[Any, ...]]  # A kernel's module and name, and its arguments' types.


@contextmanager
def precompiling(algorithm: Any, problem: Any) -> Iterator[None]:
    """The helper starts when the first kernel has to be compiled, and ends with the block."""
    with ExitStack() as stack:

        @cache  # So that only the first kernel starts one.
        def start() -> None:
            with suppress(OSError):
                if _can_help():
                    by_terms = getattr(problem, "_termwise", False)
                    helper = stack.enter_context(_helper(algorithm, problem.objectives, by_terms))
                    stack.callback(helper.kill)

        if type(algorithm).__module__.startswith(OURS):
            stack.enter_context(on_compile(start))
        yield


def on_compile(action: Callable[[], object]) -> AbstractContextManager[object]:
    """Within the block, call `action()` each time that one of our kernels starts to compile."""

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            if str(started.data["dispatcher"].py_func.__module__).startswith("nsls."):
                action()

        def on_end(self, ended: Any) -> None:
            pass

    return event.install_listener("numba:compile", Listener())


def _can_help() -> bool:
    from nsls.compiled.kernel_cache import cache_folder

    is_python = Path(sys.executable or "").name.lower().startswith("python")  # It may be embedded.
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return is_python and (cores or 1) > 1 and cache_folder() is not None


def _helper(algorithm: Any, objectives: int, by_terms: bool) -> "subprocess.Popen[bytes]":
    """It rehearses on a built-in problem that needs the same kernels of the algorithm."""
    name = ("UF1" if objectives == 2 else "UF8") if by_terms else "DTLZ2"
    arguments = pickle.dumps(algorithm).hex(), name, str(max(2, objectives))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def _rehearse(pickled: bytes, name: str, m: int) -> list[Call]:
    """The kernels that a small run calls from Python, in order. None may have been imported."""
    from nsls.compiled import kernels

    calls: dict[Call, None] = {}
    depth = 0

    def recording(function: Any) -> Any:
        def call(*arguments: Any) -> Any:
            nonlocal depth
            if depth == 0:
                types = tuple(map(numba.typeof, arguments))
                calls[function.__module__, function.__name__, types] = None
            depth += 1
            returned = function(*arguments)
            depth -= 1
            return returned

        return call

    kernels.kernel = kernels.loop = recording
    nsls = import_module("nsls")
    algorithm = pickle.loads(pickled)
    small = replace(algorithm, population=max(POPULATION, algorithm.least_population(m)))
    problem = nsls.problems.get(name, 2 * m - 1, objectives=m)
    generations = GENERATIONS_OF_PLUS if type(small).__name__ == "NSLSPlus" else GENERATIONS
    nsls.minimize(problem, small, generations=generations, seed=1)
    return list(calls)


def _main(pickled: str, problem: str, objectives: str) -> None:
    warnings.simplefilter("ignore")
    numba.config.DISABLE_JIT = True
    calls = pickle.dumps(_rehearse(bytes.fromhex(pickled), problem, int(objectives)))
    numba.config.DISABLE_JIT = False
    for name in [name for name in sys.modules if name.partition(".")[0] == "nsls"]:
        del sys.modules[name]  # To import them again, now for the compiler.
    jobs = [(getattr(import_module(m), name), types) for m, name, types in pickle.loads(calls)]
    longest = max(jobs, key=lambda job: len(job[0].py_func.__code__.co_code))
    for kernel, types in (longest, *reversed(jobs)):  # Left to the end, it could not be shared.
        kernel.compile(types)


if __name__ == "__main__":
    _main(*sys.argv[1:])
