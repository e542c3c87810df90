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


def scale_of(Y: Floats, old: Floats) -> Floats:
    """Each objective's best value and extent. Outliers count little, and a flat one stays `old`."""
    columns = np.sort(columns_of(Y, np.arange(len(Y))))
    scale, ranks = old.copy(), [0, int(0.9 * len(Y)), -1]
    for j, (best, decile, worst) in enumerate(columns[:, ranks].tolist()):
        extent = min(worst - best, 5 * (decile - best)) if decile > best else worst - best
        scale[IDEAL, j] = best
        if extent > 1e-14 * abs(best):
            scale[EXTENT, j] = extent
    return scale


@inline
def scaled(value: float, ideal: float, extent: float) -> float:
    return min(max((value - ideal) / extent, -MAX_SCALED), MAX_SCALED)


def scores(Y: Floats, subproblem: Subproblem, constrained: bool = True) -> Floats:
    found = np.empty(len(Y))
    _score_rows(Y, *subproblem, constrained, found)
    return found


@loop
def _score_rows(Y: Floats, rows: Floats, tchebycheff: bool, constrained: bool, out: Floats) -> None:
    for i in range(len(Y)):
        out[i] = score(Y[i], rows, tchebycheff, constrained)


@inline
def score(y: Floats, rows: Floats, tchebycheff: bool, constrained: bool = True) -> float:
    """Less is better. The 8-norm is Tchebycheff's without its corner."""
    if constrained and y[-1] > 0:
        return INFEASIBLE * (1 + 1e12 * min(y[-1], MAX_SCALED))
    total = powers = 0.0
    for j in range(len(y) - 1):
        term = rows[WEIGHT, j] * scaled(y[j], rows[IDEAL, j], rows[EXTENT, j])
        total += term
        powers += max(term, 0.0) ** 8
    return np.sqrt(np.sqrt(np.sqrt(powers))) + 0.01 * total if tchebycheff else total
