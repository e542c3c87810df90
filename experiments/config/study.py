"""A checked config: who runs on what, at what size, and what is made of it.

Its algorithms and problems are recipes: small values that can be hashed and sent to a worker.
"""

import inspect
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from operator import attrgetter
from typing import Any

import nsls
from nsls import problems
from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.base.labels import counted
from nsls.bridges.custom import Custom
from nsls.bridges.from_pymoo import as_problem
from nsls.bridges.pymoo_algorithms import Pymoo
from nsls.engine.algorithm import Algorithm
from nsls.experiments.config.schema import FigureSection, TableSection
from nsls.experiments.config.user_code import Code, hosted, load
from nsls.experiments.names import Kind
from nsls.problems.problem import Problem
from nsls.problems.space import Choice, Integer, Real, Variable

INCOMPLETE_PROBLEM = (
    "A problem with a function also needs lower, upper and objectives, or a space and objectives."
)

# With --quick, a study has at most so many runs, and its budgets are divided by so much.
_QUICK_RUNS, _QUICK_SHRINK = 2, 50
REDUCED = "Reduced study"  # How `Study.altered` then begins.


@dataclass(frozen=True)
class AlgorithmRecipe:
    # A class below nsls, "Pymoo" or "Imported". With code, it is "Custom" for a function, and for
    # a class the one of ours that it builds on.
    kind: str
    # Only those that differ from the defaults, so that adding a setting keeps the stored runs.
    settings: dict[str, Any]
    code: Code | None = None
    pymoo: str | None = None

    @property
    def has_our_steps(self) -> bool:
        return self.kind not in ("Custom", "Pymoo", "Imported")

    @property
    def builtin(self) -> bool:
        return self.has_our_steps and self.code is None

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
        if self.code and self.kind == "Custom":
            return Custom(population, run=load(self.code), options=self.settings)
        if self.code:
            return self._of_users_class(self.code, population)
        if self.pymoo:
            return Pymoo(population, self.pymoo, self.settings)
        kind, settings = algorithm_class(self.kind), dict(self.settings)
        if preset := settings.pop("preset", None):  # Its values depend on the population.
            return getattr(kind, preset.replace("-", "_"))(population, **settings)
        return kind(population, **settings)

    def _of_users_class(self, code: Code, population: int) -> Algorithm:
        with hosted([code]):
            try:
                return load(code)(population=population, **self.settings)
            except InputError:
                raise
            except Exception as error:
                raise InputError(f"{code.name}() raised {error!r}.") from None


def algorithm_class(kind: str) -> type[Algorithm]:
    return Pymoo if kind == "Pymoo" else attrgetter(kind)(nsls)


@dataclass(frozen=True)
class ProblemRecipe:
    """A built-in problem, one of pymoo's, the user's own, or one that only saved results have."""

    builtin: str | None = None
    pymoo: str | None = None
    function: Code | None = None
    constraints: Code | None = None
    precheck: Code | None = None
    arguments: dict[str, Any] = field(default_factory=dict)
    description: dict[str, Any] = field(default_factory=dict)  # Names, maximize and so on.
    parameters: dict[str, Any] = field(default_factory=dict)
    reads: tuple[str, ...] = ()  # The digests of the files that the config lists.
    recheck: bool = True
    label: str = ""

    @property
    def codes(self) -> list[Code]:
        return [code for code in (self.function, self.constraints, self.precheck) if code]

    def identity(self) -> dict[str, Any]:
        """Names, on_failure and recheck are left out, since they change no run that succeeds."""
        parts = {
            "builtin": self.builtin,
            "pymoo": f"{self.pymoo} {pymoo_version()}" if self.pymoo else None,
            "function": self.function.fingerprint if self.function else None,
            "constraints": self.constraints.fingerprint if self.constraints else None,
            "precheck": self.precheck.fingerprint if self.precheck else None,
            "reads": list(self.reads),
            "parameters": self.parameters,
            "maximize": self.description.get("maximize"),
            "integers": self.description.get("integers"),
        }
        return {key: value for key, value in parts.items() if value} | self.arguments

    def build(self) -> Problem:
        if self.builtin:
            return problems.get(self.builtin, **self.arguments)
        if self.pymoo:
            return as_problem(self.pymoo_problem(), **self.description)
        if self.function is None:
            return Problem(None, **self.arguments, **self.description)
        with hosted(self.codes):
            found = load(self.function)
            if not self.arguments:
                return self._from_object(found, self.function.name)
            keywords = self.arguments | self.description
            if self.constraints:
                keywords["constraints"] = load(self.constraints)
            if self.precheck:
                keywords["precheck"] = load(self.precheck)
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
    log = entry.get("log", False)
    if "real" in entry:
        return Real(*entry["real"], log=log, step=entry.get("step"))
    return Integer(*entry["integer"], log=log) if "integer" in entry else Choice(entry["choice"])


@cache
def pymoo_version() -> str:
    try:
        return version("pymoo")
    except PackageNotFoundError:
        raise InputError("pymoo is not installed. Run `pip install pymoo`.") from None


@dataclass(frozen=True)
class Budget:
    """A study of saved results alone may have neither."""

    generations: int | None = None
    evaluations: int | None = None

    @property
    def unit(self) -> str:
        return "generations" if self.evaluations is None else "evaluations"

    @property
    def amount(self) -> int:
        return self.evaluations or self.generations or 0

    def __str__(self) -> str:
        return counted(self.amount, self.unit.removesuffix("s"))


@dataclass(frozen=True, eq=False)
class Imported:
    """Another tool's results, nondominated and in the user's signs."""

    pattern: str
    fronts: dict[tuple[Budget, str], dict[int, Floats]]  # By budget and problem, then by run.
    first: int  # The number of its first run.
    remarks: tuple[str, ...]  # How the files were read.


@dataclass(frozen=True)
class Contender:
    """An algorithm of a study."""

    label: str
    family: str | None  # The built-in algorithm that it is, or is a variant of.
    recipe: AlgorithmRecipe
    population: dict[int, int]  # By number of objectives, with 0 for any.
    standard: bool  # It has its family's own settings.
    swept: tuple[str, str, float] | None = None  # The series, the setting and its value.
    imported: Imported | None = None  # We run nothing for it, and its population is unknown.
    # A user's settings as text, defaults too, so that writing a page needs none of their code.
    stated: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Case:
    """A problem of a study."""

    label: str
    recipe: ProblemRecipe
    variables: int
    objectives: int
    reference: Floats | None  # Minimised. None: pool the study's runs.
    reference_source: str
    hypervolume_point: tuple[float, ...] | None  # Minimised.
    signs: Floats  # -1 for a maximised objective, and 1 for any other.
    variable_names: tuple[str, ...] | None
    objective_names: tuple[str, ...] | None
    rejects: bool  # A failed evaluation does not end the run.
    has_integers: bool  # Choices count too.
    has_space: bool
    constrained: bool

    @property
    def own(self) -> bool:
        """Whether it is a user's problem."""
        return self.recipe.function is not None

    @property
    def has_users_reference(self) -> bool:
        return self.reference_source.startswith("file ")


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    note: str | None
    contenders: tuple[Contender, ...]
    cases: tuple[Case, ...]
    budgets: tuple[Budget, ...]  # Ascending. Figures show the last.
    runs: int
    metrics: tuple[str, ...]
    points_scored: dict[int, int]
    against: str | None  # The label that the others are tested against.
    published: tuple[str, ...]  # The paper's tables to compare with.
    bundled: bool
    normalize: bool
    workers: int  # The processes that share each run's evaluations.
    tables: tuple[TableSection, ...] = ()
    figures: tuple[FigureSection, ...] = ()
    kinds: dict[str, Kind] = field(default_factory=dict)  # By the name of each table and figure.
    altered: str | None = None  # How the command line changed its size.
    original: "Study | None" = None  # At the config's own size, if that was altered.

    @property
    def traced_metrics(self) -> list[str]:
        """The metrics that a figure follows through the runs."""
        return sorted({f.metrics[0] for f in self.figures if self.kinds[f.name].needs_history})


def size_for(sizes: dict[int, int], objectives: int) -> int | None:
    return sizes.get(objectives, sizes.get(0))


def resized(study: Study, runs: int | None, quick: bool) -> Study:
    """The study at the size that the command line asks for."""
    if not study.contenders:
        return study
    if not runs:
        runs = min(_QUICK_RUNS, study.runs) if quick else study.runs
    changed = replace(study, runs=runs, original=study)
    reductions = [f"{runs} of {study.runs} runs"] if runs < study.runs else []
    if quick:
        changed = _with_quick_budgets(changed)
        reductions.append(f"about 1/{_QUICK_SHRINK} of the budget")
    if reductions:
        return replace(changed, altered=f"{REDUCED}: {' and '.join(reductions)}.")
    if runs > study.runs:
        return replace(changed, altered=f"Enlarged study: {runs} runs in place of {study.runs}.")
    return study


def _with_quick_budgets(study: Study) -> Study:
    largest_population = max(max(c.population.values(), default=1) for c in study.contenders)
    small = {}
    for budget in study.budgets:
        if budget.evaluations is None:
            small[budget] = Budget(generations=-(-budget.amount // _QUICK_SHRINK))  # Rounded up.
        else:
            evaluations = max(budget.amount // _QUICK_SHRINK, 3 * largest_population)
            small[budget] = Budget(evaluations=min(evaluations, budget.amount))
    contenders = list(study.contenders)
    for i, contender in enumerate(contenders):
        if imported := contender.imported:  # Its runs cannot shrink, and are used as they are.
            fronts = {(small[b], problem): runs for (b, problem), runs in imported.fronts.items()}
            contenders[i] = replace(contender, imported=replace(imported, fronts=fronts))
    budgets = tuple(dict.fromkeys(small.values()))
    return replace(study, budgets=budgets, contenders=tuple(contenders))
