"""What the paper adds to its own studies, and to any that names its tables as `published`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nsls import configs
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Sample, Scores
from nsls.experiments.extension import Draft, Extension, Variant
from nsls.experiments.pages.folder import run_data
from nsls.experiments.paper import comparison, listed
from nsls.experiments.paper.published import PAPER_RUNS, is_comparable
from nsls.experiments.paper.readings import (
    AS_RUN,
    EQUAL,
    Readings,
    extra_studies,
    has_two_readings,
    means_of,
    shows_fronts,
)
from nsls.experiments.paper.tables import against_programs
from nsls.experiments.tables.table import Data, Value


class Paper(Extension):
    tables = {  # noqa: RUF012
        kind: f"paper.tables.{kind.upper()}" for kind in ("records", "fit", "programs", "work")
    }
    figures = {"selection": "paper.figures.SELECTION"}  # noqa: RUF012
    published = tuple(map(str.upper, configs.TABLES))

    def extra_studies(self, study: Study) -> Sequence[Study]:
        return extra_studies(study)

    def amend(self, draft: Draft, scores: Scores, extra: Sequence[Scores]) -> None:
        study = scores.study
        if study.published and not is_comparable(study):
            draft.notes.append(
                f"Not compared with the paper, which has {PAPER_RUNS} runs of full size."
            )
        if study.bundled and study.name == "table-i":
            comparison.add_printed_points(draft)
        if not has_two_readings(study):
            return
        readings = Readings(scores, extra)
        # This adds figure.as-run.png, .pdf and .csv where the readings differ.
        draft.variants.append(Variant(AS_RUN, readings.as_run, _as_run_caption))
        data = run_data(readings.as_run)
        draft.data |= {f"{name}.as-run": data[name] for name in ("runs", "summary")}
        if means := means_of(readings):
            comparison.add_means(draft, study, means)
        if study.bundled and study.traced_metrics:
            draft.data["progress"] = _progress(readings)
        if shows_fronts(study):
            draft.data["best-fronts"] = _best_fronts(readings)
        for spec in study.tables:
            if spec.kind == "wilcoxon" and study.bundled and study.published:
                comparison.add_signed_ranks(draft, spec, readings)
            if spec.kind == "programs":
                table, draft.data[spec.name] = against_programs(readings.by_name(), spec)
                table = replace(table, title=draft.tables[spec.name].title)
                draft.tables[spec.name] = draft.for_terminal[spec.name] = table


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


def _progress(readings: Readings) -> Data:
    """The median run in each reading, by which the report judges the claims about speed."""
    (metric,) = readings.described.study.traced_metrics
    rows: list[list[Value]] = []
    for reading, scores in readings.by_name().items():
        for _, algorithm, problem in scores.samples:
            median = np.median(scores.histories(algorithm, problem, metric), axis=0).tolist()
            rows += [[reading, algorithm, problem, int(g), int(e), value] for g, e, value in median]
    return Data(["reading", "algorithm", "problem", "generations", "evaluations", "median"], rows)


def _best_fronts(readings: Readings) -> Data:
    """The runs that are drawn, which have the best IGD. The report judges the figure by these."""
    rows: list[list[Value]] = []
    for reading, scores in (readings.by_name() | {EQUAL: readings.at_equal_evaluations}).items():
        for (_, algorithm, problem), sample in scores.samples.items():
            best = int(np.argmin(sample.values["IGD"]))
            spread = scores.reference_sets[problem].measure("spread", scores.front(sample, best))
            run = reading, algorithm, problem, sample.seeds[best], sample.evaluations[best]
            rows.append([*run, float(sample.values["IGD"][best]), spread])
    return Data(["reading", "algorithm", "problem", "seed", "evaluations", "IGD", "spread"], rows)
