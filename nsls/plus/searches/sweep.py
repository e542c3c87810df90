"""The kernels of a sweep. X, Y, `aims` and `notes` have a row per climb."""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.base.compiling import inline, kernel, loop
from nsls.base.rows import copy
from nsls.engine.repair import clip
from nsls.plus.aims import EXTENT, ORIGIN, scaled, score
from nsls.selection.dominance import DOMINATES, INCOMPARABLE, compare

DRAWS, NOTES = 2, 10
JUMP, SIZE = range(DRAWS)  # The uniform draws of each climb and variable.
# The notes on each climb and variable: its step, where 0 holds it still; its first two moves and
# how they changed the level; and the best value found for it. Moves are shares of its range.
STEP, JUMPED, A, RISE_A, B, RISE_B, BEST, RISE, SCORE, DOMINANT = range(NOTES)


@inline
def _better(a: Floats, b: Floats, aim: Floats) -> bool:
    standing = compare(a, b)
    if standing != INCOMPARABLE:
        return standing == DOMINATES
    return score(a, aim, True) < score(b, aim, True)


@inline
def _level(y: Floats, aim: Floats) -> float:
    """The sum of the scaled objectives, which parabolas are fitted to."""
    total = 0.0
    for j in range(len(y) - 1):
        total += scaled(y[j], aim[ORIGIN, j], aim[EXTENT, j])
    return total


@inline
def _first_move(note: Floats, draw: Floats, jumps: bool) -> float:
    """As a variable's step shrinks from 0.1 to 0.001, jumps of 0.05 to 1 take its place."""
    note[JUMPED] = jumps and 0 < note[STEP] < 0.1 * np.exp(np.log(0.01) * draw[JUMP])
    return np.exp(np.log(0.05) * draw[SIZE]) if note[JUMPED] else note[STEP] * (0.5 + draw[SIZE])


@inline
def _vertex(note: Floats) -> float:
    """The move to the lowest point of the parabola through a variable's first two, or else 0."""
    a, b = note[A], note[B]
    bend = 2 * (note[RISE_A] / a - note[RISE_B] / b) / (a - b)
    vertex, reach = a / 2 - note[RISE_A] / a / bend, 3 * max(abs(a), abs(b))
    return clip(vertex, -reach, reach) if bend > 0 and abs(vertex) < np.inf else 0.0


@kernel
def single_moves(
    X: Floats, notes: Floats, part: Indices, bounds: Floats, draws: Floats, turn: int, jumps: bool
) -> tuple[Floats, Indices]:
    """Each step and its opposite, or in turn 1 each vertex. With the climb, variable and note."""
    most, count = (2 - turn) * len(X) * len(part), 0
    trials, moves = np.empty((most, X.shape[1])), np.empty((most, 3), np.int64)
    for climb in range(len(X)):
        for i, k in enumerate(part):
            note, draw = notes[climb, k], draws[climb, i]
            own, low, high = X[climb, k], bounds[0, k], bounds[1, k]
            share = _vertex(note) if turn else _first_move(note, draw, jumps)
            if not turn:
                note[BEST], note[SCORE], note[DOMINANT] = own, np.inf, 0
                note[A] = note[B] = note[RISE_A] = note[RISE_B] = 0
            for side in range(2 - turn):
                value = own + (high - low) * (-share if side else share)
                if note[JUMPED] and not turn and not low <= value <= high:
                    value += high - low if value < low else low - high
                value = clip(value, low, high)
                if value != own and value != note[BEST]:
                    copy(X[climb], trials[count])
                    trials[count, k], slot = value, B if side else A
                    moves[count, 0], moves[count, 1], moves[count, 2] = climb, k, slot
                    note[slot] = (value - own) / (high - low)
                    count += 1
    return trials[:count], moves[:count]


@loop
def note_moves(
    Y: Floats,
    aims: Floats,
    notes: Floats,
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
        y, trial, aim, note = Y[climb], values[row], aims[climb], notes[climb, k]
        level, standing = _level(trial, aim), compare(trial, y)
        note[slot + 1], dominant = level - _level(y, aim), standing == DOMINATES
        conflicts[k] += standing == INCOMPARABLE and note[slot + 1] != 0
        if dominant or (standing == INCOMPARABLE and _better(trial, y, aim)):
            rank = score(trial, aim, True) + 1e-3 * level
            if rank < note[SCORE]:
                note[BEST], note[SCORE], note[DOMINANT] = trials[row, k], rank, dominant
                note[RISE] = note[slot + 1]
            if _better(trial, best_Y[climb], aim):
                copy(trials[row], best_X[climb])
                copy(trial, best_Y[climb])


@kernel
def joint_moves(X: Floats, notes: Floats, part: Indices) -> tuple[Floats, Indices, Floats]:
    """For each climb: all moves that helped, those that dominated, and half of every move.

    With each point's climb, and the change of level that it has if the moves add up.
    """
    trials, owners, count = np.empty((3 * len(X), X.shape[1])), np.empty(3 * len(X), np.int64), 0
    foreseen = np.zeros(3 * len(X))
    for climb in range(len(X)):
        helped = 0
        for kind in range(3):
            copy(X[climb], trials[count])
            moved, foreseen[count] = 0, 0.0
            for k in part:
                own, note = X[climb, k], notes[climb, k]
                if note[BEST] != own and (kind != 1 or note[DOMINANT]):
                    trials[count, k] = own + (note[BEST] - own) / 2 if kind == 2 else note[BEST]
                    foreseen[count] += note[RISE] * (kind != 2)
                    moved += 1
            if moved > 1 and (kind != 1 or moved < helped):
                owners[count] = climb
                count += 1
            helped = moved
    return trials[:count], owners[:count], foreseen


@loop
def additive_share(
    Y: Floats, aims: Floats, values: Floats, owners: Indices, foreseen: Floats
) -> float:
    """The share of climbs in which moves did together what they did apart."""
    found, last, tried, seen = 0, -1, 0, -1
    for row, climb in enumerate(owners):
        rise = _level(values[row], aims[climb]) - _level(Y[climb], aims[climb])
        tried, seen = tried + (climb != seen), climb
        if climb != last and abs(rise - foreseen[row]) < 0.1 * abs(foreseen[row]):
            found, last = found + 1, climb
    return found / tried


@loop
def advance(
    X: Floats,
    Y: Floats,
    aims: Floats,
    notes: Floats,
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
        if _better(values[row], best_Y[climb], aims[climb]):
            copy(trials[row], best_X[climb])
            copy(values[row], best_Y[climb])
    for climb in range(len(X)):
        for k in part:
            note = notes[climb, k]
            if note[BEST] != X[climb, k]:
                note[STEP] = min(abs(note[BEST] - X[climb, k]) / (bounds[1, k] - bounds[0, k]), 0.5)
            elif not note[JUMPED]:
                note[STEP] *= 0.3
        copy(best_X[climb], X[climb])
        copy(best_Y[climb], Y[climb])
