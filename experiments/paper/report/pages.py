"""index.html, README.md and reproduction.csv."""

from collections import defaultdict
from pathlib import Path
from urllib.parse import quote

import jinja2

from nsls import configs
from nsls.base.checks import InputError
from nsls.base.files import write_files
from nsls.experiments import environment
from nsls.experiments.formats.table import Data, Entry, Table, entries
from nsls.experiments.formats.text import markdown_text, to_csv, to_markdown
from nsls.experiments.lock import locked
from nsls.experiments.pages.written import Results, Written, read_results
from nsls.experiments.paper.report import causes, claims
from nsls.experiments.paper.report.reproduction import headline, reproduction, scatter, tally


def write_report(folder: Path) -> str:
    """Returns a few lines for the terminal."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a results folder. Run a study first: nsls run table-iv")
    with locked(folder):
        results = read_results(folder)
        means = reproduction(results)
        files, caption = scatter(means) or ({}, None)
        context = {
            "headline": headline(means),
            "claims": _claims_table(results),
            "tally": tally(means),
            "causes": causes.table(results, means),
            "equal_budgets": _equal_budgets(results),
            "caption": caption,
            "gaps": _gaps(results),
            "sections": _sections(results),
            "environment": environment.summary(folder),
        }
        files["reproduction.csv"] = to_csv(Data(list(means), means.to_numpy().tolist())).encode()
        for page in ("index.html", "README.md"):
            files[page] = _templates().get_template(f"{page}.jinja").render(context).encode()
        write_files({folder / name: data for name, data in files.items()})
        for stale in {"reproduction.png", "reproduction.pdf"} - files.keys():
            (folder / stale).unlink(missing_ok=True)
    return "\n".join([headline(means), *_gaps(results), f"Wrote {folder / 'index.html'}"])


def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=jinja2.select_autoescape(["html.jinja"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters.update(text=markdown_text, table=to_markdown, url=quote)
    return templates


def _claims_table(results: Results) -> Table:
    rows = [
        [Entry(finding.claim), Entry(finding.verdict, bold=True), *entries(finding.evidence)]
        for finding in claims.findings(results)
    ]
    notes = [
        "The paper compares at equal generations, where NSLS spends 20 to 60 times the baselines' "
        "evaluations. Small is N = 100, T = 250; large is N = 300 or 595, T = 500.",
        claims.RULE,
    ]
    return Table("The paper's conclusions", ["conclusion", "verdict", "evidence"], [rows], notes, 3)


def _equal_budgets(results: Results) -> Table | None:
    study = results.full("fair")
    if study is None:
        return None
    ranks = study.frame("ranks").pivot(index="algorithm", columns="evaluations", values="mean rank")
    ranks = ranks.loc[ranks.mean(axis=1).sort_values(kind="stable").index]
    rows = [
        [Entry(name), *(Entry(f"{rank:.2f}", rank == ranks[b].min()) for b, rank in row.items())]
        for name, row in ranks.iterrows()
    ]
    notes = [
        "Mean rank by IGD over the 20 problems at each number of evaluations, where 1 is best. "
        "NSLS+ is this project's extension, not the paper's, and it was tuned on these problems."
    ]
    return Table("At equal evaluations", ["algorithm", *(f"{b:,}" for b in ranks)], [rows], notes)


def _gaps(results: Results) -> list[str]:
    by_reason = defaultdict(list)
    for name, reason in results.gaps.items():
        by_reason[reason].append(name)
    return [
        f"Missing from the verdicts ({why}): {', '.join(who)}." for why, who in by_reason.items()
    ]


def _sections(results: Results) -> dict[str, list[Written]]:
    sections: dict[str, list[Written]] = defaultdict(list)
    for name, study in results.studies.items():
        if name in configs.PAPER and study.bundled:
            sections["Tables" if name.startswith("table") else "Figures"].append(study)
        else:
            sections["Beyond the paper" if study.bundled else "Your studies"].append(study)
    return sections
