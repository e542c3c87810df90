"""How the searches share the evaluations, and how their points are gathered into batches."""

import numpy as np

from nsls.base.arrays import Floats
from nsls.plus.state import CHILDREN, State, Steps

LEAST_BATCH = 16  # So that workers have enough to share.
# Gains alone would favour children, which reap what the other searches sow. Those stall at a
# constraint, though. Climbs pay where moves add up, and then descents finish their work.
LEANINGS = np.array([0.5, 1, 1, 1.2])
IF_SEPARABLE, IF_HEMMED = np.array([14, 5, 0, 0]), np.array([0, 0, 0, 2])
OPENING = np.array([1, 3, 0.3, 1.5])  # The shares at first, when descents gain the most.
OPENING_LENGTH = 50  # Evaluations per variable.
POWER = 4  # Small moves add up on any smooth problem, so only a share near 1 says much.
FLOOR, KIND_FLOOR = 0.35, 0.3  # The parts that are shared out whatever the gains.
# The leanings towards each kind of child. With more objectives, more of a line's gain is mere fill.
KINDS_OF_TWO, KINDS_OF_MORE = np.array([1, 1, 1, 1.5, 0.8]), np.array([0.8, 0.8, 1, 2.5, 1])


def reshare(state: State, used: list[bool], adaptive: bool) -> None:
    """Set the shares of the searches, and of the kinds of child, from their gains of late."""
    gains, costs, separable = state.gains, state.costs, state.separable**POWER
    leanings = LEANINGS + separable * IF_SEPARABLE + state.hemmed * IF_HEMMED
    if state.search.spent < OPENING_LENGTH * len(state.free):
        leanings, adaptive = OPENING, False
    rates = gains / (costs + 5) * adaptive
    kinds = KINDS_OF_TWO if state.objectives == 2 else KINDS_OF_MORE
    state.kind_shares = _shares(kinds, rates[CHILDREN:], KIND_FLOOR)
    rates[CHILDREN] = gains[CHILDREN:].sum() / (costs[CHILDREN:].sum() + 5) * adaptive
    state.shares = _shares(leanings * used, rates[: CHILDREN + 1], FLOOR)


def _shares(leanings: Floats, rates: Floats, floor: float) -> Floats:
    fixed, earned = leanings / leanings.sum(), leanings * rates
    total = earned.sum()
    return floor * fixed + (1 - floor) * (earned / total) if total > 0 else fixed


class Turns:
    """Runs searches side by side. A batch has the points of all that are owed evaluations.

    Nothing here depends on the budget but where the last batch is cut, so a longer run begins with
    the evaluations of a shorter one.
    """

    def __init__(self, state: State, searches: dict[int, Steps]) -> None:
        self._state, self._searches = state, searches
        self._asked: dict[int, Floats] = {}
        self._owed = dict.fromkeys(searches, 0.0)

    def spend(self, evaluations: int) -> None:
        """Go on for at least so many evaluations, or to the end of the budget."""
        state, asked, owed = self._state, self._asked, self._owed
        search, shares = state.search, state.shares.tolist()
        goal = search.spent + evaluations
        while search.spent < goal:
            turn = self._next_turn()
            X = np.concatenate([asked[i] for i in turn])
            if len(X) >= search.left:
                X = X[: search.left]
                state.archive.offer(X, search.evaluate(X))
                return
            Y, start = search.evaluate(X), 0
            for i in turn:
                count = len(asked[i])
                asked[i] = self._searches[i].send(Y[start : start + count])
                start += count
                owed[i] -= count
                if i != CHILDREN:  # They keep accounts by kind.
                    state.costs[i] += count
            for i in owed:
                owed[i] += shares[i] * start

    def _next_turn(self) -> list[int]:
        turn, size = [], 0
        for i in sorted(self._owed, key=self._owed.__getitem__, reverse=True):
            if self._owed[i] > 0 or size < LEAST_BATCH:
                if i not in self._asked:
                    self._asked[i] = next(self._searches[i])
                turn.append(i)
                size += len(self._asked[i])
        return turn
