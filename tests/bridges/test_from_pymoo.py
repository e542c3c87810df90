"""pymoo's problems as ours, and their fronts."""

import inspect
import re

import moocore
import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2 as PymooNSGA2
from pymoo.optimize import minimize as pymoo_minimize
from pymoo.problems import get_problem
from pymoo.util.remote import Remote
from scipy.spatial import KDTree
from support import EVOLUTIONARY

import nsls
from nsls import metrics
from nsls.bridges.from_pymoo import as_problem, known_front, known_source
from nsls.experiments.config.study import algorithm_class

EVERY = re.findall(r'^ +"([^"]+)": \w+,$', inspect.getsource(get_problem), re.MULTILINE)


@pytest.fixture(autouse=True)
def no_download(monkeypatch):
    monkeypatch.setattr(Remote, "load", lambda *args, **kwargs: pytest.fail("It would download."))


@pytest.fixture(scope="module", params=["bnh", "osy", "tnk", "welded_beam"])
def constrained(request):
    problem = get_problem(request.param)
    return problem, pymoo_minimize(problem, PymooNSGA2(30), ("n_eval", 4000), seed=1).F


@pytest.mark.slow
@pytest.mark.parametrize("name", EVOLUTIONARY)
def test_constrained_problems_of_pymoo(constrained, name):
    problem, peer = constrained
    algorithm = algorithm_class(EVOLUTIONARY[name].kind)(30, **EVOLUTIONARY[name].settings)
    result = nsls.minimize(problem, algorithm, evaluations=4000, seed=1)
    F, G = problem.evaluate(result.X)
    assert result.feasible
    assert (G <= 0).all()
    np.testing.assert_allclose(F, result.F)
    # A sanity bound: one short run each, and raw objectives of very different scales.
    point = peer.max(axis=0) + np.ptp(peer, axis=0)
    assert metrics.hypervolume(F, point) > 0.5 * metrics.hypervolume(peer, point)


def test_equality_constraints_of_pymoo_count():
    problem = as_problem(get_problem("g3"))
    X = np.random.default_rng(1).random((5, problem.variables))
    expected = np.abs(get_problem("g3").evaluate(X, return_values_of=["H"])[:, 0]) - 1e-4
    np.testing.assert_allclose(problem.evaluate_with_violation(X)[1], expected)


def test_no_problem_downloads_and_no_feasible_point_beats_a_front():
    known = set()
    for name in EVERY:
        arguments = {"n_var": 8, "n_obj": 3} if "wfg" in name else {}
        try:
            problem = get_problem(name, **arguments)
        except Exception:  # It needs arguments, or another package.
            continue
        front = known_front(name, problem)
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
    front = known_front(name, problem)
    scale = np.ptp(front, axis=0)
    assert (G <= 1e-12).all()
    assert KDTree(front / scale).query(F / scale)[0].max() < 0.04


def test_many_objectives_and_sources():
    assert known_front("DTLZ2", get_problem("dtlz2", n_obj=6)).shape[1] == 6
    assert [known_source(n, 5) for n in ("dtlz2", "dtlz5", "mw4")] == [
        "generated",
        "curve",
        "pymoo",
    ]
