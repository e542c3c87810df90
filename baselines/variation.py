"""Crossover and mutation, as functions of uniform draws in [0, 1)."""

from nsls.base.arrays import Floats, Indices
from nsls.base.checks import check_number
from nsls.compiled.arrays import pick
from nsls.compiled.kernels import inline, loop
from nsls.engine.population import clip

MAX_INDEX = 10_000


def check_mutation(probability: float | None, index: float) -> None:
    if probability is not None:
        check_number("mutation_probability", probability, 0, 1)
    check_number("mutation_index", index, 0, MAX_INDEX)


def mutation_rate(probability: float | None, variables: int) -> float:
    return 1 / variables if probability is None else probability


@inline
def _power(base: float, exponent: float) -> float:
    """A whole exponent, which the usual indices give, takes a few multiplications and no pow."""
    whole = int(exponent)
    if whole != exponent:
        return base**exponent
    result = 1.0
    while whole:
        if whole & 1:
            result *= base
        base *= base
        whole >>= 1
    return result


@inline
def _spread(alpha: float, index: float, draw: float) -> float:
    scaled = draw * alpha
    # `scaled` up to 1 and 1 / (2 - scaled) above, without a branch to mispredict.
    return (min(scaled, 1.0) / min(2 - scaled, 1.0)) ** (1 / (index + 1))


@inline
def sbx(
    small: float, large: float, low: float, high: float, index: float, bounded: bool, draw: float
) -> tuple[float, float]:
    """Simulated binary crossover of two unequal values: the lower child and the upper."""
    gap = large - small
    alpha_low = alpha_high = 2.0
    if bounded:
        alpha_low -= _power(gap / (gap + 2 * (small - low)), index + 1)
        alpha_high -= _power(gap / (gap + 2 * (high - large)), index + 1)
    beta_low = _spread(alpha_low, index, draw)
    # Far from both bounds the two sides are alike, which saves a pow.
    beta_high = beta_low if alpha_high == alpha_low else _spread(alpha_high, index, draw)
    below = clip(0.5 * (small + large - beta_low * gap), low, high)
    above = clip(0.5 * (small + large + beta_high * gap), low, high)
    return below, above


@inline
def polynomial(value: float, low: float, high: float, index: float, draw: float) -> float:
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
def mutate(x: Floats, bounds: Floats, probability: float, index: float, draws: Floats) -> None:
    """Mutate each variable with a probability. A draw below it, scaled up, is uniform again."""
    for k in range(len(x)):
        if draws[k] < probability:
            x[k] = polynomial(x[k], bounds[0, k], bounds[1, k], index, draws[k] / probability)


@loop
def mutate_cells(X: Floats, bounds: Floats, index: float, draws: Floats, cells: Indices) -> None:
    """Mutate one value of X per row of `draws`, dealt from `cells`: X's flat indices, in any order.

    With a binomial number of rows this equals `mutate` on each point, without a draw per variable.
    """
    for top in range(len(draws)):
        other = top + pick(draws[top, 0], len(cells) - top)
        cells[top], cells[other] = cells[other], cells[top]
        i, k = divmod(cells[top], X.shape[1])
        X[i, k] = polynomial(X[i, k], bounds[0, k], bounds[1, k], index, draws[top, 1])
