"""What the paper adds to its own studies, and to any that names its tables as `published`."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from nsls import configs
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Sample, Scores
from nsls.experiments.extension import Draft, Extension, Variant
from nsls.experiments.pages.folder import run_data
from nsls.experiments.pages.html import first_bar
from nsls.experiments.paper import comparison
from nsls.experiments.paper import comparison as signed_ranks
from nsls.experiments.paper import readings as means
from nsls.experiments.paper import readings as steps
from nsls.experiments.paper.comparison import causes, rendered
from nsls.experiments.paper.published import PAPER_RUNS, is_comparable, read_published
from nsls.experiments.paper.readings import EQUAL, READINGS, Readings
from nsls.experiments.paper.tables import against_programs
from nsls.experiments.tables.statistics import layout_of
from nsls.experiments.tables.table import Data, Value, plain

# MERGED as_run.py: What a figure says of itself when it shows the runs as the authors ran them.


def as_run(readings: Readings) -> Variant:
    """The second reading of a study's figures.

    Parameters
    ----------
    readings : Readings
        The study's scores in both readings.

    Returns
    -------
    Variant
        It adds ``figure.as-run.png``, ``.pdf`` and ``.csv`` where the readings differ.
    """
    return Variant(READINGS[1], readings.as_run, _remark)


def _remark(changed: Sequence[Sample]) -> str:
    cells = [sample.cell for sample in changed]
    remark = (
        "As run, with the programs and problems that the authors used, which changes the runs of "
        f"{_listed([cell.contender.label for cell in cells])}."
    )
    crowding = [
        cell.contender.label
        for cell in cells
        if cell.setting.algorithm.settings.get("selection") == "authors-crowding"
    ]
    if crowding:
        remark += f" That {_listed(crowding)} used the authors' crowding is our inference."
    altered = [
        c.case.label for c in cells if c.case.recipe.arguments.get("definition") == "authors"
    ]
    if altered:
        remark += (
            f" On the authors' {_listed(altered)}, the reference front is still the standard one, "
            "which is not the true one."
        )
    return remark


def _listed(names: Sequence[str]) -> str:
    *others, last = dict.fromkeys(names)
    return f"{', '.join(others)} and {last}" if others else last


# MERGED evidence.py: The files of a figure's folder by which the report judges what the paper says of it.


def progress(readings: Readings) -> Data:
    """The median run in each reading, by which the claims about speed are judged."""
    (metric,), rows = readings.described.study.traced_metrics, list[list[Value]]()
    for reading, scores in readings.by_name().items():
        for _, algorithm, problem in scores.samples:
            median = np.median(scores.histories(algorithm, problem, metric), axis=0).tolist()
            rows += [[reading, algorithm, problem, int(g), int(e), value] for g, e, value in median]
    return Data(["reading", "algorithm", "problem", "generations", "evaluations", "median"], rows)


def best_fronts(readings: Readings) -> Data:
    """The IGD and the spread of each run with the best IGD, which is the one that is drawn."""
    rows, spreads = list[list[Value]](), dict[str, float]()
    for reading, scores in (readings.by_name() | {EQUAL: readings.at_equal_evaluations}).items():
        for (_, algorithm, problem), sample in scores.samples.items():
            best = int(np.argmin(sample.values["IGD"]))
            if (key := sample.cell.keys[best]) not in spreads:
                front = scores.front(sample, best)
                spreads[key] = scores.reference_sets[problem].measure("spread", front)
            run = reading, algorithm, problem, sample.seeds[best], sample.evaluations[best]
            rows.append([*run, float(sample.values["IGD"][best]), spreads[key]])
    return Data(["reading", "algorithm", "problem", "seed", "evaluations", "IGD", "spread"], rows)


# MERGED extension.py: What the paper adds to its own studies, and to any that names its tables as `published`.


class Paper(Extension):
    tables = {  # noqa: RUF012
        kind: f"paper.tables.{kind.upper()}" for kind in ("records", "fit", "programs", "work")
    }
    figures = {"selection": "paper.figures.SELECTION"}  # noqa: RUF012
    published = tuple(map(str.upper, configs.TABLES))

    def companions(self, study: Study) -> Sequence[Study]:
        return steps.companions(study)

    def amend(self, draft: Draft, scores: Scores, companions: Sequence[Scores]) -> None:
        study = scores.study
        if study.published and not is_comparable(study):
            draft.notes.append(
                f"Not compared with the paper, which has {PAPER_RUNS} runs of full size."
            )
        if study.bundled and study.name == "table-i":
            _add_printed_points(draft)
        if not steps.has_two_readings(study):
            return
        readings = steps.Readings(scores, companions)
        draft.variants.append(as_run(readings))
        data = run_data(readings.as_run)
        draft.data |= {f"{name}.as-run": data[name] for name in ("runs", "summary")}
        if found := means.means_of(readings):
            _add_means(draft, study, found)
        if study.bundled and study.traced_metrics:
            draft.data["progress"] = progress(readings)
        if steps.shows_fronts(study):
            draft.data["best-fronts"] = best_fronts(readings)
        for spec in study.tables:
            if spec.kind == "wilcoxon" and study.bundled and study.published:
                signed_ranks.add_readings(draft, spec, readings)
            if spec.kind == "programs":
                table, draft.data[spec.name] = against_programs(readings.by_name(), spec)
                table = replace(table, title=draft.tables[spec.name].title)
                draft.tables[spec.name] = draft.for_terminal[spec.name] = table


def _add_means(draft: Draft, study: Study, found: list[means.Mean]) -> None:
    outcomes = [outcome for mean in found for outcome in means.outcomes(mean)]
    draft.data["comparison"] = Data.of([asdict(means.comparison(mean)) for mean in found])
    if outcomes:
        draft.data["comparison.trials"] = Data.of([asdict(outcome) for outcome in outcomes])
    context = {
        "means": comparison.side_by_side(study.title, found),
        "causes": causes([vars(outcome) for outcome in outcomes]),
        "rule": means.RULE,
        "bar": first_bar(study.name, study.bundled),
    }
    draft.files |= {page: rendered(page, context) for page in (comparison.PAGE, "comparison.html")}
    for spec in study.tables:
        if spec.kind == "statistics" and (own := comparison.chosen(found, spec)):
            table = draft.tables[spec.name]
            brief = comparison.listed(table.title, own)
            draft.for_terminal[spec.name] = replace(
                brief, notes=brief.notes + comparison.explained(own)
            )
            if layout_of(spec, study) != "by-problem" and len(study.budgets) == 1:
                _lead_with_means(draft, spec.name, own)


def _lead_with_means(draft: Draft, name: str, found: list[means.Mean]) -> None:
    """The table becomes three: the means, the rest of what the paper prints, and ours alone."""
    table = draft.tables[name]
    three = {
        name: comparison.side_by_side(table.title, found),
        f"{name}.std": comparison.dispersion(table.title, found),
        f"{name}.ours": replace(table, title=f"{table.title}: ours as described, with tests"),
    }
    draft.tables = {
        key: value
        for old, kept in draft.tables.items()
        for key, value in (three if old == name else {old: kept}).items()
    }


def _add_printed_points(draft: Draft) -> None:
    """Table I's own counts, beside those of our fronts."""
    printed = {row["problem"]: int(row["points"]) for row in read_published("reference_points")}
    ours, title = draft.data["table"], draft.tables["table"].title
    rows = [[*row, printed[str(row[0])]] for row in ours.rows]
    notes = [
        "The fronts that ship with nsls are generated, with the points of Zhang's files. "
        "“make fronts” downloads the originals."
    ]
    table, draft.data["table"] = plain(Data([*ours.header, "paper points"], rows), 2, notes)
    draft.tables["table"] = draft.for_terminal["table"] = replace(table, title=title)
