"""How a kernel evaluates a problem, one point at a time.

A point's `values` are its objectives followed by its constraint violation.

A benchmark adds up its terms by folding their row in half, again and again, until one sum is left
per objective. It keeps every level: the one of width w is at w, ..., 2w - 1. Changing a variable
redoes one addition per level, the same ones as a full evaluation, so both give the same bits.

Any other problem is a call to a compiled function, or back into Python (calls.py).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.compiling import at, inline, loop
from nsls.problems.calls import call_native, call_python
from nsls.problems.families.formulas import Centre, Penalty, centre, factor, penalty, shape, zdt_f2

# The rows of Model.memory.
SUMS, PRODUCTS, CENTRES, BASE, WEIGHTS, ROOTS, TARGETS = range(7)


class Model(NamedTuple):
    """A problem as kernels see it. It holds working memory, so each run has its own."""

    memory: Floats
    whole: int  # Moving one of the first `whole` variables takes a full evaluation.
    callback: int = 0  # The address of a Python function that turns memory[0] into memory[1].
    native: int = 0  # That of a compiled `Fill`, whose data is `memory`. It is tried first.
    shape: int = 0
    centre: int = 0
    penalty: int = 0
    positions: int = 0
    width: int = 0  # Of the row of terms, padding included.
    groups: int = 0  # The sums left after folding. Sum g is part of objective TARGETS[g].
    scale: float = 1.0  # A variable stands for scale * (x - offset).
    offset: float = 0.0


def callback_model(
    fill: Callable[[Floats, Floats], None], variables: int, objectives: int
) -> tuple[Model, object]:
    """A model that calls `fill(x, values)`, and an object to keep for as long as it is used."""
    memory = np.zeros((2, max(variables, objectives + 1)))
    x, values = memory[0, :variables], memory[1, : objectives + 1]

    def callback() -> None:
        fill(x, values)

    return Model(memory, variables, id(callback)), callback


@inline
def _terms(model: Model, k: int, value: float) -> tuple[float, float]:
    """What x[k] = value gives to its sum and to its product."""
    y = model.scale * (value - model.offset) - model.memory[CENTRES, at(k)]
    if model.penalty == Penalty.SQUARE_AND_PRODUCT:
        return y * y, factor(y, model.memory[ROOTS, at(k)])
    return penalty(model.penalty, y), 1.0


@inline
def _objective(model: Model, group: int, total: float, product: float, n: int) -> tuple[int, float]:
    """The objective that a group of terms is part of, and its value."""
    memory = model.memory
    if model.centre == Centre.ZERO:
        return 1, zdt_f2(model.shape, memory[BASE, 0], memory[BASE, 1], total, n)
    if model.penalty == Penalty.SQUARE_AND_PRODUCT:
        total = 4 * total - 2 * product + 2
    i = at(memory[TARGETS, at(group)])
    return i, memory[BASE, i] + memory[WEIGHTS, i] * total


@loop
def remember(model: Model, x: Floats) -> None:
    """Work out and keep all terms of x."""
    memory, n, first = model.memory, len(x), model.positions
    memory[BASE, 0], memory[BASE, 1], memory[BASE, 2] = shape(model.shape, x[0], x[1])
    if model.centre != Centre.ZERO:
        for k in range(first, n):
            memory[CENTRES, at(k)] = centre(model.centre, k + 1, n, x[0], x[1])
    multiplies = model.penalty == Penalty.SQUARE_AND_PRODUCT
    sums, products, width = memory[SUMS], memory[PRODUCTS], model.width
    for k in range(first, n):
        leaf = at(width + k - first)
        sums[leaf], products[leaf] = _terms(model, k, x[at(k)])
    while width > model.groups:
        half = width >> 1
        for node in range(half, width):
            sums[at(node)] = sums[at(node + half)] + sums[at(node + width)]
            if multiplies:
                products[at(node)] = products[at(node + half)] * products[at(node + width)]
        width = half


@inline
def evaluate(model: Model, x: Floats, values: Floats) -> None:
    """A full evaluation. It overwrites what was remembered."""
    memory = model.memory
    if model.native and call_native(model.native, x, values, memory):
        return
    if model.callback:
        for k in range(len(x)):
            memory[0, k] = x[k]
        call_python(model.callback)
        for i in range(len(values)):
            values[i] = memory[1, i]
        return
    remember(model, x)
    values[0], values[-1] = memory[BASE, 0], 0.0  # ZDT's f_1 has no terms.
    for group in range(model.groups):
        root = at(model.groups + group)
        i, value = _objective(model, group, memory[SUMS, root], memory[PRODUCTS, root], len(x))
        values[at(i)] = value


@inline
def change_term(model: Model, n: int, k: int, value: float, keep: bool) -> tuple[int, float]:
    """The one objective that changes if the remembered x gets x[k] = value, and its new value.

    k is model.whole or later. With `keep`, the changed x is what is remembered from then on.
    """
    sums, products = model.memory[SUMS], model.memory[PRODUCTS]
    multiplies = model.penalty == Penalty.SQUARE_AND_PRODUCT
    total, product = _terms(model, k, value)
    width, place = model.width, k - model.positions
    while width > model.groups:
        if keep:
            sums[at(width + place)], products[at(width + place)] = total, product
        half = width >> 1
        partner = place + half if place < half else place - half
        total += sums[at(width + partner)]
        if multiplies:
            product *= products[at(width + partner)]
        width, place = half, min(place, partner)
    return _objective(model, place, total, product, n)


@loop
def evaluate_rows(model: Model, X: Floats, Y: Floats) -> None:
    for i in range(len(X)):
        evaluate(model, X[i], Y[i])
