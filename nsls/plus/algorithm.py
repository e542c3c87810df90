"""NSLS+, this project's own algorithm. It is not part of the paper.

Four searches feed one archive, and share the evaluations by what each has lately gained.
docs/nsls-plus.md says what each part is worth.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from nsls.base.checks import InputError, check_number, check_switch, check_whole
from nsls.engine.algorithm import Algorithm, Members
from nsls.engine.search import Search
from nsls.plus.searches.breeding import children
from nsls.plus.searches.climbing import Climbing, climbs
from nsls.plus.searches.descent import descents
from nsls.plus.searches.sampling import samples
from nsls.plus.sharing import Turns, reshare
from nsls.plus.state import State

SEARCHES = "climbs", "descents", "samples", "children"


@dataclass(frozen=True, kw_only=True)
class NSLSPlus(Algorithm):
    """NSLS+: this project's extension of NSLS, not the paper's algorithm."""

    revision: ClassVar[int] = 2

    climbs: bool = True  # Along the axes.
    descents: bool = True  # Quasi-Newton.
    samples: bool = True  # CMA-ES.
    children: bool = True
    adaptive: bool = True  # Or the shares of the evaluations do not follow the gains.
    archive: int = 10  # Its greatest size, in populations. It has room for one in any case.

    restarts: float = 0.4  # The share of climbs that start anywhere, and not beside a member.
    hold: float = 0.67  # The share of climbs that leave one conflicting variable as it starts.
    growth: float = 0.1  # Climb t has 4 (1 + growth t)^0.75 sweeps.
    directed: bool = True  # Or a climb starts at any member, and goes by dominance alone.
    focused: bool = True  # Or any variable counts as conflicting.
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

    def evaluates_batches(self) -> bool:
        return True

    def evolve(self, search: Search) -> Iterator[Members]:
        size, used = self.population, [getattr(self, name) for name in SEARCHES]
        X = search.first_points(size)
        state = State(search, (X, search.evaluate(X)), max(self.archive, 1) * size)
        climbing = Climbing(*(getattr(self, name) for name in Climbing._fields))
        searches = climbs(state, climbing), descents(state), samples(state), children(state)
        turns = Turns(state, {i: steps for i, steps in enumerate(searches) if used[i]})
        while True:
            yield state.result
            reshare(state, used, self.adaptive)
            turns.spend(min(max(search.spent // 20, size), 40 * size))
            state.review()
