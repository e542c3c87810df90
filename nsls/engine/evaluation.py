"""The steps from an algorithm to a function: decode, look up, execute, check, record."""

import math
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.engine.executors import Batch, Failures, Job, Outcome, cause_of
from nsls.engine.journal import Journal, Record, Records, key_of
from nsls.engine.population import Population
from nsls.engine.recheck import ProbeSample
from nsls.problems.problem import Problem
from nsls.selection.sorting import rank
from nsls.selection.survival import survivors

__path__: list[str] = []  # Released pickles name modules below this one. See base/moved.py.

# MERGED decoding.py: Step 1: from the real numbers that algorithms search to the points that the function gets.


class Decoder:
    """Algorithms search the logarithm of a logarithmic variable, and an integer as a real number.

    That number's range is half a unit wider at each end, so that all values are equally likely.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        # exp(log(x)) is not always x, and a bound or a user's own point must come back exactly.
        self._exact: dict[int, dict[float, float]] = {k: {} for k in problem._logarithmic}
        self.is_needed = bool(problem.integers or self._exact)

    def encode(self, X: Floats) -> Floats:
        X = X.copy()
        for k, exact in self._exact.items():
            values = X[:, k].tolist()
            X[:, k] = logarithms = list(map(math.log, values))
            exact.update(zip(logarithms, values, strict=True))
        return X

    def bounds(self) -> Floats:
        """The lower and the upper row of the box that algorithms search."""
        problem = self._problem
        box = problem.lower[None].repeat(2, axis=0)
        box[1] = problem.upper
        box = self.encode(box)
        box[:, list(problem.integers)] += [[-0.5], [0.5]]
        return box

    def decode(self, X: Floats) -> Floats:
        if not self.is_needed:
            return X
        problem = self._problem
        X = problem._rounded(X) if problem.integers else X.copy()
        for k, exact in self._exact.items():
            values = [exact.get(value) or math.exp(value) for value in X[:, k].tolist()]
            X[:, k] = values
            X[:, k] = X[:, k].clip(problem._lower[k], problem._upper[k])
        return X


# MERGED lookup.py: Step 2: the points that are already paid for, as `known`, in this run, or in the journal.


class PaidFor:
    """This run's own points are kept only with integers, where rounding makes many of them meet."""

    def __init__(
        self, problem: Problem, seed: int, known: Population | None, journalled: Records
    ) -> None:
        self.replayed = self.repeats = 0  # From the journal, and from elsewhere.
        self.free = 0  # The known points that were met, which cost no budget.
        self._seed, self._journalled = seed, journalled
        self._known: dict[bytes, bytes] = {}
        for x, values in zip(*known, strict=True) if known else ():
            self._known.setdefault(key_of(x.tobytes()), values.tobytes())
        self._earlier: dict[bytes, bytes] = {}
        self._has_integers = bool(problem.integers)
        self._first_rows: dict[bytes, int] = {}
        self._twins: list[tuple[int, int]] = []  # A row, and the earlier one that it repeats.
        self.is_needed = bool(known or journalled or problem.integers)

    def look_up(self, batch: Batch) -> tuple[Sequence[int], list[int]]:
        """Fill the rows that were paid for. Gives those left to evaluate, and those replayed."""
        new, replayed = [], []
        for row, x in enumerate(batch.X):
            key, evaluation = key_of(x.tobytes()), batch.first + row
            if self._recall(batch, row, key):
                self.repeats += 1
            elif record := self._journalled.take(key, self._seed, evaluation):
                batch.Y[row] = record.values
                if record.failure:
                    batch.errors[row] = record.failure
                if batch.constraints is not None:
                    batch.constraints[row] = record.constraints
                replayed.append(row)
            else:
                new.append(row)
        self.replayed += len(replayed)
        return new, replayed

    def _recall(self, batch: Batch, row: int, key: bytes) -> bool:
        if values := self._known.get(key):
            # Free, but not without end: a search may meet nothing else.
            self.free += 2 * self.free < len(self._known) + batch.first + row
        elif not self._has_integers:
            return False
        elif not (values := self._earlier.get(key)):
            if (first := self._first_rows.setdefault(key, row)) != row:
                self._twins.append((row, first))
            return first != row
        batch.Y[row] = np.frombuffer(values)
        return True

    def learn(self, batch: Batch) -> None:
        """Once a batch is evaluated: fill the rows that repeat another, and keep the new ones."""
        self._earlier |= {key: batch.Y[row].tobytes() for key, row in self._first_rows.items()}
        for row, first in self._twins:
            batch.Y[row] = batch.Y[first]
        self._first_rows, self._twins = {}, []


# MERGED recent.py: The evaluations that no population holds yet, in case the run ends before one does.

MOST_BYTES = 2**22


def best_of(batches: list[tuple[Floats, Floats]], most: int) -> tuple[Floats, Floats]:
    """The distinct nondominated points of some batches, thinned to `most`."""
    X, Y = (np.concatenate(arrays) for arrays in zip(*batches, strict=True))
    if len(X):
        rows = np.flatnonzero(rank(Y, 1) == 0)
        rows = rows[np.sort(np.unique(X[rows], axis=0, return_index=True)[1])]
        X, Y = X[rows], Y[rows]
    if len(X) <= most:
        return X, Y
    rows = survivors(Y, most, "farthest")
    return X[rows], Y[rows]


class Recent:
    def __init__(self, problem: Problem) -> None:
        self._widths = problem.variables, problem.objectives + 1
        self._most = max(1, min(1000, MOST_BYTES // 32 // problem.variables))
        self._points, self._values = bytearray(), bytearray()

    def add(self, X: Floats, Y: Floats) -> None:
        self._points += X.tobytes()
        self._values += Y.tobytes()
        if len(self._points) > MOST_BYTES:
            X, Y = best_of([self.arrays()], self._most)
            self._points, self._values = bytearray(X.tobytes()), bytearray(Y.tobytes())

    def arrays(self) -> tuple[Floats, Floats]:
        X, Y = np.frombuffer(bytes(self._points)), np.frombuffer(bytes(self._values))
        X, Y = X.reshape(-1, self._widths[0]), Y.reshape(-1, self._widths[1])
        return X[: len(Y)], Y  # Ctrl-C may have come between the two.

    def clear(self) -> None:
        self._points, self._values = bytearray(), bytearray()


# MERGED recording.py: Step 5: the journal, the count of failures, progress, and the best so far.

FULLY_SAMPLED = 2000


class Recorder:
    """`sample` gains the evaluations from which a study takes its points to recheck.

    `seed` is None where it does not decide the function's draws.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int | None,
        paid_for: PaidFor,
        journal: Journal | None,
        sample: ProbeSample | None,
        progress: Callable[[int], None] | None,
    ) -> None:
        self.failures = Failures(problem)
        self.bypassed: Any = None  # The CallMemory of a bypass, whose kernels count for themselves.
        self._seed, self._paid_for, self._journal = seed, paid_for, journal
        self._sample, self._progress, self._recent = sample, progress, Recent(problem)
        self.count = 0  # The points that have got their values by the steps.
        self._generation_began = perf_counter()

    @property
    def done(self) -> int:
        """The finished evaluations that cost budget, even in the middle of a kernel."""
        return self._all() - self._paid_for.free

    def _all(self) -> int:
        return self.count + (self.bypassed.calls if self.bypassed else 0)

    def looked_up(self, batch: Batch, count: int, replayed: list[int]) -> None:
        self.count += count
        if replayed:
            self._recent.add(batch.X[replayed], batch.Y[replayed])

    def finished(self, batch: Batch, job: Job, outcome: Outcome) -> None:
        rows, Y, constraints, errors = job.rows, outcome.Y, outcome.constraints, outcome.errors
        if self._journal and self._journal.wants(each := outcome.seconds / len(rows)):
            for i, (row, values) in enumerate(zip(rows, Y.tolist(), strict=True)):
                cause = cause_of(errors[i]) if i in errors else ""
                own = constraints[i] if constraints else None
                record = Record(values, cause, own, self._seed, batch.first + row)
                self._journal.add(job.X[i], record, each)
        if len(rows) == len(batch.X):
            batch.Y = Y
        else:
            batch.Y[rows[0] if len(rows) == 1 else rows] = Y
        if errors:
            batch.errors |= {rows[i]: error for i, error in errors.items()}
        if batch.constraints is not None and (not self._journal or self._journal.has_constraints):
            for row, own in zip(rows, constraints, strict=False):
                batch.constraints[row] = own
        self.count += len(rows)
        self._recent.add(job.X, Y)
        # A study's sample thins out, so that it costs a quick function little.
        if self._sample and (job.evaluation < FULLY_SAMPLED or job.evaluation % 16 == 0):
            self._sample.add(job.X[0].tolist(), Y[0].tolist(), job.seed, job.evaluation)
        if self._progress:
            self._progress(self.done)

    def count_failures(self, batch: Batch) -> None:
        """In the order of the rows, so that the first one does not depend on the executor."""
        for row in sorted(batch.errors):
            self.failures.add(batch.X[row], batch.errors[row])

    def failed_in_bypass(self, x: Floats, error: BaseException) -> None:
        self.failures.add(x, error)
        self.insist_on_a_success(self.failures.patience)

    def insist_on_a_success(self, patience: float = 1) -> None:
        """Raise if so many evaluations have failed, and none has not."""
        if patience <= self.failures.count == self._all() - self._paid_for.repeats:
            if self._journal:
                self._journal.forget_failures()
            raise self.failures.as_bug()

    def end_generation(self) -> None:
        self._recent.clear()
        if self.bypassed:
            if self._journal:
                self._journal_the_bypass(self._journal, *self.bypassed.logged())
            self.bypassed.forget()

    def _journal_the_bypass(self, journal: Journal, X: Floats, Y: Floats) -> None:
        began, self._generation_began = self._generation_began, perf_counter()
        if journal.wants(each := (self._generation_began - began) / max(len(X), 1)):
            for row in np.flatnonzero(Y[:, -1] < np.inf):  # The log has no causes of failures.
                journal.add(X[row], Record(Y[row].tolist()), each)

    def since_generation(self) -> list[Population]:
        """What was evaluated since the last generation ended, or enough of it to hold the best."""
        return [self._recent.arrays()] + ([self.bypassed.logged()] if self.bypassed else [])
