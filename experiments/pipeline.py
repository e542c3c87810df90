"""What `nsls run` does: plan, run, score, write.

It also warns users whose study can run, but may not mean what they think.
"""

import time
from collections.abc import Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

from joblib import cpu_count

from nsls.base.labels import counted
from nsls.experiments import environment
from nsls.experiments.config.study import Imported, Study
from nsls.experiments.execution import pool
from nsls.experiments.execution.missing import missing_runs
from nsls.experiments.execution.plan import Run, cells, keys_in_use, own_cells, plan
from nsls.experiments.execution.prune import record_end, record_start
from nsls.experiments.execution.reference_set import ReferenceSet
from nsls.experiments.execution.runner import execute
from nsls.experiments.execution.scores import reference_sets, score
from nsls.experiments.execution.store import Store
from nsls.experiments.extension import Extension
from nsls.experiments.names import METRICS
from nsls.experiments.pages.folder import Job, compose, place_of, publish
from nsls.experiments.tables.table import print_table
from nsls.experiments.terminal import locked, progress, say

_Family = list[Study]  # A study, then its extra studies.


def run_studies(
    studies: list[Study],
    extension: Extension,
    results: Path,
    jobs: int | None = None,
    force: bool = False,
    scheduler: str | None = None,
) -> bool:
    """Do the runs that the store lacks, score them, and write each study's folder.

    Parameters
    ----------
    studies : list of Study
    extension : Extension
    results : Path
        The folder of the store and of the studies' folders.
    jobs : int, optional
        Worker processes. One per core by default.
    force : bool, default False
        Do stored runs again.
    scheduler : str, optional
        The address of a Dask scheduler, to do the runs on.

    Returns
    -------
    bool
        Whether every run succeeded. A study with a failed run is not written.
    """
    start = time.perf_counter()
    for study in studies:
        for sentence in _advice_before_running(study):
            say(sentence)
    families = [[study, *extension.extra_studies(study)] for study in studies]
    used = {study.name: keys_in_use(study, extension) for study in studies}
    total = failures = 0
    unwritten = []
    with locked(results):
        store = Store(results / "store")
        places = {study.name: place_of(study, results) for study in studies}
        for name, keys in used.items():
            record_start(store, places[name].name, keys)
        for together in _rounds(families):
            runs = plan(chain(*together))
            # A trial leaves the record of what made the full results as it is.
            in_place = any(places[study.name].name == study.name for study, *_ in together)
            failed = _run(runs, store, jobs, force, scheduler, in_place)
            total += len(runs)
            failures += len(failed)
            complete = []
            for family in together:
                keys = {key for member in family for cell in cells(member) for key in cell.keys}
                if failed.isdisjoint(keys):
                    complete.append(family)
                else:
                    unwritten.append(family[0].name)
            _score_and_write(complete, extension, store, places, jobs or cpu_count())
            for study, *_ in complete:
                record_end(store, places[study.name], used[study.name])
    if failures:
        say(f"\n{failures:,} of {counted(total, 'run')} failed. Those that finished are kept.")
        say(f"No tables were written or changed for: {', '.join(unwritten)}.")
    else:
        say(f"Done in {time.perf_counter() - start:.0f} s.")
    return not failures


def _rounds(families: list[_Family]) -> list[list[_Family]]:
    """The families that can run together, which is usually all of them.

    The same code in two folders has the same keys but may read other data, so those take turns.
    """
    rounds: list[tuple[dict[str, str], list[_Family]]] = []
    for family in families:
        coded = (cell for study in family for cell in own_cells(study) if cell.setting.codes)
        folders = {cell.keys[0]: cell.setting.codes[0].folder for cell in coded}
        for taken, together in rounds:
            if all(taken.get(key, folder) == folder for key, folder in folders.items()):
                taken.update(folders)
                together.append(family)
                break
        else:
            rounds.append((folders, [family]))
    return [together for _, together in rounds]


def _run(
    runs: list[Run],
    store: Store,
    jobs: int | None,
    force: bool,
    scheduler: str | None,
    record: bool,
) -> set[str]:
    """Do those that the store lacks. Returns the keys of those that failed."""
    missing = missing_runs(runs, store, force, scheduler)
    stored = len(runs) - len(missing)
    say(f"{counted(len(runs), 'run')}: {stored:,} stored, {len(missing):,} to do.")
    failed = set()
    if missing:
        at_once = jobs or max(1, cpu_count() // min(run.workers for run in missing))
        failed = execute(missing, store, at_once, scheduler, force)
    results = store.folder.parent
    if (missing and record) or not (results / environment.FILE).exists():
        environment.record(results)
    return failed


def _score_and_write(
    families: list[_Family],
    extension: Extension,
    store: Store,
    places: dict[str, Path],
    workers: int,
) -> None:
    jobs, remarks = [], []
    for family in families:
        measured = [(study, reference_sets(study, store)) for study in family]
        jobs.append(Job(measured, store, extension))
        remarks += list(_advice_on_scales(*measured[0]))
    score([pair for job in jobs for pair in job.measured], store, workers)
    # Figures take longest, so the studies with the most panels go first.
    jobs.sort(key=lambda job: -sum(len(s.figures) * len(s.cases) for s, _ in job.measured))
    if len(jobs) <= 2:  # Too few to be worth starting processes.
        workers = 1
    tables, messages = {}, {}
    with (
        # New workers, so that the memory of the figures does not come on top of the compiler's.
        closing(pool.locally(compose, jobs, workers, pool="figures")) as folders,
        progress("Writing", len(jobs), len(jobs)) as advance,
    ):
        for folder in folders:
            files = ", ".join(sorted(folder.files))
            path = places[folder.name]
            publish(folder, path)
            tables[folder.name] = folder.for_terminal
            messages[folder.name] = f"Wrote {path}: {files}"
            if path.name != folder.name:
                full = path.with_name(folder.name)
                messages[folder.name] += f"\n{full} keeps the full study. This trial is in {path}."
            advance(1)
    for study, *_ in families:
        for table in tables[study.name]:
            print_table(table)
        say(messages[study.name])
    for sentence in dict.fromkeys(remarks):
        say(sentence)


def _advice_before_running(study: Study) -> Iterator[str]:
    """The first warning of each kind, and remarks on imported results."""
    if study.bundled:
        return
    found: dict[str, str] = {}
    for cell in own_cells(study):
        setting, who = cell.setting, f"{cell.contender.label} on {cell.case.label}"
        algorithm = setting.algorithm.build(setting.population)
        if warning := algorithm.budget_warning(cell.case.variables, setting.budget.evaluations):
            found.setdefault("budget", f"Warning: {who}: {warning}")
        if study.workers != 1 and not (setting.problem.builtin or algorithm.evaluates_batches()):
            found.setdefault(
                "workers",
                f"Warning: {cell.contender.label} evaluates few points at a time, so workers idle. "
                "Without them, --jobs does several runs at once.",
            )
    yield from found.values()
    imported = [(c.label, c.imported) for c in study.contenders if c.imported]
    yield from dict.fromkeys(s for pair in imported for s in _advice_on_imported(*pair, study))


def _advice_on_imported(label: str, imported: Imported, study: Study) -> Iterator[str]:
    yield from imported.remarks
    end = imported.first + study.runs
    if spare := sum(run >= end for runs in imported.fronts.values() for run in runs):
        left_out = counted(spare, "run")
        yield f"{label}: the study ends with run {end - 1}, which leaves out {left_out}."
    ours = {cell.case.label: cell.setting.population for cell in own_cells(study)}
    if study.points_scored or not ours:
        return
    for cell in cells(study):
        size = max(map(len, cell.imported.values()), default=0)
        if cell.contender.label == label and size > ours[cell.case.label]:
            yield (
                f"Warning: {label} has up to {size:,} points on {cell.case.label}, and the others "
                f"{ours[cell.case.label]:,}, which flatters it. points_scored evens that out."
            )
            return


def _advice_on_scales(study: Study, sets: dict[str, ReferenceSet]) -> Iterator[str]:
    """Where the reference front distorts a distance, or the hypervolume's point leaves nothing."""
    if study.bundled:
        return
    kinds = {METRICS[name].takes for name in study.metrics}
    from_files = [case.label for case in study.cases if case.has_users_reference]
    for label, reference_set in sets.items():
        if "reference" in kinds and (warning := reference_set.scale_warning()):
            yield f"Warning: {label}: {warning}"
        front = reference_set.reference
        if label in from_files and (warning := reference_set.dominance_warning()):
            yield f"Warning: {label}: {warning}"
        if "point" in kinds and len(front) and not len(reference_set.inside(front)):
            yield (
                f"Warning: {label}: no point of the reference front lies inside hypervolume_point, "
                "so expect an HV of 0. It must be worse than the front in every objective."
            )
