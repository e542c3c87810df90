"""Climbs: iterated coordinate search as in NSLS, but with all variables of a sweep tried at once.

Each variable tries a step, its opposite and the vertex of their parabola. Then the moves that
helped are tried together. That solves separable problems, also those with many local optima.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nsls.base.arrays import Floats, Indices
from nsls.compiled.arrays import copy
from nsls.compiled.kernels import inline, loop
from nsls.engine.population import clip
from nsls.plus.scalarisation import EXTENT, IDEAL, WEIGHT, penalty, scalarised, scaled
from nsls.plus.state import CLIMBS, AskTell, State
from nsls.selection.sorting import DOMINATES, INCOMPARABLE, compare

# MERGED coordinate_search.py: Climbs: iterated coordinate search as in NSLS, but with all variables of a sweep tried at once.
#
# Each variable tries a step, its opposite and the vertex of their parabola. Then the moves that
# helped are tried together. That solves separable problems, also those with many local optima.

MOST_AT_ONCE = 64  # Variables. It bounds the size of a batch.
LEARNING = 0.1  # The weight of a sweep in the estimate of how separable the problem is.
# As shares of a variable's range.
LEAST_KICK, GREATEST_KICK = 0.001, 0.3
STEP_AFTER_RESTART, MOST_STEP_AFTER_KICK = 0.3, 0.1


class Climbing(NamedTuple):
    """The settings of NSLSPlus that concern climbs."""

    restarts: float
    hold: float
    growth: float
    directed: bool
    focused: bool
    jumps: bool
    parabola: bool


class Climbers(NamedTuple):
    """Climbs that go side by side, one per row."""

    X: Floats
    Y: Floats
    subproblems: Floats
    records: Floats
    moving: NDArray[np.bool_]  # Which variables are not held.


def climbs(state: State, settings: Climbing) -> AskTell:
    variables, done = state.variables, 0
    free, n = variables.free, len(variables.free)
    conflicts = np.zeros(state.bounds.shape[1])  # How often each variable has traded objectives.
    conflicts[free] = 1e-9
    while True:
        # More side by side as the run goes on, since large batches cost less per point.
        count = min(1 + state.search.spent // (300 * n) + 4 // n, 1 + 256 // n)
        done += count
        starts = [_start(state, settings, conflicts) for _ in range(count)]
        X, subproblems, steps = map(np.array, zip(*starts, strict=True))
        Y, records = (yield X).copy(), np.zeros((*X.shape, FIELDS))
        climbers = Climbers(X, Y, subproblems, records, steps > 0)
        records[:, :, STEP] = steps
        for _ in range(int(4 * (1 + settings.growth * done) ** 0.75)):
            order = free if n <= MOST_AT_ONCE else state.rng.permutation(free)
            for first in range(0, n, MOST_AT_ONCE):
                part = order[first : first + MOST_AT_ONCE]
                yield from _sweep(state, settings, climbers, part, conflicts)
        state.join(X, Y)
        state.local_optima = list(X)


def _start(state: State, settings: Climbing, conflicts: Floats) -> tuple[Floats, Floats, Floats]:
    """A random point, or a member with one variable kicked. With its subproblem and its steps."""
    rng, variables, subproblem = state.rng, state.variables, state.subproblem(tchebycheff=True)
    which, restart, size, side, hold = rng.random(5).tolist()
    odds = np.cumsum(conflicts if settings.focused else conflicts > 0)
    k = odds.searchsorted((1 - which) * odds[-1])
    if restart < settings.restarts:
        x, step = state.random_point(), STEP_AFTER_RESTART
    else:
        x = state.best(subproblem)[0]
        if not settings.directed:
            x = state.archive.X[rng.choice(state.archive.members)].copy()
        share = LEAST_KICK * (GREATEST_KICK / LEAST_KICK) ** size
        step, (low, high) = min(share, MOST_STEP_AFTER_KICK), state.bounds[:, k]
        if variables.has_integers and k in variables.whole:
            x[[k]] = variables.other_values(x[[k]], np.array([k]))
        else:
            kick = (high - low) * (share if side < 0.5 else -share)
            x[k] = min(max(x[k] + (kick if low <= x[k] + kick <= high else -kick), low), high)
    steps = np.full(len(x), step)
    if hold < settings.hold and len(variables.free) > 1:  # Or the climb would just undo the kick.
        steps[k] = 0
    subproblem.rows[WEIGHT] *= settings.directed
    return x, subproblem.rows, steps


def _sweep(
    state: State, settings: Climbing, climbers: Climbers, part: Indices, conflicts: Floats
) -> AskTell:
    (X, Y, subproblems, records, _), bounds = climbers, state.bounds
    draws, feasible = state.rng.random((len(X), len(part), DRAWS)), True
    incumbents = X.copy(), Y.copy()  # The best point of each climb's sweep.
    if has_integers := state.variables.has_integers:
        steps = np.maximum(records[:, :, STEP], state.variables.least_step)
        records[:, :, STEP] = steps * (climbers.moving & ~state.variables.is_categorical)
    for turn in range(1 + settings.parabola):
        trials, moves = single_moves(X, records, part, bounds, draws, turn, settings.jumps)
        if has_integers:
            trials, moves = _whole_moves(state, climbers, trials, moves)
            if turn == 0:
                trials, moves = _with_other_options(state, climbers, part, trials, moves)
        if len(trials):
            values = yield trials
            feasible = feasible and not np.count_nonzero(values[:, -1])
            record_moves(Y, subproblems, records, conflicts, trials, values, moves, *incumbents)
    trials, owners, predicted = joint_moves(X, records, part)
    values = Y[:0]
    if len(trials):
        if has_integers:
            _no_half_options(state, trials, X[owners], records[owners, :, BEST])
        values = yield trials
        additive = additive_share(Y, subproblems, values, owners, predicted) if feasible else 0
        state.separable += LEARNING * (additive - state.separable)
    advance(X, Y, subproblems, records, part, bounds, trials, values, owners, *incumbents)
    state.offer(X, Y, CLIMBS)


def _whole_moves(
    state: State, climbers: Climbers, trials: Floats, moves: Indices
) -> tuple[Floats, Indices]:
    """Round the moves of integers, record them as they now are, and drop those that vanish."""
    state.variables.round(trials)
    (climb, k, field), (low, high) = moves.T, state.bounds
    shares = (trials[np.arange(len(k)), k] - climbers.X[climb, k]) / (high - low)[k]
    climbers.records[climb, k, field] = shares
    return trials[shares != 0], moves[shares != 0]


def _with_other_options(
    state: State, climbers: Climbers, part: Indices, trials: Floats, moves: Indices
) -> tuple[Floats, Indices]:
    """Add a move for each categorical variable, to another of its options."""
    categorical = part[state.variables.is_categorical[part]]
    climb, place = np.nonzero(climbers.moving[:, categorical])
    k, more = categorical[place], climbers.X[climb]
    more[np.arange(len(k)), k] = state.variables.other_values(climbers.X[climb, k], k)
    more_moves = np.column_stack((climb, k, np.full(len(k), A)))
    return np.concatenate((trials, more)), np.concatenate((moves, more_moves))


def _no_half_options(state: State, trials: Floats, old: Floats, new: Floats) -> None:
    """Half of a move between options is the whole of it, half of the time."""
    halved = state.variables.is_categorical & (trials != old) & (trials != new)
    np.copyto(trials, np.where(state.rng.random(trials.shape) < 0.5, old, new), where=halved)


# MERGED sweep.py: The kernels of a sweep. X, Y, `subproblems` and `records` have a row per climb.

DRAWS, FIELDS = 2, 10
JUMP, SIZE = range(DRAWS)  # The uniform draws of each climb and variable.
# The record of each climb and variable: its step, where 0 holds it still; its first two moves and
# how they changed the objectives' sum; and its best value so far. Moves are shares of its range.
STEP, JUMPED, A, DELTA_A, B, DELTA_B, BEST, DELTA, SCORE, DOMINANT = range(FIELDS)


@inline
def _score(y: Floats, subproblem: Floats) -> float:
    return penalty(y[-1]) if y[-1] > 0 else scalarised(y, subproblem, True)


@inline
def _better(a: Floats, b: Floats, subproblem: Floats) -> bool:
    standing = compare(a, b)
    if standing != INCOMPARABLE:
        return standing == DOMINATES
    return _score(a, subproblem) < _score(b, subproblem)


@inline
def _objective_sum(y: Floats, subproblem: Floats) -> float:
    """The sum of the scaled objectives, which parabolas are fitted to."""
    total = 0.0
    for j in range(len(y) - 1):
        total += scaled(y[j], subproblem[IDEAL, j], subproblem[EXTENT, j])
    return total


@inline
def _first_move(record: Floats, draw: Floats, jumps: bool) -> float:
    """As a variable's step shrinks from 0.1 to 0.001, jumps of 0.05 to 1 take its place."""
    record[JUMPED] = jumps and 0 < record[STEP] < 0.1 * np.exp(np.log(0.01) * draw[JUMP])
    if record[JUMPED]:
        return np.exp(np.log(0.05) * draw[SIZE])
    return record[STEP] * (0.5 + draw[SIZE])


@inline
def _vertex(record: Floats) -> float:
    """The move to the lowest point of the parabola through a variable's first two, or else 0."""
    a, b = record[A], record[B]
    curvature = 2 * (record[DELTA_A] / a - record[DELTA_B] / b) / (a - b)
    vertex, limit = a / 2 - record[DELTA_A] / a / curvature, 3 * max(abs(a), abs(b))
    return clip(vertex, -limit, limit) if curvature > 0 and abs(vertex) < np.inf else 0.0


def single_moves(
    X: Floats, records: Floats, part: Indices, bounds: Floats, draws: Floats, turn: int, jumps: bool
) -> tuple[Floats, Indices]:
    """Each step and its opposite, or in turn 1 each vertex. With the climb, variable and field."""
    most = (2 - turn) * len(X) * len(part)
    trials, moves = np.empty((most, X.shape[1])), np.empty((most, 3), np.int64)
    count = _single_moves(X, records, part, bounds, draws, turn, jumps, trials, moves)
    return trials[:count], moves[:count]


@loop
def _single_moves(
    X: Floats,
    records: Floats,
    part: Indices,
    bounds: Floats,
    draws: Floats,
    turn: int,
    jumps: bool,
    trials: Floats,
    moves: Indices,
) -> int:
    count = 0
    for climb in range(len(X)):
        for i in range(len(part)):
            k, record, draw = part[i], records[climb, part[i]], draws[climb, i]
            own, low, high = X[climb, k], bounds[0, k], bounds[1, k]
            share = _vertex(record) if turn else _first_move(record, draw, jumps)
            if not turn:
                record[BEST], record[SCORE], record[DOMINANT] = own, np.inf, 0
                record[A] = record[B] = record[DELTA_A] = record[DELTA_B] = 0
            for side in range(2 - turn):
                value = own + (high - low) * (-share if side else share)
                if record[JUMPED] and not turn and not low <= value <= high:
                    value += high - low if value < low else low - high
                value = clip(value, low, high)
                if value != own and value != record[BEST]:
                    copy(X[climb], trials[count])
                    trials[count, k], slot = value, B if side else A
                    moves[count, 0], moves[count, 1], moves[count, 2] = climb, k, slot
                    record[slot] = (value - own) / (high - low)
                    count += 1
    return count


@loop
def record_moves(
    Y: Floats,
    subproblems: Floats,
    records: Floats,
    conflicts: Floats,
    trials: Floats,
    values: Floats,
    moves: Indices,
    best_X: Floats,
    best_Y: Floats,
) -> None:
    """Keep each variable's best move, and each climb's."""
    for row in range(len(trials)):
        climb, k, slot = moves[row, 0], moves[row, 1], moves[row, 2]
        y, trial, subproblem, record = Y[climb], values[row], subproblems[climb], records[climb, k]
        total, standing = _objective_sum(trial, subproblem), compare(trial, y)
        record[slot + 1], dominant = total - _objective_sum(y, subproblem), standing == DOMINATES
        conflicts[k] += standing == INCOMPARABLE and record[slot + 1] != 0
        if dominant or (standing == INCOMPARABLE and _better(trial, y, subproblem)):
            rank = _score(trial, subproblem) + 1e-3 * total
            if rank < record[SCORE]:
                record[BEST], record[SCORE], record[DOMINANT] = trials[row, k], rank, dominant
                record[DELTA] = record[slot + 1]
            if _better(trial, best_Y[climb], subproblem):
                copy(trials[row], best_X[climb])
                copy(trial, best_Y[climb])


def joint_moves(X: Floats, records: Floats, part: Indices) -> tuple[Floats, Indices, Floats]:
    """For each climb: all moves that helped, those that dominated, and half of every move.

    With each point's climb, and the change in its objectives' sum if the moves add up.
    """
    most = 3 * len(X)
    trials, owners, predicted = (
        np.empty((most, X.shape[1])),
        np.empty(most, np.int64),
        np.empty(most),
    )
    count = _joint_moves(X, records, part, trials, owners, predicted)
    return trials[:count], owners[:count], predicted


@loop
def _joint_moves(
    X: Floats, records: Floats, part: Indices, trials: Floats, owners: Indices, predicted: Floats
) -> int:
    count = 0
    for climb in range(len(X)):
        helped = 0
        for kind in range(3):
            copy(X[climb], trials[count])
            moved, predicted[count] = 0, 0.0
            for k in part:
                own, record = X[climb, k], records[climb, k]
                if record[BEST] != own and (kind != 1 or record[DOMINANT]):
                    trials[count, k] = own + (record[BEST] - own) / 2 if kind == 2 else record[BEST]
                    predicted[count] += record[DELTA] * (kind != 2)
                    moved += 1
            if moved > 1 and (kind != 1 or moved < helped):
                owners[count] = climb
                count += 1
            helped = moved
    return count


@loop
def additive_share(
    Y: Floats, subproblems: Floats, values: Floats, owners: Indices, predicted: Floats
) -> float:
    """The share of climbs in which moves did together what they did apart."""
    found, last, tried, seen = 0, -1, 0, -1
    for row, climb in enumerate(owners):
        subproblem = subproblems[climb]
        delta = _objective_sum(values[row], subproblem) - _objective_sum(Y[climb], subproblem)
        tried, seen = tried + (climb != seen), climb
        if climb != last and abs(delta - predicted[row]) < 0.1 * abs(predicted[row]):
            found, last = found + 1, climb
    return found / tried


@loop
def advance(
    X: Floats,
    Y: Floats,
    subproblems: Floats,
    records: Floats,
    part: Indices,
    bounds: Floats,
    trials: Floats,
    values: Floats,
    owners: Indices,
    best_X: Floats,
    best_Y: Floats,
) -> None:
    """Go to the best point of the sweep. A step follows its variable's move, or shrinks."""
    for row, climb in enumerate(owners):
        if _better(values[row], best_Y[climb], subproblems[climb]):
            copy(trials[row], best_X[climb])
            copy(values[row], best_Y[climb])
    for climb in range(len(X)):
        for k in part:
            record = records[climb, k]
            if record[BEST] != X[climb, k]:
                move = abs(record[BEST] - X[climb, k])
                record[STEP] = min(move / (bounds[1, k] - bounds[0, k]), 0.5)
            elif not record[JUMPED]:
                record[STEP] *= 0.3
        copy(best_X[climb], X[climb])
        copy(best_Y[climb], Y[climb])
