"""What a release wrote keeps working.

Each file here was written by the commit or format in its name.
"""

import pickle
import runpy
import shutil
import subprocess
import sys
import warnings

import cloudpickle
import numpy as np
import pytest
from support import ROOT, contents, run_config, stored

import nsls
from nsls import problems
from nsls.experiments.execution.store import read_run


@pytest.mark.parametrize(
    "folder", sorted((ROOT / "tests/released/stores").glob("*/")), ids=lambda f: f.name
)
def test_stores_of_every_release_open_whole(folder):
    paths = list(folder.glob("*/*.npz"))
    assert paths
    for path in paths:
        run, raw = read_run(path), np.load(path, allow_pickle=False)
        problem = problems.get(run.setting["problem"]["builtin"], 5)
        np.testing.assert_allclose(problem.evaluate(run.result.X), raw["F"], atol=1e-12)
        np.testing.assert_array_equal(run.history[-1].F, run.result.F)
        assert run.result.evaluations == 200
        assert run.versions["nsls"]


HERE = ROOT / "tests/released"
REVISED = ("NSLSPlus",)  # The algorithms whose revision has risen since.


def test_todays_code_gives_the_released_runs_and_leaves_their_files_alone(tmp_path):
    """If the runs differ, an algorithm's results have changed: raise its `revision`."""
    store = shutil.copytree(HERE / "stores/1", tmp_path / "results/store")
    before, released = contents(store, "*/*.npz"), stored(store.parent)
    done = run_config(tmp_path, (store / "study.yaml").read_text())
    assert "0 stored, 14 to do" in done.stderr  # They are built in, and their source has changed.
    assert before.items() < contents(store, "*/*.npz").items()
    # On UF9 the releases had sin(3 pi) = 4e-16, which decided some ties at a bound.
    kept = [run for run in map(read_run, released) if run.setting["problem"]["builtin"] == "ZDT1"]
    compared = 0
    for run in map(read_run, stored(store.parent).keys() - released):
        del run.setting["source"]
        for old in (old for old in kept if old.setting == run.setting):
            np.testing.assert_allclose(run.result.X, old.result.X, atol=1e-9)
            compared += 1
    assert compared == 7 - len(REVISED)


@pytest.fixture(scope="module")
def pickled():
    return pickle.loads((HERE / "49a0544.pickle").read_bytes())


def test_pickled_problems_and_algorithms_give_the_pickled_results(pickled):
    assert len(pickled["runs"]) == 40
    for problem, algorithm, kept in pickled["runs"]:
        result = nsls.minimize(problem, algorithm, generations=3, seed=1)
        np.testing.assert_allclose(problem.evaluate(kept.X), kept.F, atol=1e-12)
        if type(algorithm).__name__ not in REVISED:
            np.testing.assert_allclose(result.X, kept.X, atol=1e-9)


def test_a_pickled_result_is_whole(pickled):
    result = pickled["runs"][0][2]
    assert [step.generations for step in result.history] == [0, 1, 2, 3]
    assert list(result.to_dataframe()) == ["x1", "x2", "x3", "x4", "x5", "f1", "f2", "violation"]
    assert result.feasible
    assert "nondominated" in repr(result)
    assert result.plot().get_xlabel() == "$f_{1}$"


def test_the_other_pickles_open(pickled):
    assert isinstance(pickled["error"], nsls.InputError)
    assert pickled["custom"] == nsls.Custom(5, run=np.add, options={"a": 1})
    assert pickled["for pymoo"].evaluate(np.zeros((1, 5))).tolist() == [[0, 1]]


def test_a_bundled_config_is_found_at_its_released_path():
    from nsls.experiments.config.load import find_configs

    assert find_configs(["configs/fair.yaml"]) == find_configs(["fair"])


def test_what_6704f57_pickled_runs_as_it_did():
    pickled = pickle.loads((HERE / "6704f57.pickle").read_bytes())
    assert len(pickled["runs"]) == 14
    for problem, algorithm, kept in pickled["runs"]:
        result = nsls.minimize(problem, algorithm, generations=3, seed=1)
        assert kept.pick().equals(kept.to_dataframe().loc[kept.pick().name])
        if algorithm.revision_on(problem) == algorithm.revision:
            np.testing.assert_allclose(result.to_dataframe(), kept.to_dataframe(), atol=1e-9)
    assert isinstance(pickled["error"], nsls.InputError)


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_noisy_run_that_6704f57_stopped_ends_as_it_would_have(tmp_path, workers):
    shutil.copy(HERE / "noisy/6704f57.journal", tmp_path / "journal")
    run = runpy.run_path(str(HERE / "noisy/program.py"))["run"]
    with warnings.catch_warnings(action="error", category=UserWarning):
        result = run(tmp_path / "journal", workers=workers)
    np.testing.assert_allclose(result.F, np.loadtxt(HERE / "noisy/6704f57.txt"), rtol=1e-12)
    assert (tmp_path / "journal").read_bytes().count(b"\n") == 1 + 60


def test_the_error_of_a_crashed_worker_opens_with_its_result():
    error = pickle.loads((HERE / "6704f57-crash.pickle").read_bytes())
    assert "exit code 3" in str(error)
    assert error.result.evaluations == 0


@pytest.mark.parametrize("module", ["nsls.problems.model", "nsls.metrics.exact", "nsls.rows"])
def test_a_module_that_cloudpickle_stored_with_a_function_still_imports(module):
    """As it does for a function that uses `problems` and has a global called `model`."""
    assert cloudpickle.cloudpickle.subimport(module).__name__ == module


def test_the_plain_nsls_is_there_without_an_import_of_its_own():
    code = "import nsls; nsls.NSLS; nsls.local_search.reference.nsls"
    subprocess.run([sys.executable, "-c", code], check=True)
