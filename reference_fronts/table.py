"""From lines to a table: which are headings, which are rows, and what the columns are called.

Some tools' headers also say which columns are the objectives, and which rows count.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import dropwhile, zip_longest
from pathlib import Path

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError, suggestion
from nsls.reference_fronts.formats import NO_VALUE, NUMBER, Line, is_word, load, value

MEND = "Mend it, or delete the row."
_TOTAL = re.compile(r"(grand )?totals?|sum|mean|average", re.I)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# What stands in place of a number in a failed or damaged row: nothing, NaN, 5 kg, or a word for it.
_FAILED = re.compile(rf"|{NO_VALUE.pattern}|\W?\d(?!/[a-z]).*|fail\w*|error|timeout", re.I)
UNIT = re.compile(
    r"[(\[].*[)\]]|[\W_]*|.*[/^°%].*|[nµμumckMGT]?(g|m[23²³]?|s|Nm?|Pa|Wh?|J|Hz|V|Ah?|B|L|€|\$)"
    r"|[kM]?(EUR|USD|GBP|CHF|JPY|CNY)|h|t|K|min|sec|days?|years?|dB|bar|psi|lb|ft|rpm|rad|deg|ppm"
)

_SET = r"run|seed|set|trial|repl?|instance|gen|generation|iteration|nfe"
# Such as "seed 7" or "gen = 50", above a set of points.
SET_LABEL = re.compile(rf"(?<![a-z])({_SET})[ =:#_]*(\d{{1,18}})", re.I)
_ID = r"(id|idx|no|nr|num|number|index|name)?"
_RUN = r"run|(random|rng)?seed|randomstate|rep|repl|replica(te|tion)?|repeat|repetition|set|trial"
# What a column may hold. Each is matched against the plain name, in this order.
_ROLES = {
    "f": r"f\d{1,3}",
    "objective": r"(obj|objective|objectives|y|fitness)\d{1,3}",
    "variable": r"(x|var|variable|dv|decision|param|parameter)\d{1,6}|params.+",
    "index": r"index|id|unnamed\d+",
    "run": rf"({_RUN}){_ID}",
    "group": rf"(alg|algo|algorithm|method|optimi[sz]er|solver|prob|problem|instance){_ID}",
    "time": r"gen|generations?|iter|iterations?|nfe|evals?|evaluations?",
    "violation": r"cv|(overall|total)?(constr|constraint)?violation",
    "feasible": r"(is)?feasible",
    "constraint": r"(g|con|constr|constraint)\d{1,4}",
    "note": r"rank|crowding(distance)?",
}

_TRIAL_STATE = re.compile(r"(?:TrialState\.)?(COMPLETE|FAIL|FAILED|PRUNED|RUNNING|WAITING)", re.I)
_EPSILON = 1e-10  # The MOEA Framework's default tolerance.
# The MOEA Framework's constraints: how many thresholds each has, and its test. That takes the
# value, the thresholds and the tolerance.
_CONSTRAINTS: dict[str, tuple[int, Callable[..., bool]]] = {
    "Equal": (1, lambda v, t, e: abs(v - t) <= e),
    "NotEqual": (1, lambda v, t, e: abs(v - t) > e),
    "LessThan": (1, lambda v, t, e: t - v > e),
    "LessThanOrEqual": (1, lambda v, t, e: v - t <= e),
    "GreaterThan": (1, lambda v, t, e: v - t > e),
    "GreaterThanOrEqual": (1, lambda v, t, e: t - v <= e),
    "Between": (2, lambda v, low, high, e: low - e <= v <= high + e),
    "Outside": (2, lambda v, low, high, e: v < low - e or v > high + e),
}


@dataclass(frozen=True)
class Table:
    lines: list[Line]  # All of the file's.
    rows: list[Line]  # All of one width.
    names: list[str]  # One for each column, or none.
    header: int = 0  # The number of the line with the names.
    tool: str = ""
    objectives: list[int] | None = None  # None if the file does not say.
    unusable: frozenset[int] = frozenset()  # The lines of failed and infeasible rows.
    maximized: tuple[int, ...] = ()  # Columns that the file says are.

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    def column(self, i: int) -> list[str]:
        return [row.cells[i] for row in self.rows]

    def name(self, i: int) -> str:
        return self.names[i] if self.names else str(i + 1)

    def having(self, *roles: str) -> list[int]:
        return [i for i, name in enumerate(self.names) if role(name) in roles]

    def is_text(self, i: int) -> bool:
        """A column of labels, and not one of numbers with mistakes or units in it."""
        cells = list(filter(None, self.column(i)))
        return not any(map(NUMBER.fullmatch, cells)) and 2 * sum(map(is_word, cells)) >= len(cells)

    def gaps(self) -> list[list[Line]]:
        """The other lines: those above each row, and then those below the last."""
        rows, gaps = {row.number for row in self.rows}, [list[Line]()]
        for line in self.lines:
            if line.number in rows:
                gaps.append([])
            else:
                gaps[-1].append(line)
        return gaps

    def floats(self, columns: list[int]) -> Floats:
        """The values in these columns, with NaN for the unusable rows."""
        kept = [i for i, row in enumerate(self.rows) if row.number not in self.unusable]
        cells = [(self.rows[i], self.rows[i].cells[k]) for i in kept for k in columns]
        for row, cell in cells:
            if not NUMBER.fullmatch(cell):
                what = f"{cell!r:.40} is not a number" if cell else "a value is missing"
                raise row.error(f"{what}. Mend it, delete the row, or choose other --columns.")
        if commas := [(row, cell) for row, cell in cells if "," in cell]:
            row, cell = commas[0]
            may_group = row.separator != ";" and all(_THOUSANDS.fullmatch(c) for _, c in commas)
            if may_group or any("." in cell for _, cell in cells):
                raise row.error(
                    f"the comma in {cell!r:.40} may mark decimals or thousands. "
                    "Use one decimal mark throughout, and no thousands separator."
                )
        F = np.full((len(self.rows), len(columns)), np.nan)
        F[kept] = np.reshape([value(cell) for _, cell in cells], (len(kept), len(columns)))
        return F


def read_table(path: Path, objectives: int | None, wanted: Sequence[str]) -> Table:
    """`wanted` are names that the header is expected to have."""
    lines, names = load(path)
    if names is not None:
        return _optuna(Table(lines, lines, names))
    comments = "\n".join(line.words for line in lines if line.comment)
    if table := _deb(lines, comments) or _moea_framework(lines, comments) or _coco(lines, comments):
        return table
    table = _from_lines(lines, objectives, wanted)
    if not table.names and any(line.words.startswith("//NFE") for line in lines):
        return replace(table, tool="Borg")
    return _optuna(table)


def _from_lines(lines: list[Line], objectives: int | None, wanted: Sequence[str]) -> Table:
    filled = _join_two_level_header([line for line in lines if line.cells])
    if not filled:
        raise lines[0].error("there is no row of numbers.")
    # The last row shows what a row looks like, since no title or header can be taken for it.
    last = next((row for row in reversed(filled) if row.numbers), filled[-1])
    headings, rows = _headings_and_rows(filled, last)

    # numpy's savetxt writes the header as a comment. Most comments are not one.
    above = (line for line in lines if line.comment and line.number < rows[0].number)
    commented = [line for line in map(Line.uncommented, above) if _known_names(line, wanted) > 1]
    # The likeliest header comes first, and among equals the one nearest to the rows.
    candidates = sorted(
        [*reversed(headings), *reversed(commented)],
        key=lambda h: (-_known_names(h, wanted), is_units(h), h.separator != last.separator),
    )
    best = next((line for line in candidates if line in headings), last)
    marks = {"\t", rows[0].separator, last.separator} - {" "}
    is_header = best.separator in marks or _known_names(best, wanted) > 1
    rows = [row.split_like(best if is_header else last) for row in rows]
    for cell, top in zip(rows[-1].packed, rows[0].packed, strict=False):
        if _TOTAL.fullmatch(cell) and cell != top and cell in (rows[-1].packed[0], "Total"):
            raise rows[-1].error(f"{cell!r} is no point. Delete the row.")

    for header in candidates:
        if table := _by_position(lines, rows, header):
            return table
        if names := _column_names(header, rows, objectives):
            return Table(lines, _of_one_width(rows), names, header.number)
    rows = _of_one_width(rows)
    if not headings and _may_start_with_pandas_names(rows):
        raise rows[0].error(
            f"{','.join(rows[0].cells)} may be a point or pandas' column names. "
            "Delete the line, or put a header such as f1,f2 above it."
        )
    return Table(lines, rows, [])


def _join_two_level_header(filled: list[Line]) -> list[Line]:
    """Optuna's with multi_index: values, values above 0, 1."""
    if len(filled) < 2 or filled[0].cells.count("values") < 2:
        return filled
    pairs = zip_longest(filled[0].cells, filled[1].cells, fillvalue="")
    return [replace(filled[0], cells=["_".join(filter(None, p)) for p in pairs]), *filled[2:]]


def _headings_and_rows(filled: list[Line], last: Line) -> tuple[list[Line], list[Line]]:
    """A heading that comes again further down, as in joined files or "Run 2", is in neither."""
    headings: list[Line] = []
    for line in filled:
        if not _is_heading(line, last, headings):
            break
        headings.append(line)
    if len(headings) == len(filled):
        shown = f"The last is split into {filled[-1].cells!r:.100}."
        raise filled[-1].error(f"there is no row of numbers. {shown}")
    patterns = set(map(_pattern, headings))

    def repeats_heading(line: Line) -> bool:
        if not patterns or NUMBER.fullmatch(line.cells[0]):
            return False
        return _pattern(line) in patterns and _is_heading(line, last, [])

    return headings, [line for line in filled[len(headings) :] if not repeats_heading(line)]


def _pattern(line: Line) -> str:
    return re.sub(r"\d+", "0", str(line.packed))


def _is_heading(line: Line, last: Line, above: list[Line]) -> bool:
    """A title, header or row of units. A first row, however damaged, must not pass for one."""
    if not line.numbers and line.split_like(last).numbers:
        line = line.split_like(last)
    cells = line.packed
    first, *rest = cells
    if line.indent > last.indent and _counts_from(cells, 0) and len(cells) == len(last.packed) - 1:
        return True  # pandas' header for a bare array.
    pairs = zip_longest(line.cells, last.cells, fillvalue="")
    values = [cell for cell, below in pairs if NUMBER.fullmatch(below)]  # Where a row has them.
    rows_have_labels = len(last.packed) > max(2, last.numbers)
    headed = any(len(h.cells) >= len(last.cells) and h.separator == last.separator for h in above)
    if not line.numbers:
        if headed and values and line.separator != " " and all(map(_FAILED.fullmatch, values)):
            # Under a header this is a failed row, unless it is only a title such as "Run 1".
            return not any(values) and (not rows_have_labels or bool(SET_LABEL.match(first)))
        mistyped = any(re.match(r".[.,]?\d*[.,]\d", cell) for cell in cells)
        return is_word(first) or not (mistyped or all(map(_FAILED.fullmatch, cells)))
    if _is_units_with_ones(cells, last.packed):
        return True
    # It has numbers. So it is a row, unless it starts with a word that is no row's label.
    in_place = 0  # How many of its numbers stand where a row has them.
    if len(cells) == len(last.packed):
        in_place = sum(1 for cell in values if NUMBER.fullmatch(cell))
    like_a_row = (
        in_place == last.numbers
        or (in_place > 0 and (headed or is_word(last.packed[0])))
        or (headed and line.numbers > 1)
    )
    if not is_word(first) or (rows_have_labels and like_a_row):
        return False
    numbered_title = line.separator == " " and "".join(rest).isdigit()  # As in "Generation 250".
    return numbered_title or not all(map(NUMBER.fullmatch, rest))


def is_units(line: Line) -> bool:
    return any(map(UNIT.fullmatch, line.packed))


def _is_units_with_ones(cells: list[str], point: list[str]) -> bool:
    """As in EUR,1, where 1 is the unit of a pure number. Units stand where a point has numbers."""
    units = [(cell, below) for cell, below in zip(cells, point, strict=False) if cell != "1"]
    return any(is_word(cell) or cell.startswith("1/") for cell, _ in units) and all(
        UNIT.fullmatch(cell) and (cell == "-" or NUMBER.fullmatch(below)) for cell, below in units
    )


def _known_names(line: Line, wanted: Sequence[str]) -> int:
    """How many of its cells are names that have a role or are wanted."""
    if line.numbers:
        return 0
    asked = set(map(plain, wanted))
    return sum(1 for name in line.cells if name and (role(name) or plain(name) in asked))


def _by_position(lines: list[Line], rows: list[Line], header: Line) -> Table | None:
    """Under a header with the rows' own separator, an empty cell keeps its place."""
    names = header.cells[: header.indent] + header.packed
    width = max(len(row.cells) for row in rows)
    if header.separator == " " or any(row.separator != header.separator for row in rows):
        return None
    if width > len(names) or (width < len(names) and not any(map(role, header.packed))):
        return None
    margin = min(row.indent for row in (header, *rows))
    padded = [replace(r, cells=(r.cells + [""] * len(names))[margin : len(names)]) for r in rows]
    return Table(lines, padded, names[margin:], header.number)


def _column_names(header: Line, rows: list[Line], objectives: int | None) -> list[str]:
    """One for each column, or none if the header does not fit the rows."""
    names, width = header.packed, len(rows[-1].packed)
    if header.separator == " " and len(names) > width:  # As in: cost [EUR] mass [kg].
        names = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(names))
    if len(names) == width - 1:  # pandas and R give their row numbers no name.
        first = [row.packed[0] for row in rows]
        quoted = all(line.text.lstrip().startswith('"') for line in (header, rows[0]))
        numbered = are_row_numbers(first) or (quoted and all(map(str.isdigit, first)))
        if header.indent or (numbered and objectives != width):
            return ["", *names]
    return names if len(names) == width else []


def are_row_numbers(cells: list[str]) -> bool:
    return len(cells) > 1 and (_counts_from(cells, 0) or _counts_from(cells, 1))


def _counts_from(cells: list[str], start: int) -> bool:
    return all(cell == str(i) for i, cell in enumerate(cells, start))


def _may_start_with_pandas_names(rows: list[Line]) -> bool:
    """pandas calls a bare array's columns 0, 1, ..., and writes each value with a point or an e."""
    if len(rows) < 2 or rows[0].separator != "," or not _counts_from(rows[0].cells, 0):
        return False
    return not any(cell.lstrip("-").isdigit() for row in rows[1:] for cell in row.cells)


def _of_one_width(rows: list[Line]) -> list[Line]:
    """The rows, if all have as many values. The line to blame is the first unlike most others."""
    # Tabs in front may only align a row, so they are no indent.
    shapes = [(len(row.packed), 0 if row.separator == "\t" else row.indent) for row in rows]
    often = Counter(shapes)
    usual = max(often, key=lambda shape: (often[shape], shape[0]))  # Among equals, the widest.
    model = rows[shapes.index(usual)]
    width = len(model.packed)
    for row, shape in zip(rows, shapes, strict=True):
        if shape != usual and row.indent > model.indent and len(row.packed) <= width:
            raise row.error(f"a value is missing. {MEND}")
        if len(row.packed) != width:
            count = f"it has {len(row.packed)} values, but line {model.number} has {width}"
            raise row.error(f"{count}. It was split into {row.packed!r:.100}.")
    return [row if all(row.cells) else replace(row, cells=row.packed) for row in rows]


# Tools that are recognised, by their comments or by their header.


def _deb(lines: list[Line], comments: str) -> Table | None:
    """Objectives, constraints, variables, bits, then violation, rank and crowding distance."""
    m = _header_count(comments, "# of objectives")
    variables = _header_count(comments, "# of real_var")
    if not m or variables is None:
        return None
    constraints = _header_count(comments, "# of constraints") or 0
    bits = _header_count(comments, "bin_var") or 0
    violation = m + constraints + variables + bits
    table = _body(lines, "Deb's NSGA-II")
    if table.rows and table.width <= violation:
        raise _wrong_width(table, violation + 3)
    infeasible = _failing(table, violation, lambda v: v == 0)
    return replace(table, objectives=list(range(m)), unusable=infeasible)


def _moea_framework(lines: list[Line], comments: str) -> Table | None:
    """Variables, which may be left out, then objectives, and from version 5 on, constraints."""
    m = _header_count(comments, "^# ?(?:NumberOf)?Objectives")
    variables = _header_count(comments, "^# ?(?:NumberOf)?Variables")
    constraints = _header_count(comments, "^# ?(?:NumberOf)?Constraints")
    other_signs = re.search(r"^# ?(Problem|Version) ?=", comments, re.M) or "NumberOf" in comments
    if not m or not (other_signs or variables is not None):
        return None
    table = _body(lines, "MOEA Framework")
    start = variables or 0
    width = table.width if table.rows else start + m
    if width != start + m and width in (m, m + (constraints or 0)):
        start = 0  # The variables are left out.
    after = width - start - m
    uncounted_constraints = constraints is None and variables is not None and after > 0
    if after not in (0, constraints) and not uncounted_constraints:
        raise _wrong_width(table, start + m)
    # From lines such as "# Constraint.1.Definition=LessThan(5.0)".
    defined = {
        (match[1], int(match[2])): (line, match[3], match[4])
        for line in lines
        if (match := re.match(r"# ?(\w+)\.(\d{1,6})\.Definition ?= ?([^\s(]+)(.*)", line.words))
    }
    infeasible = frozenset[int]()
    for k in range(after):
        holds = _constraint(*defined.get(("Constraint", k + 1), (lines[0], "Equal", "")))
        infeasible |= _failing(table, start + m + k, holds)
    maximized = tuple(
        start + k - 1
        for (what, k), (_, kind, _) in defined.items()
        if what == "Objective" and kind.endswith("Maximize")
    )
    objectives = list(range(start, start + m))
    return replace(table, objectives=objectives, unusable=infeasible, maximized=maximized)


def _constraint(line: Line, kind: str, arguments: str) -> Callable[[float], bool]:
    kind = kind.rpartition(".")[2]
    if kind not in _CONSTRAINTS:
        raise line.error(f"only the program that wrote it knows which values meet {kind!r:.40}.")
    count, holds = _CONSTRAINTS[kind]
    if name := re.search(r'\("+[^"]*"+', line.comment):  # Its digits are no threshold.
        arguments = line.comment[name.end() :]
    given = [value(part) for part in re.split(r'[\s(),;"]+', arguments) if NUMBER.fullmatch(part)]
    thresholds = [*given, 0.0, 0.0][:count]  # One that is not given is 0.
    tolerance = given[count] if len(given) > count else _EPSILON
    return lambda v: holds(v, *thresholds, tolerance)


def _coco(lines: list[Line], comments: str) -> Table | None:
    """The evaluation's number, the objectives, and perhaps the variables."""
    header = re.search(r"^% ?f(?:unction)? eval.*", comments, re.M)
    if not header:
        return None
    objectives = re.search(r"\b([1-9]\d{0,2}) objectives", header[0], re.A)
    if not objectives:
        line = next(line for line in lines if line.words == header[0])
        why = "this file of COCO's holds no objective vectors"
        raise line.error(f"{why}. They are in its .adat files.")
    table, m = _body(lines, "COCO"), int(objectives[1])
    if table.rows and table.width <= m:
        raise _wrong_width(table, m + 1)
    return replace(table, objectives=list(range(1, m + 1)))


def _header_count(comments: str, what: str) -> int | None:
    match = re.search(rf"{what} ?= ?(\d{{1,6}})\b", comments, re.I | re.M | re.A)
    return int(match[1]) if match else None


def _body(lines: list[Line], tool: str) -> Table:
    """A title above the tool's own header is no row."""
    below = dropwhile(lambda line: not line.comment, lines)
    rows = [line for line in dropwhile(lambda line: not line.numbers, below) if line.cells]
    for row in rows:
        if not row.numbers:
            raise row.error(f"it has no number. {MEND}")
    return Table(lines, _of_one_width(rows) if rows else [], [], tool=tool)


def _wrong_width(table: Table, expected: int) -> InputError:
    return table.rows[0].error(f"it has {table.width} values, but the header says {expected}.")


def _failing(table: Table, column: int, holds: Callable[[float], bool]) -> frozenset[int]:
    values = table.floats([column])[:, 0]
    return frozenset(row.number for row, v in zip(table.rows, values, strict=True) if not holds(v))


def _optuna(table: Table) -> Table:
    """A trial counts if it is complete, and none of its constraints is above 0."""
    names = [name.lower() for name in table.names]
    values = [i for i, name in enumerate(names) if re.match(r"values[_ ]", name)]
    if len(values) < 2 and not {"number", "value", "state"} <= set(names):
        return table  # It is not Optuna's.
    values = values or [names.index("value")]
    limits = [i for i, name in enumerate(names) if re.match(r"(system_attrs_)?constraints", name)]
    state = names.index("state") if "state" in names else None
    unusable = set()
    for row in table.rows:
        if state is None:
            complete = any(row.cells[i] for i in values)
        elif known := _TRIAL_STATE.fullmatch(row.cells[state]):
            complete = known[1].upper() == "COMPLETE"
        else:
            raise row.error(f"{row.cells[state]!r:.40} is no state of a trial, such as COMPLETE.")
        if not complete or any(_exceeds_zero(row.cells[i]) for i in limits):
            unusable.add(row.number)
    if all(names[i][len("values_") :].isdigit() for i in values):
        values = by_number(names, values)
    return replace(table, tool="Optuna", objectives=values, unusable=frozenset(unusable))


def _exceeds_zero(cell: str) -> bool:
    """Of a number, or a list such as (0.5, np.float64(-1.0))."""
    parts = [cell] if NUMBER.fullmatch(cell) else re.split(r"[\s,()\[\]{}]+", cell)
    return any(value(part) > 0 for part in parts if NUMBER.fullmatch(part))


# What a column's name says of it.


def plain(name: str) -> str:
    """In lower case, without a unit in brackets, or punctuation other than a minus in front."""
    without_unit = re.sub(r"(?<=\S) ?[(\[][^\d].*[)\]]$", "", name)
    return re.sub(r"(?!^-)[\W_]", "", without_unit).lower()


@lru_cache(maxsize=4096)
def role(name: str) -> str | None:
    if name in ("", "#"):
        return "index"
    if name.startswith("values_"):
        return "objective"
    bare = plain(name).lstrip("-")
    return next((role for role, form in _ROLES.items() if re.fullmatch(form, bare, re.A)), None)


def find(entry: str, names: Sequence[str], count: int, what: str) -> int:
    """The position of a number from 1, or of a name in any case, and with or without its unit."""
    if re.fullmatch(r"\d{1,9}", entry, re.A):
        if not 1 <= int(entry) <= count:
            raise InputError(f"there is no {what} {entry}. They count from 1 to {count}.")
        return int(entry) - 1
    found = [i for i, name in enumerate(names) if name == entry]
    # A plain name has lost its direction, so an entry that gives one must match exactly.
    signed = re.search(r"^[-−–+~!↑↓]|[-+↑↓]$|[(\[]max", entry, re.I)
    if not found and not signed:
        found = [i for i, name in enumerate(names) if name and plain(name) == plain(entry)]
    if len(found) == 1:
        return found[0]
    if found or not (names or signed):
        why = f"{len(found)} {what}s are called" if found else f"no header names the {what}"
        raise InputError(f"{why} {entry!r}. Give numbers, counted from 1.")
    if signed:
        remedy = "Leave out its direction, and use --maximize, or `maximize` in a config."
    else:
        remedy = suggestion(entry, filter(None, names))
    raise InputError(f"no {what} is called {entry!r}. {remedy}")


def by_number(names: list[str], columns: list[int]) -> list[int]:
    """By the number that ends each name, if all have one."""
    ends = {i: re.search(r"\d{1,9}$", plain(names[i])) for i in columns}
    number = {i: int(end[0]) for i, end in ends.items() if end}
    return sorted(columns, key=number.__getitem__) if len(number) == len(columns) else columns
