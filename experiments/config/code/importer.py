"""Importing modules from the source that a run carries."""

import importlib.util
import linecache
import sys
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from types import ModuleType

# joblib had a copy of its own before 1.6.
_PICKLER = "joblib.externals.cloudpickle"
cloudpickle = importlib.import_module(
    _PICKLER if importlib.util.find_spec(_PICKLER) else "cloudpickle"
)


@dataclass(frozen=True)
class Source:
    module: str
    path: str
    text: str


class _Importer:
    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}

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
            # As a script's are, so that joblib's processes can have its classes.
            cloudpickle.register_pickle_by_value(module)
            exec(compile(source.text, source.path, "exec"), vars(module))

    def clashes(self, sources: tuple[Source, ...]) -> bool:
        return any(self.sources.get(source.module, source) != source for source in sources)

    def forget(self) -> None:
        for name, module in list(sys.modules.items()):
            if getattr(module, "__loader__", None) is self:
                del sys.modules[name]
        self.sources = {}

    def load(self, sources: tuple[Source, ...]) -> ModuleType:
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
        self.sources |= {source.module: source for source in sources}
        return importlib.import_module(sources[0].module)


importer = _Importer()
