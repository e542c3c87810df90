"""What an algorithm is, the rules that every run of one keeps, and the checks before it starts."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import partial
from inspect import isdatadescriptor
from numbers import Real
from typing import Any, ClassVar

from nsls.base.checks import MAX_POPULATION, InputError, check_whole
from nsls.engine.checked import checked_generations
from nsls.engine.population import Population, averaged
from nsls.engine.search import Search
from nsls.problems.problem import Problem

Members = Callable[[], Population]

MAX_BUDGET = 10**15
MAX_CELLS = 10**8  # Population times variables. NSLS keeps about ten such arrays.
MAKE_IT_A_FIELD = "Give it a type, and put @dataclass(frozen=True, kw_only=True) above the class."


@dataclass(frozen=True)
class Algorithm:
    """The base of every algorithm: a frozen dataclass of settings, with one method, `evolve`.

    Each field of a subclass is a setting in configs. It has no state, so one object serves any
    number of runs.

    Parameters
    ----------
    population : int, default 100
        The most points in its result. A larger population is thinned to that many.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True, kw_only=True)
    ... class Mine(nsls.Algorithm):
    ...     step: float = 0.1
    ...
    ...     def evolve(self, search):
    ...         X = search.first_points(self.population)
    ...         Y = search.evaluate(X)
    ...         while True:
    ...             yield X, Y
    ...             new = X + self.step * search.rng.normal(size=X.shape)
    ...             new = new.clip(search.lower, search.upper)
    ...             X, Y = nsls.survivors((X, Y), (new, search.evaluate(new)), self.population)
    >>> nsls.minimize(nsls.problems.get("ZDT1"), Mine(10, step=0.2), generations=5).evaluations
    60
    """

    # Raise it whenever a change alters the algorithm's results: its stored runs are then redone.
    revision: ClassVar[int] = 1
    few_generations: ClassVar[int] = 5  # A budget that gives fewer gets a warning.

    population: int = 100

    def __post_init__(self) -> None:
        check_whole("population", self.population, self.least_population(1), MAX_POPULATION)
        self._check()
        for field in fields(self):
            name, value = field.name, getattr(self, field.name, None)
            in_class = getattr(type(self), name, field.default)
            # By their text, since a class that was pickled whole has two copies of a number.
            if repr(in_class) != repr(field.default) and not isdatadescriptor(in_class):
                raise InputError(f"{type(self).__name__}.{name} has no effect. {MAKE_IT_A_FIELD}")
            # One numeric type per setting, or numba would compile a kernel for each.
            if value is not None and field.type in (int, "int", float, "float", float | None):
                kind: type = int if field.type in (int, "int") else float
                if not isinstance(value, Real) or (kind is int and value % 1 != 0):
                    whole = "whole " if kind is int else ""
                    raise InputError(f"{name} must be a {whole}number, not {value!r:.100}.")
                object.__setattr__(self, name, kind(value))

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

    def _patience(self) -> int:
        """So many failures at the start, with no success, are taken for a bug."""
        return self.population

    def generation_cost(self, variables: int) -> int:
        return self.population

    def evaluates_batches(self) -> bool:
        return True

    def budget_warning(self, variables: int, evaluations: int | None) -> str | None:
        """What to tell a user whose budget is too small to be of use."""
        if evaluations is None or is_users(self.evolve):  # Then its cost is not known.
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
        """Yield X, Y of the first population, then of the one after each generation.

        `search` has `lower`, `upper`, `rng`, `left`, `first_points` and `evaluate`. A population
        that takes work to choose may be yielded as a function that gives it.
        """
        raise NotImplementedError


def is_users(method: Any) -> bool:
    """Only a method that is not ours needs its mistakes caught."""
    return not str(getattr(method, "__module__", "")).startswith("nsls.")


def generations_of(algorithm: Algorithm, search: Search) -> Iterator[tuple[int, Members]]:
    """The number and members of each generation from 0, until the budget is spent."""
    evaluator, failures = search.evaluator, search.evaluator.failures
    failures.patience = max(failures.patience, algorithm._patience())
    if is_users(algorithm.evolve):
        populations: Iterator[Population | Members] = checked_generations(algorithm, search)
    else:
        populations = algorithm.evolve(search)
    for generation, population in enumerate(populations):
        search.spent -= evaluator.paid_for.refund()  # Kernels count known points too.
        evaluator.end_generation(search.spent)
        yield generation, partial(_decoded, search, population)
        if generation == search.generations or search.left == 0:
            break
    if failures.patience < math.inf:
        evaluator.insist_on_a_success(patience=0)


def _decoded(search: Search, population: Population | Members) -> Population:
    X, Y = population() if callable(population) else population
    return averaged((search.decoder.decode(X), Y), search.means)


def check_algorithm(algorithm: object) -> None:
    if not isinstance(algorithm, Algorithm):
        raise InputError(f"{algorithm!r:.100} is not an algorithm. Pass one such as nsls.NSLS().")
    if type(algorithm).evolve is Algorithm.evolve:
        raise InputError(f"{type(algorithm).__name__} needs a method evolve(self, search).")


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
        check_whole("evaluations", evaluations, 1, MAX_BUDGET)
        if evaluations < (least := algorithm.first_cost() - known):
            raise InputError(
                f"evaluations is {evaluations}, which is too small for a population of "
                f"{algorithm.population}. Use {least:,} or more, or lower the population. Or use "
                "nsls.Surrogate, which is for up to about 1,000 evaluations."
            )
    check_whole(
        f"population, for {problem.objectives} objectives and {problem.variables} variables,",
        algorithm.population,
        algorithm.least_population(problem.objectives),
        MAX_CELLS // problem.variables,
    )
    algorithm.check_problem(problem)
