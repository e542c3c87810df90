"""A researcher's study and a designer's, from a short config to the page."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import contents, frame, run_config, text_of
from typeset import in_article

MINE = """
import numpy as np

def run(problem, population, evaluations, seed, step):
    rng = np.random.default_rng(seed)
    X = rng.uniform(problem.lower, problem.upper, (evaluations, len(problem.lower)))
    X[:, 1:] *= step
    problem.evaluate(X)
    return X

def wing(x):
    if x[1] > 3.5:
        raise RuntimeError("no mesh")
    return 1000 * x[0] * x[1], x[0] + x[1]
"""
RESEARCHER = """\
title: Mine against two rivals
algorithms:
  - {label: Mine, function: "mine.py:run", step: 0.001}
  - {pymoo: NSGA3}
  - {label: GDE3, results: "data/GDE3/{problem}/FUN.{run}.tsv"}
problems: [ZDT1, ZDT2]
population: 10
evaluations: 40
runs: 6
tables: [statistics, times, wilcoxon, {average: median}]
figures: [critical-difference, box, attainment]
"""
DESIGNER = """\
algorithms: [{label: Mine, function: "mine.py:run", step: 1}]
problems:
  - {name: wing, function: "mine.py:wing", lower: [1, 0.5], upper: [12, 4], objectives: 2,
     variable_names: [ribs, wall], objective_names: [mass, stiffness], maximize: stiffness,
     integers: ribs, on_failure: reject, hypervolume_point: [50000, 1]}
population: 10
evaluations: 60
runs: 1
metrics: [HV, IGD]
normalize: true
figures: [fronts]
"""


@pytest.fixture(scope="module")
def research(tmp_path_factory):
    """GDE3's files are laid out as jMetalPy's are, and its run 2 on ZDT2 is missing."""
    pytest.importorskip("pymoo")
    folder, rng = tmp_path_factory.mktemp("research"), np.random.default_rng(0)
    (folder / "mine.py").write_text(MINE)
    for problem, runs in (("ZDT1", range(6)), ("ZDT2", (0, 1, 3, 4, 5))):
        (folder / "data/GDE3" / problem).mkdir(parents=True)
        for run in runs:
            lines = (f"{x} {3 - x + rng.random()} \n" for x in rng.random(8))
            (folder / f"data/GDE3/{problem}/FUN.{run}.tsv").write_text("".join(lines))
    run_config(folder, RESEARCHER)
    return folder


def cells(folder, name):
    lines = (folder / f"results/study/{name}.md").read_text().splitlines()
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if line[:2] == "| "]
    return pd.DataFrame(rows[1:], columns=rows[0]).set_index(rows[0][0])


@pytest.mark.slow
def test_a_short_config_gives_the_page_and_latex_for_two_columns(research, tmp_path):
    assert len(RESEARCHER.splitlines()) < 20
    folder = research / "results/study"
    page = (folder / "index.html").read_text().replace("&#39;", "'")
    assert "<h1>Mine against two rivals</h1>" in page
    assert "NSLS paper" not in page
    assert page.count("<img") == 3
    assert all((folder / name).is_file() for name in re.findall(r'(?:href|src)="([\w.-]+)"', page))
    for fact in (
        "the function run, step = 0.001",
        "pymoo's NSGA3",
        "6 runs (seeds from 1) of 40 evaluations. Population: N = 10.",
        "We did not count those runs' evaluations",
        "GDE3 on ZDT2 is missing run 2, and is scored on 5 runs.",
        "Nemenyi",
        f"numpy {np.__version__}",
    ):
        assert fact in page.split('id="method"')[1]
    assert str(research) not in page
    tables = [path.read_text() for path in sorted(folder.glob("*.tex"))]
    assert len(tables) == 4
    assert "Mine against two rivals: run times" in in_article(tmp_path, tables, "twocolumn")


def test_a_row_for_each_problem_and_the_counts_agree_with_scipy(research):
    means, medians = cells(research, "table"), cells(research, "table-4")
    assert list(means.index) == ["ZDT1", "ZDT2", r"\+/−/≈"]
    runs = frame(research).groupby(["algorithm", "problem"])["IGD"]
    tests = frame(research, "tests").set_index(["algorithm", "problem"])
    for (algorithm, problem), values in runs:
        for table, expected in (
            (means, [values.mean(), values.std(ddof=0)]),
            (medians, [values.median(), stats.iqr(values)]),
        ):
            centre, spread = map(float, re.findall(r"[\d.]+", table.loc[problem, algorithm]))
            assert centre == pytest.approx(expected[0], rel=1e-3)
            assert spread == pytest.approx(expected[1], rel=0.05)
            assert table.loc[problem, algorithm].startswith("**") == (algorithm == "Mine")
        if algorithm != "Mine":
            p = stats.mannwhitneyu(values, runs.get_group(("Mine", problem))).pvalue
            assert tests.loc[(algorithm, problem), "p"] == pytest.approx(p)
    assert means.iloc[-1].to_dict() == {"Mine": "", "NSGA3": "0/2/0", "GDE3": "0/2/0"}
    assert frame(research, "table-3")["p"].tolist() == [0.5, 0.5]  # Two problems, both won.
    assert list(frame(research, "table")["statistic"][:4]) == ["best", "worst", "mean", "std"]


def test_imported_runs_join_every_figure_and_have_no_counts(research):
    for name in ("figure", "figure-2", "figure-3"):
        assert set(frame(research, name)["algorithm"]) == {"Mine", "NSGA3", "GDE3"}
    theirs = frame(research).query("algorithm == 'GDE3' and problem == 'ZDT2'")
    assert list(theirs["seed"]) == [0, 1, 3, 4, 5]
    assert theirs[["population", "generations", "evaluations"]].isna().all(axis=None)
    box = frame(research, "figure-2").query("algorithm == 'GDE3' and problem == 'ZDT2'")
    assert box["median"].item() == pytest.approx(theirs["IGD"].median())
    assert list(cells(research, "times")) == ["Mine", "NSGA3"]


@pytest.mark.slow
def test_only_the_files_of_times_differ_when_the_runs_are_made_again(research, tmp_path):
    shutil.copytree(
        research, tmp_path, ignore=shutil.ignore_patterns("results"), dirs_exist_ok=True
    )
    run_config(tmp_path, RESEARCHER)
    first, second = (contents(folder / "results/study") for folder in (research, tmp_path))
    differing = {name for name in first if first[name] != second[name]}
    assert {"times.csv"} <= differing <= {"times.csv", "times.md", "times.tex", "times.html"}


def test_a_designers_names_and_signs_reach_every_file(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    run_config(tmp_path, DESIGNER)
    designs, drawn = frame(tmp_path, "designs"), frame(tmp_path, "figure")
    assert " ".join(designs) == "algorithm problem seed ribs wall mass stiffness violation"
    np.testing.assert_allclose(designs["stiffness"], designs["ribs"] + designs["wall"])
    assert (designs["ribs"] % 1 == 0).all()
    assert drawn[["mass", "stiffness"]].equals(designs[["mass", "stiffness"]])
    assert {"mass", "stiffness"} <= set(text_of(tmp_path / "results/study/figure.pdf").split())
    notes = (tmp_path / "results/study/table.md").read_text()
    assert re.search(r"Mine on wing: [1-9]\d* of 60 evaluations failed, in 1 run\.", notes)
    for fact in ("1 run (seed 1)", "Maximised: stiffness.", "(50000.0, 1.0)", "normalised"):
        assert fact in notes


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_every_kind_copes_with_runs_that_find_nothing_feasible(tmp_path):
    (tmp_path / "mine.py").write_text(MINE + "\ndef never(x):\n    return list(x), [1.0]\n")
    problem = '{{label: p{0}, function: "mine.py:never", lower: 0, upper: 1, variables: {0}, '
    problem += "objectives: {0}, constraints: 1}}"
    run_config(
        tmp_path,
        f"""
        algorithms: [{{label: Mine, function: "mine.py:run", sweep: {{step: [0.5, 1]}}}}]
        problems: [{", ".join(problem.format(m) for m in (2, 3, 4))}]
        population: 4
        evaluations: 8
        runs: 2
        tables: [{{average: median}}, wilcoxon]
        figures: [critical-difference, box, attainment, {{kind: attainment, problems: p2}}]
        """,
    )
    page = (tmp_path / "results/study/index.html").read_text()
    assert "found nothing feasible in 2 of 2 runs" in page
    assert "Not drawn, for want of a finite score: 12 runs." in page
    assert "With 2 runs, that test cannot show even a clear difference." in page
    assert frame(tmp_path, "figure-3").empty
    assert (frame(tmp_path, "designs")["violation"] == 1).all()


def test_the_papers_approximation_says_where_it_changes_a_conclusion(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    config = """
        algorithms: [{label: Mine, function: "mine.py:run", sweep: {step: [0.00001, 1]}}]
        problems: [ZDT1, ZDT2, ZDT3, ZDT6, {name: ZDT1, label: short, variables: 20}]
        population: 10
        evaluations: 60
        runs: 1
        tables: [wilcoxon]
        """
    run_config(tmp_path, config)
    assert frame(tmp_path, "table")["p"].item() == 0.0625
    printed = run_config(tmp_path, config + "published: XIV").stdout
    assert frame(tmp_path, "table")["p"].item() == pytest.approx(0.043, abs=5e-4)
    assert "changes the conclusion at 0.05 for IGD against Mine step=1 (exact p: 0.06" in printed


def test_the_notes_name_an_estimate_and_the_method_gives_wfgs_positions(tmp_path):
    np.savetxt(tmp_path / "1.txt", np.random.default_rng(1).dirichlet([1] * 10, 50))
    config = """
        algorithms: [{results: "{run}.txt"}]
        problems: [{name: WFG4, objectives: 10}]
        evaluations: 100
        runs: 1
        metrics: HV
        """
    run_config(tmp_path, config)
    for name in ("table.md", "table.tex", "index.html"):
        text = (tmp_path / "results/study" / name).read_text()
        assert "HV is a deterministic Monte Carlo estimate on WFG4." in text
    assert "positions = 18" in text


def test_attainment_refuses_one_objective_before_any_run(tmp_path):
    (tmp_path / "own.py").write_text("def f(x):\n    return [x[0]]\n")
    config = """
        algorithms: NSGA-II
        problems: [{function: "own.py:f", lower: 0, upper: 1, objectives: 1}]
        generations: 1
        figures: [attainment]
        """
    assert "needs two objectives" in run_config(tmp_path, config, code=2).stderr
