"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.base.checks import check_choice, check_number
from nsls.baselines import variation
from nsls.compiled.arrays import copy, pick
from nsls.compiled.draws import Draws
from nsls.compiled.kernels import kernel, loop
from nsls.engine.algorithm import Algorithm
from nsls.engine.population import Population, taken
from nsls.engine.search import Search
from nsls.selection.ordering import columns_of, order_by
from nsls.selection.survival import crowding, leading_fronts


@dataclass(frozen=True, kw_only=True)
class NSGA2(Algorithm):
    """NSGA-II, with simulated binary crossover (SBX) and polynomial mutation.

    A generation costs N evaluations, in one batch.

    Parameters
    ----------
    population : int, default 100
        N.
    crossover_probability : float, default 0.9
        p_c, that a pair of parents is crossed.
    crossover_index : float, default 20
        η_c, the distribution index of SBX. A larger one keeps children nearer their parents.
    variable_probability : float, default 0.5
        That a variable of a crossed pair is crossed.
    swap_probability : float, default 0.5
        That the two children then exchange it.
    sbx : {"bounded", "clipped"}, default "bounded"
        Whether the distribution is fitted into the bounds, or ignores them and is clipped.
    mutation_probability : float, optional
        p_m, that a variable is mutated. By default 1/n, for n variables.
    mutation_index : float, default 20
        η_m, the distribution index of polynomial mutation. A larger one makes smaller steps.
    selection : {"crowding", "authors-crowding"}, default "crowding"
        Deb's crowding distance, or that of the NSLS authors' C++: raw gaps, and only each
        objective's minimum is infinite.
    tournament : {"crowding", "rank"}, default "crowding"
        What settles a tournament between equal ranks. With "rank", chance does.

    Examples
    --------
    >>> import nsls
    >>> zdt1 = nsls.problems.get("ZDT1")
    >>> algorithm = nsls.baselines.NSGA2(population=20, crossover_index=15)
    >>> nsls.minimize(zdt1, algorithm, generations=10, seed=1).evaluations
    220
    """

    crossover_probability: float = 0.9
    crossover_index: float = 20.0
    variable_probability: float = 0.5
    swap_probability: float = 0.5
    sbx: str = "bounded"
    mutation_probability: float | None = None
    mutation_index: float = 20.0
    selection: str = "crowding"
    tournament: str = "crowding"

    def _check(self) -> None:
        for name in ("crossover_probability", "variable_probability", "swap_probability"):
            check_number(name, getattr(self, name), 0, 1)
        check_number("crossover_index", self.crossover_index, 0, variation.MAX_INDEX)
        check_choice("sbx", self.sbx, ("bounded", "clipped"))
        check_choice("selection", self.selection, ("crowding", "authors-crowding"))
        check_choice("tournament", self.tournament, ("crowding", "rank"))
        variation.check_mutation(self.mutation_probability, self.mutation_index)

    def evolve(self, search: Search) -> Iterator[Population]:
        size, n = self.population, len(search.lower)
        pairs = (size + 1) // 2
        bounds, rng = search.bounds, search.rng
        crossover = variation.Crossover(
            self.crossover_probability,
            self.crossover_index,
            self.variable_probability,
            self.swap_probability,
            self.sbx == "bounded",
        )
        rate = variation.mutation_rate(self.mutation_probability, n)
        authors = self.selection == "authors-crowding"
        source = Draws(rng.bit_generator)
        tournament_draws = np.empty((2 * pairs, 2))
        crossover_draws = np.empty((pairs, 2 * n + 1))
        winners = np.empty(2 * pairs, np.int64)
        # Working memory of the tournaments and the mutation.
        deck, cells = np.empty(size, np.int64), np.arange(size * n)
        children = search.first_points(size)
        X, Y = np.empty((0, n)), np.empty((0, search.problem.objectives + 1))  # No parents yet.
        while True:
            values = search.evaluate(children)
            rows, ranks, distance = select(np.concatenate((Y, values)), size, authors)
            X, Y = taken((X, Y), (children, values), rows)
            yield X, Y
            if self.tournament == "rank":
                distance[:] = 0
            tournaments(ranks, distance, source.fill_uniform(tournament_draws), winners, deck)
            children = X.take(winners, axis=0)
            source.fill_uniform(crossover_draws)
            variation.cross_pairs(children, bounds, crossover, crossover_draws)
            mutation_draws = rng.random((rng.binomial(len(cells), rate), 2))
            variation.mutate_cells(children, bounds, self.mutation_index, mutation_draws, cells)
            children = children[: min(size, search.left)]


def select(Y: Floats, size: int, authors: bool) -> tuple[Indices, Indices, Floats]:
    """The surviving rows, and the rank and crowding distance of each."""
    rows, starts = leading_fronts(Y, size)
    columns, ranks = _columns_and_ranks(Y, rows, starts)
    distance = crowding(columns, ranks, starts, authors)
    if len(rows) > size:  # The last front keeps its least crowded.
        last = starts[-2]
        kept = order_by(-distance[last:])[: size - last]
        rows[last:size], distance[last:size] = rows[last:][kept], distance[last:][kept]
    return rows[:size], ranks[:size], distance[:size]


@kernel
def _columns_and_ranks(Y: Floats, rows: Indices, starts: Indices) -> tuple[Floats, Indices]:
    """The columns of the fronts, side by side, and the front of each point."""
    columns, ranks = np.empty((Y.shape[1] - 1, len(rows))), np.empty(len(rows), np.int64)
    for front in range(len(starts) - 1):
        start, end = starts[front], starts[front + 1]
        its_columns = columns_of(Y, rows[start:end])
        for i in range(len(columns)):
            copy(its_columns[i], columns[i, start:end])
        for j in range(start, end):
            ranks[j] = front
    return columns, ranks


@loop
def tournaments(
    ranks: Indices, distance: Floats, draws: Floats, winners: Indices, deck: Indices
) -> None:
    """One winner per row of draws. As in Deb's code, entrants come from shuffled decks."""
    size = len(ranks)
    for i in range(size):
        deck[i] = i
    top = 0
    for i in range(len(draws)):
        if top + 2 > size:
            top = 0
        for side in range(2):  # Deal two, by two steps of a Fisher-Yates shuffle.
            other = top + pick(draws[i, side], size - top)
            deck[top], deck[other] = deck[other], deck[top]
            top += 1
        a, b = deck[top - 2], deck[top - 1]
        if ranks[a] != ranks[b]:
            winners[i] = a if ranks[a] < ranks[b] else b
        else:  # The entrants' order is random, so a tie needs no coin.
            winners[i] = a if distance[a] >= distance[b] else b
