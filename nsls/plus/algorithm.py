"""NSLS+, this project's extension of NSLS. It is not part of the paper.

A generation is one climb and one batch of children, then NSLS's selection on scaled objectives.
docs/nsls-plus.md says what each part is worth.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError, check_number, check_whole
from nsls.base.compiling import inline, kernel
from nsls.base.rows import pick
from nsls.engine.algorithm import Algorithm
from nsls.engine.population import Population, joined
from nsls.engine.repair import clip
from nsls.engine.search import Search
from nsls.plus.archive import representatives, thinned
from nsls.plus.climbing import WEIGHT, Climb, best_row, climb, direction
from nsls.selection.columns import columns_of
from nsls.selection.survival import survivors

# As shares of a variable's range.
KICKS = np.log([0.001, 0.3])
STEP_AFTER_RESTART, STEP_AFTER_KICK = 0.3, 0.03

MOST_TRIES = 50  # A child's donor is the nearest of up to this many members.
PARENT, TRIES, U, V, BASE, SCALE = range(6)  # The uniform draws of each child.


@dataclass(frozen=True, kw_only=True)
class NSLSPlus(Algorithm):
    """NSLS+: this project's extension of NSLS, not the paper's algorithm."""

    restarts: float = 0.4  # The share of climbs that start anywhere, and not beside a member.
    hold: float = 0.67  # The share of climbs that leave one conflicting variable as it starts.
    growth: float = 0.1  # Climb t has 4 sqrt(1 + growth t) sweeps.
    directed: bool = True  # Or a climb starts at any member, and goes by dominance alone.
    focused: bool = True  # Or any variable counts as conflicting.
    jumps: bool = True
    parabola: bool = True
    children: bool = True
    archive: int = 10  # Its size, in populations.

    def _check(self) -> None:
        for name in ("restarts", "hold", "growth"):
            check_number(name, getattr(self, name), 0, 1)
        for name in ("directed", "focused", "jumps", "parabola", "children"):
            if not isinstance(value := getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, not {value!r}.")
        check_whole("archive", self.archive, 0, 100)

    def evolve(self, search: Search) -> Iterator[Population]:
        size, capacity = self.population, self.archive * self.population
        X = search.first_points(size)
        Y = search.evaluate(X)
        archive, extent = (X, Y), np.ones(Y.shape[1] - 1)
        conflicts = np.full(X.shape[1], 1e-9)  # How often each variable has traded objectives.
        for generation in count(1):
            yield X, Y
            columns = columns_of(Y, np.arange(len(Y)))
            ranges = np.ptp(columns, axis=1)
            extent = np.where(ranges > 0, ranges, extent)
            aim = direction(columns.min(axis=1), extent, search.rng)
            before, sweeps = search.spent, int(4 * np.sqrt(1 + self.growth * generation))
            new = self._climbed(search, (X, Y), aim, conflicts, sweeps)
            if self.children:
                wanted = min(size + (search.spent - before) // 4, 10 * size, search.left)
                draws = search.rng.random((wanted, 6))
                children = _breed(X, _scaled(Y, extent), search.bounds, draws)
                new = joined(new, (children, search.evaluate(children)))
            X, Y = joined((X, Y), new)
            rows = survivors(_scaled(Y, extent), size, "farthest")
            X, Y = X[rows], Y[rows]
            if capacity:
                archive = joined(archive, new)
                if search.left == 0 or generation == search.generations:
                    X, Y = representatives(thinned(archive, capacity), size)
                elif len(archive[0]) > 2 * capacity:
                    archive = thinned(archive, capacity)

    def _climbed(
        self, search: Search, members: Population, aim: Floats, conflicts: Floats, sweeps: int
    ) -> Population:
        """The end of a climb from a random point, or from a member with one variable kicked."""
        rng, low, high, n = search.rng, search.lower, search.upper, len(conflicts)
        aim[WEIGHT] *= self.directed
        k = rng.choice(n, p=conflicts / conflicts.sum() if self.focused else None)
        if rng.random() < self.restarts:
            x, step = low + rng.random(n) * (high - low), STEP_AFTER_RESTART
        else:
            row = best_row(members[1], aim) if self.directed else rng.integers(self.population)
            x, step = members[0][row].copy(), STEP_AFTER_KICK
            kick = (high[k] - low[k]) * np.exp(rng.uniform(*KICKS)) * rng.choice((-1, 1))
            x[k] += kick if low[k] <= x[k] + kick <= high[k] else -kick
        X = x.clip(low, high)[None]
        Y, order = search.evaluate(X), rng.permutation(n)
        if rng.random() < self.hold:  # Or the climb would just undo the kick.
            order = order[order != k]
        state = Climb(X[0], Y[0], aim, np.full(n, step), conflicts, Y[0].copy())
        draws, moves = rng.random((sweeps, n, 3)), (self.jumps, self.parabola)
        search.spent += climb(search.model, state, search.bounds, order, draws, *moves, search.left)
        return X, Y


def _scaled(Y: Floats, extent: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return Y / np.append(extent, 1)


@inline
def _near(Y: Floats, i: int, tries: int, draw: float) -> int:
    """The nearest in objectives to row i of `tries` rows, from a random one on."""
    nearest, least, row = i, np.inf, pick(draw, len(Y))
    for _ in range(tries):
        row, square = row + 1 if row + 1 < len(Y) else 0, 0.0
        for j in range(Y.shape[1] - 1):
            square += (Y[i, j] - Y[row, j]) ** 2
        if 0 < square < least:
            nearest, least = row, square
    return nearest


@kernel
def _breed(X: Floats, Y: Floats, bounds: Floats, draws: Floats) -> Floats:
    """A child per row of `draws`: x + c (u - v), with u near x, and v near x or x itself."""
    children = np.empty((len(draws), X.shape[1]))
    for row, draw in enumerate(draws):
        i, tries = pick(draw[PARENT], len(X)), int(MOST_TRIES ** draw[TRIES])
        u, v = _near(Y, i, tries, draw[U]), _near(Y, i, tries, draw[V])
        v, c = i if u == v or draw[BASE] < 0.5 else v, 4 * draw[SCALE] - 2
        for k in range(X.shape[1]):
            children[row, k] = clip(X[i, k] + c * (X[u, k] - X[v, k]), bounds[0, k], bounds[1, k])
    return children
