"""Box plots of a metric over the runs."""

from typing import Any

import numpy as np
from matplotlib.cbook import boxplot_stats
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from nsls.base.arrays import Floats
from nsls.experiments.config.schema import FigureSection
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Scores
from nsls.experiments.figures import style
from nsls.experiments.names import Kind
from nsls.experiments.tables.table import Data, Row, counted

_PARTS = {
    "lower_whisker": "whislo",
    "lower_quartile": "q1",
    "median": "med",
    "upper_quartile": "q3",
    "upper_whisker": "whishi",
}


def box(scores: Scores, spec: FigureSection) -> tuple[Figure, Data, str]:
    """Draw box plots of a metric over the runs."""
    metric, marks = spec.metrics[0], style.styles(scores.study)
    labels = [style.folded(algorithm, 1.9) for algorithm in spec.algorithms]
    heights = np.array([0.07 + style.LINE * (label.count("\n") + 1) for label in labels])  # Inches.
    places, depth = heights.cumsum() - heights / 2, float(heights.sum())
    figure, axes = style.panels(len(spec.problems), size=(2.2, 0.65 + depth))
    if len(axes) == 1:
        figure.set_figheight(1.1 + depth)
    rows, left_out = list[Row](), 0
    for ax, problem in zip(axes, spec.problems, strict=True):
        drawn = []
        for place, algorithm in zip(places, spec.algorithms, strict=True):
            values = scores.final(algorithm, problem).values[metric]
            finite = values[np.isfinite(values)]
            left_out += len(values) - len(finite)
            drawn.append(finite)
            parts = _draw_box(ax, place, finite, marks[algorithm])
            rows.append({"problem": problem, "algorithm": algorithm, "runs": len(finite), **parts})
        first = ax.get_subplotspec().is_first_col()
        ax.set_yticks(places if first else [], labels if first else [])
        ax.set(title=style.folded(problem, 1.5), xlabel=metric, ylim=(depth + 0.03, -0.03))
        if style.spans_decades(np.concatenate(drawn)):
            ax.set_xscale("log")
            ax.xaxis.set_minor_formatter(NullFormatter())
        else:
            ax.locator_params(axis="x", nbins=3)
    figure.set_figwidth(figure.get_figwidth() + 0.05 * min(28, max(map(len, spec.algorithms))))
    caption = (
        f"{metric} over the runs. The box spans the quartiles, and the marker is the median. "
        "The whiskers reach the last run within 1.5 boxes, and runs beyond are dots."
    )
    if left_out:
        caption += f" Not drawn, for want of a finite score: {counted(left_out, 'run')}."
    return figure, Data.of(rows, ["problem", "algorithm", "runs", *_PARTS]), caption


def _draw_box(ax: Any, place: float, values: Floats, mark: style.Style) -> Row:
    if not len(values):
        return {}
    colour, marker = mark
    (found,) = boxplot_stats(values)
    low, q1, median, q3, high = (float(found[key]) for key in _PARTS.values())
    top, bottom = place - 0.07, place + 0.07
    ax.fill(
        [q1, q3, q3, q1], [top, top, bottom, bottom], fc=to_rgba(colour, 0.2), ec=colour, lw=0.8
    )
    ax.plot([low, q1, np.nan, q3, high], [place] * 5, color=colour, linewidth=0.8)
    ax.plot(median, place, marker, color=colour, markersize=4.5)
    ax.plot(found["fliers"], [place] * len(found["fliers"]), ".", color=colour, markersize=2.5)
    return dict(zip(_PARTS, (low, q1, median, q3, high), strict=True))


def _fault(spec: FigureSection, study: Study) -> str | None:
    """Why this figure cannot be made of this study, or None if it can."""
    return style.too_many_panels(len(spec.problems))


BOX = Kind(box, _fault, subject="box plots of {metric}")
