"""Which runs the store lacks, or holds only in a form that is of no use now."""

import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import cache, partial

import numpy as np

from nsls.base.checks import InputError
from nsls.engine.recheck import Probe, probe_rows, recheck
from nsls.experiments.config.hosting import hosted
from nsls.experiments.config.user_code import changed_files, digest
from nsls.experiments.execution import cluster, pool
from nsls.experiments.execution.plan import Run
from nsls.experiments.execution.store import DamagedRun, Note, Store
from nsls.experiments.execution.worker import Outcome, Scratch, describe
from nsls.experiments.tables.table import counted
from nsls.experiments.terminal import say

# MERGED missing.py: Which runs the store lacks, or holds only in a form that is of no use now.


def missing_runs(runs: list[Run], store: Store, force: bool, scheduler: str | None) -> list[Run]:
    """The runs to do: digests are compared first, and what passes is rechecked.

    Parameters
    ----------
    runs, store
        What the studies need, and where finished runs are.
    force
        Whether to do stored runs again.
    scheduler
        The address of the Dask cluster that runs the user's code, if one does.
    """
    notes, changed, digests = {}, dict[str, None](), cache(digest)
    for run in runs:
        note = _note(run, store)
        if run.setting.codes:
            compare = partial(changed_files, folder=run.setting.codes[0].folder, now=digests)
            files = compare(note["inputs"]) if note else []
            if files:
                store.set_aside(run.key)
            if files or note is None:
                note = store.take_back(run.key, compare)
                changed |= dict.fromkeys(() if note else files)
        if note:
            notes[run.key] = note
    for file in list(changed)[:10]:
        say(f"{file} has changed, so the runs that read it are done again.")
    usable = {
        r.key for r in runs if r.key in notes and not (force or _falls_short(r, notes[r.key]))
    }
    usable -= outdated_runs(runs, usable, store, scheduler)
    return [
        replace(run, keeps_X=True) if notes.get(run.key, {}).get("has_X") else run
        for run in runs
        if run.key not in usable
    ]


def _note(run: Run, store: Store) -> Note | None:
    try:
        return store.checked_note(run.key)
    except DamagedRun as error:
        which = f"{run.label}, seed {run.seed},"
        say(f"{store.path(run.key)} is damaged ({error}). {which} runs again.")
        return None


def _falls_short(run: Run, note: Note) -> bool:
    would_have_raised = bool(note.get("failures")) and not run.rejects
    lacks_X = run.keeps_X and not note["has_X"]
    return would_have_raised or lacks_X or (run.history and not note["has_history"])


# MERGED recheck.py: Whether a user's problem still gives the values of its stored runs, on at most three points.
#
# The function is called on the cluster or in a new process, where a crash ends only the check.


def outdated_runs(
    runs: list[Run], stored: set[str], store: Store, scheduler: str | None
) -> set[str]:
    """The keys of the stored runs whose function has changed, after saying so.

    Such runs are marked in their notes, and stay until they are replaced. So a command that is
    interrupted goes on where it was, and undoing the change at once loses nothing.

    Parameters
    ----------
    runs, stored
        All runs of the command, and the keys of those that the store could serve.
    store
        Where those are, with the journals of the others.
    scheduler
        The address of the Dask cluster that runs the user's code, if one does.
    """

    def is_marked(run: Run) -> bool:
        return store.notes.get(run.key).get("outdated", False)

    def mark(chosen: list[Run], outdated: bool) -> None:
        if changes := [run.key for run in chosen if is_marked(run) != outdated]:
            store.notes.put({key: store.notes.get(key) | {"outdated": outdated} for key in changes})

    checks, probes = {}, {}
    for group in _by_problem(runs):
        kept = [run for run in group if run.key in stored]
        if sample := [run for run in kept if not is_marked(run)] or kept:
            if all(run.setting.problem.recheck for run in group):
                checks[sample[0].key], probes[sample[0].key] = (
                    (sample, group),
                    _probes(sample, store),
                )
            else:
                mark(sample, False)
    if checks:
        say(f"Rechecking the stored runs of {counted(len(checks), 'problem')} on a few points.")
    for outcome in _outcomes([sample[0] for sample, _ in checks.values()], probes, scheduler):
        sample, group = checks[outcome.key]
        label = sample[0].setting.problem.label
        if outcome.error:
            say(f"Warning: the stored runs of {label} could not be rechecked: {outcome.error}")
        elif outcome.warning:
            say(f"{label} has changed, so its runs are done again. {outcome.warning}")
            for run in () if is_marked(sample[0]) else group:
                Scratch(store.journals, run.key).remove()
            mark(sample, True)
        else:
            mark(sample, False)
    return {run.key for run in runs if run.key in stored and is_marked(run)}


def _by_problem(runs: list[Run]) -> list[list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        if (problem := run.setting.problem).function:
            identity = json.dumps(problem.identity(), sort_keys=True)
            groups[identity, problem.function.folder].append(run)
    return list(groups.values())


def _probes(runs: list[Run], store: Store) -> list[Probe]:
    """Those of the oldest run. If commands have added runs since, the last is of the newest."""

    def started(run: Run) -> int:
        return store.notes.get(run.key).get("started", 0)

    oldest, newest = (choose(runs, key=started) for choose in (min, max))
    probes = _probes_of(oldest, store)
    return probes if newest is oldest else probes[:2] + _probes_of(newest, store)[-1:]


def _probes_of(run: Run, store: Store) -> list[Probe]:
    stored = store.read(run.key, history=False)
    if stored.probes:
        return [Probe(*probe) for probe in stored.probes]
    result = stored.result
    Y = np.column_stack([result.F * result.signs, result.violation])
    return [Probe(result.X[i].tolist(), Y[i].tolist(), result.seed) for i in probe_rows(Y)]


def _outcomes(
    runs: list[Run], probes: dict[str, list[Probe]], scheduler: str | None
) -> Iterator[Outcome]:
    work = partial(_check, probes=probes)
    if not scheduler:
        with closing(pool.isolated(work, runs)) as outcomes:
            for outcome, run in zip(outcomes, runs, strict=True):
                yield outcome or Outcome(run.key, error="the function ended its process")
    elif runs:
        try:
            with closing(cluster.outcomes(work, runs, scheduler)) as outcomes:
                yield from outcomes
        except (InputError, ConnectionError) as error:
            say(f"Warning: stored runs could not be rechecked: {error}")


def _check(run: Run, probes: dict[str, list[Probe]]) -> Outcome:
    """Its `warning` says how the function has changed, and its `error` why that is not known."""
    if not probes[run.key]:
        return Outcome(run.key, error="every point of its first run was rejected")
    try:
        with hosted(run.setting.problem.codes):
            verdict = recheck(run.setting.problem.build(), probes[run.key])
    except (Exception, SystemExit) as error:
        return Outcome(run.key, error=describe(error))
    if verdict.kind == "unchecked":
        return Outcome(run.key, error=verdict.message)
    return Outcome(run.key, warning=verdict.message if verdict.kind == "changed" else "")
