"""Statistical tests against scipy's and statsmodels'."""

import numpy as np
import pytest
from scipy import stats

from nsls.metrics.statistics import friedman, holm, rank_sum, signed_ranks


@pytest.mark.parametrize("sample", [[0.0] * 20, [np.inf] * 20, [1.0], list(range(20))])
def test_identical_samples_are_a_tie(sample):
    assert signed_ranks(sample, sample).p == rank_sum(sample, sample)[0] == 1
    assert friedman(np.transpose([sample] * 3))[1] == 1


def test_tests_equal_scipy_and_statsmodels():
    multitest = pytest.importorskip("statsmodels.stats.multitest")
    a, b, c = np.random.default_rng(1).random((3, 20)) + np.array([[0], [0.2], [0.1]])
    assert rank_sum(a, b) == (stats.mannwhitneyu(a, b).pvalue, True)
    assert friedman(np.transpose([a, b, c]))[1] == pytest.approx(
        stats.friedmanchisquare(a, b, c).pvalue
    )
    np.testing.assert_allclose(holm(a**4), multitest.multipletests(a**4, method="holm")[1])
