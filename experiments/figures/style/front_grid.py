"""A panel for each set of points, in which the panels of one problem share their axes.

The margins are fixed, since measuring them takes longer than drawing.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nsls.base.arrays import Floats
from nsls.experiments.execution.scores import Scores
from nsls.experiments.figures.style.layout import LETTER, LINE, folded
from nsls.experiments.figures.style.marks import styles
from nsls.experiments.formats.table import columns_for
from nsls.plotting import draw_front, extent, projection

MARKER_GAP = 0.05  # Of the axes: a little more than a marker's width.
_FOOT = 0.2  # Inches, for the line that says a study was not run at full size.

Panel = tuple[str, str | None]  # A problem and an algorithm, or None for its reference front.


def front_grid(
    scores: Scores, points: Mapping[tuple[str, str], Floats], truth: bool = False
) -> Figure:
    """`points` are by problem and algorithm. `truth` adds a row of the reference fronts."""
    problems = list(dict.fromkeys(problem for problem, _ in points))
    algorithms = list(dict.fromkeys(algorithm for _, algorithm in points))
    cases = {case.label: case for case in scores.study.cases if case.label in problems}
    rows, style = _rows(problems, algorithms, truth), styles(scores.study)
    references = {problem: scores.reference(problem) for problem in problems}
    limits = {p: extent(references[p], *(points[p, a] for a in algorithms)) for p in problems}

    most, columns = max(case.objectives for case in cases.values()), max(map(len, rows))
    width = 1.95 if most == 2 else max(2.3, 0.46 * most)
    width, height = (max(width, 4.0), 3.2) if len(points) + truth == 1 else (width, 1.75)
    height += 0.25 * (most == 3) + max(_slant(case.objective_names) for case in cases.values())
    titles = {panel: folded(_title(scores, *panel), width - 0.35) for row in rows for panel in row}
    head = 0.1 + LINE * max(title.count("\n") + 1 for title in titles.values())
    foot = _FOOT * bool(scores.study.altered)
    inches = np.array([width * columns, (height + head) * len(rows) + foot])
    figure = Figure(tuple(inches))
    for down, row in enumerate(rows):
        for across, (problem, algorithm) in enumerate(row):
            case = cases[problem]
            left, bottom, right = _margins(case.objectives, case.objective_names)
            corner = (across * width + left, inches[1] - (down + 1) * (height + head) + bottom)
            size = (width - left - right, height - bottom)
            ax: Any = figure.add_axes(
                (*(corner / inches), *(size / inches)), projection=projection(case.objectives)
            )
            shown = points[problem, algorithm] if algorithm else references[problem][:0]
            behind = references[problem] if algorithm is None or not truth else None
            colour, marker = style[algorithm or algorithms[0]]
            names = case.objective_names
            draw_front(ax, shown, behind, colour, marker, names, limits[problem], MARKER_GAP)
            if case.objectives == 2:
                ax.locator_params(nbins=4)
            if algorithm and not len(shown):
                figure.text(*(corner + np.divide(size, 2)) / inches, "no points", ha="center")
            top = (corner[0] + size[0] / 2 - left / 4, corner[1] + size[1] + 0.04)
            figure.text(*(top / inches), titles[problem, algorithm], ha="center", va="bottom")
    return figure


def objective_columns(
    scores: Scores, problems: Sequence[str], taken: Sequence[str]
) -> dict[str, list[str]]:
    """For a figure's CSV file, by problem."""
    cases = {case.label: case for case in scores.study.cases}
    return {
        p: columns_for(cases[p].objective_names, "f", cases[p].objectives, taken) for p in problems
    }


def _rows(problems: list[str], algorithms: list[str], truth: bool) -> list[list[Panel]]:
    if truth:
        shown = [*algorithms, None]
        return [[(p, a) for p in some] for some in _chunks(problems) for a in shown]
    return [[(p, a) for a in some] for p in problems for some in _chunks(algorithms)]


def _chunks(names: list[str]) -> list[list[str]]:
    """Rows of even length that fit a page."""
    length = len(names) if len(names) <= 5 else math.ceil(len(names) / math.ceil(len(names) / 4))
    return [names[start : start + length] for start in range(0, len(names), length)]


def _title(scores: Scores, problem: str, algorithm: str | None) -> str:
    if algorithm:
        return f"{algorithm} on {problem}"
    source = next(case.reference_source for case in scores.study.cases if case.label == problem)
    return f"{'True' if source in ('generated', 'downloaded') else 'Reference'} front of {problem}"


def _slant(names: Sequence[str] | None) -> float:
    """The further height that long names take below parallel coordinates."""
    longest = max(map(len, names)) if names and len(names) > 3 else 0
    return 0.5 * LETTER * longest if longest > 6 else 0


def _margins(objectives: int, names: Sequence[str] | None) -> tuple[float, float, float]:
    """Left, bottom and right, in inches."""
    if objectives == 2:
        return 0.62, 0.45, 0.12
    if objectives == 3:
        return 0.15, 0.1, 0.0
    return 0.1 + _slant(names), 0.28 + _slant(names), 0.1
