"""UF1-10, of the CEC 2009 competition (Zhang et al.). terms.py explains the form."""

from functools import partial
from math import sin, sqrt

from nsls.compiled.elementary import cos_pi, exp, power, sin_pi
from nsls.problems.families import true_fronts as fronts
from nsls.problems.families.terms import Objectives, Positions, Sets, formula


def _uf1(x: Positions, xj: float, j: int, n: int) -> float:
    return (xj - sin_pi(6 * x[1] + j / n)) ** 2


@formula(_uf1, n=30, bounds=(-1, 1), front=partial(fronts.convex, 1000))
def UF1(x: Positions, J: Sets) -> Objectives:
    return x[1] + 2 / J[1].size * J[1].sum, 1 - sqrt(x[1]) + 2 / J[2].size * J[2].sum


def _uf2(x: Positions, xj: float, j: int, n: int) -> float:
    a = 6 * x[1] + j / n
    radius = 0.3 * x[1] * (x[1] * cos_pi(4 * a) + 2)
    return (xj - radius * (cos_pi(a) if j % 2 == 1 else sin_pi(a))) ** 2


@formula(_uf2, n=30, bounds=(-1, 1), front=partial(fronts.convex, 1000))
def UF2(x: Positions, J: Sets) -> Objectives:
    return x[1] + 2 / J[1].size * J[1].sum, 1 - sqrt(x[1]) + 2 / J[2].size * J[2].sum


def _uf3(x: Positions, xj: float, j: int, n: int) -> float:
    return (xj - power(x[1], 0.5 * (1 + 3 * (j - 2) / (n - 2)))) ** 2


def _uf3_factor(x: Positions, xj: float, j: int, n: int) -> float:
    y = xj - power(x[1], 0.5 * (1 + 3 * (j - 2) / (n - 2)))
    return cos_pi(20 * y / sqrt(j))


@formula(_uf3, n=30, bounds=(0, 1), front=partial(fronts.convex, 1000), factor=_uf3_factor)
def UF3(x: Positions, J: Sets) -> Objectives:
    f1 = x[1] + 2 / J[1].size * (4 * J[1].sum - 2 * J[1].product + 2)
    return f1, 1 - sqrt(x[1]) + 2 / J[2].size * (4 * J[2].sum - 2 * J[2].product + 2)


def _uf4(x: Positions, xj: float, j: int, n: int) -> float:
    y = xj - sin_pi(6 * x[1] + j / n)
    return abs(y) / (1 + exp(2 * abs(y)))


@formula(_uf4, n=30, bounds=(-2, 2), front=partial(fronts.concave, 1000))
def UF4(x: Positions, J: Sets) -> Objectives:
    return x[1] + 2 / J[1].size * J[1].sum, 1 - x[1] ** 2 + 2 / J[2].size * J[2].sum


def _uf5(x: Positions, xj: float, j: int, n: int) -> float:
    y = xj - sin_pi(6 * x[1] + j / n)
    return 2 * y**2 - cos_pi(4 * y) + 1


@formula(_uf5, n=30, bounds=(-1, 1), front=partial(fronts.line, 21))
def UF5(x: Positions, J: Sets) -> Objectives:
    ripple = 0.15 * abs(sin_pi(20 * x[1]))  # N = 10 and epsilon = 0.1.
    f1 = x[1] + ripple + 2 / J[1].size * J[1].sum
    return f1, 1 - x[1] + ripple + 2 / J[2].size * J[2].sum


@formula(_uf5, n=30, bounds=(-1, 1), front=partial(fronts.line, 21))
def UF5_AUTHORS(x: Positions, J: Sets) -> Objectives:
    ripple = 0.15 * abs(sin(20 * x[1]))  # The NSLS authors' C++ lacks the pi.
    f1 = x[1] + ripple + 2 / J[1].size * J[1].sum
    return f1, 1 - x[1] + ripple + 2 / J[2].size * J[2].sum


def _uf6_factor(x: Positions, xj: float, j: int, n: int) -> float:
    y = xj - sin_pi(6 * x[1] + j / n)
    return cos_pi(20 * y / sqrt(j))


@formula(_uf1, n=30, bounds=(-1, 1), front=fronts.segments, factor=_uf6_factor)
def UF6(x: Positions, J: Sets) -> Objectives:
    ripple = max(0.0, 0.7 * sin_pi(4 * x[1]))  # N = 2 and epsilon = 0.1.
    f1 = x[1] + ripple + 2 / J[1].size * (4 * J[1].sum - 2 * J[1].product + 2)
    return f1, 1 - x[1] + ripple + 2 / J[2].size * (4 * J[2].sum - 2 * J[2].product + 2)


@formula(_uf1, n=30, bounds=(-1, 1), front=fronts.segments, factor=_uf6_factor)
def UF6_AUTHORS(x: Positions, J: Sets) -> Objectives:
    ripple = max(0.0, 0.15 * sin(20 * x[1]))  # Here their C++ has UF5's N, and again no pi.
    f1 = x[1] + ripple + 2 / J[1].size * (4 * J[1].sum - 2 * J[1].product + 2)
    return f1, 1 - x[1] + ripple + 2 / J[2].size * (4 * J[2].sum - 2 * J[2].product + 2)


@formula(_uf1, n=30, bounds=(-1, 1), front=partial(fronts.line, 1000))
def UF7(x: Positions, J: Sets) -> Objectives:
    root = power(x[1], 0.2)
    return root + 2 / J[1].size * J[1].sum, 1 - root + 2 / J[2].size * J[2].sum


def _uf8(x: Positions, xj: float, j: int, n: int) -> float:
    return (xj - 2 * x[2] * sin_pi(2 * x[1] + j / n)) ** 2


@formula(_uf8, n=30, bounds=(-2, 2), front=fronts.sphere_by_angles, sets=3)
def UF8(x: Positions, J: Sets) -> Objectives:
    f1 = cos_pi(x[1] / 2) * cos_pi(x[2] / 2) + 2 / J[1].size * J[1].sum
    f2 = cos_pi(x[1] / 2) * sin_pi(x[2] / 2) + 2 / J[2].size * J[2].sum
    return f1, f2, sin_pi(x[1] / 2) + 2 / J[3].size * J[3].sum


@formula(_uf8, n=30, bounds=(-2, 2), front=fronts.planes, sets=3)
def UF9(x: Positions, J: Sets) -> Objectives:
    gap = max(0.0, 1.1 * (1 - 4 * (2 * x[1] - 1) ** 2))  # epsilon = 0.1.
    f1 = 0.5 * (gap + 2 * x[1]) * x[2] + 2 / J[1].size * J[1].sum
    f2 = 0.5 * (gap - 2 * x[1] + 2) * x[2] + 2 / J[2].size * J[2].sum
    return f1, f2, 1 - x[2] + 2 / J[3].size * J[3].sum


def _uf10(x: Positions, xj: float, j: int, n: int) -> float:
    y = xj - 2 * x[2] * sin_pi(2 * x[1] + j / n)
    return 4 * y**2 - cos_pi(8 * y) + 1


@formula(_uf10, n=30, bounds=(-2, 2), front=fronts.sphere_by_angles, sets=3)
def UF10(x: Positions, J: Sets) -> Objectives:
    f1 = cos_pi(x[1] / 2) * cos_pi(x[2] / 2) + 2 / J[1].size * J[1].sum
    f2 = cos_pi(x[1] / 2) * sin_pi(x[2] / 2) + 2 / J[2].size * J[2].sum
    return f1, f2, sin_pi(x[1] / 2) + 2 / J[3].size * J[3].sum
