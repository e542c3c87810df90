"""Fronts in objective space: each algorithm's best run, and its median attainment surface.

That surface bounds the goals that half of the runs reach. In a grid, a problem's panels share axes.
"""

import math
from collections.abc import Iterable, Mapping
from itertools import product

import moocore
import numpy as np
from matplotlib.figure import Figure

from nsls.base.arrays import Floats
from nsls.base.labels import counted
from nsls.experiments.config.schema import FigureSection
from nsls.experiments.config.study import Case, Study
from nsls.experiments.execution.scores import Scores
from nsls.experiments.figures import front_panels, style
from nsls.experiments.figures.front_panels import INSET, MAGNIFICATION, Frame, Sheet, ticks, widest
from nsls.experiments.figures.style import LETTER, LINE
from nsls.experiments.names import Kind
from nsls.experiments.tables.table import Data, Value, columns_for, shown
from nsls.plotting import REFERENCE_COLOUR, axis_names, draw_front, extent

_LINES = 100  # They sample a surface of four objectives or more.
_MAX_SHADED = 3  # More bands than this hide each other.

Panel = tuple[str, str | None]  # A problem and an algorithm, or None for its reference front.
Surfaces = dict[str, Floats]  # The best, the median and the worst, or the median alone.
Labelled = tuple[str, str, Value, Floats]  # A problem, an algorithm, a seed or surface, and points.


def fronts(scores: Scores, spec: FigureSection) -> tuple[Figure, Data, str]:
    """Draw every point of each algorithm's best run on each problem."""
    metric = spec.metrics[0]
    cases = _cases(scores.study, spec.problems)
    points, remarks, labelled = {}, {}, list[Labelled]()
    for problem, algorithm in product(spec.problems, spec.algorithms):
        sample = scores.final(algorithm, problem)
        best = int(np.argsort(sample.losses(metric), kind="stable")[0])
        points[problem, algorithm] = F = scores.front(sample, best)
        remarks[problem, algorithm] = (
            f"{metric} {shown(sample.values[metric][best])}, {counted(len(F), 'point')}"
        )
        labelled.append((problem, algorithm, sample.seeds[best], F))
    caption = (
        f"Every point of each algorithm's run with the best {metric}. The reference front is grey."
    )
    if _is_crowded(points.values()):
        caption += f" An inset enlarges the small square {MAGNIFICATION} times."
    if any(case.objectives == 3 for case in cases.values()):
        caption += " Where points lie outside the axes, an inset shows the whole front."
    if any(case.objectives > 3 for case in cases.values()):
        caption += " In parallel coordinates each line is a point, and each axis has its own scale."
    return front_grid(scores, points, spec.truth, remarks), _data(cases, "seed", labelled), caption


def _fronts_fault(spec: FigureSection, study: Study) -> str | None:
    """Why this figure cannot be made of this study, or None if it can."""
    each = len(spec.algorithms) + 1 if spec.truth else len(spec.algorithms)
    return style.too_many_panels(len(spec.problems) * each)


FRONTS = Kind(fronts, _fronts_fault, subject="best fronts")


def _cases(study: Study, problems: list[str]) -> dict[str, Case]:
    return {case.label: case for case in study.cases if case.label in problems}


def _data(cases: Mapping[str, Case], column: str, labelled: list[Labelled]) -> Data:
    """For a figure's CSV file, with a row for each point. `column` names the third label."""
    lead = ["problem", "algorithm", column]
    header, rows = [], []
    for problem, algorithm, label, F in labelled:
        case = cases[problem]
        names = lead + columns_for(case.objective_names, "f", case.objectives, lead)
        header += names
        for point in F.tolist():
            rows.append(dict(zip(names, [problem, algorithm, label, *point], strict=True)))
    return Data.of(rows, header)


def front_grid(
    scores: Scores,
    points: Mapping[tuple[str, str], Floats],
    truth: bool = False,
    remarks: Mapping[tuple[str, str], str] | None = None,
) -> Figure:
    """Draw every point of several fronts, each front in a panel of its own.

    Parameters
    ----------
    scores : Scores
    points : mapping
        The fronts, by problem and algorithm.
    truth : bool, optional
        Whether the reference fronts get a row of their own, and do not go behind the points.
    remarks : mapping, optional
        A line under the title of each panel.

    Returns
    -------
    Figure
    """
    problems = list(dict.fromkeys(problem for problem, _ in points))
    algorithms = list(dict.fromkeys(algorithm for _, algorithm in points))
    cases = _cases(scores.study, problems)
    rows = _rows(problems, algorithms, truth)
    marks = style.styles(scores.study)
    points = {pair: F[np.isfinite(F).all(axis=1)] for pair, F in points.items()}
    references = {problem: scores.reference(problem) for problem in problems}
    fronts = {p: [points[p, a] for a in algorithms] for p in problems}
    limits = {p: _limits(references[p], fronts[p]) for p in problems}
    dot_sizes = {p: _dot_size(fronts[p]) for p in problems}
    crowded = {p for p in problems if _is_crowded(fronts[p])}

    # A row of one problem in a plane has its upright axis written once, in front of the row.
    shared = not truth and _is_flat(cases)
    margins = np.max([_margins(cases[p], limits[p]) for p in problems], axis=0)
    indent = margins[0] - 0.1 if shared else 0
    corner = margins[:2] - [indent, 0]
    size = _size(cases, alone=len(points) == 1 and not truth)
    width = corner[0] + size[0] + margins[2]
    titles = {(p, a): style.folded(_title(cases[p], a), size[0]) for row in rows for p, a in row}
    head = 0.12 + LINE * (max(title.count("\n") for title in titles.values()) + 2)
    height = corner[1] + size[1] + head
    sheet = Sheet(indent + width * max(map(len, rows)), height * len(rows))
    for up, row in enumerate(reversed(rows)):
        for across, (problem, algorithm) in enumerate(row):
            case, reference = cases[problem], references[problem]
            frame = Frame(corner + [indent + across * width, up * height], size, limits[problem])  # noqa: RUF005
            F = points[problem, algorithm] if algorithm else reference[:0]
            behind = reference[:0] if truth and algorithm else reference
            colour, marker = marks[algorithm or algorithms[0]]
            pen = colour, dot_sizes[problem]
            names = axis_names(case.objective_names, case.objectives)
            if case.objectives == 2:
                first = across == 0 or not shared
                front_panels.plane(sheet, frame, F, behind, pen, names, first)
                if problem in crowded and algorithm:
                    front_panels.magnify(sheet, frame, F, behind, colour)
            elif case.objectives == 3:
                front_panels.box(sheet, frame, F, behind, pen, names)
            else:
                ax = sheet.axes(frame.corner, size)
                draw_front(ax, F, behind, colour, marker, case.objective_names, frame.limits)
            x, y = frame.corner + size * [0.5, 1]
            sheet.text((x, y + 0.04 + LINE), titles[problem, algorithm], "center", "bottom")
            if algorithm:
                remark = (remarks or {}).get((problem, algorithm), "") if len(F) else "no points"
                sheet.text((x, y + 0.03), remark, "center", "bottom", size="small", color="#444444")
    return sheet.figure


def _is_crowded(fronts: Iterable[Floats]) -> bool:
    """Whether any has two objectives, and so many points that their dots run into a line."""
    return any(F.shape[1] == 2 and _distinct_points(F) > 130 for F in fronts)


def _distinct_points(F: Floats) -> int:
    """How many points can be told apart, at 200 steps along each objective."""
    F = F[np.isfinite(F).all(axis=1)]
    low, high = extent(F)
    return len(set(map(tuple, np.rint(200 * (F - low) / (high - low)).tolist())))


def _limits(reference: Floats, fronts: list[Floats]) -> Floats:
    """In three dimensions, a few far points would squeeze every panel's front into a speck.

    There the axes end a quarter of a range beyond the reference front, or as much further as it
    takes to show a tenth of each panel's points. An inset shows the others.
    """
    objectives = reference.shape[1]
    if objectives == 3 and len(reference) > 1:
        low, high = extent(reference)
        away = [(np.maximum(low - F, F - high) / (high - low)).max(axis=1) for F in fronts]
        most = max([0.25, *(np.quantile(own, 0.1, method="higher") for own in away if len(own))])
        fronts = [F[own <= most] for F, own in zip(fronts, away, strict=True)]
    limits = extent(reference, *fronts)
    if objectives == 2:
        return limits + np.outer([-0.04, 0.04], np.ptp(limits, axis=0))
    return limits


def _size(cases: Mapping[str, Case], alone: bool) -> Floats:
    """Of the part within the axes, in inches. A panel that stands alone is larger."""
    most = max(case.objectives for case in cases.values())
    size = {2: (2.05, 1.85), 3: (2.3, 2.4)}.get(most, (max(2.1, 0.46 * most), 1.6))
    return np.maximum(size, (3.2, 2.8) if alone else 0)


def _dot_size(fronts: list[Floats]) -> float:
    """In points. The more there are, the smaller, so that the gaps between them show."""
    count = max(1, *map(_distinct_points, fronts))
    return float(np.clip((20 if fronts[0].shape[1] == 2 else 46) / math.sqrt(count), 1.3, 2.6))


def _rows(problems: list[str], algorithms: list[str], truth: bool) -> list[list[Panel]]:
    if truth:
        return [[(p, a) for p in some] for some in _chunks(problems) for a in [*algorithms, None]]
    return [[(p, a) for a in some] for p in problems for some in _chunks(algorithms)]


def _chunks(names: list[str]) -> list[list[str]]:
    """Rows of even length that fit a page."""
    length = len(names) if len(names) <= 5 else math.ceil(len(names) / math.ceil(len(names) / 4))
    return [names[start : start + length] for start in range(0, len(names), length)]


def _title(case: Case, algorithm: str | None) -> str:
    if algorithm:
        return f"{algorithm} on {case.label}"
    known = case.reference_source in ("generated", "downloaded")
    return f"{'True' if known else 'Reference'} front of {case.label}"


def _margins(case: Case, limits: Floats) -> tuple[float, float, float]:
    """Left, bottom and right, in inches."""
    if case.objectives not in (2, 3):
        # Long names slant below parallel coordinates, and so take further room.
        longest = max(map(len, case.objective_names or [""])) if case.objectives > 3 else 0
        slant = 0.5 * LETTER * longest if longest > 6 else 0
        return 0.1 + slant, 0.28 + slant, 0.1
    left = 0.38 + widest(ticks(*limits[:, -1]))
    if case.objectives == 2:
        return left, 0.42, max(0.1, widest(ticks(*limits[:, 0])) / 2)
    return left - 0.08, 0.25, 2.6 * INSET


def attainment(scores: Scores, spec: FigureSection) -> tuple[Figure, Data, str]:
    """Draw the median attainment surface of each algorithm."""
    cases = _cases(scores.study, spec.problems)
    surfaces, labelled = dict[tuple[str, str], Surfaces](), list[Labelled]()
    for problem, algorithm in product(spec.problems, spec.algorithms):
        sample, signs = scores.final(algorithm, problem), cases[problem].signs
        runs = [scores.front(sample, i) * signs for i in range(len(sample.seeds))]
        levels = {"median": math.ceil(len(runs) / 2)}
        if _is_flat(cases):
            levels = {"best": 1, **levels, "worst": len(runs)}
        reference = scores.reference(problem) * signs
        found = {name: surface(runs, level, reference) * signs for name, level in levels.items()}
        surfaces[problem, algorithm] = found
        labelled += [(problem, algorithm, name, points) for name, points in found.items()]
    caption = "The median attainment surface: half of the runs reach each point of it."
    if _is_flat(cases):
        figure = _step_plots(scores, spec, surfaces)
        if len(spec.algorithms) <= _MAX_SHADED:
            caption += " The shade spans from what some run reaches to what all do."
    else:
        medians = {pair: found["median"] for pair, found in surfaces.items()}
        figure = front_grid(scores, medians, spec.truth)
    if any(case.objectives > 3 for case in cases.values()):
        caption += (
            f" Beyond three objectives, each line is one of up to {_LINES} points of the reference "
            "front, moved by an equal share of each objective's range until it meets the surface."
        )
    return figure, _data(cases, "surface", labelled), f"{caption} The reference front is grey."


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
    cases = _cases(scores.study, spec.problems)
    figure, axes = style.panels(len(spec.problems), size=(2.5, 2.3))
    shaded = len(spec.algorithms) <= _MAX_SHADED
    for ax, problem in zip(axes, spec.problems, strict=True):
        reference, signs = scores.reference(problem), cases[problem].signs
        names = ("median", "best", "worst") if shaded else ("median",)
        drawn = [surfaces[problem, a][name] for a in spec.algorithms for name in names]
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


def _is_flat(cases: Mapping[str, Case]) -> bool:
    """Whether every problem has two objectives, so that the algorithms can share a panel."""
    return all(case.objectives == 2 for case in cases.values())


def _attainment_fault(spec: FigureSection, study: Study) -> str | None:
    """Why this figure cannot be made of this study, or None if it can."""
    cases = _cases(study, spec.problems)
    if single := [label for label, case in cases.items() if case.objectives == 1]:
        return f"an attainment surface needs two objectives or more, and {single[0]} has one."
    each = 1 if _is_flat(cases) else len(spec.algorithms)
    return style.too_many_panels(len(spec.problems) * each)


ATTAINMENT = Kind(attainment, _attainment_fault, subject="attainment surfaces")
