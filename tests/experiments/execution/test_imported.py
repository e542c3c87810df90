"""Other tools' results as columns of a study."""

import moocore
import numpy as np
import pandas as pd
import pytest
from support import frame, run_config

from nsls import reference_fronts

STUDY = """\
algorithms: [NSGA-II, {label: theirs, results: "%s"}]
problems: ZDT1
population: 8
generations: 2
runs: 3
"""
FRONTS = [np.array([[0.1, 1 + k], [0.5, 0.5], [0.9, 0.1 * k], [0.95, 2]]) for k in range(4)]
IGD = [moocore.igd(F[moocore.is_nondominated(F)], reference_fronts.load("ZDT1")) for F in FRONTS]


def save(path, *fronts, delimiter=" "):
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = ("".join(f"{a}{delimiter}{b}\n" for a, b in F) for F in fronts)
    path.write_text("\n".join(lines))


def theirs(folder):
    return frame(folder).query("algorithm == 'theirs'")


@pytest.mark.parametrize(
    ("name", "pattern", "first"),
    [
        ("d/ZDT1/FUN.{}.tsv", "d/{problem}/FUN.{run}.tsv", 0),
        ("d/ZDT1/FUN{}.csv", "d", 0),
        ("d[1]/zdt1_2/{:02}.txt", "d[1]\\\\{problem}_{objectives}\\\\{run}.txt", 1),
        ("{0}/s{0}", "{run}/s{run}", 101),
    ],
)
def test_a_file_for_each_run(tmp_path, name, pattern, first):
    for run, F in enumerate(FRONTS, first):
        save(tmp_path / name.format(run), F, delimiter="," if "csv" in name else " ")
    assert "leaves out 1 run." in run_config(tmp_path, STUDY % pattern).stderr
    assert theirs(tmp_path)["IGD"].tolist() == pytest.approx(IGD[:3])
    assert theirs(tmp_path)["seed"].tolist() == [first, first + 1, first + 2]
    assert theirs(tmp_path)["evaluations"].isna().all()


@pytest.mark.slow
def test_one_file_of_all_runs_is_read_afresh_and_joins_a_pooled_front(tmp_path):
    (tmp_path / "own.py").write_text("def f(x):\n    return x[0] + 5, 6 - x[0]\n")
    own = "{function: own.py:f, lower: 0, upper: 1, objectives: 2}"
    config = (STUDY % "all.txt").replace("ZDT1", own) + "figures: []"
    save(tmp_path / "all.txt", *FRONTS[:3])
    run_config(tmp_path, config)
    assert (theirs(tmp_path)["IGD"] == 0).tolist() == [True, False, False]
    save(tmp_path / "all.txt", *FRONTS[2::-1])
    assert "0 to do" in run_config(tmp_path, config).stderr
    assert (theirs(tmp_path)["IGD"] == 0).tolist() == [False, False, True]


def test_a_missing_run_is_named_and_left_out(tmp_path):
    for run in (0, 2):
        save(tmp_path / f"FUN{run}.csv", FRONTS[run])
    (tmp_path / "FUN1.csv").touch()
    done = run_config(tmp_path, STUDY % "FUN{run}.csv", "--quick", "--runs", 3)
    assert theirs(tmp_path)["seed"].tolist() == [0, 2]
    assert "run 1" in done.stdout


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (STUDY % "gone/{run}.csv", "no run of ZDT1: no file is named like"),
        (STUDY % "{seed}.csv", "cannot have {seed}"),
        ((STUDY % "{run}.csv").replace("ZDT1", "[ZDT1, ZDT2]"), "both ZDT1 and ZDT2"),
        ((STUDY % "{run}.csv").replace("ZDT1", "UF8"), "1.csv"),
        (STUDY % "{run}.txt", "should be one run, but it holds 2"),
        (STUDY % "{run}.csv" + "metrics: GDPS", "no GDPS"),
    ],
)
def test_bad_entries_are_refused_before_any_run(tmp_path, config, message):
    save(tmp_path / "1.csv", FRONTS[0])
    save(tmp_path / "1.txt", *FRONTS[:2])
    errors = run_config(tmp_path, config, code=2).stderr
    assert "study.yaml, line 1: " in errors
    assert message in errors


def test_a_folder_that_jmetalpy_wrote(tmp_path, shared):
    folder = shared / "front_files/jmetalpy_study/GDE3"
    run_config(tmp_path, STUDY % folder)
    fronts = [np.loadtxt(folder / f"ZDT1/FUN.{run}.tsv", ndmin=2) for run in range(3)]
    reference = reference_fronts.load("ZDT1")
    expected = [moocore.igd(F[moocore.is_nondominated(F)], reference) for F in fronts]
    assert theirs(tmp_path)["IGD"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("tool", [True, False])
def test_the_last_snapshot_of_each_run_is_scored(tmp_path, tool):
    text = "" if tool else "run gen f1 f2\n"
    for run in range(3):
        for time, F in ((10, FRONTS[3]), (20, FRONTS[run])):
            lines = "".join(("" if tool else f"{run} {time} ") + f"{a} {b}\n" for a, b in F)
            text += f"//NFE={time}\n{lines}#\n" if tool else lines
    (tmp_path / "all.txt").write_text(text)
    run_config(tmp_path, STUDY % "all.txt")
    assert theirs(tmp_path)["IGD"].tolist() == pytest.approx(IGD[:3])


def test_files_that_are_named_by_their_seeds(tmp_path):
    for seed, F in zip((7, 42, 2024), FRONTS, strict=False):
        save(tmp_path / f"theirs/{seed}.txt", F)
    done = run_config(tmp_path, STUDY % (tmp_path.as_posix() + "/theirs/{run}.txt"))
    assert theirs(tmp_path)["IGD"].tolist() == pytest.approx(IGD[:3])
    assert "missing" not in done.stdout
    page = (tmp_path / "results/study/index.html").read_text()
    assert "read from .../theirs/{run}.txt" in page and tmp_path.name not in page


@pytest.mark.slow
def test_figures_of_histories_leave_them_out_and_say_so(tmp_path):
    save(tmp_path / "1.csv", FRONTS[0])
    config = STUDY % "{run}.csv" + "figures: [convergence, targets]"
    run_config(tmp_path, config)
    for name in ("figure", "figure-2"):
        assert set(frame(tmp_path, name)["algorithm"]) == {"NSGA-II"}
    page = (tmp_path / "results/study/index.html").read_text()
    assert page.count("Imported results have no history: theirs.") == 2
    assert "no history" in run_config(tmp_path, config.replace("NSGA-II, ", ""), code=2).stderr


MODEL = """\
algorithms: [{label: theirs, results: a.csv, %s}]
problems: {function: own.py:f, lower: 0, upper: 1, objectives: 2, reference: best.csv,
           objective_names: [latency, accuracy], maximize: [%s], hypervolume_point: [6, %s]}
generations: 1
runs: 1
metrics: [IGD, HV]
figures: []
"""


def model(folder, entry, maximized, file_sign, point=0.5, code=0):
    sign = 1 if maximized else -1
    (folder / "own.py").write_text("def f(x):\n    return x[0], x[0]\n")
    (folder / "best.csv").write_text(f"accuracy,latency\n{0.75 * sign},1\n{sign},2\n")
    rows = "".join(f"{a * file_sign},{b}\n" for a, b in ((0.75, 1), (1, 2), (0.9, 5)))
    (folder / "a.csv").write_text("accuracy,latency\n" + rows)
    return run_config(folder, MODEL % (entry, maximized, point * sign), code=code)


@pytest.mark.parametrize(
    ("entry", "maximized", "file_sign", "negated"),
    [
        ("", "accuracy", 1, False),
        ("maximize: accuracy, columns: [accuracy, latency]", "accuracy", 1, False),
        ("maximize: 2", "", 1, True),
        ("maximize: []", "accuracy", -1, True),
    ],
)
def test_maximised_columns(tmp_path, entry, maximized, file_sign, negated):
    done = model(tmp_path, entry, maximized, file_sign)
    assert theirs(tmp_path)[["IGD", "HV"]].to_numpy().tolist() == [[0, 0.25 + 4 * 0.5]]
    assert ("so it is negated" in done.stderr) == negated


def test_a_minus_in_columns_is_refused(tmp_path):
    done = model(tmp_path, "columns: [latency, -accuracy]", "", 1, code=2)
    assert "`maximize` in a config" in done.stderr


def test_a_study_says_once_that_nothing_lies_inside_the_point(tmp_path, recwarn):
    assert model(tmp_path, "", "accuracy", 1, point=2).stderr.count("expect an HV of 0") == 1
    assert not [warning for warning in recwarn if "hypervolume" in str(warning.message)]


SHOP = "problems: [{name: shop, objectives: 2, hypervolume_point: [4, 4]}]\nruns: 2\nmetrics: HV\n"
ALL = pd.DataFrame(
    [
        *[("a b", 1, 1, 1), ("a b", 1, 3, 3), ("a b", 2, 2, 2), ("a b", 2, 3, 3)],
        *[("a", 1, 2, 2), ("a", 2, 3, 3)],
    ],
    columns=["algorithm", "run", "time", "delay"],
)


def volumes(folder):
    return frame(folder).groupby("algorithm", sort=False).HV.agg(list).to_dict()


@pytest.mark.parametrize(
    "text",
    [
        ALL.to_csv(index=False),
        ALL.to_csv(sep=";"),
        ALL.iloc[[4, 0, 2, 5, 1, 3], [2, 3, 1, 0]].to_csv(index=False),
        ALL.assign(problem="SHOP").rename(columns={"algorithm": "Method"}).to_csv(index=False),
        pd.concat([ALL.assign(problem="other", time=0), ALL.assign(problem="shop")]).to_csv(),
        ALL.to_json(orient="records"),
        "method,time,delay\na b,1,1\na b,3,3\n\na b,2,2\na b,3,3\n\na,2,2\na,4,3\n\na,3,3\na,4,4",
    ],
)
def test_one_table_of_several_algorithms_on_a_problem_without_a_function(tmp_path, text):
    (tmp_path / "all").write_text(text)
    run_config(tmp_path, "algorithms: [{results: all}]\ntables: [statistics, ranks]\n" + SHOP)
    assert volumes(tmp_path) == {"a b": [9, 4], "a": [4, 1]}
    entries = "[{label: a, results: all}, {name: a b, label: B, results: all}]"
    run_config(tmp_path, f"algorithms: {entries}\n{SHOP}", "--quick")
    assert frame(tmp_path, study="study.trial").HV.tolist() == [4, 1, 9, 4]


@pytest.mark.parametrize(
    ("table", "entry", "message"),
    [
        (ALL, "{label: c, results: all}", "algorithm column has no 'c'"),
        (ALL[:4], "{label: a, results: all}", "algorithm column has no 'a'"),
        (ALL.assign(problem="ZDT1"), "{results: all}", "problem column of"),
        (
            pd.concat([ALL.assign(problem="other"), ALL[:4].assign(problem="shop")]),
            "{name: a, results: all}",
            "algorithm column has no 'a'",
        ),
        (ALL.assign(problem=["shop"] * 5 + ["Shop"]), "{results: all}", "line 7: 'Shop' may be"),
        (ALL.assign(algorithm=[*"aaaaa", "a."]), "{results: all}", "line 7: 'a.' may be 'a'"),
        (ALL, "NSLS, {results: all}", "needs a function"),
    ],
)
def test_no_algorithm_gets_anothers_rows(tmp_path, table, entry, message):
    table.to_csv(tmp_path / "all", index=False)
    text = f"algorithms: [{entry}]\nevaluations: 100\n{SHOP}"
    assert message in run_config(tmp_path, text, code=2).stderr


@pytest.mark.parametrize("columns", [{}, {"run": 7}])
def test_a_file_of_one_run_may_call_its_algorithm_and_problem_anything(tmp_path, columns):
    for run, generations in enumerate(([5, 5, 9, 9], [9, 9, 9, 9])):
        table = pd.DataFrame({"f1": [3, 3.5, 1, 3], "f2": [3, 3, 1, 3], "generation": generations})
        table.assign(algorithm="x", problem="y", **columns).to_csv(tmp_path / f"{run}", index=False)
    run_config(tmp_path, 'algorithms: [{label: theirs, results: "{run}"}]\n' + SHOP)
    assert volumes(tmp_path) == {"theirs": [9, 9]}


def test_moocores_flow_shop_table(tmp_path, shared):
    path = shared / "tables/moocore_tpls50x20_1_MWT.csv"
    problem = "{name: shop, objective_names: [WeightedTardiness, Makespan], "
    problem += "hypervolume_point: [35000, 4500]}"
    text = f"algorithms: [{{results: {path}}}]\nproblems: [{problem}]\nruns: 15\n"
    run_config(tmp_path, text + "metrics: [HV, epsilon]")
    table, names = pd.read_csv(path), ["Makespan", "WeightedTardiness"]
    pooled = moocore.filter_dominated(table[names].to_numpy())
    runs = frame(tmp_path).set_index(["algorithm", "seed"])
    assert len(runs) == 7 * 15
    for (algorithm, run), rows in table.groupby(["algorithm", "run"]):
        F = rows[names].to_numpy()
        expected = (
            moocore.hypervolume(F, ref=[4500, 35000]),
            moocore.epsilon_additive(F, ref=pooled),
        )
        assert runs.loc[(algorithm, run), ["HV", "epsilon"]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("bend", [1, 0.5])  # The straight front's spread is 0, but for rounding.
def test_the_same_points_in_another_order_or_rounding_tie_and_are_all_bold(tmp_path, bend):
    x = np.linspace(0, 1, 37)
    F = np.column_stack([x, 1 - x**bend])
    shuffled = np.random.default_rng(1).permutation(F)
    sides = {"a": F, "b": F[::-1], "c": shuffled} | ({} if bend == 1 else {"d": F * (1 + 4e-16)})
    for label, points in sides.items():
        for run in range(10):
            save(tmp_path / f"{label}/{run}", points)
    entries = ", ".join(f'{{results: "{label}/{{run}}"}}' for label in sides)
    text = f"algorithms: [{entries}]\nproblems: [{{name: p, objectives: 2}}]\nruns: 10\n"
    run_config(tmp_path, text + "metrics: [spread, HV]\ntables: [{layout: full}, ranks, wilcoxon]")
    assert set(frame(tmp_path, "tests").outcome) == {"tie"}
    table = (tmp_path / "results/study/table.md").read_text()
    assert table.count("| **") == 2 * 4 * len(sides)
    assert set(frame(tmp_path, "table-2")["best on"]) == {1}
    assert set(frame(tmp_path, "table-3")["R+"]) == set(frame(tmp_path, "table-3")["R-"]) == {0}


def test_each_test_says_when_it_can_only_tie(tmp_path):
    """The files have three runs each, whatever the config's 20."""
    for gap, label in enumerate("abc"):
        for run in range(3):
            save(tmp_path / f"{label}/ZDT1/FUN.{run}.tsv", FRONTS[0] + gap + run / 99)
    text = "algorithms: [{results: a}, {results: b}, {results: c}]\nproblems: ZDT1\n"
    run_config(tmp_path, text + "tables: [statistics, wilcoxon, ranks]")
    scores, signed, ranks = (
        (tmp_path / f"results/study/{name}.md").read_text()
        for name in ("table", "table-2", "table-3")
    )
    assert all("With 3 runs, that test cannot" in table for table in (scores, signed))
    assert all("p cannot reach 0.05" in table for table in (signed, ranks))


def test_a_reference_with_dominated_points_is_warned_of(tmp_path):
    save(tmp_path / "reference", FRONTS[0])
    text = "algorithms: NSLS\nproblems: [{name: ZDT1, reference: reference}]\ngenerations: 0"
    warning = "1 of the reference front's 4 points are dominated"
    assert warning in run_config(tmp_path, text, "--runs", 1).stderr
    assert warning in (tmp_path / "results/study/table.md").read_text()
