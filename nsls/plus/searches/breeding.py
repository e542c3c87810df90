"""Children of neighbours on the front. They spread what the other searches find, and fill gaps."""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.base.compiling import at, inline, loop
from nsls.base.rows import pick
from nsls.engine.repair import clip
from nsls.plus.aims import EXTENT
from nsls.plus.state import CHILDREN, KINDS, State, Steps
from nsls.selection.ordering import order_of

# With a parent x and its neighbours u and v, a child is: on the line through x and u; x plus a
# multiple of u - v; the same in some variables; x with some variables of u; x with one changed.
LINE, DIFFERENCE, PARTIAL, CROSS, MUTANT = range(KINDS)
DRAWS = 10  # Uniform ones, for each child.
KIND, PARENT, RIVAL, REACH, U, V, SCALE, WHICH, SIZE, GENES = range(DRAWS)
MOST_TRIES = 64  # With three objectives or more, a neighbour is the nearest of up to so many.

Parents = tuple[Floats, Floats, Indices, Floats]  # X, Y, the rows in use, and each row's promise.


def children(state: State) -> Steps:
    while True:
        draws = state.rng.random((min(max(state.search.spent // 60, 16), 800), DRAWS))
        extent, shares = state.scale[EXTENT], state.kind_shares
        X, kinds = np.empty((len(draws), state.bounds.shape[1])), np.empty(len(draws), np.int64)
        _breed(_parents(state), extent, state.bounds, state.free, shares, draws, X, kinds)
        Y = yield X
        state.gains[CHILDREN:] += np.bincount(kinds, state.archive.offer(X, Y)[0], KINDS)
        state.costs[CHILDREN:] += np.bincount(kinds, None, KINDS)
        state.join(X, Y)


def _parents(state: State) -> Parents:
    archive, rows = state.archive, state.archive.members
    if not state.sparse:
        return archive.X, archive.Y, rows, archive.promise
    X, Y = state.population()
    X, Y = np.concatenate((X, archive.X[rows])), np.concatenate((Y, archive.Y[rows]))
    promise = np.concatenate((np.zeros(state.size), archive.promise[rows]))
    return X, Y, order_of(Y[:, 0].copy()), promise


@inline
def _parent(Y: Floats, rows: Indices, promise: Floats, draw: Floats) -> int:
    """A place in `rows`: the most promising of three, or now and then one at the front's rim."""
    place, m = pick(draw[PARENT], len(rows)), Y.shape[1] - 1
    if draw[RIVAL] < 0.05 and m == 2:
        return pick(draw[PARENT], 2) * (len(rows) - 1)
    if draw[RIVAL] < 0.1 and m > 2:
        j, first = pick(draw[RIVAL] * 10, m), place
        for turn in range(min(len(rows), MOST_TRIES)):
            rival = (first + turn) % len(rows)
            place = rival if Y[rows[rival], j] > Y[rows[place], j] else place
        return place
    for turn in range(1, 3):
        share = draw[PARENT] + turn * draw[RIVAL]
        rival = pick(share - int(share), len(rows))
        place = rival if promise[rows[rival]] > promise[rows[place]] else place
    return place


@inline
def _near(Y: Floats, rows: Indices, extent: Floats, place: int, span: int, draw: float) -> int:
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
def _mix(kind: int, x: Floats, u: Floats, v: Floats, draw: Floats, child: Floats) -> None:
    c, size, genes = draw[SCALE], draw[SIZE], int(draw[GENES] * 2**32)
    if kind in (LINE, MUTANT):
        c = 3 * c - 2 if size < 0.5 else c
        for k in range(len(x)):
            child[k] = x[k] + c * (u[k] - x[k])
    elif kind == DIFFERENCE:
        for k in range(len(x)):
            child[k] = x[k] + (0.1 + c) * (u[k] - v[k]) + 0.1 * size * (u[k] - x[k])
    else:
        for k in range(len(x)):
            genes = (genes * 1664525 + 1013904223) & (2**32 - 1)  # Spares a draw per variable.
            gene = genes / 2**32
            if kind == PARTIAL:
                child[k] = x[k] + (0.2 + c) * (gene < size) * (u[k] - v[k])
            else:
                child[k] = x[k] + (gene < 0.5 * c) * (1 + 0.5 * gene - c / 8) * (u[k] - x[k])


@loop
def _breed(
    parents: Parents,
    extent: Floats,
    bounds: Floats,
    free: Indices,
    shares: Floats,
    draws: Floats,
    brood: Floats,
    kinds: Indices,
) -> None:
    """Fill in a child for each row of `draws`, and its kind."""
    X, Y, rows, promise = parents
    widest = np.log(len(rows))
    for row in range(len(draws)):
        draw, child = draws[row], brood[row]
        kind, rest = 0, draw[KIND] - shares[0]
        while rest > 0 and kind < KINDS - 1:
            kind += 1
            rest -= shares[kind]
        place, kinds[row] = _parent(Y, rows, promise, draw), kind
        promise[rows[place]] *= 0.7
        span = int(np.exp(widest * draw[REACH] * np.sqrt(draw[REACH])))
        x = u = v = X[rows[place]]
        if kind != MUTANT:
            u = X[_near(Y, rows, extent, place, span, draw[U])]
        if kind in (DIFFERENCE, PARTIAL):
            v = X[_near(Y, rows, extent, place, span, draw[V])]
        _mix(kind, x, u, v, draw, child)
        changed = 0
        for k in range(len(x)):
            child[k] = min(max(child[k], bounds[0, k]), bounds[1, k])
            changed += child[k] != x[k]
        if not changed or (kind == CROSS and draw[V] < 0.3):
            k = free[pick(draw[WHICH], len(free))]
            step = (bounds[1, k] - bounds[0, k]) * 0.001 ** (draw[SIZE] * np.sqrt(draw[SIZE]))
            up = child[k] == bounds[0, k] or (draw[GENES] < 0.5 and child[k] < bounds[1, k])
            child[k] = clip(child[k] + (step if up else -step), bounds[0, k], bounds[1, k])
