"""The runs that studies need, each shared one once."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from nsls.experiments.config.recipes import AlgorithmRecipe, ProblemRecipe
from nsls.experiments.config.study import Budget, Case, Contender, Study, size_for
from nsls.experiments.names import METRICS


@dataclass(frozen=True)
class Setting:
    """Everything that decides a run, but its seed."""

    algorithm: AlgorithmRecipe
    problem: ProblemRecipe
    population: int
    budget: Budget
    revision: int  # The algorithm's own.

    def identity(self) -> dict[str, Any]:
        return {
            "revision": self.revision,
            "algorithm": self.algorithm.identity(),
            "problem": self.problem.identity(),
            "population": self.population,
            self.budget.unit: self.budget.amount,
        }


@dataclass(frozen=True)
class Cell:
    """The runs behind one cell of a table, seed 1 first."""

    contender: Contender
    case: Case
    setting: Setting
    keys: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Run:
    key: str
    setting: Setting
    seed: int
    history: bool  # This and the next change nothing else, so they are not part of the key.
    keeps_X: bool
    label: str
    cost: float


def cells(study: Study) -> Iterator[Cell]:
    for budget in study.budgets:
        for contender in study.contenders:
            for case in study.cases:
                population = size_for(contender.population, case.objectives) or 0
                recipe = contender.recipe
                setting = Setting(recipe, case.recipe, population, budget, recipe.revision)
                text = json.dumps(setting.identity(), sort_keys=True)
                keys = (
                    hashlib.sha256(f"{text} {seed}".encode()).hexdigest()[:32]
                    for seed in range(1, study.runs + 1)
                )
                yield Cell(contender, case, setting, tuple(keys))


def is_traced(study: Study, cell: Cell) -> bool:
    return bool(study.traced_metrics) and cell.setting.budget == study.budgets[-1]


def _keeps_X(study: Study, case: Case) -> bool:
    """Variables are half of a store, so the bundled studies drop those that no metric can use."""
    families = tuple(metric.family for metric in METRICS.values() if metric.takes == "variables")
    name = case.recipe.builtin
    return not study.bundled or name is None or name.startswith(families)


def plan(studies: Iterable[Study]) -> list[Run]:
    """Longest first, so that no worker is left alone with a long run at the end."""
    runs: dict[str, Run] = {}
    for study in studies:
        for cell in cells(study):
            label, cost = f"{cell.contender.label} on {cell.case.label}", _cost(cell)
            kept = is_traced(study, cell), _keeps_X(study, cell.case)
            for seed, key in enumerate(cell.keys, 1):
                run = runs.setdefault(key, Run(key, cell.setting, seed, *kept, label, cost))
                if (run.history, run.keeps_X) != kept:
                    history, keeps_X = run.history or kept[0], run.keeps_X or kept[1]
                    runs[key] = replace(run, history=history, keeps_X=keeps_X)
    return sorted(runs.values(), key=lambda run: -run.cost)


def _cost(cell: Cell) -> float:
    """Roughly the microseconds of one run. It orders the runs and weights the progress bar."""
    setting, n = cell.setting, cell.case.variables
    algorithm = setting.algorithm.build(setting.population)
    evaluations = setting.budget.evaluations or (
        algorithm.first_cost() + setting.budget.amount * algorithm.generation_cost(n)
    )
    if not setting.problem.builtin:
        return 5.0 * evaluations
    if algorithm.generation_cost(n) > setting.population and not algorithm.evaluates_batches():
        return (0.03 + 1 / n) * evaluations  # Term by term.
    return (0.4 + n / 30) * evaluations
