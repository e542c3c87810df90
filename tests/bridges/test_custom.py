"""Users' own algorithms."""

import copy
import pickle

import numpy as np
import pytest
from pymoo.algorithms.moo.spea2 import SPEA2
from support import box, slope

import nsls


def random_search(problem, population, evaluations, seed, extra=0):
    X = np.random.default_rng(seed).uniform(problem.lower, problem.upper, (evaluations + extra, 2))
    problem.evaluate(X)
    return X


def endless(problem, population, evaluations, seed):
    rng = np.random.default_rng(seed)
    while True:
        X = rng.uniform(problem.lower, problem.upper, (population, 2))
        problem.evaluate(X)
        yield X


@pytest.mark.parametrize(
    ("run", "budget", "spent"),
    [
        (random_search, {"evaluations": 95}, 95),
        (random_search, {"generations": 4}, 50),
        (endless, {"evaluations": 95}, 90),
        (endless, {"generations": 4}, 50),
    ],
)
def test_we_count_a_custom_algorithms_evaluations(run, budget, spent):
    calls = []
    result = nsls.minimize(
        box(lambda x: calls.append(x) or slope(x)), nsls.Custom(10, run=run), seed=1, **budget
    )
    assert result.evaluations == len(calls) == spent
    assert len(result.X) <= 10
    assert result.F.tolist() == [list(slope(x)) for x in result.X]


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda *given: random_search(*given, extra=1), "Keep to the budget"),
        (lambda *given: random_search(*given) / 2, "never evaluated"),
        (lambda *given: None, "population"),
        (lambda problem, *rest: problem.evaluate([[2, 0]]), "left the bounds"),
    ],
)
def test_a_custom_algorithm_that_breaks_the_rules(run, message):
    with pytest.raises(nsls.InputError, match=message):
        nsls.minimize(box(), nsls.Custom(10, run=run), evaluations=50, seed=1)


def test_the_counted_problem_cannot_be_copied_away_from_its_count():
    def run(problem, population, evaluations, seed):
        X = np.full((population, problem.variables), 0.5)
        copy.deepcopy(problem).evaluate(X)
        with pytest.raises(nsls.InputError, match="cannot go to another process"):
            pickle.dumps(problem)
        return X

    problem = nsls.problems.get("ZDT1", 3)
    assert (
        nsls.minimize(problem, nsls.Custom(4, run=run), evaluations=9, workers=2).evaluations == 4
    )


def test_a_users_wrapper_of_spea2_does_not_depend_on_earlier_runs():
    def run(problem, population, evaluations, seed):
        algorithm = SPEA2(pop_size=population)
        algorithm.setup(nsls.to_pymoo(problem), termination=("n_eval", evaluations), seed=seed)
        return algorithm.run().pop.get("X")

    first, _, again = (
        nsls.minimize(nsls.problems.get(name), nsls.Custom(10, run=run), generations=5, seed=1).F
        for name in ("DTLZ1", "DTLZ2", "DTLZ1")
    )
    np.testing.assert_array_equal(first, again)
