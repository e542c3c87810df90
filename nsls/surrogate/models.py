"""A run's evaluations, and what they predict: a point's objectives, and whether it is feasible.

Each quantity has a Gaussian process: a quadratic trend in each variable, and a Matérn 5/2 kernel.
Its parameters, and the warp of its values, are the most probable ones given the evaluations.
"""

from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from nsls.base.arrays import Floats, Indices
from nsls.engine.executors import Constraints
from nsls.engine.population import Population
from nsls.problems.problem import Problem
from nsls.selection.sorting import rank
from nsls.selection.survival import surviving_rows
from nsls.surrogate.space import Space

REMEMBERED = 1000  # Beyond twice this many points, all but the best and the latest are forgotten.
POINTS = 256  # The most that a model learns from, which bounds the time per evaluation.
CONSTRAINTS = 12  # The most that are modelled. The least often violated share the last model.
HUGE = 1e100  # Values are cut off here, so that their squares are finite.
# A step and a kinked sum are modelled badly, so the chances that they give are raised to a power.
CAUTION: dict[Hashable, int] = {"failure": 8, "violation": 2}
PENALTY = 100  # A value so many times the size of all others may be one.

RETUNE_AT = 1.25  # Parameters are tuned again when the evaluations have grown by this factor.
TUNING_POINTS, TUNING_STEPS = 128, 20
LEAST_NOISE = 1e-10
CURVATURE = 3  # Scales the trend's squares to about the range of its linear terms.
TREND, NOISE = -2, -1  # Their places among the parameters.


class History:
    """The points X, their objectives and violation Y, and their constraints G.

    A row that is not `ranked` lies outside the space, or has NaN in Y. Only the models see it.
    """

    def __init__(self, variables: int, objectives: int, population: int) -> None:
        self.X, self.Y = np.empty((0, variables)), np.empty((0, objectives + 1))
        self.G: list[Constraints] = []
        self.ranked = np.empty(0, bool)
        self.evaluations, self._population = 0, population

    def add(self, X: Floats, Y: Floats, G: list[Constraints], ranked: ArrayLike = True) -> None:
        """Remember evaluations."""
        self.X, self.Y, self.G = np.vstack([self.X, X]), np.vstack([self.Y, Y]), [*self.G, *G]
        self.ranked = np.append(self.ranked, np.broadcast_to(ranked, len(X)))
        self.evaluations += len(X)
        size, kept = len(self.X), max(REMEMBERED, self._population)
        if size > 2 * kept:
            rows = np.union1d(self.best(kept), np.arange(size - REMEMBERED // 2, size))
            self.X, self.Y, self.G = self.X[rows], self.Y[rows], [self.G[row] for row in rows]
            self.ranked = self.ranked[rows]

    def best(self, count: int) -> Indices:
        """The rows of the leading fronts, the last of them thinned evenly."""
        rows = np.flatnonzero(self.ranked)
        if not len(rows):
            return rows
        return rows[surviving_rows(self.Y[rows], min(count, len(rows)), "farthest")]

    def population(self) -> Population:
        """The best points."""
        rows = self.best(self._population)
        return self.X[rows], self.Y[rows]

    def front(self) -> Indices:
        """The feasible rows that no other dominates."""
        rows = np.flatnonzero(self.ranked & (self.Y[:, -1] == 0))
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
        self._constants = [next(iter(y[~np.isnan(y)]), 0) for y in Y.T[:-1]]
        measured = ~np.isnan(Y[:, -1])
        U, Y, rows = U[measured], Y[measured], rows[measured]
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

    def medians(self, U: Floats) -> Floats:
        """A row of objectives for each row of U."""
        return self.objectives(U, np.zeros((len(self._objectives), 1)))[..., 0].T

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

    def _fitted(
        self, name: Hashable, U: Floats, y: Floats, **kind: bool
    ) -> "GaussianProcess | None":
        """None for a quantity that has not varied."""
        U, y = U[~np.isnan(y)], y[~np.isnan(y)]
        if not len(y) or not varies(y[:POINTS]):
            return None
        process = self._processes.setdefault(name, GaussianProcess(self._space, **kind))
        process.fit(U[:POINTS], y[:POINTS], self._evaluations)
        return process


def penalty_warning(Y: Floats, problem: Problem) -> str:
    """Of an objective whose worst value is far beyond all others, and is round or repeated."""
    F = Y[Y[:, -1] != np.inf, :-1]
    for y, name, sign in zip(F.T, problem._names[1], problem.signs, strict=True):
        y = y[np.isfinite(y)]
        worst = float(y.max(initial=0))
        others = abs(y[y < 0.999 * worst])
        if len(others) < 3 or not 0 < others.max() < worst / PENALTY:
            continue
        if len(y) - len(others) > 1 or float(f"{worst:.0e}") in (worst, worst + 1):
            return (
                f"{name} has the value {sign * worst:g}, far beyond all its others. If that is a "
                "penalty for a failure, return inf instead: a penalty flattens Surrogate's models."
            )
    return ""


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


class _Inputs(NamedTuple):
    """Points as the two parts of the kernel see them, and how their ordered variables were bent."""

    scaled: Floats
    trend: Floats
    bends: Floats
    bent: Floats


class GaussianProcess:
    """Keeps its parameters from one fit to the next, since tuning them is most of the work.

    They are a log length scale per variable, a bend per ordered variable, and the logarithms of
    the variances of the trend and of the noise, relative to that of the Matérn kernel.
    """

    def __init__(self, space: Space, constraint: bool = False, warped: bool = True) -> None:
        self._space, self._constraint, self._warped = space, constraint, warped
        priors = [  # Mean, standard deviation and bounds.
            (np.log(0.7 * space.variables**0.5), 0.8, -3.5, 6),  # Distances grow as that root.
            (0, 1, -6, 6),  # Bends.
            (-2, 3, -30, 8),  # Trend.
            (-12, 4, np.log(LEAST_NOISE), 1),  # Noise.
        ]
        self._priors = np.repeat(priors, [space.variables, space.ordered, 1, 1], axis=0)
        self._parameters = self._priors[:, 0].copy()
        self._tuned_at = 0

    def fit(self, U: Floats, y: Floats, evaluations: int) -> None:
        """Learn the values y, not all equal, at the features U. The most telling rows are first."""
        if evaluations >= RETUNE_AT * self._tuned_at and varies(y[:TUNING_POINTS]):
            self._tune(U[:TUNING_POINTS], y[:TUNING_POINTS])
            self._tuned_at = evaluations
        z = self._condition(U, y)
        self._mean = z.mean()
        white = self._root @ (z - self._mean)
        self._weights, self._variance = self._root.T @ white, white @ white / len(z)
        # The standard deviation of the part of the warped values that the model leaves out.
        self.noise = np.sqrt(self._variance * np.exp(self._parameters[NOISE]))

    def predict(self, U: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the warped value at each row."""
        inputs = self._inputs(U, self._parameters)
        K = _kernel(inputs, self._seen)
        white = K @ self._root.T
        unexplained = 2 + (inputs.trend**2).sum(axis=1) - (white**2).sum(axis=1)
        deviation = np.sqrt(self._variance * unexplained.clip(LEAST_NOISE / 100))
        return self._mean + K @ self._weights, deviation

    def _inputs(self, U: Floats, parameters: Floats) -> _Inputs:
        ordered, centred = slice(self._space.ordered), U - 0.5
        bends = parameters[self._space.variables : TREND]
        bends = np.where(abs(bends) < 1e-6, 1e-6, bends)
        # A column in [0, 1] as the logarithm of a variable whose bounds have the ratio exp(bend).
        inside = U[:, ordered].clip(0, 1)
        bent = np.log1p(np.expm1(bends) * inside) / bends
        centred[:, ordered] = bent - 0.5 + (U[:, ordered] - inside)  # It goes on straight outside.
        trend = np.hstack([centred, CURVATURE * centred[:, ordered] ** 2])
        lengths = np.exp(parameters[self._space.owners])
        return _Inputs(centred / lengths, trend * np.exp(parameters[TREND] / 2), bends, bent)

    def _condition(self, U: Floats, y: Floats) -> Floats:
        """Factorise the kernel at U, and give y under the warp that is likeliest with it."""
        self._seen = self._inputs(U, self._parameters)
        self._root = _inverse_root(_kernel(self._seen, self._seen), np.exp(self._parameters[NOISE]))

        def cost(warp: Warp) -> float:
            z = warp(y)
            if not np.ptp(z) > 1e-9 * abs(z).max():  # The warp has rounded the differences away.
                return np.inf
            white = self._root @ (z - z.mean())
            # The Jacobian makes the likelihoods under two warps comparable.
            log_jacobian = -np.log(np.hypot(y - warp.centre, warp.width)).sum()
            return len(y) / 2 * np.log(white @ white) - log_jacobian

        warps = warps_for(y, self._constraint)
        self.warp = min(warps, key=cost) if self._warped else warps[0]
        return self.warp(y)

    def _tune(self, U: Floats, y: Floats) -> None:
        z = self._condition(U, y)
        found = minimize(
            self.cost_and_gradient,
            self._parameters,
            args=(U, (z - z.mean()) / z.std()),
            method="L-BFGS-B",
            jac=True,
            bounds=self._priors[:, 2:],
            options={"maxfun": TUNING_STEPS, "ftol": 1e-4},
        )
        self._parameters = found.x.round(2)  # So that rounding errors do not add up over a run.

    def cost_and_gradient(self, parameters: Floats, U: Floats, z: Floats) -> tuple[float, Floats]:
        """Minus the log posterior, at the likeliest variance, and its gradient."""
        inputs = self._inputs(U, parameters)
        root = _inverse_root(_kernel(inputs, inputs), np.exp(parameters[NOISE]))
        white = root @ z
        weights, variance = root.T @ white, white @ white / len(z)
        by_kernel = (root.T @ root - np.outer(weights / variance, weights)) / 2
        mean, deviation = self._priors.T[:2]
        standardised = (parameters - mean) / deviation
        cost = len(z) / 2 * np.log(variance) - np.log(root.diagonal()).sum()
        gradient = self._chain_rule(by_kernel, parameters, U, inputs)
        return cost + standardised @ standardised / 2, gradient + standardised / deviation

    def _chain_rule(self, by_kernel: Floats, parameters: Floats, U: Floats, at: _Inputs) -> Floats:
        """From a derivative by the entries of the kernel to one by the parameters."""
        r, ordered = 5**0.5 * cdist(at.scaled, at.scaled), slice(self._space.ordered)
        pull = by_kernel * (5 / 3) * (1 + r) * np.exp(-r)
        by_scaled = 2 * (pull @ at.scaled - pull.sum(axis=1)[:, None] * at.scaled)
        by_trend = 2 * by_kernel @ at.trend
        by_bent = (
            by_scaled[:, ordered] * np.exp(-parameters[ordered])
            + by_trend[:, ordered] * np.exp(parameters[TREND] / 2)
            + by_trend[:, U.shape[1] :] * 2 * CURVATURE * at.trend[:, ordered]
        )
        by_length = np.bincount(self._space.owners, -(by_scaled * at.scaled).sum(axis=0))
        inside = U[:, ordered].clip(0, 1)
        log_by_bend = np.exp(at.bends) * inside / (1 + np.expm1(at.bends) * inside)
        by_bend = (by_bent * ((log_by_bend - at.bent) / at.bends)).sum(axis=0)
        by_noise = np.exp(parameters[NOISE]) * by_kernel.trace()
        return np.concatenate([by_length, by_bend, [np.vdot(by_trend, at.trend) / 2, by_noise]])


def varies(y: Floats) -> bool:
    """Whether the values differ by more than rounding errors."""
    return bool(np.ptp(y) > max(1e-13 * abs(y).max(), 1e-100))


def _kernel(A: _Inputs, B: _Inputs) -> Floats:
    """The covariances of an unknown mean, the trend and the Matérn part."""
    r = 5**0.5 * cdist(A.scaled, B.scaled)
    return 1 + A.trend @ B.trend.T + (1 + r + r * r / 3) * np.exp(-r)


def _inverse_root(K: Floats, noise: float) -> Floats:
    """The inverse of the Cholesky factor of K with noise, which is raised until there is one."""
    for _ in range(30):
        factor, failed = lapack.dpotrf(K + noise * np.eye(len(K)), lower=True)
        if not failed:
            return lapack.dtrtri(factor, lower=True)[0]
        noise *= 10
    raise np.linalg.LinAlgError("The kernel is not finite.")


# Warps: changes of scale under which a quantity is smoother, and so easier to model.


class Warp(NamedTuple):
    """arcsinh((y - centre) / width): linear within the width, and a logarithm far beyond it."""

    centre: float
    width: float

    def __call__(self, y: Floats) -> Floats:
        return np.arcsinh((y - self.centre) / self.width)

    def inverse(self, z: Floats) -> Floats:
        """The values that warp to z."""
        return self.centre + self.width * np.sinh(z.clip(-400, 400))


def warps_for(y: Floats, constraint: bool) -> list[Warp]:
    """The warps worth trying on values that are not all equal. The first is nearly linear."""
    low, high = y.min(), y.max()
    inner = y[~_equal_to_least(y) & ~_equal_to_least(-y)]
    middle = np.median(inner) if len(inner) else (low + high) / 2
    if constraint:  # No pole may lie between the values and the limit.
        low, high = min(low, 0), max(high, 0)
    below, above = middle - low, high - middle
    size = abs(middle) if middle != 0 else below
    # A centre just beyond the values, with a tiny width, gives a logarithm with its pole there.
    warps = [(middle, 100 * (high - low)), (middle, min(below, above))]
    warps += [(low - below, below / 1e6), (high + above, above / 1e6), (0, size)]
    # A pole beside equal values would make their likelihood as high as one likes.
    if not has_floor(y):
        warps += [(low - share * below, below / 1e6) for share in (0.2, 0.03)]
    if not has_floor(-y):
        warps += [(high + 0.1 * above, above / 1e6)]
    nearest = np.sort(abs(y))[1]  # The second nearest to 0.
    if nearest > 1e-6 * abs(middle):
        warps += [(0, nearest / 100 if low * high > 0 else max(nearest, abs(middle) / 10))]
    return [Warp(centre, max(width, 1e-150)) for centre, width in warps]


def has_floor(y: Floats) -> bool:
    """Whether the least value has come up more than once, as a bound on the quantity would."""
    return _equal_to_least(y).sum() > 1


def _equal_to_least(y: Floats) -> NDArray[np.bool_]:
    excess = y - y.min()
    return excess <= 1e-9 * np.median(excess)
