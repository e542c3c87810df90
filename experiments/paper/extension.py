"""What the paper adds to its own studies, and to any that names its tables as `published`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nsls import configs
from nsls.experiments.config.schema import TableSection
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Sample, Scores
from nsls.experiments.extension import Draft, Extension, Variant
from nsls.experiments.pages.folder import run_data
from nsls.experiments.paper import comparison, listed, published, readings
from nsls.experiments.paper.comparison import PAPER, inference_note
from nsls.experiments.paper.published import read_published
from nsls.experiments.paper.readings import AS_DESCRIBED, AS_RUN, Readings
from nsls.experiments.paper.tables import against_programs
from nsls.experiments.tables.table import Data, Entry, Table, Value, entries, plain, shown_p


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
            comparison.add_to_tables(draft, scores, [])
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
            comparison.add_files(draft, study, means)
        if study.published:
            comparison.add_to_tables(draft, scores, means)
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
    # The paper has no row for an added algorithm.
    theirs = [paper.get((str(metric), str(rival)), {}) for metric, rival, *_ in data.rows]
    keys = "r_plus", "r_minus", "p_value"
    values = [[float(row.get(key, "nan")) for key in keys] for row in theirs]
    draft.data[name] = Data(
        [*data.header, "paper R+", "paper R-", "paper p"],
        [[*row, *printed] for row, printed in zip(data.rows, values, strict=True)],
    )

    labels, blocks = table.labels, []
    no_labels = [Entry("")] * labels
    rows = zip(table.blocks[0], as_run.blocks[0], values, strict=True)
    for described, run, (r_plus, r_minus, p) in rows:
        texts = {"R+": f"{r_plus:g}", "R-": f"{r_minus:g}", "p": shown_p(p)}
        if np.isnan(p):  # As run, the two might not have solved the same problems.
            blocks.append([described[:labels] + entries(AS_DESCRIBED) + described[labels:]])
            continue
        printed = [texts.get(column, "") for column in table.header[labels:]]
        blocks.append(
            [
                described[:labels] + entries(PAPER, *printed),
                no_labels + entries(AS_DESCRIBED) + described[labels:],
                no_labels + entries(AS_RUN) + run[labels:],
            ]
        )
    notes = [f"As run: {note}" for note in as_run.notes if note not in table.notes]
    notes += ["As run is with the programs and problems that the paper's authors used."]
    notes += inference_note([row["versus"] for row in theirs if row])
    notes += [f"The paper's row for {r['versus']}: {r['note']}." for r in theirs if r.get("note")]
    header = [*table.header[:labels], "reading", *table.header[labels:]]
    draft.tables[name] = draft.for_terminal[name] = replace(
        table, header=header, blocks=blocks, notes=table.notes + notes, labels=labels + 1
    )
