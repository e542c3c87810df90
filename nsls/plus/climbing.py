"""The local search of NSLS+: one point, one variable at a time, towards one part of the front."""

from typing import NamedTuple

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.base.compiling import inline, loop
from nsls.engine.moves import make_move, values_after
from nsls.engine.repair import clip
from nsls.problems.model import Model, remember
from nsls.selection.dominance import DOMINATES, INCOMPARABLE, compare

ORIGIN, EXTENT, WEIGHT = range(3)  # The rows of a direction.
JUMP, SIZE, SIDE = range(3)  # The uniform draws of each sweep and variable.
LN_10 = np.log(10)


class Climb(NamedTuple):
    x: Floats
    y: Floats
    aim: Floats  # A direction.
    steps: Floats  # Each variable's, as a share of its range.
    conflicts: Floats
    trial: Floats  # Working memory.


def direction(best: Floats, extent: Floats, rng: np.random.Generator) -> Floats:
    """A random direction from just below the best values."""
    weights = 1 / np.maximum(rng.dirichlet(np.ones(len(best))), 1e-3)
    return np.array([best - 0.02 * extent, extent, weights])


@inline
def _score(y: Floats, aim: Floats) -> float:
    """A weighted 8-norm: Tchebycheff's, without the corner that stops one-variable moves."""
    total = 0.0
    for j in range(len(y) - 1):
        total += (aim[WEIGHT, j] * max((y[j] - aim[ORIGIN, j]) / aim[EXTENT, j], 0.0)) ** 8
    return total


@inline
def _level(y: Floats, aim: Floats) -> float:
    """The sum of the scaled objectives, which parabolas are fitted to."""
    total = 0.0
    for j in range(len(y) - 1):
        total += y[j] / aim[EXTENT, j]
    return total


@inline
def _better(a: Floats, b: Floats, aim: Floats) -> bool:
    standing = compare(a, b)
    return standing == DOMINATES or (standing == INCOMPARABLE and _score(a, aim) < _score(b, aim))


@loop
def best_row(Y: Floats, aim: Floats) -> int:
    best = 0
    for row in range(len(Y)):
        if _better(Y[row], Y[best], aim):
            best = row
    return best


@inline
def _try(model: Model, state: Climb, k: int, value: float) -> float:
    """Move x[k] to `value` if that is better. Returns the level there."""
    x, y, aim, _, conflicts, trial = state
    values_after(model, x, y, k, value, trial)
    worse = False
    for j in range(len(y) - 1):
        worse |= trial[j] > y[j]
    conflicts[k] += worse and compare(trial, y) == INCOMPARABLE
    if _better(trial, y, aim):
        make_move(model, x, y, k, value, trial)
    return _level(trial, aim)


@inline
def _vertex(a: float, rise_a: float, b: float, rise_b: float) -> float:
    """Where the parabola through (0, 0), (a, rise_a) and (b, rise_b) is lowest, or else 0."""
    bend = rise_a * b - rise_b * a
    vertex = 0.5 * (rise_a * b * b - rise_b * a * a) / bend
    return vertex if bend * a * b * (a - b) > 0 and abs(vertex) < np.inf else 0.0


@inline
def _line_search(
    model: Model, state: Climb, bounds: Floats, k: int, share: float, turns: int, wrap: bool
) -> int:
    """Try a step, its opposite, then the vertex of their parabola. Returns the evaluations."""
    own, low, high = state.x[k], bounds[0, k], bounds[1, k]
    spent, level = 0, _level(state.y, state.aim)
    a = rise_a = b = rise_b = 0.0
    for turn in range(turns):
        value = own + (high - low) * (-share if turn else share)
        if turn == 2:
            reach = 3 * abs(share)
            value = own + (high - low) * clip(_vertex(a, rise_a, b, rise_b), -reach, reach)
        elif wrap and not low <= value <= high:
            value += high - low if value < low else low - high
        value = clip(value, low, high)
        if value != own and value != state.x[k]:
            a, rise_a = b, rise_b
            b, rise_b = (value - own) / (high - low), _try(model, state, k, value) - level
            spent += 1
    return spent


@loop
def climb(
    model: Model,
    state: Climb,
    bounds: Floats,
    order: Indices,
    draws: Floats,
    jumps: bool,
    parabola: bool,
    budget: int,
) -> int:
    """Sweep the variables in `order` once per row of `draws`, in place. Returns the evaluations."""
    x, steps, spent, remembered = state.x, state.steps, 0, False
    for sweep in range(len(draws)):
        for k in order:
            if k >= model.whole and not remembered:
                remember(model, x)
            own, draw, remembered = x[k], draws[sweep, k], k >= model.whole
            # As a step shrinks from 0.1 to 0.001, jumps of 0.1 to 1 take its place.
            jump = jumps and steps[k] < np.exp(-LN_10 * (1 + 2 * draw[JUMP]))
            share = np.exp(-LN_10 * draw[SIZE]) if jump else steps[k] * (0.5 + draw[SIZE])
            share = share if draw[SIDE] < 0.5 else -share
            turns = min(2 + parabola, budget - spent)
            spent += _line_search(model, state, bounds, k, share, turns, jump)
            if x[k] != own:
                steps[k] = min(abs(x[k] - own) / (bounds[1, k] - bounds[0, k]), 0.5)
            elif not jump:
                steps[k] *= 0.3
    return spent
