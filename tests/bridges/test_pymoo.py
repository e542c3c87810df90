"""pymoo in both directions."""

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2 as PymooNSGA2
from pymoo.optimize import minimize as pymoo_minimize
from pymoo.problems import get_problem

import nsls
from nsls import metrics, problems
from nsls.bridges.from_pymoo import as_problem
from nsls.experiments.config.recipes import algorithm_class
from nsls.experiments.names import ALGORITHMS

ZDT1 = problems.get("ZDT1", 3)


@pytest.fixture(scope="module", params=["bnh", "osy", "tnk", "welded_beam"])
def constrained(request):
    problem = get_problem(request.param)
    return problem, pymoo_minimize(problem, PymooNSGA2(30), ("n_eval", 4000), seed=1).F


@pytest.mark.parametrize("name", ALGORITHMS)
def test_constrained_problems_of_pymoo(constrained, name):
    problem, peer = constrained
    algorithm = algorithm_class(ALGORITHMS[name].kind)(30, **ALGORITHMS[name].settings)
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


@pytest.mark.parametrize("problem", [nsls.to_pymoo(ZDT1), get_problem("tnk")], ids=["ZDT1", "TNK"])
def test_nsls_inside_pymoo_is_the_same_run(problem, monkeypatch):
    if problem.n_ieq_constr:
        monkeypatch.setattr(problem, "_calc_pareto_front", lambda: None)  # It would download one.
    algorithm = nsls.to_pymoo(nsls.NSLS(10))
    theirs = pymoo_minimize(
        problem, algorithm, ("n_eval", 777), seed=4, save_history=True, verbose=True
    )
    ours = nsls.minimize(problem, nsls.NSLS(10), evaluations=777, seed=4)
    assert theirs.algorithm.evaluator.n_eval == 777
    assert len(theirs.history) == ours.generations + 1
    assert sorted(theirs.F.tolist()) == sorted(ours.F.tolist())
