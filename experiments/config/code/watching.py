"""Seeing which files a user's code reads, through Python's audit events.

What compiled libraries and other programs open for themselves is not seen, but for the files that
a program's command line names.
"""

import importlib.util
import json
import os
import re
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any

from nsls.experiments.config.code.files import ABSENT, digest, is_theirs, stamp

Reader = tuple[str, str | None]  # A source file, and its function or class. None is its top level.
_WRITING = os.O_WRONLY | os.O_RDWR
_EVENTS = {"open", "os.rename", "os.system", "subprocess.Popen", "sqlite3.connect", "ctypes.dlopen"}


@dataclass
class Read:
    digest: str
    readers: set[Reader] = field(default_factory=set)


class Watch:
    """The files of one import or one run.

    With a `log`, each finding is appended to that file at once. Workers that share the run's
    evaluations append to it too, and it outlasts a kill, as the run's journal does.
    """

    def __init__(self, log: Path | None = None, start: int | None = None) -> None:
        self.log, self.start = log, start or time.time_ns()
        self.reads: dict[str, Read] = {}
        self.opened = Counter[str]()
        self._findings: list[list[Any]] = []
        self._written: set[str] = set()
        self._doubtful: set[str] = set()

    def read(self, path: str, readers: set[Reader], argument: bool = False) -> None:
        self.opened[path] += 1
        if path in self.reads:
            self.reads[path].readers |= readers
            if self.opened[path] == 2:
                self._judge(path)
        elif self.opened[path] == 1 and path not in self._written:
            found = stamp(path)
            if found is None and (argument or Path(path).exists()):
                return
            if found is None or found[0] <= self.start:  # A later one is the run's own product.
                self.reads[path] = Read(digest(path), readers)
                self._note([path, self.reads[path].digest, found if argument else None])
                if argument or found is None:
                    self._doubtful.add(path)

    def _judge(self, path: str) -> None:
        """A program's output has changed when it is used again, and an input has not."""
        if path in self._doubtful:
            first = next(finding for finding in self._findings if finding[0] == path)
            if _is_product(*first):
                self.wrote(path)
            else:
                self._note([path, first[1], None])

    def include(self, inputs: dict[str, str]) -> None:
        for path, content in inputs.items():
            if path not in self.reads and [path, content, None] not in self._findings:
                self._note([path, content, None])

    def wrote(self, path: str) -> None:
        if path not in self._written:
            self._written.add(path)
            if self.reads.pop(path, None):
                self._note([path, None, None])

    def _note(self, finding: list[Any]) -> None:
        self._findings.append(finding)
        if self.log:
            with suppress(OSError):
                self.log.parent.mkdir(parents=True, exist_ok=True)
                with self.log.open("a", encoding="ascii") as file:
                    file.write(f"\n{json.dumps(finding)}")

    def _candidates(self) -> dict[str, list[Any]]:
        """Each file's first digest, and its stamp while it may still prove a program's output."""
        findings, found, written = list(self._findings), dict[str, list[Any]](), set(self._written)
        if self.log and self.log.exists():
            for line in self.log.read_text("ascii", "replace").split("\n"):
                with suppress(ValueError):
                    findings.append(json.loads(line))
        for path, content, before in findings:
            if content is None:
                written.add(path)
            elif found.setdefault(path, [content, before])[0] == content and before is None:
                found[path][1] = None
        return {path: rest for path, rest in found.items() if path not in written}

    def inputs(self) -> dict[str, str]:
        """The digest that each file had when it was first read."""
        found = self._candidates().items()
        return {path: rest[0] for path, rest in found if not _is_product(path, *rest)}

    def is_outdated(self) -> bool:
        """Whether a file has changed since an earlier attempt at the run logged it."""
        return any(digest(path) != content for path, (content, _) in self._candidates().items())


def _is_product(path: str, content: str, before: Any) -> bool:
    """It came or went during the run, or a program that was given it has changed it."""
    now = stamp(path)
    return (now is None) != (content == ABSENT) or (before is not None and now != tuple(before))


_watches: list[Watch] = []
_thread = threading.local()


@contextmanager
def watching(watch: Watch) -> Iterator[Watch]:
    _listen()
    _watches.append(watch)
    try:
        yield watch
    finally:
        _watches.remove(watch)


@cache
def _listen() -> None:
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in _EVENTS or not _watches or getattr(_thread, "busy", False):
        return
    _thread.busy = True  # Taking a digest opens the file too.
    try:
        with suppress(OSError, TypeError, ValueError):
            if readers := _readers(sys._getframe(1)):
                _record(event, arguments, readers)
    finally:
        _thread.busy = False


def _readers(frame: FrameType | None) -> set[Reader]:
    """The user's frames that led here, or none if the engine itself opens the file."""
    readers: set[Reader] = set()
    while frame:
        module, code = str(frame.f_globals.get("__name__")), frame.f_code
        if module.startswith(("nsls.engine", "nsls.experiments", "nsls.problems", "linecache")):
            break
        if is_theirs(code.co_filename):
            name = code.co_qualname.partition(".")[0]
            readers.add((code.co_filename, name if name.isidentifier() else None))
        frame = frame.f_back
    return readers


def _record(event: str, arguments: tuple[Any, ...], readers: set[Reader]) -> None:
    words, folder, writes = [arguments[0]], "", False
    if event == "open":
        writes = bool(arguments[2] & _WRITING)
    elif event == "os.rename":
        words, writes = [arguments[1]], True
    elif event == "os.system":
        words = _words([arguments[0]])
    elif event == "subprocess.Popen":
        command, folder = arguments[1], os.fsdecode(arguments[2] or "")
        words = _words([command] if isinstance(command, str) else command)
    for i, word in enumerate(words):
        path = os.path.abspath(Path(folder, os.fsdecode(word)))  # noqa: PTH100
        if path.endswith(".pyc") and "__pycache__" in path:
            path = importlib.util.source_from_cache(path)
        if not is_theirs(path) or (event != "open" and not writes and not stamp(path)):
            continue
        is_code = path.endswith((".py", ".sh")) or (i == 0 and event != "sqlite3.connect")
        for watch in _watches:
            if writes:
                watch.wrote(path)
            else:
                watch.read(path, set(readers), argument=not is_code)


def _words(command: Any) -> list[str]:
    """Each argument, and its parts as a shell or `--option=file` would have them."""
    whole = [os.fsdecode(argument) for argument in command if len(str(argument)) < 4096][:200]
    parts = (part for argument in whole for part in re.split(r"[\s=<>|;&\"']+", argument))
    return [word for word in dict.fromkeys([*whole, *parts]) if word and word != sys.executable]
