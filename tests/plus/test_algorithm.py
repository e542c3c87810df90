"""What NSLS+ promises beyond what every algorithm does."""

import math

import moocore
import numpy as np
import pygmo
import pytest

import nsls
from nsls import metrics, problems, reference_fronts


def mean_igd(name, algorithm, evaluations):
    front, problem = reference_fronts.load(name), problems.get(name)
    runs = (nsls.minimize(problem, algorithm, evaluations=evaluations, seed=s) for s in (1, 2))
    return np.mean([metrics.igd(run.F, front) for run in runs])


def recorded(problem):
    """A vectorised copy of a problem, and the list of the batches that it is given."""
    batches = []

    def function(X):
        batches.append(X.copy())
        return problem.evaluate(X)

    box = problem.lower, problem.upper, problem.objectives
    return nsls.Problem(function, *box, vectorized=True), batches


def valleys(n):
    """Two bowls with one rotated shape of condition 10^4. The front is sqrt(f1) + sqrt(f2) = 1."""
    rng = np.random.default_rng(0)
    shape = np.linalg.qr(rng.normal(size=(n, n)))[0] * np.logspace(0, 2, n)
    centres = rng.uniform(-2, 2, (2, n))
    shape /= np.linalg.norm((centres[0] - centres[1]) @ shape)

    def function(X):
        return np.column_stack([(((X - centre) @ shape) ** 2).sum(axis=1) for centre in centres])

    return nsls.Problem(function, [-5] * n, [5] * n, 2, vectorized=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ZDT4", "LZ07_F7", "LZ07_F8"])
def test_it_escapes_the_local_fronts_that_hold_nsls(name):
    assert mean_igd(name, nsls.NSLSPlus(), 200_000) < 0.01 < mean_igd(name, nsls.NSLS(), 200_000)


@pytest.mark.parametrize("search", ["descents", "samples"])
def test_learnt_directions_follow_a_rotated_valley_where_the_axes_fail(search):
    def gap(only):
        off = dict.fromkeys({"climbs", "descents", "samples", "children"} - {only}, False)
        F = nsls.minimize(valleys(8), nsls.NSLSPlus(20, **off), evaluations=8000, seed=1).F
        return np.sqrt(F).sum(axis=1).min() - 1

    assert gap(search) < 1e-3 < gap("climbs")


@pytest.mark.slow
def test_it_converges_with_five_objectives():
    problem = problems.get("DTLZ2", objectives=5)
    plus, plain = (
        moocore.hypervolume(nsls.minimize(problem, a, evaluations=30_000, seed=1).F, ref=[1.1] * 5)
        for a in (nsls.NSLSPlus(), nsls.NSLS())
    )
    assert plus > max(plain, 1.2)


def test_one_objective_is_minimised():
    problem = nsls.Problem(pygmo.problem(pygmo.rosenbrock(5)).fitness, [-5] * 5, [10] * 5, 1)
    assert nsls.minimize(problem, nsls.NSLSPlus(20), evaluations=6000, seed=1).F.max() < 1e-3


def test_thousands_of_variables_come_in_bounded_batches():
    problem, batches = recorded(problems.get("ZDT1", 2000))
    result = nsls.minimize(problem, nsls.NSLSPlus(20), evaluations=3000, seed=1)
    assert max(map(len, batches)) < 500
    assert result.F[:, 1].min() < problem.evaluate(batches[0])[:, 1].min()


@pytest.mark.parametrize("name", ["ZDT3", "UF8"])
def test_a_longer_run_begins_with_a_shorter_one(name):
    def points(evaluations, **options):
        problem, batches = recorded(problems.get(name, 6))
        nsls.minimize(problem, nsls.NSLSPlus(20), evaluations=evaluations, seed=1, **options)
        return np.concatenate(batches)

    assert points(3000)[:1234].tobytes() == points(1234, history=True).tobytes()


def test_a_stopped_run_has_the_result_of_one_that_ends_there():
    problem, plus = problems.get("UF8", 6), nsls.NSLSPlus(20)
    stopped = nsls.minimize(
        problem, plus, evaluations=10**6, seed=1, callback=lambda r: r.generations == 50
    )
    assert stopped.X.tobytes() == nsls.minimize(problem, plus, generations=50, seed=1).X.tobytes()


@pytest.mark.parametrize("variables", [3, 10, 30])
def test_its_batches_keep_eight_workers_busy(variables):
    problem, batches = recorded(problems.get("ZDT1", variables))
    nsls.minimize(problem, nsls.NSLSPlus(40), evaluations=1000, seed=1)
    assert 1000 / sum(math.ceil(len(batch) / 8) for batch in batches) > 6


def test_integers_in_the_result_are_whole_and_give_its_values():
    def function(x):
        return (x[0] - 2) ** 2 + x[1] ** 2, (x[0] + 3) ** 2 + (x[1] - 1) ** 2

    problem = nsls.Problem(function, [-9, -9], [9, 9], 2, integers=[0])
    result = nsls.minimize(problem, nsls.NSLSPlus(20), evaluations=2000, seed=1)
    assert set(result.X[:, 0]) == set(range(-3, 3))
    assert result.F.tolist() == [list(function(x)) for x in result.X]


@pytest.mark.parametrize("name", ["ZDT3", "UF8"])
def test_the_units_of_the_objectives_do_not_matter(name):
    """Powers of two scale without rounding, so the runs are the same bit for bit."""
    plain = problems.get(name, 6)
    units = 2.0 ** np.array([-30, 40, 0])[: plain.objectives]
    scaled = nsls.Problem(
        lambda X: plain.evaluate(X) * units, plain.lower, plain.upper, len(units), vectorized=True
    )
    a, b = (nsls.minimize(p, nsls.NSLSPlus(20), evaluations=4000, seed=1) for p in (plain, scaled))
    assert a.X.tobytes() == b.X.tobytes()


def test_the_order_of_the_variables_does_not_matter():
    zdt4, order = pygmo.problem(pygmo.zdt(4, 10)), np.roll(np.arange(10), 4)
    lower, upper = (np.roll(bound, -4) for bound in zdt4.get_bounds())
    problem = nsls.Problem(lambda x: zdt4.fitness(x[order]), lower, upper, 2)
    result = nsls.minimize(problem, nsls.NSLSPlus(), evaluations=50_000, seed=1)
    assert metrics.igd(result.F, reference_fronts.load("ZDT4")) < 0.005


@pytest.mark.parametrize(
    "off",
    [
        *({name: False} for name in ("climbs", "descents", "samples", "children", "adaptive")),
        *({name: False} for name in ("directed", "focused", "jumps", "parabola")),
        *({name: 0} for name in ("restarts", "hold", "growth", "archive")),
    ],
    ids=str,
)
def test_each_part_can_be_switched_off(off):
    whole, less = (
        nsls.minimize(problems.get("UF1", 5), nsls.NSLSPlus(10, **chosen), evaluations=3000, seed=1)
        for chosen in ({}, off)
    )
    assert less.evaluations == 3000
    assert less.X.tobytes() != whole.X.tobytes()


def test_a_switch_is_true_or_false_and_one_search_is_on():
    with pytest.raises(nsls.InputError, match="jumps must be true or false, not 'no'"):
        nsls.NSLSPlus(jumps="no")
    with pytest.raises(nsls.InputError, match="needs a search"):
        nsls.NSLSPlus(climbs=False, descents=False, samples=False, children=False)
