"""Algorithms and problems as small values that can be hashed and sent to a worker."""

import inspect
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from operator import attrgetter
from typing import Any

import nsls
from nsls import problems
from nsls.base.checks import InputError
from nsls.bridges.custom import Custom
from nsls.bridges.from_pymoo import as_problem
from nsls.bridges.pymoo_algorithms import Pymoo
from nsls.engine.algorithm import Algorithm
from nsls.experiments.config.user_code import Code, hosted, load
from nsls.problems.problem import Problem
from nsls.problems.space import Choice, Integer, Real, Variable

INCOMPLETE_PROBLEM = (
    "A problem with a function also needs lower, upper and objectives, or a space and objectives."
)


@dataclass(frozen=True)
class AlgorithmRecipe:
    kind: str  # A class below nsls, "Custom", "Pymoo" or "Imported".
    # Only those that differ from the defaults, so that adding a setting keeps the stored runs.
    settings: dict[str, Any]
    code: Code | None = None
    pymoo: str | None = None

    def revision_on(self, integers: bool) -> int:
        """The revision on a problem with whole variables, or without any."""
        return 0 if self.kind == "Imported" else algorithm_class(self.kind).revision_for(integers)

    def identity(self) -> dict[str, Any]:
        parts = {"kind": self.kind, "settings": self.settings}
        if self.code:
            parts["source"] = self.code.fingerprint
        if self.pymoo:
            parts["pymoo"] = f"{self.pymoo} {pymoo_version()}"
        return parts

    def build(self, population: int) -> Algorithm:
        if self.code:
            return Custom(population, run=load(self.code), options=self.settings)
        if self.pymoo:
            return Pymoo(population, self.pymoo, self.settings)
        kind, settings = algorithm_class(self.kind), dict(self.settings)
        if preset := settings.pop("preset", None):  # Its values depend on the population.
            return getattr(kind, preset.replace("-", "_"))(population, **settings)
        return kind(population, **settings)


def algorithm_class(kind: str) -> type[Algorithm]:
    return Pymoo if kind == "Pymoo" else attrgetter(kind)(nsls)


@dataclass(frozen=True)
class ProblemRecipe:
    """A built-in problem, one of pymoo's, or the user's own."""

    builtin: str | None = None
    pymoo: str | None = None
    function: Code | None = None
    constraints: Code | None = None
    arguments: dict[str, Any] = field(default_factory=dict)
    description: dict[str, Any] = field(default_factory=dict)  # Names, maximize and so on.
    parameters: dict[str, Any] = field(default_factory=dict)
    reads: tuple[str, ...] = ()  # The digests of the files that the config lists.
    recheck: bool = True
    label: str = ""

    @property
    def codes(self) -> list[Code]:
        return [code for code in (self.function, self.constraints) if code]

    def identity(self) -> dict[str, Any]:
        """Names, on_failure and recheck are left out, since they change no run that succeeds."""
        parts = {
            "builtin": self.builtin,
            "pymoo": f"{self.pymoo} {pymoo_version()}" if self.pymoo else None,
            "function": self.function.fingerprint if self.function else None,
            "constraints": self.constraints.fingerprint if self.constraints else None,
            "reads": list(self.reads),
            "parameters": self.parameters,
            "maximize": self.description.get("maximize"),
            "integers": self.description.get("integers"),
        }
        return {key: value for key, value in parts.items() if value} | self.arguments

    def build(self) -> Problem:
        if self.builtin:
            return problems.get(self.builtin, **self.arguments)
        if self.function is None:
            return as_problem(self.pymoo_problem(), **self.description)
        with hosted(self.codes):
            found = load(self.function)
            if not self.arguments:
                return self._from_object(found, self.function.name)
            keywords = self.arguments | self.description
            if self.constraints:
                keywords["constraints"] = load(self.constraints)
            if "space" in keywords:
                keywords["space"] = {name: variable_of(entry) for name, entry in keywords["space"]}
            return Problem(found, parameters=self.parameters, **keywords)

    def pymoo_problem(self) -> Any:
        pymoo_version()  # It raises if pymoo is missing.
        from pymoo.problems import get_problem

        name = self.pymoo
        try:
            return get_problem(name, **(self.arguments | self.parameters))
        except Exception as error:  # pymoo raises a bare Exception for an unknown name.
            raise InputError(f"pymoo cannot make the problem {name!r:.100}: {error}") from None

    def _from_object(self, found: Any, name: str) -> Problem:
        """The name stands for a whole problem, ours or pymoo's (with `n_obj`), or for its class."""
        if inspect.isclass(found):
            try:
                found = found(**self.parameters)
            except Exception as error:
                raise InputError(f"{name}() raised {error!r}.") from None
        elif self.parameters and (isinstance(found, Problem) or hasattr(found, "n_obj")):
            raise InputError(f"parameters go to a function or class, and {name} is neither.")
        if callable(found) and not hasattr(found, "n_obj"):
            raise InputError(INCOMPLETE_PROBLEM)
        return as_problem(found, **self.description)


def variable_of(entry: dict[str, Any]) -> Variable:
    """A variable of a design space, from its checked entry in a config."""
    if "real" in entry:
        return Real(*entry["real"], log=entry.get("log", False))
    return Integer(*entry["integer"]) if "integer" in entry else Choice(entry["choice"])


@cache
def pymoo_version() -> str:
    try:
        return version("pymoo")
    except PackageNotFoundError:
        raise InputError("pymoo is not installed. Run `pip install pymoo`.") from None
