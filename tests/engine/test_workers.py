"""Workers run the function as it is now, and end with their parent."""

import importlib
import multiprocessing
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest
from support import box, forks, linux, slope, wait_until

import nsls
from nsls import baselines
from nsls.engine import workers

MODEL = """
import functools, threading
LOAD, lock = 1, threading.Lock()

class Steel:
    density = 1

@functools.lru_cache
def weight(n):
    return n and 1 + weight(n - 1)

def function(x):
    with lock:
        return LOAD * x[0], Steel.density * weight(3) - x[0]
"""


def run(problem, **options):
    options = {"generations": 3, "seed": 1, "workers": 2} | options
    return nsls.minimize(problem, baselines.NSGA2(8), **options)


def test_workers_see_the_module_as_it_is_now(module, either_start):
    mine = module(MODEL)
    module(MODEL.replace("- x[0]", "- x[1]"))  # An edit that has not been reloaded.
    mine.LOAD, mine.Steel.density = 2, 5
    problem, seen = box(mine.function), []

    def callback(so_far):
        seen.append(so_far.F.tolist() == [list(mine.function(x)) for x in so_far.X])
        mine.Steel.density = -5

    result = run(problem, generations=1, callback=callback)
    assert seen[0]
    assert result.F[:, 1].min() <= -15


@forks
def test_a_second_run_has_the_reloaded_code(module):
    mine = module(MODEL)
    run(box(mine.function))
    result = run(box(importlib.reload(module(MODEL.replace("= 1,", "= 7,"))).function))
    assert result.F[:, 0].tolist() == (7 * result.X[:, 0]).tolist()


@forks
def test_a_slow_point_keeps_no_other_waiting(tmp_path):
    def function(x):
        if x[0] == 0:  # The first point ends only once the other worker has done all the rest.
            wait_until(lambda: len(list(tmp_path.iterdir())) == 39, seconds=20)
        (tmp_path / str(x)).touch()
        return slope(x)

    nsls.minimize(box(function), baselines.NSGA2(40), generations=0, initial=[[0, 0]], workers=2)
    assert len(list(tmp_path.iterdir())) == 40


@forks
def test_an_error_comes_back_as_itself_and_leaves_no_worker():
    class Diverged(Exception):
        def __init__(self, step, residual):
            super().__init__(f"step {step}: {residual}")

    def function(x):
        if x[0] > 0.9:
            raise Diverged(3, 0.5)
        return slope(x)

    before = psutil.Process().children()
    with pytest.raises(Diverged, match=r"step 3: 0.5\nat x = \[0.9") as raised:
        run(box(function), generations=50)
    assert "in function" in str(raised.value.__cause__)
    assert raised.value.result.X.shape[1] == 2
    assert psutil.Process().children() == before


@pytest.mark.filterwarnings("ignore:.*failed and")
def test_a_crash_is_a_failure(either_start):
    def crashing(x):
        return os._exit(11) if x[0] > 0.8 else slope(x)

    raising = box(lambda x: 1 / 0 if x[0] > 0.8 else slope(x), on_failure="reject")
    expected, result = run(raising, workers=1), run(box(crashing, on_failure="reject"))
    assert (result.X.tobytes(), result.failures) == (expected.X.tobytes(), expected.failures)
    assert result.failures
    with pytest.raises(RuntimeError, match="exit code 11"):
        run(box(crashing))


@forks
def test_a_worker_killed_from_outside_is_replaced(tmp_path):
    def function(x):
        with suppress(FileExistsError):
            (tmp_path / "once").mkdir()
            os.kill(os.getpid(), signal.SIGKILL)
        return slope(x)

    assert run(box(function)).X.tobytes() == run(box(), workers=1).X.tobytes()


@forks
def test_forks_never_share_an_open_file(tmp_path):
    with (tmp_path / "log").open("w") as log, pytest.raises(nsls.InputError, match="Open files"):
        run(box(lambda x: print(x, file=log) or slope(x)))


SCRIPT = """
import ctypes, functools, os, subprocess, sys
import nsls
from nsls.engine import workers

@functools.lru_cache
def pause():
    return 600

def function(x):
    simulator = subprocess.Popen(["sleep", str(pause())])
    os.write(1, b"%d %d\\n" % (os.getpid(), simulator.pid))
    ctypes.PyDLL(None).sleep(600)  # It holds Python's lock, as compiled code may.

if sys.argv[1] == "anew":
    workers.can_fork = lambda problem: False
nsls.minimize(nsls.Problem(function, [0], [1], 1), nsls.baselines.NSGA2(), generations=1, workers=2)
"""


@linux
@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "stop"), [("fork", signal.SIGINT), ("fork", signal.SIGKILL), ("anew", signal.SIGKILL)]
)
def test_neither_workers_nor_their_programs_outlive_a_script(tmp_path, start, stop):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, tmp_path / "script.py", start]

    def listen():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # A background job would inherit deafness.

    with subprocess.Popen(command, stdout=subprocess.PIPE, preexec_fn=listen) as script:
        started = [
            psutil.Process(int(p)) for _ in range(2) for p in script.stdout.readline().split()
        ]
        time.sleep(0.05)
        script.send_signal(stop)

    def ended(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    assert len(started) == 4
    wait_until(lambda: all(map(ended, started)), seconds=10)


THREADS_AND_POOLS = """
import multiprocessing, numba, nsls
from concurrent.futures import ProcessPoolExecutor
from nsls.engine.workers import can_fork
POOL = []

def square(value):
    return value**2

def pooled(x):
    if not POOL:
        POOL.append(ProcessPoolExecutor(1, multiprocessing.get_context("spawn")))
    return x[0], 1 - x[0] + POOL[0].submit(square, x[1]).result()

@numba.njit(parallel=True)
def threaded(x):
    total = 0.0
    for i in numba.prange(2):
        total += x[1] ** 2 / 2
    return x[0], 1 - x[0] + total

def run(function):
    problem = nsls.Problem(function, [0, 0], [1, 1], 2)
    return nsls.minimize(problem, nsls.baselines.NSGA2(8), generations=2, seed=1, workers=2).F

if __name__ == "__main__":
    assert can_fork(nsls.Problem(pooled, [0, 0], [1, 1], 2))
    expected = run(lambda x: (x[0], 1 - x[0] + x[1] ** 2))
    assert (run(pooled) == expected).all() and (run(threaded) == expected).all()
"""


@linux
@pytest.mark.slow
def test_a_function_may_have_threads_or_a_pool_of_its_own(tmp_path):
    (tmp_path / "script.py").write_text(THREADS_AND_POOLS)
    subprocess.run([sys.executable, tmp_path / "script.py"], check=True, timeout=200)


@forks
def test_a_daemon_may_have_workers():
    context = multiprocessing.get_context("fork")
    daemon = context.Process(target=run, args=[box()], daemon=True)
    daemon.start()
    daemon.join(100)
    assert daemon.exitcode == 0


def test_all_cores_means_those_that_the_process_may_use(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 64)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert workers.LocalWorkers(box(), -1, None).parts == workers.PARTS_PER_WORKER


THREADS = """
import os, threading
import numba, threadpoolctl
import nsls
from nsls.engine.workers import can_fork

def run(function):
    problem = nsls.Problem(function, [0], [1], 2)
    return nsls.minimize(problem, nsls.baselines.NSGA2(4), generations=1, workers=-1).F

def most_threads(x):
    loaded = [library["num_threads"] for library in threadpoolctl.threadpool_info()]
    names = "OMP_NUM", "MKL_NUM", "BLIS_NUM", "NUMBA_NUM", "NUMEXPR_NUM", "VECLIB_MAXIMUM"
    stated = [int(os.environ[f"{name}_THREADS"]) for name in names]
    return -max(*loaded, *stated, numba.get_num_threads()), -os.getpid()

problem = nsls.Problem(most_threads, [0], [1], 2)
optimizer = nsls.Optimizer(problem)
optimizer.ask()  # Its thread is ours.
assert can_fork(problem) and (run(most_threads)[:, 0] == -1).all() and can_fork(problem)

def hold():
    with numba.core.compiler_lock.global_compiler_lock:
        held.set()
        threading.Event().wait()

held = threading.Event()
threading.Thread(target=hold, name="monitor", daemon=True).start()
held.wait()
assert not can_fork(problem)
compiling = lambda x: (numba.njit(lambda: 7.0)(), 0)
with nsls.engine.search.Search(
    nsls.Problem(compiling, [0], [1], 2), 1, options=nsls.engine.route.Options(workers=2)
) as search:
    assert search.evaluate(search.first_points(1))[0, 0] == 7
try:
    run(lambda x: held.is_set())
except nsls.InputError as error:
    print(error)
"""


@linux
@pytest.mark.slow
@pytest.mark.skipif(os.cpu_count() < 2, reason="One core has no threads to limit")
def test_a_fork_has_its_share_of_threads_and_never_a_lock_that_is_held(tmp_path):
    (tmp_path / "script.py").write_text(THREADS)
    environment = {key: value for key, value in os.environ.items() if "_THREADS" not in key}
    done = subprocess.run(
        [sys.executable, "script.py"],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        timeout=200,
    )
    assert b"The thread 'monitor' rules out a fork" in done.stdout, done.stderr.decode()


@pytest.mark.parametrize("waiter", ["workers", "executor", "optimizer"])
def test_no_wait_is_without_a_timeout(monkeypatch, forked, waiter):
    """Ctrl-C cannot end such a wait on Windows."""
    timeouts, caller, wait = [], threading.current_thread(), threading.Condition.wait

    def watched(condition, timeout=None):
        is_start = sys._getframe(2).f_code.co_name == "start"
        if threading.current_thread() is caller and not is_start:
            timeouts.append(timeout)
        return wait(condition, timeout)

    monkeypatch.setattr(threading.Condition, "wait", watched)
    monkeypatch.setattr("nsls.engine.executors.SimpleQueue", queue.Queue)  # It has a Condition.
    slow = box(lambda x: time.sleep(0.01) or slope(x))
    if waiter == "optimizer":
        nsls.Optimizer(slow).ask()
    else:
        with ThreadPoolExecutor(1) as threads:
            run(slow, generations=0, workers=threads if waiter == "executor" else 2)
    assert None not in timeouts
    assert max(timeouts) > 0
