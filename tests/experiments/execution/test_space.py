"""A design space, from YAML."""

import csv

import pytest
from support import frame, run_config, stored

from nsls import InputError
from nsls.experiments.config.load import load_study
from nsls.experiments.execution.plan import plan
from nsls.experiments.execution.store import read_run

TEXTS = ["no", "1.10", "=cmd", "<b>", 'a, "b"']
MODEL = f"""\
def f(ribs, rate, material):
    assert type(ribs) is int and type(rate) is float
    cost = {TEXTS}.index(material)
    return {{"mass": cost, "sag": -cost + ribs / 100 + rate}}
def any_space(**variables):
    return 1, 1
"""
STUDY = """\
algorithms: NSGA-II
problems:
  - function: model.py:f
    space:
      ribs: {integer: [1, 12]}
      rate: {real: [1e-5, 0.1], log: true}
      material: {choice: [no, 1.10, =cmd, <b>, 'a, "b"']}
    objective_names: [mass, sag]
population: 20
generations: 2
runs: 1
recheck: false
"""
MATERIAL = """[no, 1.10, =cmd, <b>, 'a, "b"']"""


def load(folder, old="", new=""):
    assert old in STUDY
    (folder / "model.py").write_text(MODEL)
    (folder / "study.yaml").write_text(STUDY.replace(old, new).replace("py:f", "py:any_space"))
    return load_study(folder / "study.yaml")


def test_choices_stay_text_in_designs_and_the_store(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    run_config(tmp_path, STUDY)
    with (tmp_path / "results/study/designs.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    cells = [text.replace("=", "'=") for text in TEXTS]  # A spreadsheet would run a formula.
    assert {(row["material"], float(row["mass"])) for row in rows} == set(
        zip(cells, range(5), strict=True)
    )
    assert all(row["ribs"].isdigit() and 1e-5 <= float(row["rate"]) <= 0.1 for row in rows)
    (path,) = stored(tmp_path / "results")
    table = read_run(path).result.to_dataframe()
    assert table["material"].tolist() == [TEXTS[int(mass)] for mass in table["mass"]]
    assert "1 stored" in run_config(tmp_path, STUDY).stderr


def test_options_that_are_python_objects_are_stored_by_name(tmp_path):
    (tmp_path / "model.py").write_text(
        "import nsls\n"
        "def f(rule):\n    return rule(0, 1), -rule(0, 1)\n"
        "problem = nsls.Problem(f, space={'rule': nsls.Choice([min, max])}, objectives=2)"
    )
    run_config(
        tmp_path, "{algorithms: NSGA-II, problems: model.py:problem, generations: 0, runs: 1}"
    )
    (path,) = stored(tmp_path / "results")
    assert set(read_run(path).result.to_dataframe()["rule"]) == {"min", "max"}


@pytest.mark.parametrize(
    ("written", "options"),
    [
        ("[16, 32]", (16, 32)),
        ("[0.5, 1.0, -2, 1e-3]", (0.5, 1.0, -2, 0.001)),
        ("[false, True]", (False, True)),
        ("['16', '32']", ("16", "32")),
        ("[1.9, 1.10]", ("1.9", "1.10")),
        ("[007, 8]", ("007", "8")),
        ("[6061, steel, true]", ("6061", "steel", "true")),
        ("[yes, no]", ("yes", "no")),
        ("[nan, inf]", ("nan", "inf")),
    ],
)
def test_options_are_text_unless_all_are_plain_numbers_or_a_switch(tmp_path, written, options):
    found = load(tmp_path, MATERIAL, written).cases[0].recipe.build().choices[2]
    assert [(type(option), option) for option in found] == [(type(o), o) for o in options]


def test_every_part_of_a_space_is_part_of_a_runs_key(tmp_path):
    ribs, rate = STUDY.splitlines(keepends=True)[4:6]
    edits = [("", ""), ("12]", "13]"), (", log: true", ""), ("integer", "real"), ("ribs", "webs")]
    edits += [(ribs + rate, rate + ribs), ("no, 1.10", "1.10, no")]
    edits += [(MATERIAL, options) for options in ("[0, 1]", "['0', '1']", "[false, true]")]
    keys = [plan([load(tmp_path, *edit)])[0].key for edit in edits]
    assert len(set(keys)) == len(edits)
    assert plan([load(tmp_path, "12]}", "12], log: false}")])[0].key == keys[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{integer: [1, 12]}", "[1, 12]", "line 5: ribs should be {real"),
        ("integer", "intger", "line 5: .*Did you mean 'integer'"),
        ("[1, 12]", "[1, 12], real: [0, 1]", "line 5: ribs should be one of"),
        ("[1, 12]", "[0, 12], log: true", "line 5: .*above 0"),
        ("[1, 12]", "[1, 12], step: 2", "line 5: step applies only"),
        ("log: true", "step: 0", "line 6: step is 0"),
        (MATERIAL, "[a], log: true", "line 7: log does not apply"),
        ("[1, 12]", "[1, 2, 3]", "line 5: integer takes two bounds"),
        ("[1, 12]", "[1, 2.5]", "line 5: integer: .*2.5"),
        ("[1, 12]", "[12, 1]", "line 5: .*Swap"),
        ("1e-5", "0", "line 6: .*above 0"),
        (MATERIAL, "[]", "line 7: .*at least one"),
        (MATERIAL, "[a, a]", "line 7: .*two options"),
        (MATERIAL, "[a, null]", "line 7: .*in quotes"),
        ("material", "seed", "line 7: designs.csv has a column 'seed'"),
        ("    objective_names", "    lower: 0\n    objective_names", "line 8: space stands in"),
        ("    objective_names: [mass, sag]\n", "", "line 3: .*a space and objectives"),
    ],
)
def test_errors_give_the_file_and_the_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"study.yaml, {message}"):
        load(tmp_path, old, new)


def test_surrogate_runs_in_a_study_and_is_advised_once(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    config = STUDY.replace("generations: 2\nruns: 1", "evaluations: 20\nruns: 2")
    done = run_config(tmp_path, config.replace("NSGA-II", "[NSGA-II, NSLS]"))
    assert done.stderr.count("Surrogate") == 1
    done = run_config(tmp_path, config.replace("NSGA-II", "{name: surrogate, batch: 10}"))
    assert "Warning" not in done.stderr
    assert "Surrogate is this project's" in done.stdout
    assert frame(tmp_path)["evaluations"].tolist() == [20, 20]


def test_steps_logarithmic_integers_and_a_precheck(tmp_path):
    model = (
        "def f(ribs, rate, material):\n    assert ribs < 50\n    return ribs * rate, -ribs - rate\n"
    )
    (tmp_path / "model.py").write_text(f"{model}def few(ribs):\n    return ribs - 49\n")
    text = STUDY.replace("[1, 12]", "[1, 1000], log: true").replace(
        "NSGA-II", "[NSGA-II, Surrogate]"
    )
    text = text.replace("[1e-5, 0.1], log: true", "[0.1, 0.9], step: 0.1")
    text = text.replace("    space:", "    precheck: model.py:few\n    space:")
    run_config(tmp_path, text)
    designs = frame(tmp_path, "designs")
    assert set(designs.rate) <= {k / 10 for k in range(1, 10)}
    assert not designs.violation.any()
    assert "2 stored" in run_config(tmp_path, text).stderr
    assert "2 to do" in run_config(tmp_path, text.replace("step: 0.1", "step: 0.2")).stderr
    (tmp_path / "model.py").write_text(f"{model}def few(ribs):\n    return ribs - 9\n")
    run_config(tmp_path, text)
    assert frame(tmp_path, "designs").ribs.max() <= 9
