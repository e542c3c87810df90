"""Reading what a user's function returns."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError

are_plain = {float, np.float64, int}.issuperset  # Of types.
_FLOAT = np.dtype(np.float64)


def _real_array(returned: Any, who: str) -> Floats:
    if isinstance(returned, np.ma.MaskedArray):
        returned = np.where(np.ma.getmaskarray(returned), np.nan, returned.data)
    try:
        array = np.asarray(returned)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "fiu":
        raise InputError(f"The {who} must return real numbers, but returned {returned!r:.200}.")
    return array.astype(np.float64)


def _is_ragged(returned: Any) -> bool:
    """Whether it is a tuple or list of unlike parts, such as a number and an array of one."""
    if not isinstance(returned, tuple | list):
        return False
    return len({np.shape(part) if not _is_ragged(part) else None for part in returned}) > 1


def numbers(returned: Any, who: str) -> Sequence[float]:
    kind = type(returned)
    if (kind is tuple or kind is list) and are_plain(map(type, returned)):
        return returned
    if kind is np.ndarray and returned.dtype is _FLOAT:
        return returned.ravel().tolist()
    if kind is float or kind is np.float64:
        return (returned,)
    if _is_ragged(returned):
        return [number for part in returned for number in numbers(part, who)]
    return _real_array(returned, who).ravel().tolist()


def counted(values: Sequence[float], key: str, count: int) -> Sequence[float]:
    """`count` values. A bare inf or NaN stands for all of them."""
    if len(values) == count:
        return values
    if len(values) == 1 and not math.isfinite(values[0]):
        return [values[0]] * count
    raise InputError(
        f"The function returned {len(values)} values, but {key} is {count}. Make them equal."
    )


def pair(returned: Any) -> tuple[Any, Any]:
    """The objectives and the constraints, from a function that gives both."""
    if isinstance(returned, tuple | list) and len(returned) == 2:
        return returned[0], returned[1]
    if isinstance(returned, float | np.floating) and not math.isfinite(returned):
        return returned, returned
    raise InputError(
        "With a number for constraints, the function must return the pair (objectives, "
        f"constraints), such as ((mass, cost), (stress - 250,)). It returned {returned!r:.200}."
    )


def _columns(returned: tuple[Any, ...], rows: int) -> Floats | None:
    table = np.empty((len(returned), rows))
    for i, column in enumerate(returned):
        if type(column) is not np.ndarray or column.dtype is not _FLOAT:
            return None
        if column.shape != (rows,):
            if column.shape != (rows, 1):
                return None
            column = column[:, 0]
        table[i] = column
    return table.T


def table(returned: Any, who: str, rows: int, columns: int | None = None) -> Floats:
    """One row per point. It may be the function's own array, so do not write into it."""
    if type(returned) is np.ndarray and returned.dtype is _FLOAT:
        found = returned
    elif not isinstance(returned, tuple):
        found = _real_array(returned, who)
    elif (stacked := _columns(returned, rows)) is not None:
        found = stacked
    else:
        parts = tuple(_real_array(part, who) for part in returned) if _is_ragged(returned) else ()
        stacked = _columns(parts, rows) if parts else None
        found = _real_array(returned, who).T if stacked is None else stacked
    if found.shape == (rows,):
        found = found[:, None]
    if found.ndim != 2 or found.shape != (rows, columns or found.shape[1]):
        raise InputError(
            f"The vectorized {who} returned shape {found.shape} for {rows} points. Return shape "
            f"({rows}, {columns or 'constraints'}), or a tuple of columns."
        )
    return found
