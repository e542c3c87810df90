import moocore
import numpy as np
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from nsls import InputError
from nsls.selection.ordering import columns_of, order_by
from nsls.selection.sorting import rank
from nsls.selection.survival import METHODS, crowding, surviving_rows, thin

TIED = st.integers(0, 4).map(float)
SPREAD = st.integers(-(10**6), 10**6).map(lambda i: i / 997)
HOSTILE = st.sampled_from([-np.inf, -1e308, -1.0, -0.0, 0.0, 5e-324, 1.0, 1e200, 1e308, np.inf])


def points(*elements):
    shapes = st.tuples(st.integers(1, 40), st.integers(1, 5))
    return st.sampled_from(elements).flatmap(
        lambda element: arrays(float, shapes, elements=element, fill=st.nothing())
    )


def distances(columns):
    size = columns.shape[1]
    return crowding(columns, np.zeros(size, np.int64), np.array([0, size]), authors=False)


def with_violation(F, violation=0.0):
    return np.column_stack([F, np.broadcast_to(violation, len(F))])


def fronts(F, violation=0.0):
    return rank(with_violation(F, violation), len(F))


@given(points(TIED, SPREAD, HOSTILE))
def test_ordering_equals_numpy(A):
    np.testing.assert_array_equal(order_by(A[:, 0].copy(), A), np.lexsort(A.T[::-1]))


@pytest.mark.parametrize("size", [255, 256, 257, 3000])
@pytest.mark.parametrize("last_places", [0, 3, 10**4, 10**12])
@pytest.mark.parametrize("centre", [1.0, -1.0, 0.0])
def test_ordering_tells_keys_apart_that_differ_in_their_last_bits(size, last_places, centre):
    steps = np.random.default_rng(1).integers(-last_places, last_places + 1, (size, 2))
    A = centre + steps * np.spacing(centre)
    np.testing.assert_array_equal(order_by(A[:, 0].copy()), A[:, 0].argsort(kind="stable"))
    np.testing.assert_array_equal(order_by(A[:, 0].copy(), A), np.lexsort(A.T[::-1]))


@pytest.mark.parametrize("objectives", [1, 2, 3, 5])
def test_many_violations_and_many_words_of_points_equal_the_definition(objectives):
    rng = np.random.default_rng(1)
    Y = with_violation(rng.integers(6, size=(200, objectives)), rng.integers(-5, 9, 200).clip(0))
    np.testing.assert_array_equal(rank(Y.astype(float), len(Y)), plain.fronts(Y))


@pytest.mark.parametrize("objectives", [2, 3, 4, 6])
@pytest.mark.parametrize("levels", [3, 20, 10**6])
def test_sorting_equals_moocore_with_ties_and_duplicates(objectives, levels):
    F = np.random.default_rng(levels).integers(levels, size=(700, objectives)).astype(float)
    F = np.vstack([F, F[::7]])
    expected = moocore.pareto_rank(F)
    np.testing.assert_array_equal(fronts(F), expected - expected.min())
    kept = np.flatnonzero(moocore.is_nondominated(F, keep_weakly=True))
    np.testing.assert_array_equal(np.flatnonzero(rank(with_violation(F), 1) == 0), kept)


@pytest.mark.slow
@given(points(TIED, SPREAD, HOSTILE), st.data())
def test_sorting_equals_the_definition_with_constraints_and_infinities(F, data):
    levels = st.sampled_from([0.0, 0.0, 0.5, 2.0, np.inf])
    violation = data.draw(arrays(float, len(F), elements=levels))
    np.testing.assert_array_equal(fronts(F, violation), plain.fronts(with_violation(F, violation)))


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@given(F=points(TIED, SPREAD), data=st.data())
def test_each_selection_equals_its_pseudocode(method, F, data):
    count = data.draw(st.integers(0, len(F) - 1))
    assert list(thin(F, count, method)) == plain.SELECTIONS[method](F, count)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@given(F=points(TIED, SPREAD), data=st.data())
def test_survival_equals_its_pseudocode(method, F, data):
    Y = with_violation(F, data.draw(arrays(float, len(F), elements=st.sampled_from([0.0, 1.0]))))
    count = data.draw(st.integers(1, len(F)))
    assert list(surviving_rows(Y, count, method)) == plain.survivors(Y, count, method)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@given(F=points(HOSTILE), data=st.data())
def test_extreme_values_give_distinct_survivors_from_the_best_fronts(method, F, data):
    count = data.draw(st.integers(1, len(F)))
    chosen, ranks = surviving_rows(with_violation(F), count, method), fronts(F)
    assert len(set(chosen)) == count
    assert sorted(ranks[chosen]) == sorted(ranks)[:count]
    assert not np.isnan(distances(columns_of(with_violation(F), np.arange(len(F))))).any()


def test_crowding_equals_pygmo():
    pg = pytest.importorskip("pygmo")
    F = np.random.default_rng(1).dirichlet([1, 1, 1], 50)
    np.testing.assert_allclose(distances(F.T.copy()), pg.crowding_distance(F))


@pytest.mark.parametrize("method", METHODS)
def test_flat_single_and_empty_sets(method):
    assert len(set(thin(np.ones((9, 2)), 4, method))) == 4
    assert list(thin([[1, 2]], 1, method)) == [0]
    assert len(thin(np.empty((0, 2)), 3, method)) == len(fronts(np.empty((0, 2)))) == 0


@pytest.mark.parametrize(
    "call",
    [
        lambda: thin([1.0, 2.0], 1),
        lambda: thin(np.empty((3, 0)), 1),
        lambda: thin([[1.0, np.nan]], 1),
        lambda: thin([[1, 2], [2, 1]], -1),
    ],
)
def test_shapes_are_checked_at_the_border(call):
    with pytest.raises(InputError):
        call()


@pytest.mark.parametrize("objectives", [4, 10])
@pytest.mark.parametrize("noise", [0.01, 0.3, 100])
def test_many_objectives_and_many_words_of_points_equal_moocore(objectives, noise):
    rng = np.random.default_rng(1)
    F = (rng.random((700, 1)) + noise * rng.random((700, objectives))).round(2)
    ranks = moocore.pareto_rank(F)
    np.testing.assert_array_equal(fronts(F), ranks - ranks.min())


@pytest.mark.parametrize("objectives", [2, 3])
def test_farthest_equals_its_pseudocode_where_the_scan_stops_early(objectives):
    F = np.random.default_rng(1).dirichlet(np.ones(objectives), 300).round(2)
    assert list(thin(F, 200)) == plain.farthest(F, 200)
