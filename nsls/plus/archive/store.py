"""The nondominated points found so far, up to a limit, and what each newcomer gained."""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.base.compiling import kernel, loop
from nsls.base.rows import copy
from nsls.plus.aims import EXTENT
from nsls.plus.archive.cloud import EXTRA_ROWS, enter_cloud, rescale
from nsls.plus.archive.staircase import enter_step, thin_steps

SLACK = 8  # A staircase is thinned when it is an eighth over its size.
Store = tuple[Floats, Floats, Floats, Indices]  # X, Y, promise, and the order of their rows.
Tally = tuple[int, float, float]  # The new count and bar, and the sum of the gains.


class Archive:
    """Its members all have the least violation seen. They are the rows `members` of X and Y."""

    def __init__(self, variables: int, objectives: int, size: int, scale: Floats) -> None:
        self.ordered = objectives == 2  # Then `members` is in the order of the first objective.
        self.X, self.Y = np.empty((0, variables)), np.empty((0, objectives + 1))
        self.promise = np.empty(0)  # By row: its gain on entry, less for each child since.
        self._rows, self._cloud = np.empty(0, np.int64), np.empty((objectives + EXTRA_ROWS, 0))
        self.count, self._size, self._scale = 0, size, scale
        self._bar = 0.0  # What a newcomer must be worth, once room is short.
        self.adjust(size, scale)

    @property
    def members(self) -> Indices:
        return self._rows[: self.count]

    def adjust(self, size: int, scale: Floats) -> None:
        """Let it grow to `size`, and measure objectives on a new scale."""
        self._size, self._bar = size, self._bar * 0.9
        if (more := size + size // SLACK + 2 - len(self.X)) > 0:
            more = max(more, len(self.X) // 2)
            self._rows = np.append(self._rows, len(self.X) + np.arange(more))
            self.X, self.Y = (
                np.vstack((A, np.zeros((more, A.shape[1])))) for A in (self.X, self.Y)
            )
            self.promise = np.append(self.promise, np.zeros(more))
            self._cloud = np.hstack((self._cloud, np.zeros((len(self._cloud), more))))
        if self.ordered:
            self._scale = scale
        elif (np.abs(scale - self._scale) > 0.2 * self._scale[EXTENT]).any():
            self._scale, self._bar = scale, 0.0
            rescale(self._cloud, self.Y, self._rows, self.count, scale)

    def offer(self, X: Floats, Y: Floats) -> tuple[Floats, float]:
        """Take in those points that are good enough. Returns what each gained, and the sum."""
        gains, store = np.zeros(len(X)), (self.X, self.Y, self.promise, self._rows)
        arguments = X, Y, gains, store, self.count, self._size, self._scale, self._bar
        tally = _offer_steps(*arguments) if self.ordered else _offer_cloud(*arguments, self._cloud)
        self.count, self._bar, total = tally
        return gains, total


@kernel
def _offer_steps(
    X: Floats,
    Y: Floats,
    gains: Floats,
    store: Store,
    count: int,
    size: int,
    scale: Floats,
    bar: float,
) -> Tally:
    (own_X, own_Y, promise, rows), total = store, 0.0
    for i in range(len(X)):
        if count and Y[i, -1] != own_Y[rows[0], -1]:
            if Y[i, -1] > own_Y[rows[0], -1]:
                continue
            count = 0
        row, count, gains[i] = enter_step(own_Y, rows, count, Y[i], scale, bar)
        if row >= 0:
            copy(X[i], own_X[row])
            copy(Y[i], own_Y[row])
            promise[row], total = gains[i] + bar, total + gains[i]
        if count > size + size // SLACK:
            count, bar = size, thin_steps(own_Y, rows, count, size, scale)
    return count, bar, total


@loop
def _offer_cloud(
    X: Floats,
    Y: Floats,
    gains: Floats,
    store: Store,
    count: int,
    size: int,
    scale: Floats,
    bar: float,
    cloud: Floats,
) -> Tally:
    (own_X, own_Y, promise, rows), total = store, 0.0
    for i in range(len(X)):
        if count and Y[i, -1] != own_Y[rows[0], -1]:
            if Y[i, -1] > own_Y[rows[0], -1]:
                continue
            count, bar = 0, 0.0
        row, count, gains[i], bar = enter_cloud(cloud, rows, count, size, Y[i], scale, bar)
        if row >= 0:
            copy(X[i], own_X[row])
            copy(Y[i], own_Y[row])
            promise[row], total = gains[i] + bar**0.5, total + gains[i]
    return count, bar, total
