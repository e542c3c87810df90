"""What the searches of one run share: the archive, a population, a scale, and gains and costs."""

from collections import Counter
from collections.abc import Generator

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.engine.population import Population
from nsls.engine.search import Search
from nsls.plus.archive import Archive
from nsls.plus.scalarisation import EXTENT, Subproblem, scale_of, scores
from nsls.plus.subset_selection import select_subset
from nsls.plus.variables import Evaluated, Variables
from nsls.selection.survival import surviving_rows

# A search yields the points that it wants evaluated, and is sent their values. In between, their
# integers are rounded in place.
AskTell = Generator[Floats, Floats, None]

CLIMBS, DESCENTS, SAMPLES, CHILDREN = range(4)
# The operators that make children. Each has its own gain and cost, from CHILDREN on.
REAL_OPERATORS, DISCRETE_OPERATORS = 5, 5
FEW_MEMBERS = 10  # So few members say too little about the scale.
MOST_WAITING = 50  # Batches of candidates for the population.
INFEASIBLE_SHARE = 0.3  # Of the population, at most.
MOST_COMPARED = 50  # Members of the archive that an infeasible point is compared with.


class State:
    """`size` is that of the population and of the result. The archive grows to `capacity`."""

    def __init__(self, search: Search, size: int, capacity: int) -> None:
        self.search, self.rng, self.size, self._capacity = search, search.rng, size, capacity
        variables = self.variables = Variables(search)
        self.bounds, self.objectives = variables.bounds, search.problem.objectives
        self.evaluated = Evaluated(search, variables) if variables.has_integers else None

        X = search.first_points(size)
        variables.round(X)
        Y = self.evaluate(X)
        if self.evaluated and search.known:
            self.evaluated.add(*map(np.ascontiguousarray, search.known))
        self._population = X, Y
        self._candidates: list[Population] = []
        self.scale = scale_of(Y, np.ones((2, self.objectives)))
        self.archive = Archive(X.shape[1], self.objectives, size, self.scale)
        self.archive.offer(X, Y)

        operators = REAL_OPERATORS
        if variables.has_integers:
            operators += DISCRETE_OPERATORS
        self.gains, self.costs = np.zeros((2, CHILDREN + operators))
        self.operator_shares = np.ones(operators)
        self._faded_at = search.spent
        self.constrained = bool(Y[:, -1].any())  # Whether constraints cut off part of the box.
        self.separable = 0.0  # The share of late sweeps in which the variables' moves added up.
        self.local_optima: list[Floats] = []  # Where the last climbs ended.

    @property
    def spent(self) -> int:
        """The evaluations so far, as a divisor. Known designs cost none."""
        return max(self.search.spent, 1)

    @property
    def needs_population(self) -> bool:
        """Whether the archive is too small to supply all parents, or may have too few designs."""
        return self.archive.count < self.size or len(self.variables.discrete) > 0

    def evaluate(self, X: Floats) -> Floats:
        """The values of as many of the first points as the budget pays for."""
        Y = self._within_budget(X)
        while len(Y) < len(X) and self.search.left > 0:  # Known designs among them were free.
            Y = np.concatenate((Y, self._within_budget(X[len(Y) :])))
        return Y

    def _within_budget(self, X: Floats) -> Floats:
        if self.evaluated:
            return self.evaluated.evaluate(X)
        return self.search.evaluate(X[: self.search.left])

    def offer(self, X: Floats, Y: Floats, search: int) -> None:
        """Offer points to the archive, and credit a search with what they gain."""
        # Added in order, since sum() would round in another way and so change a seed's run.
        self.gains[search] += np.add.accumulate(self.archive.offer(X, Y))[-1]

    def join(self, X: Floats, Y: Floats) -> None:
        """Let points compete for the population."""
        if self.needs_population:
            self._candidates.append((X, Y))
            if len(self._candidates) > MOST_WAITING:
                self.population()

    def population(self) -> Population:
        """The best `size` points that have joined."""
        if self._candidates:
            X, Y = map(np.concatenate, zip(self._population, *self._candidates, strict=True))
            discrete = self.variables.discrete
            if len(discrete):
                X, Y = X[::-1], Y[::-1]  # The newer win ties, and so drift across plateaus.
                front = self.archive.Y[self.archive.members]
                rows = diverse_rows(X[:, discrete], Y, self.size, self.scale[EXTENT], front)
            else:
                rows = _best_rows(Y, self.size, self.scale[EXTENT])
            self._population, self._candidates = (X[rows], Y[rows]), []
        return self._population

    def end_generation(self) -> None:
        """Bring the scale and the archive's size up to date, and let old gains fade."""
        archive, spent = self.archive, self.spent
        rows = archive.members
        Y = archive.Y[rows]
        if not self.needs_population:
            spaced = rows[np.arange(self.size) * len(rows) // self.size]
            self._population, self._candidates = (archive.X[spaced], archive.Y[spaced]), []
        elif len(rows) < FEW_MEMBERS:
            Y = np.concatenate((Y, self.population()[1]))
        self.scale = scale_of(Y, self.scale)
        # The archive grows slowly, since a full one is what puts its members under pressure.
        earned = spent // (10 if self.objectives == 2 else 30)
        archive.adjust(min(max(earned, self.size), self._capacity), self.scale)
        fading = (self._faded_at / spent) ** 4
        self.gains *= fading
        self.costs *= fading
        self._faded_at = spent

    def result(self) -> Population:
        archive = self.archive
        rows = archive.members[select_subset(archive.Y[archive.members], self.size)]
        return archive.X[rows], archive.Y[rows]

    def subproblem(self, tchebycheff: bool, weights: Floats | None = None) -> Subproblem:
        """A subproblem from just below the ideal point, by default in a random direction."""
        if weights is None:
            weights = self.rng.standard_exponential(self.objectives)
            if tchebycheff:  # Its optimum lies in the direction of the inverse weights.
                weights = 1 / np.maximum(weights / weights.sum(), 1e-3)
        ideal, extent = self.scale
        rows = np.array([ideal - 0.02 * extent, extent, weights / weights.sum()])
        return Subproblem(rows, tchebycheff)

    def best(self, subproblem: Subproblem) -> tuple[Floats, float]:
        """The archive's best point for a subproblem, and its score."""
        rows = self.archive.members
        found = scores(self.archive.Y.take(rows, axis=0), subproblem)
        best = found.argmin()
        return self.archive.X[rows[best]].copy(), float(found[best])

    def random_subset(self, variables: Indices, most: int) -> Indices:
        if len(variables) <= most:
            return variables
        return self.rng.choice(variables, most, replace=False)


# Survival in the population, which supplies parents where the archive alone would not do.


def _best_rows(Y: Floats, size: int, extent: Floats) -> Indices:
    """NSLS's selection, on scaled objectives."""
    with np.errstate(over="ignore"):
        return surviving_rows(Y / np.append(extent, 1), size, "farthest")


def diverse_rows(designs: Floats, Y: Floats, size: int, extent: Floats, front: Floats) -> Indices:
    """The same, but with niches by design, and with room for good points that are just infeasible.

    `designs` has each point's discrete variables, and `front` the values of the archive. Without
    niches, one design with finely tuned real variables would soon fill the population. And a single
    discrete move from a constraint's edge is mostly worse or infeasible, so a second has to follow.
    """
    keys = list(map(bytes, designs))
    infeasible = _just_infeasible(Y, front)
    infeasible = infeasible[_occurrences(keys, infeasible) == 0][: int(INFEASIBLE_SHARE * size)]
    rows = np.delete(np.arange(len(Y)), infeasible)
    room = size - len(infeasible)
    if len(set(keys)) < len(keys):
        # Keep the best of each design, then the second best of each, until the room is filled.
        rows = rows[_best_rows(Y[rows], len(rows), extent)]
        places = _occurrences(keys, rows)
        rows = rows[places <= np.sort(places)[room - 1]]
    return np.append(rows[_best_rows(Y[rows], room, extent)], infeasible)


def _just_infeasible(Y: Floats, front: Floats) -> Indices:
    """The rows that only their violation keeps out of the archive, the least violation first."""
    rows = np.flatnonzero(Y[:, -1] > front[0, -1])
    sample = front[:: len(front) // MOST_COMPARED + 1]
    dominated = (sample[:, None, :-1] <= Y[rows, :-1]).all(axis=2).any(axis=0)
    rows = rows[~dominated]
    return rows[np.argsort(Y[rows, -1], kind="stable")]


def _occurrences(keys: list[bytes], rows: Indices) -> Indices:
    """For each of these rows, how many before it have its key."""
    seen, counts = Counter[bytes](), []
    for row in rows.tolist():
        counts.append(seen[keys[row]])
        seen[keys[row]] += 1
    return np.array(counts, np.int64)
