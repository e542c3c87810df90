"""Seeding the generators that a function keeps for itself, in place of taking `rng`.

A copy of a generator in a worker, or a fresh one in a resumed run, would repeat earlier draws. So
every generator within the function's reach is seeded from the run's seed and the number of the
evaluation, and is put back afterwards. An evaluation then draws the same wherever it is made.

numba's generators and the bits inside a RandomState have no public way to be saved and put back.
So these rest on private parts, which gain no speed.
"""

import hashlib
import pickle
import random
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from nsls.compiled import checked_once
from nsls.compiled.kernels import is_compiled
from nsls.inferred.objects import codes, is_users, reachable, users_modules

# Seeding costs tens of microseconds. So it ends for a generator that the first calls leave alone,
# unless the function's code points to it.
WATCHED_CALLS = 10
_KINDS = (np.random.RandomState, np.random.BitGenerator, np.random.SeedSequence, random.Random)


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
        return any("random" in code.co_names for code in codes(item.__code__))
    return item is random or item is np.random


def sources_of(*roots: Any) -> dict[str, Source]:
    """The generators that this code may use, by a name that is the same in every process."""
    reached = reachable(*roots)
    mentions_random = any(map(_names_random, reached))
    # Each has a name or None, the generator, and whether the code points to it.
    found: list[tuple[str | None, Any, bool]] = []
    near = [item for item in reached if issubclass(type(item), _KINDS)]
    for library, method in (("numpy", np.random.random), ("random", random.random)):
        shared = getattr(method, "__self__", None)
        if isinstance(shared, _KINDS):
            found.append((library, shared, mentions_random or any(g is shared for g in near)))
    found += [(None, item, True) for item in near]
    for module in users_modules():  # For code that looks them up by name.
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
def seeded(sources: dict[str, Source], label: str, restore: bool = True) -> Iterator[None]:
    before = [(source, source.state()) for source in sources.values()] if restore else []
    try:
        for name, source in sources.items():
            source.seed(hashlib.blake2b(f"{label} {name}".encode(), digest_size=16).digest())
        yield
    finally:
        for source, state in before:
            source.restore(state)


class Noise:
    """Seeds each evaluation. A worker does so `always`, even for generators that seem unused."""

    def __init__(self, problem: Any, always: bool) -> None:
        self._problem, self._always = problem, always
        self._calls = 0
        self._drawn: set[str] = set()
        self._began = False
        self._find()

    def _find(self) -> None:
        self._sources = sources_of(self._problem)
        self._modules = len(sys.modules)

    def call(self, seed: int, evaluation: int, work: Callable[..., Any], *arguments: Any) -> Any:
        sources = self._sources
        if not sources:  # The function has shown that it draws nothing.
            return work(*arguments)
        watching = not self._always and self._calls < WATCHED_CALLS
        with seeded(sources, f"evaluation {seed} {evaluation}", restore=not self._always):
            before = states(sources) if watching else {}
            outcome = work(*arguments)
            if watching:
                self._drawn |= {k for k, state in states(sources).items() if state != before[k]}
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


def states(sources: dict[str, Source]) -> dict[str, bytes]:
    return {name: pickle.dumps(source.state()) for name, source in sources.items()}
