"""Quasi-Newton descents (L-BFGS on finite differences), which follow narrow and curved valleys."""

from itertools import count

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.compiling import inline, kernel
from nsls.plus.aims import INFEASIBLE, Aim, merit, score, scores
from nsls.plus.searches.subspace import add, dot, placed, shares_of
from nsls.plus.state import DESCENTS, State, Steps

MOST_VARIABLES = 200  # With more, each descent moves a random few.
MEMORY = 30  # The steps that the curvature is learnt from.
PROBE = 1e-7  # The finite difference, as a share of a variable's range.
PATIENCE = 4  # Progress is judged over this many steps.
# The multiples of a step that are tried together. Each row is for when the one before has failed.
LENGTHS = np.outer([1, 1 / 20, 1 / 400, 1 / 8000], [0.35, 1, 2.5])


def descents(state: State) -> Steps:
    m, rng = state.objectives, state.rng
    for weights in (np.ones(m), *(np.eye(m)[:3] + 1e-3)):  # The middle of the front, then its ends.
        aim = state.aim(False, weights)
        yield from _descend(state, state.best(aim)[0], aim, PATIENCE)
    while True:
        if state.summits and rng.random() < state.separable:
            # A climb finds the right basin, but cannot follow it where it curves.
            aim = state.aim(False, np.ones(m))
            yield from _descend(state, state.summits.pop(), aim, 2 * PATIENCE)
            continue
        aim = state.aim(rng.random() < 0.5)
        x = state.best(aim)[0]
        if rng.random() < 0.5:
            x = (x + (state.anywhere() - x) * np.sqrt(rng.random())).clip(*state.bounds)
        yield from _descend(state, x, aim, PATIENCE)


def _descend(state: State, x: Floats, aim: Aim, patience: int) -> Steps:
    """Go on until the progress is negligible, or too slow to catch up with the archive."""
    variables, bounds = state.some_variables(MOST_VARIABLES), state.bounds
    u, past = shares_of(x, variables, bounds), np.zeros((2, MEMORY, len(variables)))
    X = placed(u[None], x, variables, bounds)
    Y = yield X
    state.offer(X, Y, DESCENTS)
    last, levels, record = np.zeros((2, len(u))), [scores(Y, *aim)[0]], state.best(aim)[1]
    for step in count():
        values = yield placed(_probes(u), x, variables, bounds)
        direction, moves = _direction(u, Y[0], values, *aim, past, last, step)
        if not moves:
            break
        for lengths in LENGTHS if step < 3 else LENGTHS[:2]:  # The first steps' size is a guess.
            U = _along(u, direction, lengths)
            trials = placed(U, x, variables, bounds)
            values = yield trials
            found = scores(values, *aim)
            if found[best := found.argmin()] < levels[-1]:
                break
        else:
            break
        u, X, Y = U[best], trials[best : best + 1], values[best : best + 1]
        state.offer(trials, values, DESCENTS)
        levels.append(found[best])
        if levels[-2] >= INFEASIBLE > levels[-1]:
            break
        if step >= patience:
            least = max(0.3 / state.search.spent, 0.4 / patience * (levels[-1] - record))
            if levels[-1 - patience] - levels[-1] < least:
                break
    state.join(X, Y)


@inline
def _probe(share: float) -> float:
    return PROBE if share < 0.5 else -PROBE


@kernel
def _probes(u: Floats) -> Floats:
    U = np.empty((len(u), len(u)))
    for row in range(len(u)):
        for k in range(len(u)):
            U[row, k] = u[k]
        U[row, row] += _probe(u[row])
    return U


@kernel
def _along(u: Floats, direction: Floats, lengths: Floats) -> Floats:
    U = np.empty((len(lengths), len(u)))
    for row in range(len(U)):
        for k in range(len(u)):
            U[row, k] = min(max(u[k] + lengths[row] * direction[k], 0.0), 1.0)
    return U


@kernel
def _direction(
    u: Floats,
    y: Floats,
    values: Floats,
    aim: Floats,
    sharp: bool,
    past: Floats,
    last: Floats,
    step: int,
) -> tuple[Floats, bool]:
    """The next step by the two-loop recursion, and whether there is one.

    `values` are those of the probes. `past` holds the steps and the changes of slope that came with
    them, and `last` the point and the slope before this step.
    """
    n, newest = len(u), step % MEMORY
    direction, moves, changes = np.empty(n), past[0], past[1]
    for k in range(n):
        if y[-1] > 0:  # Or else a probe that violates a constraint still shows the slope.
            slope = score(values[k], aim, sharp) - score(y, aim, sharp)
        else:
            slope = merit(values[k], aim, sharp) - merit(y, aim, sharp)
        slope /= _probe(u[k])
        if (u[k] <= 0 and slope > 0) or (u[k] >= 1 and slope < 0):
            slope = 0.0
        moves[newest, k] = u[k] - last[0, k] if step else 0.0
        changes[newest, k] = slope - last[1, k] if moves[newest, k] else 0.0
        last[0, k], last[1, k], direction[k] = u[k], slope, -slope
    known, factor = min(step, MEMORY), 0.0
    bends, parts = np.empty(known), np.empty(known)
    for age in range(known):
        move, change = moves[(step - age) % MEMORY], changes[(step - age) % MEMORY]
        bends[age] = dot(move, change)
        if bends[age] > 0:
            parts[age] = dot(move, direction) / bends[age]
            add(direction, -parts[age], change)
            factor = max(factor, bends[age] / dot(change, change))
    if factor == 0:
        factor = 0.1 / np.sqrt(dot(direction, direction))
    for k in range(n):
        direction[k] *= factor
    for age in range(known - 1, -1, -1):
        move, change = moves[(step - age) % MEMORY], changes[(step - age) % MEMORY]
        if bends[age] > 0:
            add(direction, parts[age] - dot(change, direction) / bends[age], move)
    length = np.sqrt(dot(direction, direction))
    for k in range(n):
        stays = last[1, k] == 0 or not 0 < length < np.inf
        direction[k] = 0.0 if stays else direction[k] * min(1.0, 0.5 / length)
    return direction, 0 < length < np.inf
