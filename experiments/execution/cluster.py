"""Runs on a Dask cluster.

They go through Dask's own client. joblib's backend would run them here if the cluster had one
thread, and never learns that a run has killed its worker.
"""

import logging
import queue
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from nsls.base.checks import InputError
from nsls.experiments.execution.plan import Run
from nsls.experiments.execution.worker import Outcome
from nsls.experiments.terminal import say

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 30  # For a worker to come back once all are gone.
LOOK_SECONDS = 0.5


def outcomes(
    work: Callable[[Run], Outcome], runs: list[Run], address: str
) -> Generator[Outcome, None, None]:
    with _connected(address) as client:
        from distributed import KilledWorker

        waiting, flying, finished = deque(runs), dict[Any, Run](), queue.SimpleQueue[Any]()
        threads, deadly = _Threads(client, address), set()
        while waiting or flying:
            # Dask blames a death on all that the worker holds, so a user's code goes singly.
            room = threads.count(flying)
            while waiting and len(flying) < room * (1 if waiting[0].setting.codes else 3):
                run = waiting.popleft()
                if run.label in deadly:
                    yield Outcome(run.key, error="It was not tried, since its like kills workers.")
                    continue
                with _answering(address):
                    future = client.submit(work, run, pure=False)
                flying[future] = run
                future.add_done_callback(finished.put)
            with suppress(queue.Empty):
                future = finished.get(timeout=LOOK_SECONDS)
                run = flying.pop(future)
                try:
                    with _answering(address, KilledWorker):
                        outcome = future.result()
                except KilledWorker:
                    deadly.add(run.label)
                    error = "Each worker that took it crashed or ran out of memory."
                    outcome = Outcome(run.key, error=error)
                future.release()
                yield outcome


class _Threads:
    """How many the cluster has, which changes as a batch system starts and ends workers."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._count, self._asked, self._last_seen = 0, 0.0, 0.0

    def count(self, flying: dict[Any, Run]) -> int:
        now = time.monotonic()
        if now > self._asked + LOOK_SECONDS:
            with _answering(self._address):
                if self._client.status != "running":
                    raise ConnectionError
                self._count = sum(self._client.nthreads(callback_timeout=CONNECT_SECONDS).values())
            if not self._count and not self._asked:
                say(f"Waiting for a worker to join {self._address}.")
            self._asked = now
            self._last_seen = now if self._count else self._last_seen
        if not self._count and self._last_seen and now > self._last_seen + PATIENCE_SECONDS:
            held = ", ".join(f"{run.label} (seed {run.seed})" for run in list(flying.values())[:3])
            blame = f". One of these runs may kill them: {held}" if held else ""
            raise ConnectionError(f"every worker of {self._address} is gone{blame}")
        return max(self._count, 1)  # One waiting run tells an adaptive cluster to start a worker.


@contextmanager
def _answering(address: str, passed: Any = ()) -> Iterator[None]:
    try:
        yield
    except passed:
        raise
    except (ImportError, AttributeError) as error:
        raise InputError(f"A worker lacks this release of nsls: {error}.") from None
    except (Exception, CancelledError) as error:  # Dask has many kinds, and a bare Exception.
        cause = f" ({error!s:.200})" if str(error) else ""
        raise ConnectionError(f"lost the Dask scheduler at {address}{cause}") from None


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Run `pip install distributed`.") from None
    # Dask logs a traceback for each fault that is reported here in a sentence.
    for name in ("distributed", "asyncio", "tornado"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        remedy = ""
        if address.lower().startswith("tls://"):
            remedy = " A tls:// address needs certificates in Dask's distributed.comm.tls settings."
        reason = str(error).rstrip(".")
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {reason}.{remedy}") from None
    try:
        yield client
    finally:
        with suppress(Exception):
            client.close(timeout=2)
