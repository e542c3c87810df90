"""Nondominated sorting.

Points are visited in lexicographic order with duplicates left out. An earlier point then dominates
a later one exactly if it is no worse in every objective after the first.
"""

import numpy as np
from numpy.typing import ArrayLike

from nsls.base.arrays import Floats, Indices, as_floats, as_rows
from nsls.base.checks import InputError
from nsls.compiled.kernels import at, inline, kernel, loop
from nsls.selection.ordering import order_by

# MERGED dominance.py: Comparing two solutions by their values: the objectives, then the constraint violation.

DOMINATED, INCOMPARABLE, DOMINATES = -1, 0, 1


@inline
def compare(a: Floats, b: Floats) -> int:
    """How a stands to b. Less violation wins, and equal values are incomparable."""
    last = len(a) - 1
    if a[last] != b[last]:
        return DOMINATES if a[last] < b[last] else DOMINATED
    better = worse = False
    for i in range(last):
        better |= a[i] < b[i]
        worse |= a[i] > b[i]
    return int(better) - int(worse)


# MERGED sorting.py: Nondominated sorting.
#
# Points are visited in lexicographic order with duplicates left out. An earlier point then dominates
# a later one exactly if it is no worse in every objective after the first.

UNRANKED = 2**62


def rank(Y: Floats, needed: int) -> Indices:
    """Each row's front, from 0. Once `needed` rows have one, the rest may stay UNRANKED.

    The last column of Y is the violation. Rows with less of it come in earlier fronts.
    """
    keys, ranks = Y[:, -1 if np.count_nonzero(Y[:, -1]) else 0].copy(), np.empty(len(Y), np.int64)
    order = order_by(keys, Y)
    if Y.shape[1] == 3:  # Chosen here, so that a run compiles only the one that it needs.
        _rank_two(Y, order, ranks, keys)
    else:
        _rank_groups(Y, order, ranks, needed)
    return ranks


@loop
def _rank_two(Y: Floats, order: Indices, ranks: Indices, least: Floats) -> None:
    """O(N log N): each point joins the first front whose least f_2 is above its own."""
    first = fronts = low = 0
    f1 = f2 = violation = np.nan
    for row in order:
        point = at(row)
        if Y[point, 2] != violation:
            first = fronts
        if Y[point, 0] != f1 or Y[point, 1] != f2 or Y[point, 2] != violation:
            f1, f2, violation = Y[point, 0], Y[point, 1], Y[point, 2]
            low, high = first, fronts
            while low < high:
                middle = (low + high) >> 1
                if least[at(middle)] <= f2:
                    low = middle + 1
                else:
                    high = middle
            least[at(low)] = f2
            fronts += low == fronts
        ranks[point] = low


@kernel
def _rank_three(Y: Floats, points: Indices, ranks: Indices, first: int, needed: int) -> int:
    """O(N log N) a front: a Fenwick tree over f_2 gives the least f_3 among no worse f_2."""
    size = len(points)
    least, place = np.empty(size + 1), np.empty(size, np.int64)
    for i in range(size):
        least[i] = Y[points[i], 1]
    for position, i in enumerate(order_by(least[:size], np.empty((0, 0)))):
        place[i] = position + 1
    ranked = 0
    while ranked < needed and ranked < size:
        for node in range(size + 1):
            least[node] = np.nan  # Compares false with all, so that f_3 = inf stays usable.
        for i in range(size):
            if ranks[points[i]] != UNRANKED:
                continue
            f3, node = Y[points[i], 2], place[i]
            while node > 0 and not least[node] <= f3:
                node &= node - 1
            if node == 0:
                ranks[points[i]] = first
                ranked += 1
                node = place[i]
                while node <= size and not least[node] <= f3:
                    least[node] = f3
                    node += node & -node
        first += 1
    return first


@kernel
def _rank_many(Y: Floats, points: Indices, ranks: Indices, first: int) -> int:
    """O(m N^2 / 64) in O(m N) memory: which of 64 points dominate another is one word of bits."""
    size, one = len(points), np.uint64(1)
    values, orders = np.empty(size), np.empty((Y.shape[1] - 2, size), np.int64)
    for j in range(len(orders)):
        for i in range(size):
            values[i] = Y[points[i], j + 1]
        for position, i in enumerate(order_by(values, np.empty((0, 0)))):
            orders[j, position] = i
    front, top = np.empty(size, np.int64), 0
    # For each point, those of the 64 that dominate it. For each front, those that are in it.
    above, within = np.empty(size, np.uint64), np.empty(size, np.uint64)
    for i in range(size):
        front[i] = 0
    for start in range(0, size, 64):
        for i in range(size):
            above[i], within[i] = ~np.uint64(0), 0
        for j in range(len(orders)):
            passed = np.uint64(0)
            for position in range(size):
                i = orders[j, position]
                above[at(i)] &= passed
                passed |= np.uint64(0 <= i - start < 64) << np.uint64((i - start) & 63)
        for i in range(start, size):
            level = top if above[i] else -1
            while level >= front[i] and not above[i] & within[at(level)]:
                level -= 1
            if level >= front[i]:
                front[i] = level + 1
            if i < start + 64:  # All that could dominate it have been seen.
                within[at(front[i])] |= one << np.uint64(i - start)
                ranks[points[i]] = first + front[i]
                top += front[i] > top
    return first + top + 1


@inline
def _same(Y: Floats, a: int, b: int) -> bool:
    i = 0
    while i < Y.shape[1] and Y[a, i] == Y[b, i]:
        i += 1
    return i == Y.shape[1]


@kernel
def _rank_groups(Y: Floats, order: Indices, ranks: Indices, needed: int) -> None:
    """Rank the distinct points of each violation in turn."""
    size = len(Y)
    distinct = np.empty(size, np.int64)
    for i in range(size):
        ranks[i] = UNRANKED
    start = front = size - size  # A plain 0 would have the callees compiled once more, for it.
    while start < size and start < needed:
        end, count = start, 0
        while end < size and Y[order[end], -1] == Y[order[start], -1]:
            if end == start or not _same(Y, order[end], order[end - 1]):
                distinct[count] = order[end]
                count += 1
            end += 1
        if Y.shape[1] == 4:
            front = _rank_three(Y, distinct[:count], ranks, front, needed - start)
        else:
            front = _rank_many(Y, distinct[:count], ranks, front)
        for i in range(start + 1, end):
            if _same(Y, order[i], order[i - 1]):
                ranks[order[i]] = ranks[order[i - 1]]
        start = end


def _values(F: ArrayLike, violation: ArrayLike | None) -> Floats:
    objectives = as_rows("F", F)
    Y = np.zeros((len(objectives), objectives.shape[1] + 1))
    Y[:, :-1] = objectives
    if violation is not None:
        extra = as_floats("violation", violation)
        if extra.shape != (len(Y),):
            raise InputError(
                f"violation needs one value per row of F, but has shape {extra.shape}."
            )
        Y[:, -1:] = as_rows("violation", extra[:, None])
    return Y


def fronts(F: ArrayLike, violation: ArrayLike | None = None) -> Indices:
    """Nondominated sorting.

    Parameters
    ----------
    F : array_like
        One row of objectives per point, all minimised.
    violation : array_like, optional
        How far each point is from feasible. Less violation dominates, whatever the objectives.

    Returns
    -------
    ndarray of int
        The number of each row's front, from 0.

    Examples
    --------
    >>> fronts([[1, 2], [2, 1], [2, 2], [1, 2]])
    array([0, 0, 1, 0])
    """
    Y = _values(F, violation)
    return rank(Y, len(Y))


def nondominated(F: ArrayLike, violation: ArrayLike | None = None) -> Indices:
    """The points that no other dominates, duplicates kept.

    Parameters
    ----------
    F : array_like
        One row of objectives per point, all minimised.
    violation : array_like, optional
        How far each point is from feasible. Less violation dominates, whatever the objectives.

    Returns
    -------
    ndarray of int
        Their rows, in order.

    Examples
    --------
    >>> nondominated([[1, 2], [2, 1], [2, 2], [1, 2]])
    array([0, 1, 3])
    """
    return np.flatnonzero(rank(_values(F, violation), 1) == 0)
