"""Statistical tests on scores where lower is better. Small samples get exact tests.

Scores that agree to about 12 digits are ties, since the order of a sum can move the later ones.
"""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from nsls.base.arrays import Floats, Indices

ALPHA = 0.05
ROUNDING = 1e-12  # Scores that differ by no more than this share of their size are equal.

_LARGE_SAMPLE = 20  # With as many runs, and distinct values, the normal approximation is good.
_MOST_COUNTED = 10_000  # The smaller sample's size times that of both. It takes under a second.
# By algorithms: the most problems on which every shuffle of the ranks is counted.
_FEW_PROBLEMS = {2: 10, 3: 15, 4: 10, 5: 7, 6: 4, 7: 3, 8: 2}


@dataclass(frozen=True)
class SignedRanks:
    """The outcome of `signed_ranks`.

    Attributes
    ----------
    r_plus, r_minus : float
        The sums of the ranks of the problems where ours is better, and where it is worse.
    p : float
        The two-sided p-value.
    """

    r_plus: float
    r_minus: float
    p: float


def signed_ranks(ours: ArrayLike, theirs: ArrayLike, exact: bool = True) -> SignedRanks:
    """Wilcoxon's signed-rank test over problems: two-sided, with zero differences dropped.

    Parameters
    ----------
    ours, theirs : array_like of shape (problems,)
        Paired scores, where lower is better.
    exact : bool, default True
        Count every assignment of signs, which holds with ties too. False gives the paper's p:
        the normal approximation without continuity correction.

    Returns
    -------
    SignedRanks
        R+, R- and p.

    Examples
    --------
    >>> from nsls.metrics.statistics import signed_ranks
    >>> signed_ranks([0, 0, 0, 0, 0], [1, 2, 3, 4, 5])
    SignedRanks(r_plus=15.0, r_minus=0.0, p=0.0625)
    """
    a, b = _scores(ours), _scores(theirs)
    if a.shape != b.shape:
        raise ValueError(
            f"The scores must be paired, but their shapes are {a.shape} and {b.shape}."
        )
    differ = ~np.isclose(a, b, rtol=ROUNDING, atol=0)
    gains = b[differ] - a[differ]
    if not len(gains):
        return SignedRanks(0.0, 0.0, 1.0)
    ranks = _doubled_ranks(np.abs(gains))
    plus, minus = int(ranks[gains > 0].sum()), int(ranks[gains < 0].sum())  # Twice R+ and R-.
    if exact:
        p = min(1.0, 2 * _signed_rank_tail(min(plus, minus), ranks))
    else:
        n = len(ranks)
        deviation = np.sqrt((n * (n + 1) * (2 * n + 1) - _tie_term(ranks) / 2) / 24)
        p = 2 * ndtr(-abs(plus / 2 - n * (n + 1) / 4) / deviation)
    return SignedRanks(plus / 2, minus / 2, float(p))


def rank_sum(ours: ArrayLike, theirs: ArrayLike) -> tuple[float, bool]:
    """The Wilcoxon rank-sum (Mann-Whitney) test over seeds, two-sided.

    If a sample has fewer than 20 values, or both together have fewer than 20 distinct ones, p is
    exact: twice the smaller tail of the rank sum over all ways to divide the values. Otherwise,
    and beyond about 70 values each, it is the normal approximation of scipy's ``mannwhitneyu``.

    Parameters
    ----------
    ours, theirs : array_like
        Independent samples of a score. Their sizes may differ.

    Returns
    -------
    p : float
    lower : bool
        Whether `ours` ranks lower, which is better.

    Examples
    --------
    >>> from nsls.metrics.statistics import rank_sum
    >>> rank_sum([0, 0, 0], [1, 1, 1])
    (0.1, True)
    """
    a, b = _scores(ours), _scores(theirs)
    if not len(a) or not len(b):
        raise ValueError("A sample is empty.")
    ranks = _doubled_ranks(np.concatenate([a, b]))
    if np.ptp(ranks) == 0:
        return 1.0, False
    our_ranks, their_ranks = ranks[: len(a)], ranks[len(a) :]
    lower = bool(our_ranks.mean() < their_ranks.mean())
    smaller = min(our_ranks, their_ranks, key=len)
    is_large = min(len(smaller), len(set(ranks))) >= _LARGE_SAMPLE
    if is_large or len(smaller) * len(ranks) > _MOST_COUNTED:
        n, pairs = len(ranks), len(a) * len(b)
        u = (our_ranks.sum() - len(a) * (len(a) + 1)) / 2  # Halved, as the ranks are doubled.
        deviation = np.sqrt(pairs / 12 * (n + 1 - _tie_term(ranks) / (n * (n - 1))))
        return min(1.0, float(2 * ndtr(-(abs(u - pairs / 2) - 0.5) / deviation))), lower
    counts = _rank_sum_counts(np.sort(ranks), len(smaller))
    total = smaller.sum()
    tail = min(counts[: total + 1].sum(), counts[total:].sum())
    return min(1.0, float(2 * tail / counts.sum())), lower


def holm(p_values: ArrayLike) -> Floats:
    """Holm's step-down adjustment for testing several hypotheses at once.

    The i-th smallest of k values becomes ``min(1, max over j <= i of (k - j + 1) p_(j))``.

    Parameters
    ----------
    p_values : array_like of shape (k,)

    Returns
    -------
    ndarray of shape (k,)
        The adjusted values, in the order given.

    Examples
    --------
    >>> from nsls.metrics.statistics import holm
    >>> holm([0.04, 0.01, 0.5]).tolist()
    [0.08, 0.03, 0.5]
    """
    p = _scores(p_values)
    order = np.argsort(p, kind="stable")
    adjusted = np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)).clip(max=1)
    return adjusted


def friedman(scores: ArrayLike) -> tuple[Floats, float]:
    """Friedman's test of whether algorithms differ over problems.

    p is exact, with ties too, for 3 algorithms on up to 15 problems, 4 on 10, 5 on 7, 6 on 4,
    7 on 3 and 8 on 2. Beyond that it is scipy's ``friedmanchisquare``.

    Parameters
    ----------
    scores : array_like of shape (problems, algorithms)

    Returns
    -------
    mean_ranks : ndarray of shape (algorithms,)
        1 is best.
    p : float
        NaN for fewer than three algorithms.

    Examples
    --------
    >>> from nsls.metrics.statistics import friedman
    >>> mean_ranks, p = friedman([[1, 2, 3], [10, 20, 30]])
    >>> mean_ranks.tolist(), round(p, 3)
    ([1.0, 2.0, 3.0], 0.167)
    """
    from scipy import stats

    ranks = np.array([_doubled_ranks(row) for row in _scores(scores)]) / 2
    if ranks.shape[1] < 3:
        return ranks.mean(axis=0), np.nan
    doubled = (2 * ranks).astype(np.int64)
    untied = doubled[np.ptp(ranks, axis=1) > 0]  # A problem on which all tie changes no p.
    if len(untied) < 2:
        p = 1.0
    elif len(untied) <= _FEW_PROBLEMS.get(ranks.shape[1], 0):
        sums, chances = _column_sums(untied)
        observed = (untied.sum(axis=0) ** 2).sum()  # Friedman's statistic grows with it.
        p = chances[(sums**2).sum(axis=1) >= observed].sum()
    else:
        p = stats.friedmanchisquare(*ranks.T).pvalue
    return ranks.mean(axis=0), min(1.0, float(p))


def critical_difference(algorithms: int, problems: int) -> float:
    """The least gap in mean rank that Nemenyi's test calls significant at 0.05.

    It is ``q sqrt(k (k + 1) / (6 N))`` for k algorithms and N problems (Demšar 2006), where q is
    the studentised range's quantile over sqrt(2). On the few problems that `friedman` counts
    exactly (10 for two algorithms), chance alone may give that gap more often than 0.05. It is
    then raised to the least gap for which that is not so.

    Parameters
    ----------
    algorithms, problems : int

    Returns
    -------
    float

    Examples
    --------
    >>> from nsls.metrics.statistics import critical_difference
    >>> round(critical_difference(4, 14), 2)
    1.25
    """
    from scipy import stats

    q = stats.studentized_range.ppf(1 - ALPHA, algorithms, np.inf) / np.sqrt(2)
    difference = float(q * np.sqrt(algorithms * (algorithms + 1) / (6 * problems)))
    if problems > _FEW_PROBLEMS.get(algorithms, 0):
        return difference
    sums, chances = _column_sums(np.tile(np.arange(algorithms), (problems, 1)))
    # For each gap in rank sums, the chance that the best and the worst are at least so far apart.
    at_least = np.bincount(np.ptp(sums, axis=1), chances)[::-1].cumsum()[::-1]
    by_chance = int(np.flatnonzero(at_least > ALPHA)[-1])  # The widest that is not significant.
    return difference if difference * problems > by_chance else (by_chance + 1) / problems


def tied_groups(mean_ranks: ArrayLike, difference: float) -> list[list[int]]:
    """The largest sets of two or more algorithms whose mean ranks differ by under `difference`.

    Parameters
    ----------
    mean_ranks : array_like of shape (algorithms,)
    difference : float
        From `critical_difference`.

    Returns
    -------
    list of list of int
        Positions in `mean_ranks`, best first.

    Examples
    --------
    >>> from nsls.metrics.statistics import tied_groups
    >>> tied_groups([1.2, 2.9, 1.9], 1.1)
    [[0, 2], [2, 1]]
    """
    ranks = _scores(mean_ranks)
    order = np.argsort(ranks, kind="stable")
    ends = np.searchsorted(ranks[order], ranks[order] + difference - 1e-9)  # Rounding aside.
    return [
        order[start:end].tolist()
        for start, end in enumerate(ends)
        if end - start > 1 and (start == 0 or end > ends[start - 1])
    ]


def quartiles(values: ArrayLike) -> Floats:
    """The quartiles as NumPy interpolates them, but infinite where it would give NaN for that.

    Parameters
    ----------
    values : array_like

    Returns
    -------
    ndarray of shape (3,)
        The lower quartile, the median and the upper quartile.

    Examples
    --------
    >>> from nsls.metrics.statistics import quartiles
    >>> quartiles([1, 2, 3, float("inf"), float("inf")]).tolist()
    [2.0, 3.0, inf]
    """
    scores = np.asarray(values, dtype=np.float64)
    shares = [0.25, 0.5, 0.75]
    with np.errstate(invalid="ignore"):
        below, above = (np.quantile(scores, shares, method=m) for m in ("lower", "higher"))
        between = np.quantile(scores, shares)
        infinite = np.where(below == above, below, below + above)  # The sum is the infinite one.
        return np.where(np.isnan(between), infinite, between)


def without_rounding(values: Floats) -> Floats:
    """The values, with those that differ only by rounding set to the least of them."""
    order = np.argsort(values)
    ordered = values[order]
    is_new = np.append(True, ~np.isclose(ordered[1:], ordered[:-1], rtol=ROUNDING, atol=0))
    equal = np.empty_like(values)
    equal[order] = ordered[is_new][is_new.cumsum() - 1]
    return equal


def _scores(values: ArrayLike) -> Floats:
    scores = np.asarray(values, dtype=np.float64)
    if np.isnan(scores).any():
        raise ValueError("A score is NaN, so it cannot be ranked.")
    return scores


def _doubled_ranks(values: Floats) -> Indices:
    """Twice the ranks from 1, with ties averaged. A tied rank may end in a half, so this is whole.

    scipy.stats takes a second to import, and is slow on so few.
    """
    values = without_rounding(values)
    ordered = np.sort(values)
    return ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right") + 1


def _tie_term(ranks: Indices) -> float:
    """The sum of t^3 - t over groups of t tied ranks, by which ties lower a variance."""
    sizes = np.unique(ranks, return_counts=True)[1].astype(float)
    return float((sizes**3 - sizes).sum())


# Exact null distributions, given the doubled ranks, so that they hold with ties.


def _signed_rank_tail(total: int, ranks: Indices) -> float:
    """The chance that the ranks, each taken on the toss of a coin, sum to no more than `total`."""
    chances = np.zeros(total + 1)
    chances[0] = 1
    for rank in ranks:
        chances[rank:] += chances[:-rank].copy()
        chances /= 2
    return float(chances.sum())


def _rank_sum_counts(ranks: Indices, size: int) -> Floats:
    """For each sum, the number of ways to draw `size` of the sorted ranks that give it."""
    counts = np.zeros((size + 1, ranks[-size:].sum() + 1))
    counts[0, 0] = 1
    for rank in ranks:
        counts[1:, rank:] += counts[:-1, :-rank].copy()
    return counts[size]


def _column_sums(ranks: Indices) -> tuple[Indices, Floats]:
    """The columns' sums, sorted, that shuffling each row can give, and the chance of each."""
    columns = ranks.shape[1]
    orders = np.array(list(permutations(range(columns))))
    # Read as the digits of one number, equal rows of sums are quick to find.
    digits = (int(ranks.max()) * len(ranks) + 1) ** np.arange(columns)
    sums = np.sort(ranks[:1])
    chances: Floats = np.ones(1)
    for row in ranks[1:]:
        shuffles = np.unique(row[orders], axis=0)
        sums = np.sort((sums[:, None] + shuffles).reshape(-1, columns))
        _, first, alike = np.unique(sums @ digits, return_index=True, return_inverse=True)
        sums = sums[first]
        shares = np.repeat(chances / len(shuffles), len(shuffles))
        chances = np.bincount(alike, shares).astype(float)
    return sums, chances
