"""Children of neighbours on the front. They spread what the other searches find, and fill gaps."""

import numpy as np
from numpy.typing import NDArray

from nsls.base.arrays import Floats, Indices
from nsls.compiled.arrays import pick
from nsls.compiled.kernels import inline, loop
from nsls.engine.population import clip
from nsls.plus.scalarisation import EXTENT
from nsls.plus.state import CHILDREN, DISCRETE_OPERATORS, REAL_OPERATORS, AskTell, State
from nsls.plus.variables import keys_of

# With a parent x and its neighbours u and v, a child is: on the line through x and u; x plus a
# multiple of u - v; the same in some variables; x with some variables of u; x with one changed.
LINE, DIFFERENCE, PARTIAL_DIFFERENCE, CROSSOVER, MUTATION = range(REAL_OPERATORS)
# Or it is x with: some variables of u; a stretch of u; the changes that lead from v to u, where x
# agrees with v; a few whole variables changed; a short stretch of them all changed.
DISCRETE = range(REAL_OPERATORS, REAL_OPERATORS + DISCRETE_OPERATORS)
UNIFORM, TWO_POINT, DISCRETE_DIFFERENCE, DISCRETE_MUTATION, CONTIGUOUS = DISCRETE

DRAWS = 10  # Uniform ones, for each child.
OPERATOR, PARENT, TOURNAMENT, SPAN, U, V, SCALE, WHICH, SIZE, GENES = range(DRAWS)
MOST_TRIES = 64  # With three objectives or more, a neighbour is the nearest of up to so many.
ELITE = 0.3  # With discrete variables, the share of batches whose parents are the archive's.
WIDER = 0.6  # With those, this power of a draw widens the neighbourhood.
MUTATION_RATE = 0.15  # With whole variables, the share of other operators' children also mutated.
MORE_CHANGES = 0.4  # The chance that such a mutation changes yet another variable.
SHORTEST, LONGEST = 2, 7  # The stretch of a contiguous mutation.
REMUTATIONS = 3  # A duplicate is mutated up to so many times.

Parents = tuple[Floats, Floats, Indices, Floats]  # X, Y, the rows in use, and each row's priority.


def children(state: State) -> AskTell:
    """Batches that grow with the run. Each operator is credited with its own children."""
    variables = state.variables
    while True:
        count = min(max(state.search.spent // 60, 16), 800)
        draws = state.rng.random((count, DRAWS))
        if len(variables.discrete):
            draws[:, SPAN] **= WIDER
        extent, shares, parents = state.scale[EXTENT], state.operator_shares, _parents(state)
        X = np.empty((count, state.bounds.shape[1]))
        matings = np.empty((4, count), np.int64)
        _breed(parents, extent, state.bounds, variables.ordered, shares, draws, X, matings)
        operators = matings[0]
        if variables.has_integers:
            x, u, v = parents[0][matings[1:]]
            _vary_discretely(state, X, operators, x, u, v)
            rows = _without_duplicates(state, X)
            X, operators = X[rows], operators[rows]
        Y = yield X
        gains = state.archive.offer(X, Y)
        state.gains[CHILDREN:] += np.bincount(operators, gains, minlength=len(shares))
        state.costs[CHILDREN:] += np.bincount(operators, minlength=len(shares))
        state.join(X, Y)


def _parents(state: State) -> Parents:
    archive, rows = state.archive, state.archive.members
    discrete = len(state.variables.discrete) > 0
    if not state.needs_population or (discrete and len(rows) > 2 and state.rng.random() < ELITE):
        return archive.X, archive.Y, rows, archive.priority
    X, Y = state.population()
    priority = np.zeros(state.size)
    if not discrete:
        X, Y = np.concatenate((X, archive.X[rows])), np.concatenate((Y, archive.Y[rows]))
        priority = np.concatenate((priority, archive.priority[rows]))
    return X, Y, Y[:, 0].argsort(kind="stable"), priority


@loop
def _breed(
    parents: Parents,
    extent: Floats,
    bounds: Floats,
    ordered: Indices,
    shares: Floats,
    draws: Floats,
    offspring: Floats,
    matings: Indices,
) -> None:
    """For each row of `draws`, fill in a column of `matings`: an operator, and the rows x, u and v.

    If the operator is a real one, fill in the child too.
    """
    X, Y, rows, priority = parents
    widest = np.log(len(rows))
    for row in range(len(draws)):
        draw, child = draws[row], offspring[row]
        operator, rest = 0, draw[OPERATOR] - shares[0]  # Roulette-wheel selection.
        while rest > 0 and operator < len(shares) - 1:
            operator += 1
            rest -= shares[operator]
        place = _parent(Y, rows, priority, draw)
        own = first = second = rows[place]
        priority[own] *= 0.7
        span = int(np.exp(widest * draw[SPAN] * np.sqrt(draw[SPAN])))
        if operator != MUTATION:
            first = _neighbour(Y, rows, extent, place, span, draw[U])
        if operator not in (LINE, CROSSOVER, MUTATION):
            second = _neighbour(Y, rows, extent, place, span, draw[V])
        matings[0, row], matings[1, row] = operator, own
        matings[2, row], matings[3, row] = first, second
        if operator >= REAL_OPERATORS or not len(ordered):
            continue
        x = X[own]
        _mix(operator, x, X[first], X[second], draw, child)
        changed = False
        for k in range(len(x)):
            child[k] = clip(child[k], bounds[0, k], bounds[1, k])
            if child[k] != x[k]:
                changed = True
        if not changed or (operator == CROSSOVER and draw[V] < 0.3):  # Mutate one variable.
            k = ordered[pick(draw[WHICH], len(ordered))]
            step = (bounds[1, k] - bounds[0, k]) * 0.001 ** (draw[SIZE] * np.sqrt(draw[SIZE]))
            up = child[k] == bounds[0, k] or (draw[GENES] < 0.5 and child[k] < bounds[1, k])
            child[k] = clip(child[k] + (step if up else -step), bounds[0, k], bounds[1, k])


@inline
def _parent(Y: Floats, rows: Indices, priority: Floats, draw: Floats) -> int:
    """A place in `rows`: by a tournament of three on priority, or now and then an extreme point."""
    place, m = pick(draw[PARENT], len(rows)), Y.shape[1] - 1
    if draw[TOURNAMENT] < 0.05 and m == 2:
        return 0 if draw[PARENT] < 0.5 else len(rows) - 1
    if draw[TOURNAMENT] < 0.1 and m > 2:
        j, first = pick(draw[TOURNAMENT] * 10, m), place
        for turn in range(min(len(rows), MOST_TRIES)):
            rival = (first + turn) % len(rows)
            if Y[rows[rival], j] > Y[rows[place], j]:
                place = rival
        return place
    for turn in range(1, 3):
        share = draw[PARENT] + turn * draw[TOURNAMENT]  # Its fraction serves as a new draw.
        rival = pick(share - int(share), len(rows))
        if priority[rows[rival]] > priority[rows[place]]:
            place = rival
    return place


@inline
def _neighbour(Y: Floats, rows: Indices, extent: Floats, place: int, span: int, draw: float) -> int:
    """The row of a member among about the `span` nearest."""
    count = len(rows)
    if len(extent) == 2:  # The rows are in order.
        low, high = max(place - span, 0), min(place + span, count - 1)
        other = low + pick(draw, high - low)
        if other >= place:  # Skip the parent itself.
            other += 1
        return rows[min(other, count - 1)]
    own, other = rows[place], pick(draw, count)
    nearest, least = own, np.inf
    for _ in range(min(count // (2 * span) + 1, MOST_TRIES)):
        other = other + 1 if other + 1 < count else 0
        row, square = rows[other], 0.0
        for j in range(len(extent)):
            square += ((Y[own, j] - Y[row, j]) / extent[j]) ** 2
        if 0 < square < least:
            nearest, least = row, square
    return nearest


@inline
def _mix(operator: int, x: Floats, u: Floats, v: Floats, draw: Floats, child: Floats) -> None:
    """Apply a real operator. For a mutation u is x, so the child starts as a copy."""
    c, size = draw[SCALE], draw[SIZE]
    if operator in (LINE, MUTATION):
        factor = 3 * c - 2 if size < 0.5 else c
        for k in range(len(x)):
            child[k] = x[k] + factor * (u[k] - x[k])
    elif operator == DIFFERENCE:
        for k in range(len(x)):
            child[k] = x[k] + (0.1 + c) * (u[k] - v[k]) + 0.1 * size * (u[k] - x[k])
    else:
        genes = int(draw[GENES] * 2**32)  # A congruential generator spares a draw per variable.
        for k in range(len(x)):
            genes = (genes * 1664525 + 1013904223) & (2**32 - 1)
            gene = genes / 2**32
            if operator == PARTIAL_DIFFERENCE:
                factor = 0.2 + c if gene < size else 0.0
                child[k] = x[k] + factor * (u[k] - v[k])
            else:
                factor = 1 + 0.5 * gene - c / 8 if gene < 0.5 * c else 0.0
                child[k] = x[k] + factor * (u[k] - x[k])


# The discrete operators, which copy and mutate values, as whole variables need.


def _vary_discretely(
    state: State, X: Floats, operators: Indices, x: Floats, u: Floats, v: Floats
) -> None:
    """Complete the children X, of which those of the real operators have their ordered values."""
    rng, variables, operator = state.rng, state.variables, operators[:, None]
    count, n = X.shape
    rate, start, length = rng.random((3, count, 1))
    np.copyto(X, x, where=variables.is_categorical | (operator >= REAL_OPERATORS))
    variables.round(X)
    some = rng.random((count, n)) < rate
    stretch = _stretches(n, start, np.ceil(length * (n - 1)))
    np.copyto(X, u, where=(operator == UNIFORM) & some)
    np.copyto(X, u, where=(operator == TWO_POINT) & stretch)
    np.copyto(X, u, where=(operator == DISCRETE_DIFFERENCE) & (x == v) & some)

    rows, whole = np.flatnonzero(operators == CONTIGUOUS), variables.whole
    lengths = SHORTEST + np.floor(length[rows] * (LONGEST - SHORTEST + 1))
    row, place = np.nonzero(_stretches(len(whole), start[rows], lengths))
    rows, positions = rows[row], whole[place]
    X[rows, positions] = variables.other_values(X[rows, positions], positions)

    rows = np.flatnonzero((operators == DISCRETE_MUTATION) | (rng.random(count) < MUTATION_RATE))
    variables.mutate(X, rows.repeat(rng.geometric(1 - MORE_CHANGES, len(rows))))


def _stretches(n: int, starts: Floats, lengths: Floats) -> NDArray[np.bool_]:
    """A mask per row, which begins at a share of n and goes round the end."""
    return (np.arange(n) - np.floor(starts * n)) % n < lengths


def _without_duplicates(state: State, X: Floats) -> list[int]:
    """The rows of X that are new, after some mutation of those that were not. At least one row."""
    assert state.evaluated
    new: dict[bytes, int] = {}
    rows = list(range(len(X)))
    for attempt in range(REMUTATIONS + 1):
        if attempt > 0:
            state.variables.mutate(X, np.array(rows))
        duplicates = []
        for row, key in zip(rows, keys_of(X[rows]), strict=True):
            if key in state.evaluated or key in new:
                duplicates.append(row)
            else:
                new[key] = row
        if not duplicates:
            break
        rows = duplicates
    return sorted(new.values()) if new else [0]
