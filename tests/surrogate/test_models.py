"""The Gaussian process, its warps, and the features that it learns from."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.distance import pdist

import nsls
from nsls.engine.search import Search
from nsls.surrogate.models import GaussianProcess, warps_for
from nsls.surrogate.space import Space


@pytest.fixture
def space():
    variables = {"a": nsls.Real(1, 50), "b": nsls.Choice(list("wxyz")), "c": nsls.Integer(1, 9)}
    return Space(Search(nsls.Problem(lambda a, b, c: (a, c), space=variables, objectives=2), 1))


def test_the_gradient_is_that_of_the_cost(space):
    U, process = space.features(space.uniform(25)), GaussianProcess(space)
    z, at = space.rng.normal(size=25), space.rng.normal(-1, 1, 7)
    expected = approx_fprime(
        at, lambda parameters: process.cost_and_gradient(parameters, U, z)[0], 1e-6
    )
    assert process.cost_and_gradient(at, U, z)[1] == pytest.approx(expected, rel=1e-3, abs=1e-4)


def test_a_power_law_is_learned_over_its_decades(space):
    X, process = space.uniform(130), GaussianProcess(space)
    U, y = space.features(X), X[:, 2] / X[:, 0] ** 3
    for evaluations in 10, 20, 30:
        process.fit(U[:evaluations], y[:evaluations], evaluations)
    predicted = process.warp.inverse(process.predict(U[30:])[0])
    assert np.median(abs(predicted / y[30:] - 1)) < 0.05


def test_all_options_are_equally_far_apart(space):
    X = np.array([[5.0, option, 3] for option in range(4)])
    assert pdist(space.features(X)) == pytest.approx([1] * 6)


@pytest.mark.parametrize("seed", range(5))
def test_warps_keep_the_order_and_can_be_undone(seed):
    y = np.sort(np.random.default_rng(seed).lognormal(0, seed + 1, 20)) - seed
    for warp in warps_for(y, constraint=seed % 2):
        assert (np.diff(warp(y)) > 0).all()
        assert warp.inverse(warp(y)) == pytest.approx(y, abs=1e-9 * np.ptp(y))
