"""What release da29f29 wrote keeps working: pickles, journals of version 2, and a store."""

import io
import pickle
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
from released.da29f29 import program
from support import ROOT, frame, run_config, stored

import nsls
from nsls.experiments.execution.store import read_run
from nsls.problems.catalogue import FAMILIES

HERE = ROOT / "tests/released/da29f29"
pytestmark = pytest.mark.filterwarnings("ignore:.*failed and w")


def unpickled(data, journal):
    """The Optimizer's journal is the one path in the pickle. It is led to `journal`."""

    class Unpickler(pickle.Unpickler):
        def find_class(self, module, name):
            if name == "PosixPath":
                return lambda *parts: journal
            return super().find_class(module, name)

    return Unpickler(io.BytesIO(data)).load()


@pytest.fixture
def pickled(tmp_path):
    journal = shutil.copy(HERE / "optimizer.journal", tmp_path / "optimizer.journal")
    return unpickled((HERE / "objects.pickle").read_bytes(), journal)


def assert_same(result, kept):
    pd.testing.assert_frame_equal(result.to_dataframe(), kept.to_dataframe(), atol=1e-9)
    assert (result.evaluations, result.failures) == (kept.evaluations, kept.failures)


@pytest.mark.slow
def test_pickled_problems_and_algorithms_give_the_pickled_results(pickled):
    assert len(pickled["runs"]) == 54
    for problem, algorithm, kept in pickled["runs"]:
        result = nsls.minimize(problem, algorithm, generations=2, seed=1, history=True)
        assert_same(result, kept)
        assert_same(result.history[0], kept.history[0])


def test_a_pickled_problem_is_known_by_its_formula_whatever_its_name(pickled, tmp_path):
    built_in = {p.name: p for p, _, _ in pickled["runs"] if p.name in FAMILIES["classic"]}
    assert [problem._official for problem in built_in.values()] == list(FAMILIES["classic"])
    renamed = (HERE / "objects.pickle").read_bytes().replace(b"\x8c\x03UF2", b"\x8c\x03abc")
    problems = [
        problem for problem, _, _ in unpickled(renamed, tmp_path / "optimizer.journal")["runs"]
    ]
    (problem,) = (problem for problem in problems if problem.name == "abc")
    assert problem.true_front().tolist() == nsls.problems.get("UF2").true_front().tolist()
    assert problem._official == "UF2"


@pytest.mark.parametrize("name", ["optimizer", "optimizer with a journal"])
def test_a_pickled_optimizer_goes_on(pickled, name, tmp_path):
    optimizer, asked = pickled[name]
    told, trials = optimizer.result().evaluations, optimizer.ask()
    assert trials.material.tolist() == asked["material"]
    assert trials.wall.tolist() == pytest.approx(asked["wall"])
    optimizer.tell(program.measured(trials))
    assert optimizer.result().evaluations == told + len(trials)
    if "journal" in name:
        assert len(pd.read_csv(tmp_path / "optimizer.journal")) == told + len(trials)


def test_a_checkpoint_of_pymoos_loop_goes_on(pickled):
    checkpoint, F = pickled["inside pymoo"]
    algorithm = pickle.loads(checkpoint)
    algorithm.next()
    np.testing.assert_allclose(algorithm.pop.get("F"), F)


def test_the_other_pickles_open(pickled):
    assert pickled["for pymoo"].evaluate(np.array([[2, 1, 1e-3, 0]]))[0].tolist() == [[16, -2]]
    not_a_number, text, crash = pickled["errors"]
    assert isinstance(not_a_number, nsls.InputError)
    assert isinstance(text, nsls.InputError)
    assert "ended its process" in str(crash)
    assert crash.result.evaluations == 0
    run = pickled["stored run"]
    assert run.history[-1].evaluations == run.result.evaluations == 150


@pytest.mark.parametrize("name", program.JOURNALS)
def test_an_unfinished_journal_resumes_without_paying_again(pickled, name, tmp_path):
    kept = (HERE / f"{name}.journal").read_bytes()
    assert b"nsls journal 2" in kept
    journal = tmp_path / "journal"
    journal.write_bytes(kept)
    program.calls.clear()
    assert_same(program.run(name, journal, recheck=False), pickled["finished"][name])
    assert journal.read_bytes().startswith(kept)
    assert 0 < len(program.calls) <= program.BUDGET - program.STOPPED_AFTER
    assert len(pd.read_csv(journal)) == program.STOPPED_AFTER + len(program.calls)

    program.calls.clear()
    assert_same(program.run(name, journal), pickled["finished"][name])
    assert len(program.calls) <= 3  # The recheck.


@pytest.mark.slow
def test_its_store_opens_and_needs_no_costly_run_redone(tmp_path):
    with zipfile.ZipFile(HERE / "study.zip") as archive:
        archive.extractall(tmp_path)
    runs, scores = stored(tmp_path / "results"), frame(tmp_path)
    assert [read_run(path).result.evaluations for path in runs] == [150] * 16
    done = run_config(tmp_path, (tmp_path / "study.yaml").read_text())
    assert "10 stored, 6 to do" in done.stderr  # Our three algorithms on our two problems.
    assert "edited" not in done.stderr
    assert runs.items() < stored(tmp_path / "results").items()
    pd.testing.assert_frame_equal(frame(tmp_path), scores)
