import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from support import SMALL, contents, frame, nsls_here, run_config, stored

from nsls import InputError, reference_fronts

TABLE_I = dict.fromkeys(["ZDT1", "ZDT2", "ZDT4", "ZDT6"], 1001) | {
    **{f"LZ07_F{i}": 500 for i in range(1, 10)},
    **{"ZDT3": 269, "LZ07_F6": 990, "UF4": 1000, "UF5": 21, "UF6": 1000, "UF7": 1000},
    **{"UF9": 10_000, "UF10": 10_000},
}


def test_table_i():
    assert {name: len(reference_fronts.load(name)) for name in TABLE_I} == TABLE_I


@pytest.mark.slow
def test_the_shipped_files_are_what_the_recipes_give(tmp_path):
    assert nsls_here("fronts", "generate", "--folder", tmp_path).exit_code == 0
    for name in TABLE_I:
        made, kept = (
            reference_fronts.read(f / f"{name}.csv") for f in (tmp_path, reference_fronts.FOLDER)
        )
        np.testing.assert_allclose(made, kept, atol=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("name", TABLE_I)
def test_fronts_match_zhangs_row_for_row(name, original_fronts):
    (path,) = original_fronts.glob(f"{name}.*")
    assert hashlib.sha256(path.read_bytes()).hexdigest() == reference_fronts.checksums()[path.name]
    theirs = np.loadtxt(path)
    np.testing.assert_array_equal(reference_fronts.read(path), theirs)
    np.testing.assert_allclose(reference_fronts.load(name), theirs, atol=5e-5, rtol=0)


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A loopback server of two made-up files, whose checksums stand in for the real ones."""
    served = tmp_path / "served"
    served.mkdir()
    files = {"ZDT1.pf": b"0 1\r\n1 0\r\n", "UF8.dat": b"1 0 0\r\n0 0 1\r\n"}
    for name, data in files.items():
        (served / name).write_bytes(data)
    sums = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    monkeypatch.setattr(reference_fronts, "checksums", lambda: sums)
    monkeypatch.setenv("NSLS_FRONTS", str(tmp_path / "kept"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server = ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served)
    )
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}/"
    server.shutdown()
    server.server_close()


@pytest.mark.slow
def test_downloaded_fronts_rescore_stored_runs_and_tables_say_so(tmp_path, mirror):
    assert "generated" in run_config(tmp_path, SMALL).stdout
    before, runs = frame(tmp_path), stored(tmp_path / "results")
    assert nsls_here("fronts", "download", "--base-url", mirror).exit_code == 0
    run_config(tmp_path, SMALL)
    assert "downloaded" in (tmp_path / "results/study/table.md").read_text()
    assert (frame(tmp_path)["IGD"] != before["IGD"]).all()
    assert stored(tmp_path / "results") == runs

    (tmp_path / "kept/ZDT1.pf").write_text("0 1\n")
    with pytest.raises(InputError, match="damaged"):
        reference_fronts.load("ZDT1")


@pytest.mark.parametrize("fault", ["altered", "absent"])
def test_a_failed_download_changes_nothing(tmp_path, mirror, fault):
    (tmp_path / "kept").mkdir()
    (tmp_path / "kept/ZDT1.pf").write_text("earlier")
    (tmp_path / "served/UF8.dat").write_text("0 0 2\n")
    if fault == "absent":
        (tmp_path / "served/UF8.dat").unlink()
    done = nsls_here("fronts", "download", "--base-url", mirror)
    assert done.exit_code == 1
    assert "UF8.dat" in done.stderr
    assert contents(tmp_path / "kept") == {"ZDT1.pf": b"earlier"}


def test_a_new_family_gives_its_own_front(monkeypatch):
    from nsls.problems.catalogue import FAMILIES

    expected = reference_fronts.load("DTLZ1", 4)
    for family in FAMILIES:
        monkeypatch.setitem(FAMILIES, family, ())
    np.testing.assert_array_equal(reference_fronts.load("DTLZ1", 4), expected)
    assert reference_fronts.source("DTLZ1", 4) == "generated"
