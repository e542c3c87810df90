import importlib
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from support import linux

from nsls import inferred
from nsls.engine import workers

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Tests score against the shipped fronts, whatever has been downloaded.
os.environ["NSLS_FRONTS"] = str(Path(__file__).parent / "no-downloaded-fronts")
os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture
def shared():
    """Outside data, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("Other tools' files are not in ../shared")
    return folder


@pytest.fixture
def original_fronts(shared):
    return shared / "fronts"


@pytest.fixture
def forked(monkeypatch):
    """Other tests load libraries that forbid a fork. test_workers.py tries the check itself."""
    monkeypatch.setattr(workers, "can_fork", lambda p: inferred.from_objects(p).can_be_forked())


@pytest.fixture(
    params=[pytest.param("forked", marks=linux), pytest.param("anew", marks=pytest.mark.slow)]
)
def either_start(request, monkeypatch):
    """Workers as forks, and as new Pythons."""
    if request.param == "forked":
        request.getfixturevalue("forked")
    else:
        monkeypatch.setattr(workers, "can_fork", lambda problem: False)


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Imports a text as the user's module `own_model`, beside one called `late`."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "late.py").write_text("import numpy\nrng = numpy.random.default_rng(0)")

    def make(text):
        (tmp_path / "own_model.py").write_text(text)
        importlib.invalidate_caches()
        return importlib.import_module("own_model")

    yield make
    for name in ("own_model", "late"):
        sys.modules.pop(name, None)
