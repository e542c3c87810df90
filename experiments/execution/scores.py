"""A study's scores, gathered from the store for its tables and figures."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from nsls.base.arrays import Floats
from nsls.experiments.config.study import Budget, Case, Study, size_for
from nsls.experiments.execution import pool
from nsls.experiments.execution.plan import Cell, cells, imported_runs, is_traced, own_cells
from nsls.experiments.execution.reference_set import ReferenceSet
from nsls.experiments.execution.store import Note, Store
from nsls.experiments.names import METRICS
from nsls.experiments.terminal import progress
from nsls.metrics.statistics import ALPHA, holm, rank_sum
from nsls.result import Result
from nsls.selection.sorting import nondominated

# MERGED scoring.py: Computing the metrics of stored runs, once.

RUNS_PER_JOB = 20

Wanted = tuple[str, bool]  # A metric, and whether it is followed through the history.


@dataclass(frozen=True)
class _Job:
    store: Store
    reference_set: ReferenceSet
    wanted: dict[str, set[Wanted]]  # By each run's key.


def score_name(metric: str, reference_set: ReferenceSet, traced: bool = False) -> str:
    """What a score is called in a run's note. It changes with all that the score depends on."""
    estimate = " estimate" if reference_set.estimates(metric) else ""
    return f"{metric} {reference_set.digest}{' history' if traced else ''}{estimate}"


def reference_sets(
    study: Study, store: Store, known: dict[object, ReferenceSet] | None = None
) -> dict[str, ReferenceSet]:
    """What each of a study's problems is measured against.

    Parameters
    ----------
    study : Study
    store : Store
        It has the runs, from which a problem without a reference front gets one.
    known : dict, optional
        Calls that are given the same one share equal sets, whose digests are then taken once.

    Returns
    -------
    dict
        By the label of each problem.
    """
    by_case, found, known = defaultdict(list), {}, {} if known is None else known
    for cell in cells(study):
        by_case[cell.case.label].append(cell)
    for case in study.cases:
        made = _reference_set(study, case, by_case[case.label], store)
        content = vars(made) | {"reference": (made.reference.shape, made.reference.tobytes())}
        found[case.label] = known.setdefault(tuple(content.values()), made)
    return found


def _reference_set(study: Study, case: Case, its_cells: list[Cell], store: Store) -> ReferenceSet:
    imported = [F for cell in its_cells for F in imported_runs(study, cell).values()]
    largest = max([1, *map(len, imported), *(cell.setting.population for cell in its_cells)])
    reference = case.reference
    if reference is None:
        results = (store.read(key, history=False).result for c in its_cells for key in c.keys)
        reference = _pooled(case, chain((r.F[r.violation == 0] for r in results), imported))
    points = size_for(study.points_scored, case.objectives)
    return ReferenceSet(reference, case.hypervolume_point, points, study.normalize, largest)


def _pooled(case: Case, fronts: Iterable[Floats]) -> Floats:
    """The distinct, finite points of all runs that no other dominates, minimised."""
    front, sifted = np.empty((0, case.objectives)), 1000
    for F in fronts:
        front = np.concatenate([front, F[np.isfinite(F).all(axis=1)] * case.signs])
        if len(front) > 2 * sifted:  # Now and then, which bounds both the memory and the time.
            front = front[nondominated(front)]
            sifted = max(sifted, len(front))
    return np.unique(front[nondominated(front)], axis=0)


def score(
    studies: Iterable[tuple[Study, dict[str, ReferenceSet]]], store: Store, workers: int
) -> None:
    """Add each missing score to its run's note.

    Parameters
    ----------
    studies : iterable
        Pairs of a study and its `reference_sets`.
    store : Store
        It has all their runs.
    workers : int
        The most processes to use.
    """
    jobs = list(_jobs(studies, store))
    with (
        closing(pool.locally(_score, jobs, workers if len(jobs) > 8 else 1)) as results,
        progress("Scoring", len(jobs), len(jobs)) as advance,
    ):
        for found in results:
            store.notes.put({key: store.notes.get(key) | new for key, new in found.items()})
            advance(1)


def _jobs(studies: Iterable[tuple[Study, dict[str, ReferenceSet]]], store: Store) -> Iterator[_Job]:
    """Each run is opened once per reference set, for all that any study asks of it."""
    lacking: dict[str, dict[str, set[Wanted]]] = defaultdict(lambda: defaultdict(set))
    known, seen = {}, set()
    for study, sets in studies:
        for cell in own_cells(study):
            against = sets[cell.case.label]
            wanted = [(metric, False) for metric in study.metrics]
            wanted += [(metric, True) for metric in study.traced_metrics if is_traced(study, cell)]
            for metric, traced in wanted:
                name, group = score_name(metric, against, traced), score_name("HV", against)
                if (name, group, cell.keys) in seen:
                    continue
                seen.add((name, group, cell.keys))
                known[group] = against
                for key in cell.keys:
                    if name not in store.notes.get(key):
                        lacking[group][key].add((metric, traced))
    for group, runs in lacking.items():
        listed = list(runs.items())
        for start in range(0, len(listed), RUNS_PER_JOB):
            yield _Job(store, known[group], dict(listed[start : start + RUNS_PER_JOB]))


def _score(job: _Job) -> dict[str, Note]:
    return {key: _scores_of(job, key) for key in job.wanted}


def _scores_of(job: _Job, key: str) -> Note:
    run = job.store.read(key, history=any(traced for _, traced in job.wanted[key]))
    against, result, feasible = job.reference_set, run.result, run.result.violation == 0
    signs = result.signs
    found: Note = {}
    for metric, traced in sorted(job.wanted[key]):
        found[score_name(metric, against, traced)] = (
            [
                (s.generations, s.evaluations, against.measure(metric, s.F * signs))
                for s in run.history
            ]
            if traced
            else against.measure(metric, result.F[feasible] * signs, result.X[feasible])
        )
    return found


# MERGED scores.py: A study's scores, gathered from the store for its tables and figures.

STATISTICS = ("best", "worst", "mean", "std")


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
        return float(values.min() if (name == "best") == (sign(metric) > 0) else values.max())


@dataclass(frozen=True, eq=False)
class Scores:
    """What the tables and figures of one study are made from.

    Attributes
    ----------
    study : Study
    store : Store
    reference_sets : dict
        By problem.
    samples : dict
        By budget, algorithm and problem.
    """

    study: Study
    store: Store
    reference_sets: dict[str, ReferenceSet]
    samples: dict[tuple[Budget, str, str], Sample]  # By budget, algorithm and problem.

    def final(self, algorithm: str, problem: str) -> Sample:
        """The runs with the largest budget."""
        return self.samples[self.study.budgets[-1], algorithm, problem]

    def result(self, sample: Sample, i: int) -> Result:
        """The stored result of a sample's i-th run, from 0. An imported run has none."""
        result, case = self.store.read(sample.cell.keys[i], history=False).result, sample.cell.case
        # The names may have changed since.
        return replace(
            result, variable_names=case.variable_names, objective_names=case.objective_names
        )

    def front(self, sample: Sample, i: int) -> Floats:
        """The feasible points of a sample's i-th run, in the user's signs."""
        if sample.cell.contender.imported:
            return imported_runs(self.study, sample.cell)[sample.seeds[i]]
        result = self.result(sample, i)
        return result.F[result.violation == 0]

    def reference(self, problem: str) -> Floats:
        """In the user's signs."""
        return self.reference_sets[problem].reference * self._signs(problem)

    def point(self, problem: str) -> tuple[float, ...]:
        """The reference point of hypervolume, in the user's signs."""
        return tuple((self.reference_sets[problem].point * self._signs(problem) + 0.0).tolist())

    def _signs(self, problem: str) -> Floats:
        return next(case.signs for case in self.study.cases if case.label == problem)

    def histories(self, algorithm: str, problem: str, metric: str) -> list[Floats]:
        """For each seed, rows of generations, evaluations and value."""
        name = score_name(metric, self.reference_sets[problem], traced=True)
        keys = self.final(algorithm, problem).cell.keys
        return [np.array(self.store.notes.get(key)[name]) for key in keys]


@dataclass(frozen=True)
class Test:
    """A rank-sum test's p, before and after Holm's correction, and what it says of the rival."""

    p: float
    adjusted: float
    outcome: str  # Of the rival: "better", "worse" or "tie".


def sign(metric: str) -> int:
    """-1 if larger is better, and else 1."""
    return -1 if METRICS[metric].larger_is_better else 1


def gather(study: Study, store: Store, reference_sets: dict[str, ReferenceSet]) -> Scores:
    """Collect the scores that `scoring.score` has kept, and score any imported runs.

    Parameters
    ----------
    study : Study
    store : Store
    reference_sets : dict
        From `scoring.reference_sets`.

    Returns
    -------
    Scores
    """
    samples = {}
    for cell in cells(study):
        against, imported = reference_sets[cell.case.label], cell.contender.imported
        samples[cell.setting.budget, cell.contender.label, cell.case.label] = (
            _imported(study, cell, against, imported.first)
            if imported
            else _stored(study, cell, against, store)
        )
    return Scores(study, store, reference_sets, samples)


def _stored(study: Study, cell: Cell, against: ReferenceSet, store: Store) -> Sample:
    notes = [store.notes.get(key) for key in cell.keys]
    names = {metric: score_name(metric, against) for metric in study.metrics}
    return Sample(
        cell,
        {metric: np.array([note[name] for note in notes]) for metric, name in names.items()},
        [note["generations"] for note in notes],
        [note["evaluations"] for note in notes],
        [note["seconds"] for note in notes],
        list(range(1, study.runs + 1)),
        sum(not note["feasible"] for note in notes),
        sum(note.get("failures", 0) for note in notes),
    )


def _imported(study: Study, cell: Cell, against: ReferenceSet, first: int) -> Sample:
    runs = imported_runs(study, cell)
    fronts, unknown = [F * cell.case.signs for F in runs.values()], [None] * len(runs)
    values = {m: np.array([against.measure(m, F) for F in fronts]) for m in study.metrics}
    missing = tuple(run for run in range(first, first + study.runs) if run not in runs)
    empty = sum(not len(F) for F in fronts)
    return Sample(cell, values, unknown, unknown, unknown, list(runs), empty, missing=missing)


def seed_tests(
    scores: Scores, budget: Budget, metric: str, rival: str, problems: Sequence[str]
) -> dict[str, Test]:
    """Rank-sum tests of a rival against the main algorithm, Holm-corrected over problems."""
    main, raw = scores.study.against, {}
    for problem in problems if rival != main and main else ():
        pair = [
            scores.samples[budget, label, problem].losses(metric) for label in (rival, str(main))
        ]
        if not np.isnan(np.concatenate(pair)).any():
            raw[problem] = rank_sum(*pair)
    adjusted = holm([p for p, _ in raw.values()]).tolist()
    return {
        problem: Test(p, corrected, "tie" if corrected >= ALPHA else "better" if lower else "worse")
        for (problem, (p, lower)), corrected in zip(raw.items(), adjusted, strict=True)
    }


def mean_losses(
    scores: Scores, budget: Budget, metric: str, algorithms: Sequence[str], problems: Sequence[str]
) -> Floats:
    """A row for each problem on which every algorithm has a mean."""
    samples = scores.samples
    means = np.array(
        [[samples[budget, a, p].losses(metric).mean() for a in algorithms] for p in problems]
    )
    return means[~np.isnan(means).any(axis=1)]
