"""A run's evaluations, and what they predict: a point's objectives, and whether it is feasible."""

from collections import Counter
from collections.abc import Hashable

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from nsls.base.arrays import Floats, Indices
from nsls.engine.executors import Constraints
from nsls.engine.population import Population
from nsls.selection.sorting import rank
from nsls.selection.survival import survivors
from nsls.surrogate.gaussian_process import GaussianProcess, varies
from nsls.surrogate.space import Space

REMEMBERED = 1000  # Beyond twice this many points, all but the best and the latest are forgotten.
POINTS = 256  # The most that a model learns from, which bounds the time per evaluation.
CONSTRAINTS = 12  # The most that are modelled. The least often violated share the last model.
HUGE = 1e100  # Values are cut off here, so that their squares are finite.
# A step and a kinked sum are modelled badly, so the chances that they give are raised to a power.
CAUTION: dict[Hashable, int] = {"failure": 8, "violation": 2}


class History:
    """The points X, their objectives and violation Y, and their constraints G."""

    def __init__(self, variables: int, objectives: int, population: int) -> None:
        self.X, self.Y = np.empty((0, variables)), np.empty((0, objectives + 1))
        self.G: list[Constraints] = []
        self.evaluations, self._population = 0, population

    def add(self, X: Floats, Y: Floats, G: list[Constraints]) -> None:
        """Remember evaluations."""
        self.X, self.Y, self.G = np.vstack([self.X, X]), np.vstack([self.Y, Y]), [*self.G, *G]
        self.evaluations += len(X)
        size, kept = len(self.X), max(REMEMBERED, self._population)
        if size > 2 * kept:
            rows = np.union1d(self.best(kept), np.arange(size - REMEMBERED // 2, size))
            self.X, self.Y, self.G = self.X[rows], self.Y[rows], [self.G[row] for row in rows]

    def best(self, count: int) -> Indices:
        """The rows of the leading fronts, the last of them thinned evenly."""
        return survivors(self.Y, min(count, len(self.Y)), "farthest")

    def population(self) -> Population:
        """The best points."""
        rows = self.best(self._population)
        return self.X[rows], self.Y[rows]

    def front(self) -> Indices:
        """The feasible rows that no other dominates."""
        rows = np.flatnonzero(self.Y[:, -1] == 0)
        return rows[rank(self.Y[rows], 1) == 0] if len(rows) else rows

    def by_interest(self, rng: np.random.Generator) -> Indices:
        """All rows, so ordered that a first part has the best, the latest and some of the rest."""
        size = len(self.X)
        place = rng.random(size)
        place[self.best(96)] *= 0.25
        place[-32:] *= 0.1
        return place.argsort()


class Models:
    """A Gaussian process for each objective, each constraint that was violated, and failure."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._processes: dict[Hashable, GaussianProcess] = {}
        self._constraints: dict[Hashable, GaussianProcess] = {}

    def fit(self, history: History) -> None:
        """Learn from a history in which some evaluation has succeeded."""
        rows = history.by_interest(self._space.rng)
        U, failed = self._space.features(history.X[rows]), np.isinf(history.Y[rows, -1])
        self._evaluations = history.evaluations
        self._constraints = {}
        self._add_constraint("failure", U, np.where(failed, 1.0, -1.0), warped=False)
        U, rows = U[~failed], rows[~failed]
        Y = history.Y[rows].clip(-HUGE, HUGE)
        self._objectives = [self._fitted(j, U, y) for j, y in enumerate(Y.T[:-1])]
        self._constants = Y[0, :-1]
        if Y[:, -1].any():
            self._fit_constraints(U, Y[:, -1], [history.G[row] for row in rows])

    def objectives(self, U: Floats, normals: Floats) -> Floats:
        """By objective, row of U and draw: the values that standard normal draws stand for."""
        F = np.empty((len(self._objectives), len(U), normals.shape[1]))
        for j, process in enumerate(self._objectives):
            F[j] = self._constants[j]
            if process:
                mean, deviation = process.predict(U)
                F[j] = process.warp.inverse(mean[:, None] + deviation[:, None] * normals[j])
        return F

    def log_feasibility(self, U: Floats) -> Floats:
        """The logarithm of each row's chance to succeed and to meet all constraints."""
        total = np.zeros(len(U))
        for name, process in self._constraints.items():
            mean, deviation = process.predict(U)
            deviation = np.hypot(deviation, process.noise)
            total += CAUTION.get(name, 1) * log_ndtr((process.warp(np.zeros(1)) - mean) / deviation)
        return total

    def _fit_constraints(self, U: Floats, violation: Floats, G: list[Constraints]) -> None:
        """Each by itself once enough points have them, and until then their sum."""
        counts = Counter(len(values) for values in G if values)
        count = max(counts, key=counts.__getitem__, default=0)  # The usual number of constraints.
        rows = [row for row, values in enumerate(G) if values and len(values) == count]
        if len(rows) < min(len(U) / 2, 2 * self._space.variables + 2) or not violation[rows].any():
            self._add_constraint("violation", U, _signed(U[:POINTS], violation[:POINTS]))
            return
        U, values = U[rows], np.array([G[row] for row in rows]).clip(-HUGE, HUGE)
        violations = (values > 0).sum(axis=0)
        violated = np.argsort(-violations, kind="stable")[: np.count_nonzero(violations)]
        if len(violated) > CONSTRAINTS:
            violated, rest = violated[: CONSTRAINTS - 1], values[:, violated[CONSTRAINTS - 1 :]]
            self._add_constraint("others", U, (rest / abs(rest).mean(axis=0)).max(axis=1))
        for k in violated:
            self._add_constraint(("constraint", k), U, values[:, k])

    def _add_constraint(self, name: Hashable, U: Floats, y: Floats, warped: bool = True) -> None:
        process = self._fitted(name, U, y, constraint=True, warped=warped)
        if process:
            self._constraints[name] = process

    def _fitted(self, name: Hashable, U: Floats, y: Floats, **kind: bool) -> GaussianProcess | None:
        """None for a quantity that has not varied."""
        if not varies(y[:POINTS]):
            return None
        process = self._processes.setdefault(name, GaussianProcess(self._space, **kind))
        process.fit(U[:POINTS], y[:POINTS], self._evaluations)
        return process


def _signed(U: Floats, violation: Floats) -> Floats:
    """The violation, with the feasible points the further below 0 the further inside they lie."""
    bad = violation > 0
    if bad.all() or not bad.any():
        return violation
    apart = cdist(U[~bad], U[bad]) + 1e-9
    slope = np.median(violation[bad] / apart.min(axis=0))
    y = violation.copy()
    y[~bad] = -0.1 * slope * apart.min(axis=1)  # Shallow, since the best points are at the edge.
    return y
