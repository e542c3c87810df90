"""The paper's means beside ours, in a study's folder and on the terminal, with the causes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby, pairwise, product
from typing import Any

from nsls.base.labels import counted
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Scores
from nsls.experiments.extension import Draft
from nsls.experiments.pages.html import first_bar
from nsls.experiments.paper import parts, published, readings, render
from nsls.experiments.paper.parts import PARTS, UNKNOWN, Part
from nsls.experiments.paper.published import OFF, SHORT_VERDICT_RULE
from nsls.experiments.paper.readings import AS_DESCRIBED, AS_RUN, Mean, Trial
from nsls.experiments.tables import statistics
from nsls.experiments.tables.table import Data, Entry, Table, entries, shown

PAGE = "comparison.md"
KEY = ("table", "metric", "algorithm", "problem")  # The columns that name a mean.
# Those of comparison.csv and reproduction.csv.
COLUMNS = (
    *KEY, "published", "measured", "ratio", "z", "verdict", "note",
    "as_run", "as_run_z", "as_run_verdict", "cause", "evidence", "population", "generations",
    "published_std", "measured_std", "as_run_std",
    "published_best", "measured_best", "as_run_best",
    "published_worst", "measured_worst", "as_run_worst",
    "cause_id", "repeats",
)  # fmt: skip
PAPER = "paper"
_SOURCES = (PAPER, AS_DESCRIBED, AS_RUN)
_READINGS_NOTE = "As described follows the paper's text. As run follows its authors' programs."
_SUSPICION_NOTE = "A cause with a question mark is only suspected."
_BLANK_NOTE = "As run is blank where it is as described."
_TESTED_NOTE = "What the paper does not have is tested against our own runs, as described."
_NO_MEANS_NOTE = (
    "The paper's table has no mean for these algorithms, problems and metrics at this population "
    "and number of generations. List one of its algorithms to see its column."
)
SHARED_NOTES = (_READINGS_NOTE, _BLANK_NOTE, SHORT_VERDICT_RULE, _SUSPICION_NOTE)
_EMPTY = Entry("")

Record = Mapping[str, Any]  # A row of a CSV file, by column.
# By metric, algorithm and problem, then by source. Where the paper prints nothing, it has no entry.
_Cells = dict[tuple[str, str, str], dict[str, Entry]]


def add_files(draft: Draft, study: Study, means: Sequence[Mean]) -> None:
    draft.data["comparison"] = Data.of([comparison_row(mean) for mean in means], COLUMNS)
    trials = [_trial_row(mean, trial) for mean in means for trial in mean.trials]
    if trials:
        draft.data["comparison.trials"] = Data.of(trials)
    context = {
        "means": _side_by_side(study.title, _judged(means, 4), means, []),
        "causes": causes(trials),
        "rule": readings.CAUSE_RULE,
        "bar": first_bar(study.name, study.bundled),
    }
    draft.files |= {page: render(page, context) for page in (PAGE, "comparison.html")}


def comparison_row(mean: Mean) -> Record:
    """A row of comparison.csv."""
    described, as_run, cause = mean.described, mean.as_run, mean.cause
    sentence = cause.part.sentence if cause else ""
    if cause and cause.part is UNKNOWN:
        sentence = f"Unknown. Tried: {cause.note}"
    row = mean.paper.columns() | {
        "algorithm": mean.algorithm,
        "problem": mean.problem,
        "published": mean.paper.mean,
        "ratio": described.ratio,
        "z": described.z,
        "verdict": described.verdict,
        "as_run_z": as_run.z,
        "as_run_verdict": as_run.verdict,
        "cause": sentence,
        "cause_id": cause.part.name if cause else "",
        "evidence": mean.evidence,
    }
    for column, ours in (("measured", described), ("as_run", as_run)):
        row[column] = ours.mean
        row |= {f"{column}_{name}": getattr(ours, name) for name in ("std", "best", "worst")}
    return row


def _trial_row(mean: Mean, trial: Trial) -> Record:
    """A row of comparison.trials.csv."""
    return {
        "table": mean.paper.table,
        "metric": mean.paper.metric,
        "algorithm": mean.algorithm,
        "problem": mean.problem,
        "part": trial.part.name,
        "published": mean.paper.mean,
        "before": trial.before.mean,
        "before_verdict": trial.before.verdict,
        "after": trial.after.mean,
        "after_verdict": trial.after.verdict,
        "evidence": mean.evidence if trial is mean.cause else "",
        "note": trial.note,
    }


def add_to_tables(draft: Draft, scores: Scores, means: Sequence[Mean]) -> None:
    """Put the paper's means into the tables of statistics. Only those in `means` have verdicts."""
    study = scores.study
    for spec in (spec for spec in study.tables if spec.kind == "statistics"):
        name, table = spec.name, draft.tables[spec.name]
        keys = set(product(spec.metrics, spec.algorithms, spec.problems))
        own = [m for m in means if (m.paper.metric, m.algorithm, m.problem) in keys]
        if len(study.budgets) > 1:  # The paper has one, so the table itself stays as it is.
            if own:
                brief = _for_terminal(table.title, _judged(own, 3), own, [])
                draft.for_terminal[f"{name}.paper"] = brief
            continue
        blocks = statistics.blocks_of(scores, spec)
        cells, notes = _with_unjudged(blocks, own, 4)
        if not any(PAPER in cell for cell in cells.values()):
            if published.is_comparable(study):
                for shown_in in (draft.tables, draft.for_terminal):
                    noted = [*shown_in[name].notes, _NO_MEANS_NOTE]
                    shown_in[name] = replace(shown_in[name], notes=noted)
            continue
        short, _ = _with_unjudged(blocks, own, 3)
        draft.for_terminal[name] = _for_terminal(table.title, short, own, notes)
        if statistics.layout_of(spec, study) == "by-problem":
            continue
        # The table becomes three: the means, the rest of what the paper prints, and ours alone.
        three = {name: _side_by_side(table.title, cells, own, notes)}
        if own:
            three[f"{name}.std"] = _dispersion(table.title, own)
        title = f"{table.title}: ours as described, with tests"
        three[f"{name}.ours"] = replace(table, title=title)
        pairs = (three.items() if key == name else [(key, t)] for key, t in draft.tables.items())
        draft.tables = dict(chain(*pairs))


def _judged(means: Sequence[Mean], digits: int) -> _Cells:
    cells = {}
    for mean in means:
        cell = {PAPER: Entry(shown(mean.paper.mean, digits))}
        for reading, ours in mean.by_reading().items():
            cell[reading] = _verdict_entry(shown(ours.mean, digits), ours.verdict)
        cells[mean.paper.metric, mean.algorithm, mean.problem] = cell
    return cells


def _with_unjudged(
    blocks: list[statistics.Block], means: Sequence[Mean], digits: int
) -> tuple[_Cells, list[str]]:
    """All of a table's cells and their notes. An algorithm that the paper lacks has its test."""
    judged, cells = _judged(means, digits), {}
    scores, spec = blocks[0].scores, blocks[0].spec
    is_tested = False
    for block, algorithm, problem in product(blocks, spec.algorithms, spec.problems):
        key, sample = (block.metric, algorithm, problem), scores.final(algorithm, problem)
        paper = published.printed_for(scores.study, sample.cell, block.metric)
        mean = shown(sample.statistic(block.metric, "mean"), digits)
        cell = {AS_DESCRIBED: Entry(mean + block.feasible_runs(algorithm, problem))}
        if paper:
            cell = judged.get(key) or {PAPER: Entry(shown(paper.mean, digits)), **cell}
        is_the_papers = paper and sample.cell.contender.standard
        if not is_the_papers and (mark := block.mark(algorithm, problem)):
            cell[AS_DESCRIBED] = replace(cell[AS_DESCRIBED], text=cell[AS_DESCRIBED].text + mark)
            is_tested = True
        cells[key] = cell
    notes = [_TESTED_NOTE, *statistics.marks_legend(blocks)] if is_tested else []
    return cells, notes + statistics.feasible_legend(blocks)


def _side_by_side(title: str, cells: _Cells, means: Sequence[Mean], notes: list[str]) -> Table:
    """A row for each problem, with each algorithm's mean in the paper and in both readings."""
    cells = {key: dict(cell) for key, cell in cells.items()}
    for mean in means:  # The cause goes with the last reading that is off.
        cell, cause = cells[mean.paper.metric, mean.algorithm, mean.problem], _cause_entry(mean)
        if off := [reading for reading, ours in mean.by_reading().items() if ours.verdict in OFF]:
            last = cell[off[-1]]
            cell[off[-1]] = replace(last, text=f"{last.text} ({cause.text})", link=cause.link)
    metrics, algorithms, problems = (list(dict.fromkeys(k)) for k in zip(*cells, strict=True))
    filled = {(a, source) for (_, a, _), cell in cells.items() for source in cell}
    columns = [column for column in product(algorithms, _SOURCES) if column in filled]
    names = ["metric", "problem"] if len(metrics) > 1 else ["problem"]

    def row(metric: str, problem: str) -> list[Entry]:
        start = entries(metric, problem) if "metric" in names else entries(problem)
        return start + [cells.get((metric, a, problem), {}).get(s, _EMPTY) for a, s in columns]

    blocks = [[row(metric, problem) for problem in problems] for metric in metrics]
    bold = " One that is off is bold, with its cause in brackets." if means else ""
    legend = [f"Mean {', '.join(metrics)}.{bold}", *_notes(means)]
    if any((mean.algorithm, AS_RUN) in filled and not mean.has_second_reading for mean in means):
        legend.append(_BLANK_NOTE)
    printed = {algorithm for algorithm, source in columns if source == PAPER}
    header = names + [f"{a}, {source}" if a in printed else a for a, source in columns]
    # In LaTeX, an added algorithm stays beside the paper's one before it.
    owners = [algorithm for algorithm, _ in columns]
    attached = {b for a, b in pairwise(algorithms) if a in printed and b not in printed}
    groups = [len(names) + owners.index(a) for a in algorithms if a not in attached]
    return Table(title, header, blocks, legend + notes, len(names), groups)


def _dispersion(title: str, means: Sequence[Mean]) -> Table:
    """A row for each mean, with the best, worst and std in the paper and in both readings."""
    has_best = any(not math.isnan(mean.paper.best) for mean in means)
    names = ["best", "worst", "std"] if has_best else ["std"]
    twice = [mean for mean in means if mean.has_second_reading]
    sources = _SOURCES if twice else (PAPER, AS_DESCRIBED)

    def cell(mean: Mean, statistic: str, source: str) -> Entry:
        runs = mean.paper if source == PAPER else mean.by_reading().get(source)
        return Entry(shown(getattr(runs, statistic), 3)) if runs else _EMPTY

    columns = [(statistic, source) for statistic in names for source in sources]
    blocks = [
        [entries(name, m.problem) + [cell(m, *column) for column in columns] for m in group]
        for name, group in _by_algorithm(means).items()
    ]
    header = ["algorithm", "problem", *(f"{statistic}, {source}" for statistic, source in columns)]
    notes = [_BLANK_NOTE] if 0 < len(twice) < len(means) else []
    notes += inference_note([mean.paper.algorithm for mean in twice])
    for mean in means:
        if doubt := mean.paper.note:
            notes.append(f"The paper's {mean.algorithm} on {mean.problem} is in doubt ({doubt}).")
    title = f"{title}: {', '.join(names)} beside the paper's"
    return Table(title, header, blocks, notes, 2, list(range(2, len(header), len(sources))))


def _for_terminal(title: str, cells: _Cells, means: Sequence[Mean], notes: list[str]) -> Table:
    """A row for each mean. The algorithms head their rows, which keeps it narrow."""
    causes = {(m.paper.metric, m.algorithm, m.problem): _cause_entry(m) for m in means}
    header = ["problem", *_SOURCES, "cause"] if means else ["problem", PAPER, AS_DESCRIBED]
    several_metrics = len({metric for metric, *_ in cells}) > 1
    blocks = []
    for (metric, algorithm), keys in groupby(cells, lambda key: key[:2]):
        name = f"{algorithm} {metric}" if several_metrics else algorithm
        rows = [{"problem": Entry(name, bold=True)}]
        rows += [{"problem": Entry(k[2]), **cells[k], "cause": causes.get(k, _EMPTY)} for k in keys]
        blocks.append([[row.get(column, _EMPTY) for column in header] for row in rows])
    # A terminal has no links, so the causes are spelt out.
    named = {mean.cause.part for mean in means if mean.cause}
    spelt_out = [f"Cause ({p.label}): {p.sentence}" for p in PARTS.values() if p in named]
    return Table(title, header, blocks, _notes(means) + notes + spelt_out)


def _by_algorithm(means: Sequence[Mean]) -> dict[str, list[Mean]]:
    several_metrics = len({mean.paper.metric for mean in means}) > 1
    groups: dict[str, list[Mean]] = {}
    for mean in means:
        name = f"{mean.algorithm} {mean.paper.metric}" if several_metrics else mean.algorithm
        groups.setdefault(name, []).append(mean)
    return groups


def _verdict_entry(number: str, verdict: str) -> Entry:
    """One that is off is bold, so it stands out in every format."""
    return Entry(f"{number} {verdict}", bold=verdict in OFF, verdict=verdict)


def _cause_entry(mean: Mean) -> Entry:
    if not mean.cause:
        return _EMPTY
    doubt = "?" if mean.evidence == readings.SUSPECTED else ""
    return Entry(mean.cause.part.label + doubt, link=f"{PAGE}#{mean.cause.part.anchor}")


def _notes(means: Sequence[Mean]) -> list[str]:
    if not means:
        return ["As described follows the paper's text."]
    inference = inference_note([m.paper.algorithm for m in means if m.has_second_reading])
    notes = [_READINGS_NOTE, *inference, SHORT_VERDICT_RULE]
    if any(mean.evidence == readings.SUSPECTED for mean in means):
        notes.append(_SUSPICION_NOTE)
    return notes


def inference_note(algorithms: Sequence[str]) -> list[str]:
    """A note for those of these algorithms whose program as run no source shows, or none."""
    inferred = [name for name in parts.INFERRED if name in algorithms]
    if not inferred:
        return []
    return [f"As run is an inference for {', '.join(inferred)}: no source has the solver."]


@dataclass(frozen=True)
class Cause:
    """A part's section on the comparison's page or in the report."""

    part: Part
    heading: str
    experiment: str
    explained: Table | None
    others: Table | None  # The other means that the part concerns.


def causes(trials: Sequence[Record]) -> list[Cause]:
    """One for each part that some rows of comparison.trials.csv name."""
    found = []
    for name, part in PARTS.items():
        rows = [row for row in trials if row["part"] == name]
        if not rows:
            continue
        role = "Suspected" if part in (*parts.SUSPECTS, parts.FAILED_RUNS) else "As run"
        heading = "Cause unknown" if part is UNKNOWN else f"{role}: {part.label}"
        named = [row for row in rows if row["evidence"]]
        unnamed = [row for row in rows if not row["evidence"]]
        explained = _trials_table("The means that it is named for", part, named)
        others = _trials_table("The others that it concerns", part, unnamed)
        found.append(Cause(part, heading, _experiment(part, rows), explained, others))
    return found


def _experiment(part: Part, rows: list[Record]) -> str:
    if part is UNKNOWN or part in parts.WHOLES:
        return "Each row names the parts that were switched in turn, with our mean after each."
    text = "We switched this part on top of any listed above it."
    if part is parts.FAILED_RUNS:
        text = (
            "We estimated the number of failures from the paper's std, and judged our unchanged "
            "mean against the rest."
        )
    before = sum(row["before_verdict"] in OFF for row in rows)
    after = sum(row["after_verdict"] in OFF for row in rows)
    text += f" Off: {before} of {counted(len(rows), 'mean')} before, and {after} after."
    if not any(row["evidence"] for row in rows):
        text += " It is named as the cause of none."
    return text


def _trials_table(title: str, part: Part, rows: list[Record]) -> Table | None:
    if not rows:
        return None
    stages = [AS_DESCRIBED, AS_RUN] if part in (UNKNOWN, *parts.WHOLES) else ["before", "after"]
    if part is parts.FAILED_RUNS:
        stages = ["ours against it", "ours against the rest"]
    texts = ["note"] if part is UNKNOWN else ["evidence", "note"]
    texts = [column for column in texts if any(row[column] for row in rows)]
    lines = [
        [
            *entries(*(row[column] for column in KEY), shown(row["published"], 3)),
            *(_verdict_entry(shown(row[s], 3), row[f"{s}_verdict"]) for s in ("before", "after")),
            *(Entry(row[column]) for column in texts),
        ]
        for row in rows
    ]
    return Table(title, [*KEY, PAPER, *stages, *texts], [lines], [], len(KEY))
