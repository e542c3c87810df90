import subprocess
import sys

import moocore
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from nsls import InputError, metrics

LINE = np.array([[0, 1], [0.5, 0.5], [1, 0]])
DISTANCES = (metrics.igd, metrics.igd_plus, metrics.gd, metrics.spread)
VOLUMES = (metrics.hypervolume, metrics.estimate_hypervolume)


def sphere(size, objectives):
    F = np.abs(np.random.default_rng(size).normal(size=(size, objectives)))
    return F / np.linalg.norm(F, axis=1, keepdims=True)


def simplex(size, objectives):
    return np.random.default_rng(size).dirichlet(np.ones(objectives), size)


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_indicators_equal_moocore_and_pymoo_with_ties_and_duplicates(objectives):
    from pymoo.indicators.igd_plus import IGDPlus

    rng = np.random.default_rng(1)
    F, reference = (rng.integers(6, size=(size, objectives)) / 5 for size in (30, 200))
    F = np.vstack([F, F[:9]]) - 0.1
    assert metrics.igd(F, reference) == pytest.approx(moocore.igd(F, ref=reference), rel=1e-12)
    assert metrics.igd_plus(F + 0.4, reference) == pytest.approx(IGDPlus(reference)(F + 0.4))
    nearest = cdist(F, reference).min(axis=1)
    assert metrics.gd(F, reference) == pytest.approx(np.linalg.norm(nearest) / len(F))


@pytest.mark.parametrize("objectives", [1, 2, 3, 7])
def test_epsilon_is_its_definition_with_infinite_values_too(objectives):
    rng = np.random.default_rng(objectives)
    F, reference = rng.normal(size=(30, objectives)), rng.normal(size=(50, objectives))
    F[0, 0], F[1, -1] = np.inf, -np.inf
    for points in (F, F[2:], F[2:] - 9, F[:1]):
        expected = (points[:, None] - reference).max(axis=2).min(axis=0).max()
        assert metrics.epsilon(points, reference) == pytest.approx(expected)


def test_values_worked_by_hand():
    assert metrics.gdps([[0.7, 3, 4], [0.1, 0, 0]]) == 2.5
    assert metrics.hypervolume(LINE, [2, 2]) == 3.25
    assert metrics.spread(LINE, LINE) == 0
    # In steps of sqrt(2) / 10, the gaps are 1, 1 and 7, and the ends 2 and 0 away.
    assert metrics.spread([[0, 1], [0.1, 0.9], [0.8, 0.2]], LINE) == pytest.approx(
        (2 + 8) / (2 + 3)
    )
    assert metrics.igd_plus([[2.0]], [[1.0], [3.0]]) == 0.5


def test_degenerate_sets():
    one = [[0.5, 0.5]]
    assert metrics.gd(one, LINE) == metrics.igd(LINE, one) == 0
    assert np.isnan(metrics.spread(one, LINE))
    assert np.isnan(metrics.spread(one * 5, one))
    assert metrics.spread(one * 5, LINE) == 1
    assert metrics.hypervolume([], [1, 1]) == metrics.hypervolume([[2, 2]], [1, 1]) == 0
    assert metrics.hypervolume(one * 3, [1, 1]) == 0.25


def test_infinite_objectives():
    F = np.vstack([LINE, [-1, np.inf]])
    assert [metric(F, LINE) for metric in DISTANCES] == [0, 0, np.inf, 0]
    assert metrics.hypervolume(F, [2, 2]) == 3.25
    assert metrics.igd(F[-1:], LINE) == metrics.igd_plus(F[-1:], LINE) == np.inf


@pytest.mark.parametrize("metric", DISTANCES)
@pytest.mark.parametrize(
    ("F", "reference", "message"),
    [
        (np.empty((0, 2)), LINE, "F is empty"),
        (LINE, [], "reference is empty"),
        ([[1, 2, 3]], LINE, "3 objectives"),
        ([1, 2], LINE, "one row per point"),
        ([[1, np.nan]], LINE, "NaN"),
        (LINE, [[1, np.inf]], "finite"),
    ],
)
def test_clear_errors(metric, F, reference, message):
    with pytest.raises(ValueError, match=message):
        metric(F, reference)


def test_the_authors_spread_skips_a_solution_that_lies_on_an_end():
    assert metrics.spread(LINE, LINE) == 0
    # Both ends are one gap d from the middle, so this is 2 d / (2 d + d).
    assert metrics.spread(LINE, LINE, definition="authors") == pytest.approx(2 / 3)


def test_the_authors_spread_starts_from_each_objectives_first_minimum():
    corners, F = np.eye(3), np.array([[0, 2, 0], [3, 0, 0], [3, 1, 0], [0, 3, 0]])
    ends = 1 + 2 + 2  # From corners 2, 1 and 1. Every gap is 1.
    assert metrics.spread(F, corners, definition="authors") == pytest.approx(ends / (ends + 1))


@pytest.mark.parametrize("metric", DISTANCES)
def test_two_labelled_tables_are_read_by_name(metric):
    F, front = (pd.DataFrame(simplex(n, 2) * [1, 9], columns=["cost", "risk"]) for n in (5, 20))
    expected = metric(F.to_numpy(), front.to_numpy())
    assert metric(F, front[["risk", "cost"]]) == expected
    assert metric(F, front.set_axis(["a", "b"], axis=1)) == expected
    with pytest.raises(InputError, match=r"'price'.*'cost'"):
        metric(F, front.rename(columns={"cost": "price"}))


@pytest.mark.parametrize("objectives", [2, 3])
@pytest.mark.parametrize("size", [4, 101])
def test_distances_have_the_bits_of_trying_every_pair(objectives, size):
    F = np.vstack([simplex(size, objectives) + 0.01] * 2)[:-3]
    reference = simplex(999, objectives)
    apart = np.sqrt(((F[:, None] - reference) ** 2).sum(axis=2))
    assert metrics.igd(F, reference) == apart.min(axis=0).mean()
    assert metrics.gd(F, reference) == np.sqrt((apart.min(axis=1) ** 2).sum()) / len(F)
    ends = apart.min(axis=0)[reference.argmax(axis=0)].sum()
    gaps = np.sort(np.sqrt(((F[:, None] - F) ** 2).sum(axis=2)))[:, 1]
    unevenness = ends + np.abs(gaps - gaps.mean()).sum()
    assert metrics.spread(F, reference) == unevenness / (ends + (len(F) - objectives) * gaps.mean())


@pytest.mark.slow
def test_scoring_does_not_import_the_compiler():
    program = """
import sys
from nsls import metrics
from nsls.metrics import statistics
F = [[0, 1], [0.5, 0.5], [1, 0]]
for metric in (metrics.igd, metrics.igd_plus, metrics.gd, metrics.spread):
    metric(F, F)
metrics.hypervolume(F, [2, 2])
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)


# The hypervolume.


@pytest.mark.parametrize(("size", "objectives"), [(2100, 3), (210, 5), (25, 10), (12, 31)])
@pytest.mark.parametrize("inverted", [False, True])
def test_the_estimate_is_near_the_exact_value(size, objectives, inverted):
    scale = np.geomspace(1e-3, 1e3, objectives)
    F = (1 - sphere(size, objectives) if inverted else sphere(size, objectives)) * scale
    exact = moocore.hypervolume(F, ref=1.1 * scale)
    assert metrics.hypervolume(F, 1.1 * scale) == exact
    assert metrics.estimate_hypervolume(F, 1.1 * scale) == pytest.approx(exact, rel=0.005)


def test_a_hundred_objectives_against_a_closed_form():
    """Each box is the unit cube with one side doubled: a tiny part of their bounding box."""
    F = -1 - np.eye(100)
    with pytest.warns(UserWarning, match="an estimate"):
        value = metrics.hypervolume(F, np.zeros(100))
    assert value == pytest.approx(101, rel=0.02)
    assert metrics.estimate_hypervolume(np.vstack([F[::-1], F]), np.zeros(100)) == value


def test_estimates_of_degenerate_sets():
    assert metrics.estimate_hypervolume([[0.5, 0.5]], [1, 1]) == pytest.approx(0.25)
    assert metrics.estimate_hypervolume([[-np.inf, 0]], [1, 1]) == np.inf


@pytest.mark.slow
def test_ctrl_c_ends_an_exact_value_that_would_take_years():
    program = """
import _thread, signal, threading, moocore, numpy as np
from nsls import metrics
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.5, _thread.interrupt_main).start()
try:
    metrics.hypervolume(np.random.default_rng(1).dirichlet([1] * 12, 200), [1] * 12)
except KeyboardInterrupt:
    print("stopped")
"""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=60
    )
    assert done.stdout == "stopped\n"
    assert "estimate_hypervolume" in done.stderr


@pytest.mark.parametrize("maximize", [[1], [0, 2], [0, 1, 2]])
def test_maximised_objectives_equal_moocores(maximize):
    mask = np.isin(range(3), maximize)
    F, point = sphere(30, 3), np.where(mask, 0.1, 0.9)
    exact = moocore.hypervolume(F, ref=point, maximise=mask)
    assert metrics.hypervolume(F, point, maximize=maximize) == pytest.approx(exact)
    estimate = metrics.estimate_hypervolume(F, point, maximize=maximize)
    assert estimate == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize("maximize", [[2], [-1], [False, True], ["yield"]])
def test_what_is_no_position_is_refused(maximize):
    with pytest.raises(InputError, match="maximize"):
        metrics.hypervolume([[1, 50]], [3, 10], maximize=maximize)


@pytest.mark.parametrize("volume", VOLUMES)
def test_a_volume_of_nothing_says_so(volume):
    with pytest.warns(UserWarning, match="no point lies inside") as caught:
        assert volume([[1, 50], [2, 80], [3, 5]], [3, 10]) == 0
    assert caught[0].filename == __file__


@pytest.mark.parametrize("kind", [pd.Series, dict])
def test_a_labelled_point_is_read_by_name(kind):
    F = pd.DataFrame({"cost": [1, 2], "yield": [50, 80]})
    assert metrics.hypervolume(F, kind({"yield": 10, "cost": 3}), maximize=["yield"]) == 110
    with pytest.raises(InputError, match="price"):
        metrics.hypervolume(F, kind({"yield": 10, "price": 3}))


@pytest.mark.parametrize("objectives", [1, 2, 3])
@pytest.mark.parametrize("scale", [1e-170, 1, 1e140])
def test_all_pairs_give_the_bits_of_scipys_tree(objectives, scale):
    from scipy.spatial import KDTree

    from nsls.metrics.all_pairs import nearest

    sources, targets = np.split(scale * np.random.default_rng(1).random((700, objectives)), [403])
    assert nearest(sources, targets).tobytes() == KDTree(targets).query(sources)[0].tobytes()
