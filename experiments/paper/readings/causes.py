"""Each part as a page shows it: its sentence, its source and its experiment."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from nsls.experiments.formats.table import Entry, Table, counted, entries, shown
from nsls.experiments.paper.published import OFF
from nsls.experiments.paper.readings.means import EVIDENCE, Outcome
from nsls.experiments.paper.readings.parts import AS_RUN, FAILED_RUNS, PARTS, UNKNOWN, Part


@dataclass(frozen=True)
class Cause:
    part: Part
    heading: str
    experiment: str
    tally: str  # Of the means that it explains.
    explained: Table | None
    others: Table | None  # The other means that the part concerns.


def causes(outcomes: Sequence[Outcome]) -> list[Cause]:
    by_part = {part: [o for o in outcomes if o.part == name] for name, part in PARTS.items()}
    return [_cause(part, rows) for part, rows in by_part.items() if rows]


def _cause(part: Part, rows: list[Outcome]) -> Cause:
    count = Counter(row.evidence for row in rows)
    role = "As run" if part in AS_RUN else "Suspected"
    return Cause(
        part,
        "Cause unknown" if part is UNKNOWN else f"{role}: {part.label}",
        _experiment(part, rows),
        ", ".join(f"{count[evidence]} {evidence}" for evidence in EVIDENCE if count[evidence]),
        _table("The means that it is named for", part, [row for row in rows if row.evidence]),
        _table("The others that it concerns", part, [row for row in rows if not row.evidence]),
    )


def _experiment(part: Part, rows: list[Outcome]) -> str:
    if part is UNKNOWN:
        return "Each row names the parts that were switched in turn, with our mean after each."
    before = sum(row.before_verdict in OFF for row in rows)
    after = sum(row.after_verdict in OFF for row in rows)
    done = "We switched this one part, after any listed above it"
    if part is FAILED_RUNS:
        done = "We took the failures out of the paper's mean, counting them from its std"
    concerned = counted(len(rows), "mean")
    return f"{done}. Close or differing: {before} of {concerned} before, and {after} after."


def _table(title: str, part: Part, rows: list[Outcome]) -> Table | None:
    if not rows:
        return None
    first, second = ("as described", "as run") if part is UNKNOWN else ("before", "after")
    header = [
        "table",
        "metric",
        "algorithm",
        "problem",
        "paper",
        first,
        "verdict",
        second,
        "verdict",
    ]
    lines = [
        [
            *entries(row.table, row.metric, row.algorithm, row.problem, shown(row.published, 3)),
            *entries(shown(row.before, 3), row.before_verdict),
            *entries(shown(row.after, 3), row.after_verdict),
        ]
        for row in rows
    ]
    last = {
        "evidence": [row.evidence for row in rows if part is not UNKNOWN],
        "tried" if part is UNKNOWN else "note": [row.note for row in rows],
    }
    for name, texts in last.items():
        if any(texts):
            header.append(name)
            lines = [[*line, Entry(text)] for line, text in zip(lines, texts, strict=True)]
    return Table(title, header, [lines], [], 4)
