"""Each algorithm's mean rank over the problems, with Friedman's test."""

from dataclasses import replace

from nsls.experiments.config.schema import TableSection
from nsls.experiments.execution.scores import Scores, mean_losses
from nsls.experiments.formats.table import Data, Entry, Table, Value, plain
from nsls.experiments.kinds import Kind
from nsls.metrics.statistics import friedman


def ranks(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    rows: list[list[Value]] = []
    for budget in scores.study.budgets:
        for metric in spec.metrics:
            means = mean_losses(scores, budget, metric, spec.algorithms, spec.problems)
            if not len(means):
                continue
            mean_ranks, p = friedman(means)
            best = means.min(axis=1, keepdims=True)
            on_top, near = (
                (means == best).sum(axis=0),
                (means <= best + 0.05 * abs(best)).sum(axis=0),
            )
            rows += [
                [
                    budget.amount,
                    metric,
                    label,
                    float(mean_ranks[i]),
                    int(on_top[i]),
                    int(near[i]),
                    len(means),
                    p,
                ]
                for i, label in enumerate(spec.algorithms)
            ]
    header = [
        scores.study.budgets[0].unit,
        "metric",
        "algorithm",
        "mean rank",
        "best on",
        "within 5% on",
        "problems",
        "Friedman p",
    ]
    notes = ["Friedman ranks of the mean on each problem, where 1 is best."]
    table, data = plain(Data(header, rows), 3, notes)
    size, lines = len(spec.algorithms), table.blocks[0]
    blocks = [lines[start : start + size] for start in range(0, len(lines), size)]
    for block in blocks:
        least = min(float(line[3].text) for line in block)
        for line in block:
            line[3] = Entry(line[3].text, bold=float(line[3].text) == least)
    return replace(table, blocks=blocks), data


KIND = Kind(ranks)
