"""Telling apart the sets of points in one file: runs, snapshots of a run, or problem instances."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, count, groupby, pairwise
from operator import eq
from textwrap import shorten

import numpy as np

from nsls.base.arrays import Floats
from nsls.metrics.indicators import nondominated_rows
from nsls.reference_fronts.formats import NO_VALUE, NUMBER, Line, is_whole, value
from nsls.reference_fronts.table import MEND, SET_LABEL, Table, is_units, role

# MERGED pieces.py: Whether blocks of points, with nothing but a gap between them, are one front or several runs.
#
# That no point dominates another is not enough: runs that have converged, or have many objectives,
# do not dominate each other either, and merged they would score better than any one of them.

_MOST = 0.75  # Of a piece's best points. Those at its ends may be dominated, as ZDT3's often are.
_ALIKE = 0.8  # From this ratio on, two sizes may be those of two runs.


def is_one_front(parts: list[Floats], only_blank: bool) -> bool:
    """`parts` are minimised, with NaN for unusable rows. `only_blank`: no text divides them."""
    parts = [part[~np.isnan(part).any(axis=1)] for part in parts]
    if not all(map(len, parts)):
        return False
    ends = np.cumsum([len(part) for part in parts])
    best = nondominated_rows(np.concatenate(parts))
    astray = sum(len(part) > 1 for part in parts) == 1
    if best.all() and (astray or (only_blank and _is_cut_anywhere(parts))):
        return True
    return _lie_apart(parts) and all(
        kept.sum() > _MOST * nondominated_rows(part).sum()
        for part, kept in zip(parts, np.split(best, ends[:-1]), strict=True)
    )


def _lie_apart(parts: list[Floats]) -> bool:
    """No two bounding boxes overlap, though they may touch."""
    low, high = (np.array([end(part, axis=0) for part in parts]) for end in (np.min, np.max))
    for i in range(1, len(parts)):
        below, above = high[:i] <= low[i], high[i] <= low[:i]
        if not (below != above).any(axis=1).all():  # Both hold where an objective is flat.
            return False
    return True


def _is_cut_anywhere(parts: list[Floats]) -> bool:
    """Two runs would have about the same size, or each be in order, or share most points."""
    if len(parts) != 2 or parts[0].shape[1] > 3:  # With more objectives, runs rarely dominate.
        return False
    small, large = sorted(parts, key=len)
    shared = set(map(tuple, small.tolist())) & set(map(tuple, large.tolist()))
    repeated = len(shared) > max(small.shape[1], len(small) / 2)  # One front may repeat its ends.
    return not (len(small) >= _ALIKE * len(large) or all(map(_in_order, parts)) or repeated)


def _in_order(F: Floats) -> bool:
    return bool(((F[:-1] <= F[1:]).all(axis=0) | (F[:-1] >= F[1:]).all(axis=0)).any())


# MERGED sets.py: Telling apart the sets of points in one file: runs, snapshots of a run, or problem instances.

_NOTES = re.compile(r"stat[eu]|note|comment|remark|param|attr|date", re.I)
_UNITS = dict.fromkeys(("gen", "generation", "iteration", "nfe"), "snapshot")
_UNITS |= {"instance": "instance", "set": "set"}

Key = tuple[str, ...]


@dataclass(frozen=True)
class Sets:
    members: list[tuple[str, list[int]]]  # Each one's label, and its rows of the table.
    unit: str = "run"
    reason: str = ""  # What tells them apart, or why one set is not several.


def find_sets(table: Table, objectives: list[int], F: Floats) -> Sets:
    """`F` has a row for each of the table's, minimised, and NaN where that is unusable."""
    if table.tool not in ("", "Optuna"):
        return _by_remarks(table)
    keys, columns = _keys(table, objectives)
    named = ", ".join(table.names[i] if table.names else f"column {i + 1}" for i in columns)
    if set(columns) & set(table.having("time")):
        return Sets(_grouped(keys), "snapshot", named)
    if any(i in table.having("run") or not table.names for i in columns):
        return Sets(_grouped(keys), "run", named)
    parts = _by_gaps(table, F)
    if len(parts.members) == 1:
        return Sets(_grouped(keys), "run", named) if columns else parts
    for label, rows in parts.members:
        for i in rows:
            keys[i] += (label,)
    return Sets(_grouped(keys), parts.unit, " and ".join(filter(None, (named, parts.reason))))


def passed_over(table: Table) -> str:
    """Words for the lines that were not read as points, though they might be meant as such."""
    gaps = table.gaps()
    below = [line for line in gaps[0] if line.cells and line.number > table.header > 0]
    found = {line.number for line in below if not (is_units(line) or SET_LABEL.match(_text(line)))}
    for line in chain(*gaps) if table.rows else ():
        if _is_row_set_aside(line) or max(line.numbers, line.fitted(table.rows[0]).numbers) > 1:
            found.add(line.number)
    shown = shorten(", ".join(map(str, sorted(found - {table.header}))), 60, placeholder=" ...")
    return shown and f"lines taken for comments or headings, and not for points: {shown}"


def numbers_runs(cells: list[str]) -> bool:
    """As 1, 1, 2, 2, 2, 3, 3 does, perhaps several times over."""
    if not all(map(is_whole, cells)):
        return False
    runs = [value(cell) for cell in cells]
    steps = [(a, b) for a, b in pairwise(runs) if a != b]
    in_turn = all(b in (a + 1, runs[0]) for a, b in steps)
    return runs[0] in (0, 1) and max(runs) > 0 and in_turn and len(runs) >= 2 * (len(steps) + 1)


def may_number_runs(table: Table, objectives: list[int]) -> list[int]:
    """Other columns that go 1, 1, 2, 2, ..., as a run's number does, but a variable may too."""
    unknown = (i for i in range(table.width) if i not in objectives and not role(table.name(i)))
    return [i for i in unknown if numbers_runs(cells := table.column(i)) and len(set(cells)) > 1]


def _grouped(keys: Sequence[Key]) -> list[tuple[str, list[int]]]:
    groups = defaultdict(list)
    for i, key in enumerate(keys):
        groups[key].append(i)
    return [(" ".join(key) or "1", rows) for key, rows in groups.items()]


def _distinct(labels: Sequence[str]) -> list[str]:
    seen: dict[str, count[int]] = defaultdict(lambda: count(1))
    return [label if (n := next(seen[label])) == 1 else f"{label} ({n})" for label in labels]


def _label(cell: str) -> str:
    """1, 1.0 and 1e0 are the same run."""
    return str(int(value(cell))) if not cell.isdigit() and is_whole(cell) else cell


def _keys(table: Table, objectives: list[int]) -> tuple[list[Key], list[int]]:
    """Each row's run, and the columns that say so."""
    others = [i for i in range(table.width) if i not in objectives]
    labels = {i: list(map(_label, table.column(i))) for i in others}

    def keys_of(columns: list[int]) -> list[Key]:
        return [tuple(labels[i][row] for i in columns) for row in range(len(table.rows))]

    def repeat(columns: list[int]) -> bool:
        return len(set(keys_of(columns))) < len(table.rows)

    groups = [i for i in table.having("group") if i in others]
    runs = [i for i in table.having("run") if i in others]
    if not table.names and others in ([0], [table.width - 1]) and numbers_runs(labels[others[0]]):
        runs = others
    # A trial may be a run or a single point. It is a point if the next row never has the same.
    alone = bool(runs) and all(a != b for a, b in pairwise(keys_of(groups + runs)))
    trials = [i for i in runs if alone and "trial" in table.name(i).lower()]
    runs = [i for i in runs if i not in trials and repeat([*groups, i])]
    if runs and not repeat(groups + runs):  # One of them only numbers the rows.
        runs.remove(max(runs, key=lambda i: len(list(groupby(labels[i])))))
    for i in groups + runs:
        if "" in labels[i] and any(labels[i]):
            row = table.rows[labels[i].index("")]
            raise row.error(f"its {table.names[i]} is missing. {MEND}")
    for i in others if runs else ():  # Runs may start again for a setting of any name.
        keys = keys_of(groups + runs)
        if i not in table.having("time", "violation", "feasible") and _divides(labels[i], keys, eq):
            groups.append(i)
    groups += [i for i in others if i not in groups + runs and _names_groups(table, i)]
    if trials and not runs and repeat(groups + trials):
        raise table.rows[0].error("a trial may be a run or a point. Call the runs' column `run`.")
    # A time must date whole populations, and not the birth of each point.
    times = [i for i in table.having("time") if i in others][:1]
    times = [i for i in times if _divides(labels[i], keys_of(groups + runs), _is_no_later)]
    columns = groups + runs + times
    return _restarted(keys_of(columns)) if runs else keys_of(columns), columns


def _names_groups(table: Table, i: int) -> bool:
    """Text of any heading, such as "variant", that labels one stretch of rows after another."""
    if not table.names or role(table.names[i]) or _NOTES.search(table.names[i]):
        return False
    stretches = [(cell, len(list(rows))) for cell, rows in groupby(table.column(i))]
    once_each = 1 < len(stretches) == len(dict(stretches))
    return once_each and all(cell and size > 1 for cell, size in stretches) and table.is_text(i)


def _is_no_later(a: str, b: str) -> bool:
    return bool(NUMBER.fullmatch(a) and NUMBER.fullmatch(b)) and value(a) <= value(b)


def _divides(cells: list[str], keys: list[Key], may_follow: Callable[[str, str], bool]) -> bool:
    """It tells more sets apart, and within a run each of its values may follow the one before."""
    pairs = list(zip(keys, cells, strict=True))
    steady = all(may_follow(a, b) for (key, a), (next_key, b) in pairwise(pairs) if key == next_key)
    return steady and len(set(keys)) < len(set(pairs)) <= len(pairs) / 2


def _restarted(keys: list[Key]) -> list[Key]:
    """Runs 1, 2, 3, 1, 2, 3 are six, unless the rows are merely shuffled."""
    stretches = [(key, len(list(rows))) for key, rows in groupby(keys)]
    order = {key: i for i, key in enumerate(dict.fromkeys(keys))}
    in_turn = all(order[b] in (0, order[a] + 1) for (a, _), (b, _) in pairwise(stretches))
    if not in_turn or min(size for _, size in stretches) < 2:
        return keys
    labels = _distinct([" ".join(key) for key, _ in stretches])
    return [(name,) for name, (_, size) in zip(labels, stretches, strict=True) for _ in range(size)]


def _by_remarks(table: Table) -> Sets:
    """In a tool's own file, only its remarks end a set. One may have no rows."""
    row_of = {row.number: i for i, row in enumerate(table.rows)}
    blocks: list[tuple[list[Line], list[int]]] = [([], [])]
    for line in table.lines:
        above, rows = blocks[-1]
        if line.number in row_of:
            rows.append(row_of[line.number])
        elif line.remark and not _is_row_set_aside(line):
            if rows or (line.words == "#" and above and above[-1].words.startswith("//")):
                blocks.append(([], []))
            blocks[-1][0].append(line)
    if len(blocks) > 1 and not blocks[-1][1]:
        blocks.pop()
    return _labelled(blocks, "the file's own marks")


def _is_row_set_aside(line: Line) -> bool:
    """A row that was commented out divides nothing."""
    if not line.remark or SET_LABEL.search(line.words) or re.search(r"[=:]", line.words):
        return False
    cells = (row := line.uncommented()).cells
    values = sum(bool(not c or NUMBER.fullmatch(c) or NO_VALUE.fullmatch(c)) for c in cells)
    decimals = any(re.search(r"\d[.,]\d", cell) and NUMBER.fullmatch(cell) for cell in cells)
    plainly = values > 1 and (values == len(cells) or row.separator != " ")
    return plainly or (decimals and 2 * values >= len(cells))


def _text(line: Line) -> str:
    return line.words or " ".join(line.cells)


def _labelled(blocks: list[tuple[list[Line], list[int]]], reason: str) -> Sets:
    """By what stands above each, such as "gen = 5", or else by number."""
    found = [SET_LABEL.findall("\n".join(map(_text, above))) for above, _ in blocks]
    words = {labels[-1][0].lower() if labels else "" for labels in found}
    labels, unit = [str(i) for i in range(1, len(blocks) + 1)], "set"
    if len(words) == 1 and (word := words.pop()):
        numbers = [each[-1][1] for each in found]
        unit = _UNITS.get(word, "run")
        # Snapshots run on. Whole runs end at one budget, or overshoot it by a little.
        if unit == "snapshot" and max(map(int, numbers)) <= 1.05 * min(map(int, numbers)):
            unit = "set"
        else:
            labels = numbers if unit in ("run", "set") else [f"{word} {n}" for n in numbers]
    members = [(label, rows) for label, (_, rows) in zip(_distinct(labels), blocks, strict=True)]
    return Sets(members, unit, reason if len(members) > 1 else "")


def _by_gaps(table: Table, F: Floats) -> Sets:
    """Blank lines, remarks and repeated headings divide sets, unless they are only layout."""
    above, *between, _ = table.gaps()
    gaps = [[line for line in gap if not _is_row_set_aside(line)] for gap in between]
    blank = [sum(not (line.remark or line.cells) for line in gap) for gap in gaps]
    spacing = min(blank, default=0)  # The whole file may be double-spaced.
    blocks = [(above, [0])]
    marks: list[str] = []
    for i, (gap, empty) in enumerate(zip(gaps, blank, strict=True), 1):
        aside = len(between[i - 1]) - len(gap)
        if len(gap) > empty or empty > spacing * (1 + aside):
            marks += [_text(line) for line in gap if line.remark or line.cells]
            blocks.append((gap, []))
        blocks[-1][1].append(i)
    reason = "comment or heading lines" if marks else "blank lines"
    sizes = [len(rows) for _, rows in blocks]
    stated = any(SET_LABEL.search(mark) for mark in marks)
    if len(blocks) > 1 and not stated:
        spaced = 2 * sizes.count(1) > len(sizes) or (not marks and _numbered_on(table))
        parts = [F[rows] for _, rows in blocks]
        if spaced or ("#" not in marks and is_one_front(parts, not marks)):
            return Sets([("1", list(range(len(F))))], "run", f"its {reason} are only layout")
    return _labelled(blocks, reason)


def _numbered_on(table: Table) -> bool:
    """The rows have numbers, which never start again."""
    columns = table.having("index") + [i for i, name in enumerate(table.names) if name == "number"]
    cells = table.column(columns[0]) if columns else [""]
    return all(map(is_whole, cells)) and all(a < b for a, b in pairwise(map(value, cells)))
