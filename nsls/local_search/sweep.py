"""NSLS's local search: each member tries two neighbours in each variable."""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.compiled.arrays import copy, independent_batches, pick
from nsls.compiled.kernels import at, inline, loop, signed, unsigned
from nsls.compiled.model import Model, evaluate
from nsls.engine.population import Population, repaired
from nsls.engine.search import Search
from nsls.problems.families.terms import (
    RIVAL,
    TERMS,
    VALUES,
    find_terms,
    keep_term,
    layout_of,
    try_terms,
)
from nsls.selection.sorting import DOMINATED, compare

# MERGED sweep.py: NSLS's local search: each member tries two neighbours in each variable.

# The uniform draws of each member and variable. The last is drawn only if a repair needs it.
U, V, COIN, REPAIR = 0, 1, 2, -1
KEEP, PLUS, MINUS = -1, 0, 1


@inline
def donors_of(draws: Floats, i: int, k: int) -> tuple[int, int]:
    size = draws.shape[1]
    return pick(draws[U, unsigned(i), unsigned(k)], size), pick(
        draws[V, unsigned(i), unsigned(k)], size
    )


@inline
def neighbours_of(
    own: float, gap: float, bounds: Floats, rule: int, c: Floats, draws: Floats, i: int, k: int
) -> tuple[float, float]:
    """Equations 3 and 4 for variable k of member i, where `gap` is u_k - v_k."""
    i, k = unsigned(i), unsigned(k)
    step, low, high, draw = c[i, k] * gap, bounds[0, k], bounds[1, k], draws[REPAIR, i, k]
    return (
        repaired(rule, own + step, own, low, high, draw),
        repaired(rule, own - step, own, low, high, draw),
    )


@inline
def choose(plus: int, minus: int, coin: float) -> int:
    """The replacement strategy of Section II-A1, from how each neighbour stands to x."""
    if (plus == DOMINATED) & (minus == DOMINATED):
        return KEEP
    return MINUS if minus + (coin >= 0.5) > plus else PLUS  # The coin settles equal standing.


@loop
def sweep(
    model: Model,
    X: Floats,
    Y: Floats,
    bounds: Floats,
    rule: int,
    c: Floats,
    draws: Floats,
    trials: Floats,
    budget: int,
) -> int:
    """The local search, in place. `trials` has a row per neighbour. Returns the evaluations."""
    spent, n, memory = 0, X.shape[1], model.memory
    for i in range(len(X)):
        x, y = X[i], Y[i]
        # Whole members only go term by term, so that the budget needs no check there.
        in_full = model.termwise_from if spent + len(trials) * n <= budget else n
        for k in range(in_full):
            if in_full < n:
                copy(y, memory[RIVAL])
            if spent == budget:
                return spent
            own, (u, v) = x[k], donors_of(draws, i, k)
            values = neighbours_of(own, X[u, k] - X[v, k], bounds, rule, c, draws, i, k)
            tried = min(len(trials), budget - spent)
            for side in range(tried):
                x[k] = values[side]
                evaluate(model, x, trials[side])
            spent += tried
            second = compare(trials[MINUS], y) if tried == 2 else DOMINATED
            choice = choose(compare(trials[PLUS], y), second, draws[COIN, i, k])
            x[k] = own if choice == KEEP else values[choice]
            if choice != KEEP:
                copy(trials[choice], y)
        if in_full == n:
            continue

        # The same moves on a built-in problem, where each changes one term of one objective.
        memory[RIVAL, 0] = np.inf
        evaluate(model, x, trials[PLUS])  # Puts the terms of x in memory.
        layout, variables = layout_of(memory), range(unsigned(in_full), unsigned(n))
        for k in variables:
            u, v = donors_of(draws, i, k)
            memory[VALUES, k], memory[TERMS + MINUS, k] = X[u, k] - X[v, k], np.inf
        for k in variables:  # In a loop of its own, this is vectorised.
            values = neighbours_of(x[k], memory[VALUES, k], bounds, rule, c, draws, i, k)
            memory[VALUES + PLUS, k], memory[VALUES + MINUS, k] = values
        for side in range(len(trials)):
            find_terms(layout, memory, n, side)
        for k in variables:
            if (memory[TERMS + PLUS, k] == np.inf) & (memory[TERMS + MINUS, k] == np.inf):
                continue
            j, f_plus, f_minus = try_terms(layout, memory, n, signed(k))
            choice = choose(_standing(f_plus, y[j]), _standing(f_minus, y[j]), draws[COIN, i, k])
            if choice != KEEP:
                x[k], y[j] = memory[at(VALUES + choice), k], f_minus if choice else f_plus
                keep_term(layout, memory, signed(k), choice)
        spent += len(trials) * (n - in_full)
    return spent


@inline
def _standing(new: float, old: float) -> int:
    return int(new < old) - int(new > old)


# MERGED batches.py: NSLS's local search in batches, for vectorised functions and for workers.
#
# Step i n + k tries variable k of member i. It has to wait only for the member's previous variable,
# and for the same variable of those donors that the sweep has passed.


def sweep_in_batches(
    search: Search,
    old: Floats,
    new: Population,
    rule: int,
    c: Floats,
    draws: Floats,
    neighbours: int,
    old_donors: bool,
) -> None:
    """What `sweep` does to `new`, or the same with donors from the old population."""
    (X, Y), (size, n) = new, old.shape
    steps, budget = np.arange(size * n).reshape(size, n), search.left
    if old_donors:
        batches, cut_short = list(np.ascontiguousarray(steps.T)), -1
    else:
        donors = (draws[[U, V]] * size).astype(np.int64) * n + np.arange(n)
        needs = np.stack([steps - (steps % n > 0), *donors], axis=-1).reshape(-1, 3)
        # The budget ends where it would in the plain order, perhaps between a step's neighbours.
        batches = independent_batches(needs[: -(-budget // neighbours)])
        cut_short = budget // neighbours
    for batch in batches:
        count = min(neighbours * len(batch) - int(batch[-1] == cut_short), search.left)
        if count == 0:
            return
        points = np.empty((neighbours * len(batch), n))
        _propose(X, old if old_donors else X, old, search.bounds, rule, c, draws, batch, points)
        _accept(X, Y, draws, batch, points, search.evaluate(points[:count]))


@loop
def _propose(
    X: Floats,
    passed: Floats,
    old: Floats,
    bounds: Floats,
    rule: int,
    c: Floats,
    draws: Floats,
    batch: Indices,
    points: Floats,
) -> None:
    count = len(points) // len(batch)
    for row, step in enumerate(batch):
        i, k = step // X.shape[1], step % X.shape[1]
        u, v = donors_of(draws, i, k)
        gap = (passed if u < i else old)[u, k] - (passed if v < i else old)[v, k]
        values = neighbours_of(X[i, k], gap, bounds, rule, c, draws, i, k)
        for side in range(count):
            copy(X[i], points[count * row + side])
            points[count * row + side, k] = values[side]


@loop
def _accept(
    X: Floats, Y: Floats, draws: Floats, batch: Indices, points: Floats, trials: Floats
) -> None:
    count = len(points) // len(batch)
    for first in range(0, len(trials), count):
        step, standing = batch[first // count], DOMINATED
        i, k = step // X.shape[1], step % X.shape[1]
        if count == 2 and first + MINUS < len(trials):
            standing = compare(trials[first + MINUS], Y[i])
        choice = choose(compare(trials[first + PLUS], Y[i]), standing, draws[COIN, i, k])
        if choice != KEEP:
            X[i, k] = points[first + choice, k]
            copy(trials[first + choice], Y[i])
