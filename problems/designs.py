"""Tables of designs with their values, as `known` and `Optimizer.tell` take them."""

import csv
import io
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nsls.base.checks import InputError
from nsls.base.files import as_text, read_bytes
from nsls.base.labels import labels_of, listing
from nsls.problems.calling import point_values
from nsls.problems.problem import Problem, default_names
from nsls.problems.space import position_of

_LARGEST_FILE = 2**28
_ROUNDING = 1e-12  # Relative. A file or a spreadsheet may move a value just past its bound.
_MISSING = ("", "na", "n/a", "#n/a", "<na>", "none", "null")
_Row = tuple[str, Mapping[Any, Any]]  # Where it is, for messages, and its cells.


class Design(NamedTuple):
    where: str
    x: list[float]
    values: list[float]  # The minimised objectives and the violation, or all inf if it failed.
    failed: bool
    constraints: tuple[float, ...] | None


def read_designs(what: str, source: Any, problem: Problem) -> list[Design]:
    """From a table, a row, a list of rows, a Result or a CSV file. Other columns are left out."""
    variables, objectives = problem._names
    separate = default_names("g", problem._paired)  # The columns g1, g2, ...
    designs = []
    for where, cells in _rows(what, source, variables):
        has_separate = bool(separate) and all(g in cells and g not in variables for g in separate)
        needed = [*variables, *objectives]
        if problem.constrained and not has_separate:
            needed.append("violation")
        if missing := [name for name in needed if name not in cells]:
            raise InputError(
                f"{where} has no {missing[0]!r}. It has {listing(list(cells))}, and needs "
                f"{listing(needed)}."
            )
        x = [
            _variable(cells[name], problem, k, f"{where}: {name}")
            for k, name in enumerate(variables)
        ]
        f = [_number(cells[name], f"{where}: {name}") for name in objectives]
        g = []
        if has_separate:
            g = [_constraint(cells[name], f"{where}: {name}") for name in separate]
        elif "violation" in cells:
            g = [_constraint(cells["violation"], f"{where}: violation")]
        failed = any(map(math.isnan, f + g))
        values = [math.inf] * (len(f) + 1) if failed else point_values(problem, np.array(x), f, g)
        designs.append(Design(where, x, values, failed, tuple(g) if has_separate else None))
    return designs


def _rows(what: str, source: Any, names: Sequence[str]) -> list[_Row]:
    if isinstance(source, str | os.PathLike):
        return _rows_of_file(Path(source).expanduser(), names)
    import pandas as pd

    if hasattr(source, "to_dataframe"):
        source = source.to_dataframe()
    if isinstance(source, pd.Series):
        source = source.to_frame().T
    if isinstance(source, Mapping):
        parts = source.values()
        if not all(isinstance(part, list | np.ndarray | pd.Series) for part in parts):
            source = [source]  # One row.
        elif len(set(map(len, parts))) > 1:
            raise InputError(f"{what} has columns of different lengths.")
        else:
            source = [dict(zip(source, cells, strict=True)) for cells in zip(*parts, strict=True)]
    if isinstance(source, list) and all(isinstance(row, Mapping | pd.Series) for row in source):
        return [(f"{what}, row {i}", dict(row)) for i, row in enumerate(source)]
    if (labels := labels_of(source)) is None:
        raise InputError(
            f"{what} must be a DataFrame, a Result or the path of a CSV file, with the variables "
            f"and the objectives by name, not {source!r:.100}."
        )
    _check_distinct(what, labels)
    columns = [list(source[label]) for label in labels]
    places = source.index if isinstance(source, pd.DataFrame) else range(len(source))
    return [
        (f"{what}, row {place}", dict(zip(labels, cells, strict=True)))
        for place, *cells in zip(places, *columns, strict=True)
    ]


def _rows_of_file(path: Path, names: Sequence[str]) -> list[_Row]:
    """Every cell stays text, so that no choice is taken for a number or for a missing value."""
    text = as_text(path, read_bytes(path, _LARGEST_FILE), "cp1252")

    def lines(separator: str) -> Any:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        return ((reader.line_num, cells) for cells in reader if "".join(cells).strip())

    def header(separator: str) -> list[str]:
        _, first = next(lines(separator), (0, []))
        cells = [cell.strip() for cell in first]
        # An apostrophe keeps a spreadsheet from taking a name for a formula.
        return [cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell for cell in cells]

    try:
        # The separator is the one with which the header has the most of the names.
        separator = max(",;\t", key=lambda mark: len(set(header(mark)).intersection(names)))
        labels = header(separator)
        rows = list(lines(separator))[1:]
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file: {error}.") from None
    if set(labels).isdisjoint(names):
        raise InputError(
            f"{path} must begin with a line of column names, such as {listing(names)}, between "
            f"commas, semicolons or tabs. It begins with {listing(labels)}."
        )
    _check_distinct(str(path), labels)
    for line, cells in rows:
        if len(cells) != len(labels):
            raise InputError(
                f"{path}, line {line} has {len(cells)} cells for {len(labels)} columns."
            )
    return [(f"{path}, line {line}", dict(zip(labels, cells, strict=True))) for line, cells in rows]


def _check_distinct(what: str, labels: list[Any]) -> None:
    for label in labels:
        if label != "" and labels.count(label) > 1:
            raise InputError(f"{what} has two columns called {label!r}. Keep one.")


def _variable(cell: Any, problem: Problem, k: int, where: str) -> float:
    if k in problem.choices:
        return float(position_of(cell, problem.choices[k], where))
    value = _number(cell, where)
    low, high = float(problem._lower[k]), float(problem._upper[k])
    if math.isnan(value):
        raise InputError(f"{where} has no value.")
    if not low - _ROUNDING * abs(low) <= value <= high + _ROUNDING * abs(high):
        raise InputError(f"{where} is {value!r}, outside its bounds [{low:g}, {high:g}].")
    if k in problem.integers and value % 1:
        raise InputError(f"{where} is {value!r}, which is not a whole number.")
    return min(max(value, low), high) + 0.0  # Adding 0.0 turns -0.0 into 0.0.


def _constraint(cell: Any, where: str) -> float:
    if str(cell).lower() in ("true", "false"):
        raise InputError(f"{where} is {cell}. Give a number: 0 if it is feasible, or how far off.")
    return _number(cell, where)


def _number(cell: Any, where: str) -> float:
    if cell is None or str(cell).strip().lower() in _MISSING:
        return math.nan
    try:
        return float(cell)
    except (TypeError, ValueError):
        has_digits = any(map(str.isdigit, str(cell)))
        remedy = " Write it with a decimal point and nothing else." if has_digits else ""
        raise InputError(f"{where} is {cell!r:.100}, which is not a number.{remedy}") from None
