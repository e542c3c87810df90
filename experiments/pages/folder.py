"""Everything in a study's results folder."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from nsls.base.files import write_files
from nsls.experiments.config.study import Study
from nsls.experiments.execution.scores import Scores, gather
from nsls.experiments.execution.store import Store
from nsls.experiments.execution.yardstick import Yardstick
from nsls.experiments.extension import Draft, Extension
from nsls.experiments.formats.latex import to_latex
from nsls.experiments.formats.table import Table
from nsls.experiments.formats.text import to_csv, to_markdown
from nsls.experiments.tables.notes import study_notes
from nsls.experiments.tables.run_data import run_data

MANIFEST = "study.json"


@dataclass(frozen=True)
class Folder:
    name: str
    files: dict[str, bytes]
    for_terminal: list[Table]


@dataclass(frozen=True)
class Job:
    """A study whose runs are all stored and scored, with its companions."""

    measured: list[tuple[Study, dict[str, Yardstick]]]
    store: Store
    extension: Extension


def compose(job: Job) -> Folder:
    scores, *companions = (gather(study, job.store, sticks) for study, sticks in job.measured)
    study, draft = scores.study, Draft(study_notes(scores), run_data(scores))
    for spec in study.tables:
        kind, title = study.kinds[spec.name], spec.title or study.title
        table, draft.data[spec.name] = kind.make(scores, spec)
        draft.tables[spec.name] = replace(table, title=title)
        brief = kind.brief(scores, spec) if kind.brief else table
        draft.for_terminal[spec.name] = replace(brief, title=title)
    job.extension.amend(draft, scores, companions)

    tables = {name: replace(t, notes=t.notes + draft.notes) for name, t in draft.tables.items()}
    for_terminal = [replace(t, notes=t.notes + draft.notes) for t in draft.for_terminal.values()]
    texts = {f"{name}.csv": to_csv(data) for name, data in draft.data.items()}
    for name, table in tables.items():
        texts[f"{name}.md"], texts[f"{name}.tex"] = to_markdown(table), to_latex(table)
    files = {name: text.encode() for name, text in texts.items()}
    figures = _add_figures(scores, files, draft.notes) if study.figures else {}
    manifest = {
        "title": study.title,
        "bundled": study.bundled,
        "altered": study.altered,
        "tables": {name: asdict(table) for name, table in tables.items()},
        "figures": figures,
        "files": sorted(files),
    }
    files[MANIFEST] = (json.dumps(manifest, ensure_ascii=False) + "\n").encode()
    return Folder(study.name, files, for_terminal)


def _add_figures(scores: Scores, files: dict[str, bytes], notes: list[str]) -> dict[str, object]:
    # matplotlib takes a second to import, which a study without figures is spared.
    from nsls.experiments.figures import style

    study, described = scores.study, dict[str, object]()
    for spec in study.figures:
        with style.journal_style():
            figure, data, caption = study.kinds[spec.name].make(scores, spec)
            if study.altered:
                figure.supxlabel(study.altered, size="medium")
            files |= style.figure_files(figure, spec.name)
        files[f"{spec.name}.csv"] = to_csv(data).encode()
        described[spec.name] = {"title": spec.title or study.title, "notes": [caption, *notes]}
    return described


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
