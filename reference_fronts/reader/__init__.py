"""Reading files of objective vectors, as other tools and spreadsheets write them.

What cannot be read with certainty is an error that names the line.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.base.files import read_text
from nsls.metrics.dominance import nondominated_rows
from nsls.reference_fronts.reader import tools
from nsls.reference_fronts.reader.columns import (
    Columns,
    asked,
    doubt,
    entries,
    evident,
    may_number_runs,
)
from nsls.reference_fronts.reader.lines import split
from nsls.reference_fronts.reader.names import plain
from nsls.reference_fronts.reader.sets import Sets, find_sets
from nsls.reference_fronts.reader.table import numbers, tabulate

MAX_BYTES = 64 * 2**20

_UNIT_NOTES = {
    "run": "runs",
    "set": "sets (runs, or perhaps snapshots or instances)",
    "snapshot": "snapshots (not independent runs)",
    "instance": "problem instances (each has a front of its own)",
}


@dataclass(frozen=True)
class FrontFile:
    runs: list[tuple[str, Floats]]  # Labels and points. A run with no usable row has no points.
    how: str  # How the file was read, for its owner to check.
    unit: str = "run"  # Or "snapshot", "instance", or "set" if the file does not say.
    maximized: tuple[int, ...] = ()  # Objectives that the file says are. Values are as written.
    names: tuple[str, ...] = ()  # Of the objectives, if a header gives them.


def read(path: str | os.PathLike[str], objectives: int | None = None) -> Floats:
    """One row per point, of all the file's sets together, without failed or infeasible ones."""
    _, F = _points(Path(path), objectives, None, None, strict=False)
    return _usable(F)


def read_runs(
    path: str | os.PathLike[str],
    objectives: int | None = None,
    columns: Columns | None = None,
    names: Sequence[str] | None = None,
    signs: Floats | None = None,
) -> FrontFile:
    """Each set apart. `columns` are the objectives, by name or by number from 1.

    Without them, the objectives' `names` are used if the header has them all. `signs` are -1
    for the objectives that are maximised, which bears on whether blank lines divide runs.
    """
    layout, F = _points(Path(path), objectives, columns, names, strict=True)
    return _front_file(Path(path), layout, F, signs)


def read_reference(
    path: str | os.PathLike[str],
    objectives: int | None = None,
    signs: Floats | None = None,
    names: Sequence[str] | None = None,
) -> Floats:
    """A reference front, as written. `signs` are -1 for the objectives that are maximised."""
    return as_reference(path, read_reference_sets(path, objectives, names, signs), signs)


def read_reference_sets(
    path: str | os.PathLike[str],
    objectives: int | None,
    names: Sequence[str] | None,
    signs: Floats | None = None,
) -> FrontFile:
    """A doubtful column counts as an objective if no point then dominates another."""
    try:
        return read_runs(path, objectives, None, names, signs)
    except InputError as doubted:
        layout, F = _points(Path(path), objectives, None, names, strict=False)
        if not nondominated_rows(_minimised(_usable(F), signs)).all():
            raise doubted from None
    return _front_file(Path(path), layout, F, signs)


def as_reference(path: str | os.PathLike[str], file: FrontFile, signs: Floats | None) -> Floats:
    """One set is taken as it is. Of several, the points that no point of any set dominates."""
    front = np.concatenate([F for _, F in file.runs])
    if not len(front):
        raise InputError(f"{path} has no feasible point, so it cannot be a reference front.")
    if not np.isfinite(front).all():
        raise InputError(f"{path} has an infinite value, which a reference front cannot have.")
    if len(file.runs) == 1:
        return front
    if file.unit == "instance":
        raise InputError(
            f"{path} holds {len(file.runs)} problem instances, which share no front. "
            "Keep one of them in the reference file."
        )
    if signs is None:
        signs = np.where(np.isin(range(front.shape[1]), file.maximized), -1.0, 1.0)
    return front[nondominated_rows(front * signs)]


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, {error}") from None


def _usable(F: Floats) -> Floats:
    return F[~np.isnan(F).any(axis=1)]


def _minimised(F: Floats, signs: Floats | None) -> Floats:
    return F if signs is None else F * signs


def _points(
    path: Path,
    objectives: int | None,
    columns: Columns | None,
    names: Sequence[str] | None,
    strict: bool,
) -> tuple[tools.Layout, Floats]:
    """A point for each row of the table, NaN where that is failed or infeasible."""
    wanted = None if columns is None else entries(columns)
    # Only names can hold letters beyond ASCII, so any code page will do.
    text = read_text(path, MAX_BYTES, fallback="cp1252").replace("−", "-")
    text = re.sub(r"\x1b\[[\d;]*m", "", text)  # A terminal's colours.
    with _naming(path):
        lines = [split(number, line) for number, line in enumerate(text.split("\n"), 1)]
        layout = tools.from_remarks(lines) or tools.from_header(
            tabulate(lines, objectives, wanted or names or ())
        )
        table = layout.table
        if not wanted and names and set(map(plain, names)) <= set(map(plain, table.names)):
            wanted = list(names)
        chosen = _objectives(layout, objectives, wanted, strict)
        unusable = layout.unusable | tools.flagged(table, chosen)
        usable = [row.number not in unusable for row in table.rows]
        F = np.full((len(table.rows), len(chosen)), np.nan)
        F[usable] = numbers([row for row in table.rows if row.number not in unusable], chosen)
    return replace(layout, objectives=chosen, unusable=unusable), F


def _objectives(
    layout: tools.Layout, expected: int | None, wanted: list[str] | None, strict: bool
) -> list[int]:
    table, stated = layout.table, layout.objectives
    if wanted and table.rows:
        stated = asked(table, wanted)
    elif layout.tool == "Borg" and expected != table.width and (strict or expected):
        why = f"Borg does not say which of its {table.width} columns are objectives"
        why += ". It writes the variables, then the objectives, then any constraints"
        why += "" if expected else ". The example is for two objectives"
        if (expected or 2) < table.width:
            raise doubt(table, why, range(table.width), expected or 2)
    chosen = evident(table, expected, strict) if stated is None else stated
    if chosen and expected in (None, len(chosen)):
        return chosen
    count = f"it has {len(chosen)} objective values, but {expected or 'some'} are expected"
    if stated is None and expected and len(chosen) > expected:
        raise doubt(table, count, chosen, expected)
    raise (table.rows or table.lines)[0].error(f"{count}.")


def _front_file(path: Path, layout: tools.Layout, F: Floats, signs: Floats | None) -> FrontFile:
    table, chosen = layout.table, layout.objectives or []
    by_tool = layout.tool not in ("", "Optuna")
    with _naming(path):
        sets = find_sets(table, chosen, _minimised(F, signs), by_tool)
    return FrontFile(
        [(label, _usable(F[rows])) for label, rows in sets.members],
        _how(layout, chosen, sets),
        sets.unit,
        tuple(k for k, column in enumerate(chosen) if column in layout.maximized),
        tuple(table.names[i] for i in chosen if table.names),
    )


def _how(layout: tools.Layout, chosen: list[int], sets: Sets) -> str:
    table, count = layout.table, len(sets.members)
    if count > 1:
        parts = [f"{count} {_UNIT_NOTES[sets.unit]}, told apart by {sets.reason}"]
        if sets.reason == "blank lines":
            parts.append("delete those if it is one front")
    else:
        parts = [f"one front, as {sets.reason}" if "layout" in sets.reason else "one front"]
        for i in [] if layout.tool else may_number_runs(table, chosen)[:1]:
            name = table.names[i] if table.names else i + 1
            parts.append(f"if column {name} numbers runs, call it run in a header")
    if layout.tool:
        parts.insert(0, f"{layout.tool} format")
    if table.rows and chosen != list(range(table.width)):
        shown = [table.names[i] if table.names else str(i + 1) for i in chosen]
        parts.append(f"the objectives are columns {', '.join(shown)}")
    if layout.maximized:
        parts.append(f"maximised: column {', '.join(str(i + 1) for i in layout.maximized)}")
    if layout.tool == "Optuna":
        parts.append("it does not record which are maximised")
    if layout.unusable:
        parts.append(f"failed or infeasible rows left out: {len(layout.unusable)}")
    if set(table.having("constraint")) - set(chosen) and not table.having("violation", "feasible"):
        parts.append("its constraint columns are not checked, as tools differ on their sign")
    return "; ".join(parts)
