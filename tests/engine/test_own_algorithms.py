"""A user's variant of NSLS, or own algorithm: what it gets, and which mistakes are caught."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import Parallel, delayed
from pymoo.optimize import minimize as pymoo_minimize
from pymoo.problems import get_problem
from support import box, constrained, panel, slope, with_values

import nsls
from nsls import InputError, baselines

ZDT1 = nsls.problems.get("ZDT1", 4)


@dataclass(frozen=True, kw_only=True)
class Mine(nsls.Algorithm):
    step: float = 0.1

    def evolve(self, search):
        X = search.first_points(self.population)
        Y = search.evaluate(X)
        while True:
            yield X, Y
            new = X + self.step * search.rng.normal(size=X.shape)
            new = new.clip(search.lower, search.upper)
            X, Y = nsls.survivors((X, Y), (new, search.evaluate(new)), self.population, "crowding")


def having(base=nsls.NSLS, **methods):
    return type("Odd", (base,), methods)(6)


def outcome(problem, algorithm, **options):
    result = nsls.minimize(problem, algorithm, seed=3, **options or {"generations": 6})
    return result.X.tobytes(), result.F.tobytes(), result.evaluations


class Same(nsls.NSLS):
    pass


class Delegating(nsls.NSLS):
    def factors(self, rng, shape):
        return super().factors(rng, shape).tolist()

    def thin(self, F, count, rng):
        return list(super().thin(F, count, rng))

    def evolve(self, search):
        yield from super().evolve(search)


@pytest.mark.parametrize("problem", [ZDT1, nsls.problems.get("UF8", 5), constrained(), panel()])
@pytest.mark.parametrize("settings", [{}, {"selection": "vicinity"}, {"donors": "old"}])
def test_a_subclass_that_changes_nothing_gives_the_bytes_of_nsls(problem, settings):
    for budget in ({"generations": 6}, {"evaluations": 333}):
        runs = {outcome(problem, k(8, **settings), **budget) for k in (nsls.NSLS, Same, Delegating)}
        assert len(runs) == 1


def test_overriding_a_step_is_what_the_setting_for_it_does():
    def constant(self, rng, shape):
        return 1 + 0 * rng.standard_normal(shape)

    def crowded(self, F, count, rng):
        return nsls.NSLS(selection="crowding").thin(F, count, rng)

    without_noise = outcome(ZDT1, nsls.NSLS(6, mu=1, sigma=0))
    assert outcome(ZDT1, having(factors=constant)) == without_noise != outcome(ZDT1, nsls.NSLS(6))
    crowding = outcome(ZDT1, nsls.NSLS(6, selection="crowding"))
    assert outcome(ZDT1, having(thin=crowded)) == crowding != outcome(ZDT1, nsls.NSLS(6))


def test_thin_gets_one_minimised_front_that_does_not_fit():
    seen = []

    def thin(self, F, count, rng):
        seen.append((F.copy(), count))
        F[:] = 0  # It must not reach the population.
        return rng.choice(len(F), count, replace=False)

    problem = box(lambda x: (x[0], x[0] - x[1] ** 2 + 5), maximize=[1])
    result = nsls.minimize(problem, having(thin=thin), generations=9, seed=1)
    assert len(seen) > 3
    for F, count in seen:
        assert 0 < count < len(F)
        assert moocore.is_nondominated(F, keep_weakly=True).all()
        assert (F[:, 1] < 0).all()
    assert result.F.tolist() == problem.evaluate(result.X).tolist()


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"factors": lambda s, rng, shape: rng.normal()}, r"Odd.factors .* shape is \(\)"),
        ({"factors": lambda s, rng, shape: np.ones(shape[1])}, r"shape \(6, 4\), but"),
        ({"factors": lambda s, rng, shape: None}, "Odd.factors must return"),
        ({"factors": lambda s, rng, shape: "wide"}, "Odd.factors returns must be an array"),
        ({"factors": lambda s, rng, shape: np.full(shape, np.nan)}, "returned nan"),
        ({"factors": lambda s, rng, shape: np.full(shape, np.inf)}, "returned inf"),
        ({"thin": lambda s, F, count, rng: [0] * count}, "Odd.thin .* a repeated row: 0"),
        ({"thin": lambda s, F, count, rng: range(count - 1)}, "too few"),
        ({"thin": lambda s, F, count, rng: []}, "too few: 0"),
        ({"thin": lambda s, F, count, rng: range(len(F))}, "too many"),
        ({"thin": lambda s, F, count, rng: np.arange(count) + len(F)}, "It returned position"),
        ({"thin": lambda s, F, count, rng: np.arange(count) - 1}, "position -1"),
        ({"thin": lambda s, F, count, rng: F[:count]}, "It returned array"),
        ({"thin": lambda s, F, count, rng: np.arange(len(F)) < count}, "It returned array"),
        ({"thin": lambda s, F, count, rng: None}, "It returned None"),
        ({"sigma": 0.3}, "Odd.sigma has no effect"),
    ],
)
def test_a_variants_mistakes(methods, message):
    with pytest.raises(InputError, match=message):
        outcome(ZDT1, having(**methods))


def yielding(make):
    def evolve(self, search):
        X = search.first_points(self.population)
        Y = search.evaluate(X)
        while True:
            yield make(search, X, Y)

    return {"evolve": evolve}


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        (yielding(lambda s, X, Y: (X, s.evaluate(X + 1))), r"Odd left the bounds: X\[0, 0\]"),
        (yielding(lambda s, X, Y: (X, s.evaluate(X * np.nan))), "NaN in row 0"),
        (yielding(lambda s, X, Y: (X, s.evaluate(X[0]))), "one row per point"),
        (yielding(lambda s, X, Y: (X, s.evaluate(X[:, :2]))), "4 columns"),
        (yielding(lambda s, X, Y: (X - 1, s.evaluate(X))), "Odd left the bounds"),
        (yielding(lambda s, X, Y: (X, s.evaluate(X)[:, :2])), r"violation\) must have .* 3 col"),
        (yielding(lambda s, X, Y: (X, s.evaluate(X)[:3])), "6 rows in X, but 3 in Y"),
        (yielding(lambda s, X, Y: (X[:0], Y[:0])), "is empty"),
        (yielding(lambda s, X, Y: X), "must be the pair X, Y"),
        (yielding(lambda s, X, Y: (X, s.evaluate(X)[::-1])), "Keep each row of Y with its row"),
        (yielding(lambda s, X, Y: (X, s.evaluate(X) * 0.999)), "but its point has"),
        (yielding(lambda s, X, Y: (X, Y)), "has evaluated nothing for 10,000 generations"),
        (yielding(lambda s, X, Y: s.evaluate(X.repeat(99, 0))), "no population within 60 eval"),
        ({"evolve": lambda self, search: search.first_points(2)}, "must yield X, Y"),
        ({"evolve": lambda self, search: iter([])}, "yielded no population"),
        ({}, "Odd needs a method evolve"),
    ],
)
def test_an_algorithms_mistakes(methods, message):
    with pytest.raises(InputError, match=message):
        outcome(ZDT1, having(nsls.Algorithm, **methods), evaluations=60)


class Careless(nsls.Algorithm):
    """It changes its population in place before it evaluates, and swallows every error."""

    def evolve(self, search):
        X = search.first_points(self.population)
        Y = search.evaluate(X)
        while True:
            yield X, Y
            X[:] = search.first_points(self.population)
            try:
                Y[:] = search.evaluate(X.astype(float, order="F"))
            except Exception:
                continue


@settings(max_examples=30)
@given(st.sampled_from([Mine, Careless]), st.integers(2, 9), st.integers(9, 80))
def test_no_algorithm_spends_more_than_its_budget(kind, size, budget):
    calls = []
    problem = box(lambda x: calls.append(1) or slope(x))
    result = nsls.minimize(problem, kind(size), evaluations=budget, seed=1)
    assert len(calls) == result.evaluations == budget // size * size
    assert result.generations == budget // size - 1
    assert result.F.tolist() == problem.evaluate(result.X).tolist()


def test_workers_and_a_journal_change_nothing_and_nothing_is_paid_twice(tmp_path):
    calls = []
    problem = box(lambda x: calls.append(1) or slope(x))
    expected = outcome(problem, Mine(6), evaluations=64)
    with warnings.catch_warnings(action="error"), ThreadPoolExecutor(2) as threads:
        assert outcome(problem, Mine(6), evaluations=64, workers=threads) == expected
    calls.clear()
    journal = {"journal": tmp_path / "j", "recheck": False}
    outcome(problem, Mine(6), evaluations=30, **journal)
    assert outcome(problem, Mine(6), evaluations=64, **journal) == expected
    assert len(calls) == 60


def test_known_designs_are_free_and_keep_their_own_values():
    known = nsls.minimize(ZDT1, Mine(20), generations=5, seed=1).to_dataframe()[:4].round(3)
    result = nsls.minimize(ZDT1, Mine(6), evaluations=3, seed=2, known=known)
    assert result.evaluations == 2
    assert set(result.F[:, 1]) & set(known.f2)


def test_it_runs_on_a_design_space_by_ask_and_tell_and_inside_pymoo():
    optimizer = nsls.Optimizer(panel(None), Mine(5), seed=1)
    for _ in range(3):
        optimizer.tell(with_values(optimizer.ask()))
    expected = nsls.minimize(panel(), Mine(5), generations=2, seed=1)
    assert optimizer.result().F.tolist() == expected.F.tolist()
    told = nsls.Optimizer(ZDT1, Mine(5), seed=1)
    told.tell(told.ask().assign(f1=7, f2=7))
    assert set(told.result().F.flat) == {7}
    result = pymoo_minimize(get_problem("tnk"), nsls.to_pymoo(Mine(10)), ("n_eval", 95), seed=1)
    assert result.algorithm.evaluator.n_eval == 90


def test_a_baseline_can_be_wrapped_and_an_archive_is_thinned():
    def wrapped(self, search):
        yield from baselines.MOEADDE.evolve(self, search)

    assert outcome(ZDT1, having(baselines.MOEADDE, evolve=wrapped)) == outcome(
        ZDT1, baselines.MOEADDE(6)
    )
    front = np.linspace([0, 0, 0, 0], [1, 0, 0, 0], 50)
    archive = yielding(lambda s, X, Y: (front, s.evaluate(front)))
    assert len(nsls.minimize(ZDT1, having(nsls.Algorithm, **archive), generations=0).F) == 6


def test_settings_are_checked_and_none_is_taken_for_one_of_ours():
    @dataclass(frozen=True, kw_only=True, slots=True)
    class Named(Mine):
        batch: "int" = 1  # As `from __future__ import annotations` leaves it.
        normalize: bool = False

    with pytest.raises(InputError, match=r"batch must be a whole number, not 2\.5"):
        Named(batch=2.5)
    with pytest.raises(InputError, match="step must be a number, not 'wide'"):
        Named(step="wide")
    with warnings.catch_warnings(action="error"):
        outcome(box(lambda x: (1e6 * x[0], x[1])), Named(20), evaluations=40)


def test_a_class_that_was_pickled_whole_is_still_a_dataclass():
    @dataclass(frozen=True, kw_only=True)
    class Local(nsls.NSLS):
        scale: float = 0.25

    assert Parallel(2)([delayed(lambda: Local(scale=2).scale)()]) == [2]


@pytest.mark.parametrize("options", [{}, {"workers": 2}, {"progress": True}])
@pytest.mark.parametrize("problem", [ZDT1, box(), panel(), box(lambda X: X, vectorized=True)])
def test_batches_that_are_cut_to_what_is_left_spend_the_whole_budget(problem, options):
    def evolve(self, search):
        X = search.first_points(self.population)
        Y = search.evaluate(X)
        while True:
            yield X, Y
            for _ in range(3):  # The last may be empty.
                new = search.first_points(4)[: search.left]
                X, Y = nsls.survivors((X, Y), (new, search.evaluate(new)), self.population)

    algorithm = having(nsls.Algorithm, evolve=evolve)
    assert outcome(problem, algorithm, evaluations=21, **options)[2] == 21


@given(st.integers(0, 99), st.integers(1, 25), st.sampled_from(["farthest", "crowding"]))
def test_survivors_are_the_best_fronts_by_moocore(seed, count, method):
    F = np.random.default_rng(seed).integers(5, size=(20, 3))
    X, Y = np.arange(20)[:, None], np.column_stack([F, np.zeros(20)])
    kept, values = nsls.survivors((X[:12], Y[:12]), (X[12:].tolist(), Y[12:]), count, method)
    rows, ranks = kept[:, 0].astype(int), moocore.pareto_rank(F)
    assert len(set(rows)) == min(count, 20)
    assert values.tolist() == Y[rows].tolist()
    assert ranks[rows].tolist() == sorted(ranks)[:count]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((([[1, 2]], [[1, 0]]), 1), "1 columns"),
        ((([[1]], [[1, 0], [2, 0]]), 1), "1 rows in X, but 2 in Y"),
        ((([[1]], [[1, 0]]), 0), "count is 0"),
        ((([[1]], [[1, 0]]), 1, "crowded"), "Did you mean 'crowding'"),
    ],
)
def test_survivors_refuses(arguments, message):
    with pytest.raises(InputError, match=message):
        nsls.survivors(([[1]], [[1, 0]]), *arguments)
