"""DTLZ1-7 (Deb, Thiele, Laumanns and Zitzler 2005), for any number of objectives.

With m objectives the first m - 1 variables choose a point of the front. The others give g, the
distance from it.
"""

from math import cos, pi, sin

from nsls.base.arrays import Floats
from nsls.compiled.elementary import cos_pi, power, sin_pi
from nsls.compiled.kernels import inline, loop


@loop
def fill(x: Floats, values: Floats, data: Floats) -> bool:
    """The values of x on DTLZ<data[0, 0]>."""
    number, f = int(data[0, 0]), values[:-1]
    g = _g(number, x[len(f) - 1 :])
    if number == 1:
        _plane(x, g, f)
    elif number == 7:
        _patches(x, g, f)
    else:
        _sphere(number, x, g, f)
    values[-1] = 0.0  # The violation.
    return True


@inline
def _g(number: int, distances: Floats) -> float:
    total = 0.0
    if number in (1, 3):
        for x in distances:
            total += (x - 0.5) * (x - 0.5) - cos_pi(20 * (x - 0.5))
        return 100 * (len(distances) + total)
    if number == 6:
        for x in distances:
            total += power(x, 0.1)
        return total
    if number == 7:
        for x in distances:
            total += x
        return 1 + 9 / len(distances) * total
    for x in distances:
        total += (x - 0.5) * (x - 0.5)
    return total


@inline
def _plane(x: Floats, g: float, f: Floats) -> None:
    """DTLZ1. `rest` is the product of the factors that all earlier objectives share."""
    last, rest = len(f) - 1, 0.5 * (1 + g)
    for i in range(last):
        f[last - i] = rest * (1 - x[i])
        rest *= x[i]
    f[0] = rest


@inline
def _sphere(number: int, x: Floats, g: float, f: Floats) -> None:
    """DTLZ2-6, in the same way."""
    last, rest = len(f) - 1, 1 + g
    for i in range(last):
        position = x[i]
        if number == 4:
            position = position**100.0
        elif number in (5, 6) and i > 0:
            position = (1 + 2 * g * position) / (2 * (1 + g))
        angle = position * pi / 2  # Not cos_pi: its exact 0 would alter dominance at the edges.
        f[last - i] = rest * sin(angle)
        rest *= cos(angle)
    f[0] = rest


@inline
def _patches(x: Floats, g: float, f: Floats) -> None:
    """DTLZ7. The last objective is (1 + g) h, multiplied out."""
    last, total = len(f) - 1, 0.0
    for i in range(last):
        f[i] = x[i]
        total += x[i] * (1 + sin_pi(3 * x[i]))
    f[last] = (1 + g) * len(f) - total
