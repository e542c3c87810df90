"""The paper's means beside ours, in a study's tables and on the terminal."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from nsls.experiments.config.schema import TableSection
from nsls.experiments.formats.table import Entry, Table, entries, shown
from nsls.experiments.paper.published import RULE
from nsls.experiments.paper.readings.means import SUSPECTED, Mean
from nsls.experiments.paper.readings.parts import PARTS

PAGE = "comparison.md"
READINGS = (
    "Ours are as the paper describes them. As run is with the programs and problems that its "
    "authors used, and is blank where those do not differ."
)


def _cause(mean: Mean) -> Entry:
    if not mean.cause:
        return Entry("")
    doubt = "?" if mean.evidence == SUSPECTED else ""
    return Entry(mean.cause.part.label + doubt, link=f"{PAGE}#{mean.cause.part.anchor}")


def _cells(digits: int) -> dict[str, Callable[[Mean], Entry]]:
    return {
        "paper's mean": lambda m: Entry(shown(m.paper.mean, digits)),
        "verdict": lambda m: Entry(m.described.verdict),
        "mean as run": lambda m: Entry(shown(m.as_run.mean, digits) * m.has_second_reading),
        "verdict as run": lambda m: Entry(m.as_run.verdict * m.has_second_reading),
        "cause": _cause,
    }


def _notes(means: Sequence[Mean]) -> list[str]:
    """They spell the causes out, for formats that have no links."""
    named = {mean.cause.part for mean in means if mean.cause}
    notes = [f"Cause ({part.label}): {part.sentence}" for part in PARTS.values() if part in named]
    if any(mean.evidence == SUSPECTED for mean in means):
        notes.append("A cause with a question mark is only suspected.")
    return [READINGS, RULE, *notes]


def chosen(means: Sequence[Mean], spec: TableSection) -> list[Mean]:
    return [
        mean
        for mean in means
        if mean.paper.metric in spec.metrics
        and mean.algorithm in spec.algorithms
        and mean.problem in spec.problems
    ]


def listed(title: str, means: Sequence[Mean]) -> Table:
    """A row for each mean. The algorithms head their rows, so that it fits in 80 columns."""
    header = ["problem", "paper", "ours", "verdict", "as run", "verdict", "cause"]
    paper, *after = _cells(3).values()
    several = len({mean.paper.metric for mean in means}) > 1
    blocks: dict[str, list[list[Entry]]] = {}
    for mean in means:
        name = f"{mean.algorithm} {mean.paper.metric}" if several else mean.algorithm
        heading = [Entry(name, bold=True), *entries(*[""] * (len(header) - 1))]
        row = [Entry(mean.problem), paper(mean), Entry(shown(mean.described.mean, 3))]
        blocks.setdefault(name, [heading]).append(row + [cell(mean) for cell in after])
    return Table(title, header, list(blocks.values()), _notes(means))


def inserted(table: Table, spec: TableSection, means: Sequence[Mean]) -> Table:
    """A statistics table that has the problems as columns, with rows under each algorithm's."""
    if spec.layout == "compact":
        table = _with_statistic_column(table)
    found = {(mean.paper.metric, mean.algorithm, mean.problem): mean for mean in means}
    owners = [(metric, algorithm) for metric in spec.metrics for algorithm in spec.algorithms]
    blocks = [list(block) for block in table.blocks]
    for block, owner in zip(blocks, owners, strict=True):
        columns = [found.get((*owner, problem)) for problem in table.header[table.labels :]]
        for name, cell in _cells(4).items():
            row = [cell(mean) if mean else Entry("") for mean in columns]
            if any(entry.text for entry in row):
                block.append(entries(*[""] * (table.labels - 1), name) + row)
    return replace(table, blocks=blocks, notes=table.notes + _notes(means))


def _with_statistic_column(table: Table) -> Table:
    """A compact table with a block for each row."""
    at = table.labels
    blocks = [
        [[*row[:at], Entry("mean ± std"), *row[at:]]] for block in table.blocks for row in block
    ]
    header = [*table.header[:at], "statistic", *table.header[at:]]
    return replace(table, header=header, blocks=blocks, labels=at + 1)
