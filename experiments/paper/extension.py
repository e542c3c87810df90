"""What the paper adds to its own studies, and to any that names its tables as `published`.

Most of it is the paper's values beside ours, in the folder and on the terminal, with the causes.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nsls import configs
from nsls.experiments.config.schema import TableSection
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Sample, Scores
from nsls.experiments.extension import Draft, Extension, Variant
from nsls.experiments.pages.folder import run_data
from nsls.experiments.pages.html import first_bar
from nsls.experiments.paper import listed, parts, published, readings, render
from nsls.experiments.paper.parts import PARTS, UNKNOWN, Part
from nsls.experiments.paper.published import OFF, SHORT_VERDICT_RULE, read_published
from nsls.experiments.paper.readings import AS_DESCRIBED, AS_RUN, Mean, Readings, Trial
from nsls.experiments.paper.tables import against_programs
from nsls.experiments.tables.statistics import layout_of
from nsls.experiments.tables.table import (
    Data,
    Entry,
    Table,
    Value,
    counted,
    entries,
    plain,
    shown,
    shown_p,
)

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
_PAPER = "paper"
_SOURCES = (_PAPER, AS_DESCRIBED, AS_RUN)
_READINGS_NOTE = "As described follows the paper's text. As run follows its authors' programs."
_SUSPICION_NOTE = "A cause with a question mark is only suspected."
_BLANK_NOTE = "As run is blank where it is as described."
SHARED_NOTES = (_READINGS_NOTE, _BLANK_NOTE, SHORT_VERDICT_RULE, _SUSPICION_NOTE)
_EMPTY = Entry("")

Record = Mapping[str, Any]  # A row of a CSV file, by column.


class Paper(Extension):
    tables = {  # noqa: RUF012
        kind: f"paper.tables.{kind.upper()}" for kind in ("records", "fit", "programs", "work")
    }
    figures = {"selection": "paper.figures.SELECTION"}  # noqa: RUF012
    published = tuple(map(str.upper, configs.TABLES))

    def extra_studies(self, study: Study) -> Sequence[Study]:
        return readings.extra_studies(study)

    def amend(self, draft: Draft, scores: Scores, extra: Sequence[Scores]) -> None:
        study = scores.study
        if study.published and not published.is_comparable(study):
            draft.notes.append(
                f"Not compared with the paper, which has {published.PAPER_RUNS} runs of full size."
            )
        if study.bundled and study.name == "table-i":
            _replace_table(draft, "table", *_with_printed_points(draft.data["table"]))
        if not readings.has_two_readings(study):
            return
        both = Readings(scores, extra)
        # This adds figure.as-run.png, .pdf and .csv where the readings differ.
        draft.variants.append(Variant(AS_RUN, both.as_run, _as_run_caption))
        data = run_data(both.as_run)
        draft.data |= {f"{name}.as-run": data[name] for name in ("runs", "summary")}
        if means := readings.means_of(both):
            add_means(draft, study, means)
        if study.bundled and study.traced_metrics:
            draft.data["progress"] = _progress(both)
        if readings.shows_fronts(study):
            draft.data["best-fronts"] = _best_fronts(both)
        for spec in study.tables:
            if spec.kind == "wilcoxon" and study.bundled and study.published:
                add_signed_ranks(draft, spec, both.as_run)
            if spec.kind == "programs":
                _replace_table(draft, spec.name, *against_programs(scores, spec, both.as_run))


def _replace_table(draft: Draft, name: str, table: Table, data: Data) -> None:
    """The new table keeps the old one's title."""
    draft.tables[name] = draft.for_terminal[name] = replace(table, title=draft.tables[name].title)
    draft.data[name] = data


def _with_printed_points(ours: Data) -> tuple[Table, Data]:
    """Table I's own counts, beside those of our fronts."""
    printed = {row["problem"]: int(row["points"]) for row in read_published("reference_points")}
    rows = [[*row, printed[str(row[0])]] for row in ours.rows]
    notes = [
        "The fronts that ship with nsls are generated, with the points of Zhang's files. "
        "“make fronts” downloads the originals."
    ]
    return plain(Data([*ours.header, "paper points"], rows), 2, notes)


def _as_run_caption(changed: Sequence[Sample]) -> str:
    """What a figure says of itself when it shows the runs as the authors ran them."""
    cells = [sample.cell for sample in changed]
    caption = (
        "As run, with the programs and problems that the authors used, which changes the runs of "
        f"{listed(cell.contender.label for cell in cells)}."
    )
    crowding = [
        cell.contender.label
        for cell in cells
        if cell.setting.algorithm.settings.get("selection") == "authors-crowding"
    ]
    if crowding:
        caption += f" That {listed(crowding)} used the authors' crowding is our inference."
    altered = [
        c.case.label for c in cells if c.case.recipe.arguments.get("definition") == "authors"
    ]
    if altered:
        caption += (
            f" On the authors' {listed(altered)}, the reference front is still the standard one, "
            "which is not the true one."
        )
    return caption


def _progress(both: Readings) -> Data:
    """The median run in each reading, by which the report judges the claims about speed."""
    (metric,) = both.described.study.traced_metrics
    rows: list[list[Value]] = []
    for reading, scores in both.by_name().items():
        for _, algorithm, problem in scores.samples:
            median = np.median(scores.histories(algorithm, problem, metric), axis=0).tolist()
            rows += [[reading, algorithm, problem, int(g), int(e), value] for g, e, value in median]
    return Data(["reading", "algorithm", "problem", "generations", "evaluations", "median"], rows)


def _best_fronts(both: Readings) -> Data:
    """The runs that are drawn, which have the best IGD. The report judges the figure by these."""
    rows: list[list[Value]] = []
    for reading, scores in (both.by_name() | {readings.EQUAL: both.at_equal_evaluations}).items():
        for (_, algorithm, problem), sample in scores.samples.items():
            best = int(np.argmin(sample.values["IGD"]))
            spread = scores.reference_sets[problem].measure("spread", scores.front(sample, best))
            run = reading, algorithm, problem, sample.seeds[best], sample.evaluations[best]
            rows.append([*run, float(sample.values["IGD"][best]), spread])
    return Data(["reading", "algorithm", "problem", "seed", "evaluations", "IGD", "spread"], rows)


def add_means(draft: Draft, study: Study, means: Sequence[Mean]) -> None:
    """Add the comparison's files, and put the published means into the tables of statistics."""
    draft.data["comparison"] = Data.of([comparison_row(mean) for mean in means], COLUMNS)
    trials = [_trial_row(mean, trial) for mean in means for trial in mean.trials]
    if trials:
        draft.data["comparison.trials"] = Data.of(trials)
    context = {
        "means": _side_by_side(study.title, means),
        "causes": causes(trials),
        "rule": readings.CAUSE_RULE,
        "bar": first_bar(study.name, study.bundled),
    }
    draft.files |= {page: render(page, context) for page in (PAGE, "comparison.html")}
    for spec in study.tables:
        own = [mean for mean in means if _is_in_table(mean, spec)]
        if spec.kind == "statistics" and own:
            draft.for_terminal[spec.name] = _for_terminal(draft.tables[spec.name].title, own)
            if layout_of(spec, study) != "by-problem" and len(study.budgets) == 1:
                _lead_with_means(draft, spec.name, own)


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


def _is_in_table(mean: Mean, spec: TableSection) -> bool:
    return (
        mean.paper.metric in spec.metrics
        and mean.algorithm in spec.algorithms
        and mean.problem in spec.problems
    )


def _lead_with_means(draft: Draft, name: str, means: Sequence[Mean]) -> None:
    """The table becomes three: the means, the rest of what the paper prints, and ours alone."""
    tables = {}
    for key, table in draft.tables.items():
        if key == name:
            tables[name] = _side_by_side(table.title, means)
            tables[f"{name}.std"] = _dispersion(table.title, means)
            title = f"{table.title}: ours as described, with tests"
            tables[f"{name}.ours"] = replace(table, title=title)
        else:
            tables[key] = table
    draft.tables = tables


def _side_by_side(title: str, means: Sequence[Mean]) -> Table:
    """A row for each problem, with each algorithm's mean in the paper and in both readings."""
    cells = {(m.paper.metric, m.algorithm, m.problem): _cells(m, 4) for m in means}
    metrics, algorithms, problems = (list(dict.fromkeys(k)) for k in zip(*cells, strict=True))
    twice = {mean.algorithm for mean in means if mean.has_second_reading}
    columns = [(a, s) for a in algorithms for s in _SOURCES if s != AS_RUN or a in twice]
    names = ["metric", "problem"] if len(metrics) > 1 else ["problem"]

    def row(metric: str, problem: str) -> list[Entry]:
        start = entries(metric, problem) if "metric" in names else entries(problem)
        return start + [cells.get((metric, a, problem), {}).get(s, _EMPTY) for a, s in columns]

    blocks = [[row(metric, problem) for problem in problems] for metric in metrics]
    notes = [f"Mean {', '.join(metrics)}. One that is off is bold, with its cause in brackets."]
    notes += _notes(means)
    if any(mean.algorithm in twice and not mean.has_second_reading for mean in means):
        notes.append(_BLANK_NOTE)
    header = names + [f"{algorithm}, {source}" for algorithm, source in columns]
    groups = [at for at, (_, source) in enumerate(columns, len(names)) if source == _PAPER]
    return Table(title, header, blocks, notes, len(names), groups)


def _dispersion(title: str, means: Sequence[Mean]) -> Table:
    """A row for each mean, with the best, worst and std in the paper and in both readings."""
    has_best = any(not math.isnan(mean.paper.best) for mean in means)
    statistics = ["best", "worst", "std"] if has_best else ["std"]
    twice = [mean for mean in means if mean.has_second_reading]
    sources = _SOURCES if twice else (_PAPER, AS_DESCRIBED)

    def cell(mean: Mean, statistic: str, source: str) -> Entry:
        runs = mean.paper if source == _PAPER else mean.by_reading().get(source)
        return Entry(shown(getattr(runs, statistic), 3)) if runs else _EMPTY

    columns = [(statistic, source) for statistic in statistics for source in sources]
    blocks = [
        [entries(name, m.problem) + [cell(m, *column) for column in columns] for m in group]
        for name, group in _by_algorithm(means).items()
    ]
    header = ["algorithm", "problem", *(f"{statistic}, {source}" for statistic, source in columns)]
    notes = [_BLANK_NOTE] if 0 < len(twice) < len(means) else []
    notes += _inference_note([mean.paper.algorithm for mean in twice])
    for mean in means:
        if doubt := mean.paper.note:
            notes.append(f"The paper's {mean.algorithm} on {mean.problem} is in doubt ({doubt}).")
    title = f"{title}: {', '.join(statistics)} beside the paper's"
    return Table(title, header, blocks, notes, 2, list(range(2, len(header), len(sources))))


def _for_terminal(title: str, means: Sequence[Mean]) -> Table:
    """A row for each mean. The algorithms head their rows, which keeps it narrow."""
    blocks = []
    for name, group in _by_algorithm(means).items():
        rows = [[Entry(name, bold=True), *entries("", "", "", "")]]
        for mean in group:
            cells = _cells(mean, 3, with_cause=False)
            values = [cells.get(source, _EMPTY) for source in _SOURCES]
            rows.append([Entry(mean.problem), *values, _cause_entry(mean)])
        blocks.append(rows)
    # A terminal has no links, so the causes are spelt out.
    named = {mean.cause.part for mean in means if mean.cause}
    spelt_out = [f"Cause ({p.label}): {p.sentence}" for p in PARTS.values() if p in named]
    return Table(title, ["problem", *_SOURCES, "cause"], blocks, _notes(means) + spelt_out)


def _by_algorithm(means: Sequence[Mean]) -> dict[str, list[Mean]]:
    several_metrics = len({mean.paper.metric for mean in means}) > 1
    groups: dict[str, list[Mean]] = {}
    for mean in means:
        name = f"{mean.algorithm} {mean.paper.metric}" if several_metrics else mean.algorithm
        groups.setdefault(name, []).append(mean)
    return groups


def _cells(mean: Mean, digits: int, with_cause: bool = True) -> dict[str, Entry]:
    """The paper's mean and ours, by source. The cause goes with the last reading that is off."""
    cells = {_PAPER: Entry(shown(mean.paper.mean, digits))}
    for reading, ours in mean.by_reading().items():
        cells[reading] = _verdict_entry(shown(ours.mean, digits), ours.verdict)
    off = [reading for reading, ours in mean.by_reading().items() if ours.verdict in OFF]
    if with_cause and off:
        cell, cause = cells[off[-1]], _cause_entry(mean)
        cells[off[-1]] = replace(cell, text=f"{cell.text} ({cause.text})", link=cause.link)
    return cells


def _verdict_entry(number: str, verdict: str) -> Entry:
    """One that is off is bold, so it stands out in every format."""
    return Entry(f"{number} {verdict}", bold=verdict in OFF, verdict=verdict)


def _cause_entry(mean: Mean) -> Entry:
    if not mean.cause:
        return _EMPTY
    doubt = "?" if mean.evidence == readings.SUSPECTED else ""
    return Entry(mean.cause.part.label + doubt, link=f"{PAGE}#{mean.cause.part.anchor}")


def _notes(means: Sequence[Mean]) -> list[str]:
    inference = _inference_note([m.paper.algorithm for m in means if m.has_second_reading])
    notes = [_READINGS_NOTE, *inference, SHORT_VERDICT_RULE]
    if any(mean.evidence == readings.SUSPECTED for mean in means):
        notes.append(_SUSPICION_NOTE)
    return notes


def _inference_note(algorithms: Sequence[str]) -> list[str]:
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
    return Table(title, [*KEY, _PAPER, *stages, *texts], [lines], [], len(KEY))


def add_signed_ranks(draft: Draft, spec: TableSection, scores_as_run: Scores) -> None:
    """Each row of a Wilcoxon table becomes three: the paper's, and ours in both readings."""
    study, name = scores_as_run.study, spec.name
    table, data = draft.tables[name], draft.data[name]
    as_run, draft.data[f"{name}.as-run"] = study.kinds[name].make(scores_as_run, spec)
    paper = {
        (row["metric"], row["versus"]): row
        for row in read_published("wilcoxon")
        if row["table"] in study.published
    }
    theirs = [paper[str(metric), str(rival)] for metric, rival, *_ in data.rows]
    values = [[float(row[key]) for key in ("r_plus", "r_minus", "p_value")] for row in theirs]
    draft.data[name] = Data(
        [*data.header, "paper R+", "paper R-", "paper p"],
        [[*row, *printed] for row, printed in zip(data.rows, values, strict=True)],
    )

    labels, blocks = table.labels, []
    no_labels = [_EMPTY] * labels
    rows = zip(table.blocks[0], as_run.blocks[0], values, strict=True)
    for described, run, (r_plus, r_minus, p) in rows:
        texts = {"R+": f"{r_plus:g}", "R-": f"{r_minus:g}", "p": shown_p(p)}
        printed = [texts.get(column, "") for column in table.header[labels:]]
        blocks.append(
            [
                described[:labels] + entries(_PAPER, *printed),
                no_labels + entries(AS_DESCRIBED) + described[labels:],
                no_labels + entries(AS_RUN) + run[labels:],
            ]
        )
    notes = [f"As run: {note}" for note in as_run.notes if note not in table.notes]
    notes += ["As run is with the programs and problems that the paper's authors used."]
    notes += _inference_note([row["versus"] for row in theirs])
    notes += [f"The paper's row for {r['versus']}: {r['note']}." for r in theirs if r["note"]]
    header = [*table.header[:labels], "reading", *table.header[labels:]]
    draft.tables[name] = draft.for_terminal[name] = replace(
        table, header=header, blocks=blocks, notes=table.notes + notes, labels=labels + 1
    )
