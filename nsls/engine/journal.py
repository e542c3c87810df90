"""A file of every finished evaluation, from which a stopped run goes on.

It is CSV in UTF-8, with one line per evaluation: the variables, the objectives with the user's
signs (empty if it failed), violation, failure, evaluation, seconds, seed, the separate constraint
values, and the CRC-32 of the line so far. The name of that last column holds the version and what
identifies the problem. Version 1 has no seed, constraints or choices. A file keeps its version.

It is only ever added to, but for a torn last line.

A pickled `Optimizer` holds a `Journal`, its `Lines` and `Record`s, so their attributes keep their
names.
"""

import csv
import hashlib
import io
import math
import os
import re
import secrets
import warnings
import zlib
from array import array
from collections import deque
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from nsls import inferred
from nsls.base.arrays import Floats
from nsls.base.checks import InputError, check_whole
from nsls.base.files import lock
from nsls.base.labels import counted
from nsls.engine.executors import Constraints, Executor
from nsls.engine.recheck import ProbeSample, recheck
from nsls.problems.builtin import BuiltIn
from nsls.problems.problem import Problem
from nsls.problems.space import cell_of, text_of

VERSION = 2
LONGEST_HEADER = 2**24
WORTH_A_SYNC = 0.5  # Seconds. Such an evaluation goes to the disk itself, in case the power fails.
WORTH_KEEPING = 5e-4  # Seconds, for a scratch journal.
# The latest lines that are remembered, in case an editor saves an older copy over the file.
RECENT_LINES, RECENT_VALUES = 10_000, 10**6
# The failure of a line that is added when a run stops for nothing but failures.
TRY_AGAIN = "The run stopped here. The failures just above are tried again."
_LABEL = re.compile(r"nsls journal (\d+) ?(.*?)(?: problem=(.*))?")
_Item = TypeVar("_Item")


class Record(NamedTuple):
    """An evaluation that was paid for before. A failure has a cause, and only inf as its values."""

    values: Sequence[float]
    failure: str = ""
    constraints: Constraints = None
    seed: int | None = None
    evaluation: int = 0


Entry = tuple[list[float], Record]  # A point, and its record.


def as_arrays(entries: list[Entry], problem: Problem) -> tuple[Floats, Floats]:
    X = np.array([x for x, _ in entries], np.float64).reshape(-1, problem.variables)
    return X, np.array([record.values for _, record in entries]).reshape(-1, problem.objectives + 1)


def journal_path(journal: Any) -> Path | None:
    if not isinstance(journal, str | os.PathLike | None):
        raise InputError(f"journal must be the name of a file, not {journal!r:.100}.")
    return None if journal is None else Path(journal).expanduser().absolute()


def chosen_seed(seed: int | None, journal: Path | None) -> int:
    """The user's, or else that of the run that began the journal, or else a new one."""
    if seed is None and journal:
        with suppress(OSError, KeyError, ValueError), _as_lines(journal) as file:
            if header := _parsed_header(file.readline(LONGEST_HEADER).encode("latin-1")):
                seed = int(header.facts["seed"])
    if seed is None:
        seed = secrets.randbits(32)
    check_whole("seed", seed, 0)
    return seed


def _as_lines(file: Path | int) -> io.TextIOWrapper:
    """Lines with any kind of end. Latin-1 has a letter for each byte."""
    return open(file, encoding="latin-1", newline="", closefd=isinstance(file, Path))


def key_of(x: "Floats | array[float]") -> bytes:
    return hashlib.blake2b(x.tobytes(), digest_size=16).digest()


class Records:
    """Records by their point. Each serves once, since a noisy point has several values."""

    def __init__(self) -> None:
        self._by_point: dict[bytes, list[Record]] = {}

    def __bool__(self) -> bool:
        return bool(self._by_point)

    def add(self, key: bytes, record: Record) -> None:
        self._by_point.setdefault(key, []).append(record)

    def take(self, key: bytes, seed: int, evaluation: int) -> Record | None:
        records = self._by_point.get(key)
        if not records:
            return None
        if len(records) == 1:
            return self._by_point.pop(key)[0]
        # Best is the record of this very evaluation, and then one of this seed.
        record = max(records, key=lambda r: (r.evaluation == evaluation, r.seed == seed))
        records.remove(record)
        return record

    def unreached(self, known: Container[bytes]) -> str:
        """What to say if a replay has left some of them unused."""
        count = sum(len(records) for key, records in self._by_point.items() if key not in known)
        if not count:
            return ""
        return (
            f"The replay does not reach {count:,} of the recorded evaluations, so the search goes "
            "on without them. It needs the same seed, algorithm, batch, known, initial and space "
            "as before, with the choices in the same order. To change those, give the journal as "
            "known= with a new journal, or as the sheet of nsls.suggest."
        )


class Journal:
    """A `scratch` journal is a study's own.

    It keeps only slow evaluations, has no file until there is one, and is emptied where another
    journal would be refused.
    """

    fails_now = False  # Whether the function has failed at every point of the recheck.
    _last = b""  # The line that ends at `_end`.
    _left_as: tuple[int, int] | None = None  # The open file's inode and size, once it is read.

    def __init__(self, path: Path, problem: Problem, seed: int, scratch: bool = False) -> None:
        self._path, self._problem, self._scratch = path, problem, scratch
        self._header = _header_line(problem, seed)
        self.first_seed = seed
        self._lines = Lines(problem, VERSION)
        self._file: io.FileIO | None = None
        self._end = self._line_count = 0  # Of what has been read or written.

    @cached_property
    def _recent(self) -> deque[bytes]:
        return deque(maxlen=min(RECENT_LINES, RECENT_VALUES // self._problem.variables))

    @property
    def has_constraints(self) -> bool:
        return self._lines.version > 1

    def resume(self, executor: Executor | None) -> Records:
        """Open the file, and give its records. With an executor they are rechecked first."""
        records, sample = Records(), ProbeSample(self._problem)
        if self._scratch and not self._path.exists():
            return records
        for x, record in self._with_seeds(self.open()):
            if not record.failure or self._problem.on_failure == "reject":
                records.add(key_of(array("d", x)), record)
            if executor is not None and record.seed is not None:
                sample.add(x, record.values, record.seed, record.evaluation)
            elif executor is not None:
                sample.add(x, record.values, 0, None)
        probes = sample.probes()
        if executor is None or not probes:
            return records
        verdict = recheck(self._problem, probes, executor)
        self.fails_now = verdict.all_failed
        if verdict.kind == "changed":
            self._refuse(
                f"is the journal of another problem: {self._problem.name!r} has changed. "
                f"{verdict.message} Give it a new journal, or recheck=False to keep the old values."
            )
            return Records()
        if verdict.kind == "unchecked" and not self._scratch:
            message = f"{self._path} could not be checked, since {verdict.message}"
            warnings.warn(f"{message.rstrip('.')}. Its values are used as they are.", stacklevel=4)
        return records

    def _with_seeds(self, entries: Iterator[Entry]) -> Iterator[Entry]:
        """Version 1 has only its first run's seed. A later run counts from 1 again."""
        in_first_run, numbers = True, set[int]()
        for x, record in entries:
            if self._lines.version == 1 and in_first_run:
                in_first_run = record.evaluation not in numbers
                numbers.add(record.evaluation)
                if in_first_run:
                    record = record._replace(seed=self.first_seed)
            yield x, record

    def open(self, patience: float = 0) -> Iterator[Entry]:
        """Lock the file until `release`, and yield the records that it has gained.

        If it has been edited since it was last read, that is all of its records.
        """
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._file = file = io.FileIO(self._path, "a+")
        except OSError as error:
            raise InputError(f"Cannot open the journal {self._path}: {error.strerror}.") from None
        if not lock(file, patience):
            raise InputError(f"Another run is using the journal {self._path}.")
        size, earlier = file.seek(0, os.SEEK_END), []
        file.seek(self._end - len(self._last))
        if size < self._end or file.read(len(self._last)) != self._last:
            self._end, self._last = file.seek(0), b""
        with _as_lines(file.fileno()) as text:
            lines: Iterable[bytes] = (line.encode("latin-1") for line in text)
            if self._end == 0:
                if not self._read_header(text.readline(LONGEST_HEADER).encode("latin-1")):
                    lines = []
                earlier = list(self._recent)
                self._recent.clear()
            entries = self._read(lines, may_refuse=self._line_count == 1 and not earlier)
            yield from _without_retried(entries, lambda entry: entry[1].failure)
        status = os.fstat(file.fileno())
        self._left_as = status.st_ino, status.st_size
        self._restore(earlier)

    def _read_header(self, line: bytes) -> bool:
        """Whether records may follow."""
        own, ours = (re.sub(rb"seed=\d*", b"seed=", text) for text in (line, self._header))
        if ours[:-1].startswith(own):  # It is new, or torn.
            self._clear()
            return False
        found = _parsed_header(line)
        if refusal := self._refusal(found):
            self._refuse(refusal)
            return False
        assert found
        self._lines = Lines(self._problem, found.version)
        self.first_seed = int(found.facts["seed"])
        self._end, self._line_count, self._last = len(line), 1, line
        return True

    def _refusal(self, found: "_Header | None") -> str | None:
        ours = _parsed_header(self._header)
        assert ours
        if found and found.version > VERSION:
            return f"is a journal of version {found.version}, from a later release. Upgrade nsls."
        if found is None or not found.facts.get("seed", "").isdecimal():
            return (
                "is not a journal as nsls writes it, and is left as it is. Use another "
                "name. If it is one that a spreadsheet has saved, known= recovers its designs."
            )
        keys = [key for key in ours.facts | found.facts if key not in ("seed", "code")]
        differences = [key for key in keys if found.facts.get(key) != ours.facts.get(key)]
        if found.columns != ours.columns:
            differences.insert(0, "variables or objectives")
        if found.problem != ours.problem:
            differences.insert(0, "name")
        if not differences:
            return None
        return (
            f"is the journal of another problem, {found.problem!r}, from which {ours.problem!r} "
            f"differs in its {' and '.join(differences)}. Give this one a journal of its own. "
            "It can still take the old one as known=."
        )

    def _refuse(self, reason: str) -> None:
        if not self._scratch:
            raise InputError(f"{self._path} {reason}")
        self._clear()

    def _read(self, lines: Iterable[bytes], may_refuse: bool) -> Iterator[Entry]:
        sound, damaged = 0, []
        for line in lines:
            entry = self._lines.read(line) or self._lines.read(_as_utf8(line))
            if not entry and self._lines.is_torn(line):
                break
            self._passed(line)
            if entry:
                sound += 1
                self._recent.append(line)
                yield entry
            elif line.strip(b"\r\n\t ,"):
                damaged.append(self._line_count)
        if may_refuse and len(damaged) > sound and not self._scratch:
            self._end, self._last = 0, b""
            self._recent.clear()
            raise InputError(
                f"{self._path} has {len(damaged):,} damaged lines and only {sound:,} sound ones, "
                "as when a spreadsheet has saved it. It is left as it is. To recover its designs, "
                "give it as known= with a new journal."
            )
        if damaged:
            warnings.warn(
                f"{self._path}: {counted(len(damaged), 'damaged line')} left out, from line "
                f"{damaged[0]} on. To use all, give a copy without its last column as known=.",
                stacklevel=2,
            )

    def _passed(self, line: bytes) -> None:
        self._end += len(line)
        self._line_count += 1
        self._last = line

    def _restore(self, earlier: list[bytes]) -> None:
        """Add again what was lost when an editor saved an older copy, or a spreadsheet its own."""
        present = {line.rstrip() for line in self._recent} if earlier else set()
        lost = [line for line in earlier if line.rstrip() not in present]
        for line in lost:
            self._append(line.rstrip() + b"\n")
        if lost:
            message = f"{self._path} had lost {counted(len(lost), 'record')}, now added again."
            warnings.warn(f"{message} Edit a journal only while nothing uses it.", stacklevel=2)

    def _follow_its_name(self) -> None:
        """An editor saves a file by replacing it, or by writing over it."""
        with suppress(OSError):
            status = self._path.stat()
            if (status.st_ino, status.st_size) == self._left_as:
                return
        self.release()
        try:
            list(self.open())
        except InputError as error:  # The run goes on, and loses nothing.
            self.release()
            self._path = self._path.with_name(f"{self._path.name}.{secrets.token_hex(4)}")
            list(self.open())
            warnings.warn(f"{error} This run goes on in {self._path}.", stacklevel=2)

    def wants(self, seconds: float) -> bool:
        return not (self._scratch and seconds < WORTH_KEEPING)

    def add(self, x: Floats, record: Record, seconds: float) -> None:
        if self._file is None:
            list(self.open())
        elif not self._scratch:
            self._follow_its_name()
        self._append(self._lines.write(x, record, seconds))
        if seconds > WORTH_A_SYNC:
            self.sync()

    def try_again(self, x: Floats) -> None:
        """After a start of nothing but failures. They came from a bug, which may be mended."""
        if self._file:
            self.add(x, Record((), TRY_AGAIN), 0)

    def sync(self) -> None:
        assert self._file
        os.fsync(self._file.fileno())

    def _append(self, line: bytes) -> None:
        assert self._file
        assert self._left_as
        inode, size = self._left_as
        if size > self._end:  # The last line is torn.
            self._file.truncate(self._end)
        self._write(line if self._last[-1:] in b"\r\n" else b"\n" + line)
        self._recent.append(line)
        self._left_as = inode, self._end

    def _write(self, line: bytes) -> None:
        assert self._file
        try:
            rest = line
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from None
        self._passed(line)

    def _clear(self) -> None:
        assert self._file
        self._file.truncate(0)
        self._lines = Lines(self._problem, VERSION)
        self._end = self._line_count = 0
        self._write(self._header)

    def close(self) -> None:
        """At the end of a run."""
        try:
            if self._left_as and not self._scratch:
                self._follow_its_name()
        finally:
            self.release()

    def release(self) -> None:
        if self._file:
            self._file.close()
        self._file = self._left_as = None


def _without_retried(items: Iterable[_Item], failure_of: Callable[[_Item], str]) -> Iterator[_Item]:
    """Without each line that says TRY_AGAIN, and the failures just above it."""
    failures: list[_Item] = []
    for item in items:
        if failure := failure_of(item):
            failures.append(item)
            if failure == TRY_AGAIN:
                failures = []
        else:
            yield from failures
            yield item
            failures = []
    yield from failures


def readable(data: bytes) -> bytes:
    """A file's bytes. If it is a journal, a power cut may have left NULs or half a letter."""
    if b"nsls journal " not in data or data.startswith(b"PK"):
        return data
    return b"".join(map(_as_utf8, data.replace(b"\0", b"?").splitlines(keepends=True)))


def _as_utf8(line: bytes) -> bytes:
    """Excel saves in Windows' own encoding."""
    is_utf8 = line.decode(errors="replace").encode() == line
    return line if is_utf8 else line.decode("cp1252", "replace").encode()


def as_table(
    labels: list[str], lines: Iterable[tuple[int, str]], separator: str
) -> tuple[list[str], list[tuple[int, list[str]]], str] | None:
    """A journal as designs: its labels up to `violation`, the numbered rows, and any remark.

    None if the labels are not a journal's.
    """
    check = next((i for i, label in enumerate(labels) if _LABEL.fullmatch(label)), None)
    if check is None or "violation" not in labels[: check - 1]:
        return None
    failure = labels.index("violation") + 1
    filled = [(number, line) for number, line in lines if line.strip(f' "{separator}')]
    rows = {number: next(csv.reader([line], delimiter=separator)) for number, line in filled}
    whole = [number for number, cells in rows.items() if any(cells[check : check + 1])]
    kept = [number for number, line in filled if _sound_body(line.encode())]
    remarks = []
    if 2 * len(kept) < len(whole):  # A spreadsheet has saved it.
        kept = whole
        remarks.append(f"{counted(len(kept), 'line')} of a journal (read without the checksums)")
    if len(kept) < len(rows):
        remarks.append(f"{counted(len(rows) - len(kept), 'damaged line')} (left out)")
    numbers = _without_retried(kept, lambda number: rows[number][failure])
    return labels[:failure], [(n, rows[n][:failure]) for n in numbers], "; ".join(remarks)


class _Header(NamedTuple):
    columns: list[str]  # The variables and the objectives.
    version: int
    facts: dict[str, str]
    problem: str


def _parsed_header(line: bytes) -> _Header | None:
    with suppress(UnicodeDecodeError, csv.Error, StopIteration, ValueError):
        *columns, last = next(csv.reader([line.decode("utf-8-sig")]))
        if label := _LABEL.fullmatch(last):
            facts, version = dict(re.findall(r"(\w+)=(\w+)", label[2])), int(label[1])
            ours = 4 if version == 1 else 6  # The columns from `violation` on.
            return _Header(columns[:-ours], version, facts, label[3] or "")
    return None


def _header_line(problem: Problem, seed: int) -> bytes:
    facts = _statement(problem) | {"seed": str(seed)}
    label = " ".join(f"{key}={value}" for key, value in facts.items())
    label = f"nsls journal {VERSION} {label} problem={' '.join(str(problem.name).split())}"
    variables, objectives = problem._names
    # A spreadsheet would take these for formulas.
    names = [f"'{name}" if name[0] in "=+-@" else name for name in variables + objectives]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL).writerow(
        [*names, "violation", "failure", "evaluation", "seconds", "seed", "constraints", label]
    )
    return text.getvalue().encode(errors="backslashreplace")


def _statement(problem: Problem) -> dict[str, str]:
    """Digests of how the problem is stated. A journal that differs in one is another problem's."""
    definition = None
    if isinstance(problem, BuiltIn):
        definition = getattr(problem, "definition", None)
        if positions := getattr(problem, "positions", None):
            definition = definition, positions
    # Lines hold a choice itself, so its list may be put in another order.
    choices = {k: set(map(text_of, options)) for k, options in problem.choices.items()}
    return {
        **({"choices": _digest(choices)} if choices else {}),
        "bounds": _digest([problem.lower, problem.upper]),
        "integers": _digest(problem.integers),
        "maximize": _digest(problem.maximize),
        "constraints": _digest([problem._measures_constraints, problem._paired]),
        "parameters": _digest(definition or problem._parameters),
    }


def _digest(value: Any) -> str:
    text = inferred.from_objects(value).as_text()
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]


def _quoted(text: str) -> bytes:
    return b'"%b"' % text.replace('"', '""').encode()


def _sound_body(line: bytes) -> bytes:
    """The line without its checksum, or nothing if that does not hold."""
    body, _, check = line.rstrip().rpartition(b",")
    return body if check == b"%d" % zlib.crc32(body) else b""


class Lines:
    """Writes and reads the records of one problem."""

    def __init__(self, problem: Problem, version: int) -> None:
        self._n, self._integers, self.version = problem.variables, problem.integers, version
        self._signs, self._maximize = [*problem.signs.tolist(), 1.0], problem.maximize
        self._choices = {k: list(map(cell_of, options)) for k, options in problem.choices.items()}
        # It writes and reads floats exactly, several times as fast as `repr` and `float`.
        json = import_module("pydantic_core")
        self._dumps, self._loads = json.to_json, json.from_json

    def _numbers(self, numbers: Any) -> bytes:
        return self._dumps(numbers)[1:-1].replace(b"Infinity", b"inf")

    def write(self, x: Floats, record: Record, seconds: float) -> bytes:
        cells = x.tolist()
        for k in self._integers:
            cells[k] = int(cells[k])
        point = self._dumps(cells)[1:-1]
        if self._choices:
            parts = point.split(b",")
            for k, options in self._choices.items():
                parts[k] = _quoted(options[cells[k]])
            point = b",".join(parts)
        if record.failure:
            outcome = b"%binf,%b" % (b"," * (len(self._signs) - 1), _quoted(record.failure))
        else:
            values = list(record.values)
            for i in self._maximize:
                values[i] *= -1
            outcome = self._numbers(values) + b","
        body = b"%b,%b,%d,%.3g" % (point, outcome, record.evaluation, seconds)
        if self.version > 1:
            listed = b""
            if record.constraints and not record.failure:  # In brackets, so that it is no formula.
                numbers = self._numbers(list(map(float, record.constraints)))
                listed = b"[%b]" % numbers.replace(b",", b" ")
            seed = b"" if record.seed is None else b"%d" % record.seed
            body = b",".join((body, seed, listed))
        return b"%b,%d\n" % (body, zlib.crc32(body))

    def is_torn(self, line: bytes) -> bool:
        """Whether a damaged line is the start of one whose writing was cut short."""
        if line[-1:] in b"\r\n":
            return False
        body, _, check = line.rstrip(b"\0").rpartition(b",")
        commas = re.sub(rb'"[^"]*("|$)', b"", line).count(b",")
        all_commas = self._n + len(self._signs) + (3 if self.version == 1 else 5)
        return commas < all_commas or (b"%d" % zlib.crc32(body)).startswith(check)

    def read(self, line: bytes) -> Entry | None:
        """A point and its record, or None if the line is damaged."""
        if not (body := _sound_body(line)):
            return None
        cells: list[Any]
        if b'"' in body:  # It has a choice or a failure, whose text may hold commas.
            cells = list[Any](next(csv.reader([body.decode()])))
            for k, options in self._choices.items():
                cells[k] = options.index(cells[k])
            x, cells = list(map(float, cells[: self._n])), cells[self._n :]
        else:
            after = body.split(b",", self._n)[-1]
            x = self._loads(b"[%b]" % body[: -len(after) - 1])
            cells = after.decode().split(",")
        failure, evaluation, _, *added = cells[len(self._signs) :]
        values = [math.inf] * len(self._signs)
        if not failure:
            values = [sign * float(cell) for sign, cell in zip(self._signs, cells, strict=False)]
        seed, listed = added or ("", "")  # Version 1 has neither.
        constraints = tuple(map(float, listed[1:-1].split())) if listed else None
        return x, Record(values, failure, constraints, int(seed) if seed else None, int(evaluation))
