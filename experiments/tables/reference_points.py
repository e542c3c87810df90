"""The size of each reference front."""

from nsls.experiments.config.schema import TableSection
from nsls.experiments.execution.scores import Scores
from nsls.experiments.formats.table import Data, Row, Table, plain
from nsls.experiments.kinds import Kind


def reference_points(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    cases = [case for case in scores.study.cases if case.label in spec.problems]
    rows: list[Row] = [
        {"problem": c.label, "source": c.reference_source, "points": len(scores.reference(c.label))}
        for c in cases
    ]
    return plain(Data.of(rows, ["problem", "source", "points"]), 2, [])


KIND = Kind(reference_points, needs_runs=False, subject="reference fronts")
