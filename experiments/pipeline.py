"""What `nsls run` does: plan, run, score, write."""

import time
from collections.abc import Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

from joblib import cpu_count

from nsls.experiments import environment
from nsls.experiments.config.study import Contender, Study
from nsls.experiments.execution import pool
from nsls.experiments.execution import prune as usage
from nsls.experiments.execution.missing import missing_runs
from nsls.experiments.execution.plan import Run, cells, imported_runs, keys_in_use, own_cells, plan
from nsls.experiments.execution.reference_set import ReferenceSet
from nsls.experiments.execution.runner import execute
from nsls.experiments.execution.scores import reference_sets, score
from nsls.experiments.execution.store import Store
from nsls.experiments.extension import Extension
from nsls.experiments.names import METRICS
from nsls.experiments.pages.folder import Job, compose, publish
from nsls.experiments.tables.table import counted, print_table
from nsls.experiments.terminal import locked, progress, say

# MERGED pipeline.py: What `nsls run` does: plan, run, score, write.

Family = list[Study]  # A study, then its companions.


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
    for sentence in chain.from_iterable(map(before_running, studies)):
        say(sentence)
    families = [[study, *extension.companions(study)] for study in studies]
    used = {study.name: keys_in_use(study, extension) for study in studies}
    total, failures, unwritten = 0, 0, []
    with locked(results):
        store = Store(results / "store")
        for name, keys in used.items():
            usage.record_start(store.records, name, keys)
        for together in _rounds(families):
            runs = plan(chain(*together))
            failed = _run(runs, store, jobs, force, scheduler)
            whole = [f for f in together if not failed or failed.isdisjoint(_keys(f))]
            for study in _write(whole, extension, store, results, jobs or cpu_count()):
                usage.record_end(store.records, results / study.name, used[study.name])
            unwritten += [f[0].name for f in together if not any(f is other for other in whole)]
            total, failures = total + len(runs), failures + len(failed)
    if failures:
        say(f"\n{failures:,} of {counted(total, 'run')} failed. Those that finished are kept.")
        say(f"No tables were written or changed for: {', '.join(unwritten)}.")
    else:
        say(f"Done in {time.perf_counter() - start:.0f} s.")
    return not failures


def _keys(family: Family) -> list[str]:
    return [key for study in family for cell in cells(study) for key in cell.keys]


def _rounds(families: list[Family]) -> list[list[Family]]:
    """Usually one. The same code in two folders has the same keys, but may read other data."""
    rounds: list[tuple[dict[str, str], list[Family]]] = []
    for family in families:
        coded = (c for study in family for c in own_cells(study) if c.setting.codes)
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
    runs: list[Run], store: Store, jobs: int | None, force: bool, scheduler: str | None
) -> set[str]:
    """Returns the keys of the runs that failed."""
    missing, results = missing_runs(runs, store, force, scheduler), store.folder.parent
    stored = len(runs) - len(missing)
    say(f"{counted(len(runs), 'run')}: {stored:,} stored, {len(missing):,} to do.")
    failed = set()
    if missing:
        at_once = jobs or max(1, cpu_count() // min(run.workers for run in missing))
        failed = execute(missing, store, at_once, scheduler, force)
    if missing or not (results / environment.FILE).exists():
        environment.record(results)
    return failed


def _write(
    families: list[Family], extension: Extension, store: Store, results: Path, workers: int
) -> list[Study]:
    known: dict[object, ReferenceSet] = {}
    measured = ([(study, reference_sets(study, store, known)) for study in f] for f in families)
    jobs = [Job(family, store, extension) for family in measured]
    remarks = [sentence for job in jobs for sentence in on_scales(*job.measured[0])]
    score([pair for job in jobs for pair in job.measured], store, workers)
    jobs.sort(key=lambda job: -sum(len(s.figures) * len(s.cases) for s, _ in job.measured))
    written = {}
    with (
        closing(pool.locally(compose, jobs, workers if len(jobs) > 2 else 1)) as folders,
        progress("Writing", len(jobs), len(jobs)) as advance,
    ):
        for folder in folders:
            written[folder.name] = (
                folder.for_terminal,
                sorted(folder.files),
                publish(folder, results),
            )
            advance(1)
    for study, *_ in families:
        tables, files, path = written[study.name]
        for table in tables:
            print_table(table)
        say(f"Wrote {path}: {', '.join(files)}")
    for sentence in dict.fromkeys(remarks):
        say(sentence)
    return [study for study, *_ in families]


# MERGED advice.py: What to tell users whose study can run, but may not mean what they think.


def before_running(study: Study) -> Iterator[str]:
    """The first of each kind."""
    if study.bundled:
        return
    found: dict[str, str] = {}
    for cell in own_cells(study):
        setting, who = cell.setting, f"{cell.contender.label} on {cell.case.label}"
        algorithm = setting.algorithm.build(setting.population)
        if warning := algorithm.budget_warning(cell.case.variables, setting.budget.evaluations):
            found.setdefault("budget", f"Warning: {who}: {warning}")
        if study.workers != 1 and not (setting.problem.builtin or algorithm.evaluates_batches()):
            idle = (
                f"Warning: {cell.contender.label} evaluates few points at a time, so workers idle."
            )
            found.setdefault("workers", f"{idle} Without them, --jobs does several runs at once.")
    yield from found.values()
    for contender in study.contenders:
        yield from _on_imported(contender, study)


def _on_imported(contender: Contender, study: Study) -> Iterator[str]:
    if not contender.imported:
        return
    yield from contender.imported.remarks
    imported, label = contender.imported, contender.label
    end = imported.first + study.runs
    if spare := sum(run >= end for runs in imported.fronts.values() for run in runs):
        left_out = counted(spare, "run")
        yield f"{label}: the study ends with run {end - 1}, which leaves out {left_out}."
    ours = {cell.case.label: cell.setting.population for cell in own_cells(study)}
    for cell in () if study.points_scored else cells(study):
        fronts = imported_runs(study, cell).values() if cell.contender is contender else ()
        if (size := max(map(len, fronts), default=0)) > ours.get(cell.case.label, size):
            yield (
                f"Warning: {label} has up to {size:,} points on {cell.case.label}, and the others "
                f"{ours[cell.case.label]:,}, which flatters it. points_scored evens that out."
            )
            return


def on_scales(study: Study, reference_sets: dict[str, ReferenceSet]) -> Iterator[str]:
    """Where unlike ranges distort a distance, or the hypervolume's point leaves nothing inside."""
    kinds = set() if study.bundled else {METRICS[name].takes for name in study.metrics}
    for label, reference_set in reference_sets.items():
        if "reference" in kinds and (warning := reference_set.scale_warning()):
            yield f"Warning: {label}: {warning}"
        front = reference_set.reference
        if "point" in kinds and len(front) and not len(reference_set.inside(front)):
            yield (
                f"Warning: {label}: no point of the reference front lies inside hypervolume_point, "
                "so expect an HV of 0. It must be worse than the front in every objective."
            )
