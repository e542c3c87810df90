"""What the benchmarks share. Import it first: it keeps every library to one thread."""

import os

for library in ("OMP", "OPENBLAS", "MKL", "RAYON", "NUMBA"):
    os.environ[f"{library}_NUM_THREADS"] = "1"

import statistics  # noqa: E402
import time  # noqa: E402
from collections.abc import Callable, Mapping  # noqa: E402
from typing import Any  # noqa: E402


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def interleaved(
    contestants: Mapping[Any, Callable[[int], Any]], repeats: int, warm: bool = True
) -> tuple[dict[Any, list[float]], dict[Any, list[Any]]]:
    """Each contestant's seconds and outcomes for seeds 1, ..., repeats. Seed 0 warms it up."""
    times, outcomes = ({name: [] for name in contestants} for _ in range(2))
    for seed in range(not warm, repeats + 1):
        for name, run in contestants.items():
            start = time.perf_counter()
            outcome = run(seed)
            if seed:
                times[name].append(time.perf_counter() - start)
                outcomes[name].append(outcome)
    return times, outcomes


def median_igd(fronts: list[Any], reference: Any) -> str:
    import moocore

    scores = (moocore.igd(moocore.filter_dominated(F), ref=reference) for F in fronts)
    return f"{statistics.median(scores):.4f}"


def with_range(values: list[float], scale: float = 1000) -> str:
    low, middle, high = (f(values) * scale for f in (min, statistics.median, max))
    return f"{middle:,.0f} ({low:,.0f}–{high:,.0f})"


def against(ratio: float, target: float) -> tuple[str, str]:
    return f"{ratio:.1f}", f"{target:g}" + (" (missed)" if ratio < target else "")


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def header(labels: int, *names: str) -> None:
    print()
    row(*names)
    row(*["---"] * labels, *["--:"] * (len(names) - labels))
