"""The points that may be proposed: how to draw them, vary them and tell them apart."""

from itertools import islice, product

import numpy as np
from scipy.spatial.distance import cdist

from nsls.base.arrays import Floats
from nsls.engine.search import Search

LARGEST_DESIGN = 16  # With many variables, the models spend evaluations better than chance does.


class Space:
    """A run's box. Points are in search coordinates, with whole variables rounded."""

    def __init__(self, search: Search) -> None:
        problem, self.rng = search.problem, search.rng
        self.lower, self.upper, self._rounded = search.lower, search.upper, problem._rounded
        self._whole = np.isin(np.arange(len(self.lower)), problem.integers)
        margin = np.where(self._whole, 0.5, 0.0)  # The search's bounds are so much wider.
        self._least, self._most = self.lower + margin, self.upper - margin
        self._free = self._most > self._least
        self._choice = np.isin(np.arange(len(self.lower)), list(problem.choices))
        self._ordered = np.flatnonzero(self._free & ~self._choice)
        self._unordered = np.flatnonzero(self._free & self._choice)
        self.ordered, self.variables = len(self._ordered), int(self._free.sum())
        options = (self._most[self._unordered] + 1).astype(int)
        # The variable, among those that can vary, that each column of `features` belongs to.
        self.owners = np.repeat(np.arange(self.variables), [1] * self.ordered + options.tolist())
        self._taken: set[bytes] = set()

    def features(self, X: Floats) -> Floats:
        """Ordered variables in [0, 1], then a column per option, so that all are equally far."""
        least, most = self._least[self._ordered], self._most[self._ordered]
        columns = [((X[:, self._ordered] - least) / (most - least)).clip(0, 1)]
        for k in self._unordered:
            columns.append(np.where(X[:, [k]] == np.arange(self._most[k] + 1), 1 / 2**0.5, 0.0))
        return np.hstack(columns)

    def distances(self, A: Floats, B: Floats) -> Floats:
        """From each row of A to each row of B."""
        return cdist(self.features(A), self.features(B))

    def _snapped(self, X: Floats) -> Floats:
        """The nearest points of the space."""
        return self._rounded(X.clip(self._least, self._most))

    def uniform(self, count: int) -> Floats:
        """Random points."""
        return self._at(self.rng.random((count, len(self.lower))))

    def first_points(self, initial: Floats | None, batch: int) -> Floats:
        """Take the user's points and what the initial design then lacks, in whole batches."""
        own = self.take(self.uniform(0) if initial is None else self._snapped(initial))
        missing = max(min(2 * self.variables + 2, LARGEST_DESIGN) - len(self._taken), 0)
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
        """The rows of X that were not taken. From now on they are."""
        X = self.untaken(X)
        self._taken.update(self._keys(X))
        return X

    def untaken(self, X: Floats) -> Floats:
        """The distinct rows of X that are not taken, in their order."""
        rows: dict[bytes, int] = {}
        for row, key in enumerate(self._keys(X)):
            if key not in self._taken:
                rows.setdefault(key, row)
        return X[list(rows.values())]

    def any_untaken(self, count: int) -> Floats:
        """Random points that are not taken. Fewer than `count` means that no more are left."""
        X = self.untaken(self.uniform(2 * count))
        if len(X) < count and self._whole[self._free].all():
            size = len(self._taken) + count  # So many points of the grid have enough new ones.
            spans = np.minimum(self._most - self._least + 1, size).astype(int)
            grid = self._least + list(islice(product(*map(range, spans)), size))
            X = self.untaken(np.vstack([X, self.rng.permutation(grid)]))
        return X[:count]

    def _at(self, shares: Floats) -> Floats:
        return self._snapped(self.lower + shares * (self.upper - self.lower))

    def _keys(self, X: Floats) -> list[bytes]:
        # Coarser than a float, since a known design has been through text and logarithms.
        unit = np.where(self._whole | ~self._free, 1, (self._most - self._least) / 2**30)
        steps = np.rint((X - self._least) / unit) + 0.0  # No -0.
        return [row.tobytes() for row in steps]
