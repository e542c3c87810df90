"""Which runs the store lacks, or holds only in a form that is of no use now.

A run is of no use if a file that it read has changed, if it lacks something that a study asks for,
or if a user's problem no longer gives its values, which is rechecked on at most three points.
The function is called on the cluster or in a new process, where a crash ends only the check.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import cache, partial

import numpy as np

from nsls.base.checks import InputError
from nsls.base.labels import counted
from nsls.engine.recheck import Probe, probe_rows, recheck
from nsls.experiments.config.user_code import changed_files, digest, hosted
from nsls.experiments.execution import pool
from nsls.experiments.execution.plan import Run
from nsls.experiments.execution.runner import on_cluster
from nsls.experiments.execution.store import DamagedRun, Note, Store
from nsls.experiments.execution.worker import Outcome, Scratch, describe_error
from nsls.experiments.terminal import say


def missing_runs(runs: list[Run], store: Store, force: bool, scheduler: str | None) -> list[Run]:
    """The runs to do: digests are compared first, and what passes is rechecked.

    With `force`, stored runs are done again. `scheduler` is the address of the Dask cluster that
    runs the user's code, if one does.
    """
    notes = _notes_of_unchanged(runs, store)
    stored = [] if force else [run for run in runs if run.key in notes]
    usable = {run.key for run in stored if not _falls_short(run, notes[run.key])}
    _recheck_problems(runs, usable, store, scheduler)
    missing = [run for run in runs if run.key not in usable or _is_outdated(run, store)]
    reused = usable - {run.key for run in missing}
    _warn_of_edits([run for run in stored if run.key in reused], store)
    with_X = {key for key, note in notes.items() if note.get("has_X")}  # Others may need X.
    return [replace(run, keeps_X=True) if run.key in with_X else run for run in missing]


def _notes_of_unchanged(runs: list[Run], store: Store) -> dict[str, Note]:
    """By key, for the stored runs that are intact and whose files are as they read them."""
    notes, changed = {}, []
    digest_once = cache(digest)
    for run in runs:
        try:
            note = store.checked_note(run.key)
        except DamagedRun as error:
            which = f"{run.label}, seed {run.seed},"
            say(f"{store.path(run.key)} is damaged ({error}). {which} runs again.")
            note = None
        if run.setting.codes:
            compare = partial(changed_files, folder=run.setting.codes[0].folder, now=digest_once)
            files = compare(note["inputs"]) if note else []
            if files:
                store.set_aside(run.key)
            if files or note is None:
                note = store.take_back(run.key, compare)
            if note is None:
                changed += files
        if note:
            notes[run.key] = note
    for file in list(dict.fromkeys(changed))[:10]:
        say(f"{file} has changed, so the runs that read it are done again.")
    return notes


def _falls_short(run: Run, note: Note) -> bool:
    would_have_raised = bool(note.get("failures")) and not run.rejects
    lacks_X = run.keeps_X and not note["has_X"]
    return would_have_raised or lacks_X or (run.history and not note["has_history"])


def _warn_of_edits(reused: list[Run], store: Store) -> None:
    """Once, for all the costly runs that were made by other source of ours than today's."""
    ours = [run for run in reused if run.setting.source and not run.setting.is_all_ours]
    notes = {run.key: store.notes.get(run.key) for run in ours}
    # A release's runs have no digest. Today's stands in, so that a later edit is seen.
    if unknown := [run for run in ours if "source" not in notes[run.key]]:
        store.notes.put({r.key: notes[r.key] | {"source": r.setting.source} for r in unknown})
    edited = [run for run in ours if store.notes.get(run.key)["source"] != run.setting.source]
    if edited:
        labels = list(dict.fromkeys(run.label for run in edited))
        which = ", ".join(labels[:3]) + (" and others" if labels[3:] else "")
        runs = f"{counted(len(edited), 'stored run')} of {which}"
        say(
            f"Warning: the source of nsls has been edited since it made {runs}. Such runs are "
            "costly, so they are used as they are. --force does them again."
        )


def _recheck_problems(
    runs: list[Run], usable: set[str], store: Store, scheduler: str | None
) -> None:
    """Among the runs with `usable` keys, mark those whose function has changed, and say so.

    Such runs are marked in their notes, and stay until they are replaced. So a command that is
    interrupted goes on where it was, and undoing the change at once loses nothing.
    """
    checks = {}  # For each problem, the runs that are judged and all its runs.
    for group in _by_problem(runs):
        stored = [run for run in group if run.key in usable]
        # If all are outdated, they are judged again, since the change may have been undone.
        judged = [run for run in stored if not _is_outdated(run, store)] or stored
        if judged and all(run.setting.problem.recheck for run in group):
            checks[judged[0].key] = judged, group
        else:
            _mark(judged, store, outdated=False)
    if not checks:
        return
    probes = {key: _probes(judged, store) for key, (judged, _) in checks.items()}
    say(f"Rechecking the stored runs of {counted(len(checks), 'problem')} on a few points.")
    for outcome in _outcomes([judged[0] for judged, _ in checks.values()], probes, scheduler):
        judged, group = checks[outcome.key]
        label = judged[0].setting.problem.label
        if outcome.error:
            say(f"Warning: the stored runs of {label} could not be rechecked: {outcome.error}")
        elif outcome.warning:
            say(f"{label} has changed, so its runs are done again. {outcome.warning}")
            if not _is_outdated(judged[0], store):  # Or the journals are from after the change.
                for run in group:
                    Scratch(store.journals, run.key).remove()
            _mark(judged, store, outdated=True)
        else:
            _mark(judged, store, outdated=False)


def _is_outdated(run: Run, store: Store) -> bool:
    return store.notes.get(run.key).get("outdated", False)


def _mark(runs: list[Run], store: Store, outdated: bool) -> None:
    if keys := [run.key for run in runs if _is_outdated(run, store) != outdated]:
        store.notes.put({key: store.notes.get(key) | {"outdated": outdated} for key in keys})


def _by_problem(runs: list[Run]) -> list[list[Run]]:
    """The runs of each of the user's own problems."""
    groups = defaultdict(list)
    for run in runs:
        problem = run.setting.problem
        if problem.function:
            identity = json.dumps(problem.identity(), sort_keys=True)
            groups[identity, problem.function.folder].append(run)
    return list(groups.values())


def _probes(runs: list[Run], store: Store) -> list[Probe]:
    """Those of the oldest run. If commands have added runs since, the last is of the newest."""
    started = [store.notes.get(run.key).get("started", 0) for run in runs]
    oldest, newest = runs[np.argmin(started)], runs[np.argmax(started)]
    probes = _probes_of(oldest, store)
    return probes if newest is oldest else probes[:2] + _probes_of(newest, store)[-1:]


def _probes_of(run: Run, store: Store) -> list[Probe]:
    stored = store.read(run.key, history=False)
    if stored.probes:
        return [Probe(*probe) for probe in stored.probes]
    result = stored.result  # An older file has no probes, so its final points serve.
    Y = np.column_stack([result.F * result.signs, result.violation])
    return [Probe(result.X[i].tolist(), Y[i].tolist(), result.seed) for i in probe_rows(Y)]


def _outcomes(
    runs: list[Run], probes: dict[str, list[Probe]], scheduler: str | None
) -> Iterator[Outcome]:
    work = partial(_check, probes=probes)
    if scheduler:
        try:
            yield from on_cluster(work, runs, scheduler)
        except (InputError, ConnectionError) as error:
            say(f"Warning: stored runs could not be rechecked: {error}")
    else:
        with closing(pool.isolated(work, runs)) as outcomes:
            for outcome, run in zip(outcomes, runs, strict=True):
                yield outcome or Outcome(run.key, error="the function ended its process")


def _check(run: Run, probes: dict[str, list[Probe]]) -> Outcome:
    """Its `warning` says how the function has changed, and its `error` why that is not known."""
    if not probes[run.key]:
        return Outcome(run.key, error="every point of its first run was rejected")
    try:
        with hosted(run.setting.problem.codes):
            verdict = recheck(run.setting.problem.build(), probes[run.key])
    except (Exception, SystemExit) as error:
        return Outcome(run.key, error=describe_error(error))
    if verdict.kind == "unchecked":
        return Outcome(run.key, error=verdict.message)
    return Outcome(run.key, warning=verdict.message if verdict.kind == "changed" else "")
