"""Reading other tools' front files. What is not certain is an error that names the line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.metrics.indicators import nondominated_rows
from nsls.reference_fronts import formats
from nsls.reference_fronts.columns import entries, flagged, from_header, from_remarks, objectives_of
from nsls.reference_fronts.formats import lines_of
from nsls.reference_fronts.sets import Sets, find_sets, may_number_runs, passed_over
from nsls.reference_fronts.table import Table, from_records, numbers, order_by_name, tabulate

_UNIT_NOTES = {
    "run": "runs",
    "set": "sets (runs, or perhaps snapshots or instances)",
    "snapshot": "snapshots (not independent runs)",
    "instance": "problem instances (each has a front of its own)",
}


@dataclass(frozen=True, eq=False)
class FrontFile:
    """Values are as written, whichever are maximised."""

    path: Path
    table: Table
    columns: list[int]  # Of the objectives.
    F: Floats  # A point for each row of the table, NaN where that is failed or infeasible.
    signs: Floats  # -1 where maximised, which bears on whether blank lines divide runs.
    doubt: InputError | None = None  # Of a column that was taken for an objective.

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
        return find_sets(self.table, self.columns, self.F * self.signs)

    @cached_property
    def runs(self) -> list[tuple[str, Floats]]:
        """Labels and points. A run with no usable row has no points."""
        return [(label, usable(self.F[rows])) for label, rows in self.sets.members]

    def in_order_of(self, names: Sequence[str], chosen: bool = False) -> "FrontFile":
        """Its objectives by name. Columns that were `chosen` may have just some of the names."""
        order = order_by_name(str(self.path), self.names, names, chosen) or range(len(self.columns))
        return replace(self, columns=[self.columns[k] for k in order], F=self.F[:, order])

    def as_reference(self) -> Floats:
        """One set is taken as it is. Of several, the points that no point of any set dominates."""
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
            parts += ["delete those if it is one front"] * (sets.reason == "blank lines")
        else:
            parts += [f"one front, as {sets.reason}" if "layout" in sets.reason else "one front"]
            for i in [] if table.tool else may_number_runs(table, chosen)[:1]:
                parts += [f"if column {table.name(i)} numbers runs, call it run in a header"]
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
    entry, content = formats.load(path)
    if isinstance(content, str):
        lines = lines_of(f"{path}, {entry}", content)
        table = from_remarks(lines) or tabulate(lines, objectives, wanted or names)
    else:
        table = from_records(f"{path}, {entry}", *content)
    table = table if table.tool else from_header(table)
    chosen, doubt = objectives_of(table, objectives, wanted, names)
    if doubt and not lenient:
        raise doubt
    table = replace(table, unusable=table.unusable | flagged(table, chosen))
    F = np.full((len(table.rows), len(chosen)), np.nan)
    kept = [i for i, row in enumerate(table.rows) if row.number not in table.unusable]
    F[kept] = numbers([table.rows[i] for i in kept], chosen)
    signs = np.where(np.isin(chosen, table.maximized), -1.0, 1.0)
    return FrontFile(path, table, chosen, F, signs, doubt)


def read_reference(
    path: Path, count: int | None = None, signs: Floats | None = None, names: Sequence[str] = ()
) -> Floats:
    """A reference front, as written. `signs` are -1 for the objectives that are maximised."""
    file = read_runs(path, count, None, names, lenient=True).in_order_of(names)
    return (file if signs is None else replace(file, signs=signs)).as_reference()


def usable(F: Floats) -> Floats:
    return F[~np.isnan(F).any(axis=1)]
