"""Which columns are the objectives: those asked for, or those that the file leaves no doubt of."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import dropwhile

from nsls.base.checks import InputError
from nsls.reference_fronts.formats import NUMBER, Line, counts, is_whole, value
from nsls.reference_fronts.sets import numbers_runs
from nsls.reference_fronts.table import MEND, Table, even, find, in_order, numbers, plain, role

# MERGED columns.py: Which columns are the objectives: those asked for, or those that the file leaves no doubt of.

Choice = tuple[list[int], InputError | None]  # The columns, and any doubt of one of them.


def entries(columns: str | Sequence[str | int]) -> list[str]:
    """Names and numbers, with each span such as 3-5 written out."""
    found = []
    for entry in columns.split(",") if isinstance(columns, str) else map(str, columns):
        span = re.fullmatch(r"\s*(\d{1,6})-(\d{1,6})\s*", entry, re.A)
        found += list(map(str, range(int(span[1]), int(span[2]) + 1))) if span else [entry.strip()]
    if not found or not all(found):
        raise InputError(f"Give names or numbers, as in cost,risk or 3,4, not {columns!r}.")
    return found


def objectives_of(
    table: Table, expected: int | None, wanted: Sequence[str], names: Sequence[str]
) -> Choice:
    chosen, doubt, header = table.objectives, None, list(map(plain, table.names))
    if wanted and table.rows:
        try:
            chosen = [find(entry, table.names, table.width, "column") for entry in wanted]
        except InputError as error:
            raise table.rows[0].error(str(error)) from None
    elif names and set(map(plain, names)) <= set(header):
        chosen = [header.index(plain(name)) for name in names]
        chosen = [table.names.index(n) for n in names] if set(names) <= set(table.names) else chosen
    elif table.tool == "Borg" and (expected or 2) < table.width:
        why = f"Borg does not say which of its {table.width} columns are objectives"
        why += ". It writes the variables, then the objectives, then any constraints"
        why += "" if expected else ". The example is for two objectives"
        doubt = _doubt(table, why, range(table.width), expected or 2)
        if expected:
            raise doubt
    stated = chosen is not None
    if chosen is None:
        chosen, other_doubt = _evident(table, expected)
        doubt = doubt or other_doubt
    if len(set(chosen)) < len(chosen):
        raise table.rows[0].error(f"{','.join(wanted or names)} names a column twice.")
    if chosen and expected in (None, len(chosen)):
        return chosen, doubt
    count = f"it has {len(chosen)} objective values, but {expected or 'some'} are expected"
    if not stated and expected and len(chosen) > expected:
        raise _doubt(table, count, chosen, expected)
    texts = (i for i in range(len(table.names)) if not stated and table.is_text(i))
    why = "".join(f". {table.name(i)} holds text: {table.column(i)[0]!r:.40}" for i in texts)
    raise (table.rows or table.lines)[0].error(f"{count}{why}.")


def _evident(table: Table, expected: int | None) -> Choice:
    if len(named := table.having("f")) > 1:
        return in_order(table.names, named), None
    left = [i for i in range(table.width) if not _is_label(table, i)]
    variables = [i for i in left if table.names and _is_variable(table, i)]
    # An objective might be called so too.
    doubtful = [i for i in table.having("time", "note", "constraint", "violation") if i in left]
    likely = [i for i in left if i not in variables + doubtful]
    named = table.having("objective")
    if len(named) > 1 and (named == likely or len(named) == expected):
        return in_order(table.names, named), None
    if variables and variables != left:
        shown = ", ".join(table.names[i] for i in variables[:3])
        raise _doubt(table, f"{shown} may be variables or objectives", likely, expected)
    if doubtful and len(likely) > 1 and expected == len(likely):
        return likely, None
    chosen, doubt = _without_numbering(table, left, expected)
    if doubtful and len(likely) > 1 and expected is None:
        doubt = _doubt(table, f"{table.name(doubtful[0])} may or may not be an objective", likely)
    return chosen, doubt


def _doubt(table: Table, why: str, likely: Sequence[int], count: int | None = None) -> InputError:
    """The error that shows the --columns that would do. Objectives mostly come last."""
    last = list(likely)[-count:] if count else likely
    usable = all(table.name(i) and "," not in table.name(i) for i in last)
    shown = ",".join(table.name(i) if usable else str(i + 1) for i in last)
    shown = f'"{shown}"' if re.search(r"[^\w,.-]", shown) else shown or "1,2"
    return table.rows[0].error(
        f"{why}. Say which columns are the objectives, as in --columns {shown}, "
        "or name them f1, f2, ... in a header."
    )


def _is_label(table: Table, i: int) -> bool:
    if not table.names:
        return False
    name, cells = table.names[i], table.column(i)
    if role(name) == "index":
        return all(map(str.isdigit, cells)) or table.is_text(i)
    numbered = role(name) in ("run", "group", "feasible") and all(map(is_whole, cells))
    return table.width > 2 and (numbered or plain(name).endswith("violation") or table.is_text(i))


def _is_variable(table: Table, i: int) -> bool:
    names = [name.lower() for name in table.names]
    return role(names[i]) == "variable" or (names[i] == "x" and "y" not in names and len(names) > 2)


def _without_numbering(table: Table, left: list[int], expected: int | None) -> Choice:
    """Without a first column that numbers the rows, or an outer one that numbers the runs."""
    if len(left) < (2 if expected else 3) or expected not in (None, len(left) - 1):
        return left, None
    first = table.column(left[0])
    if len(first) > 1 and (counts(first, 0) or counts(first, 1)):
        if expected:
            return left[1:], None
        raise _doubt(table, "the first column may be an objective or a row number", left[1:])
    for end, which in () if table.names else ((left[-1], "last"), (left[0], "first")):
        rest, sizes = [i for i in left if i != end], Counter(table.column(end)).values()
        if numbers_runs(table.column(end)) and (expected or (len(sizes) > 1 and min(sizes) > 1)):
            why = f"the {which} column may be an objective or a run number"
            return (rest, None) if expected else (left, _doubt(table, why, rest))
    return left, None


# MERGED tools.py: Tools whose headers say which columns are objectives, and which rows count.

_STATE = re.compile(r"(?:TrialState\.)?(COMPLETE|FAIL|FAILED|PRUNED|RUNNING|WAITING)", re.I)
_EPSILON = 1e-10  # The MOEA Framework's default tolerance.
# Each takes the value, the thresholds and the tolerance.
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


def from_remarks(lines: list[Line]) -> Table | None:
    remarks = "\n".join(line.words for line in lines if line.remark)
    return _deb(lines, remarks) or _moea_framework(lines, remarks) or _coco(lines, remarks)


def from_header(table: Table) -> Table:
    if any(line.words.startswith("//NFE") for line in table.lines) and not table.names:
        return replace(table, tool="Borg")
    names = [name.lower() for name in table.names]
    values = [i for i, name in enumerate(names) if re.match(r"values[_ ]", name)]
    if len(values) > 1 or {"number", "value", "state"} <= set(names):
        return _optuna(table, names, values or [names.index("value")])
    return table


def flagged(table: Table, objectives: list[int]) -> set[int]:
    """The lines that a column called violation or feasible rules out."""
    lines = set()
    for i in set(table.having("violation", "feasible")) - set(objectives):
        is_violation = i in table.having("violation")
        for row, cell in zip(table.rows, table.column(i), strict=True):
            is_no = not is_violation and plain(cell) in ("false", "no", "f")
            if is_no or (NUMBER.fullmatch(cell) and (value(cell) != 0) == is_violation):
                lines.add(row.number)
    return lines


def _count(remarks: str, what: str) -> int | None:
    match = re.search(rf"{what} ?= ?(\d{{1,6}})\b", remarks, re.I | re.M | re.A)
    return int(match[1]) if match else None


def _body(lines: list[Line], tool: str) -> Table:
    """A title above the tool's own header is no row."""
    below = dropwhile(lambda line: not line.remark, lines)
    rows = [line for line in dropwhile(lambda line: not line.numbers, below) if line.cells]
    for row in rows:
        if not row.numbers:
            raise row.error(f"it has no number. {MEND}")
    return Table(lines, even(rows) if rows else [], [], tool=tool)


def _check_width(table: Table, least: int, expected: int) -> None:
    if table.rows and table.width < least:
        raise table.rows[0].error(f"it has {table.width} values, but the header says {expected}.")


def _failing(table: Table, column: int, holds: Callable[[float], bool]) -> frozenset[int]:
    values = numbers(table.rows, [column])[:, 0]
    return frozenset(row.number for row, v in zip(table.rows, values, strict=True) if not holds(v))


def _deb(lines: list[Line], remarks: str) -> Table | None:
    """Objectives, constraints, variables, bits, then violation, rank and crowding distance."""
    m, real = _count(remarks, "# of objectives"), _count(remarks, "# of real_var")
    if not m or real is None:
        return None
    table = _body(lines, "Deb's NSGA-II")
    at = m + real + (_count(remarks, "# of constraints") or 0) + (_count(remarks, "bin_var") or 0)
    _check_width(table, at + 1, at + 3)
    return replace(table, objectives=list(range(m)), unusable=_failing(table, at, lambda v: v == 0))


def _moea_framework(lines: list[Line], remarks: str) -> Table | None:
    """Variables, which may be left out, then objectives, and from version 5 on, constraints."""
    m, variables, constraints = (
        _count(remarks, f"^# ?(?:NumberOf)?{what}")
        for what in ("Objectives", "Variables", "Constraints")
    )
    others = re.search(r"^# ?(Problem|Version) ?=", remarks, re.M) or "NumberOf" in remarks
    if not m or not (others or variables is not None):
        return None
    table, start = _body(lines, "MOEA Framework"), variables or 0
    width = table.width if table.rows else start + m
    if width != start + m and width in (m, m + (constraints or 0)):
        start = 0
    after = width - start - m
    unstated = constraints is None and variables is not None and after > 0
    _check_width(table, 0 if after in (0, constraints) or unstated else width + 1, start + m)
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
    if name := re.search(r'\("+[^"]*"+', line.remark):
        arguments = line.remark[name.end() :]
    given = [value(part) for part in re.split(r'[\s(),;"]+', arguments) if NUMBER.fullmatch(part)]
    thresholds, tolerance = [*given, 0.0, 0.0][:count], [*given[count:], _EPSILON][0]
    return lambda v: holds(v, *thresholds, tolerance)


def _coco(lines: list[Line], remarks: str) -> Table | None:
    """The evaluation's number, the objectives, and perhaps the variables."""
    header = re.search(r"^% ?f(?:unction)? eval.*", remarks, re.M)
    if not header:
        return None
    objectives = re.search(r"\b([1-9]\d{0,2}) objectives", header[0], re.A)
    if not objectives:
        raise next(line for line in lines if line.words == header[0]).error(
            "this file of COCO's holds no objective vectors. They are in its .adat files."
        )
    table, m = _body(lines, "COCO"), int(objectives[1])
    _check_width(table, m + 1, m + 1)
    return replace(table, objectives=list(range(1, m + 1)))


def _optuna(table: Table, names: list[str], values: list[int]) -> Table:
    """A trial counts if it is complete, and none of its constraints is above 0."""
    limits = [i for i, name in enumerate(names) if re.match(r"(system_attrs_)?constraints", name)]
    state = names.index("state") if "state" in names else None
    unusable = set()
    for row in table.rows:
        if state is None:
            complete = any(row.cells[i] for i in values)
        elif known := _STATE.fullmatch(row.cells[state]):
            complete = known[1].upper() == "COMPLETE"
        else:
            raise row.error(f"{row.cells[state]!r:.40} is no state of a trial, such as COMPLETE.")
        if not complete or any(_exceeds_zero(row.cells[i]) for i in limits):
            unusable.add(row.number)
    numbered = all(names[i][len("values_") :].isdigit() for i in values)
    values = in_order(names, values) if numbered else values
    return replace(table, tool="Optuna", objectives=values, unusable=frozenset(unusable))


def _exceeds_zero(cell: str) -> bool:
    """Of a number, or a list such as (0.5, np.float64(-1.0))."""
    parts = [cell] if NUMBER.fullmatch(cell) else re.split(r"[\s,()\[\]{}]+", cell)
    return any(value(part) > 0 for part in parts if NUMBER.fullmatch(part))
