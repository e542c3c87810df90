"""`nsls run`: its results, and users' code."""

import subprocess
import sys

import numpy as np
import pytest
from support import SMALL, contents, frame, nsls_here, nsls_process, run_config, stored

import nsls
from nsls import metrics, problems, reference_fronts
from nsls.experiments.execution.store import read_run
from nsls.metrics.indicators import nondominated_rows

FUNCTIONS = """\
import helper

SHIFT = 1

def first(x):
    return x[0], SHIFT - x[0] + x[1]

def second(x):
    return x[0], helper.curve(x[0]) + x[1]

def never(x):
    return [1.0]
"""
OWN = """\
algorithms: [NSLS, NSGA-II]
problems:
  - {function: metrics.py:first, lower: 0, upper: 1, variables: 2, objectives: 2}
  - {function: metrics.py:second, lower: 0, upper: 1, variables: 2, objectives: 2}
population: 8
generations: 4
runs: 2
metrics: [IGD, HV]
"""


@pytest.fixture
def own(tmp_path):
    (tmp_path / "metrics.py").write_text(FUNCTIONS)
    (tmp_path / "helper.py").write_text("def curve(a):\n    return 1 - a * a\n")
    return tmp_path


def test_the_csvs_hold_what_the_python_interface_gives(tmp_path):
    run_config(tmp_path, SMALL + "metrics: [IGD, spread, hypervolume]")
    runs, summary = frame(tmp_path), frame(tmp_path, "summary")
    assert (
        ",".join(runs)
        == "algorithm,problem,population,generations,seed,evaluations,IGD,spread,hypervolume"
    )
    assert ",".join(summary) == "algorithm,problem,metric,best,worst,mean,std"
    result = nsls.minimize(problems.get("UF8"), nsls.NSLS(12), generations=5, seed=3)
    igd = metrics.igd(result.F, reference_fronts.load("UF8"))
    assert runs.iloc[-1, :7].tolist() == ["NSLS", "UF8", 12, 5, 3, result.evaluations, igd]
    a, b = runs.iloc[-3:]["IGD"], runs.iloc[-3:]["hypervolume"]
    assert summary.iloc[-3, 3:].tolist() == pytest.approx(
        [a.min(), a.max(), a.mean(), a.std(ddof=0)]
    )
    assert summary.iloc[-1, 3:5].tolist() == [b.max(), b.min()]


@pytest.mark.slow
def test_one_worker_and_two_give_the_same_bytes_and_a_second_time_runs_nothing(tmp_path):
    run_config(tmp_path, SMALL + "figures: [fronts, convergence]")
    nsls_process("run", "study.yaml", "--jobs", 2, "--results", "two", cwd=tmp_path)
    assert contents(tmp_path / "two/study") == contents(tmp_path / "results/study")
    before = stored(tmp_path / "results")
    assert "12 stored, 0 to do" in run_config(tmp_path, SMALL).stderr
    assert stored(tmp_path / "results") == before
    assert not list(tmp_path.glob("results/study/figure*"))
    assert "12 to do" in run_config(tmp_path, SMALL, "--force").stderr


def test_recording_a_history_changes_no_result(tmp_path):
    run_config(tmp_path, SMALL, name="plain")
    run_config(tmp_path, SMALL + "figures: convergence")
    runs, curves = frame(tmp_path), frame(tmp_path, "figure")
    assert runs.equals(frame(tmp_path, study="plain"))
    last = curves[curves["generations"] == 5].set_index(["algorithm", "problem"])["median"]
    assert last.to_dict() == runs.groupby(["algorithm", "problem"])["IGD"].median().to_dict()


@pytest.mark.usefixtures("rechecks_in_this_process")
@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "again"),
    [
        ("metrics.py", "SHIFT - x[0]", "SHIFT - 2 * x[0]", 4),
        ("metrics.py", "SHIFT = 1", "SHIFT = 2", 4),
        ("helper.py", "a * a", "a ** 3", 4),
        ("metrics.py", "[1.0]", "[2.0]  # A comment.", 0),
        ("metrics.py", "SHIFT = 1", "SHIFT = 1\nhelper.curve = abs", 8),
    ],
)
def test_editing_a_function_runs_its_runs_again_and_no_others(own, file, old, new, again):
    run_config(own, OWN)
    before = stored(own / "results")
    (own / file).write_text((own / file).read_text().replace(old, new))
    assert f"{again} to do" in run_config(own, OWN).stderr
    new_runs = [read_run(path) for path in stored(own / "results").keys() - before.keys()]
    assert len(new_runs) == again
    if "a * a" in old:  # The workers' copy of the helper is the edited one.
        (x1, x2), f2 = new_runs[0].result.X.T, new_runs[0].result.F[:, 1]
        np.testing.assert_allclose(f2, 1 - x1**3 + x2)


def test_without_a_front_the_runs_are_pooled_and_the_table_says_so(own):
    done = run_config(own, OWN)
    assert "pooled nondominated set" in done.stdout
    assert "Its reference point: (" in done.stdout
    runs = [read_run(path) for path in stored(own / "results")]
    fronts = [
        r.result.F
        for r in runs
        if np.array_equal(r.result.F[:, 1], 1 - r.result.X[:, 0] + r.result.X[:, 1])
    ]
    pooled = np.unique(np.vstack(fronts), axis=0)
    expected = sorted(metrics.igd(F, pooled[nondominated_rows(pooled)]) for F in fronts)
    assert sorted(frame(own).query("problem == 'first'")["IGD"]) == pytest.approx(expected)


@pytest.mark.slow
def test_runs_with_nothing_feasible_score_worst_and_are_named(own):
    config = OWN.replace(":first,", ":first, constraints: metrics.py:never,").replace(
        "HV]", "HV, spread]"
    )
    done = run_config(
        own,
        config + "figures: [fronts, convergence, targets]\ntables: [statistics, wilcoxon, ranks]",
    )
    assert "NSLS on first found nothing feasible in 2 of 2 runs" in done.stdout
    assert frame(own, "summary")["mean"][:3].fillna(-1).tolist() == [np.inf, 0, -1]


def test_a_run_without_a_value_leaves_the_mean_empty(tmp_path):
    done = run_config(
        tmp_path,
        "{algorithms: NSGA-II, problems: ZDT1, population: 4, generations: 0, metrics: spread}",
    )
    missing = frame(tmp_path)["spread"].isna().sum()
    assert 0 < missing < 20
    assert f"too few points for spread in {missing} of 20 runs" in done.stdout
    assert frame(tmp_path, "summary")["mean"].isna().all()


def test_several_budgets_and_a_limit_on_the_points_scored(tmp_path):
    config = SMALL.replace("generations: 5", "evaluations: [3000, 1000]")
    run_config(tmp_path, config, name="whole")
    run_config(tmp_path, config + "points_scored: {2: 3}")
    runs, whole = frame(tmp_path), frame(tmp_path, study="whole")
    assert frame(tmp_path, "summary")["evaluations"].tolist() == [1000] * 4 + [3000] * 4
    assert (runs["IGD"] >= whole["IGD"]).all()
    assert set(runs["problem"][runs["IGD"] > whole["IGD"]]) == {"ZDT1"}


@pytest.mark.slow
def test_a_reduced_study_says_so_and_is_not_compared_with_the_paper(tmp_path):
    done = nsls_here("run", "table-viii", "--runs", 2, "--results", tmp_path, "--jobs", 1)
    folder = tmp_path / "table-viii"
    for text in (
        done.stdout,
        (folder / "table.md").read_text(),
        (folder / "table.tex").read_text(),
    ):
        assert "Reduced study: 2 of 20 runs" in text
        assert "0.00457)" not in text
    assert not (folder / "comparison.csv").exists()
    assert "0 agree" in nsls_here("report", "--results", tmp_path).stdout


@pytest.mark.parametrize("argument", ["--help", "list"])
def test_help_and_list_import_nothing_heavy(argument):
    command = [sys.executable, "-X", "importtime", "-m", "nsls", argument]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "pandas", "matplotlib", "numpy"}
