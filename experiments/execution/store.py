"""Finished runs on disk: a .npz file for each, and a file of notes on them all.

Every format that a release has written can be read. docs/results.md describes them.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Callable, Container, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.base.files import write_files
from nsls.problems.space import text_of
from nsls.result import Result

__path__: list[str] = []  # Released pickles name modules below this one. See base/moved.py.

FORMAT_VERSION = 2
_COUNTS = ("evaluations", "generations", "seed")
_DESCRIPTION = ("variable_names", "objective_names", "maximize", "integers")

Note = dict[str, Any]


class DamagedRun(Exception):
    """A stored run cannot be trusted, and is to be done again."""


class NewerFormat(InputError):
    """A later release wrote the run."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    generations: int
    evaluations: int
    F: Floats  # In the user's signs. Empty while nothing is feasible.


@dataclass(frozen=True, eq=False)
class StoredRun:
    key: str
    result: Result  # X has no columns if it was not kept.
    history: tuple[Snapshot, ...]
    seconds: float
    setting: dict[str, Any]
    versions: dict[str, str]
    # The digest of each file that the user's code read. Format 1 did not record them.
    inputs: dict[str, str] | None = field(default_factory=dict)
    # For a user's problem: x, values, seed and evaluation number of each point to recheck, and
    # when the command that made the run began. Format 1 and early files of format 2 have neither.
    probes: tuple[list[Any], ...] = ()
    started: int = 0
    source: str = ""  # The digest of our own code that made it. Older files have none.


class Store:
    """The folder of all finished runs."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.notes = _Notes(folder)
        self.journals = folder / "journals"
        self.records = folder / "studies"  # Which runs each study uses, for `nsls prune`.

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

    def set_aside(self, key: str) -> None:
        """Keep a run whose data files have changed, in case they change back."""
        path = self.path(key)
        path.replace(path.with_suffix(f".{_checksum(path.read_bytes()):08x}.old"))

    def take_back(self, key: str, changed: Callable[[dict[str, str]], list[str]]) -> Note | None:
        """Restore a run that was set aside, if none of the files that it read has changed."""
        for path in sorted(self.path(key).parent.glob(f"{key}.*.old")):
            with suppress(DamagedRun):
                inputs = read_run(path).inputs
                if inputs is not None and not changed(inputs):
                    path.replace(self.path(key))
                    return self.checked_note(key)
        return None


def facts_of(run: StoredRun) -> Note:
    """What a note holds before any score."""
    result = run.result
    facts: Note = {
        "has_history": bool(run.history),
        "has_X": bool(result.X.size),
        "generations": int(result.generations),
        "evaluations": int(result.evaluations),
        "feasible": result.feasible,
        "failures": int(result.failures),
        "seconds": run.seconds,
        "inputs": run.inputs,
    }
    if run.started:
        facts["started"] = run.started
    if run.source:
        facts["source"] = run.source
    return facts


def _checksum(data: bytes) -> int:
    return zlib.crc32(data, 1)


class _Notes:
    """What is known of each stored run without opening it: its counts and its scores so far.

    All notes are lines of one file, since a file each would take a block of the disk each. A line
    is a checksum, a key and JSON, and a key's last line counts. The file can always be deleted.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._path = folder, folder / "notes.txt"

    def __reduce__(self) -> Any:
        return _Notes, (self._folder,)  # Another process reads the file as it is by then.

    @cached_property
    def _lines(self) -> dict[str, bytes]:
        lines = {}
        with suppress(FileNotFoundError):
            for line in self._path.read_bytes().split(b"\n"):
                lines[line[9:41].decode("latin-1")] = line  # After 8 hex digits and a space.
        return lines

    def get(self, key: str) -> Note:
        """{} if it is missing or damaged."""
        line = self._lines.get(key)
        if line is None:
            return self._of_format_1(key)
        return json.loads(line[42:]) if line == _with_checksum(line[9:]) else {}

    def _of_format_1(self, key: str) -> Note:
        """Format 1 kept a note beside each run."""
        with suppress(FileNotFoundError):
            crc, _, text = (self._folder / key[:2] / f"{key}.scores").read_bytes().partition(b"\n")
            if crc == b"%d" % zlib.crc32(key.encode() + text):
                return json.loads(text)
        return {}

    def put(self, notes: Mapping[str, Note]) -> None:
        lines = {
            key: _with_checksum(f"{key} {json.dumps(note, separators=(',', ':'))}".encode())
            for key, note in notes.items()
        }
        self._lines.update(lines)
        try:
            with self._path.open("ab") as file:
                # The break comes first, to end any line that a killed command left unfinished.
                file.write(b"".join(b"\n" + line for line in lines.values()))
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from None

    def compact(self, kept: Container[str]) -> None:
        """Drop the lines that later ones replace, and those of other runs than these."""
        if self._path.exists():
            lines = (line for key, line in self._lines.items() if key in kept)
            write_files({self._path: b"\n".join(lines)})


def _with_checksum(text: bytes) -> bytes:
    return b"%08x %s" % (zlib.crc32(text), text)


# One run as the bytes of a .npz file.


def encode(run: StoredRun) -> bytes:
    """Few members, since each costs 200 bytes and most runs then fit one block of the disk."""
    result = run.result
    about: dict[str, Any] = {name: int(getattr(result, name)) for name in (*_COUNTS, "failures")}
    about |= {name: getattr(result, name) for name in _DESCRIPTION if getattr(result, name)}
    about |= {name: getattr(run, name) for name in ("key", "seconds", "setting", "versions")}
    if result.choices:
        about["choices"] = [[k, list(map(_storable_option, v))] for k, v in result.choices.items()]
    about["inputs"] = run.inputs or {}
    if run.source:
        about["source"] = run.source
    if run.started:
        about |= {"probes": run.probes, "started": run.started}
    arrays = {
        "format_version": np.array(FORMAT_VERSION),
        "about": np.array(json.dumps(about).encode()),
        "F": result.F,
        "X": np.asfortranarray(result.X),  # Solutions share values, which deflate then finds.
        "violation": result.violation,
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in (arrays | _packed(run.history)).items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
    return buffer.getvalue()


def _storable_option(option: Any) -> Any:
    """A store holds no pickle, so an option that is no text or number is kept by its name."""
    option = option.item() if isinstance(option, np.generic) else option
    return option if type(option) in (str, int, float, bool, type(None)) else text_of(option)


def _packed(history: tuple[Snapshot, ...]) -> dict[str, Any]:
    """Each distinct point once, and like bytes of the numbers side by side. No bit is lost."""
    if not history:
        return {}
    F = np.ascontiguousarray(np.concatenate([snapshot.F for snapshot in history]), "<f8")
    rows = F.view(f"V{8 * F.shape[1]}").ravel()  # As bytes, so that 0.0 and -0.0 stay apart.
    _, first, distinct = np.unique(rows, return_index=True, return_inverse=True)
    order = first.argsort()  # The distinct points are stored in the order of their appearance.
    positions = order.argsort()[distinct]
    steps = np.diff(positions, prepend=0).astype("<i4")
    return {
        "history": np.array([(s.generations, s.evaluations, len(s.F)) for s in history], np.int64),
        "history_points": _byte_planes(F[first[order]].T.ravel()),
        "history_steps": _byte_planes(steps),
    }


def _byte_planes(values: Any) -> Any:
    """Row i has byte i of each value."""
    return np.ascontiguousarray(values.view(np.uint8).reshape(-1, values.itemsize).T)


def read_run(path: Path, history: bool = True) -> StoredRun:
    """Without `history`, the snapshots are neither unpacked nor checked."""
    data = path.read_bytes()
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # Reading a member to its end checks it against its CRC.
            arrays = {
                name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)))
                for name in archive.namelist()
                if history or not name.startswith("history")
            }
        version = int(arrays["format_version"])
        if version > FORMAT_VERSION:
            raise NewerFormat(
                f"{path} has format version {version}, and this nsls reads up to "
                f"{FORMAT_VERSION}. Upgrade nsls, or use another --results folder."
            )
        run = _decode(arrays, version)
    except (NewerFormat, DamagedRun):
        raise
    except Exception as error:  # zipfile and numpy raise a dozen kinds for damaged bytes.
        raise DamagedRun("it cannot be opened") from error
    if run.key != path.name.partition(".")[0]:
        raise DamagedRun("it holds another run")
    return run


def _decode(arrays: dict[str, Any], version: int) -> StoredRun:
    if version == 1:
        about = {name: arrays[name].item() for name in (*_COUNTS, "key", "seconds")}
        about |= {name: json.loads(arrays[name].item()) for name in ("setting", "versions")}
        about["inputs"] = None
    else:
        about = json.loads(arrays["about"].item())
    X, F, violation = np.ascontiguousarray(arrays["X"]), arrays["F"], arrays["violation"]
    if len(F) == 0 or len(X) != len(F) or len(violation) != len(F) or np.isnan(F).any():
        raise DamagedRun("its arrays do not fit together")
    history, start = [], 0
    if "history" in arrays:
        points = arrays["history_F"] if "history_F" in arrays else _unpacked(arrays)
        for generations, evaluations, size in arrays["history"].tolist():
            history.append(Snapshot(generations, evaluations, points[start : start + size]))
            start += size
    fields: dict[str, Any] = {name: tuple(about[name]) for name in _DESCRIPTION if name in about}
    fields |= {name: about[name] for name in _COUNTS}
    fields["choices"] = {k: tuple(options) for k, options in about.get("choices", ())} or None
    result = Result(X, F, violation, failures=about.get("failures", 0), **fields)
    rest = {name: about[name] for name in ("seconds", "setting", "versions", "inputs")}
    rest |= {"probes": tuple(about.get("probes", ())), "started": about.get("started", 0)}
    return StoredRun(about["key"], result, tuple(history), source=about.get("source", ""), **rest)


def _unpacked(arrays: dict[str, Any]) -> Floats:
    """The points of all snapshots, from what `_packed` gave."""
    points = arrays["history_points"].T.ravel().view("<f8").reshape(arrays["F"].shape[1], -1).T
    positions = arrays["history_steps"].T.ravel().view("<i4").cumsum()
    return np.ascontiguousarray(points[positions])
