"""Stored runs of a user's problem are rechecked before they are used again."""

import sqlite3
import zipfile

import pytest
from support import ROOT, frame, run_config, stored

STUDY = """\
algorithms: [NSGA-II, MODEA]
problems: [{name: p, function: model.py:f, lower: 0, upper: 1, variables: 2, objectives: 2}]
population: 6
generations: 1
runs: 2
"""
# It counts its calls, and stops the command at call number $STOP.
MODEL = """\
import os, random, time
def f(x{arguments}):
    with open("calls", "a") as file:
        file.write(".")
    if os.path.getsize("calls") == int(os.environ.get("STOP", 0)):
        raise KeyboardInterrupt
    time.sleep(float(os.environ.get("PAUSE", 0)))
    return x[0], float(os.environ["LOAD"]) - x[0] + {noise}
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs the study under a load, and gives what it said and the number of calls."""
    monkeypatch.setattr("signal.signal", lambda *_: None)  # Ctrl-C must stay on for pytest.
    model(tmp_path)

    def run(load, *options, config=STUDY, stop=0):
        monkeypatch.setenv("LOAD", str(load))
        monkeypatch.setenv("STOP", str(stop))
        (tmp_path / "calls").write_text("")
        said = run_config(tmp_path, config, *options, code=130 if stop else 0).stderr
        return said, (tmp_path / "calls").stat().st_size

    return run


def model(folder, noise="0", arguments=""):
    (folder / "model.py").write_text(MODEL.format(noise=noise, arguments=arguments))


def loads(folder):
    return set(frame(folder, "designs").eval("f1 + f2").round(9))


@pytest.mark.slow
def test_an_unchanged_problem_costs_three_calls_for_all_its_runs(run):
    run(1)
    said, calls = run(1)
    assert "4 stored, 0 to do" in said
    assert "Warning" not in said
    assert 0 < calls <= 3


@pytest.mark.slow
def test_a_change_redoes_that_problems_runs_and_no_others(run, tmp_path):
    (tmp_path / "other.py").write_text("def f(x):\n    return x[0], 2 - x[0]")
    other = "{name: q, function: other.py:f, lower: 0, upper: 1, variables: 2, objectives: 2}"
    config = STUDY.replace("}]", f"}}, {other}]")
    run(1, config=config)
    said, _ = run(2, config=config)
    assert "p has changed, so its runs are done again" in said
    assert "4 stored, 4 to do" in said
    assert loads(tmp_path) == {2}


@pytest.mark.parametrize(
    "config", [STUDY + "recheck: false", STUDY.replace("}]", ", recheck: no}]")]
)
def test_it_can_be_turned_off(run, tmp_path, config):
    run(1)
    assert run(2, config=config)[1] == 0
    assert loads(tmp_path) == {1}


@pytest.mark.usefixtures("rechecks_in_this_process")
@pytest.mark.parametrize(
    ("noise", "arguments"), [("rng.random()", ", rng"), ("random.random()", "")]
)
def test_seeded_noise_is_no_change_and_hides_none(run, tmp_path, noise, arguments):
    model(tmp_path, noise, arguments)
    run(1)
    assert len(loads(tmp_path)) > 4
    said, _ = run(1)
    assert "4 stored" in said
    assert "Warning" not in said
    assert "0 stored" in run(1.01)[0]


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["os.urandom(8)[0] + time.time() % 1", "1 / (LOAD - 2)"])
def test_a_function_that_is_noisy_or_fails_keeps_its_runs(run, tmp_path, fault):
    model(tmp_path, fault.replace("LOAD", "float(os.environ['LOAD'])"))
    run(1)
    said, _ = run(2)
    assert "the stored runs of p could not be rechecked" in said
    assert "4 stored" in said


@pytest.mark.slow
def test_a_crash_ends_only_the_check_and_a_database_is_seen(run, tmp_path):
    model(tmp_path, "(os._exit(3) if os.environ['LOAD'] == '2' else 0)")
    (tmp_path / "plant.py").write_text(
        "import sqlite3\ndef f(x):\n"
        "    database = sqlite3.connect('file:plant.db?mode=ro', uri=True)\n"
        "    return x[0], database.execute('select k from t').fetchone()[0] - x[0]"
    )
    plant = "{name: q, function: plant.py:f, lower: 0, upper: 1, variables: 2, objectives: 2}"
    config = STUDY.replace("}]", f"}}, {plant}]")
    database = sqlite3.connect(tmp_path / "plant.db", isolation_level=None)
    database.executescript("create table t (k); insert into t values (3)")
    run(1, config=config)
    database.execute("update t set k = 4")
    database.close()
    said, _ = run(2, config=config)
    assert "p could not be rechecked: the function ended its process" in said
    assert loads(tmp_path) == {1, 4}


@pytest.mark.slow
def test_runs_from_before_a_change_are_found_among_those_from_after_it(run, tmp_path):
    run(1, config=STUDY.replace("NSGA-II, ", ""))
    run(2, config=STUDY.replace(", MODEA", ""))
    run(2)
    assert loads(tmp_path) == {2}


@pytest.mark.usefixtures("rechecks_in_this_process")
def test_a_redoing_that_is_interrupted_goes_on_where_it_was(run, tmp_path):
    run(1)
    before = stored(tmp_path / "results")
    run(2, stop=35)
    redone = len(stored(tmp_path / "results").items() - before.items())
    assert 0 < redone < 4
    assert f"{redone} stored" in run(2)[0]
    assert loads(tmp_path) == {2}


@pytest.mark.usefixtures("rechecks_in_this_process")
def test_undoing_a_change_before_any_run_is_replaced_loses_nothing(run):
    run(1)
    assert "4 to do" in run(2, stop=8)[0]
    assert "4 stored" in run(1)[0]


@pytest.mark.slow
@pytest.mark.parametrize("stop", [8, 35], ids=["alone", "beside stored runs"])
def test_a_journal_of_the_old_function_is_dropped(run, tmp_path, monkeypatch, stop):
    monkeypatch.setenv("PAUSE", "0.002")
    run(1, stop=stop)
    assert list(tmp_path.glob("results/store/journals/*.csv"))
    run(2)
    assert loads(tmp_path) == {2}


@pytest.mark.usefixtures("rechecks_in_this_process")
@pytest.mark.parametrize(("version", "runs"), [(1, 2), (2, 4)])
def test_a_released_store_of_a_users_problem_is_used_until_it_changes(
    run, tmp_path, monkeypatch, version, runs
):
    """Formats 1 and 2, without probes. Both have helpers and data, and the second has noise."""
    with zipfile.ZipFile(ROOT / f"tests/released/stores/own-problem-{version}.zip") as archive:
        archive.extractall(tmp_path)
    config, scores = (tmp_path / "study.yaml").read_text(), frame(tmp_path)
    assert f"{runs} stored, 0 to do" in run(1, config=config)[0]
    assert frame(tmp_path)["HV"].tolist() == pytest.approx(scores["HV"].tolist())
    monkeypatch.setenv("MODULUS", "3")
    assert f"{runs - 2} stored, 2 to do" in run(1, config=config)[0]
