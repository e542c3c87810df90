"""A design space: named variables that are real, whole, or one of some options.

Users give and get points under the variables' names, and with the choices themselves. Inside the
library they are the rows of X, where a choice is the position of its option.
"""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from enum import Enum
from fractions import Fraction
from typing import TYPE_CHECKING, Any
from unicodedata import normalize

import numpy as np

from nsls.base.arrays import Floats, as_rows
from nsls.base.checks import InputError, check_number, check_switch, suggestion
from nsls.base.labels import by_name, labels_of

if TYPE_CHECKING:
    import pandas as pd

    from nsls.problems.problem import Problem

_LARGEST_WHOLE = 2**52  # Up to here a float has room for half a unit.


@dataclass(frozen=True)
class Real:
    """A real variable of a design space.

    Parameters
    ----------
    lower, upper : float
        Its bounds, both included.
    log : bool, default False
        Search its logarithm, so that each decade gets the same attention. `lower` must be above 0.
    step : float, optional
        Take only the values lower, lower + step, lower + 2 * step and so on, up to `upper`.

    Examples
    --------
    >>> nsls.Real(20, 90, step=0.5)
    Real(lower=20, upper=90, log=False, step=0.5)
    """

    lower: float
    upper: float
    log: bool = field(default=False, kw_only=True)
    step: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        _check_range(self, 1e300)
        if self.step is not None:
            finest = max(abs(self.lower), abs(self.upper), 1e-280) * 1e-14  # What a float can hold.
            check_number("step", self.step, finest)
            if self.lower < self.upper and Grid.of(self).steps == 0:
                raise InputError(f"step is {self.step}, which is wider than the whole range.")


@dataclass(frozen=True)
class Integer:
    """A whole-number variable of a design space. The function gets an `int`.

    Parameters
    ----------
    lower, upper : int
        Its bounds, both included.
    log : bool, default False
        Search its logarithm, as for `Real`.

    Examples
    --------
    >>> nsls.Integer(1, 1000, log=True)
    Integer(lower=1, upper=1000, log=True)
    """

    lower: int
    upper: int
    log: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        _check_range(self, _LARGEST_WHOLE)
        if self.lower % 1 or self.upper % 1:
            raise InputError(f"Integer needs whole bounds, not {self.lower} and {self.upper}.")


@dataclass(frozen=True)
class Choice:
    """A categorical variable of a design space. The function gets the option itself.

    Parameters
    ----------
    options : list
        Text, numbers or other values that print differently from each other. Their order means
        nothing to `Surrogate` and `NSLSPlus`. `Choice([False, True])` is a switch.

    Examples
    --------
    >>> nsls.Choice(["steel", "aluminium", "cfrp"])
    Choice(options=('steel', 'aluminium', 'cfrp'))
    """

    options: tuple[Any, ...]

    def __init__(self, options: Iterable[Any]) -> None:
        if isinstance(options, str | bytes | Set) or not isinstance(options, Iterable):
            raise InputError(f"Choice needs a list of options, not {options!r:.100}.")
        listed = options.tolist() if isinstance(options, np.ndarray) else options
        object.__setattr__(self, "options", tuple(listed))
        if not self.options:
            raise InputError("Choice needs at least one option.")
        seen: set[str] = set()
        for option in self.options:
            text = cell_of(option)
            if " at 0x" in text or not text.isprintable():
                raise InputError(
                    f"The option {option!r:.100} cannot be written on one line of a table. Give "
                    "the options names, and look them up inside the function."
                )
            if text in seen:
                raise InputError(f"Choice has two options that read {text!r}. Keep one.")
            seen.add(text)

    @property
    def lower(self) -> int:
        return 0

    @property
    def upper(self) -> int:
        return len(self.options) - 1


Variable = Real | Integer | Choice


def _check_range(variable: Real | Integer, largest: float) -> None:
    kind, lower, upper = type(variable).__name__, variable.lower, variable.upper
    check_number(f"{kind}'s lower bound", lower, -largest, largest)
    check_number(f"{kind}'s upper bound", upper, -largest, largest)
    if lower > upper:
        raise InputError(f"{kind} has lower bound {lower} above upper bound {upper}. Swap them.")
    check_switch("log", variable.log)
    if variable.log and lower <= 0:
        raise InputError(f"A logarithmic {kind} needs a lower bound above 0, not {lower}.")


@dataclass(frozen=True)
class Grid:
    """The values of a `Real` with a step. They are fractions, so that three times 0.1 is 0.3."""

    first: Fraction
    step: Fraction
    steps: int  # From the first value to the last.

    @classmethod
    def of(cls, variable: Real) -> "Grid":
        first, last, step = (
            Fraction(str(v)) for v in (variable.lower, variable.upper, variable.step)
        )
        steps = round((last - first) / step)
        if steps and abs((last - first) / step - steps) < 1e-9:  # Such as a step of 1 / 3.
            return cls(first, (last - first) / steps, steps)
        return cls(first, step, (last - first) // step)

    def values(self, steps: Floats) -> Floats:
        """The value after each whole number of steps."""
        unit = self.first.denominator * self.step.denominator
        first, step = int(self.first * unit), int(self.step * unit)
        return np.array([(first + int(count) * step) / unit for count in steps.tolist()])

    def steps_to(self, values: Floats) -> Floats:
        """The reverse. The number is whole for the grid's own values."""
        steps = self._about(values)
        return np.where(self.values(np.rint(steps)) == values, np.rint(steps), steps)

    def nearest(self, values: Floats) -> Floats:
        return self.values(rounded(self._about(values), 0, self.steps))

    def _about(self, values: Floats) -> Floats:
        return ((values - float(self.first)) / float(self.step)).clip(-1e18, 1e18)


def rounded(values: Floats, lower: Any, upper: Any) -> Floats:
    """To whole numbers. Half a unit beyond a bound is still the bound."""
    inside = values.clip(lower, upper)
    return np.rint(np.where(abs(values - inside) <= 0.5, inside, values)) + 0.0  # No -0.0.


@dataclass(frozen=True)
class WithKeywords:
    """A function of named variables, as a function of x, or of one x per row."""

    function: Callable[..., Any]
    variables: tuple[tuple[int, str, Variable], ...]  # Those that it takes, with their positions.

    def __call__(self, x: Floats, **others: Any) -> Any:
        for k, name, variable in self.variables:
            if x.ndim == 2:
                options = variable.options if isinstance(variable, Choice) else None
                others[name] = _column_of(x[:, k], options, isinstance(variable, Integer))
            elif isinstance(variable, Choice):
                others[name] = variable.options[math.floor(x[k])]
            else:
                others[name] = int(x[k]) if isinstance(variable, Integer) else float(x[k])
        return self.function(**others)


def _column_of(numbers: Floats, options: tuple[Any, ...] | None, whole: bool) -> Any:
    """One variable's values, from its column of X."""
    if options is None:
        return numbers.astype(np.int64) if whole else numbers.copy()
    kinds = set(map(type, options))
    is_numeric = kinds in ({bool}, {int}, {float})
    table = np.array(options) if is_numeric else np.fromiter(options, object)
    return table[numbers.astype(np.int64)]


def frame_of(
    X: Floats, names: Sequence[str], integers: Sequence[int], choices: Mapping[int, tuple[Any, ...]]
) -> "pd.DataFrame":
    """Points under their names, with whole numbers as such and with the choices themselves."""
    import pandas as pd

    frame = pd.DataFrame(X, columns=list(names), copy=True)
    for k in integers:
        if (abs(X[:, k]) < 2**63).all():
            column = _column_of(X[:, k], choices.get(k), whole=True)
            is_text = k in choices and all(type(option) is str for option in choices[k])
            frame[names[k]] = pd.Series(column, dtype=None if is_text else column.dtype)
    return frame


def text_of(option: Any) -> str:
    """An option as files have it. A function or a class goes by its name."""
    if isinstance(option, Enum):
        return str(option)
    return str(getattr(option, "__name__", option))


def cell_of(option: Any) -> str:
    """Its text, behind an apostrophe where a spreadsheet would take it for a formula."""
    text = text_of(option)
    is_formula = isinstance(option, str) and text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula else text


# Reading the points that users give.


def as_points(what: str, given: Any, problem: "Problem") -> Floats:
    """X from one point per row. Labelled rows have a choice itself, and others its position."""
    names = problem._names[0]
    rows = _named_rows(what, given, names)
    if rows is not None:
        for k, options in problem.choices.items():
            for i, row in enumerate(rows):
                row[k] = position_of(row[k], options, f"{what}, row {i}: {names[k]}")
    X = as_rows(what, given if rows is None else rows, problem.variables)
    for k, options in problem.choices.items():
        outside = (X[:, k] < -0.5) | (X[:, k] > len(options) - 0.5)
        if outside.any():
            i = int(outside.argmax())
            raise InputError(
                f"{what}, row {i}: {names[k]} is {X[i, k]:g}. In a plain array a choice is a "
                f"position from 0 to {len(options) - 1}. A table has the choice itself."
            )
    return X


def _named_rows(what: str, given: Any, names: Sequence[str]) -> list[list[Any]] | None:
    """The rows in the order of the names, or None if the points go by position.

    `by_name` gives back the very same object where its labels are not the names.
    """
    if isinstance(given, list | tuple) and labels_of(given) is None:  # A list of rows.
        if not given or labels_of(given[0]) is None:
            return None
        rows = [by_name(what, row, names, others=True) for row in given]
        return None if rows[0] is given[0] else list(map(list, rows))
    parts = by_name(what, given, names, others=True)
    if parts is given:
        return None
    columns = [parts[name] for name in names] if hasattr(parts, "loc") else parts
    are_columns = all(hasattr(c, "__len__") and not isinstance(c, str | tuple) for c in columns)
    if getattr(parts, "ndim", 2) == 1 or not are_columns:  # One point.
        return [list(columns)]
    if len(set(map(len, columns))) > 1:
        raise InputError(f"{what} has columns of different lengths.")
    if len(columns[0]) == 0:  # An empty list would lose the table's width.
        return None
    return list(map(list, zip(*columns, strict=True)))


def position_of(value: Any, options: tuple[Any, ...], where: str) -> int:
    """Which option a cell holds. It may have been through a CSV file, and so be text or not."""
    text = text_of(value)
    form: Callable[[Any], Any]
    for form in (text_of, cell_of):
        for position, option in enumerate(options):
            if form(option) == text:
                return position
    # A reader of CSV files turns 2 into 2.0 or "007" into 7, and a spreadsheet True into TRUE.
    for form in (_normalised, _as_typed):
        alike = [i for i, option in enumerate(options) if form(option) == form(value)]
        if len(alike) == 1:
            return alike[0]
    if text in ("nan", "<NA>"):
        remedy = "If pandas read the table, give it keep_default_na=False."
    else:
        remedy = suggestion(text, map(text_of, options))
    raise InputError(f"{where} is {value!r:.100}, which is not one of its choices. {remedy}")


def _normalised(value: Any) -> Any:
    """What is left of a value whichever way a CSV file was written and read."""
    text = text_of(value).strip()
    if text.lower() in ("true", "false"):
        return text.lower()
    try:
        return float(value if isinstance(value, numbers.Real) else text)
    except ValueError:
        return text


def _as_typed(value: Any) -> Any:
    """The same in any letter case, and with a decimal comma. None is written as an empty cell."""
    text = normalize("NFKC", text_of(value)).strip().casefold()
    if value is None or text in ("", "nan", "<na>"):
        return None
    return _normalised(text.replace(",", "."))
