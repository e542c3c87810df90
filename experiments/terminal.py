"""Messages and progress, on standard error. Users' text is never read as markup."""

import io
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from nsls.base.files import lock

# MERGED terminal.py: Messages and progress, on standard error. Users' text is never read as markup.

REFRESH_SECONDS, FIRST_LOG_SECONDS, LOG_SECONDS = 0.25, 5, 30

_console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def say(message: str) -> None:
    _console.print(message)


@contextmanager
def progress(
    verb: str,
    count: int,
    total: float,
    under_way: Callable[[], tuple[float, str]] = lambda: (0.0, ""),
) -> Iterator[Callable[[float], None]]:
    """A bar with the time left, or a line now and then in a log. Call the value for each job.

    `under_way` gives the part of `total` that unfinished jobs have done, and words for it.
    """
    columns = (TextColumn("{task.description}"), BarColumn(), TaskProgressColumn())
    shown, start, over = _console.is_terminal, time.monotonic(), threading.Event()
    bar = Progress(
        *columns,
        TextColumn("{task.fields[times]}"),
        console=_console,
        disable=not shown,
        transient=True,
        auto_refresh=False,
    )
    task = bar.add_task(verb, total=total, times="")
    done, weight = 0, 0.0

    def advance(more: float) -> None:
        nonlocal done, weight
        done, weight = done + 1, weight + more

    def show() -> None:
        due, first = FIRST_LOG_SECONDS, None
        while not over.wait(REFRESH_SECONDS):
            (partly, detail), spent = under_way(), time.monotonic() - start
            completed = min(weight + partly, total)
            what, times = f"{verb} {done:,}/{count:,}{detail}", f"{_clock(spent)} spent"
            if completed:
                first = first or (spent, completed)  # The pace leaves out the time to start up.
                since, before = first if completed > 3 * first[1] else (0, 0)
                left = (total - completed) * (spent - since) / (completed - before)
                times += f", about {_clock(left)} left"
            bar.update(task, description=what, completed=completed, times=times, refresh=True)
            if not shown and spent > due:
                due = int(spent) + LOG_SECONDS
                say(f"{what}, {times}")

    thread = threading.Thread(target=show, daemon=True)
    with bar:
        thread.start()
        try:
            yield advance
        finally:
            over.set()
            thread.join()


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(min(seconds, 1e10))))


# MERGED lock.py: One command at a time in a results folder. The system lifts the lock if its holder dies.


@contextmanager
def locked(results: Path) -> Iterator[None]:
    results.mkdir(parents=True, exist_ok=True)
    with io.FileIO(results / ".lock", "a") as file:
        if not lock(file, patience=0):
            say(f"Waiting for another nsls command that is using {results}.")
            lock(file, patience=math.inf)
        for folder in ("", "*/", "store/*/"):  # What a killed command left half written.
            for path in results.glob(f"{folder}.nsls-*.tmp"):
                path.unlink(missing_ok=True)
        yield
