"""From a file to lines of cells, and from a cell to its number.

The content decides the format. JSON, Excel and .npy are read by their libraries. A text is split
line by line, at whatever separates its cells.
"""

import csv
import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from nsls.base.checks import InputError
from nsls.base.files import as_text, read_unpacked

MAX_BYTES = 64 * 2**20
_MAX_VALUES = MAX_BYTES // 8
_MAX_LINE = 100_000
# By how the file starts.
_NOT_READ = {
    rb"\x80[\x02-\x05]": "a pickle, and opening one can run any code",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file",
    rb"MATLAB \d.\d MAT-file|PAR1|\x89HDF": "a MATLAB, Parquet or HDF5 file",
    rb"PK\x03\x04": "a zip archive, but no Excel workbook",
}

UNSAVED = "#UNSAVED"  # Our cell for a formula that has never been calculated.
_SPREADSHEET_ERROR = r"N/A|DIV/0|VALUE!|NUM!|REF!|NAME\?|INF|IND|QNAN|UNSAVED"
NUMBER = re.compile(r"[+-]?((\d+([.,]\d*)?|[.,]\d+)([ed][+-]?\d+)?|inf(inity)?)", re.I | re.A)
NO_VALUE = re.compile(rf"[+-]?(nan?|n/a|null|none|#({_SPREADSHEET_ERROR})!?)", re.I)
# The start of a word, but not of a mistyped number such as O.5.
_WORD = re.compile(r"(?!inf(inity)?$|.[.,]?\d*[.,]\d)[^\d.,+\-?]", re.I)
# A cell such as 5;1, from 0,5;1,5 split at its commas.
_SPLIT_WRONGLY = re.compile(r"[-+]?[\d.]+([eE][-+]?\d+)?[;|\s#]")
_COMMENT_LINE = re.compile(rf'\s*"?(#(?!{_SPREADSHEET_ERROR})|%|//)')
_BARE_ROW = re.compile(r"[-+.0-9eE]+([ \t,])[-+.0-9eE]+(?:\1[-+.0-9eE]+)*[ \t]?")
_QUOTED = re.compile(r'"[^"]*"')
# A # in quotes, or in a name such as "Run #" or "design #1", starts no comment.
_END_COMMENT = re.compile(rf'("[^"]*"|[A-Za-z] ?#(?=[,;|\t\d]))|#(?!{_SPREADSHEET_ERROR}).*')
# A line ends at the first line break that is not inside a quoted cell.
_LINE = re.compile(r'([#%].*|(?:[^"\n]++|(?<![^\n,;|\t])"(?:[^"]|"")*+"(?=[\n,;|\t])|")*+)\n')


@dataclass(frozen=True, slots=True)
class Line:
    """A blank line has neither cells nor a comment."""

    source: str  # What the number counts, as in "front.csv, line".
    number: int
    cells: list[str]  # Of a text, without the empty ones at the end.
    separator: str = " "
    comment: str = ""  # The whole line, if it starts with #, % or //.
    text: str = ""  # As it stands in the file, if it could be split in another way.

    @property
    def indent(self) -> int:
        """How many empty cells stand in front."""
        return next(i for i, cell in enumerate(self.cells) if cell) if "" in self.cells else 0

    @property
    def packed(self) -> list[str]:
        """Without empty cells in front, nor those between tabs, which may be doubled to align."""
        if "" in self.cells and self.separator == "\t":
            return [cell for cell in self.cells if cell]
        return self.cells[self.indent :]

    @property
    def numbers(self) -> int:
        """How many cells are numbers."""
        return sum(1 for cell in self.cells if NUMBER.fullmatch(cell))

    @property
    def words(self) -> str:
        """The comment, without the quotes and separators that a spreadsheet adds to it."""
        return " ".join(re.sub(r'[",;|]', " ", self.comment).split())

    def uncommented(self) -> "Line":
        return _split(self.source, self.number, self.comment.lstrip('"').lstrip("#%/ "))

    def split_like(self, model: "Line") -> "Line":
        """Split as the model is, if only that gives as many cells: text may hold any mark."""
        alike = self.separator == model.separator or self.numbers == len(self.cells)
        fits = alike and len(model.packed) in (len(self.packed), len(self.cells))
        if fits or not self.text or (model.separator == " " and self.separator != " "):
            return self
        text = self.text.rstrip().rstrip(model.separator)
        cells = [cell.strip() for cell in next(csv.reader([text], delimiter=model.separator), [])]
        width = len(model.cells)
        if model.separator == " " and model.text.startswith(" "):
            width += 1  # pandas' index has no name.
        before_comments = (cell.partition("#")[0].strip() for cell in cells if "#" in cell)
        if len(cells) != width or any(map(NUMBER.fullmatch, before_comments)):
            return self
        return replace(self, cells=cells, separator=model.separator)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.source} {self.number}: {message}")


def load(path: Path) -> tuple[list[Line], list[str] | None]:
    """A text's or sheet's lines and None, or the rows of JSON or .npy and any columns' names."""
    data = read_unpacked(path, MAX_BYTES)
    with _reading(path):
        if data.startswith(b"\x93NUMPY"):
            return _records(f"{path}, row", _array(data))
        texts = texts_of(path, data)
        if "" not in texts:
            return _lines(f"{path}, row", _with_numbers(texts)), None
        text = texts[""]
        named_json = ".json" in path.name.lower() and re.search(r"[\[{]", text)
        if named_json or re.match(r'\s*(\[\s*[\[{]|\{\s*")', text):
            return _records(f"{path}, record", _json(text))
    return _lines(f"{path}, line", text), None


def texts_of(path: Path, data: bytes) -> dict[str, str]:
    """Each sheet of an Excel workbook by its name, or a file's own text under ""."""
    with _reading(path):
        if data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data:
            return _sheets(data)
        for start, what in _NOT_READ.items():
            if re.match(start, data):
                raise ValueError(f"it is {what}. Save the points as CSV or .xlsx, one to a row")
        return {"": as_text(path, data, fallback="cp1252")}  # Only words can go beyond ASCII.


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # Each library has its own kinds for a damaged file.
        raise InputError(f"Cannot read {path}: {str(error).rstrip('.')}.") from None


def _array(data: bytes) -> Any:
    if b"|O" in data.partition(b"\n")[0]:
        raise ValueError("its array holds pickled objects. Save one of floats")
    array = np.load(io.BytesIO(data), allow_pickle=False)
    _check_size(array.size)
    if names := array.dtype.names:
        return [dict(zip(names, row, strict=True)) for row in array.tolist()]
    return array.tolist() if array.ndim == 2 else None


def _sheets(data: bytes) -> dict[str, str]:
    """As CSV, since a sheet may have all the titles, gaps and units that a text may."""
    if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
        raise ValueError(f"it unpacks to more than the limit of {MAX_BYTES // 2**20} MiB")
    try:
        from openpyxl import load_workbook  # type: ignore[import-untyped, unused-ignore]
    except ImportError:
        raise ValueError("Excel files need the extra nsls[excel]: pip install '.[excel]'") from None
    sheets = {}
    with warnings.catch_warnings(action="ignore"):  # Of styles that it does not know.
        saved = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        typed = load_workbook(io.BytesIO(data), read_only=True)
        for sheet, formulas in zip(saved.worksheets, typed.worksheets, strict=True):
            sheet.reset_dimensions()  # Some programs state too few rows.
            formulas.reset_dimensions()
            text = io.StringIO()
            writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
            for rows in zip(sheet.rows, formulas.rows, strict=True):
                writer.writerow(map(_sheet_cell, *rows))
                _check_size(text.tell() // 8)
            sheets[sheet.title] = text.getvalue()
    return sheets


def _with_numbers(sheets: dict[str, str]) -> str:
    number = r'"-?\d[\d.,e+-]*"'
    filled = [name for name, text in sheets.items() if re.search(f"{number}.+{number}", text)]
    if len(filled) > 1:
        raise ValueError(f"the sheets {', '.join(filled)} all hold numbers. Save each as a file")
    return sheets[(filled or list(sheets))[0]]


def _sheet_cell(saved: Any, typed: Any) -> str:
    # A formula that was saved as empty text has the type "str".
    if typed.data_type == "f" and saved.value is None and saved.data_type != "str":
        return UNSAVED
    return _as_cell(saved.value)


def _json(text: str) -> Any:
    """A list of points or of records, also one to a line, and what pandas' to_json writes."""
    listed = "[" + re.sub(r"(?<=[\]}])(?=[ \t]*\n\s*[\[{])", ",", text) + "]"
    try:
        found = json.loads(listed)
    except json.JSONDecodeError as error:
        near = listed[max(1, error.pos - 15) : -1][:30]
        raise ValueError(f"line {error.lineno} is not valid JSON near {near!r}") from None
    if len(found) == 1:  # One document, and not one to a line.
        found = found[0]
    if not isinstance(found, dict):
        return found
    if "data" in found and "columns" in found:
        return [dict(zip(found["columns"], row, strict=True)) for row in found["data"]]
    parts = [
        part for key, part in found.items() if isinstance(part, list | dict) and key != "schema"
    ]
    if len(parts) < 2:
        return parts[0] if parts else [found]
    if all(isinstance(part, list) or "".join(part).isdigit() for part in parts):
        import pandas as pd

        # Each key is a column. A single value is none, but it may rule all the points out.
        columns = {
            key: part
            for key, part in found.items()
            if isinstance(part, list | dict) or re.search("violation|feasible|^cv$", key, re.I)
        }
        return pd.DataFrame(columns, dtype=object).to_dict("records")
    return parts if "".join(found).isdigit() else None  # Each key is a row's number.


def _records(source: str, points: Any) -> tuple[list[Line], list[str]]:
    if isinstance(points, list) and all(isinstance(point, list) for point in points):
        names: list[str] = []
        cells = [list(map(_as_cell, point)) for point in points]
    elif isinstance(points, list) and all(isinstance(point, dict) for point in points):
        records = [dict(_flattened(point)) for point in points]
        names = list({name: None for record in records for name in record})
        _check_size(len(names) * len(points))
        cells = [[_as_cell(record.get(name)) for name in names] for record in records]
    else:
        raise ValueError("it is no list of points or of records. Save the points one to a row")
    if not names and len(cells) > 1 and all(map(is_word, cells[0])):
        names, *cells = cells
    rows = [Line(source, i, row) for i, row in enumerate(cells, 1)] or [Line(source, 1, [])]
    for row in rows:
        if not row.cells or len(row.cells) != len(names or cells[0]):
            raise row.error(f"it has {len(row.cells)} values, unlike a point of this file.")
    return rows, names


def _flattened(record: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """{"f": [3, 4]} has the columns f_1 and f_2."""
    for key, item in record.items() if isinstance(record, dict) else enumerate(record, 1):
        name = f"{prefix}{key}".strip()
        if isinstance(item, list | dict):
            yield from _flattened(item, f"{name}_")
        else:
            yield name, item


def _as_cell(item: Any) -> str:
    return "" if item is None else str(item).replace("\n", " ").replace("\r", " ").strip()


def _check_size(values: int) -> None:
    if values > _MAX_VALUES:
        raise ValueError(f"it has more than the limit of {_MAX_VALUES:,} values")


# From a text to lines of cells.


def _lines(source: str, text: str) -> list[Line]:
    text = re.sub(r"\x1b\[[\d;]*m", "", text.replace("−", "-"))  # A terminal's colours.
    lines, number = [], 1
    for line in _LINE.findall(text + "\n"):
        lines.append(_split(source, number, line.replace("\n", " ")))
        number += 1 + line.count("\n")
    if not any(NUMBER.fullmatch(line.cells[0]) for line in lines if line.cells):
        for i, line in enumerate(lines):  # Among labels, #1 is one more.
            if re.match(r'"?#\d', line.comment) and _as_row(line).numbers > 1:
                lines[i] = _as_row(line)
    return lines


def _split(source: str, number: int, text: str) -> Line:
    line = Line(source, number, [], text=text)
    if len(text) > _MAX_LINE:
        raise line.error(f"it is longer than the limit of {_MAX_LINE:,} characters.")
    if bare_row := _BARE_ROW.fullmatch(text):  # This halves the time for a plain file.
        return Line(source, number, text.rstrip().split(bare_row[1]), bare_row[1])
    if _COMMENT_LINE.match(text.lstrip(",;|")):
        return replace(line, comment=text.lstrip(",;|").strip())
    return _as_row(line)


def _as_row(line: Line) -> Line:
    """By the first separator that gives two numbers, since a label may hold any of them, or #."""
    readings = []
    for text in dict.fromkeys([_END_COMMENT.sub(r"\1", line.text), line.text]):
        bare = _QUOTED.sub("q", text).strip()
        marks = [mark for mark in ";|\t," if mark in bare] or [" "]
        for mark in dict.fromkeys([_likely_separator(bare, marks[0]), *marks]):
            cells = _cells(text, mark)
            row = Line(line.source, line.number, cells, mark, text=line.text)
            if row.numbers > 1 and not any(map(_SPLIT_WRONGLY.match, cells)):
                return row
            readings.append(row)
    return readings[0]


def _likely_separator(text: str, mark: str) -> str:
    """A tab may follow a comma, and a comma may mark decimals between spaces."""
    if mark == "\t" and re.search(r", *\t.*\S", text):
        mark = ","
    return " " if mark in "\t," and any(map(_holds_two_numbers, text.split(mark))) else mark


def _cells(text: str, separator: str) -> list[str]:
    if separator == " ":
        text = " ".join(text.split())
    cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    # A spreadsheet may have taken the whole line for one cell, and quoted it.
    quoted = separator == " " and len(cells) == 1 and cells[0] != text
    if quoted and ('" "' in cells[0] or _holds_two_numbers(cells[0])):
        return _cells(cells[0], " ")
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def _holds_two_numbers(cell: str) -> bool:
    parts = filter(None, cell.replace("\t", " ").split(" "))  # A no-break space groups thousands.
    return any(NUMBER.fullmatch(a) and NUMBER.fullmatch(b) for a, b in pairwise(parts))


# What cells hold.


def value(cell: str) -> float:
    """Of a cell that matches NUMBER."""
    return float(cell.replace(",", ".").lower().replace("d", "e"))


def is_word(cell: str) -> bool:
    return bool(_WORD.match(cell)) and not NO_VALUE.fullmatch(cell)


def is_whole(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) and value(cell).is_integer()
