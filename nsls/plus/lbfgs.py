"""Quasi-Newton descents (L-BFGS on finite differences), which follow narrow and curved valleys."""

from itertools import count

import numpy as np

from nsls.base.arrays import Floats
from nsls.compiled.arrays import copy
from nsls.compiled.kernels import loop
from nsls.plus.scalarisation import INFEASIBLE, Subproblem, scores
from nsls.plus.state import DESCENTS, AskTell, State
from nsls.plus.variables import add, dot

MOST_VARIABLES = 200  # With more, each descent moves a random few.
MEMORY = 30  # The steps that the curvature is learnt from.
DIFFERENCE = 1e-7  # The finite difference, as a share of a variable's range. An integer's is 1.
PATIENCE = 4  # Progress is judged over this many steps.
# The multiples of a step that are tried together. Each row is for when the one before has failed.
LENGTHS = np.outer([1, 1 / 20, 1 / 400, 1 / 8000], [0.35, 1, 2.5])


def descents(state: State) -> AskTell:
    """Descents for a few fixed subproblems, and then for random ones."""
    m, rng = state.objectives, state.rng
    for weights in (np.ones(m), *(np.eye(m)[:3] + 1e-3)):  # The middle of the front, then its ends.
        subproblem = state.subproblem(tchebycheff=False, weights=weights)
        yield from _descend(state, state.best(subproblem)[0], subproblem, PATIENCE)
    while True:
        if state.local_optima and rng.random() < state.separable:
            # A climb finds the right basin, but cannot follow it where it curves.
            subproblem = state.subproblem(tchebycheff=False, weights=np.ones(m))
            yield from _descend(state, state.local_optima.pop(), subproblem, 2 * PATIENCE)
            continue
        subproblem = state.subproblem(tchebycheff=rng.random() < 0.5)
        x = state.best(subproblem)[0]
        if rng.random() < 0.5:
            x = _towards_random_point(state, x)
        elif len(state.variables.categorical):  # Other options may have other optima.
            state.variables.mutate(x[None], np.zeros(1, np.int64))
        yield from _descend(state, x, subproblem, PATIENCE)


def _towards_random_point(state: State, x: Floats) -> Floats:
    target = state.variables.random_points(1)[0]
    share = np.sqrt(state.rng.random())
    moved = (x + (target - x) * share).clip(*state.bounds)
    k = state.variables.categorical
    moved[k] = np.where(state.rng.random(len(k)) < share, target[k], x[k])
    state.variables.round(moved)
    return moved


def _descend(state: State, x: Floats, subproblem: Subproblem, patience: int) -> AskTell:
    """Go on until the progress is negligible, or too slow to catch up with the archive."""
    variables = state.variables
    moving = state.random_subset(variables.smooth, MOST_VARIABLES)
    differences = np.maximum(variables.least_step[moving], DIFFERENCE)
    u = variables.normalised(x, moving)
    X = variables.embedded(u[None], x, moving)
    Y = yield X
    state.offer(X, Y, DESCENTS)
    history, best_known = [scores(Y, subproblem)[0]], state.best(subproblem)[1]
    past, last = np.zeros((2, MEMORY, len(u))), np.zeros((2, len(u)))
    scratch = np.empty((2, MEMORY))
    steps, neighbours = np.empty(len(u)), np.empty((len(u), len(u)))
    for step in count():
        _neighbours(u, differences, steps, neighbours)
        values = yield variables.embedded(neighbours, x, moving)
        # From a feasible point, a neighbour that violates a constraint still shows the slope.
        found = scores(values, subproblem, constrained=history[-1] >= INFEASIBLE)
        direction = (history[-1] - found) / steps
        if not _quasi_newton(direction, u, past, last, step, scratch):
            break
        for lengths in LENGTHS if step < 3 else LENGTHS[:2]:  # The first steps' size is a guess.
            U = np.empty((len(lengths), len(u)))
            _along(u, direction, lengths, U)
            trials = variables.embedded(U, x, moving)
            values = yield trials
            found = scores(values, subproblem)
            best = found.argmin()
            if found[best] < history[-1]:
                break
        else:  # The line search has failed.
            break
        u, X, Y = U[best], trials[best : best + 1], values[best : best + 1]
        if variables.has_integers:  # They were rounded.
            u = variables.normalised(X[0], moving)
        state.offer(trials, values, DESCENTS)
        history.append(found[best])
        if history[-2] >= INFEASIBLE > history[-1]:  # It has just become feasible.
            break
        if step >= patience:
            least = max(0.3 / state.spent, 0.4 / patience * (history[-1] - best_known))
            if history[-1 - patience] - history[-1] < least:
                break
    state.join(X, Y)


# With numpy in place of these two loops, a short run takes a tenth longer.
@loop
def _neighbours(u: Floats, differences: Floats, steps: Floats, U: Floats) -> None:
    """Fill U with copies of u that each have one variable moved inwards, by its `steps`."""
    for row in range(len(u)):
        copy(u, U[row])
        steps[row] = differences[row] if u[row] < 0.5 else -differences[row]
        U[row, row] += steps[row]


@loop
def _along(u: Floats, direction: Floats, lengths: Floats, U: Floats) -> None:
    for row in range(len(U)):
        for k in range(len(u)):
            U[row, k] = min(max(u[k] + lengths[row] * direction[k], 0.0), 1.0)


@loop
def _quasi_newton(
    direction: Floats, u: Floats, past: Floats, last: Floats, step: int, scratch: Floats
) -> bool:
    """Turn the steepest descent at u into the next direction, by the two-loop recursion.

    `past` holds the moves and the changes of slope that came with them, and `last` the point and
    the slope before. Returns whether there is a direction.
    """
    n, newest = len(u), step % MEMORY
    moves, changes = past[0], past[1]
    curvatures, alphas = scratch[0], scratch[1]
    for k in range(n):
        slope = -direction[k]
        if (u[k] <= 0 and slope > 0) or (u[k] >= 1 and slope < 0):
            slope = 0.0  # The way down leads out of the box.
        moves[newest, k] = u[k] - last[0, k] if step > 0 else 0.0
        changes[newest, k] = slope - last[1, k] if moves[newest, k] != 0 else 0.0
        last[0, k], last[1, k], direction[k] = u[k], slope, -slope
    known, factor = min(step, MEMORY), 0.0
    for age in range(known):
        move, change = moves[(step - age) % MEMORY], changes[(step - age) % MEMORY]
        curvatures[age] = dot(move, change)
        if curvatures[age] > 0:
            alphas[age] = dot(move, direction) / curvatures[age]
            add(direction, -alphas[age], change)
            factor = max(factor, curvatures[age] / dot(change, change))
    if factor == 0:  # No curvature is known yet.
        factor = 0.1 / np.sqrt(dot(direction, direction))
    for k in range(n):
        direction[k] *= factor
    for age in range(known - 1, -1, -1):
        move, change = moves[(step - age) % MEMORY], changes[(step - age) % MEMORY]
        if curvatures[age] > 0:
            add(direction, alphas[age] - dot(change, direction) / curvatures[age], move)
    length = np.sqrt(dot(direction, direction))
    if not 0 < length < np.inf:
        return False
    for k in range(n):
        direction[k] = 0.0 if last[1, k] == 0 else direction[k] * min(1.0, 0.5 / length)
    return True
