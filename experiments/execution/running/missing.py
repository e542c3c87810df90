"""Which runs the store lacks, or holds only in a form that is of no use now."""

from collections import defaultdict
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from nsls.experiments.config.code.files import ABSENT, digest
from nsls.experiments.config.code.hosting import hosted, kept_inputs, load
from nsls.experiments.config.code.sources import Code
from nsls.experiments.execution.plan import Run
from nsls.experiments.execution.store import DamagedRun, Store
from nsls.experiments.execution.store.notes import Note
from nsls.experiments.terminal import say


def missing_runs(runs: list[Run], store: Store, force: bool, remote: bool = False) -> list[Run]:
    """With `remote`, a file that only the cluster's machines have is taken to be unchanged."""
    missing, changed, inputs = [], dict[str, None](), _Inputs(runs, store, remote)
    for run in runs:
        note = _note(run, store)
        if run.setting.codes:
            files = inputs.changed(run, note["inputs"]) if note else []
            if files:
                store.set_aside(run.key)
            if files or note is None:
                note = store.take_back(run.key, partial(inputs.fit, run))
                changed |= dict.fromkeys(() if note else files)
        if note is None:
            missing.append(run)
        elif force or _falls_short(run, note):
            missing.append(replace(run, keeps_X=run.keeps_X or note["has_X"]))
    for file in list(changed)[:10]:
        say(f"{file} has changed, so the runs that read it are done again.")
    return missing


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


class _Inputs:
    def __init__(self, runs: list[Run], store: Store, remote: bool) -> None:
        self._store, self._remote, self._digest = store, remote, cache(digest)
        self._keys = defaultdict(list)
        for run in runs:
            self._keys[tuple(run.setting.codes)].append(run.key)
        self._newer = cache(self._newer_than_runs)

    def fit(self, run: Run, inputs: dict[str, str]) -> bool:
        return not self.changed(run, inputs)

    def changed(self, run: Run, inputs: dict[str, str] | None) -> list[str]:
        codes = run.setting.codes
        if inputs is None:
            return self._newer(tuple(codes))
        now = {file: self._digest(str(Path(codes[0].folder, file))) for file in inputs}
        unseen = ABSENT if self._remote else None
        return [file for file in inputs if now[file] not in (inputs[file], unseen)]

    def _newer_than_runs(self, codes: tuple[Code, ...]) -> list[str]:
        """Format 1 has no digests, so go by the dates of the files that the code names or loads."""
        with hosted(codes):
            for code in codes:
                load(code)
            files = {*kept_inputs(codes), *(file for code in codes for file in code.named)}
        files -= {source.path for code in codes for source in code.sources}
        stored = [self._store.path(key) for key in self._keys[codes]]
        done = max((path.stat().st_mtime_ns for path in stored if path.exists()), default=0)
        return sorted(f for f in files if Path(f).is_file() and Path(f).stat().st_mtime_ns > done)
