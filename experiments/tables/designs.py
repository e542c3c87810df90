"""designs.csv: the final solutions of every run."""

from collections import Counter
from itertools import product

from nsls.experiments.config.schema import TableSection
from nsls.experiments.config.study import Case, Study
from nsls.experiments.execution.scores import Scores
from nsls.experiments.names import Kind
from nsls.experiments.tables.statistics import budget_column
from nsls.experiments.tables.table import Data, Row, Table, Value, columns_for, plain
from nsls.result import Result


def designs(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    """The solutions are too many for a page, so that only counts them."""
    data = solutions(scores, spec.algorithms, spec.problems)
    counts = Counter((algorithm, problem) for algorithm, problem, *_ in data.rows)
    rows = [[*names, count] for names, count in counts.items()]
    notes = [f"{spec.name}.csv has the nondominated members of each run's last population."]
    return plain(Data(["algorithm", "problem", "designs"], rows), 2, notes)[0], data


def _fault(spec: TableSection, study: Study) -> str | None:
    if all(c.imported for c in study.contenders if c.label in spec.algorithms):
        return "imported results have no variables, so designs needs an algorithm that we run."
    return None


DESIGNS = Kind(designs, _fault, subject="designs", stem="designs")


def solutions(scores: Scores, algorithms: list[str], problems: list[str]) -> Data:
    """Under the user's names, and in the user's signs.

    Problems share the columns that they name alike, and leave the others empty.
    """
    study = scores.study
    cases = [case for case in study.cases if case.label in problems]
    first = ["algorithm", "problem", "seed"]
    last = ["violation", *budget_column(study, study.budgets[0])]
    variables = {
        c.label: columns_for(c.variable_names, "x", c.variables, first + last) for c in cases
    }
    inputs = [name for names in variables.values() for name in names]
    objectives = {
        c.label: columns_for(c.objective_names, "f", c.objectives, first + last + inputs)
        for c in cases
    }
    rows: list[Row] = []
    for (budget, algorithm, problem), sample in scores.samples.items():
        if algorithm not in algorithms or problem not in problems or sample.cell.contender.imported:
            continue
        names = [*variables[problem], *objectives[problem], "violation"]
        for i, seed in enumerate(sample.seeds):
            run: Row = {"algorithm": algorithm, "problem": problem, "seed": seed}
            run |= budget_column(study, budget)
            result = scores.result(sample, i)
            X = _variables(result, sample.cell.case)
            F, violations = result.F.tolist(), result.violation.tolist()
            for x, f, violation in zip(X, F, violations, strict=True):
                rows.append(run | dict(zip(names, [*x, *f, violation], strict=True)))
    outputs = [name for names in objectives.values() for name in names]
    return Data.of(rows, first + inputs + outputs + last)


def _variables(result: Result, case: Case) -> list[list[Value]]:
    """Those of a space are as the function got them: an int, or the option itself."""
    rows, choices = result.X.tolist(), result.choices or {}
    if case.has_space:
        for row, k in product(rows, result.integers):
            row[k] = choices[k][int(row[k])] if k in choices else int(row[k])
    return rows
