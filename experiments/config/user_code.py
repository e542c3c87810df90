"""Which files are a user's, and whether they have changed."""

import ast
import hashlib
import importlib.util
import os
import stat
import sys
import sysconfig
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any

import nsls
from nsls.base.checks import InputError
from nsls.base.files import read_bytes
from nsls.inferred.source import fingerprint

# MERGED files.py: Which files are a user's, and whether they have changed.

ABSENT = ""  # The digest of a file that is not there.
_INSTALLED = {"site-packages", "dist-packages"}


@cache
def _system_folders() -> tuple[Path, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "scripts")]
    folders += [str(Path(str(module.__file__)).parent) for module in (os, nsls)]
    folders += ["/proc", "/sys", "/dev", "/etc"]
    return tuple(Path(folder).resolve() for folder in folders)


@lru_cache(4096)
def is_users(path: str) -> bool:
    """Whether a path lies outside Python, its packages and the system, once links are followed."""
    real = Path(path).resolve()
    in_package = not _INSTALLED.isdisjoint((*Path(path).parts, *real.parts))
    return not in_package and not any(map(real.is_relative_to, _system_folders()))


def attributes_of(module: str) -> dict[str, Any]:
    """Those of an imported module, without waking one that loads lazily. {} for any other."""
    try:
        return object.__getattribute__(sys.modules[module], "__dict__")
    except (KeyError, AttributeError):
        return {}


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


def last_change(path: str) -> int | None:
    """When an ordinary file was last written or replaced, in nanoseconds. None for any other."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    changed = status.st_mtime_ns if sys.platform == "win32" else status.st_ctime_ns
    return changed if stat.S_ISREG(status.st_mode) else None


def digest(path: str) -> str:
    """A hash of the file's bytes, or ABSENT."""
    if (changed := last_change(path)) is None:
        return ABSENT
    try:
        # A small file is always read, since two edits can fall within one tick of the clock.
        size = Path(path).stat().st_size
        return (_digest if size > 2**16 else _digest.__wrapped__)(path, changed, size)
    except OSError:
        return ABSENT


@lru_cache(256)
def _digest(path: str, changed: int, size: int) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def portable(path: str, folder: str) -> str:
    """Relative to the folder if they have a parent in common, so that both can move together."""
    if Path(path).parts[:2] != Path(folder).parts[:2]:
        return path
    return Path(os.path.relpath(path, folder)).as_posix()


# MERGED sources.py: A user's `file.py:function`, carried as source so that any worker can run it.

MAX_BYTES = 16 * 2**20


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
    fingerprint: str
    folder: str  # It runs there.
    named: tuple[str, ...]  # The files named in the source that it can reach.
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
    path = user_path(file, folder).resolve()
    texts = {"": (path, _read_source(path))}
    trees = [_parse(*texts[""])]
    for tree in trees:  # It grows as imports are found.
        for module, found in _local_imports(tree, path.parent):
            if module not in texts:
                texts[module] = found, _read_source(found)
                trees.append(_parse(*texts[module]))
    alias = "_nsls_user_" + hashlib.sha256(repr(texts).encode()).hexdigest()[:16]
    sources = tuple(Source(key or p.stem, str(p), text) for key, (p, text) in texts.items())
    digest, reached = fingerprint(trees, name)
    working, words = (
        _working_folder(strings_in(trees), folder.resolve()),
        _words(strings_in(reached)),
    )
    paths = {str(base / word) for base in {working, path.parent} for word in words}
    named = tuple(sorted(filter(os.path.isfile, paths)))
    return Code(name, sources, alias, digest, str(working), named, command_start())


def strings_in(trees: Iterable[ast.AST]) -> set[str]:
    """The literals that could be a path, a command line or a module's name."""
    nodes = [node for tree in trees for node in ast.walk(tree)]
    docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    constants = (n for n in nodes if isinstance(n, ast.Constant) and id(n) not in docstrings)
    return {c.value for c in constants if isinstance(c.value, str) and 0 < len(c.value) < 250}


def _words(strings: set[str]) -> set[str]:
    return {word for text in strings for word in (text, *text.split())}


def _working_folder(strings: set[str], folder: Path) -> Path:
    """The config's. Code whose paths lead somewhere only from the current folder stays there."""

    def leads(base: Path, word: str) -> bool:
        # A word of a sentence may name a folder by chance, and we make the results folder.
        is_folder = word in strings and os.path.isdir(base / word)  # noqa: PTH112
        return os.path.isfile(base / word) or (is_folder and not (base / word / "store").is_dir())  # noqa: PTH113

    here = Path.cwd()
    found = {(leads(folder, word), leads(here, word)) for word in _words(strings)}
    return here if (False, True) in found and (True, False) not in found else folder


def spec_on_path(name: str) -> ModuleSpec | None:
    """What `import name` would find if nothing had been imported yet."""
    finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec"))
    return next(filter(None, (finder.find_spec(name, None) for finder in finders)), None)


def user_path(text: str, folder: Path) -> Path:
    """A path in a config, relative to that config. Backslashes work on every system."""
    if "\0" in text:
        raise InputError(f"{text!r:.200} is not a path.")
    return folder / Path(text.replace("\\", "/"))


def _read_source(path: Path) -> str:
    try:
        return importlib.util.decode_source(read_bytes(path, MAX_BYTES))
    except (SyntaxError, UnicodeDecodeError):
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None


def _parse(path: Path, text: str) -> ast.Module:
    try:
        return ast.parse(text, path)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not valid Python: {error}.") from None


def _local_imports(tree: ast.Module, folder: Path) -> Iterator[tuple[str, Path]]:
    for node in ast.walk(tree):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names = [node.module]
        for top in {name.split(".")[0] for name in names} - {"nsls"}:
            if (folder / f"{top}.py").is_file():
                yield top, folder / f"{top}.py"
            elif (folder / top).is_dir():
                # A folder without __init__.py is a package only if nothing installed has its name.
                regular = (folder / top / "__init__.py").is_file()
                if regular or spec_on_path(top) is None:
                    for path in sorted((folder / top).rglob("*.py")):
                        module = ".".join(path.relative_to(folder).with_suffix("").parts)
                        yield module.removesuffix(".__init__"), path


# MERGED inputs.py: The files whose digests are kept with a run: those that the user's code names or imports.
#
# Whatever else a function reads is left to the recheck.

MAX_HASHED_BYTES = 2**30  # A larger file would take every worker too long to hash.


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
    paths += [path for code in codes for path in (*code.named, *_further_modules(code))]
    carried, found = {source.path for code in codes for source in code.sources}, {}
    for file in sorted(set(map(os.path.normpath, paths)) - carried):
        if 0 < (last_change(file) or 0) <= codes[0].started and is_users(file):
            with suppress(OSError):  # Another run may have removed it just now.
                if Path(file).stat().st_size <= MAX_HASHED_BYTES:
                    found[file] = digest(file)
    return found


def changed_files(
    digests: dict[str, str] | None, folder: str, now: Callable[[str], str] = digest
) -> list[str]:
    """Those whose digest is another now. Format 1 has None.

    One that is missing does not count: it may be a flag, or lie on a cluster's machines alone.
    """
    kept = (digests or {}).items()
    return [file for file, then in kept if now(str(Path(folder, file))) not in (then, ABSENT)]


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def _further_modules(code: Code) -> set[str]:
    """The files of the user's modules that it has imported from elsewhere on sys.path."""
    names = [name for source in code.sources for name in _modules_named_in(source.text, "")]
    carried, files = {source.module for source in code.sources}, set[str]()
    for name in names:  # It grows as imports are found.
        file = None if name in carried else users_file(name)
        if file and file not in files and Path(file).is_file():
            files.add(file)
            names += _modules_named_in(Path(file).read_bytes(), sys.modules[name].__package__ or "")
    return files


@lru_cache(256)
def _modules_named_in(text: str | bytes, package: str) -> tuple[str, ...]:
    """Whatever it could import, with importlib too, and the packages above those."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):
        return ()
    names = strings_in([tree])
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            above = package.rsplit(".", node.level - 1)[0] if node.level else ""
            base = f"{above}.{node.module or ''}".strip(".")
            names |= {f"{base}.{alias.name}" for alias in node.names}
    return tuple({n.rsplit(".", cut)[0] for n in names for cut in range(n.count(".") + 1)})
