"""What lies between `minimize` and a user's function: its cost per call, the journal, and workers.

python benchmarks/simulator.py [--quick]
"""

import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import nsls
from nsls.baselines import NSGA2

SCALE = 20 if "--quick" in sys.argv else 1
VARIABLES = 30


def zdt1(x: Any) -> tuple[float, float]:
    g = 1 + 9 * x[1:].sum() / (len(x) - 1)
    return x[0], g * (1 - (x[0] / g) ** 0.5)


def sleepy(x: Any, spread: float) -> tuple[float, float]:
    """Sleeps 50 ms on average. With a spread, the time depends on the point."""
    time.sleep(0.05 * (1 + spread * np.sin(1e6 * x.sum())))
    return zdt1(x)


def problem(function: Callable[..., Any], **options: Any) -> nsls.Problem:
    return nsls.Problem(function, [0] * VARIABLES, [1] * VARIABLES, 2, **options)


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def calls_and_journal(folder: Path) -> None:
    count = 100_000 // SCALE
    run = partial(nsls.minimize, algorithm=nsls.NSLS(), evaluations=count, seed=1)
    idle = seconds(partial(run, problem(lambda x: (0.0, 1.0))), 3)
    print(f"NSLS on a function that does nothing: {idle / count * 1e6:.2f} µs per call")
    journalled = partial(run, problem(zdt1), journal=folder / "zdt1.journal")
    plain, first, again = seconds(partial(run, problem(zdt1))), *map(seconds, [journalled] * 2)
    print(f"The journal, with {VARIABLES} variables: {(first - plain) / count * 1e6:.0f} µs each")
    print(f"Replaying {count:,} evaluations: {again:.1f} s")


def workers() -> None:
    count = 400 if SCALE == 1 else 80
    for name, algorithm in (("NSGA-II", NSGA2(40)), ("NSLS+", nsls.NSLSPlus(40))):
        nsls.minimize(problem(zdt1), algorithm, evaluations=count, seed=1)  # Loads the kernels.
        for spread, times in ((0, "50 ms"), (0.9, "5 to 95 ms")):
            slow = problem(sleepy, parameters={"spread": spread})
            run = partial(nsls.minimize, slow, algorithm, evaluations=count, seed=1)
            one, eight = seconds(run), seconds(partial(run, workers=8))
            print(
                f"{name}, {count} sleeps of {times}: 8 workers are {one / eight:.1f} times as fast"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)  # Of small budgets.
    with tempfile.TemporaryDirectory() as scratch:
        calls_and_journal(Path(scratch))
    workers()
