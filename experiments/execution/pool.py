"""Spreading jobs over this machine's processes, with joblib."""

import gc
import multiprocessing
import os
import signal
import sys
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, wait
from contextlib import ExitStack, closing, contextmanager
from multiprocessing import resource_tracker, util
from typing import TypeVar

from joblib import Parallel, delayed
from joblib.externals.loky import ProcessPoolExecutor

from nsls.engine.executors import POLL_SECONDS
from nsls.engine.workers import die_with_parent

Job = TypeVar("Job")
Done = TypeVar("Done")


def locally(
    work: Callable[[Job], Done], jobs: Iterable[Job], workers: int, pool: str = "runs"
) -> Generator[Done, None, None]:
    """Results as they finish. The next call reuses the workers, if it names the same `pool`."""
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
        initargs=(os.getpid(), pool),  # joblib starts new workers when these change.
    )
    with warnings.catch_warnings(), parallel, ExitStack() as stack:
        warnings.filterwarnings("ignore", module="joblib")  # It warns of jobs left after an error.
        with _interrupts_held():
            calls = (delayed(_in_worker)(work, job) for job in jobs)
            results = stack.enter_context(closing(parallel(calls)))
        yield from results


def _in_worker(work: Callable[[Job], Done], job: Job) -> Done:
    """joblib collects garbage each second. It would walk through all that the compiler keeps."""
    done = work(job)
    gc.collect()
    gc.freeze()
    return done


def isolated(
    work: Callable[[Job], Done], jobs: Iterable[Job]
) -> Generator[Done | None, None, None]:
    """Results in order, from one new process. A job that ends that process gives None."""
    waiting = deque(jobs)
    while waiting:
        executor = ProcessPoolExecutor(1, initializer=_start_worker, initargs=(os.getpid(),))
        try:
            while waiting:
                with _interrupts_held():
                    future = executor.submit(work, waiting.popleft())
                while not future.done():
                    wait([future], POLL_SECONDS)
                yield future.result()
        except BrokenExecutor:
            yield None
        except BaseException:
            executor.shutdown(kill_workers=True)
            raise
        executor.shutdown()


def _start_worker(parent: int, pool: str = "") -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    die_with_parent(parent)
    gc.set_threshold(20_000)  # As in cli.py.
    # For a function with a pool of its own. A spawned child would not know loky's start method,
    # and this process would wait at its end for the children of a pool that was left open.
    multiprocessing.set_start_method(None, force=True)
    util.Finalize(None, _end_children, exitpriority=0)


def _end_children() -> None:
    for child in multiprocessing.active_children():
        child.terminate()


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
