"""What sorting and thinning work with: a front's columns, and a quick stable sort."""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.compiled.kernels import at, inline, kernel, loop

HUGE = 1e150  # Values from here on count as infinite. Its square is finite.
NO_TIES = np.empty((0, 0))
MOST_MOVES = 16  # For each item, in the insertion sort. That keeps the worst case at O(N log N).


@kernel
def columns_of(Y: Floats, rows: Indices) -> Floats:
    """Some rows of Y as a front's `columns`: one for each point, with a row for each objective.

    An infinite value is put just outside the finite ones, so that all distances are finite.
    """
    columns = np.empty((Y.shape[1] - 1, len(rows)))
    for i in range(len(columns)):
        low, high = HUGE, -HUGE
        for j in range(len(rows)):
            value = Y[rows[j], i]
            columns[i, j] = value
            if abs(value) < HUGE:
                low, high = min(low, value), max(high, value)
        if low > high:  # None is finite.
            low = high = 0.0
        margin = high - low if high > low else 1 + abs(high)
        for j in range(len(rows)):
            if abs(columns[i, j]) >= HUGE:
                columns[i, j] = high + margin if columns[i, j] > 0 else low - margin
    return columns


def order_by(keys: Floats, ties: Floats = NO_TIES) -> Indices:
    """The stable order of `keys`. Equal keys go by each column of `ties` in turn, if it has any.

    NumPy sorts whole numbers on vector instructions, ten times as fast as it finds a stable order.
    So each key is cut short to make room for its position, and what that spoils is mended after.
    """
    order = np.empty(len(keys), np.int64)
    position_mask = 2 ** len(keys).bit_length() - 1
    _pack(keys, position_mask, order)
    order.sort()
    if _unpack(keys, ties, position_mask, order):
        return order
    return np.lexsort((*ties.T[::-1], keys))


@loop
def _pack(keys: Floats, position_mask: int, packed: Indices) -> None:
    """Whole numbers in the order of the keys, whose last bits are the keys' positions."""
    for i in range(len(keys)):
        size = np.float64(abs(keys[i])).view(np.int64)  # A larger float has larger bits.
        packed[i] = (-size if keys[i] < 0 else size) & ~position_mask | i


@loop
def _unpack(keys: Floats, ties: Floats, position_mask: int, order: Indices) -> bool:
    """Leave the positions, in their true order, by an insertion sort. False if that takes long."""
    moves_left = MOST_MOVES * len(order)
    for i in range(len(order)):
        item, place = order[i] & position_mask, i
        while place > 0 and _precedes(keys, ties, item, order[at(place - 1)]):
            order[at(place)] = order[at(place - 1)]
            place -= 1
        order[at(place)] = item
        moves_left -= i - place
        if moves_left < 0:
            return False
    return True


@inline
def _precedes(keys: Floats, ties: Floats, a: int, b: int) -> bool:
    a, b = at(a), at(b)
    if keys[a] != keys[b]:
        return keys[a] < keys[b]
    for k in range(ties.shape[1]):
        if ties[a, k] != ties[b, k]:
            return ties[a, k] < ties[b, k]
    return False
