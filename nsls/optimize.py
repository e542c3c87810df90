"""`minimize`: one run of any algorithm on any problem."""

import secrets
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nsls.base.arrays import Floats, as_rows
from nsls.base.checks import InputError, check_whole
from nsls.bridges.from_pymoo import as_problem
from nsls.engine.algorithm import Algorithm, check_setting, generations_of
from nsls.engine.search import Search
from nsls.local_search import NSLS
from nsls.problems.problem import Problem
from nsls.result import Result, result_of


def minimize(
    problem: Any,
    algorithm: Algorithm | None = None,
    *,
    generations: int | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    initial: ArrayLike | None = None,
    callback: Callable[[Result], bool | None] | None = None,
    history: bool | int = False,
    progress: bool = False,
    workers: int = 1,
) -> Result:
    """Run an algorithm (NSLS by default) for some generations, or an exact number of evaluations.

    problem: an `nsls.Problem` or a pymoo problem.
    seed: the same seed gives the same result. Without one, `result.seed` has the one drawn.
    initial: points to start from, one per row. Random ones fill the population.
    callback: gets the result so far, at the start and after each generation. True stops the run.
    history: True keeps each generation's result in `result.history`; a number keeps one each time
        that many more evaluations are spent. The first and the last are always kept.
    progress: show a progress bar on standard error.
    workers: processes that share each batch of evaluations, or -1 for one per core.
    """
    problem = as_problem(problem)
    algorithm = NSLS() if algorithm is None else algorithm
    generations, evaluations = _whole(generations), _whole(evaluations)
    check_setting(problem, algorithm, generations, evaluations)
    seed = secrets.randbits(32) if seed is None else seed
    check_whole("seed", seed, 0)
    every = int(history) if isinstance(history, bool) else _whole(history)
    check_whole("history", every, 0)
    if workers != -1:
        check_whole("workers", workers, 1)
    if workers != 1 and not algorithm.evaluates_batches():
        message = (
            f"{type(algorithm).__name__} evaluates one point at a time here, so workers share only "
            "the first population. NSLS(donors='old') and NSGA2 evaluate batches."
        )
        warnings.warn(message, stacklevel=2)
    if warning := algorithm.budget_warning(problem.variables, evaluations):
        warnings.warn(warning, stacklevel=2)

    start = None if initial is None else _starting_points(initial, problem, algorithm)
    search = Search(problem, seed, evaluations, generations, start, workers)
    kept: list[Result] = []
    with _progress_bar(progress, evaluations or generations) as show:
        for generation, members in generations_of(algorithm, search):
            show(search.spent if evaluations else generation)
            due = every and (not kept or search.spent // every > kept[-1].evaluations // every)
            if due:
                kept.append(result_of(*members(), search.spent, generation, seed))
            if callback and callback(result_of(*members(), search.spent, generation, seed)):
                break
    result = result_of(*members(), search.spent, generation, seed)
    if kept and kept[-1].generations < generation:
        kept.append(result)
    if not result.feasible:
        message = f"No feasible solution was found. The least violation is {result.violation[0]:g}."
        warnings.warn(message, stacklevel=2)
    return replace(result, history=tuple(kept))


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


@contextmanager
def _progress_bar(shown: bool, total: int | None) -> Iterator[Callable[[int], None]]:
    if not shown:
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True)) as bar:
        task = bar.add_task("Minimising", total=total)
        yield lambda done: bar.update(task, completed=done)
