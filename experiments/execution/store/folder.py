"""The folder of all finished runs."""

import zlib
from pathlib import Path

from nsls.base.files import write_files
from nsls.experiments.execution.store.notes import Note, Notes
from nsls.experiments.execution.store.run_file import StoredRun, read_run


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder, self.notes = folder, Notes(folder)

    def path(self, key: str) -> Path:
        return self.folder / key[:2] / f"{key}.npz"

    def read(self, key: str, history: bool = True) -> StoredRun:
        return read_run(self.path(key), history)

    def write(self, key: str, data: bytes, facts: Note) -> None:
        write_files({self.path(key): data})
        self.notes.put({key: facts | {"checksum": _checksum(data)}})

    def checked_note(self, key: str) -> Note | None:
        """The note of the bytes that are here now, or None if none are. It may raise DamagedRun."""
        try:
            checksum = _checksum(self.path(key).read_bytes())
        except FileNotFoundError:
            return None
        note = self.notes.get(key)
        if note.get("checksum") != checksum:
            note = {}
        if "seconds" not in note:  # Which the notes of format 1 lack.
            note = note | facts_of(self.read(key)) | {"checksum": checksum}
            self.notes.put({key: note})
        return note


def facts_of(run: StoredRun) -> Note:
    """What a note holds before any score."""
    result = run.result
    return {
        "has_history": bool(run.history),
        "has_X": bool(result.X.size),
        "generations": int(result.generations),
        "evaluations": int(result.evaluations),
        "feasible": result.feasible,
        "seconds": run.seconds,
        "inputs": run.inputs,
    }


def _checksum(data: bytes) -> int:
    return zlib.crc32(data, 1)
