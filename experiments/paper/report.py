"""`nsls report`: the summary of all studies in a results folder, made from their files alone.

It writes index.html and README.md. With any of the paper's tables or figures, it also writes
reproduction.csv (each published mean beside ours), runs.csv (each run behind them) and claims.csv.
"""

import csv
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from nsls import configs
from nsls.base.checks import InputError
from nsls.base.files import write_files
from nsls.experiments import environment
from nsls.experiments.pages.html import relinked
from nsls.experiments.pages.written import Results, Written, read_results, readmes
from nsls.experiments.paper import claims, comparison, judges, listed, published, readings, render
from nsls.experiments.paper.comparison import KEY, SHARED_NOTES, Record
from nsls.experiments.paper.judges import HOLDS, NOT_RUN, PARTLY, NotRun, Reading, judged
from nsls.experiments.paper.parts import INFERRED, PARTS
from nsls.experiments.paper.published import AGREES, VERDICTS, published_means, verdict_of
from nsls.experiments.paper.readings import AS_DESCRIBED, EQUAL, EVIDENCE, READINGS, SHOWN
from nsls.experiments.tables.table import Data, Entry, Table, Value, entries, to_csv
from nsls.experiments.terminal import locked

_CITATION = {
    "authors": "Chen, Zeng, Lin and Zhang (2015)",
    "title": "A New Local Search-Based Multiobjective Optimization Algorithm",
    "journal": "IEEE Transactions on Evolutionary Computation 19(1)",
    "doi": "10.1109/TEVC.2014.2301794",
}
_PLOTS = ("reproduction.png", "reproduction.pdf")
_ALGORITHMS = ("NSLS", "NSLS-C", "NSLS-V", "NSLS-WN", "MOEA/D-DE", "NSGA-II", "MODEA")
_COMPARED = ("NSLS", "MOEA/D-DE", "NSLS-C", "NSGA-II", "MODEA")
# MOEA/D-DE's means in these tables chose the version and settings of the MOEA Framework.
_CHOSE_THE_PROGRAM = ("II", "III", "V")
_REPRODUCES_RULE = "An algorithm “reproduces” if at least two thirds of its distinct means agree."
_NOT_MEASURED = "missing"  # In place of a verdict.
_RUN_COLUMNS = ("algorithm", "problem", "population", "generations", "seed", "evaluations")

_Wanted = str | tuple[str, ...]  # A column's value, or any of several.


def write_report(folder: Path) -> str:
    """Returns a few lines for the terminal."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a results folder. Run a study first: nsls run table-iv")
    with locked(folder):
        results = read_results(folder)
        sections = _sections(results)
        if sections.keys() & {"Tables", "Figures"}:
            template = "report"
            files, context = _report(results)
            lines = [context["headline"], *context["gaps"]]
        else:
            template = "studies"  # A plain index.
            files = {}
            lines = [f"{name} is {why}." for name, why in results.gaps.items() if "damaged" in why]
            context = {"studies": list(results.studies.values()), "gaps": lines}
        context |= {"sections": sections, "environment": environment.summary(folder)}
        context["readmes"] = readmes(folder)
        files["index.html"] = render(f"{template}.html", context)
        files["README.md"] = render(f"{template}.md", context)
        stale_files = _written_before(folder) - files.keys()
        write_files({folder / name: data for name, data in files.items()} | _relinked(sections))
        for stale in stale_files:
            (folder / stale).unlink(missing_ok=True)
    return "\n".join([*lines, f"Wrote {folder / 'index.html'}"])


def _sections(results: Results) -> dict[str, list[Written]]:
    """The report shows the first two in full, and only links to the others."""
    beyond = "Checks and studies beyond the paper"
    sections: dict[str, list[Written]] = {
        "Tables": [],
        "Figures": [],
        beyond: [],
        "Other studies": [],
    }
    for name, study in results.studies.items():
        if study.bundled and name in configs.PAPER:
            heading = "Tables" if name.startswith("table") else "Figures"
        elif study.bundled and name in configs.groups()["all"]:
            heading = beyond
        else:
            heading = "Other studies"
        sections[heading].append(study)
    return {heading: studies for heading, studies in sections.items() if studies}


def _report(results: Results) -> tuple[dict[str, bytes], dict[str, Any]]:
    """The report's plots and CSV files, and what its two pages show."""
    from nsls.experiments.paper.figures import ratio_figure  # matplotlib is slow to import.

    frame = reproduction(results)
    means = frame.to_dict("records")
    conclusions = [claims.finding(claim, results) for claim in claims.CONCLUSIONS]
    figures = [claims.finding(claim, results) for claim in claims.FIGURES]
    data = {
        "reproduction.csv": Data(list(frame), frame.to_numpy().tolist()),
        "runs.csv": _runs(results),
        "claims.csv": claims.claims_data([*conclusions, *figures]),
    }
    tables = {name: to_csv(rows).encode() for name, rows in data.items()}
    plots, caption = ratio_figure(frame) or ({}, None)
    context = {
        "paper": _CITATION,
        "answer": answer(means, results),
        "rule": _REPRODUCES_RULE,
        "headline": _headline(means),
        "claims": claims.claims_table(
            "The paper's conclusions", conclusions, judges.CONCLUSION_NOTES
        ),
        "figures": claims.claims_table(
            "Do the figures show what the paper says?", figures, judges.FIGURE_NOTES
        ),
        "figure_findings": {f.claim.where.lower().replace(" ", "-"): f for f in figures},
        "agreement": by_algorithm(means),
        "why": by_cause(means),
        "causes": comparison.causes(_trials(results)),
        "equal_budgets": _equal_budgets(results),
        "caption": caption,
        "gaps": _gaps(results),
        "shared_notes": SHARED_NOTES,
        "within_page": _within_page,
    }
    return plots | tables, context


def _gaps(results: Results) -> list[str]:
    by_reason = defaultdict(list)
    for name, reason in results.gaps.items():
        if name != "fair" or not _fair_study(results):
            by_reason[reason].append(name)
    return [
        f"Missing from the verdicts ({why}): {', '.join(who)}." for why, who in by_reason.items()
    ]


def _within_page(table: Table) -> Table:
    """With links to the report's own causes, and without the notes that all tables share."""
    blocks = [
        [
            [replace(entry, link=entry.link.removeprefix(comparison.PAGE)) for entry in row]
            for row in block
        ]
        for block in table.blocks
    ]
    return replace(table, blocks=blocks, notes=[n for n in table.notes if n not in SHARED_NOTES])


def _written_before(folder: Path) -> set[str]:
    """Beside no reproduction.csv, a runs.csv or a claims.csv is the user's own."""
    if (folder / "reproduction.csv").exists():
        return {*_PLOTS, "reproduction.csv", "runs.csv", "claims.csv"}
    return set(_PLOTS)


def _relinked(sections: dict[str, list[Written]]) -> dict[Path, bytes]:
    """The studies' pages whose links to their neighbours do not fit this folder."""
    studies = [study for section in sections.values() for study in section]
    titles = {study.name: study.title for study in studies if "index.html" in study.files}
    changed = {}
    for study in studies:
        for path in study.path.glob("*.html"):
            if path.name in study.files:
                page = path.read_bytes()
                linked = relinked(page, study.name, titles)
                if linked != page:
                    changed[path] = linked
    return changed


# The rows of the studies' files.


def _tables(results: Results) -> dict[str, Written]:
    """Those with published means, by their number."""
    found = {number.upper(): results.full(f"table-{number}") for number in configs.TABLES}
    return {n: study for n, study in found.items() if study and "comparison.csv" in study.files}


def reproduction(results: Results) -> pd.DataFrame:
    """A row for each published mean. One that we have not measured has the verdict "missing"."""
    measured = {}
    for study in _tables(results).values():
        for row in study.frame("comparison").to_dict("records"):
            # Judged afresh, since the first release wrote no "inconclusive" and nothing as run.
            row["verdict"] = verdict_of(row["ratio"], row["z"])
            measured[tuple(row[column] for column in KEY)] = row
    rows = []
    for paper in published_means():
        printed = paper.columns()
        ours = measured.get(tuple(printed[column] for column in KEY), {"published": paper.mean})
        rows.append(ours | printed)
    means = pd.DataFrame(rows, columns=comparison.COLUMNS)
    blanks = dict.fromkeys(("verdict", "as_run_verdict"), _NOT_MEASURED)
    blanks |= dict.fromkeys(("note", "cause", "evidence", "cause_id", "repeats"), "")
    return means.astype(dict.fromkeys(blanks, object)).fillna(blanks)


def _trials(results: Results) -> list[Record]:
    """The rows of every table's comparison.trials.csv."""
    rows = []
    for study in _tables(results).values():
        if "comparison.trials.csv" in study.files:
            trials = study.frame("comparison.trials").astype({"evidence": object})
            rows += trials.fillna({"evidence": "", "note": ""}).to_dict("records")
    return rows


def _runs(results: Results) -> Data:
    """Each value behind a published mean, in both readings. Copied as text, it loses no digit."""
    rows: list[list[Value]] = []
    for number, study in _tables(results).items():
        for reading, name in zip(READINGS, ("runs.csv", "runs.as-run.csv"), strict=True):
            if name not in study.files:
                continue
            with (study.path / name).open(newline="", encoding="utf-8") as file:
                for run in csv.DictReader(file):
                    shared = [number, reading, *(run.pop(column) for column in _RUN_COLUMNS)]
                    rows += [[*shared, metric, value] for metric, value in run.items()]
    return Data(["table", "reading", *_RUN_COLUMNS, "metric", "value"], rows)


def _count(means: Sequence[Record], **where: _Wanted) -> int:
    """The rows of reproduction.csv that have what is wanted in each named column."""
    allowed = {name: (v,) if isinstance(v, str) else v for name, v in where.items()}
    return sum(all(mean[name] in values for name, values in allowed.items()) for mean in means)


def _count_both(means: Sequence[Record], verdict: str, **where: _Wanted) -> tuple[int, int]:
    """Those of them that have this verdict as described, and those that have it as run."""
    return _count(means, verdict=verdict, **where), _count(means, as_run_verdict=verdict, **where)


# The answer that opens the report. Every number and judgement in it is taken from the rows.


def answer(means: Sequence[Record], results: Results) -> list[str]:
    """Two paragraphs: what reproduces and why, and what is left at equal evaluations."""
    if _count(means, as_run_verdict=_NOT_MEASURED):
        first = "Not every table has been run at full size, so the answer is incomplete."
    else:
        first = f"{_what_reproduces(means)} {_why(means)}".strip()
    return [first, _lead(results)]


def _what_reproduces(means: Sequence[Record]) -> str:
    """The verdict in one sentence, and its counts in a second."""
    from_text, only_as_run, neither, counts = [], [], [], []
    for name in _COMPARED:
        total = _count(means, algorithm=name, repeats="")
        described, as_run = _count_both(means, AGREES, algorithm=name, repeats="")
        if 3 * described >= 2 * total:
            from_text.append(name)
        elif 3 * as_run >= 2 * total:
            only_as_run.append(name)
        else:
            neither.append(name)
        counts.append(f"{name} {described} → {as_run} of {total}")
    groups = (
        (from_text, "reproduces from the paper's text", "reproduce from the paper's text"),
        (
            only_as_run,
            "reproduces only as the authors ran it",
            "reproduce only as the authors ran them",
        ),
        (neither, "does not reproduce", "do not reproduce"),
    )
    clauses = [
        f"{listed(who)} {one if len(who) == 1 else many}" for who, one, many in groups if who
    ]
    chose = _count(means, algorithm="MOEA/D-DE", table=_CHOSE_THE_PROGRAM)
    return (
        f"{'; '.join(clauses)}. The distinct means that agree with ours, as described → as run, "
        f"are {listed(counts)}, where as run is our inference for {listed(INFERRED)}, and "
        f"MOEA/D-DE's program was chosen to fit {chose} of its means."
    )


def _why(means: Sequence[Record]) -> str:
    shown = {part: _count(means, cause_id=name, evidence=SHOWN) for name, part in PARTS.items()}
    if not any(shown.values()):
        return ""
    found, suspected, unknown = (_count(means, evidence=evidence) for evidence in EVIDENCE)
    most_first = sorted(shown, key=lambda part: -shown[part])
    gists = [part.gist for part in most_first if shown[part] and part.gist]
    return (
        f"The authors' programs depart from their text, with {listed(gists)}: that explains "
        f"{found} of the {found + suspected + unknown} printed means that are off in either "
        f"reading, while {suspected} have only a suspected cause and {unknown} no known one."
    )


def _lead(results: Results) -> str:
    """NSLS against the baselines at equal generations, and then at equal evaluations."""
    described = Reading(results, AS_DESCRIBED)
    words = {rival: judged(judge, described).word for rival, judge in claims.BEATS.items()}
    by_generations = []
    if wholly := [rival for rival, word in words.items() if word == HOLDS]:
        by_generations.append(f"beats {listed(wholly)}")
    if partly := [rival for rival, word in words.items() if word == PARTLY]:
        by_generations.append(f"beats {listed(partly)} in part")
    by_evaluations = [_lead_at_budgets(Reading(results, EQUAL))]
    with suppress(NotRun):
        by_generations.append(_speed("generations", described))
        by_evaluations.append(_speed("evaluations", described))
    text = (
        "The paper compares at equal generations, which gives NSLS 20 to 60 times the baselines' "
        "evaluations"
    )
    if by_generations:
        text += f", and on those terms NSLS as described {listed(by_generations)}"
    return f"{text}. At equal evaluations it {'; it '.join(by_evaluations)}."


def _lead_at_budgets(reading: Reading) -> str:
    budgets = defaultdict(list)  # By the baselines that NSLS beats there.
    for budget in claims.BUDGETS:
        words = {r: judged(claims.at_budget(r, budget), reading).word for r in claims.RIVALS}
        if NOT_RUN not in words.values():
            budgets[_beaten([r for r in words if words[r] == HOLDS])].append(f"{budget:,}")
    if not budgets:
        return "has yet to be tested by the study “fair”"
    leads = [f"{who} at {listed(where)}" for who, where in budgets.items()]
    return f"has a significant lead in IGD over {', and '.join(leads)}"


def _beaten(beaten: Sequence[str]) -> str:
    if not beaten:
        return "no baseline"
    others = [rival for rival in claims.RIVALS if rival not in beaten]
    return f"{listed(beaten)} but not {listed(others, 'or')}" if others else listed(beaten)


def _speed(unit: str, reading: Reading) -> str:
    won = []
    for figure, rivals in claims.RACES.items():
        won += judges.races(claims.NSLS, rivals, unit, figure, reading)
    return f"converges faster in {sum(won)} of {len(won)} comparisons"


# The tables of how many means agree, why the others do not, and the ranks at equal evaluations.


def _headline(means: Sequence[Record]) -> str:
    """The counts of all printed means in both readings."""
    described, as_run = zip(*(_count_both(means, verdict) for verdict in VERDICTS), strict=True)
    rest = "{} are inconclusive, {} are close and {} differ."
    text = (
        f"Of the paper's {len(means)} printed means ({_count(means, repeats='')} distinct), "
        f"{described[0]} agree with ours as described, {rest.format(*described[1:])}"
    )
    if missing := _count(means, verdict=_NOT_MEASURED):
        text += f" The other {missing} have not been measured at full size."
    if any(as_run):
        text += f" As the authors ran it, {as_run[0]} agree, {rest.format(*as_run[1:])}"
    return text


def by_algorithm(means: Sequence[Record]) -> Table:
    """The count of each verdict, as described and as run."""
    verdicts = list(VERDICTS)
    if _count(means, as_run_verdict=_NOT_MEASURED):
        verdicts.append(_NOT_MEASURED)
    held_out = tuple({mean["table"] for mean in means} - set(_CHOSE_THE_PROGRAM))

    def row(name: str, **where: _Wanted) -> list[Entry]:
        pairs = (_count_both(means, verdict, **where) for verdict in verdicts)
        return entries(name, _count(means, **where), *(f"{a} → {b}" for a, b in pairs))

    rows = []
    for name in _ALGORITHMS:
        rows.append(row(f"{name} (inferred)" if name in INFERRED else name, algorithm=name))
        if _count(means, algorithm=name, repeats="") < _count(means, algorithm=name):
            rows.append(row(f"{name}, distinct", algorithm=name, repeats=""))
        if name == "MOEA/D-DE":
            rows.append(row(f"{name}, held out", algorithm=name, table=held_out))
    repeated = len(means) - _count(means, repeats="")
    chose = _count(means, algorithm="MOEA/D-DE", table=_CHOSE_THE_PROGRAM)
    inference = "Inferred: no source has the solver, so as run is our inference."
    for name in INFERRED:
        before, after = _count_both(means, AGREES, algorithm=name)
        if after < before and not _count(means, algorithm=name, as_run_verdict=_NOT_MEASURED):
            inference += f" For {name} it lowers agreement from {before} to {after}."
    notes = [
        "The count as described → as run. An inconclusive mean does not count as agreeing.",
        f"Distinct leaves out {repeated} means whose setting the paper has printed before.",
        f"Held out leaves out the {chose} small-setting means on ZDT and UF, by which we chose the "
        "version of the MOEA Framework.",
        inference,
        published.VERDICT_RULE,
    ]
    blocks = [rows, [row("all"), row("all, distinct", repeats="")]]
    return Table("Published means, by algorithm", ["algorithm", "means", *verdicts], blocks, notes)


def by_cause(means: Sequence[Record]) -> Table | None:
    """The count of each cause by its evidence. None if no mean has a cause."""

    def counts(**where: _Wanted) -> list[Entry]:
        numbers = [_count(means, evidence=evidence, **where) for evidence in EVIDENCE]
        return [Entry(str(number) if number else "") for number in numbers]

    rows = [
        [Entry(part.label, link=f"#{part.anchor}"), *counts(cause_id=name), Entry(part.sentence)]
        for name, part in PARTS.items()
        if _count(means, cause_id=name)
    ]
    total = [Entry("all"), *counts(cause_id=tuple(PARTS)), Entry("")]
    notes = ["Printed means that are off in either reading.", readings.CAUSE_RULE]
    header = ["cause", *EVIDENCE, "what happened"]
    return Table("Why means differ", header, [rows, [total]], notes, 5) if rows else None


def _fair_study(results: Results) -> Written | None:
    study = results.studies.get("fair")  # It needs no published value, so any size will do.
    return study if study and study.bundled else None


def _equal_budgets(results: Results) -> Table | None:
    study = _fair_study(results)
    if not study:
        return None
    ranks = study.frame("ranks").pivot(index="algorithm", columns="evaluations", values="mean rank")
    ranks = ranks.loc[ranks.mean(axis=1).sort_values(kind="stable").index]
    rows = [
        [Entry(name), *(Entry(f"{r:.2f}", bold=r == ranks[b].min()) for b, r in row.items())]
        for name, row in ranks.iterrows()
    ]
    notes = [
        "Mean rank by IGD over the 20 problems at each number of evaluations, where 1 is best. "
        "NSLS+ is this project's extension, not the paper's, and it was tuned on these problems.",
    ]
    if study.altered:
        notes.append(study.altered)
    header = ["algorithm", *(f"{budget:,}" for budget in ranks)]
    return Table("Mean ranks at equal evaluations", header, [rows], notes)
