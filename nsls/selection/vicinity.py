"""Pruning a front by vicinity, for NSLS-V. Ties go to the earlier point."""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.compiled.kernels import at, inline, loop, signed
from nsls.selection.ordering import (
    HUGE,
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

LEFT, RIGHT = 0, 1  # The rows of `links`, which has each remaining point's neighbours in f_1.
END = -1  # The neighbour of a point that has none on that side.
TOP_SCORE = 2**63 - 2  # The largest whose differences in `set_score` cannot overflow.


def by_vicinity(columns: Floats, count: int) -> Indices:
    """Kukkonen and Deb (2006): drop the point nearest to its m neighbours, again and again."""
    objectives, size = columns.shape
    protected = extremes(columns)
    if count <= len(protected):
        return protected[:count]
    order = order_by(columns[0], NO_TIES)
    links = np.full((2, size), END, np.int64)
    links[LEFT, order[1:]] = order[:-1]
    links[RIGHT, order[:-1]] = order[1:]
    tree = empty_tree(size)
    _prune(columns, links, protected, size - count, tree, np.empty(objectives))
    remains = tree[SCORE, tree.shape[1] // 2 :] != OUT  # By the leaves.
    remains[protected] = True
    return np.flatnonzero(remains)


@loop
def _prune(
    columns: Floats, links: Indices, protected: Indices, drops: int, tree: Indices, squares: Floats
) -> None:
    """Drop the most crowded point, `drops` times. One that is protected or dropped is OUT.

    Dropping a point can only make others less crowded. So an old score is an upper bound, and it
    is enough to update the top one until it stays on top.
    """
    for point in range(columns.shape[1]):
        set_score(tree, point, _crowdedness(columns, links, point, squares))
    for point in protected:
        set_score(tree, point, signed(OUT))
    while drops > 0:
        point = tree[POINT, ROOT]
        score = _crowdedness(columns, links, point, squares)
        if score == tree[SCORE, ROOT]:
            left, right = links[LEFT, point], links[RIGHT, point]
            if left != END:
                links[RIGHT, left] = right
            if right != END:
                links[LEFT, right] = left
            score = OUT
            drops -= 1
        set_score(tree, point, score)


@loop
def _crowdedness(columns: Floats, links: Indices, point: int, squares: Floats) -> int:
    """A score that falls with the product of the squared distances to the m nearest points.

    Those are gathered in `squares`, smallest first, by walking away from the point on both sides.
    """
    for i in range(len(squares)):
        squares[i] = np.inf
    left, right = links[LEFT, point], links[RIGHT, point]
    while left != END or right != END:
        left = _visit(columns, links[LEFT], point, left, squares)
        right = _visit(columns, links[RIGHT], point, right, squares)
    product = 1.0
    for square in squares:
        if product > 0:  # Zero times infinity would be NaN.
            product = min(product * square, HUGE**2)
    return TOP_SCORE - as_score(product)


@inline
def _visit(columns: Floats, onward: Indices, point: int, other: int, squares: Floats) -> int:
    """Enter `other` among the nearest. Returns the next to visit, or END if none can be nearer."""
    if other == END or (columns[0, at(other)] - columns[0, at(point)]) ** 2 >= squares[-1]:
        return END
    square = 0.0
    for i in range(len(columns)):
        square += (columns[i, at(point)] - columns[i, at(other)]) ** 2
    if square < squares[-1]:
        for i in range(len(squares)):  # Insert it in order, which pushes the largest out.
            squares[i], square = min(square, squares[i]), max(square, squares[i])
    return onward[at(other)]
