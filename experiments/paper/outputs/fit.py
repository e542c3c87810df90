"""A table of how well each variant matches the paper's column for its parent algorithm."""

import math
from collections import Counter, defaultdict

import numpy as np

from nsls.experiments.config.schema import TableSection
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Scores
from nsls.experiments.formats.table import Data, Table, Value, plain
from nsls.experiments.kinds import Kind
from nsls.experiments.paper.published import RULE, VERDICTS, Judged, published_for


def fit(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    groups: dict[tuple[str, ...], list[Judged]] = defaultdict(list)
    for metric in spec.metrics:
        for (_, algorithm, problem), sample in scores.samples.items():
            paper = published_for(scores.study, sample.cell, metric)
            if paper and algorithm in spec.algorithms and problem in spec.problems:
                definition = sample.cell.case.recipe.arguments.get("definition", "printed")
                groups[metric, algorithm, definition].append(paper.judge(sample))
    rows: list[list[Value]] = []
    for names, found_all in groups.items():
        count = Counter(judged.verdict for judged in found_all)
        logs = [abs(math.log(c.ratio)) if c.ratio > 0 else math.inf for c in found_all]
        rows.append([*names, *(count[verdict] for verdict in VERDICTS), math.exp(np.median(logs))])
    header = ["metric", "algorithm", "definition", *VERDICTS, "median factor"]
    notes = [f"{RULE} The factor is the larger of the two means over the smaller."]
    return plain(Data(header, rows), 3, notes)


def fault(spec: TableSection, study: Study) -> str | None:
    if not study.published:
        return "a fit table needs `published:` to name some of the paper's tables."
    return None


KIND = Kind(fit, fault)
