"""MODEA (Ali, Siarry and Pant 2012). Its paper was not at hand: see docs/method.md."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.base.checks import check_choice, check_number
from nsls.compiled.arrays import independent_batches, pick
from nsls.compiled.draws import Draws
from nsls.compiled.kernels import at, inline, loop
from nsls.compiled.model import Model, evaluate
from nsls.engine.algorithm import Algorithm
from nsls.engine.population import REPAIRS, Population, joined, merge, repaired
from nsls.engine.search import Search
from nsls.selection.sorting import DOMINATES, compare

# A target's draws: three for its donors, one for the variable that is always crossed, and then one
# for each variable.
FORCED, CROSSOVER = 3, 4


class _Breeding(NamedTuple):
    """What a generation's trials are made from, besides the population."""

    scale_factor: float
    crossover_rate: float
    repair: int
    bounds: Floats
    draws: Floats  # A row for each target.
    donors: Indices  # Three for each target.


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

    def evolve(self, search: Search) -> Iterator[Population]:
        size = self.population
        X = search.first_points(size)
        Y = search.evaluate(X)
        opposites = (search.lower + search.upper - X).clip(search.lower, search.upper)
        second = opposites, search.evaluate(opposites)
        source = Draws(search.rng.bit_generator)
        draws = np.empty((size, CROSSOVER + X.shape[1]))
        donors = np.empty((size, 3), np.int64)
        repair, bounds = REPAIRS.index(self.repair), search.bounds
        breeding = _Breeding(self.scale_factor, self.crossover_rate, repair, bounds, draws, donors)
        trials, values = np.empty_like(X), np.empty_like(Y)
        while True:
            X, Y = merge((X, Y), second, size, self.selection)
            yield X, Y
            count = min(size, search.left)
            second = trials[:count], values[:count]
            _pick_donors(source.fill_uniform(draws), donors)
            if search.batched:
                _generation_in_batches(search, (X, Y), second, breeding)
            else:
                _generation(search.model, (X, Y), second, breeding)
                search.spent += count


@loop
def _pick_donors(draws: Floats, donors: Indices) -> None:
    """Three distinct members other than each target, drawn as offsets from the one after it."""
    size = len(draws)
    for i in range(size):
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
        donors[i, 0] = at(i + 1 + a) % at(size)
        donors[i, 1] = at(i + 1 + b) % at(size)
        donors[i, 2] = at(i + 1 + c) % at(size)


@loop
def _generation(model: Model, members: Population, second: Population, breeding: _Breeding) -> None:
    """One trial per row of the second population, which takes the loser of trial and target."""
    X, Y = members
    trials, values = second
    for i in range(len(trials)):
        _breed(X, Y, i, breeding, trials[i])
        evaluate(model, trials[i], values[i])
        _replace(X[i], Y[i], trials[i], values[i])


@inline
def _breed(X: Floats, Y: Floats, i: int, breeding: _Breeding, trial: Floats) -> None:
    """Cross target i with a mutant, whose base vector is the best of the donors."""
    scale_factor, crossover_rate, repair, bounds, draws, donors = breeding
    base, a, b = donors[i, 0], donors[i, 1], donors[i, 2]
    if compare(Y[a], Y[base]) == DOMINATES:
        base, a = a, base
    if compare(Y[b], Y[base]) == DOMINATES:
        base, b = b, base
    forced = pick(draws[i, FORCED], len(trial))
    # The mutant is worked out for every variable, crossed or not, and `|` stands for `or`. That
    # leaves no branch to mispredict. With one, a run takes a quarter longer.
    for k in range(len(trial)):
        draw = draws[i, CROSSOVER + k]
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
    search: Search, members: Population, second: Population, breeding: _Breeding
) -> None:
    """What `_generation` does. A trial waits only for those of its donors that come earlier."""
    donors = breeding.donors
    size = len(donors)
    trials, values = second
    # A donor that comes after its target must be read as it was, so from a copy below the members.
    X, Y = joined(members, members)
    donors[donors > np.arange(size)[:, None]] += size
    for batch in independent_batches(donors[: len(trials)]):
        _breed_all(X, Y, batch, breeding, trials)
        values[batch] = search.evaluate(trials[batch])
        _replace_all(X, Y, batch, trials, values)
    members[0][:], members[1][:] = X[:size], Y[:size]


@loop
def _breed_all(X: Floats, Y: Floats, batch: Indices, breeding: _Breeding, trials: Floats) -> None:
    for i in batch:
        _breed(X, Y, i, breeding, trials[i])


@loop
def _replace_all(X: Floats, Y: Floats, batch: Indices, trials: Floats, values: Floats) -> None:
    for i in batch:
        _replace(X[i], Y[i], trials[i], values[i])
