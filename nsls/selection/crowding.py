"""Crowding distance. Ties go to the earlier point."""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.compiled.kernels import kernel
from nsls.selection.ordering import order_by


@kernel
def least_crowded(columns: Floats, count: int, authors: bool) -> tuple[Indices, Floats]:
    """The `count` points with the largest crowding distances, and every point's distance.

    In NSGA-II both ends of an objective are infinite, unless it is flat. The authors' C++ adds raw
    gaps, and only each objective's first minimum is infinite. If all points fit, they keep their
    order.
    """
    size = columns.shape[1]
    no_ties = np.empty((0, 0))
    distance = np.empty(size)
    for j in range(size):  # Loops compile sooner than np.zeros and arithmetic on arrays.
        distance[j] = 0.0
    for i in range(len(columns)):
        values = columns[i]
        order = order_by(values, no_ties)
        extent = 1.0 if authors else values[order[-1]] - values[order[0]]
        if extent > 0:
            distance[order[0]] = np.inf
            if not authors:
                distance[order[-1]] = np.inf
            for j in range(1, size - 1):
                distance[order[j]] += (values[order[j + 1]] - values[order[j - 1]]) / extent
    keys = np.empty(size)  # By position if all fit, or else by falling distance.
    for j in range(size):
        keys[j] = j if count >= size else -distance[j]
    return order_by(keys, no_ties)[:count], distance


def by_crowding(columns: Floats, count: int) -> Indices:
    return least_crowded(columns, count, False)[0]


def by_authors_crowding(columns: Floats, count: int) -> Indices:
    return least_crowded(columns, count, True)[0]
