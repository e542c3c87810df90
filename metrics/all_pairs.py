"""Distances to the nearest point, by trying every pair on vector instructions.

Among a population's points in two or three objectives, that is five times as quick as a tree. The
sums are in the order of scipy's, so both give the same bits.
"""

import numpy as np

from nsls.base.arrays import Floats
from nsls.compiled.kernels import loop


def nearest(sources: Floats, targets: Floats) -> Floats:
    """From each source to its nearest target. Two objectives get a third that is 0."""
    rows, columns = np.zeros((len(sources), 3)), np.zeros((3, len(targets)))
    rows[:, : sources.shape[1]], columns[: targets.shape[1]] = sources, targets.T
    least = np.empty(len(sources), np.int64)
    _least_squares(rows, columns, least)
    return np.sqrt(least.view(np.float64))


@loop
def _least_squares(rows: Floats, columns: Floats, least: np.ndarray) -> None:
    """As their bits, which are in the same order. A minimum of floats would not be vectorised."""
    for i in range(len(rows)):
        x, y, z, bits = rows[i, 0], rows[i, 1], rows[i, 2], np.float64(np.inf).view(np.int64)
        for j in range(columns.shape[1]):
            square = (x - columns[0, j]) ** 2 + (y - columns[1, j]) ** 2 + (z - columns[2, j]) ** 2
            bits = min(bits, np.float64(square).view(np.int64))
        least[i] = bits
