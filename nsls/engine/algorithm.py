"""What an algorithm is, the rules that every run of one keeps, and the checks before it starts."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

from nsls.base.checks import MAX_POPULATION, InputError, check_whole
from nsls.engine.population import Population
from nsls.engine.search import Search
from nsls.problems.problem import Problem

Members = Callable[[], Population]

MAX_BUDGET = 10**15
MAX_CELLS = 10**8  # Population times variables. NSLS keeps about ten such arrays.


@dataclass(frozen=True)
class Algorithm:
    """An algorithm's settings. It has no state, so one object serves any number of runs."""

    # Raise it whenever a change alters the algorithm's results: its stored runs are then redone.
    revision: ClassVar[int] = 1
    few_generations: ClassVar[int] = 5  # A budget that gives fewer gets a warning.

    population: int = 100

    def __post_init__(self) -> None:
        check_whole("population", self.population, self.least_population(1), MAX_POPULATION)
        self._check()
        # One numeric type per setting, or numba would compile a kernel for each.
        for name, field in self.__dataclass_fields__.items():
            value: Any = getattr(self, name)
            if value is not None and field.type in (int, float, float | None):
                object.__setattr__(self, name, int(value) if field.type is int else float(value))

    @classmethod
    def revision_for(cls, integers: bool) -> int:
        """A subclass has an `integer_revision` if a change left real variables alone."""
        return getattr(cls, "integer_revision", cls.revision) if integers else cls.revision

    def revision_on(self, problem: Problem) -> int:
        return self.revision_for(bool(problem.integers))

    def _check(self) -> None:
        """Raise InputError for a bad setting."""

    def check_problem(self, problem: Problem) -> None:
        """Raise InputError for a problem that the algorithm cannot take."""

    def least_population(self, objectives: int) -> int:
        return 2

    def first_cost(self) -> int:
        """The evaluations before the first generation."""
        return self.population

    def generation_cost(self, variables: int) -> int:
        return self.population

    def evaluates_batches(self) -> bool:
        return False

    def budget_warning(self, variables: int, evaluations: int | None) -> str | None:
        """What to tell a user whose budget is too small to be of use."""
        if evaluations is None:
            return None
        cost = self.generation_cost(variables)
        generations = max(evaluations - self.first_cost(), 0) / cost
        if generations >= self.few_generations:
            return None
        name = type(self).__name__
        or_plus = ", use NSLS+," if cost > self.population else ""
        return (
            f"{evaluations:,} evaluations give {name} only {generations:.1f} generations, since "
            f"one costs {cost:,}. Use nsls.Surrogate for up to about 1,000 evaluations. Or raise "
            f"the budget{or_plus} or lower the population."
        )

    def evolve(self, search: Search) -> Iterator[Population | Members]:
        """Yield the first population, then the one after each generation.

        It is resumed only while evaluations are left, and must not spend more than those. A
        population that takes work to choose may be yielded as a function that gives it.
        """
        raise NotImplementedError


def generations_of(algorithm: Algorithm, search: Search) -> Iterator[tuple[int, Members]]:
    """The number and members of each generation from 0, until the budget is spent."""
    evaluator, failures = search.evaluator, search.evaluator.failures
    failures.patience = max(failures.patience, algorithm.population)
    for generation, population in enumerate(algorithm.evolve(search)):
        search.spent -= evaluator.paid_for.refund()  # Kernels count known points too.
        evaluator.end_generation(search.spent)
        yield generation, partial(_decoded, search, population)
        if generation == search.generations or search.left == 0:
            break
    if failures.patience < math.inf:
        evaluator.insist_on_a_success(patience=1)


def _decoded(search: Search, population: Population | Members) -> Population:
    X, Y = population() if callable(population) else population
    return search.evaluator.decoder.decode(X), Y


def check_algorithm(algorithm: object) -> None:
    if not isinstance(algorithm, Algorithm):
        raise InputError(f"{algorithm!r:.100} is not an algorithm. Pass one such as nsls.NSLS().")


def check_setting(
    problem: Problem,
    algorithm: Algorithm,
    generations: int | None,
    evaluations: int | None,
    known: int = 0,
) -> None:
    """Refuse a run that cannot work, before it evaluates anything. `known` points start it free."""
    check_algorithm(algorithm)
    if (generations is None) == (evaluations is None):
        raise InputError("Give either generations or evaluations as the budget.")
    if evaluations is None:
        check_whole("generations", generations, 0, MAX_BUDGET)
    else:
        name = f"evaluations, for a population of {algorithm.population},"
        check_whole(name, evaluations, max(algorithm.first_cost() - known, 1), MAX_BUDGET)
    check_whole(
        f"population, for {problem.objectives} objectives and {problem.variables} variables,",
        algorithm.population,
        algorithm.least_population(problem.objectives),
        MAX_CELLS // problem.variables,
    )
    algorithm.check_problem(problem)
