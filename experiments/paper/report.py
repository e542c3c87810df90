"""The summary of all studies in a results folder."""

import csv
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from nsls import configs
from nsls.base.checks import InputError
from nsls.base.files import write_files
from nsls.experiments import environment
from nsls.experiments.pages import html as navigation
from nsls.experiments.pages.written import Results, Written, read_results, readmes
from nsls.experiments.paper import claims as stated
from nsls.experiments.paper import claims as verdicts
from nsls.experiments.paper import comparison, readings
from nsls.experiments.paper import judges as pictures
from nsls.experiments.paper.claims import CONCLUSIONS, FIGURES, findings
from nsls.experiments.paper.comparison import causes, rendered
from nsls.experiments.paper.judges import HOLDS, PARTLY, NotRun, Reading, judged
from nsls.experiments.paper.judges import MISSING as NOT_JUDGED
from nsls.experiments.paper.parts import INFERRED, PARTS
from nsls.experiments.paper.published import (
    AGREES,
    RULE,
    SHORT_RULE,
    VERDICTS,
    Record,
    count,
    published_means,
    verdict_of,
)
from nsls.experiments.paper.readings import EQUAL, EVIDENCE, READINGS, SHOWN, Comparison
from nsls.experiments.tables.table import Data, Entry, Table, Value, entries, to_csv
from nsls.experiments.terminal import locked

# MERGED reproduction.py: Every published mean beside ours, and every run behind them.

KEY = ("table", "metric", "algorithm", "problem")
MISSING = "missing"
JUDGED = "verdict", "as_run_verdict"  # In the order of READINGS.
_TEXTS = ("note", "cause", "evidence", "cause_id", "repeats")
_RUN = ("algorithm", "problem", "population", "generations", "seed", "evaluations")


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
        printed = {name: getattr(paper, name) for name in (*KEY, "note", "repeats")}
        printed |= {"population": paper.population, "generations": paper.generations}
        printed |= {f"published_{name}": getattr(paper, name) for name in ("std", "best", "worst")}
        ours = measured.get(tuple(printed[column] for column in KEY), {"published": paper.mean})
        rows.append(ours | printed)
    means = pd.DataFrame(rows, columns=[field.name for field in fields(Comparison)])
    texts = dict.fromkeys(JUDGED, MISSING) | dict.fromkeys(_TEXTS, "")
    return means.astype(dict.fromkeys(texts, object)).fillna(texts)


def trials(results: Results) -> list[Record]:
    """The rows of every table's comparison.trials.csv."""
    return [
        row
        for study in _tables(results).values()
        if "comparison.trials.csv" in study.files
        for row in study.frame("comparison.trials")
        .astype({"evidence": object})
        .fillna({"evidence": "", "note": ""})
        .to_dict("records")
    ]


def runs(results: Results) -> Data:
    """A row for each value behind a published mean, in both readings.

    The fields are copied as text, so no digit is lost.
    """
    rows = list[list[Value]]()
    for number, study in _tables(results).items():
        for reading, name in zip(READINGS, ("runs.csv", "runs.as-run.csv"), strict=True):
            if name not in study.files:
                continue
            with (study.path / name).open(newline="", encoding="utf-8") as file:
                for run in csv.DictReader(file):
                    shared = [number, reading, *(run.pop(column) for column in _RUN)]
                    rows += [[*shared, metric, value] for metric, value in run.items()]
    return Data(["table", "reading", *_RUN, "metric", "value"], rows)


# MERGED agreement.py: The report's tables of how many means agree, and why the others do not.

ALGORITHMS = ("NSLS", "NSLS-C", "NSLS-V", "NSLS-WN", "MOEA/D-DE", "NSGA-II", "MODEA")
# MOEA/D-DE's means in these tables chose the version and settings of the MOEA Framework.
CHOSE_THE_PROGRAM = ("II", "III", "V")


def headline(means: Sequence[Record]) -> str:
    """The counts of all printed means in both readings."""
    described, as_run = ([count(means, **{column: v}) for v in VERDICTS] for column in JUDGED)
    rest = "{} are inconclusive, {} are close and {} differ."
    sentences = [
        f"Of the paper's {count(means)} printed means ({count(means, repeats='')} distinct), "
        f"{described[0]} agree with ours as described, {rest.format(*described[1:])}"
    ]
    if missing := count(means, verdict=MISSING):
        sentences.append(f"The other {missing} have not been measured at full size.")
    if any(as_run):
        sentences.append(f"As the authors ran it, {as_run[0]} agree, {rest.format(*as_run[1:])}")
    return " ".join(sentences)


def by_algorithm(means: Sequence[Record]) -> Table:
    """The count of each verdict, as described and as run."""
    verdicts = [*VERDICTS, *[MISSING] * bool(count(means, as_run_verdict=MISSING))]
    others = tuple({mean["table"] for mean in means} - set(CHOSE_THE_PROGRAM))

    def row(name: str, **where: str | tuple[str, ...]) -> list[Entry]:
        pairs = ([count(means, **where, **{column: v}) for column in JUDGED] for v in verdicts)
        return entries(name, count(means, **where), *(f"{a} → {b}" for a, b in pairs))

    rows = []
    for name in ALGORITHMS:
        rows.append(row(name + " (inferred)" * (name in INFERRED), algorithm=name))
        if count(means, algorithm=name, repeats="") < count(means, algorithm=name):
            rows.append(row(f"{name}, distinct", algorithm=name, repeats=""))
        if name == "MOEA/D-DE":
            rows.append(row(f"{name}, held out", algorithm=name, table=others))
    repeated = count(means) - count(means, repeats="")
    chose = count(means, algorithm="MOEA/D-DE", table=CHOSE_THE_PROGRAM)
    notes = [
        "The count as described → as run. An inconclusive mean does not count as agreeing.",
        f"Distinct leaves out {repeated} means whose setting the paper has printed before.",
        f"Held out leaves out the {chose} small-setting means on ZDT and UF, by which we chose the "
        "version of the MOEA Framework.",
        "Inferred: no source has the solver, so as run is our inference." + _setbacks(means),
        RULE,
    ]
    blocks = [rows, [row("all"), row("all, distinct", repeats="")]]
    return Table("Published means, by algorithm", ["algorithm", "means", *verdicts], blocks, notes)


def _setbacks(means: Sequence[Record]) -> str:
    text = ""
    for name in INFERRED:
        before, after = (count(means, algorithm=name, **{column: AGREES}) for column in JUDGED)
        if after < before and not count(means, algorithm=name, as_run_verdict=MISSING):
            text += f" For {name} it lowers agreement from {before} to {after}."
    return text


def by_cause(means: Sequence[Record]) -> Table | None:
    """The count of each cause by its evidence. None if no mean has a cause."""

    def counts(**where: str | tuple[str, ...]) -> list[Entry]:
        return entries(*(count(means, evidence=e, **where) or "" for e in readings.EVIDENCE))

    rows = [
        [Entry(part.label, link=f"#{part.anchor}"), *counts(cause_id=name), Entry(part.sentence)]
        for name, part in PARTS.items()
        if count(means, cause_id=name)
    ]
    total = [Entry("all"), *counts(cause_id=tuple(PARTS)), Entry("")]
    notes = ["Printed means that are off in either reading.", readings.RULE]
    header = ["cause", *readings.EVIDENCE, "what happened"]
    return Table("Why means differ", header, [rows, [total]], notes, 5) if rows else None


# MERGED opening.py: The report's answer. Every number and every judgement in it is taken from the rows.

PAPER = {
    "authors": "Chen, Zeng, Lin and Zhang (2015)",
    "title": "A New Local Search-Based Multiobjective Optimization Algorithm",
    "journal": "IEEE Transactions on Evolutionary Computation 19(1)",
    "doi": "10.1109/TEVC.2014.2301794",
}
COMPARED = ("NSLS", "MOEA/D-DE", "NSLS-C", "NSGA-II", "MODEA")
REPRODUCES_RULE = "An algorithm “reproduces” if at least two thirds of its distinct means agree."


def answer(means: Sequence[Record], results: Results) -> list[str]:
    """Two paragraphs: what reproduces and why, and what is left at equal evaluations."""
    if count(means, as_run_verdict=MISSING):
        first = "Not every table has been run at full size, so the answer is incomplete."
    else:
        first = f"{_what_reproduces(means)} {_why(means)}".strip()
    return [first, _lead(results)]


def _listed(names: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _what_reproduces(means: Sequence[Record]) -> str:
    """The verdict in one sentence, and its counts in a second."""
    kinds, counts = defaultdict(list), []
    for name in COMPARED:
        total = count(means, algorithm=name, repeats="")
        before, after = (
            count(means, algorithm=name, repeats="", **{column: AGREES}) for column in JUDGED
        )
        kinds[0 if 3 * before >= 2 * total else 1 if 3 * after >= 2 * total else 2].append(name)
        counts.append(f"{name} {before} → {after} of {total}")
    verbs = (
        ("reproduces from the paper's text", "reproduce from the paper's text"),
        ("reproduces only as the authors ran it", "reproduce only as the authors ran them"),
        ("does not reproduce", "do not reproduce"),
    )
    clauses = [f"{_listed(kinds[i])} {verbs[i][len(kinds[i]) > 1]}" for i in sorted(kinds)]
    chose = count(means, algorithm="MOEA/D-DE", table=CHOSE_THE_PROGRAM)
    return (
        f"{'; '.join(clauses)}. The distinct means that agree with ours, as described → as run, "
        f"are {_listed(counts)}, where as run is our inference for {_listed(INFERRED)}, and "
        f"MOEA/D-DE's program was chosen to fit {chose} of its means."
    )


def _why(means: Sequence[Record]) -> str:
    shown = {part: count(means, cause_id=name, evidence=SHOWN) for name, part in PARTS.items()}
    if not any(shown.values()):
        return ""
    found, suspected, unknown = (count(means, evidence=evidence) for evidence in EVIDENCE)
    named = sorted((part for part in shown if shown[part]), key=lambda part: -shown[part])
    chief = list(dict.fromkeys(part.gist for part in named if part.gist))
    return (
        f"The authors' programs depart from their text, with {_listed(chief)}"
        f": that explains {found} of the {count(means, evidence=EVIDENCE)} printed means that are "
        f"off in either reading, while {suspected} have only a suspected cause and {unknown} no "
        "known one."
    )


def _lead(results: Results) -> str:
    """NSLS against the baselines on the paper's terms, and then at equal evaluations."""
    described, equal = Reading(results, READINGS[0]), Reading(results, EQUAL)
    words = {rival: judged(judge, described).word for rival, judge in stated.BEATS.items()}
    wholly, partly = ([r for r in words if words[r] == word] for word in (HOLDS, PARTLY))
    theirs = [f"beats {_listed(wholly)}"] * bool(wholly)
    theirs += [f"beats {_listed(partly)} in part"] * bool(partly)

    budgets = defaultdict(list)  # By the baselines that NSLS beats there.
    for budget in stated.BUDGETS:
        words = {r: judged(stated.at_budget(r, budget), equal).word for r in stated.RIVALS}
        if NOT_JUDGED not in words.values():
            budgets[tuple(r for r, word in words.items() if word == HOLDS)].append(f"{budget:,}")
    beats = ", and ".join(f"{_beaten(who)} at {_listed(where)}" for who, where in budgets.items())
    ours = [
        f"has a significant lead in IGD over {beats}"
        if beats
        else "has yet to be tested by the study “fair”"
    ]

    with suppress(NotRun):
        for clauses, unit in ((theirs, "generations"), (ours, "evaluations")):
            won = [
                faster
                for study, rivals in stated.RACES.items()
                for faster in pictures.races(stated.NSLS, rivals, unit, study, described)
            ]
            clauses.append(f"converges faster in {sum(won)} of {len(won)} comparisons")
    then = f", and on those terms NSLS as described {_listed(theirs)}" * bool(theirs)
    return (
        "The paper compares at equal generations, which gives NSLS 20 to 60 times the baselines' "
        f"evaluations{then}. At equal evaluations it {'; it '.join(ours)}."
    )


def _beaten(beaten: Sequence[str]) -> str:
    if not beaten:
        return "no baseline"
    others = [rival for rival in stated.RIVALS if rival not in beaten]
    return _listed(beaten) + f" but not {_listed(others, 'or')}" * bool(others)


# MERGED pages.py: index.html, README.md, reproduction.csv, runs.csv and claims.csv.

PLOTS = ("reproduction.png", "reproduction.pdf")
SHARED_NOTES = (comparison.READINGS, comparison.BLANK, SHORT_RULE, comparison.SUSPICION)


def write_report(folder: Path) -> str:
    """Returns a few lines for the terminal."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a results folder. Run a study first: nsls run table-iv")
    with locked(folder):
        results = read_results(folder)
        sections = _sections(results)
        shared: dict[str, Any] = {"sections": sections, "environment": environment.summary(folder)}
        shared["readmes"] = readmes(folder)
        write = _report if sections.keys() & {"Tables", "Figures"} else _index
        files, lines = write(results, shared)
        stale_files = _written_before(folder) - files.keys()
        write_files({folder / name: data for name, data in files.items()} | _relinked(sections))
        for stale in stale_files:
            (folder / stale).unlink(missing_ok=True)
    return "\n".join([*lines, f"Wrote {folder / 'index.html'}"])


def _written_before(folder: Path) -> set[str]:
    """Beside no reproduction.csv, a runs.csv or a claims.csv is the user's own."""
    ours = {"reproduction.csv", "runs.csv", "claims.csv"}
    return {*PLOTS, *(ours if (folder / "reproduction.csv").exists() else ())}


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
    from nsls.experiments.paper.figures import ratio_figure  # matplotlib is slow to import.

    frame = reproduction(results)
    means, gaps = frame.to_dict("records"), _gaps(results)
    conclusions, figures = (findings(claims, results) for claims in (CONCLUSIONS, FIGURES))
    data = {
        "reproduction.csv": Data(list(frame), frame.to_numpy().tolist()),
        "runs.csv": runs(results),
        "claims.csv": verdicts.claims_data([*conclusions, *figures]),
    }
    tables = {name: to_csv(rows).encode() for name, rows in data.items()}
    files, caption = ratio_figure(frame) or ({}, None)
    summary = headline(means)
    context = shared | {
        "paper": PAPER,
        "answer": answer(means, results),
        "rule": REPRODUCES_RULE,
        "headline": summary,
        "claims": verdicts.conclusions(conclusions),
        "figures": verdicts.figures(figures),
        "figure_findings": {f.claim.where.lower().replace(" ", "-"): f for f in figures},
        "agreement": by_algorithm(means),
        "why": by_cause(means),
        "causes": causes(trials(results)),
        "equal_budgets": _equal_budgets(results),
        "caption": caption,
        "gaps": gaps,
        "shared_notes": SHARED_NOTES,
        "within_page": _within_page,
    }
    return files | tables | _pages("report", context), [summary, *gaps]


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


def _relinked(sections: dict[str, list[Written]]) -> dict[Path, bytes]:
    """The studies' pages whose links to their neighbours do not fit this folder."""
    studies = [study for section in sections.values() for study in section]
    titles = {study.name: study.title for study in studies if "index.html" in study.files}
    changed = {}
    for study in studies:
        for path in (path for path in study.path.glob("*.html") if path.name in study.files):
            page = path.read_bytes()
            if (linked := navigation.relinked(page, study.name, titles)) != page:
                changed[path] = linked
    return changed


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
    return Table(
        "Mean ranks at equal evaluations", ["algorithm", *(f"{b:,}" for b in ranks)], [rows], notes
    )


def _gaps(results: Results) -> list[str]:
    by_reason = defaultdict(list)
    for name, reason in results.gaps.items():
        if name != "fair" or not _equal_budgets(results):
            by_reason[reason].append(name)
    return [
        f"Missing from the verdicts ({why}): {', '.join(who)}." for why, who in by_reason.items()
    ]


def _sections(results: Results) -> dict[str, list[Written]]:
    """The report shows the first two in full, and only links to the others."""
    order = ("Tables", "Figures", "Checks and studies beyond the paper", "Other studies")
    sections: dict[str, list[Written]] = {heading: [] for heading in order}
    for name, study in results.studies.items():
        if study.bundled and name in configs.PAPER:
            place = 0 if name.startswith("table") else 1
        else:
            place = 2 if study.bundled and name in configs.groups()["all"] else 3
        sections[order[place]].append(study)
    return {heading: studies for heading, studies in sections.items() if studies}
