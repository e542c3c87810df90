"""Dominance and nondominated sorting.

A solution's values, a row of Y, are its objectives and then its constraint violation.

Sorting visits points in lexicographic order. An earlier point then dominates a later one, unless
that is its duplicate, exactly if it is no worse in every objective after the first.
"""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.compiled.kernels import at, inline, kernel, loop
from nsls.selection.ordering import order_by

DOMINATED, INCOMPARABLE, DOMINATES = -1, 0, 1
UNRANKED = 2**62


@inline
def compare(a: Floats, b: Floats) -> int:
    """How the values a stand to b. Less violation wins, and equal values are incomparable."""
    last = len(a) - 1
    if a[last] != b[last]:
        return DOMINATES if a[last] < b[last] else DOMINATED
    better = worse = False
    for i in range(last):
        better |= a[i] < b[i]
        worse |= a[i] > b[i]
    if better == worse:
        return INCOMPARABLE
    return DOMINATES if better else DOMINATED


def rank(Y: Floats, needed: int) -> Indices:
    """Each row's front, from 0. Once `needed` rows have one, the rest may stay UNRANKED.

    Rows with less violation come in earlier fronts.
    """
    ranks = np.empty(len(Y), np.int64)
    objectives, violation = Y.shape[1] - 1, Y[:, -1]
    constrained = np.count_nonzero(violation) > 0
    order = order_by(Y[:, 0].copy(), Y)
    if constrained:  # With the violation first in every order, less of it is better in every way.
        order = order[order_by(violation[order])]
    if objectives == 2:  # Chosen here, so that a run compiles only the one that it needs.
        _rank_two(Y, order, ranks, np.empty(len(Y)))
        return ranks
    ordered, fronts = Y.take(order, axis=0), np.empty(len(Y), np.int64)
    if objectives == 3 and not constrained:
        _rank_three(ordered, order_by(ordered[:, 1].copy()), fronts, needed)
    else:
        orders = np.empty((objectives - 1, len(Y)), np.int64)
        for j in range(objectives - 1):
            orders[j] = order_by(ordered[:, j + 1].copy())
            if constrained:
                orders[j] = orders[j, order_by(ordered[orders[j], -1])]
        _rank_many(ordered, orders, fronts)
    ranks[order] = fronts
    return ranks


@loop
def _rank_two(Y: Floats, order: Indices, ranks: Indices, least_f2: Floats) -> None:
    """Two objectives, in O(N log N). A point joins the first front whose least f_2 is larger."""
    fronts = 0
    first = 0  # The first front of the present violation.
    front = 0
    f1 = f2 = violation = np.nan  # Of the previous point.
    for row in order:
        point = at(row)
        if Y[point, 2] != violation:
            first = fronts
        # A duplicate shares the previous point's front.
        if Y[point, 0] != f1 or Y[point, 1] != f2 or Y[point, 2] != violation:
            f1, f2, violation = Y[point, 0], Y[point, 1], Y[point, 2]
            front, candidates = first, fronts - first + 1
            while candidates > 1:  # A binary search, whose steps do not depend on what it finds.
                half = candidates // 2
                if least_f2[at(front + half - 1)] <= f2:
                    front += half
                candidates -= half
            least_f2[at(front)] = f2
            fronts = max(fronts, front + 1)
        ranks[point] = front


@inline
def _is_duplicate(Y: Floats, i: int) -> bool:
    """Whether a row equals the one before it."""
    k = 0
    while i > 0 and k < Y.shape[1] and Y[i, k] == Y[i - 1, k]:
        k += 1
    return k == Y.shape[1]


@kernel
def _rank_three(Y: Floats, by_f2: Indices, ranks: Indices, needed: int) -> None:
    """Three objectives without violations, in O(N log N) a front. Y is in lexicographic order.

    A Fenwick tree over f_2 gives the least f_3 among the front's points with no worse f_2.
    """
    size = len(Y)
    node_of = np.empty(size, np.int64)
    for position in range(size):
        node_of[at(by_f2[position])] = position + 1
        ranks[position] = UNRANKED
    least_f3 = np.empty(size + 1)
    ranked = front = 0
    while ranked < needed and ranked < size:
        for node in range(size + 1):
            least_f3[node] = np.nan  # Empty. Infinity would dominate a point whose f_3 is infinite.
        for i in range(size):
            if ranks[i] != UNRANKED:
                continue
            f3, node = Y[i, 2], node_of[i]
            while node > 0 and not least_f3[at(node)] <= f3:
                node -= node & -node  # Its lowest bit.
            if node == 0 or (ranks[i - 1] == front and _is_duplicate(Y, i)):  # It joins the front.
                ranks[i] = front
                ranked += 1
                node = node_of[i]
                while node <= size and not least_f3[at(node)] <= f3:
                    least_f3[at(node)] = f3
                    node += node & -node
        front += 1


@kernel
def _rank_many(Y: Floats, orders: Indices, front: Indices) -> None:
    """In O(m N^2 / 64) time and O(m N) memory. `orders` is by each objective after the first.

    A point's front is the one after the last that holds a point which dominates it. Those are
    looked for in blocks of 64 points, so that any set of a block's points is one word of bits.
    """
    size = len(Y)
    for i in range(size):
        front[i] = 0  # Going by the blocks so far.
    last_front = 0
    dominators = np.empty(size, np.uint64)  # For each point, those of the block that dominate it.
    members = np.empty(size, np.uint64)  # For each front, those of the block that are in it.
    for start in range(0, size, 64):
        for i in range(size):
            dominators[i] = ~np.uint64(0)
            members[i] = 0
        for j in range(len(orders)):
            no_worse = np.uint64(0)
            for position in range(size):
                i = orders[j, position]
                dominators[at(i)] &= no_worse
                # Add point i if it is in the block. With an `if`, sorting takes up to 40% longer.
                in_block = np.uint64(0 <= i - start < 64)
                no_worse |= in_block << np.uint64((i - start) % 64)
        for i in range(start, size):
            if dominators[i]:
                level = last_front
                while level >= front[i] and not dominators[i] & members[at(level)]:
                    level -= 1
                front[i] = max(front[i], level + 1)
            if i < start + 64:  # All that could dominate it have been seen.
                if _is_duplicate(Y, i):
                    front[i] = front[i - 1]
                members[at(front[i])] |= np.uint64(1) << np.uint64(i - start)
                last_front = max(last_front, front[i])
