"""The array types of all kernels, and the checks that users' arrays pass to become one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nsls.base.checks import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


def as_floats(name: str, values: Any) -> Floats:
    """A new C-ordered array, which is the one layout the kernels are compiled for."""
    try:
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None


def as_rows(name: str, values: Any, columns: int | None = None) -> Floats:
    """One point per row, without NaN. Every array that enters a kernel from outside comes here."""
    rows = as_floats(name, values)
    if rows.ndim != 2 or rows.shape[1] == 0 or columns not in (None, rows.shape[1]):
        wanted = f"{columns} columns" if columns else "at least one column"
        raise InputError(
            f"{name} must have one row per point and {wanted}, but its shape is {rows.shape}."
        )
    if np.count_nonzero(np.isnan(rows)):  # For one point, `any` takes twice as long.
        raise InputError(f"{name} has NaN in row {np.isnan(rows).any(axis=1).argmax()}.")
    return rows
