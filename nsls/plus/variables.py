"""The kinds of variable, and the moves that suit whole ones.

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

# MERGED variables.py: The kinds of variable, and the moves that suit whole ones.
#
# A switch or a choice is categorical: its values are only ever copied, compared for equality or drawn
# at random, so the order of its options cannot matter.

WIDE = 20  # An integer with so many steps in its range has useful finite differences.


class Variables:
    """Each attribute that names a kind lists the positions of those variables that can move."""

    def __init__(self, search: Search) -> None:
        problem, self._rng = search.problem, search.rng
        self.has_integers = bool(problem.integers)
        self._integers = np.array(problem.integers, np.int64)
        self.bounds = search.bounds.copy()
        self.bounds[:, self._integers] += [[0.5], [-0.5]]  # Those of the search are wider.
        self._range = ranges = np.diff(self.bounds, axis=0)[0]

        positions, moving = np.arange(len(ranges)), ranges > 0
        whole = np.isin(positions, self._integers) & moving
        self.is_categorical = whole & (np.isin(positions, list(problem.choices)) | (ranges == 1))
        ordered = (moving if moving.any() or self.has_integers else ~moving) & ~self.is_categorical
        self.whole, self.categorical = np.flatnonzero(whole), np.flatnonzero(self.is_categorical)
        self.free, self.ordered = np.flatnonzero(ordered | whole), np.flatnonzero(ordered)
        self.smooth = np.flatnonzero(ordered & (~whole | (ranges >= WIDE)))
        self.discrete = np.setdiff1d(self.free, self.smooth)  # Categorical, or narrow integers.
        # An ordered integer's least move, as a share of its range. It is 0 for the other kinds.
        self.least_step = (whole & ordered) / np.maximum(ranges, 1)

    def round(self, X: Floats) -> None:
        """Make the integers of X whole, in place."""
        if self.has_integers:
            low, high = self.bounds[:, self._integers]
            X[..., self._integers] = np.rint(X[..., self._integers]).clip(low, high) + 0.0  # No -0.

    def other_values(self, values: Floats, positions: Indices) -> Floats:
        """For whole variables: any other option, or an integer a log-uniform step away."""
        (low, high), ranges = self.bounds[:, positions], self._range[positions]
        size, side = self._rng.random((2, len(positions)))
        option = low + np.floor(size * ranges)
        step = np.floor((ranges + 1) ** (size * size))
        up = (values == low) | ((side < 0.5) & (values < high))
        moved = (values + np.where(up, step, -step)).clip(low, high)
        return np.where(self.is_categorical[positions], option + (option >= values), moved)

    def mutate(self, X: Floats, rows: Indices) -> None:
        """Change a random whole variable of each of these rows, in place."""
        if len(self.whole):
            positions = self.whole[self._rng.integers(len(self.whole), size=len(rows))]
            X[rows, positions] = self.other_values(X[rows, positions], positions)


# MERGED duplicates.py: Duplicate elimination, for problems with whole variables: no point is charged for twice.

BLOCK = 64  # Points drawn at a time, in looking for new ones.


def keys_of(X: Floats) -> list[bytes]:
    return [blake2b(x, digest_size=16).digest() for x in X]


class Evaluated:
    """The values of every point so far. All points are given to it rounded."""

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
        keys, values, new = keys_of(X), self._values, dict[bytes, int]()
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
            if rows := [row for row, key in enumerate(keys_of(X)) if key not in self]:
                return X[rows]
        return np.empty((0, len(self._search.lower)))

    def _random_then_all(self) -> Iterator[Floats]:
        """Random draws while they still hit new points, then a finite space in a random order."""
        search, variables = self._search, self._variables
        (low, high), whole = variables.bounds, variables.whole
        counts = [int(count) for count in high[whole] - low[whole] + 1]
        while True:
            X = search.lower + search.rng.random((BLOCK, len(low))) * (search.upper - search.lower)
            X = np.minimum(X, search.upper)
            variables.round(X)
            if all(key in self for key in keys_of(X)):
                break
            yield X
        order = search.rng.permutation(math.prod(counts))
        for first in range(0, len(order), BLOCK):
            numbers = order[first : first + BLOCK]
            X = np.tile(low + 0.0, (len(numbers), 1))
            for k, count in zip(whole, counts, strict=True):
                numbers, digits = np.divmod(numbers, count)
                X[:, k] += digits
            yield X


# MERGED subspace.py: Points as shares of some variables' ranges, which is how descents and CMA-ES see them.


def normalised(x: Floats, variables: Indices, bounds: Floats) -> Floats:
    low, high = bounds[:, variables]
    return (x[variables] - low) / np.where(high > low, high - low, 1)


def embedded(U: Floats, base: Floats, variables: Indices, bounds: Floats) -> Floats:
    """Copies of `base` with some variables set to the shares U, within the bounds."""
    X = np.empty((len(U), len(base)))
    _embed(U, base, variables, bounds, X)
    return X


@loop
def _embed(U: Floats, base: Floats, variables: Indices, bounds: Floats, X: Floats) -> None:
    for row in range(len(U)):
        copy(base, X[row])
        for i in range(len(variables)):
            low, high = bounds[0, variables[i]], bounds[1, variables[i]]
            X[row, variables[i]] = min(max(low + U[row, i] * (high - low), low), high)


# Plain loops, since a BLAS would add in an order that depends on its threads.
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
