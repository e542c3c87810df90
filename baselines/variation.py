"""Simulated binary crossover (SBX) and polynomial mutation, from uniform draws in [0, 1)."""

from typing import NamedTuple

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.base.checks import check_number
from nsls.compiled.arrays import pick
from nsls.compiled.kernels import at, inline, kernel, loop
from nsls.engine.population import clip

MAX_INDEX = 10_000  # The largest distribution index.
SAME = 1e-14  # Parents closer than this share of a variable's range are not crossed in it.


class Crossover(NamedTuple):
    probability: float
    eta: float  # The distribution index.
    variable_probability: float
    swap_probability: float
    bounded: bool


def check_mutation(probability: float | None, index: float) -> None:
    if probability is not None:
        check_number("mutation_probability", probability, 0, 1)
    check_number("mutation_index", index, 0, MAX_INDEX)


def mutation_rate(probability: float | None, variables: int) -> float:
    return 1 / variables if probability is None else probability


@kernel
def cross_pairs(X: Floats, bounds: Floats, crossover: Crossover, draws: Floats) -> None:
    """Turn each pair of rows into its two children.

    Of a pair's draws, n choose and swap variables, n spread them, and the last decides whether the
    pair is crossed at all.

    Each step is a loop of its own, without a branch to mispredict, so that the processor works on
    several variables at once. In one loop, a run of NSGA-II takes a fifth longer.
    """
    n, index = X.shape[1], crossover.eta
    chosen, betas, listed = np.empty(n, np.int64), np.empty(2 * n), np.empty(2 * n, np.int64)
    for pair in range(len(draws)):
        a, b, draw = X[2 * pair], X[2 * pair + 1], draws[pair]
        if draw[-1] >= crossover.probability:
            continue
        count = 0
        for k in range(n):
            chosen[at(count)] = k  # The next overwrites it, unless it is counted.
            differs = abs(a[k] - b[k]) > SAME * (bounds[1, k] - bounds[0, k])
            if differs & (draw[k] < crossover.variable_probability):
                count += 1

        # Deb's spread factor beta_q, for the lower child and the upper. Far from both bounds the
        # two are the same, which saves a pow.
        distinct = 0
        for turn in range(count):
            k = at(chosen[turn])
            small, large = min(a[k], b[k]), max(a[k], b[k])
            lower = _beta_base(large - small, small - bounds[0, k], crossover, draw[at(n + k)])
            upper = _beta_base(large - small, bounds[1, k] - large, crossover, draw[at(n + k)])
            betas[at(distinct)], betas[at(distinct + 1)] = lower, upper
            listed[2 * turn] = distinct
            if upper != lower:
                distinct += 1
            listed[2 * turn + 1] = distinct
            distinct += 1
        for i in range(distinct):
            betas[i] **= 1 / (index + 1)

        for turn in range(count):
            k = at(chosen[turn])
            small, large, low, high = min(a[k], b[k]), max(a[k], b[k]), bounds[0, k], bounds[1, k]
            gap, lower, upper = large - small, at(listed[2 * turn]), at(listed[2 * turn + 1])
            below = clip(0.5 * (small + large - betas[lower] * gap), low, high)
            above = clip(0.5 * (small + large + betas[upper] * gap), low, high)
            # Each child stays on its own parent's side, unless the two are swapped.
            swapped = draw[k] < crossover.variable_probability * crossover.swap_probability
            a_is_above = (a[k] > b[k]) != swapped
            a[k] = above if a_is_above else below
            b[k] = below if a_is_above else above


@inline
def _beta_base(gap: float, room: float, crossover: Crossover, draw: float) -> float:
    """beta_q to the power of eta + 1, for parents that are `gap` apart and `room` from a bound."""
    alpha = 2.0
    if crossover.bounded:
        alpha -= _power(gap / (gap + 2 * room), crossover.eta + 1)
    scaled = draw * alpha
    return min(scaled, 1.0) / min(2 - scaled, 1.0)  # `scaled` up to 1, and 1 / (2 - scaled) above.


@inline
def mutate(x: Floats, bounds: Floats, probability: float, index: float, draws: Floats) -> None:
    """Mutate each variable with a probability. A draw below it, scaled up, is uniform again."""
    for k in range(len(x)):
        if draws[k] < probability:
            x[k] = _polynomial(x[k], bounds[0, k], bounds[1, k], index, draws[k] / probability)


@loop
def mutate_cells(X: Floats, bounds: Floats, index: float, draws: Floats, cells: Indices) -> None:
    """Mutate one value of X per row of `draws`, dealt from `cells`: X's flat indices, in any order.

    With a binomial number of rows this equals `mutate` on each point, without a draw per variable.
    """
    for top in range(len(draws)):
        other = top + pick(draws[top, 0], len(cells) - top)
        cells[top], cells[other] = cells[other], cells[top]
        i, k = divmod(cells[top], X.shape[1])
        X[i, k] = _polynomial(X[i, k], bounds[0, k], bounds[1, k], index, draws[top, 1])


@inline
def _polynomial(value: float, low: float, high: float, index: float, draw: float) -> float:
    """Bounded polynomial mutation of one value."""
    width = high - low
    if width == 0:
        return value
    down = draw <= 0.5
    room, tail = (value - low, draw) if down else (high - value, 1 - draw)
    base = 2 * tail + (1 - 2 * tail) * _power(1 - room / width, index + 1)
    step = (1 - base ** (1 / (index + 1))) * width
    return clip(value - step if down else value + step, low, high)


@inline
def _power(base: float, exponent: float) -> float:
    """By repeated squaring if the exponent is whole, as it is with the usual indices.

    That is quicker than pow and rounds differently, so every run's bits depend on it.
    """
    whole = int(exponent)
    if whole != exponent:
        return base**exponent
    result = 1.0
    while whole > 0:
        if whole % 2 == 1:
            result *= base
        base *= base
        whole //= 2
    return result
