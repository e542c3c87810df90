"""What a user's function can reach, and what follows from that for workers and journals.

The walk goes through globals, closures, attributes and other modules.
"""

import dis
import gc
import importlib
import importlib.util
import io
import logging
import numbers
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping, Set
from contextlib import ExitStack, suppress
from enum import Enum
from functools import cache, lru_cache, partial
from importlib.machinery import PathFinder
from pathlib import Path
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from nsls.compiled.kernels import is_compiled

MOST_OBJECTS = 200_000
# Their code keeps nothing of a user's, and following it would lead everywhere.
_NOT_FOLLOWED = sys.stdlib_module_names | {
    "nsls", "numpy", "scipy", "numba", "llvmlite", "pandas", "matplotlib", "joblib", "rich",
    "pytest", "_pytest", "IPython", "ipykernel",
}  # fmt: skip
_STANDARD = Path(sysconfig.get_path("stdlib")).resolve()  # Python may lie behind a link.
MOST_DEPTH = 8  # Of the containers that `stable_text` looks into.
# Objects that forks would share, each reading what was meant for another.
_SHARED = {"socket", "Popen", "Thread", "Executor", "Connection", "HLObject", "Pool"}
_CACHED = type(lru_cache(print))
_ATOMS = {int, float, complex, str, bytes, bool, type(None), CodeType, FrameType}


@cache
def _is_users_file(path: str) -> bool:
    if not path.endswith(".py") or "site-packages" in path or "dist-packages" in path:
        return False
    return not Path(path).resolve().is_relative_to(_STANDARD)


def is_users(name: str | None) -> bool:
    """Whether a module is the user's own, which may change, and not an installed one."""
    module = sys.modules.get(name or "")
    if module is None or name == "__main__":
        return True
    if not issubclass(type(module), ModuleType) or str(name).partition(".")[0] == "nsls":
        return False
    path = object.__getattribute__(module, "__dict__").get("__file__")  # Lazy ones stay unloaded.
    return _is_users_file(path) if isinstance(path, str) else False


def users_modules() -> list[str]:
    return _users_among(tuple(sys.modules))


@lru_cache(1)
def _users_among(names: tuple[str, ...]) -> list[str]:
    return list(filter(is_users, names))


def _is_followed(name: Any) -> bool:
    return str(name).partition(".")[0] not in _NOT_FOLLOWED or is_users(name)


def codes(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes(constant)


def reachable(*roots: Any) -> list[Any]:
    """The objects within reach, nearest first, in an order that is the same in every process."""
    found, seen = list(roots), set(map(id, roots))
    for item in found:  # It grows as neighbours are found.
        if len(found) > MOST_OBJECTS:
            break
        for other in _neighbours(item):
            if type(other) not in _ATOMS and id(other) not in seen:
                seen.add(id(other))
                found.append(other)
    return found


def _neighbours(item: Any) -> list[Any]:
    kind = type(item)  # isinstance would wake lazy proxies.
    if kind is FunctionType:
        return _of_function(item)
    if is_compiled(item):
        return [item.py_func]
    if issubclass(kind, ModuleType):
        namespace = dict(vars(item)) if is_users(item.__name__) else {}
        return [value for name, value in namespace.items() if not name.startswith("__")]
    if issubclass(kind, type):
        return [*vars(item).values(), *item.__bases__] if _is_followed(item.__module__) else []
    if issubclass(kind, logging.Logger):
        return []
    if kind is dict and "__builtins__" in item:  # A module's globals are followed by name.
        return []
    return gc.get_referents(item)


def _of_function(function: FunctionType) -> list[Any]:
    found: list[Any] = [*(function.__closure__ or ()), *vars(function).values()]
    module = function.__globals__.get("__name__")
    if not _is_followed(module):
        return found
    names = dict.fromkeys(name for code in codes(function.__code__) for name in code.co_names)
    found += [function.__defaults__, function.__kwdefaults__]
    found += [function.__globals__[name] for name in names if name in function.__globals__]
    if is_users(module):
        found += _imported_inside(function)
    for other in found:  # It grows, so that package.module.name is found.
        if issubclass(type(other), ModuleType) and _is_followed(other.__name__):
            values = (vars(other)[name] for name in names if name in vars(other))
            found += [value for value in values if not any(value is known for known in found)]
    return found


def _imported_inside(function: FunctionType) -> Iterator[ModuleType]:
    """The modules that a function may import when it is called, if they are loaded already."""
    package = function.__globals__.get("__package__")
    for code in codes(function.__code__):
        if dis.opmap["IMPORT_NAME"] not in code.co_code[::2]:
            continue
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        # An import loads its level, then its list of names, and then runs IMPORT_NAME.
        for level, step in zip(steps, steps[2:], strict=False):
            if step.opname != "IMPORT_NAME":
                continue
            with suppress(ImportError, KeyError, TypeError):
                name = importlib.util.resolve_name("." * level.argval + step.argval, package)
                yield sys.modules[name]


def can_be_forked(problem: Any) -> bool:
    """Whether it reaches no open file, connection, thread or process, which forks would share."""
    streams = {id(getattr(sys, name)) for name in ("stdout", "stderr", "__stdout__", "__stderr__")}
    for item in reachable(problem):
        kind = type(item)
        if kind is io.FileIO and not item.closed and item.fileno() > 2 and id(item) not in streams:
            return False
        if any(base.__name__ in _SHARED for base in kind.__mro__):
            return False
        if issubclass(kind, type) and issubclass(item, BaseException):
            with suppress(Exception):  # So that a local class comes back as itself.
                cloudpickle.dumps(item)
    return True


def stable_text(value: Any, depth: int = 0) -> str:
    """The same for equal values in every process and release, which `repr` and pickle are not."""
    if isinstance(value, numbers.Real):
        return str(int(value)) if value % 1 == 0 else repr(float(value))  # type: ignore[call-overload]
    if isinstance(value, np.ndarray | np.generic) or hasattr(type(value), "__array__"):
        return stable_text(np.asarray(value).tolist(), depth)
    if depth > MOST_DEPTH:
        return ""
    if isinstance(value, str | bytes):
        return repr(value)
    if isinstance(value, Mapping | Set):
        items = value.items() if isinstance(value, Mapping) else value
        return "{" + ",".join(sorted(stable_text(item, depth + 1) for item in items)) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(stable_text(item, depth + 1) for item in value) + "]"
    if hasattr(value, "__qualname__"):
        return value.__qualname__
    if hasattr(value, "__dict__") and _is_followed(type(value).__module__):
        return type(value).__name__ + stable_text(vars(value), depth + 1)
    return type(value).__name__ if " at 0x" in repr(value) else str(value)


def _function(module: str, code: CodeType) -> FunctionType:
    return FunctionType(code, vars(importlib.import_module(module)))


def _set_attributes(target: Any, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        with suppress(AttributeError, TypeError):
            setattr(target, name, value)


def _cached(function: Callable[..., Any], settings: dict[str, Any]) -> Any:
    return lru_cache(**settings)(function)


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, importable: dict[str, ModuleType]) -> None:
        super().__init__(file)
        self._importable = importable

    def reducer_override(self, item: Any) -> Any:
        if type(item) is _CACHED and is_users(item.__module__):
            return _cached, (item.__wrapped__, item.cache_parameters())
        if type(item) is FunctionType and not item.__closure__:
            module = self._importable.get(item.__globals__.get("__name__", ""))
            if module and vars(module) is item.__globals__:
                kept = "__defaults__", "__kwdefaults__", "__qualname__", "__dict__"
                state = {name: getattr(item, name) for name in kept}
                arguments = module.__name__, item.__code__
                return _function, arguments, state, None, None, _set_attributes
        return super().reducer_override(item)


def _can_import(module: ModuleType) -> bool:
    top = module.__name__.partition(".")[0]
    spec = None if top == "__main__" else PathFinder.find_spec(top)
    return spec is not None and spec.origin == getattr(sys.modules.get(top), "__file__", None)


def pack(problem: Any) -> bytes:
    """A pickled function that gives the problem as it is now, and not as its files would load.

    The process that loads it imports the user's modules. The call then replaces their globals,
    functions and class attributes by this process's. What cannot be pickled, such as an open file,
    stays as imported.
    """
    near = reachable(problem)
    owners = [item for item in near if issubclass(type(item), FunctionType | type)]
    names = [item.__module__ for item in owners]
    names += [item.__name__ for item in near if issubclass(type(item), ModuleType)]
    modules = {
        name: sys.modules[name] for name in names if sys.modules.get(name) and is_users(name)
    }
    importable = {name: module for name, module in modules.items() if _can_import(module)}
    classes = [c for c in owners if isinstance(c, type) and not issubclass(c, Enum)]
    within_reach = set(map(id, near))

    def dumps(item: Any) -> bytes:
        file = io.BytesIO()
        _Pickler(file, importable).dump(item)
        return file.getvalue()

    def state(owner: Any) -> dict[str, Any]:
        kept = {}
        for name, value in list(vars(owner).items()):
            plain = value is None or type(value) in (int, float, complex, str, bytes, bool)
            wanted = not name.startswith(("__", "_abc_")) or name == "__call__"
            if wanted and (plain or id(value) in within_reach):
                with suppress(Exception):
                    dumps(value)
                    kept[name] = value
        return kept

    with ExitStack() as stack:
        for module in (m for name, m in modules.items() if name not in {*importable, "__main__"}):
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        targets = [*importable.values(), *(c for c in classes if c.__module__ in importable)]
        return dumps(partial(_restored, [(target, state(target)) for target in targets], problem))


def _restored(states: list[tuple[Any, dict[str, Any]]], problem: Any) -> Any:
    for target, state in states:
        _set_attributes(target, state)
    return problem
