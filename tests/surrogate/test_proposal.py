"""The expected improvement, against moocore."""

from types import SimpleNamespace

import moocore
import numpy as np
import pytest

from nsls.surrogate.proposal import Improvement


@pytest.mark.parametrize("objectives", [2, 3])
def test_gains_are_in_proportion_to_the_hypervolume_added(objectives):
    rng = np.random.default_rng(1)
    front = np.vstack([np.eye(objectives), rng.dirichlet([1] * objectives, 4)])
    new = rng.random((40, objectives)) * 0.6
    exact = SimpleNamespace(objectives=lambda U, normals: U.T[..., None] + 0 * normals[:, None])
    exact.medians = lambda U: U
    gains = Improvement(exact, front, front + rng.random(front.shape), 0, rng).gains(new)
    volume = moocore.Hypervolume(ref=[1.1] * objectives)
    added = np.array([volume(np.vstack([front, point])) for point in new]) - volume(front)
    orthant_of_ball = {2: np.pi / 4, 3: np.pi / 6}[objectives]
    assert gains.clip(0).mean(axis=1) * orthant_of_ball == pytest.approx(added, abs=0.02)
