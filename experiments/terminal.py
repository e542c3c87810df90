"""What a command shows while it works: messages, progress, and the wait for the results folder.

All of it goes to standard error. Users' text is never read as markup.
"""

import io
import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from nsls.base.files import lock

REFRESH_SECONDS, FIRST_LOG_SECONDS, LOG_SECONDS = 0.25, 5, 30

_console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
# Workers may be forked while the bar shows, but not while its thread holds rich's locks.
_drawing = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_drawing.acquire, after_in_parent=_drawing.release, after_in_child=_drawing.release
    )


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
    bar = Progress(
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TextColumn("{task.fields[times]}"),
        console=_console,
        disable=not _console.is_terminal,
        transient=True,
        auto_refresh=False,
    )
    task = bar.add_task(verb, total=total, times="")
    start, over = time.monotonic(), threading.Event()
    finished: list[float] = []  # The part of `total` that each finished job stands for.

    def show() -> None:
        next_log, first = FIRST_LOG_SECONDS, None
        while not over.wait(REFRESH_SECONDS):
            partly, detail = under_way()
            completed = min(sum(finished) + partly, total)
            spent = time.monotonic() - start
            what, times = f"{verb} {len(finished):,}/{count:,}{detail}", f"{_clock(spent)} spent"
            if completed:
                # Once enough is done, the pace counts from the first progress, without start-up.
                first = first or (spent, completed)
                since, before = first if completed > 3 * first[1] else (0, 0)
                left = (total - completed) * (spent - since) / (completed - before)
                times += f", about {_clock(left)} left"
            with _drawing:
                bar.update(task, description=what, completed=completed, times=times, refresh=True)
                if bar.disable and spent > next_log:
                    next_log = int(spent) + LOG_SECONDS
                    say(f"{what}, {times}")

    thread = threading.Thread(target=show, name="nsls", daemon=True)  # See OUR_THREAD.
    with bar:
        thread.start()
        try:
            yield finished.append
        finally:
            over.set()
            thread.join()


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(min(seconds, 1e10))))


@contextmanager
def locked(results: Path) -> Iterator[None]:
    """One command at a time in a results folder. The system lifts the lock if its holder dies."""
    results.mkdir(parents=True, exist_ok=True)
    with io.FileIO(results / ".lock", "a") as file:
        if not lock(file, patience=0):
            say(f"Waiting for another nsls command that is using {results}.")
            lock(file, patience=math.inf)
        for folder in ("", "*/", "store/*/"):  # What a killed command left half written.
            for path in results.glob(f"{folder}.nsls-*.tmp"):
                path.unlink(missing_ok=True)
        yield
