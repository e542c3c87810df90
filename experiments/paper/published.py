"""The published values, and the rule for comparing ours with them."""

import csv
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from nsls import configs
from nsls.experiments.config.study import Study
from nsls.experiments.execution.plan import Cell
from nsls.experiments.execution.scores import Sample

# MERGED published.py: The published values, and the rule for comparing ours with them.

PAPER_RUNS = 20
STATISTICS = ("mean", "std", "best", "worst")
VERDICTS = AGREES, INCONCLUSIVE, CLOSE, DIFFERS = "agrees", "inconclusive", "close", "differs"
OFF = (CLOSE, DIFFERS)
RULE = (
    "A mean agrees if it is within 2% of the paper's, or within 25% with |z| ≤ 3. Otherwise it is "
    "close within 25%. Further off, it differs, or is inconclusive if |z| ≤ 3: the runs vary too "
    "much to tell."
)
SHORT_RULE = (
    "Agrees: within 2%, or within 25% with |z| ≤ 3. Close: otherwise within 25%. Further off: "
    "differs, or inconclusive if |z| ≤ 3."
)


@dataclass(frozen=True)
class Judged:
    mean: float
    ratio: float
    z: float
    verdict: str
    std: float
    best: float = math.nan
    worst: float = math.nan


@dataclass(frozen=True)
class Published:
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

    @property
    def runs(self) -> tuple[str, str, int, int]:
        """Means that have this in common are of the same runs."""
        return self.algorithm, self.problem, self.population, self.generations

    def judge(self, sample: Sample) -> Judged:
        mean, std, best, worst = (sample.statistic(self.metric, name) for name in STATISTICS)
        paper_std = 0 if math.isnan(self.std) else self.std
        return replace(judge(mean, std, self.mean, paper_std), best=best, worst=worst)


def read_published(name: str) -> list[dict[str, str]]:
    with (configs.FOLDER / "published" / f"{name}.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@cache
def published_means() -> list[Published]:
    cells: dict[tuple[str, ...], dict[str, dict[str, str]]] = {}
    for row in read_published("tables"):
        cells.setdefault(tuple(row.values())[:6], {})[row["statistic"]] = row
    means, first = [], dict[tuple[str, ...], str]()
    for (table, *setting), cell in cells.items():
        metric, algorithm, problem, population, generations = setting
        note = cell["mean"]["note"] or (cell["std"]["note"] and f"std: {cell['std']['note']}")
        mean, std, best, worst = (float(cell.get(s, {}).get("value") or "nan") for s in STATISTICS)
        earliest = first.setdefault(tuple(setting), table)
        means.append(
            Published(
                *(table, metric, algorithm, problem, int(population), int(generations)),
                *(mean, std, best, worst, note, "" if earliest == table else earliest),
            )
        )
    return means


def judge(mean: float, std: float, paper_mean: float, paper_std: float) -> Judged:
    """For a mean over 20 runs."""
    gap = mean - paper_mean
    error = math.sqrt((std**2 + paper_std**2) / PAPER_RUNS)
    z = 0.0 if gap == 0 else gap / error if error else math.copysign(math.inf, gap)
    ratio = 1.0 if gap == 0 else mean / paper_mean if paper_mean else math.inf
    return Judged(mean, ratio, z, verdict_of(ratio, z), std)


def verdict_of(ratio: float, z: float) -> str:
    if abs(ratio - 1) <= 0.02:
        return AGREES
    if abs(ratio - 1) <= 0.25:
        return AGREES if abs(z) <= 3 else CLOSE
    return INCONCLUSIVE if abs(z) <= 3 else DIFFERS


def is_comparable(study: Study) -> bool:
    rescored = study.points_scored or study.normalize
    return study.runs == PAPER_RUNS and not study.altered and not rescored


def published_for(study: Study, cell: Cell, metric: str) -> Published | None:
    """The paper's mean for the same algorithm or its parent, problem and size, if any."""
    recipe, setting = cell.case.recipe, cell.setting
    if not is_comparable(study) or "variables" in recipe.arguments:
        return None
    size = setting.population, setting.budget.generations
    found = _by_setting().get((metric, cell.contender.family, recipe.builtin, *size), [])
    return next((paper for paper in found if paper.table in study.published), None)


@cache
def _by_setting() -> dict[tuple[object, ...], list[Published]]:
    found: dict[tuple[object, ...], list[Published]] = {}
    for p in published_means():
        found.setdefault((p.metric, *p.runs), []).append(p)
    return found


# MERGED counts.py: The one function behind every count of means on a page.

Record = Mapping[str, Any]  # A row of reproduction.csv or of comparison.trials.csv.


def count(rows: Iterable[Record], **wanted: str | tuple[str, ...]) -> int:
    """Count the rows that have the wanted value, or one of several, in each named column.

    Examples
    --------
    >>> rows = [{"verdict": "agrees", "repeats": ""}, {"verdict": "close", "repeats": "IV"}]
    >>> count(rows, verdict=("agrees", "close"), repeats="")
    1
    """
    allowed = {name: (v,) if isinstance(v, str) else v for name, v in wanted.items()}
    return sum(all(row[name] in values for name, values in allowed.items()) for row in rows)
