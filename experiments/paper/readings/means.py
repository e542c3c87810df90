"""Each published mean beside ours in both readings, with the cause of any difference."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from nsls.experiments.execution.scores import Sample
from nsls.experiments.formats.table import counted, shown
from nsls.experiments.paper.published import (
    AGREES,
    OFF,
    PAPER_RUNS,
    Judged,
    Published,
    judge,
    published_for,
    published_means,
)
from nsls.experiments.paper.readings.parts import AS_RUN, FAILED_RUNS, UNKNOWN, Part
from nsls.experiments.paper.readings.steps import Readings, is_the_papers
from nsls.metrics.statistics import ALPHA, rank_sum

EVIDENCE = SHOWN, SUSPECTED, NOT_KNOWN = "shown", "suspected", "unknown"
RULE = (
    "A cause is shown if a source has that part, the mean agrees as run, and switching that part "
    "alone moves our runs towards the paper's (rank-sum test at 0.05). Of several such parts, the "
    "one that moves them furthest is named. It is suspected if the part merely fits, or if the "
    "runs vary too much to show it."
)


@dataclass(frozen=True)
class Trial:
    """What switching one part does to one mean."""

    part: Part
    published: float
    before: Judged
    after: Judged
    moved: bool  # The runs before and after can be told apart.
    note: str = ""

    @property
    def gain(self) -> float:
        return abs(self.before.mean - self.published) - abs(self.after.mean - self.published)


@dataclass(frozen=True)
class Mean:
    paper: Published
    algorithm: str  # The study's labels.
    problem: str
    described: Judged
    as_run: Judged
    trials: tuple[Trial, ...] = ()
    cause: Trial | None = None  # One of the trials. None if neither reading is off.
    evidence: str = ""

    @property
    def has_second_reading(self) -> bool:
        return any(trial.part in AS_RUN for trial in self.trials)


@dataclass(frozen=True)
class Comparison:
    """A row of comparison.csv."""

    table: str
    metric: str
    algorithm: str
    problem: str
    published: float
    measured: float
    ratio: float
    z: float
    verdict: str
    note: str
    as_run: float
    as_run_z: float
    as_run_verdict: str
    cause: str
    evidence: str


@dataclass(frozen=True)
class Outcome:
    """A row of comparison.trials.csv."""

    table: str
    metric: str
    algorithm: str
    problem: str
    part: str
    published: float
    before: float
    before_verdict: str
    after: float
    after_verdict: str
    evidence: str  # Empty unless the part is this mean's cause.
    note: str


def means_of(readings: Readings) -> list[Mean]:
    study = readings.described.study
    return [
        _mean(paper, sample, readings.steps(sample, metric))
        for metric in study.metrics
        for sample in readings.described.samples.values()
        if (paper := published_for(study, sample.cell, metric))
    ]


def _mean(paper: Published, described: Sample, steps: list[tuple[Part, Sample]]) -> Mean:
    samples = [described, *(sample for _, sample in steps)]
    trials = [
        Trial(part, paper.mean, paper.judge(a), paper.judge(b), _moved(a, b, paper.metric))
        for (part, _), (a, b) in zip(steps, pairwise(samples), strict=True)
    ]
    as_run = samples[sum(part in AS_RUN for part, _ in steps)]
    labels = described.cell.contender.label, described.cell.case.label
    mean = Mean(paper, *labels, paper.judge(described), paper.judge(as_run), tuple(trials))
    if mean.as_run.verdict in OFF and (failures := _without_failures(paper, as_run)):
        mean = replace(mean, trials=(*trials, failures))
    return explained(mean, is_the_papers(described.cell))


def _moved(before: Sample, after: Sample, metric: str) -> bool:
    if any(math.isnan(sample.statistic(metric, "mean")) for sample in (before, after)):
        return False
    return rank_sum(before.values[metric], after.values[metric])[0] < ALPHA


def explained(mean: Mean, the_papers: bool = True) -> Mean:
    """With its cause and evidence, if either reading is off."""
    known = [trial for trial in mean.trials if trial.part in AS_RUN]
    if mean.as_run.verdict not in OFF:
        if mean.described.verdict not in OFF:
            return mean
        cause = max(known, key=lambda trial: (trial.moved and trial.gain > 0, trial.gain))
        is_shown = mean.as_run.verdict == AGREES and cause.moved and cause.gain > 0
        return replace(mean, cause=cause, evidence=SHOWN if is_shown else SUSPECTED)
    for trial in mean.trials:
        if trial not in known and trial.moved and trial.after.verdict not in OFF:
            return replace(mean, cause=trial, evidence=SUSPECTED)
    tried = _tried(mean) if the_papers else "Nothing: the paper did not run this variant."
    unknown = Trial(UNKNOWN, mean.paper.mean, mean.described, mean.as_run, False, tried)
    return replace(mean, trials=(*mean.trials, unknown), cause=unknown, evidence=NOT_KNOWN)


def _tried(mean: Mean) -> str:
    tried = (f"{t.part.label} ({t.note or shown(t.after.mean, 3)})" for t in mean.trials)
    nothing = "Reading the authors' program, which does not differ from the paper here"
    return f"{', then '.join(tried) or nothing}."


def _without_failures(paper: Published, ours: Sample) -> Trial | None:
    """Our mean beside the paper's, less the runs that seem to have failed.

    If a share p of the runs ends at the worst value and the others lie close together, then
    p = std^2 / (std^2 + (worst - mean)^2).
    """
    failed = [p for p in published_means() if p.runs == paper.runs and "failed runs" in p.note]
    if not failed or paper.metric not in ("IGD", "spread"):
        return None
    (igd,) = failed
    count = round(PAPER_RUNS * igd.std**2 / (igd.std**2 + (igd.worst - igd.mean) ** 2))
    value = igd.worst if paper.metric == "IGD" else 1.0  # The spread of a collapsed front.
    rest = (PAPER_RUNS * paper.mean - count * value) / (PAPER_RUNS - count)
    before, std = paper.judge(ours), ours.statistic(paper.metric, "std")
    note = f"the paper's mean is {shown(rest, 3)} without {counted(count, 'run')} at {value:g}"
    return Trial(FAILED_RUNS, rest, before, judge(before.mean, std, rest, std), True, note)


def comparison(mean: Mean) -> Comparison:
    paper, described, as_run, cause = mean.paper, mean.described, mean.as_run, mean.cause
    sentence = cause.part.sentence if cause else ""
    if cause and cause.part is UNKNOWN:
        sentence = f"Unknown. Tried: {cause.note}"
    return Comparison(
        *(paper.table, paper.metric, mean.algorithm, mean.problem, paper.mean),
        *(described.mean, described.ratio, described.z, described.verdict, paper.note),
        *(as_run.mean, as_run.z, as_run.verdict, sentence),
        mean.evidence if described.verdict in OFF else "",
    )


def outcomes(mean: Mean) -> list[Outcome]:
    return [
        Outcome(
            *(mean.paper.table, mean.paper.metric, mean.algorithm, mean.problem),
            *(trial.part.name, trial.published, trial.before.mean, trial.before.verdict),
            *(trial.after.mean, trial.after.verdict),
            mean.evidence if trial is mean.cause else "",
            trial.note,
        )
        for trial in mean.trials
    ]
