"""The paper's values beside ours, in a study's tables and on the terminal."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from nsls.experiments.config.schema import TableSection
from nsls.experiments.extension import Draft
from nsls.experiments.pages.html import templates
from nsls.experiments.paper.parts import AS_RUN, FAILED_RUNS, INFERRED, PARTS, UNKNOWN, WHOLES, Part
from nsls.experiments.paper.published import OFF, SHORT_RULE, Judged, Record, count, read_published
from nsls.experiments.paper.readings import SUSPECTED, Mean, Readings
from nsls.experiments.tables.table import Data, Entry, Table, counted, entries, shown, shown_p

# MERGED comparison.py: The paper's values beside ours, in a study's tables and on the terminal.

PAGE = "comparison.md"
COLUMNS = "paper", "as described", "as run"
READINGS = "As described follows the paper's text. As run follows its authors' programs."
SUSPICION = "A cause with a question mark is only suspected."
BLANK = "As run is blank where it is as described."


def inference_note(algorithms: Sequence[str]) -> list[str]:
    """A note for those of these algorithms whose program as run no source shows, or none."""
    inferred = [name for name in INFERRED if name in algorithms]
    if not inferred:
        return []
    return [f"As run is an inference for {', '.join(inferred)}: no source has the solver."]


def _cause(mean: Mean) -> Entry:
    if not mean.cause:
        return Entry("")
    doubt = "?" if mean.evidence == SUSPECTED else ""
    return Entry(mean.cause.part.label + doubt, link=f"{PAGE}#{mean.cause.part.anchor}")


def verdict_entry(verdict: str, before: str = "", after: str = "", link: str = "") -> Entry:
    """A cell with a verdict. One that is off is bold, so it stands out in every format."""
    return Entry(f"{before} {verdict} {after}".strip(), verdict in OFF, link, verdict)


def _notes(means: Sequence[Mean]) -> list[str]:
    notes = [READINGS]
    notes += inference_note([m.paper.algorithm for m in means if m.has_second_reading])
    notes.append(SHORT_RULE)
    if any(mean.evidence == SUSPECTED for mean in means):
        notes.append(SUSPICION)
    return notes


def _doubts(means: Sequence[Mean]) -> list[str]:
    return [
        f"The paper's {mean.algorithm} on {mean.problem} is in doubt ({mean.paper.note})."
        for mean in means
        if mean.paper.note
    ]


def chosen(means: Sequence[Mean], spec: TableSection) -> list[Mean]:
    """Those that a table shows."""
    return [
        mean
        for mean in means
        if mean.paper.metric in spec.metrics
        and mean.algorithm in spec.algorithms
        and mean.problem in spec.problems
    ]


def _by_algorithm(means: Sequence[Mean]) -> dict[str, list[Mean]]:
    several, groups = len({mean.paper.metric for mean in means}) > 1, dict[str, list[Mean]]()
    for mean in means:
        name = f"{mean.algorithm} {mean.paper.metric}" if several else mean.algorithm
        groups.setdefault(name, []).append(mean)
    return groups


def listed(title: str, means: Sequence[Mean]) -> Table:
    """A row for each mean. The algorithms head their rows, which keeps it narrow for a terminal."""
    header = ["problem", *COLUMNS, "cause"]
    blocks = [
        [[Entry(name, bold=True), *entries("", "", "", "")]]
        + [[Entry(m.problem), *_cells(m, 3, with_cause=False), _cause(m)] for m in group]
        for name, group in _by_algorithm(means).items()
    ]
    return Table(title, header, blocks, _notes(means))


def explained(means: Sequence[Mean]) -> list[str]:
    """The causes spelt out, for a terminal, which has no links."""
    named = {mean.cause.part for mean in means if mean.cause}
    return [f"Cause ({part.label}): {part.sentence}" for part in PARTS.values() if part in named]


def _cells(mean: Mean, digits: int, with_cause: bool = True) -> list[Entry]:
    """The paper's mean and ours in both readings. The cause goes with the last that is off."""
    readings = [mean.described, *[mean.as_run] * mean.has_second_reading]
    off = [ours for ours in readings if ours.verdict in OFF and with_cause]

    def cell(ours: Judged) -> Entry:
        cause = _cause(mean) if off and ours is off[-1] else Entry("")
        after = cause.text and f"({cause.text})"
        return verdict_entry(ours.verdict, shown(ours.mean, digits), after, cause.link)

    return [Entry(shown(mean.paper.mean, digits)), *map(cell, readings), Entry("")][:3]


def side_by_side(title: str, means: Sequence[Mean]) -> Table:
    """A row for each problem, with each algorithm's mean in the paper and in both readings."""
    cells = {(m.paper.metric, m.algorithm, m.problem): _cells(m, 4) for m in means}
    metrics, algorithms, problems = (list(dict.fromkeys(k)) for k in zip(*cells, strict=True))
    twice = {mean.algorithm for mean in means if mean.has_second_reading}
    columns = [(a, i) for a in algorithms for i in range(3 if a in twice else 2)]
    names, blank = ["metric"] * (len(metrics) > 1) + ["problem"], entries("", "", "")
    blocks = [
        [
            entries(*[metric, problem][-len(names) :])
            + [cells.get((metric, a, problem), blank)[i] for a, i in columns]
            for problem in problems
        ]
        for metric in metrics
    ]
    notes = [f"Mean {', '.join(metrics)}. One that is off is bold, with its cause in brackets."]
    notes += _notes(means)
    notes += [BLANK] * any(m.algorithm in twice and not m.has_second_reading for m in means)
    header = names + [f"{a}, {COLUMNS[i]}" for a, i in columns]
    groups = [at for at, (_, i) in enumerate(columns, len(names)) if i == 0]
    return Table(title, header, blocks, notes, len(names), groups)


def dispersion(title: str, means: Sequence[Mean]) -> Table:
    """A row for each mean, with the best, worst and std in the paper and in both readings."""
    printed = ["best", "worst"] * any(not math.isnan(m.paper.best) for m in means) + ["std"]
    width = 3 if any(mean.has_second_reading for mean in means) else 2

    def cells(mean: Mean, statistic: str) -> list[Entry]:
        sources = [mean.paper, mean.described, *[mean.as_run] * mean.has_second_reading]
        return entries(*(shown(getattr(source, statistic), 3) for source in sources), "")[:width]

    blocks = [
        [entries(name, m.problem) + [c for s in printed for c in cells(m, s)] for m in group]
        for name, group in _by_algorithm(means).items()
    ]
    header = ["algorithm", "problem", *(f"{s}, {c}" for s in printed for c in COLUMNS[:width])]
    notes = [BLANK] * (width == 3 and not all(mean.has_second_reading for mean in means))
    notes += inference_note([m.paper.algorithm for m in means if m.has_second_reading])
    title = f"{title}: {', '.join(printed)} beside the paper's"
    return Table(title, header, blocks, notes + _doubts(means), 2, [*range(2, len(header), width)])


# MERGED signed_ranks.py: The paper's Wilcoxon tables: its rows, and ours in both readings.

SIGNED_RANKS_COLUMNS = {"R+": "r_plus", "R-": "r_minus", "p": "p_value"}


def add_readings(draft: Draft, spec: TableSection, readings: Readings) -> None:
    study, name = readings.described.study, spec.name
    table, data = draft.tables[name], draft.data[name]
    as_run, draft.data[f"{name}.as-run"] = study.kinds[name].make(readings.as_run, spec)
    paper = {
        (row["metric"], row["versus"]): row
        for row in read_published("wilcoxon")
        if row["table"] in study.published
    }
    theirs = [paper[str(row[0]), str(row[1])] for row in data.rows]
    values = [
        {column: float(row[key]) for column, key in SIGNED_RANKS_COLUMNS.items()} for row in theirs
    ]
    draft.data[name] = Data(
        [*data.header, *(f"paper {column}" for column in SIGNED_RANKS_COLUMNS)],
        [[*row, *more.values()] for row, more in zip(data.rows, values, strict=True)],
    )

    at, blocks = table.labels, list[list[list[Entry]]]()
    for described, run, printed in zip(table.blocks[0], as_run.blocks[0], values, strict=True):
        texts = {"R+": f"{printed['R+']:g}", "R-": f"{printed['R-']:g}", "p": shown_p(printed["p"])}
        blocks.append(
            [
                described[:at] + entries("paper", *(texts.get(c, "") for c in table.header[at:])),
                entries(*[""] * at, "as described") + described[at:],
                entries(*[""] * at, "as run") + run[at:],
            ]
        )
    notes = [f"As run: {note}" for note in as_run.notes if note not in table.notes]
    notes += ["As run is with the programs and problems that the paper's authors used."]
    notes += inference_note([str(row[1]) for row in data.rows])
    notes += [f"The paper's row for {r['versus']}: {r['note']}." for r in theirs if r["note"]]
    draft.tables[name] = draft.for_terminal[name] = replace(
        table,
        header=[*table.header[:at], "reading", *table.header[at:]],
        blocks=blocks,
        notes=table.notes + notes,
        labels=at + 1,
    )


# MERGED causes.py: Each part as a page shows it: its sentence, its source and its experiment.


@dataclass(frozen=True)
class Cause:
    """A section of a page."""

    part: Part
    heading: str
    experiment: str
    explained: Table | None
    others: Table | None  # The other means that the part concerns.


def causes(trials: Sequence[Record]) -> list[Cause]:
    """One for each part that some rows of comparison.trials.csv name."""
    by_part = {part: [t for t in trials if t["part"] == name] for name, part in PARTS.items()}
    return [_shown_cause(part, rows) for part, rows in by_part.items() if rows]


def _shown_cause(part: Part, rows: list[Record]) -> Cause:
    role = "As run" if part in (*AS_RUN, *WHOLES) else "Suspected"
    return Cause(
        part,
        "Cause unknown" if part is UNKNOWN else f"{role}: {part.label}",
        _experiment(part, rows),
        _table("The means that it is named for", part, [r for r in rows if r["evidence"]]),
        _table("The others that it concerns", part, [r for r in rows if not r["evidence"]]),
    )


def _experiment(part: Part, rows: list[Record]) -> str:
    if part is UNKNOWN or part in WHOLES:
        return "Each row names the parts that were switched in turn, with our mean after each."
    done = "We switched this part on top of any listed above it"
    if part is FAILED_RUNS:
        done = (
            "We estimated the number of failures from the paper's std, and judged our unchanged "
            "mean against the rest"
        )
    before, after = count(rows, before_verdict=OFF), count(rows, after_verdict=OFF)
    result = f"Off: {before} of {counted(count(rows), 'mean')} before, and {after} after."
    unused = " It is named as the cause of none." * (count(rows, evidence="") == count(rows))
    return f"{done}. {result}{unused}"


def _table(title: str, part: Part, rows: list[Record]) -> Table | None:
    if not rows:
        return None
    stages = ["as described", "as run"] if part in (UNKNOWN, *WHOLES) else ["before", "after"]
    if part is FAILED_RUNS:
        stages = ["ours against it", "ours against the rest"]
    names = ["table", "metric", "algorithm", "problem"]
    more = [c for c in ("evidence", "note")[part is UNKNOWN :] if any(row[c] for row in rows)]
    lines = [
        [
            *entries(*(row[name] for name in names), shown(row["published"], 3)),
            *(verdict_entry(row[f"{s}_verdict"], shown(row[s], 3)) for s in ("before", "after")),
            *(Entry(row[column]) for column in more),
        ]
        for row in rows
    ]
    return Table(title, [*names, "paper", *stages, *more], [lines], [], len(names))


# MERGED rendering.py: The pages in templates/.


def rendered(page: str, context: Mapping[str, object]) -> bytes:
    folder = Path(__file__).parent / "templates"
    return templates(folder).get_template(f"{page}.jinja").render(context).encode()
