"""A table of how well each variant matches the paper's column for its parent algorithm."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cache
from statistics import fmean

import numpy as np

from nsls.base.arrays import Floats
from nsls.experiments.config.schema import TableSection
from nsls.experiments.config.study import Budget, Study
from nsls.experiments.execution.plan import cells
from nsls.experiments.execution.scores import Scores
from nsls.experiments.names import Kind
from nsls.experiments.paper.published import RULE, VERDICTS, Judged, published_for, read_published
from nsls.experiments.tables.table import Data, Entry, Table, Value, entries, plain, shown, shown_p
from nsls.local_search.algorithm import NSLS
from nsls.metrics.statistics import ALPHA, holm, rank_sum

# MERGED fit.py: A table of how well each variant matches the paper's column for its parent algorithm.


def fit(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    groups: dict[tuple[str, ...], list[Judged]] = defaultdict(list)
    for metric in spec.metrics:
        for (_, algorithm, problem), sample in scores.samples.items():
            paper = published_for(scores.study, sample.cell, metric)
            if paper and algorithm in spec.algorithms and problem in spec.problems:
                definition = sample.cell.case.recipe.arguments.get("definition", "printed")
                groups[metric, algorithm, definition].append(paper.judge(sample))
    rows: list[list[Value]] = []
    for names, found_all in groups.items():
        count = Counter(judged.verdict for judged in found_all)
        logs = [abs(math.log(c.ratio)) if c.ratio > 0 else math.inf for c in found_all]
        rows.append([*names, *(count[verdict] for verdict in VERDICTS), math.exp(np.median(logs))])
    header = ["metric", "algorithm", "definition", *VERDICTS, "median factor"]
    notes = [f"{RULE} The factor is the larger of the two means over the smaller."]
    return plain(Data(header, rows), 3, notes)


def _fit_fault(spec: TableSection, study: Study) -> str | None:
    if not study.published:
        return "a fit table needs `published:` to name some of the paper's tables."
    return None


FIT = Kind(fit, _fit_fault)


# MERGED programs.py: A table of our IGD beside that of the programs that the authors used, tested seed by seed.

POPULATION, GENERATIONS = 100, 250
NOTES = [
    "Mean IGD. The program is the authors' C++ (github.com/yblin/NSLS at 6c30dd6c) for NSLS, and "
    "MOEA Framework 1.17 for MOEA/D-DE, each run 20 times for this project.",
    "p is from a rank-sum test of our runs against the program's, Holm-corrected over each "
    "algorithm's problems. Bold is below 0.05: the two can be told apart.",
]


@cache
def original_runs() -> dict[tuple[str, str], list[float]]:
    """The IGD of each run, by algorithm and problem."""
    runs = defaultdict(list)
    for row in read_published("original_programs"):
        runs[row["algorithm"], row["problem"]].append(float(row["IGD"]))
    return dict(runs)


def against_programs(readings: Mapping[str, Scores], spec: TableSection) -> tuple[Table, Data]:
    study = next(iter(readings.values())).study
    rows, blocks = list[list[Value]](), list[list[list[Entry]]]()
    for contender in (c for c in study.contenders if c.label in spec.algorithms):
        theirs = {
            case.label: original_runs()[key]
            for case in study.cases
            if case.label in spec.problems
            and (key := (str(contender.family), str(case.recipe.builtin))) in original_runs()
        }
        values: list[list[Value]] = [[contender.label, p, fmean(theirs[p])] for p in theirs]
        lines = [entries(contender.label, p, shown(fmean(theirs[p]), 3)) for p in theirs]
        for scores in readings.values() if theirs else ():
            ours = {p: scores.final(contender.label, p).values["IGD"] for p in theirs}
            corrected = holm([rank_sum(ours[p], theirs[p])[0] for p in theirs]).tolist()
            for row, line, runs, p in zip(values, lines, ours.values(), corrected, strict=True):
                row += [float(runs.mean()), p]
                line += [Entry(shown(runs.mean(), 3)), Entry(shown_p(p), bold=p < ALPHA)]
        rows += values
        blocks += [lines] if lines else []
    header = ["algorithm", "problem", "program"]
    header += [column for name in readings for column in (name, f"{name} p")]
    return Table("", header, blocks, NOTES, 2), Data(header, rows)


def programs(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    return against_programs({"ours": scores}, spec)


def _programs_fault(spec: TableSection, study: Study) -> str | None:
    sizes = {(cell.setting.population, cell.setting.budget) for cell in cells(study)}
    if "IGD" not in spec.metrics or sizes != {(POPULATION, Budget(generations=GENERATIONS))}:
        return (
            f"the programs' runs have IGD at population {POPULATION} and {GENERATIONS} "
            "generations, so the study needs the same."
        )
    return None


PROGRAMS = Kind(programs, _programs_fault)


# MERGED records.py: A table of mean IGD beside the best entries of the CEC 2009 competition.


def records(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    best = {row["problem"]: row for row in read_published("cec2009_records")}
    rows, lines, beaten = list[list[Value]](), [], Counter[str]()
    for case in scores.study.cases:
        record = best.get(str(case.recipe.builtin))
        if not record or case.recipe.arguments or case.label not in spec.problems:
            continue
        means = [scores.final(a, case.label).statistic("IGD", "mean") for a in spec.algorithms]
        values = [float(record["mean_igd"]), *means]
        rows.append([case.label, record["algorithm"], *values])
        lines.append(entries(*rows[-1][:2]) + [Entry(shown(v), v == min(values)) for v in values])
        beaten.update(a for a, mean in zip(spec.algorithms, means, strict=True) if mean < values[0])
    header = ["problem", "best entry", "record", *spec.algorithms]
    notes = ["Mean IGD, best in bold. The records are from the CEC 2009 organisers' ranking."]
    total = [
        entries(
            "below the record", "", "", *(f"{beaten[a]} of {len(rows)}" for a in spec.algorithms)
        )
    ]
    return Table("", header, [lines] if scores.study.altered else [lines, total], notes, 2), Data(
        header, rows
    )


def _records_fault(spec: TableSection, study: Study) -> str | None:
    if spec.metrics[0] != "IGD":
        return "the CEC 2009 records are IGD values, so the table's metric must be IGD."
    return None


RECORDS = Kind(records, _records_fault)


# MERGED work.py: A table of the work in one generation of NSLS, counted on the paper's own pseudocode.
#
# The kernels take short cuts and reach the same survivors, so they would not test the paper's bound.
# A count, unlike a time, is the same on every machine.

POPULATIONS, OBJECTIVES, VARIABLES = (100, 200, 400, 800), (2, 4, 8), 30


def first_front(F: Floats) -> tuple[list[int], int]:
    """The fast nondominated sort's comparison of every pair, and the values that it compares."""
    dominated, work = np.zeros(len(F), bool), 0
    for i, point in enumerate(F):
        gaps = F[i + 1 :] - point
        better, worse = (gaps < 0).any(axis=1), (gaps > 0).any(axis=1)
        dominated[i] |= (better & ~worse).any()
        dominated[i + 1 :] |= worse & ~better
        work += gaps.size
    return np.flatnonzero(~dominated).tolist(), work


def farthest_candidates(F: Floats, count: int) -> tuple[list[int], int]:
    """The points that the method picks, and the values that it compares."""
    extremes = list(dict.fromkeys([*F.argmin(axis=0).tolist(), *F.argmax(axis=0).tolist()]))
    nearest, picked, work = np.full(len(F), np.inf), list[int](), 2 * F.size
    while len(picked) < count:
        point = extremes[len(picked)] if len(picked) < len(extremes) else int(nearest.argmax())
        picked.append(point)
        nearest[point] = -np.inf
        left = nearest > -np.inf
        gaps = F[left] - F[point]
        nearest[left] = np.minimum(nearest[left], (gaps**2).sum(axis=1))
        work += gaps.size
    return picked, work


def worst_case(population: int, objectives: int) -> Floats:
    """Old and new members that all lie on one front."""
    return np.random.default_rng(1).dirichlet(np.ones(objectives), 2 * population)


def work(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    rows: list[list[Value]] = []
    for m in OBJECTIVES:
        for size in POPULATIONS:
            F = worst_case(size, m)
            front, sorting = first_front(F)
            selection = farthest_candidates(F[front], size)[1]
            search = m * NSLS(size).generation_cost(VARIABLES)
            rows.append([m, size, search, sorting, selection, search + sorting + selection])
    header = ["m", "N", "local search", "sorting", "farthest candidate", "total"]
    notes = [
        "Objective values compared in one generation by the paper's pseudocode, with "
        f"{VARIABLES} variables and all 2N points on one front. As in the paper's bound, the cost "
        "of evaluating is left out."
    ]
    return plain(Data(header, rows), 2, notes)


WORK = Kind(work, needs_runs=False)
