"""Checks of a problem's names, choices and parameters."""

import inspect
import numbers
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from nsls.base.checks import InputError, suggestion

Names = tuple[str, ...]


def default_names(letter: str, count: int) -> Names:
    return tuple(f"{letter}{i + 1}" for i in range(count))


def _listed(key: str, given: Any) -> list[Any]:
    if isinstance(given, str | numbers.Integral):
        return [given]
    if not isinstance(given, Iterable):
        raise InputError(f"{key} must be a list, not {given!r:.100}.")
    return list(given)


def as_names(key: str, given: Any, count: int) -> Names | None:
    if given is None:
        return None
    if isinstance(given, set | frozenset):
        raise InputError(f"{key} is a set, which has no order. Give a list.")
    names = _listed(key, given)
    if len(names) != count:
        kind = key.removesuffix("_names")
        raise InputError(f"{key} has {len(names)} names for {count} {kind}s. Give one for each.")
    for name in names:
        if not isinstance(name, str) or not name.strip() or min(name) < " ":
            raise InputError(f"{key} must be text on one line, but has {name!r:.100}.")
    return tuple(map(str, names))


def check_distinct(names: Names) -> None:
    seen = {"violation"}
    for name in names:
        if name in seen:
            raise InputError(f"A result would have two columns called {name!r}. Rename one.")
        seen.add(name)


def as_positions(key: str, given: Any, names: Names) -> tuple[int, ...]:
    """The sorted positions of a list of names, or of positions from 0."""
    positions = set()
    for item in () if given is None else _listed(key, given):
        if isinstance(item, str):
            if item not in names:
                raise InputError(f"{key} has the unknown name {item!r}. {suggestion(item, names)}")
            item = names.index(item)
        whole = isinstance(item, numbers.Integral) and not isinstance(item, bool)
        if not whole or not 0 <= item < len(names):
            raise InputError(
                f"{key} has {item!r:.100}. Give names, or positions from 0 to {len(names) - 1}."
            )
        positions.add(int(item))
    return tuple(sorted(positions))


def with_parameters(parameters: Any, *functions: Any) -> list[Any]:
    """Each function with the keywords that it takes. One of them must take each."""
    if not isinstance(parameters, Mapping) or not all(isinstance(key, str) for key in parameters):
        raise InputError(f"parameters must map names to values, not {parameters!r:.100}.")
    bound, unused, known = [], dict(parameters), []
    for function in functions:
        if callable(function) and parameters:
            keywords = _keywords(function)
            known += keywords or []
            own = {k: v for k, v in parameters.items() if keywords is None or k in keywords}
            unused = {k: v for k, v in unused.items() if k not in own}
            function = partial(function, **own) if own else function
        bound.append(function)
    for key in unused:
        remedy = suggestion(key, known) if known else "Add it to the function's arguments."
        raise InputError(f"parameters has {key!r}, which the function does not take. {remedy}")
    return bound


def _keywords(function: Callable[..., Any]) -> list[str] | None:
    """The keywords that may follow x, or None if any may."""
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return None
    if any(argument.kind is argument.VAR_KEYWORD for argument in arguments):
        return None
    return [a.name for a in arguments[1:] if a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)]
