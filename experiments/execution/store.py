"""Finished runs on disk. docs/results.md describes the format.

Beside each run lies a note of the scores computed from it, which can always be deleted.
"""

import io
import json
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.base.files import write_files
from nsls.result import Result

FORMAT_VERSION = 1


class DamagedRun(Exception):
    """A stored run cannot be trusted, and is to be done again."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    generations: int
    evaluations: int
    F: Floats  # Empty while nothing is feasible.


@dataclass(frozen=True, eq=False)
class StoredRun:
    key: str
    result: Result
    history: tuple[Snapshot, ...]
    seconds: float
    setting: dict[str, Any]
    versions: dict[str, str]


def encode(run: StoredRun) -> bytes:
    result, history, buffer = run.result, run.history, io.BytesIO()
    np.savez(
        buffer,
        format_version=FORMAT_VERSION,
        key=run.key,
        X=result.X,
        F=result.F,
        violation=result.violation,
        evaluations=result.evaluations,
        generations=result.generations,
        seed=result.seed,
        seconds=run.seconds,
        setting=json.dumps(run.setting),
        versions=json.dumps(run.versions),
        history=np.array([(s.generations, s.evaluations, len(s.F)) for s in history], np.int64),
        history_F=np.concatenate([result.F[:0], *(snapshot.F for snapshot in history)]),
    )
    return buffer.getvalue()


def read_run(path: Path) -> StoredRun:
    data = path.read_bytes()
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            if (member := zipfile.ZipFile(io.BytesIO(data)).testzip()) is not None:
                raise DamagedRun(f"bad checksum in {member}")
            if (version := int(arrays["format_version"])) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, and this nsls reads up to "
                    f"{FORMAT_VERSION}. Upgrade nsls, or use another --results folder."
                )
            run = _decode(dict(arrays))
    except (InputError, DamagedRun):
        raise
    except Exception as error:  # zipfile and numpy raise a dozen kinds for damaged bytes.
        raise DamagedRun("it cannot be opened") from error
    if run.key != path.stem:
        raise DamagedRun("it holds another run")
    return run


def _decode(arrays: dict[str, Any]) -> StoredRun:
    counts = (int(arrays[name]) for name in ("evaluations", "generations", "seed"))
    result = Result(arrays["X"], arrays["F"], arrays["violation"], *counts)  # type: ignore[arg-type]
    if not len(result.X) == len(result.F) == len(result.violation) > 0 or np.isnan(result.F).any():
        raise DamagedRun("its arrays do not fit together")
    history, start = [], 0
    for generations, evaluations, size in arrays["history"].tolist():
        history.append(
            Snapshot(generations, evaluations, arrays["history_F"][start : start + size])
        )
        start += size
    setting, versions = (json.loads(str(arrays[name])) for name in ("setting", "versions"))
    return StoredRun(
        str(arrays["key"]), result, tuple(history), float(arrays["seconds"]), setting, versions
    )


@dataclass(frozen=True)
class Store:
    folder: Path

    def path(self, key: str) -> Path:
        return self.folder / key[:2] / f"{key}.npz"

    def read(self, key: str) -> StoredRun:
        return read_run(self.path(key))

    def write(self, key: str, data: bytes) -> None:
        self._note_path(key).unlink(missing_ok=True)
        write_files({self.path(key): data})

    def has(self, key: str, history: bool) -> bool:
        """Whether the run is here, with a history if one is needed. It may raise DamagedRun."""
        if not self.path(key).exists():
            return False
        note = self.note(key)
        # A run whose bytes are those that were scored needs no unpacking.
        if note.get("checksum") == self.checksum(key):
            return not history or note["has_history"]
        run = self.read(key)
        self._note_path(key).unlink(missing_ok=True)
        return not history or bool(run.history)

    def checksum(self, key: str) -> int:
        return zlib.crc32(self.path(key).read_bytes(), FORMAT_VERSION)

    def _note_path(self, key: str) -> Path:
        return self.path(key).with_suffix(".scores")

    def note(self, key: str) -> dict[str, Any]:
        """The scores kept for a run, or {} if they are missing or damaged."""
        with suppress(FileNotFoundError):
            seal, _, text = self._note_path(key).read_bytes().partition(b"\n")
            if seal == _seal(key, text):
                return json.loads(text)
        return {}

    def write_note(self, key: str, note: dict[str, Any]) -> None:
        text = json.dumps(note).encode()
        write_files({self._note_path(key): _seal(key, text) + b"\n" + text})


def _seal(key: str, text: bytes) -> bytes:
    return b"%d" % zlib.crc32(key.encode() + text)
