"""What a release wrote keeps working. The files beside this one were written by commit 49a0544."""

import pickle
import shutil

import numpy as np
import pytest
from support import ROOT, run_config, stored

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


def test_a_released_store_needs_no_run_redone(tmp_path):
    shutil.copytree(HERE / "stores/1", tmp_path / "results/store")
    done = run_config(tmp_path, (HERE / "stores/1/study.yaml").read_text())
    assert f"{14 - 2 * len(REVISED)} stored, {2 * len(REVISED)} to do" in done.stderr


def test_todays_code_gives_the_released_runs(tmp_path):
    """If this fails, an algorithm's results have changed: raise its `revision`."""
    run_config(tmp_path, (HERE / "stores/1/study.yaml").read_text())
    for path in stored(tmp_path / "results"):
        run = read_run(path)
        if run.setting["algorithm"]["kind"] not in REVISED:
            kept = read_run(HERE / "stores/1" / path.parent.name / path.name)
            np.testing.assert_allclose(run.result.X, kept.result.X, atol=1e-9)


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
    from nsls.experiments.config.find import find_configs

    assert find_configs(["configs/fair.yaml"]) == find_configs(["fair"])
