"""Problems that NSLS+ was not tuned on, for held-out.yaml. All but TNK are pygmo's."""

import math
from functools import cache

import numpy as np
import pygmo

from nsls.base.arrays import Floats


@cache
def _dtlz(number: int, variables: int, objectives: int = 3) -> pygmo.problem:
    return pygmo.problem(pygmo.dtlz(number, variables, objectives))


@cache
def _wfg(number: int) -> tuple[pygmo.problem, Floats]:
    problem = pygmo.problem(pygmo.wfg(number, 24, 2, 4))
    return problem, problem.get_bounds()[1]


def _on_unit_box(number: int, x: Floats) -> Floats:
    problem, upper = _wfg(number)
    return problem.fitness(x * upper)


def dtlz2(x: Floats) -> Floats:
    return _dtlz(2, 12).fitness(x)


def dtlz2_scaled(x: Floats) -> Floats:
    return dtlz2(x) * np.array([1e-3, 1, 1e3])


def dtlz2_five(x: Floats) -> Floats:
    return _dtlz(2, 14, 5).fitness(x)


def dtlz4(x: Floats) -> Floats:
    return _dtlz(4, 12).fitness(x)


def dtlz7(x: Floats) -> Floats:
    return _dtlz(7, 22).fitness(x)


def wfg4(x: Floats) -> Floats:
    return _on_unit_box(4, x)


def wfg5(x: Floats) -> Floats:
    return _on_unit_box(5, x)


def wfg6(x: Floats) -> Floats:
    return _on_unit_box(6, x)


def wfg7(x: Floats) -> Floats:
    return _on_unit_box(7, x)


def wfg8(x: Floats) -> Floats:
    return _on_unit_box(8, x)


def tnk(x: Floats) -> Floats:
    """Tanaka et al. 1995."""
    return x


def tnk_constraints(x: Floats) -> tuple[float, float]:
    a, b = x.tolist()
    wave = 1 + 0.1 * math.cos(16 * math.atan2(a, b))
    return wave - a * a - b * b, (a - 0.5) ** 2 + (b - 0.5) ** 2 - 0.5
