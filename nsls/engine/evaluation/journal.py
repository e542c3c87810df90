"""A file of every finished evaluation, from which a stopped run goes on."""

import errno
import io
import math
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.engine.evaluation.identity import code_digest, statement
from nsls.engine.evaluation.records import (
    LONGEST_HEADER,
    VERSION,
    Header,
    Lines,
    Record,
    header_line,
    key_of,
    parsed_header,
)
from nsls.problems.problem import Problem

WORTH_A_SYNC = 0.5  # Seconds. Such an evaluation goes to the disk itself, in case the power fails.
SAMPLED_LINES = 100  # Later ones may come from another seed, and so have other noise.


class Journal:
    """With `held`, a new file waits for `release`, and one that does not fit is replaced."""

    def __init__(self, path: Path, problem: Problem, seed: int, held: bool) -> None:
        self._path, self._problem, self._lines = path, problem, Lines(problem)
        self._code = "0" * 8 if held else code_digest(problem)
        self._header = header_line(problem, self._code, seed)
        self._file: io.FileIO | None = None
        self._held: list[bytes] = []
        self._records: dict[bytes, list[Record]] = {}
        # The first feasible record and the first infeasible one, which alone shows the constraints.
        self._samples: dict[bool, tuple[bytes, Record]] = {}
        self._found = parsed_header(self._header)
        if not held or path.exists():
            try:
                self._open(replace=held)
            except BaseException:
                self.close()
                raise

    def _open(self, replace: bool) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.touch()
            self._file = file = io.FileIO(self._path, "r+")
        except OSError as error:
            raise InputError(f"Cannot open the journal {self._path}: {error.strerror}.") from None
        self._lock(file)
        with open(file.fileno(), "rb", closefd=False) as reader:
            line = reader.readline(LONGEST_HEADER)
            fixed = self._header.partition(b" code=")[0]
            torn = not line.endswith(b"\n") and line[: len(fixed)] == fixed[: len(line)]
            refusal = None if torn else self._refusal(parsed_header(line))
            if refusal and not replace:
                raise InputError(f"{self._path} {refusal}")
            if torn or refusal:
                self.clear()
                return
            self._header, self._found = line, parsed_header(line)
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

    def _refusal(self, found: Header | None) -> str | None:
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
        length, damaged, samples = 0, [], self._samples
        for number, line in enumerate(reader, 2):
            if not line.endswith(b"\n"):
                break
            length += len(line)
            if (found := self._lines.read(line)) is None:
                damaged += [number] if line.strip() else []
                continue
            x, record = found
            if not record.failure or self._problem.on_failure == "reject":
                self._records.setdefault(key_of(x), []).append(record)
            if (number <= SAMPLED_LINES or not samples) and record.values[-1] < math.inf:
                samples.setdefault(record.values[-1] > 0, found)
        if damaged:
            message = f"{self._path}: {len(damaged)} damaged lines, from line {damaged[0]} on"
            warnings.warn(f"{message}, are ignored.", stacklevel=2)
        return length

    def check_code(self, evaluate: Callable[[Floats, int, int], Floats | None]) -> None:
        """If the function has changed, spend a call or two to see that its values have not."""
        assert self._found
        facts = self._found.facts
        if self._file is None or facts["code"] == self._code:
            return
        for point, record in self._samples.values():
            x, signs = np.frombuffer(point).tolist(), np.append(self._problem.signs, 1)
            values = evaluate(np.array([x]), int(facts["seed"]), record.evaluation)
            if values is None:
                return
            if not np.allclose(values, record.values, rtol=1e-9, atol=0):
                now, then = ((np.array(v) * signs).tolist() for v in (values, record.values))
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
        line = self._lines.write(x, values, failure, evaluation, seconds)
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
        if not self._samples:
            self.clear()

    def close(self) -> None:
        if self._file:
            self._file.close()
