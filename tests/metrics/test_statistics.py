"""Statistical tests against scipy's and statsmodels'."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from nsls.metrics.statistics import (
    critical_difference,
    friedman,
    holm,
    quartiles,
    rank_sum,
    signed_ranks,
    tied_groups,
)


@pytest.mark.parametrize("sample", [[0.0] * 20, [np.inf] * 20, [1.0], list(range(20))])
def test_identical_samples_are_a_tie(sample):
    assert signed_ranks(sample, sample).p == rank_sum(sample, sample)[0] == 1
    assert friedman(np.transpose([sample] * 3))[1] == 1


@given(st.floats(1e-200, 1e200), st.sampled_from([-1, 1]))
def test_rounding_is_a_tie_at_any_scale_and_the_tenth_digit_is_not(size, sign):
    a = np.full(10, sign * size)
    for share, differs in ((3e-16, False), (4e-13, False), (1e-10, True)):
        b = a * (1 + share)
        assert (rank_sum(a, b)[0] < 0.05) == (signed_ranks(a, b).p < 0.05) == differs
        assert (friedman(np.transpose([a, b, b]))[1] < 0.05) == differs


def test_tests_equal_scipy_and_statsmodels():
    multitest = pytest.importorskip("statsmodels.stats.multitest")
    a, b, c = np.random.default_rng(1).random((3, 20)) + np.array([[0], [0.2], [0.1]])
    assert rank_sum(a, b) == (stats.mannwhitneyu(a, b).pvalue, True)
    assert friedman(np.transpose([a, b, c]))[1] == pytest.approx(
        stats.friedmanchisquare(a, b, c).pvalue
    )
    np.testing.assert_allclose(holm(a**4), multitest.multipletests(a**4, method="holm")[1])


def test_five_problems_all_won_are_not_significant():
    ours, theirs = np.zeros(5), np.arange(1, 6)
    assert signed_ranks(ours, theirs).p == 0.0625
    assert signed_ranks(ours, theirs, exact=False).p == pytest.approx(0.043, abs=5e-4)


@settings(max_examples=12)
@given(st.lists(st.integers(-3, 3), min_size=2, max_size=7).filter(np.count_nonzero))
def test_the_exact_p_with_ties_and_zeros_equals_scipys_count_of_all_signs(gains):
    kept = [gain for gain in gains if gain]
    every = stats.PermutationMethod(n_resamples=np.inf)
    expected = stats.wilcoxon(kept, method=every).pvalue if len(kept) > 1 else 1
    assert signed_ranks(np.zeros(len(gains)), gains).p == pytest.approx(expected)


def test_the_exact_p_of_many_problems_equals_scipys():
    a, b = np.random.default_rng(2).random((2, 45))
    assert signed_ranks(a, b).p == pytest.approx(stats.wilcoxon(a, b, method="exact").pvalue)


@pytest.mark.parametrize(("algorithms", "q"), [(2, 1.960), (4, 2.569), (10, 3.164)])
def test_the_critical_difference_follows_demsars_table(algorithms, q):
    spread = np.sqrt(algorithms * (algorithms + 1) / (6 * 14))
    assert critical_difference(algorithms, 14) / spread == pytest.approx(q, abs=1e-3)


@pytest.mark.parametrize(("algorithms", "problems"), [(2, 9), (3, 5), (5, 20), (12, 32)])
def test_groups_join_the_pairs_that_scikit_posthocs_cannot_tell_apart(algorithms, problems):
    posthocs = pytest.importorskip("scikit_posthocs")
    noise = np.random.default_rng(3).normal(size=(problems, algorithms))
    scores = np.round(noise + np.linspace(3, 0, algorithms), 1)  # Rounded, for some ties.
    joined = np.eye(algorithms, dtype=bool)
    groups = tied_groups(friedman(scores)[0], critical_difference(algorithms, problems))
    for group in groups:
        joined[np.ix_(group, group)] = True
    np.testing.assert_array_equal(joined, posthocs.posthoc_nemenyi_friedman(scores) > 0.05)
    assert not joined.all()
    assert not any(set(a) < set(b) for a in groups for b in groups)


def test_quartiles_equal_numpys_and_cope_with_infinity():
    values = np.random.default_rng(4).random(20)
    np.testing.assert_array_equal(quartiles(values), np.quantile(values, [0.25, 0.5, 0.75]))
    assert quartiles([1, 2, 3, np.inf, np.inf]).tolist() == [2, 3, np.inf]
    assert quartiles([1, np.inf]).tolist() == [np.inf] * 3
    assert np.isnan(quartiles([1, 2, np.nan])).all()


def test_three_runs_each_cannot_be_significant():
    assert rank_sum([0, 0, 0], [1, 1, 1]) == (0.1, True)
    assert rank_sum([np.inf] * 3, [1, 2, 3]) == (0.1, False)


@settings(max_examples=25)
@given(*[st.lists(st.integers(0, 3), min_size=2, max_size=6)] * 2)
def test_the_rank_sum_with_ties_equals_scipys_count_of_all_divisions(a, b):
    every = stats.PermutationMethod(n_resamples=np.inf)
    assert rank_sum(a, b)[0] == pytest.approx(stats.mannwhitneyu(a, b, method=every).pvalue)


@pytest.mark.parametrize("sizes", [(1, 30), (10, 10), (40, 19)])
def test_the_rank_sum_without_ties_equals_scipys_exact_one(sizes):
    a, b = (np.random.default_rng(size + i).random(size) + i / 4 for i, size in enumerate(sizes))
    assert rank_sum(a, b)[0] == pytest.approx(stats.mannwhitneyu(a, b, method="exact").pvalue)


def test_twenty_runs_with_many_values_keep_the_approximation():
    a, b = np.zeros(20), np.arange(1, 21)
    assert rank_sum(a, b)[0] == stats.mannwhitneyu(a, b).pvalue


def test_twenty_runs_with_two_values_are_fishers_test():
    """The normal approximation gives 0.04."""
    expected = stats.fisher_exact([[20, 0], [16, 4]]).pvalue
    assert rank_sum([0] * 20, [0] * 16 + [1] * 4)[0] == pytest.approx(expected)
    assert expected > 0.1


@pytest.mark.parametrize("shape", [(3, 3), (4, 3), (2, 4)])
@pytest.mark.parametrize("levels", [3, 1000])
def test_friedman_on_few_problems_equals_scipys_count_of_all_shuffles(shape, levels):
    scores = np.random.default_rng(5).integers(levels, size=shape) + np.arange(shape[1])
    expected = stats.permutation_test(
        tuple(scores.T),
        lambda *columns, axis: stats.friedmanchisquare(*columns, axis=axis).statistic,
        permutation_type="samples",
        alternative="greater",
        n_resamples=np.inf,
    )
    assert friedman(scores)[1] == pytest.approx(expected.pvalue)


@pytest.mark.parametrize("problems", range(1, 11))
def test_nemenyi_for_two_algorithms_is_the_sign_test(problems):
    for wins in range(problems + 1):
        ranks = friedman([[0, 1]] * wins + [[1, 0]] * (problems - wins))[0]
        apart = not tied_groups(ranks, critical_difference(2, problems))
        assert apart == (stats.binomtest(wins, problems).pvalue < 0.05)


@pytest.mark.parametrize("seed", range(5))
def test_the_approximations_equal_scipys_with_ties(seed):
    a, b = np.random.default_rng(seed).integers(40, size=(2, 30)) + np.array([[0], [seed]])
    assert rank_sum(a, b)[0] == pytest.approx(stats.mannwhitneyu(a, b).pvalue)
    expected = stats.wilcoxon(a, b, correction=False, method="asymptotic").pvalue
    assert signed_ranks(a, b, exact=False).p == pytest.approx(expected)
