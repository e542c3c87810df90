"""How ZDT, LZ07 and UF are written, and how they run.

Variables are counted from 1, as in the sources. The first one or two are positions, which choose a
point of the front. Every other x_j adds one term to one objective, which grows with it. So a
problem is two plain functions: its term, and its objectives from the sums of the terms. A run
compiles the loops around them for its own problem alone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import isnan, nan
from typing import Any, NamedTuple

import numpy as np

from nsls.base.arrays import Floats
from nsls.compiled.arrays import copy
from nsls.compiled.kernels import at, inline, loop, signed, unsigned
from nsls.compiled.model import Fill


class Terms(NamedTuple):
    size: float  # Of an index set.
    sum: float  # Of its terms.
    product: float  # Of their factors, if the problem has a product.


Positions = tuple[float, ...]  # x[1] and x[2].
# J[1] has the odd j from 3, and J[2] the even. With three objectives J[1] has 4, 7, ..., J[2] has
# 5, 8, ... and J[3] has 3, 6, ... In ZDT, J[1] has all from 2.
Sets = tuple[Terms, ...]
Objectives = tuple[float, ...]
Term = Callable[[Positions, float, int, int], float]  # Of x, x_j, j and n.

# A problem's memory has a row of settings, and three rows of each other kind: one for each of two
# neighbours, and the point's OWN. A row of SUMS has each set's sum, and then each one's product.
SETTINGS, POINTS, TERMS, FACTORS, SUMS, END = 0, 1, 4, 7, 10, 13
OWN = 2
SCALE, OFFSET, UNDEFINED, STARTS, SIZES = 0, 1, 2, 3, 6  # The settings. The last two are by set.
LANES = 8  # The floats in the widest vector instruction.


@dataclass(frozen=True)
class Formula:
    """A problem as its source, or some program, defines it."""

    variables: int  # The usual n.
    bounds: tuple[float, float]  # Of the variables after the positions, which are in [0, 1].
    front: Callable[[], Floats]
    starts: tuple[int, ...]  # The least j of each index set.
    has_product: bool
    fill: Fill
    for_three: Fill
    scale: float = 1.0  # A variable after the positions stands for scale * (x_j - offset).
    offset: float = 0.0

    def memory(self, n: int) -> Floats:
        memory = np.zeros((END, n + 4 * LANES))  # Vector loops need rows to be that far apart.
        memory[SETTINGS, :UNDEFINED] = self.scale, self.offset
        for which, start in enumerate(self.starts):
            memory[SETTINGS, STARTS + which] = start
            memory[SETTINGS, SIZES + which] = len(range(start, n + 1, len(self.starts)))
        return memory


def formula(
    term: Term,
    n: int,
    bounds: tuple[float, float],
    front: Callable[[], Floats],
    sets: int = 2,
    factor: Term | None = None,
) -> Callable[[Callable[[Positions, Sets], Objectives]], Formula]:
    """Make a Formula of a function for the objectives. A few also have a product of factors."""

    def decorate(objectives: Callable[[Positions, Sets], Objectives]) -> Formula:
        kernels = _kernels(inline(term), factor and inline(factor), inline(objectives), sets)
        for kernel in kernels:  # A kernel is kept on disk under its name and its module's digest.
            kernel.__module__ = objectives.__module__
            kernel.__qualname__ = f"{objectives.__name__}.{kernel.__name__}"
        fill, for_three = map(loop, kernels)
        starts = {1: (2,), 2: (3, 2), 3: (4, 5, 3)}[sets]
        return Formula(n, bounds, front, starts, factor is not None, fill, for_three)

    return decorate


def _kernels(term: Any, factor: Any, objectives: Any, sets: int) -> tuple[Fill, Fill]:
    # LLVM works on several vectors at once only in a loop that counts something. So these count
    # the terms that are NaN. Without that, the terms of UF5 take up to 1.7 times as long.
    positions, has_product = max(1, sets - 1), factor is not None

    def fill(point: Floats, values: Floats, memory: Floats) -> bool:
        """A full evaluation."""
        x, n, undefined = (nan, point[0], point[1]), len(point), 0
        scale, offset = memory[SETTINGS, SCALE], memory[SETTINGS, OFFSET]
        copy(point, memory[POINTS + OWN])
        for k in _padded(positions, n):
            xj, j = scale * (memory[POINTS + OWN, k] - offset), at(k + unsigned(1))
            memory[TERMS + OWN, k] = term(x, xj, j, n)
            if has_product:
                memory[FACTORS + OWN, k] = factor(x, xj, j, n)
            if isnan(memory[TERMS + OWN, k]):
                undefined += 1
        memory[SETTINGS, UNDEFINED] = undefined
        for which in range(sets):
            add_up(memory, signed(OWN), which, n, signed(sets), has_product)
        _write(objectives(x, _sets(memory, signed(OWN))), values)
        return True

    def for_three(point: Floats, values: Floats, memory: Floats) -> bool:
        """For three points with its positions: their terms, or else `values` from their SUMS."""
        x, n, undefined = (nan, point[0], point[1]), len(point), 0
        scale, offset = memory[SETTINGS, SCALE], memory[SETTINGS, OFFSET]
        if len(values) > 0:
            for row in range(3):
                _write(objectives(x, _sets(memory, row)), values[row * len(values) // 3 :])
            return True
        for k in _padded(positions, n):  # What the three have in common is worked out once.
            a, b = scale * (memory[POINTS, k] - offset), scale * (memory[POINTS + 1, k] - offset)
            c, j = scale * (memory[POINTS + OWN, k] - offset), at(k + unsigned(1))
            memory[TERMS, k], memory[TERMS + 1, k] = term(x, a, j, n), term(x, b, j, n)
            memory[TERMS + OWN, k] = term(x, c, j, n)
            if has_product:
                memory[FACTORS, k], memory[FACTORS + 1, k] = factor(x, a, j, n), factor(x, b, j, n)
                memory[FACTORS + OWN, k] = factor(x, c, j, n)
            if isnan(memory[TERMS + OWN, k]):
                undefined += 1
        memory[SETTINGS, UNDEFINED] = undefined
        return True

    return fill, for_three


@inline
def _padded(first: int, n: int) -> range:  # To whole vectors, so that no scalar remainder is left.
    return range(unsigned(first), unsigned(first + (n - first + LANES - 1) // LANES * LANES))


@inline
def add_up(memory: Floats, row: int, which: int, n: int, sets: int, has_product: bool) -> None:
    """Enter one set's OWN terms into a row of SUMS."""
    total, product, k = 0.0, 1.0, int(memory[SETTINGS, STARTS + which]) - 1
    while k < n:
        total += memory[TERMS + OWN, at(k)]
        if has_product:
            product *= memory[FACTORS + OWN, at(k)]
        k += sets
    memory[SUMS + row, which], memory[SUMS + row, 3 + which] = total, product


@inline
def _sets(memory: Floats, row: int) -> Sets:
    sizes, sums = memory[SETTINGS, SIZES:], memory[SUMS + row]
    J1, J2 = Terms(sizes[0], sums[0], sums[3]), Terms(sizes[1], sums[1], sums[4])
    return J1, J1, J2, Terms(sizes[2], sums[2], sums[5])  # Nothing uses J[0].


@inline
def _write(objectives: Objectives, values: Floats) -> None:
    for i in range(len(objectives)):
        values[i] = objectives[i]
    values[len(objectives)] = 0.0  # The violation.
