"""Comparing two solutions by their values: the objectives, then the constraint violation."""

from nsls.base.arrays import Floats
from nsls.base.compiling import inline

DOMINATED, INCOMPARABLE, DOMINATES = -1, 0, 1


@inline
def compare(a: Floats, b: Floats) -> int:
    """How a stands to b. Less violation wins, and equal values are incomparable."""
    last = len(a) - 1
    if a[last] != b[last]:
        return DOMINATES if a[last] < b[last] else DOMINATED
    better = worse = False
    for i in range(last):
        better |= a[i] < b[i]
        worse |= a[i] > b[i]
    return int(better) - int(worse)
