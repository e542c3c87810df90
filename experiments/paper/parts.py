"""Where the authors' programs depart from their paper, and what else we suspect.

A mean as described takes the parts that concern it one after another, in the order of this file.
After the last of DEPARTURES it is the mean as run. SUSPECTS go on from there, and enter no table.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, eq=False)
class Part:
    """One difference from the paper's text, which can be named as the cause of a mean."""

    name: str
    label: str  # Short enough for a table's cell.
    sentence: str
    source: str
    gist: str = ""  # For the report's opening, where several parts may share one.
    # What it concerns, as regular expressions.
    algorithms: str = ".*"
    problems: str = ".*"
    means: str = ".*"  # For suspects: the table and the problem, as in "IV LZ07_F1".
    # What it changes.
    settings: Mapping[str, object] = field(default_factory=dict)
    definition: str | None = None
    metrics: Mapping[str, str] = field(default_factory=dict)
    population_multiple: int = 1
    problem: str | None = None
    size: tuple[int, int] | None = None  # Population and generations.

    @property
    def anchor(self) -> str:
        return f"cause-{self.name}"


_AUTHORS = "The authors' C++, github.com/yblin/NSLS at commit 6c30dd6c."
FRAMEWORK = (
    "Section III of the paper names the program, but no version. The facts are from "
    "github.com/MOEAFramework/MOEAFramework at commit 53625c2a, version 1.17 of November 2012, "
    "which was chosen because it fits the paper's 16 means of the small setting best."
)
_OWN_CPP = "NSLS(-.*)?|NSGA-II"  # The algorithms that ran in the authors' C++.
_MOEAD, _ZDT_AND_UF = "MOEA/D-DE", "ZDT.*|UF.*"
_SMALL_SETTING = "(II|III|IV|V) .*"
_OTHER_PROBLEMS = "other definitions of some problems"
_OTHER_SETTINGS = "other settings of MOEA/D-DE"
INFERRED = ("NSGA-II", "NSLS-C", "MODEA")  # No source has their solvers.

DEPARTURES = (
    Part(
        "population",
        "N = 596",
        "The authors' program rounds the population up to a multiple of 4, so 595 is 596.",
        f"{_AUTHORS} For NSLS-C, NSGA-II and MODEA, we switch it together with their crowding.",
        gist="another population size",
        algorithms=f"{_OWN_CPP}|MODEA",
        population_multiple=4,
    ),
    Part(
        "crowding",
        "inferred crowding",
        "The authors' crowding distance adds up raw gaps, and keeps only the minimum of each "
        "objective safe. NSGA-II's divides by the front's range, and keeps both ends. That their "
        "NSLS-C, NSGA-II and MODEA used it is our inference.",
        f"{_AUTHORS} It has the routine, but not the solvers of those three.",
        gist="another crowding distance",
        algorithms="|".join(INFERRED),
        settings={"selection": "authors-crowding"},
    ),
    Part(
        "uf5",
        "their UF5",
        "The authors' UF5 lacks a pi: its ripple is 0.15 |sin(20 x1)|. It was still scored "
        "against the standard front, which is not its own.",
        _AUTHORS,
        gist=_OTHER_PROBLEMS,
        algorithms=_OWN_CPP,
        problems="UF5",
        definition="authors",
    ),
    Part(
        "uf6",
        "their UF6",
        "The authors' UF6 has the ripple max(0, 0.15 sin(20 x1)) in place of "
        "max(0, 0.7 sin(4 pi x1)). It was still scored against the standard front, which is not "
        "its own.",
        _AUTHORS,
        gist=_OTHER_PROBLEMS,
        algorithms=_OWN_CPP,
        problems="UF6",
        definition="authors",
    ),
    Part(
        "lz07",
        "C++ LZ07",
        "MOEA/D-DE was run on LZ07 with Li and Zhang's C++, whose problems are not the printed "
        "ones that the other algorithms solved.",
        "Section III of the paper names the program. jMetal, jMetalPy and the MOEA Framework have "
        "ports of its problems.",
        gist=_OTHER_PROBLEMS,
        algorithms=_MOEAD,
        problems="LZ07.*",
        definition="cpp",
    ),
    Part(
        "clipping",
        "clipping",
        "On ZDT and UF, MOEA/D-DE was the MOEA Framework's. That clips a value to its bound, "
        "where Li and Zhang's program draws it again.",
        FRAMEWORK,
        gist=_OTHER_SETTINGS,
        algorithms=_MOEAD,
        problems=_ZDT_AND_UF,
        settings={"repair": "clip"},
    ),
    Part(
        "crossover-rate",
        "CR = 0.1",
        "The MOEA Framework's MOEA/D-DE has a crossover rate of 0.1 by default, where Li and "
        "Zhang have 1.",
        FRAMEWORK,
        gist=_OTHER_SETTINGS,
        algorithms=_MOEAD,
        problems=_ZDT_AND_UF,
        settings={"crossover_rate": 0.1},
    ),
    Part(
        "subproblems",
        "subproblems",
        "The MOEA Framework's subproblems have N/10 neighbours, N/100 replacements and, with "
        "three objectives, random weights. It also counts the first population as a generation, "
        "and drops duplicates from its result.",
        FRAMEWORK,
        gist=_OTHER_SETTINGS,
        algorithms=_MOEAD,
        problems=_ZDT_AND_UF,
        settings={"preset": "moea-framework"},  # It includes the two parts above.
    ),
    Part(
        "zdt4",
        "ZDT4 bounds",
        "The MOEA Framework's ZDT4 had every variable in [0, 1], not [-5, 5], so MOEA/D-DE solved "
        "another problem than the other algorithms.",
        FRAMEWORK,
        gist=_OTHER_PROBLEMS,
        algorithms=_MOEAD,
        problems="ZDT4",
        definition="moea-framework",
    ),
    Part(
        "spread",
        "their spread",
        "The authors' spread measures from the reference points that are smallest in each "
        "objective, not largest, and ignores a solution that lies exactly on one.",
        _AUTHORS,
        gist="another spread",
        metrics={"spread": "authors-spread"},
    ),
)

SUSPECTS = (
    Part(
        "mutation",
        "mutation 0.05",
        "NSGA-II may have mutated each variable with probability 0.05, not 1/n.",
        f"{_AUTHORS} It has this constant, but not the solver that would use it.",
        algorithms="NSGA-II",
        means=_SMALL_SETTING,
        settings={"mutation_probability": 0.05},
    ),
    Part(
        "tournament",
        "tournament",
        "NSGA-II may have had tournaments on rank alone, and a mutation probability of 0.05.",
        "None for the tournaments. They are the best of about 24 guesses, so some of their fit is "
        "luck. In the large setting both parts are switched at once, and only on the problems "
        "where a mean as described is off.",
        algorithms="NSGA-II",
        means=f"{_SMALL_SETTING}|.* (LZ07_F[134568]|UF[49])",
        settings={"mutation_probability": 0.05, "tournament": "rank"},
    ),
    Part(
        "uf3",
        "UF3 for UF4",
        "Table V's column for MOEA/D-DE on UF4 may hold its results on UF3.",
        "None. The paper's mean is near what the MOEA Framework gives on UF3.",
        algorithms=_MOEAD,
        means="V UF4",
        problem="UF3",
    ),
    Part(
        "small-setting",
        "N = 100",
        "Some of Table XIII may have been run with N = 100 and T = 250, not its stated 300 and "
        "500.",
        "None. Its IGD of NSLS on ZDT4 is near Table III's, and on UF10 near Table V's.",
        algorithms="NSLS(-V)?",
        means="XIII (ZDT4|UF10)",
        size=(100, 250),
    ),
)

# Where the parts bring a mean to the paper's only together.
WHOLE_FRAMEWORK = Part(
    "moea-framework",
    "MOEA Framework",
    "On ZDT and UF, MOEA/D-DE was the MOEA Framework's. Its clipping, crossover rate, subproblems "
    "and ZDT4 bring these means to the paper's together, and no single one does it alone.",
    FRAMEWORK,
    gist=_OTHER_SETTINGS,
)
WHOLE_PROGRAM = Part(
    "whole-program",
    "whole program",
    "The parts of the program that the authors used bring these means to the paper's together, "
    "and no single one does it alone.",
    "That of each part in the row's note.",
)

# No switch can show these two.
FAILED_RUNS = Part(
    "failed-runs",
    "failed runs",
    "Some published means seem to include runs that failed: the worst IGD is exactly 1, or is the "
    "same for two algorithms to six digits.",
    "Tables VI and VII of the paper.",
)
UNKNOWN = Part(
    "unknown",
    "unknown",
    "These means are off as run, and no part that was tried brings them into agreement.",
    "",
)
WHOLES = (WHOLE_FRAMEWORK, WHOLE_PROGRAM)
PARTS = {part.name: part for part in (*DEPARTURES, *WHOLES, *SUSPECTS, FAILED_RUNS, UNKNOWN)}
