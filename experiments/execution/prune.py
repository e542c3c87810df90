"""`nsls prune`: the stored runs that no study in a results folder uses. In doubt, a run is kept."""

import csv
import json
import math
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from nsls import configs
from nsls.base.checks import InputError
from nsls.base.files import write_files
from nsls.experiments.config.load import load_study
from nsls.experiments.execution.plan import keys_in_use
from nsls.experiments.execution.store import (
    DamagedRun,
    NewerFormat,
    Note,
    Store,
    StoredRun,
    read_run,
)
from nsls.experiments.extension import Extension
from nsls.experiments.names import METRICS
from nsls.experiments.tables.table import counted
from nsls.experiments.terminal import locked, say

# MERGED usage.py: Which runs each study uses, recorded so that pruning needs neither its config nor its code.

VERSION = 1


@dataclass(frozen=True)
class Usage:
    keys: frozenset[str]
    pending: bool  # The study was begun, and its folder is not yet written.
    written: int | None  # The checksum of the runs.csv that it last wrote.


def checksum_of(folder: Path) -> int | None:
    with suppress(OSError):
        return zlib.crc32((folder / "runs.csv").read_bytes())
    return None


def read_usage(path: Path) -> Usage | None:
    """None if it is damaged, or from a later release."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads(path.read_bytes())
        keys = record["keys"]
        if record["version"] == VERSION and record["seal"] == zlib.crc32(keys.encode()):
            return Usage(frozenset(keys.split()), record["pending"], record["written"])
    return None


def record_start(records: Path, name: str, keys: Iterable[str]) -> None:
    """Until the study is written, its folder still stands on the runs that it used before."""
    before = read_usage(records / f"{name}.json") or Usage(frozenset(), True, None)
    if not before.keys.issuperset(keys):
        _write(records, name, Usage(before.keys.union(keys), True, before.written))


def record_end(records: Path, folder: Path, keys: Iterable[str]) -> None:
    usage = Usage(frozenset(keys), False, checksum_of(folder))
    if usage != read_usage(records / f"{folder.name}.json"):
        _write(records, folder.name, usage)


def _write(records: Path, name: str, usage: Usage) -> None:
    keys = " ".join(sorted(usage.keys))
    record = {"version": VERSION, "pending": usage.pending, "written": usage.written}
    text = json.dumps(record | {"seal": zlib.crc32(keys.encode()), "keys": keys})
    write_files({records / f"{name}.json": text.encode()})


# MERGED prune.py: `nsls prune`: the stored runs that no study in a results folder uses. In doubt, a run is kept.

_RUN_FILE = re.compile(r"[0-9a-f]{32}\.(npz|scores|[0-9a-f]{8}\.old)")


@dataclass
class _InUse:
    keys: set[str] = field(default_factory=set)
    # The scores in the runs.csv of folders that have no record, by seed and evaluations.
    rows: dict[tuple[int, int], list[dict[str, float]]] = field(default_factory=dict)
    all_of_format_1: bool = False
    everything: bool = False

    def may_include(self, run: StoredRun, note: Note) -> bool:
        if self.everything or (self.all_of_format_1 and run.inputs is None):
            return True
        rows = self.rows.get((run.result.seed, run.result.evaluations), [])
        return any(all(_agrees(note, *score) for score in row.items()) for row in rows)


def _agrees(note: Note, metric: str, value: float) -> bool:
    kept = [v for name, v in note.items() if name.split()[0] == metric and isinstance(v, float)]
    return not kept or math.isnan(value) or any(math.isclose(v, value, rel_tol=1e-5) for v in kept)


def prune(results: Path, delete: bool, extension: Extension) -> None:
    store = Store(results / "store")
    if not store.folder.is_dir():
        raise InputError(f"{results} has no store. Give the results folder with --results.")
    if store.folder.is_symlink():
        raise InputError(f"{store.folder} is a link, so studies elsewhere may use its runs.")
    with locked(results):
        files = defaultdict(list)
        for path in sorted(store.folder.glob("??/*")):
            if _RUN_FILE.fullmatch(path.name):
                files[path.name[:32]].append(path)
        unused = _unused(files, _in_use(results, store, extension), store)
        sizes = {key: sum(path.stat().st_size for path in files[key]) for key in unused}
        for what, count in sorted(Counter(unused.values()).items()):
            print(f"{what}: {counted(count, 'run')}")
        amount = f"{counted(len(unused), 'unused run')} of {len(files):,}"
        amount += f" ({sum(sizes.values()) / 1e6:,.1f} MB)"
        if not unused:
            print(f"Nothing to delete: no run of {len(files):,} is known to be unused.")
        elif not delete:
            print(f"Found {amount}. Nothing is deleted without --yes.")
        else:
            for path in (path for key in unused for path in files[key]):
                path.unlink()
                with suppress(OSError):
                    path.parent.rmdir()
            store.notes.compact(files.keys() - unused.keys())
            print(f"Deleted {amount}.")
        if journals := list(store.journals.glob("*.csv")):
            say(f"Kept {counted(len(journals), 'journal')} of unfinished runs in {store.journals}.")


def _unused(files: dict[str, list[Path]], in_use: _InUse, store: Store) -> dict[str, str]:
    """What each was a run of, by its key."""
    unused, unreadable = {}, 0
    for key in files.keys() - in_use.keys:
        try:
            runs = [
                read_run(path, history=False) for path in files[key] if path.suffix != ".scores"
            ]
        except (DamagedRun, NewerFormat):
            unreadable += 1
            continue
        if runs and not any(in_use.may_include(run, store.notes.get(key)) for run in runs):
            unused[key] = _described(runs[0])
    if unreadable:
        say(f"Kept {counted(unreadable, 'run')} that this release cannot read.")
    return unused


def _described(run: StoredRun) -> str:
    algorithm, problem = run.setting["algorithm"], run.setting["problem"]
    settings = ", ".join(f"{key}={value}" for key, value in algorithm["settings"].items())
    who = algorithm.get("pymoo") or algorithm["kind"].rpartition(".")[2]
    who += f" ({settings:.100})" if settings else ""
    what = problem.get("builtin") or problem.get("pymoo") or f"function {problem['function'][:8]}"
    unit = "generation" if "generations" in run.setting else "evaluation"
    budget = counted(run.setting[f"{unit}s"], unit)
    return f"{who} on {what}, N = {run.setting['population']}, {budget}"


def _in_use(results: Path, store: Store, extension: Extension) -> _InUse:
    in_use, by_checksum = _InUse(), defaultdict(list)
    for path in sorted(store.records.glob("*.json")):
        usage, exists = read_usage(path), (results / path.stem).is_dir()
        if usage is None:
            say(f"{path} cannot be read, so every run is kept. Run {path.stem} again.")
            in_use.everything = True
            continue
        by_checksum[usage.written].append(usage.keys)
        if usage.pending and not exists:
            say(f"{path.stem} is unfinished, so its runs are kept. To give it up, delete {path}.")
        if usage.pending or exists:
            in_use.keys |= usage.keys
    marks = (path for name in ("study.json", "runs.csv") for path in results.glob(f"*/{name}"))
    for folder in sorted({path.parent for path in marks}):
        checksum = checksum_of(folder)
        if checksum is not None and checksum in by_checksum:  # Its own, or a copy's original's.
            if not (store.records / f"{folder.name}.json").exists():
                in_use.keys.update(*by_checksum[checksum])
        elif checksum is not None or not (store.records / f"{folder.name}.json").exists():
            _add_unrecorded(folder, in_use, extension)
    return in_use


def _add_unrecorded(folder: Path, in_use: _InUse, extension: Extension) -> None:
    """A folder that release 0.1.0 wrote, or that came from elsewhere."""
    try:
        manifest = json.loads((folder / "study.json").read_bytes())
        if manifest["bundled"] and (config := configs.bundled().get(folder.name)):
            with suppress(InputError):  # It may need a package that is not installed.
                in_use.keys |= keys_in_use(load_study(config, extension=extension), extension)
        elif manifest["altered"]:
            say(f"{folder} is not at full size, so all runs of format 1 are kept. Run it again.")
            in_use.all_of_format_1 = True
        if "runs.csv" in manifest["files"]:
            with (folder / "runs.csv").open(encoding="utf-8-sig", newline="") as file:
                for row in csv.DictReader(file):
                    scores = {name: float(row[name] or "nan") for name in row.keys() & METRICS}
                    counts = int(row["seed"]), int(row["evaluations"] or 0)
                    in_use.rows.setdefault(counts, []).append(scores)
    except (OSError, ValueError, KeyError, TypeError, csv.Error):
        say(f"{folder} cannot be read, so every run is kept. Run it again, or delete it.")
        in_use.everything = True
