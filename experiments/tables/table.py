"""A table, and how it becomes CSV, Markdown and terminal text. Users' text stays text in each."""

import csv
import io
import math
import posixpath
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from urllib.parse import quote

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

Value = str | int | float | None
Row = dict[str, Value]  # By the name of each column.


@dataclass(frozen=True)
class Entry:
    text: str
    bold: bool = False
    link: str = ""  # Relative to the study's folder. Formats without links show the text alone.
    verdict: str = ""  # The word of the text that a page sets as a badge.


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    blocks: list[list[list[Entry]]]  # Groups of rows, with a rule between them.
    notes: list[str]
    labels: int = 1  # The leading columns that hold names, not numbers.
    groups: Sequence[int] = ()  # The columns that each begin a group, which LaTeX keeps together.


@dataclass(frozen=True)
class Data:
    """What goes into a CSV file, at full precision."""

    header: Sequence[str]
    rows: Sequence[Sequence[Value]]

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, Value]], header: Iterable[str] = ()) -> "Data":
        """The columns are those of `header`, then any others in the order that rows name them."""
        names = list(dict.fromkeys([*header, *(name for row in rows for name in row)]))
        return cls(names, [[row.get(name) for name in names] for row in rows])


def shown(value: float, digits: int = 4) -> str:
    """With an exponent only below 0.0001 and from a million."""
    if math.isnan(value):
        return "n/a"
    if value == 0:
        return "0"
    text = f"{value:#.{digits}g}".rstrip(".")
    return f"{value:.0f}" if "e+" in text and abs(value) < 1e6 else text


def shown_p(p: float) -> str:
    if math.isnan(p):
        return "n/a"
    return "<0.001" if p < 0.0005 else f"{p:.3f}"


def entries(*texts: object) -> list[Entry]:
    return [Entry(str(text)) for text in texts]


def columns_for(
    names: Sequence[str] | None, letter: str, count: int, taken: Sequence[str]
) -> list[str]:
    """For variables (x) or objectives (f): their names, kept apart from a file's other columns."""
    wanted = names or [f"{letter}{i + 1}" for i in range(count)]
    return [f"{name} ({letter}{i + 1})" if name in taken else name for i, name in enumerate(wanted)]


def plain_cell(column: str, value: Value) -> Entry:
    """The last word of the column's name tells p-values and rank sums from other numbers."""
    if isinstance(value, int):
        return Entry(f"{value:,}")
    if not isinstance(value, float):
        return Entry(value or "")
    last = column.split()[-1]
    if last == "p":
        return Entry(shown_p(value))
    return Entry(f"{value:g}" if last in ("R+", "R-") else shown(value, 3))


def plain(data: Data, labels: int, notes: list[str]) -> tuple[Table, Data]:
    """A table that shows its CSV's rows, rounded."""
    rows = [list(map(plain_cell, data.header, row)) for row in data.rows]
    return Table("", list(data.header), [rows], notes, labels), data


def to_csv(data: Data) -> str:
    buffer = io.StringIO()
    rows = ([_csv_cell(value) for value in row] for row in (data.header, *data.rows))
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def _csv_cell(value: Value) -> str:
    if isinstance(value, str):  # A spreadsheet would run what starts like a formula.
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value))
    return "" if value is None else str(value)


def to_markdown(table: Table, level: int = 1, base: str = "") -> str:
    """`base` leads from the page's folder to the study's, for the links."""
    numbers = len(table.header) - table.labels
    lines = [f"{'#' * level} {markdown_text(table.title)}", ""]
    lines += [_markdown_row(entries(*table.header))]
    lines += ["|" + "---|" * table.labels + "--:|" * numbers]
    lines += [_markdown_row(row, base) for block in table.blocks for row in block]
    for note in table.notes:
        lines += ["", markdown_text(note)]
    return "\n".join([*lines, ""])


def _markdown_row(row: list[Entry], base: str = "") -> str:
    cells = []
    for entry in row:
        text = markdown_text(entry.text).replace("\n", " ")
        text = f"**{text}**" if entry.bold else text
        cells.append(f"[{text}]({address(entry.link, base)})" if entry.link else text)
    return f"| {' | '.join(cells)} |"


def markdown_text(text: str) -> str:
    """An underscore between letters or digits is no emphasis, so LZ07_F1 stays as it is."""
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"[\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_])|^[-+=]", r"\\\g<0>", text)


def address(link: str, base: str = "") -> str:
    """An entry's link as a URL, on a page from which the folder `base` leads to the study's."""
    path, mark, fragment = link.partition("#")
    target = quote(posixpath.normpath(posixpath.join(base, path))) if path else ""
    return target + mark + quote(fragment)


def print_table(table: Table) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 10_000
    grid = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for i, name in enumerate(table.header):
        grid.add_column(
            Text(name), justify="left" if i < table.labels else "right", overflow="fold"
        )
    for block in table.blocks:
        for row in block:
            grid.add_row(*(Text(entry.text, "bold" if entry.bold else "") for entry in row))
        grid.add_section()
    console.print(Text(f"\n{table.title}", "bold"), grid, sep="\n")
    for note in table.notes:
        console.print(Text(note, "dim"))
