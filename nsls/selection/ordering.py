"""What sorting and thinning work with: a front's columns, and a stable sort for kernels."""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.compiled.kernels import at, inline, kernel

HUGE = 1e150  # Values from here on count as infinite. Its square is finite.
FULL_BUCKET = 12  # A fuller one is merge sorted, which keeps the worst case at O(N log N).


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


@kernel
def order_by(keys: Floats, ties: Floats) -> Indices:
    """The stable order of `keys`. Equal keys go by each column of `ties` in turn, if it has any.

    It is a bucket sort, which leaves few comparisons for the processor to mispredict. With a
    merge sort alone, a run of NSLS takes up to 15% longer.
    """
    size = len(keys)
    low, high = np.inf, -np.inf
    for i in range(size):
        if abs(keys[i]) < np.inf:
            low, high = min(low, keys[i]), max(high, keys[i])
    scale = size / (high - low)

    # A counting sort into buckets of equal width. As bucket b fills, ends[b] moves to its end.
    order, bucket = np.empty(size, np.int64), np.empty(size, np.int64)
    ends = np.empty(size + 1, np.int64)
    for b in range(size + 1):
        ends[b] = 0
    for i in range(size):
        position = (keys[i] - low) * scale if 0 < scale < np.inf else 0.0
        bucket[i] = int(min(max(position, 0.0), size - 1.0))
        ends[at(bucket[i] + 1)] += 1
    for b in range(size):
        ends[b + 1] += ends[b]
    for i in range(size):
        order[at(ends[at(bucket[i])])] = i
        ends[at(bucket[i])] += 1

    start = 0
    for b in range(size):
        if ends[b] - start > FULL_BUCKET:
            _merge_sort(keys, ties, order[start : ends[b]], spare=bucket)
        start = ends[b]
    for i in range(1, size):  # An insertion sort, in which no item leaves its bucket.
        item, place = order[i], i
        while place > 0 and _precedes(keys, ties, item, order[at(place - 1)]):
            order[at(place)] = order[at(place - 1)]
            place -= 1
        order[at(place)] = item
    return order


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
    """Sort `order` in place. The left run of each merge is first moved into `spare`."""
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
