"""The paper's farthest-candidate method. Ties go to the earlier point."""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.compiled.kernels import at, loop, unsigned
from nsls.selection.ordering import (
    NO_TIES,
    OUT,
    POINT,
    SCORE,
    empty_tree,
    extremes,
    order_by,
    set_score,
)

STRIDE = 8  # Points by which the scan widens.


def by_farthest(columns: Floats, count: int) -> Indices:
    return farthest_from(columns, extremes(columns), count)


def farthest_from(columns: Floats, start: Indices, count: int) -> Indices:
    """The farthest-candidate method from the points `start`, in the order of picking."""
    order, size = order_by(columns[0], NO_TIES), columns.shape[1]
    picked, given, place = np.empty(count, np.int64), start[:count], np.empty(size, np.int64)
    picked[: len(given)], place[order] = given, np.arange(size)
    nearest = np.full(size, np.inf)
    work = nearest, nearest.view(np.int64), np.empty(size), empty_tree(size)
    _pick(columns.take(order, axis=1), place, len(given), picked, *work)
    return picked


@loop
def _pick(
    columns: Floats,
    place: Indices,
    given: int,
    picked: Indices,
    nearest: Floats,
    scores: Indices,
    squares: Floats,
    tree: Indices,
) -> None:
    """Point j is columns[:, place[j]], which are in the order of f_1.

    No candidate is farther from the picked points than the newest pick was. So a pick can only
    come nearer to the candidates within that distance in f_1, and the scan stops there. Distances
    only fall, so it is enough to bring the tree's top one up to date until it stays on top.
    """
    size, f1 = len(place), columns[0]
    for step in range(len(picked)):
        for j in range(size * (step == given)):
            set_score(tree, j, max(scores[at(place[j])], OUT))
        radius = np.inf
        while step >= given:
            point = picked[step] = tree[POINT, 1]
            radius, score = nearest[at(place[at(point)])], scores[at(place[at(point)])]
            is_current = score == tree[SCORE, 1]
            set_score(tree, point, OUT if is_current else score)
            if is_current:
                break
        here = first = last = place[at(picked[step])]
        while first > 0 and (f1[at(here)] - f1[at(first)]) ** 2 <= radius:
            first -= STRIDE
        while last < size and (f1[at(here)] - f1[at(last)]) ** 2 <= radius:
            last += STRIDE
        window = range(unsigned(max(first, 0)), unsigned(min(last, size)))
        for j in window:
            squares[j] = 0.0
        for i in range(len(columns)):
            own = columns[i, at(here)]
            for j in window:
                squares[j] += (own - columns[i, j]) * (own - columns[i, j])
        for j in window:
            nearest[j] = min(nearest[j], squares[j]) + 0.0  # Or the store is a slow, masked one.
        nearest[at(here)] = -1.0
