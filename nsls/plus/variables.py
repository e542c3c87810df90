"""The kinds of variable, the moves that suit each, and duplicate elimination for whole ones.

A switch or a choice is categorical: its values are only ever copied, compared for equality or drawn
at random, so the order of its options cannot matter.
"""

import math
from collections.abc import Iterator
from hashlib import blake2b

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.compiled.arrays import copy
from nsls.compiled.kernels import inline, loop
from nsls.engine.search import Search

WIDE = 20  # An integer with so many steps in its range has useful finite differences.
RANDOM_BLOCK = 64  # Points drawn at a time, in looking for new ones.


class Variables:
    """Each attribute that names a kind lists the positions of those variables that can move.

    `free` has them all. Each is `categorical` or `ordered`, and each is `smooth` or `discrete`.
    """

    def __init__(self, search: Search) -> None:
        problem, self._rng = search.problem, search.rng
        self.has_integers = bool(search.decoder.whole)
        self._integers = np.array(search.decoder.whole, np.int64)
        self._search_bounds, self.bounds = search.bounds, search.bounds.copy()
        self.bounds[:, self._integers] += [[0.5], [-0.5]]  # Those of the search are wider.
        ranges = self._ranges = self.bounds[1] - self.bounds[0]

        positions, free = np.arange(len(ranges)), ranges > 0
        if not free.any() and not self.has_integers:
            free[:] = True  # The box is one point, on which the searches still spend the budget.
        whole = free & np.isin(positions, self._integers)
        self.is_categorical = whole & (np.isin(positions, list(problem.choices)) | (ranges == 1))
        ordered = free & ~self.is_categorical
        self.whole, self.categorical = np.flatnonzero(whole), np.flatnonzero(self.is_categorical)
        self.free, self.ordered = np.flatnonzero(free), np.flatnonzero(ordered)
        self.smooth = np.flatnonzero(ordered & (~whole | (ranges >= WIDE)))
        self.discrete = np.setdiff1d(self.free, self.smooth)  # Categorical, or narrow integers.
        # An ordered integer's least move, as a share of its range. It is 0 for the other kinds.
        self.least_step = np.where(whole & ordered, 1 / np.maximum(ranges, 1), 0.0)

    def round(self, X: Floats) -> None:
        """Make the integers of X whole, in place."""
        if self.has_integers:
            low, high = self.bounds[:, self._integers]
            X[..., self._integers] = np.rint(X[..., self._integers]).clip(low, high) + 0.0  # No -0.

    def random_points(self, count: int) -> Floats:
        low, high = self._search_bounds
        X = np.minimum(low + self._rng.random((count, len(low))) * (high - low), high)
        self.round(X)
        return X

    def other_values(self, values: Floats, positions: Indices) -> Floats:
        """For whole variables: any other option, or an integer a log-uniform step away."""
        (low, high), ranges = self.bounds[:, positions], self._ranges[positions]
        size, side = self._rng.random((2, len(positions)))
        option = low + np.floor(size * ranges)
        option[option >= values] += 1  # Skip the present one.
        step = np.floor((ranges + 1) ** (size * size))
        up = (values == low) | ((side < 0.5) & (values < high))
        moved = (values + np.where(up, step, -step)).clip(low, high)
        return np.where(self.is_categorical[positions], option, moved)

    def mutate(self, X: Floats, rows: Indices) -> None:
        """Change a random whole variable of each of these rows, in place."""
        if len(self.whole):
            positions = self.whole[self._rng.integers(len(self.whole), size=len(rows))]
            X[rows, positions] = self.other_values(X[rows, positions], positions)

    def normalised(self, x: Floats, positions: Indices) -> Floats:
        """Some variables of x as shares of their ranges, as descents and CMA-ES see them."""
        ranges = self._ranges[positions]
        return (x[positions] - self.bounds[0, positions]) / np.where(ranges > 0, ranges, 1)

    def embedded(self, U: Floats, base: Floats, positions: Indices) -> Floats:
        """Copies of `base` with some variables set to the shares U, within the bounds."""
        X = np.empty((len(U), len(base)))
        _embed(U, base, positions, self.bounds, X)
        return X


@loop
def _embed(U: Floats, base: Floats, positions: Indices, bounds: Floats, X: Floats) -> None:
    for row in range(len(U)):
        copy(base, X[row])
        for i in range(len(positions)):
            low, high = bounds[0, positions[i]], bounds[1, positions[i]]
            X[row, positions[i]] = min(max(low + U[row, i] * (high - low), low), high)


class Evaluated:
    """The values of every point so far, so that none is charged for twice. Points come rounded."""

    def __init__(self, search: Search, variables: Variables) -> None:
        self._search, self._variables = search, variables
        self._values: dict[bytes, bytes] = {}
        self._candidates = self._random_then_all()

    def __contains__(self, key: bytes) -> bool:
        return key in self._values

    def add(self, X: Floats, Y: Floats) -> None:
        self._values.update(zip(keys_of(X), map(bytes, Y), strict=True))

    def evaluate(self, X: Floats) -> Floats:
        """The values of X, up to the first new point for which no budget is left."""
        keys, values = keys_of(X), self._values
        new: dict[bytes, int] = {}  # The first row of each new point.
        for row, key in enumerate(keys):
            if key not in values and key not in new:
                if len(new) == self._search.left:
                    del keys[row:]
                    break
                new[key] = row
        if new:
            Y = self._search.evaluate(X[list(new.values())])
            values.update(zip(new, map(bytes, Y), strict=True))
        found = np.frombuffer(bytearray().join(values[key] for key in keys))
        return found.reshape(len(keys), self._search.problem.objectives + 1)

    def new_points(self) -> Floats:
        """Some random points that were not evaluated yet. There are none in an exhausted space."""
        for X in self._candidates:
            rows = [row for row, key in enumerate(keys_of(X)) if key not in self]
            if rows:
                return X[rows]
        return np.empty((0, len(self._search.lower)))

    def _random_then_all(self) -> Iterator[Floats]:
        """Random draws while they still hit new points, then a finite space in a random order."""
        variables = self._variables
        (low, high), whole = variables.bounds, variables.whole
        counts = [int(count) for count in high[whole] - low[whole] + 1]
        while True:
            X = variables.random_points(RANDOM_BLOCK)
            if all(key in self for key in keys_of(X)):
                break
            yield X
        # Each point has a number, whose digits in a mixed radix are its whole variables.
        order = self._search.rng.permutation(math.prod(counts))
        for first in range(0, len(order), RANDOM_BLOCK):
            numbers = order[first : first + RANDOM_BLOCK]
            X = np.tile(low + 0.0, (len(numbers), 1))
            for k, count in zip(whole, counts, strict=True):
                numbers, digits = np.divmod(numbers, count)
                X[:, k] += digits
            yield X


def keys_of(X: Floats) -> list[bytes]:
    return [blake2b(x, digest_size=16).digest() for x in X]


# For descents and CMA-ES. Plain loops, since a BLAS adds in an order that depends on its threads.
@inline
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@inline
def add(a: Floats, factor: float, b: Floats) -> None:
    for k in range(len(a)):
        a[k] += factor * b[k]
