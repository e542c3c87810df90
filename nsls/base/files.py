"""Reading users' text files, writing files safely, and locking a file for one writer."""

import codecs
import contextlib
import errno
import io
import os
import re
import secrets
import sys
import time
import weakref
import zlib
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

from nsls.base.checks import InputError

# UTF-32's marks begin like UTF-16's, so they come first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# How each kind of compressed file begins, by the module that unpacks it.
_MAGIC = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\x00"}
_MARKDOWN_FENCE = re.compile(r"^[ \t]*```[\w+-]*[ \t]*$", re.M)
_LOCKED: "weakref.WeakSet[io.FileIO]" = weakref.WeakSet()
_BEYOND_THE_DATA = 2**40  # Windows would keep readers from the bytes that are locked.


def user_cache() -> Path:
    """The folder for what nsls keeps between commands."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "nsls"


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's bytes, of which there may be `limit` at most."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit // 2**20} MiB.")
    return data


def read_unpacked(path: Path, limit: int) -> bytes:
    """As `read_bytes`, but gzip, bzip2 and xz are unpacked, and only as far as the limit."""
    data = read_bytes(path, limit)
    kind = next((name for name, start in _MAGIC.items() if re.match(start, data)), None)
    if kind is None:
        return data
    module = import_module(kind)  # Some builds of Python lack bz2 or lzma.
    damaged = (OSError, EOFError, MemoryError, zlib.error, getattr(module, "LZMAError", OSError))
    try:
        with module.open(io.BytesIO(data)) as file:
            data = file.read(limit + 1)
    except damaged as error:
        raise InputError(f"{path} is compressed, but damaged or cut short: {error}.") from None
    if len(data) > limit:
        raise InputError(f"{path} unpacks to more than the limit of {limit // 2**20} MiB.")
    return data


def as_text(path: Path, data: bytes, fallback: str | None = None) -> str:
    """From UTF-8, UTF-16, UTF-32 or else `fallback`, with \\n ending the lines.

    A Markdown fence around the whole becomes two blank lines. `path` is for errors.
    """
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:  # UTF-16 without its mark.
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if fallback is None or encoding != "utf-8":
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}, line {line}: this is not {encoding.upper()} text. Save it as UTF-8."
            ) from None
        text = data.decode(fallback, errors="replace")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path} is not a text file: line {line} has a NUL character.")
    text = text.replace("\ufeff", "").rstrip("\x1a")  # Byte order marks, and DOS's end of file.
    text = re.sub(r"\r+\n|\r", "\n", text)
    return _MARKDOWN_FENCE.sub("", text) if text.lstrip().startswith("```") else text


def write_files(files: Mapping[Path, bytes]) -> None:
    """Write each under a temporary name, then rename them, so a fault leaves the old ones whole."""
    staged: dict[Path, Path] = {}
    try:
        for path, data in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".nsls-{secrets.token_hex(8)}.tmp")
            staged[path].write_bytes(data)
        for path, temporary in staged.items():
            temporary.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        for temporary in staged.values():
            with contextlib.suppress(OSError):
                temporary.unlink()


def lock(file: io.FileIO, patience: float) -> bool:
    """Lock it until it is closed. False if another still holds it after so many seconds."""
    deadline = time.monotonic() + patience
    while not _try_to_lock(file):
        if time.monotonic() >= deadline:
            return False
        time.sleep(0.02)
    _LOCKED.add(file)
    return True


def _try_to_lock(file: io.FileIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(_BEYOND_THE_DATA)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            # Unlike lockf's, this lock stays when its owner closes another handle of the file.
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error means that the file system has no locks, and then the writer goes on.
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True


def _close_locked_files() -> None:
    """A fork shares the lock, and would hold it if it outlived the run."""
    for file in list(_LOCKED):
        file.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_locked_files)
