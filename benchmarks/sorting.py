"""Time sorting, and the selection of half the points, with many objectives.

Prints Markdown. Run it on an idle machine.
"""

from timing import header, interleaved, row  # isort: skip

from collections.abc import Callable
from itertools import product
from statistics import median

import moocore
import numpy as np
import pygmo

from nsls.base.arrays import Floats
from nsls.baselines.nsga2 import select
from nsls.selection.sorting import rank
from nsls.selection.survival import surviving_rows


def milliseconds(F: Floats) -> dict[str, float]:
    Y, half = np.column_stack([F, np.zeros(len(F))]), len(F) // 2
    calls: dict[str, Callable[[int], object]] = {
        "sort": lambda _: rank(np.column_stack([F, np.zeros(len(F))]), len(F)),
        "moocore": lambda _: moocore.pareto_rank(F),
        "crowding": lambda _: select(Y, half, False),
        "farthest": lambda _: surviving_rows(Y, half, "farthest"),
    }
    slow: dict[str, Callable[[int], object]] = {
        "pygmo sort": lambda _: pygmo.fast_non_dominated_sorting(F),
        "pygmo select": lambda _: pygmo.select_best_N_mo(F, half),
    }
    if len(F) < 10_000:
        times = interleaved(calls | slow, 21)[0]
    else:  # pygmo takes seconds.
        times = interleaved(calls, 3)[0] | interleaved(slow, 1, warm=False)[0]
    return {name: 1000 * median(values) for name, values in times.items()}


def main() -> None:
    header(
        1, "Points", "m", "N", "Sort, ms", "moocore ÷ ours", "pygmo ÷ ours",
        "Crowding, ms", "pygmo ÷ ours", "Farthest, ms", "pygmo ÷ ours",
    )  # fmt: skip
    for shape, objectives, size in product(("Cube", "One front"), (5, 10), (100, 1000, 10_000)):
        F = np.random.default_rng(1).random((size, objectives))
        ms = milliseconds(F if shape == "Cube" else F / np.linalg.norm(F, axis=1, keepdims=True))
        cells = [shape, str(objectives), f"{size:,}", f"{ms['sort']:.3g}"]
        cells += [f"{ms[peer] / ms['sort']:.1f}" for peer in ("moocore", "pygmo sort")]
        for method in ("crowding", "farthest"):
            cells += [f"{ms[method]:.3g}", f"{ms['pygmo select'] / ms[method]:.1f}"]
        row(*cells)


if __name__ == "__main__":
    main()
