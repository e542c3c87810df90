"""Interruptions and failures, with real processes."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import psutil
import pytest
from support import NSLS, SMALL, contents, nsls_here, nsls_process, run_config, stored, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="These send POSIX signals.")

# While the file $HOLD exists, each process stops for good in its third run.
SLOW = """\
import os, time
calls = 0

def objectives(x):
    global calls
    calls += 1
    while calls > 100 and os.path.exists(os.environ.get("HOLD", "")):
        time.sleep(0.05)
    return x[0], 1 - x[0] + x[1]
"""
STUDY = """\
algorithms: [NSLS, MODEA]
problems: {name: slope, function: slow.py:objectives, lower: [0, 0], upper: [1, 1], objectives: 2}
population: 4
evaluations: 50
runs: 6
"""


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    (folder / "slow.py").write_text(SLOW)
    run_config(folder, STUDY)
    return contents(folder / "results/study")


@pytest.fixture
def expected(tmp_path, undisturbed):
    """The files of the undisturbed study."""
    (tmp_path / "slow.py").write_text(SLOW)
    (tmp_path / "study.yaml").write_text(STUDY)
    return undisturbed


@contextmanager
def started(command, folder, **environment):
    process = subprocess.Popen(
        command, cwd=folder, env=os.environ | environment, text=True, start_new_session=True,
        stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )  # fmt: skip
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def alive(processes):
    def running(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    return list(filter(running, processes))


def workers_of(process):
    return [c for c in psutil.Process(process.pid).children() if "LokyProcess" in str(c.cmdline())]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "jobs", "code"),
    [
        ("ctrl-c", 1, 130),
        ("ctrl-c", 2, 130),
        ("ctrl-c at start", 2, 130),
        ("kill parent", 2, -9),
        ("kill worker", 2, 1),
    ],
)
def test_after_a_fault_only_the_missing_runs_are_done(tmp_path, expected, fault, jobs, code):
    (tmp_path / "hold").touch()
    command = ["run", "study.yaml", "--results", "out", "--jobs", str(jobs)]
    with started([*NSLS, *command], tmp_path, HOLD="hold") as process:
        if fault == "ctrl-c at start":
            wait_until(lambda: len(workers_of(process)) == 2)
        else:
            wait_until(lambda: len(stored(tmp_path / "out")) >= 2)
        children = psutil.Process(process.pid).children(recursive=True)
        if fault.startswith("ctrl-c"):
            os.killpg(process.pid, signal.SIGINT)
        else:
            (process if fault == "kill parent" else workers_of(process)[0]).kill()
        errors = process.communicate(timeout=30)[1]
        assert process.returncode == code, errors
        wait_until(lambda: not alive(children), seconds=30)
    if fault != "kill parent":
        assert "Run the same command again" in errors
        assert "Traceback" not in errors
    kept = stored(tmp_path / "out")
    again = nsls_here("run", tmp_path / "study.yaml", "--results", tmp_path / "out", "--jobs", 1)
    assert f"{len(kept)} stored, {12 - len(kept)} to do" in again.stderr
    assert kept.items() <= stored(tmp_path / "out").items()
    assert contents(tmp_path / "out/study") == expected


@pytest.mark.slow
def test_two_commands_on_one_folder(tmp_path, expected):
    (tmp_path / "hold").touch()
    command = [*NSLS, "run", "study.yaml", "--results", "out", "--jobs", "1"]
    with started(command, tmp_path, HOLD="hold") as first:
        wait_until(lambda: stored(tmp_path / "out"))
        with started(command, tmp_path) as second:
            assert any("Waiting for another nsls" in line for line in second.stderr)
            (tmp_path / "hold").unlink()
            assert first.wait(60) == second.wait(60) == 0
            assert "0 to do" in second.stderr.read()
    assert contents(tmp_path / "out/study") == expected


@pytest.mark.slow
@pytest.mark.parametrize("options", [["--runs", 4], ["--runs", 2]], ids=["a run", "a table"])
def test_a_full_disk_gives_one_message_and_spoils_nothing(tmp_path, options):
    import resource

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    run_config(tmp_path, SMALL)
    before = contents(tmp_path / "results", "**/*.*")
    del before["store/studies/study.json"]  # A command first records what it will need.
    done = nsls_process(
        "run", "study.yaml", "--jobs", 1, *options, cwd=tmp_path, code=1, preexec_fn=fill_disk
    )
    assert done.stderr.count("Error") == 1
    assert "File too large" in done.stderr
    after = contents(tmp_path / "results", "**/*.*")
    assert after.pop("store/studies/study.json")
    after.pop("store/studies/study.trial.json", None)
    assert after == before


def test_a_folder_that_cannot_be_written(tmp_path):
    (tmp_path / "results").write_text("A file is in the way, which stops even root.")
    assert run_config(tmp_path, SMALL, code=1).stderr.startswith(f"Error: {tmp_path / 'results'}: ")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "jobs"), [("raise KeyError('mine')", 1), ("raise SystemExit('mine')", 2)]
)
def test_when_a_function_raises_the_other_runs_are_kept(tmp_path, fault, jobs):
    import nsls

    problem = nsls.Problem(lambda x: x, [0, 0], [1, 1], 2)
    x = nsls.minimize(problem, nsls.NSLS(4), generations=0, seed=3).X[0].tolist()
    (tmp_path / "slow.py").write_text(
        f"def objectives(x):\n    if list(x) == {x}:\n        {fault}\n    return x\n"
    )
    (tmp_path / "study.yaml").write_text(STUDY)
    (tmp_path / "sound.yaml").write_text(SMALL)
    done = nsls_process("run", "study.yaml", "sound.yaml", "--jobs", jobs, cwd=tmp_path, code=1)
    for part in ("NSLS on slope failed with seed 3", f"x = {x}", 'slow.py", line 3', fault):
        assert part in done.stderr
    assert "problem.py" not in done.stderr
    assert len(stored(tmp_path / "results")) == 10 + 12
    assert not (tmp_path / "results/study").exists()
    assert (tmp_path / "results/sound/table.md").exists()


@pytest.mark.slow
def test_dask_gives_the_same_bytes_though_a_worker_is_killed(tmp_path, expected):
    distributed = pytest.importorskip("distributed")
    elsewhere, info = tmp_path / "elsewhere", tmp_path / "scheduler.json"
    elsewhere.mkdir()
    (tmp_path / "hold").touch()
    dask = [sys.executable, "-m", "dask"]
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        info,
    ]
    worker = [*dask, "worker", *local, "--nthreads", "1", "--no-nanny"]
    hold = {"HOLD": str(tmp_path / "hold")}
    with (
        started([*dask, "scheduler", *local, "--port", "0"], elsewhere),
        started(worker, elsewhere, **hold) as victim,
        started(worker, elsewhere, **hold),
        distributed.Client(scheduler_file=info, timeout=60) as client,
    ):
        client.wait_for_workers(2, timeout=60)
        command = [
            *NSLS,
            "run",
            "study.yaml",
            "--results",
            "out",
            "--scheduler",
            client.scheduler.address,
        ]
        with started(command, tmp_path) as process:
            assert any("to do" in line for line in process.stderr)
            (tmp_path / "slow.py").unlink()  # As if the workers had a file system of their own.
            wait_until(lambda: len(stored(tmp_path / "out")) == 4)
            victim.kill()
            (tmp_path / "hold").unlink()
            errors = process.communicate(timeout=120)[1]
            assert process.returncode == 0, errors
    assert contents(tmp_path / "out/study") == expected


@pytest.mark.slow
def test_workers_are_deaf_to_ctrl_c_from_their_first_instruction():
    script = """
from signal import SIG_BLOCK, SIGINT, pthread_sigmask
from nsls.experiments.execution.pool import locally
blocked = lambda _: SIGINT in pthread_sigmask(SIG_BLOCK, [])
print(set(locally(blocked, range(20), 2)), blocked(0))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("{True} False\n", "")
