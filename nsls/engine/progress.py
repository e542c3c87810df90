"""A progress bar by evaluation, with the time left."""

import time
from datetime import timedelta
from typing import Any

REDRAW_SECONDS = 0.1


class ProgressBar:
    """It has no thread of its own, since workers may be forked while it shows."""

    def __init__(self, total: int) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn

        self.total = total  # A guess, where the budget is in generations.
        self._bar: Any = Progress(
            "{task.description}",
            BarColumn(bar_width=20),
            TaskProgressColumn(),
            "{task.completed:,}/{task.total:,} evaluations{task.fields[rest]}",
            console=Console(stderr=True),
            auto_refresh=False,
        )
        self._task = self._bar.add_task("Minimising", total=total, rest="")
        self._start = self._drawn = time.monotonic()
        self._done = self._replayed = self._failures = 0
        self._bar.start()

    def show(self, done: int, replayed: int, failures: int) -> None:
        now = time.monotonic()
        if done == replayed:  # A replay says nothing of the time left.
            self._start = now
        self._done, self._replayed, self._failures = done, replayed, failures
        if now - self._drawn > REDRAW_SECONDS:
            self._drawn = now
            self._draw()

    def _draw(self) -> None:
        paid, total = self._done - self._replayed, max(self.total, self._done)
        rest = f", {self._failures:,} failed" if self._failures else ""
        if paid > 0:
            seconds = (time.monotonic() - self._start) / paid * (total - self._done)
            rest += f", {timedelta(seconds=round(min(seconds, 1e12)))} left"
        self._bar.update(self._task, completed=self._done, total=total, rest=rest, refresh=True)

    def close(self) -> None:
        self._draw()
        self._bar.stop()
