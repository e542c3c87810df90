"""A journal's lines.

Format 1 is CSV in UTF-8, with one line per evaluation: the variables, the objectives with the
user's signs (empty if it failed), violation, failure, evaluation, seconds, and the CRC-32 of the
line so far. The name of that last column holds the version and what identifies the problem.
"""

import csv
import hashlib
import io
import math
import re
import struct
import zlib
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from nsls.base.arrays import Floats
from nsls.engine.evaluation.identity import statement
from nsls.problems.problem import Problem

VERSION = 1
LONGEST_HEADER = 2**24
_LABEL = re.compile(r"nsls journal (\d+) ?(.*?)(?: problem=(.*))?")


class Record(NamedTuple):
    evaluation: int
    values: list[float]
    failure: str


def key_of(x: bytes) -> bytes:
    return hashlib.blake2b(x, digest_size=16).digest()


class Header(NamedTuple):
    columns: list[str]
    version: int
    facts: dict[str, str]
    problem: str


def parsed_header(line: bytes) -> Header | None:
    with suppress(UnicodeDecodeError, csv.Error, StopIteration, ValueError):
        *columns, last = next(csv.reader([line.decode("utf-8-sig")]))
        if label := _LABEL.fullmatch(last):
            facts = dict(re.findall(r"(\w+)=(\w+)", label[2]))
            return Header(columns, int(label[1]), facts, label[3] or "")
    return None


def first_seed(path: Path) -> int | None:
    """The seed of the run that began a journal."""
    with suppress(OSError, KeyError, ValueError), path.open("rb") as file:
        line = file.readline(LONGEST_HEADER)
        if line.endswith(b"\n") and (header := parsed_header(line)):
            return int(header.facts["seed"])
    return None


def header_line(problem: Problem, code: str, seed: int) -> bytes:
    text, facts = io.StringIO(), statement(problem) | {"code": code, "seed": str(seed)}
    label = " ".join(f"{key}={value}" for key, value in facts.items())
    label = f"nsls journal {VERSION} {label} problem={' '.join(str(problem.name).split())}"
    variables, objectives = problem._names()
    # A spreadsheet would take these for formulas.
    names = [f"'{name}" if name[0] in "=+-@" else name for name in variables + objectives]
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL).writerow(
        [*names, "violation", "failure", "evaluation", "seconds", label]
    )
    return text.getvalue().encode(errors="backslashreplace")


class Lines:
    """Writes and reads the records of one problem."""

    def __init__(self, problem: Problem) -> None:
        self._n, self._integers = problem.variables, problem.integers
        self._signs, self._maximize = [*problem.signs.tolist(), 1.0], problem.maximize
        self._pack = struct.Struct(f"{self._n}d").pack
        # It writes and reads floats exactly, several times as fast as `repr` and `float`.
        json = import_module("pydantic_core")
        self._dumps, self._loads = json.to_json, json.from_json

    def write(
        self, x: Floats, values: Floats, failure: str, evaluation: int, seconds: float
    ) -> bytes:
        cells = x.tolist()
        for k in self._integers:
            cells[k] = int(cells[k])
        if failure:
            gaps, quoted = b"," * len(values), failure.replace('"', '""').encode()
            text = b'%b%binf,"%b"' % (self._dumps(cells)[1:-1], gaps, quoted)
        else:
            cells += values.tolist()
            for i in self._maximize:
                cells[self._n + i] *= -1
            text = self._dumps(cells)[1:-1].replace(b"Infinity", b"inf") + b","
        body = b"%b,%d,%.3g" % (text, evaluation, seconds)
        return b"%b,%d\n" % (body, zlib.crc32(body))

    def read(self, line: bytes) -> tuple[bytes, Record] | None:
        """The bytes of x, and its record. None if the line is damaged."""
        body, _, check = line.rstrip().rpartition(b",")
        if check != b"%d" % zlib.crc32(body):
            return None
        after = body.split(b",", self._n)[-1]
        x = self._pack(*self._loads(b"[%b]" % body[: -len(after) - 1]))
        *cells, rest = after.split(b",", len(self._signs))
        failure, evaluation, _ = rest.rsplit(b",", 2)
        values = [math.inf] * len(cells)
        if not failure:
            values = [sign * float(cell) for sign, cell in zip(self._signs, cells, strict=True)]
        return x, Record(int(evaluation), values, failure[1:-1].decode().replace('""', '"'))
