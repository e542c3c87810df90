"""What the user said is understood, or refused."""

import warnings
from collections import namedtuple

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.problem import Problem as PymooProblem
from support import box, slope

import nsls

NAMED = {"variable_names": ["width", "depth"], "objective_names": ["mass", "sag"]}
Swapped = namedtuple("Swapped", ["sag", "mass"])
Design = namedtuple("Design", ["depth", "width"])


def beam(function=lambda x: (x[0], 10 - x[0] + x[1]), lower=(0, 0), upper=(9, 9), **options):
    return box(function, lower, upper, **NAMED | options)


def run(problem, **options):
    return nsls.minimize(problem, nsls.baselines.NSGA2(8), generations=2, seed=1, **options)


ROW = {"depth": 7.0, "width": 2.0}
TABLES = [
    pd.DataFrame([ROW]), pd.DataFrame([{"note": "old", **ROW, "mass": 1}]), [ROW], ROW,
    pd.Series(ROW), [pd.Series(ROW)], {"depth": [7], "width": [2]}, [Design(7, 2)],
    pd.DataFrame([ROW]).to_records(index=False), pd.DataFrame({"a": [2], "b": [7]}),
]  # fmt: skip


@pytest.mark.parametrize("table", TABLES)
def test_points_are_read_by_name(table):
    seen = []
    problem = beam(lambda x: seen.append(x.tolist()) or x)
    run(problem, initial=table)
    assert seen[0] == [2, 7] == problem.evaluate(table)[0].tolist()


def test_a_results_table_starts_another_run():
    first = run(box())
    for table in (first.to_dataframe(), first.to_dataframe().iloc[:, ::-1]):
        assert run(box(), initial=table).F.tolist() == run(box(), initial=first.X).F.tolist()


def test_names_counted_from_zero_go_by_position():
    assert box(lambda x: x).evaluate(pd.DataFrame({"x0": [1], "x1": [0]})).tolist() == [[1, 0]]


@pytest.mark.slow
@pytest.mark.parametrize(
    "function",
    [
        lambda x: pd.Series({"sag": 100 - x[0], "mass": x[0]}),
        lambda x: {"sag": 100 - x[0], "mass": x[0]},
        lambda x: pd.DataFrame({"sag": [100 - x[0]], "mass": [x[0]]}),
        lambda x: Swapped(100 - x[0], x[0]),
        numba.njit(lambda x: Swapped(100 - x[0], x[0])),
        lambda x: pd.Series({"a": x[0], "b": 100 - x[0]}),
    ],
)
def test_what_a_function_returns_is_read_by_name(function):
    result = run(beam(function))
    assert result.F[:, 0].tolist() == result.X[:, 0].tolist()
    paired = beam(lambda x: (function(x), {"stress": x[1]}), constraints=1)
    assert np.column_stack(paired.evaluate_with_violation([[1, 2]])).tolist() == [[1, 99, 2]]


@pytest.mark.parametrize(
    "form",
    [dict, pd.DataFrame, lambda d: Swapped(**d), lambda d: pd.DataFrame(d).to_dict("records")],
)
def test_so_is_a_batch(form):
    result = run(beam(lambda X: form({"sag": 100 - X[:, 0], "mass": X[:, 0]}), vectorized=True))
    assert result.F[:, 0].tolist() == result.X[:, 0].tolist()


@given(st.permutations("abcd"), st.permutations("abcd"), st.sampled_from([dict, pd.Series]))
def test_bounds_are_read_by_name_in_any_order(first, second, form):
    lower, upper = form({k: ord(k) for k in first}), form({k: 2 * ord(k) for k in second})
    problem = box(slope, lower, upper, variable_names=list("abcd"))
    assert (problem.lower.tolist(), problem.upper[0]) == ([97, 98, 99, 100], 194)
    unnamed = box(slope, pd.Series(lower), pd.Series(upper))
    assert unnamed.upper.tolist() == (2 * unnamed.lower).tolist()


def test_weights_are_read_by_name():
    result = run(beam())
    assert result.pick(pd.Series({"sag": 9, "mass": 1})).equals(result.pick([1, 9]))
    assert not result.pick([9, 1]).equals(result.pick([1, 9]))


@pytest.mark.parametrize(
    "call",
    [
        lambda: run(beam(), initial=pd.DataFrame({"depth": [1], "wdth": [1]})),
        lambda: beam().evaluate(pd.DataFrame([[1, 2]], columns=["depth", "depth"])),
        lambda: beam(upper=pd.Series({"depth": 1, "height": 1})),
        lambda: run(beam(lambda x: pd.Series({"sag": 1, "weight": 1}))),
        lambda: run(beam(lambda x: {"sag": 1, "mass": 1, "stress": 1})),
        lambda: run(beam()).pick(pd.Series({"sag": 1, "weight": 1})),
    ],
)
def test_a_partial_match_is_refused_with_both_lists(call):
    with pytest.raises(nsls.InputError, match=r"labels \['(depth|sag)'.*names are \['(width|mass)"):
        call()


@pytest.mark.parametrize(
    "mask",
    [
        [0, 0, 1], np.array([0, 0, 1]), [False, False, True], np.array([0.0, 0, 1]),
        {"x3": True, "x1": False}, pd.Series({"x3": 1, "x1": 0}),
    ],
)  # fmt: skip
@pytest.mark.parametrize("key", ["integers", "maximize"])
def test_a_mask_is_refused_with_the_names_that_it_means(mask, key):
    names = {"variable_names": [*"abc"], "objective_names": ["x1", "x2", "x3"]}
    with pytest.raises(nsls.InputError, match=r"mask.*such as \['x3'\]"):
        nsls.Problem(
            slope, [0] * 3, [9] * 3, 3, **{key: mask}, **names if key == "maximize" else {}
        )


def test_two_positions_stay_positions():
    with warnings.catch_warnings(action="error"):
        assert box(maximize=[0, 1], integers=range(2)).maximize == (0, 1)
    with pytest.warns(UserWarning, match=r"If it is a mask, give \['f1'\]"):
        assert box(maximize=[1, 0]).maximize == (0, 1)


class Pointwise(ElementwiseProblem):
    def __init__(self, fill, **declared):
        super().__init__(n_var=2, n_obj=2, xl=0, xu=1, **declared)
        self.fill = fill

    def _evaluate(self, x, out):
        out.update(F=list(slope(x.T)), **self.fill(x.T))


class Batchwise(PymooProblem):
    def __init__(self, fill, **declared):
        super().__init__(n_var=2, n_obj=2, xl=0, xu=1, **declared)
        self.fill = fill

    _evaluate = Pointwise._evaluate


def mixed(x):
    return x.T[1] - 8, x.T[0] >= 0.4


@pytest.mark.parametrize(
    "make",
    [
        lambda: box(constraints=mixed, on_failure="reject"),
        lambda: box(constraints=lambda x: [x[1], bool(x[0] > 0)]),
        lambda: box(constraints=lambda x: x[0] > 0),
        lambda: box(constraints=lambda x: x > 0),
        lambda: box(constraints=lambda x: (x, x > 0)),
        lambda: box(constraints=lambda x: pd.Series(dict(enumerate(mixed(x))))),
        lambda: box(constraints=lambda x: dict(enumerate(mixed(x)))),
        lambda: box(lambda x: (x, mixed(x)), constraints=2),
        lambda: box(lambda x: (x, mixed(x)), constraints=2, integers=[0]),
        lambda: box(numba.njit(lambda x: (x, (x[1], x[0] > 0))), constraints=2),
        lambda: box(lambda X: (X, mixed(X)), constraints=2, vectorized=True),
        lambda: box(abs, constraints=lambda X: [list(mixed(x)) for x in X], vectorized=True),
        lambda: box(
            abs, constraints=lambda X: pd.DataFrame(dict(enumerate(mixed(X)))), vectorized=True
        ),
        lambda: Pointwise(lambda x: {"G": list(mixed(x))}, n_ieq_constr=2),
        lambda: Batchwise(lambda x: {"G": list(mixed(x))}, n_ieq_constr=2),
        lambda: Batchwise(lambda x: {"H": x[0] > 0}, n_eq_constr=1),
    ],
)
def test_a_truth_value_among_the_constraints_is_refused(make):
    with pytest.raises(nsls.InputError, match=r"truth value.*write 4 - x\[0\]") as raised:
        run(make())
    assert raised.value.result.failures == 0


@pytest.mark.parametrize("kind", [Pointwise, Batchwise])
@pytest.mark.parametrize("options", [{}, {"replace_nan_values_by": 0}])
@pytest.mark.parametrize(("key", "count"), [("G", "n_ieq_constr"), ("H", "n_eq_constr")])
def test_constraints_that_a_pymoo_problem_does_not_declare_are_refused(kind, options, key, count):
    with pytest.raises(nsls.InputError, match=f'sets out."{key}".*as {count}'):
        run(kind(lambda x: {key: 0.5 - x[0]}, **options))
