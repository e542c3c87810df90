"""Reading by name whatever carries labels: a DataFrame, a Series, a dict or a named tuple.

Also lists of names or positions, such as `maximize` and `integers`, and the masks that look alike.
"""

import numbers
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from nsls.base.checks import InputError, suggestion


def labels_of(value: Any) -> list[Any] | None:
    """A table's columns, or a row's keys. None if it has only positions."""
    if hasattr(value, "column_names"):  # Arrow's `columns` are the data.
        return list(value.column_names)
    if hasattr(value, "columns"):
        return list(value.columns)
    if hasattr(value, "keys"):
        return list(value.keys())
    if getattr(value, "_fields", None):  # A named tuple.
        return list(value._fields)
    fields = getattr(getattr(value, "dtype", None), "names", None)  # A structured array's.
    return list(fields) if fields else None


def by_name(what: str, value: Any, names: Sequence[Any], *, others: bool = False) -> Any:
    """`value` with its parts in the order of `names`, or unchanged if no label is one of them.

    A DataFrame or a Series stays one, and anything else becomes a tuple of its parts.
    others: further labels are left out. Otherwise they are refused, as a missing one always is.
    """
    labels = labels_of(value)
    if labels is None or _goes_by_position(value, labels, names):
        return value
    ours = [label for label in labels if label in names]
    each_once = len(ours) == len(set(ours)) == len(names)
    if not each_once or (len(labels) > len(ours) and not others):
        raise InputError(
            f"{what} has the labels {listing(labels)}, but the names are {listing(names)}. "
            f"Use each name once{'' if others else ', and no other label'}."
        )
    if hasattr(value, "loc"):
        return value[list(names)]
    if isinstance(value, tuple):
        return tuple(getattr(value, name) for name in names)
    return tuple(value[name] for name in names)


def _goes_by_position(value: Any, labels: list[Any], names: Sequence[Any]) -> bool:
    if isinstance(value, Mapping):
        return False
    if hasattr(value, "columns") and set(names) == set(getattr(value, "index", ())) - set(labels):
        raise InputError(f"A table has {listing(names)} as its rows. Make them its columns.")
    letter, count = str(names[0])[:1], len(names)
    # x0, x1 for the default names x1, x2 are the same variables, counted from 0.
    from_zero = labels == [f"{letter}{i}" for i in range(count)]
    if from_zero and list(names) == [f"{letter}{i + 1}" for i in range(count)]:
        return True
    return set(labels).isdisjoint(names)


def listing(items: Sequence[Any]) -> str:
    """The first 30, for a message."""
    shown = ", ".join(f"{item!r:.60}" for item in items[:30])
    return f"[{shown}, ...]" if len(items) > 30 else f"[{shown}]"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(key: str, given: Any) -> list[Any]:
    if isinstance(given, str | numbers.Integral):
        return [given]
    if not isinstance(given, Iterable):
        raise InputError(f"{key} must be a list, not {given!r:.100}.")
    return list(given)


def as_positions(key: str, given: Any, names: Sequence[str]) -> tuple[int, ...]:
    """The sorted positions of a list of names, or of positions from 0."""
    items = [] if given is None else listed(key, given)
    _refuse_a_mask(key, given, items, names)
    positions = set()
    for item in items:
        if isinstance(item, str):
            if item not in names:
                raise InputError(f"{key} has the unknown name {item!r}. {suggestion(item, names)}")
            item = names.index(item)
        if not _is_whole(item) or not 0 <= item < len(names):
            raise InputError(
                f"{key} has {item!r:.100}. Give names, or positions from 0 to {len(names) - 1}."
            )
        positions.add(int(item))
    return tuple(sorted(positions))


def _is_whole(item: Any) -> bool:
    return isinstance(item, numbers.Integral) and not isinstance(item, bool)


def _refuse_a_mask(key: str, given: Any, items: list[Any], names: Sequence[str]) -> None:
    """A mask has a 0 or a 1 for each name, which would pass for positions."""
    labels = labels_of(given)
    if labels and not set(labels).isdisjoint(names):  # Flags under the names.
        flags = list(given.values()) if isinstance(given, Mapping) else items
        if isinstance(given, Mapping) and all(flag == 1 for flag in flags):
            return  # As a list of its keys it means the same.
    else:
        labels, flags = list(names), items
        if not all(getattr(flag, "ndim", 0) == 0 and flag in (0, 1) for flag in flags):
            return
        if all(map(_is_whole, flags)) and len(set(flags)) == len(flags):  # Such as [0] or [0, 1].
            if flags == [1, 0] and len(names) == 2:
                message = f"{key}=[1, 0] is read as two positions, so it means both {names}."
                warnings.warn(f"{message} If it is a mask, give {[names[0]]}.", stacklevel=4)
            return
    meant = [label for label, flag in zip(labels, flags, strict=False) if flag == 1]
    example = f", such as {meant!r:.200}" if meant and len(labels) == len(flags) else ""
    raise InputError(
        f"{key} is {given!r:.100}, which looks like a mask. Give a list of names{example}, "
        f"or of positions from 0 to {len(names) - 1}."
    )
