"""WFG1-9 (Huband, Hingston, Barone and While 2006), for any number of objectives.

The variables, scaled to [0, 1], are transformed and then reduced to one number t per objective.
The first k variables give the position on the front, and the others the distance from it. The
transformations keep the names that they have in that paper.
"""

from math import cos, pi, sin

import numpy as np

from nsls.base.arrays import Floats
from nsls.compiled.elementary import cos_pi, power
from nsls.compiled.kernels import inline, loop

_OPTIMUM = 0.35  # Of every distance variable, after its bias.


@loop
def fill(x: Floats, values: Floats, data: Floats) -> bool:
    """The values of x on WFG<data[0, 0]> with k = data[0, 1]. data[1] is working memory."""
    number, k = int(data[0, 0]), int(data[0, 1])
    y = data[1, : len(x)]
    last = len(values) - 2  # The last objective. The violation follows it.
    for i in range(len(x)):
        y[i] = x[i] / (2 * (i + 1))
    length = _transform(number, y, k)
    distance = _reduce(number, y, k, length)
    group = k // last
    rest = 1.0  # The product of the factors that all earlier objectives share.
    for i in range(last):
        position = _reduce(number, y, i * group, (i + 1) * group)
        if number == 3 and i > 0:  # WFG3 is degenerate.
            position = distance * (position - 0.5) + 0.5
        own, shared = _shape(number, i, position)
        values[last - i] = distance + 2 * (last - i + 1) * rest * own
        rest *= shared
    values[0] = distance + 2 * rest
    values[-1] = 0.0
    return True


@inline
def _transform(number: int, y: Floats, k: int) -> int:
    """Transform y in place, and return how many of its entries are left."""
    n = len(y)
    if number in (7, 9):  # First the biases that depend on other variables.
        biased = k if number == 7 else n - 1  # The first so many, each by those after it.
        _b_param(y[::-1], n - biased)
    elif number == 8:
        _b_param(y, k)
    for i in range(n):  # Then the shifts.
        if number == 4:
            y[i] = _s_multi(y[i], 10.0)
        elif number == 5:
            y[i] = _s_decept(y[i])
        elif number == 9:
            y[i] = _s_decept(y[i]) if i < k else _s_multi(y[i], 95.0)
        elif i >= k:
            y[i] = _s_linear(y[i])
    if number == 1:  # Then WFG1's b_flat and b_poly, or the pairs of WFG2 and WFG3.
        for i in range(n):
            y[i] = power(y[i] if i < k else _b_flat(y[i]), 0.02)
    elif number in (2, 3):
        pairs = (n - k) // 2
        for i in range(pairs):
            y[k + i] = _r_nonsep(y[k + 2 * i : k + 2 * i + 2])
        return k + pairs
    return n


@inline
def _reduce(number: int, y: Floats, start: int, stop: int) -> float:
    """By r_nonsep, or by r_sum: a mean, whose weights are equal in all but WFG1."""
    if number in (6, 9):
        return _r_nonsep(y[start:stop])
    total = weights = 0.0
    for i in range(start, stop):
        weight = i + 1 if number == 1 else 1
        total += weight * y[i]
        weights += weight
    return total / weights


@inline
def _shape(number: int, i: int, x: float) -> tuple[float, float]:
    """The factors that position i gives to objective m - i, and to all objectives before that."""
    if number == 3:  # Linear.
        return 1 - x, x
    sine, cosine = sin(x * pi / 2), cos(x * pi / 2)
    if number > 3:  # Concave.
        return cosine, sine
    if i > 0:  # Convex.
        return 1 - sine, 1 - cosine
    if number == 1:  # Mixed.
        return _unit(1 - x + sin(10 * pi * x) / (10 * pi)), 1 - cosine
    return 1 - x * cos(5 * pi * x) ** 2, 1 - cosine  # Disconnected.


@inline
def _b_param(y: Floats, first: int) -> None:
    """Bias each from y[first] on by the mean of those before it, as they were."""
    a, b, c = 0.98 / 49.98, 0.02, 50.0
    total = 0.0
    for i in range(len(y)):
        value = y[i]
        if i >= first:
            mean = total / i
            y[i] = value ** (b + (c - b) * (a - (1 - 2 * mean) * abs(np.floor(0.5 - mean) + a)))
        total += value


@inline
def _b_flat(y: float) -> float:
    a, b, c = 0.8, 0.75, 0.85
    if y < b:
        return _unit(a - a * (b - y) / b)
    if y > c:
        return _unit(a + (1 - a) * (y - c) / (1 - c))
    return a


@inline
def _s_linear(y: float) -> float:
    return _unit(abs(y - _OPTIMUM) / (1 - _OPTIMUM if y > _OPTIMUM else _OPTIMUM))


@inline
def _s_decept(y: float) -> float:
    a, b, c = _OPTIMUM, 0.001, 0.05
    below = np.floor(y - a + b) * ((1 - c + (a - b) / b) / (a - b))
    above = np.floor(a + b - y) * ((1 - c + (1 - a - b) / b) / (1 - a - b))
    return _unit(1 + (abs(y - a) - b) * (below + above + 1 / b))


@inline
def _s_multi(y: float, hill: float) -> float:
    away = _s_linear(y) / 2
    return _unit((1 + cos_pi(122 * (0.5 - away)) + 4 * hill * away * away) / (hill + 2))


@inline
def _r_nonsep(y: Floats) -> float:
    """With the degree len(y), the only one that the nine problems use."""
    total, half = 0.0, (len(y) + 1) // 2
    for i in range(len(y)):
        total += y[i]
        for j in range(i):
            total += 2 * abs(y[i] - y[j])
    return _unit(total / (half * (1 + 2 * len(y) - 2 * half)))


@inline
def _unit(y: float) -> float:
    """Undo rounding beyond [0, 1], of which a later power would make NaN."""
    return min(max(y, 0.0), 1.0)
