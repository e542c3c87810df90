"""Tables of scores, run times and the sizes of reference fronts, and of tests over all problems.

Scores have the best in bold, and the marks of their tests. The files of the times are the only ones
of a study that differ from run to run.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product

import numpy as np

from nsls.base.labels import counted
from nsls.experiments.config.schema import TableSection
from nsls.experiments.config.study import Budget, Study
from nsls.experiments.execution.scores import STATISTICS, Scores, mean_losses, seed_tests, sign
from nsls.experiments.names import Kind
from nsls.experiments.tables import table
from nsls.experiments.tables.table import Data, Entry, Row, Table, Value
from nsls.metrics.statistics import ALPHA, ROUNDING, friedman, quartiles, signed_ranks

_MARKS = {"better": "+", "worse": "−", "tie": "≈"}
_SPREADS = {"mean": "std", "median": "IQR"}
_LEGENDS = {"mean": "Mean (standard deviation)", "median": "Median (interquartile range)"}
_RANK_COLUMNS = ("mean rank", "best on", "within 5% on", "problems", "Friedman p")

Rows = list[list[Entry]]


def budget_column(study: Study, budget: Budget) -> Row:
    """Empty if the study has only one budget."""
    return {budget.unit: budget.amount} if len(study.budgets) > 1 else {}


@dataclass(frozen=True)
class Block:
    """One metric at one budget."""

    scores: Scores
    spec: TableSection
    budget: Budget
    metric: str

    @cached_property
    def outcomes(self) -> dict[str, dict[str, str]]:
        """By algorithm and problem."""
        tests = {
            rival: seed_tests(self.scores, self.budget, self.metric, rival, self.spec.problems)
            for rival in self.spec.algorithms
        }
        return {a: {p: test.outcome for p, test in row.items()} for a, row in tests.items() if row}

    @cached_property
    def values(self) -> dict[tuple[str, str], dict[str, float]]:
        """By algorithm and problem, then by statistic."""
        values = {}
        for algorithm, problem in product(self.spec.algorithms, self.spec.problems):
            sample = self.scores.samples[self.budget, algorithm, problem]
            found = {name: sample.statistic(self.metric, name) for name in STATISTICS}
            if self.spec.average == "median":
                low, median, high = quartiles(sample.values[self.metric]).tolist()
                found |= {"median": median, "IQR": high - low}
            values[algorithm, problem] = found
        return values

    @property
    def lead(self) -> Row:
        """The columns that tell the blocks apart, where there is more than one."""
        lead = budget_column(self.scores.study, self.budget)
        if len(self.spec.metrics) > 1:
            lead["metric"] = self.metric
        return lead

    def entry(
        self, algorithm: str, problem: str, statistic: str, after: str = "", digits: int = 4
    ) -> Entry:
        own = self.values[algorithm, problem]
        value, is_spread = own[statistic], statistic in _SPREADS.values()
        direction = 1 if is_spread else sign(self.metric)
        rivals = (direction * self.values[a, problem][statistic] for a in self.spec.algorithms)
        # A spread carries the rounding of the scores themselves.
        to_beat = direction * value - ROUNDING * abs(own[self.spec.average] if is_spread else value)
        best = np.isfinite(value) and not any(rival < to_beat for rival in rivals)
        text = table.shown(value, digits) + after
        if statistic == self.spec.average:
            text += self.feasible_runs(algorithm, problem) + self.mark(algorithm, problem)
        return Entry(text, bool(best) and len(self.spec.algorithms) > 1)

    def mark(self, algorithm: str, problem: str) -> str:
        outcome = self.outcomes.get(algorithm, {}).get(problem)
        return f" {_MARKS[outcome]}" if outcome else ""

    def feasible_runs(self, algorithm: str, problem: str) -> str:
        if problem not in self.scores.may_be_infeasible:
            return ""
        sample = self.scores.samples[self.budget, algorithm, problem]
        return f" [{len(sample.seeds) - sample.infeasible}/{len(sample.seeds)}]"

    def with_spread(self, algorithm: str, problem: str, form: str = " ({})") -> Entry:
        spread = table.shown(self.values[algorithm, problem][_SPREADS[self.spec.average]], 2)
        return self.entry(algorithm, problem, self.spec.average, form.format(spread))

    def by_problem(self, cell: Callable[[str, str], Entry]) -> list[Rows]:
        """A row for each problem. If anything was tested, a further row counts each mark."""
        algorithms = self.spec.algorithms
        rows = [[Entry(p), *(cell(a, p) for a in algorithms)] for p in self.spec.problems]
        groups = [_labelled(self.lead, rows)]
        totals = table.entries(*[""] * len(self.lead), "/".join(_MARKS.values()))
        for algorithm in algorithms:
            count = Counter(self.outcomes.get(algorithm, {}).values())
            totals.append(Entry("/".join(str(count[mark]) for mark in _MARKS) if count else ""))
        return [*groups, [totals]] if self.outcomes else groups


def statistics(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    algorithms, problems = spec.algorithms, spec.problems
    blocks = blocks_of(scores, spec)
    layout = layout_of(spec, scores.study)
    legend = f"{_LEGENDS[spec.average]} of {', '.join(spec.metrics)}."
    groups: list[Rows] = []
    for block in blocks:
        if layout == "by-problem":
            names, columns, notes = ["problem"], algorithms, [legend]
            groups += block.by_problem(block.with_spread)
        elif layout == "compact":
            names, columns = ["algorithm"], problems
            notes = [legend.replace("(", "± ", 1).replace(")", "", 1)]  # Mean ± standard deviation
            rows = [
                [Entry(a), *(block.with_spread(a, p, " ± {}") for p in problems)]
                for a in algorithms
            ]
            groups.append(_labelled(block.lead, rows))
        else:
            names, columns, notes = ["algorithm", "statistic"], problems, []
            for a in algorithms:
                rows = [[Entry(s), *(block.entry(a, p, s) for p in problems)] for s in _kept(spec)]
                groups.append(_labelled(block.lead | {"algorithm": a}, rows))
    names = [*blocks[0].lead, *names]
    notes += _legend(blocks)

    # By position, since a problem may be labelled as one of the other columns is.
    values = [
        [*block.lead.values(), a, s, *(block.values[a, p][s] for p in problems)]
        for block in blocks
        for a in algorithms
        for s in _kept(spec)
    ]
    data = Data([*blocks[0].lead, "algorithm", "statistic", *problems], values)
    return Table("", [*names, *columns], groups, notes, len(names)), data


def _brief(scores: Scores, spec: TableSection) -> Table:
    """For a terminal: only the means, or the medians."""
    blocks = blocks_of(scores, spec)
    groups = []
    for block in blocks:
        groups += block.by_problem(partial(block.entry, statistic=spec.average, digits=3))
    names = [*blocks[0].lead, "problem"]
    notes = [f"{spec.average.title()} {', '.join(spec.metrics)}.", *_legend(blocks)]
    return Table("", [*names, *spec.algorithms], groups, notes, len(names))


def layout_of(spec: TableSection, study: Study) -> str:
    return spec.layout or ("full" if study.published else "by-problem")


def _labelled(lead: Row, rows: Rows) -> Rows:
    """The rows behind the columns of `lead`, whose values stand in the first row only."""
    first = [table.plain_cell(name, value) for name, value in lead.items()]
    blank = [Entry("")] * len(first)
    return [(first if i == 0 else blank) + row for i, row in enumerate(rows)]


def blocks_of(scores: Scores, spec: TableSection) -> list[Block]:
    return [Block(scores, spec, b, m) for b in scores.study.budgets for m in spec.metrics]


def _legend(blocks: list[Block]) -> list[str]:
    tests = marks_legend(blocks)
    return [*(f"Bold is best. {text}" for text in tests[:1]), *tests[1:], *feasible_legend(blocks)]


def marks_legend(blocks: list[Block]) -> list[str]:
    if not any(block.outcomes for block in blocks):
        return []
    return [
        f"Against {blocks[0].scores.study.against}, + is better, − worse and ≈ a tie: rank-sum "
        "test over the seeds at 0.05, Holm-corrected over each algorithm's problems.",
        *_too_few_runs(blocks),
    ]


def feasible_legend(blocks: list[Block]) -> list[str]:
    if blocks[0].scores.may_be_infeasible.isdisjoint(blocks[0].spec.problems):
        return []
    return ["In square brackets: the runs that found a feasible point, of all runs."]


def _too_few_runs(blocks: list[Block]) -> list[str]:
    """A note if some algorithm's rank-sum tests can only tie."""
    for block in blocks:
        samples, main = block.scores.samples, str(block.scores.study.against)
        for rival, tested in block.outcomes.items():
            runs = [[len(samples[block.budget, a, p].seeds) for a in (rival, main)] for p in tested]
            # The p-value of two samples that do not overlap, after Holm's correction.
            least_p = 2 * len(tested) / max(math.comb(m + n, m) for m, n in runs)
            if least_p >= ALPHA:
                few = counted(min(map(min, runs)), "run")
                return [f"With {few}, that test cannot show even a clear difference."]
    return []


def _kept(spec: TableSection) -> tuple[str, ...]:
    """The statistics in the CSV file. Where no layout is named it has all, whatever is shown."""
    extremes = ("best", "worst") if spec.layout in (None, "full") else ()
    return (*extremes, spec.average, _SPREADS[spec.average])


SCORES = Kind(statistics, brief=_brief, subject="{metrics}")


def times(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    study, samples = scores.study, scores.samples
    algorithms = _timed(spec, study)
    centre, spread = spec.average, _SPREADS[spec.average]
    rows, blocks = list[Row](), list[Rows]()
    for budget in study.budgets:
        lines = []
        for problem in spec.problems:
            found = {a: _time_statistics(samples[budget, a, problem].seconds) for a in algorithms}
            least = min(summary[centre] for summary in found.values())
            line = [Entry(problem)]
            for algorithm, summary in found.items():
                text = f"{table.shown(summary[centre], 3)} ({table.shown(summary[spread], 2)})"
                line.append(Entry(text, len(found) > 1 and bool(summary[centre] == least)))
                run: Row = {"algorithm": algorithm, "problem": problem, budget.unit: budget.amount}
                rows.append({**run, **summary})
            lines.append(line)
        blocks.append(_labelled(budget_column(study, budget), lines))
    notes = [
        f"{_LEGENDS[centre]} of the seconds that a run took, by the clock, with the least in bold. "
        "Each run was timed when it was made, on that machine and beside whatever else ran there."
    ]
    if left_out := [label for label in spec.algorithms if label not in algorithms]:
        notes.append(f"Imported results have no times: {', '.join(left_out)}.")
    names = [*budget_column(study, study.budgets[0]), "problem"]
    return Table("", names + algorithms, blocks, notes, len(names)), Data.of(rows)


def _timed(spec: TableSection, study: Study) -> list[str]:
    imported = {contender.label for contender in study.contenders if contender.imported}
    return [label for label in spec.algorithms if label not in imported]


def _time_statistics(seconds: Sequence[float | None]) -> dict[str, float]:
    values = np.array(seconds, dtype=float)
    low, median, high = quartiles(values).tolist()
    return {"mean": values.mean(), "std": values.std(), "median": median, "IQR": high - low}


def _times_fault(spec: TableSection, study: Study) -> str | None:
    if not _timed(spec, study):
        return "imported results have no times, so a times table needs an algorithm that we run."
    return None


TIMES = Kind(times, _times_fault, subject="run times", stem="times", repeatable=False)


def reference_points(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    cases = [case for case in scores.study.cases if case.label in spec.problems]
    rows = [(c.label, c.reference_source, len(scores.reference(c.label))) for c in cases]
    return table.plain(Data(["problem", "source", "points"], rows), 2, [])


REFERENCE_POINTS = Kind(reference_points, needs_runs=False, subject="reference fronts")


# Tables over all the problems: Wilcoxon's signed ranks, and mean ranks with Friedman's test.


def wilcoxon(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    study, main = scores.study, str(scores.study.against)
    several = len(study.budgets) > 1
    rivals = [label for label in spec.algorithms if label != main]
    rows, changed, fewest = list[Row](), [], len(spec.problems)
    for budget, metric, rival in product(study.budgets, spec.metrics, rivals):
        means = mean_losses(scores, budget, metric, [main, rival], spec.problems)
        exact = signed_ranks(means[:, 0], means[:, 1])
        fewest = min(fewest, len(means))
        test = signed_ranks(means[:, 0], means[:, 1], exact=False) if study.published else exact
        if (test.p < ALPHA) != (exact.p < ALPHA):
            where = f" at {budget}" if several else ""
            changed.append(f"{metric} against {rival}{where} (exact p: {table.shown_p(exact.p)})")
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
        *_too_few_runs(blocks_of(scores, spec)),
        _approximation_note(changed)
        if study.published
        else "p is exact and two-sided, with equal means left out.",
    ]
    if 2 / 2**fewest >= ALPHA:  # The exact p if every problem has the same winner.
        notes.append(f"With {counted(fewest, 'problem')}, the exact p cannot reach 0.05.")
    return table.plain(Data.of(rows), 3 if several else 2, notes)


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
    rows, blocks = list[list[Value]](), []
    notes = ["Friedman ranks of the mean on each problem, where 1 is best."]
    for budget, metric in product(scores.study.budgets, spec.metrics):
        means = mean_losses(scores, budget, metric, spec.algorithms, spec.problems)
        if not len(means):
            continue
        mean_ranks, p = friedman(means)
        _, least_p = friedman(np.tile(np.arange(len(spec.algorithms)), (len(means), 1)))
        if least_p >= ALPHA:  # Even if every problem has the same order.
            notes[1:] = [f"With {counted(len(means), 'problem')}, p cannot reach 0.05."]
        best = means.min(axis=1)
        lines = []
        for algorithm, rank, own in zip(spec.algorithms, mean_ranks.tolist(), means.T, strict=True):
            wins = int((own == best).sum())
            near = int((own <= best + 0.05 * abs(best)).sum())
            amount = getattr(budget, budget.unit)  # None for saved results without a budget.
            rows.append([amount, metric, algorithm, rank, wins, near, len(means), p])
            cells = dict(zip(header, map(table.plain_cell, header, rows[-1]), strict=True))
            cells["mean rank"] = replace(cells["mean rank"], bold=rank == float(mean_ranks.min()))
            lines.append(list(cells.values()))
        blocks.append([lines[i] for i in mean_ranks.argsort(kind="stable")])
    return Table("", header, blocks, notes, labels=3), Data(header, rows)


RANKS = Kind(ranks, subject="mean ranks by {metrics}")
