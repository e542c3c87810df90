"""A file of every finished evaluation, from which a stopped run goes on.

Format 1 is CSV in UTF-8, with one line per evaluation: the variables, the objectives with the
user's signs (empty if it failed), violation, failure, evaluation, seconds, and the CRC-32 of the
line so far. The name of that last column holds the version and what identifies the problem.
"""

import csv
import errno
import hashlib
import io
import math
import os
import re
import struct
import sys
import warnings
import zlib
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.engine.evaluation.identity import code_digest, statement
from nsls.problems.problem import Problem

VERSION = 1
WORTH_A_SYNC = 0.5  # Seconds. Such an evaluation goes to the disk itself, in case the power fails.
_LONGEST_HEADER = 2**24
_LABEL = re.compile(r"nsls journal (\d+) ?(.*?)(?: problem=(.*))?")


class Record(NamedTuple):
    evaluation: int
    values: list[float]
    failure: str


def key_of(x: bytes) -> bytes:
    return hashlib.blake2b(x, digest_size=16).digest()


class _Header(NamedTuple):
    columns: list[str]
    version: int
    facts: dict[str, str]
    problem: str


def _parsed(line: bytes) -> _Header | None:
    with suppress(UnicodeDecodeError, csv.Error, StopIteration, ValueError):
        *columns, last = next(csv.reader([line.decode("utf-8-sig")]))
        if label := _LABEL.fullmatch(last):
            facts = dict(re.findall(r"(\w+)=(\w+)", label[2]))
            return _Header(columns, int(label[1]), facts, label[3] or "")
    return None


def first_seed(path: Path) -> int | None:
    """The seed of the run that began a journal."""
    with suppress(OSError, KeyError, ValueError), path.open("rb") as file:
        line = file.readline(_LONGEST_HEADER)
        if line.endswith(b"\n") and (header := _parsed(line)):
            return int(header.facts["seed"])
    return None


class Journal:
    """With `held`, a new file waits for `release`, and one that does not fit is replaced."""

    def __init__(self, path: Path, problem: Problem, seed: int, held: bool) -> None:
        self._path, self._problem, self._seed = path, problem, seed
        self._signs = [*problem.signs.tolist(), 1.0]
        self._code = "0" * 8 if held else code_digest(problem)
        self._header = self._new_header()
        self._file: io.FileIO | None = None
        self._held: list[bytes] = []
        # It writes floats exactly, ten times as fast as `repr`, which was most of a record's cost.
        self._as_list = import_module("pydantic_core").to_json
        self._records: dict[bytes, list[Record]] = {}
        self._sample: tuple[list[float], Record] | None = None  # The first that did not fail.
        self._found = _parsed(self._header)
        if not held or path.exists():
            try:
                self._open(replace=held)
            except BaseException:
                self.close()
                raise

    def _new_header(self) -> bytes:
        problem, text = self._problem, io.StringIO()
        facts = statement(problem) | {"code": self._code, "seed": str(self._seed)}
        label = " ".join(f"{key}={value}" for key, value in facts.items())
        label = f"nsls journal {VERSION} {label} problem={' '.join(str(problem.name).split())}"
        variables, objectives = problem._names()
        # A spreadsheet would take these for formulas.
        names = [f"'{name}" if name[0] in "=+-@" else name for name in variables + objectives]
        csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL).writerow(
            [*names, "violation", "failure", "evaluation", "seconds", label]
        )
        return text.getvalue().encode(errors="backslashreplace")

    def _open(self, replace: bool) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.touch()
            self._file = file = io.FileIO(self._path, "r+")
        except OSError as error:
            raise InputError(f"Cannot open the journal {self._path}: {error.strerror}.") from None
        self._lock(file)
        with open(file.fileno(), "rb", closefd=False) as reader:
            line = reader.readline(_LONGEST_HEADER)
            fixed = self._header.partition(b" code=")[0]
            torn = not line.endswith(b"\n") and line[: len(fixed)] == fixed[: len(line)]
            refusal = None if torn else self._refusal(_parsed(line))
            if refusal and not replace:
                raise InputError(f"{self._path} {refusal}")
            if torn or refusal:
                self.clear()
                return
            self._header, self._found = line, _parsed(line)
            end = len(line) + self._read(reader)
        file.truncate(end)
        file.seek(end)

    def _lock(self, file: io.FileIO) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in (errno.EACCES, errno.EAGAIN):  # Not all file systems have locks.
                    raise InputError(f"Another run is using the journal {self._path}.") from None

    def _refusal(self, found: _Header | None) -> str | None:
        ours = self._found
        assert ours
        if found is None:
            return "is not a journal, and is left as it is. Give the journal another name."
        if found.version > VERSION:
            return f"is a journal of version {found.version}, from a later release. Upgrade nsls."
        differences = [
            key for key in statement(self._problem) if found.facts.get(key) != ours.facts[key]
        ]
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

    def _read(self, reader: io.BufferedReader) -> int:
        """Load the records, and give the length of the whole lines."""
        n, width = self._problem.variables, self._problem.variables + len(self._signs)
        pack, length, damaged = struct.Struct(f"{n}d").pack, 0, []
        for number, line in enumerate(reader, 2):
            if not line.endswith(b"\n"):
                break
            length += len(line)
            body, _, check = line.rstrip().rpartition(b",")
            if check != b"%d" % zlib.crc32(body):
                damaged += [number] if line.strip() else []
                continue
            *cells, rest = body.split(b",", width)
            failure, evaluation, _ = rest.rsplit(b",", 2)
            x, values = list(map(float, cells[:n])), [math.inf] * len(self._signs)
            if not failure:
                values = [s * float(cell) for s, cell in zip(self._signs, cells[n:], strict=True)]
            elif self._problem.on_failure == "raise":
                continue
            record = Record(int(evaluation), values, failure[1:-1].decode().replace('""', '"'))
            self._records.setdefault(key_of(pack(*x)), []).append(record)
            if self._sample is None and values[-1] < math.inf:
                self._sample = x, record
        if damaged:
            message = f"{self._path}: {len(damaged)} damaged lines, from line {damaged[0]} on"
            warnings.warn(f"{message}, are ignored.", stacklevel=2)
        return length

    def check_code(self, evaluate: Callable[[Floats, int, int], Floats | None]) -> None:
        """If the function's code has changed, spend one call to see that its values have not."""
        assert self._found
        facts = self._found.facts
        if self._file is None or facts["code"] == self._code:
            return
        if self._sample:
            x, record = self._sample
            values = evaluate(np.array([x]), int(facts["seed"]), record.evaluation)
            if values is None:
                return
            if not np.allclose(values, record.values, rtol=1e-9, atol=0):
                now, then = ((np.array(v) * self._signs).tolist() for v in (values, record.values))
                raise InputError(
                    f"{self._path} is the journal of another problem: {self._found.problem!r} has "
                    f"changed. At x = {x} its objectives and violation were {then}, and are now "
                    f"{now}. Give it a new journal."
                )
        self._file.seek(self._header.index(f" code={facts['code']} seed=".encode()))
        self._file.write(f" code={self._code}".encode())
        self._file.seek(0, os.SEEK_END)

    @property
    def has_records(self) -> bool:
        return bool(self._records)

    def take(self, key: bytes, evaluation: int) -> Record | None:
        """Each record serves once, since a noisy function gives one point several values."""
        records = self._records.get(key)
        if not records:
            return None
        if len(records) == 1:
            return self._records.pop(key)[0]
        return records.pop(next((i for i, r in enumerate(records) if r[0] == evaluation), 0))

    def add(self, x: Floats, values: Floats, failure: str, evaluation: int, seconds: float) -> None:
        cells = x.tolist()
        for k in self._problem.integers:
            cells[k] = int(cells[k])
        if failure:
            outcome = b'%binf,"%b"' % (
                b"," * (len(values) - 1),
                failure.replace('"', '""').encode(),
            )
        else:
            signed = (values * self._signs if self._problem.maximize else values).tolist()
            outcome = self._as_list(signed)[1:-1].replace(b"Infinity", b"inf") + b","
        body = b"%b,%b,%d,%.3g" % (self._as_list(cells)[1:-1], outcome, evaluation, seconds)
        line = b"%b,%d\n" % (body, zlib.crc32(body))
        if self._file is None:
            self._held.append(line)
            return
        self._write(line)
        if seconds > WORTH_A_SYNC:
            os.fsync(self._file.fileno())

    def _write(self, data: bytes) -> None:
        assert self._file
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from None

    def release(self) -> None:
        if self._file is None:
            lines = b"".join(self._held)
            self._open(replace=True)
            self._write(lines)

    def clear(self) -> None:
        self._held.clear()
        if self._file:
            self._file.truncate(0)
            self._file.seek(0)
            self._write(self._header)

    def forget_failures(self) -> None:
        """After a start of nothing but failures. They came from a bug, which may be mended."""
        if self._sample is None:
            self.clear()

    def close(self) -> None:
        if self._file:
            self._file.close()
