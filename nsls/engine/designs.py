"""Tables of designs with their values, as `suggest`, `known` and `Optimizer.tell` take them.

The problem says what the columns are called. So a file's header is the line with the most of those
names, and its separator is the one that shows them.
"""

import csv
import io
import math
import os
import re
import statistics
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice, product
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.base.files import read_unpacked
from nsls.base.labels import counted, labels_of, listing
from nsls.engine import journal
from nsls.engine.executors import Constraints
from nsls.engine.population import Known, Population
from nsls.problems.calling import point_values
from nsls.problems.problem import Problem, default_names
from nsls.problems.space import position_of
from nsls.reference_fronts.formats import NUMBER, UNSAVED, texts_of, value
from nsls.reference_fronts.table import UNIT, plain, role

_LARGEST_FILE = 2**28
_SEPARATORS = ",;\t|"
_TITLE_LINES = 100  # The header is looked for among so many.
_ROUNDING = 1e-9  # Relative. A file or a spreadsheet may move a value off its bound or its step.
_BLANK = ("", "nan", "na", "n/a", "#n/a", "<na>", "none", "null")
_LIKE_A_NUMBER = re.compile(r"\s*[-+−]?[.,]?\d")
_MAY_BE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
Mask = NDArray[np.bool_]


class Design(NamedTuple):
    where: str
    x: list[float]
    values: list[float]  # The minimised objectives and the violation, with NaN for a blank.
    failed: bool = False
    constraints: Constraints = None

    def as_failure(self) -> "Design":
        return Design(self.where, self.x, [math.inf] * len(self.values), failed=True)


class _Row(NamedTuple):
    where: str
    labels: tuple[Any, ...]
    cells: Sequence[Any]
    separator: str = ""


def read_designs(
    what: str, source: Any, problem: Problem, whole_rows: bool = False, unmeasured: bool = False
) -> tuple[list[Design], str]:
    """From a table, a row, a list of rows, a Result or a file. Also any remark on a journal.

    whole_rows: a line must have a cell for each value, even if that is empty.
    unmeasured: a table may have the variables alone.
    """
    if isinstance(source, str | os.PathLike):
        rows, remark = _rows_of_file(Path(source).expanduser(), problem)
    else:
        rows, remark = _rows_of_table(what, source), ""
    first_of = {row.labels: row for row in reversed(rows)}
    columns = {labels: _columns(row, problem, unmeasured) for labels, row in first_of.items()}
    named = [(row, _named_cells(row, columns[row.labels], whole_rows)) for row in rows]
    named = [(row, cells) for row, cells in named if not _is_empty(row, cells, problem)]
    choices = {problem._names[0][k] for k in problem.choices}
    for name in {name for found in columns.values() for name in found} - choices:
        _remove_thousands_marks(name, [cells for _, cells in named])
    designs: list[Design] = []
    numbers: list[tuple[_Row, str]] = []  # Those that are text.
    for row, cells in named:
        numeric = [cell for name, cell in cells.items() if name not in choices]
        try:
            designs.append(_design(row.where, cells, problem))
        except InputError as error:
            if any(_LIKE_A_NUMBER.match(str(cell)) for cell in numeric):
                raise
            if not _is_heading(cells, is_first=not designs):
                remedy = f"The row is {listing(row.cells)}. Delete it if it is no design."
                raise InputError(f"{error} {remedy}") from None
        numbers += [(row, cell.strip()) for cell in numeric if isinstance(cell, str)]
    _check_decimal_marks(numbers)
    return designs, remark


# From a source to rows.


def _rows_of_table(what: str, source: Any) -> list[_Row]:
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
        rows = enumerate(map(dict, source))
        return [_Row(f"{what}, row {i}", tuple(row), list(row.values())) for i, row in rows]
    if (labels := labels_of(source)) is None:
        raise InputError(
            f"{what} must be a DataFrame, a Result or the path of a CSV or Excel file, with the "
            f"variables and the objectives by name, not {source!r:.100}."
        )
    if isinstance(source, pd.DataFrame):
        places, columns = source.index, [list(column) for _, column in source.items()]
    else:
        places, columns = range(len(source)), [list(source[label]) for label in labels]
    header = tuple(labels)
    return [_Row(f"{what}, row {i}", header, row) for i, *row in zip(places, *columns, strict=True)]


def _rows_of_file(path: Path, problem: Problem) -> tuple[list[_Row], str]:
    """Every cell stays text, so that no choice is taken for a number or for a missing value."""
    texts = texts_of(path, journal.readable(read_unpacked(path, _LARGEST_FILE)))
    sheet, separator, header_end, labels = _header(path, texts, problem)
    text, place, remark = texts[sheet], f"{path}, {'row' if sheet else 'line'}", ""
    try:
        lines = islice(enumerate(text.split("\n"), 1), header_end, None)
        if table := journal.as_table(labels, lines, separator):
            labels, rows, remark = table
        else:
            rows = [row for row in _split(text, separator) if row[0] > header_end]
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file: {error}.") from None
    numeric = problem.variables - len(problem.choices) + problem.objectives
    for number, cells in _split(text, separator):
        if number >= header_end:
            break
        if sum(1 for cell in cells if NUMBER.fullmatch(cell.strip())) >= max(numeric, 2):
            raise InputError(f"{place} {number} looks like a design, but lies above the header.")
    header = tuple(labels)
    return [_Row(f"{place} {number}", header, cells, separator) for number, cells in rows], remark


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the number of its last line."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader if "".join(cells).strip())


def _header(path: Path, texts: dict[str, str], problem: Problem) -> tuple[str, str, int, list[str]]:
    """Its sheet, its separator, the number of its last line, and its labels."""
    names = [name for names in problem._names for name in names]
    keys = set(map(_key, names))
    candidates = []
    for sheet, separator in product(texts, _SEPARATORS):
        with suppress(csv.Error):  # Another separator makes one cell of a long line.
            for number, cells in islice(_split(texts[sheet], separator), _TITLE_LINES):
                if count := len(keys.intersection(key for cell in cells for key in _keys(cell))):
                    candidates.append((count, sheet, separator, number, cells))
    if not candidates:
        raise InputError(
            f"{path} needs a line of column names, such as {listing(names)}, between commas, "
            "semicolons or tabs."
        )
    most, sheet, separator, number, cells = max(candidates, key=lambda found: found[0])
    if others := [other for count, other, *_ in candidates if count == most and other != sheet]:
        raise InputError(
            f"{path} has these columns in both {sheet!r} and {others[0]!r}. Keep one, or give "
            "pandas.read_excel(path, sheet_name=...)."
        )
    # An apostrophe keeps a spreadsheet from taking a name for a formula.
    return sheet, separator, number, [re.sub(r"^'(?=[-+=@])", "", cell.strip()) for cell in cells]


# From rows to the cells under the problem's names.


def _keys(label: Any) -> tuple[str, str]:
    """A label in any letter case, with its unit and without. Only the former has punctuation."""
    text = " ".join(normalize("NFKC", str(label)).split()).removeprefix("'").casefold()
    return text, plain(text) or text


def _key(name: str) -> str:
    """A name that has a unit keeps it, so that mass (g) is not taken for mass (kg)."""
    with_unit, without = _keys(name)
    return with_unit if name.endswith((")", "]")) else without


def _columns(row: _Row, problem: Problem, unmeasured: bool) -> dict[str, int]:
    """The position of each column that is read. A name itself comes before its other spellings."""
    variables, objectives = problem._names
    needed = [*variables, *objectives]
    separate = [g for g in default_names("g", problem._paired) if g not in needed]
    names = dict.fromkeys([*needed, *separate, "violation"])
    exact, spelt = defaultdict(list), defaultdict(list)
    for i, label in enumerate(row.labels):
        if label in names:
            exact[label].append(i)
        else:
            for key in set(_keys(label)):
                spelt[key].append(i)
    found = {}
    for name in names:
        columns = exact[name] or spelt.pop(_key(name), [])
        if len(columns) > 1:
            alike = listing([row.labels[i] for i in columns])
            raise InputError(f"{row.where} has two columns for {name!r}: {alike}. Keep one.")
        if columns:
            found[name] = columns[0]
    if problem._paired and sum(g in found for g in separate) == problem._paired:
        found.pop("violation", None)
    else:
        found = {name: i for name, i in found.items() if name not in separate}
        needed += ["violation"] if problem._measures_constraints else []
    others = (label for i, label in enumerate(row.labels) if i not in found.values())
    if unmeasured and set(found) == set(variables) and all(role(str(o)) == "index" for o in others):
        return found  # No other column could be an objective that is misspelt.
    if missing := [name for name in needed if name not in found]:
        raise InputError(
            f"{row.where} has no {missing[0]!r}. It has {listing(row.labels)}, and needs "
            f"{listing(needed)}."
        )
    return found


def _named_cells(row: _Row, columns: dict[str, int], whole_rows: bool) -> dict[str, Any]:
    count, width = len(row.cells), len(row.labels)
    if (whole_rows and count <= max(columns.values())) or any(map(str.strip, row.cells[width:])):
        raise InputError(f"{row.where} has {count} cells for {width} columns.")
    return {name: row.cells[i] if i < count else "" for name, i in columns.items()}


def _is_empty(row: _Row, cells: dict[str, Any], problem: Problem) -> bool:
    """It may still have a note or a number in other columns."""
    only_choices = len(problem.choices) == problem.variables  # Then "none" may be a design.
    blank = ("", "nan") if only_choices else _BLANK
    is_empty = all(str(cell).strip().lower() in blank for cell in cells.values())
    # A stray quote or another separator would hide rows.
    for cell in row.cells if row.separator else ():
        may_hide_one = (is_empty or "\n" in cell) and re.search(r"\d", cell)
        if may_hide_one and max(map(cell.count, _SEPARATORS)) >= max(len(cells) - 1, 2):
            raise InputError(f"{row.where} seems to have a row in one cell: {cell!r:.100}.")
    return is_empty


def _is_heading(cells: dict[str, Any], is_first: bool) -> bool:
    """The header again, or a row of units below it."""
    if all(_key(name) in _keys(cell) for name, cell in cells.items() if not _is_blank(cell)):
        return True
    return is_first and all(_is_blank(cell) or UNIT.fullmatch(str(cell)) for cell in cells.values())


def _remove_thousands_marks(name: str, rows: list[dict[str, Any]]) -> None:
    """From a column that leaves no doubt of them, as 1,204.05 does."""
    rows = [row for row in rows if isinstance(row.get(name), str)]
    rows = [row for row in rows if _LIKE_A_NUMBER.match(row[name])]
    for mark in ",.' \xa0\u202f":
        marked = [row[name].strip() for row in rows if mark in row[name].strip()]
        grouped = re.compile(rf"[-+−]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+((?![{mark}])[.,]\d+)?")
        in_doubt = all(map(_MAY_BE_THOUSANDS.fullmatch, marked))
        if not in_doubt and all(map(grouped.fullmatch, marked)):
            for row in rows:
                row[name] = row[name].replace(mark, "")


def _check_decimal_marks(numbers: list[tuple[_Row, str]]) -> None:
    """1,234 is a decimal fraction only where nothing suggests thousands, and so is 1.234."""
    commas = [cell for _, cell in numbers if "," in cell]
    has_both = bool(commas) and any("." in cell for _, cell in numbers)
    all_in_doubt = bool(commas) and all(map(_MAY_BE_THOUSANDS.fullmatch, commas))
    for row, cell in numbers if has_both or all_in_doubt else ():
        if _MAY_BE_THOUSANDS.fullmatch(cell) and (has_both or row.separator != ";"):
            raise InputError(
                f"{row.where}: the mark in {cell!r} may stand for decimals or for thousands. Use "
                "one decimal mark throughout, and no thousands separator."
            )


# From cells to a design.


def _design(where: str, cells: dict[str, Any], problem: Problem) -> Design:
    variables, objectives = problem._names
    x = [_variable(cells[name], problem, k, f"{where}: {name}") for k, name in enumerate(variables)]
    limits = list(cells)[len(variables) + len(objectives) :]  # violation, or g1, g2 and so on.
    for name in limits:
        if str(cells[name]).strip().lower() in ("true", "false"):
            raise InputError(
                f"{where}: {name} is {cells[name]}. Give a number: 0 if it is feasible, or how "
                "far off."
            )
    numbers, failed = [], False
    for name in (*objectives, *limits):
        cell = cells.get(name)
        if str(cell).strip().lower() == "failed":
            cell, failed = None, True
        numbers.append(_number(cell, f"{where}: {name}", " Write `failed` for a failure."))
    f, g = numbers[: len(objectives)], numbers[len(objectives) :]
    blank = np.isnan([*f, sum(g)])
    values = point_values(problem, np.array(x), _or_zero(f), _or_zero(g))
    separate = tuple(g) if limits and "violation" not in limits else None
    if not blank.any():
        return Design(where, x, values, constraints=separate)
    design = Design(where, x, np.where(blank, np.nan, values).tolist())
    if failed or values[-1] == math.inf:
        return design.as_failure()
    return design if blank[-1] else design._replace(constraints=separate)


def _or_zero(numbers: list[float]) -> list[float]:
    return [0.0 if math.isnan(number) else number for number in numbers]


def _variable(cell: Any, problem: Problem, k: int, where: str) -> float:
    if k in problem.choices:
        return float(position_of(cell, problem.choices[k], where))
    number = _number(cell, where)
    if math.isnan(number):
        raise InputError(f"{where} has no value.")
    if math.isinf(number) or (k in problem.integers and number % 1):
        kind = "whole" if k in problem.integers else "finite"
        raise InputError(f"{where} is {number!r}, which is not a {kind} number.")
    nearest = min(max(number, problem._lower[k]), problem._upper[k])
    if k in problem._grids:
        nearest = problem._grids[k].nearest(np.array([nearest]))[0]
    is_rounding = k not in problem.integers and math.isclose(number, nearest, rel_tol=_ROUNDING)
    return float(nearest if is_rounding else number) + 0.0  # No -0.0.


def _is_blank(cell: Any) -> bool:
    return str(cell).strip().lower() in _BLANK


def _number(cell: Any, where: str, remedy: str = "") -> float:
    with suppress(TypeError, ValueError):
        return float(cell)
    if _is_blank(cell):
        return math.nan
    if NUMBER.fullmatch(text := str(cell).strip().replace("−", "-")):
        return value(text)
    if text == UNSAVED:
        raise InputError(f"{where} is a formula without a saved value. Save it in a spreadsheet.")
    if re.search(r"\d", text) and not text.startswith("#"):
        remedy = " Write the number alone, as in -1204.05."
    raise InputError(f"{where} is {cell!r:.100}, which is not a number.{remedy}")


# What the rows mean.


def as_arrays(what: str, designs: list[Design], problem: Problem) -> tuple[Floats, Floats, Mask]:
    """X, Y, and whether each row is within the bounds and passes the precheck."""
    X = np.array([design.x for design in designs]).reshape(-1, problem.variables)
    Y = np.array([design.values for design in designs]).reshape(-1, problem.objectives + 1)
    outside = X.clip(problem._lower, problem._upper) != X
    inside = ~outside.any(axis=1)
    if designs and not inside.any():
        k = outside[0].argmax()
        raise InputError(
            f"{designs[0].where}: {problem._names[0][k]} is {designs[0].x[k]!r}, outside its "
            f"bounds [{problem._lower[k]:g}, {problem._upper[k]:g}], and no row of {what} is "
            "within them all. Check the units, or widen the bounds."
        )
    inside[inside] = problem._prechecked(problem._rounded(X[inside])) == 0
    return X, Y, inside


def known_designs(source: Any, problem: Problem) -> Known:
    """With one warning that counts the rows which are not plain results."""
    designs, remark = read_designs("known", source, problem)
    blank = [row for row, design in enumerate(designs) if np.isnan(design.values[:-1]).all()]
    for row in blank:
        designs[row] = designs[row].as_failure()
    X, Y, inside = as_arrays("known", designs, problem)
    inside &= (problem._rounded(X) == X).all(axis=1)  # A row may lie between two steps.
    partial = np.isnan(Y).any(axis=1)
    usable = inside & ~partial
    means, replicates = _means(X[inside], Y[inside])
    counts = {
        "of replicates (averaged in the result)": replicates,
        "outside the space (learned from by Surrogate, never returned)": int((~inside).sum()),
        "with only some values (learned from by Surrogate)": int(partial.sum()),
        "with blank objectives (counted as failed)": len(blank),
    }
    remarks = [f"{counted(count, 'row')} {kind}" for kind, count in counts.items() if count]
    if listed := "; ".join(filter(None, [*remarks, remark])):
        warnings.warn(f"known has {listed}.", stacklevel=3)
    whole, others = ((X[rows], Y[rows]) if rows.any() else None for rows in (usable, ~usable))
    return Known(whole, others, means)


def _means(X: Floats, Y: Floats) -> tuple[Population | None, int]:
    """Of the designs whose rows differ in their values, failures aside. Also the count of rows."""
    rows_of = defaultdict(list)
    for row, x in enumerate(X):
        rows_of[x.tobytes()].append(row)
    firsts, means, count = [], [], 0
    for rows in rows_of.values():
        results = Y[rows][Y[rows, -1] != math.inf]
        if len({Y[row].tobytes() for row in rows}) > 1 and np.isfinite(results).all(axis=1).any():
            firsts.append(rows[0])
            # This mean is exact, so that three times 0.1 stays 0.1.
            means.append([statistics.mean(y[~np.isnan(y)].tolist()) for y in results.T])
            count += len(rows)
    return (X[firsts], np.array(means)) if firsts else None, count
