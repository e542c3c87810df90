"""From a line of text to its cells, whatever separates them, and from a cell to its number."""

import csv
import re
from dataclasses import dataclass
from itertools import pairwise

from nsls.base.checks import InputError

MAX_LINE = 100_000

_SPREADSHEET_ERROR = r"N/A|DIV/0|VALUE!|NUM!|REF!|NAME\?|INF|IND|QNAN"
NUMBER = re.compile(r"[+-]?((\d+([.,]\d*)?|[.,]\d+)([ed][+-]?\d+)?|inf(inity)?)", re.I | re.A)
NO_VALUE = re.compile(rf"[+-]?(nan?|n/a|null|none|#({_SPREADSHEET_ERROR})!?)", re.I)
_REMARK = re.compile(rf'\s*"?(#(?!{_SPREADSHEET_ERROR})|%|//)')
_BARE_ROW = re.compile(r"[-+.0-9eE]+([ \t,])[-+.0-9eE]+(?:\1[-+.0-9eE]+)*[ \t]?")
_QUOTED = re.compile(r'"[^"]*"')
# A # in quotes, or in a name such as "Run #", starts no comment.
_COMMENT = re.compile(rf'("[^"]*"|[A-Za-z] ?#(?=[,;|\t]))|#(?!{_SPREADSHEET_ERROR}).*')


@dataclass(frozen=True, slots=True)
class Line:
    """A blank line has neither cells nor a remark."""

    number: int
    cells: list[str]  # Without the empty ones at the end.
    separator: str = " "
    remark: str = ""  # The whole line, if it starts with #, % or //.
    text: str = ""  # As it stands in the file, if it could be split in another way.

    @property
    def quoted(self) -> bool:
        return self.text.lstrip().startswith('"')

    @property
    def indent(self) -> int:
        return next(i for i, cell in enumerate(self.cells) if cell) if "" in self.cells else 0

    @property
    def packed(self) -> list[str]:
        """Without empty cells in front, nor those between tabs, which may be doubled to align."""
        if "" not in self.cells:
            return self.cells
        if self.separator == "\t":
            return [cell for cell in self.cells if cell]
        return self.cells[self.indent :]

    @property
    def words(self) -> str:
        """The remark, without the quotes and separators that a spreadsheet adds to it."""
        return " ".join(re.sub(r'[",;|]', " ", self.remark).split())

    def uncommented(self) -> "Line":
        return split(self.number, self.remark.lstrip('"').lstrip("#%/ "))

    def fitted(self, header: "Line") -> "Line":
        """Split as the header is, if only that gives as many cells: text may hold # or a tab."""
        if len(header.packed) in (len(self.packed), len(self.cells)) or not self.text:
            return self
        if header.separator == " " and self.separator != " ":
            return self
        text = self.text.rstrip().rstrip(header.separator)
        cells = next(csv.reader([text], delimiter=header.separator), [])
        unnamed = header.separator == " " and header.text.startswith(" ")  # pandas' index.
        if len(cells) != len(header.cells) + unnamed:
            return self
        return Line(self.number, [c.strip() for c in cells], header.separator, text=self.text)

    def error(self, message: str) -> InputError:
        return InputError(f"line {self.number}: {message}")


def split(number: int, text: str) -> Line:
    if len(text) > MAX_LINE:
        raise Line(number, []).error(f"it is longer than the limit of {MAX_LINE:,} characters.")
    if bare_row := _BARE_ROW.fullmatch(text):  # A short cut for most lines.
        return Line(number, text.rstrip().split(bare_row[1]), bare_row[1])
    if _REMARK.match(text.lstrip(",;|")):
        return Line(number, [], remark=text.lstrip(",;|").strip())
    whole, text = text, _COMMENT.sub(lambda match: match[1] or "", text)
    bare = (_QUOTED.sub("q", text) if '"' in text else text).strip()
    separator = next((mark for mark in ";|\t," if mark in bare), " ")
    cells = _cells(text, separator)
    if separator == "\t" and any(cell.endswith(",") for cell in cells[:-1]):
        separator, cells = ",", _cells(text, ",")
    if separator in "\t," and any(map(_holds_two_numbers, cells)):
        separator, cells = " ", _cells(text, " ")
    while cells and not cells[-1]:
        cells.pop()
    return Line(number, cells, separator, text=whole)


def _cells(text: str, separator: str) -> list[str]:
    if separator == " ":
        text = " ".join(text.split())
    if '"' not in text:
        return [cell.strip() for cell in text.split(separator)]
    cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    if separator == " " and len(cells) == 1 and _holds_two_numbers(cells[0]):
        return cells[0].split()
    return [cell.strip() for cell in cells]


def _holds_two_numbers(cell: str) -> bool:
    parts = re.split(r"[ \t]+", cell)  # A no-break space groups thousands.
    return any(NUMBER.fullmatch(a) and NUMBER.fullmatch(b) for a, b in pairwise(parts))


def value(cell: str) -> float:
    """Of a cell that matches NUMBER."""
    return float(cell.replace(",", ".").lower().replace("d", "e"))


def is_whole(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) and value(cell).is_integer()


def counts(cells: list[str], start: int) -> bool:
    return all(cell == str(i) for i, cell in enumerate(cells, start))
