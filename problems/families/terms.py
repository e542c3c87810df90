"""Evaluating ZDT, LZ07 and UF: in full, or only the term that one variable changes.

The terms are added up by folding their row in half, again and again, until one sum is left per
objective. Every level is kept: the one of width w is at w, ..., 2w - 1. Changing a variable redoes
one addition per level, the same ones as a full evaluation, so both give the same bits.
"""

from typing import NamedTuple

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.compiling import at, inline, loop
from nsls.problems.families.formulas import Centre, Penalty, centre, factor, penalty, shape, zdt_f2

# The rows of Model.memory. From KNOWN on, each holds an x_1, a mark, and the centres for that x_1.
LAYOUT, SUMS, PRODUCTS, CENTRES, BASE, WEIGHTS, ROOTS, TARGETS, KNOWN = range(9)
SCATTER = np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing.


class Layout(NamedTuple):
    shape: int
    centre: int
    penalty: int
    positions: int
    width: int  # Of the row of terms, padding included.
    groups: int  # The sums left after folding. Sum g is part of objective TARGETS[g].
    scale: float  # A variable stands for scale * (x - offset).
    offset: float
    recalls: int  # Whether centres that were worked out before are used again.


@inline
def layout_of(memory: Floats) -> Layout:
    m = memory[LAYOUT]
    return Layout(at(m[0]), at(m[1]), at(m[2]), at(m[3]), at(m[4]), at(m[5]), m[6], m[7], at(m[8]))


@inline
def term(layout: Layout, memory: Floats, k: int, value: float) -> tuple[float, float]:
    """What x[k] = value gives to its sum and to its product."""
    y = layout.scale * (value - layout.offset) - memory[CENTRES, at(k)]
    if layout.penalty == Penalty.SQUARE_AND_PRODUCT:
        return y * y, factor(y, memory[ROOTS, at(k)])
    return penalty(layout.penalty, y), 1.0


@inline
def objective(
    layout: Layout, memory: Floats, i: int, total: float, product: float, n: int
) -> float:
    """Objective i, from the sum and product of its terms."""
    if layout.centre == Centre.ZERO:
        return zdt_f2(layout.shape, memory[BASE, 0], memory[BASE, 1], total, n)
    if layout.penalty == Penalty.SQUARE_AND_PRODUCT:
        total = 4 * total - 2 * product + 2
    return memory[BASE, i] + memory[WEIGHTS, i] * total


@inline
def _find_centres(layout: Layout, memory: Floats, x: Floats) -> None:
    """They are most of the cost and depend on x_1 alone, which a child often has from a parent."""
    hashed = (np.float64(x[0]).view(np.uint64) * SCATTER) >> np.uint64(32)
    slot = np.int64(hashed) * (len(memory) - KNOWN) >> 32
    known, n = memory[np.uint32(KNOWN + slot)], len(x)
    if known[0] != x[0] or not known[1]:
        known[0], known[1] = x[0], layout.recalls
        for k in range(layout.positions, n):
            known[at(k + 1)] = centre(layout.centre, k + 1, n, x[0])
    scale = 2 * x[1] if layout.centre == Centre.SHEET else 1.0
    for k in range(layout.positions, n):
        memory[CENTRES, at(k)] = scale * known[at(k + 1)]


@loop
def fill(x: Floats, values: Floats, memory: Floats) -> bool:
    """A full evaluation, which leaves all terms of x in `memory`."""
    layout, n = layout_of(memory), len(x)
    memory[BASE, 0], memory[BASE, 1], memory[BASE, 2] = shape(layout.shape, x[0], x[1])
    if layout.centre != Centre.ZERO:
        _find_centres(layout, memory, x)
    sums, products, width, first = memory[SUMS], memory[PRODUCTS], layout.width, layout.positions
    for k in range(first, n):
        leaf = at(width + k - first)
        sums[leaf], products[leaf] = term(layout, memory, k, x[at(k)])
    while width > layout.groups:
        half = width >> 1
        for node in range(half, width):
            sums[at(node)] = sums[at(node + half)] + sums[at(node + width)]
            if layout.penalty == Penalty.SQUARE_AND_PRODUCT:
                products[at(node)] = products[at(node + half)] * products[at(node + width)]
        width = half
    values[0], values[-1] = memory[BASE, 0], 0.0  # ZDT's f_1 has no terms.
    for group in range(width):
        i, root = at(memory[TARGETS, group]), at(width + group)
        values[i] = objective(layout, memory, i, sums[root], products[root], n)
    return True


@inline
def _up(width: int, place: int) -> tuple[int, int, int]:
    """Where a node's partner is kept, and the width and place of their sum."""
    half = width >> 1
    partner = place + half if place < half else place - half
    return at(width + partner), half, min(place, partner)


@inline
def try_terms(
    layout: Layout, memory: Floats, n: int, k: int, a: tuple[float, float], b: tuple[float, float]
) -> tuple[int, float, float]:
    """The objective that x[k] is part of, and its values with the term `a` and the term `b`."""
    (sum_a, product_a), (sum_b, product_b) = a, b
    width, place = layout.width + 0, k - layout.positions
    while width > layout.groups:
        partner, width, place = _up(width, place)
        sum_a, sum_b = sum_a + memory[SUMS, partner], sum_b + memory[SUMS, partner]
        if layout.penalty == Penalty.SQUARE_AND_PRODUCT:
            product_a *= memory[PRODUCTS, partner]
            product_b *= memory[PRODUCTS, partner]
    i = at(memory[TARGETS, at(place)])
    return (
        i,
        objective(layout, memory, i, sum_a, product_a, n),
        objective(layout, memory, i, sum_b, product_b, n),
    )


@inline
def keep_term(layout: Layout, memory: Floats, k: int, new: tuple[float, float]) -> None:
    total, product = new
    width, place = layout.width + 0, k - layout.positions
    while width > layout.groups:
        node = at(width + place)
        partner, width, place = _up(width, place)
        memory[SUMS, node], total = total, total + memory[SUMS, partner]
        if layout.penalty == Penalty.SQUARE_AND_PRODUCT:
            memory[PRODUCTS, node], product = product, product * memory[PRODUCTS, partner]
