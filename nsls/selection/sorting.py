"""Dominance and nondominated sorting.

A solution's values, a row of Y, are its objectives and then its constraint violation.

Sorting visits points in lexicographic order with duplicates left out. An earlier point then
dominates a later one exactly if it is no worse in every objective after the first.
"""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.compiled.kernels import at, inline, kernel, loop, signed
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
    # By violation, then by each objective. If all are feasible, f_1 spreads better over buckets.
    keys = Y[:, -1] if np.count_nonzero(Y[:, -1]) else Y[:, 0]
    order = order_by(keys.copy(), Y)
    ranks = np.empty(len(Y), np.int64)
    objectives = Y.shape[1] - 1
    if objectives == 2:  # Chosen here, so that a run compiles only the one that it needs.
        _rank_two(Y, order, ranks, np.empty(len(Y)))
    else:
        ranks.fill(UNRANKED)
        _rank_by_violation(Y, order, ranks, needed)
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
            front, beyond = first, fronts
            while front < beyond:  # A binary search.
                middle = (front + beyond) // 2
                if least_f2[at(middle)] <= f2:
                    front = middle + 1
                else:
                    beyond = middle
            least_f2[at(front)] = f2
            fronts = max(fronts, front + 1)
        ranks[point] = front


@kernel
def _rank_by_violation(Y: Floats, order: Indices, ranks: Indices, needed: int) -> None:
    """Any other number of objectives: rank the distinct points of each violation in turn."""
    size, objectives = len(Y), Y.shape[1] - 1
    distinct = np.empty(size, np.int64)
    start = front = signed(0)  # For a literal 0, numba would compile the callees once more.
    while start < size and start < needed:
        end, count = start, 0
        while end < size and Y[order[end], -1] == Y[order[start], -1]:
            if end == start or not _same(Y, order[end], order[end - 1]):
                distinct[count] = order[end]
                count += 1
            end += 1
        if objectives == 3:
            front = _rank_three(Y, distinct[:count], ranks, front, needed - start)
        else:
            front = _rank_many(Y, distinct[:count], ranks, front)
        for i in range(start + 1, end):  # A duplicate shares the previous point's front.
            if _same(Y, order[i], order[i - 1]):
                ranks[order[i]] = ranks[order[i - 1]]
        start = end


@inline
def _same(Y: Floats, a: int, b: int) -> bool:
    i = 0
    while i < Y.shape[1] and Y[a, i] == Y[b, i]:
        i += 1
    return i == Y.shape[1]


@kernel
def _rank_three(Y: Floats, points: Indices, ranks: Indices, front: int, needed: int) -> int:
    """Three objectives, in O(N log N) a front. It starts at `front`, and returns the next.

    A Fenwick tree over f_2 gives the least f_3 among the front's points with no worse f_2.
    """
    size = len(points)
    f2 = np.empty(size)
    for i in range(size):
        f2[i] = Y[points[i], 1]
    node_of = np.empty(size, np.int64)
    for position, i in enumerate(order_by(f2, np.empty((0, 0)))):
        node_of[i] = position + 1
    least_f3 = np.empty(size + 1)
    ranked = 0
    while ranked < needed and ranked < size:
        for node in range(size + 1):
            least_f3[node] = np.nan  # Empty. Infinity would dominate a point whose f_3 is infinite.
        for i in range(size):
            if ranks[points[i]] != UNRANKED:
                continue
            f3 = Y[points[i], 2]
            node = node_of[i]
            while node > 0 and not least_f3[node] <= f3:
                node -= node & -node  # Its lowest bit.
            if node == 0:  # Nothing in this front dominates the point, so it joins.
                ranks[points[i]] = front
                ranked += 1
                node = node_of[i]
                while node <= size and not least_f3[node] <= f3:
                    least_f3[node] = f3
                    node += node & -node
        front += 1
    return front


@kernel
def _rank_many(Y: Floats, points: Indices, ranks: Indices, first: int) -> int:
    """In O(m N^2 / 64) time and O(m N) memory. It starts at front `first`, and returns the next.

    A point's front is the one after the last that holds a point which dominates it. Those are
    looked for in blocks of 64 points, so that any set of a block's points is one word of bits.
    """
    size = len(points)
    values = np.empty(size)
    orders = np.empty((Y.shape[1] - 2, size), np.int64)  # By each objective after the first.
    for j in range(len(orders)):
        for i in range(size):
            values[i] = Y[points[i], j + 1]
        for position, i in enumerate(order_by(values, np.empty((0, 0)))):
            orders[j, position] = i
    front = np.empty(size, np.int64)  # From 0, going by the blocks so far.
    for i in range(size):
        front[i] = 0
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
                members[at(front[i])] |= np.uint64(1) << np.uint64(i - start)
                ranks[points[i]] = first + front[i]
                last_front = max(last_front, front[i])
    return first + last_front + 1
