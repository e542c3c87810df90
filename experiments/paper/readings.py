"""The study as described and as the authors ran it, and what each difference does to a mean."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from nsls import configs, reference_fronts
from nsls.experiments.config.study import Budget, Study, size_for
from nsls.experiments.execution.plan import Cell, cells
from nsls.experiments.execution.scores import Sample, Scores
from nsls.experiments.paper.parts import (
    AS_RUN,
    FAILED_RUNS,
    FRAMEWORK,
    PARTS,
    SUSPECTS,
    UNKNOWN,
    WHOLE_FRAMEWORK,
    WHOLE_PROGRAM,
    Part,
)
from nsls.experiments.paper.published import (
    AGREES,
    OFF,
    PAPER_RUNS,
    Judged,
    Published,
    is_comparable,
    judge,
    published_for,
)
from nsls.experiments.tables.table import counted, shown
from nsls.metrics.statistics import ALPHA, rank_sum

# MERGED steps.py: The companions of a study: for each cell, a study of that cell after each part is switched.

READINGS = "as described", "as run"
EQUAL = "at equal evaluations"
# Bundled studies without published values, on which a claim or a check rests.
ALSO_AS_RUN = (
    *configs.PAPER,
    "constant-step",
    "neighbours-generations",
    "neighbours-evaluations",
    "original-programs",
)


def has_two_readings(study: Study) -> bool:
    wanted = study.published or (study.bundled and study.name in ALSO_AS_RUN)
    return bool(wanted and study.contenders) and is_comparable(study)


def companions(study: Study) -> list[Study]:
    """The steps, each named after the part that it switches, then any at equal evaluations."""
    if not has_two_readings(study):
        return []
    steps = [step for cell in cells(study) for step in _steps(study, cell)]
    return steps + _at_equal_evaluations(study)


def shows_fronts(study: Study) -> bool:
    """Whether it is one of the paper's figures of best fronts."""
    drawn = {spec.kind for spec in study.figures}
    return study.bundled and study.name in configs.PAPER and "fronts" in drawn


def _at_equal_evaluations(study: Study) -> list[Study]:
    """NSLS and NSLS-C, stopped at the N (T + 1) evaluations that the baselines get."""
    if not shows_fronts(study):
        return []
    return [
        replace(
            study,
            name=EQUAL,
            contenders=(cell.contender,),
            cases=(cell.case,),
            budgets=(Budget(evaluations=cell.setting.population * (study.budgets[0].amount + 1)),),
        )
        for cell in cells(study)
        if cell.contender.family in ("NSLS", "NSLS-C")
    ]


def is_the_papers(cell: Cell) -> bool:
    """Whether it has one of the paper's algorithms on one of its problems, both unchanged."""
    recipe = cell.case.recipe
    return cell.contender.standard and bool(recipe.builtin) and not recipe.arguments


def _steps(study: Study, cell: Cell) -> list[Study]:
    """Every step towards a published mean. For any other cell, only the one that is as run."""
    if not is_the_papers(cell):
        return []
    found = (published_for(study, cell, metric) for metric in study.metrics)
    means = [f"{paper.table} {paper.problem}" for paper in found if paper]
    suspects = [part for part in SUSPECTS if any(re.fullmatch(part.means, m) for m in means)]
    parts = [part for part in (*AS_RUN, *suspects) if _concerns(part, cell, study.metrics)]
    step = replace(
        study, contenders=(cell.contender,), cases=(cell.case,), budgets=(cell.setting.budget,)
    )
    steps = [step := _switched(step, part) for part in parts]
    if [part.name for part in parts[:2]] == ["population", "crowding"]:
        del steps[0]  # One member more is not worth the longest runs a second time.
    return steps if means else steps[-1:]


def _concerns(part: Part, cell: Cell, metrics: Sequence[str]) -> bool:
    if part.population_multiple > 1 and not cell.setting.population % part.population_multiple:
        return False
    return bool(
        re.fullmatch(part.algorithms, str(cell.contender.family))
        and re.fullmatch(part.problems, str(cell.case.recipe.builtin))
        and (not part.metrics or part.metrics.keys() & set(metrics))
    )


def _switched(study: Study, part: Part) -> Study:
    (contender,), (case,), (budget,) = study.contenders, study.cases, study.budgets
    population = size_for(contender.population, case.objectives) or 0
    population += -population % part.population_multiple
    if part.size:
        population, budget = part.size[0], Budget(generations=part.size[1])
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


class Readings:
    """A study's scores together with those of its companions."""

    def __init__(self, described: Scores, scored: Sequence[Scores]) -> None:
        self.described, study = described, described.study
        self._steps: dict[tuple[Budget, str, str], list[tuple[Part, Sample]]] = {}
        remaining = iter(scored)
        for cell in cells(study):
            key = cell.setting.budget, cell.contender.label, cell.case.label
            self._steps[key] = [_step(next(remaining), study) for _ in _steps(study, cell)]
        self.as_run = replace(described, samples=dict(self._as_run()))
        stopped = {
            (study.budgets[0], algorithm, problem): sample
            for scores in remaining
            for (_, algorithm, problem), sample in scores.samples.items()
        }
        # Only the figures of fronts have this third view. Elsewhere it is as described.
        self.at_equal_evaluations = replace(described, samples=described.samples | stopped)

    def by_name(self) -> dict[str, Scores]:
        return dict(zip(READINGS, (self.described, self.as_run), strict=True))

    def steps(self, sample: Sample, metric: str) -> list[tuple[Part, Sample]]:
        """A sample as described, after each part that can change this metric."""
        cell = sample.cell
        steps = self._steps.get((cell.setting.budget, cell.contender.label, cell.case.label), [])
        return [(part, after) for part, after in steps if metric in (part.metrics or [metric])]

    def _as_run(self) -> Iterator[tuple[tuple[Budget, str, str], Sample]]:
        for key, sample in self.described.samples.items():
            known = [after for part, after in self._steps.get(key, []) if part in AS_RUN]
            yield key, known[-1] if known else sample


def _step(scores: Scores, original: Study) -> tuple[Part, Sample]:
    """Its values go by the original's names, so the authors' spread is "spread" here."""
    (sample,) = scores.samples.values()
    names = zip(original.metrics, scores.study.metrics, strict=True)
    values = {name: sample.values[switched] for name, switched in names}
    return PARTS[scores.study.name], replace(sample, values=values)


# MERGED means.py: Each published mean beside ours in both readings, with the cause of any difference.

EVIDENCE = SHOWN, SUSPECTED, NOT_KNOWN = "shown", "suspected", "unknown"
MINOR = 0.25  # Other parts that move a mean by under this share of a part's step do not count.
RULE = (
    "The parts are switched one on top of another. A part is named if the mean is off (close or "
    "differing) before it and never again after it, and no other part moved the mean a quarter "
    "as far. Otherwise the whole program is named. The cause is shown if the mean then agrees as "
    "run, and the runs moved towards the paper's (rank-sum test at 0.05). It is suspected if the "
    "runs vary too much to show that, or if the part is only a guess that fits."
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
    def step(self) -> float:
        return abs(self.after.mean - self.before.mean)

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
    moved: bool = False  # The runs as described and as run can be told apart.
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
    population: int
    generations: int
    published_std: float
    measured_std: float
    as_run_std: float
    published_best: float
    measured_best: float
    as_run_best: float
    published_worst: float
    measured_worst: float
    as_run_worst: float
    cause_id: str
    repeats: str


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
    moved = as_run is not described and _moved(described, as_run, paper.metric)
    mean = Mean(paper, *labels, paper.judge(described), paper.judge(as_run), tuple(trials), moved)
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
        if not (cause := _single_cause(known)):
            cause = _whole_program(mean, known)
            mean = replace(mean, trials=(*mean.trials, cause))
        is_shown = mean.as_run.verdict == AGREES and cause.moved and cause.gain > 0
        return replace(mean, cause=cause, evidence=SHOWN if is_shown else SUSPECTED)
    for trial in mean.trials:
        if trial not in known and trial.moved and trial.after.verdict not in OFF:
            return replace(mean, cause=trial, evidence=SUSPECTED)
    tried = _tried(mean) if the_papers else "Nothing: the paper did not run this variant."
    unknown = Trial(UNKNOWN, mean.paper.mean, mean.described, mean.as_run, False, tried)
    return replace(mean, trials=(*mean.trials, unknown), cause=unknown, evidence=NOT_KNOWN)


def _single_cause(known: list[Trial]) -> Trial | None:
    """The part after which the mean is off no more, unless others had a hand in that."""
    last = [trial for trial in known if trial.before.verdict in OFF][-1]
    helped = any(trial.step > MINOR * last.step for trial in known if trial is not last)
    return None if helped else last


def _whole_program(mean: Mean, known: list[Trial]) -> Trial:
    part = WHOLE_FRAMEWORK if known[0].part.source == FRAMEWORK else WHOLE_PROGRAM
    return Trial(part, mean.paper.mean, mean.described, mean.as_run, mean.moved, _in_turn(known))


def _in_turn(trials: Sequence[Trial]) -> str:
    return ", then ".join(f"{t.part.label} ({t.note or shown(t.after.mean, 3)})" for t in trials)


def _tried(mean: Mean) -> str:
    nothing = "Reading the authors' program, which does not differ from the paper here"
    return f"{_in_turn(mean.trials) or nothing}."


def _without_failures(paper: Published, ours: Sample) -> Trial | None:
    """Our mean beside the paper's, less the runs that seem to have failed.

    If a share p of the runs ends at the worst value and the others lie close together, then
    p = std^2 / (std^2 + (worst - mean)^2).
    """
    if paper.metric != "IGD" or "failed runs" not in paper.note:
        return None
    count = round(PAPER_RUNS * paper.std**2 / (paper.std**2 + (paper.worst - paper.mean) ** 2))
    rest = (PAPER_RUNS * paper.mean - count * paper.worst) / (PAPER_RUNS - count)
    before = paper.judge(ours)
    after = judge(before.mean, before.std, rest, before.std)
    note = (
        f"without {counted(count, 'run')} at {paper.worst:g}, the paper's mean would be "
        f"{shown(rest, 3)}"
    )
    return Trial(FAILED_RUNS, paper.mean, before, after, True, note)


def comparison(mean: Mean) -> Comparison:
    paper, described, as_run, cause = mean.paper, mean.described, mean.as_run, mean.cause
    sentence = cause.part.sentence if cause else ""
    if cause and cause.part is UNKNOWN:
        sentence = f"Unknown. Tried: {cause.note}"
    return Comparison(
        *(paper.table, paper.metric, mean.algorithm, mean.problem, paper.mean),
        *(described.mean, described.ratio, described.z, described.verdict, paper.note),
        *(as_run.mean, as_run.z, as_run.verdict, sentence, mean.evidence),
        *(paper.population, paper.generations),
        *(paper.std, described.std, as_run.std),
        *(paper.best, described.best, as_run.best),
        *(paper.worst, described.worst, as_run.worst),
        *(cause.part.name if cause else "", paper.repeats),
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
