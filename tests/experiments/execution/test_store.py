"""The store's format, and `nsls prune`."""

import json
import shutil
import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support import ROOT, frame, nsls_here, run_config, stored

from nsls.experiments.config.load import load_studies, load_study
from nsls.experiments.execution.plan import plan
from nsls.experiments.execution.reference_set import ReferenceSet
from nsls.experiments.execution.scores import score_name
from nsls.experiments.execution.store import Snapshot, Store, encode, read_run
from nsls.experiments.extension import Extension
from nsls.experiments.paper.extension import Paper
from nsls.experiments.pipeline import run_studies

RELEASED = ROOT / "tests/released/stores/1"
STUDY = "{algorithms: NSGA-II, problems: ZDT1, population: 6, generations: 60, runs: 3}"
VALUES = st.sampled_from([0.0, -0.0, 1.0, np.inf]) | st.floats(allow_nan=False)
FRONTS = arrays(float, st.tuples(st.integers(0, 4), st.just(2)), elements=VALUES)


@settings(max_examples=30)
@given(st.lists(FRONTS, max_size=4))
def test_a_history_comes_back_bit_for_bit(tmp_path, fronts):
    runs = map(read_run, sorted(RELEASED.glob("*/*.npz")))
    run = next(run for run in runs if run.result.F.shape[1] == 2)
    history = tuple(Snapshot(i, i, F) for i, F in enumerate(fronts * 2))
    path = tmp_path / f"{run.key}.npz"
    path.write_bytes(encode(replace(run, history=history)))
    back = read_run(path)
    assert [s.F.tobytes() for s in back.history] == [F.tobytes() for F in fronts * 2]
    assert np.load(path)["X"].tolist() == back.result.X.tolist() == run.result.X.tolist()


def test_the_scores_that_format_1_kept_are_not_taken_again(tmp_path):
    store = Store(shutil.copytree(RELEASED, tmp_path / "results/store"))
    config = "{algorithms: NSLS, problems: {name: ZDT1, variables: 5}, population: 6, runs: 1, "
    (tmp_path / "study.yaml").write_text(config + "evaluations: 200}")
    study = load_study(tmp_path / "study.yaml")
    path = store.path(key := plan([study])[0].key)
    note = {"checksum": zlib.crc32(path.read_bytes(), 1)}
    text = json.dumps(
        note | {score_name("IGD", ReferenceSet(study.cases[0].reference)): 7.0}
    ).encode()
    path.with_suffix(".scores").write_bytes(b"%d\n%s" % (zlib.crc32(key.encode() + text), text))
    assert run_studies([study], Extension(), tmp_path / "results", 1)
    assert frame(tmp_path)["IGD"].tolist() == [7]


def test_only_bundled_studies_drop_variables_and_only_where_no_metric_uses_them(tmp_path):
    zdt, lz07 = load_studies(["table-iii", "table-iv"], extension=Paper())
    assert all(run.keeps_X for run in plan([zdt]))
    assert not any(run.keeps_X for run in plan([lz07]))
    assert all(run.keeps_X for run in plan([lz07, replace(lz07, bundled=False)]))


def test_a_run_that_was_stored_without_variables_is_done_again_for_a_users_study(tmp_path):
    config = STUDY.replace("ZDT1", "UF1")
    (tmp_path / "study.yaml").write_text(config)
    bundled = replace(load_study(tmp_path / "study.yaml"), bundled=True)
    assert run_studies([bundled], Extension(), tmp_path / "results", 1)
    assert "3 to do" in run_config(tmp_path, config).stderr
    assert all(read_run(path).result.X.size for path in stored(tmp_path / "results"))
    assert "0 to do" in run_config(tmp_path, config).stderr


def prune(folder, *options):
    done = nsls_here("prune", "--results", folder / "results", *options)
    assert done.exit_code == 0, done.output
    return done.output


def test_prune_lists_and_only_then_deletes(tmp_path):
    run_config(tmp_path, STUDY.replace("ZDT1", "[ZDT1, ZDT2]"))
    run_config(tmp_path, STUDY.replace("ZDT1", "ZDT3"), name="deleted")
    shutil.rmtree(tmp_path / "results/deleted")
    run_config(tmp_path, STUDY)
    (tmp_path / "study.yaml").unlink()
    assert "NSGA2 on ZDT2, N = 6, 60 generations: 3 runs" in prune(tmp_path)
    assert len(stored(tmp_path / "results")) == 9
    assert "Deleted 6 unused runs of 9" in prune(tmp_path, "--yes")
    assert "0 to do" in run_config(tmp_path, STUDY).stderr
    assert "Nothing to delete" in prune(tmp_path)


def test_prune_keeps_full_runs_after_a_trial_and_those_of_a_renamed_folder(tmp_path):
    run_config(tmp_path, STUDY)
    run_config(tmp_path, STUDY, "--quick")
    assert "Nothing to delete" in prune(tmp_path, "--yes")
    (tmp_path / "results/study").rename(tmp_path / "results/earlier")
    assert "Nothing to delete" in prune(tmp_path, "--yes")


def test_prune_keeps_the_runs_of_companions_and_of_unfinished_studies(tmp_path):
    class Accompanied(Extension):
        def companions(self, study):
            return [replace(study, runs=5)]

        def amend(self, *_):
            raise RuntimeError

    (tmp_path / "study.yaml").write_text(STUDY)
    with pytest.raises(RuntimeError):
        run_studies([load_study(tmp_path / "study.yaml")], Accompanied(), tmp_path / "results", 1)
    assert "study is unfinished" in prune(tmp_path, "--yes")
    assert len(stored(tmp_path / "results")) == 5


def test_prune_knows_the_runs_of_a_folder_without_a_record_by_their_scores(tmp_path):
    run_config(tmp_path, STUDY.replace("ZDT1", "ZDT2"))
    run_config(tmp_path, STUDY)
    shutil.rmtree(tmp_path / "results/store/studies")
    assert "Deleted 3 unused runs of 6" in prune(tmp_path, "--yes")
    assert "0 to do" in run_config(tmp_path, STUDY).stderr


@pytest.mark.parametrize("damaged", ["store/studies/study.json", "study/runs.csv"])
def test_prune_keeps_everything_if_it_cannot_read_a_study(tmp_path, damaged):
    shutil.copytree(RELEASED, tmp_path / "results/store")
    run_config(tmp_path, STUDY)
    (tmp_path / "results" / damaged).write_text("a\nb")
    assert "every run is kept" in prune(tmp_path, "--yes")
    assert len(stored(tmp_path / "results")) == 17


def test_prune_keeps_newer_formats_journals_and_strangers(tmp_path):
    store = shutil.copytree(RELEASED, tmp_path / "results/store")
    np.savez(newer := min(stored(tmp_path / "results")), format_version=99)
    (store / "journals").mkdir()
    kept = {store / "journals/a.csv", newer.with_name("mine.npz"), store / "study.yaml"}
    for path in kept:
        path.touch()
    prune(tmp_path, "--yes")
    assert {path for path in store.rglob("*") if path.is_file()} == {newer, *kept}
