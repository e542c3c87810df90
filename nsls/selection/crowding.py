"""Crowding distance. Ties go to the earlier point."""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.base.compiling import kernel
from nsls.selection.ordering import order_of


@kernel
def crowding(columns: Floats) -> Floats:
    """NSGA-II's crowding distance. Both ends of an objective are infinite, unless it is flat."""
    size = columns.shape[1]
    distance = np.zeros(size)
    for i in range(len(columns)):
        values = columns[i]
        order = order_of(values)
        extent = values[order[-1]] - values[order[0]]
        if extent > 0:
            distance[order[0]] = distance[order[-1]] = np.inf
            for j in range(1, size - 1):
                distance[order[j]] += (values[order[j + 1]] - values[order[j - 1]]) / extent
    return distance


@kernel
def authors_crowding(columns: Floats) -> Floats:
    """As the authors' C++ has it: raw gaps, and only each objective's first minimum is infinite."""
    size = columns.shape[1]
    distance = np.zeros(size)
    for i in range(len(columns)):
        values = columns[i]
        order = order_of(values)
        distance[order[0]] = np.inf
        for j in range(1, size - 1):
            distance[order[j]] += values[order[j + 1]] - values[order[j - 1]]
    return distance


@kernel
def largest(values: Floats, count: int) -> Indices:
    negated = np.empty(len(values))
    for j in range(len(values)):
        negated[j] = -values[j]
    return order_of(negated)[:count]


def by_crowding(columns: Floats, count: int) -> Indices:
    return largest(crowding(columns), count)


def by_authors_crowding(columns: Floats, count: int) -> Indices:
    return largest(authors_crowding(columns), count)
