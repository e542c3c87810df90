"""What `nsls run` does: plan, run, score, write."""

import time
from contextlib import closing
from itertools import chain
from pathlib import Path

from joblib import cpu_count

from nsls.experiments import environment
from nsls.experiments.config.study import Study
from nsls.experiments.execution import pool
from nsls.experiments.execution.plan import cells, plan
from nsls.experiments.execution.runner import execute, missing_runs
from nsls.experiments.execution.scoring import score, yardsticks
from nsls.experiments.execution.store import Store
from nsls.experiments.extension import Extension
from nsls.experiments.formats.text import print_table
from nsls.experiments.lock import locked
from nsls.experiments.pages.folder import Job, compose, publish
from nsls.experiments.terminal import progress, say


def run_studies(
    studies: list[Study],
    extension: Extension,
    results: Path,
    jobs: int | None = None,
    force: bool = False,
    scheduler: str | None = None,
) -> bool:
    """Returns whether every run succeeded. A study with a failed run is not written."""
    start, workers, store = time.perf_counter(), jobs or cpu_count(), Store(results / "store")
    for study in studies:
        _warn_of_small_budgets(study)
    families = [[study, *extension.companions(study)] for study in studies]
    runs = plan(chain(*families))
    with locked(results):
        missing = missing_runs(runs, store, force)
        say(f"{len(runs):,} runs: {len(runs) - len(missing):,} stored, {len(missing):,} to do.")
        failed = execute(missing, store, workers, scheduler) if missing else set()
        whole = [f for f in families if all(failed.isdisjoint(c.keys) for s in f for c in cells(s))]
        _write(whole, extension, store, results, workers)
        if missing or not (results / environment.FILE).exists():
            environment.record(results)
    if failed:
        unwritten = ", ".join(s.name for s in studies if not any(s is f[0] for f in whole))
        say(f"\n{len(failed):,} of {len(runs):,} runs failed, and the others are kept.")
        say(f"No tables were written or changed for: {unwritten}.")
    else:
        say(f"Done in {time.perf_counter() - start:.0f} s.")
    return not failed


def _warn_of_small_budgets(study: Study) -> None:
    for cell in () if study.bundled else cells(study):
        setting = cell.setting
        algorithm = setting.algorithm.build(setting.population)
        if warning := algorithm.budget_warning(cell.case.variables, setting.budget.evaluations):
            say(f"Warning: {cell.contender.label} on {cell.case.label}: {warning}")
            return


def _write(
    families: list[list[Study]], extension: Extension, store: Store, results: Path, workers: int
) -> None:
    jobs = [Job([(s, yardsticks(s, store)) for s in f], store, extension) for f in families]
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
