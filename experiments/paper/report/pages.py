"""index.html, README.md and reproduction.csv."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from nsls import configs
from nsls.base.checks import InputError
from nsls.base.files import write_files
from nsls.experiments import environment
from nsls.experiments.formats.table import Data, Entry, Table
from nsls.experiments.formats.text import to_csv
from nsls.experiments.lock import locked
from nsls.experiments.pages.written import Results, Written, read_results
from nsls.experiments.paper.outputs.beside import PAGE
from nsls.experiments.paper.readings.causes import causes
from nsls.experiments.paper.rendering import rendered
from nsls.experiments.paper.report import reproduction, verdicts

PAPER_FILES = ("reproduction.csv", "reproduction.png", "reproduction.pdf")


def write_report(folder: Path) -> str:
    """Returns a few lines for the terminal."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a results folder. Run a study first: nsls run table-iv")
    with locked(folder):
        results = read_results(folder)
        sections = _sections(results)
        shared = {"sections": sections, "environment": environment.summary(folder)}
        write = _report if sections.keys() & {"Tables", "Figures"} else _index
        files, lines = write(results, shared)
        write_files({folder / name: data for name, data in files.items()})
        for stale in PAPER_FILES - files.keys():
            (folder / stale).unlink(missing_ok=True)
    return "\n".join([*lines, f"Wrote {folder / 'index.html'}"])


def _pages(kind: str, context: dict[str, Any]) -> dict[str, bytes]:
    return {
        "index.html": rendered(f"{kind}.html", context),
        "README.md": rendered(f"{kind}.md", context),
    }


def _index(results: Results, shared: dict[str, Any]) -> tuple[dict[str, bytes], list[str]]:
    """For a folder with none of the paper's tables and figures."""
    damaged = (name for name, why in results.gaps.items() if why.startswith("damaged"))
    gaps = [f"{name} is {results.gaps[name]}." for name in damaged]
    studies = list(results.studies.values())
    return _pages("studies", shared | {"studies": studies, "gaps": gaps}), gaps


def _report(results: Results, shared: dict[str, Any]) -> tuple[dict[str, bytes], list[str]]:
    means, found = reproduction.reproduction(results), causes(reproduction.outcomes(results))
    files, caption = reproduction.scatter(means) or ({}, None)
    headline, gaps = reproduction.headline(means), _gaps(results)
    figures = verdicts.figures(results)
    context = shared | {
        "headline": headline,
        "claims": verdicts.conclusions(results),
        "figure_lines": figures,
        "figures": verdicts.figures_table(figures),
        "tally": reproduction.tally(means),
        "causes": found,
        "why": verdicts.causes_table(found),
        "equal_budgets": _equal_budgets(results),
        "caption": caption,
        "gaps": gaps,
        "within_page": _within_page,
    }
    files["reproduction.csv"] = to_csv(Data(list(means), means.to_numpy().tolist())).encode()
    return files | _pages("report", context), [headline, *gaps]


def _within_page(table: Table) -> Table:
    """With its links to causes leading to the report's own."""
    blocks = [
        [[replace(entry, link=entry.link.removeprefix(PAGE)) for entry in row] for row in block]
        for block in table.blocks
    ]
    return replace(table, blocks=blocks)


def _equal_budgets(results: Results) -> Table | None:
    study = results.studies.get("fair")  # It needs no published value, so any size will do.
    if study is None or not study.bundled:
        return None
    ranks = study.frame("ranks").pivot(index="algorithm", columns="evaluations", values="mean rank")
    ranks = ranks.loc[ranks.mean(axis=1).sort_values(kind="stable").index]
    rows = [
        [Entry(name), *(Entry(f"{rank:.2f}", rank == ranks[b].min()) for b, rank in row.items())]
        for name, row in ranks.iterrows()
    ]
    notes = [
        "Mean rank by IGD over the 20 problems at each number of evaluations, where 1 is best. "
        "NSLS+ is this project's extension, not the paper's, and it was tuned on these problems.",
        *filter(None, [study.altered]),
    ]
    return Table("At equal evaluations", ["algorithm", *(f"{b:,}" for b in ranks)], [rows], notes)


def _gaps(results: Results) -> list[str]:
    by_reason = defaultdict(list)
    for name, reason in results.gaps.items():
        if name != "fair" or not _equal_budgets(results):
            by_reason[reason].append(name)
    return [
        f"Missing from the verdicts ({why}): {', '.join(who)}." for why, who in by_reason.items()
    ]


def _sections(results: Results) -> dict[str, list[Written]]:
    """The report shows the first three in full, and only links to the others."""
    order = ("Tables", "Figures", "Checks and studies beyond the paper", "Other studies")
    sections: dict[str, list[Written]] = {heading: [] for heading in order}
    for name, study in results.studies.items():
        if study.bundled and name in configs.PAPER:
            place = 0 if name.startswith("table") else 1
        else:
            place = 2 if study.bundled and name in configs.groups()["all"] else 3
        sections[order[place]].append(study)
    return {heading: studies for heading, studies in sections.items() if studies}
