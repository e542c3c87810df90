"""Subset selection, which gives the result: for hypervolume first, and for even cover second."""

import numpy as np
from numpy.typing import NDArray

from nsls.base.arrays import Floats, Indices
from nsls.compiled.arrays import copy
from nsls.compiled.kernels import inline, kernel, loop
from nsls.plus.scalarisation import REFERENCE, scale_of
from nsls.selection.ordering import columns_of
from nsls.selection.survival import by_farthest

MOST_IN_PATH, MOST_CHOSEN, MOST_OBJECTIVES = 1000, 500, 6  # Beyond these, only the spread counts.
MOST_BOXES = 200  # That wait to be split, in working out a contribution.
EVENNESS = 1.0  # The volume that is given for a unit of mean distance to the archive.
PASSES = 3  # Of exchanges, over all picks.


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
    boxes, lists = np.empty((MOST_BOXES + 1, 2 * m + 2)), np.empty(40 * size, np.int64)
    picks = _greedy(Z, size, boxes, lists)
    _exchange(Z, picks, boxes, lists)
    return np.sort(picks)


def _along_curve(x: Floats, y: Floats, size: int) -> Indices:
    """A convex front has a knee, which hypervolume favours. Any other is covered evenly."""
    steps = np.hypot(np.diff(x), np.diff(y))
    arc = np.append(0, np.cumsum(np.minimum(steps, 2 / size)))
    convex = np.mean(x + y) < 0.98
    return best_path(x, y, arc, 0.002 if convex else 100.0, size)


def best_path(x: Floats, y: Floats, arc: Floats, evenness: float, size: int) -> Indices:
    """The path from end to end with the least area above it, plus its squared links."""
    costs = np.full((2, len(x)), np.inf)  # Of paths of the last length and of the next, by turns.
    costs[0, 0] = 0
    before = np.zeros((size, len(x) + 1), np.int32)
    before[1:, -1] = len(x)  # An extra column, which sets no limit for the last point.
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
        old, new = costs[(link - 1) % 2], costs[link % 2]
        for j in range(len(x) - 1, link - 1, -1):
            last = min(before[link, j + 1], j - 1) if link > 1 else 0
            first = min(max(before[link - 1, j], link - 1), last)
            least, best = np.inf, last
            for i in range(first, last + 1):
                cost = old[i] + (x[j] - x[i]) * y[i] + evenness * (arc[j] - arc[i]) ** 2
                if cost < least:
                    least, best = cost, i
            new[j], before[link, j] = least, best


@kernel
def _greedy(Z: Floats, size: int, boxes: Floats, lists: Indices) -> Indices:
    """Add the point that adds most volume. What one adds only falls, so most need no update."""
    picks, adds = np.empty(size, np.int64), np.empty(len(Z))
    for point in range(len(Z)):
        adds[point] = contribution(Z, point, picks[:0], boxes, lists)
    for count in range(size):
        best, most = -1, -1.0
        for point in range(len(Z)):
            if adds[point] > most:
                best, most = point, adds[point]
        most = adds[best] = contribution(Z, best, picks[:count], boxes, lists)
        for point in range(len(Z)):
            if adds[point] > most:
                adds[point] = contribution(Z, point, picks[:count], boxes, lists)
                if adds[point] > most:
                    best, most = point, adds[point]
        picks[count], adds[best] = best, -1.0
    return picks


@kernel
def _exchange(Z: Floats, picks: Indices, boxes: Floats, lists: Indices) -> None:
    """Move each pick to the best point nearby, for volume and for the distance to all points."""
    count, size = len(Z), len(picks)
    owner, nearest = np.empty(count, np.int64), np.empty(count)  # The nearest pick, and how far.
    near = np.empty(count, np.int64)  # Both the candidates and the points that they would serve.
    for point in range(count):
        owner[point] = -1
    for _ in range(PASSES * size):
        own = picks[0]  # It leaves the front of the queue, and its successor joins the end.
        for i in range(size - 1):
            picks[i] = picks[i + 1]
        others = picks[:-1]
        for point in range(count):
            if owner[point] < 0 or owner[point] == own:
                nearest[point] = np.inf
                for other in others:
                    distance = _distance(Z, point, other)
                    if distance < nearest[point]:
                        nearest[point], owner[point] = distance, other
        found = 0
        for point in range(count):
            if _distance(Z, point, own) < 1.5 * nearest[point]:
                near[found] = point
                found += 1
        best, most = own, -1.0
        for point in near[:found]:
            value = contribution(Z, point, others, boxes, lists)
            for client in near[:found]:
                value += EVENNESS / count * max(nearest[client] - _distance(Z, client, point), 0.0)
            if value > most:
                best, most = point, value
        for point in range(count):
            distance = _distance(Z, point, best)
            if distance < nearest[point]:
                nearest[point], owner[point] = distance, best
        picks[-1] = best


@inline
def _distance(Z: Floats, a: int, b: int) -> float:
    square = 0.0
    for j in range(Z.shape[1]):
        square += (Z[a, j] - Z[b, j]) ** 2
    return np.sqrt(square)


@loop
def contribution(Z: Floats, point: int, others: Indices, boxes: Floats, lists: Indices) -> float:
    """The hypervolume that a point dominates and no other does.

    The other that covers most of a box is cut out of it, which leaves a box per objective.
    A row of `boxes` has two corners, and where in `lists` the points are that may reach into it.
    Small boxes are not split further, so the volume can be a little too great.
    """
    m = Z.shape[1]
    for j in range(m):
        boxes[0, j], boxes[0, m + j] = Z[point, j], REFERENCE
        if Z[point, j] >= REFERENCE:
            return 0.0
    for i in range(len(others)):
        lists[i] = others[i]
    boxes[0, -2], boxes[0, -1] = 0, len(others)
    total, top = 0.0, 1  # `boxes` is a stack, and its last row is working memory.
    while top > 0:
        top -= 1
        box = boxes[top]
        start, end = int(box[-2]), int(box[-1])
        whole = 1.0
        for j in range(m):
            whole *= box[m + j] - box[j]
        filled, pivot, most = end, -1, 0.0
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
        copy(box, rest)
        for j in range(m):
            if Z[pivot, j] > rest[j]:
                copy(rest, boxes[top])
                boxes[top, m + j], boxes[top, -2], boxes[top, -1] = Z[pivot, j], end, filled
                rest[j] = Z[pivot, j]
                top += 1
    return total
