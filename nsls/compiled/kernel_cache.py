"""Compiled kernels on disk, in place of numba's own cache.

numba's misses a change to a function inlined from another file, trusts a damaged file, and needs
a folder that it can write. Here a kernel is one file with a checksum, named after all that
decides its code.

Gain: a process has its first result in about a second, and not in 8 to 15. Since numba's own cache
could serve an old kernel, the fallback is to have none.
"""

import gc
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

from nsls.base.files import user_cache, write_files
from nsls.compiled import checked_once

_OUR_IMPORTS = re.compile(rb"^from (nsls[\w.]*) import (\([^)]*\)|.*)", re.M)
_KERNELS = re.compile(rb"^(@(inline|loop|kernel)|from numba)\b", re.M)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@cache
def cache_folder() -> Path | None:
    """The first place that can be written. With none, each process compiles for itself."""
    places = [Path(__file__).parents[1] / "__pycache__"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        places.insert(0, Path(chosen))
    with suppress(RuntimeError):  # There may be no home folder.
        places.append(user_cache())
    for place in places:
        with suppress(OSError):
            folder = place / "kernels"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@cache
def _source(module: str) -> bytes:
    return Path(str(sys.modules[module].__file__)).read_bytes()


@cache
def source_digest(module: str) -> str:
    """Of a module, and of each module with kernels that it imports, however indirectly."""
    found = [module]
    for name in found:  # It grows as imports are found.
        for other in _imported_by(name):
            if other not in found and other in sys.modules and _KERNELS.search(_source(other)):
                found.append(other)
    return hashlib.sha256(b"".join(map(_source, found))).hexdigest()


def _imported_by(module: str) -> Iterator[str]:
    """Each of our modules that it imports from, and each name that it takes, which may be one."""
    for origin, names in _OUR_IMPORTS.findall(_source(module)):
        yield origin.decode()
        yield from (f"{origin.decode()}.{name}" for name in re.findall(r"\w+", names.decode()))


def kept_on_disk(dispatcher: Any) -> Any:
    """Have a numba function look on disk before it compiles."""
    files, compile = KernelCache(dispatcher.py_func), dispatcher.compile

    def load_or_compile(signature: Any) -> Any:
        if not works():
            return compile(signature)
        return files.load_or_compile(dispatcher, compile, signature)

    dispatcher.compile = load_or_compile
    return dispatcher


def _probe(value: int) -> int:
    return 3 * value


@checked_once("its cache of compiled kernels", "Each process compiles them for itself")
def works() -> bool:
    """Whether a kernel comes back from disk, and then gives what Python gives."""
    for _ in range(2):  # The first turn may have to compile it.
        probe, files = numba.njit(_probe), KernelCache(_probe)
        files.load_or_compile(probe, probe.compile, (numba.int64,))
        if probe(14) != _probe(14):
            return False
        if probe.stats.cache_hits or files.unwritable:
            return True
    return False


class KernelCache:
    """It stands in for numba's `caching.NullCache`."""

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._source = source_digest(function.__module__)  # Now, before anyone edits the file.
        self.unwritable = False

    def flush(self) -> None:
        pass

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        from numba.core import sigutils

        folder = cache_folder()
        if folder is None:
            return None
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        options = numba.config.BOUNDSCHECK, str(numba.config.OPT)
        # magic_tuple has the processor and its features, so unlike machines can share a folder.
        build = _digest(self._source, codegen.magic_tuple(), versions, options)
        arguments = sigutils.normalize_signature(signature)[0]
        return folder / f"{self._name}-{build}-{_digest(tuple(arguments))}"

    def load_or_compile(
        self, dispatcher: Any, compile: Callable[[Any], Any], signature: Any
    ) -> Any:
        """If another process is compiling this kernel, wait, and then find it on disk."""
        from numba.core.compiler_lock import global_compiler_lock

        dispatcher._cache = self
        with global_compiler_lock, ExitStack() as stack:
            if gc.isenabled():  # It would take a fifteenth of the time, and free little.
                gc.disable()
                stack.callback(gc.enable)
            with suppress(OSError, ImportError):  # Without locks, both do the work.
                import fcntl

                if folder := cache_folder():
                    path = folder / f"{self._name}-{self._source[:16]}.lock"
                    fcntl.lockf(stack.enter_context(path.open("ab")), fcntl.LOCK_EX)
            return compile(signature)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        from numba.core import compiler

        path = self._path(sig, target_context.codegen())
        if path is None:
            return None
        try:
            data = path.read_bytes()
        except OSError:
            return None
        checksum, pickled = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
        if checksum != _checksum(path, pickled):
            return None
        target_context.refresh()
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(pickled))

    def save_overload(self, sig: Any, cres: Any) -> None:
        from numba.core import serialize

        path = self._path(sig, cres.codegen)
        self.unwritable = True
        if path and not cres.library.has_dynamic_globals:
            data = serialize.dumps(cres._reduce())
            with suppress(OSError):  # A full disk costs only the time to compile again.
                write_files({path: _checksum(path, data) + data})
                self.unwritable = False


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _checksum(path: Path, data: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + data).digest()
