"""NSLS against a plain reading of the paper's pseudocode."""

import numpy as np
import plain
import pytest
from support import constrained

import nsls
from nsls import problems


@pytest.mark.parametrize(
    "problem", [problems.get("ZDT3", 4), problems.get("UF9", 6), constrained()]
)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"selection": "crowding"},
        {"selection": "vicinity"},
        {"neighbours": 1},
        {"mu": 1, "sigma": 0},
        {"donors": "old"},
        {"donors": "old", "neighbours": 1},
    ],
    ids=str,
)
def test_nsls_equals_the_papers_pseudocode(problem, settings):
    algorithm = nsls.NSLS(9, **settings)
    result = nsls.minimize(problem, algorithm, generations=6, seed=3)
    np.testing.assert_array_equal(result.X, plain.nsls(problem, algorithm, 6, 3))
