"""What an algorithm has to work with during a run."""

from collections.abc import Callable, Sequence
from concurrent import futures
from functools import cached_property
from pathlib import Path

import numpy as np

from nsls.base.arrays import Floats
from nsls.compiled.model import Model, callback_model, evaluate_rows
from nsls.engine.bypass import bypass_for, is_all_compiled
from nsls.engine.evaluation import Decoder, PaidFor, Recorder
from nsls.engine.executors import Batch, Constraints, Executor, InProcess, jobs_of
from nsls.engine.journal import Journal, Records
from nsls.engine.population import Population, best_points
from nsls.engine.recheck import Probe, ProbeSample
from nsls.inferred.generators import may_draw, watch_for_draws
from nsls.problems.builtin import BuiltIn
from nsls.problems.calling import by_point
from nsls.problems.problem import Problem

UNLIMITED = 2**62
Workers = int | futures.Executor | Executor


class Search:
    """One run's problem, random numbers and count of evaluations.

    Random numbers are drawn in blocks and handed to the kernels, which are pure functions of them.
    Every objective is minimised, and every variable is a real number between `lower` and `upper`
    (see `Decoder`). So are those of `initial` and `known`, as attributes.

    With workers or a journal, use it in a `with` block.
    journal_if_slow: the journal is a study's own, and keeps only slow evaluations.
    seeded: seed the function's own generators, which workers and a journal do in any case.
    progress: told the evaluations done, after each generation and each call.
    remake: builds the problem in a worker that cannot be forked, in place of a pickled copy.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int,
        evaluations: int | None = None,
        generations: int | None = None,
        initial: Floats | None = None,
        workers: Workers = 1,
        *,
        known: Population | None = None,
        journal: Path | None = None,
        journal_if_slow: bool = False,
        recheck: bool = True,
        seeded: bool = False,
        progress: Callable[[int], None] | None = None,
        remake: Callable[[], Problem] | None = None,
    ) -> None:
        self.problem, self.generations, self._progress = problem, generations, progress
        self.seed, self.rng = seed, np.random.Generator(np.random.SFC64(seed))
        self.budget = UNLIMITED if evaluations is None else evaluations
        self.spent = self._refunded = 0
        self._width = problem.objectives + 1
        self.first_values: Floats | None = None  # Of the first batch: a fair sample of the box.

        self.decoder = Decoder(problem)
        self.bounds = self.decoder.bounds()
        self.lower, self.upper = self.bounds.copy()
        self.initial = None if initial is None else self.decoder.encode(initial)
        self.known = known and (self.decoder.encode(known[0]), known[1])

        built_in, takes_rng = isinstance(problem, BuiltIn), any(problem._takes_rng)
        if built_in:  # It is quicker than any worker, and than a line of a study's journal.
            workers = workers if isinstance(workers, Executor) else 1
            journal, seeded = None if journal_if_slow else journal, False
        seeded = seeded or (journal is not None and not built_in)
        self.executor = _executor(problem, workers, seeded, remake)
        self._journal = Journal(journal, problem, seed, journal_if_slow) if journal else None
        try:
            rechecker = self.executor if recheck else None
            journalled = self._journal.resume(rechecker) if self._journal else Records()
        except BaseException:
            self.close()
            raise
        self.paid_for = PaidFor(problem, seed, known, journalled)
        self._sample = ProbeSample(problem) if journal_if_slow or (seeded and not journal) else None
        draws_from = seed if takes_rng or self.executor.seeds_generators else None
        self.recorder = Recorder(
            problem, draws_from, self.paid_for, self._journal, self._sample, progress
        )
        self.failures = self.recorder.failures

        must_step = self.decoder.is_needed or self.paid_for.is_needed or workers != 1 or takes_rng
        must_step = must_step or (self._journal is not None and not journal_if_slow)
        self._bypasses = not must_step and _may_bypass(problem, seeded, bool(progress))
        self.is_recorded = not (built_in and self._bypasses)
        # A vectorised function gets its batches whole, and only a kernel's lone points bypass.
        self._bypasses_batches = self._bypasses and (built_in or problem._pointwise())

        # `batched` makes algorithms gather points into batches, out of their usual order. With
        # `rng` they always do, and a call has one point, so that it draws alike on any executor.
        self.batched = workers != 1 or takes_rng or (self.is_recorded and not problem._pointwise())
        self._parts = None if problem._pointwise() or takes_rng else self.executor.parts
        unseeded = self.batched and workers == 1 and not (seeded or takes_rng or built_in)
        self._has_drawn = watch_for_draws(problem) if unseeded else None

    @cached_property
    def model(self) -> Model:
        """The problem as kernels see it. It is made on demand, since that may compile."""
        problem = self.problem
        self._keep_alive: object
        if self._bypasses and isinstance(problem, BuiltIn):
            model, self._keep_alive = problem._model()
            return model
        if self._bypasses and (
            bypass := bypass_for(by_point(problem), self.recorder.failed_in_bypass)
        ):
            self._keep_alive, self.recorder.bypassed = bypass, bypass.memory
            return bypass.model

        def fill(x: Floats, values: Floats) -> None:
            values[:] = self._steps(x[None], None)[0]

        model, self._keep_alive = callback_model(fill, problem.variables, problem.objectives)
        return model

    def evaluate(self, X: Floats, constraints: list[Constraints] | None = None) -> Floats:
        """The values of a batch, which the caller keeps within the budget."""
        self.spent += len(X)
        if self._bypasses_batches and constraints is None:
            Y = np.empty((len(X), self._width))
            evaluate_rows(self.model, X, Y)
        else:
            Y = self._steps(X, constraints)
        if self.known:
            self._refund()
        if self.first_values is None:
            self.first_values = Y.copy()
            if self._has_drawn and self._has_drawn():
                self.batched = False  # In another order, the points would get other draws.
        return Y

    def _steps(self, X: Floats, constraints: list[Constraints] | None) -> Floats:
        recorder, paid_for = self.recorder, self.paid_for
        if self.decoder.is_needed:  # 1 decode
            X = self.decoder.decode(X)
        batch = Batch(X, np.empty((len(X), self._width)), recorder.count + 1, constraints, {})
        rows: Sequence[int] = range(len(X))
        if paid_for.is_needed:  # 2 look up
            rows, replayed = paid_for.look_up(batch)
            recorder.looked_up(batch, len(X) - len(rows), replayed)
        try:  # 3 execute, and 4 check where the function ran
            for job, outcome in self.executor.run(jobs_of(batch, rows, self.seed, self._parts)):
                recorder.finished(batch, job, outcome)  # 5 record
        finally:
            if batch.errors:
                recorder.count_failures(batch)
        if batch.errors:
            recorder.insist_on_a_success(self.failures.patience)
        if self.problem.integers:
            paid_for.learn(batch)
        return batch.Y

    def evaluate_with_constraints(self, X: Floats) -> tuple[Floats, list[Constraints]]:
        """Also each row's separate constraint values, or None where only its violation is known."""
        constraints: list[Constraints] = [None] * len(X)
        Y = self.evaluate(X, constraints)
        if not self.problem.constrained:
            constraints = [()] * len(X)
        return Y, [g if y[-1] < np.inf else None for g, y in zip(constraints, Y, strict=True)]

    def _refund(self) -> None:
        """Known points cost no budget."""
        self.spent -= self.paid_for.free - self._refunded
        self._refunded = self.paid_for.free

    @property
    def left(self) -> int:
        return self.budget - self.spent

    def first_points(self, size: int) -> Floats:
        """The user's own points, then the best known ones, then uniform random ones."""
        X = self.lower + self.rng.random((size, len(self.lower))) * (self.upper - self.lower)
        given = X[:0] if self.initial is None else self.initial
        if self.known:
            given = np.concatenate((given, best_points(self.known, size - len(given))))
        X[: len(given)] = given
        return X.clip(self.lower, self.upper)

    def end_generation(self) -> None:
        self._refund()
        self.recorder.end_generation()
        if self._progress:
            self._progress(self.spent)

    def probes(self) -> list[Probe]:
        """In a study, up to three of this run's calls to recheck. A bypass keeps none."""
        return self._sample.probes() if self._sample else []

    def close(self) -> None:
        try:
            self.executor.close()
        finally:
            if self._journal:
                self._journal.close()

    def __enter__(self) -> "Search":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _may_bypass(problem: Problem, seeded: bool, watched: bool) -> bool:
    """Seeding and progress need the steps.

    But those would cost a compiled function most of its speed. So unless it draws, its progress and
    a study's journal wait for the end of each generation.
    """
    if isinstance(problem, BuiltIn) or not (seeded or watched):
        return not problem._sees_each_batch
    return is_all_compiled(problem) and not (seeded and may_draw(problem))


def _executor(
    problem: Problem, workers: Workers, seeded: bool, remake: Callable[[], Problem] | None
) -> Executor:
    if isinstance(workers, Executor):
        return workers
    if isinstance(workers, futures.Executor):
        from nsls.engine.remote import GivenExecutor

        return GivenExecutor(problem, workers)
    if workers == 1:
        return InProcess(problem, seeded)
    from nsls.engine.workers import LocalWorkers

    return LocalWorkers(problem, workers, remake)
