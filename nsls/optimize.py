"""`minimize`: one run of any algorithm on any problem."""

import os
import secrets
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nsls.base.arrays import Floats, as_rows
from nsls.base.checks import InputError, check_whole
from nsls.bridges.from_pymoo import as_problem
from nsls.engine.advice import advice
from nsls.engine.algorithm import Algorithm, Members, check_setting, generations_of
from nsls.engine.evaluation.recent import best_of
from nsls.engine.evaluation.records import first_seed
from nsls.engine.progress import ProgressBar
from nsls.engine.search import Search
from nsls.local_search import NSLS
from nsls.problems.problem import Problem
from nsls.result import Result, result_at
from nsls.selection.ahead import selection_compiled_ahead


def minimize(
    problem: Any,
    algorithm: Algorithm | None = None,
    *,
    generations: int | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    initial: ArrayLike | None = None,
    callback: Callable[[Result], object] | None = None,
    history: bool | int = False,
    progress: bool = False,
    workers: int = 1,
    journal: str | os.PathLike[str] | None = None,
) -> Result:
    """Run an algorithm (NSLS by default) for some generations, or an exact number of evaluations.

    problem: an `nsls.Problem` or a pymoo problem.
    seed: the same seed gives the same result. Without one, `result.seed` has the one drawn.
    initial: points to start from, one per row. Random ones fill the population.
    callback: gets the result so far, at the start and after each generation. Only True stops it.
    history: True keeps each generation's result in `result.history`; a number keeps one each time
        that many more evaluations are spent. The first and the last are always kept.
    progress: show the evaluations done and the time left on standard error.
    workers: processes that share each batch of evaluations, or -1 for one per core.
    journal: a file that gains each evaluation as it ends. The same call goes on from it.

    An exception that ends the run, Ctrl-C included, has the result so far as `.result`.
    """
    problem = as_problem(problem)
    algorithm = NSLS() if algorithm is None else algorithm
    generations, evaluations = _whole(generations), _whole(evaluations)
    check_setting(problem, algorithm, generations, evaluations)
    if not isinstance(journal, str | os.PathLike | None):
        raise InputError(f"journal must be the name of a file, not {journal!r:.100}.")
    path = None if journal is None else Path(journal).expanduser().absolute()
    seed = first_seed(path) if seed is None and path else seed
    seed = secrets.randbits(32) if seed is None else seed
    check_whole("seed", seed, 0)
    every = int(history) if isinstance(history, bool) else _whole(history)
    check_whole("history", every, 0)
    if workers != -1:
        check_whole("workers", workers, 1)
    if workers != 1 and not algorithm.evaluates_batches():
        message = (
            f"{type(algorithm).__name__} evaluates mostly one point at a time, so workers gain "
            "it little. NSGA2, NSLS and MODEA evaluate batches."
        )
        warnings.warn(message, stacklevel=2)
    if warning := algorithm.budget_warning(problem.variables, evaluations):
        warnings.warn(warning, stacklevel=2)

    start = None if initial is None else _starting_points(initial, problem, algorithm)
    bar: ProgressBar | None = None

    def show(done: int) -> None:
        if bar:
            bar.show(
                done, search.evaluator.replayed if search.evaluator else 0, search.failures.count
            )

    search = Search(
        problem, seed, evaluations, generations, start, workers,
        journal=path, progress=show if progress else None,
    )  # fmt: skip
    kept: list[Result] = []
    generation, members = 0, None
    try:
        with selection_compiled_ahead(problem.objectives), search:
            if progress:
                cost = algorithm.generation_cost(problem.variables)
                bar = ProgressBar(evaluations or algorithm.first_cost() + (generations or 0) * cost)
            for generation, members in generations_of(algorithm, search):
                if bar and generations and generation:
                    first = min(algorithm.first_cost(), search.spent)
                    bar.total = first + (search.spent - first) * generations // generation
                if every and (not kept or search.spent // every > kept[-1].evaluations // every):
                    kept.append(result_at(search, members, generation))
                if callback and _stops(search, callback, result_at(search, members, generation)):
                    break
        assert members
        result = result_at(search, members, generation)
    except BaseException as error:
        with suppress(Exception):  # Nothing may hide the error itself.
            so_far = _so_far(search, members, generation, algorithm.population)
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


def _stops(search: Search, callback: Callable[[Result], object], result: Result) -> bool:
    call = partial(callback, result)
    answer = search.evaluator.around(call) if search.evaluator else call()
    return answer is True or answer is np.True_


def _so_far(search: Search, members: Members | None, generation: int, population: int) -> Result:
    """The best of the last population and of all that was evaluated after it."""
    problem, evaluator = search.problem, search.evaluator
    nothing = np.empty((0, problem.variables)), np.empty((0, problem.objectives + 1))
    batches = [members() if members else nothing]
    if evaluator:
        batches += evaluator.since_generation()
    result = result_at(search, partial(best_of, batches, population), generation)
    return replace(result, evaluations=evaluator.done) if evaluator else result


def _whole(value: Any) -> Any:
    """Accept 3e5 for 300000."""
    is_whole = isinstance(value, np.integer) or (isinstance(value, float) and value.is_integer())
    return int(value) if is_whole else value


def _starting_points(initial: ArrayLike, problem: Problem, algorithm: Algorithm) -> Floats:
    X, lower, upper = as_rows("initial", initial, problem.variables), problem.lower, problem.upper
    if len(X) > algorithm.population:
        raise InputError(
            f"initial has {len(X)} points for a population of {algorithm.population}. "
            "Give fewer, or raise the population."
        )
    for i, k in np.argwhere(X.clip(lower, upper) != X):
        raise InputError(
            f"initial[{i}, {k}] is {X[i, k]}, outside its bounds [{lower[k]}, {upper[k]}]. "
            "Move the point, or widen the bounds."
        )
    return X
