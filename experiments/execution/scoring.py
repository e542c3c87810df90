"""Computing the metrics of stored runs, once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from nsls.base.arrays import Floats
from nsls.experiments.config.study import Case, Study, size_for
from nsls.experiments.execution import pool
from nsls.experiments.execution.plan import cells, is_traced
from nsls.experiments.execution.store import Store
from nsls.experiments.execution.store.notes import Note
from nsls.experiments.execution.yardstick import Yardstick
from nsls.experiments.terminal import progress
from nsls.selection.sorting import nondominated

RUNS_PER_JOB = 20

Wanted = tuple[str, bool]  # A metric, and whether it is followed through the history.


@dataclass(frozen=True)
class _Job:
    store: Store
    yardstick: Yardstick
    wanted: dict[str, set[Wanted]]  # By each run's key.


def score_name(metric: str, yardstick: Yardstick, traced: bool = False) -> str:
    estimate = " estimate" if yardstick.estimates(metric) else ""
    return f"{metric} {yardstick.digest}{' history' if traced else ''}{estimate}"


def yardsticks(study: Study, store: Store) -> dict[str, Yardstick]:
    """By the label of each problem."""
    return {
        case.label: Yardstick(
            _pooled(study, case, store) if case.reference is None else case.reference,
            case.hypervolume_point,
            size_for(study.points_scored, case.objectives),
        )
        for case in study.cases
    }


def _pooled(study: Study, case: Case, store: Store) -> Floats:
    """The distinct, feasible, finite points of all runs that no other dominates."""
    front = np.empty((0, case.objectives))
    for cell in cells(study):
        for key in cell.keys if cell.case is case else ():
            result = store.read(key, history=False).result
            usable = (result.violation == 0) & np.isfinite(result.F).all(axis=1)
            front = np.concatenate([front, result.F[usable]])
            front = front[nondominated(front)]
    return np.unique(front, axis=0)


def score(
    studies: Iterable[tuple[Study, dict[str, Yardstick]]], store: Store, workers: int
) -> None:
    """Add each missing score to its run's note."""
    jobs = list(_jobs(studies, store))
    with (
        closing(pool.locally(_score, jobs, workers if len(jobs) > 8 else 1)) as results,
        progress("Scoring", len(jobs), len(jobs)) as advance,
    ):
        for found in results:
            store.notes.put({key: store.notes.get(key) | new for key, new in found.items()})
            advance(1)


def _jobs(studies: Iterable[tuple[Study, dict[str, Yardstick]]], store: Store) -> Iterator[_Job]:
    """Each run is opened once per yardstick, for all that any study asks of it."""
    lacking: dict[str, dict[str, set[Wanted]]] = defaultdict(lambda: defaultdict(set))
    known = {}
    for study, sticks in studies:
        for cell in cells(study):
            stick = sticks[cell.case.label]
            wanted = [(metric, False) for metric in study.metrics]
            wanted += [(metric, True) for metric in study.traced_metrics if is_traced(study, cell)]
            for metric, traced in wanted:
                name, group = score_name(metric, stick, traced), score_name("HV", stick)
                known[group] = stick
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
    stick, result, feasible = job.yardstick, run.result, run.result.violation == 0
    found: Note = {}
    for metric, traced in sorted(job.wanted[key]):
        found[score_name(metric, stick, traced)] = (
            [(s.generations, s.evaluations, stick.measure(metric, s.F)) for s in run.history]
            if traced
            else stick.measure(metric, result.F[feasible], result.X[feasible])
        )
    return found
