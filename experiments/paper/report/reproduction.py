"""Every published mean beside ours."""

from dataclasses import asdict, fields

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from nsls.experiments.figures.style import STYLES, add_legend, figure_files, journal_style
from nsls.experiments.formats.table import Table, entries
from nsls.experiments.pages.written import Results
from nsls.experiments.paper.published import RULE, VERDICTS, Comparison, published_means

KEY = ["table", "metric", "algorithm", "problem"]


def reproduction(results: Results) -> pd.DataFrame:
    """A row for each published mean. One that we have not measured has the verdict "missing"."""
    measured = {}
    for table in {paper.table for paper in published_means()}:
        if study := results.full(f"table-{table.lower()}"):
            for row in study.frame("comparison").fillna({"note": ""}).to_dict("records"):
                measured[tuple(row[column] for column in KEY)] = row
    rows = []
    for paper in published_means():
        key = paper.table, paper.metric, paper.algorithm, paper.problem
        blank = Comparison(*key, paper.mean, np.nan, np.nan, np.nan, "missing", paper.note)
        rows.append(measured.get(key) or asdict(blank))
    return pd.DataFrame(rows, columns=[field.name for field in fields(Comparison)])


def headline(means: pd.DataFrame) -> str:
    agree, close, differ, missing = ((means["verdict"] == v).sum() for v in (*VERDICTS, "missing"))
    rest = f" The other {missing} have not been measured at full size." if missing else ""
    counts = f"{agree} agree with ours, {close} are close and {differ} differ"
    return f"Of the paper's {len(means)} means, {counts}.{rest}"


def tally(means: pd.DataFrame) -> Table:
    verdicts = [v for v in (*VERDICTS, "missing") if v in VERDICTS or (means["verdict"] == v).any()]
    rows = [
        entries(name, *((group["verdict"] == verdict).sum() for verdict in verdicts))
        for name in STYLES
        if len(group := means[means["algorithm"] == name])
    ]
    return Table("Published means, by algorithm", ["algorithm", *verdicts], [rows], [RULE])


def scatter(means: pd.DataFrame) -> tuple[dict[str, bytes], str] | None:
    """The files and caption of the plot of measured against published means."""
    measured = means.dropna(subset="measured")
    drawn = measured[(measured[["published", "measured"]] > 0).all(axis=1)]
    if drawn.empty:
        return None
    values = drawn[["published", "measured"]]
    # A few tiny GDPS values would squeeze all the rest, so they go on the edge.
    low, high = max(values.min().min() / 2, 1e-5), values.max().max() * 2
    with journal_style():
        figure = Figure((4.6, 4.8), layout="constrained")
        ax, line = figure.add_subplot(), np.array([low, high])
        ax.fill_between(line, 0.75 * line, 1.25 * line, color="#dddddd", linewidth=0)
        ax.plot(line, line, color="#888888", linewidth=0.6)
        present = {name: STYLES[name] for name in STYLES if name in set(drawn["algorithm"])}
        for name, (colour, marker) in reversed(present.items()):
            x, y = values[drawn["algorithm"] == name].clip(lower=low).to_numpy().T
            ax.plot(
                x,
                y,
                marker,
                color=colour,
                markersize=4,
                fillstyle="none",
                markeredgewidth=0.8,
                clip_on=False,
            )
        ax.set(xscale="log", yscale="log", xlim=line, ylim=line, aspect="equal")
        ax.set(xlabel="published mean", ylabel="measured mean")
        add_legend(figure, present, line="none")
        files = figure_files(figure, "reproduction")
    caption = "Measured against published means. The band is 25% either way."
    if (values < low).any(axis=None):
        caption += " Values below 1e-5 are drawn on the edge."
    if zeros := len(measured) - len(drawn):
        caption += f" {zeros} pairs with a mean of 0 are left out."
    return files, caption
