"""The report on the paper."""

import shutil

import pandas as pd
import pytest
from support import ROOT, nsls_here

from nsls.experiments.pages.written import read_results
from nsls.experiments.paper.report import causes, claims


def test_a_report_on_partial_results_says_what_is_missing(tmp_path):
    assert nsls_here("run", "table-viii", "--results", tmp_path, "--jobs", 1).exit_code == 0
    (tmp_path / "table-ii").mkdir()
    (tmp_path / "table-ii/study.json").write_text("{")
    assert nsls_here("report", "--results", tmp_path).exit_code == 0
    means = pd.read_csv(tmp_path / "reproduction.csv")
    assert (
        ",".join(means) == "table,metric,algorithm,problem,published,measured,ratio,z,verdict,note"
    )
    measured = means[means["verdict"] != "missing"]
    assert (len(means), len(measured), set(measured["table"])) == (286, 10, {"VIII"})
    assert (measured.query("algorithm == 'NSLS'")["verdict"] == "agrees").all()
    assert measured["note"].dropna().tolist() == [
        "Table IV gives other values for the same setting"
    ]
    for page in ("index.html", "README.md"):
        text = (tmp_path / page).read_text()
        assert "(not run): table-i, table-iii" in text
        assert "(damaged, so run it again): table-ii" in text


@pytest.mark.parametrize(
    ("gains", "verdict"),
    [([1, 2, 3, 4, 5], "holds"), ([-1, -2, -3, -4, -5], "fails"), ([1, -2, 3, -4, 5], "not shown")],
)
def test_a_conclusions_verdict_follows_the_data(tmp_path, gains, verdict):
    shutil.copytree(ROOT / "results/table-viii", tmp_path / "table-viii")
    summary = pd.read_csv(tmp_path / "table-viii/summary.csv")
    summary["mean"] = [10 + gain for gain in gains] + [10] * 5
    summary.to_csv(tmp_path / "table-viii/summary.csv", index=False)
    found = {finding.claim: finding.verdict for finding in claims.findings(read_results(tmp_path))}
    assert found.pop("The Gaussian factor helps") == verdict
    assert set(found.values()) == {"not run"}


@pytest.mark.parametrize(
    ("means", "verdict"), [([1.2, 1.1], "holds"), ([3, 1.1], "partly"), ([3, 2], "fails")]
)
def test_a_setting_matters_little_if_its_means_are_level(tmp_path, means, verdict):
    shutil.copytree(ROOT / "results/figure-13", tmp_path / "figure-13")
    curve = pd.read_csv(tmp_path / "figure-13/figure.csv").assign(mean=means + [1] * 9)
    curve.to_csv(tmp_path / "figure-13/figure.csv", index=False)
    found = {finding.claim: finding.verdict for finding in claims.findings(read_results(tmp_path))}
    assert found["mu matters little"] == verdict


@pytest.mark.parametrize(
    ("mended", "known", "cause"),
    [
        (4, "clip", "shown"),
        (4, None, "suspected"),
        (2, "clip", "suspected"),
        (1, "clip", "unknown"),
    ],
)
def test_a_cause_is_judged_by_all_the_means_that_are_off(mended, known, cause):
    cell = {"table": "V", "metric": "IGD", "algorithm": "NSLS", "verdict": "differs"}
    means = pd.DataFrame([cell | {"problem": name} for name in "abcd"])
    spoilt = cell | {"problem": "e", "verdict": "agrees", "verdict_tried": "close"}
    trials = pd.concat([means[:mended].assign(verdict_tried="agrees"), pd.DataFrame([spoilt])])
    found = causes._explain(causes.Group("", "", known=known), means, trials.assign(option="clip"))
    assert found == (cause, f"clip: mends {mended}, spoils 0 here and 1 elsewhere")
