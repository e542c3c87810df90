"""One run's evaluations of a user's problem.

A run that needs nothing but the values takes the short way: kernels call the function themselves.
Integers, a journal, workers, seeded noise and progress take the long way, through `_with_care`. A
run changes its way as it shows what it needs.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.compiling import INTERPRETED
from nsls.engine.evaluation.failures import Failures, cause_of
from nsls.engine.evaluation.journal import Journal
from nsls.engine.evaluation.noise import Noise
from nsls.engine.evaluation.pace import Pace
from nsls.engine.evaluation.recent import Recent
from nsls.engine.evaluation.records import key_of
from nsls.engine.workers.pool import Finished, Pool
from nsls.problems.model import callback_model, evaluate_rows
from nsls.problems.own.direct import DirectCalls
from nsls.problems.problem import FAILURE, Problem

PARTS_PER_WORKER = 4  # Of a vectorised batch, so that one slow part leaves no worker idle.


class Evaluator:
    def __init__(
        self,
        problem: Problem,
        seed: int,
        *,
        workers: int,
        journal: Path | None,
        journal_if_slow: bool,
        seeded: bool,
        progress: Callable[[int], None] | None,
        remake: Callable[[], Problem] | None,
    ) -> None:
        self._problem, self._seed, self._progress = problem, seed, progress
        self.failures, self.recent = Failures(), Recent(problem)
        self.replayed = 0
        self._done = self._repeats = 0  # Beside what the calls of the short way count themselves.
        self._known: dict[bytes, bytes] | None = {} if problem.integers else None
        self._pool = Pool(problem, workers, remake) if workers > 1 else None
        self._noise = Noise(problem) if seeded or journal or self._pool else None
        self._opened = Journal(journal, problem, seed, journal_if_slow) if journal else None
        self._journal = self._opened  # None while evaluations are too quick to keep.
        self._if_slow, self._pace = journal_if_slow, Pace()
        self._direct: DirectCalls | None = None
        self._through_python, self._callback = callback_model(
            self._fill, problem.variables, problem.objectives
        )
        try:
            if self._journal:
                self._journal.check_code(self._try)
            self._choose_way()
        except BaseException:
            self.close()
            raise

    def _choose_way(self) -> None:
        problem, pace, opened = self._problem, self._pace, self._opened
        may_be_slow = pace.slow or not pace.known
        if opened and self._if_slow:
            self._journal = opened if may_be_slow or opened.has_records else None
            if pace.slow:
                opened.release()
        noisy = self._noise is not None and not self._noise.silent
        special = bool(self._pool or problem.integers or noisy)
        self._careful = special or bool(self._journal or (self._progress and may_be_slow))
        self._only_journal = bool(
            self._journal
            and not (special or self._journal.has_records or problem._vectorized)
            and problem._pointwise()
            and pace.known
        )
        if not (self._careful or self._direct or problem._vectorized or INTERPRETED):
            self._direct = DirectCalls(problem, self._failed)
        direct = None if self._careful else self._direct
        self.model = direct.model if direct else self._through_python

    @property
    def done(self) -> int:
        """The evaluations that are finished, even in the middle of a kernel."""
        return self._done + (self._direct.count if self._direct else 0)

    def evaluate(self, X: Floats) -> Floats:
        if self._careful and not self._only_journal:
            return self._with_care(X)
        if not (self._careful or self._direct):
            Y, errors = self._problem._attempt(X)
            self._done += len(X)
            self.recent.add(X, Y)
            if errors:
                self._note_failures(X, errors)
            return Y
        Y = np.empty((len(X), self._problem.objectives + 1))
        evaluate_rows(self.model, X, Y)
        return Y

    def _fill(self, x: Floats, values: Floats) -> None:
        if not (self._only_journal and self._journal):
            values[:] = self.evaluate(x[None])[0]
            return
        # What `_with_care` would do, without the cost of a batch.
        problem, failure, start = self._problem, None, perf_counter()
        try:
            values[:] = problem._point_values(x, *problem._split(problem._function(x.copy()), x))
        except FAILURE as error:
            values[:], failure = math.inf, problem._tolerated(error, x[None])
        seconds, cause = perf_counter() - start, "" if failure is None else cause_of(failure)
        self._journal.add(x, values, cause, self.done + 1, seconds)
        self._done += 1
        self.recent.add(x, values)
        if self._progress:
            self._progress(self.done)
        if failure is not None:
            self._failed(x, failure)

    def _with_care(self, X: Floats) -> Floats:
        X, Y = self._problem._rounded(X), np.empty((len(X), self._problem.objectives + 1))
        first, errors = self.done + 1, dict[int, Any]()
        new, twins, firsts = self._recall(X, Y, first, errors)
        finished: list[int] = []
        try:
            for rows, values, failed, seconds in self._results(X, new, first):
                each = seconds / len(rows)
                if self._journal:
                    for i, row in enumerate(rows):
                        cause = cause_of(failed[i]) if i in failed else ""
                        self._journal.add(X[row], values[i], cause, first + row, each)
                Y[rows if len(rows) > 1 else rows[0]] = values
                finished += rows
                self._done += len(rows)
                if failed:
                    errors |= {rows[i]: error for i, error in failed.items()}
                if not self._pace.known:
                    self._pace.add(seconds, len(rows))
                    self._choose_way()
                if self._progress:
                    self._progress(self.done)
        except BaseException:
            if self._pool:
                self._pool.close()
            finished += set(range(len(X))).difference(new, (row for row, _ in twins))
            self.recent.add(X[finished], Y[finished])
            for row in sorted(errors):
                self.failures.add(X[row], errors[row])
            raise
        if self._known is not None:
            self._known |= {key: Y[row].tobytes() for key, row in firsts.items()}
            for row, twin in twins:
                Y[row] = Y[twin]
        self.recent.add(X, Y)
        if errors:
            self._note_failures(X, errors)
        return Y

    def _recall(
        self, X: Floats, Y: Floats, first: int, errors: dict[int, Any]
    ) -> tuple[list[int], list[tuple[int, int]], dict[bytes, int]]:
        """Fill the rows that were paid for before.

        Gives the rows to evaluate, each row that repeats another with that one, and the row of
        each point that is new to this run.
        """
        known, journal = self._known, self._journal
        if known is None and not (journal and journal.has_records):
            return list(range(len(X))), [], {}
        new, twins, firsts = [], [], dict[bytes, int]()
        for row in range(len(X)):
            key = key_of(X[row].tobytes())
            if known is not None and key in known:
                Y[row] = np.frombuffer(known[key])
                self._repeats += 1
            elif known is not None and firsts.setdefault(key, row) != row:
                twins.append((row, firsts[key]))
                self._repeats += 1
            elif journal and (record := journal.take(key, first + row)):
                Y[row] = record.values
                self.replayed += 1
                if record.failure:
                    errors[row] = record.failure
            else:
                new.append(row)
        self._done += len(X) - len(new)
        return new, twins, firsts

    def _results(self, X: Floats, rows: list[int], first: int) -> Iterator[Finished]:
        problem, pool = self._problem, self._pool
        if not rows:
            return
        if problem._pointwise():
            parts = [[row] for row in rows]
        elif pool:
            count = min(len(rows), PARTS_PER_WORKER * pool.size)
            parts = [part.tolist() for part in np.array_split(rows, count)]
        else:
            parts = [rows]
        # A lone point is quicker here, but only in a worker can a crash be a mere failure.
        if pool and (len(rows) > 1 or problem.on_failure == "reject"):
            yield from pool.results(X, parts, self._seed, first)
            return
        for part in parts:
            points = X[part] if len(part) > 1 else X[part[0] : part[0] + 1]
            if self._noise and not self._noise.silent:
                timed = self._noise.call(self._seed, first + part[0], self._timed, points)
            else:
                timed = self._timed(points)
            yield part, timed[0], timed[1], timed[2]

    def _timed(self, X: Floats) -> tuple[Floats, dict[int, BaseException], float]:
        start = perf_counter()
        return *self._problem._attempt(X), perf_counter() - start

    def _try(self, X: Floats, seed: int, evaluation: int) -> Floats | None:
        """The values of one point outside the run, or None if it fails."""
        with suppress(*FAILURE):
            Y, errors = Noise(self._problem).call(seed, evaluation, self._problem._attempt, X)
            return None if errors else Y[0]
        return None

    def _failed(self, x: Floats, error: BaseException) -> None:
        self._note_failures(x[None], {0: error})

    def _note_failures(self, X: Floats, errors: dict[int, Any]) -> None:
        for row in sorted(errors):
            self.failures.add(X[row], errors[row])
        if self.failures.count >= self.failures.patience:
            self.insist_on_a_success()

    def insist_on_a_success(self) -> None:
        if self.failures.count and self.failures.count == self.done - self._repeats:
            if self._opened:
                self._opened.forget_failures()
            raise self.failures.as_bug()

    def end_generation(self) -> None:
        self.recent.clear()
        if self._direct:
            self._direct.forget()
        if self._opened or self._progress:
            self._pace.review(self.done)
            self._choose_way()

    def since_generation(self) -> list[tuple[Floats, Floats]]:
        """What was evaluated since the last generation ended, or enough of it to hold the best."""
        return [self.recent.arrays()] + ([self._direct.recent()] if self._direct else [])

    def around(self, call: Callable[[], Any]) -> Any:
        return self._pool.around(call) if self._pool else call()

    def close(self) -> None:
        if self._pool:
            self._pool.close()
        if self._opened:
            self._opened.close()
