"""Wilcoxon's signed ranks over the problems."""

from collections import Counter
from itertools import product

from nsls.experiments.config.schema import TableSection
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Scores, mean_losses, seed_tests
from nsls.experiments.formats.table import Data, Row, Table, plain, shown_p
from nsls.experiments.kinds import Kind
from nsls.metrics.statistics import ALPHA, signed_ranks


def wilcoxon(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    study, main = scores.study, str(scores.study.against)
    several, rivals = len(study.budgets) > 1, [a for a in spec.algorithms if a != main]
    rows, changed = list[Row](), []
    for budget, metric, rival in product(study.budgets, spec.metrics, rivals):
        means = mean_losses(scores, budget, metric, [main, rival], spec.problems)
        test = exact = signed_ranks(means[:, 0], means[:, 1])
        if study.published:
            test = signed_ranks(means[:, 0], means[:, 1], exact=False)
        if (test.p < ALPHA) != (exact.p < ALPHA):
            where = f" at {budget}" if several else ""
            changed.append(f"{metric} against {rival}{where} (exact p: {shown_p(exact.p)})")
        tests = seed_tests(scores, budget, metric, rival, spec.problems)
        count = Counter(found.outcome for found in tests.values())
        lead: Row = {budget.unit: budget.amount} if several else {}
        rows.append(
            {
                **lead,
                "metric": metric,
                "versus": rival,
                "R+": test.r_plus,
                "R-": test.r_minus,
                "p": test.p,
                "wins": count["worse"],
                "ties": count["tie"],
                "losses": count["better"],
            }
        )
    notes = [
        f"Wilcoxon signed ranks over the problems' means. R+ sums the ranks where {main} is "
        f"better. Wins, ties and losses are {main}'s, by a rank-sum test over each problem's seeds "
        "at 0.05, Holm-corrected.",
        _method(changed)
        if study.published
        else "p is exact and two-sided, with equal means left out.",
    ]
    return plain(Data.of(rows), 2 + several, notes)


def _method(changed: list[str]) -> str:
    effect = f"the conclusion at 0.05 for {'; '.join(changed)}" if changed else "no conclusion here"
    return f"p is the normal approximation, as in the paper. The exact test changes {effect}."


def fault(spec: TableSection, study: Study) -> str | None:
    if not set(spec.algorithms) - {study.against}:
        return "a Wilcoxon table needs two algorithms or more."
    return None


KIND = Kind(wilcoxon, fault, subject="Wilcoxon test of {metrics}")
