"""Algorithms and problems as small values that can be hashed and sent to a worker."""

import inspect
from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, version
from operator import attrgetter
from typing import Any

import nsls
from nsls import problems
from nsls.base.checks import InputError
from nsls.bridges.custom import Custom
from nsls.bridges.from_pymoo import as_problem
from nsls.engine.algorithm import Algorithm
from nsls.experiments.config.code.user_code import Code, load
from nsls.problems.problem import Problem


@dataclass(frozen=True)
class AlgorithmRecipe:
    kind: str  # A class below nsls, or "Custom".
    # Only those that differ from the defaults, so that adding a setting keeps the stored runs.
    settings: dict[str, Any]
    code: Code | None = None

    @property
    def revision(self) -> int:
        return algorithm_class(self.kind).revision

    def identity(self) -> dict[str, Any]:
        source = {"source": self.code.fingerprint} if self.code else {}
        return {"kind": self.kind, "settings": self.settings} | source

    def build(self, population: int) -> Algorithm:
        if self.code:
            return Custom(population, run=load(self.code), options=self.settings)
        kind, settings = algorithm_class(self.kind), dict(self.settings)
        if preset := settings.pop("preset", None):  # Its values depend on the population.
            return getattr(kind, preset.replace("-", "_"))(population, **settings)
        return kind(population, **settings)


def algorithm_class(kind: str) -> type[Algorithm]:
    return attrgetter(kind)(nsls)


@dataclass(frozen=True)
class ProblemRecipe:
    """A built-in problem, one of pymoo's, or the user's own."""

    builtin: str | None = None
    pymoo: str | None = None
    function: Code | None = None
    constraints: Code | None = None
    arguments: dict[str, Any] = field(default_factory=dict)

    def identity(self) -> dict[str, Any]:
        parts = {
            "builtin": self.builtin,
            "pymoo": self.pymoo and f"{self.pymoo} {_pymoo_version()}",
            "function": self.function and self.function.fingerprint,
            "constraints": self.constraints and self.constraints.fingerprint,
        }
        return {key: value for key, value in parts.items() if value} | self.arguments

    def build(self) -> Problem:
        if self.builtin:
            return problems.get(self.builtin, **self.arguments)
        if self.function is None:
            return _from_pymoo(str(self.pymoo), self.arguments)
        found = load(self.function)
        if self.arguments:
            constraints = load(self.constraints) if self.constraints else None
            return Problem(found, constraints=constraints, **self.arguments)
        if inspect.isclass(found):
            try:
                found = found()
            except Exception as error:
                raise InputError(f"{self.function.name}() raised {error!r}.") from None
        if callable(found) and not hasattr(found, "n_obj"):
            raise InputError("A problem with a function also needs lower, upper and objectives.")
        return as_problem(found)


def _pymoo_version() -> str:
    try:
        return version("pymoo")
    except PackageNotFoundError:
        raise InputError("pymoo is not installed. Run `pip install pymoo`.") from None


def _from_pymoo(name: str, arguments: dict[str, Any]) -> Problem:
    _pymoo_version()
    from pymoo.problems import get_problem

    try:
        problem = get_problem(name, **arguments)
    except Exception as error:  # pymoo raises a bare Exception for an unknown name.
        raise InputError(f"pymoo cannot make the problem {name!r:.100}: {error}") from None
    return as_problem(problem)
