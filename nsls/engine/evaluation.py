"""From an algorithm's points to their values, in five steps.

1. Decode: round the integers, steps and choices, and undo logarithms.
2. Look up the points that need no call: the precheck rules them out, or they are paid for.
3. Execute: an `Executor` takes the others to the function.
4. Check what the function returns, where it ran (problems/calling.py).
5. Record: the journal, the failures, progress, and the best so far.

Where steps 1, 2 and 5 have nothing to do, kernels may call the function themselves. route.py
decides that, once for a run.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from time import perf_counter

import numpy as np

from nsls import inferred
from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.compiled.direct_calls import CallMemory
from nsls.compiled.model import Model, callback_model, evaluate_rows
from nsls.engine.executors import Constraints, Job, Outcome, cause_of
from nsls.engine.journal import Journal, Record, Records, key_of
from nsls.engine.population import Population, best_of
from nsls.engine.recheck import Probe, ProbeSample
from nsls.engine.route import Batches, Direct, Options, bypass_for, executor_for, route_for, settled
from nsls.problems.builtin import BuiltIn
from nsls.problems.calling import by_point
from nsls.problems.problem import Problem

__path__: list[str] = []  # Released pickles name modules below this one. See base/moved.py.

LEAST_PATIENCE = 10  # A very small population may fail whole by chance.
MOST_RECENT_BYTES = 2**22
# A study's sample has the first evaluations and then every 16th, to cost a quick function little.
FULLY_SAMPLED, THEN_EVERY = 2000, 16


@dataclass(slots=True)
class Batch:
    """Some decoded points, and their values as the steps fill them in."""

    X: Floats
    Y: Floats
    first: int  # The evaluation's number of row 0, counted from 1.
    constraints: list[Constraints] | None  # Only if the algorithm asks for them.
    errors: dict[int, BaseException | str]


class Evaluator:
    """All that lies between one run's `Search` and its function."""

    def __init__(
        self, problem: Problem, seed: int, known: Population | None, options: Options
    ) -> None:
        options = settled(options, problem)
        self._problem, self._seed, self._progress = problem, seed, options.progress
        self.decoder = Decoder(problem)
        self.executor = executor_for(problem, options)
        self._journal: Journal | None = None
        self.paid_for = PaidFor(problem, seed, known, self._resume(options))
        self._route = route_for(problem, options, self.decoder.is_needed or self.paid_for.is_needed)

        self.batched = self._route.batches is not Batches.NO
        if self._route.batches is Batches.UNLESS_IT_DRAWS:
            self._has_drawn = inferred.from_objects(problem).watch_for_draws()
        self._bypass: CallMemory | None = None  # Its count and log. It is made with `model`.

        self.count = 0  # The points that have got their values by the steps.
        self.first_values: Floats | None = None  # Of the first batch: a fair sample of the box.
        self.failures = Failures(problem)
        self._recent = Recent(problem)
        self._sample = ProbeSample(problem) if options.in_study else None
        self._generation_began = perf_counter()
        self._replayed_before = 0  # At the end of the last generation.
        self._watches_replay = self._journal is not None and not options.in_study

    def _resume(self, options: Options) -> Records:
        if options.journal is None:
            return Records()
        self._journal = Journal(options.journal, self._problem, self._seed, options.in_study)
        try:
            return self._journal.resume(self.executor if options.recheck else None)
        except BaseException:
            self.close()
            raise

    @cached_property
    def model(self) -> Model:
        """The problem as kernels see it. It is made on demand, since that may compile."""
        problem = self._problem
        self._keep_alive: object  # What the model has the address of.
        if self._route.direct is not Direct.NEVER:
            if isinstance(problem, BuiltIn):
                return problem._model()
            if bypass := bypass_for(by_point(problem), self._failed_in_bypass):
                model, self._bypass = bypass
                return model

        def fill(x: Floats, values: Floats) -> None:
            values[:] = self._steps(x[None], None)[0]

        model, self._keep_alive = callback_model(fill, problem.variables, problem.objectives)
        return model

    def evaluate(self, X: Floats, constraints: list[Constraints] | None) -> Floats:
        """The values of each row. `constraints`, if given, gains each row's separate ones."""
        if self._route.direct is Direct.ALWAYS and constraints is None:
            Y = np.empty((len(X), self._problem._objectives + 1))
            evaluate_rows(self.model, X, Y)
        else:
            Y = self._steps(X, constraints)
        if self.first_values is None:
            self.first_values = Y.copy()
            if self._route.batches is Batches.UNLESS_IT_DRAWS and self._has_drawn():
                self.batched = False
        return Y

    def _steps(self, X: Floats, constraints: list[Constraints] | None) -> Floats:
        Y = np.empty((len(X), self._problem._objectives + 1))
        batch = Batch(self.decoder.decode(X), Y, self.count + 1, constraints, {})  # Step 1.
        rows: Sequence[int] = range(len(X))
        if self.paid_for.is_needed:
            rows, replayed = self.paid_for.look_up(batch)  # Step 2.
            self.count += len(X) - len(rows)
            if replayed:
                self._recent.add(batch.X[replayed], batch.Y[replayed])
        try:
            for job, outcome in self.executor.run(self._jobs(batch, rows)):  # Steps 3 and 4.
                self._record(batch, job, outcome)  # Step 5.
        finally:
            if batch.errors:
                for row in sorted(batch.errors):  # So the first does not depend on the executor.
                    self.failures.add(batch.X[row], batch.errors[row])
        if batch.errors:
            self.insist_on_a_success(self.failures.patience)
        if self._problem._is_discrete:
            self.paid_for.learn(batch)
        return batch.Y

    def _jobs(self, batch: Batch, rows: Sequence[int]) -> list[Job]:
        X, seed, first = batch.X, self._seed, batch.first
        parts = len(rows) if self._route.one_point_per_call else self.executor.parts
        if len(rows) == len(X) > 0 and (parts == 1 or len(X) == 1):
            return [Job(rows, X, seed, first)]
        if parts >= len(rows):
            return [Job((row,), X[row : row + 1], seed, first + row) for row in rows]
        groups = [group.tolist() for group in np.array_split(rows, parts)]
        return [Job(group, X[group], seed, first + group[0]) for group in groups]

    def _record(self, batch: Batch, job: Job, outcome: Outcome) -> None:
        rows, Y, journal = job.rows, outcome.Y, self._journal
        if journal and journal.wants(outcome.seconds / len(rows)):
            self._write(journal, batch, job, outcome)
        if len(rows) == len(batch.X):
            batch.Y = Y
        else:
            batch.Y[rows] = Y
        for i, error in outcome.errors.items():
            batch.errors[rows[i]] = error
        # A journal of version 1 has no constraints, and a replay must see what the run saw.
        if batch.constraints is not None and (journal is None or journal.has_constraints):
            for row, own in zip(rows, outcome.constraints, strict=False):
                batch.constraints[row] = own
        self.count += len(rows)
        self._recent.add(job.X, Y)
        if self._sample and (job.evaluation < FULLY_SAMPLED or job.evaluation % THEN_EVERY == 0):
            self._sample.add(job.X[0].tolist(), Y[0].tolist(), job.seed, job.evaluation)
        if self._progress:
            self._progress(self.done)

    def _write(self, journal: Journal, batch: Batch, job: Job, outcome: Outcome) -> None:
        # A line has the seed only if that decides what the function draws.
        is_seeded = any(self._problem._takes_rng) or self.executor.seeds_generators
        seed = self._seed if is_seeded else None
        for i, values in enumerate(outcome.Y.tolist()):
            cause = cause_of(outcome.errors[i]) if i in outcome.errors else ""
            constraints = outcome.constraints[i] if outcome.constraints else None
            record = Record(values, cause, constraints, seed, batch.first + job.rows[i])
            journal.add(job.X[i], record, outcome.seconds / len(job.rows))

    def count_known(self, X: Floats) -> int:
        """The distinct rows of X that the user gave as `known`."""
        known = self.paid_for.known
        return len(known.keys() & map(key_of, self.decoder.decode(X))) if known else 0

    def _failed_in_bypass(self, x: Floats, error: BaseException) -> None:
        self.failures.add(x, error)
        self.insist_on_a_success(self.failures.patience)

    def insist_on_a_success(self, patience: float) -> None:
        """Raise if at least so many calls have failed, and no evaluation has succeeded."""
        failed, finished = self.failures.count, self._finished() - self.paid_for.repeats
        if self._journal and self._journal.fails_now:  # Then its successes prove nothing.
            failed, finished = self.failures.raised, finished - self.paid_for.replayed
        if self.failures.raised >= patience and failed == finished > 0:
            if self._journal:
                self._journal.try_again(self.failures.first_point)
            raise self.failures.as_bug(failed)

    def _finished(self) -> int:
        return self.count + (self._bypass.calls if self._bypass else 0)

    @property
    def done(self) -> int:
        """The finished evaluations that cost budget, even in the middle of a kernel."""
        return self._finished() - self.paid_for.free

    @property
    def counts_all(self) -> bool:
        """False for a built-in problem in its kernels, which leave `done` as it is."""
        return not isinstance(self._problem, BuiltIn) or self._route.direct is Direct.NEVER

    def end_generation(self, spent: int) -> None:
        self._recent = Recent(self._problem)
        if self._bypass and self._journal:
            X, Y = self._bypass.logged()
            now = perf_counter()
            seconds = (now - self._generation_began) / max(len(X), 1)
            self._generation_began = now
            if self._journal.wants(seconds):
                for row in np.flatnonzero(Y[:, -1] < np.inf):  # The log has no causes of failures.
                    self._journal.add(X[row], Record(Y[row].tolist()), seconds)
        if self._bypass:
            self._bypass.forget()
        if self._progress:
            self._progress(spent)
        if self._watches_replay:
            self._warn_if_the_replay_is_lost()

    def _warn_if_the_replay_is_lost(self) -> None:
        """After the first generation that has paid for points, and found none in the journal."""
        paid_for = self.paid_for
        has_paid = self.count > paid_for.replayed + paid_for.repeats
        if has_paid and paid_for.replayed == self._replayed_before:
            self._watches_replay = False
            if message := paid_for.journalled.unreached(paid_for.known):
                warnings.warn(message, stacklevel=5)
        self._replayed_before = paid_for.replayed

    def since_generation(self) -> list[Population]:
        """What was evaluated since the last generation ended, or enough of it to hold the best."""
        if self._bypass:
            return [self._recent.arrays(), self._bypass.logged()]
        return [self._recent.arrays()]

    def probes(self) -> list[Probe]:
        """In a study, up to three of this run's calls to recheck. A bypass keeps none."""
        return self._sample.probes() if self._sample else []

    def close(self) -> None:
        try:
            self.executor.close()
        finally:
            if self._journal:
                self._journal.close()


class Decoder:
    """Between the user's variables and the real numbers that algorithms search.

    They search the logarithm of a logarithmic variable, and otherwise the number of steps of one
    with a step. A discrete range is half a step wider at each end, so that no value is slighted.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        # exp(log(x)) is not always x, and a bound or a user's own point must come back exactly.
        self._exact: dict[int, dict[float, float]] = {k: {} for k in problem._logarithmic}
        self._grids = {k: grid for k, grid in problem._grids.items() if k not in self._exact}
        self.is_needed = bool(problem._is_discrete or self._exact)
        self.steps = np.zeros(problem.variables)  # Between a variable's values. 0 for a real one.
        self.steps[list(problem.integers)] = 1
        self.steps[list(problem._grids)] = [float(grid.step) for grid in problem._grids.values()]
        discrete = np.flatnonzero(self.steps).tolist()
        self.whole = [k for k in discrete if k not in self._exact]  # As algorithms see them.
        self._discrete_logarithms = [k for k in discrete if k in self._exact]

    def ends(self) -> Floats:
        """The encoded rows of the least and the greatest values."""
        return self.encode(np.array([self._problem.lower, self._problem.upper]))

    def bounds(self) -> Floats:
        """The lower and the upper row of the box that algorithms search."""
        box, low, high = self.ends(), self._problem._lower, self._problem._upper
        box[:, self.whole] += [[-0.5], [0.5]]
        for k in self._discrete_logarithms:
            half = self.steps[k] / 2
            box[:, k] = math.log(max(low[k] - half, low[k] / 2)), math.log(high[k] + half)
        return box

    def encode(self, X: Floats) -> Floats:
        X = X.copy()
        for k, exact in self._exact.items():
            values = X[:, k].clip(math.ulp(0)).tolist()  # A past design may lie outside the bounds.
            X[:, k] = logarithms = list(map(math.log, values))
            exact.update(zip(logarithms, values, strict=True))
        for k, grid in self._grids.items():
            X[:, k] = grid.steps_to(X[:, k])
        return X

    def decode(self, X: Floats) -> Floats:
        if not self.is_needed:
            return X
        X, problem = X.copy(), self._problem
        for k, exact in self._exact.items():
            X[:, k] = [exact.get(value) or math.exp(value) for value in X[:, k].tolist()]
        for k in self._grids:
            X[:, k] = problem._lower[k] + X[:, k] * self.steps[k]
        for k in (*self._exact, *self._grids):
            X[:, k] = X[:, k].clip(problem._lower[k], problem._upper[k])
        return problem._rounded(X)

    def snapped(self, X: Floats) -> Floats:
        """Encoded points within the `ends`, with each discrete variable at one of its values."""
        X, logarithms = X.copy(), self._discrete_logarithms
        X[:, self.whole] = np.rint(X[:, self.whole]) + 0.0  # No -0.0.
        if logarithms:
            X[:, logarithms] = np.log(self.decode(X)[:, logarithms])
        return X


class PaidFor:
    """The points whose values need no call: by the precheck, `known`, this run or the journal.

    This run's own points are kept only in a discrete space, where rounding makes many of them meet.
    """

    def __init__(
        self, problem: Problem, seed: int, known: Population | None, journalled: Records
    ) -> None:
        has_precheck = problem._precheck is not None
        self.is_needed = bool(known or journalled or problem._is_discrete or has_precheck)
        self.replayed = self.repeats = 0  # From the journal, and from elsewhere.
        self.free = self._refunded = 0  # The known points that were met, which cost no budget.
        self._problem, self._seed, self.journalled = problem, seed, journalled
        self.known: dict[bytes, bytes] = {}
        if known:
            for x, values in zip(*known, strict=True):
                self.known.setdefault(key_of(x), values.tobytes())
        self._earlier: dict[bytes, bytes] = {}
        self._first_rows: dict[bytes, int] = {}  # Of the new points in the batch under way.
        self._repeated: dict[int, bytes] = {}  # Its rows that repeat a point, for `learn` to fill.

    def look_up(self, batch: Batch) -> tuple[Sequence[int], list[int]]:
        """Fill the rows that were paid for. Gives those left to evaluate, and those replayed."""
        new, replayed, is_discrete = [], [], self._problem._is_discrete
        ruled_out = self._problem._prechecked(batch.X).tolist()
        for row, x in enumerate(batch.X):
            key = key_of(x)
            if ruled_out[row] > 0:
                batch.Y[row, :-1], batch.Y[row, -1] = math.inf, ruled_out[row]
                self.repeats += 1
            elif key in self.known:
                self._fill_known(batch, row, key)
                self.repeats += 1
            elif is_discrete and self._is_repeated(row, key):
                self.repeats += 1
            elif record := self.journalled.take(key, self._seed, batch.first + row):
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

    def _fill_known(self, batch: Batch, row: int, key: bytes) -> None:
        batch.Y[row] = np.frombuffer(self.known[key])
        # A search that met only known points would never end. So at most half of all points, the
        # known ones and those asked for so far, are free.
        if self.free < (len(self.known) + batch.first + row) / 2:
            self.free += 1

    def _is_repeated(self, row: int, key: bytes) -> bool:
        if key in self._earlier or key in self._first_rows:
            self._repeated[row] = key
            return True
        self._first_rows[key] = row
        return False

    def learn(self, batch: Batch) -> None:
        """Once a batch is evaluated: keep its new points, and fill the rows that repeat one."""
        self._earlier |= {key: batch.Y[row].tobytes() for key, row in self._first_rows.items()}
        for row, key in self._repeated.items():
            batch.Y[row] = np.frombuffer(self._earlier[key])
        self._first_rows, self._repeated = {}, {}

    def refund(self) -> int:
        """The evaluations that have proved free since the last refund."""
        due = self.free - self._refunded
        self._refunded = self.free
        return due


class Failures:
    """The count of failed evaluations, and what to tell the user of them."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.count = self.raised = 0  # All, and those that no journal recalled.
        self.patience: float = LEAST_PATIENCE  # So many failures, with nothing else, are a bug.
        self._first = ""
        self._error: BaseException | None = None

    def add(self, x: Floats, error: BaseException | str) -> None:
        """A failure that a journal recalls has only its cause."""
        self.count += 1
        if not self._first:
            self.first_point = x.copy()
            self._first = f"{self._problem._describe(x)}: {cause_of(error)}"
        if not isinstance(error, str):
            self.raised += 1
            self._error = self._error or error

    def as_bug(self, count: int) -> BaseException:
        error = self._error or InputError(f"The function failed at {self._first}")
        error.add_note(
            f"All of the first {count:,} evaluations failed, so this looks like a bug. If the "
            "function does work somewhere, narrow the bounds or give such a point as `initial`."
        )
        return error

    def warning(self) -> str | None:
        if not self.count:
            return None
        some = "evaluation failed and was" if self.count == 1 else "evaluations failed and were"
        return f"{self.count} {some} rejected. The first was at {self._first}"


class Recent:
    """The evaluations that no population holds yet, in case the run ends before one does."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._points, self._values = bytearray(), bytearray()

    def add(self, X: Floats, Y: Floats) -> None:
        self._points += X.tobytes()
        self._values += Y.tobytes()
        if len(self._points) > MOST_RECENT_BYTES:
            in_a_quarter = MOST_RECENT_BYTES // 4 // X[0].nbytes
            X, Y = best_of([self.arrays()], max(1, min(1000, in_a_quarter)))
            self._points, self._values = bytearray(X.tobytes()), bytearray(Y.tobytes())

    def arrays(self) -> Population:
        X = np.frombuffer(bytes(self._points)).reshape(-1, self._problem.variables)
        Y = np.frombuffer(bytes(self._values)).reshape(-1, self._problem.objectives + 1)
        return X[: len(Y)], Y  # Ctrl-C may have come between the two.
