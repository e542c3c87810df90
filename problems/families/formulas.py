"""The parts that every ZDT, LZ07 and UF problem is built from.

The first one or two variables are positions: they choose a point of the front's `shape`. Every
other variable x_j adds a `penalty` for its distance from the Pareto set's `centre`.
"""

from enum import IntEnum, auto
from math import cos, exp, pi, sin, sqrt

import numpy as np

from nsls.base.arrays import Floats
from nsls.compiled.kernels import inline

ROUNDER = 1.5 * 2.0**52  # Adding it and taking it away rounds to a whole number.


class Centre(IntEnum):
    ZERO = auto()
    POWER = auto()
    SINE = auto()
    SPIRAL = auto()
    SLOW_SPIRAL = auto()
    FLOWER = auto()
    SHEET = auto()


class Penalty(IntEnum):
    LINEAR = auto()
    SQUARE = auto()
    SQUARE_AND_PRODUCT = auto()
    PLATEAU = auto()
    RASTRIGIN = auto()
    RIPPLES = auto()
    WIDE_RIPPLES = auto()


class Shape(IntEnum):
    CONVEX = auto()
    CONCAVE = auto()
    POINTS = auto()
    SEGMENTS = auto()
    LINE = auto()
    SPHERE = auto()
    PLANES = auto()
    ZDT1 = auto()
    ZDT2 = auto()
    ZDT3 = auto()
    ZDT4 = auto()
    ZDT6 = auto()
    AUTHORS_POINTS = auto()  # Pickles hold these numbers, so new shapes go last.
    AUTHORS_SEGMENTS = auto()


def phases(kind: Centre, n: int) -> Floats:
    """What `centre` needs of each j = 1, ..., n: its exponent, or its part of the angle."""
    j = np.arange(1, n + 1)
    return 0.5 * (1 + 3 * (j - 2) / (n - 2)) if kind == Centre.POWER else j * pi / n


@inline
def centre(kind: int, j: int, phase: float, x1: float) -> float:
    """x_j on the Pareto set, with j counted from 1. Centre.SHEET is 2 x_2 times this."""
    if kind == Centre.POWER:
        return x1**phase
    if kind == Centre.SHEET:
        return sin(2 * pi * x1 + phase)
    angle = 6 * pi * x1 + phase
    if kind == Centre.SINE:
        return sin(angle)
    radius = 0.3 * x1 * (x1 * cos(4 * angle) + 2) if kind == Centre.FLOWER else 0.8 * x1
    if j % 2 == 0:
        return radius * sin(angle)
    return radius * cos(angle / 3 if kind == Centre.SLOW_SPIRAL else angle)


@inline
def penalty(kind: int, y: float) -> float:
    """The term of a variable that is y away from its centre."""
    if kind == Penalty.LINEAR:
        return y
    if kind == Penalty.PLATEAU:
        return abs(y) / (1 + exp(2 * abs(y)))
    if kind == Penalty.RASTRIGIN:
        return y * y - 10 * cos(4 * pi * y)
    if kind == Penalty.RIPPLES:
        return 4 * y * y - cos(8 * pi * y) + 1
    if kind == Penalty.WIDE_RIPPLES:
        return 2 * y * y - cos(4 * pi * y) + 1
    return y * y


# Each penalty that has a cosine is a y^2 + b (1 - cos(2 pi c y)) + d.
WAVES = {
    Penalty.RASTRIGIN: (1, 10, 2, -10),
    Penalty.RIPPLES: (4, 1, 4, 0),
    Penalty.WIDE_RIPPLES: (2, 1, 2, 0),
    Penalty.SQUARE: (1, 0, 0, 0),
    Penalty.SQUARE_AND_PRODUCT: (1, 0, 0, 0),
}


@inline
def least_wave(a: float, b: float, c: float, d: float, y: float) -> float:
    """A close lower bound of one of the WAVES: 1 - cos 2t = 2 sin^2 t, and sin t >= t - t^3 / 6."""
    t = pi * (c * y - (c * y + ROUNDER - ROUNDER))
    sine = t - t * t * t * (1 / 6)
    return a * y * y + 2 * b * sine * sine + d


@inline
def factor(y: float, root: float) -> float:
    """A variable's part in the product of LZ07_F8, UF3 and UF6."""
    return cos(20 * pi * y / root)


@inline
def shape(kind: int, x1: float, x2: float) -> tuple[float, float, float]:
    """The objectives without penalties. For ZDT: f_1, and the wave of ZDT3."""
    if kind == Shape.CONVEX:
        return x1, 1 - sqrt(x1), 0.0
    if kind == Shape.CONCAVE:
        return x1, 1 - x1 * x1, 0.0
    if kind == Shape.POINTS:
        bump = 0.15 * abs(sin(20 * pi * x1))
        return x1 + bump, 1 - x1 + bump, 0.0
    if kind == Shape.SEGMENTS:
        bump = max(0.0, 0.7 * sin(4 * pi * x1))
        return x1 + bump, 1 - x1 + bump, 0.0
    if kind == Shape.AUTHORS_POINTS or kind == Shape.AUTHORS_SEGMENTS:  # No pi in the sine.
        wave = 0.15 * sin(20 * x1)
        bump = abs(wave) if kind == Shape.AUTHORS_POINTS else max(0.0, wave)
        return x1 + bump, 1 - x1 + bump, 0.0
    if kind == Shape.LINE:
        return x1**0.2, 1 - x1**0.2, 0.0
    if kind == Shape.SPHERE:
        a, b = 0.5 * pi * x1, 0.5 * pi * x2
        return cos(a) * cos(b), cos(a) * sin(b), sin(a)
    if kind == Shape.PLANES:
        gap = max(0.0, 1.1 * (1 - 4 * (2 * x1 - 1) ** 2))
        return 0.5 * (gap + 2 * x1) * x2, 0.5 * (gap - 2 * x1 + 2) * x2, 1 - x2
    if kind == Shape.ZDT6:
        return 1 - exp(-4 * x1) * sin(6 * pi * x1) ** 6, 0.0, 0.0
    return x1, (sin(10 * pi * x1) if kind == Shape.ZDT3 else 0.0), 0.0


@inline
def zdt_f2(kind: int, f1: float, wave: float, total: float, n: int) -> float:
    """g h, from the total of all penalties."""
    if kind == Shape.ZDT4:
        g = 1 + 10 * (n - 1) + total
    elif kind == Shape.ZDT6:
        g = 1 + 9 * sqrt(sqrt(total / (n - 1)))
    else:
        g = 1 + 9 / (n - 1) * total
    ratio = f1 / g
    if kind == Shape.ZDT2 or kind == Shape.ZDT6:
        return g * (1 - ratio * ratio)
    return g * (1 - sqrt(ratio) - ratio * wave)
