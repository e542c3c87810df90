"""The published values, and the rule for comparing ours with them."""

import csv
import math
from dataclasses import dataclass
from functools import cache

from nsls import configs
from nsls.experiments.execution.scores import Sample, Scores

PAPER_RUNS = 20
VERDICTS = ("agrees", "close", "differs")
RULE = (
    "A mean agrees if it is within 2% of the paper's or |z| ≤ 3, is close if it is otherwise "
    "within 25%, and else differs."
)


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
    note: str


@dataclass(frozen=True)
class Comparison:
    table: str
    metric: str
    algorithm: str
    problem: str
    published: float
    measured: float
    ratio: float
    z: float
    verdict: str
    note: str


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
        means.append(Published(table, metric, algorithm, problem, *numbers, note))
    return means


def judge(mean: float, std: float, paper_mean: float, paper_std: float) -> tuple[float, float, str]:
    """The ratio, z and verdict of a mean over 20 runs."""
    gap = mean - paper_mean
    error = math.sqrt((std**2 + paper_std**2) / PAPER_RUNS)
    z = 0.0 if gap == 0 else gap / error if error else math.copysign(math.inf, gap)
    ratio = 1.0 if gap == 0 else mean / paper_mean if paper_mean else math.inf
    if abs(z) <= 3 or abs(ratio - 1) <= 0.02:
        return ratio, z, "agrees"
    return ratio, z, "close" if abs(ratio - 1) <= 0.25 else "differs"


def is_comparable(scores: Scores) -> bool:
    study = scores.study
    return study.runs == PAPER_RUNS and not study.altered and not study.points_scored


def compare(scores: Scores, sample: Sample, metric: str) -> Comparison | None:
    """With the paper's mean for the same algorithm or its parent, problem and size, if any."""
    cell = sample.cell
    recipe, setting = cell.case.recipe, cell.setting
    if not is_comparable(scores) or "variables" in recipe.arguments:
        return None
    wanted = (
        metric,
        cell.contender.family,
        recipe.builtin,
        setting.population,
        setting.budget.generations,
    )
    for paper in published_means():
        found = (paper.metric, paper.algorithm, paper.problem, paper.population, paper.generations)
        if found == wanted and paper.table in scores.study.published:
            mean, std = sample.statistic(metric, "mean"), sample.statistic(metric, "std")
            labels = cell.contender.label, cell.case.label
            ratio, z, verdict = judge(mean, std, paper.mean, paper.std)
            return Comparison(
                paper.table, metric, *labels, paper.mean, mean, ratio, z, verdict, paper.note
            )
    return None


def comparisons(scores: Scores) -> list[Comparison]:
    samples, metrics = scores.samples.values(), scores.study.metrics
    found = (compare(scores, sample, metric) for metric in metrics for sample in samples)
    return [comparison for comparison in found if comparison]
