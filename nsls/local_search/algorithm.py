"""NSLS (Chen, Zeng, Lin and Zhang), with its four variants as settings.

In its local search, Section II-A, each member tries two neighbours in each variable. `sweep` is
`reference.local_search`, compiled. `sweep_in_batches` makes the same moves, but evaluates many
points at once, for vectorised functions and for workers.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.base.checks import check_choice, check_number, check_whole
from nsls.compiled.arrays import copy, independent_batches, pick
from nsls.compiled.draws import Draws
from nsls.compiled.kernels import at, inline, loop, unsigned
from nsls.compiled.model import Model, evaluate
from nsls.engine.algorithm import Algorithm
from nsls.engine.population import REPAIRS, Population, merge, repaired
from nsls.engine.search import Search
from nsls.problems.families import terms
from nsls.problems.families.terms import RIVAL, TERMS, VALUES
from nsls.selection.sorting import DOMINATED, DOMINATES, INCOMPARABLE, compare
from nsls.selection.survival import METHODS

# The uniform draws of each member and variable. The last is drawn only if a repair needs it.
U, V, COIN, REPAIR = 0, 1, 2, -1
# What takes x's place: x itself, w+ or w-. PLUS and MINUS are also the neighbours' rows in arrays.
KEEP, PLUS, MINUS = -1, 0, 1


@dataclass(frozen=True, kw_only=True)
class NSLS(Algorithm):
    """Nondominated sorting and local search, as Chen, Zeng, Lin and Zhang describe it.

    In a generation, each member x tries the neighbours x_k + c (u_k - v_k) and x_k - c (u_k - v_k)
    in each variable k, where u and v are random members and c is drawn from N(mu, sigma^2). That
    costs 2 n N evaluations for n variables. The best N of the old and the new members go on.
    `nsls.local_search.reference` has it all in plain Python.

    Parameters
    ----------
    population : int, default 100
        The paper's N.
    mu : float, default 0.5
        The paper's mu, the mean of c.
    sigma : float, default 0.1
        The paper's sigma, the standard deviation of c. NSLS-WN is ``mu=1, sigma=0``.
    neighbours : {2, 1}, default 2
        Both w+ and w-, or w+ alone, which is NSLS-S.
    selection : {"farthest", "crowding", "vicinity", "authors-crowding"}, default "farthest"
        How the front that does not fit is thinned: by the paper's farthest-candidate method, by
        crowding distance (NSLS-C), by the distances to the nearest neighbours (NSLS-V), or by
        crowding distance as the authors' C++ has it.
    donors : {"current", "old"}, default "current"
        Where u and v come from: the population as it is being updated, as the pseudocode says, or
        the old one, as the text does. With "old", each variable's neighbours are one batch.
    repair : {"clip", "redraw", "random"}, default "clip"
        A value beyond a bound becomes the bound, a random value between it and x_k, or one
        anywhere in the range. The paper does not say.

    Examples
    --------
    >>> import nsls
    >>> zdt1 = nsls.problems.get("ZDT1")
    >>> result = nsls.minimize(zdt1, nsls.NSLS(population=20), generations=50, seed=1)
    >>> result.F.shape, result.evaluations
    ((20, 2), 60020)
    >>> nsls_c = nsls.NSLS(selection="crowding")
    """

    few_generations: ClassVar[int] = 10

    mu: float = 0.5
    sigma: float = 0.1
    neighbours: int = 2
    selection: str = "farthest"
    donors: str = "current"
    repair: str = "clip"

    def _check(self) -> None:
        check_number("mu", self.mu, -1000, 1000)
        check_number("sigma", self.sigma, 0, 1000)
        check_whole("neighbours", self.neighbours, 1, 2)
        check_choice("selection", self.selection, METHODS)
        check_choice("donors", self.donors, ("current", "old"))
        check_choice("repair", self.repair, REPAIRS)

    def generation_cost(self, variables: int) -> int:
        return self.neighbours * variables * self.population

    def evaluates_batches(self) -> bool:
        return True

    def evolve(self, search: Search) -> Iterator[Population]:
        X = search.first_points(self.population)
        Y = search.evaluate(X)
        source = Draws(search.rng)
        c = np.empty(X.shape)
        draws = np.empty((3 if self.repair == "clip" else 4, *X.shape))  # Clipping needs no draw.
        moves = Moves(c, draws, search.bounds, REPAIRS.index(self.repair))
        trials = np.empty((self.neighbours, Y.shape[1]))
        old_donors = self.donors == "old"
        while True:
            yield X, Y
            source.normal(self.mu, self.sigma, c)
            source.uniform(draws)
            new = X.copy(), Y.copy()
            if search.batched or old_donors:
                sweep_in_batches(search, X, new, moves, self.neighbours, old_donors)
            else:
                search.spent += sweep(search.model, *new, moves, trials, search.left)
            X, Y = merge((X, Y), new, self.population, self.selection)


class Moves(NamedTuple):
    """What a generation's neighbours are made from, besides the population."""

    c: Floats  # The paper's c, by member and variable.
    draws: Floats  # By U, V, COIN or REPAIR, then by member and variable.
    bounds: Floats
    repair: int


@inline
def _neighbours(
    x_k: float, earlier: Floats, later: Floats, moves: Moves, i: int, k: int
) -> tuple[float, float]:
    """Equations 3 and 4: variable k of member i's w+ and w-.

    The random members u and v are read from `earlier` if they come before i, or else from `later`.
    """
    i, k = unsigned(i), unsigned(k)
    u, v = pick(moves.draws[U, i, k], len(later)), pick(moves.draws[V, i, k], len(later))
    u_k = earlier[u, k] if u < i else later[u, k]
    v_k = earlier[v, k] if v < i else later[v, k]
    step = moves.c[i, k] * (u_k - v_k)
    low, high, draw = moves.bounds[0, k], moves.bounds[1, k], moves.draws[REPAIR, i, k]
    return (
        repaired(moves.repair, x_k + step, x_k, low, high, draw),
        repaired(moves.repair, x_k - step, x_k, low, high, draw),
    )


@inline
def _replacement(plus: int, minus: int, coin: float) -> int:
    """The replacement strategy of Section II-A1, whose cases the paper numbers.

    `plus` and `minus` are how w+ and w- compare with x: DOMINATED < INCOMPARABLE < DOMINATES. One
    that was not tried counts as DOMINATED. With a test for each case, UF4 takes 15% longer.
    """
    if max(plus, minus) == DOMINATED:
        # Case 6: x dominates both, and stays.
        return KEEP
    if plus == minus:
        # Case 1: both dominate x. Case 3: both are incomparable with it.
        return PLUS if coin < 0.5 else MINUS
    # Case 2: only one dominates x. Cases 4 and 5: one is incomparable, and x dominates the other.
    return PLUS if plus > minus else MINUS


@inline
def _compare_objective(new: float, old: float) -> int:
    """`compare` for two solutions that differ in one objective at most."""
    if new < old:
        return DOMINATES
    return DOMINATED if new > old else INCOMPARABLE


@loop
def sweep(model: Model, X: Floats, Y: Floats, moves: Moves, trials: Floats, budget: int) -> int:
    """The local search, in place. Returns the evaluations that it spent.

    In ZDT, LZ07 and UF, each variable from `model.termwise_from` on enters only one term of one
    objective, so a neighbour costs only that term. All other neighbours are evaluated in full.
    `trials` is working memory, with a row of values for each neighbour.
    """
    n, neighbours = X.shape[1], len(trials)
    draws, memory = moves.draws, model.memory
    spent = 0
    for i in range(len(X)):
        x, y = X[i], Y[i]
        # The loop by terms does not look at the budget, so that must cover the whole member.
        by_terms_from = model.termwise_from if spent + neighbours * n <= budget else n

        # The variables whose neighbours are evaluated in full.
        for k in range(by_terms_from):
            if spent == budget:
                return spent
            if by_terms_from < n:  # The problem may then give up on a neighbour that x dominates.
                copy(y, memory[RIVAL])
            x_k = x[k]
            w = _neighbours(x_k, X, X, moves, i, k)
            tried = min(neighbours, budget - spent)
            for side in range(tried):
                x[k] = w[side]
                evaluate(model, x, trials[side])
            spent += tried
            plus = compare(trials[PLUS], y)
            minus = compare(trials[MINUS], y) if tried == 2 else DOMINATED
            choice = _replacement(plus, minus, draws[COIN, i, k])
            if choice == KEEP:
                x[k] = x_k
            else:
                x[k] = w[choice]
                copy(trials[choice], y)
        if by_terms_from == n:
            continue

        # The other variables: first the terms of x and of all its neighbours, then the moves.
        memory[RIVAL, 0] = np.inf  # No rival, so that x is evaluated to the end.
        evaluate(model, x, trials[PLUS])  # This leaves the terms of x in memory.
        layout = terms.layout_of(memory)
        for k in range(by_terms_from, n):
            w = _neighbours(x[k], X, X, moves, i, k)
            memory[VALUES + PLUS, k], memory[VALUES + MINUS, k] = w
            memory[TERMS + MINUS, k] = np.inf  # It stays so if only w+ is tried.
        for side in range(neighbours):
            terms.find_terms(layout, memory, n, side)
        for k in range(by_terms_from, n):
            if memory[TERMS + PLUS, k] == np.inf and memory[TERMS + MINUS, k] == np.inf:
                continue  # Case 6: an infinite term marks a neighbour that x is sure to dominate.
            j, f_plus, f_minus = terms.try_terms(layout, memory, n, k)
            plus, minus = _compare_objective(f_plus, y[j]), _compare_objective(f_minus, y[j])
            choice = _replacement(plus, minus, draws[COIN, i, k])
            if choice != KEEP:
                x[k] = memory[at(VALUES + choice), k]
                y[j] = f_plus if choice == PLUS else f_minus
                terms.keep_term(layout, memory, k, choice)
        spent += neighbours * (n - by_terms_from)
    return spent


def sweep_in_batches(
    search: Search, old: Floats, new: Population, moves: Moves, neighbours: int, old_donors: bool
) -> None:
    """What `sweep` does to `new`, or the same with donors from the `old` points.

    Step i n + k tries variable k of member i. It has to wait only for the member's previous
    variable, and for the same variable of those donors that come before the member.
    """
    X, Y = new
    size, n = X.shape
    steps = np.arange(size * n).reshape(size, n)
    half_step = None  # The step, if any, at which the budget ends between w+ and w-.
    if old_donors:
        batches = list(np.ascontiguousarray(steps.T))  # One for each variable.
    else:
        previous = np.where(steps % n > 0, steps - 1, steps)  # To need itself is to need nothing.
        u, v = (moves.draws[[U, V]] * size).astype(np.int64)
        needs = np.stack([previous, u * n + np.arange(n), v * n + np.arange(n)], axis=-1)
        # The budget ends at the same neighbour as in `sweep`.
        affordable, left_over = divmod(search.left, neighbours)
        if left_over:
            half_step = affordable
            affordable += 1
        batches = independent_batches(needs.reshape(-1, 3)[:affordable])
    earlier = old if old_donors else X
    for batch in batches:
        if search.left == 0:
            return
        points = np.empty((neighbours * len(batch), n))
        _propose(X, earlier, old, moves, batch, points)
        wanted = points[:-1] if batch[-1] == half_step else points
        _accept(X, Y, moves.draws, batch, points, search.evaluate(wanted[: search.left]))


@loop
def _propose(
    X: Floats, earlier: Floats, later: Floats, moves: Moves, batch: Indices, points: Floats
) -> None:
    """Write each step's neighbours into `points`."""
    n, neighbours = X.shape[1], len(points) // len(batch)
    for turn, step in enumerate(batch):
        i, k = step // n, step % n
        w = _neighbours(X[i, k], earlier, later, moves, i, k)
        for side in range(neighbours):
            row = neighbours * turn + side
            copy(X[i], points[row])
            points[row, k] = w[side]


@loop
def _accept(
    X: Floats, Y: Floats, draws: Floats, batch: Indices, points: Floats, trials: Floats
) -> None:
    """Apply the replacement strategy. `trials` has the values of the points that were evaluated."""
    n, neighbours = X.shape[1], len(points) // len(batch)
    for row in range(0, len(trials), neighbours):
        step = batch[row // neighbours]
        i, k = step // n, step % n
        tried = min(neighbours, len(trials) - row)
        plus = compare(trials[row + PLUS], Y[i])
        minus = compare(trials[row + MINUS], Y[i]) if tried == 2 else DOMINATED
        choice = _replacement(plus, minus, draws[COIN, i, k])
        if choice != KEEP:
            X[i, k] = points[row + choice, k]
            copy(trials[row + choice], Y[i])
