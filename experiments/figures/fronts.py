"""Each algorithm's best run on each problem."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from nsls.experiments.config.schema import FigureSection
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Scores
from nsls.experiments.figures.style import too_many_panels
from nsls.experiments.figures.style.front_grid import front_grid, objective_columns
from nsls.experiments.formats.table import Data, Row
from nsls.experiments.kinds import Kind

_COLUMNS = ("problem", "algorithm", "seed")


def fronts(scores: Scores, spec: FigureSection) -> tuple[Figure, Data, str]:
    metric, names = spec.metrics[0], objective_columns(scores, spec.problems, _COLUMNS)
    points, rows = {}, list[Row]()
    for problem, algorithm in product(spec.problems, spec.algorithms):
        sample = scores.final(algorithm, problem)
        best = int(np.argsort(sample.losses(metric), kind="stable")[0])
        points[problem, algorithm] = F = scores.front(sample, best)
        run: Row = {"problem": problem, "algorithm": algorithm, "seed": sample.seeds[best]}
        rows += [run | dict(zip(names[problem], point, strict=True)) for point in F.tolist()]
    caption = f"The run with the best {metric} of each algorithm. The reference front is grey."
    if any(len(own) == 2 for own in names.values()):
        caption += " A point whose marker would overlap another is a dot."
    if any(len(own) > 3 for own in names.values()):
        caption += " In parallel coordinates each line is a point, and each axis has its own scale."
    header = [*_COLUMNS, *(name for own in names.values() for name in own)]
    return front_grid(scores, points, spec.truth), Data.of(rows, header), caption


def fault(spec: FigureSection, study: Study) -> str | None:
    return too_many_panels(len(spec.problems) * (len(spec.algorithms) + spec.truth))


KIND = Kind(fronts, fault, subject="best fronts")
