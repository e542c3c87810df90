"""A user's `file.py:function`: reading it, running it, and whether its files have changed.

It is carried as source, so that any worker can run it. It runs as ordinary modules, as a script
would in the config's folder. A process imports it once for each command, and serves many runs.

A run keeps the digests of the user's files that the code names or imports. Whatever else a function
reads is left to the recheck.
"""

import hashlib
import importlib
import os
import random
import stat
import sys
import sysconfig
import threading
import time
import tokenize
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager, suppress
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from importlib.machinery import SourceFileLoader
from importlib.util import decode_source, find_spec, module_from_spec, spec_from_loader
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

import numba
import numpy as np

import nsls
from nsls.base.checks import InputError, suggestion
from nsls.base.files import read_bytes
from nsls.inferred import FromSource, from_source

MAX_SOURCE_BYTES = 16 * 2**20
MAX_HASHED_BYTES = 2**30  # A larger file would take every worker too long to hash.
_SMALL_FILE_BYTES = 2**16
_ABSENT = ""  # The digest of a file that is not there.
_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}
_SYSTEM_FOLDERS = [
    *(Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "scripts")),
    *(Path(str(module.__file__)).parent.resolve() for module in (os, nsls)),
    *(Path(folder).resolve() for folder in ("/proc", "/sys", "/dev", "/etc")),
]
# The cloudpickle that joblib uses: it had a copy of its own before 1.6.
_PICKLER = "joblib.externals.cloudpickle"
cloudpickle = importlib.import_module(_PICKLER if find_spec(_PICKLER) else "cloudpickle")

_Source = tuple[str, str]  # A module's path and text, as they were when the command read it.


@dataclass(frozen=True)
class Code(FromSource):
    """A function or class that a config names, and all that a worker needs to load it."""

    name: str
    started: int  # When the command began.


@cache
def command_start() -> int:
    """The time in nanoseconds. Each command clears it, and so imports users' code afresh."""
    return time.time_ns()


def read_code(reference: str, folder: Path) -> Code:
    """Read `file.py:function`, relative to the config's folder, without running it."""
    file, _, name = (part.strip() for part in reference.rpartition(":"))
    if not file.endswith(".py") or not name.isidentifier():
        raise InputError(f"{reference!r:.200} should name a function as in `file.py:function`.")
    inferred = from_source(user_path(file, folder).resolve(), name, folder.resolve(), _read_source)
    return Code(**vars(inferred), name=name, started=command_start())


def user_path(text: str, folder: Path) -> Path:
    """A path in a config, relative to that config. Backslashes work on every system."""
    if "\0" in text:
        raise InputError(f"{text!r:.200} is not a path.")
    return folder / text.replace("\\", "/")


def _read_source(path: Path) -> str:
    try:
        return decode_source(read_bytes(path, MAX_SOURCE_BYTES))
    except (SyntaxError, UnicodeDecodeError):
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None


# Running it.


class _Host:
    """What users' code has left in this process."""

    def __init__(self) -> None:
        self.lock = threading.RLock()  # The working folder is common to all threads.
        self.entered = False  # Whether we are inside `hosted`.
        self.serves: tuple[str, int] | None = None  # A working folder, and a command's start.
        self.path: list[str] = []  # sys.path as that code sees it.
        self.modules: set[str] = set()  # The user's modules that were imported for it.
        self.others: set[str] = set()  # The modules that were there before.
        self.sources: dict[str, _Source] = {}  # By module.
        self.homes: dict[str, Path] = {}  # By alias, the folder that it is imported from.
        self.moves: dict[str, Path] = {}  # By alias, the folder that it went to on import.

    def note_imports(self) -> None:
        carried = {path for path, _ in self.sources.values()}
        for name in sys.modules.keys() - self.others - self.modules:
            if _users_file(name) or _attributes_of(name).get("__file__") in carried:
                self.modules.add(name)

    def forget(self) -> None:
        for name in {*self.modules, *self.homes}:
            sys.modules.pop(name, None)
        for record in (self.modules, self.sources, self.homes, self.moves):
            record.clear()
        importlib.invalidate_caches()


_host = _Host()


@contextmanager
def hosted(codes: Sequence[Code]) -> Iterator[None]:
    """Everything that calls a user's code does so inside this. It may be nested."""
    with ExitStack() as stack:
        if codes:
            stack.enter_context(_host.lock)
        if codes and not _host.entered:
            if Path(codes[0].folder).is_dir():  # A cluster's worker may not have it.
                stack.enter_context(chdir(codes[0].folder))
            stack.enter_context(_own_imports(codes[0]))
            main = vars(sys.modules["__main__"])
            if "__getattr__" not in main:
                main["__getattr__"] = partial(_as_in_main, codes)
                stack.callback(main.pop, "__getattr__", None)
            # A problem that is drawn at random on import must be the same in every process.
            stack.callback(random.setstate, random.getstate())
            stack.callback(np.random.set_state, np.random.get_state())
            random.seed(0)
            np.random.seed(0)
        yield


@contextmanager
def _own_imports(code: Code) -> Iterator[None]:
    """Give the code its own sys.path, and forget the modules of another folder or command."""
    path, bytecode = list(sys.path), sys.dont_write_bytecode
    if _host.serves != (code.folder, code.started):
        _host.forget()
        _host.serves = code.folder, code.started
        _host.path = path
    _host.entered = True
    _host.others = sys.modules.keys() - _host.modules
    sys.path[:] = _host.path
    sys.dont_write_bytecode = True  # Bytecode would hide a second edit within the same second.
    try:
        yield
    finally:
        _host.entered = False
        _host.path = list(sys.path)
        _host.note_imports()
        sys.path[:], sys.dont_write_bytecode = path, bytecode


def _as_in_main(codes: Sequence[Code], name: str) -> Any:
    """What the file pickled when it ran as a script names its classes in `__main__`."""
    for code in codes:
        if name in _attributes_of(code.alias) and not name.startswith("__"):
            return getattr(sys.modules[code.alias], name)
    raise AttributeError(f"module '__main__' has no attribute {name!r}")


def load(code: Code) -> Any:
    """Import the user's file, unless this process has, and return the named object."""
    path, _ = code.modules[""]
    with hosted([code]):
        before = Path.cwd()
        try:
            module = _import(code)
        except (Exception, SystemExit) as error:
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == path]
            line = f", line {frames[-1].lineno}," if frames else ""
            raise InputError(f"{path}{line} raised {type(error).__name__}: {error}") from None
        if Path.cwd() != before:
            _host.moves[code.alias] = Path.cwd()
        os.chdir(_host.moves.get(code.alias, before))
    if not hasattr(module, code.name):
        public = [name for name in vars(module) if not name.startswith("_")]
        raise InputError(f"{path} has no {code.name!r}. {suggestion(code.name, public)}")
    return getattr(module, code.name)


def _import(code: Code) -> ModuleType:
    """Under the file's real name, or under the alias if another module has that name."""
    path, text = code.modules[""]
    folder, real_name = Path(path).parent, Path(path).stem
    sources = tuple(code.modules.values())
    by_name = {name or real_name: source for name, source in code.modules.items()}
    _host.note_imports()
    if any(_host.sources.get(name, source) != source for name, source in by_name.items()):
        _host.forget()  # Two folders each have a helpers.py.
    _host.sources |= by_name
    if code.alias not in _host.homes:
        _host.homes[code.alias] = _home(folder, sources)
    home = _host.homes[code.alias]
    _put_on_path(home, real_name, [name for name in code.modules if name])
    if code.alias not in sys.modules:
        file = str(home / Path(path).name)
        if real_name in _host.modules and _users_file(real_name) in (file, path):
            module = sys.modules[real_name]  # Another of the user's files has imported it.
        elif real_name not in sys.modules and _origin(real_name) == file:
            module = _execute(real_name, path, text, file)
        else:
            with _numba_cache_in(_copy(folder, sources).name):
                module = _execute(code.alias, path, text, file)
        # Always under the alias too: an earlier release left that in users' numba caches.
        sys.modules[code.alias] = module
        _host.note_imports()
        for name in _host.modules & _host.sources.keys() & sys.modules.keys():
            cloudpickle.register_pickle_by_value(sys.modules[name])
    return sys.modules[code.alias]


def _home(folder: Path, sources: tuple[_Source, ...]) -> Path:
    """The user's folder, or a copy if its files were edited since or are on another machine."""
    with suppress(OSError, ValueError, SyntaxError):
        if all(decode_source(Path(path).read_bytes()) == text for path, text in sources):
            return folder
    return Path(_copy(folder, sources).name)


@cache
def _copy(folder: Path, sources: tuple[_Source, ...]) -> TemporaryDirectory[str]:
    """The sources as they were read, among links to whatever else lies beside them."""
    copy = TemporaryDirectory(prefix="nsls-")  # The cache keeps it until the process ends.
    places = {path: Path(copy.name, Path(path).relative_to(folder)) for path, _ in sources}
    for path, text in sources:
        places[path].parent.mkdir(parents=True, exist_ok=True)
        encoding = tokenize.detect_encoding(BytesIO(text.encode()).readline)[0]
        places[path].write_text(text, encoding)
    for path, place in places.items():
        for entry in Path(path).parent.glob("*"):
            with suppress(OSError):
                if entry.name != "__pycache__":
                    place.with_name(entry.name).symlink_to(entry)
    return copy


def _put_on_path(home: Path, name: str, imported: list[str]) -> None:
    """Last, so that a neighbour called random.py hides nothing. First, if a source is hidden."""
    if str(home) not in sys.path:
        sys.path.append(str(home))
    main, *origins = map(_origin, [name, *imported])
    if main.endswith(".py") and is_users(main):  # An installed module keeps the named file's name.
        origins.append(main)
    # A package's __init__.py lies two levels below its home.
    if any(origin and home not in Path(origin).parents[:2] for origin in origins):
        sys.path.remove(str(home))
        sys.path.insert(0, str(home))


def _origin(name: str) -> str:
    """The file that a top-level `import name` would find if nothing had been imported, or ""."""
    if "." not in name:
        for finder in sys.meta_path:
            if hasattr(finder, "find_spec") and (spec := finder.find_spec(name, None)):
                return spec.origin or ""
    return ""


def _execute(name: str, path: str, text: str, file: str) -> ModuleType:
    spec = spec_from_loader(name, SourceFileLoader(name, path))
    assert spec
    sys.modules[name] = module = module_from_spec(spec)
    # By value, as for a script: joblib's processes may have been started for another folder.
    cloudpickle.register_pickle_by_value(module)
    try:
        exec(compile(text, file, "exec"), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


@contextmanager
def _numba_cache_in(folder: str) -> Iterator[None]:
    """numba's cache names the module, so one written under an alias is of no use to the user."""
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder
    try:
        yield
    finally:
        numba.config.CACHE_DIR = before


# Which files it reads, and whether they have changed.


def input_digests(codes: Sequence[Code], arguments: Any) -> dict[str, str]:
    """The digests of the user's files that this code may read, beside its own source.

    A file that was written during the command is an output, and is left out.

    Parameters
    ----------
    codes
        The functions of one run, once they are loaded.
    arguments
        What the config passes to them, in which any text may be a file's name.
    """
    paths = [str(Path(codes[0].folder, text)) for text in _texts(arguments)]
    for code in codes:
        paths += [*code.named_files, *code.further_modules(_users_file)]
    carried = {path for code in codes for path, _ in code.modules.values()}
    digests = {}
    for file in sorted(set(map(os.path.normpath, paths)) - carried):
        changed, size = _change_and_size(file) or (0, 0)
        if 0 < changed <= codes[0].started and size <= MAX_HASHED_BYTES and is_users(file):
            digests[file] = digest(file)
    return digests


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        yield from _texts(list(value.values()))
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item)


def _change_and_size(path: str) -> tuple[int, int] | None:
    """When an ordinary file was last written or replaced, in nanoseconds, and its size."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    changed = status.st_mtime_ns if sys.platform == "win32" else status.st_ctime_ns
    return (changed, status.st_size) if stat.S_ISREG(status.st_mode) else None


def digest(path: str) -> str:
    """A hash of the file's bytes, or "" if there is no such file."""
    if found := _change_and_size(path):
        changed, size = found
        with suppress(OSError):
            # A small file is always read, since two edits can fall within one tick of the clock.
            return _hash(path) if size <= _SMALL_FILE_BYTES else _cached_hash(path, changed, size)
    return _ABSENT


def _hash(path: str) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


@lru_cache(256)
def _cached_hash(path: str, changed: int, size: int) -> str:
    return _hash(path)


def portable(path: str, folder: str) -> str:
    """Relative to the folder if they have a parent in common, so that both can move together."""
    if Path(path).parts[:2] != Path(folder).parts[:2]:
        return path
    return Path(os.path.relpath(path, folder)).as_posix()


def changed_files(
    digests: dict[str, str] | None, folder: str, now: Callable[[str], str] = digest
) -> list[str]:
    """The files whose digest differs now. A run of format 1 has None for its digests.

    One that is missing does not count: it may be a flag, or lie on a cluster's machines alone.
    """
    kept = (digests or {}).items()
    return [file for file, then in kept if now(str(Path(folder, file))) not in (then, _ABSENT)]


def is_users(path: str) -> bool:
    """Whether a path lies outside Python, its packages and the system, once links are followed."""
    real = Path(path).resolve()
    in_package = not _PACKAGE_FOLDERS.isdisjoint((*Path(path).parts, *real.parts))
    return not in_package and not any(map(real.is_relative_to, _SYSTEM_FOLDERS))


def _users_file(module: str) -> str | None:
    """The source of an imported module, if it is the user's. A namespace package has a folder."""
    attributes = _attributes_of(module)
    if module.partition(".")[0] in ("nsls", "__main__") or not attributes.get("__spec__"):
        return None
    file = attributes.get("__file__")
    if file is None:
        file = next(iter(attributes.get("__path__", ())), None)
    elif not str(file).endswith(".py"):  # A compiled module cannot be imported twice.
        return None
    return os.path.abspath(file) if file and is_users(str(file)) else None  # noqa: PTH100


def _attributes_of(module: str) -> dict[str, Any]:
    """Those of an imported module, without waking one that loads lazily. {} for any other."""
    try:
        return object.__getattribute__(sys.modules[module], "__dict__")
    except (KeyError, AttributeError):
        return {}
