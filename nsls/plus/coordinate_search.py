"""Climbs: iterated coordinate search as in NSLS, but with all variables of a sweep tried at once.

Each variable tries a step, its opposite and the vertex of their parabola. Then the moves that
helped are tried together. That solves separable problems, also those with many local optima.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nsls.base.arrays import Floats, Indices
from nsls.compiled.arrays import copy
from nsls.compiled.kernels import inline, loop
from nsls.engine.population import clip
from nsls.plus.scalarisation import EXTENT, IDEAL, WEIGHT, scaled, score
from nsls.plus.state import CLIMBS, AskTell, State
from nsls.selection.sorting import DOMINATES, INCOMPARABLE, compare

if TYPE_CHECKING:
    from nsls.plus.algorithm import NSLSPlus

MOST_AT_ONCE = 64  # Variables. It bounds the size of a batch.
LEARNING = 0.1  # The weight of a sweep in the estimate of how separable the problem is.
# As shares of a variable's range.
LEAST_KICK, GREATEST_KICK = 0.001, 0.3
STEP_AFTER_RESTART, MOST_STEP_AFTER_KICK = 0.3, 0.1

# The fields of the record of each climb and variable. Steps and moves are shares of its range.
FIELDS = 10
STEP, JUMPED = 0, 1  # A step of 0 holds the variable still.
A, DELTA_A, B, DELTA_B = 2, 3, 4, 5  # Two opposite moves, and how each changed the objectives' sum.
BEST, DELTA, SCORE, DOMINANT = 6, 7, 8, 9  # Its best value in this sweep, and how good that was.

JUMP, SIZE = range(2)  # The uniform draws of each climb and variable.
ALL_MOVES, DOMINANT_MOVES, HALF_MOVES = range(3)  # The kinds of joint move.


class _Climbers(NamedTuple):
    """Climbs that go side by side, one per row."""

    X: Floats
    Y: Floats
    subproblems: Floats
    records: Floats
    best_X: Floats  # The best point of the present sweep.
    best_Y: Floats
    moving: NDArray[np.bool_]  # Which variables are not held.


def climbs(state: State, settings: "NSLSPlus") -> AskTell:
    """Start some climbs, give them all the same number of sweeps, and start again."""
    free = state.variables.free
    n, started = len(free), 0
    conflicts = np.zeros(state.bounds.shape[1])  # How often each variable has traded objectives.
    conflicts[free] = 1e-9
    while True:
        # More side by side as the run goes on, since large batches cost less per point.
        count = min(1 + state.search.spent // (300 * n) + 4 // n, 1 + 256 // n)
        started += count
        starts = [_start(state, settings, conflicts) for _ in range(count)]
        X, subproblems, steps = map(np.array, zip(*starts, strict=True))
        Y = (yield X).copy()
        records = np.zeros((*X.shape, FIELDS))
        records[:, :, STEP] = steps
        climbers = _Climbers(X, Y, subproblems, records, X.copy(), Y.copy(), steps > 0)
        for _ in range(int(4 * (1 + settings.growth * started) ** 0.75)):
            order = free if n <= MOST_AT_ONCE else state.rng.permutation(free)
            for first in range(0, n, MOST_AT_ONCE):
                part = order[first : first + MOST_AT_ONCE]
                yield from _sweep(state, settings, climbers, part, conflicts)
        state.join(X, Y)
        state.local_optima = list(X)


def _start(state: State, settings: "NSLSPlus", conflicts: Floats) -> tuple[Floats, Floats, Floats]:
    """A random point, or a member with one variable kicked. With its subproblem and its steps."""
    rng, variables = state.rng, state.variables
    subproblem = state.subproblem(tchebycheff=True)
    which, restart, size, side, hold = rng.random(5).tolist()
    odds = np.cumsum(conflicts if settings.focused else np.sign(conflicts))
    k = odds.searchsorted((1 - which) * odds[-1])
    if restart < settings.restarts:
        x, step = variables.random_points(1)[0], STEP_AFTER_RESTART
    else:
        if settings.directed:
            x = state.best(subproblem)[0]
        else:
            x = state.archive.X[rng.choice(state.archive.members)].copy()
        share = LEAST_KICK * (GREATEST_KICK / LEAST_KICK) ** size
        step = min(share, MOST_STEP_AFTER_KICK)
        if k in variables.whole:
            x[[k]] = variables.other_values(x[[k]], np.array([k]))
        else:
            low, high = state.bounds[:, k]
            kick = (high - low) * (share if side < 0.5 else -share)
            if not low <= x[k] + kick <= high:
                kick = -kick
            x[k] = min(max(x[k] + kick, low), high)
    steps = np.full(len(x), step)
    if hold < settings.hold and len(variables.free) > 1:  # Or the climb would just undo the kick.
        steps[k] = 0
    if not settings.directed:
        subproblem.rows[WEIGHT] = 0  # All feasible points score alike, so only dominance counts.
    return x, subproblem.rows, steps


def _sweep(
    state: State, settings: "NSLSPlus", climbers: _Climbers, part: Indices, conflicts: Floats
) -> AskTell:
    """Move the variables `part` one at a time, then together, and go to the best point found."""
    X, records, variables = climbers.X, climbers.records, state.variables
    draws = state.rng.random((len(X), len(part), 2))
    if variables.has_integers:
        steps = np.maximum(records[:, :, STEP], variables.least_step)
        records[:, :, STEP] = np.where(climbers.moving & ~variables.is_categorical, steps, 0.0)

    feasible = True
    for to_vertex in (False, True) if settings.parabola else (False,):
        most = 2 * len(X) * len(part)
        trials, moves = np.empty((most, X.shape[1])), np.empty((most, 3), np.int64)
        count = _single_moves(
            climbers, part, state.bounds, draws, to_vertex, settings.jumps, trials, moves
        )
        trials, moves = trials[:count], moves[:count]
        if variables.has_integers:
            trials, moves = _rounded_moves(state, climbers, trials, moves)
            if not to_vertex:
                trials, moves = _with_other_options(state, climbers, part, trials, moves)
        if len(trials):
            values = yield trials
            if np.count_nonzero(values[:, -1]):
                feasible = False
            _record_moves(climbers, conflicts, trials, values, moves)

    most = 3 * len(X)
    trials = np.empty((most, X.shape[1]))
    owners, predicted = np.empty(most, np.int64), np.empty(most)
    count = _joint_moves(X, records, part, trials, owners, predicted)
    if count > 0:
        trials, owners = trials[:count], owners[:count]
        if variables.has_integers:  # Half a move between options is all of it, half of the time.
            old, new = X[owners], records[owners, :, BEST]
            halved = variables.is_categorical & (trials != old) & (trials != new)
            trials[halved] = np.where(state.rng.random(trials.shape) < 0.5, old, new)[halved]
        values = yield trials
        additive = _record_joint_moves(climbers, trials, values, owners, predicted)
        state.separable += LEARNING * ((additive if feasible else 0.0) - state.separable)
    _advance(climbers, part, state.bounds)
    state.offer(X, climbers.Y, CLIMBS)


# Moves of one variable.


@loop
def _single_moves(
    climbers: _Climbers,
    part: Indices,
    bounds: Floats,
    draws: Floats,
    to_vertex: bool,
    jumps: bool,
    trials: Floats,
    moves: Indices,
) -> int:
    """Fill `trials` with each step and its opposite, or with each vertex. Returns their number.

    A row of `moves` has a trial's climb, its variable, and the field that records it.
    """
    X, count = climbers.X, 0
    for climb in range(len(X)):
        for i in range(len(part)):
            k = part[i]
            record = climbers.records[climb, k]
            own, low, high = X[climb, k], bounds[0, k], bounds[1, k]
            if to_vertex:
                share, sides = _vertex(record), 1
            else:
                share, sides = _first_move(record, draws[climb, i], jumps), 2
                record[BEST], record[SCORE], record[DOMINANT] = own, np.inf, False
                record[A] = record[B] = record[DELTA_A] = record[DELTA_B] = 0
            for side in range(sides):
                field, move = (A, share) if side == 0 else (B, -share)
                value = own + (high - low) * move
                if record[JUMPED] and not to_vertex and not low <= value <= high:
                    value += high - low if value < low else low - high  # A jump wraps around.
                value = clip(value, low, high)
                if value != own and value != record[BEST]:
                    copy(X[climb], trials[count])
                    trials[count, k] = value
                    moves[count, 0], moves[count, 1], moves[count, 2] = climb, k, field
                    record[field] = (value - own) / (high - low)
                    count += 1
    return count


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
    vertex = a / 2 - record[DELTA_A] / a / curvature
    limit = 3 * max(abs(a), abs(b))
    return clip(vertex, -limit, limit) if curvature > 0 and abs(vertex) < np.inf else 0.0


def _rounded_moves(
    state: State, climbers: _Climbers, trials: Floats, moves: Indices
) -> tuple[Floats, Indices]:
    """Round the moves of integers, record them as they now are, and drop those that vanish."""
    state.variables.round(trials)
    climb, k, field = moves.T
    low, high = state.bounds
    shares = (trials[np.arange(len(k)), k] - climbers.X[climb, k]) / (high - low)[k]
    climbers.records[climb, k, field] = shares
    return trials[shares != 0], moves[shares != 0]


def _with_other_options(
    state: State, climbers: _Climbers, part: Indices, trials: Floats, moves: Indices
) -> tuple[Floats, Indices]:
    """Add a move for each categorical variable, to another of its options."""
    categorical = part[state.variables.is_categorical[part]]
    climb, place = np.nonzero(climbers.moving[:, categorical])
    k, more = categorical[place], climbers.X[climb]
    more[np.arange(len(k)), k] = state.variables.other_values(climbers.X[climb, k], k)
    more_moves = np.column_stack((climb, k, np.full(len(k), A)))
    return np.concatenate((trials, more)), np.concatenate((moves, more_moves))


@loop
def _record_moves(
    climbers: _Climbers, conflicts: Floats, trials: Floats, values: Floats, moves: Indices
) -> None:
    """Keep each variable's best move, and each climb's."""
    for row in range(len(trials)):
        climb, k, field = moves[row, 0], moves[row, 1], moves[row, 2]
        old, new = climbers.Y[climb], values[row]
        subproblem, record = climbers.subproblems[climb], climbers.records[climb, k]
        total = _objective_sum(new, subproblem)
        delta = total - _objective_sum(old, subproblem)
        record[DELTA_A if field == A else DELTA_B] = delta
        standing = compare(new, old)
        if standing == INCOMPARABLE and delta != 0:
            conflicts[k] += 1
        if _better(new, old, subproblem):
            rank = score(new, subproblem, tchebycheff=True) + 1e-3 * total
            if rank < record[SCORE]:
                record[BEST], record[DELTA], record[SCORE] = trials[row, k], delta, rank
                record[DOMINANT] = standing == DOMINATES
            if _better(new, climbers.best_Y[climb], subproblem):
                copy(trials[row], climbers.best_X[climb])
                copy(new, climbers.best_Y[climb])


@inline
def _objective_sum(y: Floats, subproblem: Floats) -> float:
    """The sum of the scaled objectives, which parabolas are fitted to."""
    total = 0.0
    for j in range(len(y) - 1):
        total += scaled(y[j], subproblem[IDEAL, j], subproblem[EXTENT, j])
    return total


@inline
def _better(a: Floats, b: Floats, subproblem: Floats) -> bool:
    standing = compare(a, b)
    if standing != INCOMPARABLE:
        return standing == DOMINATES
    return score(a, subproblem, tchebycheff=True) < score(b, subproblem, tchebycheff=True)


# Moves of several variables, and the end of a sweep.


@loop
def _joint_moves(
    X: Floats, records: Floats, part: Indices, trials: Floats, owners: Indices, predicted: Floats
) -> int:
    """For each climb: all moves that helped, those that dominated, and half of every move.

    With each trial's climb, and the change in its objectives' sum if the moves add up. Returns the
    number of trials.
    """
    count = 0
    for climb in range(len(X)):
        moved_before = 0
        for kind in (ALL_MOVES, DOMINANT_MOVES, HALF_MOVES):
            copy(X[climb], trials[count])
            moved, predicted[count] = 0, 0.0
            for k in part:
                own, record = X[climb, k], records[climb, k]
                if record[BEST] == own or (kind == DOMINANT_MOVES and not record[DOMINANT]):
                    continue
                moved += 1
                if kind == HALF_MOVES:
                    trials[count, k] = own + (record[BEST] - own) / 2
                else:
                    trials[count, k] = record[BEST]
                    predicted[count] += record[DELTA]
            is_repeat = kind == DOMINANT_MOVES and moved == moved_before
            if moved > 1 and not is_repeat:
                owners[count] = climb
                count += 1
            moved_before = moved
    return count


@loop
def _record_joint_moves(
    climbers: _Climbers, trials: Floats, values: Floats, owners: Indices, predicted: Floats
) -> float:
    """Keep each climb's best. Returns the share of climbs whose moves added up as predicted."""
    tried = additive = 0
    last_tried = last_additive = -1  # A climb's trials are adjacent, and it counts once.
    for row, climb in enumerate(owners):
        old, new, subproblem = climbers.Y[climb], values[row], climbers.subproblems[climb]
        if _better(new, climbers.best_Y[climb], subproblem):
            copy(trials[row], climbers.best_X[climb])
            copy(new, climbers.best_Y[climb])
        delta = _objective_sum(new, subproblem) - _objective_sum(old, subproblem)
        if climb != last_tried:
            tried, last_tried = tried + 1, climb
        if climb != last_additive and abs(delta - predicted[row]) < 0.1 * abs(predicted[row]):
            additive, last_additive = additive + 1, climb
    return additive / tried


@loop
def _advance(climbers: _Climbers, part: Indices, bounds: Floats) -> None:
    """Go to the best point of the sweep. A step follows its variable's move, or shrinks."""
    X = climbers.X
    for climb in range(len(X)):
        for k in part:
            record = climbers.records[climb, k]
            if record[BEST] != X[climb, k]:
                move = abs(record[BEST] - X[climb, k])
                record[STEP] = min(move / (bounds[1, k] - bounds[0, k]), 0.5)
            elif not record[JUMPED]:
                record[STEP] *= 0.3
        copy(climbers.best_X[climb], X[climb])
        copy(climbers.best_Y[climb], climbers.Y[climb])
