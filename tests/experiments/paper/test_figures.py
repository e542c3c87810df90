"""The paper's figures in both readings, and the picture of ratios."""

import json

import numpy as np
import pandas as pd
import pytest

from nsls.experiments.config.load import load_studies
from nsls.experiments.paper.extension import Paper
from nsls.experiments.paper.figures import LIMIT, draw_ratios, ratio_figure
from nsls.experiments.pipeline import run_studies

STUDY = """
algorithms: [MOEA/D-DE, NSLS]
problems: [ZDT4]
population: 20
generations: 10
runs: 20
published: [III]
tables: []
figures:
  - {kind: fronts, name: both}
  - {kind: fronts, name: same, algorithms: [NSLS]}
"""


@pytest.mark.slow
def test_a_figure_is_drawn_again_only_where_the_readings_differ(tmp_path):
    (tmp_path / "s.yaml").write_text(STUDY)
    studies = load_studies([str(tmp_path / "s.yaml")], extension=Paper())
    assert run_studies(studies, Paper(), tmp_path, jobs=1)
    folder = tmp_path / "s"
    figures = json.loads((folder / "study.json").read_text())["figures"]
    assert list(figures) == ["both", "both.as-run", "same"]
    assert "changes the runs of MOEA/D-DE." in figures["both.as-run"]["notes"][0]
    assert sorted(p.suffix for p in folder.glob("both.as-run.*")) == [".csv", ".pdf", ".png"]

    described, as_run = (
        pd.read_csv(folder / f"{name}.csv", index_col="algorithm") for name in list(figures)[:2]
    )
    assert described.loc[["NSLS"]].equals(as_run.loc[["NSLS"]])
    assert not described.loc[["MOEA/D-DE"]].equals(as_run.loc[["MOEA/D-DE"]])
    runs = pd.read_csv(folder / "runs.as-run.csv").query("algorithm == 'MOEA/D-DE'")
    assert set(as_run.loc[["MOEA/D-DE"], "seed"]) == {runs.loc[runs["IGD"].idxmin(), "seed"]}


def means():
    rows = [
        ("NSLS", 2.0, 2.2, "agrees", 2.0, "agrees", ""),
        ("NSLS", 2.0, 2.2, "agrees", 2.0, "agrees", "III"),
        ("NSLS", 0.0, 0.0, "agrees", 0.1, "inconclusive", ""),
        ("MODEA", 1.0, 0.01, "differs", 0.8, "close", ""),
        ("NSGA-II", 1.0, np.nan, "missing", np.nan, "missing", ""),
    ]
    names = "algorithm published measured verdict as_run as_run_verdict repeats"
    return pd.DataFrame(rows, columns=names.split())


def test_each_mean_stands_at_its_ratio_under_its_verdict():
    figure = draw_ratios(means())
    described, as_run = (
        {line.get_label(): list(line.get_xdata()) for line in ax.lines} for ax in figure.axes
    )
    assert described["agrees"] == pytest.approx([1.1, 1.1, 1])
    assert as_run["close"] == pytest.approx([0.8])
    low, high = figure.axes[0].get_xlim()
    assert low < described["differs"][0] < 1 / LIMIT < LIMIT < as_run["inconclusive"][0] < high
    assert np.log(1.25 / 0.75) / np.log(high / low) > 0.1
    assert [text.get_text() for text in figure.axes[0].get_yticklabels()] == ["NSLS", "MODEA"]


@pytest.mark.slow
def test_a_mean_printed_twice_is_drawn_once_and_none_makes_no_picture():
    assert ratio_figure(means())[0] == ratio_figure(means().drop(index=1))[0]
    assert ratio_figure(means().tail(1)) is None
