"""NSLS against a plain reading of the paper's pseudocode."""

import numpy as np
import plain
import pytest
from support import constrained

import nsls
from nsls import problems
from nsls.local_search import reference


@pytest.mark.parametrize(
    "problem", [problems.get("ZDT3", 4), problems.get("UF9", 6), constrained()]
)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"selection": "crowding"},
        {"selection": "vicinity"},
        {"selection": "authors-crowding"},
        {"neighbours": 1},
        {"mu": 1, "sigma": 0},
        {"donors": "old"},
        {"donors": "old", "neighbours": 1},
    ],
    ids=str,
)
def test_nsls_equals_the_papers_pseudocode(problem, settings):
    result = nsls.minimize(problem, nsls.NSLS(9, **settings), generations=6, seed=3)
    settings = dict(settings)
    if "selection" in settings:
        settings["select"] = plain.selection(settings.pop("selection"))
    X, F, _ = map(np.array, zip(*reference.nsls(problem, 9, 6, 3, **settings), strict=True))
    assert (result.X.tobytes(), result.F.tobytes()) == (X.tobytes(), F.tobytes())
