"""The kinds of table that only this paper has: fit, programs, records and work."""

import math
from collections import Counter, defaultdict
from statistics import fmean

import numpy as np

from nsls.base.arrays import Floats
from nsls.experiments.config.schema import TableSection
from nsls.experiments.config.study import Budget, Study
from nsls.experiments.execution.plan import cells
from nsls.experiments.execution.scores import Scores
from nsls.experiments.names import Kind
from nsls.experiments.paper import published
from nsls.experiments.paper.published import VERDICT_RULE, VERDICTS, Judged, read_published
from nsls.experiments.paper.readings import AS_DESCRIBED, AS_RUN
from nsls.experiments.tables.table import Data, Entry, Table, Value, entries, plain, shown, shown_p
from nsls.local_search.algorithm import NSLS
from nsls.metrics.statistics import ALPHA, holm, rank_sum, without_rounding

# The size at which the authors' programs were run.
_POPULATION, _GENERATIONS = 100, 250
# The sizes at which the work is counted.
_WORK_POPULATIONS, _WORK_OBJECTIVES, _WORK_VARIABLES = (100, 200, 400, 800), (2, 4, 8), 30


def _fit(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    """How well each variant matches the paper's column for its parent algorithm."""
    groups: dict[tuple[str, ...], list[Judged]] = defaultdict(list)
    for metric in spec.metrics:
        for (_, algorithm, problem), sample in scores.samples.items():
            paper = published.mean_for(scores.study, sample.cell, metric)
            if paper and algorithm in spec.algorithms and problem in spec.problems:
                definition = sample.cell.case.recipe.arguments.get("definition", "printed")
                groups[metric, algorithm, definition].append(paper.judge(sample))
    rows: list[list[Value]] = []
    for names, means in groups.items():
        count = Counter(mean.verdict for mean in means)
        logs = [abs(math.log(mean.ratio)) if mean.ratio > 0 else math.inf for mean in means]
        rows.append([*names, *(count[verdict] for verdict in VERDICTS), math.exp(np.median(logs))])
    header = ["metric", "algorithm", "definition", *VERDICTS, "median factor"]
    notes = [f"{VERDICT_RULE} The factor is the larger of the two means over the smaller."]
    return plain(Data(header, rows), 3, notes)


def _fit_fault(spec: TableSection, study: Study) -> str | None:
    if not study.published:
        return "a fit table needs `published:` to name some of the paper's tables."
    return None


def against_programs(
    scores: Scores, spec: TableSection, as_run: Scores | None = None
) -> tuple[Table, Data]:
    """Our IGD beside that of the programs that the authors used, tested over the seeds."""
    original = defaultdict(list)
    for run in read_published("original_programs"):
        original[run["algorithm"], run["problem"]].append(float(run["IGD"]))
    study = scores.study
    readings = {AS_DESCRIBED: scores, AS_RUN: as_run} if as_run else {"ours": scores}
    rows: list[list[Value]] = []
    blocks = []
    for contender in study.contenders:
        keys = {c.label: (str(contender.family), str(c.recipe.builtin)) for c in study.cases}
        theirs = {p: original[k] for p, k in keys.items() if p in spec.problems and k in original}
        if contender.label not in spec.algorithms or not theirs:
            continue
        values: list[list[Value]] = [[contender.label, p, fmean(theirs[p])] for p in theirs]
        lines = [entries(contender.label, p, shown(fmean(theirs[p]), 3)) for p in theirs]
        for reading in readings.values():
            ours = {p: reading.final(contender.label, p).values["IGD"] for p in theirs}
            corrected = holm([rank_sum(ours[p], theirs[p])[0] for p in theirs]).tolist()
            for row, line, runs, p in zip(values, lines, ours.values(), corrected, strict=True):
                row += [float(runs.mean()), p]
                line += [Entry(shown(runs.mean(), 3)), Entry(shown_p(p), bold=p < ALPHA)]
        rows += values
        blocks.append(lines)
    header = ["algorithm", "problem", "program"]
    header += [column for name in readings for column in (name, f"{name} p")]
    notes = [
        "Mean IGD. The program is the authors' C++ (github.com/yblin/NSLS at 6c30dd6c) for NSLS, "
        "and MOEA Framework 1.17 for MOEA/D-DE, each run 20 times for this project.",
        "p is from a rank-sum test of our runs against the program's, Holm-corrected over each "
        "algorithm's problems. Bold is below 0.05: the two can be told apart.",
    ]
    return Table("", header, blocks, notes, 2), Data(header, rows)


def _programs_fault(spec: TableSection, study: Study) -> str | None:
    sizes = {(cell.setting.population, cell.setting.budget) for cell in cells(study)}
    if "IGD" not in spec.metrics or sizes != {(_POPULATION, Budget(generations=_GENERATIONS))}:
        return (
            f"the programs' runs have IGD at population {_POPULATION} and {_GENERATIONS} "
            "generations, so the study needs the same."
        )
    return None


def _records(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    """Mean IGD beside the best entries of the CEC 2009 competition."""
    best = {row["problem"]: row for row in read_published("cec2009_records")}
    rows: list[list[Value]] = []
    lines = []
    beaten: Counter[str] = Counter()
    for case in scores.study.cases:
        record = best.get(str(case.recipe.builtin))
        if not record or case.recipe.arguments or case.label not in spec.problems:
            continue
        means = [scores.final(a, case.label).statistic("IGD", "mean") for a in spec.algorithms]
        names, values = [case.label, record["algorithm"]], [float(record["mean_igd"]), *means]
        rows.append([*names, *values])
        values = without_rounding(np.array(values)).tolist()
        lines.append(entries(*names) + [Entry(shown(v), bold=v == min(values)) for v in values])
        beaten.update(a for a, v in zip(spec.algorithms, values[1:], strict=True) if v < values[0])
    blocks = [lines]
    if not scores.study.altered:
        totals = [f"{beaten[algorithm]} of {len(rows)}" for algorithm in spec.algorithms]
        blocks.append([entries("below the record", "", "", *totals)])
    header = ["problem", "best entry", "record", *spec.algorithms]
    notes = ["Mean IGD, best in bold. The records are from the CEC 2009 organisers' ranking."]
    return Table("", header, blocks, notes, 2), Data(header, rows)


def _records_fault(spec: TableSection, study: Study) -> str | None:
    if spec.metrics[0] != "IGD":
        return "the CEC 2009 records are IGD values, so the table's metric must be IGD."
    return None


def _work(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    """The work in one generation of NSLS, counted on the paper's own pseudocode.

    The kernels take short cuts and reach the same survivors, so they would not test the paper's
    bound. A count, unlike a time, is the same on every machine.
    """
    rows: list[list[Value]] = []
    for m in _WORK_OBJECTIVES:
        for size in _WORK_POPULATIONS:
            # The worst case: old and new members all lie on one front.
            F = np.random.default_rng(1).dirichlet(np.ones(m), 2 * size)
            front, sorting = first_front(F)
            selection = farthest_candidates(F[front], size)[1]
            search = m * NSLS(size).generation_cost(_WORK_VARIABLES)
            rows.append([m, size, search, sorting, selection, search + sorting + selection])
    header = ["m", "N", "local search", "sorting", "farthest candidate", "total"]
    notes = [
        "Objective values compared in one generation by the paper's pseudocode, with "
        f"{_WORK_VARIABLES} variables and all 2N points on one front. As in the paper's bound, "
        "the cost of evaluating is left out."
    ]
    return plain(Data(header, rows), 2, notes)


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
    work = 2 * F.size  # For the extremes.
    nearest = np.full(len(F), np.inf)  # The squared distance to the nearest picked point.
    picked: list[int] = []
    while len(picked) < count:
        point = extremes[len(picked)] if len(picked) < len(extremes) else int(nearest.argmax())
        picked.append(point)
        nearest[point] = -np.inf
        left = nearest > -np.inf
        gaps = F[left] - F[point]
        nearest[left] = np.minimum(nearest[left], (gaps**2).sum(axis=1))
        work += gaps.size
    return picked, work


FIT = Kind(_fit, _fit_fault)
PROGRAMS = Kind(against_programs, _programs_fault)
RECORDS = Kind(_records, _records_fault)
WORK = Kind(_work, needs_runs=False)
