"""Any executor gives the same bytes, also to a function that draws from its `rng`."""

import os
import pickle
import threading
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import get_context

import numba
import numpy as np
import pytest
from support import box, slope

import nsls
from nsls import baselines
from nsls.engine.executors import packed_error, unpacked_error

pytestmark = pytest.mark.filterwarnings("ignore:.*(failed and|one point at a time)")


def noisy(**options):
    def function(x, rng):
        if (x.T[0] > 0.9).any():
            raise ValueError("no mesh")
        return x.T[0], 1 - x.T[0] + x.T[1] ** 2 + rng.normal(0, 0.1, x.T[0].shape)

    return box(function, on_failure="reject", **options)


def run(problem, algorithm=None, **options):
    algorithm = algorithm or baselines.NSGA2(8)
    result = nsls.minimize(problem, algorithm, **{"evaluations": 64, "seed": 1} | options)
    return result.X.tobytes(), result.F.tobytes(), result.failures


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "kind", [nsls.NSLS, nsls.NSLSPlus, baselines.NSGA2, baselines.MOEADDE, baselines.MODEA]
)
def test_threads_and_a_stop_change_nothing(kind, vectorized, tmp_path):
    problem, algorithm, journal = noisy(vectorized=vectorized), kind(8), tmp_path / "journal"
    expected = run(problem, algorithm)
    with ThreadPoolExecutor(3) as threads:
        assert run(problem, algorithm, workers=threads, journal=journal) == expected
        assert threads.submit(int).result() == 0  # It is left open.
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[:22]))
    assert run(problem, algorithm, journal=journal) == expected
    assert run(problem, algorithm, seed=2) != expected


@pytest.mark.slow
def test_nor_do_processes():
    problem, algorithm = noisy(), nsls.NSLS(8)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert run(problem, algorithm, workers=pool) == run(problem, algorithm)
        assert run(problem, algorithm, workers=2) == run(problem, algorithm)
        with pytest.raises(ZeroDivisionError, match="at x = "):
            run(box(lambda x: 1 / 0), workers=pool)
        with pytest.raises(BrokenExecutor):  # Or every later point would pass for a failure.
            run(box(lambda x: os._exit(1), on_failure="reject"), workers=pool)


def test_each_evaluation_has_draws_of_its_own():
    drawn = []
    run(box(lambda x, *, rng: drawn.append(rng.random()) or slope(x)))
    assert len(set(drawn)) == 64


def test_rng_is_not_given_where_the_user_has_one():
    seen = set()
    run(box(lambda x, rng="default": seen.add(rng) or slope(x)))
    run(box(lambda x, rng: seen.add(rng) or slope(x), parameters={"rng": "mine"}))
    assert seen == {"default", "mine"}


def test_constraints_and_compiled_functions_get_one_too():
    def function(x, rng):
        return x[0], rng.random() - x[0]

    options = {"constraints": lambda x, rng: rng.random() - 0.9}
    assert run(box(numba.njit(function), **options)) == run(box(function, **options))
    assert box(function).evaluate([[0, 0]]).shape == (1, 2)


def test_threads_take_what_cannot_be_pickled_and_an_error_cancels_the_rest():
    lock, calls, go_on = threading.Lock(), [], threading.Event()

    def function(x):
        with lock:
            calls.append(x)
        if len(calls) > 1:
            go_on.wait(60)
        raise KeyError("no mesh")

    with ThreadPoolExecutor(1) as threads:
        with pytest.raises(KeyError, match="no mesh"):
            run(box(function), workers=threads)
        go_on.set()
    assert len(calls) <= 2


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    problem = noisy()

    def function(x, rng):
        if x[0] < 0.3:
            with suppress(FileExistsError):
                (tmp_path / "lost").mkdir()
                os.kill(os.getpid(), 9)
        return problem._function(x, rng)

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        mortal = box(function, on_failure="reject")
        assert run(mortal, workers=client.get_executor()) == run(problem)
        assert (tmp_path / "lost").exists()
        with pytest.raises(nsls.InputError, match=r"client.get_executor\(\)"):
            run(problem, workers=client)


def test_more_workers_than_a_batch_has_points_get_advice():
    with pytest.warns(UserWarning, match="Give Surrogate batch=3"):
        run(nsls.problems.get("ZDT1", 2), nsls.Surrogate(batch=2), evaluations=2, workers=3)


def test_a_callbacks_change_reaches_an_executor_that_pickles():
    class Pickling(ThreadPoolExecutor):
        def submit(self, *call):
            function, (_, data), *rest = pickle.loads(pickle.dumps(call))
            return super().submit(function, ("elsewhere", data), *rest)

    shift = [0]
    with Pickling(1) as executor:
        options = {"workers": executor, "callback": lambda so_far: shift.__setitem__(0, -9)}
        front = np.frombuffer(run(box(lambda x: x + shift[0]), **options)[1])
    assert front.max() < -7


def test_an_error_whose_class_takes_other_arguments_comes_back_as_itself():
    error = unpacked_error(packed_error(Diverged(3, 0.5)))
    assert (type(error), str(error)) == (Diverged, "step 3: 0.5")


class Diverged(Exception):
    def __init__(self, step, residual):
        super().__init__(f"step {step}: {residual}")
