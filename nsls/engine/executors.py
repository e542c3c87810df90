"""What passes between the steps of an evaluation."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.inferred.generators import Noise
from nsls.problems.calling import NotANumber
from nsls.problems.problem import Problem

# MERGED batch.py: What passes between the steps of an evaluation.

Constraints = tuple[float, ...] | None  # A point's separate values, where they are known.


@dataclass(slots=True)
class Batch:
    """Some decoded points, and their values as the steps fill them in."""

    X: Floats
    Y: Floats
    first: int  # The evaluation's number of row 0, counted from 1.
    constraints: list[Constraints] | None  # Only if the algorithm asks for them.
    errors: dict[int, BaseException | str]


@dataclass(slots=True)
class Job:
    """The rows of a batch that go to the function in one call, or to one worker."""

    rows: Sequence[int]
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


# MERGED execution.py: Steps 3 and 4: a job goes to the function, and what comes back is checked where it ran.

Finished = Iterator[tuple[Job, Outcome]]


class Caller:
    """Does jobs in the process that it is in. `noise` seeds the function's own generators."""

    def __init__(self, problem: Problem, noise: Noise | None) -> None:
        self._problem, self._takes_rng = problem, any(problem._takes_rng)
        self.call: Callable[[Job], Outcome] = self._call
        if noise:
            self.call = lambda job: noise.call(job.seed, job.evaluation, self._call, job)

    def _call(self, job: Job) -> Outcome:
        problem, start = self._problem, perf_counter()
        constraints: list[Constraints] | None = [] if problem.constrained else None
        if self._takes_rng:
            rng = np.random.default_rng(
                np.random.SeedSequence(job.seed, spawn_key=[job.evaluation])
            )
            Y, errors = problem._attempt(job.X, constraints, rng)
        else:
            Y, errors = problem._attempt(job.X, constraints)
        return Outcome(Y, constraints or (), errors, perf_counter() - start)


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
        self._call = Caller(problem, Noise(problem) if seeded else None).call

    def run(self, jobs: list[Job]) -> Finished:
        for job in jobs:
            yield job, self._call(job)


def jobs_of(batch: Batch, rows: Sequence[int], seed: int, parts: int | None) -> list[Job]:
    """Some rows in up to `parts` jobs, or with None in a job each."""
    X, first = batch.X, batch.first
    if len(rows) == len(X) > 0 and (parts == 1 or len(X) == 1):
        return [Job(rows, X, seed, first)]
    if parts is None or parts >= len(rows):
        return [Job((row,), X[row : row + 1], seed, first + row) for row in rows]
    groups: Iterable[list[int]] = map(np.ndarray.tolist, np.array_split(rows, parts))
    return [Job(group, X[group], seed, first + group[0]) for group in groups]


# MERGED failures.py: The count of failed evaluations, and what to tell the user of them.

LEAST_PATIENCE = 10  # A very small population may fail whole by chance.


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


class Failures:
    def __init__(self, problem: Problem) -> None:
        self._problem, self.count = problem, 0
        self.patience: float = LEAST_PATIENCE  # So many failures, with nothing else, are a bug.
        self._first = ""
        self._error: BaseException | None = None

    def add(self, x: Floats, error: BaseException | str) -> None:
        """A failure that a journal recalls has only its cause."""
        self.count += 1
        if not self._first:
            self._first = f"{self._problem._describe(x)}: {cause_of(error)}"
        if self._error is None and not isinstance(error, str):
            self._error = error

    def as_bug(self) -> BaseException:
        error = self._error or InputError(f"The function failed at {self._first}")
        error.add_note(
            f"All of the first {self.count:,} evaluations failed, so this looks like a bug. If the "
            "function does work somewhere, narrow the bounds or give such a point as `initial`."
        )
        return error

    def warning(self) -> str | None:
        if not self.count:
            return None
        some = "evaluation failed and was" if self.count == 1 else "evaluations failed and were"
        return f"{self.count} {some} rejected. The first was at {self._first}"
