"""Judging by terms, and evaluating in batches, change the time and nothing else."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nsls
from nsls import baselines, problems
from nsls.local_search import reference
from nsls.problems.families.classic import DEFINITIONS

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations give")
EVERY_PROBLEM = [
    (name, definition) for definition in DEFINITIONS for name in DEFINITIONS[definition]
]


def assert_terms_change_nothing(name, variables, algorithm, definition="printed", **options):
    fast, full = (
        problems.get(name, variables, definition=definition, termwise=termwise)
        for termwise in (True, False)
    )
    a, b = (nsls.minimize(problem, algorithm, **options) for problem in (fast, full))
    assert (a.X.tobytes(), a.evaluations) == (b.X.tobytes(), b.evaluations)
    assert a.F.tobytes() == b.F.tobytes() == fast.evaluate(a.X).tobytes()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "definition"), EVERY_PROBLEM)
def test_terms_give_the_bits_of_the_plain_nsls_until_steps_are_down_to_rounding(name, definition):
    problem = problems.get(name, 6, definition=definition)
    result = nsls.minimize(problem, nsls.NSLS(5), generations=200, seed=2)
    X, F, _ = map(np.array, zip(*reference.nsls(problem, 5, 200, 2), strict=True))
    assert (result.X.tobytes(), result.F.tobytes()) == (X.tobytes(), F.tobytes())


@pytest.mark.parametrize(("name", "definition"), EVERY_PROBLEM)
def test_terms_give_the_bits_of_full_evaluations_late_in_a_run(name, definition):
    for algorithm in (nsls.NSLS(20), nsls.NSLS(12, neighbours=1, repair="redraw")):
        assert_terms_change_nothing(name, None, algorithm, definition, evaluations=400_001, seed=2)


@pytest.mark.parametrize("name", DEFINITIONS["printed"])
@pytest.mark.parametrize("variables", [5, 9, 10, 33, 34, 300])
def test_terms_decide_alike_among_points_that_differ_by_little(name, variables):
    problem, rng = problems.get(name, variables), np.random.default_rng(1)
    centre = rng.uniform(problem.lower, problem.upper)
    steps = rng.normal(size=(8, variables)) * 10 ** rng.uniform(-17, -8, variables)
    initial = (centre + steps).clip(problem.lower, problem.upper)
    assert_terms_change_nothing(
        name, variables, nsls.NSLS(8), generations=3, seed=1, initial=initial
    )


@settings(max_examples=60)
@given(st.sampled_from(EVERY_PROBLEM), st.integers(2, 70), st.integers(6, 3000), st.integers(1, 2))
def test_terms_serve_any_size_and_budget(problem, variables, budget, neighbours):
    name, definition = problem
    variables = max(variables, *DEFINITIONS[definition][name].starts)
    algorithm = nsls.NSLS(6, neighbours=neighbours)
    assert_terms_change_nothing(name, variables, algorithm, definition, evaluations=budget, seed=1)


def batches_and_result(problem, algorithm, budget, seed=1):
    batches = []
    vectorized = nsls.Problem(
        lambda X: batches.append(X) or problem.evaluate(X),
        problem.lower,
        problem.upper,
        problem.objectives,
        vectorized=True,
    )
    return batches, nsls.minimize(vectorized, algorithm, evaluations=budget, seed=seed)


@pytest.mark.slow
@settings(max_examples=40)
@given(
    st.integers(4, 20), st.integers(40, 700), st.integers(0, 99), st.sampled_from(["ZDT3", "UF9"])
)
@pytest.mark.parametrize(
    "make",
    [nsls.NSLS, lambda size: nsls.NSLS(size, neighbours=1, repair="redraw"), baselines.MODEA],
)
def test_batches_give_the_run_of_single_points(make, size, budget, seed, name):
    problem = problems.get(name, 5)
    batches, result = batches_and_result(problem, make(size), budget, seed)
    single = nsls.minimize(problem, make(size), evaluations=budget, seed=seed)
    assert sum(map(len, batches)) == budget
    assert (result.X.tobytes(), result.F.tobytes()) == (single.X.tobytes(), single.F.tobytes())


@pytest.mark.parametrize(("algorithm", "least"), [(nsls.NSLS(), 50), (baselines.MODEA(), 7)])
def test_the_batches_are_large(algorithm, least):
    batches, _ = batches_and_result(problems.get("ZDT1"), algorithm, 12_100)
    assert np.mean([len(X) for X in batches]) > least
