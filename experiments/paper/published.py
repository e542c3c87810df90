"""The published values, and the rule for comparing ours with them."""

import csv
import math
from dataclasses import dataclass
from functools import cache

from nsls import configs
from nsls.experiments.config.study import Study
from nsls.experiments.execution.plan import Cell
from nsls.experiments.execution.scores import Sample

PAPER_RUNS = 20
VERDICTS = AGREES, INCONCLUSIVE, CLOSE, DIFFERS = "agrees", "inconclusive", "close", "differs"
OFF = (CLOSE, DIFFERS)
RULE = (
    "A mean agrees if it is within 2% of the paper's, or within 25% with |z| ≤ 3. Otherwise it is "
    "close within 25%. Further off, it differs, or is inconclusive if |z| ≤ 3: the runs vary too "
    "much to tell."
)


@dataclass(frozen=True)
class Judged:
    mean: float
    ratio: float
    z: float
    verdict: str


@dataclass(frozen=True)
class Published:
    table: str
    metric: str
    algorithm: str
    problem: str
    population: int
    generations: int
    mean: float
    std: float  # 0 where the paper prints none.
    worst: float  # NaN where it prints none.
    note: str

    @property
    def runs(self) -> tuple[str, str, int, int]:
        """Means that have this in common are of the same runs."""
        return self.algorithm, self.problem, self.population, self.generations

    def judge(self, sample: Sample) -> Judged:
        mean, std = (sample.statistic(self.metric, name) for name in ("mean", "std"))
        return judge(mean, std, self.mean, self.std)


def read_published(name: str) -> list[dict[str, str]]:
    with (configs.FOLDER / "published" / f"{name}.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@cache
def published_means() -> list[Published]:
    cells: dict[tuple[str, ...], dict[str, dict[str, str]]] = {}
    for row in read_published("tables"):
        cells.setdefault(tuple(row.values())[:6], {})[row["statistic"]] = row
    means = []
    for (table, metric, algorithm, problem, population, generations), cell in cells.items():
        mean, std = cell["mean"], cell["std"]
        note = mean["note"] or (std["note"] and f"std: {std['note']}")
        numbers = int(population), int(generations), float(mean["value"]), float(std["value"] or 0)
        worst = float(cell["worst"]["value"]) if "worst" in cell else math.nan
        means.append(Published(table, metric, algorithm, problem, *numbers, worst, note))
    return means


def judge(mean: float, std: float, paper_mean: float, paper_std: float) -> Judged:
    """For a mean over 20 runs."""
    gap = mean - paper_mean
    error = math.sqrt((std**2 + paper_std**2) / PAPER_RUNS)
    z = 0.0 if gap == 0 else gap / error if error else math.copysign(math.inf, gap)
    ratio = 1.0 if gap == 0 else mean / paper_mean if paper_mean else math.inf
    return Judged(mean, ratio, z, verdict_of(ratio, z))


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
