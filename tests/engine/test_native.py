"""A numba function is called from the kernels, and behaves as it does from Python."""

import sys

import numba
import numpy as np
import pytest
from support import box

import nsls
from nsls import baselines
from nsls.engine.evaluation import evaluator

SEEN = []


@pytest.fixture(autouse=True)
def native_on_a_busy_machine_too(monkeypatch):
    monkeypatch.setattr(evaluator, "VERY_QUICK", 10)


def outcome(function, algorithm=None, **options):
    """All that a user sees of a run, and how often Python code made the call."""
    calls = []
    sys.setprofile(lambda frame, event, _: event == "call" and calls.append(frame.f_code.co_name))
    try:
        result, error = (
            nsls.minimize(
                box(function, **options), algorithm or nsls.NSLS(4), generations=20, seed=1
            ),
            None,
        )
    except Exception as raised:
        result, error = raised.result, (type(raised), str(raised), getattr(raised, "__notes__", 0))
    finally:
        sys.setprofile(None)
    seen = error or (result.X.tobytes(), result.F.tobytes(), result.violation.tobytes())
    return (seen, result.evaluations, result.failures), calls.count("callback")


def mixed(x, shift=1.0):
    x[1] *= x[1]
    return (x[:1], shift - x[0] + x[1]), ([0.2 - x[0], x[1] - 0.5], -1, x[::-1] - 0.9)


@pytest.mark.parametrize("algorithm", [nsls.NSLS(4), baselines.NSGA2(4), baselines.MOEADDE(4)])
def test_tuples_arrays_lists_signs_and_defaults(algorithm, compiled=numba.njit(nogil=True)(mixed)):  # noqa: B008
    options = {"constraints": 5, "maximize": [1]}
    native, trips = outcome(compiled, algorithm, **options)
    assert native == outcome(mixed, algorithm, **options)[0]
    assert trips == 4  # The first population, which shows that the function is quick.


def test_a_signature_and_a_separate_function_of_constraints():
    def limits(x):
        return 0.3 - x[0]

    function = numba.njit("float64[:](float64[:])")(lambda x: x)
    native, trips = outcome(function, constraints=numba.njit(limits))
    assert (native, trips) == (outcome(lambda x: x, constraints=limits)[0], 4)
    assert outcome(function, constraints=limits)[0] == native


def faulty(x):
    with numba.objmode(count="int64"):
        count = note(x)
    if count == 30:
        return [x[0], np.inf]
    if count == 40:
        raise ValueError("no mesh", count)
    if count == 50:
        return [x[0], np.nan]
    if count == 60:
        return [x[0]]
    return [x[0], 1 - x[0] + x[1] * x[1]]


def note(x):
    SEEN.append(x)
    if len(SEEN) == 70:
        raise KeyError("from Python")
    return len(SEEN)


@pytest.mark.filterwarnings("ignore:4 evaluations failed")
@pytest.mark.parametrize(
    ("on_failure", "skipped"), [("reject", 0), *(("raise", n) for n in (0, 40, 50, 60))]
)
def test_each_fault_costs_one_call(on_failure, skipped, compiled=numba.njit(faulty)):  # noqa: B008
    runs = []
    for function in (compiled, lambda x: compiled(x)):
        SEEN[:] = [np.zeros(2)] * skipped
        runs.append((outcome(function, on_failure=on_failure), np.array(SEEN).tobytes()))
    ((native, trips), points), ((plain, _), same_points) = runs
    assert (native, points) == (plain, same_points)
    assert len(SEEN) - skipped == native[1] + (on_failure == "raise")
    assert trips <= 4 + 5


def test_random_numbers_are_drawn_in_the_same_order():
    noisy = numba.njit(lambda x: (x[0], np.random.random() - x[0]))
    seed, runs = numba.njit(lambda: np.random.seed(1)), []
    for function in (noisy, lambda x: noisy(x)):
        seed()
        runs.append(outcome(function)[0])
    assert runs[0] == runs[1]
