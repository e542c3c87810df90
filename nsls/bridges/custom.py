"""A user's own algorithm, run under our count of evaluations."""

import inspect
import sys
from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.engine.algorithm import Algorithm
from nsls.engine.population import Population, at_most
from nsls.engine.search import Search
from nsls.problems.calling import Errors, Rng
from nsls.problems.problem import Problem
from nsls.problems.space import as_points


class BudgetSpent(InputError):
    """The algorithm asked for more evaluations than are left."""


@dataclass(frozen=True, kw_only=True)
class Custom(Algorithm):
    """Your own algorithm, run under our count of evaluations.

    Parameters
    ----------
    population : int, default 100
        The most points in its result. T generations are population * (T + 1) evaluations.
    run : callable
        `run(problem, population, evaluations, seed, **options)` returns its final X, or yields X at
        the start and after each generation. If one that yields asks for more evaluations than are
        left, its last population is the result. It sees every objective as minimised, the
        logarithm of a logarithmic variable, and the number of steps of one with a step.
    options : dict, optional
        More keywords for `run`.

    Examples
    --------
    >>> def random_search(problem, population, evaluations, seed):
    ...     rng = np.random.default_rng(seed)
    ...     X = rng.uniform(problem.lower, problem.upper, (evaluations, problem.variables))
    ...     problem.evaluate(X)
    ...     return X
    >>> mine = nsls.Custom(10, run=random_search)
    >>> nsls.minimize(nsls.problems.get("ZDT1"), mine, evaluations=200, seed=1).evaluations
    200
    """

    few_generations: ClassVar[int] = 0  # Only its author knows what it needs.

    run: Callable[..., Any]
    options: Mapping[str, Any] = field(default_factory=dict)

    def _check(self) -> None:
        if not callable(self.run):
            raise InputError(f"run must be a function, not {self.run!r:.100}.")

    def least_population(self, objectives: int) -> int:
        return 1

    def evolve(self, search: Search) -> Iterator[Population]:
        if search.initial is not None or search.known:
            raise InputError("Pass a starting population to your own algorithm in its options.")
        # Every `SPEA2()` shares one default survival, which keeps the best values that it ever saw.
        if spea2 := sys.modules.get("pymoo.algorithms.moo.spea2"):
            inspect.signature(spea2.SPEA2).parameters["survival"].default.norm = None
        limit = search.budget
        if search.generations is not None:
            limit = self.population * (search.generations + 1)
        problem = _Counted(search, limit)
        outcome = self.run(problem, self.population, limit, search.seed, **self.options)
        populations = outcome if isinstance(outcome, Generator) else [outcome]
        yielded = False
        try:
            for X in populations:
                yielded = True
                yield problem.recall(X, self.population)
        except BudgetSpent:
            if not yielded:
                raise
        if not yielded:
            raise InputError("The algorithm yielded no population.")


class StandIn(Problem):
    """What a bridge puts in the place of a problem, to see each evaluation in its `_attempt`.

    It has the problem's box and names, and minimises every objective.
    """

    _sees_each_batch = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(
            problem.evaluate,
            problem.lower,
            problem.upper,
            problem.objectives,
            vectorized=True,
            name=problem.name,
            variable_names=problem.variable_names,
            objective_names=problem.objective_names,
            integers=problem.integers,
        )
        self.choices = problem.choices
        self.constrained, self._equalities = problem.constrained, problem._equalities


class _Counted(StandIn):
    """Counts evaluations, and keeps their values so that the result costs no further ones."""

    def __init__(self, search: Search, limit: int) -> None:
        super().__init__(search.problem)
        self._lower, self._upper = search.decoder.ends()
        self.integers = tuple(search.decoder.whole)
        self._search, self._limit = search, limit
        self._seen: dict[int, bytes] = {}

    def __deepcopy__(self, memo: object) -> "_Counted":
        return self  # A copy would count apart.

    def __reduce__(self) -> Any:
        raise InputError("The problem counts its evaluations, so it cannot go to another process.")

    def _attempt(
        self, X: Floats, constraints: list[Any] | None = None, rng: Rng = None
    ) -> tuple[Floats, Errors]:
        if self._search.spent + len(X) > self._limit:
            raise BudgetSpent(
                f"The algorithm asked for {len(X)} more evaluations after {self._search.spent:,} "
                f"of {self._limit:,}. Keep to the budget, or yield each generation's population."
            )
        outside = X.clip(self._lower, self._upper) != X
        if outside.any():
            i, k = np.argwhere(outside)[0]
            raise InputError(f"The algorithm left the bounds in x[{k}], at x = {X[i].tolist()}.")
        Y = self._search.evaluate(X)
        self._seen.update(zip(keys_of(X), map(bytes, Y), strict=True))
        return Y, {}

    def recall(self, returned: Any, most: int) -> Population:
        """The algorithm's points with the values that they had, thinned to `most`."""
        X = self._rounded(as_points("The algorithm's population", returned, self))
        if len(X) == 0:
            raise InputError("The algorithm's population is empty.")
        Y = np.empty((len(X), self.objectives + 1))
        for x, y, key in zip(X, Y, keys_of(X), strict=True):
            if key not in self._seen:
                raise InputError(f"The algorithm gave x = {x.tolist()}, which it never evaluated.")
            y[:] = np.frombuffer(self._seen[key])
        return at_most((X, Y), most)


def keys_of(X: Floats) -> list[int]:
    return [hash(x.tobytes()) for x in X + 0.0]  # Adding 0.0 turns -0.0 into 0.0.
