"""pymoo's algorithms by name."""

import pickle
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from pymoo.algorithms.moo import age, age2
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2, SPEA2Survival
from pymoo.decomposition.tchebicheff import Tchebicheff
from pymoo.operators.crossover.sbx import SBX
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions
from scipy.spatial.distance import pdist

import nsls
from nsls.base.checks import InputError
from nsls.bridges.pymoo_algorithms import MODULES, Pymoo, official_name, reference_directions

DTLZ2 = nsls.problems.get("DTLZ2")
LATTICE = get_reference_directions("das-dennis", 3, n_partitions=3)


@pytest.fixture(autouse=True)
def uncompiled(monkeypatch):
    """pymoo compiles AGE-MOEA's helpers for many seconds, and caches nothing."""
    for module in (age, age2):
        monkeypatch.setattr(module, "numba", SimpleNamespace(intp=int, boolean=bool, float64=float))
    for owner in (age, age2, age.AGEMOEASurvival, age2.AGEMOEA2Survival):
        for name in list(vars(owner)):
            if plain := getattr(getattr(owner, name), "py_func", None):
                monkeypatch.setattr(owner, name, staticmethod(plain))


@pytest.mark.parametrize("name", MODULES)
def test_the_budget_is_exact_and_the_history_whole(name):
    seen = []
    problem = nsls.Problem(
        lambda x: seen.append(x) or DTLZ2.evaluate([x])[0], [0] * 12, [1] * 12, 3
    )
    result = nsls.minimize(problem, Pymoo(10, name), evaluations=43, seed=1, history=True)
    assert len(seen) == result.evaluations == 43
    assert [past.evaluations for past in result.history] == [10, 20, 30, 40, 43]
    np.testing.assert_array_equal(result.F, DTLZ2.evaluate(result.X))


@pytest.mark.parametrize(
    ("name", "options", "make"),
    [
        ("NSGA-III", {}, lambda: NSGA3(LATTICE)),
        (
            "NSGA3",
            {"crossover": {"eta": 2}},
            lambda: NSGA3(LATTICE, crossover=SBX(eta=2, prob=1.0)),
        ),
        ("RVEA", {"alpha": 1}, lambda: RVEA(LATTICE, alpha=1)),
        ("SPEA2", {}, lambda: SPEA2(10, survival=SPEA2Survival(normalize=True))),
        ("SMS-EMOA", {"n_offsprings": 1}, lambda: SMSEMOA(10, n_offsprings=1)),
        (
            "MOEA/D",
            {"n_neighbors": 4, "decomposition": "tchebicheff"},
            lambda: MOEAD(LATTICE, 4, Tchebicheff()),
        ),
    ],
)
def test_a_run_is_the_one_that_pymoo_makes(name, options, make):
    algorithm = pickle.loads(pickle.dumps(Pymoo(10, name, options)))
    ours = nsls.minimize(DTLZ2, algorithm, generations=5, seed=3)
    theirs = make().setup(nsls.to_pymoo(DTLZ2), termination=("n_eval", 60), seed=3)
    while theirs.evaluator.n_eval < 60:
        theirs.next()
    F = np.unique(theirs.pop.get("F"), axis=0)
    best = [f for f in F.tolist() if (f >= F).all(axis=1).sum() == 1]
    assert (ours.evaluations, ours.generations) == (60, 5)
    assert sorted(ours.F.tolist()) == best


def test_spea2_does_not_depend_on_earlier_runs():
    def run():
        return nsls.minimize(DTLZ2, Pymoo(10, "SPEA2"), generations=6, seed=1).F

    first = run()
    other = nsls.problems.get("ZDT1")
    nsls.minimize(other, Pymoo(10, "SPEA2"), generations=1, seed=2)
    np.testing.assert_array_equal(run(), first)
    assert SPEA2().survival.norm is None or SPEA2().survival.norm.ideal_point.size != 2


def patchy(x):
    return (x[0], 1 - x[0] + x[1]) if x[2] < 0.6 else (np.inf, np.inf)


@pytest.mark.parametrize("name", MODULES)
def test_rejected_and_equally_infeasible_points_lose_and_the_seed_decides(name):
    step = None if name == "MOEAD" else lambda x: [float(x[1] > 0.4)]
    problem = nsls.Problem(patchy, [0, 0, 0, 1], [1, 1, 1, 1], 2, constraints=step)
    first, second = (nsls.minimize(problem, Pymoo(12, name), generations=4, seed=1) for _ in "ab")
    np.testing.assert_array_equal(first.X, second.X)
    assert first.feasible
    assert np.isfinite(first.F).all()


def test_constraints_steer_the_search():
    problem = get_problem("tnk")
    result = nsls.minimize(problem, Pymoo(12, "NSGA3"), generations=25, seed=1)
    assert len(result.X) > 5
    assert (problem.evaluate(result.X)[1] <= 0).all()


def test_moead_refuses_constraints():
    with pytest.raises(InputError, match="MOEAD takes no constraints"):
        nsls.minimize(get_problem("tnk"), Pymoo(10, "MOEAD"), generations=1)


def test_starting_points_are_used_and_global_state_is_left_alone():
    filters, state = list(warnings.filters), np.random.get_state()[1].copy()
    start = np.full((1, 12), 0.5)
    result = nsls.minimize(DTLZ2, Pymoo(10, "NSGA3"), generations=0, seed=1, initial=start)
    assert start.tolist()[0] in result.X.tolist()
    assert warnings.filters == filters
    np.testing.assert_array_equal(np.random.get_state()[1], state)


def test_a_run_without_new_points_stops_and_says_so():
    problem = nsls.Problem(lambda x: (x[0], -x[0]), [1], [1], 2)
    with pytest.warns(UserWarning, match="no new point"):
        result = nsls.minimize(problem, Pymoo(4, "NSGA2"), evaluations=40, seed=1)
    assert result.evaluations == 1


@pytest.mark.parametrize(("count", "m"), [(7, 2), (3, 3), (20, 3), (20, 5)])
def test_there_is_one_direction_per_member(count, m):
    directions = reference_directions(count, m)
    assert directions.shape == (count, m)
    np.testing.assert_allclose(directions.sum(axis=1), 1)
    assert pdist(directions).min() > 0.2


def test_names():
    spelt = ["nsga-iii", "MOEA/D", "AGE-MOEA-II", "C-TAEA", "NSLS", "MOEA/D-DE"]
    assert list(map(official_name, spelt)) == ["NSGA3", "MOEAD", "AGEMOEA2", "CTAEA", None, None]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("SMSEMO", {}, "Did you mean 'SMSEMOA'"),
        ("MOEAD", {"n_neighbours": 5}, "Did you mean 'n_neighbors'"),
        ("MOEAD", {"n_offsprings": 5}, "no setting"),
        ("MOEAD", {"n_neighbors": "ten"}, "whole number"),
        ("MOEAD", {"decomposition": "chebyshev"}, "tchebicheff"),
        ("NSGA3", {"pop_size": 5}, "It is population"),
        ("NSGA3", {"seed": 5}, "the run's seed"),
        ("NSGA3", {"crossover": "sbx"}, "such as {eta: 20}"),
        ("NSGA3", {"mutation": {"etaa": 3}}, "Did you mean 'eta'"),
        ("NSGA3", {"mutation": {"prob": 3}}, "too large"),
        ("NSGA3", {"sampling": "lhs"}, "object of pymoo's"),
        ("SMSEMOA", {"normalize": "no"}, "like True"),
        ("GDE3", {"variant": "best"}, "cannot make GDE3"),
    ],
)
def test_bad_settings_are_refused_at_once(name, options, message):
    with pytest.raises(InputError, match=message):
        Pymoo(10, name, options)


def test_directions_of_the_wrong_size_are_refused():
    with pytest.raises(InputError, match="10 rows for a population of 12"):
        nsls.minimize(DTLZ2, Pymoo(12, "MOEAD", {"ref_dirs": LATTICE.tolist()}), generations=1)


@pytest.mark.parametrize("name", ["NSGA3", "MOEAD"])
def test_integers_and_maximised_objectives(name):
    problem = nsls.Problem(
        lambda x: (x[0] + x[1], x[0]), [0, 0], [3, 1], 2, integers=[0], maximize=[1]
    )
    result = nsls.minimize(problem, Pymoo(12, name), generations=8, seed=1)
    assert {0, 3} <= set(result.X[:, 0]) <= {0, 1, 2, 3}
    np.testing.assert_array_equal(result.F, problem.evaluate(result.X))


def test_agemoea2_goes_on_when_its_front_is_one_point(monkeypatch):
    def as_compiled(point, p):  # numba raises where numpy would give inf.
        return point * (1 / float(np.sum(point**p) ** (1 / p)))

    monkeypatch.setattr(age2, "project_on_manifold", as_compiled)
    flat = nsls.Problem(lambda x: (1.0, 2.0), [0, 0], [1, 1], 2)
    assert nsls.minimize(flat, Pymoo(8, "AGEMOEA2"), evaluations=32, seed=1).evaluations == 32
