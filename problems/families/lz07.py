"""LZ07, also called LZ09 (Li and Zhang 2009). terms.py explains the form."""

from dataclasses import replace
from functools import partial
from math import sqrt

from nsls.compiled.elementary import cos_pi, power, sin_pi
from nsls.problems.families.terms import Formula, Objectives, Positions, Sets, formula
from nsls.problems.families.true_fronts import concave, convex, sphere_by_lattice


def in_cpp(printed: Formula) -> Formula:
    """A problem as Li and Zhang's C++ has it, and its ports in jMetal and the MOEA Framework.

    J_1 and J_2 are exchanged. Each variable is in [0, 1], and those after the positions stand for
    values in [-1, 1], even in F1, F7 and F8. In F6 they stand for [-2, 2].
    """
    first, second, *third = printed.starts
    scale = 2 * printed.bounds[1]
    return replace(printed, starts=(second, first, *third), bounds=(0, 1), scale=scale, offset=0.5)


def _f1(x: Positions, xj: float, j: int, n: int) -> float:
    return (xj - power(x[1], 0.5 * (1 + 3 * (j - 2) / (n - 2)))) ** 2


@formula(_f1, n=30, bounds=(0, 1), front=partial(convex, 500))
def LZ07_F1(x: Positions, J: Sets) -> Objectives:
    return x[1] + 2 / J[1].size * J[1].sum, 1 - sqrt(x[1]) + 2 / J[2].size * J[2].sum


def _f2(x: Positions, xj: float, j: int, n: int) -> float:
    return (xj - sin_pi(6 * x[1] + j / n)) ** 2


@formula(_f2, n=30, bounds=(-1, 1), front=partial(convex, 500))
def LZ07_F2(x: Positions, J: Sets) -> Objectives:
    return x[1] + 2 / J[1].size * J[1].sum, 1 - sqrt(x[1]) + 2 / J[2].size * J[2].sum


def _f3(x: Positions, xj: float, j: int, n: int) -> float:
    a = 6 * x[1] + j / n
    return (xj - 0.8 * x[1] * (cos_pi(a) if j % 2 == 1 else sin_pi(a))) ** 2


@formula(_f3, n=30, bounds=(-1, 1), front=partial(convex, 500))
def LZ07_F3(x: Positions, J: Sets) -> Objectives:
    return x[1] + 2 / J[1].size * J[1].sum, 1 - sqrt(x[1]) + 2 / J[2].size * J[2].sum


def _f4(x: Positions, xj: float, j: int, n: int) -> float:
    a = 6 * x[1] + j / n
    return (xj - 0.8 * x[1] * (cos_pi(a / 3) if j % 2 == 1 else sin_pi(a))) ** 2


@formula(_f4, n=30, bounds=(-1, 1), front=partial(convex, 500))
def LZ07_F4(x: Positions, J: Sets) -> Objectives:
    return x[1] + 2 / J[1].size * J[1].sum, 1 - sqrt(x[1]) + 2 / J[2].size * J[2].sum


def _f5(x: Positions, xj: float, j: int, n: int) -> float:
    a = 6 * x[1] + j / n
    radius = 0.3 * x[1] * (x[1] * cos_pi(4 * a) + 2)
    return (xj - radius * (cos_pi(a) if j % 2 == 1 else sin_pi(a))) ** 2


@formula(_f5, n=30, bounds=(-1, 1), front=partial(convex, 500))
def LZ07_F5(x: Positions, J: Sets) -> Objectives:
    return x[1] + 2 / J[1].size * J[1].sum, 1 - sqrt(x[1]) + 2 / J[2].size * J[2].sum


def _f6(x: Positions, xj: float, j: int, n: int) -> float:
    return (xj - 2 * x[2] * sin_pi(2 * x[1] + j / n)) ** 2


@formula(_f6, n=10, bounds=(-2, 2), front=sphere_by_lattice, sets=3)
def LZ07_F6(x: Positions, J: Sets) -> Objectives:
    f1 = cos_pi(x[1] / 2) * cos_pi(x[2] / 2) + 2 / J[1].size * J[1].sum
    f2 = cos_pi(x[1] / 2) * sin_pi(x[2] / 2) + 2 / J[2].size * J[2].sum
    return f1, f2, sin_pi(x[1] / 2) + 2 / J[3].size * J[3].sum


def _f7(x: Positions, xj: float, j: int, n: int) -> float:
    y = xj - power(x[1], 0.5 * (1 + 3 * (j - 2) / (n - 2)))
    return 4 * y**2 - cos_pi(8 * y) + 1


@formula(_f7, n=10, bounds=(0, 1), front=partial(convex, 500))
def LZ07_F7(x: Positions, J: Sets) -> Objectives:
    return x[1] + 2 / J[1].size * J[1].sum, 1 - sqrt(x[1]) + 2 / J[2].size * J[2].sum


def _f8_factor(x: Positions, xj: float, j: int, n: int) -> float:
    y = xj - power(x[1], 0.5 * (1 + 3 * (j - 2) / (n - 2)))
    return cos_pi(20 * y / sqrt(j))


@formula(_f1, n=10, bounds=(0, 1), front=partial(convex, 500), factor=_f8_factor)
def LZ07_F8(x: Positions, J: Sets) -> Objectives:
    f1 = x[1] + 2 / J[1].size * (4 * J[1].sum - 2 * J[1].product + 2)
    return f1, 1 - sqrt(x[1]) + 2 / J[2].size * (4 * J[2].sum - 2 * J[2].product + 2)


def _f8_cpp_factor(x: Positions, xj: float, j: int, n: int) -> float:
    y = xj - power(x[1], 0.5 * (1 + 3 * (j - 2) / (n - 2)))
    return cos_pi(20 * y / sqrt(j // 2))  # The C++ has j's place in its set.


@in_cpp
@formula(_f1, n=10, bounds=(0, 1), front=partial(convex, 500), factor=_f8_cpp_factor)
def LZ07_F8_CPP(x: Positions, J: Sets) -> Objectives:
    f1 = x[1] + 2 / J[1].size * (4 * J[1].sum - 2 * J[1].product + 2)
    return f1, 1 - sqrt(x[1]) + 2 / J[2].size * (4 * J[2].sum - 2 * J[2].product + 2)


@formula(_f2, n=30, bounds=(-1, 1), front=partial(concave, 500))
def LZ07_F9(x: Positions, J: Sets) -> Objectives:
    return x[1] + 2 / J[1].size * J[1].sum, 1 - x[1] ** 2 + 2 / J[2].size * J[2].sum
