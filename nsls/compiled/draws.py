"""A run's large blocks of random numbers: NumPy's own, bit for bit, in less time.

NumPy reaches its generator through a pointer for each number, and mispredicts the sign of every
other normal one. These kernels advance the same SFC64 state in place.

Gain: with NumPy's own calls, NSLS takes 1.2 times as long on a built-in problem, and the baselines
1.07 to 1.15 times. A variant with a Cauchy factor takes 1.3 times as long.
"""

import ctypes
from functools import cache
from importlib import import_module
from math import exp, log1p
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nsls.base.arrays import Floats
from nsls.compiled import checked_once
from nsls.compiled.kernels import INTERPRETED, inline, loop

Words = NDArray[np.uint64]
word = np.uint64

# Where the tail of the ziggurat begins, and one over that.
TAIL, INVERSE_OF_TAIL = 3.6541528853610087963519472518, 0.27366123732975827203338247596

_SLOWER = "Runs on quick problems take up to a fifth longer"


class Draws(np.random.Generator):
    """A generator that is quicker on arrays. Its calls may be mixed with another's on its bits."""

    def __init__(self, bits: np.random.BitGenerator) -> None:
        super().__init__(bits)
        is_quick = isinstance(bits, np.random.SFC64) and not INTERPRETED
        self._state = _state_of(self) if is_quick and uniform_works() else None

    def fill_uniform(self, out: Floats) -> Floats:
        if self._state is None:
            return self.random(out=out)
        _fill_uniform(self._state, out.reshape(-1))
        return out

    def standard_normal(self, size: Any = None, *others: Any, **options: Any) -> Any:
        if size is None or others or options or self._state is None or not normal_works():
            return super().standard_normal(size, *others, **options)
        out = np.empty(size)
        _fill_normal(self._state, *_layers(), out.reshape(-1))
        return out

    def standard_cauchy(self, size: Any = None) -> Any:
        """The ratio of two normal numbers, as in NumPy."""
        if size is None:
            return super().standard_cauchy()
        out = np.empty(size)
        pairs = self.standard_normal(2 * out.size)
        np.divide(pairs[::2], pairs[1::2], out=out.reshape(-1))
        return out


def _state_of(rng: np.random.Generator) -> Words:
    state = (ctypes.c_uint64 * 4).from_address(rng.bit_generator.ctypes.state_address)
    return np.ctypeslib.as_array(state)


@cache
def _layers() -> tuple[Floats, Words, Floats]:
    """NumPy's width, core and height of each layer of the ziggurat, from numba's private copy."""
    tables = import_module("numba.np.random._constants")
    return tables.wi_double, tables.ki_double, tables.fi_double


def _equal_generators() -> list[np.random.Generator]:
    return [np.random.Generator(np.random.SFC64(1)) for _ in range(2)]


@checked_once("its quick random numbers", _SLOWER)
def uniform_works() -> bool:
    ours, theirs = _equal_generators()
    if not np.array_equal(_state_of(ours), ours.bit_generator.state["state"]["state"]):
        return False  # Before anything is written there.
    out = np.empty(100)
    _fill_uniform(_state_of(ours), out)
    return np.array_equal(out, theirs.random(len(out))) and ours.random() == theirs.random()


@checked_once("its quick normal numbers", _SLOWER)
def normal_works() -> bool:
    ours, theirs = _equal_generators()
    out = np.empty(20_000)  # Enough to reach the tail.
    _fill_normal(_state_of(ours), *_layers(), out)
    expected = theirs.standard_normal(len(out))
    return np.array_equal(out, expected) and ours.random() == theirs.random()


@inline
def _advance(a: word, b: word, c: word, count: word) -> tuple[word, tuple[word, word, word, word]]:
    """SFC64's output and next state."""
    bits = a + b + count
    turned = (c << word(24)) | (c >> word(40))
    return bits, (b ^ (b >> word(11)), c + (c << word(3)), turned + bits, count + word(1))


@inline
def _unit(bits: word) -> float:
    """A number in [0, 1), from the top 53 bits."""
    return float(np.int64(bits >> word(11)) * 2.0**-53)


@loop
def _fill_uniform(state: Words, out: Floats) -> None:
    now = state[0], state[1], state[2], state[3]
    for i in range(len(out)):
        bits, now = _advance(*now)
        out[i] = _unit(bits)
    state[0], state[1], state[2], state[3] = now


@loop
def _fill_normal(state: Words, widths: Floats, cores: Words, heights: Floats, out: Floats) -> None:
    """Marsaglia and Tsang's ziggurat, with 256 layers. A word gives layer, sign and size."""
    now = state[0], state[1], state[2], state[3]
    filled = 0
    while filled < len(out):
        bits, now = _advance(*now)
        layer = bits & word(255)
        sign_bit = (bits >> word(8)) & word(1)
        size = (bits >> word(9)) & word(2**52 - 1)
        z = np.int64(size) * widths[layer]
        if size >= cores[layer]:
            if layer > 0:  # In the wedge between the layer's core and its edge.
                height, now = _advance(*now)
                low, high = heights[layer], heights[layer - word(1)]
                if (high - low) * _unit(height) + low >= exp(-0.5 * z * z):
                    continue
            else:  # In the tail.
                beyond = test = 0.0
                while test + test <= beyond * beyond:
                    first, now = _advance(*now)
                    second, now = _advance(*now)
                    beyond = -INVERSE_OF_TAIL * log1p(-_unit(first))
                    test = -log1p(-_unit(second))
                z = TAIL + beyond
                sign_bit = (size >> word(8)) & word(1)
        # 1 or -1. A branch on a random bit is what makes NumPy slow.
        sign = 1 - 2 * np.int64(sign_bit)
        out[filled] = z * sign
        filled += 1
    state[0], state[1], state[2], state[3] = now
