"""Doing one run, in whichever process it lands."""

import math
import time
import traceback
from dataclasses import dataclass, field, replace

import nsls
from nsls.base.checks import InputError
from nsls.engine.algorithm import generations_of
from nsls.engine.search import Search
from nsls.experiments.environment import package_versions
from nsls.experiments.execution.plan import Run
from nsls.experiments.execution.store.folder import facts_of
from nsls.experiments.execution.store.notes import Note
from nsls.experiments.execution.store.run_file import Snapshot, StoredRun, encode
from nsls.result import Result, result_of

HISTORY_GROWTH = 1.1  # A history keeps the early generations, then one each time they grow by this.


@dataclass(frozen=True)
class Outcome:
    key: str
    data: bytes = b""
    facts: Note = field(default_factory=dict)
    error: str = ""


def perform(run: Run) -> Outcome:
    try:
        done = _run(run)
        return Outcome(run.key, encode(done), facts_of(done))
    except (Exception, SystemExit) as error:
        return Outcome(run.key, error=_describe(error))


def _run(run: Run) -> StoredRun:
    setting, budget = run.setting, run.setting.budget
    if setting.revision != setting.algorithm.revision:
        raise InputError(f"A worker has another release of nsls ({nsls.__version__}).")
    problem, algorithm = setting.problem.build(), setting.algorithm.build(setting.population)
    start = time.perf_counter()
    search = Search(problem, run.seed, budget.evaluations, budget.generations)
    history, due = [], 0
    for generation, members in generations_of(algorithm, search):
        if run.history and generation >= due:
            history.append(_snapshot(result_of(*members(), search.spent, generation, run.seed)))
            due = math.floor(generation * HISTORY_GROWTH)
    result = result_of(*members(), search.spent, generation, run.seed)
    if history and history[-1].evaluations < result.evaluations:
        history.append(_snapshot(result))
    seconds = time.perf_counter() - start
    if not run.keeps_X:
        result = replace(result, X=result.X[:, :0])
    return StoredRun(
        run.key, result, tuple(history), seconds, setting.identity(), package_versions()
    )


def _snapshot(result: Result) -> Snapshot:
    return Snapshot(result.generations, result.evaluations, result.F[result.violation == 0])


def _describe(error: BaseException) -> str:
    """The traceback without our own frames, unless it has no others."""
    report = traceback.TracebackException.from_exception(error)
    modules = (
        frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)
    )
    theirs = [
        f for f, name in zip(report.stack, modules, strict=False) if not name.startswith("nsls.")
    ]
    if theirs or isinstance(error, InputError):
        report.stack[:] = theirs
    return "".join(report.format()).rstrip().replace(f"{InputError.__module__}.InputError: ", "")
