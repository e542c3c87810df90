"""Reading a file of objective vectors, as other tools and spreadsheets write them."""

import csv
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.base.files import read_text

MAX_BYTES = 64 * 2**20
MAX_LINE = 100_000

_NUMBER = re.compile(r"[+-]?((\d+([.,]\d*)?|[.,]\d+)([ed][+-]?\d+)?|inf(inity)?)", re.I | re.A)
_WORD = re.compile(r"(?!(nan?|n/a|null|none|inf(inity)?)$)[^\d.,+\-?]", re.I)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_SPREADSHEET_ERROR = r"N/A|DIV/0|VALUE!|NUM!|REF!|NAME\?|INF|IND|QNAN"
_COMMENT = re.compile(rf"#(?!{_SPREADSHEET_ERROR}).*")
_INDEX_NAMES = ("", "index", "id", "unnamed: 0")


@dataclass(frozen=True, slots=True)
class _Row:
    line: int
    cells: list[str]  # Without empty ones at either end.
    separator: str
    indented: bool  # It began with an empty cell, as pandas' header does.


@dataclass(frozen=True)
class FrontFile:
    runs: list[tuple[str, Floats]]
    how: str


def read_runs(
    path: str | os.PathLike[str], objectives: int | None = None, columns: str | None = None
) -> FrontFile:
    return FrontFile([("1", read(path, objectives))], "one front")


def read(path: str | os.PathLike[str], objectives: int | None = None) -> Floats:
    """One row per point. What cannot be read with certainty is an error that names the line."""
    path = Path(path)
    # Only titles can hold letters beyond ASCII, so any code page will do.
    lines = read_text(path, MAX_BYTES, fallback="cp1252").replace("−", "-").split("\n")
    try:
        rows = [row for n, text in enumerate(lines, 1) if (row := _split(n, text)).cells]
        start = next((i for i, row in enumerate(rows) if not _is_heading(row, rows[-1])), len(rows))
        if start == len(rows):
            raise InputError(f"line {rows[0].line if rows else 1}: there is no row of numbers.")
        header, rows = rows[start - 1] if start else None, rows[start:]
        _check_widths(rows)
        named = _named_objectives(rows, header)
        _check_numbers(rows, named or range(len(rows[0].cells)))
        if header is None:
            _check_first_row(rows)
        columns = named or range(_has_index(rows, header, objectives), len(rows[0].cells))
        if not columns or objectives not in (None, len(columns)):
            raise InputError(
                f"line {rows[0].line}: it has {len(columns)} objective values, but "
                f"{objectives or 'some'} are expected."
            )
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    return np.array([[_value(row.cells[i]) for i in columns] for row in rows])


def _value(cell: str) -> float:
    return float(cell.replace(",", ".").lower().replace("d", "e"))


def _split(line: int, text: str) -> _Row:
    if len(text) > MAX_LINE:
        raise InputError(f"line {line}: it is longer than the limit of {MAX_LINE:,} characters.")
    text = _COMMENT.sub("", text)
    separator = next((mark for mark in ";|\t," if mark in text.strip()), " ")
    cells = _cells(text, separator) if separator != " " else []
    if separator == "\t" and any(cell.endswith(",") for cell in cells[:-1]):
        separator, cells = ",", _cells(text, ",")
    elif separator == "\t":  # Tabs may be doubled to align columns.
        cells = cells[:1] + [cell for cell in cells[1:] if cell]
    if separator == " " or (
        separator in "\t," and any(re.search(r"\d\s+[-+.\d]", c) for c in cells)
    ):
        separator, cells = " ", [cell.strip('"') for cell in text.split()]
    filled = [i for i, cell in enumerate(cells) if cell]
    if not filled:
        return _Row(line, [], separator, False)
    return _Row(line, cells[filled[0] : filled[-1] + 1], separator, filled[0] > 0)


def _cells(text: str, separator: str) -> list[str]:
    return [
        cell.strip()
        for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    ]


def _counts(cells: list[str], start: int) -> bool:
    return all(cell == str(i) for i, cell in enumerate(cells, start))


def _is_heading(row: _Row, last: _Row) -> bool:
    """A title or header. A first point with a mistyped value must not pass for one."""
    if row.indented and not last.indented and _counts(row.cells, 0):
        return True
    first, *rest = row.cells
    if not _WORD.match(first) or re.match(rf"#({_SPREADSHEET_ERROR})|.[.,]?\d*[.,]\d", first):
        return False
    numbered_title = row.separator == " " and "".join(rest).isdigit()  # As in "Generation 250".
    return not rest or numbered_title or not all(_NUMBER.fullmatch(cell) for cell in rest)


def _check_widths(rows: list[_Row]) -> None:
    first = rows[0]
    for row in rows:
        if len(row.cells) != len(first.cells):
            raise InputError(
                f"line {row.line}: it has {len(row.cells)} values, but line {first.line} has "
                f"{len(first.cells)}."
            )


def _check_numbers(rows: list[_Row], columns: Sequence[int]) -> None:
    commas, has_points = [], False
    for row in rows:
        for cell in (row.cells[i] for i in columns):
            if not _NUMBER.fullmatch(cell):
                what = f"{cell!r:.40} is not a number" if cell else "a value is missing"
                raise InputError(f"line {row.line}: {what}. Mend it, or start the line with #.")
            has_points |= "." in cell
            if "," in cell:
                commas.append((row, cell))
    if commas:
        row, cell = commas[0]
        may_group = row.separator != ";" and all(_GROUPED.fullmatch(cell) for _, cell in commas)
        if has_points or may_group:
            raise InputError(
                f"line {row.line}: the comma in {cell!r:.40} may mark decimals or thousands. "
                "Use one decimal mark throughout, and no thousands separator."
            )


def _check_first_row(rows: list[_Row]) -> None:
    """pandas calls a bare array's columns 0, 1, ..., and writes each value with a point or an e."""
    first, *others = rows
    whole = any(cell.lstrip("-").isdigit() for row in others for cell in row.cells)
    if first.separator == "," and others and _counts(first.cells, 0) and not whole:
        raise InputError(
            f"line {first.line}: {','.join(first.cells)} may be a point or pandas' column names. "
            "Delete the line, or put a header such as f1,f2 above it."
        )


def _names(rows: list[_Row], header: _Row | None) -> list[str]:
    """The columns' names, if the last heading gives each one a name."""
    width = len(rows[0].cells)
    names = [name.lower() for name in header.cells] if header else []
    if header and header.indented and len(names) == width - 1:
        names.insert(0, "")
    return names if len(names) == width else []


def _named_objectives(rows: list[_Row], header: _Row | None) -> list[int]:
    """The columns called f1, f2, ..., in that order. Any others are then ignored."""
    matches = (re.fullmatch(r"f_?(\d{1,3})", name, re.A) for name in _names(rows, header))
    named = sorted((int(match[1]), i) for i, match in enumerate(matches) if match)
    return [i for _, i in named] if len(named) > 1 else []


def _has_index(rows: list[_Row], header: _Row | None, objectives: int | None) -> bool:
    """Whether the first column only numbers the rows."""
    names, first = _names(rows, header), [row.cells[0] for row in rows]
    if names and names[0] in _INDEX_NAMES and all(map(str.isdigit, first)):
        return True
    counting, width = len(rows) > 1 and (_counts(first, 0) or _counts(first, 1)), len(rows[0].cells)
    if counting and objectives is None and width > 2:
        raise InputError(
            f"line {rows[0].line}: the first column may be an objective or a row number. "
            "Name the objectives f1, f2, ... in a header."
        )
    return counting and objectives == width - 1
