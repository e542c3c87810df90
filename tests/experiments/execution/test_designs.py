"""A designer's problem, from YAML."""

import re

import numpy as np
import pandas as pd
import pytest
from support import contents, frame, run_config

from nsls.experiments import terminal
from nsls.experiments.execution import worker

WING = """\
import os, time

def simulate(x, load, pause=0):
    time.sleep(pause)
    with open("calls", "a") as file:
        file.write(".")
    if os.path.exists("stop") and os.path.getsize("calls") > 20:
        raise KeyboardInterrupt
    if x[1] > 3.5:
        raise RuntimeError("no mesh")
    return (x[0] * x[1], load * float(open("scale").read()) * x[0] * x[1] ** 0.5), (x[0] - 11,)
"""
STUDY = """\
algorithms: NSGA-II
problems:
  - function: wing.py:simulate
    lower: [1, 0.5]
    upper: [12, 4]
    variable_names: [ribs, wall]
    objective_names: [mass, stiffness]
    constraints: 1
    maximize: stiffness
    integers: 0
    on_failure: reject
    parameters: {load: 2}
population: 10
evaluations: 40
runs: 1
metrics: [IGD, HV]
"""
SLOW = STUDY.replace("load: 2", "load: 2, pause: 0.002")


@pytest.fixture(autouse=True)
def wing(tmp_path):
    (tmp_path / "wing.py").write_text(WING)
    (tmp_path / "scale").write_text("1")


def test_references_and_points_are_in_the_users_signs(tmp_path):
    (tmp_path / "best.csv").write_text("mass,stiffness\n1,3\n20,40\n")
    known = "    reference: best.csv\n    hypervolume_point: [50, 1]\npopulation"
    done = run_config(tmp_path, STUDY.replace("population", known))
    assert re.search(r"Warning: NSGA-II on simulate, seed 1: \d+ evaluations? failed", done.stderr)
    designs, (scores,) = frame(tmp_path, "designs"), frame(tmp_path).itertuples()
    np.testing.assert_allclose(designs["stiffness"], designs.eval("2 * ribs * wall ** 0.5"))
    assert (designs["ribs"] % 1 == 0).all()
    F = designs.sort_values("mass")[["mass", "stiffness"]].to_numpy()
    assert pytest.approx(np.diff(F[:, 0], append=50) @ (F[:, 1] - 1)) == scores.HV
    apart = np.linalg.norm(F - np.array([[[1, 3]], [[20, 40]]]), axis=2)
    assert pytest.approx(apart.min(axis=1).mean()) == scores.IGD


@pytest.mark.slow
def test_new_names_keep_the_runs_and_other_changes_do_not(tmp_path):
    run_config(tmp_path, STUDY)
    assert "0 to do" in run_config(tmp_path, STUDY.replace("stiffness", "k")).stderr
    assert "k" in frame(tmp_path, "designs")
    for old, new in (
        ("load: 2", "load: 3"),
        ("ize: stiffness", "ize: mass"),
        ("gers: 0", "gers: 1"),
    ):
        assert "1 to do" in run_config(tmp_path, STUDY.replace(old, new)).stderr
    assert "no mesh" in run_config(tmp_path, STUDY.replace("reject", "raise"), code=1).stderr


@pytest.mark.slow
@pytest.mark.parametrize("scale", ["1", "5"])
def test_a_slow_run_goes_on_from_its_journal_unless_its_data_changed(tmp_path, scale, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)  # Ctrl-C must stay on for pytest.
    (tmp_path / "stop").touch()
    run_config(tmp_path, SLOW, code=130)
    (journal,) = tmp_path.glob("results/store/journals/*.csv")
    assert len(pd.read_csv(journal)) == 20
    (tmp_path / "stop").unlink()
    (tmp_path / "scale").write_text(scale)
    calls, files = [], []
    for options in ([], ["--force"]):
        (tmp_path / "calls").unlink()
        run_config(tmp_path, SLOW, *options)
        calls.append((tmp_path / "calls").stat().st_size)
        files.append(contents(tmp_path / "results/study"))
    assert files[0] == files[1]
    assert calls[1] - calls[0] == (20 - 3 if scale == "1" else 0)  # 3 recheck the journal.
    assert not journal.parent.exists()


def test_progress_counts_evaluations_and_gives_the_time_left(tmp_path, monkeypatch):
    monkeypatch.setattr(worker, "REPORT_SECONDS", 0.01)
    monkeypatch.setattr(terminal, "REFRESH_SECONDS", 0.01)
    monkeypatch.setattr(terminal, "FIRST_LOG_SECONDS", 0)
    monkeypatch.setattr(terminal, "LOG_SECONDS", 0)
    done = run_config(tmp_path, SLOW.replace("0.002", "0.005"))
    assert re.search(r"Running 0/1, evaluation \d+/40, \S+ spent, about 0:\S+ left", done.stderr)


def test_unlike_ranges_give_a_warning_until_they_are_normalised(tmp_path):
    config = STUDY.replace("load: 2", "load: 2e6").replace("NSGA-II", "MOEA/D-DE")
    errors = run_config(tmp_path, config).stderr
    assert "`normalize: true` in a config" in errors
    assert "`normalize: true` in its entry" in errors
    config = config.replace("MOEA/D-DE", "{name: MOEA/D-DE, normalize: true}") + "normalize: true"
    assert "normalize" not in run_config(tmp_path, config).stderr
    assert 0 < frame(tmp_path)["HV"][0] < 1.1**2
