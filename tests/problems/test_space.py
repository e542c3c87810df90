"""A design space, and designs that are known."""

import math
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import MATERIALS, SPACE, box, panel, simulate, slope, with_values

import nsls
from nsls import Choice, Integer, Real, baselines
from nsls.bridges.pymoo_algorithms import Pymoo

ALGORITHMS = [
    nsls.Surrogate(),
    *(
        k(10)
        for k in (nsls.NSLS, nsls.NSLSPlus, baselines.NSGA2, baselines.MOEADDE, baselines.MODEA)
    ),
]
each_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS, ids=lambda a: type(a).__name__)


def spied(seen):
    return panel(lambda **design: seen.append(design) or simulate(**design))


@each_algorithm
def test_the_function_and_the_tables_have_the_values_themselves(algorithm, tmp_path):
    seen, journal = [], tmp_path / "journal"
    result = nsls.minimize(spied(seen), algorithm, evaluations=40, seed=1, journal=journal)
    assert {tuple(map(type, design.values())) for design in seen} == {(int, float, float, str)}
    assert all(1e-5 <= design["rate"] <= 0.1 and 1 <= design["ribs"] <= 12 for design in seen)
    table = result.to_dataframe()
    assert table.material.tolist() == [list(MATERIALS)[int(k)] for k in result.X[:, 3]]
    assert (
        panel().evaluate(table).tolist() == result.F.tolist() == panel().evaluate(result.X).tolist()
    )
    assert result.pick()[list(SPACE)].to_dict() in seen
    assert type(result.pick().ribs) is int
    written = pd.read_csv(journal, keep_default_na=False).material.tolist()
    assert written == [design["material"].replace("=", "'=") for design in seen]
    again = nsls.minimize(spied(seen := []), algorithm, evaluations=40, journal=journal)
    assert (again.X.tobytes(), len(seen)) == (result.X.tobytes(), 3)


def test_each_decade_and_each_choice_is_equally_likely_at_the_start():
    nsls.minimize(spied(seen := []), baselines.NSGA2(1200), generations=0, seed=1)
    table = pd.DataFrame(seen)
    np.testing.assert_allclose(np.log10(table.rate).floordiv(1).value_counts(), 300, atol=50)
    np.testing.assert_allclose(table.material.value_counts(), 300, atol=50)


@settings(max_examples=20)
@given(st.floats(1e-5, 0.1))
def test_a_starting_point_is_evaluated_exactly_on_a_logarithmic_scale(rate):
    start = {"ribs": 2, "wall": 1.0, "rate": rate, "material": "NA"}
    nsls.minimize(spied(seen := []), nsls.NSLS(2), generations=0, initial=[start])
    assert seen[0] == start


@pytest.mark.parametrize(
    "options", [[False, True], [10, 2.5], [None, "a"], [(1, 2), (3,)], [min, max]]
)
@pytest.mark.parametrize("vectorized", [False, True])
def test_any_options_come_back_as_they_are(options, vectorized, tmp_path):
    def function(kind):
        place = np.array([options.index(k) for k in kind]) if vectorized else options.index(kind)
        return place, -place

    problem = nsls.Problem(
        function, space={"kind": Choice(options)}, objectives=2, vectorized=vectorized
    )
    table = nsls.minimize(problem, nsls.NSLS(9), generations=1, seed=1).to_dataframe()
    assert [repr(k) for k in table.sort_values("f1").kind.tolist()] == list(map(repr, options))
    table.assign(kind=[getattr(k, "__name__", str(k)) for k in table.kind]).to_csv(
        tmp_path / "a.csv"
    )
    again = nsls.minimize(problem, nsls.NSLS(2), generations=0, known=tmp_path / "a.csv")
    assert again.evaluations == 0


def test_a_second_function_takes_the_variables_that_it_names():
    problem = panel(constraints=lambda wall, least: least - wall, parameters={"least": 3})
    design = {"ribs": 2, "wall": 1.0, "rate": 0.01, "material": "NA"}
    assert problem.evaluate_with_violation(design)[1].tolist() == [2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Real(2, 1), "Swap them"),
        (lambda: Real(0, 1, log=True), "above 0"),
        (lambda: Real(0, np.inf), "finite number"),
        (lambda: Integer(0.5, 3), "whole bounds"),
        (lambda: Choice("steel"), "a list of options"),
        (lambda: Choice({"a", "b"}), "a list of options"),
        (lambda: Choice([]), "at least one"),
        (lambda: Choice([1, "1"]), "two options that read '1'"),
        (lambda: Choice([object()]), "Give the options names"),
        (lambda: nsls.Problem(None, space={"a": (0, 1)}, objectives=1), r"nsls\.Real"),
        (lambda: panel(lower=[0] * 4), "space stands in"),
        (lambda: panel(lambda ribs, wall, rate, materail: 0), "Did you mean 'materail'"),
        (lambda: panel(lambda load, **design: 0), "takes 'load'. Add it"),
        (lambda: panel(parameters={"wall": 1}), "both in space and in parameters"),
        (lambda: panel().evaluate([[1, 1, 0.1, 4]]), "position from 0 to 3"),
        (lambda: nsls.minimize(panel(None), generations=1), "Use nsls.Optimizer"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(nsls.InputError, match=message):
        call()


@pytest.fixture(scope="module")
def known():
    rng = np.random.default_rng(1)
    columns = rng.integers(1, 13, 30), rng.uniform(0.5, 4, 30), 10 ** rng.uniform(-5, -1, 30)
    columns += (rng.choice(list(MATERIALS), 30).tolist(),)
    return with_values(pd.DataFrame(dict(zip(SPACE, columns, strict=True))))


@each_algorithm
def test_known_designs_cost_no_call_and_no_budget(algorithm, known):
    paid, seen = set(known[list(SPACE)].itertuples(index=False, name=None)), []
    result = nsls.minimize(
        spied(seen), algorithm, evaluations=24, seed=1, known=known, history=True
    )
    assert result.evaluations == 24 >= len(seen) >= 12  # Rounding makes some points meet.
    assert paid.isdisjoint(tuple(design.values()) for design in seen)
    first = result.history[0].to_dataframe()
    assert first.mass.min() <= known.mass.min()
    assert first.stiffness.max() >= known.stiffness.max()


@each_algorithm
def test_on_real_variables_the_budget_is_spent_on_calls(algorithm):
    earlier, seen = nsls.minimize(box(), nsls.NSLS(10), generations=3, seed=2), []
    problem = box(lambda x: seen.append(x) or slope(x))
    assert (
        nsls.minimize(problem, algorithm, evaluations=30, known=earlier, seed=1).evaluations == 30
    )
    assert len(seen) == 30


@each_algorithm
def test_a_run_ends_although_all_that_it_meets_is_known(algorithm):
    problem = nsls.Problem(lambda on: 1 / 0, space={"on": Choice([False, True])}, objectives=2)
    known = {"on": [False, True], "f1": [0, 1], "f2": [1, 0]}
    assert len(nsls.minimize(problem, algorithm, evaluations=30, known=known, seed=1).F) == 2


@pytest.mark.parametrize("options", [{}, {"sep": ";", "encoding": "utf-16", "index": False}])
def test_a_csv_file_is_read_as_its_table(known, tmp_path, options):
    known.iloc[:, ::-1].to_csv(tmp_path / "known.csv", **options)
    a, b = (
        nsls.minimize(panel(), nsls.NSLS(10), evaluations=20, seed=1, known=source).X.tolist()
        for source in (known, tmp_path / "known.csv")
    )
    assert a == b


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("wall", math.inf, "row 7: wall is inf, which is not a finite"),
        ("ribs", 2.5, "row 7: ribs is 2.5, which is not a whole"),
        ("rate", None, "row 7: rate has no value"),
        ("material", "stel", "row 7: material is 'stel'.*Did you mean 'steel'"),
        ("mass", "1.5 kg", "row 7: mass is '1.5 kg', which is not a number"),
        ("violation", True, "row 7: violation is True"),
    ],
)
def test_a_bad_row_is_refused_by_its_number(known, column, value, message):
    table = known.assign(violation=0).astype(object)
    table.loc[7, column] = value
    with pytest.raises(nsls.InputError, match=message):
        nsls.minimize(panel(), nsls.NSLS(10), generations=0, known=table)


def test_a_missing_column_is_refused(known):
    with pytest.raises(nsls.InputError, match="has no 'violation'"):
        nsls.minimize(
            panel(constraints=lambda wall: wall), nsls.NSLS(10), generations=0, known=known
        )


@pytest.mark.parametrize(
    "algorithm", [nsls.NSLS(), nsls.NSLSPlus(), baselines.NSGA2(), nsls.Surrogate()]
)
def test_a_budget_that_is_too_small_gets_one_warning_that_names_surrogate(algorithm):
    with warnings.catch_warnings(record=True, action="always") as told:
        nsls.minimize(box(), algorithm, evaluations=100, seed=1, callback=lambda so_far: True)
    expected = [] if isinstance(algorithm, nsls.Surrogate) else [True]
    assert ["Surrogate" in str(warning.message) for warning in told] == expected


@pytest.mark.parametrize("integers", [[], [1]])
@pytest.mark.parametrize("kind", [nsls.NSLS, nsls.NSLSPlus, baselines.NSGA2, baselines.MOEADDE])
def test_known_designs_in_the_batch_that_ends_the_budget(kind, integers):
    problem = box(upper=(1, 9), integers=integers)
    known = nsls.minimize(problem, nsls.NSLSPlus(10), evaluations=500, seed=1)
    for budget in range(1, 60):
        result = nsls.minimize(problem, kind(10), evaluations=budget, seed=2, known=known)
        assert result.evaluations == budget
        assert result.F.tolist() == problem.evaluate(result.X).tolist()


def test_a_budget_below_the_population_names_surrogate():
    with pytest.raises(nsls.InputError, match=r"evaluations is 60.*nsls\.Surrogate"):
        nsls.minimize(box(), evaluations=60)


@given(st.decimals(-1000, 1000, places=3), st.decimals("0.001", 10, places=3), st.integers(1, 50))
def test_steps_are_those_of_decimal_arithmetic(lower, step, count):
    expected = [float(lower + i * step) for i in range(count + 1)]
    space = {"a": Real(float(lower), expected[-1] + float(step) / 3, step=float(step))}
    problem = nsls.Problem(lambda a: a, space=space, objectives=1)
    given = np.array(expected)[:, None] + float(step) * 0.4
    assert problem.evaluate(given).ravel().tolist() == expected
    assert problem.upper[0] == expected[-1]


def test_a_step_that_no_float_holds_still_ends_at_the_bound():
    problem = nsls.Problem(lambda a: a, space={"a": Real(0, 1, step=1 / 3)}, objectives=1)
    assert problem.evaluate([[0.3], [0.7], [0.9]]).ravel().tolist() == [1 / 3, 2 / 3, 1]


def test_each_step_and_each_decade_is_as_likely_as_another():
    space = {"a": Real(0, 1, step=0.5), "n": Integer(1, 999, log=True)}
    space["b"] = Real(0.001, 1, log=True, step=0.001)
    problem = nsls.Problem(None, space=space, objectives=2)
    asked = nsls.Optimizer(problem, baselines.NSGA2(3000), seed=1).ask()
    assert asked.a.value_counts(normalize=True).tolist() == pytest.approx([1 / 3] * 3, abs=0.03)
    assert 15 < asked.n.median() < 45
    assert (asked.b.min(), asked.n.min()) == (0.001, 1)
    assert asked.b.equals(asked.b.round(3))


def sampler(problem, population, evaluations, seed):
    X = np.random.default_rng(seed).uniform(problem.lower, problem.upper, (evaluations, 3))
    problem.evaluate(X)
    return X


def blend(calls, **options):
    def function(a, b, n):
        calls.extend(np.column_stack([a, b, n]).tolist())
        return a + n / 1000, 1 - a + b

    space = {"a": Real(0, 1, step=0.05), "b": Real(0, 1), "n": Integer(1, 1000, log=True)}
    return nsls.Problem(
        function, space=space, objectives=2, precheck=lambda a, b: a + b - 1, **options
    )


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "algorithm",
    [
        *(kind(10) for kind in (nsls.Surrogate, nsls.NSLS, nsls.NSLSPlus, baselines.NSGA2)),
        *(baselines.MOEADDE(10), baselines.MODEA(10), nsls.Custom(10, run=sampler)),
        Pymoo(10, "SMSEMOA", {}),
    ],
    ids=lambda algorithm: type(algorithm).__name__,
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_function_sees_only_the_space_and_what_passes_the_precheck(
    algorithm, vectorized, tmp_path
):
    def run():
        return nsls.minimize(problem, algorithm, evaluations=40, seed=1, journal=tmp_path / "j")

    problem = blend(calls := [], vectorized=vectorized)
    result, (a, b, n) = run(), np.transpose(calls)
    assert (a + b).max() <= 1
    assert set(a) <= {k / 20 for k in range(21)}
    assert set(n) <= set(range(1, 1001))
    assert result.evaluations == 40
    assert (len(calls) == 40) == isinstance(algorithm, nsls.Surrogate)
    assert len(pd.read_csv(tmp_path / "j")) == len(calls)
    assert result.F.tolist() == run().F.tolist() == problem.evaluate(result.X).tolist()


@each_algorithm
def test_a_design_that_is_ruled_out_is_never_asked(algorithm):
    optimizer = nsls.Optimizer(blend([]), algorithm, seed=1)
    for _ in range(4):
        trials = optimizer.ask()
        assert (trials.a + trials.b).max() <= 1
        optimizer.tell(trials.assign(f1=trials.a, f2=-trials.a - trials.b))


def test_it_is_infeasible_by_that_amount_beside_other_constraints():
    problem = blend(calls := [], constraints=lambda n: n - 5)
    F, violation = problem.evaluate_with_violation([[0.5, 0.75, 9], [0.5, 0, 9]])
    assert (F.tolist(), violation.tolist()) == ([[math.inf] * 2, [0.509, 0.5]], [0.25, 4])
    assert len(calls) == 1
    with pytest.warns(UserWarning, match=r"least violation is 0\.25"):
        nsls.minimize(problem, nsls.NSLS(2), generations=0, initial=[[0.5, 0.75, 9], [1, 1, 1]])


@pytest.mark.parametrize("ours", [nsls.NSLS(10), nsls.Surrogate(), None])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_precheck_holds_inside_pymoo(ours):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize

    algorithm = nsls.to_pymoo(ours) if ours else NSGA2(10)
    result = minimize(nsls.to_pymoo(blend(calls := [])), algorithm, ("n_gen", 1), seed=1)
    assert max(a + b for a, b, _ in calls) <= 1
    assert np.isinf(result.pop.get("F")[:, 0]).tolist() == (result.pop.get("G")[:, 0] > 0).tolist()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Real(0, 1, step=0), "step is 0"),
        (lambda: Real(0, 1, step=2), "wider than the whole range"),
        (lambda: Real(0, 1, step="0.1"), "step must be a finite number"),
        (lambda: Integer(0, 9, log=True), "logarithmic Integer needs a lower bound above 0"),
        (lambda: box(precheck=1), "precheck must be callable"),
        (lambda: box(precheck=lambda x, rng: 0), "precheck takes rng"),
        (lambda: panel(None, precheck=lambda wal: 0), "takes 'wal'"),
        (lambda: box(precheck=lambda x: x[0] > 1).evaluate([[0, 0]]), "truth value"),
        (lambda: box(precheck=lambda x: math.nan).evaluate([[0, 0]]), "precheck gave NaN"),
    ],
)
def test_a_bad_step_or_precheck_is_refused(call, message):
    with pytest.raises(nsls.InputError, match=message):
        call()
