"""Where a run's function is called: a job goes to it, and what comes back is checked there.

This module has the executor of this process. workers.py and remote.py have the others.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from nsls import inferred
from nsls.base.arrays import Floats
from nsls.problems.calling import NotANumber
from nsls.problems.problem import Problem

Constraints = tuple[float, ...] | None  # A point's separate values, where they are known.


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
