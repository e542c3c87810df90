"""Running a user's code as a script would run in the config's folder, and knowing what it read.

A process imports that code once and serves many runs, so what a module read and may have kept in
memory counts for later runs too. When any of it changes, the modules are imported afresh.
"""

import importlib
import os
import random
import sys
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from nsls.base.checks import InputError, suggestion
from nsls.experiments.config.code.files import digest, is_theirs
from nsls.experiments.config.code.importer import importer
from nsls.experiments.config.code.sources import Code, modules_named_in
from nsls.experiments.config.code.watching import Read, Watch, watching

REREAD = 10  # A file that one run opens so often is not kept in memory.


class _Process:
    """What users' code has left in this process."""

    def __init__(self) -> None:
        self.lock = threading.RLock()  # The working folder is common to all threads.
        self.folder: str | None = None
        self.entered = False
        self.reads: dict[str, Read] = {}
        self.modules: set[str] = set()
        self.paths: list[str] = []  # Its additions to sys.path.
        self.moves: dict[str, Path] = {}  # The folder that a module went to when it was imported.

    def is_stale(self, codes: Sequence[Code]) -> bool:
        return (
            self.folder != codes[0].folder
            or any(importer.clashes(code.sources) for code in codes)
            or any(digest(path) != read.digest for path, read in self.reads.items())
        )

    def forget(self) -> None:
        importer.forget()
        for name in self.modules:
            sys.modules.pop(name, None)
        sys.path[:] = [entry for entry in sys.path if entry not in self.paths]
        self.reads, self.modules, self.paths, self.moves = {}, set(), [], {}
        importlib.invalidate_caches()

    def remember(self, watch: Watch, modules: set[str], paths: list[str]) -> None:
        for path in watch.inputs().keys() & watch.reads.keys():
            read = watch.reads[path]
            if watch.opened[path] < REREAD or any(name is None for _, name in read.readers):
                self.reads.setdefault(path, read).readers.update(read.readers)
        self.paths += [entry for entry in sys.path if entry not in paths]
        self.modules |= {name for name in sys.modules.keys() - modules if _their_file(name)}


_process = _Process()


def _their_file(module: str) -> str | None:
    file = getattr(sys.modules.get(module), "__dict__", {}).get("__file__")
    path = os.path.abspath(file) if isinstance(file, str) else ""  # noqa: PTH100
    is_ours = module.partition(".")[0] in ("nsls", "__main__")
    return path if path.endswith(".py") and not is_ours and is_theirs(path) else None


@contextmanager
def hosted(codes: Sequence[Code], watch: Watch | None = None) -> Iterator[None]:
    """Everything that calls a user's code does so inside this."""
    with ExitStack() as stack:
        if codes:
            stack.enter_context(_process.lock)
        if codes and not _process.entered:
            stack.enter_context(_entered(codes, watch or Watch()))
        yield


@contextmanager
def _entered(codes: Sequence[Code], watch: Watch) -> Iterator[None]:
    if _process.is_stale(codes):
        _process.forget()
    _process.folder = folder = codes[0].folder
    with ExitStack() as stack:
        if Path(folder).is_dir():  # A cluster's worker may not have it.
            stack.enter_context(chdir(folder))
        stack.enter_context(_as_scripts(codes))
        stack.enter_context(_fixed_draws())
        stack.callback(_process.remember, watch, set(sys.modules), list(sys.path))
        stack.enter_context(watching(watch))
        stack.callback(setattr, _process, "entered", False)
        _process.entered = True
        yield


@contextmanager
def _fixed_draws() -> Iterator[None]:
    """A problem that is drawn at random on import is then the same in every process."""
    before = random.getstate(), np.random.get_state()
    random.seed(0)
    np.random.seed(0)
    try:
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])


@contextmanager
def _as_scripts(codes: Sequence[Code]) -> Iterator[None]:
    """Their neighbours can be imported, and their classes unpickled from `__main__`."""
    # Last, so that a neighbour called random.py hides nothing from the libraries.
    beside = {str(Path(code.sources[0].path).parent) for code in codes}.difference(sys.path)
    main, bytecode = vars(sys.modules["__main__"]), sys.dont_write_bytecode

    def find(name: str) -> Any:
        for code in () if name.startswith("__") else codes:
            if name in getattr(sys.modules.get(code.sources[0].module), "__dict__", ()):
                return getattr(sys.modules[code.sources[0].module], name)
        raise AttributeError(f"module '__main__' has no attribute {name!r}")

    sys.path += sorted(beside)
    main.setdefault("__getattr__", find)
    sys.dont_write_bytecode = True  # It would hide a second edit within the same second.
    try:
        yield
    finally:
        sys.path[:] = [entry for entry in sys.path if entry not in beside]
        sys.dont_write_bytecode = bytecode
        if main.get("__getattr__") is find:
            del main["__getattr__"]


def load(code: Code) -> Any:
    """Run the user's file, once per process, and return the named object."""
    with hosted([code]):
        before, module = Path.cwd(), _module(code)
        if Path.cwd() != before:
            _process.moves[module.__name__] = Path.cwd()
        os.chdir(_process.moves.get(module.__name__, before))
    if not hasattr(module, code.name):
        public = [name for name in vars(module) if not name.startswith("_")]
        hint = suggestion(code.name, public)
        raise InputError(f"{code.sources[0].path} has no {code.name!r}. {hint}")
    return getattr(module, code.name)


def _module(code: Code) -> ModuleType:
    path = code.sources[0].path
    if importer.clashes(code.sources):  # Two files of one run each have a helpers.py.
        importer.forget()
    try:
        return importer.load(code.sources)
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == path]
        line = f", line {frames[-1].lineno}," if frames else ""
        raise InputError(f"{path}{line} raised {type(error).__name__}: {error}") from None


def kept_inputs(codes: Sequence[Code]) -> dict[str, str]:
    """The digests of the further modules that this code uses, and of what it may have in memory."""
    inputs: dict[str, str] = {}
    for code in codes:
        carried = {source.path for source in code.sources}
        further = _further_modules(code) - carried
        inputs |= {path: digest(path) for path in further}
        for path, read in _process.reads.items():
            if path in further or any(
                file in further or (file in carried and (name is None or name in code.reached))
                for file, name in read.readers
            ):
                inputs[path] = read.digest
    return inputs


def _further_modules(code: Code) -> set[str]:
    """The files of the user's modules on sys.path. A module that is loaded opens no file."""
    names = [name for source in code.sources for name in modules_named_in(source.text, "")]
    files: set[str] = set()
    for name in names:  # It grows as imports are found.
        if not importer.serves(name) and (file := _their_file(name)) and file not in files:
            files.add(file)
            if Path(file).is_file():
                package = sys.modules[name].__package__ or ""
                names += modules_named_in(Path(file).read_bytes(), package)
    return files
