"""The store: its formats, what it keeps of a run, and damage to it."""

import io
import json
import shutil
import zipfile
import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support import ROOT, SMALL, contents, frame, run_config, stored

from nsls.experiments.config.load import load_studies, load_study
from nsls.experiments.execution.plan import Setting, plan
from nsls.experiments.execution.reference_set import ReferenceSet
from nsls.experiments.execution.scores import score_name
from nsls.experiments.execution.store import DamagedRun, Snapshot, Store, encode, read_run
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


def test_the_scores_that_format_1_kept_are_not_taken_again(tmp_path, monkeypatch):
    monkeypatch.setattr(Setting, "is_all_ours", False)  # As for a costly run, whose key stays.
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


def with_a_wrong_bit(data):
    """Some bits of a compressed stream change nothing that it unpacks to."""
    for place in range(data.index(b"F.npy") + 200, len(data)):
        changed = data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]
        try:
            zipfile.ZipFile(io.BytesIO(changed)).read("F.npy")
        except (zipfile.BadZipFile, zlib.error):
            return changed
    raise AssertionError("No bit of F matters")


def test_damaged_runs_are_reported_and_done_again(tmp_path):
    run_config(tmp_path, SMALL)
    before = contents(tmp_path / "results/study")
    short, flipped, empty, other, good, *_ = stored(tmp_path / "results")
    short.write_bytes(short.read_bytes()[:900])
    flipped.write_bytes(with_a_wrong_bit(flipped.read_bytes()))
    empty.write_bytes(b"")
    shutil.copy(good, other)
    note = tmp_path / "results/store/notes.txt"
    note.write_text(note.read_text().replace(":0.", ":9.").replace(":1", ":7"))
    done = run_config(tmp_path, SMALL)
    assert "4 to do" in done.stderr
    assert all(f"{path} is damaged" in done.stderr for path in (short, flipped, empty, other))
    assert contents(tmp_path / "results/study") == before


@pytest.mark.parametrize("version", [1, 2])
def test_no_damaged_byte_changes_a_number(tmp_path, version):
    source = min((ROOT / f"tests/released/stores/{version}").glob("*/*.npz"))
    good, data, path = read_run(source).result, source.read_bytes(), tmp_path / source.name
    refused = 0
    for place in range(0, len(data), 17):
        path.write_bytes(data[:place] + bytes([data[place] ^ 2]) + data[place + 1 :])
        try:
            result = read_run(path).result
        except DamagedRun:
            refused += 1
        else:
            assert (result.F.tolist(), result.seed) == (good.F.tolist(), good.seed)
    assert refused > len(data) / 34


@pytest.mark.parametrize("options", [[], ["--force"]])
def test_a_newer_format_is_refused_by_name_and_kept(tmp_path, options):
    run_config(tmp_path, SMALL)
    path = min(stored(tmp_path / "results"))
    np.savez(path, format_version=99, something_new=[1])
    newer = path.read_bytes()
    assert f"{path} has format version 99" in run_config(tmp_path, SMALL, *options, code=2).stderr
    assert path.read_bytes() == newer
