"""The archive of NSLS+: the nondominated points so far, up to a limit, and what each one gained.

With two objectives it is sorted by the first, and truncated by hypervolume.

With any other number, it drops the least fit. A point's fitness beside another is their distance
times their shifted distance, which counts only the objectives in which the point leads, as IGD+ and
shift-based density estimation do. That is 0 if it is dominated, and of two neighbours the one that
lags is less fit. So the archive both spreads and converges, where dominance alone no longer tells
points apart. Distances and fitnesses are kept squared.
"""

import numpy as np
from numpy.typing import NDArray

from nsls.base.arrays import Floats, Indices
from nsls.compiled.arrays import copy
from nsls.compiled.kernels import at, inline, loop
from nsls.plus.scalarisation import EXTENT, IDEAL, REFERENCE, scaled

SLACK = 8  # With two objectives, the archive is truncated when it is an eighth over its size.

# With any other number, `table` has a column per member, in the order of `rows`: its scaled
# objectives, and then these. The last two are working memory.
FITNESS, NEIGHBOUR, SHIFTED, DISTANCE = -1, -2, -3, -4
EXTRA_ROWS = 4
CLEAR_LEAD = 0.7  # A lead of this share of the distance, both squared, displaces a close member.
LEAST_LEAD = 1e-9  # A lead under this share of the distance, both squared, is none.
# Members compared at once, before looking whether the newcomer is already out. That saves up to a
# fifth of a run with a large archive.
BLOCK = 128

# The archive's arrays: X, Y, priority, `rows`, `table` and the scale. `rows` lists the `count` rows
# that are in use, and then the free ones.
Store = tuple[Floats, Floats, Floats, Indices, Floats, Floats]


class Archive:
    """Its members all have the least violation seen. They are the rows `members` of X and Y."""

    def __init__(self, variables: int, objectives: int, size: int, scale: Floats) -> None:
        self._by_hypervolume = objectives == 2
        self.X, self.Y = np.empty((0, variables)), np.empty((0, objectives + 1))
        self.priority = np.empty(0)  # By row: its gain on entry, less for each child since.
        self._rows = np.empty(0, np.int64)
        self._table = np.empty((objectives + EXTRA_ROWS, 0))
        self.count, self._scale = 0, scale
        self._threshold = 0.0  # The least fitness of a newcomer, once room is short.
        self.adjust(size, scale)

    @property
    def members(self) -> Indices:
        return self._rows[: self.count]

    def adjust(self, size: int, scale: Floats) -> None:
        """Let it grow to `size`, and measure objectives on a new scale."""
        self._size = size
        self._threshold *= 0.9
        missing = size + size // SLACK + 2 - len(self.X)
        if missing > 0:
            more = max(missing, len(self.X) // 2)
            self._rows = np.append(self._rows, len(self.X) + np.arange(more))
            self.X = np.vstack((self.X, np.zeros((more, self.X.shape[1]))))
            self.Y = np.vstack((self.Y, np.zeros((more, self.Y.shape[1]))))
            self.priority = np.append(self.priority, np.zeros(more))
            self._table = np.hstack((self._table, np.zeros((len(self._table), more))))
        if self._by_hypervolume:
            self._scale = scale
        elif (np.abs(scale - self._scale) > 0.2 * self._scale[EXTENT]).any():
            self._scale, self._threshold = scale, 0.0
            _rescale(self._table, self.Y, self._rows, self.count, scale)

    def offer(self, X: Floats, Y: Floats) -> Floats:
        """Take in those points that are good enough. Returns what each gained."""
        store = self.X, self.Y, self.priority, self._rows, self._table, self._scale
        gains, size = np.zeros(len(X)), self._size
        if not self._by_hypervolume:
            self.count, self._threshold = _offer_by_distance(
                X, Y, gains, store, self.count, size, self._threshold
            )
            return gains
        most, rest = size + size // SLACK, gains
        while True:
            self.count, done = _offer_by_hypervolume(
                X, Y, rest, store, self.count, most, self._threshold
            )
            if self.count <= most:
                return gains
            self._threshold = _truncate(self.Y, self._rows, self.count, size, self._scale)
            self.count = size
            X, Y, rest = X[done:], Y[done:], rest[done:]


# Two objectives: by hypervolume.


@loop
def _offer_by_hypervolume(
    X: Floats, Y: Floats, gains: Floats, store: Store, count: int, most: int, threshold: float
) -> tuple[int, int]:
    """Stop at over `most` members. Returns the new count, and how many points were offered."""
    own_X, own_Y, priority, rows, _, scale = store
    for i in range(len(X)):
        if count > most:
            return count, i
        if count > 0 and Y[i, -1] != own_Y[rows[0], -1]:
            if Y[i, -1] > own_Y[rows[0], -1]:
                continue
            count = 0  # Less violation displaces all members.
        row, count, gains[i] = _insert_by_hypervolume(own_Y, rows, count, Y[i], scale, threshold)
        if row >= 0:
            copy(X[i], own_X[row])
            copy(Y[i], own_Y[row])
            priority[row] = gains[i] + threshold
    return count, len(X)


@inline
def _insert_by_hypervolume(
    Y: Floats, rows: Indices, count: int, y: Floats, scale: Floats, threshold: float
) -> tuple[int, int, float]:
    """Make room for y if it dominates a member, or adds more area than `threshold`.

    Returns its row or -1, the new count, and the area gained.
    """
    first, high = 0, count  # Bisect for the first member that is not left of y.
    while first < high:
        middle = (first + high) // 2
        if Y[rows[middle], 0] < y[0]:
            first = middle + 1
        else:
            high = middle
    top = Y[rows[first - 1], 1] if first > 0 else np.inf
    if first > 0 and top <= y[1]:
        return -1, count, 0.0
    if first < count and Y[rows[first], 0] == y[0] and Y[rows[first], 1] <= y[1]:
        return -1, count, 0.0
    # y dominates the members from `first` up to `end`, and gains the staircase below them.
    end, left, area = first, y[0], 0.0
    while True:
        right = Y[rows[end], 0] if end < count else np.inf
        area += _area(left, right, y[1], top, scale)
        if end == count or Y[rows[end], 1] < y[1]:
            break
        left, top = right, Y[rows[end], 1]
        end += 1
    if end == first:
        if area < threshold and 0 < first < count:
            return -1, count, 0.0
        row = rows[count]
        for place in range(count, first, -1):
            rows[place] = rows[place - 1]
        rows[first] = row
        return row, count + 1, max(area - 2 * threshold, 0.0)
    dropped = end - first - 1  # y takes the row of the first, and the others' rows become free.
    if dropped > 0:
        for place in range(end, count):
            rows[place - dropped], rows[place] = rows[place], rows[place - dropped]
    return rows[first], count - dropped, area


def _truncate(Y: Floats, rows: Indices, count: int, size: int, scale: Floats) -> float:
    """Drop the least contributions, never two neighbours at once. Returns the greatest."""
    threshold = 0.0
    while count > size:
        areas, dropped = np.empty(count - 2), np.zeros(count, np.bool_)
        _contributions(Y, rows, scale, areas)
        least = areas.argsort(kind="stable")[: count - size]
        count, last = _drop_least(least, rows, dropped)
        threshold = max(threshold, areas.item(last))
    return threshold


@loop
def _contributions(Y: Floats, rows: Indices, scale: Floats, areas: Floats) -> None:
    """Of all members but the two ends."""
    for i in range(len(areas)):
        left, own, right = rows[i], rows[i + 1], rows[i + 2]
        areas[i] = _area(Y[own, 0], Y[right, 0], Y[own, 1], Y[left, 1], scale)


@loop
def _drop_least(least: Indices, rows: Indices, dropped: NDArray[np.bool_]) -> tuple[int, int]:
    """Returns the new count, and the last of `least` that was dropped."""
    kept = last = 0
    for i in least:  # Area i is that of member i + 1.
        if not dropped[i] and not dropped[i + 2]:
            dropped[i + 1] = True
            last = i
    for i in range(len(dropped)):
        if not dropped[i]:
            rows[kept], rows[i] = rows[i], rows[kept]
            kept += 1
    return kept, last


@inline
def _area(left: float, right: float, bottom: float, top: float, scale: Floats) -> float:
    width = _side(left, right, scale[IDEAL, 0], scale[EXTENT, 0])
    return width * _side(bottom, top, scale[IDEAL, 1], scale[EXTENT, 1])


@inline
def _side(low: float, high: float, ideal: float, extent: float) -> float:
    """An interval's scaled length. What is beyond the reference point counts little."""
    a, b = scaled(low, ideal, extent), scaled(high, ideal, extent)
    return min(min(b, REFERENCE) - min(a, REFERENCE) + 0.01 * min(b - a, 1.0), 1.0)


# Any other number of objectives: by distance.


@loop
def _offer_by_distance(
    X: Floats, Y: Floats, gains: Floats, store: Store, count: int, size: int, threshold: float
) -> tuple[int, float]:
    """Returns the new count and threshold."""
    own_X, own_Y, priority, rows, table, scale = store
    for i in range(len(X)):
        if count > 0 and Y[i, -1] != own_Y[rows[0], -1]:
            if Y[i, -1] > own_Y[rows[0], -1]:
                continue
            count, threshold = 0, 0.0
        row, count, gains[i], threshold = _insert_by_distance(
            table, rows, count, size, Y[i], scale, threshold
        )
        if row >= 0:
            copy(X[i], own_X[row])
            copy(Y[i], own_Y[row])
            priority[row] = gains[i] + threshold**0.5
    return count, threshold


@inline
def _insert_by_distance(
    table: Floats, rows: Indices, count: int, size: int, y: Floats, scale: Floats, threshold: float
) -> tuple[int, int, float, float]:
    """Make room for y if it is fitter than `threshold`, or clearly leads those it is close to.

    Returns its row or -1, the new count, a guess at the volume gained, and the new threshold.
    """
    _normalise(table, count, y, scale)  # y gets the first free column.
    shifted, distances = table[SHIFTED], table[DISTANCE]
    for start in range(0, count, BLOCK):
        end = min(start + BLOCK, count)
        _measure(table, count, start, end)
        beaten = 0
        for i in range(start, end):  # Counting without a branch saves a sixth of a run.
            lead, distance = shifted[at(i)], distances[at(i)]
            beaten += (_fitness(lead, distance) <= threshold) & (lead <= CLEAR_LEAD * distance)
        if beaten > 0:
            return -1, count, 0.0, threshold
    fitnesses, neighbours = table[FITNESS], table[NEIGHBOUR]
    least, neighbour = np.inf, -1
    for i in range(count):
        fitness = _fitness(shifted[i], distances[i])
        theirs = _fitness(distances[i] - shifted[i], distances[i])
        if fitness < least:
            least, neighbour = fitness, i
        if theirs <= fitnesses[i]:
            fitnesses[i], neighbours[i] = theirs, count
    fitnesses[count], neighbours[count] = least, neighbour
    gain = min(least, 1.0) ** 0.5
    if neighbour >= 0 and least <= 2 * threshold:  # So close to a member, only a clear lead gains.
        gain *= max(shifted[neighbour] / distances[neighbour] - CLEAR_LEAD, 0.0)
    row, gain_per_dominated = rows[count], gain
    count += 1
    while count > 1:  # Drop the dominated members, and the least fit while there are too many.
        point = _least_fit(table, count)
        if count <= size and fitnesses[point] > 0:
            if count == size:
                threshold = fitnesses[point]
            break
        if fitnesses[point] == 0:
            gain += gain_per_dominated
        if rows[point] == row:
            row, gain = -1, 0.0
        count -= 1
        _drop(table, rows, point, count)
    return row, count, gain, threshold


@loop
def _least_fit(table: Floats, count: int) -> int:
    """A member whose neighbour has left may be fitter than the table says."""
    fitnesses = table[FITNESS]
    while True:
        point, least = 0, np.inf
        for i in range(count):
            if fitnesses[i] < least:
                point, least = i, fitnesses[i]
        if table[NEIGHBOUR, point] >= 0 or count == 1:
            return point
        _assign_fitness(table, point, count)


@inline
def _drop(table: Floats, rows: Indices, point: int, last: int) -> None:
    """Put the last member in a point's place."""
    rows[point], rows[last] = rows[last], rows[point]
    for j in range(len(table)):
        table[j, point] = table[j, last]
    neighbours = table[NEIGHBOUR]
    for i in range(last):
        if neighbours[i] == point:
            neighbours[i] = -1
        elif neighbours[i] == last:
            neighbours[i] = point


@loop
def _rescale(table: Floats, Y: Floats, rows: Indices, count: int, scale: Floats) -> None:
    for point in range(count):
        _normalise(table, point, Y[rows[point]], scale)
    for point in range(count):
        _assign_fitness(table, point, count)


@inline
def _normalise(table: Floats, point: int, y: Floats, scale: Floats) -> None:
    for j in range(len(y) - 1):
        table[j, point] = scaled(y[j], scale[IDEAL, j], scale[EXTENT, j])


@loop
def _assign_fitness(table: Floats, point: int, count: int) -> None:
    _measure(table, point, 0, count)
    shifted, distances = table[SHIFTED], table[DISTANCE]
    least, neighbour = np.inf, -1
    for i in range(count):
        fitness = _fitness(shifted[i], distances[i])
        if fitness < least and i != point:
            least, neighbour = fitness, i
    table[FITNESS, point], table[NEIGHBOUR, point] = least, neighbour


@loop
def _measure(table: Floats, point: int, start: int, end: int) -> None:
    """The distance and the shifted distance from a point to some members."""
    shifted, distances = table[SHIFTED, start:end], table[DISTANCE, start:end]
    for i in range(len(shifted)):
        shifted[i] = distances[i] = 0.0
    for j in range(len(table) - EXTRA_ROWS):
        own, others = table[j, point], table[j, start:end]
        for i in range(len(shifted)):
            lead = others[i] - own
            distances[i] += lead * lead
            shifted[i] += lead * lead if lead > 0 else 0.0


@inline
def _fitness(shifted: float, distance: float) -> float:
    return max(shifted - LEAST_LEAD * distance, 0.0) * min(distance, 0.25)
