"""Spreading jobs over processes with joblib, here or on a Dask cluster."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from multiprocessing import resource_tracker
from typing import Any, TypeVar

from joblib import Parallel, delayed, parallel_config

from nsls.base.checks import InputError

Job = TypeVar("Job")
Done = TypeVar("Done")


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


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


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Run `pip install distributed`.") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client


def on_cluster(
    work: Callable[[Job], Done], jobs: Iterable[Job], address: str, say: Callable[[str], None]
) -> Generator[Done, None, None]:
    with _connected(address) as client:
        if not client.nthreads():
            say(f"Waiting for a worker to join {address}.")
            client.wait_for_workers(1)
        with parallel_config(backend="dask", client=client):
            # The spare jobs are for workers that join later, as a batch system starts them.
            parallel = Parallel(
                -1, return_as="generator_unordered", batch_size=1, pre_dispatch="2*n_jobs+256"
            )
            yield from _results(parallel, work, jobs)
