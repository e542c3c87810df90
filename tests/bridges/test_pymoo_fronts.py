"""The fronts of pymoo's problems."""

import inspect
import re

import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem
from pymoo.util.remote import Remote
from scipy.spatial import KDTree

from nsls.bridges.from_pymoo import known_front, known_source

EVERY = re.findall(r'^ +"([^"]+)": \w+,$', inspect.getsource(get_problem), re.MULTILINE)


@pytest.fixture(autouse=True)
def no_download(monkeypatch):
    monkeypatch.setattr(Remote, "load", lambda *args, **kwargs: pytest.fail("It would download."))


def test_no_problem_downloads_and_no_feasible_point_beats_a_front():
    known = set()
    for name in EVERY:
        arguments = {"n_var": 8, "n_obj": 3} if "wfg" in name else {}
        try:
            problem = get_problem(name, **arguments)
        except Exception:  # It needs arguments, or another package.
            continue
        front = known_front(name, arguments, problem)
        if front is not None:
            known.add(name)
            X = np.random.default_rng(1).uniform(*problem.bounds(), (200, problem.n_var))
            F, G = problem.evaluate(X, return_values_of=["F", "G"])
            together = np.vstack([front - 0.01 * np.ptp(front, axis=0), F[(G <= 0).all(axis=1)]])
            assert len(front) > 100, name
            assert moocore.is_nondominated(together, keep_weakly=True)[: len(front)].mean() > 0.3
    assert known >= {"zdt3", "dtlz7", "wfg1", "bnh", "srn", "truss2d", "mw6", "c2dtlz2", "sdtlz1"}
    assert not known & {"tnk", "mw5", "zdt5", "c3dtlz1", "dc1dtlz1", "dc3dtlz3", "sphere"}


@pytest.mark.parametrize("name", ["dtlz1^-1", "convex_dtlz2", "sdtlz1", "c1dtlz3", "dc2dtlz1"])
def test_optimal_points_lie_on_the_front(name):
    problem = get_problem(name)
    X = np.full((100, problem.n_var), 0.5)
    X[:, :2] = np.random.default_rng(1).random((100, 2))
    F, G = problem.evaluate(X, return_values_of=["F", "G"])
    front = known_front(name, {}, problem)
    scale = np.ptp(front, axis=0)
    assert (G <= 1e-12).all()
    assert KDTree(front / scale).query(F / scale)[0].max() < 0.04


def test_many_objectives_and_sources():
    assert known_front("DTLZ2", {}, get_problem("dtlz2", n_obj=6)).shape[1] == 6
    assert [known_source(n, 5) for n in ("dtlz2", "dtlz5", "mw4")] == [
        "generated",
        "curve",
        "pymoo",
    ]
