"""Every published mean beside ours."""

from collections import Counter
from dataclasses import fields

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsls import configs
from nsls.base.arrays import Floats
from nsls.experiments.figures.style import STYLES, Style, add_legend, figure_files, journal_style
from nsls.experiments.formats.table import Entry, Table, entries
from nsls.experiments.pages.written import Results, Written
from nsls.experiments.paper.published import RULE, VERDICTS, published_means, verdict_of
from nsls.experiments.paper.readings.means import Comparison, Outcome
from nsls.experiments.paper.readings.steps import READINGS

KEY = ["table", "metric", "algorithm", "problem"]
MISSING = "missing"
MEANS = dict(zip(READINGS, ("measured", "as_run"), strict=True))
JUDGED = dict(zip(READINGS, ("verdict", "as_run_verdict"), strict=True))
LEAST_DRAWN = 1e-5  # A few tiny GDPS values would squeeze all the rest, so they go on the edge.


def _tables(results: Results) -> list[Written]:
    """Those with published means."""
    found = (results.full(f"table-{number}") for number in configs.TABLES)
    return [study for study in found if study and "comparison.csv" in study.files]


def reproduction(results: Results) -> pd.DataFrame:
    """A row for each published mean. One that we have not measured has the verdict "missing"."""
    measured = {}
    for study in _tables(results):
        for row in study.frame("comparison").to_dict("records"):
            # Judged afresh, since the first release wrote no "inconclusive" and nothing as run.
            row["verdict"] = verdict_of(row["ratio"], row["z"])
            measured[tuple(row[column] for column in KEY)] = row
    rows = []
    for paper in published_means():
        key = paper.table, paper.metric, paper.algorithm, paper.problem
        blank = {**dict(zip(KEY, key, strict=True)), "published": paper.mean, "note": paper.note}
        rows.append(measured.get(key, blank))
    means = pd.DataFrame(rows, columns=[field.name for field in fields(Comparison)])
    texts = dict.fromkeys(JUDGED.values(), MISSING) | dict.fromkeys(
        ("note", "cause", "evidence"), ""
    )
    return means.astype(dict.fromkeys(texts, object)).fillna(texts)


def outcomes(results: Results) -> list[Outcome]:
    return [
        Outcome(**row)
        for study in _tables(results)
        if "comparison.trials.csv" in study.files
        for row in study.frame("comparison.trials")
        .astype({"evidence": object})
        .fillna({"evidence": "", "note": ""})
        .to_dict("records")
    ]


def headline(means: pd.DataFrame) -> str:
    described, as_run = (Counter(means.get(column, ())) for column in JUDGED.values())
    sentences = [
        f"Of the paper's {len(means)} means, {described['agrees']} agree with ours as described, "
        f"{described['inconclusive']} are inconclusive, {described['close']} are close and "
        f"{described['differs']} differ."
    ]
    if described[MISSING]:
        sentences.append(f"The other {described[MISSING]} have not been measured at full size.")
    if any(as_run[verdict] for verdict in VERDICTS):
        sentences.append(
            f"As the authors ran it, {as_run['agrees']} agree, {as_run['inconclusive']} are "
            f"inconclusive, {as_run['close']} are close and {as_run['differs']} differ."
        )
    return " ".join(sentences)


def tally(means: pd.DataFrame) -> Table:
    verdicts = [*VERDICTS, *[MISSING] * bool((means["as_run_verdict"] == MISSING).any())]

    def row(name: str, group: pd.DataFrame) -> list[Entry]:
        described, as_run = (Counter(group[column]) for column in JUDGED.values())
        return entries(name, *(f"{described[v]} → {as_run[v]}" for v in verdicts))

    groups = {name: means[means["algorithm"] == name] for name in STYLES}
    blocks = [
        [row(name, group) for name, group in groups.items() if len(group)],
        [row("all", means)],
    ]
    notes = ["The count as described, then as run.", RULE]
    return Table("Published means, by algorithm", ["algorithm", *verdicts], blocks, notes)


def scatter(means: pd.DataFrame) -> tuple[dict[str, bytes], str] | None:
    """The files and caption of the plot of measured against published means."""
    pairs = {
        reading: means[["algorithm", "published", column]].set_index("algorithm").dropna()
        for reading, column in MEANS.items()
    }
    drawn = {reading: found[(found > 0).all(axis=1)] for reading, found in pairs.items()}
    drawn = {reading: found for reading, found in drawn.items() if len(found)}
    if not drawn:
        return None
    values = np.concatenate([found.to_numpy(float) for found in drawn.values()])
    line = np.array([max(values.min() / 2, LEAST_DRAWN), values.max() * 2])
    present = {name: STYLES[name] for name in STYLES if name in pairs[READINGS[0]].index}
    with journal_style():
        figure = Figure((3.4 * len(drawn), 4), layout="constrained")
        axes = figure.subplots(1, len(drawn), sharey=True, squeeze=False)[0]
        for ax, (reading, found) in zip(axes, drawn.items(), strict=True):
            _panel(ax, found, line, present)
            ax.set(title=reading.capitalize(), xlabel="published mean")
        axes[0].set_ylabel("measured mean")
        add_legend(figure, present, line="none")
        files = figure_files(figure, "reproduction")
    caption = "Measured against published means. The band is 25% either way."
    if (values < line[0]).any():
        caption += " Values below 1e-5 are drawn on the edge."
    if sum(map(len, pairs.values())) > len(values):
        caption += " Pairs with a mean of 0 are left out."
    return files, caption


def _panel(ax: Axes, pairs: pd.DataFrame, line: Floats, styles: dict[str, Style]) -> None:
    ax.fill_between(line, 0.75 * line, 1.25 * line, color="#dddddd", linewidth=0)
    ax.plot(line, line, color="#888888", linewidth=0.6)
    for name, (colour, marker) in reversed(styles.items()):
        x, y = pairs[pairs.index == name].clip(lower=line[0]).to_numpy(float).T
        ax.plot(x, y, marker, color=colour, ms=4, fillstyle="none", mew=0.8, clip_on=False)
    ax.set(xscale="log", yscale="log", xlim=line, ylim=line, aspect="equal")
