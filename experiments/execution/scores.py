"""Scoring stored runs, each once, and gathering a study's scores for its tables and figures."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain

import numpy as np

from nsls.base.arrays import Floats
from nsls.experiments.config.study import Budget, Case, Study, size_for
from nsls.experiments.execution import pool
from nsls.experiments.execution.plan import Cell, cells, own_cells
from nsls.experiments.execution.reference_set import ReferenceSet
from nsls.experiments.execution.store import Note, Store
from nsls.experiments.names import METRICS
from nsls.experiments.terminal import progress
from nsls.metrics.indicators import nondominated_rows
from nsls.metrics.statistics import ALPHA, holm, rank_sum, without_rounding
from nsls.result import Result

STATISTICS = ("best", "worst", "mean", "std")
RUNS_PER_JOB = 20

_Wanted = tuple[str, bool]  # A metric, and whether it is followed through the history.
_Job = tuple[ReferenceSet, dict[str, set[_Wanted]]]  # What is wanted of each run, by its key.


def reference_sets(study: Study, store: Store) -> dict[str, ReferenceSet]:
    """What each of a study's problems is measured against, by its label.

    A problem without a reference front gets one from the study's runs, which the store must have.
    """
    all_cells, found = list(cells(study)), {}
    for case in study.cases:
        its_cells = [cell for cell in all_cells if cell.case is case]
        imported = [F for cell in its_cells for F in cell.imported.values()]
        largest = max([1, *map(len, imported), *(cell.setting.population for cell in its_cells)])
        reference = case.reference
        if reference is None:
            keys = [key for cell in its_cells for key in cell.keys]
            ours = (_feasible(store.read(key, history=False).result) for key in keys)
            reference = _pooled(case, chain(ours, imported))
        points = size_for(study.points_scored, case.objectives)
        found[case.label] = ReferenceSet(
            reference, case.hypervolume_point, points, study.normalize, largest
        )
    return found


def _feasible(result: Result) -> Floats:
    return result.F[result.violation == 0]


def _pooled(case: Case, fronts: Iterable[Floats]) -> Floats:
    """The distinct, finite points of all runs that no other dominates, minimised."""
    front = np.empty((0, case.objectives))
    limit = 2000  # Dropping dominated points only now and then bounds both memory and time.
    for F in fronts:
        front = np.concatenate([front, F[np.isfinite(F).all(axis=1)] * case.signs])
        if len(front) > limit:
            front = front[nondominated_rows(front)]
            limit = max(limit, 2 * len(front))
    return np.unique(front[nondominated_rows(front)], axis=0)


def score(
    studies: Iterable[tuple[Study, dict[str, ReferenceSet]]], store: Store, workers: int
) -> None:
    """Add each missing score to its run's note, with at most `workers` processes.

    Each study comes with its `reference_sets`, and the store has all their runs.
    """
    jobs = list(_jobs(studies, store))
    if len(jobs) <= 8:  # Too few to be worth starting processes.
        workers = 1
    with (
        closing(pool.locally(partial(_score, store), jobs, workers)) as results,
        progress("Scoring", len(jobs), len(jobs)) as advance,
    ):
        for found in results:
            store.notes.put({key: store.notes.get(key) | new for key, new in found.items()})
            advance(1)


def score_name(metric: str, reference_set: ReferenceSet, traced: bool = False) -> str:
    """What a score is called in a run's note. It changes with all that the score depends on."""
    estimate = " estimate" if reference_set.estimates(metric) else ""
    return f"{metric} {reference_set.digest}{' history' if traced else ''}{estimate}"


def _jobs(studies: Iterable[tuple[Study, dict[str, ReferenceSet]]], store: Store) -> Iterator[_Job]:
    """Each run is opened once per reference set, for all that any study asks of it."""
    groups: dict[tuple[str, bool], _Job] = {}  # Sets that give the same scores share one.
    for study, sets in studies:
        for cell in own_cells(study):
            against = sets[cell.case.label]
            identity = against.digest, against.estimates("HV")
            _, lacking = groups.setdefault(identity, (against, defaultdict(set)))
            wanted = [(metric, False) for metric in study.metrics]
            wanted += [(metric, True) for metric in cell.traced]
            for metric, traced in wanted:
                name = score_name(metric, against, traced)
                for key in cell.keys:
                    if name not in store.notes.get(key):
                        lacking[key].add((metric, traced))
    for against, lacking in groups.values():
        runs = list(lacking.items())
        for start in range(0, len(runs), RUNS_PER_JOB):
            yield against, dict(runs[start : start + RUNS_PER_JOB])


def _score(store: Store, job: _Job) -> dict[str, Note]:
    """The new scores of each run."""
    against, lacking = job
    found: dict[str, Note] = defaultdict(dict)
    for key, wanted in lacking.items():
        run = store.read(key, history=any(traced for _, traced in wanted))
        result, signs = run.result, run.result.signs
        F, X = _feasible(result) * signs, result.X[result.violation == 0]
        for metric, traced in sorted(wanted):
            name = score_name(metric, against, traced)
            if traced:
                found[key][name] = [
                    (s.generations, s.evaluations, against.measure(metric, s.F * signs))
                    for s in run.history
                ]
            else:
                found[key][name] = against.measure(metric, F, X)
    return found


@dataclass(frozen=True, eq=False)
class Sample:
    """One algorithm's runs on one problem, seed 1 first."""

    cell: Cell
    values: dict[str, Floats]
    generations: Sequence[int | None]  # This and the next two hold None for imported runs.
    evaluations: Sequence[int | None]
    seconds: Sequence[float | None]
    seeds: list[int]  # Of imported runs, the numbers that their files give them.
    infeasible: int  # The runs that found nothing feasible.
    failures: int = 0  # The evaluations that failed, in all runs.
    missing: tuple[int, ...] = ()  # The imported runs that were not found, and are left out.

    def losses(self, metric: str) -> Floats:
        """The values, negated where larger is better."""
        return sign(metric) * self.values[metric]

    def statistic(self, metric: str, name: str) -> float:
        """NaN if any run has no value, so that fewer runs never pass for all."""
        values = self.values[metric]
        if name == "std":
            return float(values.std()) if np.isfinite(values).all() else np.nan
        if name == "mean":
            return float(values.mean())
        losses = self.losses(metric)
        return sign(metric) * float(losses.min() if name == "best" else losses.max())


@dataclass(frozen=True, eq=False)
class Scores:
    """What the tables and figures of one study are made from."""

    study: Study
    store: Store
    reference_sets: dict[str, ReferenceSet]  # By problem.
    samples: dict[tuple[Budget, str, str], Sample]  # By budget, algorithm and problem.

    @cached_property
    def may_be_infeasible(self) -> set[str]:
        """The problems with constraints, or on which some run found nothing feasible."""
        cases = (s.cell.case for s in self.samples.values() if s.infeasible)
        return {c.label for c in cases} | {c.label for c in self.study.cases if c.constrained}

    def final(self, algorithm: str, problem: str) -> Sample:
        """The runs with the largest budget."""
        return self.samples[self.study.budgets[-1], algorithm, problem]

    def result(self, sample: Sample, i: int) -> Result:
        """The stored result of a sample's i-th run, from 0. An imported run has none."""
        result = self.store.read(sample.cell.keys[i], history=False).result
        case = sample.cell.case  # Its names may have changed since the run.
        return replace(
            result, variable_names=case.variable_names, objective_names=case.objective_names
        )

    def front(self, sample: Sample, i: int) -> Floats:
        """The feasible points of a sample's i-th run, in the user's signs."""
        if sample.cell.contender.imported:
            return sample.cell.imported[sample.seeds[i]]
        return _feasible(self.result(sample, i))

    def reference(self, problem: str) -> Floats:
        """In the user's signs."""
        return self.reference_sets[problem].reference * self._signs(problem)

    def point(self, problem: str) -> tuple[float, ...]:
        """The reference point of hypervolume, in the user's signs."""
        point = self.reference_sets[problem].point * self._signs(problem)
        return tuple((point + 0.0).tolist())  # Adding 0.0 turns -0.0 into 0.0.

    def _signs(self, problem: str) -> Floats:
        return next(case.signs for case in self.study.cases if case.label == problem)

    def histories(self, algorithm: str, problem: str, metric: str) -> list[Floats]:
        """For each seed, rows of generations, evaluations and value."""
        name = score_name(metric, self.reference_sets[problem], traced=True)
        keys = self.final(algorithm, problem).cell.keys
        return [np.array(self.store.notes.get(key)[name]) for key in keys]


def sign(metric: str) -> int:
    """-1 if larger is better, and else 1."""
    return -1 if METRICS[metric].larger_is_better else 1


def gather(study: Study, store: Store, reference_sets: dict[str, ReferenceSet]) -> Scores:
    """Collect the scores that `score` has kept, and score any imported runs."""
    samples = {}
    for cell in cells(study):
        against, imported = reference_sets[cell.case.label], cell.contender.imported
        if imported:
            sample = _imported_sample(study, cell, against, imported.first)
        else:
            sample = _stored_sample(study, cell, against, store)
        samples[cell.setting.budget, cell.contender.label, cell.case.label] = sample
    return Scores(study, store, reference_sets, samples)


def _stored_sample(study: Study, cell: Cell, against: ReferenceSet, store: Store) -> Sample:
    notes = [store.notes.get(key) for key in cell.keys]
    names = {metric: score_name(metric, against) for metric in study.metrics}
    return Sample(
        cell,
        {metric: np.array([note[name] for note in notes]) for metric, name in names.items()},
        generations=[note["generations"] for note in notes],
        evaluations=[note["evaluations"] for note in notes],
        seconds=[note["seconds"] for note in notes],
        seeds=list(range(1, study.runs + 1)),
        infeasible=sum(not note["feasible"] for note in notes),
        failures=sum(note.get("failures", 0) for note in notes),
    )


def _imported_sample(study: Study, cell: Cell, against: ReferenceSet, first: int) -> Sample:
    runs = cell.imported
    # In one order, since a score near 0 would otherwise differ from its first digit on.
    fronts = [F[np.lexsort(F.T[::-1])] * cell.case.signs for F in runs.values()]
    unknown = [None] * len(runs)
    values = {m: np.array([against.measure(m, F) for F in fronts]) for m in study.metrics}
    missing = tuple(run for run in range(first, first + study.runs) if run not in runs)
    empty = sum(not len(F) for F in fronts)
    return Sample(cell, values, unknown, unknown, unknown, list(runs), empty, missing=missing)


@dataclass(frozen=True)
class Test:
    """A rank-sum test's p, before and after Holm's correction, and what it says of the rival."""

    p: float
    adjusted: float
    outcome: str  # Of the rival: "better", "worse" or "tie".


def seed_tests(
    scores: Scores, budget: Budget, metric: str, rival: str, problems: Sequence[str]
) -> dict[str, Test]:
    """Rank-sum tests of a rival against the main algorithm, Holm-corrected over problems."""
    main = scores.study.against
    if not main or rival == main:
        return {}
    raw = {}
    for problem in problems:
        pair = [scores.samples[budget, label, problem].losses(metric) for label in (rival, main)]
        if not np.isnan(np.concatenate(pair)).any():
            raw[problem] = rank_sum(*pair)
    adjusted = holm([p for p, _ in raw.values()]).tolist()
    tests = {}
    for (problem, (p, rival_is_lower)), corrected in zip(raw.items(), adjusted, strict=True):
        direction = "better" if rival_is_lower else "worse"
        tests[problem] = Test(p, corrected, "tie" if corrected >= ALPHA else direction)
    return tests


def mean_losses(
    scores: Scores, budget: Budget, metric: str, algorithms: Sequence[str], problems: Sequence[str]
) -> Floats:
    """A row for each problem on which every algorithm has a mean."""
    samples = scores.samples
    means = np.array(
        [[samples[budget, a, p].losses(metric).mean() for a in algorithms] for p in problems]
    )
    complete = means[~np.isnan(means).any(axis=1)]
    return np.array([without_rounding(row) for row in complete]).reshape(complete.shape)
