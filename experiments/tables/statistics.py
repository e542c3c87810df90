"""Best, worst, mean and std of each algorithm on each problem."""

import numpy as np

from nsls.experiments.config.schema import TableSection
from nsls.experiments.config.study import Budget
from nsls.experiments.execution.scores import STATISTICS, Scores, seed_tests, sign
from nsls.experiments.formats.table import Data, Entry, Table, Value, entries, shown
from nsls.experiments.kinds import Kind

MARKS = {"better": "+", "worse": "−", "tie": "≈"}


class _Block:
    """One metric at one budget."""

    def __init__(self, scores: Scores, spec: TableSection, budget: Budget, metric: str) -> None:
        self.scores, self.spec, self.budget, self.metric = scores, spec, budget, metric
        self.outcomes = {
            (algorithm, problem): test.outcome
            for algorithm in spec.algorithms
            for problem, test in seed_tests(
                scores, budget, metric, algorithm, spec.problems
            ).items()
        }
        # Columns that tell the blocks apart, where there is more than one.
        self.lead: dict[str, Value] = {}
        if len(scores.study.budgets) > 1:
            self.lead[budget.unit] = budget.amount
        if len(spec.metrics) > 1:
            self.lead["metric"] = metric

    def value(self, algorithm: str, problem: str, statistic: str) -> float:
        return self.scores.samples[self.budget, algorithm, problem].statistic(
            self.metric, statistic
        )

    def entry(
        self, algorithm: str, problem: str, statistic: str, after: str = "", digits: int = 4
    ) -> Entry:
        value = self.value(algorithm, problem, statistic)
        direction = 1 if statistic == "std" else sign(self.metric)
        rivals = (
            direction * self.value(other, problem, statistic) for other in self.spec.algorithms
        )
        best = np.isfinite(value) and not any(rival < direction * value for rival in rivals)
        outcome = self.outcomes.get((algorithm, problem)) if statistic == "mean" else None
        text = shown(value, digits) + after + (f" {MARKS[outcome]}" if outcome else "")
        return Entry(text, bool(best) and len(self.spec.algorithms) > 1)

    def with_std(self, algorithm: str, problem: str) -> Entry:
        return self.entry(
            algorithm, problem, "mean", f" ± {shown(self.value(algorithm, problem, 'std'), 2)}"
        )

    def labelled(self, rows: list[list[Entry]]) -> list[list[Entry]]:
        lead = [f"{value:,}" if isinstance(value, int) else value for value in self.lead.values()]
        return [
            entries(*(lead if i == 0 else [""] * len(lead))) + row for i, row in enumerate(rows)
        ]


def _blocks(scores: Scores, spec: TableSection) -> list[_Block]:
    return [
        _Block(scores, spec, b, metric) for b in scores.study.budgets for metric in spec.metrics
    ]


def _legend(scores: Scores, blocks: list[_Block]) -> list[str]:
    if not any(block.outcomes for block in blocks):
        return []
    return [
        f"Bold is best. Against {scores.study.against}, + is better, − worse and ≈ a tie: rank-sum "
        "test over the seeds at 0.05, Holm-corrected over each algorithm's problems."
    ]


def statistics(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    blocks, algorithms, problems = _blocks(scores, spec), spec.algorithms, spec.problems
    groups: list[list[list[Entry]]] = []
    for block in blocks:
        if spec.layout == "by-problem":
            names, columns = ["problem"], algorithms
            parts = [[[Entry(p), *(block.with_std(a, p) for a in algorithms)] for p in problems]]
        elif spec.layout == "compact":
            names, columns = ["algorithm"], problems
            parts = [[[Entry(a), *(block.with_std(a, p) for p in problems)] for a in algorithms]]
        else:
            names, columns = ["algorithm", "statistic"], problems
            parts = [
                [
                    entries(a if s == "best" else "", s) + [block.entry(a, p, s) for p in problems]
                    for s in STATISTICS
                ]
                for a in algorithms
            ]
        groups += map(block.labelled, parts)
    names = [*blocks[0].lead, *names]
    notes = [] if spec.layout == "full" else ["Mean ± standard deviation."]
    table = Table("", [*names, *columns], groups, notes + _legend(scores, blocks), len(names))

    kept = STATISTICS if spec.layout == "full" else ("mean", "std")
    rows = [
        [*block.lead.values(), a, s, *(block.value(a, p, s) for p in problems)]
        for block in blocks
        for a in algorithms
        for s in kept
    ]
    return table, Data([*blocks[0].lead, "algorithm", "statistic", *problems], rows)


def brief(scores: Scores, spec: TableSection) -> Table:
    """For a terminal: only the means."""
    blocks = _blocks(scores, spec)
    groups = [
        block.labelled(
            [
                [Entry(p), *(block.entry(a, p, "mean", digits=3) for a in spec.algorithms)]
                for p in spec.problems
            ]
        )
        for block in blocks
    ]
    names = [*blocks[0].lead, "problem"]
    return Table(
        "",
        [*names, *spec.algorithms],
        groups,
        [f"Mean {', '.join(spec.metrics)}.", *_legend(scores, blocks)],
        len(names),
    )


KIND = Kind(statistics, brief=brief)
