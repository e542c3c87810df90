"""Survival: whole fronts while they fit, then well-spread points of the next."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from nsls.base.arrays import Floats, Indices, as_rows
from nsls.base.checks import check_choice, check_whole
from nsls.compiled.kernels import loop
from nsls.selection.ordering import columns_of
from nsls.selection.sorting import rank
from nsls.selection.thinning import by_farthest, by_vicinity, least_crowded

METHODS: dict[str, Callable[[Floats, int], Indices]] = {
    "farthest": by_farthest,
    "crowding": lambda columns, count: least_crowded(columns, count, authors=False)[0],
    "vicinity": by_vicinity,
    "authors-crowding": lambda columns, count: least_crowded(columns, count, authors=True)[0],
}


def thin(F: ArrayLike, count: int, method: str = "farthest") -> Indices:
    """Choose well-spread points of a front.

    Parameters
    ----------
    F : array_like
        One row of objectives per point. Distances are taken on them as they are.
    count : int
        The paper's K. A front with no more points is kept whole.
    method : {"farthest", "crowding", "vicinity", "authors-crowding"}, default "farthest"
        As the `selection` of `NSLS`.

    Returns
    -------
    ndarray of int
        The rows chosen.

    Examples
    --------
    >>> thin([[0, 9], [1, 8], [4, 5], [9, 0]], 3)
    array([0, 3, 2])
    """
    points = as_rows("F", F)
    check_whole("count", count, 0)
    check_choice("method", method, METHODS)
    rows = np.arange(len(points))
    if count == 0 or count >= len(points):
        return rows[:count]
    Y = np.column_stack([points, np.zeros(len(points))])
    return METHODS[method](columns_of(Y, rows), int(count))


def survivors(Y: Floats, count: int, method: str) -> Indices:
    """The `count` rows of Y that go on, for 1 <= count <= len(Y)."""
    rows, starts = leading_fronts(Y, count)
    if len(rows) > count:
        taken = starts[-2]  # The rows of the fronts that fit whole.
        last_front = rows[taken:]
        kept = METHODS[method](columns_of(Y, last_front), count - taken)
        rows[taken:count] = last_front[kept]
    return rows[:count]


def leading_fronts(Y: Floats, count: int) -> tuple[Indices, Indices]:
    """The fewest fronts that hold `count` rows. Front i is rows[starts[i]:starts[i + 1]]."""
    rows = np.empty(len(Y), np.int64)
    starts = np.zeros(count + 2, np.int64)
    fronts = _by_front(rank(Y, count), count, rows, starts)
    return rows[: starts[fronts]], starts[: fronts + 1]


@loop
def _by_front(ranks: Indices, count: int, rows: Indices, starts: Indices) -> int:
    """A counting sort of the rows by rank. Returns the number of fronts that it took.

    starts[i + 2] first counts front i. Summed up, starts[i + 1] is where front i begins, and it
    moves on to where the next begins as the rows are placed.
    """
    for front in ranks:
        if front < count:
            starts[front + 2] += 1
    fronts = 0
    while starts[fronts + 1] < count:
        starts[fronts + 2] += starts[fronts + 1]
        fronts += 1
    for row, front in enumerate(ranks):
        if front < fronts:
            rows[starts[front + 1]] = row
            starts[front + 1] += 1
    return fronts
