"""MOEA/D-DE (Li and Zhang 2009), as their C++ does it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from math import comb
from typing import Any, NamedTuple, Self

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.base.checks import check_choice, check_number, check_switch, check_whole
from nsls.baselines.variation import check_mutation, mutate, mutation_rate
from nsls.compiled.arrays import copy, pick
from nsls.compiled.draws import Draws
from nsls.compiled.kernels import at, inline, loop, unsigned
from nsls.compiled.model import Model, evaluate
from nsls.engine.algorithm import Algorithm, Members
from nsls.engine.population import REPAIRS, Population, repaired
from nsls.engine.search import Search
from nsls.selection.ordering import HUGE
from nsls.selection.survival import by_farthest

ZERO_WEIGHT = 1e-4  # What a weight of zero counts as.
MAX_NEIGHBOURS = 1000
SAME_POINT = 1e-10  # Members whose values are this close are duplicates.

# A subproblem's draws: these, then one for each replacement.
POOL, FIRST_DONOR, SECOND_DONOR, FORCED, REPLACEMENTS = range(5)
# Its draws for each variable. The last is drawn only if crossover_rate is below 1.
REPAIR, MUTATION, CROSSOVER = 0, 1, -1

Gaps = tuple[float, float, float, float]


class _Operators(NamedTuple):
    neighbour_probability: float
    scale_factor: float
    crossover_rate: float
    repair: int
    mutation_probability: float
    mutation_index: float
    bounds: Floats


class _Subproblems(NamedTuple):
    weights: Floats  # A row for each objective.
    neighbours: Indices
    everyone: Indices
    ideal: Floats  # The least value of each objective among the feasible points so far.
    scores: Floats  # Each subproblem's value for its own solution.
    violations: Floats  # Of those solutions.
    # Working memory: a child, its values, and the subproblems that it improves.
    child: Floats
    values: Floats
    improved: Indices


@dataclass(frozen=True, kw_only=True)
class MOEADDE(Algorithm):
    """MOEA/D with differential evolution and Tchebycheff subproblems (Li and Zhang 2009).

    A generation costs N evaluations, one at a time: each child may be a parent of the next.

    Parameters
    ----------
    population : int, default 100
        N, the number of subproblems.
    neighbours : int, default 20
        Li and Zhang's T, the size of a neighbourhood. At most the whole population is used.
    neighbour_probability : float, default 0.9
        δ, that a child's parents and rivals come from its neighbourhood, and not from all.
    replacements : int, default 2
        n_r, the most members that one child replaces.
    scale_factor : float, default 0.5
        F, the factor of the difference between two members.
    crossover_rate : float, default 1
        CR, the probability that a variable gains that difference. One always does.
    mutation_probability : float, optional
        p_m, that a variable is mutated. By default 1/n, for n variables.
    mutation_index : float, default 20
        η_m, the distribution index of polynomial mutation. A larger one makes smaller steps.
    repair : {"redraw", "clip", "random"}, default "redraw"
        A value beyond a bound becomes a random value between it and the parent's, the bound, or
        one anywhere in the range.
    weights : {"lattice", "random", "floored-random"}, default "lattice"
        The weight vectors λ: a simplex lattice, thinned to N if need be, or with three objectives
        or more the corners and random ones. A zero weight counts as 1e-4, and with
        "floored-random" so does any smaller one.
    normalize : bool, default False
        Divide each objective by its range in the population. Use it for unlike units.
    count_start : bool, default False
        Count the first population as a generation.
    duplicates : bool, default True
        Keep equal members in the result.

    Examples
    --------
    >>> import nsls
    >>> zdt1 = nsls.problems.get("ZDT1")
    >>> algorithm = nsls.baselines.MOEADDE(population=20, neighbours=5)
    >>> nsls.minimize(zdt1, algorithm, generations=10, seed=1).evaluations
    220
    """

    neighbours: int = 20
    neighbour_probability: float = 0.9
    replacements: int = 2
    scale_factor: float = 0.5
    crossover_rate: float = 1.0
    mutation_probability: float | None = None
    mutation_index: float = 20.0
    repair: str = "redraw"
    weights: str = "lattice"
    normalize: bool = False
    count_start: bool = False
    duplicates: bool = True

    @classmethod
    def moea_framework(cls, population: int = 100, **changes: Any) -> Self:
        """The settings that version 1.17 of the MOEA Framework has by default.

        Parameters
        ----------
        population : int, default 100
            N. The neighbourhood is N/10, and a child replaces N/100 members, at least one.
        **changes
            Settings that are to differ.

        Returns
        -------
        MOEADDE

        Examples
        --------
        >>> algorithm = MOEADDE.moea_framework(300)
        >>> algorithm.neighbours, algorithm.replacements, algorithm.crossover_rate
        (30, 3, 0.1)
        """
        check_whole("population", population, 2)
        settings: dict[str, Any] = {
            "neighbours": min(max(2, population // 10), MAX_NEIGHBOURS),
            "replacements": max(1, population // 100),
            "crossover_rate": 0.1,
            "repair": "clip",
            "weights": "floored-random",
            "count_start": True,
            "duplicates": False,
        }
        return cls(population, **settings | changes)

    def _check(self) -> None:
        check_whole("neighbours", self.neighbours, 2, MAX_NEIGHBOURS)
        check_number("neighbour_probability", self.neighbour_probability, 0, 1)
        check_whole("replacements", self.replacements, 1, MAX_NEIGHBOURS)
        check_number("scale_factor", self.scale_factor, 0, 1000)
        check_number("crossover_rate", self.crossover_rate, 0, 1)
        check_mutation(self.mutation_probability, self.mutation_index)
        check_choice("repair", self.repair, REPAIRS)
        check_choice("weights", self.weights, ("lattice", "random", "floored-random"))
        for name in ("normalize", "count_start", "duplicates"):
            check_switch(name, getattr(self, name))

    def least_population(self, objectives: int) -> int:
        return max(2, objectives)  # Two donors, and a subproblem for each objective.

    def evaluates_batches(self) -> bool:
        return False

    def evolve(self, search: Search) -> Iterator[Population | Members]:
        size, n, m, rng = self.population, len(search.lower), search.problem.objectives, search.rng
        X = search.first_points(size)
        Y = search.evaluate(X)
        if self.weights == "lattice" or m <= 2:
            weights = lattice_weights(size, m)
        else:  # The corners, then uniform vectors scaled to sum to 1.
            others = rng.random((size - m, m))
            weights = np.vstack([np.eye(m), others / others.sum(axis=1, keepdims=True)])
        is_zero = weights < ZERO_WEIGHT if self.weights == "floored-random" else weights == 0
        unscaled = np.where(is_zero, ZERO_WEIGHT, weights)
        extent = np.ones(m)
        subproblems = _Subproblems(
            unscaled.T.copy(),
            neighbourhoods(weights, min(self.neighbours, size)),
            np.arange(size),
            ideal=Y[Y[:, -1] == 0, :-1].min(axis=0, initial=HUGE).clip(-HUGE),
            scores=np.empty(size),
            violations=np.empty(size),
            child=np.empty(n),
            values=np.empty(m + 1),
            improved=np.empty(size, np.int64),
        )
        operators = _Operators(
            self.neighbour_probability,
            self.scale_factor,
            self.crossover_rate,
            REPAIRS.index(self.repair),
            mutation_rate(self.mutation_probability, n),
            self.mutation_index,
            search.bounds,
        )
        source = Draws(rng.bit_generator)
        draws = np.empty((size, REPLACEMENTS + self.replacements))
        per_variable = np.empty((size, 2 if self.crossover_rate == 1 else 3, n))
        # X and Y change in place. Duplicates are dropped only when the members are asked for.
        members = (X, Y) if self.duplicates else partial(_distinct, X, Y)
        if self.count_start:
            yield members
        while True:
            yield members
            if self.normalize:
                extent = _extent(Y, subproblems.ideal, extent)
                subproblems.weights[:] = (unscaled / extent).T
            order = rng.permutation(size)[: search.left]
            source.fill_uniform(draws)
            source.fill_uniform(per_variable)
            _generation(search.model, X, Y, subproblems, operators, order, draws, per_variable)
            search.spent += len(order)


def lattice_weights(size: int, objectives: int) -> Floats:
    """The simplex lattice of `size` points, or the next larger thinned to that, corners kept."""
    if objectives == 1:
        return np.ones((size, 1))
    steps = 1
    while comb(steps + objectives - 1, objectives - 1) < size:
        steps += 1
    # Stars and bars: each way to put m - 1 bars among the steps divides them into m weights.
    slots = steps + objectives - 1
    bars = np.array(list(combinations(range(slots), objectives - 1)))
    lattice = (np.diff(bars, prepend=-1, append=slots) - 1) / steps
    if len(lattice) == size:
        return lattice
    corners = np.flatnonzero(lattice.max(axis=1) == 1)
    return lattice[np.sort(by_farthest(np.ascontiguousarray(lattice.T), size, start=corners))]


def neighbourhoods(weights: Floats, count: int) -> Indices:
    """The `count` nearest weight vectors of each, itself included."""
    from scipy.spatial import KDTree

    return np.ascontiguousarray(KDTree(weights).query(weights, count)[1], dtype=np.int64)


def _extent(Y: Floats, ideal: Floats, before: Floats) -> Floats:
    """From the ideal point to the worst feasible values (Zhang and Li 2007), where that is > 0."""
    F = Y[Y[:, -1] == 0, :-1]
    extent = F.max(axis=0, where=F < HUGE, initial=-HUGE) - ideal
    return np.where(extent > 1 / HUGE, extent, before)


def _distinct(X: Floats, Y: Floats) -> Population:
    """Without the members whose values lie within SAME_POINT of an earlier one's."""
    from scipy.spatial import KDTree

    pairs = KDTree(Y.clip(-HUGE, HUGE)).query_pairs(SAME_POINT, output_type="ndarray")
    return np.delete(X, pairs[:, 1], axis=0), np.delete(Y, pairs[:, 1], axis=0)


@loop
def _generation(
    model: Model,
    X: Floats,
    Y: Floats,
    subproblems: _Subproblems,
    operators: _Operators,
    order: Indices,
    draws: Floats,
    per_variable: Floats,
) -> None:
    """One child for each subproblem in `order`, in place."""
    child, values, ideal = subproblems.child, subproblems.values, subproblems.ideal
    bounds, rate, index = operators.bounds, operators.mutation_probability, operators.mutation_index
    _rescore(subproblems, Y)
    for i in order:
        draw = draws[i]
        local = draw[POOL] < operators.neighbour_probability
        pool = subproblems.neighbours[i] if local else subproblems.everyone
        first = pick(draw[FIRST_DONOR], len(pool))
        second = pick(draw[SECOND_DONOR], len(pool) - 1)
        if second >= first:  # The donors are distinct.
            second += 1
        x, a, b = X[i], X[pool[first]], X[pool[second]]
        forced = pick(draw[FORCED], len(x))
        for k in range(len(x)):
            crossed = per_variable[i, CROSSOVER, k] < operators.crossover_rate or k == forced
            value = x[k] + operators.scale_factor * (a[k] - b[k]) if crossed else x[k]
            low, high, repair_draw = bounds[0, k], bounds[1, k], per_variable[i, REPAIR, k]
            child[k] = repaired(operators.repair, value, x[k], low, high, repair_draw)
        mutate(child, bounds, rate, index, per_variable[i, MUTATION])
        evaluate(model, child, values)
        for objective in range(len(ideal)):
            finite = max(values[objective], -HUGE)
            if values[-1] == 0 and finite < ideal[objective]:
                ideal[objective] = finite
                _rescore(subproblems, Y)
        if local or _may_improve_any(subproblems):
            _replace(X, Y, subproblems, pool, draw[REPLACEMENTS:])


@inline
def _may_improve_any(subproblems: _Subproblems) -> bool:
    """This loop is vectorised, and spares most children a scan of the whole population."""
    gaps, count = _gaps(subproblems), 0
    for j in range(len(subproblems.scores)):
        if _may_improve(subproblems, unsigned(j), gaps):
            count += 1
    return count > 0


@inline
def _gaps(subproblems: _Subproblems) -> Gaps:
    """From the ideal point to the child in the first, middle and last objective; its violation."""
    values, ideal = subproblems.values, subproblems.ideal
    b, c = len(ideal) // 2, len(ideal) - 1
    return values[0] - ideal[0], values[b] - ideal[b], values[c] - ideal[c], values[c + 1]


@inline
def _may_improve(subproblems: _Subproblems, j: int, gaps: Gaps) -> bool:
    """Three objectives give a lower bound of `_tchebycheff` without a loop. It rules out most."""
    weights = subproblems.weights
    b, c = at(len(weights) // 2), at(len(weights) - 1)
    bound = max(weights[0, j] * gaps[0], weights[b, j] * gaps[1], weights[c, j] * gaps[2])
    return (bound < subproblems.scores[j]) | (gaps[3] < subproblems.violations[j])


@inline
def _replace(X: Floats, Y: Floats, subproblems: _Subproblems, pool: Indices, draws: Floats) -> None:
    """Give the child to random ones of the subproblems that it improves, one per draw.

    That is the same as scanning the pool in random order, for fewer random numbers.
    """
    values, improved, scores = subproblems.values, subproblems.improved, subproblems.scores
    violation, violations, gaps = values[-1], subproblems.violations, _gaps(subproblems)
    count = 0
    for member in pool:
        j = unsigned(member)
        if not _may_improve(subproblems, j, gaps):
            continue
        if violation == violations[j]:
            improves = _tchebycheff(subproblems, member, values) < scores[j]
        else:
            improves = violation < violations[j]
        if improves:
            improved[at(count)] = member
            count += 1
    for turn in range(min(count, len(draws))):
        slot = pick(draws[turn], count - turn)
        member = improved[slot]
        improved[slot] = improved[count - turn - 1]  # So that none is drawn twice.
        copy(subproblems.child, X[member])
        copy(values, Y[member])
        scores[member], violations[member] = _tchebycheff(subproblems, member, values), violation


@inline
def _rescore(subproblems: _Subproblems, Y: Floats) -> None:
    for j in range(len(Y)):
        subproblems.scores[j] = _tchebycheff(subproblems, j, Y[j])
        subproblems.violations[j] = Y[j, -1]


@inline
def _tchebycheff(subproblems: _Subproblems, j: int, values: Floats) -> float:
    """Subproblem j's value: the largest weighted distance of an objective from the ideal point."""
    worst = 0.0
    for i, best in enumerate(subproblems.ideal):
        # The ideal point is finite, so an infinite objective makes no NaN.
        worst = max(worst, subproblems.weights[i, at(j)] * (values[at(i)] - best))
    return worst
