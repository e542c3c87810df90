"""The next batch: a short evolution on the models, then a greedy choice among what it found.

Points are judged by the hypervolume that they are expected to add, for any number of objectives.
A hypervolume is proportional to the mean, over random directions from the reference point, of the
m-th power of how far the front reaches along each. A scenario is one such direction with one draw
from the models, so the mean gain over scenarios estimates the expected improvement.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc
from threadpoolctl import ThreadpoolController

from nsls.base.arrays import Floats, Indices
from nsls.selection.sorting import rank
from nsls.surrogate.models import HUGE, History, Models, has_floor
from nsls.surrogate.space import Space

GENERATIONS, CHILDREN, PARENTS = 10, 96, 24
NEGLIGIBLE = 1e-7  # A gain in hypervolume that is worth no more than a look somewhere new.
DRAWS, DIRECTIONS = 16, 32  # Each draw has directions of its own.
# How far the reference point lies beyond the front, in its extents. Batches take turns: a near
# one fills the front in, and a far one extends its ends.
MARGINS = 0.1, 1.0, 0.1, 0.3, 3.0
TRADE_OFF = 0.01  # An end of the front that is flatter than this does not count for its extent.


class _Candidates(NamedTuple):
    """Points, their gains in each scenario, and the logarithms of their chances to be feasible."""

    X: Floats
    gains: Floats
    log_chance: Floats


class Proposer:
    """Keeps the models, and the promising points that the last batch had no room for."""

    def __init__(self, space: Space, history: History, turn: int = 0) -> None:
        self._space, self._history, self._models = space, history, Models(space)
        self._promising, self._turn = history.X[:0], turn
        self._threads = ThreadpoolController()

    def propose(self, count: int, under_way: Floats) -> Floats:
        """Take points that complement those under way. Fewer than `count` means none are left."""
        # Sums depend on the number of threads, and a journal must replay with any.
        with self._threads.limit(limits=1, user_api="blas"):
            return self._space.take(self._best_batch(count, under_way))

    def _best_batch(self, count: int, under_way: Floats) -> Floats:
        space, history, models = self._space, self._history, self._models
        random = space.any_untaken(count + CHILDREN // 2)
        succeeded = history.Y[:, -1] != np.inf
        if len(random) <= count or succeeded.sum() < 2:
            return _spread_out(space, random, np.vstack([history.X, under_way]), count)
        models.fit(history)
        front = space.features(history.X[history.front()])
        F = history.Y[succeeded, :-1]
        if np.isnan(F).any():
            F = np.where(np.isnan(F), models.medians(space.features(history.X[succeeded])), F)
        improvement = Improvement(models, front, F, self._turn, space.rng)
        if len(under_way):
            improvement.count_on(space.features(under_way))
        self._turn += 1
        found = self._evolve(improvement, random, max(PARENTS, 2 * count))
        return _chosen(space, found, history.X, under_way, count)

    def _evolve(self, improvement: "Improvement", random: Floats, size: int) -> _Candidates:
        space, history = self._space, self._history

        def judged(X: Floats) -> _Candidates:
            U = space.features(X)
            return _Candidates(X, improvement.gains(U), self._models.log_feasibility(U))

        best = history.X[history.best(max(len(history.front()), 6))]
        if not len(best):  # No row of the space has all its values.
            best = random
        first = np.vstack([random, self._promising, space.varied(best, 2 * CHILDREN)])
        found = judged(space.untaken(first))
        for _ in range(GENERATIONS):
            rows = _most_promising(found, size)
            self._promising = found.X[rows]
            evaluated = best[space.rng.integers(len(best), size=size // 4)]
            children = space.varied(np.vstack([self._promising, evaluated]), CHILDREN)
            children = space.untaken(np.vstack([self._promising, children]))[len(rows) :]
            if len(children):
                both = zip(found, judged(children), strict=True)
                found = _Candidates(*[np.concatenate([old[rows], new]) for old, new in both])
        return found


def _most_promising(found: _Candidates, count: int) -> Indices:
    """Those that gain most in the scenarios that they win, and then those that come closest."""
    chance = np.exp(found.log_chance - found.log_chance.max()).astype(np.float32)
    expected = found.gains.clip(0) * chance[:, None]
    won = np.bincount(expected.argmax(axis=0), expected.max(axis=0), len(chance))
    closeness = found.log_chance + 10 * found.gains.max(axis=1).clip(None, 0)
    return np.lexsort((-closeness, -expected.sum(axis=1), -won))[:count]


def _chosen(
    space: Space, found: _Candidates, evaluated: Floats, under_way: Floats, count: int
) -> Floats:
    """One at a time, the candidate that is expected to add most to those before it."""
    X, gains, log_weight = found.X, found.gains.clip(0), found.log_chance.copy()
    novelty = space.distances(X, evaluated).min(axis=1)
    if len(under_way):
        apart = space.distances(X, under_way)
        log_weight += _shunned(apart, space.distances(under_way, evaluated).min(axis=1)).min(axis=1)
        novelty = np.minimum(novelty, apart.min(axis=1))
    rows = []
    for _ in range(count):
        # Where nothing is to be gained, the most novel point wins.
        worth = gains.mean(axis=1) + NEGLIGIBLE * novelty + 1e-300
        row = (np.log(worth) + log_weight).argmax()
        rows.append(row)
        gains -= np.exp(found.log_chance[row]) * np.minimum(gains, gains[row])
        apart = space.distances(X, X[[row]])[:, 0]
        log_weight += _shunned(apart, novelty[row])
        log_weight[row] = -np.inf
        novelty = np.minimum(novelty, apart)
    return X[rows]


def _shunned(apart: Floats, novelty: Floats) -> Floats:
    """Log weights. A close neighbour of a new point would share its fate, and teach no more."""
    return 2 * np.log((apart / (novelty + 1e-300)).clip(1e-9, 1))


def _spread_out(space: Space, X: Floats, evaluated: Floats, count: int) -> Floats:
    """One at a time, the row of X that is farthest from all before it."""
    novelty = space.distances(X, evaluated).min(axis=1, initial=np.inf)
    rows = []
    for _ in range(min(count, len(X))):
        rows.append(novelty.argmax())
        novelty = np.minimum(novelty, space.distances(X, X[rows[-1:]])[:, 0])
        novelty[rows[-1]] = -1
    return X[rows]


class Improvement:
    """Random scenarios, and how far the present front reaches in each.

    U has the features of the front, and F the objectives of all that did not fail, oldest first.
    """

    def __init__(
        self, models: Models, U: Floats, F: Floats, turn: int, rng: np.random.Generator
    ) -> None:
        self._models = models
        F = F.clip(-HUGE, HUGE)
        count, spread = F.shape[1], _spread(F)
        self._normals, self._steps = _scenarios(count, rng)
        self._margin = MARGINS[turn % len(MARGINS)]
        filling = self._margin < 1 and count > 1
        # Models do not know that a cost or an error ends at 0, and would promise less for ever.
        at_zero = abs(F.min(axis=0)) <= 1e-9 * spread
        floored = np.array([has_floor(y) for y in F.T]) & (at_zero | filling) & (count > 1)
        self._floor = np.where(floored, F.min(axis=0), -HUGE)
        # As modelled, so that a point that was lucky with noise does not bar its neighbours.
        front = models.medians(U) if len(U) else F
        front = front.clip(self._floor, HUGE)
        core = _without_flat_ends(front) if count > 1 else front
        extent = np.ptp(core, axis=0)
        extent = np.where(extent > 1e-3 * spread, extent, spread)
        if not filling:  # The front may be a small part of the true one.
            extent = _spread(F[:16]).clip(extent, 10 * extent)
        self._nadir, self._extent = core.max(axis=0), np.maximum(extent, 1 / HUGE)
        self._front = self._reach(front.T[..., None]).max(axis=0).clip(0)
        if len(U) == 0:  # Nothing is feasible yet, so all of a point's volume is a gain.
            self._front[:] = 0
        self._awaited: Floats | float = 0.0

    def count_on(self, U: Floats) -> None:
        """What points under way are expected to add is no gain of any other."""
        chance = np.exp(self._models.log_feasibility(U))
        self._awaited = (chance[:, None] * self.gains(U).clip(0)).max(axis=0)

    def gains(self, U: Floats) -> Floats:
        """By row and scenario, the hypervolume added. It is negative for a point that lags."""
        reach = self._reach(self._models.objectives(U, self._normals))
        power = min(len(self._extent), 4)  # A higher one leaves all to a few directions.
        return reach * abs(reach) ** (power - 1) - self._front**power - self._awaited

    def _reach(self, F: Floats) -> Floats:
        """From values by objective, point and draw, to distances by point and scenario."""
        ahead = self._nadir[:, None, None] - F.clip(self._floor[:, None, None], HUGE)
        room = (ahead / self._extent[:, None, None]).clip(-100, 10) + self._margin
        room = room.astype(np.float32)[..., None]
        reach = room[0] * self._steps[0]
        for j in range(1, len(room)):
            np.minimum(reach, room[j] * self._steps[j], out=reach)
        return reach.clip(-100).reshape(len(reach), -1)


def _scenarios(objectives: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Stratified normal draws, and each direction's length per unit of each objective."""
    strata = rng.permuted(np.tile(np.arange(DRAWS), (objectives, 1)), axis=1)
    shares = qmc.Sobol(objectives, rng=rng).random(DRAWS * DIRECTIONS).T
    directions = ndtri(0.5 + shares.clip(1e-6, 1 - 1e-6) / 2)
    steps = (np.linalg.norm(directions, axis=0) / directions).astype(np.float32)
    return ndtri((strata + 0.5) / DRAWS), steps.reshape(objectives, DRAWS, DIRECTIONS)


def _spread(F: Floats) -> Floats:
    """Each column's interquartile range, or its whole range where that is 0."""
    middle_half = np.ptp(np.quantile(F, [0.25, 0.75], axis=0), axis=0)
    return np.where(middle_half > 0, middle_half, np.ptp(F, axis=0))


def _without_flat_ends(front: Floats) -> Floats:
    """Leave out points that gain next to nothing in one objective for much in another."""
    scaled = (front - front.min(axis=0)) / (np.ptp(front, axis=0) + 1 / HUGE)
    mixed = scaled + TRADE_OFF * scaled.sum(axis=1, keepdims=True)
    Y = np.ascontiguousarray(np.pad(mixed, [(0, 0), (0, 1)]))  # With a violation of 0.
    return front[rank(Y, 1) == 0]
