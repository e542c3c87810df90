"""The paper's Figure 1, and the report's figure of our means as ratios to the paper's."""

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from nsls.experiments.config.schema import FigureSection
from nsls.experiments.execution.scores import Scores
from nsls.experiments.figures.style import STYLES, figure_files, journal_style
from nsls.experiments.names import Kind
from nsls.experiments.tables.table import Data, Value
from nsls.plotting import REFERENCE_COLOUR
from nsls.selection.survival import thin

if TYPE_CHECKING:
    import pandas as pd

# The paper gives no coordinates. Like its own, these are chosen to be hard for crowding distance:
# most are close together, and the others are not.
_UNEVEN_POINTS = (0, 4, 8, 11, 15, 19, 22, 26, 30, 34, 48, 51, 68, 71, 87, 100)

LIMIT = 4  # Ratios beyond this and its inverse lie in the margins, so that 25% stays wide.
_MARGIN = 1.25 * LIMIT
_TICKS = {1 / 4: "1/4", 1 / 2: "1/2", 0.75: "0.75", 1: "1", 1.25: "1.25", 2: "2", 4: "4"}
# Each panel's columns of reproduction.csv: our mean and its verdict.
_PANELS = {"As described": ("measured", "verdict"), "As run": ("as_run", "as_run_verdict")}
_LOOKS: dict[str, dict[str, Any]] = {  # By verdict, in the legend's order.
    "agrees": {"marker": "o", "color": "#0072B2", "ms": 3.2, "mew": 0},
    "inconclusive": {"marker": "o", "color": "#555555", "ms": 3.6, "mew": 0.7, "mfc": "none"},
    "close": {"marker": "^", "color": "#E69F00", "ms": 4.4, "mew": 0},
    "differs": {"marker": "x", "color": "#C43C00", "ms": 3.8, "mew": 1},
}
_LEFT, _WIDTH, _GAP, _BOTTOM, _TOP = 0.9, 3.4, 0.2, 0.45, 0.55  # In inches.
_PER_MEAN, _PADDING = 0.011, 0.2  # The height of an algorithm's row, in inches.


def _selection(scores: Scores, spec: FigureSection) -> tuple[Figure, Data, str]:
    """Half of some uneven points on a line, as the two selections pick them."""
    place = np.array(_UNEVEN_POINTS) / 100
    F = np.column_stack([place, 1 - place])
    figure = Figure((7, 2.2), layout="constrained")
    ax = figure.add_subplot()
    rows: list[list[Value]] = [["all", None, *point] for point in F.tolist()]
    for height, colour in ((0, REFERENCE_COLOUR), (1, REFERENCE_COLOUR), (2, "#444444")):
        ax.plot([0, 1], [height, height], color=REFERENCE_COLOUR, linewidth=0.8)
        ax.plot(place, [height] * len(place), "o", color=colour, markersize=3)
    for height, method, owner in ((1, "farthest", "NSLS"), (0, "crowding", "NSLS-C")):
        colour, marker = STYLES[owner]
        for order, point in enumerate(thin(F, len(F) // 2, method), 1):
            ax.plot(place[point], height, marker, color=colour, markersize=6)
            at = place[point], height
            ax.annotate(str(order), at, (0, -13), textcoords="offset points", ha="center")
            rows.append([method, order, *F[point].tolist()])
    ax.set_yticks([2, 1, 0], ["(a) all points", "(b) farthest candidate", "(c) crowding distance"])
    ax.set(xlabel="$f_1$, on the front $f_2 = 1 - f_1$", ylim=(-0.7, 2.3))
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0)
    caption = (
        "The numbers give the order of picking. The paper gives no coordinates, so these are ours, "
        "chosen like its own to be hard for crowding distance."
    )
    return figure, Data(["method", "order", "f1", "f2"], rows), caption


SELECTION = Kind(_selection, needs_runs=False)


def ratio_figure(means: "pd.DataFrame") -> tuple[dict[str, bytes], str] | None:
    """reproduction.png and .pdf, with their caption, from the rows of reproduction.csv.

    None if no mean has been measured.
    """
    repeated = means["repeats"] != ""
    if means.loc[~repeated, ["measured", "as_run"]].isna().all(axis=None):
        return None
    with journal_style():
        files = figure_files(draw_ratios(means[~repeated]), "reproduction")
    caption = (
        "Our mean over the paper's, for each mean that it prints, in its order from the top. "
        "Left of 1, ours is better. The band is 25% either way, and ratios beyond "
        f"1/{LIMIT} and {LIMIT} lie outside the dotted lines, not to scale."
    )
    if repeated.any():
        caption += " A mean that the paper prints twice is drawn once."
    if ((means["published"] == 0) & (means["measured"] == 0)).any():
        caption += " Where both means are 0, the ratio counts as 1."
    if means["as_run"].notna().any():
        caption += " As run, the crowding of NSLS-C, NSGA-II and MODEA is our inference."
    return files, caption


def draw_ratios(means: "pd.DataFrame") -> Figure:
    """A panel for each reading that has been measured, and in it a row for each algorithm."""
    panels = {title: pair for title, pair in _PANELS.items() if means[pair[0]].notna().any()}
    means = means.dropna(how="all", subset=["measured", "as_run"])
    depths = np.zeros(len(means))  # Of each mean, in inches from the top.
    edges, names = [0.0], []  # Of the algorithms' rows.
    for name in dict.fromkeys([*STYLES, *means["algorithm"]]):
        own = (means["algorithm"] == name).to_numpy()
        if count := int(own.sum()):
            depths[own] = edges[-1] + _PADDING / 2 + _PER_MEAN * (np.arange(count) + 0.5)
            edges.append(edges[-1] + _PADDING + _PER_MEAN * count)
            names.append(name)
    inches = np.array([_LEFT + (_WIDTH + _GAP) * len(panels), _BOTTOM + edges[-1] + _TOP])
    figure = Figure(tuple(inches))
    for i, (title, (column, judged)) in enumerate(panels.items()):
        corner = np.array([_LEFT + i * (_WIDTH + _GAP), _BOTTOM]) / inches
        ax = figure.add_axes((*corner, *(np.array([_WIDTH, edges[-1]]) / inches)))
        _background(ax, edges, names if i == 0 else [])
        ratios = (means[column] / means["published"]).mask(means[column] == means["published"], 1)
        ratios = np.select([ratios > LIMIT, ratios < 1 / LIMIT], [_MARGIN, 1 / _MARGIN], ratios)
        for verdict, look in _LOOKS.items():
            own = (means[judged] == verdict).to_numpy()
            ax.plot(ratios[own], depths[own], ls="none", label=verdict, **look)
        ax.set(title=title, xlabel="our mean / the paper's")
    handles, labels = ax.get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="upper center", ncols=len(labels), handlelength=0.6, markerscale=1.3
    )
    return figure


def _background(ax: Any, edges: list[float], names: list[str]) -> None:
    end = 1.2 * _MARGIN
    ax.set(xscale="log", xlim=(1 / end, end), ylim=(edges[-1], 0))
    ax.minorticks_off()
    ax.set_xticks(list(_TICKS), list(_TICKS.values()))
    middles = [(top + bottom) / 2 for top, bottom in pairwise(edges)]
    ax.set_yticks(middles if names else [], names)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.axvspan(0.75, 1.25, color="#e8e8e8", linewidth=0)
    ax.axvline(1, color="#888888", linewidth=0.6)
    ax.vlines([1 / LIMIT, LIMIT], 0, edges[-1], color="#888888", linewidth=0.6, linestyle=":")
    ax.hlines(edges[:-1], 1 / end, end, color="#cccccc", linewidth=0.5)
