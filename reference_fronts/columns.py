"""Which columns are the objectives: those asked for, or those that the file leaves no doubt of.

Some tools' headers say which they are, and also which rows count.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import dropwhile, pairwise

from nsls.base.checks import InputError
from nsls.reference_fronts.formats import NUMBER, Line, is_whole, value
from nsls.reference_fronts.table import (
    MEND,
    Table,
    are_row_numbers,
    as_floats,
    find,
    of_one_width,
    plain,
    role,
)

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

_Choice = tuple[list[int], InputError | None]  # The columns, and any doubt of one of them.


def entries(columns: str | Sequence[str | int]) -> list[str]:
    """Names and numbers, with each span such as 3-5 written out."""
    found: list[str] = []
    for entry in columns.split(",") if isinstance(columns, str) else map(str, columns):
        if span := re.fullmatch(r"\s*(\d{1,6})-(\d{1,6})\s*", entry, re.A):
            found += map(str, range(int(span[1]), int(span[2]) + 1))
        else:
            found.append(entry.strip())
    if not found or not all(found):
        raise InputError(f"Give names or numbers, as in cost,risk or 3,4, not {columns!r}.")
    return found


def objectives_of(
    table: Table, expected: int | None, wanted: Sequence[str], names: Sequence[str]
) -> _Choice:
    chosen, doubt = _stated(table, wanted, names), None
    inferred = chosen is None
    if chosen is None:
        borg_doubt = _borg_doubt(table, expected)
        if borg_doubt and expected:
            raise borg_doubt
        chosen, doubt = _inferred(table, expected)
        doubt = borg_doubt or doubt
    if len(set(chosen)) < len(chosen):
        raise table.rows[0].error(f"{','.join(wanted or names)} names a column twice.")
    if chosen and expected in (None, len(chosen)):
        return chosen, doubt
    why = f"it has {len(chosen)} objective values, but {expected or 'some'} are expected"
    if inferred:
        if expected and len(chosen) > expected:
            raise _doubt(table, why, chosen, expected)
        for i in filter(table.is_text, range(len(table.names))):
            why += f". {table.name(i)} holds text: {table.column(i)[0]!r:.40}"
    raise (table.rows or table.lines)[0].error(f"{why}.")


def _stated(table: Table, wanted: Sequence[str], names: Sequence[str]) -> list[int] | None:
    """The columns that are `wanted`, or else those with the `names`, or else the tool's own."""
    if wanted and table.rows:
        try:
            return [find(entry, table.names, table.width, "column") for entry in wanted]
        except InputError as error:
            raise table.rows[0].error(str(error)) from None
    if names and set(names) <= set(table.names):
        return [table.names.index(name) for name in names]
    header = list(map(plain, table.names))
    if names and set(map(plain, names)) <= set(header):
        return [header.index(plain(name)) for name in names]
    return table.objectives


def _borg_doubt(table: Table, expected: int | None) -> InputError | None:
    if table.tool != "Borg" or table.width <= (expected or 2):
        return None
    why = f"Borg does not say which of its {table.width} columns are objectives"
    why += ". It writes the variables, then the objectives, then any constraints"
    if not expected:
        why += ". The example is for two objectives"
    return _doubt(table, why, range(table.width), expected or 2)


def _inferred(table: Table, expected: int | None) -> _Choice:
    named = table.having("f")
    if len(named) > 1:
        return _by_number(table.names, named), None
    left = [i for i in range(table.width) if not _is_label(table, i)]
    variables = [i for i in left if table.names and _is_variable(table, i)]
    # These are seldom objectives, but an objective might have such a name.
    doubtful = [i for i in table.having("time", "note", "constraint", "violation") if i in left]
    likely = [i for i in left if i not in variables + doubtful]
    named = table.having("objective")
    if len(named) > 1 and (named == likely or len(named) == expected):
        return _by_number(table.names, named), None
    if variables and variables != left:
        shown = ", ".join(table.names[i] for i in variables[:3])
        raise _doubt(table, f"{shown} may be variables or objectives", likely, expected)
    if doubtful and len(likely) > 1 and expected == len(likely):
        return likely, None
    chosen, doubt = _without_numbering(table, left, expected)
    if doubtful and len(likely) > 1 and expected is None:
        doubt = _doubt(table, f"{table.name(doubtful[0])} may or may not be an objective", likely)
    return chosen, doubt


def _by_number(names: list[str], columns: list[int]) -> list[int]:
    """By the number that ends each name, if all have one."""
    ends = {i: re.search(r"\d{1,9}$", plain(names[i])) for i in columns}
    number = {i: int(end[0]) for i, end in ends.items() if end}
    return sorted(columns, key=number.__getitem__) if len(number) == len(columns) else columns


def _doubt(table: Table, why: str, likely: Sequence[int], count: int | None = None) -> InputError:
    """The error that shows the --columns that would do. Objectives mostly come last."""
    last = list(likely)[-count:] if count else likely
    usable = all(table.name(i) and "," not in table.name(i) for i in last)
    shown = ",".join(table.name(i) if usable else str(i + 1) for i in last)
    if re.search(r"[^\w,.-]", shown):
        shown = f'"{shown}"'  # For the shell.
    return table.rows[0].error(
        f"{why}. Say which columns are the objectives, as in --columns {shown or '1,2'}, "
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


def _without_numbering(table: Table, left: list[int], expected: int | None) -> _Choice:
    """Without a first column that numbers the rows, or an outer one that numbers the runs."""
    if len(left) < (2 if expected else 3) or expected not in (None, len(left) - 1):
        return left, None
    if are_row_numbers(table.column(left[0])):
        if expected:
            return left[1:], None
        raise _doubt(table, "the first column may be an objective or a row number", left[1:])
    if table.names:
        return left, None
    for end, which in ((left[-1], "last"), (left[0], "first")):
        if are_run_numbers(table.column(end)):
            rest = [i for i in left if i != end]
            if expected:
                return rest, None
            sizes = Counter(table.column(end)).values()
            if len(sizes) > 1 and min(sizes) > 1:
                why = f"the {which} column may be an objective or a run number"
                return left, _doubt(table, why, rest)
    return left, None


def are_run_numbers(cells: list[str]) -> bool:
    """Such as 1, 1, 2, 2, 2, 3, 3, perhaps several times over."""
    if not all(map(is_whole, cells)):
        return False
    runs = [value(cell) for cell in cells]
    steps = [(a, b) for a, b in pairwise(runs) if a != b]
    in_turn = all(b in (a + 1, runs[0]) for a, b in steps)
    long_enough = len(runs) >= 2 * (len(steps) + 1)  # Two rows to a run, on average.
    return runs[0] in (0, 1) and max(runs) > 0 and in_turn and long_enough


def infeasible_lines(table: Table, objectives: list[int]) -> set[int]:
    """The lines that a column called violation or feasible rules out."""
    lines = set()
    for i in set(table.having("violation", "feasible")) - set(objectives):
        rules_out = _is_violated if role(table.names[i]) == "violation" else _is_false
        lines |= {row.number for row in table.rows if rules_out(row.cells[i])}
    return lines


def _is_violated(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) and value(cell) != 0


def _is_false(cell: str) -> bool:
    return value(cell) == 0 if NUMBER.fullmatch(cell) else plain(cell) in ("false", "no", "f")


# Tools that are recognised, by their comments or by their header.


def from_comments(lines: list[Line]) -> Table | None:
    comments = "\n".join(line.words for line in lines if line.comment)
    return _deb(lines, comments) or _moea_framework(lines, comments) or _coco(lines, comments)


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
        raise next(line for line in lines if line.words == header[0]).error(
            "this file of COCO's holds no objective vectors. They are in its .adat files."
        )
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
    return Table(lines, of_one_width(rows) if rows else [], [], tool=tool)


def _wrong_width(table: Table, expected: int) -> InputError:
    return table.rows[0].error(f"it has {table.width} values, but the header says {expected}.")


def _failing(table: Table, column: int, holds: Callable[[float], bool]) -> frozenset[int]:
    values = as_floats(table.rows, [column])[:, 0]
    return frozenset(row.number for row, v in zip(table.rows, values, strict=True) if not holds(v))


def from_header(table: Table) -> Table:
    if any(line.words.startswith("//NFE") for line in table.lines) and not table.names:
        return replace(table, tool="Borg")
    names = [name.lower() for name in table.names]
    values = [i for i, name in enumerate(names) if re.match(r"values[_ ]", name)]
    if len(values) > 1 or {"number", "value", "state"} <= set(names):
        return _optuna(table, names, values or [names.index("value")])
    return table


def _optuna(table: Table, names: list[str], values: list[int]) -> Table:
    """A trial counts if it is complete, and none of its constraints is above 0."""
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
        values = _by_number(names, values)
    return replace(table, tool="Optuna", objectives=values, unusable=frozenset(unusable))


def _exceeds_zero(cell: str) -> bool:
    """Of a number, or a list such as (0.5, np.float64(-1.0))."""
    parts = [cell] if NUMBER.fullmatch(cell) else re.split(r"[\s,()\[\]{}]+", cell)
    return any(value(part) > 0 for part in parts if NUMBER.fullmatch(part))
