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
    size, no_ties = columns.shape[1], np.empty((0, 0))
    distance, negated = np.empty(size), np.empty(size)
    for j in range(size):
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
    for j in range(size):
        negated[j] = -distance[j] if count < size else j
    return order_by(negated, no_ties)[:count], distance


def by_crowding(columns: Floats, count: int) -> Indices:
    return least_crowded(columns, count, False)[0]


def by_authors_crowding(columns: Floats, count: int) -> Indices:
    return least_crowded(columns, count, True)[0]
