"""Choosing one point of a front."""

import numpy as np

from nsls.base.arrays import Floats

AT_AN_END = 0.95  # Of an objective's range.
LEAST_BULGE = 0.01


def knee(F: Floats, weights: Floats) -> int:
    """The row to choose from a minimised front, whose objectives are each scaled to [0, 1].

    Where the front bulges towards the ideal point, it is the least weighted sum. A straight or
    hollow front has no knee, and a sum would give one of its ends, so there it is the point whose
    worst weighted objective is least.
    """
    halved = np.nan_to_num(F) / 2
    ranges = np.ptp(halved, axis=0)
    scaled = (halved - halved.min(axis=0)) / np.where(ranges > 0, ranges, 1)
    sums, weighted = scaled.sum(axis=1), scaled * (weights / weights.max())
    bulges = scaled[sums.argmin()].max() < AT_AN_END and np.ptp(sums) > LEAST_BULGE
    scores = weighted.sum(axis=1) if bulges else weighted.max(axis=1)
    return int(np.lexsort((sums, scores))[0])
