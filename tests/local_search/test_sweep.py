"""Batches change the order of evaluations, and nothing else."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nsls
from nsls import baselines, problems

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations give")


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
