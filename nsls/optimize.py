"""`minimize`: one run of any algorithm on any problem."""

import math
import numbers
import os
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nsls.base.checks import InputError, check_switch, check_whole
from nsls.bridges.from_pymoo import as_problem
from nsls.compiled.precompiling import precompiling
from nsls.engine.algorithm import Algorithm, check_algorithm, check_setting, generations_of
from nsls.engine.journal import Journal, as_arrays, chosen_seed, journal_path
from nsls.engine.population import Known, best_points, starting_points
from nsls.engine.route import Options
from nsls.engine.search import Search
from nsls.local_search import NSLS
from nsls.result import Result, advice, result_at, result_so_far
from nsls.surrogate import Surrogate

REDRAW_SECONDS = 0.1
BAR_WIDTH = 20


def minimize(
    problem: Any,
    algorithm: Algorithm | None = None,
    *,
    generations: int | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    initial: Any = None,
    known: Any = None,
    callback: Callable[[Result], object] | None = None,
    history: bool | int = False,
    progress: bool = False,
    workers: int | Executor = 1,
    journal: str | os.PathLike[str] | None = None,
    recheck: bool = True,
) -> Result:
    """Run an algorithm on a problem, for some generations or an exact number of evaluations.

    Parameters
    ----------
    problem : Problem or pymoo problem
        What to optimise.
    algorithm : algorithm, default `NSLS()`
        `Surrogate` for up to about 1,000 evaluations, `NSLSPlus` for more, the paper's `NSLS`, one
        of `nsls.baselines`, or a subclass of `NSLS` or `Algorithm` of your own.
    generations, evaluations : int
        The budget. Give one of the two.
    seed : int, optional
        The same seed gives the same result. Without one, `result.seed` has the one drawn.
    initial : array_like or DataFrame, optional
        Points to start from, one per row, which are evaluated. A table is read by name.
    known : DataFrame, Result or path of a CSV or Excel file or of a journal, optional
        A warm start from designs whose values you have: the variables and the objectives by name,
        and `violation` if there are constraints. They cost no call and no budget.
    callback : callable, optional
        Gets the result so far, at the start and after each generation. Only True stops the run.
    history : bool or int, default False
        True keeps each generation's result in `result.history`. A number keeps one each time that
        many more evaluations are spent. The first and the last are always kept.
    progress : bool, default False
        Show the evaluations done and the time left.
    workers : int or concurrent.futures.Executor, default 1
        Processes that share each batch of evaluations (n_jobs), or -1 for one per core. Or an
        executor of your own, such as threads or Dask's `client.get_executor()`. It is left open.
    journal : path, optional
        A checkpoint file that gains each evaluation as it ends. The same call resumes from it.
    recheck : bool, default True
        Before a journal is used again, evaluate up to three of its points to see that the function
        has not changed. False saves those calls.

    Returns
    -------
    Result
        The nondominated members of the last population. An exception that ends the run, Ctrl-C
        included, has the result so far as `.result`.

    Examples
    --------
    >>> problem = nsls.Problem(lambda x: (x[0], 1 - x[0] + x[1] ** 2), [0, -1], [1, 1], 2)
    >>> result = nsls.minimize(problem, nsls.NSLS(population=10), evaluations=1000, seed=1)
    >>> result.F.shape, result.evaluations
    ((10, 2), 1000)
    """
    problem = as_problem(problem)
    problem._need_a_function()
    algorithm = NSLS() if algorithm is None else algorithm
    generations, evaluations = _whole(generations), _whole(evaluations)
    check_algorithm(algorithm)
    initial = starting_points(initial, problem, algorithm.population)
    if known is None:
        known = Known()
    else:
        from nsls.engine.designs import known_designs  # Its readers take a while to load.

        known = known_designs(known, problem)
    places = algorithm.population - (0 if initial is None else len(initial))
    free = len(best_points(known.designs, places)) if known.designs else 0
    check_setting(problem, algorithm, generations, evaluations, free)
    path = journal_path(journal)
    seed = chosen_seed(seed, path)
    every = _history_interval(history)
    check_switch("recheck", recheck)
    _check_workers(workers, algorithm)
    if warning := algorithm.budget_warning(problem.variables, evaluations):
        warnings.warn(warning, stacklevel=2)

    bar: ProgressBar | None = None

    def show(done: int) -> None:
        if bar:
            bar.show(done, search.evaluator.paid_for.replayed, search.evaluator.failures.count)

    options = Options(workers, path, recheck, progress=show if progress else None)
    kept: list[Result] = []
    next_kept = 0  # The evaluations at which the history next gains a result.
    generation, members = 0, None
    start = partial(Search, problem, seed, evaluations, generations, initial=initial, known=known)
    with precompiling(algorithm, problem):
        try:
            search = start(options=options)
        except KeyboardInterrupt as stop:  # During the recheck.
            with suppress(Exception):
                vars(stop)["result"] = _result_of_journal(start(), path, algorithm.population)
            raise
        try:
            with search:
                if progress:
                    cost = (generations or 0) * algorithm.generation_cost(problem.variables)
                    bar = ProgressBar(evaluations or algorithm.first_cost() + cost)
                for generation, members in generations_of(algorithm, search):
                    if bar and generations and generation > 0:  # A better guess of the total.
                        first = min(algorithm.first_cost(), search.spent)
                        bar.total = first + (search.spent - first) * generations // generation
                    if every > 0 and search.spent >= next_kept:
                        kept.append(result_at(search, members, generation))
                        next_kept = (search.spent // every + 1) * every
                    if callback:
                        call = partial(callback, result_at(search, members, generation))
                        answer = search.evaluator.executor.around(call)
                        if answer is True or answer is np.True_:
                            break
            assert members
            result = result_at(search, members, generation)
        except BaseException as error:
            with suppress(Exception):  # Nothing may hide the error itself.
                so_far = result_so_far(search, members, generation, algorithm.population)
                vars(error)["result"] = replace(so_far, history=tuple(kept))
            raise
        finally:
            if bar:
                bar.close()
    if kept and kept[-1].generations < generation:
        kept.append(result)
    for message in advice(search, algorithm, result.F, result.violation):
        warnings.warn(message, stacklevel=2)
    return replace(result, history=tuple(kept)) if kept else result


def _result_of_journal(search: Search, path: Path | None, most: int) -> Result:
    entries = []
    if path:
        with closing(Journal(path, search.problem, search.seed)) as journal:
            entries = list(journal.open())
    result = result_so_far(search, None, 0, most, [as_arrays(entries, search.problem)])
    return replace(result, evaluations=len(entries))


def _history_interval(history: Any) -> int:
    """The evaluations from one kept result to the next. 0 keeps none."""
    if isinstance(history, bool):
        return 1 if history else 0
    check_whole("history", _whole(history), 0)
    return _whole(history)


def _check_workers(workers: Any, algorithm: Algorithm) -> None:
    if hasattr(workers, "get_executor"):
        raise InputError("workers is a Dask client. Give client.get_executor().")
    if not isinstance(workers, Executor | numbers.Real):
        raise InputError(
            f"workers must be a number or a concurrent.futures.Executor, not {workers!r:.100}."
        )
    if not isinstance(workers, Executor) and workers != -1:
        check_whole("workers", workers, 1)
    batch = algorithm.batch if isinstance(algorithm, Surrogate) else math.inf
    if workers != 1 and not algorithm.evaluates_batches():
        message = (
            f"{type(algorithm).__name__} evaluates mostly one point at a time, so workers gain "
            "it little. Surrogate, NSLS+, NSGA2, NSLS and MODEA evaluate batches."
        )
        warnings.warn(message, stacklevel=3)
    elif isinstance(workers, int) and workers > batch:
        message = f"{workers} workers share batches of {batch}, so some of them wait."
        warnings.warn(f"{message} Give Surrogate batch={workers}.", stacklevel=3)


def _whole(value: Any) -> Any:
    """Accept 3e5 for 300000."""
    is_whole = isinstance(value, np.integer) or (isinstance(value, float) and value.is_integer())
    return int(value) if is_whole else value


class ProgressBar:
    """A bar by evaluation with the time left, on standard error in a terminal or a notebook.

    It has no thread of its own, since workers may be forked while it shows.

    Parameters
    ----------
    total : int
        The evaluations that are expected.
    """

    def __init__(self, total: int) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn

        self.total = total  # A guess, where the budget is in generations.
        self._start = self._drawn = time.monotonic()
        self._done = self._replayed = self._failures = self._width = 0
        self._bar: Any = None
        console = Console(stderr=True)
        if console.is_jupyter:  # There rich needs ipywidgets. A line that is rewritten does not.
            self._draw()
            return
        self._bar = Progress(
            "{task.description}",
            BarColumn(bar_width=BAR_WIDTH),
            TaskProgressColumn(),
            "{task.completed:,}/{task.total:,} evaluations{task.fields[rest]}",
            console=console,
            auto_refresh=False,
        )
        self._task = self._bar.add_task("Minimising", total=total, rest="")
        self._bar.start()

    def show(self, done: int, replayed: int, failures: int) -> None:
        """Count `done` evaluations, of which `replayed` came from a journal."""
        now = time.monotonic()
        if done == replayed:  # A replay says nothing of the time left.
            self._start = now
        self._done, self._replayed, self._failures = done, replayed, failures
        if now - self._drawn > REDRAW_SECONDS:
            self._drawn = now
            self._draw()

    def _draw(self) -> None:
        paid = self._done - self._replayed
        total = max(self.total, self._done)
        rest = f", {self._failures:,} failed" if self._failures else ""
        if paid > 0:
            seconds = (time.monotonic() - self._start) / paid * (total - self._done)
            rest += f", {timedelta(seconds=round(min(seconds, 1e12)))} left"
        if self._bar:
            self._bar.update(self._task, completed=self._done, total=total, rest=rest, refresh=True)
            return
        share = self._done / max(total, 1)
        bar = ("━" * int(share * BAR_WIDTH)).ljust(BAR_WIDTH, "·")
        line = f"Minimising {bar} {share:4.0%} {self._done:,}/{total:,} evaluations{rest}"
        self._width = max(self._width, len(line))  # To cover all of the line before.
        print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        """Leave the last state on the screen."""
        self._draw()
        if self._bar:
            self._bar.stop()
        else:
            print(file=sys.stderr, flush=True)
