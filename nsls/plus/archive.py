"""Many nondominated points kept during a run, and a few that stand for them at its end."""

import numpy as np

from nsls.base.arrays import Floats
from nsls.engine.population import Population
from nsls.selection.columns import columns_of
from nsls.selection.farthest import by_farthest
from nsls.selection.sorting import rank
from nsls.selection.vicinity import by_vicinity


def _unit_columns(Y: Floats) -> Floats:
    columns = columns_of(Y, np.arange(len(Y)))
    columns -= columns.min(axis=1, keepdims=True)
    extent = columns.max(axis=1, keepdims=True)
    return columns / np.where(extent > 0, extent, 1)


def thinned(points: Population, size: int) -> Population:
    """Up to `size` well-spread nondominated points."""
    X, Y = points
    rows = np.flatnonzero(rank(Y, 1) == 0)
    if len(rows) > size:
        rows = rows[by_farthest(_unit_columns(Y[rows]), size)]
    return X[rows], Y[rows]


def representatives(front: Population, size: int) -> Population:
    """The points nearest to `size` k-means centres of a front. Each objective's best stays."""
    from scipy.spatial import KDTree

    X, Y = front
    if len(X) <= size:
        return front
    columns = _unit_columns(Y)
    rows = by_vicinity(columns, size)
    centres, free = columns.T[rows], ~np.isin(rows, columns.argmin(axis=1))
    for _ in range(10):
        cells = KDTree(centres).query(columns.T)[1]
        counts = np.bincount(cells, minlength=size)
        sums = np.array([np.bincount(cells, values, size) for values in columns])
        moved = free & (counts > 0)
        centres[moved] = (sums[:, moved] / counts[moved]).T
    rows = np.unique(KDTree(columns.T).query(centres)[1])
    return X[rows], Y[rows]
