import pytest

from nsls.experiments.execution import pool


@pytest.fixture(autouse=True)
def isolated(monkeypatch):
    """Rechecks run in this process, which saves each a second. It gives the real function."""
    real = pool.isolated
    monkeypatch.setattr(pool, "isolated", lambda work, jobs: (work(job) for job in jobs))
    return real
