"""Dask's faults, on clusters in this process."""

import logging

import pytest
from support import run_config, stored

from nsls.experiments.execution import runner

distributed = pytest.importorskip("distributed")

STUDY = """\
algorithms: NSGA-II
problems: {function: model.py:f, lower: 0, upper: 1, variables: 2, objectives: 2}
population: 4
generations: 0
runs: 2
"""
MODEL = """\
import distributed, threading
def f(x):
    worker = distributed.get_worker()
    %s
    return x
"""


@pytest.fixture
def local(monkeypatch):
    monkeypatch.setattr(runner, "PATIENCE_SECONDS", 0.5)
    monkeypatch.setattr(runner, "POLL_SECONDS", 0.05)
    monkeypatch.setattr(runner, "CONNECT_SECONDS", 1)
    impatient = pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "1s"})
    with (
        impatient,
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.CRITICAL,
        ) as started,
    ):
        yield started


def run(folder, address, fault="pass", code=0):
    (folder / "model.py").write_text(MODEL % fault)
    return run_config(folder, STUDY, "--scheduler", address, code=code).stderr


def test_a_single_thread_does_the_runs_itself(tmp_path, local):
    run(tmp_path, local.scheduler_address)
    assert len(stored(tmp_path / "results")) == 2


DIE = "worker.loop.add_callback(worker.batched_stream.abort); threading.Event().wait(0.3)"


def test_a_run_that_kills_its_workers_fails_by_name(tmp_path, local):
    local.scheduler.allowed_failures = 0
    errors = run(tmp_path, local.scheduler_address, DIE, code=1)
    assert "NSGA-II on f failed with seed 1:\nEach worker that took it crashed" in errors


def test_a_cluster_that_has_lost_every_worker_ends_the_command(tmp_path, local):
    errors = run(tmp_path, local.scheduler_address, DIE, code=1)
    assert "is gone. One of these runs may kill them: NSGA-II on f (seed 1)" in errors


def test_a_lost_scheduler_gives_one_message(tmp_path, local, monkeypatch):
    monkeypatch.setattr(runner, "PATIENCE_SECONDS", 60)
    fault = "worker.loop.add_callback(worker.scheduler.terminate); threading.Event().wait(0.3)"
    errors = run(tmp_path, local.scheduler_address, fault, code=1)
    assert "Error: lost the Dask scheduler" in errors
    assert "Run the same command again" in errors


def test_tls_without_certificates(tmp_path, local):
    address = local.scheduler_address.replace("tcp", "tls")
    assert "needs certificates" in run(tmp_path, address, code=2)


def test_stored_runs_are_rechecked_on_a_worker(tmp_path, local, monkeypatch):
    shift = "import os; x = x + float(os.environ['SHIFT'])"  # MODEL fails outside a worker.
    monkeypatch.setenv("SHIFT", "0")
    run(tmp_path, local.scheduler_address, shift)
    monkeypatch.setenv("SHIFT", "1")
    assert "f has changed" in run(tmp_path, local.scheduler_address, shift)
    errors = run(tmp_path, local.scheduler_address.replace("tcp", "tls"), shift)
    assert "could not be rechecked: Cannot reach" in errors
