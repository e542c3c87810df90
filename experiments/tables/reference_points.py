"""The size of each reference front."""

from nsls.experiments.config.schema import TableSection
from nsls.experiments.execution.scores import Scores
from nsls.experiments.formats.table import Data, Table, plain
from nsls.experiments.kinds import Kind


def reference_points(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    cases = [case for case in scores.study.cases if case.label in spec.problems]
    rows = [(c.label, c.reference_source, len(scores.yardsticks[c.label].reference)) for c in cases]
    return plain(Data(["problem", "source", "points"], rows), 2, [])


KIND = Kind(reference_points, needs_runs=False)
