"""Which columns are the objectives: those asked for, or those that the file leaves no doubt of."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from nsls.base.checks import InputError
from nsls.reference_fronts.formats import is_whole, value
from nsls.reference_fronts.table import Table, are_row_numbers, by_number, find, plain, role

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
    stated = _stated(table, wanted, names)
    chosen, doubt = _inferred(table, expected) if stated is None else (stated, None)
    if len(set(chosen)) < len(chosen):
        raise table.rows[0].error(f"{','.join(wanted or names)} names a column twice.")
    if chosen and expected in (None, len(chosen)):
        return chosen, doubt
    why = f"it has {len(chosen)} objective values, but {expected or 'some'} are expected"
    if stated is None:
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


def _inferred(table: Table, expected: int | None) -> _Choice:
    every = list(range(table.width))
    if table.tool == "Borg" and table.width > (expected or 2):
        why = f"Borg does not say which of its {table.width} columns are objectives"
        why += ". It writes the variables, then the objectives, then any constraints"
        if expected:
            raise _doubt(table, why, every, expected)
        chosen, _ = _without_numbering(table, every, expected)
        return chosen, _doubt(table, f"{why}. The example is for two objectives", every, 2)
    if not table.names:
        return _without_numbering(table, every, expected)
    named = table.having("f")
    if len(named) > 1:
        return by_number(table.names, named), None
    left = [i for i in every if not _is_label(table, i)]
    lower = [name.lower() for name in table.names]
    lone_x = "y" not in lower and len(lower) > 2  # Beside a y, an x may be an objective.
    variables = [i for i in left if role(lower[i]) == "variable" or (lower[i] == "x" and lone_x)]
    # These are seldom objectives, but an objective might have such a name.
    doubtful = [i for i in table.having("time", "note", "constraint", "violation") if i in left]
    likely = [i for i in left if i not in variables + doubtful]
    named = table.having("objective")
    if len(named) > 1 and (named == likely or len(named) == expected):
        return by_number(table.names, named), None
    if variables and variables != left:
        shown = ", ".join(table.names[i] for i in variables[:3])
        raise _doubt(table, f"{shown} may be variables or objectives", likely, expected)
    if doubtful and len(likely) > 1 and expected == len(likely):
        return likely, None
    chosen, doubt = _without_numbering(table, left, expected)
    if doubtful and len(likely) > 1 and expected is None:
        doubt = _doubt(table, f"{table.name(doubtful[0])} may or may not be an objective", likely)
    return chosen, doubt


def _doubt(table: Table, why: str, likely: list[int], count: int | None = None) -> InputError:
    """The error that shows the --columns that would do. Objectives mostly come last."""
    last = likely[-count:] if count else likely
    usable = all(table.name(i) and "," not in table.name(i) for i in last)
    shown = ",".join(table.name(i) if usable else str(i + 1) for i in last)
    if re.search(r"[^\w,.-]", shown):
        shown = f'"{shown}"'  # For the shell.
    return table.rows[0].error(
        f"{why}. Say which columns are the objectives, as in --columns {shown or '1,2'}, "
        "or name them f1, f2, ... in a header."
    )


def _is_label(table: Table, i: int) -> bool:
    name, cells = table.names[i], table.column(i)
    if role(name) == "index":
        return all(map(str.isdigit, cells)) or table.is_text(i)
    numbered = role(name) in ("run", "group", "feasible") and all(map(is_whole, cells))
    return table.width > 2 and (numbered or plain(name).endswith("violation") or table.is_text(i))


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
