"""What the paper says in words, judged by our runs: the report's claims, and claims.csv."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from nsls.experiments.pages.written import Results
from nsls.experiments.paper import judges
from nsls.experiments.paper.judges import Judge, Ordering, Reading, every, judged
from nsls.experiments.paper.readings import EQUAL, READINGS
from nsls.experiments.tables.table import Data, Entry, Table

# Lists, so that they add up to the sides of a comparison.
NSLS, NSLS_C, NSGA2, MOEAD = ["NSLS"], ["NSLS-C"], ["NSGA-II"], ["MOEA/D-DE"]
BOTH, BASELINES = NSLS + NSLS_C, NSGA2 + MOEAD
RIVALS = [*BASELINES, "MODEA"]
BUDGETS = (25_000, 300_000, 1_500_000)  # Those of configs/studies/fair.yaml.
RACES = {4: BASELINES, 12: RIVALS}  # The baselines in each figure of convergence.


@dataclass(frozen=True)
class Claim:
    """What the paper says, where, and how it is judged."""

    text: str
    where: str
    judge: Judge
    # None where the algorithms spend the same evaluations anyway, or none are compared.
    at_equal_evaluations: Judge | None = None
    compares: bool = True


@dataclass(frozen=True)
class Finding:
    """A claim with its verdicts as described, as run and at equal evaluations."""

    claim: Claim
    words: list[str]  # The last is empty if the claim compares no algorithms.
    evidence: list[str]  # A sentence for each verdict.


# Shorthands for the claims.


def _beats(rival: str, study: str, metric: str = "IGD") -> Judge:
    return partial(judges.beats, rival, study, metric)


def _in_both_sizes(rival: str, *metrics: str) -> Judge:
    igd = {"IGD small": _beats(rival, "table-xiv"), "IGD large": _beats(rival, "table-xv")}
    return every(igd | {metric: _beats(rival, "table-xvi", metric) for metric in metrics})


def at_budget(rival: str, evaluations: int) -> Judge:
    """Whether NSLS beats a baseline by IGD when both get so many evaluations."""
    return partial(judges.beats, rival, "fair", "IGD", evaluations=evaluations)


def _faster(unit: str) -> Judge:
    return every({f"Figure {n}": partial(judges.faster, NSLS, RACES[n], unit, n) for n in RACES})


def _fronts(number: int, text: str, *orderings: Ordering) -> Claim:
    judge = partial(judges.in_order, "IGD", {number: orderings})
    return Claim(text, f"Figure {number}", judge, judge)


def _race(number: int, text: str, quick: Sequence[str]) -> Claim:
    by_generations = partial(judges.faster, quick, RACES[number], "generations", number)
    by_evaluations = partial(judges.faster, quick, RACES[number], "evaluations", number)
    return Claim(text, f"Figure {number}", by_generations, by_evaluations)


def _lz07(*numbers: int) -> list[str]:
    return [f"LZ07_F{number}" for number in numbers]


_MU, _SIGMA = (partial(judges.matters_little, f"figure-{number}") for number in (13, 14))
_BEST_SIGMA = partial(judges.is_best, "sigma = 0.1", "figure-14")
_BEATS_CONSTANT_STEP = partial(judges.beats_everywhere, "c = 0.5", "constant-step")

BEATS = {
    "NSGA-II": _in_both_sizes("NSGA-II", "GD", "spread"),
    "MOEA/D-DE": _in_both_sizes("MOEA/D-DE", "GD", "spread"),
    "MODEA": every({"GD": _beats("MODEA", "table-xvi", "GD")}),
}
# The paper's conclusions.
CONCLUSIONS = (
    *(
        Claim(
            f"NSLS beats {rival}",
            "Table XVI" if rival == "MODEA" else "Tables XIV to XVI",
            judge,
            every({f"IGD at {budget:,}": at_budget(rival, budget) for budget in BUDGETS}),
        )
        for rival, judge in BEATS.items()
    ),
    Claim(
        "NSLS converges faster than the baselines",
        "Figures 4 and 12",
        _faster("generations"),
        _faster("evaluations"),
    ),
    Claim(
        "NSLS and NSLS-C end exactly on the Pareto set of ZDT2 and ZDT6",
        "Table II",
        every({name: partial(judges.ends_on_pareto_set, name) for name in ("ZDT2", "ZDT6")}),
        compares=False,
    ),
    Claim(
        "Farthest candidate beats crowding", "Tables XIV to XVI", _in_both_sizes("NSLS-C", "spread")
    ),
    Claim("Its lead over crowding grows with N", "Tables III to VII", judges.lead_grows_with_size),
    Claim(
        "That lead grows with the objectives",
        "Tables III to VII",
        every(
            {
                "small": partial(judges.lead_grows_with_objectives, "table-xiv"),
                "large": partial(judges.lead_grows_with_objectives, "table-xv"),
            }
        ),
    ),
    Claim(
        "NSLS beats NSLS-WN, whose constant step is twice as long, on all five problems",
        "Table VIII",
        partial(judges.beats_everywhere, "NSLS-WN", "table-viii"),
    ),
    Claim(
        "The Gaussian factor helps",
        "Table VIII",
        every({"against a constant step of the same mean, 0.5": _BEATS_CONSTANT_STEP}),
    ),
    Claim(
        "Two neighbours beat one on every problem",
        "Figures 10 and 11",
        partial(judges.beats_everywhere, "NSLS-S", "neighbours-generations"),
        every({"at 300,000": partial(judges.beats_everywhere, "NSLS-S", "neighbours-evaluations")}),
    ),
    Claim(
        "NSLS-V is about level",
        "Table XIII",
        every({metric: partial(judges.nsls_v_is_level, metric) for metric in ("IGD", "spread")}),
    ),
    Claim("mu matters little", "Figure 13", _MU),
    Claim("sigma matters little", "Figure 14", _SIGMA),
    Claim("sigma = 0.1 is best", "Figure 14", _BEST_SIGMA),
    Claim("A generation is O(mN²)", "Section II", judges.within_bound, compares=False),
)

_DRAWN = {  # The problems of each figure of fronts.
    2: ["ZDT2", "ZDT4", "LZ07_F9"],
    3: ["UF7"],
    5: _lz07(1, 2, 3),
    6: _lz07(4, 5, 7),
    7: [*_lz07(8, 9), "UF4"],
    8: ["UF5", "UF6", "UF7"],
    9: judges.THREE_OBJECTIVES,
}
_MORE_EVEN_THAN_BASELINES = partial(
    judges.in_order,
    "spread",
    {
        3: [(NSLS, BASELINES, ["UF7"])],
        5: [(NSLS, BASELINES, _lz07(2, 3))],
        6: [(NSLS, BASELINES, _lz07(4))],
        7: [(NSLS, BASELINES, _lz07(9))],
    },
)

# What it says that each figure shows.
FIGURES = (
    Claim(
        "Farthest candidate spreads its picks better than crowding",
        "Figure 1",
        judges.spreads_better,
        compares=False,
    ),
    _fronts(
        2,
        "NSLS and NSLS-C lead on ZDT2, MOEA/D-DE is last on ZDT4, and NSLS first on F9",
        (BOTH, BASELINES, ["ZDT2"]),
        (BOTH + NSGA2, MOEAD, ["ZDT4"]),
        (NSLS, NSLS_C + BASELINES, _lz07(9)),
    ),
    _fronts(3, "NSLS and NSLS-C cover UF7 better than the baselines", (BOTH, BASELINES, ["UF7"])),
    _race(4, "NSLS and NSLS-C converge faster than the baselines on all of LZ07", BOTH),
    _fronts(
        5,
        "NSGA-II is last on F1 to F3, and NSLS first on F2 and F3",
        (BOTH + MOEAD, NSGA2, _lz07(1, 2, 3)),
        (NSLS, NSLS_C + MOEAD, _lz07(2, 3)),
    ),
    _fronts(
        6,
        "NSGA-II is last; NSLS is first on F4, leads MOEA/D-DE on F5 and trails it on F7",
        (BOTH + MOEAD, NSGA2, _lz07(4, 5, 7)),
        (NSLS, NSLS_C + MOEAD, _lz07(4)),
        (BOTH, MOEAD, _lz07(5)),
        (MOEAD, NSLS, _lz07(7)),
    ),
    _fronts(
        7,
        "NSLS trails MOEA/D-DE on F8, is first on F9, and with NSLS-C leads on UF4",
        (MOEAD, NSLS, _lz07(8)),
        (NSLS, NSLS_C + BASELINES, _lz07(9)),
        (BOTH, BASELINES, ["UF4"]),
    ),
    _fronts(8, "NSLS and NSLS-C lead the baselines on UF5 to UF7", (BOTH, BASELINES, _DRAWN[8])),
    _fronts(
        9, "NSLS and NSLS-C lead the baselines with three objectives", (BOTH, BASELINES, _DRAWN[9])
    ),
    Claim(
        "NSLS's fronts are more even than NSLS-C's",
        "Figures 2 to 9",
        partial(judges.in_order, "spread", {n: [(NSLS, NSLS_C, p)] for n, p in _DRAWN.items()}),
    ),
    Claim(
        "NSLS's fronts are more even than the baselines' on UF7, F2 to F4 and F9",
        "Figures 3 and 5 to 7",
        _MORE_EVEN_THAN_BASELINES,
        _MORE_EVEN_THAN_BASELINES,
    ),
    Claim(
        "NSLS is ahead of NSLS-S in every generation",
        "Figure 10",
        partial(judges.always_lower, "NSLS-S", "generations", "figure-10"),
        partial(judges.always_lower, "NSLS-S", "evaluations", "figure-10"),
    ),
    Claim(
        "NSLS is ahead of NSLS-S at every number of evaluations",
        "Figure 11",
        partial(judges.always_lower, "NSLS-S", "evaluations", "figure-11"),
    ),
    _race(12, "NSLS converges faster in GD than the three baselines", NSLS),
    Claim("NSLS works well with any mu from 0 to 1", "Figure 13", _MU),
    Claim(
        "NSLS works well with any sigma up to 0.2, and best with 0.1",
        "Figure 14",
        every({"any": _SIGMA, "0.1": _BEST_SIGMA}),
    ),
)


def finding(claim: Claim, results: Results) -> Finding:
    """A claim judged in both readings and at equal evaluations."""
    described, as_run = (judged(claim.judge, Reading(results, name)) for name in READINGS)
    words = [described.word, as_run.word]
    evidence = [f"As described, {described.evidence}."]
    # As run, the evidence has only the clauses that differ.
    said = described.evidence.split("; ")
    if changed := [clause for clause in as_run.evidence.split("; ") if clause not in said]:
        evidence.append(f"As run, {'; '.join(changed)}.")
    if claim.at_equal_evaluations:
        equal = judged(claim.at_equal_evaluations, Reading(results, EQUAL))
        words.append(equal.word)
        evidence.append(f"At equal evaluations, {equal.evidence}.")
    elif claim.compares:
        words.append(described.word)
        evidence.append("Their evaluations are equal already.")
    else:
        words.append("")
    return Finding(claim, words, evidence)


def claims_data(findings: Sequence[Finding]) -> Data:
    """The rows of claims.csv."""
    rows = [[f.claim.text, f.claim.where, *f.words, " ".join(f.evidence)] for f in findings]
    header = ["claim", "where", "as_described", "as_run", "at_equal_evaluations", "evidence"]
    return Data(header, rows)


def claims_table(title: str, findings: Sequence[Finding], notes: Sequence[str]) -> Table:
    """A row for each claim, with its verdicts and their evidence."""
    rows = [
        [
            Entry(f"{found.claim.text} ({found.claim.where})"),
            *(Entry(word, bold=bool(word), verdict=word) for word in found.words),
            Entry("\n".join(found.evidence)),
        ]
        for found in findings
    ]
    return Table(title, ["the paper says", *READINGS, EQUAL, "evidence"], [rows], list(notes), 5)
