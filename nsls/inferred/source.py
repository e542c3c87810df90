"""What releases infer from the source of a function that a config names, without running it.

Stores hold keys and digests that rest on these rules, so they are frozen: never extend them.
Whatever they miss is left to a config's `reads` and to the recheck.
"""

import ast
import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from nsls.base.checks import InputError

# With any of these in reach, code can find a definition without naming it.
_REFLECTION = {
    "globals", "locals", "vars", "eval", "exec", "getattr", "getmembers", "attrgetter",
    "__dict__", "__subclasses__", "__init_subclass__",
}  # fmt: skip
_HARMLESS_DECORATOR = re.compile(r"(\w+\.)*(n?jit|cache|lru_cache|dataclass|vectorize)\b")


@dataclass(frozen=True)
class FromSource:
    """What one function depends on, as far as its source shows."""

    # By name, the path and text of the modules beside the file that it imports. It is itself "".
    modules: dict[str, tuple[str, str]]
    alias: str  # The file's module, where another has its real name. Users' numba caches hold it.
    fingerprint: str  # A digest of the statements that the function can reach.
    folder: str  # It runs there.
    named_files: tuple[str, ...]  # Those whose paths are written out in those statements.

    def further_modules(self, file_of: Callable[[str], str | None]) -> set[str]:
        """The files of the user's modules that the loaded code has imported from elsewhere.

        `file_of` gives the file of a module if that is imported and is the user's.
        """
        known = {module or Path(path).stem for module, (path, _) in self.modules.items()}
        names = [name for _, text in self.modules.values() for name in _importable(text, "")]
        files: set[str] = set()
        for name in names:  # The list grows as imports are found.
            file = None if name in known else file_of(name)
            if file and file not in files and Path(file).is_file():
                files.add(file)
                names += _importable(Path(file).read_bytes(), sys.modules[name].__package__ or "")
        return files


def from_source(
    path: Path, function: str, config_folder: Path, read: Callable[[Path], str]
) -> FromSource:
    """Follow a function from its file at `path`. `read` gives the text of a Python file."""
    modules = {"": (path, read(path))}
    trees = [_parse(*modules[""])]
    for tree in trees:  # The list grows as imports are found.
        for module, file in _local_imports(tree, path.parent):
            if module not in modules:
                modules[module] = file, read(file)
                trees.append(_parse(*modules[module]))
    alias = "_nsls_user_" + hashlib.sha256(repr(modules).encode()).hexdigest()[:16]
    reached = _reachable(trees, function)
    # Unparsing leaves out comments and layout.
    source = "\n".join([function, *map(ast.unparse, reached)])
    fingerprint = hashlib.sha256(source.encode()).hexdigest()
    folder = _working_folder(_strings_in(trees), config_folder)
    words = _words(_strings_in(reached))
    paths = {str(base / word) for base in {folder, path.parent} for word in words}
    named_files = tuple(sorted(filter(os.path.isfile, paths)))
    # Paths as text, since a worker on another system could not unpickle a Path.
    carried = {module: (str(file), text) for module, (file, text) in modules.items()}
    return FromSource(carried, alias, fingerprint, str(folder), named_files)


def _parse(path: Path, text: str) -> ast.Module:
    try:
        return ast.parse(text, path)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not valid Python: {error}.") from None


def _local_imports(tree: ast.Module, folder: Path) -> Iterator[tuple[str, Path]]:
    """The name and file of each module in `folder` that it imports. A package counts whole."""
    for node in ast.walk(tree):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names = [node.module]
        for top in sorted({name.split(".")[0] for name in names} - {"nsls"}):
            if (folder / f"{top}.py").is_file():
                yield top, folder / f"{top}.py"
            elif (folder / top).is_dir() and _is_package(folder / top):
                for path in sorted((folder / top).rglob("*.py")):
                    module = ".".join(path.relative_to(folder).with_suffix("").parts)
                    yield module.removesuffix(".__init__"), path


def _is_package(folder: Path) -> bool:
    """A folder without __init__.py is a package only if nothing installed has its name."""
    finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec"))
    installed = (finder.find_spec(folder.name, None) for finder in finders)
    return (folder / "__init__.py").is_file() or not any(installed)


def _reachable(trees: list[ast.Module], function: str) -> list[ast.stmt]:
    """The top-level statements that the function depends on. In doubt, a statement counts.

    So editing one function of a file redoes that function's runs alone.
    """
    statements = [node for tree in trees for node in tree.body if not _is_inert(node)]
    unreached = {node: _only_defines(node) for node in statements}
    used = {function}
    while reached := [
        node
        for node, defined in unreached.items()
        if defined is None or defined in used or used & _REFLECTION
    ]:
        for node in reached:
            del unreached[node]
            used.update(_names_in(node))
    return [node for node in statements if node not in unreached]


def _is_inert(node: ast.stmt) -> bool:
    """A docstring, or a block that runs only when the file is a script."""
    if isinstance(node, ast.If):
        return ast.unparse(node.test) == "__name__ == '__main__'" and not node.orelse
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _only_defines(node: ast.stmt) -> str | None:
    """The name that a statement binds, if it does nothing else."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        harmless = all(_HARMLESS_DECORATOR.match(ast.unparse(d)) for d in node.decorator_list)
        return node.name if harmless and not node.name.startswith("__") else None
    if isinstance(node, ast.Assign) and len(node.targets) == 1:
        target = node.targets[0]
        acts = any(isinstance(part, ast.Call | ast.NamedExpr) for part in ast.walk(node.value))
        if isinstance(target, ast.Name) and (isinstance(node.value, ast.Lambda) or not acts):
            return target.id
    return None


def _names_in(node: ast.stmt) -> Iterator[str]:
    for part in ast.walk(node):
        if isinstance(part, ast.Name):
            yield part.id
        elif isinstance(part, ast.Attribute):
            yield part.attr
        elif isinstance(part, ast.alias) and part.asname:
            yield part.name


def _strings_in(trees: Iterable[ast.AST]) -> set[str]:
    """The literals that could be a path, a command line or a module's name."""
    nodes = [node for tree in trees for node in ast.walk(tree)]
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    values = (n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings)
    return {value for value in values if isinstance(value, str) and 0 < len(value) < 250}


def _words(strings: set[str]) -> set[str]:
    """Each string whole, and each of its words, since it may be a command line."""
    return {word for text in strings for word in (text, *text.split())}


def _working_folder(strings: set[str], config_folder: Path) -> Path:
    """The config's, unless the current folder has all the paths that it has, and more."""

    def paths_in(base: Path) -> set[str]:
        # Unlike Path's methods, os.path's never raise on text that is no path.
        files = {word for word in _words(strings) if os.path.isfile(base / word)}  # noqa: PTH113
        # A word of a sentence may name a folder by chance, and we make the results folder.
        folders = {text for text in strings if os.path.isdir(base / text)}  # noqa: PTH112
        return files | {text for text in folders if not (base / text / "store").is_dir()}

    return Path.cwd() if paths_in(Path.cwd()) > paths_in(config_folder) else config_folder


@lru_cache(256)  # Each run asks again, twice a second.
def _importable(text: str | bytes, package: str) -> tuple[str, ...]:
    """The names that a module could import, with importlib too, and the packages above those."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):
        return ()
    names = _strings_in([tree])
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            above = package.rsplit(".", node.level - 1)[0] if node.level else ""
            base = f"{above}.{node.module or ''}".strip(".")
            names |= {f"{base}.{alias.name}" for alias in node.names}
    return tuple({name.rsplit(".", up)[0] for name in names for up in range(name.count(".") + 1)})
