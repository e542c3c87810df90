"""Doing one run, in whichever process it lands, and the files that it has until it is stored."""

import atexit
import json
import math
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from numba.core import event

import nsls
from nsls import inferred
from nsls.base.checks import InputError
from nsls.base.files import write_files
from nsls.compiled.precompiling import on_compile
from nsls.engine.algorithm import Algorithm, generations_of
from nsls.engine.route import Options
from nsls.engine.search import Search
from nsls.experiments.config.study import ProblemRecipe
from nsls.experiments.config.user_code import changed_files, hosted, portable
from nsls.experiments.environment import package_versions
from nsls.experiments.execution.plan import Run
from nsls.experiments.execution.sources import source_digest
from nsls.experiments.execution.store import Note, Snapshot, StoredRun, encode, facts_of
from nsls.problems.builtin import BuiltIn
from nsls.problems.problem import Problem
from nsls.result import Result, advice, result_at

HISTORY_GROWTH = 1.1  # A history keeps the early generations, then one each time they grow by this.
REPORT_SECONDS = 0.5  # Between two reports of a run's progress.
COMPILING = "compiling.count"  # A worker makes this file when it compiles one of our kernels.


@dataclass(frozen=True)
class Outcome:
    """What a worker sends back: the run's file and the facts for its note, or an error."""

    key: str
    data: bytes = b""
    facts: Note = field(default_factory=dict)
    warning: str = ""
    error: str = ""


class Scratch:
    """The files of a run that is not yet stored: its journal, what it read, and how far it is."""

    def __init__(self, folder: Path, key: str, inputs: Callable[[], dict[str, str]] = dict) -> None:
        self.folder = folder
        self.journal = folder / f"{key}.csv"
        self._count = folder / f"{key}.count"
        self._log = folder / f"{key}.inputs"  # The digests that the journal was written under.
        self._inputs = inputs  # Gives the digests of the files that the run reads.
        self._logged: dict[str, str] | None = None
        self._due = time.monotonic() + REPORT_SECONDS

    def resume(self) -> None:
        """Drop a journal if a file that its evaluations read has changed."""
        logged = _read_log(self._log)
        if self.journal.exists() and not changed_files(logged, str(self.folder)):
            self._logged = logged
        else:
            self.remove()

    def report(self, evaluations: int) -> None:
        """Tell the command how far the run is, and keep the digests up to date."""
        due = time.monotonic() > self._due
        with suppress(OSError):
            if due:
                self._due = time.monotonic() + REPORT_SECONDS
                self._count.write_text(str(evaluations))
            if due or self._logged is None:
                self._write_log()

    def _write_log(self) -> None:
        """The log only shrinks, as files turn out to be the run's outputs."""
        inputs, before = self._inputs(), self._logged
        if before is not None:
            inputs = {path: before[path] for path in inputs if path in before}
        if inputs != before and (inputs or before):
            lines = (json.dumps([path, digest, None]) for path, digest in inputs.items())
            write_files({self._log: "\n".join(lines).encode()})
        self._logged = inputs

    def end(self) -> None:
        """After a run that failed. What it has paid for stays."""
        self._count.unlink(missing_ok=True)
        if not self.journal.exists():
            self._log.unlink(missing_ok=True)

    def remove(self) -> None:
        """After a run is stored, or its function has changed."""
        self.journal.unlink(missing_ok=True)
        self.end()


def _read_log(log: Path) -> dict[str, str]:
    """One file to a line. Early logs list outputs too: without a digest, or with a third field."""
    if not log.exists():
        return {}
    inputs: dict[str, str] = {}
    outputs = set()
    for line in log.read_text("ascii", "replace").split("\n"):
        with suppress(ValueError):
            path, digest, doubtful = json.loads(line)
            if not digest:
                outputs.add(path)
            elif not doubtful:
                inputs.setdefault(path, digest)
    return {path: digest for path, digest in inputs.items() if path not in outputs}


def perform(run: Run, journals: Path) -> Outcome:
    """Do one run. `journals` is used if this machine has that folder."""
    try:
        scratch = Scratch(journals, run.key, run.setting.inputs) if journals.is_dir() else None
        with hosted(run.setting.codes):
            done, warning = _run(run, scratch)
        return Outcome(run.key, encode(done), facts_of(done), warning)
    except (Exception, SystemExit) as error:
        return Outcome(run.key, error=describe_error(error))


def _run(run: Run, scratch: Scratch | None) -> tuple[StoredRun, str]:
    """The finished run, and any advice for its user."""
    setting, recipe = run.setting, run.setting.algorithm
    problem, algorithm = setting.problem.build(), recipe.build(setting.population)
    if setting.revision != recipe.revision_on(bool(problem.integers)):
        raise InputError(f"A worker has another release of nsls ({nsls.__version__}).")
    source = source_digest(recipe, setting.problem)
    if setting.is_all_ours and source != setting.source:
        raise InputError(
            "A worker has other source files of nsls than this command. Run it again after an "
            "edit, and give a cluster the same copy."
        )
    history, next_snapshot = [], 0
    start = time.perf_counter()
    with (
        _compiling(scratch) as compiling,
        _seeding(run, problem, algorithm),
        _search(run, problem, scratch) as search,
    ):
        for generation, members in generations_of(algorithm, search):
            if run.history and generation >= next_snapshot:
                history.append(_snapshot(result_at(search, members, generation)))
                next_snapshot = math.floor(generation * HISTORY_GROWTH)
        result = result_at(search, members, generation)
        remarks = advice(search, algorithm, result.F, result.violation)
    seconds = time.perf_counter() - start - sum(compiling)
    if history and history[-1].evaluations < result.evaluations:
        history.append(_snapshot(result))
    if not run.keeps_X:
        result = replace(result, X=result.X[:, :0])
    done = StoredRun(
        run.key,
        result,
        tuple(history),
        seconds,
        setting.identity(),
        package_versions(),
        source=source,
    )
    if setting.codes:
        folder, started = setting.codes[0].folder, setting.codes[0].started
        inputs = {portable(path, folder): digest for path, digest in setting.inputs().items()}
        done = replace(done, inputs=inputs, started=started)
    if setting.problem.function:
        done = replace(done, probes=tuple(map(list, search.evaluator.probes())))
    return done, " ".join(remarks).replace("normalize=True", "`normalize: true` in its entry")


def _search(run: Run, problem: Problem, scratch: Scratch | None) -> Search:
    recipe, budget = run.setting.problem, run.setting.budget
    options = Options()
    if not recipe.builtin:
        options = Options(run.workers, in_study=True, remake=partial(_remake, recipe))
        if scratch:
            scratch.resume()
            options = replace(
                options, journal=scratch.journal, recheck=recipe.recheck, progress=scratch.report
            )
    return Search(problem, run.seed, budget.evaluations, budget.generations, options=options)


def _seeding(run: Run, problem: Problem, algorithm: Algorithm) -> AbstractContextManager[None]:
    """Users' code may draw from generators of its own. Ours never does."""
    if isinstance(problem, BuiltIn) and not run.setting.algorithm.code:
        return nullcontext()
    return inferred.from_objects(problem).seeded_run(run.seed, algorithm)


def _remake(recipe: ProblemRecipe) -> Problem:
    """In a process that shares a run's evaluations, and ends with the run."""
    stack = ExitStack()
    stack.enter_context(hosted(recipe.codes))
    atexit.register(stack.close)
    return recipe.build()


def _snapshot(result: Result) -> Snapshot:
    return Snapshot(result.generations, result.evaluations, result.F[result.violation == 0])


@contextmanager
def _compiling(scratch: Scratch | None) -> Iterator[list[float]]:
    """Gives the seconds spent on compiling and loading kernels, which are not the run's own."""

    def announce() -> None:
        if scratch:
            with suppress(OSError):
                (scratch.folder / COMPILING).touch()

    seconds: list[float] = []
    with on_compile(announce), event.install_timer("numba:compiler_lock", seconds.append):
        yield seconds


def describe_error(error: BaseException) -> str:
    """The traceback without our own frames, unless it has no others."""
    report = traceback.TracebackException.from_exception(error)
    frames = traceback.walk_tb(error.__traceback__)
    theirs = [
        summary
        for summary, (frame, _) in zip(report.stack, frames, strict=False)
        if not frame.f_globals.get("__name__", "").startswith(("nsls.", "contextlib"))
    ]
    if theirs or isinstance(error, InputError):
        report.stack[:] = theirs
    return "".join(report.format()).rstrip().replace(f"{InputError.__module__}.InputError: ", "")
