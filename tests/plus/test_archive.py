"""NSLS+'s archive and its choice of a result, against moocore and brute force."""

from itertools import combinations

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsls.plus.archive import Archive
from nsls.plus.subset_selection import MOST_BOXES, best_path, contribution, select_subset

SEEDS = st.integers(0, 10**6)


def values(F):
    return np.column_stack([F, np.zeros(len(F))])


def archive_of(objectives, size):
    return Archive(objectives, objectives, size, np.array([[0.0] * objectives, [1] * objectives]))


def sphere(seed, count, objectives):
    F = abs(np.random.default_rng(seed).normal(size=(count, objectives)))
    return F / np.linalg.norm(F, axis=1, keepdims=True)


@given(SEEDS, st.integers(1, 5))
def test_with_room_it_holds_the_distinct_nondominated_points_of_least_violation(seed, objectives):
    Y = np.random.default_rng(seed).integers(0, 6, (80, objectives + 1)) / 8
    archive = archive_of(objectives, 100)
    archive.offer(Y[:, :-1].copy(), Y)
    F = Y[Y[:, -1] == Y[:, -1].min(), :-1]
    expected = {tuple(f) for f in F if not ((f >= F).all(axis=1) & (f > F).any(axis=1)).any()}
    assert sorted(map(tuple, archive.X[archive.members])) == sorted(expected)


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_a_full_archive_stays_bounded_and_covers_the_front(objectives):
    F, archive = sphere(1, 3000, objectives), archive_of(objectives, 64)
    archive.offer(F, values(F))
    kept = archive.X[archive.members]
    assert 64 <= len(kept) <= 72
    assert (archive.Y[archive.members, :-1] == kept).all()
    assert moocore.igd_plus(kept, F) < moocore.igd_plus(F[:72], F)


@given(SEEDS)
def test_the_gains_with_two_objectives_add_up_to_the_hypervolume(seed):
    archive, ends = archive_of(2, 100), np.array([[0.0, 1], [1, 0]])
    archive.offer(ends, values(ends))
    F = np.random.default_rng(seed).random((40, 2))
    gained = archive.offer(F, values(F)).sum()
    assert gained == pytest.approx(1.01**2 * moocore.hypervolume(F, ref=[1, 1]), rel=0.01)


@given(SEEDS, st.integers(3, 5))
def test_a_points_own_volume_is_its_hypervolume_contribution(seed, objectives):
    F, point = sphere(seed, 20, objectives), [1.1] * objectives
    memory = np.empty((MOST_BOXES + 1, 2 * objectives + 2)), np.empty(800, np.int64)
    exact = moocore.hypervolume(F, ref=point) - moocore.hypervolume(F[1:], ref=point)
    assert contribution(F, 0, np.arange(1, 20), *memory) == pytest.approx(exact, rel=0.05)


@given(SEEDS, st.integers(2, 6))
def test_the_best_chain_has_the_greatest_hypervolume(seed, size):
    x, y = np.sort(np.random.default_rng(seed).random((2, 10)))
    F = np.column_stack([x, 1 - y])
    chains = ([0, *middle, 9] for middle in combinations(range(1, 9), size - 2))
    best = max(moocore.hypervolume(F[chain], ref=[2, 2]) for chain in chains)
    found = best_path(x, 1 - y, x, 0.0, size)
    assert moocore.hypervolume(F[found], ref=[2, 2]) == pytest.approx(best)


@pytest.mark.parametrize("objectives", [3, 5, 8])
def test_the_choice_is_distinct_and_beats_chance(objectives):
    F, point = sphere(1, 300, objectives), [1.1] * objectives
    rows = select_subset(values(F), 20)
    assert len(set(rows)) == 20
    assert moocore.hypervolume(F[rows], ref=point) > moocore.hypervolume(F[:20], ref=point)


def test_a_crowded_front_without_a_knee_is_covered_evenly_from_end_to_end():
    f1 = np.linspace(0, 1, 2000) ** 3
    gaps = np.diff(f1[select_subset(values(np.column_stack([f1, 1 - f1])), 20)])
    np.testing.assert_allclose(gaps, [1 / 19] * 19, rtol=0.05)
