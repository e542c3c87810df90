"""Surrogate's parts, against finite differences and moocore."""

from types import SimpleNamespace

import moocore
import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.distance import pdist

import nsls
from nsls.engine.search import Search
from nsls.surrogate.gaussian_process import GaussianProcess, warps_for
from nsls.surrogate.proposal import Improvement
from nsls.surrogate.space import Space


@pytest.fixture
def space():
    variables = {"a": nsls.Real(1, 50), "b": nsls.Choice(list("wxyz")), "c": nsls.Integer(1, 9)}
    return Space(Search(nsls.Problem(lambda a, b, c: (a, c), space=variables, objectives=2), 1))


def test_the_gradient_is_that_of_the_cost(space):
    U, process = space.features(space.uniform(25)), GaussianProcess(space)
    z, at = space.rng.normal(size=25), space.rng.normal(-1, 1, 7)
    expected = approx_fprime(at, lambda parameters: process._cost(parameters, U, z)[0], 1e-6)
    assert process._cost(at, U, z)[1] == pytest.approx(expected, rel=1e-3, abs=1e-4)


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


@pytest.mark.parametrize("objectives", [2, 3])
def test_gains_are_in_proportion_to_the_hypervolume_added(objectives):
    rng = np.random.default_rng(1)
    front = np.vstack([np.eye(objectives), rng.dirichlet([1] * objectives, 4)])
    new = rng.random((40, objectives)) * 0.6
    exact = SimpleNamespace(objectives=lambda U, normals: U.T[..., None] + 0 * normals[:, None])
    gains = Improvement(exact, front, front + rng.random(front.shape), 0, rng).gains(new)
    volume = moocore.Hypervolume(ref=[1.1] * objectives)
    added = np.array([volume(np.vstack([front, point])) for point in new]) - volume(front)
    orthant_of_ball = {2: np.pi / 4, 3: np.pi / 6}[objectives]
    assert gains.clip(0).mean(axis=1) * orthant_of_ball == pytest.approx(added, abs=0.02)
