"""Small array helpers for kernels. numba's own indexing by arrays is slow to compile and to run."""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.compiled.kernels import at, inline, loop


@inline
def copy(source: Floats, target: Floats) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@inline
def pick(draw: float, count: int) -> int:
    """One of 0, ..., count - 1, from a uniform draw in [0, 1)."""
    return at(draw * count)


@loop
def take_of_two(A: Floats, B: Floats, rows: Indices, taken: Floats) -> None:
    """Copy rows of A with B below it, without joining them."""
    for i in range(len(rows)):
        row = rows[i]
        source = A[row] if row < len(A) else B[row - len(A)]
        copy(source, taken[i])


def independent_batches(needs: Indices) -> list[Indices]:
    """Group steps into the fewest batches that give what the steps give one after another.

    Step t must follow the earlier steps among needs[t]. The batches come in order.
    """
    level = np.zeros(len(needs), np.int64)
    _find_levels(needs, level)
    order = np.argsort(level, kind="stable")
    ends = np.bincount(level).cumsum().tolist()
    return [order[start:end] for start, end in zip([0, *ends], ends, strict=False)]


@loop
def _find_levels(needs: Indices, level: Indices) -> None:
    for step in range(len(needs)):
        for other in needs[step]:
            if other < step and level[other] >= level[step]:
                level[step] = level[other] + 1
