"""Computing the metrics of stored runs, once."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.experiments.config.study import Case, Study, size_for
from nsls.experiments.execution import pool
from nsls.experiments.execution.plan import cells, is_traced
from nsls.experiments.execution.store import Store
from nsls.experiments.execution.yardstick import Yardstick
from nsls.experiments.terminal import progress
from nsls.selection.sorting import nondominated

RUNS_PER_JOB = 20


@dataclass(frozen=True)
class _Job:
    store: Store
    keys: tuple[str, ...]
    yardstick: Yardstick
    metrics: tuple[str, ...]
    traced: tuple[str, ...]


def score_name(metric: str, yardstick: Yardstick, traced: bool = False) -> str:
    return f"{metric} {yardstick.digest}{' history' if traced else ''}"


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
            result = store.read(key).result
            usable = (result.violation == 0) & np.isfinite(result.F).all(axis=1)
            front = np.concatenate([front, result.F[usable]])
            front = front[nondominated(front)]
    return np.unique(front, axis=0)


def score(
    studies: Iterable[tuple[Study, dict[str, Yardstick]]], store: Store, workers: int
) -> None:
    """Add each missing score to its run's note."""
    jobs, queued = [], set()
    for study, sticks in studies:
        for cell in cells(study):
            stick = sticks[cell.case.label]
            traced = tuple(study.traced_metrics) if is_traced(study, cell) else ()
            names = {score_name(metric, stick) for metric in study.metrics}
            names |= {score_name(metric, stick, traced=True) for metric in traced}
            names.add("seconds")
            if (cell.keys, frozenset(names)) in queued:
                continue
            queued.add((cell.keys, frozenset(names)))
            keys = tuple(key for key in cell.keys if not names <= store.note(key).keys())
            for start in range(0, len(keys), RUNS_PER_JOB):
                part = keys[start : start + RUNS_PER_JOB]
                jobs.append(_Job(store, part, stick, study.metrics, traced))
    with (
        closing(pool.locally(_score, jobs, workers if len(jobs) > 8 else 1)) as results,
        progress("Scoring", len(jobs), len(jobs)) as advance,
    ):
        for notes in results:
            for key, note in notes.items():
                store.write_note(key, store.note(key) | note)
            advance(1)


def _score(job: _Job) -> dict[str, dict[str, Any]]:
    return {key: _note(job, key) for key in job.keys}


def _note(job: _Job, key: str) -> dict[str, Any]:
    run, stick = job.store.read(key), job.yardstick
    result, feasible = run.result, run.result.violation == 0
    note: dict[str, Any] = {
        "checksum": job.store.checksum(key),
        "has_history": bool(run.history),
        "generations": result.generations,
        "evaluations": result.evaluations,
        "feasible": result.feasible,
        "seconds": run.seconds,
    }
    for metric in job.metrics:
        note[score_name(metric, stick)] = stick.measure(
            metric, result.F[feasible], result.X[feasible]
        )
    for metric in job.traced:
        note[score_name(metric, stick, traced=True)] = [
            (s.generations, s.evaluations, stick.measure(metric, s.F)) for s in run.history
        ]
    return note
