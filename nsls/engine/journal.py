"""A file of every finished evaluation, from which a stopped run goes on.

It is CSV in UTF-8, with one line per evaluation: the variables, the objectives with the user's
signs (empty if it failed), violation, failure, evaluation, seconds, seed, the separate constraint
values, and the CRC-32 of the line so far. The name of that last column holds the version and what
identifies the problem. Version 1 has no seed, constraints or choices. A file keeps its version.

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
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from nsls import inferred
from nsls.base.arrays import Floats
from nsls.base.checks import InputError, check_whole
from nsls.base.files import lock
from nsls.engine.executors import Constraints, Executor
from nsls.engine.recheck import ProbeSample, recheck
from nsls.problems.builtin import BuiltIn
from nsls.problems.problem import Problem
from nsls.problems.space import cell_of, text_of

VERSION = 2
LONGEST_HEADER = 2**24
WORTH_A_SYNC = 0.5  # Seconds. Such an evaluation goes to the disk itself, in case the power fails.
WORTH_KEEPING = 5e-4  # Seconds, for a scratch journal.
_LABEL = re.compile(r"nsls journal (\d+) ?(.*?)(?: problem=(.*))?")


class Record(NamedTuple):
    """An evaluation that was paid for before. A failure has a cause, and only inf as its values."""

    values: Sequence[float]
    failure: str = ""
    constraints: Constraints = None
    seed: int | None = None
    evaluation: int = 0


Entry = tuple[list[float], Record]  # A point, and its record.


def journal_path(journal: Any) -> Path | None:
    if not isinstance(journal, str | os.PathLike | None):
        raise InputError(f"journal must be the name of a file, not {journal!r:.100}.")
    return None if journal is None else Path(journal).expanduser().absolute()


def chosen_seed(seed: int | None, journal: Path | None) -> int:
    """The user's, or else that of the run that began the journal, or else a new one."""
    if seed is None and journal:
        with suppress(OSError, KeyError, ValueError), journal.open("rb") as file:
            line = file.readline(LONGEST_HEADER)
            if line.endswith(b"\n") and (header := _parsed_header(line)):
                seed = int(header.facts["seed"])
    if seed is None:
        seed = secrets.randbits(32)
    check_whole("seed", seed, 0)
    return seed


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


class Journal:
    """A `scratch` journal is a study's own.

    It keeps only slow evaluations, has no file until there is one, and is emptied where another
    journal would be refused.
    """

    def __init__(self, path: Path, problem: Problem, seed: int, scratch: bool = False) -> None:
        self._path, self._problem, self._scratch = path, problem, scratch
        self._header = _header_line(problem, seed)
        self.first_seed = seed
        self._lines = Lines(problem, VERSION)
        self._file: io.FileIO | None = None
        self._end = self._line_count = 0  # Of what has been read or written.
        self._has_a_success = False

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
        """Lock the file until `close`, and yield the records that it has gained."""
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._file = file = io.FileIO(self._path, "a+")
        except OSError as error:
            raise InputError(f"Cannot open the journal {self._path}: {error.strerror}.") from None
        if not lock(file, patience):
            raise InputError(f"Another run is using the journal {self._path}.")
        if file.seek(0, os.SEEK_END) < self._end:
            raise InputError(f"The journal {self._path} has been cut or replaced while in use.")
        file.seek(self._end)
        with open(file.fileno(), "rb", closefd=False) as reader:
            if self._end > 0 or self._read_header(reader.readline(LONGEST_HEADER)):
                yield from self._read(reader)
        if file.seek(0, os.SEEK_END) > self._end:  # The last line is torn.
            file.truncate(self._end)

    def _read_header(self, line: bytes) -> bool:
        """Whether records may follow."""
        fixed = self._header.rpartition(b'"seed",')[0]  # The part that is the same for any seed.
        if not line.endswith(b"\n") and line[: len(fixed)] == fixed[: len(line)]:
            self._clear()  # It is new, or torn.
            return False
        found = _parsed_header(line)
        if refusal := self._refusal(found):
            self._refuse(refusal)
            return False
        assert found
        self._lines = Lines(self._problem, found.version)
        self.first_seed = int(found.facts["seed"])
        self._end, self._line_count = len(line), 1
        return True

    def _refusal(self, found: "_Header | None") -> str | None:
        ours = _parsed_header(self._header)
        assert ours
        if found and found.version > VERSION:
            return f"is a journal of version {found.version}, from a later release. Upgrade nsls."
        if found is None or not found.facts.get("seed", "").isdecimal():
            return "is not a journal, and is left as it is. Give the journal another name."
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
            f"differs in its {' and '.join(differences)}. Give this one a journal of its own."
        )

    def _refuse(self, reason: str) -> None:
        if not self._scratch:
            raise InputError(f"{self._path} {reason}")
        self._clear()

    def _read(self, reader: io.BufferedReader) -> Iterator[Entry]:
        damaged = []
        for line in reader:
            if not line.endswith(b"\n"):
                break
            self._end += len(line)
            self._line_count += 1
            if entry := self._lines.read(line):
                if entry[1].values[-1] < math.inf:
                    self._has_a_success = True
                yield entry
            elif line.strip():
                damaged.append(self._line_count)
        if damaged:
            message = f"{self._path}: {len(damaged)} damaged lines, from line {damaged[0]} on"
            warnings.warn(f"{message}, are ignored.", stacklevel=2)

    def wants(self, seconds: float) -> bool:
        return not (self._scratch and seconds < WORTH_KEEPING)

    def add(self, x: Floats, record: Record, seconds: float) -> None:
        if self._file is None:
            list(self.open())
        self._write(self._lines.write(x, record, seconds))
        if seconds > WORTH_A_SYNC:
            self.sync()

    def sync(self) -> None:
        assert self._file
        os.fsync(self._file.fileno())

    def _write(self, line: bytes) -> None:
        assert self._file
        try:
            rest = line
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from None
        self._end += len(line)
        self._line_count += 1

    def _clear(self) -> None:
        assert self._file
        self._file.truncate(0)
        self._lines = Lines(self._problem, VERSION)
        self._end = self._line_count = 0
        self._write(self._header)

    def forget_failures(self) -> None:
        """After a start of nothing but failures. They came from a bug, which may be mended."""
        if self._file and not self._has_a_success:
            self._clear()

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None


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

    def read(self, line: bytes) -> Entry | None:
        """A point and its record, or None if the line is damaged."""
        body, _, check = line.rstrip().rpartition(b",")
        if check != b"%d" % zlib.crc32(body):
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
