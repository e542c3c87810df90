"""Curves: a metric and the targets reached against the budget, and a metric against a setting."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from nsls.base.arrays import Floats
from nsls.experiments.config.schema import FigureSection
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Scores
from nsls.experiments.figures import style
from nsls.experiments.names import METRICS, Kind
from nsls.experiments.tables.table import Data, Value
from nsls.plotting import literal

_MAX_GRID = 100
_MAX_STEP = 1.25  # The greatest ratio of evaluations that a line may span.
_TARGETS = np.logspace(0, -3, 31)
_SHADE = {"alpha": 0.2, "linewidth": 0}
_COLUMN = {"generations": 0, "evaluations": 1}  # Of a history. Its last has the metric.
_STATISTICS = ("mean", "std", "best", "worst")  # Of a sweep.
_SYMBOLS = {"mu": r"$\mu$", "sigma": r"$\sigma$"}


def convergence(scores: Scores, spec: FigureSection) -> tuple[Figure, Data, str]:
    """Draw a metric against the generations or evaluations spent."""
    metric, marks = spec.metrics[0], style.styles(scores.study)
    unit = spec.x or scores.study.budgets[-1].unit
    algorithms, remark = _with_history(spec, scores.study)
    figure, axes = style.panels(len(spec.problems))
    rows: list[list[Value]] = []
    for ax, problem in zip(axes, spec.problems, strict=True):
        medians, grids = [], []
        for turn, algorithm in enumerate(algorithms):
            histories = scores.histories(algorithm, problem, metric)
            spent = [history[:, _COLUMN[unit]] for history in histories]
            grid = _grid(spent)
            values = np.array([_latest(h[:, _COLUMN[unit]], h[:, 2], grid) for h in histories])
            low, median, high = quartiles = _quartiles(values)
            if unit == "evaluations":
                # Leave out where the grid only repeats the values at its previous point.
                records = np.searchsorted(np.sort(np.concatenate(spent)), grid, side="right")
                new = np.diff(records, prepend=0) > 0
                _draw_measured(ax, grid[new], quartiles[:, new], marks[algorithm], turn)
            else:
                ax.fill_between(grid, low, high, color=marks[algorithm][0], **_SHADE)
                style.draw_curve(ax, grid, median, marks[algorithm], turn)
            medians.append(median)
            grids.append(grid)
            for x, ys in zip(grid, quartiles.T.tolist(), strict=True):
                rows.append([problem, algorithm, int(x), *ys])
        ax.set(title=style.folded(problem), xlabel=unit, ylabel=metric)
        if style.spans_decades(np.concatenate(medians)):
            style.log_axis(ax.yaxis)
        if unit == "evaluations":
            if style.spans_decades(np.concatenate(grids)):
                style.log_axis(ax.xaxis)
            ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    style.add_legend(figure, {algorithm: marks[algorithm] for algorithm in algorithms})
    header = ["problem", "algorithm", unit, "lower_quartile", "median", "upper_quartile"]
    caption = "The median over the seeds, with the quartiles shaded."
    if unit == "evaluations":
        caption += (
            " Runs are measured only at the end of a generation. Where the next measurement takes "
            f"over {_MAX_STEP - 1:.0%} more evaluations, no line leads to it."
        )
    return figure, Data(header, rows), caption + remark


def _grid(spent: list[Floats]) -> Floats:
    """Where the runs were recorded, from the point at which all have begun."""
    start = max(own[0] for own in spent)
    grid = np.unique(np.concatenate(spent))
    grid = grid[grid >= start]
    if len(grid) > _MAX_GRID:
        grid = np.unique(np.geomspace(max(start, 1), grid[-1], _MAX_GRID).round())
    return grid


def _quartiles(values: Floats) -> Floats:
    """Of each column: the mean of the two nearest runs, which copes with infinity."""
    places = np.array([0.25, 0.5, 0.75]) * (len(values) - 1)
    ordered = np.sort(values, axis=0)
    middle = (ordered[np.floor(places).astype(int)] + ordered[np.ceil(places).astype(int)]) / 2
    return np.where(np.isnan(ordered[-1]), np.nan, middle)


def _draw_measured(ax: Any, x: Floats, quartiles: Floats, mark: style.Style, turn: int) -> None:
    """A generation can cost thousands of evaluations, and a line across it would be made up."""
    colour, marker = mark
    low, median, high = quartiles
    parts = np.split(np.arange(len(x)), np.flatnonzero(x[1:] > _MAX_STEP * x[:-1]) + 1)
    for part in parts:
        if len(part) > 1:
            ax.fill_between(x[part], low[part], high[part], color=colour, **_SHADE)
            style.draw_curve(ax, x[part], median[part], mark, turn)
    first = [part[0] for part in parts]
    ax.vlines(x[first], low[first], high[first], color=colour, alpha=0.3, linewidth=2)
    ax.plot(x[first], median[first], color=colour, marker=marker, markersize=4, linestyle="none")


def _convergence_fault(spec: FigureSection, study: Study) -> str | None:
    """Why this figure cannot be made of this study, or None if it can."""
    if METRICS[spec.metrics[0]].takes == "variables":
        return f"a history keeps objectives only, so {spec.metrics[0]} cannot be followed."
    return _history_fault(spec, study) or style.too_many_panels(len(spec.problems))


CONVERGENCE = Kind(
    convergence, _convergence_fault, needs_history=True, subject="convergence of {metric}"
)


def targets(scores: Scores, spec: FigureSection) -> tuple[Figure, Data, str]:
    """Draw the share of (problem, seed, target) triples reached, as COCO plots it."""
    metric, marks = spec.metrics[0], style.styles(scores.study)
    algorithms, remark = _with_history(spec, scores.study)
    figure, (ax,) = style.panels(1)
    rows: list[list[Value]] = []
    for turn, algorithm in enumerate(algorithms):
        runs = [
            h for problem in spec.problems for h in scores.histories(algorithm, problem, metric)
        ]
        first, last = min(run[0, 1] for run in runs), max(run[-1, 1] for run in runs)
        grid = np.unique(np.geomspace(first, last, _MAX_GRID).round())
        best = np.array([_latest(run[:, 1], np.fmin.accumulate(run[:, 2]), grid) for run in runs])
        share = (best[..., None] <= _TARGETS).mean(axis=(0, 2))
        style.draw_curve(ax, grid, share, marks[algorithm], turn)
        rows += [[algorithm, int(x), y] for x, y in zip(grid, share.tolist(), strict=True)]
    ax.set(
        xscale="log", xlabel="evaluations", ylabel=f"share of {metric} targets reached", ylim=(0, 1)
    )
    ax.grid(color="#e4e4e4", linewidth=0.5)
    style.add_legend(figure, {algorithm: marks[algorithm] for algorithm in algorithms})
    caption = f"Each run has {len(_TARGETS)} targets for {metric}, from 1 to 0.001, even in log."
    return figure, Data(["algorithm", "evaluations", "share"], rows), caption + remark


def _targets_fault(spec: FigureSection, study: Study) -> str | None:
    """Why this figure cannot be made of this study, or None if it can."""
    if METRICS[spec.metrics[0]].takes != "reference":
        return "targets are distances, so they need a metric such as IGD."
    return _history_fault(spec, study)


TARGETS_REACHED = Kind(
    targets, _targets_fault, needs_history=True, subject="{metric} targets reached"
)


def _latest(spent: Floats, values: Floats, grid: Floats) -> Floats:
    """A run's latest recorded value at each point of the grid, and NaN before its first."""
    latest = np.searchsorted(spent, grid, side="right") - 1
    return np.where(latest >= 0, values[latest], np.nan)


def _with_history(spec: FigureSection, study: Study) -> tuple[list[str], str]:
    """The algorithms that have a history, and what the caption must say of the others."""
    imported = [c.label for c in study.contenders if c.imported and c.label in spec.algorithms]
    remark = f" Imported results have no history: {', '.join(imported)}." if imported else ""
    return [label for label in spec.algorithms if label not in imported], remark


def _history_fault(spec: FigureSection, study: Study) -> str | None:
    """Why no run of the figure has a history, or None if some have."""
    if not _with_history(spec, study)[0]:
        return f"imported results have no history, so {spec.kind} needs an algorithm that we run."
    return None


def sweep(scores: Scores, spec: FigureSection) -> tuple[Figure, Data, str]:
    """Draw the mean of a metric against a swept setting."""
    metric, marks = spec.metrics[0], style.styles(scores.study)
    series, named, settings = defaultdict(list), dict[str, style.Style](), {}
    for contender in scores.study.contenders:
        if contender.swept and contender.label in spec.algorithms:
            name, setting, value = contender.swept
            settings[name] = setting
            series[name].append((value, contender.label))
            named.setdefault(name, style.STYLES.get(name) or marks[contender.label])
    figure, axes = style.panels(len(spec.problems))
    rows: list[list[Value]] = []
    for ax, problem in zip(axes, spec.problems, strict=True):
        drawn = []
        for name, points in series.items():
            curve = []
            for value, label in sorted(points):
                sample = scores.final(label, problem)
                curve.append([value, *(sample.statistic(metric, what) for what in _STATISTICS)])
            x, mean, _, best, worst = np.array(curve).T
            ax.fill_between(x, best, worst, color=named[name][0], **_SHADE)
            ax.plot(x, mean, markersize=4, **style.pen(named[name]))
            drawn += [best, worst]
            rows += [[problem, name, settings[name], *point] for point in curve]
        symbols = (_SYMBOLS.get(s) or literal(s) for s in dict.fromkeys(settings.values()))
        ax.set(title=style.folded(problem), xlabel=", ".join(symbols), ylabel=f"mean {metric}")
        if style.spans_decades(np.concatenate(drawn)):
            style.log_axis(ax.yaxis)
    style.add_legend(figure, named)
    header = ["problem", "algorithm", "setting", "value", *_STATISTICS]
    return figure, Data(header, rows), "The mean over the seeds, with their range shaded."


def _sweep_fault(spec: FigureSection, study: Study) -> str | None:
    """Why this figure cannot be made of this study, or None if it can."""
    if not any(c.swept for c in study.contenders if c.label in spec.algorithms):
        return "a sweep figure needs an algorithm with `sweep: {setting: [values]}`."
    return style.too_many_panels(len(spec.problems))


SWEEP = Kind(sweep, _sweep_fault, subject="{metric} against a setting")
