"""A population, and the survivors of two."""

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.rows import take
from nsls.selection.survival import survivors

# X, and Y: each member's objectives followed by its violation.
Population = tuple[Floats, Floats]


def joined(old: Population, new: Population) -> Population:
    return np.concatenate((old[0], new[0])), np.concatenate((old[1], new[1]))


def merge(old: Population, new: Population, size: int, method: str) -> Population:
    """The `size` survivors of two populations."""
    X, Y = joined(old, new)
    rows = survivors(Y, size, method)
    return take(X, rows), take(Y, rows)
