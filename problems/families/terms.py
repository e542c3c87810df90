"""Evaluating ZDT, LZ07 and UF: in full, or only the term that one variable changes.

The terms are added up by folding their row in half, again and again, until one sum is left per
objective. Every level is kept: the one of width w is at w, ..., 2w - 1. Changing a variable redoes
one addition per level, the same ones as a full evaluation, so both give the same bits.

NSLS drops a dominated neighbour whatever its values, and most neighbours are far worse than their
member. So cheap lower bounds are tried first. Where one settles the matter by more than rounding
could undo, the sines and cosines are never worked out.
"""

from typing import NamedTuple

import numpy as np

from nsls.base.arrays import Floats
from nsls.compiled.kernels import at, inline, loop, signed, unsigned
from nsls.problems.families.formulas import (
    Centre,
    Penalty,
    centre,
    factor,
    least_wave,
    penalty,
    shape,
    zdt_f2,
)

# The rows of Model.memory. These describe the problem, and WAVE is its entry of formulas.WAVES.
LAYOUT, WEIGHTS, TARGETS, PHASES, ROOTS, WAVE = range(6)
# These belong to the point that was evaluated last.
BASE, CENTRES, SUMS, PRODUCTS, RIVAL, ROOM = range(6, 12)
# Two rows each: a value of each variable for either neighbour, and what it would give.
VALUES, TERMS, FACTORS, DOUBTFUL = range(12, 20, 2)
# From here on, a row for each slot has the centres for some x_1. Those x_1 follow, 8 to a row.
KNOWN = 19

SCATTER = np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing.
MARGIN = 1e-10  # Per variable. No term exceeds 150, so rounding moves a sum of n by under 1e-12 n.


class Layout(NamedTuple):
    shape: int
    centre: int
    penalty: int
    positions: int
    width: int  # Of the row of terms, padding included.
    groups: int  # The sums left after folding. Sum g is part of objective TARGETS[g].
    scale: float  # A variable stands for scale * (x - offset).
    offset: float
    slots: int  # For centres that were worked out before. With 0, none is used again.


@inline
def layout_of(memory: Floats) -> Layout:
    m = memory[LAYOUT]
    return Layout(at(m[0]), at(m[1]), at(m[2]), at(m[3]), at(m[4]), at(m[5]), m[6], m[7], at(m[8]))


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
def _find_centres(layout: Layout, memory: Floats, x: Floats) -> bool:
    """Returns False, early, once x is sure to be worse than the RIVAL in every objective.

    Centres are most of the cost and depend on x_1 alone, which a child often has from a parent.
    """
    hashed = (np.float64(x[0]).view(np.uint64) * SCATTER) >> np.uint64(32)
    slot = signed(hashed) * layout.slots >> 32
    known, label = memory[at(KNOWN + slot)], memory[at(KNOWN + layout.slots + 1 + (slot >> 3))]
    centres, room, n = memory[CENTRES], memory[ROOM], len(x)
    variables = range(unsigned(layout.positions), unsigned(n))
    stretch = 2 * x[1] if layout.centre == Centre.SHEET else 1.0
    if label[slot & 7] != x[0]:
        # A penalty is at least `steepness` y^2, and a product of at most 1 only adds to that.
        steepness = 4.0 if layout.penalty == Penalty.SQUARE_AND_PRODUCT else memory[WAVE, 0]
        bounded, group = (memory[RIVAL, 0] < np.inf) & (steepness > 0), 0
        for g in range(layout.groups * bounded):
            i = at(memory[TARGETS, g])
            room[g] = (memory[RIVAL, i] - memory[BASE, i]) / memory[WEIGHTS, i] + MARGIN * n
        for k in variables:
            centres[k] = centre(layout.centre, k + unsigned(1), memory[PHASES, k], x[0])
            if bounded:
                y = layout.scale * (x[k] - layout.offset) - stretch * centres[k]
                room[at(group)] -= steepness * y * y
                if (room[0] < 0) & (room[1] < 0) & (room[at(layout.groups - 1)] < 0):
                    return False
                group = (group + 1) * (group + 1 < layout.groups)
        label[slot & 7] = x[0] if layout.slots else np.nan
        for k in variables:
            known[k] = centres[k]
    for k in variables:
        centres[k] = stretch * known[k]
    return True


@loop
def fill(x: Floats, values: Floats, memory: Floats) -> bool:
    """A full evaluation, which leaves all terms of x in `memory`.

    While the row RIVAL has finite objectives, a point that they dominate may get an infinite
    violation in place of its values.
    """
    layout, n = layout_of(memory), len(x)
    memory[BASE, 0], memory[BASE, 1], memory[BASE, 2] = shape(layout.shape, x[0], x[1])
    if layout.centre != Centre.ZERO and not _find_centres(layout, memory, x):
        values[-1] = np.inf
        return True
    sums, products, width, first = memory[SUMS], memory[PRODUCTS], layout.width, layout.positions
    variables, shift = range(unsigned(first), unsigned(n)), unsigned(width - first)
    is_square = layout.penalty == Penalty.SQUARE
    for k in variables:  # It calls nothing, and so is vectorised.
        y = layout.scale * (x[k] - layout.offset) - memory[CENTRES, k]
        sums[shift + k] = y * (y if is_square else 1.0)
    if not is_square and layout.penalty != Penalty.LINEAR:
        for k in variables:
            if layout.penalty == Penalty.SQUARE_AND_PRODUCT:
                products[shift + k] = factor(sums[shift + k], memory[ROOTS, k])
            sums[shift + k] = penalty(layout.penalty, sums[shift + k])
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
def find_terms(layout: Layout, memory: Floats, n: int, side: int) -> None:
    """The TERMS and FACTORS of one row of VALUES. A term that is sure to be worse is infinite.

    That stays true while other variables of x improve.
    """
    values, terms, doubtful = memory[VALUES + side], memory[TERMS + side], memory[DOUBTFUL]
    first, with_product = layout.positions, layout.penalty == Penalty.SQUARE_AND_PRODUCT
    a, b, c, d = memory[WAVE, 0], memory[WAVE, 1], memory[WAVE, 2], memory[WAVE, 3]
    margin, variables = MARGIN * n, range(unsigned(first), unsigned(n))
    if with_product:  # The product could rise to 1.
        margin += max(
            memory[SUMS, 2] + 0.5 * (1 - memory[PRODUCTS, 2]),
            memory[SUMS, 3] + 0.5 * (1 - memory[PRODUCTS, 3]),
        )
    for k in variables:
        y = layout.scale * (values[k] - layout.offset) - memory[CENTRES, k]
        own = memory[SUMS, unsigned(layout.width - first) + k]
        is_worse = least_wave(a, b, c, d, y) > own + margin
        terms[k] = np.inf if is_worse else y * (y if layout.penalty == Penalty.SQUARE else 1.0)
    if layout.penalty == Penalty.SQUARE or layout.penalty == Penalty.LINEAR:
        return
    count = 0
    for k in variables:  # Listing them first saves a mispredicted branch for each.
        doubtful[at(count)] = at(k)
        count += terms[k] < np.inf
    for turn in range(count):
        k = at(doubtful[turn])
        if with_product:
            memory[FACTORS + side, k] = factor(terms[k], memory[ROOTS, k])
        terms[k] = penalty(layout.penalty, terms[k])


@inline
def try_terms(layout: Layout, memory: Floats, n: int, k: int) -> tuple[int, float, float]:
    """The objective that x[k] is part of, and its value with either neighbour's term."""
    sum_a, sum_b = memory[TERMS, k], memory[TERMS + 1, k]
    product_a, product_b = memory[FACTORS, k], memory[FACTORS + 1, k]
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
def keep_term(layout: Layout, memory: Floats, k: int, side: int) -> None:
    total, product = memory[at(TERMS + side), k], memory[at(FACTORS + side), k]
    width, place = layout.width + 0, k - layout.positions
    while width > layout.groups:
        node = at(width + place)
        partner, width, place = _up(width, place)
        memory[SUMS, node], total = total, total + memory[SUMS, partner]
        if layout.penalty == Penalty.SQUARE_AND_PRODUCT:
            memory[PRODUCTS, node], product = product, product * memory[PRODUCTS, partner]
