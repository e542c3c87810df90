"""Whether a run's evaluations are slow, so that a journal and a tick of progress cost little."""

import math
from time import monotonic

from nsls.engine.evaluation.noise import WATCHED_CALLS

SLOW = 5e-4  # Seconds per evaluation.
LONG = 0.2  # Seconds that are worth keeping, and enough to measure.


class Pace:
    """The first calls decide. If they are quick, later generations may still prove slow."""

    def __init__(self) -> None:
        self.slow = self.known = self._slow_at_first = False
        self._times: list[float] = []  # Of the first calls, per evaluation.
        self._reviewed = monotonic(), 0

    def add(self, seconds: float, evaluations: int) -> None:
        """One of the first calls. NaN stands for one that ended its process."""
        times = self._times
        times.append(math.inf if math.isnan(seconds) else seconds / evaluations)
        self.known, self.slow = len(times) == WATCHED_CALLS, sum(times) * evaluations > LONG
        if self.known:  # The first may have compiled, and one or two may have waited a little.
            self.slow = self._slow_at_first = sorted(times)[-3] > SLOW or max(times[1:]) > LONG

    def review(self, done: int) -> None:
        """Between generations. A function may turn most random designs down at once."""
        now, (then, before) = monotonic(), self._reviewed
        if now - then > LONG and done > before:
            self._reviewed = now, done
            if self.known:
                self.slow = self._slow_at_first or (now - then) / (done - before) > SLOW
