"""The paper's farthest-candidate method, Section II-B. Ties go to the earlier point.

It picks the same points as `reference.farthest_candidates`. A tournament tree finds the farthest
candidate, and a pick updates only the candidates near it. Without the first, a run of NSLS takes up
to a fifth longer, and without the second a tenth.

The numbers in the comments are the lines of the paper's pseudocode.
"""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.compiled.kernels import at, inline, loop, signed, unsigned
from nsls.selection.ordering import (
    NO_TIES,
    OUT,
    POINT,
    ROOT,
    SCORE,
    as_score,
    empty_tree,
    extremes,
    order_by,
    set_score,
)

STRIDE = 8  # The points by which the window around a pick widens at a time.


def by_farthest(columns: Floats, count: int) -> Indices:
    return farthest_from(columns, extremes(columns), count)  # 5-7


def farthest_from(columns: Floats, start: Indices, count: int) -> Indices:
    """`count` points in the order of picking, the first of which are those of `start`."""
    size, given = columns.shape[1], min(len(start), count)
    picked = np.empty(count, np.int64)
    picked[:given] = start[:given]
    order = order_by(columns[0], NO_TIES)
    place = np.empty(size, np.int64)
    place[order] = np.arange(size)
    D = np.full(size, np.inf)
    _pick(columns.take(order, axis=1), place, given, picked, D, np.empty(size), empty_tree(size))
    return picked


@loop
def _pick(
    columns: Floats,
    place: Indices,
    given: int,
    picked: Indices,
    D: Floats,
    squares: Floats,
    tree: Indices,
) -> None:
    """Fill `picked` after its first `given` points.

    D is each point's squared distance to the nearest pick. It and `columns` are sorted by f_1, and
    point j is at place[j] in them. `squares` is working memory.
    """
    for step in range(given):  # 8-10
        _update_distances(columns, place[picked[step]], np.inf, D, squares)
    for point in range(len(place)):
        set_score(tree, point, as_score(D[at(place[point])]))
    for step in range(given):
        set_score(tree, picked[step], signed(OUT))
    for step in range(given, len(picked)):  # 11
        point = _pop_farthest(tree, place, D)  # 12
        here = place[at(point)]
        _update_distances(columns, here, D[at(here)], D, squares)  # 13, 14
        picked[step] = point  # 15


@inline
def _pop_farthest(tree: Indices, place: Indices, D: Floats) -> int:
    """Take the candidate with the largest D out of the tree.

    The tree's scores may be out of date, but distances only fall. So it is enough to update the
    top score until it stays on top.
    """
    while True:
        point = tree[POINT, ROOT]
        score = as_score(D[at(place[at(point)])])
        is_up_to_date = score == tree[SCORE, ROOT]
        set_score(tree, point, OUT if is_up_to_date else score)
        if is_up_to_date:
            return point


@inline
def _update_distances(columns: Floats, here: int, reach: float, D: Floats, squares: Floats) -> None:
    """Lower D where the pick at `here` is nearer.

    No candidate's D is above `reach`. So only the window of points whose squared gap in f_1 is
    within `reach` needs a look.
    """
    f1, size = columns[0], len(D)
    first = last = here
    while first > 0 and (f1[at(here)] - f1[at(first)]) ** 2 <= reach:
        first -= STRIDE
    while last < size and (f1[at(here)] - f1[at(last)]) ** 2 <= reach:
        last += STRIDE
    window = range(unsigned(max(first, 0)), unsigned(min(last, size)))
    for j in window:
        squares[j] = 0.0
    for i in range(len(columns)):
        own = columns[i, at(here)]
        for j in window:
            squares[j] += (own - columns[i, j]) * (own - columns[i, j])
    for j in window:
        D[j] = min(D[j], squares[j])
