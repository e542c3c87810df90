"""A user's `file.py:function`, carried as source so that any worker can run it."""

import ast
import hashlib
import importlib
import importlib.util
import linecache
import sys
import threading
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from nsls.base.checks import InputError, suggestion
from nsls.base.files import read_bytes
from nsls.experiments.config.code.fingerprint import fingerprint

MAX_BYTES = 16 * 2**20


@dataclass(frozen=True)
class Source:
    module: str
    path: str
    text: str


@dataclass(frozen=True)
class Code:
    name: str
    sources: tuple[Source, ...]  # The named file, then the modules beside it that it imports.
    fingerprint: str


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
    return Code(name, tuple(sources), fingerprint(trees, name))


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
                if regular or _importer.serves(top) or importlib.util.find_spec(top) is None:
                    for path in sorted((folder / top).rglob("*.py")):
                        module = ".".join(path.relative_to(folder).with_suffix("").parts)
                        yield module.removesuffix(".__init__"), path


class _Importer:
    """Serves modules from the source that a run carries."""

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}
        self.lock = threading.RLock()

    def serves(self, name: str) -> bool:
        return any(f"{module}.".startswith(f"{name}.") for module in self.sources)

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if not self.serves(name):
            return None
        source = self.sources.get(name)
        package = source is None or source.path.endswith("__init__.py")
        origin = source.path if source else None
        spec = ModuleSpec(name, self, origin=origin, is_package=package)  # type: ignore[arg-type]
        spec.has_location = source is not None
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if source := self.sources.get(module.__name__):
            lines = source.text.splitlines(keepends=True)
            linecache.cache[source.path] = (len(source.text), None, lines, source.path)
            exec(compile(source.text, source.path, "exec"), vars(module))

    def load(self, sources: tuple[Source, ...]) -> ModuleType:
        with self.lock:
            if self not in sys.meta_path:
                sys.meta_path.insert(0, self)
            if any(self.sources.get(source.module, source) != source for source in sources):
                # A worker outlives edits, and two configs may each have a helpers.py.
                for name, module in list(sys.modules.items()):
                    if getattr(module, "__loader__", None) is self:
                        del sys.modules[name]
            self.sources |= {source.module: source for source in sources}
            return importlib.import_module(sources[0].module)


_importer = _Importer()


def load(code: Code) -> Any:
    """Run the user's file, once per process, and return the named object."""
    path = code.sources[0].path
    try:
        module = _importer.load(code.sources)
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == path]
        line = f", line {frames[-1].lineno}," if frames else ""
        raise InputError(f"{path}{line} raised {type(error).__name__}: {error}") from None
    if not hasattr(module, code.name):
        public = [name for name in vars(module) if not name.startswith("_")]
        raise InputError(f"{path} has no {code.name!r}. {suggestion(code.name, public)}")
    return getattr(module, code.name)
