"""MODEA (Ali, Siarry and Pant 2012). Its paper was not at hand: see docs/method.md."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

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

# A target's draws: three for its donors, one for the variable that is always crossed, and then one
# for each variable.
FORCED, CROSSOVER = 3, 4


class _Operators(NamedTuple):
    scale_factor: float
    crossover_rate: float
    repair: int
    bounds: Floats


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
        repair = REPAIRS.index(self.repair)
        operators = _Operators(self.scale_factor, self.crossover_rate, repair, search.bounds)
        X = search.first_points(size)
        Y = search.evaluate(X)
        opposites = (search.lower + search.upper - X).clip(search.lower, search.upper)
        second = opposites, search.evaluate(opposites)
        source = Draws(search.rng)
        draws = np.empty((size, CROSSOVER + X.shape[1]))
        while True:
            X, Y = merge((X, Y), second, size, self.selection)
            yield X, Y
            count = min(size, search.left)
            second = np.empty_like(X[:count]), np.empty_like(Y[:count])
            source.uniform(draws)
            if search.batched:
                _generation_in_batches(search, (X, Y), second, operators, draws)
            else:
                _generation(search.model, X, Y, *second, operators, draws)
                search.spent += count


@loop
def _generation(
    model: Model,
    X: Floats,
    Y: Floats,
    second_X: Floats,
    second_Y: Floats,
    operators: _Operators,
    draws: Floats,
) -> None:
    """One trial per row of the second population, which takes the loser of trial and target."""
    for i in range(len(second_X)):
        _breed(X, Y, i, _donors(i, draws), operators, draws[i], second_X[i])
        evaluate(model, second_X[i], second_Y[i])
        _replace(X[i], Y[i], second_X[i], second_Y[i])


@inline
def _donors(i: int, draws: Floats) -> tuple[int, int, int]:
    """Three distinct members other than target i, drawn as offsets from the one after it."""
    size = len(draws)
    a = pick(draws[i, 0], size - 1)
    b = pick(draws[i, 1], size - 2)
    c = pick(draws[i, 2], size - 3)
    # Each steps over the offsets that are taken.
    if b >= a:
        b += 1
    if c >= min(a, b):
        c += 1
    if c >= max(a, b):
        c += 1
    return (i + 1 + a) % size, (i + 1 + b) % size, (i + 1 + c) % size


@inline
def _breed(
    X: Floats,
    Y: Floats,
    i: int,
    donors: tuple[int, int, int],
    operators: _Operators,
    draws: Floats,
    trial: Floats,
) -> None:
    """Cross target i with a mutant, whose base vector is the best of the donors."""
    scale_factor, crossover_rate, repair, bounds = operators
    base, a, b = donors
    if compare(Y[a], Y[base]) == DOMINATES:
        base, a = a, base
    if compare(Y[b], Y[base]) == DOMINATES:
        base, b = b, base
    forced = pick(draws[FORCED], len(trial))
    # The mutant is worked out for every variable, crossed or not, and `|` stands for `or`. That
    # leaves no branch to mispredict. With one, a run takes a quarter longer.
    for k in range(len(trial)):
        draw = draws[CROSSOVER + k]
        crossed = (draw < crossover_rate) | (k == forced)
        # A draw below the rate, scaled up, is uniform again.
        repair_draw = draw if k == forced else draw / crossover_rate
        mutant = X[base, k] + scale_factor * (X[a, k] - X[b, k])
        mutant = repaired(repair, mutant, X[i, k], bounds[0, k], bounds[1, k], repair_draw)
        trial[k] = mutant if crossed else X[i, k]


@inline
def _replace(x: Floats, y: Floats, trial: Floats, values: Floats) -> None:
    """A trial that dominates its target changes places with it."""
    if compare(values, y) == DOMINATES:
        for k in range(len(x)):
            x[k], trial[k] = trial[k], x[k]
        for j in range(len(y)):
            y[j], values[j] = values[j], y[j]


def _generation_in_batches(
    search: Search, members: Population, second: Population, operators: _Operators, draws: Floats
) -> None:
    """What `_generation` does. A trial waits only for those of its donors that come earlier."""
    size = len(draws)
    trials, values = second
    donors = np.empty((len(trials), 3), np.int64)
    _list_donors(draws, donors)
    # A donor that comes after its target must be read as it was, so from a copy below the members.
    X, Y = joined(members, members)
    donors[donors > np.arange(len(trials))[:, None]] += size
    for batch in independent_batches(donors):
        _breed_all(X, Y, batch, donors, operators, draws, trials)
        values[batch] = search.evaluate(trials[batch])
        _replace_all(X, Y, batch, trials, values)
    members[0][:], members[1][:] = X[:size], Y[:size]


@loop
def _list_donors(draws: Floats, donors: Indices) -> None:
    for i in range(len(donors)):
        donors[i, 0], donors[i, 1], donors[i, 2] = _donors(i, draws)


@loop
def _breed_all(
    X: Floats,
    Y: Floats,
    batch: Indices,
    donors: Indices,
    operators: _Operators,
    draws: Floats,
    trials: Floats,
) -> None:
    for i in batch:
        _breed(X, Y, i, (donors[i, 0], donors[i, 1], donors[i, 2]), operators, draws[i], trials[i])


@loop
def _replace_all(X: Floats, Y: Floats, batch: Indices, trials: Floats, values: Floats) -> None:
    for i in batch:
        _replace(X[i], Y[i], trials[i], values[i])
