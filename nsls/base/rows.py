"""Small array helpers for kernels. numba's own indexing by arrays is slow to compile and to run."""

from nsls.base.arrays import Floats, Indices
from nsls.base.compiling import at, inline, loop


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
        copy(A[rows[i]] if rows[i] < len(A) else B[rows[i] - len(A)], taken[i])
