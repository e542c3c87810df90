"""A subproblem, as in MOEA/D, scalarises the objectives and so leads to one part of the front."""

from typing import NamedTuple

import numpy as np

from nsls.base.arrays import Floats
from nsls.compiled.kernels import inline, loop
from nsls.selection.ordering import columns_of

MAX_SCALED = 1e30  # Scaled objectives and violations are cut off here, so that sums stay finite.
INFEASIBLE = 1e40  # The least score of a point that violates a constraint.
IDEAL, EXTENT, WEIGHT = range(3)  # The rows of a subproblem. A scale has the first two.
REFERENCE = 1.1  # The reference point of hypervolumes, in extents from the ideal point.


class Subproblem(NamedTuple):
    rows: Floats  # IDEAL, EXTENT and WEIGHT of each objective.
    tchebycheff: bool  # A weighted 8-norm, which reaches concave parts, or a weighted sum.


@inline
def scaled(value: float, ideal: float, extent: float) -> float:
    return min(max((value - ideal) / extent, -MAX_SCALED), MAX_SCALED)


@inline
def scalarised(y: Floats, subproblem: Floats, tchebycheff: bool) -> float:
    """The score of the objectives alone. The 8-norm is Tchebycheff's without its corner."""
    total = powers = 0.0
    for j in range(len(y) - 1):
        term = subproblem[WEIGHT, j] * scaled(y[j], subproblem[IDEAL, j], subproblem[EXTENT, j])
        total += term
        powers += max(term, 0.0) ** 8
    return np.sqrt(np.sqrt(np.sqrt(powers))) + 0.01 * total if tchebycheff else total


@inline
def penalty(violation: float) -> float:
    return INFEASIBLE * (1 + 1e12 * min(violation, MAX_SCALED))


def scores(Y: Floats, subproblem: Subproblem, constrained: bool = True) -> Floats:
    found = np.empty(len(Y))
    _score_rows(Y, *subproblem, constrained, found)
    return found


@loop
def _score_rows(
    Y: Floats, subproblem: Floats, tchebycheff: bool, constrained: bool, found: Floats
) -> None:
    for row in range(len(Y)):
        if constrained and Y[row, -1] > 0:
            found[row] = penalty(Y[row, -1])
        else:
            found[row] = scalarised(Y[row], subproblem, tchebycheff)


def scale_of(Y: Floats, old: Floats) -> Floats:
    """Each objective's best value and extent. Outliers count little, and a flat one stays `old`."""
    columns = np.sort(columns_of(Y, np.arange(len(Y))))
    scale, ranks = old.copy(), [0, int(0.9 * len(Y)), -1]
    for j, (best, most, worst) in enumerate(columns[:, ranks].tolist()):
        extent = min(worst - best, 5 * (most - best)) if most > best else worst - best
        scale[IDEAL, j] = best
        if extent > 1e-14 * abs(best):
            scale[EXTENT, j] = extent
    return scale
