"""MOEA/D's weight vectors and their neighbourhoods."""

from itertools import combinations
from math import comb

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.selection.farthest import farthest_from


def lattice_weights(size: int, objectives: int) -> Floats:
    """The simplex lattice of `size` points, or the next larger thinned to that, corners kept."""
    if objectives == 1:
        return np.ones((size, 1))
    steps = 1
    while comb(steps + objectives - 1, objectives - 1) < size:
        steps += 1
    slots = steps + objectives - 1
    bars = np.array(list(combinations(range(slots), objectives - 1)))
    lattice = (np.diff(bars, prepend=-1, append=slots) - 1) / steps
    if len(lattice) == size:
        return lattice
    corners = np.flatnonzero(lattice.max(axis=1) == 1)
    return lattice[np.sort(farthest_from(np.ascontiguousarray(lattice.T), corners, size))]


def random_weights(size: int, objectives: int, rng: np.random.Generator) -> Floats:
    """The corners, then uniform vectors scaled to sum to 1. Two objectives keep the lattice."""
    if objectives <= 2:
        return lattice_weights(size, objectives)
    others = rng.random((size - objectives, objectives))
    return np.vstack([np.eye(objectives), others / others.sum(axis=1, keepdims=True)])


def neighbourhoods(weights: Floats, count: int) -> Indices:
    """The `count` nearest weight vectors of each, itself included."""
    from scipy.spatial import KDTree

    return np.ascontiguousarray(KDTree(weights).query(weights, count)[1], dtype=np.int64)
