"""`nsls prune`."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, nsls_here, run_config, stored

from nsls.experiments.config.load import load_study
from nsls.experiments.extension import Extension
from nsls.experiments.pipeline import run_studies

RELEASED = ROOT / "tests/released/stores/1"
STUDY = "{algorithms: NSGA-II, problems: ZDT1, population: 6, generations: 60, runs: 3}"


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


def test_prune_keeps_the_runs_of_extra_studies_and_of_unfinished_studies(tmp_path):
    class Accompanied(Extension):
        def extra_studies(self, study):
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
