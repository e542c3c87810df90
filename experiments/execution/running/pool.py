"""Spreading jobs over this machine's processes, with joblib."""

import os
import signal
import sys
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from multiprocessing import resource_tracker
from typing import TypeVar

from joblib import Parallel, delayed

from nsls.engine.workers.lifeline import die_with_parent

Job = TypeVar("Job")
Done = TypeVar("Done")


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    die_with_parent(parent)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started here inherit the block, so Ctrl-C cannot reach them before _start_worker."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it later would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _results(
    parallel: Parallel, work: Callable[[Job], Done], jobs: Iterable[Job]
) -> Generator[Done, None, None]:
    with warnings.catch_warnings(), parallel, ExitStack() as stack:
        warnings.filterwarnings("ignore", module="joblib")  # Of jobs dropped after an error.
        with _interrupts_held():
            results = stack.enter_context(closing(parallel(delayed(work)(job) for job in jobs)))
        yield from results


def locally(
    work: Callable[[Job], Done], jobs: Iterable[Job], workers: int
) -> Generator[Done, None, None]:
    """Results as they finish. Later calls reuse the same worker processes."""
    if workers == 1:
        yield from map(work, jobs)
        return
    parallel = Parallel(
        workers,
        backend="loky",
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=_start_worker,
        initargs=(os.getpid(),),
    )
    yield from _results(parallel, work, jobs)
