"""The evaluations that no population holds yet, in case the run ends before one does."""

import numpy as np

from nsls.base.arrays import Floats
from nsls.problems.problem import Problem
from nsls.selection.sorting import rank
from nsls.selection.survival import survivors

MOST_CELLS = 2**21
BATCH_CELLS = 50  # What two small arrays cost beyond their numbers.


def best_of(batches: list[tuple[Floats, Floats]], most: int) -> tuple[Floats, Floats]:
    """The distinct nondominated points of some batches, thinned to `most`."""
    X, Y = (np.concatenate(arrays) for arrays in zip(*batches, strict=True))
    if len(X):
        rows = np.flatnonzero(rank(Y, 1) == 0)
        rows = rows[np.sort(np.unique(X[rows], axis=0, return_index=True)[1])]
        X, Y = X[rows], Y[rows]
    if len(X) <= most:
        return X, Y
    rows = survivors(Y, most, "farthest")
    return X[rows], Y[rows]


class Recent:
    def __init__(self, problem: Problem) -> None:
        self.batches: list[tuple[Floats, Floats]] = []
        self._cells = 0
        self._most = max(1, min(1000, MOST_CELLS // 4 // problem.variables))

    def add(self, X: Floats, Y: Floats) -> None:
        self.batches.append((X.copy(), Y.copy()))
        self._cells += X.size + BATCH_CELLS
        if self._cells > MOST_CELLS and len(self.batches) > 1:
            self.batches, self._cells = [best_of(self.batches, self._most)], 0

    def clear(self) -> None:
        self.batches, self._cells = [], 0
