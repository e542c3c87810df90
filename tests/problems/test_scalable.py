"""DTLZ and WFG against pymoo and pygmo, and their fronts against their own formulas."""

import os
import pickle
import subprocess
import sys

import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem
from scipy.spatial import KDTree

import nsls
from nsls import problems, reference_fronts
from nsls.base.checks import InputError
from nsls.problems.catalogue import FAMILIES

NAMES = FAMILIES["scalable"]


def points(problem, special=True):
    """Random points, then some made of bounds and of the values where a formula changes."""
    rng, shape = np.random.default_rng(1), (30, problem.variables)
    edges = [rng.choice([0, 0.35, 0.5, 1], shape)] if special else []
    return np.vstack([rng.random(shape), *edges]) * problem.upper


def in_pygmo(problem, X):
    pygmo = pytest.importorskip("pygmo")
    sizes = int(problem.name[-1]), problem.variables, problem.objectives
    made = pygmo.wfg(*sizes, problem.positions) if "WFG" in problem.name else pygmo.dtlz(*sizes)
    return np.array(list(map(pygmo.problem(made).fitness, X)))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("m", "n"), [(2, None), (3, None), (3, 6), (5, 14), (12, None)])
def test_values_equal_pymoos(name, m, n):
    ours = problems.get(name, objectives=m, variables=n)
    theirs, X = get_problem(name, n_var=ours.variables, n_obj=m), points(ours)
    np.testing.assert_array_equal([ours.lower, ours.upper], theirs.bounds())
    np.testing.assert_allclose(ours.evaluate(X), theirs.evaluate(X), rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize("name", [name for name in NAMES if name != "WFG8"])
@pytest.mark.parametrize(("m", "k"), [(2, 1), (3, 2), (5, 16)])
def test_values_equal_pygmos(name, m, k):
    ours = problems.get(name, objectives=m, positions=k if "WFG" in name else None)
    X = points(ours, special=name != "WFG1")
    np.testing.assert_allclose(ours.evaluate(X), in_pygmo(ours, X), rtol=1e-10, atol=1e-10)


def test_pygmos_wfg8_biases_by_values_that_it_has_already_biased():
    problem, a = problems.get("WFG8", objectives=2), 0.98 / 49.98
    X = points(problem, special=False)
    y = X / problem.upper
    for i in range(4, 24):
        mean = y[:, :i].mean(axis=1)
        y[:, i] **= 0.02 + 49.98 * (a - (1 - 2 * mean) * abs(np.floor(0.5 - mean) + a))
    distance = (abs(y[:, 4:] - 0.35) / np.where(y[:, 4:] > 0.35, 0.65, 0.35)).mean(axis=1)
    theirs = in_pygmo(problem, X)
    np.testing.assert_allclose(theirs[:, 0], distance + 2 * np.sin(y[:, :4].mean(1) * np.pi / 2))
    assert abs(theirs - problem.evaluate(X)).max() > 0.1


@pytest.mark.parametrize("name", ["WFG6", "WFG9"])
@pytest.mark.parametrize(("n", "k"), [(26, 6), (9, 4)])
def test_pygmo_differs_where_an_odd_number_of_variables_is_reduced(name, n, k):
    problem = problems.get(name, n, positions=k)
    X = points(problem, special=False)
    theirs = get_problem(name, n_var=n, n_obj=3, k=k).evaluate(X)
    np.testing.assert_allclose(problem.evaluate(X), theirs, atol=1e-10)
    assert abs(in_pygmo(problem, X) - theirs).max() > 0.1


def test_wfg1_is_a_number_at_its_optimum_where_pygmos_is_not():
    problem = problems.get("WFG1")
    X = 0.35 * problem.upper[None]
    assert np.isfinite(problem.evaluate(X)).all()
    assert np.isnan(in_pygmo(problem, X)).all()


def optimal_values(name, m, count=300):
    """Values of random points of the Pareto set, and for DTLZ7 and WFG2 of its gaps too."""
    rng = np.random.default_rng(2)
    if "DTLZ" in name:
        X = np.full((count, m), 0.0 if name in ("DTLZ6", "DTLZ7") else 0.5)
        X[:, :-1] = rng.random((count, m - 1)) ** (0.01 if name == "DTLZ4" else 1)
        return problems.get(name, m, objectives=m).evaluate(X)
    k = max(4, 2 * (m - 1))
    theirs = get_problem(name, n_var=k + 2, n_obj=m)
    if name == "WFG1":  # Its power of 0.02 would blow up the rounding of the scaling.
        theirs.xu = np.ones(k + 2)
    positions = rng.random((count, k)) ** (50 if name == "WFG1" else 1)
    return theirs.evaluate(theirs._positional_to_optimal(positions))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("m", "gap"), [(2, 0.005), (3, 0.04), (5, 0.25)])
def test_the_front_is_attained_and_covered(name, m, gap):
    front, optimal = reference_fronts.load(name, objectives=m), optimal_values(name, m)
    assert 1000 <= len(np.unique(front, axis=0)) == len(front) <= 5000
    np.testing.assert_array_equal(front, problems.get(name, objectives=m).true_front())
    assert moocore.is_nondominated(np.vstack([front - 1e-9, optimal]))[: len(front)].all()
    if name in ("DTLZ7", "WFG2"):
        # Points in the gaps are dominated by points at their edges, which a sample has not.
        x = np.linspace(0, 1, 10_001)
        if name == "DTLZ7":
            f = optimal[:, :-1]
            optimal = optimal[((f < 0.2514) | ((f > 0.6317) & (f < 0.8594))).all(axis=1)]
        else:
            height = np.minimum.accumulate(1 - x * np.cos(5 * np.pi * x) ** 2)
            lowest = KDTree(np.column_stack([2 * (1 - np.cos(x * np.pi / 2)), 2 * m * height]))
            optimal = optimal[on_wfg2s_profile(optimal, lowest)]
    else:
        assert moocore.is_nondominated(np.vstack([optimal - 1e-9, front]))[: len(optimal)].all()
    scale = np.ptp(front, axis=0)
    assert len(optimal) > 10
    assert KDTree(front / scale).query(optimal / scale)[0].max() < gap


def on_wfg2s_profile(F, profile):
    """Undo the convex shape, last position first, and look up what is left of the first."""
    h = F / np.arange(1, F.shape[1] + 1)
    rest = h[:, 0]
    for other in h.T[1:-1]:
        rest = rest + other + np.sqrt(2 * rest * other)  # The radius of their circle.
    return profile.query(np.column_stack([rest, F[:, -1]]))[0] < 2e-3


@pytest.mark.parametrize("m", [8, 15, 100])
def test_fronts_of_many_objectives_reach_every_corner_and_the_inside(m):
    front = reference_fronts.load("WFG4", objectives=m) / np.arange(2, 2 * m + 1, 2)
    assert 1000 <= len(front) <= 5200
    np.testing.assert_allclose(np.linalg.norm(front, axis=1), 1)
    np.testing.assert_allclose(front.max(axis=0), 1)
    assert (front > 0).all(axis=1).any()


@pytest.mark.parametrize(
    ("name", "m"),
    [("DTLZ5", 3), ("DTLZ5", 4), ("DTLZ6", 3), ("DTLZ6", 4), ("WFG3", 2), ("WFG3", 3)],
)
def test_the_source_says_where_the_curve_is_not_the_whole_front(name, m):
    problem = problems.get(name, objectives=m)
    rng = np.random.default_rng(3)
    X = rng.choice([0, 0.2, 0.5, 1], (500, problem.variables)) * problem.upper
    F, curve = problem.evaluate(X), reference_fronts.load(name, m)
    slack = 0.01 * np.ptp(curve, axis=0)
    covered = (curve - slack <= F[:, None]).all(axis=2).any(axis=1).all()
    assert reference_fronts.source(name, m) == ("generated" if covered else "curve")


@pytest.mark.parametrize("name", ["DTLZ2", "WFG9"])
@pytest.mark.parametrize("algorithm", [nsls.NSLS(8), nsls.baselines.NSGA2(8)])
def test_a_pickled_problem_runs_as_the_same_function_in_python_does(name, algorithm):
    problem = pickle.loads(pickle.dumps(problems.get(name, objectives=4)))
    plain = nsls.Problem(lambda x: problem.evaluate([x])[0], problem.lower, problem.upper, 4)
    ours, theirs = (nsls.minimize(p, algorithm, generations=2, seed=1) for p in (problem, plain))
    np.testing.assert_array_equal(ours.F, theirs.F)


def test_values_are_the_same_without_the_compiler():
    script = (
        "import sys, pickle; cases = pickle.load(sys.stdin.buffer); "
        "pickle.dump([p.evaluate(X) for p, X in cases], sys.stdout.buffer)"
    )
    cases = [(p, points(p)[25:35]) for p in map(problems.get, NAMES)]
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", script],
        input=pickle.dumps(cases),
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        stdout=subprocess.PIPE,
        check=True,
    )
    for (problem, X), F in zip(cases, pickle.loads(done.stdout), strict=True):
        np.testing.assert_allclose(F, problem.evaluate(X), rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "sizes", "message"),
    [
        ("DTLZ2", {"objectives": 1}, "Use 2 or more"),
        ("DTLZ2", {"objectives": 2.5}, "whole number"),
        ("DTLZ2", {"objectives": 5, "variables": 4}, "Use 5 or more"),
        ("DTLZ2", {"positions": 4}, "Only WFG"),
        ("DTLZ2", {"definition": "cpp"}, "only the definition"),
        ("WFG4", {"objectives": 5, "variables": 8}, "8 position variables.*Use 9 or more"),
        ("WFG4", {"positions": 3}, "multiple of 2"),
        ("WFG2", {"variables": 9}, "Use 10"),
        ("WFG10", {}, "Did you mean 'WFG1'"),
    ],
)
def test_bad_sizes_are_refused(name, sizes, message):
    with pytest.raises(InputError, match=message):
        problems.get(name, **sizes)


def test_a_front_with_the_wrong_number_of_objectives_is_refused():
    with pytest.raises(InputError, match="ZDT1 always has 2"):
        reference_fronts.load("ZDT1", objectives=3)
    with pytest.raises(InputError, match="Use 2 or more"):
        reference_fronts.load("WFG1", objectives=0)
