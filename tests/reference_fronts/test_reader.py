import csv
import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsls import InputError, reference_fronts
from nsls.reference_fronts.reader import read_reference, read_runs

A, B = [[0.1, 0.9], [0.5, 0.5], [0.9, 0.2]], [[0.2, 0.95], [0.4, 0.4], [0.8, 0.3]]


def rows(points, form="{} {}"):
    return "".join(form.format(*point) + "\n" for point in points)


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "front").write_bytes(text.encode(encoding))
        return tmp_path / "front"

    return write


def sets(path, *arguments, **options):
    return [F.tolist() for _, F in read_runs(path, *arguments, **options).runs]


def test_real_files(shared):
    folder = shared / "front_files"
    expected = list(csv.DictReader(io.StringIO((folder / "expected.csv").read_text())))
    assert len(expected) > 7
    for row in expected:
        path, columns = folder / row["file"], row["objective_columns"].split()
        ways = [(None, columns), (None, None), (len(columns), None)]
        if row["tool"].startswith("Borg"):
            with pytest.raises(InputError, match=f"--columns {','.join(columns)},"):
                read_runs(path, len(columns))
            ways = ways[:1]
        for way in ways:
            found = sets(path, *way)
            assert " ".join(str(len(F)) for F in found) == row["rows_per_run"]
            assert found[0][0] == list(map(float, row["first_objectives"].split()))
        how = read_runs(path, *ways[0]).how
        assert [word in how for word in ("snapshots (not", "problem instance")] == [
            word in row["tool"] for word in ("snapshots", "problem instance")
        ]


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        (rows(A) + "\n" + rows(B), "1|2"),
        ("\n\n" + rows(A) + "\n\n\n" + rows(B) + "\n", "1|2"),
        ((rows(A) + "\n" + rows(B)).replace("\n", "\n\n"), "1|2"),
        (rows(A) + "#\n" + rows(B) + "#\n", "1|2"),
        ("# seed 7\n" + rows(A) + "# seed 9\n" + rows(B), "7|9"),
        ("Run 1\n" + rows(A) + "Run 2\n" + rows(B), "1|2"),
        ("a,b\n" + rows(A, "{},{}") + "a,b\n" + rows(B, "{},{}"), "1|2"),
        (rows(A, "{};{}") + ";\n" + rows(B, "{};{}"), "1|2"),
        ("run,f1,f2\n" + rows(A, "1.0,{},{}") + rows(B, "2.0,{},{}"), "1|2"),
        (
            "a,b,Run #\n"
            + "".join(
                rows([a], "{},{},4") + rows([b], "{},{},5") for a, b in zip(A, B, strict=True)
            ),
            "4|5",
        ),
        ("# seed cost f1 f2\n" + rows(A, "3 0 {} {}") + rows(B, "1 0 {} {}"), "3|1"),
        ("algorithm,run,a,b\n" + rows(A, "x,1,{},{}") + rows(B, "y,1,{},{}"), "x 1|y 1"),
        (
            "problem\trun\ta\tb\n" + rows(A, "P 1\t1\t{}\t{}") + rows(B, "P 2\t1\t{}\t{}"),
            "P 1 1|P 2 1",
        ),
        ("variant,run,a,b\n" + rows(A, "x,1,{},{}") + rows(B, "y,1,{},{}"), "x 1|y 1"),
        ("algorithm a b\n" + rows(A, "x {} {}") + rows(B, "y {} {}"), "x|y"),
        (
            "method,trial,a,b\n"
            + "".join(rows([p], f"{'xy'[i // 3]},{i % 3},{{}},{{}}") for i, p in enumerate(A + B)),
            "x|y",
        ),
        ("gen,a,b\n" + rows(A, "10,{},{}") + rows(B, "20,{},{}"), "10|20"),
        (rows(A, "{} {} 1.000e+00") + rows(B, "{} {} 2.000e+00"), "1|2"),
        (rows(A, "0,{},{}") + rows(B, "1,{},{}"), "0|1"),
    ],
)
def test_two_runs(file, text, labels):
    found = read_runs(file(text), 2)
    assert [(label, F.tolist()) for label, F in found.runs] == list(
        zip(labels.split("|"), (A, B), strict=True)
    )
    assert found.how.startswith("2 ")


@pytest.mark.parametrize("setting", ["", "size"])
def test_run_numbers_that_start_again(file, setting):
    text = f"run,f1,f2,{setting}\n" + "".join(
        rows(points, f"{run},{{}},{{}},{size if setting else ''}")
        for size in (50, 99)
        for run, points in ((1, A), (2, B))
    )
    assert sets(file(text)) == [A, B, A, B]


@pytest.mark.parametrize("objectives", [2, None])
@pytest.mark.parametrize(
    "text",
    [
        "\n" + rows(A, "{} {}\n") + "\n",
        "a b\n\n" + rows(A[:2]) + "\n" + rows(A[2:]),
        rows(A[:2]) + "# the knee is above\n" + rows(A[2:]),
        rows(A, "# a point\n{} {}"),
        *(f"f1,f2,x1\n{units}\n" + rows(A, "{},{},7") for units in ("kg,m,m", "-,1/s,-", ",kg,m")),
        *(f"cost;risk\n{units}\n" + rows(A, "{};{}") for units in ("[€];[-]", "-;-", "$;%", "%;$")),
        *(f"cost,risk\n{u}\n" + rows(A, "{},{}") for u in ("EUR,1", "1,kWh", "1/s,1", "[$],1")),
        "x1 f1 f2\n1 mm -\n" + rows(A, "7 {} {}"),
        "f1 f2\n" + rows(A, " {}\t\t{} # aligned"),
        '"V1" "V2"\n' + "".join(f'"{i}" {a} {b}\n' for i, (a, b) in enumerate(A, 1)),
        '"","X1","X2"\n' + "".join(f'"{i}",{a},{b}\n' for i, (a, b) in enumerate(A, 1)),
        '"a ""b"" ""name"""\n' + rows(A, '"{} {} ""x"""'),
        "Var1, Obj1, Obj2\n" + rows(A, "3, {}, {}"),
        "f1,f2,CV\n0,0,0.5\n" + rows(A, "{},{},0"),
        "cost,risk,feasible\n0,0,False\n" + rows(A, "{},{},True"),
        "name,a,b\n" + "".join(f"design {i},{a},{b}\n" for i, (a, b) in enumerate(A)),
    ],
)
def test_one_front(file, text, objectives):
    assert sets(file(text), objectives) == [A]


def test_pieces_of_a_front_and_rows_set_aside_are_not_runs(file):
    pieces = read_runs(file(rows(A) + "\n" + rows([[1.5, 0.1], [1.6, 0]])))
    assert (len(pieces.runs), pieces.how) == (1, "one front, as its blank lines are only layout")
    numbered = pd.DataFrame(A + B, columns=["a", "b"]).to_csv().replace("\n3,", "\n\n3,")
    assert sets(file(numbered)) == [A + B]
    assert sets(file(rows(A) + "# 0.3 NaN\n" + rows(B))) == [A + B]


def arc(x):
    return [[a, 1 - a * a] for a in np.asarray(x).tolist()]


def blocks(*parts):
    return "\n".join(rows(part, " ".join(["{}"] * len(part[0]))) for part in parts)


MIXED = arc(np.random.default_rng(1).random(40))
PATCHES = [
    [[a + d, b + d / 2, 9 - a - b - 2 * d] for d in (0, 0.1, 0.2)] for a in (0, 1) for b in (0, 1)
]


@pytest.mark.parametrize(
    "parts",
    [
        *((MIXED[:cut], MIXED[cut:]) for cut in (1, 2, 7, 15, 30, 39)),
        (arc(np.linspace(0, 0.5, 9)), arc(np.linspace(0.5, 1, 9))),
        (arc(np.linspace(0, 0.4, 9)), [[0.6, 0.85], *arc(np.linspace(0.7, 1, 8))]),
        PATCHES,
        (MIXED[:10], MIXED[9:]),
    ],
)
def test_blank_lines_inside_one_front(file, parts):
    assert sets(file(blocks(*parts))) == [[point for part in parts for point in part]]


@pytest.mark.parametrize(
    "parts",
    [
        (MIXED[:20], MIXED[20:]),
        (MIXED[:19], MIXED[19:]),
        (MIXED[:5], MIXED[5:15], MIXED[15:]),
        (sorted(MIXED[:10]), sorted(MIXED[10:])),
        (MIXED[:10], MIXED),
        (MIXED[:10], [[a, b + 0.1] for a, b in MIXED[10:]]),
        ([p + p for p in MIXED[:10]], [p + p for p in MIXED[10:]]),
        (A, [[a + 5, b + 5] for a, b in A]),
        ([[*point, 7] for point in MIXED[:20]], [[*point, 7] for point in MIXED[20:]]),
    ],
)
def test_runs_stay_apart_even_if_none_dominates_another(file, parts):
    assert sets(file(blocks(*parts)), len(parts[0][0])) == list(parts)


def test_real_fronts_with_a_stray_blank_line_and_real_runs_without_labels(file, shared):
    for folder in (shared / "front_files/jmetalpy_study").glob("*/*"):
        runs = [np.loadtxt(path).tolist() for path in sorted(folder.glob("FUN*"))]
        assert sets(file(blocks(*runs[:2]))) == runs[:2]
        for run in runs:
            for cut in (2, 5, 14):
                assert sets(file(blocks(run[:cut], run[cut:]))) == [run]


def test_pieces_of_a_front_with_a_maximised_objective(file):
    path = file(blocks([[1, 1], [2, 2]], [[5, 5], [6, 6]]))
    assert len(sets(path)) == 2
    assert len(replace(read_runs(path), signs=np.array([1.0, -1])).runs) == 1


def test_a_column_that_may_number_runs_is_pointed_out(file):
    text = "f1,f2,{}\n" + rows(A, "{},{},1") + rows(B, "{},{},2")
    assert "if column job numbers runs" in read_runs(file(text.format("job"))).how
    assert sets(file(text.format("rng_seed"))) == [A, B]


def test_runs_that_overshoot_one_budget_are_not_snapshots(file):
    text = MOEA_5 + "".join(f"//NFE={n}\n7 1 2 0\n#\n" for n in (10003, 10012))
    assert read_runs(file(text)).sets.unit == "set"
    assert read_runs(file(text.replace("10012", "20000"))).sets.unit == "snapshot"


DESIGNS = "x1,x2,cost [€],Risk\n" + rows(A, "7,8,{},{}")


@pytest.mark.parametrize("columns", ["cost,risk", "cost [€], Risk", "3,4", "3-4", [3, "Risk"]])
def test_columns_by_name_or_number(file, columns):
    assert sets(file(DESIGNS), 2, columns) == sets(file(DESIGNS), names=["cost", "risk"]) == [A]
    assert sets(file(DESIGNS), 2, "4,3") == [[point[::-1] for point in A]]


@pytest.mark.parametrize(
    ("text", "objectives", "columns", "message"),
    [
        *(("x1,x2,cost,risk\n1,2,3,4\n", m, None, "--columns cost,risk,") for m in (None, 2, 4)),
        ("a,b,rank\n1.5,2,1\n", None, None, "rank may or may not"),
        (rows(A, "{} {} 1") + rows(B, "{} {} 2"), None, None, "objective or a run number"),
        ("//NFE=9\n" + rows(A, "7 {} {}") + "#\n", 2, None, "Borg .* --columns 2,3,"),
        ("//NFE=9\n" + rows(A, "7 {} {}") + "#\n", None, None, "Borg"),
        (DESIGNS, 2, "cost,rsik", "Did you mean 'Risk'"),
        (DESIGNS, 2, "0,1", "no column 0"),
        (DESIGNS, 2, "3,cost", "twice"),
        (DESIGNS, 2, "3,", "names or numbers"),
        (DESIGNS, 2, "2-4", "3 objective values, but 2"),
        (rows(A), 2, "a,b", "no header"),
        (",0.9\n0.2,0.8\n", 2, None, "line 1: a value is missing"),
        ("a,b\n,0.9\n0.2,0.8\n", 2, None, "line 2: a value is missing"),
        ("a\tb\n\t0.9\n0.2\t0.8\n", 2, None, "line 2: a value is missing"),
        ("0.9\n" + rows(A), 2, None, "line 1: it has 1 values"),
        ("run,a,b\n1,1,2\n1,2,1\n,0,5\n", 2, "a,b", "line 4: its run is missing"),
        ("5\u00a0136\t2\u00a0884\n1\t2\n", None, None, "not a number"),
        ("a,b\n-,1\n2,0\n", 2, None, "line 2: '-' is not a number"),
        ("a,b\n5%,1\n2,0\n", 2, None, "line 2: '5%' is not a number"),
        ("5kg,3m\n1,2\n", 2, None, "line 1: '5kg' is not a number"),
        ("name,a,b\nx,1,2\nTotal,1,2\n", 2, None, "line 3: 'Total' is no point"),
        ("values_0,values_1,state\n1,2,DONE\n", 2, None, "line 2: 'DONE' is no state"),
        ("# Variables = 3\n# Objectives = 2\n1 2 3\n", 2, None, "the header says 5"),
        ("% function evaluation | indicator value | target hit\n1 2 3\n", 3, None, "adat"),
    ],
)
def test_it_refuses_to_guess(file, text, objectives, columns, message):
    with pytest.raises(InputError, match=message):
        sets(file(text), objectives, columns)


DEB = (
    "# This file contains the data of all generations\n# of objectives = 2, # of constraints = 1, "
    "# of real_var = 1, # of bits of bin_var = 2, constr_violation, rank, crowding_distance\n"
)
MOEA_5 = (
    "# Version=5\n# Problem=P\n# NumberOfVariables=1\n# NumberOfObjectives=2\n"
    "# NumberOfConstraints=1\n# Objective.1.Definition=Minimize\n"
)
COCO = "% instance = {}, name = a__b\n% function evaluation | 2 objectives | 1 variables\n"
TOOLS = {
    "Deb": DEB + "# gen = 1\n0\t0\t-2\t7\t0\t1\t-2\t9\t0\n"
    + rows(A, "{}\t{}\t3\t7\t0\t1\t0\t1\t1e14\t")
    + "# gen = 2\n" + rows(B, "{}\t{}\t3\t7\t0\t1\t0\t1\t1e14\t"),
    "MOEA 2": "# Problem = P\n# Variables = 2\n# Objectives = 2\n"
    + rows(A, "2,0,1 - {} {}") + "#\n" + rows(B, "2,0,1 rO0AB {} {}") + "#\n",
    "MOEA 2, no variables": "# Problem = P\n# Objectives = 2\n" + rows(A) + "#\n" + rows(B) + "#\n",
    "MOEA 5": MOEA_5 + "7 0 0 0.5\n"
    + rows(A, "7 {} {} 0.0") + "#\n" + rows(B, "7 {} {} 0.0") + "#\n",
    "MOEA 5, a threshold": MOEA_5
    + '# Constraint.1.Definition=LessThanOrEqual("g 1",5.0)\n//NFE=1\n'
    + "7 0 0 6\n" + rows(A, "7 {} {} 4") + "#\n//NFE=2\n" + rows(B, "7 {} {} -1") + "#\n",
    "COCO": COCO.format(1) + rows(A, "4\t{}\t{}\t7\t") + "% evaluations = 9\n"
    + COCO.format(2) + rows(B, "4\t{}\t{}\t7\t") + "% evaluations = 9\n",
}  # fmt: skip


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("tool", TOOLS)
def test_tools_that_say_what_they_hold(file, tool, encoding):
    for text in (TOOLS[tool], TOOLS[tool].replace("\t", ";").replace("\n", "\r\n\r\n")):
        assert sets(file(text, encoding)) == [A, B]
    assert reference_fronts.read(file(TOOLS[tool])).tolist() == A + B


def test_a_set_with_nothing_feasible_is_kept(file):
    text = MOEA_5 + "//\n#\n7 0 0 1\n#\n" + rows(A, "7 {} {} 0") + "#\n"
    assert sets(file(text)) == [[], [], A]
    assert sets(file(DEB)) == [[]]


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("marks", [",.", "\t.", ";,", " ."])
@pytest.mark.parametrize("names", [("0", "1"), ("loss", "size")])
def test_optuna(file, index, marks, names):
    values = np.array([[np.nan, np.nan], [0, 0], [0, 0], *A])
    trials = pd.DataFrame(
        {
            "number": range(6),
            **{f"values_{name}": column for name, column in zip(names, values.T, strict=True)},
            "datetime_start": "2024-01-02 03:04:05.6",
            "params_colour": "#fff",
            "system_attrs_constraints": [None, None, (-1.0, 0.5), *[(-1.0, 0.0)] * 3],
            "state": ["FAIL", "PRUNED", *["COMPLETE"] * 4],
        }
    )
    found = read_runs(file(trials.to_csv(index=index, sep=marks[0], decimal=marks[1])))
    assert [F.tolist() for _, F in found.runs] == [A]
    assert "left out: 3" in found.how


def test_optuna_with_two_header_rows(file):
    text = ",number,values,values,state\n,,0,1,\n0,0,,,FAIL\n" + rows(A, "1,1,{},{},COMPLETE")
    assert sets(file(text)) == [A]


def test_a_reference_of_several_sets_is_their_best_points(file):
    assert read_reference(file(rows(A + B))).tolist() == A + B
    path = file(rows(A) + "\n" + rows(B))
    assert reference_fronts.read(path).tolist() == A + B
    assert read_reference(path).tolist() == [A[0], A[2], B[1], B[2]]
    assert read_reference(path, signs=-np.ones(2)).tolist() == [A[1], A[2], B[0], B[2]]
    with pytest.raises(InputError, match="share no front"):
        read_reference(file(TOOLS["COCO"]))


def test_whole_numbers_in_a_reference_may_be_an_objective(file):
    front = [[*point, 1] for point in A] + [[0.05, 0.6, 2], [0.3, 0.1, 2]]
    assert read_reference(file(rows(front, "{} {} {}"))).tolist() == front
    with pytest.raises(InputError, match="objective or a run number"):
        read_reference(file(rows(A, "{} {} 1") + rows(B, "{} {} 2")))


PIECES = [*'\n\n\n,;\t #%"-', "1", "2.5", "run", "f1", "f2", "x1", "values_0", "state", "//NFE=1"]


@given(
    st.sampled_from(["", DEB, MOEA_5, COCO, "run,a,b\n", "values_0,values_1,state\n"]),
    st.lists(st.sampled_from([*PIECES, "1 2\n", "1,2,3\n", "1 2 3 0\n"]), max_size=12),
    st.sampled_from([None, 2]),
    st.sampled_from([None, "1,2"]),
)
def test_any_text_gives_runs_or_a_clear_error(tmp_path, head, pieces, objectives, columns):
    (tmp_path / "front").write_text(head + "".join(pieces))
    try:
        runs = read_runs(tmp_path / "front", objectives, columns).runs
        assert runs and not any(np.isnan(F).any() for _, F in runs)
    except InputError as error:
        assert "front, line" in str(error)
