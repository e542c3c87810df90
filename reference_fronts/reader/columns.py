"""Which columns are the objectives: those asked for, or those that the file leaves no doubt of."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from nsls.base.checks import InputError, suggestion
from nsls.reference_fronts.reader.lines import counts, is_whole, value
from nsls.reference_fronts.reader.names import in_order, plain, role
from nsls.reference_fronts.reader.table import Table

Columns = str | Sequence[str | int]

# An objective might be called so too.
_DOUBTFUL = ("time", "note", "constraint")


def entries(columns: Columns) -> list[str]:
    """Names and numbers, with each span such as 3-5 written out."""
    found = []
    for entry in columns.split(",") if isinstance(columns, str) else map(str, columns):
        span = re.fullmatch(r"\s*(\d{1,6})-(\d{1,6})\s*", entry, re.A)
        found += list(map(str, range(int(span[1]), int(span[2]) + 1))) if span else [entry.strip()]
    if not found or not all(found):
        raise InputError(
            f"The columns must be names or numbers, as in cost,risk or 3,4, not {columns!r}."
        )
    return found


def asked(table: Table, wanted: Sequence[str]) -> list[int]:
    chosen = [_find(table, entry) for entry in wanted]
    if len(set(chosen)) < len(chosen):
        raise table.rows[0].error(f"{','.join(wanted)} names a column twice.")
    return chosen


def _find(table: Table, entry: str) -> int:
    row, names = table.rows[0], table.names
    if re.fullmatch(r"-?\d{1,9}", entry, re.A):
        if not 1 <= int(entry) <= table.width:
            raise row.error(f"there is no column {entry}. They count from 1 to {table.width}.")
        return int(entry) - 1
    if not names:
        raise row.error(f"no header names a column {entry!r}. Give numbers, counted from 1.")
    found = [i for i, name in enumerate(names) if name == entry]
    found = found or [i for i, name in enumerate(names) if name and plain(name) == plain(entry)]
    if not found:
        raise row.error(f"no column is called {entry!r}. {suggestion(entry, filter(None, names))}")
    if len(found) > 1:
        raise row.error(f"{len(found)} columns are called {entry!r}. Give numbers, counted from 1.")
    return found[0]


def evident(table: Table, objectives: int | None, strict: bool) -> list[int]:
    """If `strict`, a column that may be something else is not taken for an objective."""
    if len(named := table.having("f")) > 1:
        return in_order(table.names, named)
    left = [i for i in range(table.width) if not _is_label(table, i)]
    variables = [i for i in left if table.names and _is_variable(table, i)]
    doubtful = [i for i in table.having(*_DOUBTFUL, "violation") if i in left]
    likely = [i for i in left if i not in variables + doubtful]
    named = table.having("objective")
    if len(named) > 1 and (named == likely or len(named) == objectives):
        return in_order(table.names, named)
    if variables and variables != left:
        shown = ", ".join(table.names[i] for i in variables[:3])
        raise doubt(table, f"{shown} may be variables or objectives", likely, objectives)
    if doubtful and len(likely) > 1 and objectives != len(left):
        if objectives == len(likely):
            return likely
        if strict and objectives is None:
            name = table.names[doubtful[0]]
            raise doubt(table, f"{name} may or may not be an objective", likely, objectives)
    return _without_numbering(table, left, objectives, strict)


def run_column(table: Table, objectives: list[int]) -> int | None:
    """The one other column of a file without a header, if it numbers runs."""
    others = [i for i in range(table.width) if i not in objectives]
    if table.names or others not in ([0], [table.width - 1]):
        return None
    return others[0] if _numbers_runs(table.column(others[0])) else None


def may_number_runs(table: Table, objectives: list[int]) -> list[int]:
    """Other columns that go 1, 1, 2, 2, ..., as a run's number does, but a variable may too."""
    others = (i for i in range(table.width) if i not in objectives)
    unknown = (i for i in others if not (table.names and role(table.names[i])))
    return [i for i in unknown if _numbers_runs(cells := table.column(i)) and len(set(cells)) > 1]


def doubt(table: Table, why: str, likely: Sequence[int], objectives: int | None) -> InputError:
    """The error that shows the --columns that would do. Objectives mostly come last."""
    last = list(likely)[-objectives:] if objectives else likely
    usable = table.names and all(table.names[i] and "," not in table.names[i] for i in last)
    shown = ",".join(table.names[i] if usable else str(i + 1) for i in last)
    if re.search(r"[^\w,.-]", shown):
        shown = f'"{shown}"'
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
    if table.width <= 2:
        return False
    if role(name) in ("run", "group", "feasible") and all(map(is_whole, cells)):
        return True
    return plain(name).endswith("violation") or table.is_text(i)


def _is_variable(table: Table, i: int) -> bool:
    names = [name.lower() for name in table.names]
    return role(names[i]) == "variable" or (names[i] == "x" and "y" not in names and len(names) > 2)


def _numbers_runs(cells: list[str]) -> bool:
    """As 1, 1, 2, 2, 2, 3, 3 does, perhaps several times over."""
    if not all(map(is_whole, cells)):
        return False
    runs = [value(cell) for cell in cells]
    steps = [(a, b) for a, b in pairwise(runs) if a != b]
    in_turn = all(b in (a + 1, runs[0]) for a, b in steps)
    return runs[0] in (0, 1) and max(runs) > 0 and in_turn and len(runs) >= 2 * (len(steps) + 1)


def _without_numbering(
    table: Table, left: list[int], objectives: int | None, strict: bool
) -> list[int]:
    """Without a first column that numbers the rows, or an outer one that numbers the runs."""
    if len(left) < 2 or (objectives not in (None, len(left) - 1)):
        return left
    first = table.column(left[0])
    rest, why = left, ""
    if len(first) > 1 and (counts(first, 0) or counts(first, 1)):
        rest, why = left[1:], "the first column may be an objective or a row number"
    elif not table.names and (strict or objectives):
        for end, which in ((left[-1], "last"), (left[0], "first")):
            cells = table.column(end)
            sizes = Counter(cells).values()
            if _numbers_runs(cells) and (objectives or (len(sizes) > 1 and min(sizes) > 1)):
                rest = [i for i in left if i != end]
                why = f"the {which} column may be an objective or a run number"
                break
    if objectives:
        return rest
    if why and len(left) > 2:
        raise doubt(table, why, rest, None)
    return left
