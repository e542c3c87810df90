"""Nondominated sorting.

Points are visited in lexicographic order with duplicates left out. An earlier point then dominates
a later one exactly if it is no worse in every objective after the first.
"""

import numpy as np
from numpy.typing import ArrayLike

from nsls.base.arrays import Floats, Indices, as_floats, as_rows
from nsls.base.checks import InputError
from nsls.base.compiling import inline, kernel
from nsls.selection.ordering import order_by, order_of

UNRANKED = 2**62


@kernel
def _rank_two(Y: Floats, points: Indices, ranks: Indices, first: int) -> int:
    """O(N log N): each point joins the first front whose least f_2 is above its own."""
    least = np.empty(len(points))
    fronts = 0
    for point in points:
        low, high = 0, fronts
        while low < high:
            middle = (low + high) // 2
            if least[middle] <= Y[point, 1]:
                low = middle + 1
            else:
                high = middle
        least[low] = Y[point, 1]
        ranks[point] = first + low
        fronts = max(fronts, low + 1)
    return first + fronts


@kernel
def _rank_three(Y: Floats, points: Indices, ranks: Indices, first: int, needed: int) -> int:
    """O(N log N) a front: a Fenwick tree over f_2 gives the least f_3 among no worse f_2."""
    size = len(points)
    least, place = np.empty(size + 1), np.empty(size, np.int64)
    for i in range(size):
        least[i] = Y[points[i], 1]
    for position, i in enumerate(order_of(least[:size])):
        place[i] = position + 1
    ranked = 0
    while ranked < min(needed, size):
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


@inline
def _no_worse(Y: Floats, a: int, b: int) -> bool:
    i, last = 1, Y.shape[1] - 1
    while i < last and Y[a, i] <= Y[b, i]:
        i += 1
    return i == last


@kernel
def _rank_many(Y: Floats, points: Indices, ranks: Indices, first: int) -> int:
    """O(m N^2) at worst: bisect the fronts, each kept as a linked list (Zhang et al.'s ENS-BS)."""
    newest, previous = np.empty(len(points), np.int64), np.empty(len(points), np.int64)
    fronts = 0
    for i, point in enumerate(points):
        low, high = 0, fronts
        while low < high:
            middle = (low + high) // 2
            member = newest[middle]
            while member >= 0 and not _no_worse(Y, points[member], point):
                member = previous[member]
            if member >= 0:
                low = middle + 1
            else:
                high = middle
        previous[i] = newest[low] if low < fronts else -1
        newest[low] = i
        ranks[point] = first + low
        fronts = max(fronts, low + 1)
    return first + fronts


@inline
def _same(Y: Floats, a: int, b: int) -> bool:
    i = 0
    while i < Y.shape[1] and Y[a, i] == Y[b, i]:
        i += 1
    return i == Y.shape[1]


@kernel
def rank(Y: Floats, needed: int) -> Indices:
    """Each row's front, from 0. Once `needed` rows have one, the rest may stay UNRANKED.

    The last column of Y is the violation. Rows with less of it come in earlier fronts.
    """
    size, objectives = len(Y), Y.shape[1] - 1
    keys, ranks = np.empty(size), np.empty(size, np.int64)
    constrained = False
    for i in range(size):
        constrained |= Y[i, -1] != 0
        ranks[i] = UNRANKED
    for i in range(size):
        keys[i] = Y[i, -1] if constrained else Y[i, 0]
    order = order_by(keys, Y)

    distinct = np.empty(size, np.int64)
    start = front = 0
    while start < min(size, needed):
        end, count = start, 0
        while end < size and Y[order[end], -1] == Y[order[start], -1]:
            if end == start or not _same(Y, order[end], order[end - 1]):
                distinct[count] = order[end]
                count += 1
            end += 1
        if objectives == 2:
            front = _rank_two(Y, distinct[:count], ranks, front)
        elif objectives == 3:
            front = _rank_three(Y, distinct[:count], ranks, front, needed - start)
        else:
            front = _rank_many(Y, distinct[:count], ranks, front)
        for i in range(start + 1, end):
            if _same(Y, order[i], order[i - 1]):
                ranks[order[i]] = ranks[order[i - 1]]
        start = end
    return ranks


def _values(F: ArrayLike, violation: ArrayLike | None) -> Floats:
    objectives = as_rows("F", F)
    extra = np.zeros(len(objectives)) if violation is None else as_floats("violation", violation)
    if extra.shape != (len(objectives),):
        raise InputError(f"violation needs one value per row of F, but has shape {extra.shape}.")
    return as_rows("violation", np.column_stack([objectives, extra]))


def fronts(F: ArrayLike, violation: ArrayLike | None = None) -> Indices:
    """The number of each row's nondominated front, from 0."""
    Y = _values(F, violation)
    return rank(Y, len(Y))


def nondominated(F: ArrayLike, violation: ArrayLike | None = None) -> Indices:
    """The rows that no other dominates, duplicates kept."""
    return np.flatnonzero(rank(_values(F, violation), 1) == 0)
