"""A stable argsort for kernels, with ties settled by further columns.

Sorting is most of a generation's selection. Spreading the keys over buckets first leaves few
comparisons for the processor to mispredict.
"""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.compiled.kernels import at, inline, kernel

# MERGED ordering.py: A stable argsort for kernels, with ties settled by further columns.
#
# Sorting is most of a generation's selection. Spreading the keys over buckets first leaves few
# comparisons for the processor to mispredict.

NO_TIES = np.empty((0, 0))
CROWDED = 12  # A fuller bucket is merge sorted, which keeps the worst case at O(N log N).


@inline
def _precedes(keys: Floats, ties: Floats, a: int, b: int) -> bool:
    if keys[at(a)] != keys[at(b)]:
        return keys[at(a)] < keys[at(b)]
    for k in range(ties.shape[1]):
        if ties[a, k] != ties[b, k]:
            return ties[a, k] < ties[b, k]
    return False


@inline
def _merge_sort(keys: Floats, ties: Floats, order: Indices, spare: Indices) -> None:
    size, width = len(order), 1
    while width < size:
        for start in range(0, size - width, 2 * width):
            for i in range(width):
                spare[i] = order[at(start + i)]
            left, right, end = 0, start + width, min(start + 2 * width, size)
            while left < width:
                out = at(left + right - width)
                if right < end and _precedes(keys, ties, order[at(right)], spare[at(left)]):
                    order[out] = order[at(right)]
                    right += 1
                else:
                    order[out] = spare[at(left)]
                    left += 1
        width *= 2


@kernel
def order_by(keys: Floats, ties: Floats) -> Indices:
    """The stable order of `keys`. Equal keys go by their rows of `ties`, column by column."""
    size = len(keys)
    order, bucket = np.empty(size, np.int64), np.empty(size, np.int64)
    ends = np.empty(size + 1, np.int64)
    low, high = np.inf, -np.inf
    for i in range(size):
        ends[i + 1] = 0
        if abs(keys[i]) < np.inf:
            low, high = min(low, keys[i]), max(high, keys[i])
    scale = size / (high - low)
    for i in range(size):
        share = (keys[i] - low) * scale if 0 < scale < np.inf else 0.0
        bucket[i] = int(min(max(share, 0.0), size - 1.0))
        ends[at(bucket[i] + 1)] += 1
    ends[0] = 0
    for b in range(size):
        ends[b + 1] += ends[b]
    for i in range(size):
        order[at(ends[at(bucket[i])])] = i
        ends[at(bucket[i])] += 1

    start = 0
    for b in range(size):
        if ends[b] - start > CROWDED:
            _merge_sort(keys, ties, order[start : ends[b]], bucket)
        start = ends[b]
    for i in range(1, size):
        item, place = order[i], i
        while place > 0 and _precedes(keys, ties, item, order[at(place - 1)]):
            order[at(place)] = order[at(place - 1)]
            place -= 1
        order[at(place)] = item
    return order


@kernel
def order_of(keys: Floats) -> Indices:
    """From Python, `order_by(keys, NO_TIES)` is the same and has less to compile."""
    return order_by(keys, np.empty((len(keys), 0)))


# MERGED columns.py: One front with an objective per row, which is how the methods of spacing take it.

HUGE = 1e150  # Its square is finite.


@kernel
def columns_of(Y: Floats, rows: Indices) -> Floats:
    """The objectives of some rows. An infinite one is put just outside the finite ones."""
    columns = np.empty((Y.shape[1] - 1, len(rows)))
    for i in range(len(columns)):
        low, high = HUGE, -HUGE
        for j in range(len(rows)):
            value = columns[i, j] = Y[rows[j], i]
            if abs(value) < HUGE:
                low, high = min(low, value), max(high, value)
        if low > high:
            low = high = 0.0
        margin = high - low if high > low else 1 + abs(high)
        for j in range(len(rows)):
            if abs(columns[i, j]) >= HUGE:
                columns[i, j] = high + margin if columns[i, j] > 0 else low - margin
    return columns


def extremes(columns: Floats) -> Indices:
    """Each objective's minimum point, then each one's maximum, without repeats."""
    found = columns.argmin(axis=1).tolist() + columns.argmax(axis=1).tolist()
    return np.array(list(dict.fromkeys(found)), np.int64)


@inline
def squared_distance(columns: Floats, a: int, b: int) -> float:
    square = 0.0
    for i in range(len(columns)):
        square += (columns[i, at(a)] - columns[i, at(b)]) ** 2
    return square


# MERGED tournament_tree.py: A tournament tree, which finds the top score again after one changes.
#
# Node 1 is the root, and node i holds the winner of nodes 2i and 2i + 1, the earlier point in a tie.
# Scores are whole numbers from 0, which compare sooner than floats. The bits of a float that is not
# negative serve as one, since they are in the same order.

SCORE, POINT = 0, 1
OUT = -1  # The score of a point that no longer takes part.


def empty_tree(size: int) -> Indices:
    return np.full((2, 2 << (size - 1).bit_length()), OUT, np.int64)


@inline
def set_score(tree: Indices, point: int, score: int) -> None:
    node = (tree.shape[1] >> 1) + point
    while node > 0:
        tree[SCORE, at(node)], tree[POINT, at(node)] = score, point
        rival, theirs = tree[POINT, at(node ^ 1)], tree[SCORE, at(node ^ 1)]
        # All ones if the rival wins. A comparison would become a branch, and be mispredicted.
        lost = (score - theirs - (node & 1)) >> 63
        point, score = point ^ ((point ^ rival) & lost), score ^ ((score ^ theirs) & lost)
        node >>= 1
