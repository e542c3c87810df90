"""The local search of Section II-A: each member tries two neighbours in each variable.

`sweep` is `reference.local_search`, compiled. The other two make the same moves. `sweep_by_terms`
spares ZDT, LZ07 and UF most evaluations. `sweep_in_batches` evaluates many points at once, for
vectorised functions and for workers.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.compiled.arrays import copy, independent_batches, pick
from nsls.compiled.kernels import at, inline, loop, signed, unsigned
from nsls.compiled.model import Model, evaluate, native_address
from nsls.engine.population import Population, repaired
from nsls.engine.search import Search
from nsls.problems.families.classic import Benchmark
from nsls.problems.families.terms import FACTORS, POINTS, SUMS, TERMS, add_up
from nsls.selection.sorting import DOMINATED, DOMINATES, INCOMPARABLE, compare

# The uniform draws of each member and variable. The last is drawn only if a repair needs it.
U, V, COIN, REPAIR = 0, 1, 2, -1
# What takes x's place: w+, w- or x itself. These are also their rows in a problem's memory.
PLUS, MINUS, KEEP = range(3)
TOO_CLOSE = 3  # In place of one of those, where the terms alone do not tell.
LARGEST_TERM = 70  # In size, of any problem within its bounds. UF10 comes closest.


class Moves(NamedTuple):
    """What a generation's neighbours are made from, besides the population."""

    c: Floats  # The paper's c, by member and variable.
    draws: Floats  # By U, V, COIN or REPAIR, then by member and variable.
    bounds: Floats
    repair: int


def local_search(
    search: Search, moves: Moves, neighbours: int, old_donors: bool
) -> Callable[[Floats, Floats], Population]:
    """A function that gives a moved copy of a population, by the quickest sweep for the problem."""
    in_batches = search.batched or old_donors
    by_terms = None if in_batches else _by_terms(search)
    trials = np.empty((neighbours, search.problem.objectives + 1))
    member_cost = neighbours * len(search.lower)

    def moved(X: Floats, Y: Floats) -> Population:
        new, done = (X.copy(), Y.copy()), 0
        if in_batches:
            sweep_in_batches(search, X, new, moves, neighbours, old_donors)
            return new
        if by_terms:  # For as many whole members as the budget covers.
            done = min(len(X), search.left // member_cost)
            sweep_by_terms(search.model, *new, moves, trials, by_terms, done)
            search.spent += done * member_cost
        if done < len(X):
            search.spent += sweep(search.model, *new, moves, trials, done, search.left)
        return new

    return moved


@inline
def _difference(earlier: Floats, later: Floats, draws: Floats, i: int, k: int) -> float:
    """u_k - v_k for member i. A random member is read from `earlier` if it comes before i."""
    i, k = unsigned(i), unsigned(k)
    u, v = pick(draws[U, i, k], len(later)), pick(draws[V, i, k], len(later))
    u_k = earlier[u, k] if u < i else later[u, k]
    v_k = earlier[v, k] if v < i else later[v, k]
    return u_k - v_k


@inline
def _neighbours(x_k: float, difference: float, moves: Moves, i: int, k: int) -> tuple[float, float]:
    """Equations 3 and 4: variable k of member i's w+ and w-."""
    i, k = unsigned(i), unsigned(k)
    step = moves.c[i, k] * difference
    low, high, draw = moves.bounds[0, k], moves.bounds[1, k], moves.draws[REPAIR, i, k]
    return (
        repaired(moves.repair, x_k + step, x_k, low, high, draw),
        repaired(moves.repair, x_k - step, x_k, low, high, draw),
    )


@inline
def _replacement(plus: int, minus: int, coin: float) -> int:
    """The replacement strategy of Section II-A1, whose cases the paper numbers.

    `plus` and `minus` are how w+ and w- compare with x: DOMINATED < INCOMPARABLE < DOMINATES. One
    that was not tried counts as DOMINATED.
    """
    if max(plus, minus) == DOMINATED:
        # Case 6: x dominates both, and stays.
        return KEEP
    if plus == minus:
        # Case 1: both dominate x. Case 3: both are incomparable with it.
        return PLUS if coin < 0.5 else MINUS
    # Case 2: only one dominates x. Cases 4 and 5: one is incomparable, and x dominates the other.
    return PLUS if plus > minus else MINUS


@loop
def sweep(
    model: Model, X: Floats, Y: Floats, moves: Moves, trials: Floats, start: int, budget: int
) -> int:
    """Move the members from `start` on, in place. Returns the evaluations that it spent.

    `trials` is working memory, with a row of values for each neighbour.
    """
    spent = 0
    for i in range(start, len(X)):
        for k in range(X.shape[1]):
            if spent == budget:
                return spent
            tried = min(len(trials), budget - spent)
            _move(model, X, Y, moves, i, k, trials[:tried])
            spent += tried
    return spent


@inline
def _move(model: Model, X: Floats, Y: Floats, moves: Moves, i: int, k: int, trials: Floats) -> None:
    """Member i's move in variable k. It evaluates one neighbour for each row of `trials`."""
    x, y, x_k = X[i], Y[i], X[i, k]
    w = _neighbours(x_k, _difference(X, X, moves.draws, i, k), moves, i, k)
    for side in range(len(trials)):
        x[k] = w[side]
        evaluate(model, x, trials[side])
    minus = compare(trials[MINUS], y) if len(trials) == 2 else DOMINATED
    choice = _replacement(compare(trials[PLUS], y), minus, moves.draws[COIN, i, k])
    if choice == KEEP:
        x[k] = x_k
    else:
        x[k] = w[choice]
        copy(trials[choice], y)


class ByTerms(NamedTuple):
    """What `sweep_by_terms` needs besides the problem's model, whose memory `for_three` shares."""

    for_three: Model
    sets: int
    has_product: bool
    set_of: Indices  # Each variable's index set.
    # Working memory.
    values: Floats  # Those of w+, w- and x, end to end.
    differences: Floats
    later: Floats  # For each variable, the product of the later factors in its set.
    choices: Indices


def _by_terms(search: Search) -> ByTerms | None:
    """None unless kernels can reach the problem's terms."""
    problem, model, n = search.problem, search.model, len(search.lower)
    if not isinstance(problem, Benchmark) or model.termwise_from == n:
        return None
    formula = problem._formula
    for_three = model._replace(native=native_address(formula.for_three))
    sets, set_of = len(formula.starts), np.zeros(n, np.int64)
    for which, j in enumerate(formula.starts):
        set_of[j - 1 :: sets] = which
    memory = np.empty(3 * (problem.objectives + 1)), np.empty(n), np.ones(n), np.empty(n, np.int64)
    return ByTerms(for_three, sets, formula.has_product, set_of, *memory)


@loop
def sweep_by_terms(
    model: Model, X: Floats, Y: Floats, moves: Moves, trials: Floats, by_terms: ByTerms, count: int
) -> None:
    """Move the first `count` members, where each variable after the positions adds one term.

    A neighbour with a lower term dominates x, and one with a higher term is dominated. But
    rounding may hide a small difference from a full evaluation, so then the terms are added up.
    """
    n, first, memory = X.shape[1], model.termwise_from, model.memory
    differences, later, choices = by_terms.differences, by_terms.later, by_terms.choices
    variables, has_minus = range(unsigned(first), unsigned(n)), len(trials) == 2
    t, p = memory[TERMS + KEEP], memory[FACTORS + KEEP]
    for i in range(count):
        x, y, coins = X[i], Y[i], moves.draws[COIN, i]
        for k in range(first):
            _move(model, X, Y, moves, i, k, trials)
        # A term depends only on the positions and its own variable, so all can be found at once.
        for k in variables:
            differences[k] = _difference(X, X, moves.draws, i, signed(k))
        for k in variables:  # As a loop of its own, this is vectorised.
            memory[POINTS + KEEP, k] = x[k]
            w = _neighbours(x[k], differences[k], moves, i, signed(k))
            memory[POINTS + PLUS, k], memory[POINTS + MINUS, k] = w
        evaluate(by_terms.for_three, x, y[:0])

        if by_terms.has_product:  # Its two sets take the variables in turn.
            for k in range(n - 3, first - 1, -1):
                later[at(k)] = p[at(k + 2)] * later[at(k + 2)]
            earlier = earlier_of_next = 1.0  # The product so far, in k's set and in the other.
            for k in variables:
                choice = _choice_by_term(memory, n, k, earlier * later[k], has_minus, coins[k])
                if choice == TOO_CLOSE:
                    choice = _choice_by_sums(by_terms, x, k, has_minus, coins[k])
                x[k], t[k] = memory[at(POINTS + choice), k], memory[at(TERMS + choice), k]
                p[k] = memory[at(FACTORS + choice), k]
                earlier, earlier_of_next = earlier_of_next, earlier * p[k]
        else:
            for k in variables:  # No choice depends on another, so this loop is vectorised.
                choices[k] = _choice_by_term(memory, n, k, 0.0, has_minus, coins[k])
            for k in variables:
                choice = choices[k]
                if choice == TOO_CLOSE:
                    choice = _choice_by_sums(by_terms, x, k, has_minus, coins[k])
                x[k], t[k] = memory[at(POINTS + choice), k], memory[at(TERMS + choice), k]
        for which in range(by_terms.sets):
            add_up(memory, signed(KEEP), which, n, by_terms.sets, by_terms.has_product)
        evaluate(by_terms.for_three, x, by_terms.values)
        copy(by_terms.values[KEEP * len(y) :], y)


@inline
def _choice_by_term(
    memory: Floats, n: int, k: int, others: float, has_minus: bool, coin: float
) -> int:
    """The replacement in variable k, or TOO_CLOSE. `others` is the rest of its product, if any."""
    plus, plus_is_close = _verdict(memory, n, k, PLUS, others)
    minus, minus_is_close = _verdict(memory, n, k, MINUS, others)
    if plus_is_close | (has_minus & minus_is_close):  # With `or` and `and` it is not vectorised.
        return TOO_CLOSE
    return _replacement(plus, minus if has_minus else DOMINATED, coin)


@inline
def _verdict(memory: Floats, n: int, k: int, side: int, others: float) -> tuple[int, bool]:
    """How a neighbour compares with x by its term, and whether rounding could make that wrong."""
    term_rise = memory[at(TERMS + side), k] - memory[TERMS + KEEP, k]
    factor_rise = memory[at(FACTORS + side), k] - memory[FACTORS + KEEP, k]
    rise = term_rise - others * factor_rise / 2  # Each product comes as 4 sum - 2 product.
    # Each of up to n additions rounds a sum of up to n terms. The 100 covers the objective's steps.
    margin = 2.0**-53 * LARGEST_TERM * n * (n + 100)
    is_close = (abs(rise) <= margin) & ((term_rise != 0) | (factor_rise != 0))
    if rise == 0:
        return INCOMPARABLE, is_close
    return DOMINATES if rise < 0 else DOMINATED, is_close


@inline
def _choice_by_sums(by_terms: ByTerms, x: Floats, k: int, has_minus: bool, coin: float) -> int:
    """The replacement in variable k, by the values that full evaluations would give."""
    for_three, values, width = by_terms.for_three, by_terms.values, len(by_terms.values) // 3
    memory = for_three.memory
    t = memory[TERMS + PLUS, k], memory[TERMS + MINUS, k], memory[TERMS + KEEP, k]
    p = memory[FACTORS + PLUS, k], memory[FACTORS + MINUS, k], memory[FACTORS + KEEP, k]
    for row in range(3):
        memory[TERMS + KEEP, k], memory[FACTORS + KEEP, k] = t[row], p[row]
        for i in range(6):  # The other sets are the same for all three, so they are left out.
            memory[SUMS + row, i] = 0.0
        add_up(memory, row, by_terms.set_of[k], len(x), by_terms.sets, by_terms.has_product)
    evaluate(for_three, x, values)
    plus, minus, own = values[:width], values[width : 2 * width], values[2 * width :]
    return _replacement(compare(plus, own), compare(minus, own) if has_minus else DOMINATED, coin)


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
        w = _neighbours(X[i, k], _difference(earlier, later, moves.draws, i, k), moves, i, k)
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
