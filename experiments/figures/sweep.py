"""A metric against a swept setting."""

from collections import defaultdict

import numpy as np
from matplotlib.figure import Figure

from nsls.experiments.config.schema import FigureSection
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Scores
from nsls.experiments.figures import style
from nsls.experiments.names import Kind
from nsls.experiments.tables.table import Data, Value
from nsls.plotting import literal

_SYMBOLS = {"mu": r"$\mu$", "sigma": r"$\sigma$"}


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
            samples = [(value, scores.final(label, problem)) for value, label in sorted(points)]
            curve = [
                [x, *(s.statistic(metric, what) for what in ("mean", "std", "best", "worst"))]
                for x, s in samples
            ]
            x, mean, _, best, worst = np.array(curve).T
            colour, marker = named[name]
            ax.fill_between(x, best, worst, color=colour, alpha=0.2, linewidth=0)
            ax.plot(x, mean, color=colour, marker=marker, ms=4, linestyle=style.dashes(named[name]))
            drawn += [best, worst]
            rows += [[problem, name, settings[name], *point] for point in curve]
        symbols = (_SYMBOLS.get(s) or literal(s) for s in dict.fromkeys(settings.values()))
        ax.set(title=style.folded(problem), xlabel=", ".join(symbols), ylabel=f"mean {metric}")
        if style.spans_decades(np.concatenate(drawn)):
            style.log_axis(ax.yaxis)
    style.add_legend(figure, named)
    header = ["problem", "algorithm", "setting", "value", "mean", "std", "best", "worst"]
    return figure, Data(header, rows), "The mean over the seeds, with their range shaded."


def _fault(spec: FigureSection, study: Study) -> str | None:
    """Why this figure cannot be made of this study, or None if it can."""
    if not any(c.swept for c in study.contenders if c.label in spec.algorithms):
        return "a sweep figure needs an algorithm with `sweep: {setting: [values]}`."
    return style.too_many_panels(len(spec.problems))


SWEEP = Kind(sweep, _fault, subject="{metric} against a setting")
