"""Handing runs out, here or on a Dask cluster, showing how far they are, and storing them."""

import logging
import queue
import time
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from nsls.base.checks import InputError
from nsls.experiments.execution import pool
from nsls.experiments.execution.plan import Run
from nsls.experiments.execution.store import Store
from nsls.experiments.execution.worker import COMPILING, Outcome, Scratch, perform
from nsls.experiments.terminal import progress, say

CONNECT_SECONDS = 10  # For the Dask scheduler to answer.
PATIENCE_SECONDS = 30  # For a Dask worker to come back once all are gone.
POLL_SECONDS = 0.5  # Between two counts of the cluster's threads.


def execute(
    runs: list[Run], store: Store, workers: int, scheduler: str | None, force: bool
) -> set[str]:
    """Do and store the runs. Returns the keys of those that failed, after reporting them."""
    pending = {run.key: run for run in runs}
    errors, warnings = {}, {}
    with _journals(store) as folder:
        if force:
            for run in runs:
                Scratch(folder, run.key).remove()
        work = partial(perform, journals=folder)
        if scheduler:
            outcomes = on_cluster(work, runs, scheduler)
        else:
            outcomes = pool.locally(work, _unlike_first(runs), workers)
        total = sum(run.cost for run in runs)
        under_way = partial(_under_way, folder, pending, say_once=cache(say))
        with closing(outcomes), progress("Running", len(runs), total, under_way) as advance:
            for outcome in outcomes:
                run = pending.pop(outcome.key)
                if outcome.error:
                    errors[run.key] = outcome.error
                    Scratch(folder, run.key).end()
                else:
                    store.write(run.key, outcome.data, outcome.facts)
                    Scratch(folder, run.key).remove()
                if outcome.warning:
                    warnings[run.key] = outcome.warning
                advance(run.cost)
    for label, (first, *_) in _by_label(runs, warnings).items():
        say(f"Warning: {label}, seed {first.seed}: {warnings[first.key]}")
    for label, (first, *others) in _by_label(runs, errors).items():
        say(f"\n{label} failed with seed {first.seed}:\n{errors[first.key]}")
        if others:
            noun = "seed" if len(others) == 1 else "seeds"
            say(f"It also failed with {noun} {', '.join(str(run.seed) for run in others)}.")
    return set(errors)


def _by_label(runs: list[Run], messages: dict[str, str]) -> dict[str, list[Run]]:
    """The runs that have a message."""
    groups = defaultdict(list)
    for run in runs:
        if run.key in messages:
            groups[run.label].append(run)
    return groups


def _unlike_first(runs: list[Run]) -> list[Run]:
    """A run compiles the kernels that it calls, so unlike runs at the start share that work.

    First come runs whose algorithm and problem are both new, and then those where either is.
    """
    first: dict[str, Run] = {}
    seen: set[object] = set()
    for least_new in (3, 2, 1):
        for run in runs:
            algorithm, problem = run.setting.algorithm, run.setting.problem
            variant = algorithm.kind, algorithm.settings.get("selection"), min(run.objectives, 4)
            formula = problem.builtin, problem.arguments.get("definition")
            needs = {algorithm.kind, variant, formula}
            if len(needs - seen) >= least_new:
                first[run.key] = run
                seen |= needs
    return [*first.values(), *(run for run in runs if run.key not in first)]


@contextmanager
def _journals(store: Store) -> Iterator[Path]:
    """The folder of the runs' scratch files. It is removed at the end unless it has journals."""
    folder = store.journals.absolute()  # A user's code runs in its config's folder.
    folder.mkdir(parents=True, exist_ok=True)

    def drop_counts() -> None:
        for path in folder.glob("*.count"):
            path.unlink(missing_ok=True)

    drop_counts()
    try:
        yield folder
    finally:
        with suppress(OSError):
            drop_counts()
            folder.rmdir()


def _under_way(
    folder: Path, pending: dict[str, Run], say_once: Callable[[str], None]
) -> tuple[float, str]:
    """The cost and the evaluations that unfinished runs have reported."""
    if (folder / COMPILING).exists():
        say_once("Compiling the kernels that these runs need. This happens once.")
    cost, done, wanted = 0.0, 0, 0
    for path in folder.glob("*.count"):
        if run := pending.get(path.stem):
            with suppress(OSError, ValueError):  # The run may be writing it, or have ended.
                evaluations = min(int(path.read_text()), run.evaluations)
                cost += run.cost * evaluations / run.evaluations
                done += evaluations
                wanted += run.evaluations
    return cost, (f", evaluation {done:,}/{wanted:,}" if wanted else "")


def on_cluster(
    work: Callable[[Run], Outcome], runs: list[Run], address: str
) -> Generator[Outcome, None, None]:
    """Outcomes as they finish, through Dask's own client.

    joblib's backend would do the runs here if the cluster had one thread, and never learns that
    a run has killed its worker.
    """
    with _connected(address) as client:
        from distributed import KilledWorker

        threads, waiting = _Threads(client, address), deque(runs)
        submitted: dict[Any, Run] = {}  # By future.
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        deadly = set()  # The labels of the runs that have killed workers.
        while waiting or submitted:
            room = threads.count(submitted)
            # Dask blames a death on all that the worker holds, so a user's code goes singly.
            while waiting and len(submitted) < (room if waiting[0].setting.codes else 3 * room):
                run = waiting.popleft()
                if run.label in deadly:
                    yield Outcome(run.key, error="It was not tried, since its like kills workers.")
                    continue
                with _plain_dask_errors(address):
                    future = client.submit(work, run, pure=False)
                submitted[future] = run
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            run = submitted.pop(future)
            with _plain_dask_errors(address):
                try:
                    outcome = future.result()
                except KilledWorker:
                    deadly.add(run.label)
                    error = "Each worker that took it crashed or ran out of memory."
                    outcome = Outcome(run.key, error=error)
            future.release()
            yield outcome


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


class _Threads:
    """How many the cluster has, which changes as a batch system starts and ends workers."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._count = 0
        self._last_asked = self._last_seen = 0.0  # 0 stands for never.

    def count(self, submitted: dict[Any, Run]) -> int:
        now = time.monotonic()
        if now > self._last_asked + POLL_SECONDS:
            with _plain_dask_errors(self._address):
                if self._client.status != "running":
                    raise ConnectionError
                self._count = sum(self._client.nthreads(callback_timeout=CONNECT_SECONDS).values())
            if self._count:
                self._last_seen = now
            elif not self._last_asked:
                say(f"Waiting for a worker to join {self._address}.")
            self._last_asked = now
        if not self._count and self._last_seen and now > self._last_seen + PATIENCE_SECONDS:
            held = [f"{run.label} (seed {run.seed})" for run in submitted.values()]
            blame = f". One of these runs may kill them: {', '.join(held[:3])}" if held else ""
            raise ConnectionError(f"every worker of {self._address} is gone{blame}")
        return max(self._count, 1)  # One waiting run tells an adaptive cluster to start a worker.


@contextmanager
def _plain_dask_errors(address: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, AttributeError) as error:
        raise InputError(f"A worker lacks this release of nsls: {error}.") from None
    except (Exception, CancelledError) as error:  # Dask has many kinds, and a bare Exception.
        cause = f" ({error!s:.200})" if str(error) else ""
        raise ConnectionError(f"lost the Dask scheduler at {address}{cause}") from None
