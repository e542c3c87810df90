"""MODEA (Ali, Siarry and Pant 2012). Its paper was not at hand: see docs/method.md."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import check_choice, check_number
from nsls.base.compiling import inline, loop
from nsls.base.draws import Draws
from nsls.base.rows import pick
from nsls.engine.algorithm import Algorithm
from nsls.engine.population import Population, merge
from nsls.engine.repair import REPAIRS, repaired
from nsls.engine.search import Search
from nsls.problems.model import Model, evaluate
from nsls.selection.dominance import DOMINATES, compare


@dataclass(frozen=True, kw_only=True)
class MODEA(Algorithm):
    """Differential evolution that starts from opposite points and builds on the best of three."""

    scale_factor: float = 0.5
    crossover_rate: float = 0.3
    repair: str = "clip"

    def _check(self) -> None:
        check_number("scale_factor", self.scale_factor, 0, 1000)
        check_number("crossover_rate", self.crossover_rate, 0, 1)
        check_choice("repair", self.repair, REPAIRS)

    def least_population(self, objectives: int) -> int:
        return 4  # The target and three others.

    def first_cost(self) -> int:
        return 2 * self.population

    def evolve(self, search: Search) -> Iterator[Population]:
        size, rule = self.population, REPAIRS.index(self.repair)
        bounds = search.bounds
        X = search.first_points(size)
        Y = search.evaluate(X)
        opposites = (search.lower + search.upper - X).clip(search.lower, search.upper)
        second = opposites, search.evaluate(opposites)
        source, draws = Draws(search.rng), np.empty((size, 4 + X.shape[1]))
        while True:
            X, Y = merge((X, Y), second, size, "crowding")
            yield X, Y
            count = min(size, search.left)
            second = np.empty_like(X[:count]), np.empty_like(Y[:count])
            source.uniform(draws)
            generation(
                search.model, X, Y, *second, bounds, self.scale_factor, self.crossover_rate, rule,
                draws,
            )  # fmt: skip
            search.spent += count


@inline
def _three_others(target: int, size: int, draws: Floats) -> tuple[int, int, int]:
    """Three distinct members, drawn as offsets from the target."""
    a, b, c = pick(draws[0], size - 1), pick(draws[1], size - 2), pick(draws[2], size - 3)
    b += b >= a
    c += c >= min(a, b)
    c += c >= max(a, b)
    return (target + 1 + a) % size, (target + 1 + b) % size, (target + 1 + c) % size


@inline
def _swap(a: Floats, b: Floats) -> None:
    for k in range(len(a)):
        a[k], b[k] = b[k], a[k]


@loop
def generation(
    model: Model,
    X: Floats,
    Y: Floats,
    second_X: Floats,
    second_Y: Floats,
    bounds: Floats,
    scale_factor: float,
    crossover_rate: float,
    rule: int,
    draws: Floats,
) -> None:
    """One trial per row of the second population, which takes the loser of trial and target.

    A target's draws are three for its donors, one for the forced variable, and n for crossover.
    """
    n = X.shape[1]
    for i in range(len(second_X)):
        base, a, b = _three_others(i, len(X), draws[i])
        if compare(Y[a], Y[base]) == DOMINATES:
            base, a = a, base
        if compare(Y[b], Y[base]) == DOMINATES:
            base, b = b, base
        trial, forced = second_X[i], pick(draws[i, 3], n)
        for k in range(n):
            draw = draws[i, 4 + k]
            value = X[base, k] + scale_factor * (X[a, k] - X[b, k])
            # Given that the variable is crossed, this is uniform again.
            spare = draw if k == forced else draw / crossover_rate
            value = repaired(rule, value, X[i, k], bounds[0, k], bounds[1, k], spare)
            trial[k] = value if draw < crossover_rate or k == forced else X[i, k]
        evaluate(model, trial, second_Y[i])
        if compare(second_Y[i], Y[i]) == DOMINATES:
            _swap(trial, X[i])
            _swap(second_Y[i], Y[i])
