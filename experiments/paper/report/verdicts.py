"""The report's tables of claims, figures and causes."""

from collections.abc import Sequence

from nsls.experiments.formats.table import Entry, Table, entries
from nsls.experiments.pages.written import Results
from nsls.experiments.paper.claims import judges, stated
from nsls.experiments.paper.readings import means
from nsls.experiments.paper.readings.causes import Cause

READINGS = ["as described", "as run", "evidence"]


def _judged(finding: stated.Finding) -> list[Entry]:
    described, as_run = finding.described, finding.as_run
    evidence = described.evidence
    if as_run.evidence != evidence:
        parts = as_run.evidence.split("; ")
        changed = [part for part in parts if part not in evidence.split("; ")]
        evidence += f". As run, {'; '.join(changed)}"
    return [Entry(described.word, bold=True), Entry(as_run.word, bold=True), Entry(evidence)]


def conclusions(results: Results) -> Table:
    rows = [[Entry(f.claim), *_judged(f)] for f in stated.findings(stated.CONCLUSIONS, results)]
    notes = [
        "The paper compares at equal generations, where NSLS spends 20 to 60 times the baselines' "
        "evaluations. Small is N = 100, T = 250; large is N = 300 or 595, T = 500. The evidence "
        "is as described, and then as run where that differs.",
        judges.RULE,
    ]
    return Table("The paper's conclusions", ["conclusion", *READINGS], [rows], notes, 4)


def figures(results: Results) -> dict[str, list[Entry]]:
    """A row for each, by the name of its study."""
    return {
        f"figure-{number}": [Entry(f"{number}. {finding.claim}"), *_judged(finding)]
        for number, finding in enumerate(stated.findings(stated.FIGURES, results), 1)
    }


def figures_table(rows: dict[str, list[Entry]]) -> Table:
    title = "Do the figures show what the paper says?"
    notes = ["A figure of fronts is judged by the IGD of the runs that it shows."]
    return Table(title, ["the paper says", *READINGS], [list(rows.values())], notes, 4)


def causes_table(causes: Sequence[Cause]) -> Table | None:
    rows = [
        [Entry(c.part.label, link=f"#{c.part.anchor}"), *entries(c.tally, c.part.sentence)]
        for c in causes
        if c.tally
    ]
    header = ["cause", "means", "what happened"]
    return Table("Why means differ", header, [rows], [means.RULE], 3) if rows else None
