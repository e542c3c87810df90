"""A numba function is called from the kernels, and behaves as it does from Python."""

import sys
from collections import deque

import numba
import numpy as np
import pytest
from support import box, slope

import nsls
from nsls import baselines
from nsls.compiled import direct_calls
from nsls.compiled.model import native_address
from nsls.engine.search import Search

SEEN = []


pytestmark = pytest.mark.filterwarnings("ignore:No feasible")


def outcome(function, algorithm=None, **options):
    """All that a user sees of a run, and whether its calls could be native."""
    problem, error = box(function, **options), None
    try:
        result = nsls.minimize(problem, algorithm or nsls.NSLS(4), generations=20, seed=1)
    except Exception as raised:
        result, error = raised.result, (type(raised), str(raised), getattr(raised, "__notes__", 0))
    seen = result.X.tobytes(), result.F.tobytes(), result.violation.tobytes(), error
    is_native = Search(problem, 1).model.native == native_address(direct_calls.fill_from_numba)
    return (seen, result.evaluations, result.failures), is_native


def mixed(x, shift=1.0):
    x[1] *= x[1]
    return (x[:1], shift - x[0] + x[1]), ([0.2 - x[0], x[1] - 0.5], -1, x[::-1] - 0.9)


@pytest.mark.parametrize("algorithm", [nsls.NSLS(4), baselines.NSGA2(4), baselines.MOEADDE(4)])
def test_tuples_arrays_lists_signs_and_defaults(algorithm, compiled=numba.njit(nogil=True)(mixed)):  # noqa: B008
    options = {"constraints": 5, "maximize": [1]}
    native, is_native = outcome(compiled, algorithm, **options)
    assert native == outcome(mixed, algorithm, **options)[0]
    assert is_native


def test_a_signature_and_a_separate_function_of_constraints():
    def limits(x):
        return 0.3 - x[0]

    function = numba.njit("float64[:](float64[:])")(lambda x: x)
    native, is_native = outcome(function, constraints=numba.njit(limits))
    assert (native, is_native) == (outcome(lambda x: x, constraints=limits)[0], True)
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
    ((native, is_native), points), ((plain, _), same_points) = runs
    assert (native, points) == (plain, same_points)
    assert len(SEEN) - skipped == native[1] + (on_failure == "raise")
    assert is_native


def test_random_numbers_are_drawn_in_the_same_order():
    noisy = numba.njit(lambda x: (x[0], np.random.random() - x[0]))
    seed, runs = numba.njit(lambda: np.random.seed(1)), []
    for function in (noisy, lambda x: noisy(x)):
        seed()
        runs.append(outcome(function)[0])
    assert runs[0] == runs[1]


@pytest.mark.parametrize(
    "form",
    [list, np.array, lambda v: np.array(v)[:, None], lambda v: (v[0], np.array(v[1:])), deque],
)
def test_every_form_that_python_returns_is_read_and_freed(form):
    kept = form((float("0.25"), 0.5))  # A float that nothing else refers to.
    before = sys.getrefcount(kept), sys.getrefcount(kept[0])
    assert outcome(lambda x: form(slope(x))) == outcome(slope)
    assert outcome(lambda x: (form(slope(x)), kept), constraints=2) == outcome(
        slope, constraints=lambda x: 0.75
    )
    assert (sys.getrefcount(kept), sys.getrefcount(kept[0])) == before


@pytest.mark.parametrize("last", [0.5, np.inf, np.nan])
def test_hundreds_of_constraints_all_count(last):
    problem = box(constraints=lambda x: np.array([-1, 1] * 300 + [last]), on_failure="reject")
    X = np.zeros((1, 2))
    assert Search(problem, 1).evaluate(X)[0, -1] == problem.evaluate_with_violation(X)[1] > 300


@pytest.mark.parametrize(("function", "warnings"), [(slope, 1), (numba.njit(slope), 2)])
def test_a_way_of_calling_that_is_wrong_is_left_with_a_warning(function, warnings, monkeypatch):
    expected, checks = (
        outcome(function)[0],
        (direct_calls.python_calls_work, direct_calls.numba_calls_work),
    )
    monkeypatch.setattr(direct_calls, "sample", lambda x: ((0, 0), ([0], [0])))
    try:
        for check in checks:
            check.cache_clear()
        with pytest.warns(RuntimeWarning, match="cannot use its direct calls") as told:
            assert outcome(function) == (expected, False)
        assert len(told) == warnings
    finally:
        for check in checks:
            check.cache_clear()


@pytest.mark.parametrize("constraints", [None, lambda x: (0.4 - x.T[0], x.T[1])])
def test_a_vectorised_function_gives_the_same_run_to_a_kernel(constraints):
    options = {"algorithm": baselines.MOEADDE(6), "constraints": constraints, "maximize": [1]}
    assert outcome(lambda X: slope(X.T), vectorized=True, **options) == outcome(slope, **options)
