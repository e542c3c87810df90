"""The CSV files that every study has, whatever its tables."""

from dataclasses import astuple

from nsls.experiments.execution.scores import STATISTICS, Scores, seed_tests
from nsls.experiments.formats.table import Data, Value


def run_data(scores: Scores) -> dict[str, Data]:
    study = scores.study
    unit = [study.budgets[0].unit] if len(study.budgets) > 1 else []
    runs, summary, tests = (list[list[Value]]() for _ in range(3))
    for (budget, algorithm, problem), sample in scores.samples.items():
        for i in range(study.runs):
            counts = (
                sample.cell.setting.population,
                sample.generations[i],
                i + 1,
                sample.evaluations[i],
            )
            runs.append(
                [algorithm, problem, *counts, *(sample.values[m][i] for m in study.metrics)]
            )
        for metric in study.metrics:
            values = (sample.statistic(metric, name) for name in STATISTICS)
            summary.append([algorithm, problem, metric, *values, *[budget.amount] * len(unit)])
    problems = [case.label for case in study.cases]
    for budget in study.budgets:
        for metric in study.metrics:
            for rival in (contender.label for contender in study.contenders):
                tests += [
                    [
                        rival,
                        problem,
                        metric,
                        study.against,
                        *astuple(test),
                        *[budget.amount] * len(unit),
                    ]
                    for problem, test in seed_tests(scores, budget, metric, rival, problems).items()
                ]
    counted = ["algorithm", "problem", "population", "generations", "seed", "evaluations"]
    files = {
        "runs": Data([*counted, *study.metrics], runs),
        "summary": Data(["algorithm", "problem", "metric", *STATISTICS, *unit], summary),
        "tests": Data(
            ["algorithm", "problem", "metric", "against", "p", "p_holm", "outcome", *unit], tests
        ),
    }
    return {name: data for name, data in files.items() if data.rows}
