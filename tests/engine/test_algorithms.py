"""What every algorithm promises, on any problem."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import EVOLUTIONARY

import nsls
from nsls import metrics, problems
from nsls.experiments.config.study import algorithm_class
from nsls.metrics.indicators import nondominated_rows

VARIANTS = {name: (builtin.kind, builtin.settings) for name, builtin in EVOLUTIONARY.items()} | {
    "NSLS in batches": ("NSLS", {"donors": "old", "repair": "redraw"}),
    "NSGA-II clipped": ("baselines.NSGA2", {"sbx": "clipped", "crossover_index": 0.5}),
    "MOEA/D random": (
        "baselines.MOEADDE",
        {"weights": "random", "repair": "random", "crossover_rate": 0.1},
    ),
    "MODEA redrawn": ("baselines.MODEA", {"repair": "redraw", "crossover_rate": 0}),
}


@pytest.fixture(params=VARIANTS, scope="module")
def make(request):
    kind, chosen = VARIANTS[request.param]
    return lambda population: algorithm_class(kind)(population, **chosen)


def bowls(objectives):
    return lambda x: [float(np.sum((x - i) ** 2)) for i in range(objectives)]


BOXES = st.lists(
    st.tuples(st.floats(-5, 5), st.sampled_from([0, 1e-9, 1, 7])), min_size=1, max_size=5
)


@pytest.mark.slow
@settings(max_examples=25)
@given(
    box=BOXES,
    objectives=st.integers(1, 5),
    population=st.integers(5, 17),
    budget=st.integers(34, 400),
    seed=st.integers(0, 99),
)
def test_invariants(make, box, objectives, population, budget, seed):
    lower, width = np.transpose(box)
    upper, function, seen = lower + width, bowls(objectives), []
    problem = nsls.Problem(lambda x: seen.append(x) or function(x), lower, upper, objectives)
    result = nsls.minimize(problem, make(population), evaluations=budget, seed=seed)
    assert len(seen) == result.evaluations == budget
    assert ((lower <= seen) & (seen <= upper)).all()  # So equal bounds hold a variable fixed.
    assert result.F.tolist() == [function(x) for x in result.X]
    assert 1 <= len(result.F) == nondominated_rows(result.F).sum() <= population
    again = nsls.minimize(problem, make(population), evaluations=budget, seed=seed, history=True)
    assert again.X.tobytes() == result.X.tobytes()


def test_the_least_population_runs_and_one_less_is_refused(make):
    least = make(20).least_population(3)
    problem = problems.get("UF8", 5)
    assert nsls.minimize(problem, make(least), generations=5, seed=1).generations == 5
    with pytest.raises(nsls.InputError, match=rf"is {least - 1}.*Use \d or more"):
        nsls.minimize(problem, make(least - 1), generations=5)


def test_every_form_of_a_problem_gives_the_same_run(make):
    builtin = problems.get("UF4", 5)
    box = builtin.lower, builtin.upper, 2
    forms = [
        builtin,
        nsls.Problem(lambda x: builtin.evaluate([x])[0], *box),
        nsls.Problem(builtin.evaluate, *box, vectorized=True),
        nsls.Problem(lambda X: tuple(builtin.evaluate(X).T), *box, vectorized=True),
        nsls.to_pymoo(builtin),
    ]
    runs = [nsls.minimize(form, make(7), evaluations=333, seed=1) for form in forms]
    assert len({run.X.tobytes() for run in runs}) == 1


def test_generations_cost_what_the_paper_says():
    problem = problems.get("ZDT1")
    spent = {
        name: nsls.minimize(
            problem, algorithm_class(b.kind)(11, **b.settings), generations=3
        ).evaluations
        for name, b in EVOLUTIONARY.items()
    }
    assert spent["NSLS"] == 11 + 3 * 2 * 30 * 11
    assert spent["NSLS-S"] == 11 + 3 * 30 * 11
    assert spent["NSGA-II"] == spent["MOEA/D-DE"] == spent["MODEA"] - 11 == 11 + 3 * 11


def test_infinite_penalties_are_ranked_last(make):
    def penalised(x):
        return (np.inf, np.inf) if x[1] < 0.7 else (x[0], x[1] - x[0])

    result = nsls.minimize(
        nsls.Problem(penalised, [0, 0], [1, 1], 2), make(20), evaluations=3000, seed=1
    )
    f1 = np.linspace(0, 1, 50)
    assert np.isfinite(result.F).all()
    assert metrics.igd(result.F, np.column_stack([f1, 0.7 - f1])) < 0.08


@pytest.mark.parametrize(
    "function",
    [
        lambda x: (1.0, 1.0),
        lambda x: (np.inf, np.inf),
        lambda x: (x[0], np.inf if x[0] < 0.5 else -x[0]),
        lambda x: (x[0], -np.inf if x[0] > 0.5 else -x[0]),
        lambda x: (1e308 * (2 * x[0] - 1), 1e308 * (1 - 2 * x[0])),
    ],
)
def test_flat_and_extreme_objectives_make_no_nan(make, function):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        result = nsls.minimize(
            nsls.Problem(function, [0, 0], [1, 1], 2), make(9), generations=9, seed=1
        )
    assert result.F.tolist() == [list(function(x)) for x in result.X]
    assert ((result.X >= 0) & (result.X <= 1)).all()


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_function_may_write_into_x_and_reuse_its_result(make, vectorized):
    def clean(x):
        return np.stack([x[..., 0], 1 - x[..., 0] + x[..., 1]], axis=-1)

    buffers = {}

    def rude(x):
        buffer = buffers.setdefault(x.shape, np.empty(x.shape))
        buffer[:] = clean(x)
        x[:] = 99
        return buffer

    a, b = (
        nsls.minimize(
            nsls.Problem(f, [0, 0], [1, 1], 2, vectorized=vectorized),
            make(8),
            generations=5,
            seed=1,
        )
        for f in (clean, rude)
    )
    assert (a.X.tobytes(), a.F.tobytes()) == (b.X.tobytes(), b.F.tobytes())


@pytest.mark.parametrize(
    ("fault", "error", "message"),
    [
        (lambda: (np.nan, 1.0), nsls.InputError, r"NaN cannot be ranked: x = \["),
        (lambda: (1.0, 2.0, 3.0), nsls.InputError, "returned 3 values, but objectives is 2"),
        (lambda: 1.0, nsls.InputError, "returned 1 values"),
        (lambda: None, nsls.InputError, "real numbers"),
        (lambda: (1j, 2.0), nsls.InputError, "real numbers"),
        (lambda: 1 / 0, ZeroDivisionError, r"at x = \["),
    ],
)
def test_a_fault_in_the_middle_of_a_run_stops_it(make, fault, error, message):
    calls = []

    def function(x):
        calls.append(x)
        return fault() if len(calls) == 50 else (x[0], -x[0])

    with pytest.raises(error, match=message):
        nsls.minimize(nsls.Problem(function, [0, 0], [1, 1], 2), make(8), evaluations=200, seed=1)
    assert len(calls) == 50


def test_starting_points_are_used(make):
    def needle(x):
        return (0.0, 0.0) if x[0] == 0.123 else (1.0, 1.0)

    start = [[0.5]] * 9 + [[0.123]]
    result = nsls.minimize(
        nsls.Problem(needle, [0], [1], 2), make(10), generations=2, initial=start, seed=1
    )
    assert set(result.X.ravel()) == {0.123}


def test_nothing_feasible_is_said(make):
    problem = nsls.Problem(bowls(2), [0], [1], 2, constraints=lambda x: [1 + abs(x[0] - 0.5), -1])
    with pytest.warns(UserWarning, match="No feasible solution"):
        result = nsls.minimize(problem, make(12), evaluations=600, seed=1)
    assert not result.feasible
    assert "INFEASIBLE" in repr(result)
    np.testing.assert_allclose(result.violation, 1, atol=0.02)
