"""The tests by which claims are judged. Each takes the reading last, and lower is better."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from nsls.experiments.formats.table import shown_p
from nsls.experiments.paper.claims.reading import (
    FAILS,
    HOLDS,
    NOT_SHOWN,
    PARTLY,
    Reading,
    Verdict,
    by_count,
)
from nsls.metrics.statistics import ALPHA, holm, rank_sum, signed_ranks

LITTLE = 0.25
NEAR = 2  # A run has converged within this factor of where the worse of the two ends.
SLACK = 0.05  # In a fitted exponent.
THREE_OBJECTIVES = ["LZ07_F6", "UF9", "UF10"]
RULE = (
    "“Beats” holds if the paper's Wilcoxon test over the problems' means favours NSLS at 0.05 in "
    "every setting listed, and “about level” if that test finds no difference. The lead of the "
    "farthest-candidate method is NSLS-C's mean IGD over NSLS's. “Matters little” holds if the "
    "worst mean is within 25% of the best (partly, if all others are). Of two algorithms, the "
    "faster is the one whose median first comes within a factor of 2 of where the worse one ends."
)


def _p(p: float) -> str:
    text = shown_p(p)
    return f"p{text}" if text[0] == "<" else f"p={text}"


def _tested(p: float, in_favour: bool) -> str:
    return NOT_SHOWN if p >= ALPHA else HOLDS if in_favour else FAILS


def beats(rival: str, study: str, metric: str, reading: Reading) -> Verdict:
    means = reading.statistic(study, metric)[["NSLS", rival]].dropna()
    test = signed_ranks(means["NSLS"], means[rival], exact=False)
    evidence = f"better on {(means['NSLS'] < means[rival]).sum()}/{len(means)}, {_p(test.p)}"
    return Verdict(_tested(test.p, test.r_plus > test.r_minus), evidence)


def level(rival: str, study: str, metric: str, reading: Reading) -> Verdict:
    found = beats(rival, study, metric, reading)
    return Verdict(HOLDS if found.word == NOT_SHOWN else FAILS, found.evidence)


def _leads(study: str, reading: Reading) -> pd.Series:
    means = reading.statistic(study)
    return means["NSLS-C"] / means["NSLS"]


def lead_grows_with_size(reading: Reading) -> Verdict:
    large = _leads("table-xv", reading)
    small = _leads("table-xiv", reading)[large.index]
    test = signed_ranks(np.log(small), np.log(large), exact=False)
    evidence = (
        f"median lead {small.median():.2f} small and {large.median():.2f} large, "
        f"grows on {(large > small).sum()}/{len(large)}, {_p(test.p)}"
    )
    return Verdict(_tested(test.p, test.r_plus > test.r_minus), evidence)


def lead_grows_with_objectives(study: str, reading: Reading) -> Verdict:
    leads = _leads(study, reading)
    two, three = leads.drop(THREE_OBJECTIVES), leads[THREE_OBJECTIVES]
    p, grows = rank_sum(two, three)
    evidence = f"median lead {two.median():.2f} with two, {three.median():.2f} with three, {_p(p)}"
    return Verdict(_tested(p, grows), evidence)


def _swept(label: str) -> str:
    """The setting and its value, from a label such as `NSLS mu=0`."""
    return label.partition(" ")[2].replace("=", " = ")


def matters_little(study: str, reading: Reading) -> Verdict:
    means = reading.statistic(study).iloc[0].sort_values()
    *_, second, worst = (means / means.min() - 1).tolist()
    if worst <= LITTLE:
        return Verdict(HOLDS, f"the worst mean is {worst:.0%} above the best")
    evidence = f"{_swept(means.index[-1])} is {worst:.0%} above the best, the next {second:.0%}"
    return Verdict(PARTLY if second <= LITTLE else FAILS, evidence)


def is_best(label: str, study: str, reading: Reading) -> Verdict:
    """By rank-sum tests over the seeds against each other value, Holm-corrected."""
    runs = {name: rows["IGD"] for name, rows in reading.frame(study, "runs").groupby("algorithm")}
    place = 1 + sum(values.mean() < runs[label].mean() for values in runs.values())
    tests = [rank_sum(runs[label], values) for name, values in runs.items() if name != label]
    clear = holm([p for p, _ in tests]) < ALPHA
    wins = [won for (_, won), is_clear in zip(tests, clear, strict=True) if is_clear]
    word = FAILS if not all(wins) else HOLDS if len(wins) == len(tests) else NOT_SHOWN
    evidence = (
        f"its mean is number {place} of {len(runs)}, and it can be told from {len(wins)} of the "
        f"other {len(tests)}"
    )
    return Verdict(word, evidence)


def _is_faster(ours: pd.DataFrame, theirs: pd.DataFrame, unit: str) -> bool:
    goal = NEAR * max(ours["median"].iloc[-1], theirs["median"].iloc[-1])
    first, second = (curve.loc[curve["median"] <= goal, unit].min() for curve in (ours, theirs))
    return bool(first < second)


def faster(quick: Sequence[str], rivals: Sequence[str], study: str, reading: Reading) -> Verdict:
    """By generations, as the paper has it. The evidence also counts by evaluations."""
    curves = reading.curves(study)
    problems = dict.fromkeys(problem for _, problem in curves)
    pairs = [(curves[a, p], curves[b, p]) for a, b, p in product(quick, rivals, problems)]
    by_generations, by_evaluations = (
        [_is_faster(*pair, unit) for pair in pairs] for unit in ("generations", "evaluations")
    )
    evidence = (
        f"faster in {sum(by_generations)}/{len(pairs)} pairs by generations, and in "
        f"{sum(by_evaluations)} by evaluations"
    )
    return Verdict(by_count(by_generations), evidence)


def always_ahead(rival: str, unit: str, study: str, reading: Reading) -> Verdict:
    """At each recorded point after the start, where both have the same first population."""
    curves = {algorithm: curve for (algorithm, _), curve in reading.curves(study).items()}
    ours, theirs = curves["NSLS"].iloc[1:], curves[rival]
    ahead = ours["median"] < np.interp(ours[unit], theirs[unit], theirs["median"])
    return Verdict(by_count(ahead), f"its median is lower at {ahead.sum()}/{len(ahead)} points")


Ordering = tuple[Sequence[str], Sequence[str], Sequence[str]]  # Better, worse and the problems.


def best_runs(orderings: Sequence[Ordering], study: str, reading: Reading) -> Verdict:
    """Whether the fronts that a figure shows are in the stated order by IGD."""
    best = reading.statistic(study, name="best")
    true = {
        (a, b, problem): bool(best.loc[problem, a] < best.loc[problem, b])
        for ordering in orderings
        for a, b, problem in product(*ordering)
    }
    wrong = [f"{a} over {b} on {problem}" for (a, b, problem), so in true.items() if not so]
    evidence = f"true of {sum(true.values())}/{len(true)} pairs"
    if wrong:
        evidence += f", but not of {', '.join(wrong)}"
    return Verdict(by_count(true.values()), evidence)


def spreads_better(study: str, reading: Reading) -> Verdict:
    points = reading.file(study, "figure")
    farthest, crowding = (
        points.loc[points["method"] == method, "f1"].sort_values().diff().max()
        for method in ("farthest", "crowding")
    )
    evidence = f"its widest gap is {farthest:.2f}, and crowding's {crowding:.2f}"
    return Verdict(by_count([farthest < crowding]), evidence)


def within_bound(study: str, reading: Reading) -> Verdict:
    """A least-squares fit of the logarithm of the work to those of m and N."""
    work = np.log(reading.file(study, "table")[["m", "N", "total"]].to_numpy(float))
    sizes = np.column_stack([work[:, :2], np.ones(len(work))])
    in_m, in_n, _ = np.linalg.lstsq(sizes, work[:, 2], rcond=None)[0]
    evidence = f"the counted work grows as m^{in_m:.2f} N^{in_n:.2f}"
    return Verdict(by_count([in_m <= 1 + SLACK and in_n <= 2 + SLACK]), evidence)
