"""What NSLS+ promises beyond test_algorithms.py."""

import numpy as np
import pygmo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nsls
from nsls import metrics, problems, reference_fronts
from nsls.plus.archive import representatives, thinned


def mean_igd(name, algorithm, evaluations):
    front, problem = reference_fronts.load(name), problems.get(name)
    runs = (nsls.minimize(problem, algorithm, evaluations=evaluations, seed=s) for s in (1, 2, 3))
    return np.mean([metrics.igd(run.F, front) for run in runs])


@pytest.mark.parametrize("name", ["ZDT4", "LZ07_F7", "LZ07_F8"])
def test_it_escapes_the_local_fronts_that_hold_nsls(name):
    assert mean_igd(name, nsls.NSLSPlus(), 300_000) < 0.01 < mean_igd(name, nsls.NSLS(), 300_000)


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
        *({name: False} for name in ("directed", "focused", "jumps", "parabola", "children")),
        *({name: 0} for name in ("restarts", "hold", "growth", "archive")),
    ],
    ids=str,
)
def test_each_part_can_be_switched_off(off):
    whole, less = (
        nsls.minimize(
            problems.get("ZDT1", 5), nsls.NSLSPlus(10, **chosen), evaluations=3000, seed=1
        )
        for chosen in ({}, off)
    )
    assert less.evaluations == 3000
    assert less.X.tobytes() != whole.X.tobytes()


def test_a_switch_is_true_or_false():
    with pytest.raises(nsls.InputError, match="jumps must be true or false, not 'no'"):
        nsls.NSLSPlus(jumps="no")


@given(st.lists(st.integers(0, 1000), min_size=1, max_size=60), st.integers(2, 12))
def test_representatives_are_members_and_keep_the_ends(f1, size):
    Y = np.array([[f, -f, 0.0] for f in f1])
    X, kept = representatives(thinned((Y[:, :1], Y), 30), size)
    assert len(kept) <= size
    assert X.ravel().tolist() == kept[:, 0].tolist()
    assert {min(f1), max(f1)} <= set(kept[:, 0]) <= set(f1)


def test_representatives_of_a_crowded_line_are_evenly_spaced():
    f1 = np.linspace(0, 1, 2000) ** 3
    Y = np.column_stack([f1, 1 - f1, 0 * f1])
    gaps = np.diff(np.sort(representatives(thinned((Y, Y), 200), 20)[1][:, 0]))
    assert len(gaps) == 19
    assert 0.5 < 19 * gaps.min() < 19 * gaps.max() < 1.5
