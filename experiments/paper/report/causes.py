"""How far the studies of options explain the means that do not agree."""

from dataclasses import dataclass

import pandas as pd

from nsls.experiments.formats.table import Entry, Table, entries
from nsls.experiments.pages.written import Results
from nsls.experiments.paper.report.reproduction import KEY

STUDIES = (
    "lz07-definitions",
    "lz07-definitions-large",
    "causes-moead",
    "causes-moead-large",
    "causes-nsga2",
    "causes-nsls",
    "causes-nsls-gdps",
)
CPP = "the C++ definition of LZ07"
SHOWN, SUSPECTED = 3 / 4, 1 / 3
RULE = (
    "An option's gain is the means that it brings into agreement, less those of the group that it "
    "takes out, as a share of the group's that are off. A cause is suspected from a gain of "
    "1/3, or where the published mean seems to include failed runs. It is shown from 3/4, if the "
    "program that the authors name is also known to work that way."
)


@dataclass(frozen=True)
class Group:
    name: str
    algorithm: str  # Patterns.
    problem: str = ".*"
    note: str = ".*"
    known: str | None = None  # An option that the authors' program is known to have.


FAILED_RUNS = Group("Published means with failed runs", ".*", note=".*failed runs")
# A mean belongs to the first group that it matches.
GROUPS = (
    FAILED_RUNS,
    Group("MOEA/D-DE on LZ07", "MOEA/D-DE", "LZ07.*", known=CPP),
    Group("MOEA/D-DE on ZDT6", "MOEA/D-DE", "ZDT6", known="clip"),
    Group("MOEA/D-DE on ZDT1-4", "MOEA/D-DE", "ZDT.*"),
    Group("MOEA/D-DE on UF", "MOEA/D-DE", "UF.*"),
    Group("NSGA-II on LZ07", "NSGA-II", "LZ07.*"),
    Group("NSGA-II on ZDT", "NSGA-II", "ZDT.*"),
    Group("NSGA-II on UF", "NSGA-II", "UF.*"),
    Group("MODEA", "MODEA"),
    Group("NSLS on UF5", "NSLS", "UF5"),
    Group("NSLS elsewhere", "NSLS"),
    Group("NSLS's variants", "NSLS-.*"),
)


def _trials(results: Results) -> pd.DataFrame | None:
    """Verdicts under each option. The labels there are `algorithm, option` and `problem cpp`."""
    studies = [study for name in STUDIES if (study := results.full(name))]
    if not studies:
        return None
    trials = pd.concat([study.frame("comparison") for study in studies], ignore_index=True)
    algorithm, problem = (
        trials["algorithm"].str.partition(", "),
        trials["problem"].str.partition(" "),
    )
    option = algorithm[2].mask(problem[2] == "cpp", CPP)
    trials = trials.assign(algorithm=algorithm[0], problem=problem[0], option=option)
    return trials.loc[option != "", [*KEY, "option", "verdict"]]


def _effect(rows: pd.DataFrame) -> tuple[int, int]:
    """How many means an option mends, and how many it spoils."""
    before, after = rows["verdict"] == "agrees", rows["verdict_tried"] == "agrees"
    return (~before & after).sum(), (before & ~after).sum()


def _explain(group: Group, means: pd.DataFrame, trials: pd.DataFrame) -> tuple[str, str]:
    """`trials` has each mean's verdict beside the one under each option."""
    if group is FAILED_RUNS:
        return "suspected", "the paper's worst run is exactly 1, or repeats"
    tried, off = trials.merge(means[KEY]), (means["verdict"] != "agrees").sum()
    if (tried["verdict"] == "agrees").all():
        return "unknown", "no option was tried on these"
    ranked = []
    for option, rows in tried.groupby("option"):
        mended, spoilt = _effect(rows)
        alike = (trials["option"] == option) & trials["algorithm"].isin(rows["algorithm"])
        ranked.append((mended - spoilt, spoilt - _effect(trials[alike])[1], option, mended, spoilt))
    net, elsewhere, option, mended, spoilt = max(ranked)
    if net <= 0:
        return "unknown", "no option that was tried gains any"
    cause = "suspected" if net / off >= SUSPECTED else "unknown"
    cause = "shown" if net / off >= SHOWN and option == group.known else cause
    return cause, f"{option}: mends {mended}, spoils {spoilt} here and {-elsewhere} elsewhere"


def table(results: Results, means: pd.DataFrame) -> Table | None:
    trials, left, rows = _trials(results), means[means["verdict"] != "missing"], []
    if trials is None:
        return None
    trials = left.merge(trials, on=KEY, suffixes=("", "_tried"))
    for group in GROUPS:
        member = left["algorithm"].str.fullmatch(group.algorithm)
        member &= left["problem"].str.fullmatch(group.problem) & left["note"].str.fullmatch(
            group.note
        )
        own, left = left[member], left[~member]
        if off := (own["verdict"] != "agrees").sum():
            cause, evidence = _explain(group, own, trials)
            summary = f"{off} of {len(own)} off; {evidence}"
            rows.append([Entry(group.name), Entry(cause, bold=True), *entries(summary)])
    return Table("Why the other means differ", ["group", "cause", "evidence"], [rows], [RULE], 3)
