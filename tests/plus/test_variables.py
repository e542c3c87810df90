"""NSLS+ on integers, switches and choices."""

import itertools
import math

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nsls
from nsls.engine.search import Search
from nsls.plus.cmaes import samples
from nsls.plus.coordinate_search import climbs
from nsls.plus.lbfgs import descents
from nsls.plus.state import State, diverse_rows
from nsls.plus.variables import Variables

pytestmark = pytest.mark.filterwarnings("ignore:.*give NSLSPlus only")

SEARCHES = "climbs", "descents", "samples", "children"
VARIABLES = st.sampled_from(
    [
        *(nsls.Integer(*bounds) for bounds in [(0, 1), (3, 3), (-2, 2), (-30, 30), (0, 2**52)]),
        *(nsls.Choice(list(range(count))) for count in (1, 2, 5)),
        nsls.Real(-1, 1),
        nsls.Real(2, 2),
    ]
)


def recorded(function, variables, objectives=2, **options):
    """A problem whose function takes a point per row, and the list of the points it is given."""
    seen = []

    def by_name(**columns):
        X = np.array(list(columns.values()), float).T
        seen.extend(map(tuple, X.tolist()))
        return function(X)

    space = {f"x{k}": variable for k, variable in enumerate(variables)}
    problem = nsls.Problem(by_name, space=space, objectives=objectives, vectorized=True, **options)
    return problem, seen


def bowls(objectives):
    return lambda X: tuple(((X - i) ** 2).sum(axis=1) for i in range(objectives))


def size_of(variable):
    if isinstance(variable, nsls.Choice):
        return len(variable.options)
    steps = variable.upper - variable.lower
    return math.inf if steps and isinstance(variable, nsls.Real) else steps + 1


def share_of(front, F):
    low, extent = front.min(axis=0), np.ptp(front, axis=0)
    found, best = (moocore.hypervolume((A - low) / extent, ref=[1.1, 1.1]) for A in (F, front))
    return found / best


def exact_front(options):
    """Of a sum with one row from each of these tables, by dynamic programming."""
    front = np.zeros((1, 2))
    for rows in options:
        front = moocore.filter_dominated((front[:, None] + rows).reshape(-1, 2))
    return front


@settings(max_examples=60)
@given(
    variables=st.lists(VARIABLES, min_size=1, max_size=4),
    on=st.sets(st.sampled_from(SEARCHES), min_size=1),
    objectives=st.integers(2, 3),
    budget=st.integers(8, 200),
    seed=st.integers(0, 99),
)
def test_no_evaluation_is_a_repeat_until_the_space_is_exhausted(
    variables, on, objectives, budget, seed
):
    variables = [nsls.Integer(0, 1), *variables]
    problem, seen = recorded(bowls(objectives), variables, objectives)
    algorithm = nsls.NSLSPlus(8, **{name: name in on for name in SEARCHES})
    result = nsls.minimize(problem, algorithm, evaluations=budget, seed=seed)
    assert len(set(seen)) == len(seen) == min(budget, math.prod(map(size_of, variables)))
    assert result.evaluations == budget
    assert set(map(tuple, result.X.tolist())) <= set(seen)
    np.testing.assert_allclose(result.F.T, bowls(objectives)(result.X))


@pytest.mark.parametrize("budget", [{"evaluations": 500}, {"generations": 40}])
def test_an_exhausted_space_gives_its_whole_front(budget):
    table = np.random.default_rng(1).random((4, 3, 5, 2))
    variables = nsls.Choice([0, 1, 2, 3]), nsls.Integer(0, 2), nsls.Integer(0, 4)
    problem, seen = recorded(lambda X: table[tuple(X.astype(int).T)], variables)
    result = nsls.minimize(problem, nsls.NSLSPlus(20), seed=1, **budget)
    assert sorted(seen) == list(itertools.product(range(4), range(3), range(5)))
    assert sorted(result.F.tolist()) == sorted(
        moocore.filter_dominated(table.reshape(-1, 2)).tolist()
    )
    assert all(getattr(result, unit) == amount for unit, amount in budget.items())


def test_without_a_budget_an_exhausted_space_ends_the_run():
    problem, seen = recorded(bowls(2), [nsls.Integer(0, 6)] * 2)
    generations = itertools.islice(nsls.NSLSPlus(10).evolve(Search(problem, 1)), 1000)
    assert len(list(generations)) < 1000
    assert len(seen) == 49


def test_a_longer_run_begins_with_a_shorter_one():
    variables = [nsls.Integer(0, 99), nsls.Choice([0, 1, 2]), nsls.Real(0, 1), nsls.Integer(0, 1)]
    (short, first), (long, second) = (recorded(bowls(2), variables) for _ in range(2))
    nsls.minimize(short, nsls.NSLSPlus(20), evaluations=333, seed=1, history=True)
    nsls.minimize(long, nsls.NSLSPlus(20), evaluations=700, seed=1)
    assert second[:333] == first


def test_known_designs_are_not_evaluated_again():
    problem, seen = recorded(bowls(2), [nsls.Integer(0, 9), nsls.Choice([0, 1, 2])])
    known = nsls.minimize(problem, nsls.NSLSPlus(4), evaluations=30, seed=1)
    seen.clear()
    nsls.minimize(problem, nsls.NSLSPlus(2), evaluations=30 - len(known.X), seed=2, known=known)
    assert len(set(seen) | set(map(tuple, known.X.tolist()))) == 30 > len(seen)


def test_a_knapsack_comes_close_to_its_exact_front():
    items = np.random.default_rng(7).integers(10, 101, (50, 2)) * [-1, 1]
    problem, _ = recorded(lambda X: X @ items, [nsls.Integer(0, 1)] * 50)
    F = nsls.minimize(problem, nsls.NSLSPlus(), evaluations=6000, seed=1).F
    assert share_of(exact_front([[[0, 0], item] for item in items]), F) > 0.98


@pytest.mark.parametrize("shuffled", [False, True])
def test_choices_come_close_to_the_exact_front_in_any_order(shuffled):
    rng = np.random.default_rng(7)
    costs = np.sort(rng.random((10, 12, 2)), axis=1)
    costs[:, :, 1] = costs[:, ::-1, 1]
    orders = [rng.permutation(12) if shuffled else np.arange(12) for _ in costs]
    problem, _ = recorded(
        lambda X: costs[np.arange(10), X.astype(int)].sum(axis=1),
        [nsls.Choice(order.tolist()) for order in orders],
    )
    F = nsls.minimize(problem, nsls.NSLSPlus(), evaluations=5000, seed=1).F
    assert share_of(exact_front(costs), F) > 0.97


@pytest.mark.parametrize("start", [descents, samples, lambda s: climbs(s, nsls.NSLSPlus(hold=0.5))])
def test_no_search_asks_for_a_point_between_two_options(start):
    problem, _ = recorded(bowls(2), [nsls.Choice(list(range(30)))] * 3 + [nsls.Real(0, 1)])
    state = State(Search(problem, 1), 10, 10)
    search = start(state)
    X = next(search)
    for _ in range(60):
        assert not (X[:, :3] % 1).any()
        X = search.send(state.evaluate(X))


def test_children_do_not_favour_the_options_that_lie_between_or_beside_good_ones():
    """Options 0 and 10 of 21 are good, and all others equally bad, so they are tried as often."""

    def function(X):
        cost = (~np.isin(X[:, :4], [0, 10])).sum(axis=1) + (X[:, 4] - 0.5) ** 2
        return cost + X[:, 5], cost - X[:, 5]

    counts = np.zeros(21)
    for seed in range(3):
        problem, seen = recorded(
            function, [nsls.Choice(list(range(21)))] * 4 + [nsls.Real(0, 1)] * 2
        )
        algorithm = nsls.NSLSPlus(10, **{name: name == "children" for name in SEARCHES})
        nsls.minimize(problem, algorithm, evaluations=1200, seed=seed)
        counts += np.bincount(np.unique(np.int64(seen)[:, :4], axis=0).ravel(), minlength=21)
    assert 0.6 < counts[1:10].sum() / counts[12:].sum() < 1.6
    assert 0.5 < counts[[1, 9, 11]].sum() / counts[[5, 15, 16]].sum() < 2


def test_another_option_is_any_other_and_another_integer_is_mostly_near():
    problem, _ = recorded(bowls(2), [nsls.Choice(list("abcde")), nsls.Integer(-500, 500)])
    variables, ones = Variables(Search(problem, 1)), np.ones(4000, np.int64)
    options, integers = (variables.other_values(1.0 * ones, k * ones) for k in (0, 1))
    np.testing.assert_allclose(
        np.bincount(np.int64(options)), [1000, 0, 1000, 1000, 1000], rtol=0.1
    )
    assert np.quantile(abs(integers - 1), [0, 0.25]).tolist() == [1, 1]
    assert (integers.min(), integers.max()) == (-500, 500)


def test_wide_integers_reach_their_exact_optimum():
    centre = np.array([12_345, -678, 9, 77_777, -40_000])
    problem, _ = recorded(
        lambda X: ((X - centre).cumsum(axis=1) ** 2).sum(axis=1, keepdims=True),
        [nsls.Integer(-100_000, 100_000)] * 5,
        objectives=1,
    )
    result = nsls.minimize(problem, nsls.NSLSPlus(20), evaluations=3000, seed=1)
    assert result.X.tolist() == [centre.tolist()]


def test_the_population_keeps_other_designs_and_those_that_are_just_infeasible():
    tuned = [[f, 1 - f, 0] for f in np.linspace(0, 1, 6)]
    Y = np.array([*tuned, [2, 2, 0], [3, 3, 0], [-1, -1, 0.5], [-1, -1, 0.1], [5, 5, 0.01]])
    designs = np.array([0.0] * 6 + [1, 2, 3, 4, 5])[:, None]
    rows = diverse_rows(designs, Y, 4, np.ones(2), Y[:6])
    assert sorted(designs[rows, 0]) == [0, 1, 2, 4]
