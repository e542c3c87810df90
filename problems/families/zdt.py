"""ZDT (Zitzler, Deb and Thiele 2000), in which f_2 is g h. terms.py explains the form."""

from dataclasses import replace
from functools import partial
from math import sqrt

from nsls.compiled.elementary import cos_pi, exp, sin_pi
from nsls.problems.families.terms import Objectives, Positions, Sets, formula
from nsls.problems.families.true_fronts import concave, convex, zdt3, zdt6


def _xj(x: Positions, xj: float, j: int, n: int) -> float:
    return xj


@formula(_xj, n=30, bounds=(0, 1), front=partial(convex, 1001), sets=1)
def ZDT1(x: Positions, J: Sets) -> Objectives:
    f1, g = x[1], 1 + 9 / J[1].size * J[1].sum
    return f1, g * (1 - sqrt(f1 / g))


@formula(_xj, n=30, bounds=(0, 1), front=partial(concave, 1001), sets=1)
def ZDT2(x: Positions, J: Sets) -> Objectives:
    f1, g = x[1], 1 + 9 / J[1].size * J[1].sum
    return f1, g * (1 - (f1 / g) ** 2)


@formula(_xj, n=30, bounds=(0, 1), front=zdt3, sets=1)
def ZDT3(x: Positions, J: Sets) -> Objectives:
    f1, g = x[1], 1 + 9 / J[1].size * J[1].sum
    return f1, g * (1 - sqrt(f1 / g) - f1 / g * sin_pi(10 * f1))


def _zdt4(x: Positions, xj: float, j: int, n: int) -> float:
    return xj**2 - 10 * cos_pi(4 * xj)


@formula(_zdt4, n=10, bounds=(-5, 5), front=partial(convex, 1001), sets=1)
def ZDT4(x: Positions, J: Sets) -> Objectives:
    f1, g = x[1], 1 + 10 * J[1].size + J[1].sum
    return f1, g * (1 - sqrt(f1 / g))


# Version 1.17 of the MOEA Framework has the optimum on a bound, where clipping finds it.
ZDT4_MOEA_FRAMEWORK = replace(ZDT4, bounds=(0, 1))


@formula(_xj, n=10, bounds=(0, 1), front=zdt6, sets=1)
def ZDT6(x: Positions, J: Sets) -> Objectives:
    f1 = 1 - exp(-4 * x[1]) * sin_pi(6 * x[1]) ** 6
    g = 1 + 9 * sqrt(sqrt(J[1].sum / J[1].size))
    return f1, g * (1 - (f1 / g) ** 2)
