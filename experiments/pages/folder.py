"""Everything in a study's results folder: tables, figures, pages and the data of its runs."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from itertools import product
from pathlib import Path

from nsls.base.files import write_files
from nsls.experiments.config.schema import FigureSection, Output
from nsls.experiments.config.study import REDUCED, Study
from nsls.experiments.execution.reference_set import ReferenceSet
from nsls.experiments.execution.scores import STATISTICS, Scores, gather, seed_tests
from nsls.experiments.execution.store import Store
from nsls.experiments.extension import Draft, Extension, Variant
from nsls.experiments.pages.html import study_pages
from nsls.experiments.pages.notes import effort_notes, evaluation_notes, method, study_notes
from nsls.experiments.tables.designs import DESIGNS, solutions
from nsls.experiments.tables.latex import to_latex
from nsls.experiments.tables.statistics import budget_column
from nsls.experiments.tables.table import Data, Row, Table, to_csv, to_markdown

MANIFEST = "study.json"
TRIAL = ".trial"  # What the name of a trial's folder ends in.
_IGNORE = ".gitignore"


@dataclass(frozen=True)
class Folder:
    """A study's files by name, not yet written, and the tables to print."""

    name: str
    files: dict[str, bytes]
    for_terminal: list[Table]


@dataclass(frozen=True)
class Job:
    """A study whose runs are all stored and scored, with its extra studies."""

    measured: list[tuple[Study, dict[str, ReferenceSet]]]
    store: Store
    extension: Extension


def compose(job: Job) -> Folder:
    """Make all the files of a study, in memory, for `publish`."""
    scores, *extra = (gather(study, job.store, sets) for study, sets in job.measured)
    study = scores.study
    draft = _draft(scores)
    job.extension.amend(draft, scores, extra)

    varying = {name for name, kind in study.kinds.items() if not kind.repeatable}
    specs: dict[str, Output] = {spec.name: spec for spec in (*study.tables, *study.figures)}

    def on_evaluations(name: str) -> list[str]:
        spec = specs[name.partition(".")[0]]  # As table.ours belongs to table.
        if not study.kinds[spec.name].needs_runs:
            return []
        return evaluation_notes(scores, spec.algorithms, spec.problems)

    def noted(name: str, table: Table) -> Table:
        notes = effort_notes(scores) if name in varying else draft.notes
        return replace(table, notes=table.notes + on_evaluations(name) + notes)

    tables = {name: noted(name, table) for name, table in draft.tables.items()}
    for_terminal = [noted(name, table) for name, table in draft.for_terminal.items()]
    texts = {f"{name}.csv": to_csv(data) for name, data in draft.data.items()}
    for name, table in tables.items():
        texts[f"{name}.md"] = to_markdown(table)
        texts[f"{name}.tex"] = to_latex(table, f"{study.name}-{name}")
    figures, figure_files = _figures(scores, draft.variants)
    for spec in study.figures:  # Another reading's figure may have other counts.
        title, caption = figures[spec.name]
        figures[spec.name] = title, " ".join([caption, *on_evaluations(spec.name)])
    files = {name: text.encode() for name, text in texts.items()} | draft.files | figure_files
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


def place_of(study: Study, results: Path) -> Path:
    """The study's folder, or one beside that if the study is a trial that would replace more."""
    path = results / study.name
    while study.altered and _would_lose(path, study):
        path = path.with_name(path.name + TRIAL)
    return path


def _would_lose(path: Path, study: Study) -> bool:
    if path.suffix == TRIAL and (path / _IGNORE).exists():
        return False
    try:
        held = json.loads((path / MANIFEST).read_bytes())["altered"] or ""
    except (OSError, ValueError, KeyError, TypeError):
        return (path / "runs.csv").exists()  # In doubt, it is a full study.
    if str(study.altered).startswith(REDUCED):
        return not str(held).startswith(REDUCED)
    return study.bundled and not held  # With more runs than the paper, it has no verdicts.


def publish(folder: Folder, path: Path) -> None:
    """Write the files, and remove those that the study's last config made and this one does not."""
    earlier = set()
    with suppress(OSError, ValueError, KeyError, TypeError):
        earlier = set(json.loads((path / MANIFEST).read_bytes())["files"])
    write_files({path / name: data for name, data in folder.files.items()})
    if path.name != folder.name:  # A trial. Git then ignores it in any repository.
        write_files({path / _IGNORE: b"*\n"})
    for file in path.iterdir():
        if file.name in earlier and file.name not in folder.files:
            file.unlink()


def _draft(scores: Scores) -> Draft:
    study = scores.study
    draft = Draft(study_notes(scores), run_data(scores))
    # A user's own problems get their designs unasked.
    algorithms = [contender.label for contender in study.contenders if not contender.imported]
    problems = [case.label for case in study.cases if case.own]
    if algorithms and problems and DESIGNS not in study.kinds.values():
        name = "designs.all" if "designs" in study.kinds else "designs"
        draft.data[name] = solutions(scores, algorithms, problems)
    for spec in study.tables:
        kind = study.kinds[spec.name]
        title = _title(study, spec)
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


# Figures as files.


def _figures(
    scores: Scores, variants: Sequence[Variant]
) -> tuple[dict[str, tuple[str, str]], dict[str, bytes]]:
    """Draw each figure, and again for each variant of the study that changes any of its runs.

    Returns their titles and captions by stem, and their files by name.
    """
    figures, files = {}, dict[str, bytes]()
    for spec in scores.study.figures:
        title = _title(scores.study, spec)
        caption, drawn = _draw(scores, spec, spec.name, "")
        figures[spec.name] = title, caption
        files |= drawn
        for variant in variants:
            samples = [variant.scores.final(a, p) for a in spec.algorithms for p in spec.problems]
            if changed := [sample for sample in samples if sample not in scores.samples.values()]:
                name = f"{spec.name}.{variant.label.replace(' ', '-')}"
                caption, drawn = _draw(variant.scores, spec, name, variant.label.capitalize())
                figures[name] = f"{title}, {variant.label}", f"{variant.remark(changed)} {caption}"
                files |= drawn
    return figures, files


def _draw(
    scores: Scores, spec: FigureSection, name: str, heading: str
) -> tuple[str, dict[str, bytes]]:
    # matplotlib takes a second to import, which a study without figures is spared.
    from nsls.experiments.figures import style

    with style.journal_style():
        figure, data, caption = scores.study.kinds[spec.name].make(scores, spec)
        files = style.figure_files(figure, name, heading, scores.study.altered or "")
    return caption, files | {f"{name}.csv": to_csv(data).encode()}


# The CSV files that every study has, whatever its tables.


def run_data(scores: Scores) -> dict[str, Data]:
    files = {"runs": [*_runs(scores)], "summary": [*_summary(scores)], "tests": [*_tests(scores)]}
    files["runs.feasible"] = [*_feasible_runs(scores)]
    return {name: Data.of(rows) for name, rows in files.items() if rows}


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


def _feasible_runs(scores: Scores) -> Iterator[Row]:
    for (budget, algorithm, problem), sample in scores.samples.items():
        if problem in scores.may_be_infeasible:
            runs = len(sample.seeds)
            counts = {"feasible": runs - sample.infeasible, "runs": runs}
            row: Row = {"algorithm": algorithm, "problem": problem, **counts}
            yield row | budget_column(scores.study, budget)
