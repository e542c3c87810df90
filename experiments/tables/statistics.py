"""Each algorithm's scores on each problem, with the best in bold and the tests' marks."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nsls.experiments.config.schema import TableSection
from nsls.experiments.config.study import Budget, Study
from nsls.experiments.execution.scores import STATISTICS, Scores, seed_tests, sign
from nsls.experiments.names import Kind
from nsls.experiments.tables.table import (
    Data,
    Entry,
    Row,
    Table,
    counted,
    entries,
    plain,
    plain_cell,
    shown,
)
from nsls.metrics.statistics import ALPHA, quartiles

# MERGED statistics.py: Each algorithm's scores on each problem, with the best in bold and the tests' marks.

MARKS = {"better": "+", "worse": "−", "tie": "≈"}
SPREADS = {"mean": "std", "median": "IQR"}
LEGENDS = {"mean": "Mean (standard deviation)", "median": "Median (interquartile range)"}

Rows = list[list[Entry]]


@dataclass(frozen=True)
class _Block:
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
        for algorithm in self.spec.algorithms:
            for problem in self.spec.problems:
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
        lead: Row = {}
        if len(self.scores.study.budgets) > 1:
            lead[self.budget.unit] = self.budget.amount
        if len(self.spec.metrics) > 1:
            lead["metric"] = self.metric
        return lead

    def entry(
        self, algorithm: str, problem: str, statistic: str, after: str = "", digits: int = 4
    ) -> Entry:
        value = self.values[algorithm, problem][statistic]
        direction = 1 if statistic in SPREADS.values() else sign(self.metric)
        rivals = (direction * self.values[a, problem][statistic] for a in self.spec.algorithms)
        best = np.isfinite(value) and not any(rival < direction * value for rival in rivals)
        outcome = self.outcomes.get(algorithm, {}).get(problem) if statistic in SPREADS else None
        text = shown(value, digits) + after + (f" {MARKS[outcome]}" if outcome else "")
        return Entry(text, bool(best) and len(self.spec.algorithms) > 1)

    def with_spread(self, algorithm: str, problem: str, form: str = " ({})") -> Entry:
        spread = self.values[algorithm, problem][SPREADS[self.spec.average]]
        return self.entry(algorithm, problem, self.spec.average, form.format(shown(spread, 2)))

    def labelled(self, rows: Rows) -> Rows:
        first = [plain_cell(name, value) for name, value in self.lead.items()]
        return [(entries(*[""] * len(first)) if i else first) + row for i, row in enumerate(rows)]

    def totals(self) -> list[Rows]:
        """A block of one row with the counts of each mark, if anything was tested."""
        row = entries(*[""] * len(self.lead), "/".join(MARKS.values()))
        for algorithm in self.spec.algorithms:
            count = Counter(self.outcomes.get(algorithm, {}).values())
            row.append(Entry("/".join(str(count[outcome]) for outcome in MARKS) if count else ""))
        return [[row]] if self.outcomes else []


def _blocks(scores: Scores, spec: TableSection) -> list[_Block]:
    return [_Block(scores, spec, b, m) for b in scores.study.budgets for m in spec.metrics]


def _legend(scores: Scores, blocks: list[_Block]) -> list[str]:
    if not any(block.outcomes for block in blocks):
        return []
    legend = [
        f"Bold is best. Against {scores.study.against}, + is better, − worse and ≈ a tie: rank-sum "
        "test over the seeds at 0.05, Holm-corrected over each algorithm's problems."
    ]
    runs, tested = scores.study.runs, [row for block in blocks for row in block.outcomes.values()]
    least_p = 2 * min(map(len, tested)) / math.comb(2 * runs, runs)
    if least_p >= ALPHA and all(set(row.values()) == {"tie"} for row in tested):
        legend.append(
            f"With {counted(runs, 'run')}, that test cannot show even a clear difference."
        )
    return legend


def layout_of(spec: TableSection, study: Study) -> str:
    return spec.layout or ("full" if study.published else "by-problem")


def _kept(spec: TableSection) -> tuple[str, ...]:
    """The statistics in the CSV file. Where no layout is named it has all, whatever is shown."""
    extremes = ("best", "worst") if spec.layout in (None, "full") else ()
    return (*extremes, spec.average, SPREADS[spec.average])


def statistics(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    blocks, algorithms, problems = _blocks(scores, spec), spec.algorithms, spec.problems
    layout, legend, of = layout_of(spec, scores.study), LEGENDS[spec.average], _of(spec)
    groups: list[Rows] = []
    for block in blocks:
        if layout == "by-problem":
            names, columns, notes = ["problem"], algorithms, [f"{legend} {of}"]
            rows = [[Entry(p), *(block.with_spread(a, p) for a in algorithms)] for p in problems]
            groups += [block.labelled(rows), *block.totals()]
        elif layout == "compact":
            names, columns = ["algorithm"], problems
            notes = [f"{legend.replace('(', '± ').rstrip(')')} {of}"]
            rows = [
                [Entry(a), *(block.with_spread(a, p, " ± {}") for p in problems)]
                for a in algorithms
            ]
            groups.append(block.labelled(rows))
        else:
            names, columns, notes = ["algorithm", "statistic"], problems, []
            for a in algorithms:
                rows = [
                    entries(a if s == "best" else "", s) + [block.entry(a, p, s) for p in problems]
                    for s in _kept(spec)
                ]
                groups.append(block.labelled(rows))
    names = [*blocks[0].lead, *names]
    table = Table("", [*names, *columns], groups, notes + _legend(scores, blocks), len(names))

    # By position, since a problem may be labelled as one of the other columns is.
    values = [
        [*block.lead.values(), a, s, *(block.values[a, p][s] for p in problems)]
        for block in blocks
        for a in algorithms
        for s in _kept(spec)
    ]
    return table, Data([*blocks[0].lead, "algorithm", "statistic", *problems], values)


def _of(spec: TableSection) -> str:
    return f"of {', '.join(spec.metrics)}."


def brief(scores: Scores, spec: TableSection) -> Table:
    """For a terminal: only the means, or the medians."""
    blocks, groups = _blocks(scores, spec), []
    for block in blocks:
        rows = [
            [Entry(p), *(block.entry(a, p, spec.average, digits=3) for a in spec.algorithms)]
            for p in spec.problems
        ]
        groups += [block.labelled(rows), *block.totals()]
    names = [*blocks[0].lead, "problem"]
    notes = [f"{spec.average.title()} {', '.join(spec.metrics)}.", *_legend(scores, blocks)]
    return Table("", [*names, *spec.algorithms], groups, notes, len(names))


SCORES = Kind(statistics, brief=brief, subject="{metrics}")


# MERGED times.py: How long the runs took. Its files are the only ones of a study that differ from run to run.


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


def _times_fault(spec: TableSection, study: Study) -> str | None:
    if not _timed(spec, study):
        return "imported results have no times, so a times table needs an algorithm that we run."
    return None


TIMES = Kind(times, _times_fault, subject="run times", stem="times", repeatable=False)


# MERGED reference_points.py: The size of each reference front.


def reference_points(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    cases = [case for case in scores.study.cases if case.label in spec.problems]
    rows: list[Row] = [
        {"problem": c.label, "source": c.reference_source, "points": len(scores.reference(c.label))}
        for c in cases
    ]
    return plain(Data.of(rows, ["problem", "source", "points"]), 2, [])


REFERENCE_POINTS = Kind(reference_points, needs_runs=False, subject="reference fronts")
