import io

import numpy as np
import pandas as pd
import pytest
from support import nsls_here

from nsls import metrics, reference_fronts
from nsls.experiments.execution.reference_set import ReferenceSet
from nsls.problems.catalogue import FAMILIES

LINE = np.array([[0, 1], [0.25, 0.75], [0.5, 0.5], [1, 0]])
FOUND = np.array([[0.1, 1], [0.3, 0.8], [0.5, 0.7], [0.9, 0.2]])
ALL = ["IGD", "IGD+", "GD", "spread", "HV"]


@pytest.fixture
def score(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, **files):
        for name, content in files.items():
            if isinstance(content, str):
                (tmp_path / name).write_text(content)
            else:
                np.savetxt(name, content)
        done = nsls_here("score", *command.split())
        return pd.read_csv(io.StringIO(done.stdout)) if done.exit_code == 0 else None, done.stderr

    return run


def test_only_the_nondominated_points_are_scored(tmp_path):
    points = [[0.0, 1.0], [0.25, 0.5], [1.5, -0.125]]
    np.savetxt(tmp_path / "FUN", [*points, [9, 9]])
    done = nsls_here("score", tmp_path / "FUN", "--problem", "zdt1", "--hypervolume-point", "2,2")
    (row,) = pd.read_csv(io.StringIO(done.stdout)).to_dict("records")
    front = reference_fronts.load("ZDT1")
    assert (row["points"], row["nondominated"]) == (4, 3)
    assert [row["IGD"], row["GD"]] == pytest.approx(
        [metrics.igd(points, front), metrics.gd(points, front)]
    )
    assert row["HV"] == 0.25 * 1 + 1.25 * 1.5 + 0.5 * 2.125
    done = nsls_here("score", tmp_path / "FUN", "--reference", tmp_path / "FUN")
    assert pd.read_csv(io.StringIO(done.stdout))["GD"][0] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "either --problem"),
        (["--problem", "UF8"], "but 3 are"),
        (["--reference", "absent"], "Cannot read"),
    ],
)
def test_bad_input_is_refused(tmp_path, options, message):
    np.savetxt(tmp_path / "FUN", FOUND)
    done = nsls_here("score", tmp_path / "FUN", *options)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_a_row_for_each_run(score):
    table, said = score("a b --problem ZDT1", a="0 1\n1 0.5\n\n0.1 2\n1 0\n", b=FOUND)
    assert list(table) == ["file", "points", "nondominated", *ALL, "run"]
    assert table[["file", "run"]].to_numpy().tolist() == [["a", 1], ["a", 2], ["b", 1]]
    assert table.IGD[1] == pytest.approx(
        metrics.igd([[0.1, 2], [1, 0]], reference_fronts.load("ZDT1"))
    )
    assert "Read a: 2 sets" in said and "blank lines" in said
    assert list(score("b --problem ZDT1")[0])[-1] == "HV"


@pytest.mark.parametrize("reference", ["0 1\n1 0\n", "x1,x2,cost,risk\n5,5,0,1\n5,5,1,0\n"])
@pytest.mark.parametrize("columns", ["cost,risk", "3,4"])
def test_columns_and_metrics(score, reference, columns):
    text = "x1,x2,cost,risk\n7,8,0,1\n8,7,1,0\n"
    table, _ = score(f"a --reference r --columns {columns} --metrics gd,igd+", a=text, r=reference)
    assert table.iloc[0].to_dict() == {
        "file": "a",
        "points": 2,
        "nondominated": 2,
        "GD": 0,
        "IGD+": 0,
    }
    assert "--columns cost,risk" in score("a --reference a")[1]


@pytest.mark.parametrize(("text", "message"), [("IDG", "'IGD'"), ("GDPS", "no variables")])
def test_bad_metrics(score, text, message):
    assert message in score(f"a --problem ZDT1 --metrics {text}", a=FOUND)[1]


@pytest.mark.slow
@pytest.mark.parametrize("objectives", [10, 32, 100])
def test_many_objectives_give_an_estimate_named_as_one(score, objectives):
    F = np.random.default_rng(1).dirichlet([1] * objectives, 200)
    table, said = score("a b --reference a", a=F, b=F[:3])
    assert table.estimated.tolist() == ["HV", "HV"] and "estimate" in said
    assert table.HV[0] > table.HV[1] > 0


def test_a_scalable_problem_takes_its_objectives_from_the_file(score):
    table, said = score("a --problem dtlz2", a=np.eye(5))
    assert table.IGD[0] == pytest.approx(metrics.igd(np.eye(5), reference_fronts.load("DTLZ2", 5)))
    assert "estimate" not in said
    assert "but 5 are expected" in score("a b --problem DTLZ2", b=np.eye(3))[1]
    assert "misrank" in score("a --problem DTLZ5 --metrics GD")[1]


def test_normalize_undoes_units(score):
    plain, said = score("a --reference r --hypervolume-point 2,2", a=FOUND, r=LINE)
    assert "Warning" not in said
    scale, shift = np.array([1e6, 1]), np.array([5e6, -3])
    assert (
        "--normalize"
        in score("a --reference r", a=FOUND * scale + shift, r=LINE * scale + shift)[1]
    )
    table, said = score("a --reference r --normalize --hypervolume-point 7e6,-1")
    np.testing.assert_allclose(table[ALL], plain[ALL])
    assert "Warning" not in said


def test_objectives_that_the_file_maximises(score):
    head = "# NumberOfVariables=0\n# NumberOfObjectives=2\n# Objective.2.Definition=Maximize\n"
    plain, _ = score("a --reference r --hypervolume-point 2,2", a=FOUND, r=LINE)
    text = head + "".join(f"{a} {-b}\n" for a, b in FOUND)
    table, _ = score("a --reference r --hypervolume-point 2,-2", a=text, r=LINE * [1, -1])
    pd.testing.assert_frame_equal(table, plain)


def test_a_run_with_nothing_feasible_scores_worst(score):
    table, _ = score("a --problem ZDT1", a="f1,f2,violation\n0,0,1\n")
    assert (table.points[0], table.IGD[0], table.HV[0]) == (0, np.inf, 0)


@pytest.mark.parametrize("level", [0, 5])
def test_normalize_with_a_flat_objective(level):
    def widen(F, value):
        return np.column_stack([F, np.full(len(F), value)])

    reference_set = ReferenceSet(widen(LINE, level), normalize=True)
    assert reference_set.measure("IGD", widen(FOUND, level)) == metrics.igd(FOUND, LINE)
    assert reference_set.measure("HV", widen(LINE, level)) == pytest.approx(
        0.1 * metrics.hypervolume(LINE, [1.1, 1.1])
    )
    assert ReferenceSet(reference_set.reference).scale_warning() is None


def test_thinning_is_on_scaled_objectives():
    F = np.random.default_rng(1).dirichlet([1] * 3, 50)
    one, other = (
        ReferenceSet(F * scale, None, 9, True).measure("IGD", F * scale)
        for scale in (1, [1e6, 1, 1])
    )
    assert one == pytest.approx(other)


def test_one_method_for_all_of_a_problem():
    assert not ReferenceSet(np.eye(5), largest=210).estimates("HV")
    reference_set = ReferenceSet(np.eye(10), largest=200)
    assert [reference_set.estimates(metric) for metric in ("HV", "hypervolume", "IGD")] == [
        True,
        True,
        False,
    ]
    assert reference_set.measure("HV", np.eye(10)) == metrics.estimate_hypervolume(
        np.eye(10), reference_set.point
    )
    assert not ReferenceSet(np.eye(10), None, 20, largest=200).estimates("HV")


def test_kept_scores_are_reused_only_without_normalize():
    assert (
        ReferenceSet(LINE).digest == "c0847219d6a9352b" != ReferenceSet(LINE, normalize=True).digest
    )


def test_the_papers_problems_need_no_warning():
    for name in set(FAMILIES["classic"]) - {"UF9", "UF10"}:  # These are large, and like UF8.
        assert ReferenceSet(reference_fronts.load(name)).scale_warning() is None


def test_a_file_with_the_references_columns_in_another_order(score):
    table, _ = score("a --reference r", a="Risk,cost\n5,0\n0,1\n", r="cost,risk\n0,5\n1,0\n")
    assert table.IGD[0] == 0


MODELS = "latency,accuracy\n1,0.70\n2,0.85\n4,0.93\n5,0.90\n"
BEST = "latency,accuracy\n1,0.75\n3,0.95\n"


@pytest.mark.parametrize("normalize", ["", "--normalize"])
@pytest.mark.parametrize(
    "options", ["--maximize accuracy", "--maximize 2", "--columns 1,2 --maximize ACCURACY"]
)
def test_a_maximised_column_scores_as_its_negative(score, options, normalize):
    negated = {"a": MODELS.replace(",0", ",-0"), "r": BEST.replace(",0", ",-0")}
    expected, _ = score(f"a --reference r --hypervolume-point 6,-0.5 {normalize}", **negated)
    table, said = score(
        f"a --reference r --hypervolume-point 6,0.5 {options} {normalize}", a=MODELS, r=BEST
    )
    pd.testing.assert_frame_equal(table, expected)
    assert table.nondominated[0] == 3 and "Maximised: accuracy." in said


def test_maximize_counts_among_the_objectives_and_may_be_repeated(score):
    text = "x1,cost,yield\n7,1,1\n7,2,3\n7,3,2\n"
    command = "a --reference a --columns yield,cost --maximize 1"
    assert "Maximised: yield." in score(command, a=text)[1]
    assert "Maximised: yield, cost." in score(f"{command} --maximize cost")[1]


def test_maximize_decides_whether_a_gap_divides_runs_and_which_points_are_a_reference(score):
    pieces = "1 1\n2 2\n\n5 5\n6 6\n"
    assert score("a --reference a --maximize 2", a=pieces)[0].points.tolist() == [4]
    runs = "run,a,b\n1,1,1\n1,2,2\n2,1,3\n2,2,4\n"
    assert score("a --reference a --maximize b", a=runs)[0].IGD.tolist()[1] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(
            (f"--reference a --columns latency,{entry}", "use --maximize")
            for entry in ("-accuracy", "−accuracy", "+accuracy", "accuracy(max)", "-2")
        ),
        ("--reference a --maximize acuracy", "Did you mean 'accuracy'"),
        ("--reference a --maximize 0,1", "count from 1 to 2"),
        ("--problem ZDT1 --maximize 2", "minimises every objective"),
        ("--reference negated", "'-accuracy'"),
    ],
)
def test_a_direction_is_never_dropped(score, options, message):
    table, said = score(f"a {options}", a=MODELS, negated="latency,-accuracy\n1,-0.7\n")
    assert table is None and message in said


def test_a_column_that_has_a_minus_in_its_name(score):
    text = "accuracy,latency,-accuracy\n0.7,1,-0.7\n0.8,2,-0.8\n"
    assert score("a --reference a --columns latency,-accuracy", a=text)[0].nondominated[0] == 2


def test_a_volume_of_nothing_is_said_once(score, recwarn):
    table, said = score("a a a --reference a --hypervolume-point 6,0.5", a=MODELS)
    assert table.HV.tolist() == [0, 0, 0] and not recwarn.list
    assert said.count("no point lies inside") == 1


@pytest.mark.parametrize("columns", ["", "--columns cost,risk", "--columns 1,2"])
def test_named_columns_in_any_order_in_each_file(score, columns):
    one, other = "cost,risk\n0,5\n1,0\n", "Risk [%],cost\n5,0\n0,1\n"
    table, _ = score(f"a b --reference r {columns}", a=one, b=other, r=other)
    assert table.IGD.tolist() == [0, 0]


def test_names_that_match_in_part_are_refused_unless_they_are_only_positions(score):
    table, said = score("a --reference r", a="risk,price\n5,0\n", r="cost,risk\n0,5\n")
    assert table is None and "'price'" in said and "'cost'" in said
    assert score("a --reference r --columns 2,1")[0] is not None
    assert score("a --reference r", a="f0,f1\n0,5\n", r="f1,f2\n0,5\n")[0].IGD[0] == 0


def test_a_hypervolume_at_a_stated_point_needs_no_reference(score):
    files = {"a": "cost,gain\n1,1\n2,3\n", "b": "gain,cost\n1,1\n3,2\n"}
    table, _ = score("a b --hypervolume-point 4,0 --maximize gain", **files)
    assert list(table) == ["file", "points", "nondominated", "HV"]
    assert table.HV.tolist() == [7, 7]
    point = "--hypervolume-point 4,4"
    for options in ("--metrics HV", f"{point} --metrics HV,IGD", f"{point} --normalize"):
        assert "Only HV can do without" in score(f"a {options}")[1]
    assert "but 3 are expected" in score("a --hypervolume-point 4,4,4")[1]


def test_dominated_points_in_a_reference_are_warned_of_in_its_own_directions(score):
    files = {"front": "1 9\n2 5\n", "reference": "1 9\n2 5\n2 7\n5 1\n"}
    assert "1 of the reference front's 4" in score("front --reference reference", **files)[1]
    assert "3 of the reference front's 4" in score("front --reference reference --maximize 2")[1]
    assert "dominated," not in score("front --reference front")[1]
