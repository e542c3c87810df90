"""A metric against a swept setting."""

from collections import defaultdict

import numpy as np
from matplotlib.figure import Figure

from nsls.experiments.config.schema import FigureSection
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Scores
from nsls.experiments.figures.style import (
    STYLES,
    Style,
    add_legend,
    dashes,
    folded,
    literal,
    log_axis,
    panels,
    spans_decades,
    styles,
    too_many_panels,
)
from nsls.experiments.names import Kind
from nsls.experiments.tables.table import Data, Value

_SYMBOLS = {"mu": r"$\mu$", "sigma": r"$\sigma$"}


def sweep(scores: Scores, spec: FigureSection) -> tuple[Figure, Data, str]:
    """Draw the mean of a metric against a swept setting."""
    metric, style = spec.metrics[0], styles(scores.study)
    series, named, settings = defaultdict(list), dict[str, Style](), {}
    for contender in scores.study.contenders:
        if contender.swept and contender.label in spec.algorithms:
            name, setting, value = contender.swept
            settings[name] = setting
            series[name].append((value, contender.label))
            named.setdefault(name, STYLES.get(name) or style[contender.label])
    figure, axes = panels(len(spec.problems))
    rows: list[list[Value]] = []
    for ax, problem in zip(axes, spec.problems, strict=True):
        drawn = []
        for name, points in series.items():
            samples = [(value, scores.final(label, problem)) for value, label in sorted(points)]
            curve = [
                [x, *(s.statistic(metric, what) for what in ("mean", "std", "best", "worst"))]
                for x, s in samples
            ]
            x, mean, _, best, worst = np.array(curve).T
            ax.fill_between(x, best, worst, color=named[name][0], alpha=0.2, linewidth=0)
            colour, marker = named[name]
            ax.plot(x, mean, color=colour, marker=marker, ms=4, linestyle=dashes(named[name]))
            drawn += [best, worst]
            rows += [[problem, name, settings[name], *point] for point in curve]
        symbols = (_SYMBOLS.get(s) or literal(s) for s in dict.fromkeys(settings.values()))
        ax.set(title=folded(problem), xlabel=", ".join(symbols), ylabel=f"mean {metric}")
        if spans_decades(np.concatenate(drawn)):
            log_axis(ax.yaxis)
    add_legend(figure, named)
    header = ["problem", "algorithm", "setting", "value", "mean", "std", "best", "worst"]
    return figure, Data(header, rows), "The mean over the seeds, with their range shaded."


def fault(spec: FigureSection, study: Study) -> str | None:
    """Why this figure cannot be made of this study, or None if it can."""
    if not any(c.swept for c in study.contenders if c.label in spec.algorithms):
        return "a sweep figure needs an algorithm with `sweep: {setting: [values]}`."
    return too_many_panels(len(spec.problems))


SWEEP = Kind(sweep, fault, subject="{metric} against a setting")
