"""What releases infer from the objects that a user's function can reach.

The walk goes through globals, closures, attributes and other modules.

A copy of a generator in a worker, or a fresh one in a resumed run, would repeat earlier draws. So
every generator within reach is seeded from the run's seed and the number of the evaluation, and is
put back afterwards. An evaluation then draws the same wherever it is made. numba's generators and
the bits inside a RandomState have no public way to be saved, so these rest on private parts.
"""

import dis
import gc
import hashlib
import importlib
import importlib.util
import io
import logging
import numbers
import pickle
import random
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping, Set
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from enum import Enum
from functools import cache, lru_cache, partial
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from nsls.compiled import checked_once
from nsls.compiled.kernels import is_compiled

MOST_OBJECTS = 200_000
# Their code keeps nothing of a user's, and following it would lead everywhere.
_NOT_FOLLOWED = sys.stdlib_module_names | {
    "nsls", "numpy", "scipy", "numba", "llvmlite", "pandas", "matplotlib", "joblib", "rich",
    "pytest", "_pytest", "IPython", "ipykernel",
}  # fmt: skip
_STANDARD = Path(sysconfig.get_path("stdlib")).resolve()  # Python may lie behind a link.
MOST_DEPTH = 8  # Of the containers that `_stable_text` looks into.
# Objects that forks would share, each reading what was meant for another.
_SHARED = {"socket", "Popen", "Thread", "Executor", "Connection", "HLObject", "Pool"}
_CACHED = type(lru_cache(print))
_ATOMS = {int, float, complex, str, bytes, bool, type(None), CodeType, FrameType}

# Seeding costs tens of microseconds. So it ends for a generator that the first calls leave alone,
# unless the function's code points to it.
WATCHED_CALLS = 10
_KINDS = (np.random.RandomState, np.random.BitGenerator, np.random.SeedSequence, random.Random)


@dataclass(frozen=True)
class FromObjects:
    """What follows from the objects that `root` reaches. Each answer is found when it is asked."""

    root: Any

    def may_draw(self) -> bool:
        """Whether its code points to a generator of random numbers."""
        return any(source.likely for source in _sources_of(self.root).values())

    def watch_for_draws(self) -> Callable[[], bool]:
        """A test of whether its generators have been used since now."""
        sources = _sources_of(self.root)
        before = _states(sources)
        return lambda: _states(sources) != before

    def seeded_calls(self, in_worker: bool) -> Callable[..., Any]:
        """`call(seed, evaluation, work, *arguments)`, which seeds its generators for that work."""
        return _Noise(self.root, always=in_worker).call

    def seeded_run(self, seed: int, algorithm: Any) -> AbstractContextManager[None]:
        """Seed its generators and the algorithm's for a block, and put each back afterwards."""
        return _seeded(_sources_of(self.root, algorithm), f"run {seed}")

    def can_be_forked(self) -> bool:
        """Whether it reaches no open file, connection, thread or process that forks would share."""
        streams = {
            id(getattr(sys, name)) for name in ("stdout", "stderr", "__stdout__", "__stderr__")
        }
        for item in _reachable(self.root):
            kind = type(item)
            if (
                kind is io.FileIO
                and not item.closed
                and item.fileno() > 2
                and id(item) not in streams
            ):
                return False
            if any(base.__name__ in _SHARED for base in kind.__mro__):
                return False
            if issubclass(kind, type) and issubclass(item, BaseException):
                with suppress(Exception):  # So that a local class comes back as itself.
                    cloudpickle.dumps(item)
        return True

    def pickled(self) -> bytes:
        """For a new process: a function that gives it, with the user's modules as they are now."""
        return _pack(self.root)

    def as_text(self) -> str:
        """What a journal's header takes a digest of. It is the same in every release."""
        return _stable_text(self.root)


def from_objects(root: Any) -> FromObjects:
    """`root` is a problem, or a part of one."""
    return FromObjects(root)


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


def _users_modules() -> list[str]:
    return _users_among(tuple(sys.modules))


@lru_cache(1)
def _users_among(names: tuple[str, ...]) -> list[str]:
    return list(filter(is_users, names))


def _is_followed(name: Any) -> bool:
    return str(name).partition(".")[0] not in _NOT_FOLLOWED or is_users(name)


def _codes(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _reachable(*roots: Any) -> list[Any]:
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
    names = dict.fromkeys(name for code in _codes(function.__code__) for name in code.co_names)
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
    for code in _codes(function.__code__):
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


def _stable_text(value: Any, depth: int = 0) -> str:
    """The same for equal values in every process and release, which `repr` and pickle are not."""
    if isinstance(value, numbers.Real):
        return str(int(value)) if value % 1 == 0 else repr(float(value))  # type: ignore[call-overload]
    if isinstance(value, np.ndarray | np.generic) or hasattr(type(value), "__array__"):
        return _stable_text(np.asarray(value).tolist(), depth)
    if depth > MOST_DEPTH:
        return ""
    if isinstance(value, str | bytes):
        return repr(value)
    if isinstance(value, Mapping | Set):
        items = value.items() if isinstance(value, Mapping) else value
        return "{" + ",".join(sorted(_stable_text(item, depth + 1) for item in items)) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(_stable_text(item, depth + 1) for item in value) + "]"
    if hasattr(value, "__qualname__"):
        return value.__qualname__
    if hasattr(value, "__dict__") and _is_followed(type(value).__module__):
        return type(value).__name__ + _stable_text(vars(value), depth + 1)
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


def _pack(problem: Any) -> bytes:
    """A pickled function that gives the problem as it is now, and not as its files would load.

    The process that loads it imports the user's modules. The call then replaces their globals,
    functions and class attributes by this process's. What cannot be pickled, such as an open file,
    stays as imported.
    """
    near = _reachable(problem)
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


def _restored(_states: list[tuple[Any, dict[str, Any]]], problem: Any) -> Any:
    for target, state in _states:
        _set_attributes(target, state)
    return problem


class Source(NamedTuple):
    """A generator of any kind."""

    state: Callable[[], Any]
    restore: Callable[[Any], None]
    seed: Callable[[bytes], None]
    likely: bool = False  # The code points to it, so a later call may draw from it.


def _source(generator: Any) -> Source:
    number = int.from_bytes
    if isinstance(generator, random.Random):
        return Source(generator.getstate, generator.setstate, lambda k: generator.seed(number(k)))
    if isinstance(generator, np.random.SeedSequence):
        reset: Any = type(generator).__init__
        return Source(
            lambda: generator.state,
            lambda state: reset(generator, **state),
            lambda key: reset(generator, number(key)),
        )
    if isinstance(generator, np.random.RandomState):
        bits = _bits_of(generator)

        def seed(key: bytes) -> None:
            if isinstance(bits, np.random.MT19937):
                generator.seed(np.frombuffer(key, "<u4"))
            else:
                generator.set_state(type(bits)(number(key)).state)

        return Source(partial(generator.get_state, legacy=False), generator.set_state, seed)
    return Source(
        generator.__getstate__,
        generator.__setstate__,
        lambda key: generator.__setstate__(type(generator)(number(key)).__getstate__()),
    )


def _bits_of(generator: Any) -> Any:
    """The BitGenerator inside a RandomState, or else the generator itself."""
    return getattr(generator, "_bit_generator", generator)


def _numbas_sources() -> dict[str, Source]:
    """The two generators that compiled code draws from in this thread."""
    helpers = import_module("numba._helperlib")
    steps = helpers.rnd_get_state, helpers.rnd_set_state, helpers.rnd_seed

    def source(address: int) -> Source:
        get, put, seed = (partial(step, address) for step in steps)
        return Source(get, put, seed)

    return {
        "numba numpy": source(helpers.rnd_get_np_state_ptr()),
        "numba random": source(helpers.rnd_get_py_state_ptr()),
    }


@checked_once("its seeding of numba's generators", "Give a noisy function a parameter `rng`")
def _numbas_sources_work() -> bool:
    source = _numbas_sources()["numba random"]
    before = source.state()
    source.seed((7).to_bytes(4, "little"))
    seeded = source.state()[1]
    source.restore(before)
    return tuple(seeded) == random.Random(7).getstate()[1][:-1] and source.state() == before


def _names_random(item: Any) -> bool:
    """Whether it is a module of random numbers, or a user's function that may go to one."""
    if type(item) is FunctionType and is_users(item.__globals__.get("__name__")):
        return any("random" in code.co_names for code in _codes(item.__code__))
    return item is random or item is np.random


def _sources_of(*roots: Any) -> dict[str, Source]:
    """The generators that this code may use, by a name that is the same in every process."""
    reached = _reachable(*roots)
    mentions_random = any(map(_names_random, reached))
    # Each has a name or None, the generator, and whether the code points to it.
    found: list[tuple[str | None, Any, bool]] = []
    near = [item for item in reached if issubclass(type(item), _KINDS)]
    for library, method in (("numpy", np.random.random), ("random", random.random)):
        shared = getattr(method, "__self__", None)
        if isinstance(shared, _KINDS):
            found.append((library, shared, mentions_random or any(g is shared for g in near)))
    found += [(None, item, True) for item in near]
    for module in _users_modules():  # For code that looks them up by name.
        for key, item in list(getattr(sys.modules.get(module), "__dict__", {}).items()):
            item = item.bit_generator if type(item) is np.random.Generator else item
            if issubclass(type(item), _KINDS):
                found.append((f"{module}.{key}", item, False))

    sources = {}
    if _numbas_sources_work():
        likely = mentions_random and any(map(is_compiled, reached))
        sources = {name: s._replace(likely=likely) for name, s in _numbas_sources().items()}
    seen = set()
    for name, item, likely in found:
        if id(item) not in seen and not isinstance(item, random.SystemRandom):
            sources[name or str(len(sources))] = _source(item)._replace(likely=likely)
            bits = _bits_of(item)  # Its parts are seeded with it.
            seen |= {id(item), id(bits), id(getattr(bits, "seed_seq", item))}
    return sources


@contextmanager
def _seeded(sources: dict[str, Source], label: str, restore: bool = True) -> Iterator[None]:
    before = [(source, source.state()) for source in sources.values()] if restore else []
    try:
        for name, source in sources.items():
            source.seed(hashlib.blake2b(f"{label} {name}".encode(), digest_size=16).digest())
        yield
    finally:
        for source, state in before:
            source.restore(state)


class _Noise:
    """Seeds each evaluation. A worker does so `always`, even for generators that seem unused."""

    def __init__(self, problem: Any, always: bool) -> None:
        self._problem, self._always = problem, always
        self._calls = 0
        self._drawn: set[str] = set()
        self._began = False
        self._find()

    def _find(self) -> None:
        self._sources = _sources_of(self._problem)
        self._modules = len(sys.modules)

    def call(self, seed: int, evaluation: int, work: Callable[..., Any], *arguments: Any) -> Any:
        sources = self._sources
        if not sources:  # The function has shown that it draws nothing.
            return work(*arguments)
        watching = not self._always and self._calls < WATCHED_CALLS
        with _seeded(sources, f"evaluation {seed} {evaluation}", restore=not self._always):
            before = _states(sources) if watching else {}
            outcome = work(*arguments)
            if watching:
                self._drawn |= {k for k, state in _states(sources).items() if state != before[k]}
        self._calls += 1
        # A function may make its generator, or import it, when it first needs it. So look again
        # after calls 1, 2, 4, 8 and so on, and after any import.
        due = self._calls.bit_count() == 1 or self._modules != len(sys.modules)
        if due and (watching or self._always):
            self._find()
        if not self._began:
            self._began = True
            if len(self._sources) > len(sources):
                self._calls = 0  # Its draws were those of the first call in every other process.
                return self.call(seed, evaluation, work, *arguments)
        if watching and self._calls == WATCHED_CALLS:
            self._sources = {k: v for k, v in self._sources.items() if v.likely or k in self._drawn}
        return outcome


def _states(sources: dict[str, Source]) -> dict[str, bytes]:
    return {name: pickle.dumps(source.state()) for name, source in sources.items()}
