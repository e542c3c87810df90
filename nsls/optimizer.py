"""`Optimizer`: ask and tell, for values that come from a job queue."""

import math
import os
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.bridges.from_pymoo import as_problem
from nsls.engine.algorithm import Algorithm, Members, check_setting, generations_of
from nsls.engine.designs import Design, known_designs, read_designs
from nsls.engine.executors import OUR_THREAD, POLL_SECONDS, Executor, Finished, Job, Outcome
from nsls.engine.journal import (
    Entry,
    Journal,
    Record,
    Records,
    as_arrays,
    chosen_seed,
    journal_path,
    key_of,
)
from nsls.engine.population import Known, starting_points
from nsls.engine.route import Options
from nsls.engine.search import UNLIMITED, Search
from nsls.problems.space import frame_of
from nsls.result import Result, result_so_far

if TYPE_CHECKING:
    import pandas as pd

TOLERANCE = 1e-9  # Of a variable's range, since a file or a spreadsheet may lose the last digits.
PATIENCE = 60  # Seconds to wait for another process's call on the same journal.
# After so many points in a row that it has met before, a run is taken to have no new ones.
MOST_REPEATS = 20_000
TRY_SUGGEST = "If designs or values change along the way, keep them in a sheet for nsls.suggest."


class Optimizer:
    """Ask for designs, find their values yourself, and tell them.

    For one seed, the points asked are those that `minimize` evaluates in batches. It takes back
    only what it has asked. Where people keep the record, use `suggest`.

    Parameters
    ----------
    problem : Problem
        Its function is never called, and may be None. If it has constraints, give their number.
    algorithm : algorithm, default `Surrogate()`
        Any of ours, or your own. It decides how many points are asked at a time.
    seed : int, optional
        By default the journal's, or else a new one.
    initial, known : optional
        Points to ask first, and designs whose values you have, as for `minimize`.
    journal : path, optional
        A file that keeps all that is told. The process may then end between any two calls: make the
        Optimizer again with the same arguments. Several processes may share it.

    Examples
    --------
    >>> space = {"heat": nsls.Real(20, 80), "solvent": nsls.Choice(["water", "ethanol"])}
    >>> problem = nsls.Problem(None, space=space, objective_names=["cost", "time"])
    >>> optimizer = nsls.Optimizer(problem, nsls.Surrogate(batch=4), seed=1)
    >>> trials = optimizer.ask()
    >>> optimizer.tell(trials.assign(cost=trials.heat, time=1 / trials.heat))
    >>> optimizer.result().evaluations
    4
    """

    def __init__(
        self,
        problem: Any,
        algorithm: Algorithm | None = None,
        *,
        seed: int | None = None,
        initial: Any = None,
        known: Any = None,
        journal: str | os.PathLike[str] | None = None,
    ) -> None:
        from nsls.surrogate import Surrogate

        self._problem = problem = as_problem(problem)
        self._algorithm = algorithm = Surrogate() if algorithm is None else algorithm
        check_setting(problem, algorithm, 1, None)
        self._initial = starting_points(initial, problem, algorithm.population)
        self._known = Known() if known is None else known_designs(known, problem)
        path = journal_path(journal)
        self._seed = chosen_seed(seed, path)
        self._journal = Journal(path, problem, self._seed) if path else None
        self._told: list[Entry] = []
        self._start_afresh()
        with self._reading_the_journal():
            if seed is None and self._journal:  # Another process may have begun it just now.
                self._seed = self._journal.first_seed

    def _start_afresh(self) -> None:
        self._run: _PausingRun | None = None
        self._passed_on = 0  # How many of those told the run has.
        self._lock, self._process = threading.RLock(), os.getpid()

    def _locked(self) -> threading.RLock:
        if self._process != os.getpid():  # A fork has no thread but its own, so it replays.
            self._start_afresh()
        return self._lock

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_run", "_lock")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if not isinstance(self._known, Known):  # As releases pickled it.
            self._known = Known(self._known)
        self._start_afresh()

    def __repr__(self) -> str:
        return f"<Optimizer: {len(self._told):,} told, seed {self._seed}>"

    def ask(self) -> "pd.DataFrame":
        """The points that are waiting for their values.

        It gives the same ones until they are told, and new ones once all of them are.

        Returns
        -------
        DataFrame
            One row per point, under the variables' names. It is empty if the algorithm has no new
            point to offer, as when every design of a small space has been told.

        Examples
        --------
        >>> problem = nsls.Problem(None, [0, 0], [1, 1], objectives=2)
        >>> nsls.Optimizer(problem, nsls.Surrogate(batch=3), seed=1).ask().shape
        (3, 2)
        """
        problem = self._problem
        with self._locked():
            X = self._points(self._up_to_date().waiting)
        return frame_of(X, problem._names[0], problem.integers, problem.choices)

    def tell(self, trials: Any) -> None:
        """Give the values of any of the points that were asked, in any order.

        Nothing is kept of a call that is refused. Telling the same value again does no harm.

        Parameters
        ----------
        trials : DataFrame, dict or path of a CSV or Excel file
            The variables and the objectives by name, with NaN, an empty cell or `failed` for a
            failure. With constraints, also `violation`: the sum of their positive values. Or
            give each one, as g1, g2 and so on, from which `Surrogate` learns more.

        Raises
        ------
        InputError
            For a point that was not asked, or that was told before with another value.

        Examples
        --------
        >>> optimizer = nsls.Optimizer(nsls.Problem(None, [0], [1], 2), nsls.Surrogate(batch=3))
        >>> optimizer.tell(optimizer.ask().head(1).assign(f1=0.5, f2=2.0))
        >>> len(optimizer.ask())
        2
        """
        designs, remark = read_designs("trials", trials, self._problem, whole_rows=True)
        if remark:
            warnings.warn(f"trials has {remark}.", stacklevel=2)
        with self._locked():
            self._up_to_date()  # The slow part, before other processes have to wait.
            with self._reading_the_journal():
                for x, record in self._matched(designs, list(self._advanced().waiting)):
                    if self._journal:
                        self._journal.add(np.array(x), record, 0)
                    self._told.append((x, record))
                if self._journal:
                    self._journal.sync()

    def result(self) -> Result:
        """The best designs so far.

        Returns
        -------
        Result
            As from `minimize`. Its `evaluations` counts the points that were told.

        Examples
        --------
        >>> optimizer = nsls.Optimizer(nsls.Problem(None, [0], [1], 2), nsls.Surrogate(batch=3))
        >>> trials = optimizer.ask()
        >>> optimizer.tell(trials.assign(f1=trials.x1, f2=-trials.x1))
        >>> len(optimizer.result().to_dataframe())
        3
        """
        with self._locked():
            run = self._up_to_date()
            # Values that were told to another seed or algorithm are designs all the same.
            others = [as_arrays(self._told, self._problem)] if run.told else []
            population = self._algorithm.population
            result = result_so_far(run.search, run.members, run.generation, population, others)
            return replace(result, evaluations=len(self._told))

    @contextmanager
    def _reading_the_journal(self) -> Iterator[None]:
        """It is locked only within a call, so that other processes can take turns."""
        try:
            if self._journal and (gained := list(self._journal.open(PATIENCE))):
                had = set(map(_identity, self._told))  # An edited journal is read again whole.
                self._told += [entry for entry in gained if _identity(entry) not in had]
            yield
        finally:
            if self._journal:
                self._journal.release()

    def _up_to_date(self) -> "_PausingRun":
        """With a warning of whatever the user should know."""
        with self._reading_the_journal():
            pass
        run = self._advanced()
        for message in (run.told.unreached(run.search.evaluator.paid_for.known), run.search.remark):
            if message:
                warnings.warn(message, stacklevel=3)
        return run

    def _advanced(self) -> "_PausingRun":
        if self._run is None:
            search = partial(
                Search, self._problem, self._seed, initial=self._initial, known=self._known
            )
            self._run = _PausingRun(self._algorithm, search)
            weakref.finalize(self, self._run.close)
        self._run.wait()
        for x, record in self._told[self._passed_on :]:
            self._run.told.add(key_of(np.array(x, np.float64)), record)
            self._passed_on += 1
        self._run.resume()
        return self._run

    def _points(self, jobs: list[Job]) -> Floats:
        return np.array([job.X[0] for job in jobs]).reshape(-1, self._problem.variables)

    def _matched(self, designs: list[Design], waiting: list[Job]) -> list[Entry]:
        """What is new among the designs, under the exact points that were asked."""
        new: list[Entry] = []
        X = self._points(waiting)
        for design in designs:
            if any(map(math.isnan, design.values)):
                design = design.as_failure()
            distances = self._distances(design.x, X)
            nearest = distances.min(initial=math.inf)
            if nearest > 0 and self._was_told(design, self._told + new, min(nearest, TOLERANCE)):
                continue
            if nearest > TOLERANCE:
                raise InputError(
                    f"{design.where}: {self._problem._describe(np.array(design.x))} was not asked. "
                    "Tell the points as ask() gave them, with ten digits or more. "
                    f"{TRY_SUGGEST}"
                )
            row = int(distances.argmin())
            job = waiting.pop(row)
            X = np.delete(X, row, axis=0)
            failure = "It was told as failed" if design.failed else ""
            record = Record(design.values, failure, design.constraints, self._seed, job.evaluation)
            new.append((job.X[0].tolist(), record))
        return new

    def _was_told(self, design: Design, told: list[Entry], within: float) -> bool:
        """Refuses a point that was told with another value."""
        X, Y = as_arrays(told, self._problem)
        rows = np.flatnonzero(self._distances(design.x, X) < within)
        if len(rows) and not np.isclose(Y[rows], design.values, TOLERANCE, 0).all(axis=1).any():
            before = (Y[rows[0]] * np.append(self._problem.signs, 1)).tolist()
            failed = told[rows[0]][1].failure
            how = "as a failure" if failed else f"with the objectives and violation {before}"
            raise InputError(
                f"{design.where}: {self._problem._describe(np.array(design.x))} was told before, "
                f"{how}. That cannot be changed. {TRY_SUGGEST}"
            )
        return len(rows) > 0

    def _distances(self, x: list[float], X: Floats) -> Floats:
        """The largest difference in any variable, as a share of its range."""
        problem = self._problem
        ranges, sizes = problem.upper - problem.lower, np.abs(x)
        # Ten digits are enough, unless the range is so tiny beside the value that they blur it.
        scale = ranges + ranges.clip(1e-10 * sizes, 1e-6 * sizes) * 1e6
        for k in problem._logarithmic:
            scale[k] = x[k]
        scale[list(problem.integers)] = 1
        return (abs(X - x) / np.maximum(scale, 1e-300)).max(axis=1)


def _identity(entry: Entry) -> tuple[Any, ...]:
    x, record = entry
    return *x, *record.values, record.seed, record.evaluation


class _Stopped(BaseException):
    """Ends the thread of a run that is no longer wanted."""


class _PausingRun(Executor):
    """A run that pauses wherever it needs values that it has not been told.

    It is the executor of its own search. An algorithm calls `search.evaluate` from anywhere, even
    from a kernel, so it cannot hand control back as a generator would. It runs in a thread instead,
    but only while its caller waits. Add to `told` only while it is paused.
    """

    parts = UNLIMITED

    def __init__(self, algorithm: Algorithm, search_with: Callable[..., Search]) -> None:
        self.told = Records()
        self.waiting: list[Job] = []
        self.search = search_with(options=Options(workers=self))
        # A failed experiment is no sign of a bug.
        self.search.evaluator.failures.patience = math.inf
        self.generation = self._last_new = 0
        self.members: Members | None = None
        self._turn = threading.Condition()
        self._running = self._ended = False
        self._error: BaseException | None = None
        threading.Thread(
            target=self._evolve, name=OUR_THREAD, args=[algorithm], daemon=True
        ).start()

    def wait(self) -> None:
        """Until it is paused. It may not be, if Ctrl-C ended the last wait."""
        with self._turn:
            while self._running:
                self._turn.wait(POLL_SECONDS)

    def resume(self) -> None:
        """Go on as far as the values in `told` reach."""
        with self._turn:
            self._running = not self._ended
            self._turn.notify_all()
        self.wait()
        if self._error:
            raise self._error

    def close(self) -> None:
        with self._turn:
            self._ended = True
            self._turn.notify_all()

    def _wait_for_a_turn(self) -> None:
        with self._turn:
            self._turn.wait_for(lambda: self._running or self._ended)
            if self._ended:
                raise _Stopped

    def _hand_back(self) -> None:
        with self._turn:
            self._running = False
            self._turn.notify_all()

    def _evolve(self, algorithm: Algorithm) -> None:
        try:
            self._wait_for_a_turn()
            for generation, members in generations_of(algorithm, self.search):
                self.generation, self.members = generation, members
                if self.search.evaluator.count - self._last_new > MOST_REPEATS:
                    break
        except _Stopped:
            pass
        except BaseException as error:
            self._error = error
        finally:
            self.close()
            self._hand_back()

    def run(self, jobs: list[Job]) -> Finished:
        while jobs:
            self.waiting = []
            for job in jobs:
                self._last_new = job.evaluation
                if record := self.told.take(key_of(job.X), job.seed, job.evaluation):
                    errors = {0: record.failure} if record.failure else {}
                    yield job, Outcome(np.array([record.values]), [record.constraints], errors, 0)
                else:
                    self.waiting.append(job)
            jobs = self.waiting
            if jobs:
                self._hand_back()
                self._wait_for_a_turn()
