"""Box plots of a metric over the runs, and Demšar's diagram of mean ranks over the problems."""

import math
from typing import Any

import numpy as np
from matplotlib.cbook import boxplot_stats
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from nsls.base.arrays import Floats
from nsls.base.labels import counted
from nsls.experiments.config.schema import FigureSection
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Scores, mean_losses
from nsls.experiments.figures import style
from nsls.experiments.figures.style import LETTER, LINE
from nsls.experiments.names import Kind
from nsls.experiments.tables.table import Data, Row, shown_p
from nsls.metrics.statistics import ALPHA, critical_difference, friedman, tied_groups

_BOX_PARTS = {
    "lower_whisker": "whislo",
    "lower_quartile": "q1",
    "median": "med",
    "upper_quartile": "q3",
    "upper_whisker": "whishi",
}
_AXIS, _BAR_PITCH, _HEAD = 3.2, 0.085, 0.85  # Of the diagram, in inches, as all its heights are.


def box(scores: Scores, spec: FigureSection) -> tuple[Figure, Data, str]:
    """Draw box plots of a metric over the runs."""
    metric, marks = spec.metrics[0], style.styles(scores.study)
    labels = [style.folded(algorithm, 1.9) for algorithm in spec.algorithms]
    heights = np.array([0.07 + LINE * (label.count("\n") + 1) for label in labels])  # Inches.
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
    return figure, Data.of(rows, ["problem", "algorithm", "runs", *_BOX_PARTS]), caption


def _draw_box(ax: Any, place: float, values: Floats, mark: style.Style) -> Row:
    if not len(values):
        return {}
    colour, marker = mark
    (found,) = boxplot_stats(values)
    low, q1, median, q3, high = (float(found[key]) for key in _BOX_PARTS.values())
    top, bottom = place - 0.07, place + 0.07
    ax.fill(
        [q1, q3, q3, q1], [top, top, bottom, bottom], fc=to_rgba(colour, 0.2), ec=colour, lw=0.8
    )
    ax.plot([low, q1, np.nan, q3, high], [place] * 5, color=colour, linewidth=0.8)
    ax.plot(median, place, marker, color=colour, markersize=4.5)
    ax.plot(found["fliers"], [place] * len(found["fliers"]), ".", color=colour, markersize=2.5)
    return dict(zip(_BOX_PARTS, (low, q1, median, q3, high), strict=True))


def _box_fault(spec: FigureSection, study: Study) -> str | None:
    """Why this figure cannot be made of this study, or None if it can."""
    return style.too_many_panels(len(spec.problems))


BOX = Kind(box, _box_fault, subject="box plots of {metric}")


def diagram(scores: Scores, spec: FigureSection) -> tuple[Figure, Data, str]:
    """Draw the mean ranks, with a bar over those that Nemenyi's test cannot tell apart."""
    metric, algorithms = spec.metrics[0], spec.algorithms
    means = mean_losses(scores, scores.study.budgets[-1], metric, algorithms, spec.problems)
    header = ["algorithm", "mean_rank", "groups", "critical_difference", "friedman_p", "problems"]
    if not len(means):
        reason = f"No problem has a mean {metric} for every algorithm, so there are no ranks."
        figure = Figure((5, 0.6))
        figure.text(0.5, 0.5, reason, ha="center")
        return figure, Data(header, []), reason
    ranks, p = friedman(means)
    difference = critical_difference(len(algorithms), len(means))
    groups = tied_groups(ranks, difference)
    marks = style.styles(scores.study)
    rows, entries = [], []
    for i in np.argsort(ranks, kind="stable").tolist():
        name, rank = algorithms[i], float(ranks[i])
        own_groups = " ".join(str(n) for n, group in enumerate(groups, 1) if i in group)
        rows.append((name, rank, own_groups, difference, p, len(means)))
        entries.append((rank, name, marks[name]))
    bars = [(float(ranks[group[0]]), float(ranks[group[-1]])) for group in groups]
    over = f"{metric} over {counted(len(means), 'problem')}"
    result = f"p = {shown_p(p)}".replace("= <", "< ")
    title = f"Mean rank by {over}" + ("" if math.isnan(p) else f". Friedman {result}")
    caption = (
        f"Mean rank by {over}, where 1 is best. A bar joins algorithms that Nemenyi's test at "
        f"{ALPHA} cannot tell apart: their ranks differ by less than CD = {difference:.2f}. "
    )
    if math.isnan(p):
        caption += "Friedman's test needs three algorithms."
    else:
        caption += f"Friedman's test gives {result}"
        caption += "." if p < ALPHA else ", so the ranks show no difference, whatever the bars."
    return _draw_diagram(entries, bars, difference, title), Data(header, rows), caption


def _draw_diagram(
    entries: list[tuple[float, str, style.Style]],
    bars: list[tuple[float, float]],
    difference: float,
    title: str,
) -> Figure:
    count, half = len(entries), math.ceil(len(entries) / 2)
    labels = [style.folded(f"{name} ({rank:.2f})", 2.4) for rank, name, _ in entries]
    side = 0.45 + 1.1 * LETTER * max(len(line) for label in labels for line in label.split("\n"))
    pitch = 0.06 + LINE * max(label.count("\n") + 1 for label in labels)
    first = 0.2 + _BAR_PITCH * len(bars) + pitch / 2
    depth = first + pitch * (half - 0.5) + 0.25
    per_inch = (count - 1) / _AXIS  # Ranks.
    figure = Figure((_AXIS + 2 * side, _HEAD + depth))
    ax: Any = figure.add_axes((0, 0, 1, depth / (_HEAD + depth)))
    ax.set(xlim=(1 - side * per_inch, count + side * per_inch), ylim=(depth, 0), yticks=[])
    ax.set_xticks(range(1, count + 1, math.ceil(count / 16)))
    ax.xaxis.tick_top()
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["top"].set(visible=True, bounds=(1, count))
    for i, ((rank, _, (colour, marker)), label) in enumerate(zip(entries, labels, strict=True)):
        if i < half:  # The better half is named on the left.
            edge, way, line, align = 1, -1, i, "right"
        else:
            edge, way, line, align = count, 1, count - 1 - i, "left"
        x, y = edge + way * 0.15 * per_inch, first + pitch * line
        ax.plot(
            [rank, rank, x], [0, y, y], color=colour, lw=0.9, marker=marker, ms=5, markevery=[2]
        )
        ax.text(x + way * 0.1 * per_inch, y, label, ha=align, va="center")
    for i, (low, high) in enumerate(bars):
        ends = [low - 0.03 * per_inch, high + 0.03 * per_inch]
        y = 0.12 + _BAR_PITCH * i
        ax.plot(ends, [y, y], color="black", linewidth=2.6, solid_capstyle="butt")
    fits = difference <= count - 1
    if fits:
        ax.plot([1, 1 + difference], [-0.33] * 2, "|-", color="black", lw=0.9, clip_on=False)
    ax.text(1, -0.41, f"CD = {difference:.2f}" + ("" if fits else ", longer than the axis"))
    ax.text((1 + count) / 2, -0.66, title, ha="center")
    return figure


def _diagram_fault(spec: FigureSection, study: Study) -> str | None:
    """Why this figure cannot be made of this study, or None if it can."""
    if len(spec.algorithms) < 2:
        return "a critical-difference diagram needs two algorithms or more."
    return None


CRITICAL_DIFFERENCE = Kind(diagram, _diagram_fault, subject="critical differences in {metric}")
