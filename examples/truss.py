"""The two-bar truss, as Deb's textbook states it: carry 100 kN with little material and stress.

The variables are the bars' cross-sections in m² and the depth of their joint in m.
"""

from collections.abc import Sequence
from math import hypot

YIELD_STRESS = 100_000  # kPa


def truss(x: Sequence[float]) -> tuple[tuple[float, float], list[float]]:
    """The volume in m³ and the larger stress in kPa, then the constraint on that stress."""
    left, right, depth = x
    long, short = hypot(4, depth), hypot(1, depth)
    stress = max(20 * long / (depth * left), 80 * short / (depth * right))
    return (left * long + right * short, stress), [stress - YIELD_STRESS]


# For configs that name the objectives and the constraints apart, at twice the cost.
def objectives(x: Sequence[float]) -> tuple[float, float]:
    return truss(x)[0]


def constraints(x: Sequence[float]) -> list[float]:
    return truss(x)[1]
