"""Each verdict follows the data, and each reading its own."""

import numpy as np
import pandas as pd
import pytest
from support import nsls_here

from nsls.experiments.pages.written import Results, Written, read_results
from nsls.experiments.paper.claims.stated import CONCLUSIONS, FIGURES, findings
from nsls.experiments.paper.outputs import work
from nsls.selection.sorting import nondominated
from nsls.selection.survival import thin


def verdicts(folder, claims=CONCLUSIONS, **studies):
    """Of the claims that these made-up files can settle, as described and as run."""
    written = {}
    for name, files in studies.items():
        path = folder / name.replace("_", "-")
        path.mkdir()
        for stem, rows in files.items():
            pd.DataFrame(rows).to_csv(path / f"{stem}.csv", index=False)
        written[path.name] = Written(path, "", True, None, {}, {}, [f"{s}.csv" for s in files])
    found = findings(claims, Results(written, {}))
    words = {f.claim: (f.described.word, f.as_run.word) for f in found}
    return {claim: pair for claim, pair in words.items() if pair != ("not run", "not run")}


def summary(means, problems="abcdefghijklmno"):
    return [
        {"algorithm": algorithm, "problem": problem, "metric": "IGD", "mean": mean, "best": mean}
        for algorithm, values in means.items()
        for problem, mean in zip(problems, values, strict=False)
    ]


@pytest.mark.parametrize(
    ("gains", "verdict"),
    [([1, 2, 3, 4, 5], "holds"), ([-1, -2, -3, -4, -5], "fails"), ([1, -2, 3, -4, 5], "not shown")],
)
def test_beats(tmp_path, gains, verdict):
    files = {
        "summary": summary({"NSLS-WN": 10 + np.array(gains), "NSLS": [10] * 5}),
        "summary.as-run": summary({"NSLS-WN": [1, 2, 3, 4, 5], "NSLS": [10] * 5}),
    }
    assert verdicts(tmp_path, table_viii=files) == {"The Gaussian factor helps": (verdict, "fails")}


@pytest.mark.parametrize(
    ("means", "verdict"), [([1.2, 1.1], "holds"), ([3, 1.1], "partly"), ([3, 2], "fails")]
)
def test_matters_little(tmp_path, means, verdict):
    rows = summary({f"NSLS mu={i}": [mean] for i, mean in enumerate([*means, 1, 1])})
    assert verdicts(tmp_path, figure_13={"summary": rows})["mu matters little"][0] == verdict


@pytest.mark.parametrize(("shift", "verdict"), [(-30, "holds"), (-1, "not shown"), (30, "fails")])
def test_the_best_sigma_must_stand_out_from_the_noise(tmp_path, shift, verdict):
    runs = [
        {"algorithm": f"NSLS sigma={sigma}", "IGD": seed + shift * (sigma == 0.1)}
        for sigma in (0, 0.1, 0.2)
        for seed in range(20)
    ]
    assert verdicts(tmp_path, figure_14={"runs": runs})["sigma = 0.1 is best"][0] == verdict


@pytest.mark.parametrize(("power", "verdict"), [(1, "holds"), (-1, "fails")])
def test_the_lead_of_farthest_candidates(tmp_path, power, verdict):
    problems = [*"abcdefghijkl", "LZ07_F6", "UF9", "UF10"]
    claims = {claim: judge for claim, judge in CONCLUSIONS.items() if "lead" in claim}
    leads = np.linspace(1.1, 2, 15) ** power
    small, large = (
        {"summary": summary({"NSLS-C": lead, "NSLS": [1] * 15}, problems)}
        for lead in (leads, leads**2)
    )
    found = verdicts(tmp_path, claims, table_xiv=small, table_xv=large)
    assert list(found.values()) == [(verdict, "not run")] * 2


def test_speed_is_judged_in_each_reading(tmp_path):
    rates = {"as described": 0.5, "as run": 0.95}
    rivals = {"NSLS-S": 0.8, "NSGA-II": 0.8, "MOEA/D-DE": 0.8, "MODEA": 0.99}
    rows = [
        {"reading": reading, "algorithm": name, "problem": "p"}
        | {"generations": spent, "evaluations": spent, "median": rate**spent}
        for reading, ours in rates.items()
        for name, rate in (rivals | {"NSLS": ours}).items()
        for spent in range(100)
    ]
    files = {"progress": rows}
    found = verdicts(tmp_path, FIGURES, figure_10=files, figure_12=files)
    assert list(found.values()) == [("holds", "fails"), ("holds", "partly")]


def test_a_figure_of_fronts_is_judged_by_its_best_runs(tmp_path):
    best = {"NSLS": [1], "NSLS-C": [2], "NSGA-II": [3], "MOEA/D-DE": [4]}
    files = {
        "summary": summary(best, ["UF7"]),
        "summary.as-run": summary(best | {"NSLS-C": [5]}, ["UF7"]),
    }
    assert list(verdicts(tmp_path, FIGURES, figure_3=files).values()) == [("holds", "partly")]


def test_cubic_work_breaks_the_bound(tmp_path):
    rows = [{"m": m, "N": n, "total": m * n**3} for m in (2, 4) for n in (10, 20)]
    assert list(verdicts(tmp_path, complexity={"table": rows}).values()) == [("fails", "fails")]


def test_the_claims_that_need_no_runs(tmp_path):
    assert nsls_here("run", "complexity", "figure-1", "--results", tmp_path).exit_code == 0
    found = findings(CONCLUSIONS | FIGURES, read_results(tmp_path))
    assert [f.described.word for f in found if f.described.word != "not run"] == ["holds"] * 2


@pytest.mark.parametrize("objectives", [2, 3, 8])
def test_the_counted_pseudocode_selects_as_the_kernels_do(objectives):
    F = np.random.default_rng(objectives).random((60, objectives))
    assert work.first_front(F) == (nondominated(F).tolist(), 60 * 59 // 2 * objectives)
    F = work.worst_case(30, objectives)
    assert set(work.farthest_candidates(F, 30)[0]) == set(thin(F, 30).tolist())
