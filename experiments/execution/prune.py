"""`nsls prune`: the stored runs that no study in a results folder uses. In doubt, a run is kept.

`nsls run` records which runs each study uses, so that pruning needs neither config nor code.
"""

import csv
import json
import math
import re
import zlib
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from nsls import configs
from nsls.base.checks import InputError
from nsls.base.files import write_files
from nsls.base.labels import counted
from nsls.experiments.config.load import load_study
from nsls.experiments.config.study import Budget
from nsls.experiments.execution.plan import keys_in_use
from nsls.experiments.execution.store import DamagedRun, NewerFormat, Store, StoredRun, read_run
from nsls.experiments.extension import Extension
from nsls.experiments.names import METRICS
from nsls.experiments.terminal import locked, say

USAGE_VERSION = 1  # Of the records' format.
_RUN_FILE = re.compile(r"[0-9a-f]{32}\.(npz|scores|[0-9a-f]{8}\.old)")


@dataclass(frozen=True)
class _Usage:
    """The record of one study."""

    keys: set[str]
    pending: bool  # The study was begun, and its folder is not yet written.
    written: int | None  # The checksum of the runs.csv that it last wrote.


def record_start(store: Store, name: str, keys: set[str]) -> None:
    """Until the study is written, its folder still stands on the runs that it used before."""
    path = store.records / f"{name}.json"
    before = _read_usage(path) or _Usage(set(), pending=True, written=None)
    if not before.keys.issuperset(keys):
        _write_usage(path, _Usage(before.keys | keys, pending=True, written=before.written))


def record_end(store: Store, folder: Path, keys: set[str]) -> None:
    path = store.records / f"{folder.name}.json"
    usage = _Usage(keys, pending=False, written=_runs_csv_checksum(folder))
    if usage != _read_usage(path):
        _write_usage(path, usage)


def _write_usage(path: Path, usage: _Usage) -> None:
    keys = " ".join(sorted(usage.keys))
    record = {"version": USAGE_VERSION, "pending": usage.pending, "written": usage.written}
    text = json.dumps(record | {"seal": zlib.crc32(keys.encode()), "keys": keys})
    write_files({path: text.encode()})


def _read_usage(path: Path) -> _Usage | None:
    """None if it is missing, damaged, or from a later release."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads(path.read_bytes())
        keys = record["keys"]
        if record["version"] == USAGE_VERSION and record["seal"] == zlib.crc32(keys.encode()):
            return _Usage(set(keys.split()), record["pending"], record["written"])
    return None


def _runs_csv_checksum(folder: Path) -> int | None:
    with suppress(OSError):
        return zlib.crc32((folder / "runs.csv").read_bytes())
    return None


def prune(results: Path, delete: bool, extension: Extension) -> None:
    """List the unused runs, and delete them if that is asked for."""
    store = Store(results / "store")
    if not store.folder.is_dir():
        raise InputError(f"{results} has no store. Give the results folder with --results.")
    if store.folder.is_symlink():
        raise InputError(f"{store.folder} is a link, so studies elsewhere may use its runs.")
    with locked(results):
        files = defaultdict(list)  # By key.
        for path in sorted(store.folder.glob("??/*")):
            if _RUN_FILE.fullmatch(path.name):
                files[path.name[:32]].append(path)
        unused = _unused(files, _in_use(results, store, extension), store)
        paths = [path for key in unused for path in files[key]]
        megabytes = sum(path.stat().st_size for path in paths) / 1e6
        for what, count in sorted(Counter(unused.values()).items()):
            print(f"{what}: {counted(count, 'run')}")
        amount = f"{counted(len(unused), 'unused run')} of {len(files):,} ({megabytes:,.1f} MB)"
        if not unused:
            print(f"Nothing to delete: no run of {len(files):,} is known to be unused.")
        elif not delete:
            print(f"Found {amount}. Nothing is deleted without --yes.")
        else:
            for path in paths:
                path.unlink()
                with suppress(OSError):
                    path.parent.rmdir()
            store.notes.compact(files.keys() - unused.keys())
            print(f"Deleted {amount}.")
        if journals := list(store.journals.glob("*.csv")):
            say(f"Kept {counted(len(journals), 'journal')} of unfinished runs in {store.journals}.")


@dataclass
class _InUse:
    """The runs that are known to be used, and those that cannot be ruled out."""

    keys: set[str] = field(default_factory=set)
    # The scores in the runs.csv of folders that have no record, by seed and evaluations.
    rows: dict[tuple[int, int], list[dict[str, float]]] = field(default_factory=dict)
    all_of_format_1: bool = False
    everything: bool = False

    def may_include(self, run: StoredRun, note: dict[str, object]) -> bool:
        is_of_format_1 = run.inputs is None
        if self.everything or (self.all_of_format_1 and is_of_format_1):
            return True
        rows = self.rows.get((run.result.seed, run.result.evaluations), [])
        return any(all(_agrees(note, metric, row[metric]) for metric in row) for row in rows)


def _agrees(note: dict[str, object], metric: str, value: float) -> bool:
    """Whether the run may have this score. A note has one for each reference set, or none."""
    kept = [v for name, v in note.items() if name.split()[0] == metric and isinstance(v, float)]
    return not kept or math.isnan(value) or any(math.isclose(v, value, rel_tol=1e-5) for v in kept)


def _in_use(results: Path, store: Store, extension: Extension) -> _InUse:
    in_use = _InUse()
    by_checksum = defaultdict(list)  # The keys behind each recorded runs.csv.
    for path in sorted(store.records.glob("*.json")):
        usage, exists = _read_usage(path), (results / path.stem).is_dir()
        if usage is None:
            say(f"{path} cannot be read, so every run is kept. Run {path.stem} again.")
            in_use.everything = True
            continue
        by_checksum[usage.written].append(usage.keys)
        if usage.pending and not exists:
            say(f"{path.stem} is unfinished, so its runs are kept. To give it up, delete {path}.")
        if usage.pending or exists:
            in_use.keys |= usage.keys
    files = [*results.glob("*/study.json"), *results.glob("*/runs.csv")]
    for folder in sorted({path.parent for path in files}):
        checksum = _runs_csv_checksum(folder)
        has_record = (store.records / f"{folder.name}.json").exists()
        if has_record and (checksum is None or checksum in by_checksum):
            continue  # Its keys were added above.
        if checksum is not None and checksum in by_checksum:  # A renamed or copied folder.
            in_use.keys.update(*by_checksum[checksum])
        else:
            _add_unrecorded(folder, in_use, extension)
    return in_use


def _add_unrecorded(folder: Path, in_use: _InUse, extension: Extension) -> None:
    """A folder that release 0.1.0 wrote, or that came from elsewhere."""
    try:
        manifest = json.loads((folder / "study.json").read_bytes())
        config = configs.bundled().get(folder.name)
        if manifest["bundled"] and config:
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


def _unused(files: dict[str, list[Path]], in_use: _InUse, store: Store) -> dict[str, str]:
    """What each was a run of, by its key."""
    unused, unreadable = {}, 0
    for key in files.keys() - in_use.keys:
        paths = [path for path in files[key] if path.suffix != ".scores"]
        try:
            runs = [read_run(path, history=False) for path in paths]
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
    if "source" in algorithm:
        who = f"your own {who}"
    who += f" ({settings:.100})" if settings else ""
    what = problem.get("builtin") or problem.get("pymoo") or f"function {problem['function'][:8]}"
    budget = Budget(run.setting.get("generations"), run.setting.get("evaluations"))
    return f"{who} on {what}, N = {run.setting['population']}, {budget}"
