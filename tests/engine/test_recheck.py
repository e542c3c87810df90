"""Stored values are checked by what the function does, whatever its code looks like."""

import argparse
import os
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support import box, slope

import nsls
from nsls.engine.recheck import probe_rows


@pytest.fixture
def run(tmp_path):
    def run(problem, seed=1, **options):
        algorithm, journal = nsls.baselines.NSGA2(10), tmp_path / "journal"
        result = nsls.minimize(
            problem, algorithm, evaluations=100, seed=seed, journal=journal, **options
        )
        return result.F.tolist()

    return run


@pytest.mark.parametrize(
    ("before", "after", "read"),
    [
        (True, False, lambda steel: 7.8 if steel else 2.7),
        (pd.DataFrame({"gas": [1.5]}), pd.DataFrame({"gas": [4]}), lambda prices: prices.gas[0]),
        (argparse.Namespace(load=1), argparse.Namespace(load=2), lambda given: given.load),
        ("steel", "oak", lambda name: {"steel": 1, "oak": 2}[name]),
    ],
)
@pytest.mark.parametrize("vectorized", [False, True])
def test_other_data_makes_another_problem(run, before, after, read, vectorized):
    problem = box(lambda x: (x.T[0], read(before) * slope(x.T)[1]), vectorized=vectorized)
    old = run(problem)
    before = after
    with pytest.raises(nsls.InputError, match=r"has changed\. At x = .* were .* are now"):
        run(problem)
    assert run(problem, recheck=False) == old


def test_what_lies_outside_python_is_seen_too(run, monkeypatch):
    problem = box(lambda x: (x[0], 1 - x[0] + float(os.getenv("LOAD", "1")) * x[1] ** 2))
    run(problem, initial=[[0, 0], [1, 0]])  # The edit moves neither end of the front.
    monkeypatch.setenv("LOAD", "2")
    with pytest.raises(nsls.InputError, match="has changed"):
        run(problem)


@pytest.mark.parametrize("limit", [0.49, 0.51])
def test_a_limit_that_moves_either_way_is_seen(run, limit):
    run(box(constraints=lambda x: x[0] - 0.5))
    with pytest.raises(nsls.InputError, match="has changed"):
        run(box(constraints=lambda x: x[0] - limit))


@pytest.mark.parametrize(("recheck", "calls"), [(True, 3), (False, 0)])
def test_other_code_with_the_same_values_costs_three_calls(run, recheck, calls):
    expected, seen = run(box(name="a")), []
    assert run(box(lambda x: seen.append(x) or slope(x), name="a"), recheck=recheck) == expected
    assert len(seen) == calls


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_function_with_rng_is_checked_under_each_seeds_draws(run, vectorized):
    def noisy(x, rng):
        return x.T[0], factor * (1 - x.T[0]) + rng.normal()

    factor, problem = 1, box(noisy, vectorized=vectorized)
    with pytest.warns(UserWarning, match="does not reach 100"):
        first = [run(problem, seed) for seed in (1, 2)]
    with warnings.catch_warnings(action="error"):
        assert [run(problem, seed) for seed in (1, 2)] == first
    factor = 2
    with pytest.raises(nsls.InputError, match="has changed"):
        run(problem)


@pytest.mark.parametrize(
    "problem",
    [
        box(lambda x: x + np.random.default_rng().random()),
        box(lambda X: X + np.random.random(X.shape), vectorized=True),
    ],
)
def test_a_function_that_is_noisy_by_itself_goes_on_and_says_so(run, problem):
    expected = run(problem)
    with pytest.warns(UserWarning, match="could not be checked.*other values each time"):
        assert run(problem) == expected


def test_so_does_one_whose_draws_were_not_seeded_in_threads(run):
    problem = box(lambda x: x + np.random.random())
    with ThreadPoolExecutor(1) as threads:
        expected = run(problem, workers=threads)
    with pytest.warns(UserWarning, match="could not be checked"):
        assert run(problem) == expected


@pytest.mark.parametrize("on_failure", ["raise", "reject"])
def test_so_does_one_that_fails_now(run, on_failure):
    expected = run(box(name="a"))
    with pytest.warns(UserWarning, match="could not be checked.*ZeroDivisionError"):
        assert run(box(lambda x: 1 / 0, name="a", on_failure=on_failure)) == expected


@given(arrays(float, st.tuples(st.integers(0, 8), st.integers(2, 4)), elements=st.floats(0)))
def test_the_probes_are_at_most_three_finite_rows(Y):
    rows, finite = probe_rows(Y), np.isfinite(Y).all(axis=1)
    assert len(set(rows)) == len(rows) <= 3
    assert finite[rows].all()
    assert bool(rows) == finite.any()
