"""Figures of points in objective space."""

import numpy as np
from matplotlib.figure import Figure

from nsls.experiments.config.schema import FigureSection
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Scores
from nsls.experiments.figures.style import literal, panels, styles, too_many_panels
from nsls.experiments.formats.table import Data, Value
from nsls.experiments.kinds import Kind
from nsls.plotting import draw_front, projection


def fronts(scores: Scores, spec: FigureSection) -> tuple[Figure, Data, str]:
    """Each algorithm's best run on each problem."""
    metric, style = spec.metrics[0], styles(scores.study)
    pairs = [(problem, algorithm) for problem in spec.problems for algorithm in spec.algorithms]
    objectives = [scores.yardsticks[problem].reference.shape[1] for problem, _ in pairs]
    size = (2.2, 2.2) if 3 in objectives else (1.9, 1.8)
    figure, axes = panels(len(pairs), len(spec.algorithms), list(map(projection, objectives)), size)
    rows: list[list[Value]] = []
    for ax, (problem, algorithm) in zip(axes, pairs, strict=True):
        sample = scores.final(algorithm, problem)
        best = int(np.argsort(sample.losses(metric), kind="stable")[0])
        result = scores.store.read(sample.cell.keys[best]).result
        F = result.F[result.violation == 0]
        draw_front(ax, F, scores.yardsticks[problem].reference, *style[algorithm])
        ax.set_title(literal(f"{algorithm} on {problem}"))
        padding = [None] * (max(objectives) - F.shape[1])
        rows += [[problem, algorithm, best + 1, *point, *padding] for point in F.tolist()]
    header = ["problem", "algorithm", "seed", *(f"f{i + 1}" for i in range(max(objectives)))]
    caption = f"The run with the best {metric} of each algorithm. The reference front is grey."
    return figure, Data(header, rows), caption


def fault(spec: FigureSection, study: Study) -> str | None:
    return too_many_panels(len(spec.problems) * len(spec.algorithms))


KIND = Kind(fronts, fault)
