"""Distances to nearest neighbours. Both ways to find them give the same bits."""

import sys

import numpy as np

from nsls.base.arrays import Floats
from nsls.metrics.interruptible import interruptibly

_FEW = 1000  # With more points than this on both sides, a tree is quicker.
_MANY_PAIRS = 10**8


def distances(sources: Floats, targets: Floats) -> Floats:
    """From each source to its nearest target."""
    return _nearest(sources, targets, False) if len(targets) else np.full(len(sources), np.inf)


def gaps(points: Floats) -> Floats:
    """From each point to the nearest other."""
    return _nearest(points, points, True)


def _nearest(sources: Floats, targets: Floats, same: bool) -> Floats:
    pairs, objectives = len(sources) * len(targets), sources.shape[1]
    small = min(len(sources), len(targets)) <= _FEW and pairs <= _MANY_PAIRS
    # Loading the compiler takes longer than it would save on a few files.
    compiling = sys.modules.get("nsls.base.compiling")
    if small and objectives in (2, 3) and compiling and not compiling.INTERPRETED:
        from nsls.metrics.all_pairs import lower_to_others, lower_to_targets

        least = np.full(len(sources), np.inf)
        if same:
            lower_to_others(least, _in_space(sources))
        else:
            lower_to_targets(least, _in_space(sources).T.copy(), _in_space(targets))
        return np.sqrt(least)

    from scipy.spatial import KDTree

    def by_tree() -> Floats:
        return KDTree(targets).query(sources, [2 if same else 1])[0][:, 0]

    return by_tree() if pairs * objectives <= _MANY_PAIRS else interruptibly(by_tree)


def _in_space(points: Floats) -> Floats:
    padded = np.zeros((len(points), 3))
    padded[:, : points.shape[1]] = points
    return padded
