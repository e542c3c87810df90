"""Wilcoxon's signed ranks over the problems."""

from collections import Counter

from nsls.experiments.config.schema import TableSection
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Scores, mean_losses, seed_tests
from nsls.experiments.formats.table import Data, Table, Value, plain
from nsls.experiments.kinds import Kind
from nsls.metrics.statistics import signed_ranks


def wilcoxon(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    study, rows = scores.study, list[list[Value]]()
    main, several = str(study.against), len(study.budgets) > 1
    notes = [
        f"Wilcoxon signed ranks over the problems' means. R+ sums the ranks where {main} is "
        f"better. Wins, ties and losses are {main}'s, by a rank-sum test over each problem's seeds "
        "at 0.05, Holm-corrected."
    ]
    for budget in study.budgets:
        for metric in spec.metrics:
            for rival in (label for label in spec.algorithms if label != main):
                means = mean_losses(scores, budget, metric, [main, rival], spec.problems)
                test = signed_ranks(means[:, 0], means[:, 1], exact=not study.published)
                count = Counter(
                    t.outcome
                    for t in seed_tests(scores, budget, metric, rival, spec.problems).values()
                )
                row: list[Value] = [budget.amount] if several else []
                row += [metric, rival, test.r_plus, test.r_minus, test.p]
                row += [count["worse"], count["tie"], count["better"]]
                rows.append(row)
    header = [study.budgets[0].unit] * several + [
        "metric",
        "versus",
        "R+",
        "R-",
        "p",
        "wins",
        "ties",
        "losses",
    ]
    return plain(Data(header, rows), 2 + several, notes)


def fault(spec: TableSection, study: Study) -> str | None:
    if not set(spec.algorithms) - {study.against}:
        return "a Wilcoxon table needs two algorithms or more."
    return None


KIND = Kind(wilcoxon, fault)
