"""Where a run's function is called: a job goes to it, and what comes back is checked there.

That is in this process, in workers.py's, or on the user's own executor: threads, Dask, MPI or any
other. To another process the problem goes pickled, and an error comes back as itself.
"""

import math
import os
import pickle
import secrets
import sys
import traceback
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import count
from queue import Empty, SimpleQueue
from time import perf_counter
from typing import Any

import cloudpickle
import numpy as np

from nsls import inferred
from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.problems.calling import NotANumber, tolerated
from nsls.problems.problem import Problem

Constraints = tuple[float, ...] | None  # A point's separate values, where they are known.

POLL_SECONDS = 0.1  # On Windows, Ctrl-C cannot end a wait that has no timeout.
OUR_THREAD = "nsls"  # The name of a thread of ours that holds no lock which a fork would need.

# The problems of this process's runs, by its id and the run's token.
_HERE: "weakref.WeakValueDictionary[tuple[int, str], _Payload]" = weakref.WeakValueDictionary()


@dataclass(slots=True)
class Job:
    """The rows of a batch that go to the function in one call, or to one worker."""

    rows: Sequence[int]  # An index of those rows. A single row is a tuple, which is the quickest.
    X: Floats
    seed: int
    evaluation: int  # That of its first row.


@dataclass(slots=True)
class Outcome:
    """A job's checked values. `constraints` is empty for a problem that has none."""

    Y: Floats
    constraints: Sequence[Constraints]
    errors: dict[int, Any]  # By place in the job.
    seconds: float


Finished = Iterator[tuple[Job, Outcome]]
Caller = Callable[[Job], Outcome]
Reply = Outcome | bytes  # The latter is an error that ends the run.


class Executor:
    """Where a run's jobs are done. It is chosen once, when the run starts."""

    parts = 1  # Into how many jobs a vectorised function's batch is cut.
    seeds_generators = True  # Whether the function's own generators draw the same in a recheck.

    def run(self, jobs: list[Job]) -> Finished:
        """Each job with its outcome, as soon as it is finished."""
        raise NotImplementedError

    def around(self, callback: Callable[[], object]) -> object:
        """Call a user's callback. If it changes what the function sees, so do the workers."""
        return callback()

    def close(self) -> None:
        """Stop whatever this run has started."""


class InProcess(Executor):
    def __init__(self, problem: Problem, seeded: bool) -> None:
        self._call = seeded_caller(problem, in_worker=False) if seeded else caller(problem)

    def run(self, jobs: list[Job]) -> Finished:
        for job in jobs:
            yield job, self._call(job)


def caller(problem: Problem) -> Caller:
    """What does a job in this process."""
    takes_rng = any(problem._takes_rng)

    def call(job: Job) -> Outcome:
        start = perf_counter()
        constraints: list[Constraints] | None = [] if problem.constrained else None
        rng = None
        if takes_rng:
            sequence = np.random.SeedSequence(job.seed, spawn_key=[job.evaluation])
            rng = np.random.default_rng(sequence)
        Y, errors = problem._attempt(job.X, constraints, rng)
        return Outcome(Y, constraints or (), errors, perf_counter() - start)

    return call


def seeded_caller(problem: Problem, in_worker: bool) -> Caller:
    """The same, with the function's own generators seeded for each job."""
    call = caller(problem)
    seeded = inferred.from_objects(problem).seeded_calls(in_worker)
    return lambda job: seeded(job.seed, job.evaluation, call, job)


def cause_of(error: BaseException | str) -> str:
    """One line. A program's last words say more than its exit code."""
    if isinstance(error, str):
        return error
    if isinstance(error, NotANumber):
        return f"NaN: it gave {str(error).partition(' gave ')[2].rstrip('.')}"
    said = getattr(error, "stderr", None) or ""
    said = said.decode(errors="replace") if isinstance(said, bytes) else str(said)
    text = " ".join(f"{type(error).__name__}: {error!s:.400} {said[-300:]}".split())
    return "".join(letter if letter.isprintable() else "?" for letter in text).rstrip(":")


class WorkerDied(RuntimeError):
    """The function ended its process, as a crash in compiled code does."""


class WorkerTraceback(Exception):
    """The cause of an error from a worker, which shows where it was raised."""


def packed(problem: Problem, remake: Callable[[], Problem] | None = None, note: str = "") -> bytes:
    try:
        return inferred.from_objects(remake or problem).pickled()
    except Exception as error:
        raise InputError(
            f"{problem.name} cannot be sent to a worker: {error}. Open files and "
            f"connections inside the function, or in a module that it imports.{note}"
        ) from error


def caller_of(source: Problem | bytes) -> Caller:
    """In a worker, from a forked problem or a packed one."""
    made: Any = pickle.loads(source)() if isinstance(source, bytes) else source
    problem = made if isinstance(made, Problem) else made()
    return seeded_caller(problem, in_worker=True)


def reply_to(job: Job, make_caller: Callable[[], Caller]) -> Reply:
    """The caller is made in here, so that a problem that does not load is reported too."""
    try:
        call = make_caller()
        outcome = call(job)
        return replace(outcome, errors={i: packed_error(e) for i, e in outcome.errors.items()})
    except BaseException as error:
        return packed_error(error)
    finally:
        for stream in (sys.stdout, sys.stderr):  # The process may be ended without a chance to.
            with suppress(Exception):
                stream.flush()


def outcome_of(reply: Reply) -> Outcome:
    if isinstance(reply, bytes):
        raise unpacked_error(reply)
    return replace(reply, errors={i: unpacked_error(e) for i, e in reply.errors.items()})


def after_a_crash(problem: Problem, job: Job, how: str, retry: Callable[[Job], None]) -> Finished:
    """Raise, or else yield the point's failure, or retry each row to find the one at fault."""
    died = tolerated(problem, WorkerDied(f"The function ended its process{how}."), job.X)
    if len(job.rows) == 1:
        yield job, Outcome(np.full((1, problem.objectives + 1), math.inf), (), {0: died}, math.nan)
        return
    first = job.evaluation - job.rows[0]
    for i, row in enumerate(job.rows):
        retry(Job((row,), job.X[i : i + 1], job.seed, first + row))


def packed_error(error: BaseException) -> bytes:
    """The error with its traceback as text, in a form that is sure to load."""
    text = "".join(traceback.format_exception(error))
    for form in (error, _WithoutInit(error)):
        for dumps in (pickle.dumps, cloudpickle.dumps):
            with suppress(Exception):
                data = dumps((form, text))
                if str(pickle.loads(data)[0]) == str(error):
                    return data
    stand_in = RuntimeError(f"{type(error).__name__}: {error}")
    stand_in.__notes__ = getattr(error, "__notes__", [])
    return pickle.dumps((stand_in, text))


def unpacked_error(data: bytes | BaseException) -> BaseException:
    if not isinstance(data, bytes):
        return data  # From a thread.
    error, text = pickle.loads(data)
    error.__cause__ = WorkerTraceback(f"\n{text.rstrip()}")
    return error


class _WithoutInit:
    """Pickles an exception whose `__init__` does not take its `args`."""

    def __init__(self, error: BaseException) -> None:
        self._error = error

    def __reduce__(self) -> Any:
        return _remade, (type(self._error), self._error.args), vars(self._error)


def _remade(kind: type[BaseException], arguments: tuple[Any, ...]) -> BaseException:
    error = kind.__new__(kind)
    error.args = arguments
    return error


class _Payload:
    """A problem that is pickled only if it leaves this process, and then only once."""

    def __init__(self, problem: Problem, token: str) -> None:
        self._problem, self._token = problem, token
        # Threads share the function's own generators, so those cannot be seeded for each call.
        self.call = caller(problem)
        _HERE[os.getpid(), self._token] = self

    @cached_property
    def _data(self) -> bytes:
        return packed(self._problem)

    def __reduce__(self) -> Any:
        return tuple, ((self._token, self._data),)  # It arrives as that pair.


@lru_cache(2)
def _unpacked(run: str, data: bytes) -> Caller:
    """Once for each run and state of the problem."""
    return caller_of(data)


def evaluate_job(payload: _Payload | tuple[str, bytes], job: Job, number: int) -> Reply:
    """`number` keeps Dask from taking two calls on one point for one task."""
    if isinstance(payload, _Payload):
        return payload.call(job)
    if original := _HERE.get((os.getpid(), payload[0])):  # Dask pickles for its threads too.
        return reply_to(job, lambda: original.call)
    return reply_to(job, partial(_unpacked, *payload))


class GivenExecutor(Executor):
    """The executor is left open. What is still waiting when the run ends is cancelled."""

    parts = 64  # An executor does not say how many workers it has.
    seeds_generators = False  # Its threads may share them.

    def __init__(self, problem: Problem, executor: futures.Executor) -> None:
        self._problem, self._executor = problem, executor
        self._token, self._numbers = secrets.token_hex(16), count()
        self._payload = _Payload(problem, self._token)
        self._pending: dict[futures.Future[Reply], Job] = {}

    def run(self, jobs: list[Job]) -> Finished:
        self.close()
        done: SimpleQueue[futures.Future[Reply]] = SimpleQueue()

        def submit(job: Job) -> None:
            future = self._executor.submit(evaluate_job, self._payload, job, next(self._numbers))
            self._pending[future] = job
            future.add_done_callback(done.put)

        for job in jobs:
            submit(job)
        while self._pending:
            try:
                future = done.get(timeout=POLL_SECONDS)
            except Empty:
                continue
            job = self._pending.pop(future)
            # Dask tries a lost job on other workers, and raises this once it has killed several.
            if type(future.exception()).__name__ == "KilledWorker":
                yield from after_a_crash(self._problem, job, " on several workers", submit)
            else:
                yield job, outcome_of(future.result())

    def around(self, callback: Callable[[], object]) -> object:
        self._payload = _Payload(self._problem, self._token)  # It is packed when it is next sent.
        return callback()

    def close(self) -> None:
        while self._pending:
            future, _ = self._pending.popitem()
            future.cancel()
