"""A user's `file.py:function`, and whether the files that it reads have changed.

It is carried as source, so that any worker can run it. A run keeps the digests of the user's files
that the code names or imports. Whatever else a function reads is left to the recheck.
"""

import hashlib
import importlib.util
import os
import stat
import sys
import sysconfig
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import nsls
from nsls.base.checks import InputError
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


@dataclass(frozen=True)
class Source:
    """One module, as it was when the command read it."""

    module: str
    path: str
    text: str


@dataclass(frozen=True)
class Code:
    """A function or class that a config names, and all that a worker needs to load it."""

    name: str
    sources: tuple[Source, ...]  # The named file, then the modules beside it that it imports.
    alias: str  # The named file's module, where another module has its real name.
    folder: str  # It runs there.
    inferred: FromSource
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
    main = user_path(file, folder).resolve()
    inferred = from_source(main, name, folder.resolve(), _read_source)
    sources = tuple(
        Source(module or main.stem, str(path), text)
        for module, (path, text) in inferred.modules.items()
    )
    alias = "_nsls_user_" + hashlib.sha256(repr(inferred.modules).encode()).hexdigest()[:16]
    return Code(name, sources, alias, inferred.folder, inferred, command_start())


def user_path(text: str, folder: Path) -> Path:
    """A path in a config, relative to that config. Backslashes work on every system."""
    if "\0" in text:
        raise InputError(f"{text!r:.200} is not a path.")
    return folder / text.replace("\\", "/")


def _read_source(path: Path) -> str:
    try:
        return importlib.util.decode_source(read_bytes(path, MAX_SOURCE_BYTES))
    except (SyntaxError, UnicodeDecodeError):
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None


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
        paths += [*code.inferred.named_files, *code.inferred.further_modules(users_file)]
    carried = {source.path for code in codes for source in code.sources}
    digests = {}
    for file in sorted(set(map(os.path.normpath, paths)) - carried):
        changed = _last_change(file)
        if changed is not None and 0 < changed <= codes[0].started and is_users(file):
            with suppress(OSError):  # Another run may have removed it just now.
                if Path(file).stat().st_size <= MAX_HASHED_BYTES:
                    digests[file] = digest(file)
    return digests


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        yield from _texts(list(value.values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _texts(item)


def _last_change(path: str) -> int | None:
    """When an ordinary file was last written or replaced, in nanoseconds. None for any other."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    changed = status.st_mtime_ns if sys.platform == "win32" else status.st_ctime_ns
    return changed if stat.S_ISREG(status.st_mode) else None


def digest(path: str) -> str:
    """A hash of the file's bytes, or "" if there is no such file."""
    changed = _last_change(path)
    if changed is None:
        return _ABSENT
    try:
        size = Path(path).stat().st_size
        # A small file is always read, since two edits can fall within one tick of the clock.
        return _hash(path) if size <= _SMALL_FILE_BYTES else _cached_hash(path, changed, size)
    except OSError:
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


def users_file(module: str) -> str | None:
    """The source of an imported module, if it is the user's. A namespace package has a folder."""
    attributes = attributes_of(module)
    if module.partition(".")[0] in ("nsls", "__main__") or not attributes.get("__spec__"):
        return None
    file = attributes.get("__file__")
    if file is None:
        file = next(iter(attributes.get("__path__", ())), None)
    elif not str(file).endswith(".py"):  # A compiled module cannot be imported twice.
        return None
    return os.path.abspath(file) if file and is_users(str(file)) else None  # noqa: PTH100


def attributes_of(module: str) -> dict[str, Any]:
    """Those of an imported module, without waking one that loads lazily. {} for any other."""
    try:
        return object.__getattribute__(sys.modules[module], "__dict__")
    except (KeyError, AttributeError):
        return {}
