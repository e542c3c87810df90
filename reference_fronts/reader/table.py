"""From lines to a table: which are headings, which are rows, and what the columns are called."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from nsls.base.arrays import Floats
from nsls.reference_fronts.reader.lines import NO_VALUE, NUMBER, Line, counts, value
from nsls.reference_fronts.reader.names import plain, role

_WORD = re.compile(r"(?!inf(inity)?$)[^\d.,+\-?]", re.I)
_MISTYPED = re.compile(r".[.,]?\d*[.,]\d")
_TOTAL = re.compile(r"(grand )?totals?|sum|mean|average", re.I)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[\W_]*|.*[/^°%].*|[nµμumckMGT]?(g|m[23²³]?|s|Nm?|Pa|Wh?|J|Hz|V|Ah?|B|L|€|\$)"
    r"|[kM]?(EUR|USD|GBP|CHF|JPY|CNY)|h|t|K|min|sec|days?|years?|dB|bar|psi|lb|ft|rpm|rad|deg|ppm"
)


@dataclass(frozen=True)
class Table:
    lines: list[Line]  # All of the file's.
    rows: list[Line]  # All of one width.
    names: list[str]  # One for each column, or none.

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    def column(self, i: int) -> list[str]:
        return [row.cells[i] for row in self.rows]

    def having(self, *roles: str) -> list[int]:
        return [i for i, name in enumerate(self.names) if role(name) in roles]

    def is_text(self, i: int) -> bool:
        """A column of labels, and not one of numbers with a mistake in it."""
        return all(not cell or _is_word(cell) for cell in self.column(i))


def tabulate(lines: list[Line], objectives: int | None, wanted: Sequence[str]) -> Table:
    """`wanted` are names that the header is expected to have."""
    filled = _join_two_level_header([line for line in lines if line.cells])
    start = next((i for i, row in enumerate(filled) if not _is_heading(row, filled[-1])), None)
    if start is None:
        raise (filled[0] if filled else lines[0]).error("there is no row of numbers.")
    headings = filled[:start]
    again = {_pattern(heading) for heading in headings}  # As in joined files, or "Run 2".
    rows = [
        row
        for row in filled[start:]
        if not again
        or NUMBER.fullmatch(row.cells[0])
        or not (_pattern(row) in again and _is_heading(row, filled[-1]))
    ]
    # numpy's savetxt writes the header as a comment. Most comments are not one.
    comments = (line.uncommented() for line in lines[: rows[0].number - 1] if line.remark)
    commented = [line for line in comments if _known_names(line, wanted) > 1]
    candidates = [*reversed(headings), *reversed(commented)]
    candidates.sort(key=lambda line: (-_known_names(line, wanted), _is_units(line)))
    best = next((line for line in candidates if line in headings), None)
    if best and (best.separator == "\t" or _known_names(best, wanted) > 1):
        rows = [row.fitted(best) for row in rows]
    if _TOTAL.fullmatch(rows[-1].packed[0]) and rows[-1].packed[0] != rows[0].packed[0]:
        raise rows[-1].error(f"{rows[-1].packed[0]!r} is no point. Start the line with #.")
    for header in candidates:
        if table := _by_position(lines, rows, header):
            return table
        if names := _names(header, rows, objectives):
            return Table(lines, even(rows), names)
    rows = even(rows)
    if not headings:
        _check_first_row(rows)
    return Table(lines, rows, [])


def even(rows: list[Line]) -> list[Line]:
    """The rows, if all have as many values. The line to blame is the first unlike most others."""
    shapes = [(len(row.packed), row.indent * (row.separator != "\t")) for row in rows]
    often = Counter(shapes)
    usual = max(often, key=lambda shape: (often[shape], shape[0]))
    model = rows[shapes.index(usual)]
    for row, shape in zip(rows, shapes, strict=True):
        if shape != usual and row.indent > model.indent and shape[0] <= usual[0]:
            raise row.error("a value is missing. Mend it, or start the line with #.")
        if shape[0] != usual[0]:
            raise row.error(f"it has {shape[0]} values, but line {model.number} has {usual[0]}.")
    return [row if all(row.cells) else replace(row, cells=row.packed) for row in rows]


def numbers(rows: list[Line], columns: Sequence[int]) -> Floats:
    commas, has_points = [], False
    for row in rows:
        for cell in (row.cells[i] for i in columns):
            if not NUMBER.fullmatch(cell):
                what = f"{cell!r:.40} is not a number" if cell else "a value is missing"
                raise row.error(f"{what}. Mend it, or start the line with #.")
            has_points |= "." in cell
            if "," in cell:
                commas.append((row, cell))
    if commas:
        row, cell = commas[0]
        may_group = row.separator != ";" and all(_GROUPED.fullmatch(cell) for _, cell in commas)
        if has_points or may_group:
            raise row.error(
                f"the comma in {cell!r:.40} may mark decimals or thousands. "
                "Use one decimal mark throughout, and no thousands separator."
            )
    values = [[value(row.cells[i]) for i in columns] for row in rows]
    return np.array(values, dtype=np.float64).reshape(len(rows), len(columns))


def _is_word(cell: str) -> bool:
    return bool(_WORD.match(cell)) and not NO_VALUE.fullmatch(cell) and not _MISTYPED.match(cell)


def _is_heading(row: Line, last: Line) -> bool:
    """A title, header or row of units. A first point with a typing error must not pass for one."""
    first, *rest = cells = row.packed
    if row.indent > last.indent and counts(cells, 0) and len(cells) == len(last.packed) - 1:
        return True  # pandas' header for a bare array.
    if not any(map(NUMBER.fullmatch, cells)):
        damaged = any(map(_MISTYPED.match, cells)) or all(
            NO_VALUE.fullmatch(cell) or re.match(r"\W?\d(?!/[a-z])", cell) for cell in cells
        )
        return _is_word(first) or not damaged
    if _is_units_with_ones(cells, last.packed):
        return True
    if not _is_word(first):
        return False
    if _is_word(last.packed[0]) and len(cells) == len(last.packed) > 2:
        return False  # Rows begin with a label.
    numbered_title = row.separator == " " and "".join(rest).isdigit()  # As in "Generation 250".
    return numbered_title or not all(map(NUMBER.fullmatch, rest))


def _pattern(line: Line) -> tuple[str, ...]:
    return tuple("0" if cell.isdigit() else cell for cell in re.split(r"(\d+)", str(line.packed)))


def _is_units(line: Line) -> bool:
    return any(map(_UNIT.fullmatch, line.packed))


def _is_units_with_ones(cells: list[str], point: list[str]) -> bool:
    """As in EUR,1, where 1 is the unit of a pure number. Units stand where a point has numbers."""
    units = [(cell, below) for cell, below in zip(cells, point, strict=False) if cell != "1"]
    return any(_is_word(cell) or cell.startswith("1/") for cell, _ in units) and all(
        _UNIT.fullmatch(cell) and NUMBER.fullmatch(below) for cell, below in units
    )


def _known_names(line: Line, wanted: Sequence[str]) -> int:
    if any(map(NUMBER.fullmatch, line.cells)):
        return 0
    asked = set(map(plain, wanted))
    return sum(bool(role(cell)) or plain(cell) in asked for cell in line.cells if cell)


def _join_two_level_header(filled: list[Line]) -> list[Line]:
    """Optuna's with multi_index: values, values above 0, 1."""
    if len(filled) < 2 or filled[0].cells.count("values") < 2:
        return filled
    pairs = zip_longest(filled[0].cells, filled[1].cells, fillvalue="")
    return [replace(filled[0], cells=["_".join(filter(None, p)) for p in pairs]), *filled[2:]]


def _by_position(lines: list[Line], rows: list[Line], header: Line) -> Table | None:
    """Under a header with the rows' own separator, an empty cell keeps its place."""
    names = header.cells[: header.indent] + header.packed
    if header.separator == " " or any(row.separator != header.separator for row in rows):
        return None
    if max(len(row.cells) for row in rows) != len(names) and not any(map(role, header.packed)):
        return None
    if any(len(row.cells) > len(names) for row in rows):
        return None
    margin = min(row.indent for row in (header, *rows))
    padded = [replace(r, cells=(r.cells + [""] * len(names))[margin : len(names)]) for r in rows]
    return Table(lines, padded, names[margin:])


def _names(header: Line, rows: list[Line], objectives: int | None) -> list[str]:
    names, width = header.packed, len(rows[-1].packed)
    if header.separator == " " and len(names) > width:  # As in: cost [EUR] mass [kg].
        names = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(names))
    if len(names) == width - 1:  # pandas and R give their row numbers no name.
        first = [row.packed[0] for row in rows]
        numbered = len(rows) > 1 and (counts(first, 0) or counts(first, 1))
        quoted = header.quoted and rows[0].quoted and all(map(str.isdigit, first))
        if header.indent or ((numbered or quoted) and objectives != width):
            return ["", *names]
    return names if len(names) == width else []


def _check_first_row(rows: list[Line]) -> None:
    """pandas calls a bare array's columns 0, 1, ..., and writes each value with a point or an e."""
    first, *others = rows
    if first.separator != "," or not others or not counts(first.cells, 0):
        return
    if not any(cell.lstrip("-").isdigit() for row in others for cell in row.cells):
        raise first.error(
            f"{','.join(first.cells)} may be a point or pandas' column names. "
            "Delete the line, or put a header such as f1,f2 above it."
        )
