"""Small array helpers for kernels. numba's own indexing by arrays is slow to compile and to run."""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.base.compiling import at, inline, kernel


@inline
def copy(source: Floats, target: Floats) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@inline
def pick(draw: float, count: int) -> int:
    """One of 0, ..., count - 1, from a uniform draw in [0, 1)."""
    return at(draw * count)


@kernel
def take(A: Floats, rows: Indices) -> Floats:
    taken = np.empty((len(rows), A.shape[1]))
    for i in range(len(rows)):
        copy(A[rows[i]], taken[i])
    return taken


@kernel
def take_of_two(A: Floats, B: Floats, rows: Indices) -> Floats:
    """`take` from A with B below it, without joining them."""
    taken = np.empty((len(rows), A.shape[1]))
    for i in range(len(rows)):
        copy(A[rows[i]] if rows[i] < len(A) else B[rows[i] - len(A)], taken[i])
    return taken
