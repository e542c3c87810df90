"""Everything in a study's results folder."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from itertools import product
from pathlib import Path

from nsls.base.files import write_files
from nsls.experiments.config.schema import FigureSection, Output
from nsls.experiments.config.study import Budget, Case, Study
from nsls.experiments.execution.reference_set import ReferenceSet
from nsls.experiments.execution.scores import STATISTICS, Sample, Scores, gather, seed_tests
from nsls.experiments.execution.store import Store
from nsls.experiments.extension import Draft, Extension, Variant
from nsls.experiments.pages.html import study_pages
from nsls.experiments.pages.notes import effort_notes, method, study_notes
from nsls.experiments.tables.latex import to_latex
from nsls.experiments.tables.table import Data, Row, Table, Value, columns_for, to_csv, to_markdown
from nsls.result import Result

# MERGED run_data.py: The CSV files that every study has, whatever its tables.


def run_data(scores: Scores) -> dict[str, Data]:
    files = {"runs": _runs, "summary": _summary, "tests": _tests}
    return {name: Data.of(rows) for name, make in files.items() if (rows := list(make(scores)))}


def budget_column(study: Study, budget: Budget) -> Row:
    return {budget.unit: budget.amount} if len(study.budgets) > 1 else {}


def _runs(scores: Scores) -> Iterator[Row]:
    for (budget, algorithm, problem), sample in scores.samples.items():
        for i, seed in enumerate(sample.seeds):
            row: Row = {
                "algorithm": algorithm,
                "problem": problem,
                "population": sample.cell.setting.population or None,
                "generations": sample.generations[i],
                "seed": seed,
                "evaluations": sample.evaluations[i],
            }
            row |= {metric: sample.values[metric][i] for metric in scores.study.metrics}
            if len(scores.study.budgets) > 1 and any(c.imported for c in scores.study.contenders):
                row["budget"] = budget.amount  # Imported runs have no counts to tell them apart.
            yield row


def _summary(scores: Scores) -> Iterator[Row]:
    for (budget, algorithm, problem), sample in scores.samples.items():
        for metric in scores.study.metrics:
            yield {
                "algorithm": algorithm,
                "problem": problem,
                "metric": metric,
                **{name: sample.statistic(metric, name) for name in STATISTICS},
                **budget_column(scores.study, budget),
            }


def _tests(scores: Scores) -> Iterator[Row]:
    study = scores.study
    problems = [case.label for case in study.cases]
    for budget, metric, rival in product(study.budgets, study.metrics, study.contenders):
        for problem, test in seed_tests(scores, budget, metric, rival.label, problems).items():
            yield {
                "algorithm": rival.label,
                "problem": problem,
                "metric": metric,
                "against": study.against,
                "p": test.p,
                "p_holm": test.adjusted,
                "outcome": test.outcome,
                **budget_column(study, budget),
            }


# MERGED designs.py: Every final solution of a user's problems, under the user's names and in the user's signs.


def designs(scores: Scores) -> Data | None:
    """Problems share the columns that they name alike, and leave the others empty."""
    study = scores.study
    cases = [case for case in study.cases if case.own]
    if not cases or all(contender.imported for contender in study.contenders):
        return None
    first, last = ["algorithm", "problem", "seed"], ["violation"]
    last += budget_column(study, study.budgets[0])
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
        if problem not in variables or sample.cell.contender.imported:
            continue
        names = [*variables[problem], *objectives[problem], "violation"]
        for i, seed in enumerate(sample.seeds):
            run: Row = {"algorithm": algorithm, "problem": problem, "seed": seed}
            run |= budget_column(study, budget)
            result = scores.result(sample, i)
            solutions = (
                _variables(result, sample.cell.case),
                result.F.tolist(),
                result.violation.tolist(),
            )
            for x, f, violation in zip(*solutions, strict=True):
                rows.append(run | dict(zip(names, [*x, *f, violation], strict=True)))
    outputs = [name for names in objectives.values() for name in names]
    return Data.of(rows, first + inputs + outputs + last)


def _variables(result: Result, case: Case) -> list[list[Value]]:
    """Those of a space are as the function got them: an int, or the option itself."""
    rows, choices = result.X.tolist(), result.choices or {}
    for k in result.integers if case.has_space else ():
        for row in rows:
            row[k] = choices[k][int(row[k])] if k in choices else int(row[k])
    return rows


# MERGED figure_files.py: A study's figures as files, in each of its readings.


@dataclass(frozen=True)
class Drawn:
    """One figure in one reading."""

    name: str  # The stem of its files.
    suffix: str  # For its title. It is empty for the study's own runs.
    caption: str
    files: dict[str, bytes]


def drawn(scores: Scores, spec: FigureSection, variants: Sequence[Variant]) -> Iterator[Drawn]:
    """Draw a figure, and again for each variant that changes any of its runs.

    Parameters
    ----------
    scores : Scores
        The study's own.
    spec : FigureSection
        One of the study's figures.
    variants : sequence of Variant
        Other readings of the study.

    Yields
    ------
    Drawn
        The study's own figure first.
    """
    yield Drawn(spec.name, "", *_draw(scores, spec, spec.name, ""))
    for variant in variants:
        if changed := _changed(scores, variant.scores, spec):
            name = f"{spec.name}.{variant.label.replace(' ', '-')}"
            caption, files = _draw(variant.scores, spec, name, variant.label.capitalize())
            yield Drawn(name, f", {variant.label}", f"{variant.remark(changed)} {caption}", files)


def _changed(scores: Scores, other: Scores, spec: FigureSection) -> list[Sample]:
    pairs = product(spec.algorithms, spec.problems)
    return [other.final(*pair) for pair in pairs if other.final(*pair) is not scores.final(*pair)]


def _draw(
    scores: Scores, spec: FigureSection, name: str, heading: str
) -> tuple[str, dict[str, bytes]]:
    # matplotlib takes a second to import, which a study without figures is spared.
    from nsls.experiments.figures import style

    with style.journal_style():
        figure, data, caption = scores.study.kinds[spec.name].make(scores, spec)
        files = style.figure_files(figure, name, heading, scores.study.altered or "")
    return caption, files | {f"{name}.csv": to_csv(data).encode()}


# MERGED folder.py: Everything in a study's results folder.

MANIFEST = "study.json"


@dataclass(frozen=True)
class Folder:
    """A study's files by name, not yet written, and the tables to print."""

    name: str
    files: dict[str, bytes]
    for_terminal: list[Table]


@dataclass(frozen=True)
class Job:
    """A study whose runs are all stored and scored, with its companions."""

    measured: list[tuple[Study, dict[str, ReferenceSet]]]
    store: Store
    extension: Extension


def compose(job: Job) -> Folder:
    """Make all the files of a study, in memory.

    Parameters
    ----------
    job : Job

    Returns
    -------
    Folder
        For `publish`.
    """
    scores, *companions = (gather(study, job.store, sets) for study, sets in job.measured)
    study, draft = scores.study, _draft(scores)
    job.extension.amend(draft, scores, companions)

    varying = {name for name, kind in study.kinds.items() if not kind.repeatable}

    def noted(name: str, table: Table) -> Table:
        notes = effort_notes(scores) if name in varying else draft.notes
        return replace(table, notes=table.notes + notes)

    tables = {name: noted(name, table) for name, table in draft.tables.items()}
    for_terminal = [noted(name, table) for name, table in draft.for_terminal.items()]
    texts = {f"{name}.csv": to_csv(data) for name, data in draft.data.items()}
    for name, table in tables.items():
        texts[f"{name}.md"] = to_markdown(table)
        texts[f"{name}.tex"] = to_latex(table, f"{study.name}-{name}")
    files = {name: text.encode() for name, text in texts.items()} | draft.files
    figures = {}
    for spec in study.figures:
        for figure in drawn(scores, spec, draft.variants):
            figures[figure.name] = _title(study, spec) + figure.suffix, figure.caption
            files |= figure.files
    files |= study_pages(study, tables, figures, method(scores, draft.notes), sorted(files))

    manifest = {
        "title": study.title,
        "bundled": study.bundled,
        "altered": study.altered,
        "tables": {name: asdict(table) for name, table in tables.items() if name not in varying},
        "figures": {
            name: {"title": title, "notes": [caption, *draft.notes]}
            for name, (title, caption) in figures.items()
        },
        "files": sorted(files),
    }
    files[MANIFEST] = (json.dumps(manifest, ensure_ascii=False) + "\n").encode()
    return Folder(study.name, files, for_terminal)


def _draft(scores: Scores) -> Draft:
    study, draft = scores.study, Draft(study_notes(scores), run_data(scores))
    if found := designs(scores):
        draft.data["designs" if "designs" not in study.kinds else "designs.all"] = found
    for spec in study.tables:
        kind, title = study.kinds[spec.name], _title(study, spec)
        table, draft.data[spec.name] = kind.make(scores, spec)
        draft.tables[spec.name] = replace(table, title=title)
        brief = kind.brief(scores, spec) if kind.brief else table
        draft.for_terminal[spec.name] = replace(brief, title=title)
    return draft


def _title(study: Study, spec: Output) -> str:
    """The study's own, with the subject added where that is needed to tell its parts apart."""
    subject = study.kinds[spec.name].subject
    if spec.title or not subject or study.published or len(study.kinds) == 1:
        return spec.title or study.title
    about = subject.format(metric=spec.metrics[0], metrics=", ".join(spec.metrics))
    return f"{study.title}: {about}"


def publish(folder: Folder, results: Path) -> Path:
    """Write the files, and remove those that the study's last config made and this one does not."""
    path, earlier = results / folder.name, set()
    with suppress(OSError, ValueError, KeyError, TypeError):
        earlier = set(json.loads((path / MANIFEST).read_bytes())["files"])
    write_files({path / name: data for name, data in folder.files.items()})
    for file in path.iterdir():
        if file.name in earlier and file.name not in folder.files:
            file.unlink()
    return path
