"""The CSV files that every study has, whatever its tables."""

from collections.abc import Iterator
from itertools import product

from nsls.experiments.config.study import Budget, Study
from nsls.experiments.execution.scores import STATISTICS, Scores, seed_tests
from nsls.experiments.formats.table import Data, Row


def run_data(scores: Scores) -> dict[str, Data]:
    files = {"runs": _runs, "summary": _summary, "tests": _tests}
    return {name: Data.of(rows) for name, make in files.items() if (rows := list(make(scores)))}


def budget_column(study: Study, budget: Budget) -> Row:
    return {budget.unit: budget.amount} if len(study.budgets) > 1 else {}


def _runs(scores: Scores) -> Iterator[Row]:
    for (budget, algorithm, problem), sample in scores.samples.items():
        for i, seed in enumerate(sample.seeds):
            row: Row = {
                "algorithm": algorithm,
                "problem": problem,
                "population": sample.cell.setting.population or None,
                "generations": sample.generations[i],
                "seed": seed,
                "evaluations": sample.evaluations[i],
            }
            row |= {metric: sample.values[metric][i] for metric in scores.study.metrics}
            if len(scores.study.budgets) > 1 and any(c.imported for c in scores.study.contenders):
                row["budget"] = budget.amount  # Imported runs have no counts to tell them apart.
            yield row


def _summary(scores: Scores) -> Iterator[Row]:
    for (budget, algorithm, problem), sample in scores.samples.items():
        for metric in scores.study.metrics:
            yield {
                "algorithm": algorithm,
                "problem": problem,
                "metric": metric,
                **{name: sample.statistic(metric, name) for name in STATISTICS},
                **budget_column(scores.study, budget),
            }


def _tests(scores: Scores) -> Iterator[Row]:
    study = scores.study
    problems = [case.label for case in study.cases]
    for budget, metric, rival in product(study.budgets, study.metrics, study.contenders):
        for problem, test in seed_tests(scores, budget, metric, rival.label, problems).items():
            yield {
                "algorithm": rival.label,
                "problem": problem,
                "metric": metric,
                "against": study.against,
                "p": test.p,
                "p_holm": test.adjusted,
                "outcome": test.outcome,
                **budget_column(study, budget),
            }
