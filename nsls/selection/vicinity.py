"""Pruning a front by vicinity, for NSLS-V. Ties go to the earlier point."""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.compiled.kernels import at, inline, loop, signed
from nsls.selection.ordering import (
    HUGE,
    NO_TIES,
    OUT,
    POINT,
    SCORE,
    empty_tree,
    extremes,
    order_by,
    set_score,
    squared_distance,
)


@inline
def _visit(columns: Floats, chain: Indices, point: int, other: int, squares: Floats) -> int:
    """Enter `other` among the nearest, and return the next in the chain, or -1 if it is too far."""
    if other < 0 or (columns[0, at(other)] - columns[0, at(point)]) ** 2 >= squares[-1]:
        return -1
    square = squared_distance(columns, point, other)
    if square < squares[-1]:
        for i in range(len(squares)):
            square, squares[i] = max(square, squares[i]), min(square, squares[i])
    return chain[at(other)]


@loop
def _crowdedness(columns: Floats, links: Indices, point: int, squares: Floats) -> int:
    """A score that falls with the product of the squares to the len(squares) nearest points."""
    for i in range(len(squares)):
        squares[i] = np.inf
    left, right = links[0, point], links[1, point]
    while left >= 0 or right >= 0:
        left = _visit(columns, links[0], point, left, squares)
        right = _visit(columns, links[1], point, right, squares)
    product = 1.0
    for square in squares:
        product = min(product * square, HUGE**2) if product > 0 else 0.0
    return 2**63 - 2 - int(np.float64(product).view(np.int64))


def by_vicinity(columns: Floats, count: int) -> Indices:
    """Kukkonen and Deb (2006): drop the point nearest to its m neighbours, again and again."""
    objectives, size = columns.shape
    protected = extremes(columns)
    if count <= len(protected):
        return protected[:count]
    order, tree = order_by(columns[0], NO_TIES), empty_tree(size)
    links = np.full((2, size), -1, np.int64)  # Each remaining point's neighbours in f_1.
    links[0, order[1:]], links[1, order[:-1]] = order[:-1], order[1:]
    _prune(columns, links, protected, size - count, tree, np.empty(objectives))
    remains = tree[SCORE, tree.shape[1] // 2 :] != OUT
    remains[protected] = True
    return np.flatnonzero(remains)


@loop
def _prune(
    columns: Floats, links: Indices, protected: Indices, drops: int, tree: Indices, squares: Floats
) -> None:
    """A point that is protected or dropped is OUT.

    Dropping a point can only make others less crowded. So an old score is an upper bound, and it
    is enough to bring the top one up to date until it stays on top.
    """
    for j in range(columns.shape[1]):
        set_score(tree, j, _crowdedness(columns, links, j, squares))
    for point in protected:
        set_score(tree, point, signed(OUT))
    while drops > 0:
        point = tree[POINT, 1]
        score = _crowdedness(columns, links, point, squares)
        if score == tree[SCORE, 1]:
            left, right = links[0, point], links[1, point]
            if left >= 0:
                links[1, left] = right
            if right >= 0:
                links[0, right] = left
            score = OUT
            drops -= 1
        set_score(tree, point, score)
