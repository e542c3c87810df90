import pytest

from nsls.experiments.execution import pool


@pytest.fixture
def rechecks_in_this_process(monkeypatch):
    """For tests that recheck stored runs several times, since each new process takes a second."""
    monkeypatch.setattr(pool, "isolated", lambda work, jobs: (work(job) for job in jobs))
