"""One front with an objective per row, which is how the methods of spacing take it."""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.base.compiling import at, inline, kernel

HUGE = 1e150  # Its square is finite.


@kernel
def columns_of(Y: Floats, rows: Indices) -> Floats:
    """The objectives of some rows. An infinite one is put just outside the finite ones."""
    columns = np.empty((Y.shape[1] - 1, len(rows)))
    for i in range(len(columns)):
        low, high = HUGE, -HUGE
        for j in range(len(rows)):
            value = columns[i, j] = Y[rows[j], i]
            if abs(value) < HUGE:
                low, high = min(low, value), max(high, value)
        if low > high:
            low = high = 0.0
        margin = high - low if high > low else 1 + abs(high)
        for j in range(len(rows)):
            if abs(columns[i, j]) >= HUGE:
                columns[i, j] = high + margin if columns[i, j] > 0 else low - margin
    return columns


@kernel
def extremes(columns: Floats) -> Indices:
    """Each objective's minimum point, then each one's maximum, without repeats."""
    objectives, size = columns.shape
    found, count = np.empty(2 * objectives, np.int64), 0
    for sign in (1.0, -1.0):
        for i in range(objectives):
            best = 0
            for j in range(size):
                if sign * columns[i, j] < sign * columns[i, best]:
                    best = j
            new = True
            for known in range(count):
                new &= found[known] != best
            if new:
                found[count] = best
                count += 1
    return found[:count]


@inline
def squared_distance(columns: Floats, a: int, b: int) -> float:
    square = 0.0
    for i in range(len(columns)):
        square += (columns[i, at(a)] - columns[i, at(b)]) ** 2
    return square
