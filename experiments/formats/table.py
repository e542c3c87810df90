"""A table apart from any format."""

import math
import posixpath
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import quote

Value = str | int | float | None


@dataclass(frozen=True)
class Entry:
    text: str
    bold: bool = False
    link: str = ""  # Relative to the study's folder. Formats without links show the text alone.


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    blocks: list[list[list[Entry]]]  # Groups of rows, with a rule between them.
    notes: list[str]
    labels: int = 1  # The leading columns that hold names, not numbers.


@dataclass(frozen=True)
class Data:
    """What goes into a CSV file, at full precision."""

    header: Sequence[str]
    rows: Sequence[Sequence[Value]]


def shown(value: float, digits: int = 4) -> str:
    return "n/a" if math.isnan(value) else f"{value:#.{digits}g}".rstrip(".") if value else "0"


def shown_p(p: float) -> str:
    return "n/a" if math.isnan(p) else "<0.001" if p < 0.0005 else f"{p:.3f}"


def address(link: str, base: str = "") -> str:
    """An entry's link as a URL, on a page from which the folder `base` leads to the study's."""
    path, mark, fragment = link.partition("#")
    target = quote(posixpath.normpath(posixpath.join(base, path))) if path else ""
    return target + mark + quote(fragment)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def entries(*texts: object) -> list[Entry]:
    return [Entry(str(text)) for text in texts]


def plain(data: Data, labels: int, notes: list[str]) -> tuple[Table, Data]:
    """A table that shows its CSV's rows, rounded."""

    def text(name: str, value: Value) -> str:
        if not isinstance(value, float):
            return f"{value:,}" if isinstance(value, int) else value or ""
        if name.split()[-1] == "p":
            return shown_p(value)
        return f"{value:g}" if "R" in name else shown(value, 3)

    rows = [entries(*map(text, data.header, row)) for row in data.rows]
    return Table("", list(data.header), [rows], notes, labels), data
