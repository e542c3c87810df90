"""Tables over all the problems: Wilcoxon's signed ranks, and mean ranks with Friedman's test."""

from collections import Counter
from dataclasses import replace
from itertools import product

from nsls.experiments.config.schema import TableSection
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Scores, mean_losses, seed_tests
from nsls.experiments.names import Kind
from nsls.experiments.tables.statistics import budget_column
from nsls.experiments.tables.table import Data, Row, Table, plain, plain_cell, shown_p
from nsls.metrics.statistics import ALPHA, friedman, signed_ranks

_RANK_COLUMNS = ("mean rank", "best on", "within 5% on", "problems", "Friedman p")


def wilcoxon(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    study, main = scores.study, str(scores.study.against)
    several = len(study.budgets) > 1
    rivals = [label for label in spec.algorithms if label != main]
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
        rows.append(
            {
                **budget_column(study, budget),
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
        _approximation_note(changed)
        if study.published
        else "p is exact and two-sided, with equal means left out.",
    ]
    return plain(Data.of(rows), 3 if several else 2, notes)


def _approximation_note(changed: list[str]) -> str:
    effect = f"the conclusion at 0.05 for {'; '.join(changed)}" if changed else "no conclusion here"
    return f"p is the normal approximation, as in the paper. The exact test changes {effect}."


def _wilcoxon_fault(spec: TableSection, study: Study) -> str | None:
    if not set(spec.algorithms) - {study.against}:
        return "a Wilcoxon table needs two algorithms or more."
    return None


WILCOXON = Kind(wilcoxon, _wilcoxon_fault, subject="Wilcoxon test of {metrics}")


def ranks(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    header = [scores.study.budgets[0].unit, "metric", "algorithm", *_RANK_COLUMNS]
    rows, blocks = list[Row](), []
    for budget, metric in product(scores.study.budgets, spec.metrics):
        means = mean_losses(scores, budget, metric, spec.algorithms, spec.problems)
        if not len(means):
            continue
        mean_ranks, p = friedman(means)
        best = means.min(axis=1)
        lines = []
        for algorithm, rank, own in zip(spec.algorithms, mean_ranks.tolist(), means.T, strict=True):
            row: Row = {
                budget.unit: budget.amount,
                "metric": metric,
                "algorithm": algorithm,
                "mean rank": rank,
                "best on": int((own == best).sum()),
                "within 5% on": int((own <= best + 0.05 * abs(best)).sum()),
                "problems": len(means),
                "Friedman p": p,
            }
            cells = {name: plain_cell(name, row[name]) for name in header}
            cells["mean rank"] = replace(cells["mean rank"], bold=rank == float(mean_ranks.min()))
            rows.append(row)
            lines.append(list(cells.values()))
        blocks.append([lines[i] for i in mean_ranks.argsort(kind="stable")])
    notes = ["Friedman ranks of the mean on each problem, where 1 is best."]
    return Table("", header, blocks, notes, labels=3), Data.of(rows, header)


RANKS = Kind(ranks, subject="mean ranks by {metrics}")
