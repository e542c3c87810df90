"""Children of neighbours on the front. They spread what the other searches find, and fill gaps."""

import numpy as np
from numpy.typing import NDArray

from nsls.base.arrays import Floats, Indices
from nsls.compiled.arrays import pick
from nsls.compiled.kernels import at, inline, loop
from nsls.engine.population import clip
from nsls.plus.scalarisation import EXTENT
from nsls.plus.state import CHILDREN, DISCRETE_OPERATORS, REAL_OPERATORS, AskTell, State
from nsls.plus.variables import keys_of

# MERGED variation.py: Children of neighbours on the front. They spread what the other searches find, and fill gaps.

# With a parent x and its neighbours u and v, a child is: on the line through x and u; x plus a
# multiple of u - v; the same in some variables; x with some variables of u; x with one changed.
LINE, DIFFERENCE, PARTIAL_DIFFERENCE, CROSSOVER, MUTATION = range(REAL_OPERATORS)
DRAWS = 10  # Uniform ones, for each child.
OPERATOR, PARENT, TOURNAMENT, SPAN, U, V, SCALE, WHICH, SIZE, GENES = range(DRAWS)
MOST_TRIES = 64  # With three objectives or more, a neighbour is the nearest of up to so many.
ELITE = 0.3  # With discrete variables, the share of batches whose parents are the archive's.
WIDER = 0.6  # With those, this power of a draw widens the neighbourhood.

Parents = tuple[Floats, Floats, Indices, Floats]  # X, Y, the rows in use, and each row's priority.


def children(state: State) -> AskTell:
    variables, count = state.variables, len(state.operator_shares)
    while True:
        draws = state.rng.random((min(max(state.search.spent // 60, 16), 800), DRAWS))
        if len(variables.discrete):
            draws[:, SPAN] **= WIDER
        extent, shares, parents = state.scale[EXTENT], state.operator_shares, _parents(state)
        X = np.empty((len(draws), state.bounds.shape[1]))
        matings = np.empty((4, len(draws)), np.int64)
        _breed(parents, extent, state.bounds, variables.ordered, shares, draws, X, matings)
        operators = matings[0]
        if variables.has_integers:
            vary(state, X, operators, *parents[0][matings[1:]])
            rows = without_duplicates(state, X)
            X, operators = X[rows], operators[rows]
        Y = yield X
        state.gains[CHILDREN:] += np.bincount(operators, state.archive.offer(X, Y)[0], count)
        state.costs[CHILDREN:] += np.bincount(operators, None, count)
        state.join(X, Y)


def _parents(state: State) -> Parents:
    archive, rows = state.archive, state.archive.members
    discrete = len(state.variables.discrete) > 0
    if not state.needs_population or (discrete and len(rows) > 2 and state.rng.random() < ELITE):
        return archive.X, archive.Y, rows, archive.priority
    (X, Y), priority = state.population(), np.zeros(state.size)
    if not discrete:
        X, Y = np.concatenate((X, archive.X[rows])), np.concatenate((Y, archive.Y[rows]))
        priority = np.concatenate((priority, archive.priority[rows]))
    return X, Y, Y[:, 0].argsort(kind="stable"), priority


@inline
def _parent(Y: Floats, rows: Indices, priority: Floats, draw: Floats) -> int:
    """A place in `rows`: by a tournament of three on priority, or now and then an extreme point."""
    place, m = pick(draw[PARENT], len(rows)), Y.shape[1] - 1
    if draw[TOURNAMENT] < 0.05 and m == 2:
        return pick(draw[PARENT], 2) * (len(rows) - 1)
    if draw[TOURNAMENT] < 0.1 and m > 2:
        j, first = pick(draw[TOURNAMENT] * 10, m), place
        for turn in range(min(len(rows), MOST_TRIES)):
            rival = (first + turn) % len(rows)
            place = rival if Y[rows[rival], j] > Y[rows[place], j] else place
        return place
    for turn in range(1, 3):
        share = draw[PARENT] + turn * draw[TOURNAMENT]
        rival = pick(share - int(share), len(rows))
        place = rival if priority[rows[rival]] > priority[rows[place]] else place
    return place


@inline
def _neighbour(Y: Floats, rows: Indices, extent: Floats, place: int, span: int, draw: float) -> int:
    """The row of a member among about the `span` nearest."""
    count = len(rows)
    if len(extent) == 2:  # The rows are in order.
        low, high = max(place - span, 0), min(place + span, count - 1)
        other = low + pick(draw, high - low)
        return rows[min(other + (other >= place), count - 1)]
    own, other = rows[place], pick(draw, count)
    nearest, least = own, np.inf
    for _ in range(min(count // (2 * span) + 1, MOST_TRIES)):
        other, square = other + 1 if other + 1 < count else 0, 0.0
        row = rows[at(other)]
        for j in range(len(extent)):
            square += ((Y[at(own), j] - Y[at(row), j]) / extent[j]) ** 2
        if 0 < square < least:
            nearest, least = row, square
    return nearest


@inline
def _mix(operator: int, x: Floats, u: Floats, v: Floats, draw: Floats, child: Floats) -> None:
    c, size, genes = draw[SCALE], draw[SIZE], int(draw[GENES] * 2**32)
    if operator in (LINE, MUTATION):
        c = 3 * c - 2 if size < 0.5 else c
        for k in range(len(x)):
            child[k] = x[k] + c * (u[k] - x[k])
    elif operator == DIFFERENCE:
        for k in range(len(x)):
            child[k] = x[k] + (0.1 + c) * (u[k] - v[k]) + 0.1 * size * (u[k] - x[k])
    else:
        for k in range(len(x)):
            genes = (genes * 1664525 + 1013904223) & (2**32 - 1)  # Spares a draw per variable.
            gene = genes / 2**32
            if operator == PARTIAL_DIFFERENCE:
                child[k] = x[k] + (0.2 + c) * (gene < size) * (u[k] - v[k])
            else:
                child[k] = x[k] + (gene < 0.5 * c) * (1 + 0.5 * gene - c / 8) * (u[k] - x[k])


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
        operator, rest = 0, draw[OPERATOR] - shares[0]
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
        changed = 0
        for k in range(len(x)):
            child[k] = min(max(child[k], bounds[0, k]), bounds[1, k])
            changed += child[k] != x[k]
        if not changed or (operator == CROSSOVER and draw[V] < 0.3):
            k = ordered[pick(draw[WHICH], len(ordered))]
            step = (bounds[1, k] - bounds[0, k]) * 0.001 ** (draw[SIZE] * np.sqrt(draw[SIZE]))
            up = child[k] == bounds[0, k] or (draw[GENES] < 0.5 and child[k] < bounds[1, k])
            child[k] = clip(child[k] + (step if up else -step), bounds[0, k], bounds[1, k])


# MERGED discrete_variation.py: The operators that make children by copying and mutating values, as whole variables need.

# With a parent x and its neighbours u and v, a child is x with: some variables of u; a stretch of
# u; the changes that lead from v to u, where x agrees with v; a few whole variables changed; a
# short stretch of them all changed.
UNIFORM, TWO_POINT, DISCRETE_DIFFERENCE, DISCRETE_MUTATION, CONTIGUOUS = REAL_OPERATORS + np.arange(
    DISCRETE_OPERATORS
)
MUTATION_RATE = 0.15  # The share of the other children that are mutated too.
MORE_CHANGES = 0.4  # The chance that a mutation changes yet another variable.
SHORTEST, LONGEST = 2, 7  # The stretch of a contiguous mutation.
TRIES = 3  # A duplicate is mutated up to so many times.


def vary(state: State, X: Floats, operators: Indices, x: Floats, u: Floats, v: Floats) -> None:
    """Complete the children X, of which those of the real operators have their ordered values."""
    rng, variables, (count, n) = state.rng, state.variables, X.shape
    operator, (rate, start, length) = operators[:, None], rng.random((3, count, 1))
    np.copyto(X, x, where=variables.is_categorical | (operator >= REAL_OPERATORS))
    variables.round(X)
    some = rng.random((count, n)) < rate
    stretch = _stretches(n, start, np.ceil(length * (n - 1)))
    taken = (operator == UNIFORM) & some | (operator == TWO_POINT) & stretch
    np.copyto(X, u, where=taken | (operator == DISCRETE_DIFFERENCE) & (x == v) & some)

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


def without_duplicates(state: State, X: Floats) -> list[int]:
    """The rows of X that are new, after some mutation of those that were not. At least one row."""
    assert state.evaluated
    new, rows = dict[bytes, int](), list(range(len(X)))
    for tried in range(TRIES + 1):
        if tried:
            state.variables.mutate(X, np.array(rows))
        keyed = zip(rows, keys_of(X[rows]), strict=True)
        rows = [r for r, key in keyed if key in state.evaluated or new.setdefault(key, r) != r]
        if not rows:
            break
    return sorted(new.values()) or [0]
