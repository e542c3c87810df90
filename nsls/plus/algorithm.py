"""NSLS+, this project's own algorithm. It is not part of the paper.

Four searches feed one archive, and share the evaluations by what each has lately gained.
docs/nsls-plus.md says what each part is worth.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError, check_number, check_switch, check_whole
from nsls.engine.algorithm import Algorithm, Members
from nsls.engine.search import UNLIMITED, Search
from nsls.plus.cmaes import samples
from nsls.plus.coordinate_search import climbs
from nsls.plus.lbfgs import descents
from nsls.plus.state import CHILDREN, CLIMBS, DESCENTS, SAMPLES, AskTell, State
from nsls.plus.variation import children

SEARCHES = "climbs", "descents", "samples", "children"
LEAST_BATCH = 16  # So that workers have enough to share.

# The priors of the searches, in that order. Gains alone would favour children, which exploit what
# the others find. The others stall at a constraint, though. Climbs pay where moves add up, and then
# descents finish their work.
PRIORS = np.array([0.5, 1, 1, 1.2])
IF_SEPARABLE, IF_CONSTRAINED = np.array([14, 5, 0, 0]), np.array([0, 0, 0, 2])
CATEGORICAL = np.array([0.3, 0, 0, 6])  # The priors where every variable is a switch or a choice.
WARM_UP = np.array([1, 3, 0.3, 1.5])  # The shares at first, when descents gain the most.
WARM_UP_LENGTH = 50  # Evaluations per variable.

# The priors of the operators that make children, for two objectives and for any other number. With
# more than two, more of what a child on a line gains only fills the front in.
REAL_OF_TWO, REAL_OF_MORE = np.array([1, 1, 1, 1.5, 0.8]), np.array([0.8, 0.8, 1, 2.5, 1])
DISCRETE = np.array([1.5, 1.5, 1.5, 1.5, 0.5])

SEARCH_FLOOR, OPERATOR_FLOOR = 0.35, 0.3  # The parts that go by the priors, whatever the gains.


@dataclass(frozen=True, kw_only=True)
class NSLSPlus(Algorithm):
    """NSLS+: this project's extension of NSLS, not the paper's algorithm.

    Four searches feed one archive of nondominated points, and share the evaluations by what each
    has lately gained. Integers, switches and choices have moves of their own. None of the settings
    but `population` is the paper's. Give it a budget in evaluations: its generations grow longer.

    Parameters
    ----------
    population : int, default 100
        N, the number of points at the start, and the most in the result.
    climbs : bool, default True
        Use coordinate search, which solves separable problems.
    descents : bool, default True
        Use L-BFGS on finite differences, for real variables and wide integers.
    samples : bool, default True
        Use CMA-ES, for real variables and integers.
    children : bool, default True
        Use crossover and mutation among neighbours on the front. One search must be on. If none of
        those that are on can move the problem's variables, children stand in.
    adaptive : bool, default True
        Let the searches' shares of the evaluations follow their gains.
    archive : int, default 10
        The archive's greatest size, in populations, from 0 to 100. 0 acts as 1.
    restarts : float, default 0.4
        The share of climbs that start at a random point. The others start at a member of the
        archive, with one variable kicked.
    hold : float, default 0.67
        The share of climbs that leave that variable as it starts.
    growth : float, default 0.1
        Climb t has 4 (1 + growth t)^0.75 sweeps. From 0 to 1.
    directed : bool, default True
        Climbs follow a scalarised subproblem. Otherwise they start at any member, and go by
        dominance alone.
    focused : bool, default True
        Kick the variables whose moves have traded one objective for another. Otherwise kick any.
    jumps : bool, default True
        As a climb's step shrinks, jumps of 5% to 100% of the range take its place.
    parabola : bool, default True
        A climb also tries the vertex of the parabola through a step and its opposite.

    Examples
    --------
    >>> problem = nsls.Problem(lambda x: (x[0], 1 - x[0] + x[1] ** 2), [0, -1], [1, 1], 2)
    >>> result = nsls.minimize(problem, nsls.NSLSPlus(population=20), evaluations=2000, seed=1)
    >>> result.F.shape
    (20, 2)
    """

    revision: ClassVar[int] = 2
    integer_revision: ClassVar[int] = 3  # In its place, on problems with whole variables.

    climbs: bool = True
    descents: bool = True
    samples: bool = True
    children: bool = True
    adaptive: bool = True
    archive: int = 10

    restarts: float = 0.4
    hold: float = 0.67
    growth: float = 0.1
    directed: bool = True
    focused: bool = True
    jumps: bool = True
    parabola: bool = True

    def _check(self) -> None:
        for name in ("restarts", "hold", "growth"):
            check_number(name, getattr(self, name), 0, 1)
        for name in (*SEARCHES, "adaptive", "directed", "focused", "jumps", "parabola"):
            check_switch(name, getattr(self, name))
        check_whole("archive", self.archive, 0, 100)
        if not any(getattr(self, name) for name in SEARCHES):
            raise InputError(f"NSLS+ needs a search. Switch on one of {', '.join(SEARCHES)}.")

    def evolve(self, search: Search) -> Iterator[Members]:
        state = State(search, self.population, max(self.archive, 1) * self.population)
        searches = self._searches(state)
        scheduler = _Scheduler(state, searches, self.adaptive)
        yield state.result
        while searches:
            before, points = search.spent, self._generation_length(search)
            scheduler.spend(points)
            mostly_duplicates = search.spent - before <= points // 10
            if state.evaluated and mostly_duplicates and search.left > 0:
                X = state.evaluated.new_points()
                if len(X) == 0:
                    break
                Y = state.evaluate(X)
                state.archive.offer(X[: len(Y)], Y)
            state.end_generation()
            yield state.result
        # The space is exhausted. A budget is still spent in full, on repeats, which need no call.
        while search.budget < UNLIMITED or search.generations is not None:
            count = min(self._generation_length(search), search.left)
            search.evaluate(state.archive.X[state.archive.members[:1]].repeat(count, axis=0))
            yield state.result

    def _searches(self, state: State) -> dict[int, AskTell]:
        """Those that are on and have variables to move. Children stand in if there is none."""
        variables, searches = state.variables, {}
        if self.climbs and len(variables.free):
            searches[CLIMBS] = climbs(state, self)
        if self.descents and len(variables.smooth):
            searches[DESCENTS] = descents(state)
        if self.samples and len(variables.ordered):
            searches[SAMPLES] = samples(state)
        if (self.children or not searches) and len(variables.free):
            searches[CHILDREN] = children(state)
        return searches

    def _generation_length(self, search: Search) -> int:
        return min(max(search.spent // 20, self.population), 40 * self.population)


class _Scheduler:
    """Runs searches side by side. A batch has the points of all that have credit for evaluations.

    Nothing here depends on the budget but where the last batch is cut, so a longer run begins with
    the evaluations of a shorter one.
    """

    def __init__(self, state: State, searches: dict[int, AskTell], adaptive: bool) -> None:
        self._state, self._searches, self._adaptive = state, searches, adaptive
        self._asked: dict[int, Floats] = {}
        self._credit = dict.fromkeys(searches, 0.0)

    def spend(self, points: int) -> None:
        """Go on for at least so many points, duplicates included, or to the end of the budget."""
        state, asked, credit = self._state, self._asked, self._credit
        shares, state.operator_shares = self._shares()
        while points > 0:
            turn = self._next_turn()
            for i in turn:
                state.variables.round(asked[i])
            X = np.concatenate([asked[i] for i in turn])
            Y = state.evaluate(X)
            if state.search.left == 0:
                state.archive.offer(X[: len(Y)], Y)
                return
            start = 0
            for i in turn:
                count = len(asked[i])
                asked[i] = self._searches[i].send(Y[start : start + count])
                start += count
                credit[i] -= count
                if i != CHILDREN:  # Their costs are kept by operator.
                    state.costs[i] += count
            for i in credit:
                credit[i] += shares[i] * len(X)
            points -= len(X)

    def _next_turn(self) -> list[int]:
        """The searches that have credit, the richest first, and more until the batch is full."""
        turn, size = [], 0
        for i in sorted(self._credit, key=self._credit.__getitem__, reverse=True):
            if self._credit[i] > 0 or size < LEAST_BATCH:
                if i not in self._asked:
                    self._asked[i] = next(self._searches[i])
                turn.append(i)
                size += len(self._asked[i])
        return turn

    def _shares(self) -> tuple[list[float], Floats]:
        """The shares of the searches and of the operators, by adaptive operator selection."""
        state, variables = self._state, self._state.variables
        # Small moves add up on any smooth problem, so only a `separable` near 1 says much.
        priors = PRIORS + state.separable**4 * IF_SEPARABLE
        if state.constrained:
            priors += IF_CONSTRAINED
        warming_up = state.search.spent < WARM_UP_LENGTH * len(variables.smooth)
        if warming_up:
            priors = WARM_UP
        operators = REAL_OF_TWO if state.objectives == 2 else REAL_OF_MORE
        if variables.has_integers:
            ordered = len(variables.ordered) / len(variables.free)
            priors = ordered * priors + (1 - ordered) * CATEGORICAL
            operators = np.append(ordered * operators, (1 - 0.7 * ordered) * DISCRETE)
        priors = np.where([i in self._searches for i in range(len(priors))], priors, 0.0)
        if warming_up or not self._adaptive:
            return (priors / priors.sum()).tolist(), operators / operators.sum()
        rates = state.gains / (state.costs + 5)
        operator_shares = _probability_matching(operators, rates[CHILDREN:], OPERATOR_FLOOR)
        # As a search, children have the gains and costs of all their operators.
        rates[CHILDREN] = state.gains[CHILDREN:].sum() / (state.costs[CHILDREN:].sum() + 5)
        shares = _probability_matching(priors, rates[: len(priors)], SEARCH_FLOOR)
        return shares.tolist(), operator_shares


def _probability_matching(priors: Floats, rates: Floats, floor: float) -> Floats:
    fixed, earned = priors / priors.sum(), priors * rates
    total = earned.sum()
    return floor * fixed + (1 - floor) * (earned / total) if total > 0 else fixed
