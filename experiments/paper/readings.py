"""A study as described and as the authors ran it, and what each difference does to a mean.

A cell's steps are studies of that cell alone, each with one more part switched. They are run as
the study's extra studies. Their scores give the reading as run, and the cause of a mean that
is off.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from nsls import configs, reference_fronts
from nsls.base.labels import counted
from nsls.experiments.config.study import Budget, Study, size_for
from nsls.experiments.execution.plan import Cell, cells
from nsls.experiments.execution.scores import Sample, Scores
from nsls.experiments.paper import parts, published
from nsls.experiments.paper.parts import DEPARTURES, Part
from nsls.experiments.paper.published import AGREES, OFF, PAPER_RUNS, Judged, Published
from nsls.experiments.tables.table import shown
from nsls.metrics.statistics import ALPHA, rank_sum

READINGS = AS_DESCRIBED, AS_RUN = "as described", "as run"
EQUAL = "at equal evaluations"
# Bundled studies without published values, on which a claim or a check rests.
_ALSO_AS_RUN = (
    *configs.PAPER,
    "constant-step",
    "neighbours-generations",
    "neighbours-evaluations",
    "original-programs",
)
EVIDENCE = SHOWN, SUSPECTED, NOT_KNOWN = "shown", "suspected", "unknown"
_MINOR = 0.25  # Other parts that move a mean by under this share of a part's step do not count.
CAUSE_RULE = (
    "The parts are switched one on top of another. A part is named if the mean is off (close or "
    "differing) before it and never again after it, and no other part moved the mean a quarter "
    "as far. Otherwise the whole program is named. The cause is shown if the mean then agrees as "
    "run, and the runs moved towards the paper's (rank-sum test at 0.05). It is suspected if the "
    "runs vary too much to show that, or if the part is only a guess that fits."
)


def has_two_readings(study: Study) -> bool:
    wanted = study.published or (study.bundled and study.name in _ALSO_AS_RUN)
    return bool(wanted and study.contenders) and published.is_comparable(study)


def shows_fronts(study: Study) -> bool:
    """Whether it is one of the paper's figures of best fronts."""
    drawn = {spec.kind for spec in study.figures}
    return study.bundled and study.name in configs.PAPER and "fronts" in drawn


def extra_studies(study: Study) -> list[Study]:
    """The steps, each named after the part that it switches, then any at equal evaluations."""
    if not has_two_readings(study):
        return []
    steps = [step for cell in cells(study) for step in _steps(study, cell)]
    return steps + _at_equal_evaluations(study) if shows_fronts(study) else steps


def _is_the_papers(cell: Cell) -> bool:
    """Whether it has one of the paper's algorithms on one of its problems, both unchanged."""
    recipe = cell.case.recipe
    return cell.contender.standard and bool(recipe.builtin) and not recipe.arguments


def _steps(study: Study, cell: Cell) -> list[Study]:
    """Every step towards a published mean. For any other cell, only the one that is as run."""
    if not _is_the_papers(cell):
        return []
    found = (published.mean_for(study, cell, metric) for metric in study.metrics)
    means = [f"{paper.table} {paper.problem}" for paper in found if paper]
    suspects = [p for p in parts.SUSPECTS if any(re.fullmatch(p.means, mean) for mean in means)]
    switches = [part for part in (*DEPARTURES, *suspects) if _concerns(part, cell, study.metrics)]
    step = _only(study, cell, cell.setting.budget)
    steps = []
    for part in switches:
        step = _switched(step, part)
        steps.append(step)
    if [part.name for part in switches[:2]] == ["population", "crowding"]:
        del steps[0]  # Both are switched at once: one more member is not worth these long runs.
    return steps if means else steps[-1:]


def _concerns(part: Part, cell: Cell, metrics: Sequence[str]) -> bool:
    if part.population_multiple > 1 and cell.setting.population % part.population_multiple == 0:
        return False
    if part.metrics and part.metrics.keys().isdisjoint(metrics):
        return False
    return bool(
        re.fullmatch(part.algorithms, str(cell.contender.family))
        and re.fullmatch(part.problems, str(cell.case.recipe.builtin))
    )


def _switched(study: Study, part: Part) -> Study:
    (contender,), (case,), (budget,) = study.contenders, study.cases, study.budgets
    population = size_for(contender.population, case.objectives) or 0
    population = math.ceil(population / part.population_multiple) * part.population_multiple
    if part.size:
        population, generations = part.size
        budget = Budget(generations=generations)
    kept = {} if "preset" in part.settings else contender.recipe.settings
    recipe = replace(contender.recipe, settings={**kept, **part.settings})
    if part.definition:
        case = replace(case, recipe=replace(case.recipe, arguments={"definition": part.definition}))
    if part.problem:
        other = replace(case.recipe, builtin=part.problem)
        case = replace(case, recipe=other, reference=reference_fronts.load(part.problem))
    return replace(
        study,
        name=part.name,
        contenders=(replace(contender, recipe=recipe, population={0: population}),),
        cases=(case,),
        budgets=(budget,),
        metrics=tuple(part.metrics.get(metric, metric) for metric in study.metrics),
    )


def _at_equal_evaluations(study: Study) -> list[Study]:
    """NSLS and NSLS-C, stopped at the N (T + 1) evaluations that the baselines get."""
    stopped = []
    for cell in cells(study):
        if cell.contender.family in ("NSLS", "NSLS-C"):
            budget = Budget(evaluations=cell.setting.population * (study.budgets[0].amount + 1))
            stopped.append(replace(_only(study, cell, budget), name=EQUAL))
    return stopped


def _only(study: Study, cell: Cell, budget: Budget) -> Study:
    """The study of one cell's algorithm on its problem."""
    return replace(study, contenders=(cell.contender,), cases=(cell.case,), budgets=(budget,))


class Readings:
    """A study's scores together with those of its extra studies."""

    def __init__(self, described: Scores, scored: Sequence[Scores]) -> None:
        study = described.study
        self.described = described
        # For each sample as described, the sample after each part.
        self.steps: dict[tuple[Budget, str, str], list[tuple[Part, Sample]]] = {}
        as_run = dict(described.samples)
        remaining = iter(scored)  # They come in the order of `extra_studies`.
        for cell in cells(study):
            key = cell.setting.budget, cell.contender.label, cell.case.label
            self.steps[key] = [_scored_step(next(remaining), study) for _ in _steps(study, cell)]
            as_run[key] = _after_departures(described.samples[key], self.steps[key])
        self.as_run = replace(described, samples=as_run)
        stopped = {
            (study.budgets[0], algorithm, problem): sample
            for scores in remaining
            for (_, algorithm, problem), sample in scores.samples.items()
        }
        # Only the figures of fronts have this third view. Elsewhere it is as described.
        self.at_equal_evaluations = replace(described, samples=described.samples | stopped)

    def by_name(self) -> dict[str, Scores]:
        return {AS_DESCRIBED: self.described, AS_RUN: self.as_run}


def _after_departures(described: Sample, steps: list[tuple[Part, Sample]]) -> Sample:
    """The sample as run."""
    samples = [sample for part, sample in steps if part in DEPARTURES]
    return samples[-1] if samples else described


def _scored_step(scores: Scores, original: Study) -> tuple[Part, Sample]:
    """Its values go by the original's names, so the authors' spread is "spread" here."""
    (sample,) = scores.samples.values()
    names = zip(original.metrics, scores.study.metrics, strict=True)
    values = {name: sample.values[switched] for name, switched in names}
    return parts.PARTS[scores.study.name], replace(sample, values=values)


# Each published mean beside ours in both readings, with the cause of any difference.


@dataclass(frozen=True)
class Trial:
    """What switching one part does to one mean."""

    part: Part
    before: Judged
    after: Judged
    moved: bool  # The runs before and after can be told apart.
    note: str = ""

    @property
    def step(self) -> float:
        return abs(self.after.mean - self.before.mean)


@dataclass(frozen=True)
class Mean:
    """A published mean, and ours in both readings."""

    paper: Published
    algorithm: str  # The study's labels.
    problem: str
    described: Judged
    as_run: Judged
    trials: tuple[Trial, ...] = ()
    moved: bool = False  # The runs as described and as run can be told apart.
    cause: Trial | None = None  # One of the trials. None if neither reading is off.
    evidence: str = ""

    @property
    def has_second_reading(self) -> bool:
        return any(trial.part in DEPARTURES for trial in self.trials)

    def by_reading(self) -> dict[str, Judged]:
        """Ours as described, and as run if any departure concerns it."""
        if self.has_second_reading:
            return {AS_DESCRIBED: self.described, AS_RUN: self.as_run}
        return {AS_DESCRIBED: self.described}


def means_of(readings: Readings) -> list[Mean]:
    study = readings.described.study
    return [
        _mean(paper, sample, readings.steps[key])
        for metric in study.metrics
        for key, sample in readings.described.samples.items()
        if (paper := published.mean_for(study, sample.cell, metric))
    ]


def _mean(paper: Published, described: Sample, steps: list[tuple[Part, Sample]]) -> Mean:
    # A part that replaces some metrics leaves the others as they are.
    steps = [(p, after) for p, after in steps if not p.metrics or paper.metric in p.metrics]
    samples = [described, *(sample for _, sample in steps)]
    trials = [
        Trial(part, paper.judge(a), paper.judge(b), _moved(a, b, paper.metric))
        for (part, _), (a, b) in zip(steps, pairwise(samples), strict=True)
    ]
    as_run = _after_departures(described, steps)
    labels = described.cell.contender.label, described.cell.case.label
    moved = _moved(described, as_run, paper.metric)
    mean = Mean(paper, *labels, paper.judge(described), paper.judge(as_run), tuple(trials), moved)
    if mean.as_run.verdict in OFF and paper.metric == "IGD" and "failed runs" in paper.note:
        mean = replace(mean, trials=(*trials, _without_failures(paper, mean.as_run)))
    return explained(mean, _is_the_papers(described.cell))


def _moved(before: Sample, after: Sample, metric: str) -> bool:
    if any(math.isnan(sample.statistic(metric, "mean")) for sample in (before, after)):
        return False
    return rank_sum(before.values[metric], after.values[metric])[0] < ALPHA


def _without_failures(paper: Published, before: Judged) -> Trial:
    """Our mean beside the paper's, less the runs that seem to have failed.

    If a share p of the runs ends at the worst value and the others lie close together, then
    p = std^2 / (std^2 + (worst - mean)^2).
    """
    count = round(PAPER_RUNS * paper.std**2 / (paper.std**2 + (paper.worst - paper.mean) ** 2))
    rest = (PAPER_RUNS * paper.mean - count * paper.worst) / (PAPER_RUNS - count)
    after = published.judge(before.mean, before.std, rest, before.std)
    note = (
        f"without {counted(count, 'run')} at {paper.worst:g}, the paper's mean would be "
        f"{shown(rest, 3)}"
    )
    return Trial(parts.FAILED_RUNS, before, after, True, note)


def explained(mean: Mean, the_papers: bool = True) -> Mean:
    """With its cause and evidence by CAUSE_RULE, if either reading is off."""
    if mean.as_run.verdict in OFF:
        return _explained_by_suspects(mean, the_papers)
    if mean.described.verdict in OFF:
        return _explained_by_departures(mean)
    return mean


def _explained_by_departures(mean: Mean) -> Mean:
    known = [trial for trial in mean.trials if trial.part in DEPARTURES]
    # The part after which the mean is off no more, unless others had a hand in that.
    cause = [trial for trial in known if trial.before.verdict in OFF][-1]
    if any(trial.step > _MINOR * cause.step for trial in known if trial is not cause):
        is_framework = known[0].part.source == parts.FRAMEWORK
        whole = parts.WHOLE_FRAMEWORK if is_framework else parts.WHOLE_PROGRAM
        cause = Trial(whole, mean.described, mean.as_run, mean.moved, _in_turn(known))
        mean = replace(mean, trials=(*mean.trials, cause))
    is_nearer = abs(cause.after.mean - mean.paper.mean) < abs(cause.before.mean - mean.paper.mean)
    is_shown = mean.as_run.verdict == AGREES and cause.moved and is_nearer
    return replace(mean, cause=cause, evidence=SHOWN if is_shown else SUSPECTED)


def _explained_by_suspects(mean: Mean, the_papers: bool) -> Mean:
    for trial in mean.trials:
        if trial.part not in DEPARTURES and trial.moved and trial.after.verdict not in OFF:
            return replace(mean, cause=trial, evidence=SUSPECTED)
    if not the_papers:
        tried = "Nothing: the paper did not run this variant."
    elif mean.trials:
        tried = f"{_in_turn(mean.trials)}."
    else:
        tried = "Reading the authors' program, which does not differ from the paper here."
    unknown = Trial(parts.UNKNOWN, mean.described, mean.as_run, False, tried)
    return replace(mean, trials=(*mean.trials, unknown), cause=unknown, evidence=NOT_KNOWN)


def _in_turn(trials: Sequence[Trial]) -> str:
    return ", then ".join(f"{t.part.label} ({t.note or shown(t.after.mean, 3)})" for t in trials)
