"""Whether blocks of points, with nothing but a gap between them, are one front or several runs.

That no point dominates another is not enough: runs that have converged, or have many objectives,
do not dominate each other either, and merged they would score better than any one of them.
"""

import numpy as np

from nsls.base.arrays import Floats
from nsls.metrics.dominance import nondominated_rows

_MOST = 0.75  # Of a piece's best points. Those at its ends may be dominated, as ZDT3's often are.
_ALIKE = 0.8  # From this ratio on, two sizes may be those of two runs.


def is_one_front(parts: list[Floats], only_blank: bool) -> bool:
    """`parts` are minimised, with NaN for unusable rows. `only_blank`: no text divides them."""
    parts = [part[~np.isnan(part).any(axis=1)] for part in parts]
    if not all(map(len, parts)):
        return False
    ends = np.cumsum([len(part) for part in parts])
    best = nondominated_rows(np.concatenate(parts))
    astray = sum(len(part) > 1 for part in parts) == 1
    if best.all() and (astray or (only_blank and _is_cut_anywhere(parts))):
        return True
    return _lie_apart(parts) and all(
        kept.sum() > _MOST * nondominated_rows(part).sum()
        for part, kept in zip(parts, np.split(best, ends[:-1]), strict=True)
    )


def _lie_apart(parts: list[Floats]) -> bool:
    """No two bounding boxes overlap, though they may touch."""
    low, high = (np.array([end(part, axis=0) for part in parts]) for end in (np.min, np.max))
    for i in range(1, len(parts)):
        below, above = high[:i] <= low[i], high[i] <= low[:i]
        if not (below != above).any(axis=1).all():  # Both hold where an objective is flat.
            return False
    return True


def _is_cut_anywhere(parts: list[Floats]) -> bool:
    """Two runs would have about the same size, or each be in order, or share most points."""
    if len(parts) != 2 or parts[0].shape[1] > 3:  # With more objectives, runs rarely dominate.
        return False
    small, large = sorted(parts, key=len)
    shared = set(map(tuple, small.tolist())) & set(map(tuple, large.tolist()))
    repeated = len(shared) > max(small.shape[1], len(small) / 2)  # One front may repeat its ends.
    return not (len(small) >= _ALIKE * len(large) or all(map(_in_order, parts)) or repeated)


def _in_order(F: Floats) -> bool:
    return bool(((F[:-1] <= F[1:]).all(axis=0) | (F[:-1] >= F[1:]).all(axis=0)).any())
