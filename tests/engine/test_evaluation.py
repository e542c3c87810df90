"""A designer's problem: names, signs, integers, failures and the result so far."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.core.problem import ElementwiseProblem
from pymoo.problems import get_problem
from support import box, slope

import nsls
from nsls import baselines

INF = np.inf


def random_search(problem, population, evaluations, seed):
    rng = np.random.default_rng(seed)
    while True:
        X = rng.uniform(problem.lower, problem.upper, (population, problem.variables))
        problem.evaluate(X)
        yield X


ALGORITHMS = {
    "NSLS": nsls.NSLS(10),
    "NSLS+": nsls.NSLSPlus(10),
    "NSGA-II": baselines.NSGA2(10),
    "MOEA/D-DE": baselines.MOEADDE(10),
    "MODEA": baselines.MODEA(10),
    "Custom": nsls.Custom(10, run=random_search),
}


@pytest.fixture(params=ALGORITHMS)
def run(request):
    def run(problem, evaluations=300, **options):
        algorithm = ALGORITHMS[request.param]
        return nsls.minimize(problem, algorithm, evaluations=evaluations, seed=1, **options)

    return run


@pytest.mark.parametrize("vectorized", [False, True])
def test_one_call_with_signs_and_parameters_gives_the_plain_run(run, vectorized):
    def both(x, least):
        cost, loss = slope(x.T)
        return (cost, -loss), (least - x.T[0], x.T[1] - 0.5)

    plain = run(box(constraints=lambda x: [0.2 - x[0], x[1] - 0.5]))
    problem = box(
        both, constraints=2, parameters={"least": 0.2}, vectorized=vectorized,
        variable_names=["a", "b"], objective_names=["cost", "gain"], maximize=["gain"],
    )  # fmt: skip
    result = run(problem, history=True)
    assert result.X.tobytes() == plain.X.tobytes()
    assert result.F.tolist() == (plain.F * [1, -1]).tolist() == problem.evaluate(result.X).tolist()
    assert list(result.history[0].to_dataframe()) == ["a", "b", "cost", "gain", "violation"]


def test_a_plot_has_the_names():
    result = nsls.minimize(box(objective_names=["cost", "loss"]), nsls.NSLS(4), generations=1)
    assert result.plot().get_ylabel() == "loss"


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("integers", [[0], [0, 1]])
def test_integers_are_whole_and_no_point_is_paid_for_twice(run, vectorized, integers):
    seen = []

    def function(x):
        seen.extend(map(bytes, np.atleast_2d(x)))
        return slope(x.T)

    result = run(box(function, (-2.5, -1), (3.7, 1), integers=integers, vectorized=vectorized))
    X = np.frombuffer(b"".join(seen)).reshape(-1, 2)
    assert len(np.unique(X, axis=0)) == len(X) <= result.evaluations == 300
    assert set(X[:, 0]) == {-2, -1, 0, 1, 2, 3}
    assert set(map(bytes, result.X)) <= set(seen)
    assert result.F.tolist() == [list(slope(x)) for x in result.X]
    assert result.to_dataframe()["x1"].dtype == np.int64
    assert not result.to_dataframe().duplicated().any()


def test_every_whole_number_is_equally_likely_at_the_start():
    seen = []
    problem = box(lambda x: seen.append(x[0]) or slope(x), upper=(2, 1), integers=[0])
    nsls.minimize(problem, baselines.NSGA2(1500), generations=0, seed=1)
    np.testing.assert_allclose(np.bincount(np.int64(seen)), 500, atol=60)


@pytest.mark.parametrize("rejection", [lambda x: (x[0], INF), lambda x: INF])
@pytest.mark.parametrize("maximize", [[], [1]])
def test_a_rejected_point_loses_even_to_an_infeasible_one(run, rejection, maximize):
    def function(x):
        return rejection(x) if x[0] < 0.5 else slope(x)

    result = run(box(function, maximize=maximize))
    assert result.feasible
    assert result.X[:, 0].min() >= 0.5
    with pytest.warns(UserWarning, match="least violation is 0.[567]"):
        result = run(box(function, maximize=maximize, constraints=lambda x: x[0]))
    assert result.X[:, 0].min() >= 0.5
    assert result.failures == 0


@pytest.mark.parametrize(
    "returned",
    [(1.0, np.array([2.0])), [np.array([[1]]), 2], ([1], np.float32(2)), np.array([[1], [2]])],
)
def test_numbers_may_come_in_any_mixture(returned):
    assert box(lambda x: returned).evaluate([[0, 0]]).tolist() == [[1, 2]]


def test_columns_and_constraints_may_too():
    problem = box(lambda X: (X[:, 0], X[:, 1:] * 2), vectorized=True)
    assert problem.evaluate([[1, 2], [3, 4], [5, 6]]).tolist() == [[1, 4], [3, 8], [5, 12]]
    problem = box(constraints=lambda x: (x[0], x - 1))
    assert problem.evaluate_with_violation([[2, 3]])[1] == 2 + 1 + 2


@pytest.mark.parametrize("form", ["raises", "exits", "nan", "vectorized", "integers"])
def test_failures_are_rejected_counted_and_told_once(run, form):
    failed = []

    def function(x):
        if (x.T[0] > 0.7).any():
            failed.extend([x.ravel().tolist()] if x.size == 2 else [])
            if form == "nan":
                return np.nan
            raise (SystemExit if form == "exits" else ValueError)("no mesh")
        return slope(x.T)

    options = {"vectorized": form == "vectorized", "integers": [1] * (form == "integers")}
    with pytest.warns(UserWarning) as told:
        result = run(box(function, on_failure="reject", **options))
    (message,) = (str(w.message) for w in told if "give NSLS only" not in str(w.message))
    assert message.startswith(f"{len(failed)} evaluations failed")
    assert f"x = {failed[0]}: " in message
    assert ("NaN" if form == "nan" else "no mesh") in message
    assert (result.failures, result.evaluations, result.feasible) == (len(failed), 300, True)
    assert result.X[:, 0].max() <= 0.7


def test_a_start_of_nothing_but_failures_is_a_bug(run):
    with pytest.raises(IndexError, match="All of the first 10 evaluations failed") as raised:
        run(box(lambda x: (x[0], x[2]), on_failure="reject"))
    assert raised.value.result.failures == 10


@pytest.mark.parametrize("function", [lambda x: 1 / 0, lambda x: (np.nan, 1)])
def test_by_default_a_failure_raises_and_names_the_remedy(function):
    with pytest.raises((ZeroDivisionError, nsls.InputError), match='on_failure="reject"') as raised:
        nsls.minimize(box(function), generations=1)
    assert raised.value.result.X.shape == (0, 2)
    assert not raised.value.result.feasible


@pytest.mark.parametrize("last", [4, 11, 37, 150])
@pytest.mark.parametrize("integers", [[], [1]])
def test_ctrl_c_carries_the_best_so_far(run, last, integers):
    seen = []

    def function(x):
        if len(seen) == last:
            raise KeyboardInterrupt
        seen.append(x)
        return x[0] + x[1] ** 2, 1 - x[0] + x[1] ** 2

    with pytest.raises(KeyboardInterrupt) as raised:
        run(box(function, (0, -9), (1, 9), integers=integers, on_failure="reject"), 3000)
    result = raised.value.result
    assert set(map(bytes, result.X)) <= set(map(bytes, seen))
    assert result.F.tolist() == [[a + b**2, 1 - a + b**2] for a, b in result.X]
    assert result.evaluations == last or (integers and result.evaluations > last)
    if last <= 11:
        assert result.F[:, 0].min() == min(a + b**2 for a, b in seen)


def test_an_error_in_a_callback_carries_the_result_on_a_built_in_problem():
    with pytest.raises(ZeroDivisionError) as raised:
        nsls.minimize(
            nsls.problems.get("ZDT1", 3), nsls.NSLS(5), generations=9,
            callback=lambda so_far: 1 / (so_far.generations - 2),
        )  # fmt: skip
    assert (raised.value.result.generations, raised.value.result.evaluations) == (2, 65)


@pytest.mark.parametrize(
    ("answer", "generations"), [(True, 0), (np.True_, 0), (1, 3), ("a", 3), (np.ones(2), 3)]
)
def test_only_true_stops_a_run(answer, generations):
    result = nsls.minimize(box(), nsls.NSLS(4), generations=3, callback=lambda so_far: answer)
    assert result.generations == generations


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_pymoo_problem_rejects_its_failures():
    with pytest.warns(UserWarning, match="failed.*NaN"):
        result = nsls.minimize(get_problem("ctp2"), nsls.NSLS(10), generations=3, initial=[[0, 0]])
    assert result.failures


class Plane(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=3, n_obj=2, n_eq_constr=1, xl=0, xu=1)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["H"] = [x[0] ** 2 + x[2], x[1] ** 2 + x[2]], x.sum() - 1


@pytest.mark.parametrize("problem", [*map(get_problem, ["zdt1", "osy", "g5", "dtlz2"]), Plane()])
def test_a_pymoo_problem_has_pymoos_values(problem):
    X = np.random.default_rng(1).uniform(problem.xl, problem.xu, (problem.n_obj, problem.n_var))
    F, G, H = problem.evaluate(X, return_values_of=["F", "G", "H"])
    ours = nsls.bridges.from_pymoo.as_problem(problem).evaluate_with_violation(X)
    assert ours[0].tolist() == F.tolist()
    np.testing.assert_allclose(ours[1], np.hstack([G, abs(H) - 1e-4]).clip(0).sum(axis=1))


def test_a_front_that_an_equality_collapses_is_told_with_a_remedy_that_works():
    with pytest.warns(UserWarning, match="collapsed.*equality.*MOEA/D-DE"):
        nsls.minimize(Plane(), baselines.NSGA2(20), evaluations=3000, seed=1)
    with warnings.catch_warnings(action="error"):
        result = nsls.minimize(Plane(), baselines.MOEADDE(30), evaluations=4000, seed=1)
    assert np.ptp(result.F, axis=0).min() > 0.5


@pytest.mark.parametrize(("scale", "normalize"), [(1e6, False), (1e6, True), (3, False)])
def test_moead_warns_of_unlike_ranges(scale, normalize):
    problem = box(lambda x: np.multiply(slope(x), [1, scale]))
    with warnings.catch_warnings(record=True, action="always") as told:
        nsls.minimize(problem, baselines.MOEADDE(20, normalize=normalize), generations=9, seed=1)
    expected = [True] if scale > 3 and not normalize else []
    assert ["f2 is about" in str(w.message) for w in told] == expected


def front(f2, **options):
    f1 = np.linspace(0, 1, 101)
    return nsls.Result(f1[:, None], np.column_stack([f1, f2(f1)]), 0 * f1, 0, 0, 0, **options)


@pytest.mark.parametrize(
    ("result", "knee"),
    [
        (front(lambda f: 1 - np.sqrt(f)), 0.25),
        (front(lambda f: 1e6 * np.sqrt(f), maximize=(1,)), 0.25),
        (front(lambda f: np.maximum(1 - 4 * f, (1 - f) / 4)), 0.2),
        (front(lambda f: 1 - f), 0.5),
        (front(lambda f: np.sqrt(1 - f**2)), 0.71),
    ],
)
def test_pick_gives_the_knee_and_follows_weights(result, knee):
    assert result.pick()["f1"] == pytest.approx(knee, abs=0.011)
    chosen = [result.pick(w)["f1"] for w in ([1, 0], [9, 1], None, {"f2": 9}, [0, 1])]
    assert chosen[0] == 0 <= chosen[1] < chosen[2] < chosen[3] <= chosen[4] == 1


@given(st.lists(st.tuples(*[st.floats(allow_nan=False)] * 3), min_size=1, max_size=5))
def test_pick_gives_a_row_of_any_front(rows):
    F = np.array(rows)
    with warnings.catch_warnings(action="error"):
        picked = nsls.Result(F[:, :1], F, np.zeros(len(F)), 0, 0, 0).pick()
    assert tuple(picked.iloc[1:4]) in rows


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: box(variable_names=["a"]), "1 names for 2 variables"),
        (lambda: box(variable_names=["a", "f1"]), "two columns called 'f1'"),
        (lambda: box(objective_names=["a", 2]), "must be text"),
        (lambda: box(objective_names=["mass", "cost"], maximize=["mas"]), "Did you mean 'mass'"),
        (lambda: box(maximize=[True, False]), "positions from 0 to 1"),
        (lambda: box(integers=[2]), "positions from 0 to 1"),
        (lambda: box(lower=(0.2, 0), upper=(0.8, 1), integers=[0]), "x1 has no integer"),
        (lambda: box(on_failure="skip"), "raise, reject"),
        (lambda: box(lambda x, load: x, parameters={"lod": 1}), "Did you mean 'load'"),
        (lambda: box(constraints=True), "whole number"),
        (lambda: box(lambda x: (1, 2, 3), constraints=1).evaluate([[0, 0]]), "the pair"),
        (lambda: box(lambda x: (x, x), constraints=3).evaluate([[0, 0]]), "constraints is 3"),
        (lambda: box(lambda x: np.ma.log(x - 1)).evaluate([[0, 0]]), "NaN"),
        (lambda: front(np.negative).pick([1, -1]), "none negative"),
        (lambda: front(np.negative).pick({"f3": 1}), "unknown name 'f3'"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(nsls.InputError, match=message):
        call()
