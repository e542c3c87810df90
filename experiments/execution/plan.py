"""The runs that studies need, each shared one once."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from joblib import cpu_count

from nsls.base.arrays import Floats
from nsls.experiments.config.study import (
    AlgorithmRecipe,
    Budget,
    Case,
    Contender,
    ProblemRecipe,
    Study,
    size_for,
)
from nsls.experiments.config.user_code import Code, input_digests
from nsls.experiments.execution.sources import source_digest
from nsls.experiments.extension import Extension
from nsls.experiments.names import METRICS


@dataclass(frozen=True)
class Setting:
    """Everything that decides a run, but its seed."""

    algorithm: AlgorithmRecipe
    problem: ProblemRecipe
    population: int
    budget: Budget
    revision: int  # The algorithm's own.
    source: str  # The digest of our own code that makes the run, if any does.

    @property
    def is_all_ours(self) -> bool:
        """Such runs are cheap, so they are done again after any edit. Others only get a warning."""
        return self.algorithm.builtin and self.problem.builtin is not None

    @property
    def codes(self) -> list[Code]:
        """The user's own."""
        return self.problem.codes + ([self.algorithm.code] if self.algorithm.code else [])

    def inputs(self) -> dict[str, str]:
        """The digests of the files that the user's code may read, once it is loaded."""
        options = self.algorithm.settings if self.algorithm.code else {}
        return input_digests(self.codes, [self.problem.parameters, options]) if self.codes else {}

    def identity(self) -> dict[str, Any]:
        """What the runs' keys are made from."""
        identity = {
            "revision": self.revision,
            "algorithm": self.algorithm.identity(),
            "problem": self.problem.identity(),
            "population": self.population,
            self.budget.unit: self.budget.amount,
        }
        return identity | {"source": self.source} if self.is_all_ours else identity

    def run_keys(self, runs: int) -> tuple[str, ...]:
        """The store's key for each seed, from 1."""
        identity = json.dumps(self.identity(), sort_keys=True)
        texts = (f"{identity} {seed}" for seed in range(1, runs + 1))
        return tuple(hashlib.sha256(text.encode()).hexdigest()[:32] for text in texts)


@dataclass(frozen=True)
class Cell:
    """The runs behind one cell of a table, seed 1 first."""

    contender: Contender
    case: Case
    setting: Setting
    keys: tuple[str, ...] = ()  # Empty for imported runs.
    traced: tuple[str, ...] = ()  # The metrics that a figure follows through its runs.
    imported: dict[int, Floats] = field(default_factory=dict)  # By run, in the user's signs.


@dataclass(frozen=True, slots=True)
class Run:
    """One run to do or to find in the store, and what must be kept of it."""

    key: str
    setting: Setting
    seed: int
    history: bool  # This and the next change nothing else, so they are not part of the key.
    keeps_X: bool
    label: str
    objectives: int
    evaluations: int  # Or about so many, under a budget of generations.
    cost: float  # Roughly its microseconds, which order the runs and weight the progress bar.
    workers: int  # The processes that share its evaluations.
    rejects: bool  # A failed evaluation does not end the run.


def cells(study: Study) -> Iterator[Cell]:
    """One for each budget, algorithm and problem, in that order."""
    for budget, contender, case in product(study.budgets, study.contenders, study.cases):
        population = size_for(contender.population, case.objectives) or 0
        revision = contender.recipe.revision_on(case.has_integers)
        source = source_digest(contender.recipe, case.recipe)
        setting = Setting(contender.recipe, case.recipe, population, budget, revision, source)
        if imported := contender.imported:
            found = imported.fronts[budget, case.label]
            fronts = {run: found[run] for run in sorted(found) if run < imported.first + study.runs}
            yield Cell(contender, case, setting, imported=fronts)
        else:
            traced = tuple(study.traced_metrics) if budget == study.budgets[-1] else ()
            yield Cell(contender, case, setting, setting.run_keys(study.runs), traced)


def own_cells(study: Study) -> Iterator[Cell]:
    """Those whose runs we do ourselves."""
    return (cell for cell in cells(study) if cell.keys)


def keys_in_use(study: Study, extension: Extension) -> set[str]:
    """With those of its extra studies and of its full size, which a trial must not make unused."""
    sizes = [study, study.original] if study.original else [study]
    studies = [member for size in sizes for member in (size, *extension.extra_studies(size))]
    return {key for member in studies for cell in cells(member) for key in cell.keys}


def plan(studies: Iterable[Study]) -> list[Run]:
    """List the runs that the studies need, each shared one once.

    The longest come first, so that no worker is left alone with a long run at the end.
    """
    runs: dict[str, Run] = {}
    for study in studies:
        for run in _runs_of(study):
            if other := runs.get(run.key):  # A shared run keeps what any study asks for.
                history, keeps_X = run.history or other.history, run.keeps_X or other.keeps_X
                run = replace(other, history=history, keeps_X=keeps_X)
            runs[run.key] = run
    return sorted(runs.values(), key=lambda run: -run.cost)


def _runs_of(study: Study) -> Iterator[Run]:
    workers = cpu_count() if study.workers == -1 else study.workers
    for cell in own_cells(study):
        case = cell.case
        evaluations, cost = _evaluations_and_cost(cell)
        for seed, key in enumerate(cell.keys, 1):
            yield Run(
                key,
                cell.setting,
                seed,
                history=bool(cell.traced),
                keeps_X=_keeps_X(study, case),
                label=f"{cell.contender.label} on {case.label}",
                objectives=case.objectives,
                evaluations=evaluations,
                cost=cost,
                workers=1 if case.recipe.builtin else workers,
                rejects=case.rejects,
            )


def _keeps_X(study: Study, case: Case) -> bool:
    """Variables are half of a store, so the bundled studies drop those that no metric can use."""
    families = tuple(metric.family for metric in METRICS.values() if metric.takes == "variables")
    name = case.recipe.builtin
    is_wanted = not study.bundled or any(spec.kind == "designs" for spec in study.tables)
    return is_wanted or name is None or name.startswith(families)


def _evaluations_and_cost(cell: Cell) -> tuple[int, float]:
    """For one run. The factors are rough microseconds per evaluation."""
    setting, n = cell.setting, cell.case.variables
    algorithm = setting.algorithm.build(setting.population)
    evaluations = setting.budget.evaluations or (
        algorithm.first_cost() + setting.budget.amount * algorithm.generation_cost(n)
    )
    if not setting.problem.builtin:
        return evaluations, 5.0 * evaluations
    if not setting.algorithm.has_our_steps:
        return evaluations, 100.0 * evaluations
    if getattr(algorithm, "donors", "") == "current":
        return evaluations, (0.03 + 1 / n) * evaluations  # A neighbour costs only one term.
    return evaluations, (0.4 + n / 30) * evaluations
