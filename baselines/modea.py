"""MODEA (Ali, Siarry and Pant 2012). Its paper was not at hand: see docs/method.md."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.base.checks import check_choice, check_number
from nsls.compiled.arrays import independent_batches, pick
from nsls.compiled.draws import Draws
from nsls.compiled.kernels import inline, loop
from nsls.compiled.model import Model, evaluate
from nsls.engine.algorithm import Algorithm
from nsls.engine.population import REPAIRS, Population, joined, merge, repaired
from nsls.engine.search import Search
from nsls.selection.sorting import DOMINATES, compare

Operators = tuple[float, float, int]  # The scale factor, the crossover rate and the repair.


@dataclass(frozen=True, kw_only=True)
class MODEA(Algorithm):
    """Differential evolution that starts from opposite points and builds on the best of three.

    The start costs 2 N evaluations, and a generation N. Its paper was not at hand, so it follows
    other descriptions.

    Parameters
    ----------
    population : int, default 100
        N, at least 4.
    scale_factor : float, default 0.5
        F, the factor of the difference between two members.
    crossover_rate : float, default 0.3
        CR, the probability that a variable is the mutant's. One always is.
    repair : {"clip", "redraw", "random"}, default "clip"
        A value beyond a bound becomes the bound, a random value between it and the target's, or
        one anywhere in the range.
    selection : {"crowding", "authors-crowding"}, default "crowding"
        As for `NSGA2`.

    Examples
    --------
    >>> import nsls
    >>> zdt1 = nsls.problems.get("ZDT1")
    >>> algorithm = nsls.baselines.MODEA(population=20, crossover_rate=0.5)
    >>> nsls.minimize(zdt1, algorithm, generations=10, seed=1).evaluations
    240
    """

    scale_factor: float = 0.5
    crossover_rate: float = 0.3
    repair: str = "clip"
    selection: str = "crowding"

    def _check(self) -> None:
        check_number("scale_factor", self.scale_factor, 0, 1000)
        check_number("crossover_rate", self.crossover_rate, 0, 1)
        check_choice("repair", self.repair, REPAIRS)
        check_choice("selection", self.selection, ("crowding", "authors-crowding"))

    def least_population(self, objectives: int) -> int:
        return 4  # The target and three others.

    def first_cost(self) -> int:
        return 2 * self.population

    def evaluates_batches(self) -> bool:
        return True

    def evolve(self, search: Search) -> Iterator[Population]:
        size = self.population
        operators = self.scale_factor, self.crossover_rate, REPAIRS.index(self.repair)
        X = search.first_points(size)
        Y = search.evaluate(X)
        opposites = (search.lower + search.upper - X).clip(search.lower, search.upper)
        second = opposites, search.evaluate(opposites)
        source, draws = Draws(search.rng), np.empty((size, 4 + X.shape[1]))
        while True:
            X, Y = merge((X, Y), second, size, self.selection)
            yield X, Y
            count = min(size, search.left)
            second = np.empty_like(X[:count]), np.empty_like(Y[:count])
            source.uniform(draws)
            if search.batched:
                _in_batches(search, (X, Y), second, operators, draws)
            else:
                generation(search.model, X, Y, *second, search.bounds, operators, draws)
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
def _breed(
    X: Floats,
    Y: Floats,
    i: int,
    others: tuple[int, int, int],
    bounds: Floats,
    operators: Operators,
    draws: Floats,
    trial: Floats,
) -> None:
    """A target has three draws for its donors, one for the forced variable and n for crossover."""
    (base, a, b), (scale_factor, crossover_rate, rule) = others, operators
    if compare(Y[a], Y[base]) == DOMINATES:
        base, a = a, base
    if compare(Y[b], Y[base]) == DOMINATES:
        base, b = b, base
    forced = pick(draws[3], len(trial))
    for k in range(len(trial)):
        draw = draws[4 + k]
        value = X[base, k] + scale_factor * (X[a, k] - X[b, k])
        # Given that the variable is crossed, this is uniform again.
        spare = draw if k == forced else draw / crossover_rate
        value = repaired(rule, value, X[i, k], bounds[0, k], bounds[1, k], spare)
        trial[k] = value if (draw < crossover_rate) | (k == forced) else X[i, k]


@inline
def _settle(x: Floats, y: Floats, trial: Floats, values: Floats) -> None:
    """A trial that dominates its target changes places with it."""
    if compare(values, y) == DOMINATES:
        for k in range(len(x)):
            x[k], trial[k] = trial[k], x[k]
        for j in range(len(y)):
            y[j], values[j] = values[j], y[j]


@loop
def generation(
    model: Model,
    X: Floats,
    Y: Floats,
    second_X: Floats,
    second_Y: Floats,
    bounds: Floats,
    operators: Operators,
    draws: Floats,
) -> None:
    """One trial per row of the second population, which takes the loser of trial and target."""
    for i in range(len(second_X)):
        _breed(
            X, Y, i, _three_others(i, len(X), draws[i]), bounds, operators, draws[i], second_X[i]
        )
        evaluate(model, second_X[i], second_Y[i])
        _settle(X[i], Y[i], second_X[i], second_Y[i])


def _in_batches(
    search: Search, members: Population, second: Population, operators: Operators, draws: Floats
) -> None:
    """What `generation` does. A trial waits only for those of its donors that come earlier."""
    size, others = len(draws), np.empty((len(second[0]), 3), np.int64)
    _list_others(draws, others)
    X, Y = joined(members, members)  # Later donors are read from the lower half, which stays.
    others += size * (others > np.arange(len(others))[:, None])
    for batch in independent_batches(others):
        _breed_all(X, Y, batch, others, search.bounds, operators, draws, second[0])
        second[1][batch] = search.evaluate(second[0][batch])
        _settle_all(X, Y, batch, *second)
    members[0][:], members[1][:] = X[:size], Y[:size]


@loop
def _list_others(draws: Floats, others: Indices) -> None:
    for i in range(len(others)):
        others[i, 0], others[i, 1], others[i, 2] = _three_others(i, len(draws), draws[i])


@loop
def _breed_all(
    X: Floats,
    Y: Floats,
    batch: Indices,
    others: Indices,
    bounds: Floats,
    operators: Operators,
    draws: Floats,
    trials: Floats,
) -> None:
    for i in batch:
        _breed(
            X,
            Y,
            i,
            (others[i, 0], others[i, 1], others[i, 2]),
            bounds,
            operators,
            draws[i],
            trials[i],
        )


@loop
def _settle_all(X: Floats, Y: Floats, batch: Indices, trials: Floats, values: Floats) -> None:
    for i in batch:
        _settle(X[i], Y[i], trials[i], values[i])
