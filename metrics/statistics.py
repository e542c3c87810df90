"""Statistical tests on scores where lower is better."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

ALPHA = 0.05


@dataclass(frozen=True)
class SignedRanks:
    r_plus: float  # The ranks of the problems where ours is better.
    r_minus: float
    p: float


def _scores(values: ArrayLike) -> NDArray[np.float64]:
    scores = np.asarray(values, dtype=np.float64)
    if np.isnan(scores).any():
        raise ValueError("A score is NaN, so it cannot be ranked.")
    return scores


def signed_ranks(ours: ArrayLike, theirs: ArrayLike, exact: bool = True) -> SignedRanks:
    """Wilcoxon's test over problems: two-sided, with zero differences dropped.

    The exact p counts every assignment of signs, so it holds with ties too. The other is the
    paper's: the normal approximation without continuity correction.
    """
    a, b = _scores(ours), _scores(theirs)
    if a.shape != b.shape:
        raise ValueError(
            f"The scores must be paired, but their shapes are {a.shape} and {b.shape}."
        )
    gains = b[a != b] - a[a != b]
    if not len(gains):
        return SignedRanks(0.0, 0.0, 1.0)
    ranks = stats.rankdata(np.abs(gains))
    r_plus, r_minus = float(ranks[gains > 0].sum()), float(ranks[gains < 0].sum())
    if exact:
        return SignedRanks(r_plus, r_minus, min(1.0, 2 * _at_most(min(r_plus, r_minus), ranks)))
    p = stats.wilcoxon(np.sign(gains) * ranks, correction=False, method="asymptotic").pvalue
    return SignedRanks(r_plus, r_minus, float(p))


def _at_most(total: float, ranks: NDArray[np.float64]) -> float:
    """The chance that the ranks, each taken on the toss of a coin, sum to no more than `total`."""
    chances = np.zeros(round(2 * total) + 1)  # By twice the sum, since tied ranks end in a half.
    chances[0] = 1
    for step in np.rint(2 * ranks).astype(int):
        chances[step:] += chances[:-step].copy()
        chances /= 2
    return float(chances.sum())


def rank_sum(ours: ArrayLike, theirs: ArrayLike) -> tuple[float, bool]:
    """The two-sided p of the Mann-Whitney test over seeds, and whether ours ranks lower."""
    a, b = _scores(ours), _scores(theirs)
    if not len(a) or not len(b):
        raise ValueError("A sample is empty.")
    ranks = stats.rankdata(np.concatenate([a, b]))
    if np.ptp(ranks) == 0:
        return 1.0, False
    test = stats.mannwhitneyu(ranks[: len(a)], ranks[len(a) :])
    return float(test.pvalue), bool(test.statistic < len(a) * len(b) / 2)


def holm(p_values: ArrayLike) -> NDArray[np.float64]:
    """Holm's step-down adjustment for testing several hypotheses at once."""
    p = _scores(p_values)
    order = np.argsort(p, kind="stable")
    adjusted = np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)).clip(max=1)
    return adjusted


def friedman(scores: ArrayLike) -> tuple[NDArray[np.float64], float]:
    """Each column's mean rank over the rows, and Friedman's p (NaN for under three columns)."""
    ranks = stats.rankdata(_scores(scores), axis=1)
    if ranks.shape[1] < 3:
        return ranks.mean(axis=0), np.nan
    p = 1.0 if np.ptp(ranks) == 0 else stats.friedmanchisquare(*ranks.T).pvalue
    return ranks.mean(axis=0), float(p)


def critical_difference(algorithms: int, problems: int) -> float:
    """The least gap in mean rank that Nemenyi's test calls significant (Demšar 2006)."""
    q = stats.studentized_range.ppf(1 - ALPHA, algorithms, np.inf) / np.sqrt(2)
    return float(q * np.sqrt(algorithms * (algorithms + 1) / (6 * problems)))


def tied_groups(mean_ranks: ArrayLike, difference: float) -> list[list[int]]:
    """The largest sets of two or more whose mean ranks lie within `difference`, best first."""
    ranks = _scores(mean_ranks)
    order = np.argsort(ranks, kind="stable")
    ends = np.searchsorted(ranks[order], ranks[order] + difference)
    return [
        order[start:end].tolist()
        for start, end in enumerate(ends)
        if end - start > 1 and (start == 0 or end > ends[start - 1])
    ]


def quartiles(values: ArrayLike) -> NDArray[np.float64]:
    """As numpy interpolates them, but an infinite score gives infinity where numpy gives NaN."""
    scores, shares = np.asarray(values, dtype=np.float64), [0.25, 0.5, 0.75]
    with np.errstate(invalid="ignore"):
        below, above = (np.quantile(scores, shares, method=m) for m in ("lower", "higher"))
        between = np.quantile(scores, shares)
        return np.where(np.isnan(between), np.where(below == above, below, below + above), between)
