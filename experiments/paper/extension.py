"""What the paper adds to a study that names one of its tables as `published`."""

from collections.abc import Sequence
from dataclasses import astuple, fields, replace

from nsls import configs
from nsls.experiments.execution.scores import Scores
from nsls.experiments.extension import Draft, Extension
from nsls.experiments.formats.table import Data, Entry, Table, entries, shown, shown_p
from nsls.experiments.paper.published import (
    PAPER_RUNS,
    Comparison,
    comparisons,
    is_comparable,
    read_published,
)


class Paper(Extension):
    tables = {"records": "paper.records", "fit": "paper.fit"}  # noqa: RUF012
    figures = {"selection": "paper.selection"}  # noqa: RUF012
    published = tuple(map(str.upper, configs.TABLES))

    def amend(self, draft: Draft, scores: Scores, companions: Sequence[Scores]) -> None:
        study = scores.study
        if not study.published:
            return
        if not is_comparable(scores):
            draft.notes.append(
                f"Not compared with the paper, which has {PAPER_RUNS} runs of full size."
            )
            return
        if found := comparisons(scores):
            header = [field.name for field in fields(Comparison)]
            draft.data["comparison"] = Data(header, [astuple(c) for c in found])
        for spec in study.tables:
            if spec.kind == "statistics" and found:
                draft.for_terminal[spec.name] = _beside(draft.for_terminal[spec.name].title, found)
            if spec.kind == "wilcoxon" and study.bundled:
                _add_published_ranks(draft, spec.name, study.published)


def _add_published_ranks(draft: Draft, name: str, tables: Sequence[str]) -> None:
    paper = {
        (r["metric"], r["versus"]): r for r in read_published("wilcoxon") if r["table"] in tables
    }
    data, table, added = draft.data[name], draft.tables[name], ["paper R+", "paper R-", "paper p"]
    theirs = [paper[str(row[0]), str(row[1])] for row in data.rows]
    values = [[float(row[key]) for key in ("r_plus", "r_minus", "p_value")] for row in theirs]
    rows = [[*row, *more] for row, more in zip(data.rows, values, strict=True)]
    lines = [
        [*line, Entry(f"{plus:g}"), Entry(f"{minus:g}"), Entry(shown_p(p))]
        for line, (plus, minus, p) in zip(table.blocks[0], values, strict=True)
    ]
    notes = [f"The paper's row for {r['versus']}: {r['note']}." for r in theirs if r["note"]]
    draft.data[name] = Data([*data.header, *added], rows)
    draft.tables[name] = draft.for_terminal[name] = replace(
        table, header=table.header + added, blocks=[lines], notes=table.notes + notes
    )


def _beside(title: str, found: Sequence[Comparison]) -> Table:
    rows = [
        entries(
            c.metric, c.problem, c.algorithm, shown(c.published, 3), shown(c.measured, 3), c.verdict
        )
        for c in found
    ]
    return Table(
        title, ["metric", "problem", "algorithm", "paper", "ours", "verdict"], [rows], [], 3
    )
