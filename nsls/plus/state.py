"""What the searches of one run share: the archive, a population, a scale and the accounts."""

from collections.abc import Generator

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.engine.population import Population
from nsls.engine.search import Search
from nsls.plus.aims import EXTENT, Aim, best_of, scale_of
from nsls.plus.archive.choosing import chosen
from nsls.plus.archive.store import Archive
from nsls.selection.survival import survivors

# A search yields the points that it wants evaluated, and is sent their values.
Steps = Generator[Floats, Floats, None]

CLIMBS, DESCENTS, SAMPLES, CHILDREN = range(4)
KINDS = 5  # Of child. Each has its own account, from CHILDREN on.
FEW = 10  # So few members say too little about the scale.
MOST_WAITING = 50  # Batches of newcomers to the population.


class State:
    def __init__(self, search: Search, first: Population, capacity: int) -> None:
        X, Y = self._population = first
        self.search, self.rng, self.bounds = search, search.rng, search.bounds
        self.size, self._capacity, self.objectives = len(X), capacity, Y.shape[1] - 1
        moving = search.lower < search.upper
        self.free = np.flatnonzero(moving if moving.any() else ~moving)
        self.scale = scale_of(Y, np.arange(len(Y)), np.ones((2, self.objectives)))
        self.archive = Archive(X.shape[1], self.objectives, len(X), self.scale)
        self.archive.offer(X, Y)
        self._newcomers: list[Population] = []

        self.gains, self.costs = np.zeros((2, CHILDREN + KINDS))
        self.shares, self.kind_shares = np.ones(CHILDREN + 1), np.ones(KINDS)
        self._reviewed = search.spent
        self.hemmed = bool(Y[:, -1].any())  # Whether constraints cut off part of the box.
        self.separable = 0.0  # The share of late sweeps in which the variables' moves added up.
        self.summits: list[Floats] = []  # Where the last climbs ended.

    @property
    def sparse(self) -> bool:
        """Whether the archive is too small to breed from, so that a population is needed."""
        return self.archive.count < self.size

    def offer(self, X: Floats, Y: Floats, account: int) -> None:
        self.gains[account] += self.archive.offer(X, Y)[1]

    def join(self, X: Floats, Y: Floats) -> None:
        """Let points compete for the population."""
        if self.sparse:
            self._newcomers.append((X, Y))
            if len(self._newcomers) > MOST_WAITING:
                self.population()

    def population(self) -> Population:
        """The best `size` points that have joined, by NSLS's selection on scaled objectives."""
        if self._newcomers:
            X, Y = map(np.concatenate, zip(self._population, *self._newcomers, strict=True))
            with np.errstate(over="ignore"):
                rows = survivors(Y / np.append(self.scale[EXTENT], 1), self.size, "farthest")
            self._population, self._newcomers = (X[rows], Y[rows]), []
        return self._population

    def review(self) -> None:
        """Bring the scale and the archive's size up to date, and let old gains fade."""
        archive, spent = self.archive, self.search.spent
        Y, rows = archive.Y, archive.members
        if not self.sparse:
            some = rows[np.arange(self.size) * len(rows) // self.size]
            self._population, self._newcomers = (archive.X[some], Y[some]), []
        elif len(rows) < FEW:
            Y = np.concatenate((Y[rows], self.population()[1]))
            rows = np.arange(len(Y))
        self.scale = scale_of(Y, rows, self.scale)
        # The archive grows slowly, since a full one is what pushes its members on.
        earned = spent // (10 if archive.ordered else 30)
        archive.adjust(min(max(earned, self.size), self._capacity), self.scale)
        fading, self._reviewed = (self._reviewed / spent) ** 4, spent
        self.gains *= fading
        self.costs *= fading

    def result(self) -> Population:
        archive = self.archive
        rows = archive.members[chosen(archive.Y[archive.members], self.size)]
        return archive.X[rows], archive.Y[rows]

    def aim(self, sharp: bool, weights: Floats | None = None) -> Aim:
        """An aim from just below the best values, by default in a random direction."""
        if weights is None:
            weights = self.rng.standard_exponential(self.objectives)
            weights = 1 / np.maximum(weights / weights.sum(), 1e-3) if sharp else weights
        best, extent = self.scale
        return Aim(np.array([best - 0.02 * extent, extent, weights / weights.sum()]), sharp)

    def best(self, aim: Aim) -> tuple[Floats, float]:
        """The archive's best point for an aim, and its score."""
        row, least = best_of(self.archive.Y, self.archive.members, *aim)
        return self.archive.X[row].copy(), least

    def anywhere(self) -> Floats:
        low, high = self.bounds
        return np.minimum(low + self.rng.random(len(low)) * (high - low), high)

    def some_variables(self, most: int) -> Indices:
        if len(self.free) <= most:
            return self.free
        return self.rng.choice(self.free, most, replace=False)
