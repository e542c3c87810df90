"""A table of mean IGD beside the best entries of the CEC 2009 competition."""

from collections import Counter

from nsls.experiments.config.schema import TableSection
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Scores
from nsls.experiments.formats.table import Data, Entry, Table, Value, entries, shown
from nsls.experiments.kinds import Kind
from nsls.experiments.paper.published import read_published


def records(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    best = {row["problem"]: row for row in read_published("cec2009_records")}
    rows, lines, beaten = list[list[Value]](), [], Counter[str]()
    for case in scores.study.cases:
        record = best.get(str(case.recipe.builtin))
        if not record or case.recipe.arguments or case.label not in spec.problems:
            continue
        means = [scores.final(a, case.label).statistic("IGD", "mean") for a in spec.algorithms]
        values = [float(record["mean_igd"]), *means]
        rows.append([case.label, record["algorithm"], *values])
        lines.append(entries(*rows[-1][:2]) + [Entry(shown(v), v == min(values)) for v in values])
        beaten.update(a for a, mean in zip(spec.algorithms, means, strict=True) if mean < values[0])
    header = ["problem", "best entry", "record", *spec.algorithms]
    notes = ["Mean IGD, best in bold. The records are from the CEC 2009 organisers' ranking."]
    total = [
        entries(
            "below the record", "", "", *(f"{beaten[a]} of {len(rows)}" for a in spec.algorithms)
        )
    ]
    return Table("", header, [lines] if scores.study.altered else [lines, total], notes, 2), Data(
        header, rows
    )


def fault(spec: TableSection, study: Study) -> str | None:
    if spec.metrics[0] != "IGD":
        return "the CEC 2009 records are IGD values, so the table's metric must be IGD."
    return None


KIND = Kind(records, fault)
