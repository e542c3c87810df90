"""The tests by which the paper's claims are judged, from the files of a results folder.

Each takes the reading last, and lower is better.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from nsls.base.arrays import Floats
from nsls.experiments.pages.written import Results
from nsls.experiments.paper.readings import AS_DESCRIBED, AS_RUN
from nsls.experiments.tables.table import shown_p
from nsls.metrics.statistics import ALPHA, holm, rank_sum, signed_ranks

HOLDS, PARTLY, NOT_SHOWN, FAILS, NOT_RUN = "holds", "partly", "not shown", "fails", "not run"
_LITTLE = 0.25  # Two means are level if their ratio is within this of 1.
_SLACK = 0.05  # In a fitted exponent.
THREE_OBJECTIVES = ["LZ07_F6", "UF9", "UF10"]
_NEAR = 2  # A run has converged within this factor of where the worse of the two ends.
_MOST_NAMED = 5  # With more exceptions than this, the evidence names none.
CONCLUSION_NOTES = (
    "Small is N = 100, T = 250. Large is N = 300 or 595, T = 500. The evidence as run is given "
    "only where it differs. As run is an inference for NSGA-II, NSLS-C and MODEA.",
    "At equal evaluations every algorithm is as described. IGD at a budget is over the 20 "
    "problems with N = 100: the small setting gives a baseline about 25,000 evaluations, and "
    "NSLS 1,500,000 on 30 variables.",
    "“Beats” holds if the exact Wilcoxon test over the problems' means favours NSLS at 0.05 in "
    "every setting listed, and partly if it does in some.",
    "A claim about every problem is tested on each over its 20 seeds (rank-sum test at 0.05, "
    "Holm-corrected). It holds partly if some problems bear it out and others do not.",
    "“Level” and “matters little” need the 95% interval of the ratio of the means to lie within "
    "25% of 1. Finding no difference is only “not shown”.",
    "The lead of the farthest-candidate method is NSLS-C's mean IGD over NSLS's.",
    "Of two algorithms, the faster is the one whose median run first comes within a factor of 2 "
    "of where the worse one ends.",
)
FIGURE_NOTES = (
    "These verdicts describe what is drawn, and are no tests. A front is the best of 20 runs. Its "
    "quality is its IGD, and its evenness is the paper's spread (equation 12).",
    "At equal evaluations, NSLS and NSLS-C stop at the N (T + 1) evaluations of the baselines, "
    "which is 4 to 13 of their generations in the small setting and 8 to 25 in the large one.",
)

Ordering = tuple[Sequence[str], Sequence[str], Sequence[str]]  # Better, worse and the problems.


class NotRun(Exception):
    """A study that a claim needs, by name."""


@dataclass(frozen=True)
class Verdict:
    """One of the five words above, and the counts or tests behind it."""

    word: str
    evidence: str


@dataclass(frozen=True)
class Reading:
    """As described, as run, or at equal evaluations, which has the programs as described."""

    results: Results
    name: str

    def file(self, study: str, stem: str) -> pd.DataFrame:
        """A CSV file of a bundled study at its own size. Raises NotRun without one."""
        found = self.results.full(study)
        if not found or f"{stem}.csv" not in found.files:
            raise NotRun(study)
        return found.frame(stem)

    def frame(self, study: str, stem: str) -> pd.DataFrame:
        """runs.csv or summary.csv, or its twin as run."""
        return self.file(study, f"{stem}.as-run" if self.name == AS_RUN else stem)

    def means(self, study: str, metric: str = "IGD", evaluations: int = 0) -> pd.DataFrame:
        """A row for each problem and a column for each algorithm."""
        summary = self.frame(study, "summary")
        rows = summary[summary["metric"] == metric]
        if evaluations:
            rows = rows[rows["evaluations"] == evaluations]
        return rows.pivot(index="problem", columns="algorithm", values="mean")

    def runs(self, study: str, metric: str = "IGD") -> dict[tuple[str, str], Floats]:
        """The value of each seed, by algorithm and problem."""
        groups = self.frame(study, "runs").groupby(["algorithm", "problem"], sort=False)[metric]
        return {key: values.to_numpy() for key, values in groups}

    def curves(self, study: str) -> dict[tuple[str, str], pd.DataFrame]:
        """The median run, by algorithm and problem."""
        progress = self.file(study, "progress")
        reading = AS_RUN if self.name == AS_RUN else AS_DESCRIBED
        rows = progress[progress["reading"] == reading]
        return dict(iter(rows.groupby(["algorithm", "problem"], sort=False)))


Judge = Callable[[Reading], Verdict]


def judged(judge: Judge, reading: Reading) -> Verdict:
    """The judge's verdict, or "not run" with the study that it lacks."""
    try:
        return judge(reading)
    except NotRun as missing:
        return Verdict(NOT_RUN, f"needs {missing}")


def every(parts: dict[str, Judge]) -> Judge:
    """A claim that must hold in each of several named settings."""

    def judge(reading: Reading) -> Verdict:
        verdicts = {name: part(reading) for name, part in parts.items()}
        evidence = "; ".join(f"{name}: {verdict.evidence}" for name, verdict in verdicts.items())
        return Verdict(_combined(verdict.word for verdict in verdicts.values()), evidence)

    return judge


def _combined(words: Iterable[str]) -> str:
    """The verdict on a claim that must hold in each of several cases."""
    found = set(words)
    if len(found) == 1:
        return found.pop()
    return PARTLY if found & {HOLDS, PARTLY} else FAILS


def _of_cases(cases: Iterable[bool]) -> str:
    """The same, where each case is plainly true or false."""
    return _combined(HOLDS if true else FAILS for true in cases)


def _p_text(p: float) -> str:
    text = shown_p(p)
    return f"p{text}" if text.startswith("<") else f"p={text}"


def _tested(p: float, in_favour: bool) -> str:
    if p >= ALPHA:
        return NOT_SHOWN
    return HOLDS if in_favour else FAILS


# The paper's conclusions.


def beats(rival: str, study: str, metric: str, reading: Reading, evaluations: int = 0) -> Verdict:
    """By the exact signed-rank test over the problems' means."""
    means = reading.means(study, metric, evaluations)[["NSLS", rival]].dropna()
    test = signed_ranks(means["NSLS"], means[rival])
    evidence = f"better on {(means['NSLS'] < means[rival]).sum()}/{len(means)}, {_p_text(test.p)}"
    return Verdict(_tested(test.p, test.r_plus > test.r_minus), evidence)


def _pairs(
    rival: str, study: str, metric: str, reading: Reading
) -> dict[str, tuple[Floats, Floats]]:
    """NSLS's runs and the rival's, by problem."""
    runs = reading.runs(study, metric)
    return {p: (runs["NSLS", p], theirs) for (name, p), theirs in runs.items() if name == rival}


def _over_seeds(pairs: Sequence[tuple[Floats, Floats]]) -> list[str]:
    """Whether the first of each pair is lower, by Holm-corrected rank-sum tests."""
    tests = [rank_sum(*pair) for pair in pairs]
    corrected = holm([p for p, _ in tests])
    return [_tested(p, lower) for p, (_, lower) in zip(corrected, tests, strict=True)]


def beats_everywhere(rival: str, study: str, reading: Reading) -> Verdict:
    """By IGD on each problem, tested over its seeds."""
    by_problem = _pairs(rival, study, "IGD", reading)
    pairs = list(by_problem.values())
    words = _over_seeds(pairs)
    won = [problem for problem, word in zip(by_problem, words, strict=True) if word == HOLDS]
    which = f" ({', '.join(won)})" if 0 < len(won) <= 3 else ""
    ours, theirs = np.mean(pairs, axis=2).T
    evidence = (
        f"over the seeds it wins on {len(won)}/{len(words)} problems{which} and loses on "
        f"{words.count(FAILS)}, and its mean is worse on {(ours > theirs).sum()} (over the means, "
        f"{_p_text(signed_ranks(ours, theirs).p)})"
    )
    return Verdict(_combined(words), evidence)


def ratio_interval(ours: Floats, theirs: Floats) -> tuple[float, float]:
    """The 95% interval of the ratio of two means, by Welch's t on its logarithm."""
    errors = np.array([x.var(ddof=1) / len(x) / x.mean() ** 2 for x in (ours, theirs)])
    ratio, half = ours.mean() / theirs.mean(), 0.0
    if errors.any():
        freedom = errors.sum() ** 2 / (errors**2 / [len(ours) - 1, len(theirs) - 1]).sum()
        half = stdtrit(freedom, 1 - ALPHA / 2) * np.sqrt(errors.sum())
    return ratio * np.exp(-half), ratio * np.exp(half)


def _level(pairs: Mapping[str, tuple[Floats, Floats]], things: str) -> Verdict:
    words, others = [], []
    for name, pair in pairs.items():
        low, high = ratio_interval(*pair)
        if low >= 1 - _LITTLE and high <= 1 + _LITTLE:
            words.append(HOLDS)
        else:
            words.append(FAILS if low > 1 + _LITTLE or high < 1 - _LITTLE else NOT_SHOWN)
            others.append(f"{name} ({low:.2f} to {high:.2f})")
    evidence = f"within 25% for {words.count(HOLDS)}/{len(words)} {things}"
    if others:
        evidence += f", but not {', '.join(others)}"
    return Verdict(_combined(words), evidence)


def nsls_v_is_level(metric: str, reading: Reading) -> Verdict:
    """By the interval of its mean over NSLS's, on each problem of Table XIII."""
    pairs = _pairs("NSLS-V", "table-xiii", metric, reading)
    return _level({p: (theirs, ours) for p, (ours, theirs) in pairs.items()}, "problems")


def _sweep(study: str, reading: Reading) -> dict[str, Floats]:
    """By the setting and its value, from labels such as `NSLS mu=0`."""
    runs = reading.runs(study).items()
    return {label.partition(" ")[2].replace("=", " = "): values for (label, _), values in runs}


def matters_little(study: str, reading: Reading) -> Verdict:
    """By the interval of each value's mean over that of the best value."""
    runs = _sweep(study, reading)
    best = runs.pop(min(runs, key=lambda name: runs[name].mean()))
    found = _level({name: (values, best) for name, values in runs.items()}, "other values")
    return Verdict(found.word, f"against the best mean on ZDT1, {found.evidence}")


def is_best(value: str, study: str, reading: Reading) -> Verdict:
    """By rank-sum tests over the seeds against each other value, Holm-corrected."""
    runs = _sweep(study, reading)
    ours = runs.pop(value)
    place = 1 + sum(values.mean() < ours.mean() for values in runs.values())
    words = _over_seeds([(ours, values) for values in runs.values()])
    evidence = (
        f"its mean is number {place} of {len(runs) + 1}, and it can be told from "
        f"{len(words) - words.count(NOT_SHOWN)} of the other {len(words)}"
    )
    if FAILS in words:
        return Verdict(FAILS, evidence)
    return Verdict(NOT_SHOWN if NOT_SHOWN in words else HOLDS, evidence)


def ends_on_pareto_set(problem: str, reading: Reading) -> Verdict:
    """Table II prints 0 as the worst GDPS of NSLS and of NSLS-C."""
    runs = reading.runs("table-ii", "GDPS")
    zeros = {name: runs[name, problem] == 0 for name in ("NSLS", "NSLS-C")}
    counts = [f"{found.sum()}/{len(found)} runs of {name}" for name, found in zeros.items()]
    evidence = f"GDPS is 0 in {' and '.join(counts)}"
    return Verdict(_of_cases(np.concatenate([*zeros.values()])), evidence)


def _leads(study: str, reading: Reading) -> pd.Series:
    means = reading.means(study)
    return means["NSLS-C"] / means["NSLS"]


def lead_grows_with_size(reading: Reading) -> Verdict:
    """By the exact signed-rank test over the problems that both settings have."""
    large = _leads("table-xv", reading)
    small = _leads("table-xiv", reading)[large.index]
    test = signed_ranks(np.log(small), np.log(large))
    grows = (large > small).sum()
    evidence = (
        f"median lead {small.median():.2f} small and {large.median():.2f} large, which also has "
        f"twice the generations, and it grows on {grows}/{len(large)}, {_p_text(test.p)}"
    )
    return Verdict(_tested(test.p, test.r_plus > test.r_minus), evidence)


def lead_grows_with_objectives(study: str, reading: Reading) -> Verdict:
    """By a rank-sum test of the problems with two objectives against those with three."""
    leads = _leads(study, reading)
    two, three = leads.drop(THREE_OBJECTIVES), leads[THREE_OBJECTIVES]
    p, grows = rank_sum(two, three)
    evidence = (
        f"median lead {two.median():.2f} with two and {three.median():.2f} on the {len(three)} "
        f"problems with three, {_p_text(p)}"
    )
    return Verdict(_tested(p, grows), evidence)


def within_bound(reading: Reading) -> Verdict:
    """A least-squares fit of the logarithm of the work to those of m and N."""
    work = np.log(reading.file("complexity", "table")[["m", "N", "total"]].to_numpy(float))
    sizes = np.column_stack([work[:, :2], np.ones(len(work))])
    in_m, in_n, _ = np.linalg.lstsq(sizes, work[:, 2], rcond=None)[0]
    evidence = f"the counted work grows as m^{in_m:.2f} N^{in_n:.2f}"
    return Verdict(HOLDS if in_m <= 1 + _SLACK and in_n <= 2 + _SLACK else FAILS, evidence)


# Whether a figure shows what the paper says of it. These describe the runs that are drawn.


def races(
    quick: Sequence[str], rivals: Sequence[str], unit: str, figure: int, reading: Reading
) -> list[bool]:
    """For each pair of algorithms on each problem, whether the one of `quick` is the faster."""
    curves = reading.curves(f"figure-{figure}")
    problems = dict.fromkeys(problem for _, problem in curves)
    won = []
    for name, rival, problem in product(quick, rivals, problems):
        pair = curves[name, problem], curves[rival, problem]
        goal = _NEAR * max(curve["median"].iloc[-1] for curve in pair)
        we_need, they_need = (c[unit].to_numpy()[c["median"] <= goal].min() for c in pair)
        won.append(bool(we_need < they_need))
    return won


def faster(
    quick: Sequence[str], rivals: Sequence[str], unit: str, figure: int, reading: Reading
) -> Verdict:
    """`unit` is "generations", as the paper has it, or "evaluations"."""
    won = races(quick, rivals, unit, figure, reading)
    return Verdict(_of_cases(won), f"faster in {sum(won)}/{len(won)} pairs by {unit}")


def always_lower(rival: str, unit: str, study: str, reading: Reading) -> Verdict:
    """At each recorded point that both reach, but the start, where they have one population."""
    curves = {algorithm: curve for (algorithm, _), curve in reading.curves(study).items()}
    ours, theirs = curves["NSLS"].iloc[1:], curves[rival]
    ours = ours[ours[unit] <= theirs[unit].max()]
    lower = ours["median"] < np.interp(ours[unit], theirs[unit], theirs["median"])
    return Verdict(_of_cases(lower), f"its median is lower at {lower.sum()}/{len(lower)} points")


def in_order(metric: str, figures: Mapping[int, Sequence[Ordering]], reading: Reading) -> Verdict:
    """Whether the fronts that some figures show are in the stated order by a metric."""
    cases = {}
    for number, orderings in figures.items():
        fronts = reading.file(f"figure-{number}", "best-fronts")
        drawn = fronts[fronts["reading"] == reading.name]
        values = drawn.set_index(["algorithm", "problem"])[metric].to_dict()
        where = f" in Figure {number}" if len(figures) > 1 else ""
        for ordering in orderings:
            for a, b, problem in product(*ordering):
                cases[f"{a} over {b} on {problem}{where}"] = values[a, problem] < values[b, problem]
    wrong = [case for case, true in cases.items() if not true]
    evidence = f"true of {sum(cases.values())}/{len(cases)} pairs by {metric}"
    if 0 < len(wrong) <= _MOST_NAMED and any(cases.values()):
        evidence += f", but not of {', '.join(wrong)}"
    return Verdict(_of_cases(cases.values()), evidence)


def spreads_better(reading: Reading) -> Verdict:
    """By the widest gap between the points that each method picks."""
    points = reading.file("figure-1", "figure")
    farthest, crowding = (
        points.loc[points["method"] == method, "f1"].sort_values().diff().max()
        for method in ("farthest", "crowding")
    )
    evidence = (
        f"its widest gap is {farthest:.2f} and crowding's {crowding:.2f}, on points that we chose "
        "to be hard for crowding"
    )
    return Verdict(HOLDS if farthest < crowding else FAILS, evidence)
