"""Surrogate as a user meets it: what it finds, what it never does, and awkward problems."""

import math
from itertools import product

import moocore
import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

import nsls
from nsls.surrogate import models

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error:.*Use nsls.Surrogate")


def run(function, lower, upper, objectives, evaluations, batch=4, options=None, **problem):
    """The result, and the points in the order of their evaluation."""
    points = []

    def recorded(x):
        points.append(x)
        return function(x)

    problem = nsls.Problem(recorded, lower, upper, objectives, **problem)
    algorithm = nsls.Surrogate(batch=batch)
    result = nsls.minimize(problem, algorithm, evaluations=evaluations, seed=1, **options or {})
    return result, np.array(points)


def line(x):
    """Its front is f1 + f2 = 1, where all variables but the first are 0.3."""
    away = 4 * ((x[1:] - 0.3) ** 2).sum()
    return x[0] + away, 1 - x[0] + away


def share_of_line(F):
    return moocore.hypervolume(F, ref=[1.1, 1.1]) / 0.71


def table(X, F, **more):
    columns = [f"x{k + 1}" for k in range(X.shape[1])] + ["f1", "f2"]
    return pd.DataFrame(np.hstack([X, F]), columns=columns).assign(**more)


def test_finds_most_of_zdt1_in_sixty_evaluations():
    from pymoo.problems import get_problem

    problem = get_problem("zdt1", n_var=8)
    F = nsls.minimize(problem, nsls.Surrogate(), evaluations=60, seed=1).F
    found, best = (moocore.hypervolume(A, ref=[1.1, 1.1]) for A in (F, problem.pareto_front()))
    assert found > 0.93 * best


@pytest.mark.parametrize("scales", [(1, 1), (1e-30, 1e30)])
def test_the_units_of_objectives_do_not_matter(scales):
    result, _ = run(lambda x: np.multiply(line(x), scales), [0] * 4, [1] * 4, 2, 44)
    assert share_of_line(result.F / scales) > 0.9


def test_one_objective():
    result, _ = run(lambda x: [((x - 0.3) ** 2).sum()], [-2] * 3, [2] * 3, 1, 36)
    assert result.F.min() < 1e-2


def test_a_flat_objective_does_not_stop_the_other():
    result, _ = run(lambda x: (7, ((x - 0.3) ** 2).sum()), [-2] * 3, [2] * 3, 2, 36)
    assert result.F[:, 1].min() < 1e-2


def test_noise():
    rng = np.random.default_rng(1)
    _, X = run(lambda x: line(x) + rng.normal(0, 0.03, 2), [0] * 4, [1] * 4, 2, 52)
    assert share_of_line([line(x) for x in X]) > 0.8


AWKWARD = {
    "flat": (lambda x: (1, 1), [0, 0], [1, 1], 2),
    "one variable": (lambda x: (x[0], -x[0]), [0], [1], 2),
    "sixty variables": (line, [0] * 60, [1] * 60, 2),
    "forty objectives": (lambda x: np.sin(np.arange(40) + 3 * x[0]) + x[1], [0, 0], [1, 1], 40),
    "equal bounds": (line, [0, 0.3, 0], [1, 0.3, 1], 2),
    "wide bounds": (lambda x: (x[0], -x[1]), [-1e200, 0], [1e200, 1e-200], 2),
    "a penalty": (lambda x: line(x) if x[1] < 0.5 else (1e308, 1e308), [0, 0], [1, 1], 2),
    "minus infinity": (lambda x: (x[0], -math.inf if x[0] > 0.8 else x[1]), [0, 0], [1, 1], 2),
    "600 decades": (lambda x: 10 ** (300 * x * [1, -1]), [-1, -1], [1, 1], 2),
    "tiny": (lambda x: 1e-300 * x, [0, 0], [1, 1], 2),
    "steps": (lambda x: 1.0 * (x > [0.5, 0.9]), [0, 0], [1, 1], 2),
    "a large offset": (lambda x: 1e15 + x, [0, 0], [1, 1], 2),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*return inf instead")
@pytest.mark.parametrize("name", AWKWARD)
def test_spends_its_budget_on_distinct_points_in_the_box(name):
    function, lower, upper, objectives = AWKWARD[name]
    result, X = run(function, lower, upper, objectives, 26)
    assert result.evaluations == len(np.unique(X, axis=0)) == 26
    assert (X.clip(lower, upper) == X).all()


def test_steers_away_from_failures():
    def function(x):
        return (math.inf, math.inf) if x[1] + x[2] < 1 else line(x)

    _, X = run(function, [0] * 3, [1] * 3, 2, 60)
    assert (X[20:, 1] + X[20:, 2] < 1).mean() < 0.65  # The best points that it predicts all fail.
    assert moocore.hypervolume([function(x) for x in X if x[1] + x[2] >= 1], ref=[2, 2]) > 1.7


def test_goes_on_when_all_of_the_design_is_rejected():
    result, X = run(lambda x: x if x.min() > 0.85 else (math.inf, 0), [0, 0], [1, 1], 2, 40)
    assert (X[:8].min(axis=1) <= 0.85).all()
    assert np.isfinite(result.F).all()


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 30])
def test_finds_a_small_feasible_region(count):
    def function(x):
        return x[:2], ((x - 0.7) ** 2).sum() - np.linspace(0.01, 0.02, count)

    result, X = run(function, [0] * 4, [1] * 4, 2, 32, constraints=count)
    assert (((X[:12] - 0.7) ** 2).sum(axis=1) > 0.01).all()
    assert not result.violation.any()


def test_learns_a_constraint_from_the_violation_alone():
    problem = nsls.Problem(None, [0] * 3, [1] * 3, 2)
    optimizer = nsls.Optimizer(problem, nsls.Surrogate(), seed=1)
    for _ in range(12):
        trials = optimizer.ask()
        violation = (1 - trials.x1 - trials.x2).clip(0) + (0.8 - trials.x3).clip(0)
        optimizer.tell(trials.assign(f1=trials.x1, f2=trials.x2, violation=violation))
    assert share_of_line(optimizer.result().F) > 0.8


@pytest.mark.parametrize("batch", [1, 5, 40])
def test_tries_each_point_of_a_small_space_once_and_stops(batch):
    result, X = run(line, [0, 0, 0.5], [4, 3, 0.5], 2, 100, batch, integers=[0, 1])
    assert sorted(map(tuple, X)) == list(product(range(5), range(4), [0.5]))
    assert result.evaluations == 20


def test_a_space_of_one_point():
    assert run(line, [1, 2], [1, 2], 2, 10)[1].tolist() == [[1, 2]]


def test_a_space_that_is_all_known_costs_nothing():
    X = np.array(list(product([0.0, 1.0], repeat=2)))
    result, new = run(lambda x: x, [0, 0], [1, 1], 2, 9, 4, {"known": table(X, X)}, integers=[0, 1])
    assert (len(new), result.X.tolist()) == (0, [[0, 0]])


def test_known_designs_replace_the_initial_design_even_with_duplicates():
    X = np.random.default_rng(1).random((30, 4))
    X = np.vstack([X, X[:5]])
    F = np.array([line(x) for x in X])
    F[-1] += 0.01
    with pytest.warns(UserWarning, match="2 rows of replicates"):
        _, new = run(line, [0] * 4, [1] * 4, 2, 8, options={"known": table(X, F)})
    assert share_of_line([line(x) for x in new]) > 0.6


def test_initial_points_come_first():
    initial = [[0.1, 0.2], [0.3, 0.4], [0.5, 0.6]]
    assert run(line, [0, 0], [1, 1], 2, 6, 2, {"initial": initial})[1][:3].tolist() == initial


def test_proposals_depend_on_neither_the_budget_nor_the_threads():
    with threadpool_limits(4):
        longer = run(line, [0] * 3, [1] * 3, 2, 24)[1]
    for budget in 1, 7, 18:
        assert np.array_equal(run(line, [0] * 3, [1] * 3, 2, budget)[1], longer[:budget])


@pytest.mark.parametrize("options", ["abcdefgh", "dhbfagce"])
def test_finds_the_best_choice_wherever_it_is_listed(options):
    def function(kind, share, rate):
        away = "cadbhgfe".index(kind) / 4 + (math.log10(rate) + 4) ** 2 / 4
        return share + away, 1 - share + away

    space = {
        "kind": nsls.Choice(list(options)),
        "share": nsls.Real(0, 1),
        "rate": nsls.Real(1e-6, 1, log=True),
    }
    problem = nsls.Problem(function, space=space, objectives=2)
    assert share_of_line(nsls.minimize(problem, nsls.Surrogate(), evaluations=48, seed=1).F) > 0.85


def test_a_long_run_forgets_all_but_the_best_and_the_latest(monkeypatch):
    monkeypatch.setattr(models, "POINTS", 24)
    monkeypatch.setattr(models, "REMEMBERED", 10)
    sizes, fit = [], models.Models.fit
    monkeypatch.setattr(models.Models, "fit", lambda m, h: (sizes.append(len(h.X)), fit(m, h)))
    problem = nsls.Problem(line, [0] * 3, [1] * 3, 2)
    result = nsls.minimize(problem, nsls.Surrogate(population=14), evaluations=60, seed=1)
    assert max(sizes) <= 28
    assert len(result.F) == 14
    assert share_of_line(result.F) > 0.85


@pytest.mark.parametrize("batch", [0, 2.5, "4", 10**6])
def test_a_bad_batch_is_refused(batch):
    with pytest.raises(nsls.InputError, match="batch"):
        nsls.Surrogate(batch=batch)


@pytest.mark.parametrize(("penalty", "sign"), [(1e12, 1), (9999, 1), (-1e6, -1)])
def test_a_penalty_gets_one_warning(penalty, sign):
    def function(x):
        return x[0], penalty - x[0] if x[1] > 0.7 else sign * line(x)[1]

    with pytest.warns(UserWarning, match="f2 has the value.*return inf") as told:
        run(function, [0, 0], [1, 1], 2, 24, maximize=[1] if sign < 0 else [])
    assert len(told) == 1


@pytest.mark.parametrize("function", [lambda x: 1 / (x + 1e-3), lambda x: 10 ** (6 * x)])
@pytest.mark.filterwarnings("error")
def test_a_steep_function_is_no_penalty(function):
    assert run(function, [0, 0], [1, 1], 2, 24)[0].evaluations == 24


def test_a_mixture_of_ten_is_found_although_no_random_point_passes_its_precheck():
    result, X = run(line, [0] * 9, [1] * 9, 2, 24, precheck=lambda x: x.sum() - 1)
    assert result.evaluations == len(np.unique(X, axis=0)) == 24
    assert X.sum(axis=1).max() <= 1


def test_a_precheck_that_nothing_passes_is_refused():
    with pytest.raises(nsls.InputError, match=r"passes the precheck.*leave one variable out"):
        run(line, [0] * 3, [1] * 3, 2, 24, precheck=lambda x: abs(x.sum() - 1.2345) + 1e-30)
