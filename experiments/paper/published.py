"""The published values, and the rule for comparing ours with them."""

import csv
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache

from nsls import configs
from nsls.experiments.config.study import Study
from nsls.experiments.execution.plan import Cell
from nsls.experiments.execution.scores import Sample
from nsls.experiments.tables.table import Value

PAPER_RUNS = 20
VERDICTS = AGREES, INCONCLUSIVE, CLOSE, DIFFERS = "agrees", "inconclusive", "close", "differs"
OFF = (CLOSE, DIFFERS)
VERDICT_RULE = (
    "A mean agrees if it is within 2% of the paper's, or within 25% with |z| ≤ 3. Otherwise it is "
    "close within 25%. Further off, it differs, or is inconclusive if |z| ≤ 3: the runs vary too "
    "much to tell."
)
SHORT_VERDICT_RULE = (
    "Agrees: within 2%, or within 25% with |z| ≤ 3. Close: otherwise within 25%. Further off: "
    "differs, or inconclusive if |z| ≤ 3."
)
_STATISTICS = ("mean", "std", "best", "worst")
_CELL = ("table", "metric", "algorithm", "problem", "population", "generations")


@dataclass(frozen=True)
class Judged:
    """Our runs, judged against a published mean."""

    mean: float
    ratio: float
    z: float
    verdict: str
    std: float
    best: float = math.nan
    worst: float = math.nan


@dataclass(frozen=True)
class Published:
    """A mean that the paper prints."""

    table: str
    metric: str
    algorithm: str
    problem: str
    population: int
    generations: int
    mean: float
    std: float  # This and the next two are NaN where the paper prints none.
    best: float
    worst: float
    note: str
    repeats: str  # The earlier table that has the mean of the same runs, if any.

    def columns(self) -> dict[str, Value]:
        """What a row of comparison.csv or reproduction.csv takes from the paper, but the mean."""
        row = {name: getattr(self, name) for name in (*_CELL, "note", "repeats")}
        return row | {f"published_{name}": getattr(self, name) for name in ("std", "best", "worst")}

    def judge(self, sample: Sample) -> Judged:
        mean, std, best, worst = (sample.statistic(self.metric, name) for name in _STATISTICS)
        paper_std = 0 if math.isnan(self.std) else self.std
        return replace(judge(mean, std, self.mean, paper_std), best=best, worst=worst)


def read_published(name: str) -> list[dict[str, str]]:
    with (configs.FOLDER / "published" / f"{name}.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@cache
def published_means() -> list[Published]:
    cells: dict[tuple[str, ...], dict[str, dict[str, str]]] = defaultdict(dict)
    for row in read_published("tables"):  # It has a row for each statistic.
        cells[tuple(row[column] for column in _CELL)][row["statistic"]] = row
    means = []
    first_table: dict[tuple[str, ...], str] = {}
    for (table, metric, algorithm, problem, population, generations), cell in cells.items():
        note = cell["mean"]["note"]
        if not note and cell["std"]["note"]:
            note = f"std: {cell['std']['note']}"
        first = first_table.setdefault((metric, algorithm, problem, population, generations), table)
        repeats = "" if first == table else first
        setting = table, metric, algorithm, problem, int(population), int(generations)
        mean, std, best, worst = (float(cell.get(s, {}).get("value") or "nan") for s in _STATISTICS)
        means.append(Published(*setting, mean, std, best, worst, note, repeats))
    return means


def is_comparable(study: Study) -> bool:
    """Whether it has as many runs as the paper, at full size, and scores them as the paper does."""
    rescored = study.points_scored or study.normalize
    return study.runs == PAPER_RUNS and not study.altered and not rescored


def mean_for(study: Study, cell: Cell, metric: str) -> Published | None:
    """The paper's mean to judge a cell by, if there is one and the study is comparable."""
    return printed_for(study, cell, metric) if is_comparable(study) else None


def printed_for(study: Study, cell: Cell, metric: str) -> Published | None:
    """The paper's mean for the same algorithm or its parent, problem and size, if any.

    A study's only budget counts as the config gives it, whatever --quick has made of it.
    """
    recipe, setting = cell.case.recipe, cell.setting
    if study.points_scored or study.normalize or "variables" in recipe.arguments:
        return None
    budgets = (study.original or study).budgets
    budget = budgets[0] if len(budgets) == 1 else setting.budget
    ours = cell.contender.family, recipe.builtin, setting.population, budget.generations
    for paper in published_means():
        theirs = paper.algorithm, paper.problem, paper.population, paper.generations
        if paper.table in study.published and paper.metric == metric and theirs == ours:
            return paper
    return None


def judge(mean: float, std: float, paper_mean: float, paper_std: float) -> Judged:
    """For a mean over 20 runs."""
    gap = mean - paper_mean
    if gap == 0:  # Both may be 0.
        return Judged(mean, 1.0, 0.0, AGREES, std)
    error = math.sqrt((std**2 + paper_std**2) / PAPER_RUNS)
    z = gap / error if error else math.copysign(math.inf, gap)
    ratio = mean / paper_mean if paper_mean else math.inf
    return Judged(mean, ratio, z, verdict_of(ratio, z), std)


def verdict_of(ratio: float, z: float) -> str:
    """By VERDICT_RULE."""
    if abs(ratio - 1) <= 0.02:
        return AGREES
    if abs(ratio - 1) <= 0.25:
        return AGREES if abs(z) <= 3 else CLOSE
    return INCONCLUSIVE if abs(z) <= 3 else DIFFERS
