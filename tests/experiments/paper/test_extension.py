"""What the paper adds to its studies' folders: Wilcoxon rows, and figures in both readings."""

import json
from dataclasses import replace

import pandas as pd
import pytest

from nsls import configs, metrics, reference_fronts
from nsls.experiments.config.load import load_studies
from nsls.experiments.config.study import Budget
from nsls.experiments.paper.extension import Paper
from nsls.experiments.pipeline import run_studies

pytestmark = pytest.mark.slow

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


def run_tiny(name, problems, folder):
    """A bundled study with all its seeds, but few members, generations and problems."""
    (study,) = load_studies([name], extension=Paper())
    tables, figures = (
        tuple(spec.model_copy(update={"problems": problems}) for spec in specs)
        for specs in (study.tables, study.figures)
    )
    study = replace(
        study,
        contenders=tuple(replace(c, population={0: 12}) for c in study.contenders),
        cases=tuple(case for case in study.cases if case.label in problems),
        budgets=(Budget(generations=3),),
        tables=tables,
        figures=figures,
    )
    assert run_studies([study], Paper(), folder, 1)
    return folder / name


def test_a_wilcoxon_table_has_the_papers_rows_and_both_readings(tmp_path):
    folder = run_tiny("table-xv", ["UF5"], tmp_path)
    text = (folder / "table.md").read_text()
    assert "| IGD | MOEA/D-DE | paper | 103 | 17 | 0.015 |" in text
    assert text.count("| as described |") == text.count("| as run |") == 3
    assert list(pd.read_csv(folder / "table.csv"))[-3:] == ["paper R+", "paper R-", "paper p"]
    described, as_run = (pd.read_csv(folder / f"summary{s}.csv") for s in ("", ".as-run"))
    assert (described["mean"] != as_run["mean"]).all()


def test_an_algorithm_added_to_a_wilcoxon_table_has_one_row(tmp_path, monkeypatch):
    text = configs.bundled()["table-xv"].read_text().replace(", NSLS]", ", NSLS, NSLS-V]")
    (tmp_path / "table-xv.yaml").write_text(text)
    monkeypatch.setattr(configs, "bundled", lambda: {"table-xv": tmp_path / "table-xv.yaml"})
    monkeypatch.setattr(configs, "is_bundled", lambda path: True)
    text = (run_tiny("table-xv", ["UF5"], tmp_path) / "table.md").read_text()
    assert "| IGD | NSLS-V | as described |" in text
    assert text.count("| paper |") == text.count("| as run |") == 3


def test_convergence_is_recorded_in_both_readings(tmp_path):
    folder = run_tiny("figure-4", ["LZ07_F7"], tmp_path)
    progress = pd.read_csv(folder / "progress.csv").query("generations == 3")
    last = progress.pivot(index="algorithm", columns="reading", values="median")
    for reading, file in (("as described", "runs.csv"), ("as run", "runs.as-run.csv")):
        medians = pd.read_csv(folder / file).groupby("algorithm")["IGD"].median()
        assert last[reading].to_dict() == pytest.approx(medians.to_dict())
    same = last["as described"] == last["as run"]
    assert (same["NSLS"], same["MOEA/D-DE"]) == (True, False)


def test_a_figure_of_fronts_is_also_judged_at_the_baselines_evaluations(tmp_path):
    folder = run_tiny("figure-3", ["UF7"], tmp_path)
    best = pd.read_csv(folder / "best-fronts.csv").set_index(["reading", "algorithm"]).sort_index()
    assert set(best.loc["at equal evaluations", "evaluations"]) == {12 * 4}
    assert best.loc[("as described", "NSLS"), "evaluations"] == 12 + 3 * 12 * 60
    for reading, file in (("as described", "figure.csv"), ("as run", "figure.as-run.csv")):
        for name, drawn in pd.read_csv(folder / file).groupby("algorithm"):
            spread = metrics.spread(drawn[["f1", "f2"]], reference_fronts.load("UF7"))
            assert best.loc[(reading, name), "spread"] == pytest.approx(spread, nan_ok=True)


def test_retired_studies_keep_their_names():
    retired = [path.stem for path in configs.FOLDER.glob("causes/*.yaml")]
    assert len(load_studies(retired, extension=Paper())) == 7
    assert not set(retired) & set(configs.groups()["all"])
