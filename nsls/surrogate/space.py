"""The points that may be proposed: how to draw them, vary them and tell them apart."""

from itertools import islice, product

import numpy as np
from scipy.spatial.distance import cdist

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.engine.search import Search
from nsls.surrogate.algorithm import LARGEST_DESIGN

FARTHEST = 10  # In ranges. A past design that lies further outside the bounds is taken to be there.
# The search for points that pass a precheck: its population, generations and goal.
TRIED, GENERATIONS, ENOUGH = 500, 100, 100
LISTED = 2**16  # With a precheck, so many points of a discrete space are gone through.


class Space:
    """A run's box. Points are in search coordinates, with discrete variables rounded."""

    def __init__(self, search: Search) -> None:
        problem, self.rng = search.problem, search.rng
        self.lower, self.upper = search.lower, search.upper
        self._problem, self._decoder = problem, search.decoder
        self._whole = np.isin(np.arange(len(self.lower)), self._decoder.whole)
        self._least, self._most = self._decoder.ends()
        self._free = self._most > self._least
        self._choice = np.isin(np.arange(len(self.lower)), list(problem.choices))
        self._ordered = np.flatnonzero(self._free & ~self._choice)
        self._unordered = np.flatnonzero(self._free & self._choice)
        self.ordered, self.variables = len(self._ordered), int(self._free.sum())
        options = (self._most[self._unordered] + 1).astype(int)
        # The variable, among those that can vary, that each column of `features` belongs to.
        self.owners = np.repeat(np.arange(self.variables), [1] * self.ordered + options.tolist())
        self.design_size = min(2 * self.variables + 2, LARGEST_DESIGN)
        self._taken: set[bytes] = set()

    def features(self, X: Floats) -> Floats:
        """Ordered variables in [0, 1], then a column per option, so that all are equally far."""
        least, most = self._least[self._ordered], self._most[self._ordered]
        columns = [((X[:, self._ordered] - least) / (most - least)).clip(-FARTHEST, 1 + FARTHEST)]
        for k in self._unordered:
            columns.append(np.where(X[:, [k]] == np.arange(self._most[k] + 1), 1 / 2**0.5, 0.0))
        return np.hstack(columns)

    def distances(self, A: Floats, B: Floats) -> Floats:
        """From each row of A to each row of B."""
        return cdist(self.features(A), self.features(B))

    def _snapped(self, X: Floats) -> Floats:
        """The nearest points of the space."""
        return self._decoder.snapped(X.clip(self._least, self._most))

    def uniform(self, count: int) -> Floats:
        """Random points."""
        return self._at(self.rng.random((count, len(self.lower))))

    def first_points(self, initial: Floats | None, batch: int, others: int = 0) -> Floats:
        """Take the user's points and what the initial design then lacks, in whole batches.

        The points that are taken count towards it, and so do so many `others`.
        """
        own = self.take(self.uniform(0) if initial is None else self._snapped(initial))
        missing = max(self.design_size - len(self._taken) - others, 0)
        missing += -(len(own) + missing) % batch  # Up to the next whole batch.
        design = self.take(self._latin_hypercube(missing))
        return np.vstack([own, design, self.take(self.any_untaken(missing - len(design)))])

    def _latin_hypercube(self, count: int) -> Floats:
        strata = self.rng.permuted(np.tile(np.arange(count), (len(self.lower), 1)), axis=1).T
        X = self._at((strata + self.rng.random(strata.shape)) / count)
        for k in self._unordered:  # Or neighbours in the list would share a stratum.
            X[:, k] = self.rng.permutation(int(self._most[k]) + 1)[X[:, k].astype(int)]
        return X

    def varied(self, parents: Floats, count: int) -> Floats:
        """Children by differential steps, crossover and mutation, at scales from fine to wide."""
        rng, shape = self.rng, (count, len(self.lower))
        X, A, B = parents[rng.integers(len(parents), size=(3, count))]
        move = rng.choice(4, size=(count, 1), p=[0.25, 0.15, 0.15, 0.45])
        # From one variable to all of them.
        some = rng.random(shape) < max(self.variables, 1) ** -rng.random((count, 1))
        at_least = np.where(self._free, rng.random(shape), 0.0).argmax(axis=1)
        some[np.arange(count), at_least] = True
        width = self.upper - self.lower
        step = rng.normal(size=shape) * 10 ** rng.uniform(-2.3, 0, (count, 1)) * width
        step = np.where(self._whole, np.sign(step) * np.ceil(abs(step)), step)
        mutated = np.where(self._choice, self.uniform(count), X + step)
        factor = rng.random((count, 1))
        children = [
            np.where(self._choice, X, X + factor * (A - B)),
            np.where(self._choice, X, X + (2 * factor - 0.75) * (A - X)),
            np.where(some, A, X),
            np.where(some, mutated, X),
        ]
        return self._snapped(np.choose(move, children))

    def take(self, X: Floats) -> Floats:
        """The rows of X that may be proposed. From now on they are taken."""
        X = self.untaken(X)
        self._taken.update(self._keys(X))
        return X

    def untaken(self, X: Floats) -> Floats:
        """The distinct rows of X that are not taken and pass the precheck, in their order."""
        X = self._new(X)
        return X[self._ruled_out(X) == 0] if self._problem._precheck else X

    def _new(self, X: Floats) -> Floats:
        rows: dict[bytes, int] = {}
        for row, key in enumerate(self._keys(X)):
            if key not in self._taken:
                rows.setdefault(key, row)
        return X[list(rows.values())]

    def _ruled_out(self, X: Floats) -> Floats:
        return self._problem._prechecked(self._decoder.decode(X))

    def any_untaken(self, count: int) -> Floats:
        """Random points that are not taken. Fewer than `count` means that no more are left."""
        problem, steps = self._problem, self._decoder.steps
        X = self.untaken(self.uniform(2 * count))
        if len(X) < count and problem._precheck:
            X = self._past_the_precheck(max(count, ENOUGH))
        if len(X) < count and steps[self._free].all():
            # So many points of the grid have enough new ones.
            size = len(self._taken) + count + (LISTED if problem._precheck else 0)
            spans = np.rint((problem.upper - problem.lower) / np.where(self._free, steps, 1)) + 1
            places = islice(product(*map(range, np.minimum(spans, size).astype(int))), size)
            grid = self._snapped(self._decoder.encode(problem.lower + steps * list(places)))
            X = self.untaken(np.vstack([X, self.rng.permutation(grid)]))
        if count and not len(X) and not self._taken:
            raise InputError(
                "No design was found that passes the precheck. If it states an equality, such as "
                "a sum of 1, leave one variable out and work it out from the others."
            )
        return X[:count]

    def _past_the_precheck(self, count: int) -> Floats:
        """Where few random points pass, as in a mixture, they are bred for less violation."""
        size = max(TRIED, count)
        X = self.uniform(2 * size)
        for _ in range(GENERATIONS):
            X = self._new(X)
            violation = self._ruled_out(X)
            passed, parents = X[violation == 0], X[violation.argsort(kind="stable")[:count]]
            if len(passed) >= count or not len(X):
                break
            X = np.vstack([parents, self.varied(parents, size)])
        return self.rng.permutation(passed)

    def _at(self, shares: Floats) -> Floats:
        return self._snapped(self.lower + shares * (self.upper - self.lower))

    def _keys(self, X: Floats) -> list[bytes]:
        # Coarser than a float, since a known design has been through text and logarithms.
        unit = np.where(self._whole | ~self._free, 1, (self._most - self._least) / 2**30)
        steps = np.rint((X - self._least) / unit) + 0.0  # No -0.
        return [row.tobytes() for row in steps]
