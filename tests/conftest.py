import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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
