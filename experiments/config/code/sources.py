"""A user's `file.py:function`, carried as source so that any worker can run it."""

import ast
import hashlib
import importlib.util
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from nsls.base.checks import InputError
from nsls.base.files import read_bytes
from nsls.experiments.config.code.fingerprint import fingerprint
from nsls.experiments.config.code.importer import Source, importer

MAX_BYTES = 16 * 2**20


@dataclass(frozen=True)
class Code:
    name: str
    sources: tuple[Source, ...]  # The named file, then the modules beside it that it imports.
    fingerprint: str
    reached: frozenset[str]  # The names that it can reach.
    folder: str  # It runs there.
    named: tuple[str, ...]  # The files that its text names.


def read_code(reference: str, folder: Path) -> Code:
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
    # A name of its own keeps a file called metrics.py or random.py from hiding another module.
    alias = "_nsls_user_" + hashlib.sha256(repr(texts).encode()).hexdigest()[:16]
    sources = (Source(module or alias, str(file), text) for module, (file, text) in texts.items())
    texts_in = {text for tree in trees for text in _strings(tree)}
    words = sorted({word for text in texts_in for word in (text, *text.split())})
    working = _working_folder(words, texts_in, folder.resolve())
    named = (str(working / word) for word in words if os.path.isfile(working / word))  # noqa: PTH113
    return Code(name, tuple(sources), *fingerprint(trees, name), str(working), tuple(named))


def _strings(tree: ast.AST) -> set[str]:
    """Those that could be a path or a module's name."""
    docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    constants = (
        n for n in ast.walk(tree) if isinstance(n, ast.Constant) and id(n) not in docstrings
    )
    return {c.value for c in constants if isinstance(c.value, str) and 0 < len(c.value) < 250}


def _working_folder(words: list[str], whole: set[str], folder: Path) -> Path:
    """The config's. Code whose paths lead somewhere only from the current folder stays there."""

    def leads(base: Path, word: str) -> bool:
        # A word of a sentence may name a folder by chance, and we make the results folder.
        is_folder = word in whole and os.path.isdir(base / word)  # noqa: PTH112
        return os.path.isfile(base / word) or (is_folder and not (base / word / "store").is_dir())  # noqa: PTH113

    here = Path.cwd()
    found = {(leads(folder, word), leads(here, word)) for word in words}
    return here if (False, True) in found and (True, False) not in found else folder


@lru_cache(256)
def modules_named_in(text: str | bytes, package: str) -> tuple[str, ...]:
    """Whatever it could import, with importlib too, and the packages above those."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):
        return ()
    names = _strings(tree)
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            above = package.rsplit(".", node.level - 1)[0] if node.level else ""
            base = f"{above}.{node.module or ''}".strip(".")
            names |= {f"{base}.{alias.name}" for alias in node.names}
    return tuple({n.rsplit(".", cut)[0] for n in names for cut in range(n.count(".") + 1)})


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
                if regular or importer.serves(top) or importlib.util.find_spec(top) is None:
                    for path in sorted((folder / top).rglob("*.py")):
                        module = ".".join(path.relative_to(folder).with_suffix("").parts)
                        yield module.removesuffix(".__init__"), path
