"""Subset selection, which gives the result: for hypervolume first, and for even cover second."""

import numpy as np
from numpy.typing import NDArray

from nsls.base.arrays import Floats, Indices
from nsls.compiled.kernels import inline, kernel, loop
from nsls.plus.scalarisation import REFERENCE, scale_of
from nsls.selection.farthest import by_farthest
from nsls.selection.ordering import columns_of

MOST_IN_PATH, MOST_CHOSEN, MOST_OBJECTIVES = 1000, 500, 6  # Beyond these, only the spread counts.
MOST_BOXES = 200
EVENNESS = 1.0  # The volume that is given for a unit of mean distance to the archive.
PASSES = 3


def select_subset(Y: Floats, size: int) -> Indices:
    """The rows of `size` points that stand for a front. Two objectives come sorted by the first."""
    rows, m = np.arange(len(Y)), Y.shape[1] - 1
    if len(Y) <= size:
        return rows
    best, extent = scale_of(Y, np.ones((2, m)))
    with np.errstate(over="ignore"):
        columns = np.minimum((columns_of(Y, rows) - best[:, None]) / extent[:, None], 1e6)
    if size > (MOST_IN_PATH if m == 2 else MOST_CHOSEN) or m > MOST_OBJECTIVES:
        return np.sort(by_farthest(columns, size))
    if m == 2:
        return _along_curve(columns[0], columns[1], size)
    Z = np.ascontiguousarray(columns.T)
    picks = _greedy(Z, size)
    _exchange(Z, picks, EVENNESS, PASSES)
    return np.sort(picks)


def _along_curve(x: Floats, y: Floats, size: int) -> Indices:
    """A convex front has a knee, which hypervolume favours. Any other is covered evenly."""
    steps = np.hypot(np.diff(x), np.diff(y))
    arc = np.append(0, np.cumsum(np.minimum(steps, 2 / size)))
    convex = np.mean(x + y) < 0.98
    return _best_path(x, y, arc, 0.002 if convex else 100.0, size)


def _best_path(x: Floats, y: Floats, arc: Floats, evenness: float, size: int) -> Indices:
    """The path from end to end with the least area above it, plus its squared links."""
    costs, before = np.full((2, len(x)), np.inf), np.zeros((size, len(x) + 1), np.int32)
    costs[0, 0], before[1:, -1] = 0, len(x)
    _best_links(x, y, arc, evenness, costs, before)
    picks = [len(x) - 1]
    for link in range(size - 1, 0, -1):
        picks.append(int(before[link, picks[-1]]))
    return np.array(picks[::-1])


@loop
def _best_links(
    x: Floats, y: Floats, arc: Floats, evenness: float, costs: Floats, before: NDArray[np.int32]
) -> None:
    """By dynamic programming, the point before each point in the best path of each length.

    That moves only forward with the point and with the length, which leaves few to try.
    """
    for link in range(1, len(before)):
        old, new = costs[(link - 1) & 1], costs[link & 1]
        for j in range(len(x) - 1, link - 1, -1):
            last = min(before[link, j + 1], j - 1) if link > 1 else 0
            least, best = np.inf, last
            for i in range(min(max(before[link - 1, j], link - 1), last), last + 1):
                cost = old[i] + (x[j] - x[i]) * y[i] + evenness * (arc[j] - arc[i]) ** 2
                if cost < least:
                    least, best = cost, i
            new[j], before[link, j] = least, best


@loop
def _contribution(Z: Floats, point: int, others: Indices, boxes: Floats, lists: Indices) -> float:
    """The hypervolume that a point dominates and no other does.

    The other that covers most of a box is cut out of it, which leaves a box per objective.
    A row of `boxes` has two corners, and where in `lists` the points are that may reach into it.
    Small boxes are not split further, so the volume can be a little too great.
    """
    m, total, top = Z.shape[1], 0.0, 1
    for j in range(m):
        boxes[0, j], boxes[0, m + j] = Z[point, j], REFERENCE
        if Z[point, j] >= REFERENCE:
            return 0.0
    for i in range(len(others)):
        lists[i] = others[i]
    boxes[0, -2], boxes[0, -1] = 0, len(others)
    while top:
        top -= 1
        box = boxes[top]
        start, end = int(box[-2]), int(box[-1])
        filled, pivot, most, whole = end, -1, 0.0, 1.0
        for j in range(m):
            whole *= box[m + j] - box[j]
        for i in range(start, end):
            covered = 1.0
            for j in range(m):
                covered *= max(box[m + j] - max(Z[lists[i], j], box[j]), 0.0)
            if covered > 0:
                lists[filled] = lists[i]
                filled += 1
                if covered > most:
                    pivot, most = lists[i], covered
        cramped = top + m >= MOST_BOXES or 2 * filled > len(lists)
        if filled - end < 2 or whole < 0.003 * total or cramped:
            total += whole - most
            continue
        rest = boxes[-1]
        for j in range(2 * m):
            rest[j] = box[j]
        for j in range(m):
            if Z[pivot, j] > rest[j]:
                for i in range(2 * m):
                    boxes[top, i] = rest[i]
                boxes[top, m + j], boxes[top, -2], boxes[top, -1] = Z[pivot, j], end, filled
                rest[j] = Z[pivot, j]
                top += 1
    return total


@kernel
def _greedy(Z: Floats, size: int) -> Indices:
    """Add the point that adds most volume. What one adds only falls, so most need no update."""
    boxes, lists = np.empty((MOST_BOXES + 1, 2 * Z.shape[1] + 2)), np.empty(40 * size, np.int64)
    picks, adds, count = np.empty(size, np.int64), np.empty(len(Z)), 0
    for point in range(len(Z)):
        adds[point] = _contribution(Z, point, picks[:0], boxes, lists)
    while count < size:
        best, most = -1, -1.0
        for point in range(len(Z)):
            if adds[point] > most:
                best, most = point, adds[point]
        most = adds[best] = _contribution(Z, best, picks[:count], boxes, lists)
        for point in range(len(Z)):
            if adds[point] > most:
                adds[point] = _contribution(Z, point, picks[:count], boxes, lists)
                if adds[point] > most:
                    best, most = point, adds[point]
        picks[count], adds[best] = best, -1.0
        count += 1
    return picks


@inline
def _distance(Z: Floats, a: int, b: int) -> float:
    square = 0.0
    for j in range(Z.shape[1]):
        square += (Z[a, j] - Z[b, j]) ** 2
    return np.sqrt(square)


@kernel
def _exchange(Z: Floats, picks: Indices, evenness: float, passes: int) -> None:
    """Move each pick to the best point nearby, for volume and for the distance to all points."""
    count, size = len(Z), len(picks)
    boxes, lists = np.empty((MOST_BOXES + 1, 2 * Z.shape[1] + 2)), np.empty(40 * size, np.int64)
    owner, nearest, near = np.empty(count, np.int64), np.empty(count), np.empty(count, np.int64)
    for point in range(count):
        owner[point] = -1
    for _ in range(passes * size):
        own, others, found = picks[0], picks[:-1], 0
        for i in range(size - 1):
            picks[i] = picks[i + 1]
        for point in range(count):
            if owner[point] < 0 or owner[point] == own:
                nearest[point] = np.inf
                for other in others:
                    distance = _distance(Z, point, other)
                    if distance < nearest[point]:
                        nearest[point], owner[point] = distance, other
        for point in range(count):
            if _distance(Z, point, own) < 1.5 * nearest[point]:
                near[found] = point
                found += 1
        best, most = own, -1.0  # `near` holds both the candidates and the points that they serve.
        for point in near[:found]:
            value = _contribution(Z, point, others, boxes, lists)
            for client in near[:found]:
                value += evenness / count * max(nearest[client] - _distance(Z, client, point), 0.0)
            if value > most:
                best, most = point, value
        for point in range(count):
            distance = _distance(Z, point, best)
            if distance < nearest[point]:
                nearest[point], owner[point] = distance, best
        picks[-1] = best
