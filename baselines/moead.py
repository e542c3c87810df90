"""MOEA/D-DE (Li and Zhang 2009), as their C++ does it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.base.checks import check_choice, check_number, check_whole
from nsls.base.compiling import at, inline, loop
from nsls.base.rows import copy, pick
from nsls.baselines.variation import check_mutation, mutate, mutation_rate
from nsls.baselines.weights import lattice_weights, neighbourhoods, random_weights
from nsls.engine.algorithm import Algorithm
from nsls.engine.population import Population
from nsls.engine.repair import REPAIRS, repaired
from nsls.engine.search import Search
from nsls.problems.model import Model, evaluate
from nsls.selection.columns import HUGE

ZERO_WEIGHT = 1e-4
MAX_NEIGHBOURS = 1000
# A subproblem's draws: these, then one for each replacement.
POOL, FIRST_DONOR, SECOND_DONOR, FORCED, REPLACEMENTS = range(5)
# Its draws for each variable. The last is drawn only if crossover_rate is below 1.
REPAIR, MUTATION, CROSSOVER = 0, 1, -1


class Operators(NamedTuple):
    neighbour_probability: float
    scale_factor: float
    crossover_rate: float
    repair: int
    mutation_probability: float
    mutation_index: float


class Subproblems(NamedTuple):
    weights: Floats
    neighbours: Indices
    everyone: Indices
    ideal: Floats
    scores: Floats  # Each subproblem's value for its own solution.
    # Working memory.
    child: Floats
    values: Floats
    improved: Indices


@dataclass(frozen=True, kw_only=True)
class MOEADDE(Algorithm):
    """MOEA/D with differential evolution and Tchebycheff subproblems."""

    neighbours: int = 20  # Or the whole population, if that is smaller.
    neighbour_probability: float = 0.9
    replacements: int = 2
    scale_factor: float = 0.5
    crossover_rate: float = 1.0
    mutation_probability: float | None = None  # 1/n.
    mutation_index: float = 20.0
    repair: str = "redraw"
    weights: str = "lattice"  # Or "random".

    def _check(self) -> None:
        check_whole("neighbours", self.neighbours, 2, MAX_NEIGHBOURS)
        check_number("neighbour_probability", self.neighbour_probability, 0, 1)
        check_whole("replacements", self.replacements, 1, MAX_NEIGHBOURS)
        check_number("scale_factor", self.scale_factor, 0, 1000)
        check_number("crossover_rate", self.crossover_rate, 0, 1)
        check_mutation(self.mutation_probability, self.mutation_index)
        check_choice("repair", self.repair, REPAIRS)
        check_choice("weights", self.weights, ("lattice", "random"))

    def least_population(self, objectives: int) -> int:
        return max(2, objectives)  # Two donors, and a subproblem for each objective.

    def evolve(self, search: Search) -> Iterator[Population]:
        size, n, m, rng = self.population, len(search.lower), search.problem.objectives, search.rng
        X = search.first_points(size)
        Y = search.evaluate(X)
        lattice = self.weights == "lattice"
        weights = lattice_weights(size, m) if lattice else random_weights(size, m, rng)
        subproblems = Subproblems(
            np.where(weights == 0, ZERO_WEIGHT, weights),
            neighbourhoods(weights, min(self.neighbours, size)),
            np.arange(size),
            ideal=Y[Y[:, -1] == 0, :-1].min(axis=0, initial=HUGE).clip(-HUGE),
            scores=np.empty(size),
            child=np.empty(n),
            values=np.empty(m + 1),
            improved=np.empty(size, np.int64),
        )
        operators = Operators(
            self.neighbour_probability,
            self.scale_factor,
            self.crossover_rate,
            REPAIRS.index(self.repair),
            mutation_rate(self.mutation_probability, n),
            self.mutation_index,
        )
        bounds = search.bounds
        while True:
            yield X, Y
            order = rng.permutation(size)[: search.left]
            draws = rng.random((size, REPLACEMENTS + self.replacements))
            per_variable = rng.random((size, 2 if self.crossover_rate == 1 else 3, n))
            generation(
                search.model, X, Y, bounds, subproblems, operators, order, draws, per_variable
            )
            search.spent += len(order)


@inline
def _tchebycheff(subproblems: Subproblems, j: int, values: Floats) -> float:
    worst = 0.0
    for i, best in enumerate(subproblems.ideal):
        # The ideal point is finite, so an infinite objective makes no NaN.
        worst = max(worst, subproblems.weights[at(j), i] * (values[at(i)] - best))
    return worst


@inline
def _rescore(subproblems: Subproblems, Y: Floats) -> None:
    for j in range(len(Y)):
        subproblems.scores[j] = _tchebycheff(subproblems, j, Y[j])


@inline
def _replace(X: Floats, Y: Floats, subproblems: Subproblems, pool: Indices, draws: Floats) -> None:
    """Give the child to random ones of the subproblems that it improves, one per draw.

    That is the same as scanning the pool in random order, for fewer random numbers.
    """
    values, improved, scores = subproblems.values, subproblems.improved, subproblems.scores
    count, last = 0, at(len(values) - 1)
    for j in pool:
        better = _tchebycheff(subproblems, j, values) < scores[at(j)]
        improved[at(count)] = j
        count += better if values[last] == Y[at(j), last] else values[last] < Y[at(j), last]
    for turn in range(min(count, len(draws))):
        slot = pick(draws[turn], count - turn)
        j, improved[slot] = improved[slot], improved[count - turn - 1]
        copy(subproblems.child, X[j])
        copy(values, Y[j])
        scores[j] = _tchebycheff(subproblems, j, values)


@loop
def generation(
    model: Model,
    X: Floats,
    Y: Floats,
    bounds: Floats,
    subproblems: Subproblems,
    operators: Operators,
    order: Indices,
    draws: Floats,
    per_variable: Floats,
) -> None:
    """One child for each subproblem in `order`, in place."""
    child, values, ideal = subproblems.child, subproblems.values, subproblems.ideal
    _rescore(subproblems, Y)
    for i in order:
        draw = draws[i]
        local = draw[POOL] < operators.neighbour_probability
        pool = subproblems.neighbours[i] if local else subproblems.everyone
        first, second = pick(draw[FIRST_DONOR], len(pool)), pick(draw[SECOND_DONOR], len(pool) - 1)
        x, a, b = X[i], X[pool[first]], X[pool[second + (second >= first)]]
        forced = pick(draw[FORCED], len(x))
        for k in range(len(x)):
            crossed = per_variable[i, CROSSOVER, k] < operators.crossover_rate or k == forced
            value = x[k] + operators.scale_factor * (a[k] - b[k]) if crossed else x[k]
            child[k] = repaired(
                operators.repair, value, x[k], bounds[0, k], bounds[1, k],
                per_variable[i, REPAIR, k],
            )  # fmt: skip
        rate, index = operators.mutation_probability, operators.mutation_index
        mutate(child, bounds, rate, index, per_variable[i, MUTATION])
        evaluate(model, child, values)
        for objective in range(len(ideal)):
            if values[-1] == 0 and max(values[objective], -HUGE) < ideal[objective]:
                ideal[objective] = max(values[objective], -HUGE)
                _rescore(subproblems, Y)
        _replace(X, Y, subproblems, pool, draw[REPLACEMENTS:])
