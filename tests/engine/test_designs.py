"""One reader for `suggest`, `known` and `tell`, and what `known` makes of its rows."""

import csv
import gzip
import io
import math
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import box, slope

import nsls
from nsls import baselines
from nsls.engine.designs import read_designs

SPACE = {"heat": nsls.Real(20, 2000), "solvent": nsls.Choice(["water", "#2", None, "é"])}
LAB = nsls.Problem(None, space=SPACE, objective_names=["cost", "time"])
ROWS = [[30.5, 0, 4.05, 3.25, 0], [60, 1, -6, 1e-7, 0]]
ALGORITHMS = nsls.Surrogate, nsls.NSLS, nsls.NSLSPlus, baselines.NSGA2, baselines.MOEADDE
each_algorithm = pytest.mark.parametrize("algorithm", [kind(12) for kind in ALGORITHMS], ids=repr)


def read(source, problem=LAB):
    return [[*design.x, *design.values] for design in read_designs("known", source, problem)[0]]


def saved(folder, text):
    (folder / "sheet.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / "sheet.csv"


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "sheet.xlsx")
    return folder / "sheet.xlsx"


@pytest.mark.parametrize(
    "text",
    [
        "Trials; heat, in May\n\nHEAT;Solvent;Cost;Time\n30,5;Water;4,05;3,25\n60;#2;−6;1E-07\n",
        "sep=;\nheat;solvent;cost;time\n30.5;water;4,05;3,25\n60;#2;-6;1e-7\n;;;\n",
        'solvent,"Heat\n(°C)",cost [€],Time,note,note\nwater,30.5,4.05,3.25,"a,\nb"\n#2,60,-6,1e-7',
        "heat\tsolvent\tcost\ttime\n°C\t-\tEUR\tmin\n30,5\twater\t4,05\t3,25\n60\t#2\t-6\t1e-7\n",
        'heat,solvent,cost,time\n"30,5",water,"4,05","3,25"\nheat,solvent,,\n60,#2,-6,1e-7,,\n',
        ",,\n,no,heat,solvent,cost,time\n,1,30.5,water,4.05,3.25\nMay\n,2,60,#2,-6,1e-7\n,3,,,,\n",
        "|heat|solvent|cost|time|\n|--|--|--|--|\n|30.5|water|4.05|3.25|\n|60|#2|-6|1e-7|\n",
        "Heat (°C),solvent,cost,time\r30.5,water,4.05,3.25\r60,#2,-6,1e-7".encode("cp1252"),
        gzip.compress(b"heat,solvent,cost,time\n30.5,water,4.05,3.25\n60,#2,-6,1e-7", mtime=0),
    ],
    ids=range(9),
)
def test_a_text_as_people_save_it(tmp_path, text):
    assert read(saved(tmp_path, text)) == ROWS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('heat,solvent,cost,time\n"1,200",water,4,3', "line 2: the mark in '1,200'"),
        ("heat;solvent;cost;time\n1.200;water;4,5;3", "line 2: the mark in '1.200'"),
        ("heat;solvent;cost;time\n1.200,5;water;4;3\n30.5;water;4;3", "line 2: heat is '1.200,5'"),
        ("heat,solvent,cost,time\n30,water,4,05,3,25", "line 2 has 6 cells for 4"),
        ("no,heat,solvent,cost,time\n1;30;water;4;3", "line 2 seems to have a row in one cell"),
        ('heat,solvent,cost,time,x\n30,water,4,3,"a\n40,water,4,3,', "a row in one cell"),
        ("heat,solvent,cost,time\n52°,,5%,", "line 2: heat is '52°'"),
        ("heat,solvent,cost,time\n30,water,4,3\nMean,,4,3", "line 3: heat is 'Mean'"),
        ("heat,solvent,cost,time\nTYPE,DATA,DATA,DATA", r"line 2.*The row is \['TYPE'"),
        ("heat,solvent,Cost (€),Cost ($),time\n30,water,4,5,3", "two columns for 'cost'"),
        ("30,water,4,3\nheat,solvent,cost,time\n40,water,4,3", "line 1 looks like a design"),
        ("30,water,4,3", "needs a line of column names"),
        ("", "needs a line of column names"),
        (b"\xd0\xcf\x11\xe0", "an old or encrypted Excel file"),
    ],
)
def test_what_is_in_doubt_is_refused(tmp_path, text, message):
    with pytest.raises(nsls.InputError, match=message):
        read(saved(tmp_path, text))


@pytest.mark.parametrize("cells", ["1,204.05;12,000", "1.204,05;12.000", "1\xa0204,05;12\xa0000"])
def test_thousands_where_the_column_leaves_no_doubt(tmp_path, cells):
    text = "heat;solvent;cost;time\n" + "".join(f"30;water;{cell};1\n" for cell in cells.split(";"))
    assert [row[2] for row in read(saved(tmp_path, text))] == [1204.05, 12000]


def test_a_name_comes_before_its_other_spellings_and_keeps_its_unit():
    names = {"variable_names": ["T", "t"], "objective_names": ["mass (kg)", "run_time"]}
    row = {"t": 0.25, "T": 0.5, "Mass (kg)": 1, "Mass (g)": 1000, "Run time [s]": 2}
    assert read(row, box(None, **names)) == [[0.5, 0.25, 1, 2, 0]]
    del row["Mass (kg)"]
    with pytest.raises(nsls.InputError, match=r"has no 'mass \(kg\)'"):
        read(row, box(None, **names))


def test_a_workbook_has_one_sheet_with_the_columns(tmp_path):
    rows = [["May"], [], ["Heat", "Solvent", "Cost", "Time"], [30.5, "water", "4,05", 3.25]]
    prices = [["solvent", "price"], ["water", 1], [2, 3]]
    assert read(workbook(tmp_path, prices=prices, runs=rows)) == ROWS[:1]
    with pytest.raises(nsls.InputError, match="both 'may' and 'june'"):
        read(workbook(tmp_path, may=rows, june=rows))
    with pytest.raises(nsls.InputError, match="row 5: cost is a formula without a saved value"):
        read(workbook(tmp_path, runs=[*rows, [40, "water", "=A5/10", 1]]))


VALUES = st.integers(-(10**7), 10**7).map(lambda n: n / 100) | st.just(math.nan)


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.floats(20, 2000), st.integers(0, 3), VALUES, VALUES), min_size=1),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), (";", "."), (",", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from([str.upper, str.title, str]),
    st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
)
def test_what_pandas_writes_is_read_back(tmp_path_factory, rows, marks, encoding, case, quoting):
    table = pd.DataFrame(rows, columns=[*SPACE, "cost", "time"])
    table["solvent"] = [SPACE["solvent"].options[k] for k in table.solvent]
    text = io.StringIO()
    table.rename(columns=case).to_csv(
        text, sep=marks[0], decimal=marks[1], quoting=quoting, float_format="%.17e"
    )
    path = saved(tmp_path_factory.mktemp("sheet"), f"Title\n{text.getvalue()}".encode(encoding))
    np.testing.assert_array_equal(np.array(read(path))[:, :-1], rows)


def test_only_tell_needs_a_cell_for_each_value(tmp_path):
    path = saved(tmp_path, "heat,solvent,cost,time\n30,water,4")
    np.testing.assert_array_equal(read(path), [[30, 0, 4, np.nan, 0]])
    with pytest.raises(nsls.InputError, match="3 cells for 4"):  # A failure cannot be taken back.
        nsls.Optimizer(LAB).tell(path)


def test_tell_takes_an_excel_sheet_with_a_failure(tmp_path):
    optimizer = nsls.Optimizer(LAB, seed=1)
    trials = optimizer.ask().assign(cost=[1, 2, "failed", 4], time=[4, 3, None, 1])
    trials.rename(columns=str.title).to_excel(tmp_path / "trials.xlsx", startrow=2)
    optimizer.tell(tmp_path / "trials.xlsx")
    result = optimizer.result()
    assert (sorted(result.F[:, 0]), result.failures) == ([1, 2, 4], 1)


# What `known` makes of its rows.

MIXED = pd.DataFrame(
    [
        [0.5, 0, 0.1, -9], [0.5, 0, 0.1, -1], [0.5, 0, 0.1, np.nan], [0.5, 0, 0.1, -5],
        [1.5, 0, -50, -50], [0.2, -7, -60, -40],
        [0.7, 0, -70, np.nan],
        [0.8, 0, np.nan, np.nan],
        [0.9, 0, "failed", np.nan],
    ],
    columns=["x1", "x2", "f1", "f2"],
)  # fmt: skip


@each_algorithm
def test_the_result_has_means_and_no_row_that_is_outside_or_partial(algorithm):
    with warnings.catch_warnings(record=True, action="always") as told:
        result = nsls.minimize(box(), algorithm, generations=2, seed=1, known=MIXED, history=True)
    assert [str(warning.message) for warning in told] == [
        "known has 4 rows of replicates (averaged in the result); 2 rows outside the space "
        "(learned from by Surrogate, never returned); 2 rows with only some values (learned from "
        "by Surrogate); 1 row with blank objectives (counted as failed)."
    ]
    for each in (result, *result.history):
        made_up = [f.tolist() for x, f in zip(each.X, each.F, strict=True) if tuple(f) != slope(x)]
        assert made_up == [[0.1, -5]]


@pytest.mark.filterwarnings("ignore:known has")
def test_a_lucky_replicate_hides_no_other_design():
    known = {"x1": [0.1, 0.1, 0.9], "x2": [0] * 3, "f1": [1, 9, 2], "f2": [1, 9, 2]}
    assert nsls.Optimizer(box(None), known=known).result().F.tolist() == [[2, 2]]
    result = nsls.minimize(box(lambda x: (7, 7)), nsls.Surrogate(), evaluations=4, known=known)
    assert result.F.tolist() == [[2, 2]]


@pytest.mark.parametrize("kind", ["outside the space", "with only some values"])
def test_surrogate_learns_from_rows_that_it_never_returns(kind):
    X = np.random.default_rng(1).uniform([0, -1], [1, 1], (30, 2))
    if kind == "outside the space":
        X[1:, 0] += 1
    known = pd.DataFrame([[*x, *slope(x)] for x in X], columns=MIXED.columns)
    if kind == "with only some values":
        known.loc[1:, "f1"] = np.nan
        known.loc[1:9, ["f1", "f2"]] = [[x, np.nan] for x in X[1:10, 0]]
    with pytest.warns(UserWarning, match=f"29 rows {kind}"):
        asked = nsls.Optimizer(box(None), known=known, seed=1).ask()
    assert asked.x2.abs().median() < 0.1


@each_algorithm
def test_a_row_between_steps_or_past_the_precheck_is_never_returned(algorithm):
    space = {"a": nsls.Real(0, 1, step=0.1)}
    problem = nsls.Problem(
        lambda a: (a, 1 - a), space=space, objectives=2, precheck=lambda a: a - 0.8
    )
    known = {"a": [0.25, 0.9, 0.1 + 0.2], "f1": [-1, -2, 0.3], "f2": [-1, -2, 0.65]}
    with pytest.warns(UserWarning, match="2 rows outside"):
        result = nsls.minimize(problem, algorithm, generations=2, seed=1, known=known)
    assert result.F.min() >= 0
    assert [0.3, 0.3, 0.65, 0] in result.to_dataframe().to_numpy().tolist()
