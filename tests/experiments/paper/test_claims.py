"""Each verdict follows the data, and each reading its own."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import nsls_here

from nsls.experiments.config.load import load_studies
from nsls.experiments.pages.written import Results, Written, read_results
from nsls.experiments.paper.claims import BUDGETS, CONCLUSIONS, FIGURES, finding
from nsls.experiments.paper.extension import Paper
from nsls.experiments.paper.judges import ratio_interval


def verdicts(folder, claims=CONCLUSIONS, **studies):
    """Of the claims that these made-up files can settle, in the three columns."""
    written = {}
    for name, files in studies.items():
        path = folder / name.replace("_", "-")
        path.mkdir()
        for stem, rows in files.items():
            pd.DataFrame(rows).to_csv(path / f"{stem}.csv", index=False)
        written[path.name] = Written(path, "", True, None, {}, {}, [f"{s}.csv" for s in files])
    found = [finding(claim, Results(written, {})) for claim in claims]
    return {f.claim.text: tuple(f.words) for f in found if set(f.words) - {"not run", ""}}


def summary(means, problems="abcdefghijklmno"):
    return [
        {"algorithm": algorithm, "problem": problem, "metric": "IGD", "mean": mean, "best": mean}
        for algorithm, values in means.items()
        for problem, mean in zip(problems, values, strict=False)
    ]


def runs(means, noise=0.01):
    """Twenty evenly scattered runs around each algorithm's mean on each problem."""
    return [
        {"algorithm": algorithm, "problem": f"p{i}"} | dict.fromkeys(("IGD", "spread"), value)
        for algorithm, values in means.items()
        for i, mean in enumerate(values)
        for value in mean * (1 + noise * np.linspace(-1, 1, 20))
    ]


@pytest.mark.parametrize(
    ("wins", "losses", "verdict"), [(5, 0, "not shown"), (6, 0, "holds"), (0, 6, "fails")]
)
def test_five_wins_of_five_are_too_few_for_the_exact_test(tmp_path, wins, losses, verdict):
    gains = [*range(1, wins + 1), *range(-losses, 0)]
    rows = summary({"MODEA": 10 + np.array(gains), "NSLS": [10] * len(gains)})
    files = {"summary": [row | {"metric": "GD"} for row in rows]}
    (claim,) = (claim for claim in CONCLUSIONS if "MODEA" in claim.text)
    assert verdicts(tmp_path, [claim], table_xvi=files)[claim.text][0] == verdict


def test_equal_evaluations_are_judged_at_each_budget_of_the_fair_study(tmp_path):
    assert tuple(budget.amount for budget in load_studies(["fair"])[0].budgets) == BUDGETS
    ours = np.arange(10.0, 18)
    mixed = ours + np.array([1, -2, 3, -4, 5, -6, 7, -8])
    rows = [
        row | {"evaluations": budget}
        for budget, nsga2 in zip(BUDGETS, (mixed, 2 * ours, 2 * ours), strict=True)
        for row in summary({"NSLS": ours, "NSGA-II": nsga2, "MOEA/D-DE": mixed, "MODEA": ours / 2})
    ]
    found = verdicts(tmp_path, fair={"summary": rows})
    assert [words[2] for words in found.values()] == ["partly", "not shown", "fails"]


@pytest.mark.parametrize(
    ("theirs", "verdict"),
    [([2] * 5, "holds"), ([2, 2, 2, 1, 1], "partly"), ([1] * 5, "not shown"), ([0.5] * 5, "fails")],
)
def test_a_claim_about_every_problem_is_tested_over_the_seeds(tmp_path, theirs, verdict):
    files = {
        "runs": runs({"NSLS-WN": theirs, "NSLS": [1] * 5}),
        "runs.as-run": runs({"NSLS-WN": [1] * 5, "NSLS": [2] * 5}),
    }
    assert list(verdicts(tmp_path, table_viii=files).values()) == [(verdict, "fails", verdict)]


@pytest.mark.parametrize(
    ("theirs", "noise", "verdict"),
    [([1.1, 0.9], 0.01, "holds"), ([1, 1], 0.9, "not shown"), ([1, 2], 0.01, "partly")],
)
def test_level_needs_a_narrow_interval(tmp_path, theirs, noise, verdict):
    files = {"runs": runs({"NSLS-V": theirs, "NSLS": [1, 1]}, noise)}
    assert verdicts(tmp_path, table_xiii=files)["NSLS-V is about level"][0] == verdict


def test_the_interval_of_a_ratio_is_the_bootstraps():
    ours, theirs = np.random.default_rng(1).normal([[1.2], [1]], [[0.3], [0.1]], (2, 100))
    bootstrap = stats.bootstrap(
        (ours, theirs), lambda a, b, axis: a.mean(axis) / b.mean(axis), method="percentile", rng=1
    )
    assert ratio_interval(ours, theirs) == pytest.approx(bootstrap.confidence_interval, abs=0.005)


@pytest.mark.parametrize(
    ("means", "verdict"), [([1.2, 1.1], "holds"), ([3, 1.1], "partly"), ([3, 2], "fails")]
)
def test_matters_little(tmp_path, means, verdict):
    rows = runs({f"NSLS mu={i}": [mean] for i, mean in enumerate([*means, 1])})
    assert verdicts(tmp_path, figure_13={"runs": rows})["mu matters little"][0] == verdict


@pytest.mark.parametrize(("last", "verdict"), [(0, "holds"), (1e-12, "partly")])
def test_a_zero_is_exact_in_every_run(tmp_path, last, verdict):
    rows = [
        {"algorithm": algorithm, "problem": problem, "GDPS": value}
        for algorithm in ("NSLS", "NSLS-C")
        for problem in ("ZDT2", "ZDT6")
        for value in (0, last * (problem == "ZDT2"))
    ]
    assert list(verdicts(tmp_path, table_ii={"runs": rows}).values()) == [(verdict, "not run", "")]


@pytest.mark.parametrize(("shift", "verdict"), [(-30, "holds"), (-1, "not shown"), (30, "fails")])
def test_the_best_sigma_must_stand_out_from_the_noise(tmp_path, shift, verdict):
    runs = [
        {
            "algorithm": f"NSLS sigma={sigma}",
            "problem": "p",
            "IGD": 50 + seed + shift * (sigma == 0.1),
        }
        for sigma in (0, 0.1, 0.2)
        for seed in range(20)
    ]
    assert verdicts(tmp_path, figure_14={"runs": runs})["sigma = 0.1 is best"][0] == verdict


@pytest.mark.parametrize(("power", "verdict"), [(1, "holds"), (-1, "fails")])
def test_the_lead_of_farthest_candidates(tmp_path, power, verdict):
    problems = [*"abcdefghijkl", "LZ07_F6", "UF9", "UF10"]
    claims = [claim for claim in CONCLUSIONS if "lead" in claim.text]
    leads = np.linspace(1.1, 2, 15) ** power
    small, large = (
        {"summary": summary({"NSLS-C": lead, "NSLS": [1] * 15}, problems)}
        for lead in (leads, leads**2)
    )
    found = verdicts(tmp_path, claims, table_xiv=small, table_xv=large)
    assert list(found.values()) == [(verdict, "not run", verdict)] * 2


def test_speed_is_judged_in_each_reading(tmp_path):
    rates = {"as described": 0.5, "as run": 0.95}
    rivals = {"NSLS-S": 0.8, "NSGA-II": 0.8, "MOEA/D-DE": 0.8, "MODEA": 0.99}
    rows = [
        {"reading": reading, "algorithm": name, "problem": "p"}
        | {
            "generations": spent,
            "evaluations": spent * (60 if name == "NSLS" else 1),
            "median": rate**spent,
        }
        for reading, ours in rates.items()
        for name, rate in (rivals | {"NSLS": ours}).items()
        for spent in range(100)
    ]
    files = {"progress": rows}
    found = verdicts(tmp_path, FIGURES, figure_10=files, figure_12=files)
    assert list(found.values()) == [("holds", "fails", "fails"), ("holds", "partly", "fails")]


def test_a_figure_of_fronts_is_judged_by_its_best_runs(tmp_path):
    best = {"NSLS": 1, "NSLS-C": 2, "NSGA-II": 3, "MOEA/D-DE": 4}
    changes = {
        "as described": {},
        "as run": {"NSLS-C": 5},
        "at equal evaluations": {"NSLS": 5, "NSLS-C": 5},
    }
    rows = [
        {"reading": reading, "algorithm": name, "problem": "UF7", "IGD": value, "spread": 1}
        for reading, changed in changes.items()
        for name, value in (best | changed).items()
    ]
    claims = [claim for claim in FIGURES if claim.where == "Figure 3"]
    found = verdicts(tmp_path, claims, figure_3={"best-fronts": rows})
    assert list(found.values()) == [("holds", "partly", "fails")]


def test_evenness_is_judged_by_spread_on_every_panel(tmp_path):
    studies = {}
    for study in load_studies([f"figure-{n}" for n in (2, 3, 5, 6, 7, 8, 9)], extension=Paper()):
        studies[study.name] = {
            "best-fronts": [
                {"reading": reading, "algorithm": name, "problem": case.label, "IGD": 1}
                | {"spread": 1 + (name == "NSLS-C") + 2 * (name == "NSLS" and case.label == odd)}
                for reading, odd in (("as described", ""), ("as run", "UF10"))
                for name in ("NSLS", "NSLS-C")
                for case in study.cases
            ]
        }
    claims = [claim for claim in FIGURES if claim.where == "Figures 2 to 9"]
    assert list(verdicts(tmp_path, claims, **studies).values()) == [("holds", "partly", "holds")]


def test_cubic_work_breaks_the_bound(tmp_path):
    rows = [{"m": m, "N": n, "total": m * n**3} for m in (2, 4) for n in (10, 20)]
    assert list(verdicts(tmp_path, complexity={"table": rows}).values()) == [("fails", "fails", "")]


@pytest.mark.slow
def test_the_claims_that_need_no_runs(tmp_path):
    assert nsls_here("run", "complexity", "figure-1", "--results", tmp_path).exit_code == 0
    results = read_results(tmp_path)
    found = [finding(claim, results) for claim in CONCLUSIONS + FIGURES]
    assert [f.words[0] for f in found if f.words[0] != "not run"] == ["holds"] * 2
