"""The median attainment surface: the boundary of the goals that half of the runs reach."""

import math
from collections.abc import Mapping
from itertools import product

import moocore
import numpy as np
from matplotlib.figure import Figure

from nsls.base.arrays import Floats
from nsls.experiments.config.schema import FigureSection
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Scores
from nsls.experiments.figures import style
from nsls.experiments.figures.fronts import front_grid, objective_columns
from nsls.experiments.names import Kind
from nsls.experiments.tables.table import Data, Row
from nsls.plotting import REFERENCE_COLOUR, axis_names, extent

_LINES = 100  # They sample a surface of four objectives or more.
_MAX_SHADED = 3  # More bands than this hide each other.
_COLUMNS = ("problem", "algorithm", "surface")

Surfaces = dict[str, Floats]  # The best, the median and the worst, or the median alone.


def attainment(scores: Scores, spec: FigureSection) -> tuple[Figure, Data, str]:
    """Draw the median attainment surface of each algorithm."""
    cases = {case.label: case for case in scores.study.cases}
    names = objective_columns(scores, spec.problems, _COLUMNS)
    flat = _is_flat(spec, scores.study)
    surfaces, rows = dict[tuple[str, str], Surfaces](), list[Row]()
    for problem, algorithm in product(spec.problems, spec.algorithms):
        sample, signs = scores.final(algorithm, problem), cases[problem].signs
        runs = [scores.front(sample, i) * signs for i in range(len(sample.seeds))]
        levels = {"median": math.ceil(len(runs) / 2)}
        if flat:
            levels = {"best": 1, **levels, "worst": len(runs)}
        reference = scores.reference(problem) * signs
        found = {name: surface(runs, level, reference) * signs for name, level in levels.items()}
        surfaces[problem, algorithm] = found
        for name, points in found.items():
            lead: Row = {"problem": problem, "algorithm": algorithm, "surface": name}
            rows += [lead | dict(zip(names[problem], p, strict=True)) for p in points.tolist()]
    caption = "The median attainment surface: half of the runs reach each point of it."
    if flat:
        figure = _step_plots(scores, spec, surfaces)
        if len(spec.algorithms) <= _MAX_SHADED:
            caption += " The shade spans from what some run reaches to what all do."
    else:
        medians = {pair: found["median"] for pair, found in surfaces.items()}
        figure = front_grid(scores, medians, spec.truth)
    if any(len(own) > 3 for own in names.values()):
        caption += (
            f" Beyond three objectives, each line is one of up to {_LINES} points of the reference "
            "front, moved by an equal share of each objective's range until it meets the surface."
        )
    header = [*_COLUMNS, *(name for own in names.values() for name in own)]
    return figure, Data.of(rows, header), f"{caption} The reference front is grey."


def surface(runs: list[Floats], level: int, reference: Floats) -> Floats:
    """Points on the boundary of what at least `level` runs weakly dominate. All is minimised."""
    finite = (F[np.isfinite(F).all(axis=1)] for F in runs)
    found = [F for F in finite if len(F)]  # A run with no feasible point attains nothing.
    if len(found) < level:
        return runs[0][:0]
    if found[0].shape[1] > 3:
        return _along_diagonals(found, level, reference)
    sets = np.repeat(np.arange(len(found)), list(map(len, found)))
    share = 100 * (level - 0.5) / len(found)  # moocore rounds it up to a whole number of runs.
    return moocore.eaf(np.concatenate(found), sets, percentiles=[share])[:, :-1]


def _along_diagonals(runs: list[Floats], level: int, reference: Floats) -> Floats:
    """moocore stops at three objectives. This is where diagonal lines meet the surface, exactly."""
    ranges = np.ptp(extent(reference), axis=0)
    starts = np.random.default_rng(0).permutation(reference)[:_LINES]
    reached = [((F - starts[:, None]) / ranges).max(axis=2).min(axis=1) for F in runs]
    return starts + np.sort(reached, axis=0)[level - 1, :, None] * ranges


def _step_plots(
    scores: Scores, spec: FigureSection, surfaces: Mapping[tuple[str, str], Surfaces]
) -> Figure:
    marks = style.styles(scores.study)
    cases = {case.label: case for case in scores.study.cases}
    figure, axes = style.panels(len(spec.problems), size=(2.5, 2.3))
    shaded = len(spec.algorithms) <= _MAX_SHADED
    for ax, problem in zip(axes, spec.problems, strict=True):
        reference, signs = scores.reference(problem), cases[problem].signs
        ends = ("best", "worst") if shaded else ()
        drawn = [surfaces[problem, a][name] for a in spec.algorithms for name in ("median", *ends)]
        low, high = extent(reference, *drawn)
        low, high = low - 0.05 * (high - low), high + 0.05 * (high - low)
        corner = np.where(signs > 0, high, low)
        ax.plot(*reference.T, ".", color=REFERENCE_COLOUR, markersize=2.5)
        for turn, algorithm in enumerate(spec.algorithms):
            found, mark = surfaces[problem, algorithm], marks[algorithm]
            steps = {name: _steps(points, corner, signs) for name, points in found.items()}
            if shaded:
                behind = steps["worst"][::-1] if len(found["worst"]) else corner[None]
                outline = np.concatenate([steps["best"], behind])
                ax.fill(*outline.T, color=mark[0], alpha=0.18, linewidth=0)
            x, y = steps["median"].T
            style.draw_curve(ax, x, y, mark, turn, linewidth=0.9)
        across, upward = axis_names(cases[problem].objective_names, 2)
        ax.set(title=style.folded(problem), xlabel=across, ylabel=upward)
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    style.add_legend(figure, {algorithm: marks[algorithm] for algorithm in spec.algorithms})
    return figure


def _steps(points: Floats, corner: Floats, signs: Floats) -> Floats:
    """The corners of the steps through the points, out to the worst edges of the panel."""
    if not len(points):
        return points
    x, y = points[np.argsort(points[:, 0] * signs[0])].T
    return np.column_stack([[*np.repeat(x, 2), corner[0]], [corner[1], *np.repeat(y, 2)]])


def _is_flat(spec: FigureSection, study: Study) -> bool:
    """Whether every problem has two objectives, so that the algorithms can share a panel."""
    return all(case.objectives == 2 for case in study.cases if case.label in spec.problems)


def _fault(spec: FigureSection, study: Study) -> str | None:
    """Why this figure cannot be made of this study, or None if it can."""
    for case in study.cases:
        if case.label in spec.problems and case.objectives == 1:
            return f"an attainment surface needs two objectives or more, and {case.label} has one."
    each = 1 if _is_flat(spec, study) else len(spec.algorithms)
    return style.too_many_panels(len(spec.problems) * each)


ATTAINMENT = Kind(attainment, _fault, subject="attainment surfaces")
