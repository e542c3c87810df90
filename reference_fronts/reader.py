"""From another tool's front file to its runs. What is not certain is an error that names the line.

`read_runs` has the steps: table.py finds the rows and the header among the cells from formats.py,
and columns.py the objectives. The rows are then divided into sets, which may be runs, snapshots of
a run, or problem instances.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, groupby, pairwise
from operator import eq
from pathlib import Path
from textwrap import shorten
from unicodedata import normalize

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.base.labels import by_name
from nsls.metrics.indicators import nondominated_rows
from nsls.reference_fronts.columns import are_run_numbers, entries, objectives_of
from nsls.reference_fronts.formats import NO_VALUE, NUMBER, UNSAVED, Line, is_whole, value
from nsls.reference_fronts.table import MEND, SET_LABEL, Table, is_units, plain, read_table, role

# What the sets are, by the word that labels them. Any other word labels runs.
_UNIT_OF_LABEL = dict.fromkeys(("gen", "generation", "iteration", "nfe"), "snapshot")
_UNIT_OF_LABEL |= {"instance": "instance", "set": "set"}
_UNIT_NOTES = {
    "run": "runs",
    "set": "sets (runs, or perhaps snapshots or instances)",
    "snapshot": "snapshots (not independent runs)",
    "instance": "problem instances (each has a front of its own)",
}
_NUMBERED_NAME = re.compile(r"(f|y|obj|objectives?)?\d+")
_NOTE_COLUMN = re.compile(r"stat[eu]|note|comment|remark|param|attr|date", re.I)
# In one front, over this share of each piece's nondominated points stay so in the whole. Those at
# its ends may be dominated, as ZDT3's often are.
_SURVIVING_SHARE = 0.75

Runs = list[tuple[str, Floats]]  # Labels and points.
Group = tuple[str, str]  # An algorithm and a problem, each "" where no column gives it.
_Key = tuple[str, ...]  # The cells that say which set a row is in.
_Block = tuple[list[Line], list[int]]  # The lines above a set, and its rows of the table.


@dataclass(frozen=True)
class Sets:
    members: list[tuple[str, list[int]]]  # Each one's label, and its rows of the table.
    unit: str  # A key of _UNIT_NOTES.
    reason: str  # What tells them apart, or why one set is not several.


@dataclass(frozen=True, eq=False)
class FrontFile:
    """Values are as written, whichever are maximised."""

    path: Path
    table: Table
    columns: list[int]  # Of the objectives.
    F: Floats  # A point for each row of the table, NaN where that is failed or infeasible.
    signs: Floats  # -1 where maximised, which bears on whether blank lines divide runs.
    doubt: InputError | None = None  # If a column that was taken for an objective may be none.

    @property
    def names(self) -> list[str]:
        """Of the objectives, if a header gives them."""
        return [self.table.names[i] for i in self.columns if self.table.names]

    @property
    def maximized(self) -> list[int]:
        """The objectives that the file itself says are."""
        return [k for k, column in enumerate(self.columns) if column in self.table.maximized]

    @cached_property
    def sets(self) -> Sets:
        return _find_sets(self.table, self.columns, self.F * self.signs)

    @cached_property
    def runs(self) -> Runs:
        """A run with no usable row has no points."""
        return [(label, usable(self.F[rows])) for label, rows in self.sets.members]

    def by_group(self) -> dict[Group, Runs]:
        """The runs, under the labels that they have within their group. One alone has no group."""
        table = self.table
        columns = [i for i in table.having("group") if i not in self.columns]
        if not columns or len(self.runs) == 1:
            return {("", ""): self.runs}
        of_problem = [i for i in columns if plain(table.names[i]).startswith(("prob", "instance"))]
        for i in columns:
            _check_one_spelling(table, i)
        is_numbered = table.having("run", "time")
        groups: dict[Group, Runs] = defaultdict(list)
        for (label, rows), (_, F) in zip(self.sets.members, self.runs, strict=True):
            cells = {i: _label(table.rows[rows[0]].cells[i]) for i in columns}
            problem = " ".join(cells[i] for i in of_problem)
            runs = groups[" ".join(cells[i] for i in columns if i not in of_problem), problem]
            # A label begins with those cells. Runs that only gaps divide are counted anew.
            own = label.removeprefix(" ".join(cells.values())).strip() if is_numbered else ""
            runs.append((own or str(len(runs) + 1), F))
        return groups

    def in_order_of(self, names: Sequence[str], chosen: bool = False) -> "FrontFile":
        """Its objectives by name. Columns that were `chosen` may have just some of the names."""
        have = [plain(name.removeprefix("values_")) for name in self.names]
        want = [plain(name.removeprefix("values_")) for name in names]
        numbered = any(all(map(_NUMBERED_NAME.fullmatch, side)) for side in (have, want))
        shared = len(set(have) & set(want))
        if numbered or not shared or len(set(want)) < len(want) or (chosen and shared < len(want)):
            return self  # Position decides, as it does for f1.
        order = list(by_name(str(self.path), {name: k for k, name in enumerate(have)}, want))
        return replace(self, columns=[self.columns[k] for k in order], F=self.F[:, order])

    def as_reference(self) -> Floats:
        """One set is taken as it is. Of several, the points that no point of any set dominates."""
        # A column in doubt passes for an objective if the points are a front with it.
        if self.doubt and not nondominated_rows(usable(self.F) * self.signs).all():
            raise self.doubt
        front = np.concatenate([F for _, F in self.runs])
        if not len(front) or not np.isfinite(front).all():
            fault = "an infinite value" if len(front) else "no feasible point"
            raise InputError(f"{self.path} has {fault}, so it cannot be a reference front.")
        if len(self.runs) > 1 and self.sets.unit == "instance":
            raise InputError(
                f"{self.path} holds {len(self.runs)} problem instances, which share no front. "
                "Keep one of them in the reference file."
            )
        return front[nondominated_rows(front * self.signs)] if len(self.runs) > 1 else front

    @property
    def how(self) -> str:
        """How the file was read, for its owner to check."""
        table, sets, chosen = self.table, self.sets, self.columns
        parts = [f"{table.tool} format"] if table.tool else []
        if len(sets.members) > 1:
            parts += [f"{len(sets.members)} {_UNIT_NOTES[sets.unit]}, told apart by {sets.reason}"]
            if sets.reason == "blank lines":
                parts += ["delete those if it is one front"]
        else:
            parts += [f"one front, as {sets.reason}" if "layout" in sets.reason else "one front"]
            if names := _may_number_runs(table, chosen):
                parts += [f"if column {names[0]} numbers runs, call it run in a header"]
        if table.rows and (table.names or chosen != list(range(table.width))):
            parts += [f"the objectives are columns {', '.join(map(table.name, chosen))}"]
        if table.tool == "Optuna" and (self.signs > 0).all():
            parts += ["it does not record which are maximised"]
        if table.unusable:
            parts += [f"failed or infeasible rows left out: {len(table.unusable)}"]
        checked = table.having("violation", "feasible")
        if set(table.having("constraint")) - set(chosen) and not checked:
            parts += ["its constraint columns are not checked, as tools differ on their sign"]
        return "; ".join(filter(None, [*parts, passed_over(table)]))


def read_runs(
    path: Path,
    objectives: int | None = None,
    columns: str | Sequence[str | int] | None = None,
    names: Sequence[str] = (),
    lenient: bool = False,
) -> FrontFile:
    """`columns` are the objectives, by name or by number from 1.

    Without them, the objectives' `names` are used if the header has them all. If `lenient`, a
    column that may or may not be an objective is taken for one, and the doubt is kept.
    """
    wanted = [] if columns is None else entries(columns)
    table = read_table(path, objectives, wanted or names)
    chosen, doubt = objectives_of(table, objectives, wanted, names)
    if doubt and not lenient:
        raise doubt
    for i in (*chosen, *table.having("violation", "feasible", "run", "group", "time")):
        for row in (row for row in table.rows if row.cells[i : i + 1] == [UNSAVED]):
            raise row.error(
                f"the formula in column {table.name(i)} has no saved value. Open the file in a "
                "spreadsheet and save it, or write values in place of formulas."
            )
    for i in set(table.having("violation", "feasible")) - set(chosen):
        infeasible = {row.number for row in table.rows if _rules_out(table.names[i], row.cells[i])}
        table = replace(table, unusable=table.unusable | infeasible)
    signs = np.where(np.isin(chosen, table.maximized), -1.0, 1.0)
    return FrontFile(path, table, chosen, table.floats(chosen), signs, doubt)


def read_reference(
    path: Path, count: int | None = None, signs: Floats | None = None, names: Sequence[str] = ()
) -> Floats:
    """A reference front, as written. `signs` are -1 for the objectives that are maximised."""
    file = read_runs(path, count, None, names, lenient=True).in_order_of(names)
    return (file if signs is None else replace(file, signs=signs)).as_reference()


def usable(F: Floats) -> Floats:
    return F[~np.isnan(F).any(axis=1)]


def passed_over(table: Table) -> str:
    """Words for the lines that were not read as points, though they might be meant as such."""
    if not table.rows:
        return ""
    gaps, found = table.gaps(), set()
    for line in gaps[0]:
        under_header = table.header and line.cells and line.number > table.header
        if under_header and not is_units(line) and not SET_LABEL.match(_text(line)):
            found.add(line.number)
    for line in chain(*gaps):
        numbers = max(line.numbers, line.split_like(table.rows[0]).numbers)
        if numbers > 1 or _is_commented_row(line):
            found.add(line.number)
    shown = shorten(", ".join(map(str, sorted(found - {table.header}))), 60, placeholder=" ...")
    return f"lines taken for comments or headings, and not for points: {shown}" if shown else ""


def _check_one_spelling(table: Table, i: int) -> None:
    """A row whose name is only spelt otherwise would be missing from its run."""
    first: dict[str, str] = {}
    for row in table.rows:
        name = _label(row.cells[i])
        other = first.setdefault(normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            raise row.error(f"{name!r:.100} may be {other!r:.100}. Spell them alike, or far apart.")


def _rules_out(name: str, cell: str) -> bool:
    """Whether a cell of a column called violation or feasible makes its row infeasible."""
    if role(name) == "violation":
        return bool(NUMBER.fullmatch(cell)) and value(cell) != 0
    return value(cell) == 0 if NUMBER.fullmatch(cell) else plain(cell) in ("false", "no", "f")


def _may_number_runs(table: Table, objectives: list[int]) -> list[str]:
    """Other columns that go 1, 1, 2, 2, ..., as a run's number does, but a variable may too."""
    if table.tool:
        return []
    unknown = (i for i in range(table.width) if i not in objectives and not role(table.name(i)))
    varying = (i for i in unknown if len(set(table.column(i))) > 1)
    return [table.name(i) for i in varying if are_run_numbers(table.column(i))]


def _find_sets(table: Table, objectives: list[int], F: Floats) -> Sets:
    """`F` has a row for each of the table's, minimised, and NaN where that is unusable."""
    if table.tool not in ("", "Optuna"):
        return _by_tools_comments(table)
    keys, columns = _by_columns(table, objectives)
    if not columns:
        return _by_gaps(table, F)
    reason = ", ".join(table.names[i] if table.names else f"column {i + 1}" for i in columns)
    unit = "snapshot" if set(columns) & set(table.having("time")) else "run"
    if table.names and not set(columns) & set(table.having("run", "time")):
        # No column numbers the runs, so gaps may divide each algorithm's or problem's rows further.
        parts = _by_gaps(table, F)
        if len(parts.members) > 1:
            unit, reason = parts.unit, f"{reason} and {parts.reason}"
            for label, rows in parts.members:
                for i in rows:
                    keys[i] += (label,)
    groups = defaultdict(list)
    for i, key in enumerate(keys):
        groups[key].append(i)
    return Sets([(" ".join(key) or "1", rows) for key, rows in groups.items()], unit, reason)


def _distinct(labels: Sequence[str]) -> list[str]:
    """a, b, a become a, b, a (2)."""
    seen, distinct = Counter[str](), []
    for label in labels:
        seen[label] += 1
        distinct.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return distinct


# Sets that columns tell apart.


def _by_columns(table: Table, objectives: list[int]) -> tuple[list[_Key], list[int]]:
    """Each row's key, and the columns that it comes from: groups, then runs, then a time."""
    others = [i for i in range(table.width) if i not in objectives]
    labels = {i: list(map(_label, table.column(i))) for i in others}

    def keys_of(columns: list[int]) -> list[_Key]:
        return [tuple(labels[i][row] for i in columns) for row in range(len(table.rows))]

    def some_rows_agree(columns: list[int]) -> bool:
        return len(set(keys_of(columns))) < len(table.rows)

    groups = [i for i in table.having("group") if i in others]
    runs = [i for i in table.having("run") if i in others]
    one_outer_column = others in ([0], [table.width - 1])
    if not table.names and one_outer_column and are_run_numbers(labels[others[0]]):
        runs = others
    # A trial may be a run or a single point. It is a point if the next row never has the same.
    trials = []
    if runs and all(a != b for a, b in pairwise(keys_of(groups + runs))):
        trials = [i for i in runs if "trial" in table.name(i).lower()]
    runs = [i for i in runs if i not in trials and some_rows_agree([*groups, i])]
    if runs and not some_rows_agree(groups + runs):  # One of them only numbers the rows.
        runs.remove(max(runs, key=lambda i: len(list(groupby(labels[i])))))
    for i in groups + runs:
        if "" in labels[i] and any(labels[i]):
            row = table.rows[labels[i].index("")]
            raise row.error(f"its {table.names[i]} is missing. {MEND}")
    if runs:  # They may start again for a setting of any name.
        not_settings = table.having("time", "violation", "feasible")
        for i in others:
            if i not in not_settings and _divides(labels[i], keys_of(groups + runs), eq):
                groups.append(i)
    groups += [i for i in others if i not in groups + runs and _names_groups(table, i)]
    if trials and not runs and some_rows_agree(groups + trials):
        raise table.rows[0].error("a trial may be a run or a point. Call the runs' column `run`.")
    # A time must date whole populations, and not the birth of each point.
    times = [i for i in table.having("time") if i in others][:1]
    times = [i for i in times if _divides(labels[i], keys_of(groups + runs), _is_no_later)]
    columns = groups + runs + times
    return (_with_restarts_apart(keys_of(columns)) if runs else keys_of(columns)), columns


def _label(cell: str) -> str:
    """1, 1.0 and 1e0 are the same run."""
    return str(int(value(cell))) if not cell.isdigit() and is_whole(cell) else cell


def _names_groups(table: Table, i: int) -> bool:
    """Text of any heading, such as "variant", that labels one stretch of rows after another."""
    if not table.names or role(table.names[i]) or _NOTE_COLUMN.search(table.names[i]):
        return False
    stretches = [(cell, len(list(rows))) for cell, rows in groupby(table.column(i))]
    once_each = len(stretches) > 1 and len(stretches) == len(set(table.column(i)))
    return once_each and all(cell and size > 1 for cell, size in stretches) and table.is_text(i)


def _is_no_later(a: str, b: str) -> bool:
    return bool(NUMBER.fullmatch(a) and NUMBER.fullmatch(b)) and value(a) <= value(b)


def _divides(cells: list[str], keys: list[_Key], may_follow: Callable[[str, str], bool]) -> bool:
    """It tells more sets apart, and within a run each of its values may follow the one before."""
    pairs = list(zip(keys, cells, strict=True))
    steady = all(may_follow(a, b) for (key, a), (next_key, b) in pairwise(pairs) if key == next_key)
    return steady and len(set(keys)) < len(set(pairs)) <= len(pairs) / 2


def _with_restarts_apart(keys: list[_Key]) -> list[_Key]:
    """Runs 1, 2, 3, 1, 2, 3 are six, unless the rows are merely shuffled."""
    stretches = [(key, len(list(rows))) for key, rows in groupby(keys)]
    order = {key: i for i, key in enumerate(dict.fromkeys(keys))}
    in_turn = all(order[b] in (0, order[a] + 1) for (a, _), (b, _) in pairwise(stretches))
    if not in_turn or min(size for _, size in stretches) < 2:
        return keys
    labels = _distinct([" ".join(key) for key, _ in stretches])
    return [(name,) for name, (_, size) in zip(labels, stretches, strict=True) for _ in range(size)]


# Sets that other lines divide.


def _by_tools_comments(table: Table) -> Sets:
    """In a tool's own file, only its comments end a set. One may have no rows."""
    row_of = {row.number: i for i, row in enumerate(table.rows)}
    blocks: list[_Block] = [([], [])]
    for line in table.lines:
        above, rows = blocks[-1]
        if line.number in row_of:
            rows.append(row_of[line.number])
        elif line.comment and not _is_commented_row(line):
            ends_empty_set = line.words == "#" and above and above[-1].words.startswith("//")
            if rows or ends_empty_set:
                blocks.append(([], []))
            blocks[-1][0].append(line)
    if len(blocks) > 1 and not blocks[-1][1]:
        blocks.pop()
    return _labelled(blocks, "the file's own marks")


def _by_gaps(table: Table, F: Floats) -> Sets:
    """Blank lines, comments and repeated headings divide sets, unless they are only layout."""
    above, *between, _ = table.gaps()
    blanks = [sum(1 for line in gap if not line.comment and not line.cells) for gap in between]
    spacing = min(blanks, default=0)  # The whole file may be double-spaced.
    blocks = [(above, [0])]
    marks: list[str] = []
    for i, (gap, blank) in enumerate(zip(between, blanks, strict=True), 1):
        lines = [line for line in gap if not _is_commented_row(line)]
        texts = [_text(line) for line in lines if line.comment or line.cells]
        commented_rows = len(gap) - len(lines)  # Each has its spacing too.
        if texts or blank > spacing * (1 + commented_rows):
            marks += texts
            blocks.append((lines, []))
        blocks[-1][1].append(i)
    reason = "comment or heading lines" if marks else "blank lines"
    if len(blocks) > 1 and not any(map(SET_LABEL.search, marks)):
        parts = [F[rows] for _, rows in blocks]
        mostly_single = 2 * sum(len(part) == 1 for part in parts) > len(parts)
        spaced = mostly_single or (not marks and _row_numbers_rise(table))
        # A bare # is how tools end a set.
        if spaced or ("#" not in marks and _is_one_front(parts, only_blank=not marks)):
            return Sets([("1", list(range(len(F))))], "run", f"its {reason} are only layout")
    return _labelled(blocks, reason)


def _is_commented_row(line: Line) -> bool:
    """A row that was commented out divides nothing."""
    if not line.comment or SET_LABEL.search(line.words) or re.search(r"[=:]", line.words):
        return False
    row = line.uncommented()
    cells = row.cells
    values = sum(1 for c in cells if not c or NUMBER.fullmatch(c) or NO_VALUE.fullmatch(c))
    decimals = any(re.search(r"\d[.,]\d", cell) and NUMBER.fullmatch(cell) for cell in cells)
    plainly = values > 1 and (values == len(cells) or row.separator != " ")
    return plainly or (decimals and 2 * values >= len(cells))


def _text(line: Line) -> str:
    return line.words or " ".join(line.cells)


def _labelled(blocks: list[_Block], reason: str) -> Sets:
    """By what stands above each, such as "gen = 5", or else by number."""
    found = [SET_LABEL.findall("\n".join(map(_text, above))) for above, _ in blocks]
    words = {labels[-1][0].lower() if labels else "" for labels in found}
    labels, unit = [str(i) for i in range(1, len(blocks) + 1)], "set"
    word = words.pop() if len(words) == 1 else ""
    if word:
        numbers = [each[-1][1] for each in found]
        unit = _UNIT_OF_LABEL.get(word, "run")
        # Whole runs end at one budget, or overshoot it by a little. Snapshots lie further apart.
        if unit == "snapshot" and max(map(int, numbers)) <= 1.05 * min(map(int, numbers)):
            unit = "set"
        else:
            labels = numbers if unit in ("run", "set") else [f"{word} {n}" for n in numbers]
    members = [(label, rows) for label, (_, rows) in zip(_distinct(labels), blocks, strict=True)]
    return Sets(members, unit, reason)


def _row_numbers_rise(table: Table) -> bool:
    """The rows have numbers, which never start again."""
    columns = table.having("index") + [i for i, name in enumerate(table.names) if name == "number"]
    if not columns:
        return False
    cells = table.column(columns[0])
    return all(map(is_whole, cells)) and all(a < b for a, b in pairwise(map(value, cells)))


def _is_one_front(parts: list[Floats], only_blank: bool) -> bool:
    """Whether blocks of points, with nothing but a gap between them, are pieces of one front.

    That no point dominates another is not enough: runs that have converged, or have many
    objectives, do not dominate each other either, and merged they would score better than any one.
    `parts` are minimised, with NaN for unusable rows. `only_blank`: no text divides them.
    """
    parts = [usable(part) for part in parts]
    if not all(map(len, parts)):
        return False
    ends = np.cumsum([len(part) for part in parts])
    best = nondominated_rows(np.concatenate(parts))
    single_points_set_apart = sum(len(part) > 1 for part in parts) == 1
    if best.all() and (single_points_set_apart or (only_blank and _is_unlike_two_runs(parts))):
        return True
    return _lie_apart(parts) and all(
        kept.sum() > _SURVIVING_SHARE * nondominated_rows(part).sum()
        for part, kept in zip(parts, np.split(best, ends[:-1]), strict=True)
    )


def _lie_apart(parts: list[Floats]) -> bool:
    """No two bounding boxes overlap, though they may touch."""
    low = np.array([part.min(axis=0) for part in parts])
    high = np.array([part.max(axis=0) for part in parts])
    for i in range(1, len(parts)):
        below, above = high[:i] <= low[i], high[i] <= low[:i]
        apart = below != above  # Both hold where an objective is flat, and that parts nothing.
        if not apart.any(axis=1).all():
            return False
    return True


def _is_unlike_two_runs(parts: list[Floats]) -> bool:
    """Two runs would have about the same size, or each be in order, or share most points."""
    if len(parts) != 2 or parts[0].shape[1] > 3:  # With more objectives, runs rarely dominate.
        return False
    small, large = sorted(parts, key=len)
    shared = set(map(tuple, small.tolist())) & set(map(tuple, large.tolist()))
    repeated = len(shared) > max(small.shape[1], len(small) / 2)  # One front may repeat its ends.
    similar_size = len(small) >= 0.8 * len(large)
    return not (similar_size or all(map(_is_sorted, parts)) or repeated)


def _is_sorted(F: Floats) -> bool:
    """By some objective, up or down."""
    return bool(((F[:-1] <= F[1:]).all(axis=0) | (F[:-1] >= F[1:]).all(axis=0)).any())
