"""The evaluations that no population holds yet, in case the run ends before one does."""

import numpy as np

from nsls.base.arrays import Floats
from nsls.problems.problem import Problem
from nsls.selection.sorting import rank
from nsls.selection.survival import survivors

MOST_BYTES = 2**22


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
        self._widths = problem.variables, problem.objectives + 1
        self._most = max(1, min(1000, MOST_BYTES // 32 // problem.variables))
        self._points, self._values = bytearray(), bytearray()

    def add(self, X: Floats, Y: Floats) -> None:
        self._points += X.tobytes()
        self._values += Y.tobytes()
        if len(self._points) > MOST_BYTES:
            X, Y = best_of([self.arrays()], self._most)
            self._points, self._values = bytearray(X.tobytes()), bytearray(Y.tobytes())

    def arrays(self) -> tuple[Floats, Floats]:
        X, Y = np.frombuffer(bytes(self._points)), np.frombuffer(bytes(self._values))
        X, Y = X.reshape(-1, self._widths[0]), Y.reshape(-1, self._widths[1])
        return X[: len(Y)], Y  # Ctrl-C may have come between the two.

    def clear(self) -> None:
        self._points, self._values = bytearray(), bytearray()
