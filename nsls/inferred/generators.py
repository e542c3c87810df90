"""The generators that compiled code draws from, and the bits inside a RandomState.

Gain: no speed. Neither has a public way to be saved and put back, and without that, workers and
resumed runs would repeat the draws of a function that does not take `rng`.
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

from nsls.compiled.fallback import checked_once
from nsls.inferred.objects import codes, is_compiled, is_users, reachable, users_modules
from nsls.problems.builtin import BuiltIn
from nsls.problems.problem import Problem

# MERGED generators.py: The generators that compiled code draws from, and the bits inside a RandomState.
#
# Gain: no speed. Neither has a public way to be saved and put back, and without that, workers and
# resumed runs would repeat the draws of a function that does not take `rng`.

Steps = tuple[Callable[[], Any], Callable[[Any], None], Callable[[bytes], None]]


def _numbas() -> dict[str, Steps]:
    helpers = import_module("numba._helperlib")
    states = {
        "numba numpy": helpers.rnd_get_np_state_ptr,
        "numba random": helpers.rnd_get_py_state_ptr,
    }
    get, put, seed = helpers.rnd_get_state, helpers.rnd_set_state, helpers.rnd_seed
    return {
        name: (partial(get, state()), partial(put, state()), partial(seed, state()))
        for name, state in states.items()
    }


@checked_once("its seeding of numba's generators", "Give a noisy function a parameter `rng`")
def _works() -> bool:
    get, put, seed = _numbas()["numba random"]
    before = get()
    seed((7).to_bytes(4, "little"))
    seeded = get()[1]
    put(before)
    return tuple(seeded) == random.Random(7).getstate()[1][:-1] and get() == before


def numbas_generators() -> dict[str, Steps]:
    """For each of this thread's, how to get its state, put it back, and seed it."""
    return _numbas() if _works() else {}


def bits_of(generator: Any) -> Any:
    """The BitGenerator inside a RandomState, or else the generator itself."""
    return getattr(generator, "_bit_generator", generator)


# MERGED hidden_generators.py: Seeding the generators that a function keeps for itself, in place of taking `rng`.
#
# A copy of a generator in a worker, or a fresh one in a resumed run, would repeat earlier draws. So
# every generator within the function's reach is seeded from the run's seed and the number of the
# evaluation, and is put back afterwards. An evaluation then draws the same wherever it is made.
#
# This is an inference that released programs rely on. Do not extend it: the way that works is `rng`.

# Seeding costs tens of microseconds. So it ends for a generator that the first calls leave alone,
# unless the function's code points to it.
WATCHED_CALLS = 10
_KINDS = (np.random.RandomState, np.random.BitGenerator, np.random.SeedSequence, random.Random)


class Source(NamedTuple):
    state: Callable[[], Any]
    restore: Callable[[Any], None]
    seed: Callable[[bytes], None]
    likely: bool = False  # The code points to it, so a later call may draw from it.


def _source(generator: Any) -> Source:
    def number(key: bytes) -> int:
        return int.from_bytes(key)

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
        bits = bits_of(generator)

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


def _names_random(item: Any) -> bool:
    """Whether it is a module of random numbers, or a user's function that may go to one."""
    if type(item) is FunctionType and is_users(item.__globals__.get("__name__")):
        return any("random" in code.co_names for code in codes(item.__code__))
    return item is random or item is np.random


def _sources(*roots: Any) -> dict[str, Source]:
    """By a name that is the same in every process."""
    methods: dict[str, Any] = {"numpy": np.random.random, "random": random.random}
    shared = {name: getattr(method, "__self__", None) for name, method in methods.items()}
    shared = {name: owner for name, owner in shared.items() if isinstance(owner, _KINDS)}
    named: list[tuple[str | None, Any]] = list(shared.items())
    reached = reachable(*roots)
    near = [item for item in reached if issubclass(type(item), _KINDS)]
    named += [(None, item) for item in near]
    mentioned = any(map(_names_random, reached))
    likely = set(map(id, [*near, *(shared.values() if mentioned else ())]))
    compiled = mentioned and any(map(is_compiled, reached))
    for module in users_modules():  # For code that looks them up by name.
        for name, item in list(getattr(sys.modules.get(module), "__dict__", {}).items()):
            item = item.bit_generator if type(item) is np.random.Generator else item
            if issubclass(type(item), _KINDS):
                named.append((f"{module}.{name}", item))
    sources = {name: Source(*steps, compiled) for name, steps in numbas_generators().items()}
    seen = set()
    for name, item in named:
        if id(item) not in seen and not isinstance(item, random.SystemRandom):
            sources[name or str(len(sources))] = _source(item)._replace(likely=id(item) in likely)
            bits = bits_of(item)  # Its parts are seeded with it.
            seen |= {id(item), id(bits), id(getattr(bits, "seed_seq", item))}
    return sources


@contextmanager
def _seeded(sources: dict[str, Source], label: str, restore: bool = True) -> Iterator[None]:
    before = [(source, source.state()) for source in sources.values() if restore]
    try:
        for name, source in sources.items():
            source.seed(hashlib.blake2b(f"{label} {name}".encode(), digest_size=16).digest())
        yield
    finally:
        for source, state in before:
            source.restore(state)


@contextmanager
def seeded_noise(seed: int, problem: Problem, algorithm: Any) -> Iterator[None]:
    """Seed every generator that a run's own code can reach, and put each back afterwards."""
    ours = isinstance(problem, BuiltIn) and not hasattr(algorithm, "run")
    with _seeded({} if ours else _sources(problem, algorithm), f"run {seed}"):
        yield


class Noise:
    """Seeds each evaluation. A worker does so `always`, even for generators that seem unused."""

    def __init__(self, problem: Problem, always: bool = False) -> None:
        self._problem, self._always, self._calls = problem, always, 0
        self._drawn: set[str] = set()
        self._began = False
        self._find()

    def _find(self) -> None:
        self._sources, self._modules = _sources(self._problem), len(sys.modules)

    def call(self, seed: int, evaluation: int, work: Callable[..., Any], *arguments: Any) -> Any:
        if not self._sources:  # The function has shown that it draws nothing.
            return work(*arguments)
        sources, watching = self._sources, not self._always and self._calls < WATCHED_CALLS
        with _seeded(sources, f"evaluation {seed} {evaluation}", restore=not self._always):
            before = _states(sources) if watching else {}
            outcome = work(*arguments)
            if watching:
                self._drawn |= {k for k, state in _states(sources).items() if state != before[k]}
        self._calls += 1
        # A function may make its generator, or import it, when it first needs it.
        due = self._calls.bit_count() == 1 or self._modules != len(sys.modules)
        if due and (watching or self._always):
            self._find()
        first, self._began = not self._began, True
        if first and len(self._sources) > len(sources):
            self._calls = 0  # Its draws were those of the first call in every other process.
            return self.call(seed, evaluation, work, *arguments)
        if watching and self._calls == WATCHED_CALLS:
            self._sources = {k: v for k, v in self._sources.items() if v.likely or k in self._drawn}
        return outcome


def may_draw(problem: Problem) -> bool:
    """Whether the function's code points to a generator."""
    return any(source.likely for source in _sources(problem).values())


def watch_for_draws(problem: Problem) -> Callable[[], bool]:
    """A test of whether the function's generators have been used since now."""
    sources = _sources(problem)
    before = _states(sources)
    return lambda: _states(sources) != before


def _states(sources: dict[str, Source]) -> dict[str, bytes]:
    return {name: pickle.dumps(source.state()) for name, source in sources.items()}
