"""Climbs along the axes, as NSLS makes them, but with all variables of a sweep tried at once.

Each variable tries a step, its opposite and the vertex of their parabola. Then the moves that
helped are tried together. That solves separable problems, also those with many local optima.
"""

from typing import NamedTuple

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.plus.aims import WEIGHT
from nsls.plus.searches.sweep import (
    DRAWS,
    NOTES,
    STEP,
    additive_share,
    advance,
    joint_moves,
    note_moves,
    single_moves,
)
from nsls.plus.state import CLIMBS, State, Steps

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


class Party(NamedTuple):
    """Climbs that go side by side, one per row."""

    X: Floats
    Y: Floats
    aims: Floats
    notes: Floats


def climbs(state: State, settings: Climbing) -> Steps:
    n, done = len(state.free), 0
    conflicts = np.zeros(state.bounds.shape[1])  # How often each variable has traded objectives.
    conflicts[state.free] = 1e-9
    while True:
        # More side by side as the run goes on, since large batches cost less per point.
        count = min(1 + state.search.spent // (300 * n) + 4 // n, 1 + 256 // n)
        done += count
        starts = [_start(state, settings, conflicts) for _ in range(count)]
        X, aims, steps = map(np.array, zip(*starts, strict=True))
        party = Party(X, (yield X).copy(), aims, np.zeros((*X.shape, NOTES)))
        party.notes[:, :, STEP] = steps
        for _ in range(int(4 * (1 + settings.growth * done) ** 0.75)):
            order = state.free if n <= MOST_AT_ONCE else state.rng.permutation(state.free)
            for first in range(0, n, MOST_AT_ONCE):
                part = order[first : first + MOST_AT_ONCE]
                yield from _sweep(state, settings, party, part, conflicts)
        state.join(party.X, party.Y)
        state.summits = list(party.X)


def _start(state: State, settings: Climbing, conflicts: Floats) -> tuple[Floats, Floats, Floats]:
    """A random point, or a member with one variable kicked. With its aim and its steps."""
    rng, aim = state.rng, state.aim(sharp=True)
    which, restart, size, side, hold = rng.random(5).tolist()
    odds = np.cumsum(conflicts if settings.focused else conflicts > 0)
    k = odds.searchsorted((1 - which) * odds[-1])
    if restart < settings.restarts:
        x, step = state.anywhere(), STEP_AFTER_RESTART
    else:
        x = state.best(aim)[0]
        if not settings.directed:
            x = state.archive.X[rng.choice(state.archive.members)].copy()
        share = LEAST_KICK * (GREATEST_KICK / LEAST_KICK) ** size
        low, high = state.bounds[:, k]
        kick, step = (
            (high - low) * (share if side < 0.5 else -share),
            min(share, MOST_STEP_AFTER_KICK),
        )
        x[k] = min(max(x[k] + (kick if low <= x[k] + kick <= high else -kick), low), high)
    steps = np.full(len(x), step)
    if hold < settings.hold and len(state.free) > 1:  # Or the climb would just undo the kick.
        steps[k] = 0
    aim.rows[WEIGHT] *= settings.directed
    return x, aim.rows, steps


def _sweep(
    state: State, settings: Climbing, party: Party, part: Indices, conflicts: Floats
) -> Steps:
    (X, Y, aims, notes), bounds = party, state.bounds
    draws, feasible = state.rng.random((len(X), len(part), DRAWS)), True
    leaders = X.copy(), Y.copy()  # The best point of each climb's sweep.
    for turn in range(1 + settings.parabola):
        trials, moves = single_moves(X, notes, part, bounds, draws, turn, settings.jumps)
        if len(trials):
            values = yield trials
            feasible = feasible and not np.count_nonzero(values[:, -1])
            note_moves(Y, aims, notes, conflicts, trials, values, moves, *leaders)
    trials, owners, foreseen = joint_moves(X, notes, part)
    values = Y[:0]
    if len(trials):
        values = yield trials
        additive = additive_share(Y, aims, values, owners, foreseen) if feasible else 0
        state.separable += LEARNING * (additive - state.separable)
    advance(X, Y, aims, notes, part, bounds, trials, values, owners, *leaders)
    state.offer(X, Y, CLIMBS)
