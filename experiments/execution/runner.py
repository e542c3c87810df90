"""Doing the runs that the store lacks."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

from numba.core import event

from nsls import problems
from nsls.engine.algorithm import generations_of
from nsls.engine.search import Search
from nsls.experiments.execution import pool
from nsls.experiments.execution.plan import Run
from nsls.experiments.execution.store import DamagedRun, Store
from nsls.experiments.execution.worker import perform
from nsls.experiments.terminal import progress, say


def missing_runs(runs: list[Run], store: Store, force: bool) -> list[Run]:
    missing = []
    for run in runs:
        try:
            note = store.checked_note(run.key)
        except DamagedRun as error:
            which = f"{run.label}, seed {run.seed},"
            say(f"{store.path(run.key)} is damaged ({error}). {which} runs again.")
            note = None
        if note is None:
            missing.append(run)
        elif force or (run.history and not note["has_history"]):
            missing.append(replace(run, keeps_X=run.keeps_X or note["has_X"]))
    return missing


def compile_kernels(runs: list[Run]) -> None:
    """Try each algorithm once here, so that the workers find its kernels on disk."""
    recipes = [run.setting.algorithm for run in runs if not run.setting.algorithm.code]
    with _compiling_shown():
        for recipe in {(r.kind, str(r.settings)): r for r in recipes}.values():
            for problem in ("ZDT1", "UF8"):
                search = Search(problems.get(problem, 5), seed=0, generations=10)
                for _ in generations_of(recipe.build(12), search):
                    pass


@contextmanager
def _compiling_shown() -> Iterator[None]:
    """Name each module as numba begins to compile it."""
    modules: set[str] = set()

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            module = started.data["dispatcher"].py_func.__module__
            if module.startswith("nsls.") and module not in modules:
                if not modules:
                    say("Compiling the kernels. This happens once, and takes about half a minute.")
                modules.add(module)
                say(f"  {module}")

        def on_end(self, ended: Any) -> None:
            pass

    start = time.perf_counter()
    with event.install_listener("numba:compile", Listener()):
        yield
    if modules:
        say(f"Compiled in {time.perf_counter() - start:.0f} s.")


def execute(runs: list[Run], store: Store, workers: int, scheduler: str | None) -> set[str]:
    """Do and store the runs. Returns the keys of those that failed, after reporting them."""
    by_key = {run.key: run for run in runs}
    errors: dict[str, str] = {}
    if scheduler:
        outcomes = pool.on_cluster(perform, runs, scheduler, say)
    else:
        compile_kernels(runs)
        outcomes = pool.locally(perform, runs, workers)
    with closing(outcomes), progress("Running", len(runs), sum(r.cost for r in runs)) as advance:
        for outcome in outcomes:
            if outcome.error:
                errors[outcome.key] = outcome.error
            else:
                store.write(outcome.key, outcome.data, outcome.facts)
            advance(by_key[outcome.key].cost)

    failed = defaultdict(list)
    for run in runs:
        if run.key in errors:
            failed[run.label].append(run)
    for label, (first, *others) in failed.items():
        say(f"\n{label} failed with seed {first.seed}:\n{errors[first.key]}")
        if others:
            say(f"It also failed with seeds {', '.join(str(run.seed) for run in others)}.")
    return set(errors)
