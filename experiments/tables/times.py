"""How long the runs took. Its files are the only ones of a study that differ from run to run."""

import numpy as np

from nsls.experiments.config.schema import TableSection
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Scores
from nsls.experiments.formats.table import Data, Entry, Row, Table, shown
from nsls.experiments.kinds import Kind
from nsls.experiments.tables.statistics import LEGENDS, SPREADS
from nsls.metrics.statistics import quartiles


def _timed(spec: TableSection, study: Study) -> list[str]:
    imported = {contender.label for contender in study.contenders if contender.imported}
    return [label for label in spec.algorithms if label not in imported]


def _summary(seconds: object) -> dict[str, float]:
    values = np.array(seconds, dtype=float)
    low, median, high = quartiles(values).tolist()
    return {"mean": values.mean(), "std": values.std(), "median": median, "IQR": high - low}


def times(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    study, algorithms = scores.study, _timed(spec, scores.study)
    centre, spread, several = spec.average, SPREADS[spec.average], len(study.budgets) > 1
    rows, blocks = list[Row](), list[list[list[Entry]]]()
    for budget in study.budgets:
        blocks.append([])
        for i, problem in enumerate(spec.problems):
            found = {a: _summary(scores.samples[budget, a, problem].seconds) for a in algorithms}
            least = min(summary[centre] for summary in found.values())
            line = [Entry("" if i else f"{budget.amount:,}")] * several + [Entry(problem)]
            for algorithm, summary in found.items():
                text = f"{shown(summary[centre], 3)} ({shown(summary[spread], 2)})"
                line.append(Entry(text, len(found) > 1 and bool(summary[centre] == least)))
                run: Row = {"algorithm": algorithm, "problem": problem, budget.unit: budget.amount}
                rows.append({**run, **summary})
            blocks[-1].append(line)
    notes = [
        f"{LEGENDS[centre]} of the seconds that a run took, by the clock, with the least in bold. "
        "Each run was timed when it was made, on that machine and beside whatever else ran there."
    ]
    if left_out := [label for label in spec.algorithms if label not in algorithms]:
        notes.append(f"Imported results have no times: {', '.join(left_out)}.")
    names = [study.budgets[0].unit] * several + ["problem"]
    return Table("", names + algorithms, blocks, notes, len(names)), Data.of(rows)


def fault(spec: TableSection, study: Study) -> str | None:
    if not _timed(spec, study):
        return "imported results have no times, so a times table needs an algorithm that we run."
    return None


KIND = Kind(times, fault, subject="run times", stem="times", repeatable=False)
