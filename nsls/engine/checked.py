"""A user's own `evolve`, with its mistakes caught. search.py checks the points that it asks for."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from nsls.base.checks import InputError
from nsls.engine.executors import InProcess
from nsls.engine.population import Population, as_population, at_most
from nsls.engine.search import OutOfBudget, Search
from nsls.problems.builtin import BuiltIn

MOST_IDLE = 10_000  # After so many generations without an evaluation, a budget would never end.


def checked_generations(algorithm: Any, search: Search) -> Iterator[Callable[[], Population]]:
    """Each population that it yields, until it ends or asks for more than the budget."""
    name = search.checked_for = type(algorithm).__name__
    last_active = spent = -1  # The last generation that evaluated anything, and the count then.
    with suppress(OutOfBudget):
        populations = algorithm.evolve(search)
        if not isinstance(populations, Iterator):
            raise InputError(f"{name}.evolve must yield X, Y for each generation, not return.")
        for generation, yielded in enumerate(populations):
            if search.spent > spent:
                last_active, spent = generation, search.spent
            elif search.generations is None and generation - last_active >= MOST_IDLE:
                raise InputError(f"{name} has evaluated nothing for {MOST_IDLE:,} generations.")
            # A copy, since the budget may end while the algorithm changes its own in place.
            population = _population(yielded() if callable(yielded) else yielded, search)
            yield partial(_members, population, algorithm.population, search)
    if last_active < 0:
        budget = f" within {search.budget:,} evaluations" if search.generations is None else ""
        raise InputError(f"{name} yielded no population{budget}. Yield X, Y from the start.")


def _population(yielded: Any, search: Search) -> Population:
    what = f"{search.checked_for}'s population"
    X, Y = as_population(what, yielded, len(search.lower), search.problem.objectives + 1)
    if not len(X):
        raise InputError(f"{what} is empty.")
    search.check_bounds(X)
    return X, Y


def _members(population: Population, most: int, search: Search) -> Population:
    X, Y = population
    # Only a built-in problem is free to evaluate again. An Optimizer may be told any values.
    if isinstance(search.problem, BuiltIn) and isinstance(search.evaluator.executor, InProcess):
        true = search.problem._attempt(X)[0]
        for i in np.flatnonzero(~np.isclose(Y, true, rtol=1e-9, atol=1e-12).all(axis=1)):
            if not search.evaluator.count_known(X[i : i + 1]):
                raise InputError(
                    f"Row {i} of {search.checked_for}'s population has the values {Y[i].tolist()}, "
                    f"but its point has {true[i].tolist()}. Keep each row of Y with its row of X."
                )
    return at_most(population, most)
