"""Our problems and algorithms inside pymoo."""

import copy
import pickle

import numpy as np
import pytest
from pymoo.core.termination import TerminateIfAll, TerminateIfAny
from pymoo.optimize import minimize as pymoo_minimize
from pymoo.problems import get_problem
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultMultiObjectiveTermination

import nsls
from nsls import problems
from nsls.base.checks import InputError

ZDT1 = problems.get("ZDT1", 3)


@pytest.mark.parametrize("problem", [nsls.to_pymoo(ZDT1), get_problem("tnk")], ids=["ZDT1", "TNK"])
def test_nsls_inside_pymoo_is_the_same_run(problem, monkeypatch):
    if problem.n_ieq_constr:
        monkeypatch.setattr(problem, "_calc_pareto_front", lambda: None)  # It would download one.
    algorithm = nsls.to_pymoo(nsls.NSLS(10))
    theirs = pymoo_minimize(
        problem, algorithm, ("n_eval", 777), seed=4, save_history=True, verbose=True
    )
    ours = nsls.minimize(problem, nsls.NSLS(10), evaluations=777, seed=4)
    assert theirs.algorithm.evaluator.n_eval == 777
    assert len(theirs.history) == ours.generations + 1
    assert sorted(theirs.F.tolist()) == sorted(ours.F.tolist())


CALLS = []


def beam(x):
    CALLS.append(x)
    return (x[0] + x[1], x[0] * x[2]), (x[1] - 0.8, 0.1 - x[0], -1.0)


BEAM = nsls.Problem(beam, [0, 0, 0], [1, 1, 4], 2, constraints=3, maximize=[1], integers=[2])


def started(problem, algorithm, generations, termination=("n_eval", 200)):
    running = nsls.to_pymoo(algorithm).setup(
        nsls.to_pymoo(problem), termination=termination, seed=2
    )
    for _ in range(generations):
        running.next()
    return running


@pytest.mark.filterwarnings("ignore:200 evaluations give")
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
@pytest.mark.parametrize("problem", [ZDT1, BEAM], ids=["built-in", "own"])
@pytest.mark.parametrize(
    "algorithm", [nsls.NSLS(6), nsls.baselines.NSGA2(6)], ids=["NSLS", "NSGA2"]
)
@pytest.mark.parametrize("generations", [0, 3])
def test_a_copy_goes_on_alone_and_evaluates_nothing_twice(
    duplicate, problem, algorithm, generations
):
    original = started(problem, algorithm, generations)
    twin = duplicate(original)
    ends = []
    for running in (original, twin, duplicate(twin)):
        CALLS.clear()
        ends.append((sorted(running.run().F.tolist()), len(CALLS), running.evaluator.n_eval))
    direct = nsls.minimize(problem, algorithm, evaluations=200, seed=2)
    assert ends == [(sorted((direct.F * problem.signs).tolist()), ends[0][1], 200)] * 3


def test_a_checkpoint_goes_on_under_a_new_termination():
    finished = started(BEAM, nsls.NSLS(6), 0, ("n_eval", 50))
    finished.run()
    finished.termination = get_termination("n_eval", 120)
    finished.next()
    loaded = pickle.loads(pickle.dumps(finished))
    np.testing.assert_array_equal(loaded.run().F, finished.run().F)
    assert loaded.evaluator.n_eval == 120


def test_a_checkpoint_of_another_revision_is_read_but_not_continued(monkeypatch):
    saved = pickle.dumps(started(BEAM, nsls.NSLS(6), 2))
    monkeypatch.setattr(nsls.NSLS, "revision", nsls.NSLS.revision + 1)
    loaded = pickle.loads(saved)
    assert len(loaded.result().pop) == 6
    with pytest.raises(InputError, match="NSLS has changed"):
        loaded.next()


def limits(*counts):
    return [get_termination("n_eval", count) for count in counts]


@pytest.mark.parametrize(
    "termination",
    [
        TerminationCollection(get_termination("n_gen", 50), *limits(101)),
        TerminateIfAny(TerminationCollection(*limits(300, 101)), get_termination("n_gen", 50)),
        TerminateIfAll(*limits(60, 101)),
        DefaultMultiObjectiveTermination(n_max_evals=101),
        ("n_eval", 101.5),
    ],
)
def test_a_combined_termination_keeps_to_its_evaluations(termination):
    result = pymoo_minimize(nsls.to_pymoo(ZDT1), nsls.to_pymoo(nsls.NSLS(6)), termination, seed=1)
    assert result.algorithm.evaluator.n_eval == 101


def test_ask_and_tell_are_refused():
    running = started(ZDT1, nsls.NSLS(6), 0)
    for call in (running.ask, running.tell):
        with pytest.raises(InputError, match="Call next"):
            call()


def test_pymoo_sees_each_constraint_and_minimised_objectives():
    CALLS.clear()
    F, G = nsls.to_pymoo(BEAM).evaluate(np.array([[0.5, 1.0, 2.2]]))
    np.testing.assert_allclose(F, [[1.5, -1.0]])
    np.testing.assert_allclose(G, [[0.2, -0.4, -1.0]])
    assert len(CALLS) == 1
    apart = nsls.Problem(lambda x: x, [0, 0], [1, 1], 2, constraints=lambda x: (x[0], -x[1]))
    assert nsls.to_pymoo(apart).evaluate(np.array([[0.5, 0.25]]))[1].tolist() == [[0.5, -0.25]]


@pytest.mark.parametrize("problem", [get_problem("osy"), nsls.to_pymoo(BEAM)], ids=["OSY", "own"])
def test_a_result_has_each_constraint(problem):
    result = pymoo_minimize(problem, nsls.to_pymoo(nsls.NSLS(10)), ("n_gen", 4), seed=1)
    X, G = result.pop.get("X", "G")
    np.testing.assert_allclose(G, problem.evaluate(X)[1])
