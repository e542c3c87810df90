"""What the paper says in words, judged by our runs: the report's claims, and claims.csv."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from nsls.experiments.pages.written import Results
from nsls.experiments.paper import judges
from nsls.experiments.paper.judges import Judge, Ordering, Reading, Verdict, every, judged
from nsls.experiments.paper.readings import EQUAL, READINGS
from nsls.experiments.tables.table import Data, Entry, Table

# Lists, so that they add up to the sides of a comparison.
NSLS, NSLS_C, NSGA2, MOEAD = ["NSLS"], ["NSLS-C"], ["NSGA-II"], ["MOEA/D-DE"]
BOTH, BASELINES = NSLS + NSLS_C, NSGA2 + MOEAD
RIVALS = [*BASELINES, "MODEA"]
BUDGETS = (25_000, 300_000, 1_500_000)  # Those of configs/studies/fair.yaml.
RACES = {"figure-4": BASELINES, "figure-12": RIVALS}  # The figures of convergence.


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
    """A claim with its verdicts. The last is empty if it compares no algorithms."""

    claim: Claim
    described: Verdict
    as_run: Verdict
    at_equal_evaluations: Verdict

    @property
    def words(self) -> list[str]:
        """The three verdicts, without their evidence."""
        return [self.described.word, self.as_run.word, self.at_equal_evaluations.word]

    @property
    def evidence(self) -> list[str]:
        """A sentence for each verdict. As run, it has only what is not as described."""
        described = self.described.evidence
        changed = [p for p in self.as_run.evidence.split("; ") if p not in described.split("; ")]
        texts = described, "; ".join(changed), self.at_equal_evaluations.evidence
        named = zip((*READINGS, EQUAL), texts, strict=True)
        sentences = [f"{name.capitalize()}, {text}." for name, text in named if text]
        if self.claim.compares and not self.claim.at_equal_evaluations:
            sentences.append("Their evaluations are equal already.")
        return sentences


# Shorthands for the claims.


def _beats(rival: str, study: str, metric: str = "IGD") -> Judge:
    return partial(judges.beats, rival, study, metric)


def _in_both_sizes(rival: str, *metrics: str) -> Judge:
    igd = {"IGD small": _beats(rival, "table-xiv"), "IGD large": _beats(rival, "table-xv")}
    return every(igd | {metric: _beats(rival, "table-xvi", metric) for metric in metrics})


def at_budget(rival: str, evaluations: int) -> Judge:
    """Whether NSLS beats a baseline by IGD when both get so many evaluations."""
    return partial(judges.beats, rival, "fair", "IGD", evaluations=evaluations)


def _at_each_budget(rival: str) -> Judge:
    return every({f"IGD at {budget:,}": at_budget(rival, budget) for budget in BUDGETS})


def _faster(unit: str) -> Judge:
    races: dict[str, Judge] = {
        study.replace("figure-", "Figure "): partial(judges.faster, NSLS, rivals, unit, study)
        for study, rivals in RACES.items()
    }
    return every(races)


def _fronts(number: int, text: str, *orderings: Ordering) -> Claim:
    judge = partial(judges.in_order, "IGD", {number: orderings})
    return Claim(text, f"Figure {number}", judge, judge)


def _race(number: int, text: str, quick: Sequence[str]) -> Claim:
    study = f"figure-{number}"
    by_generations, by_evaluations = (
        partial(judges.faster, quick, RACES[study], unit, study)
        for unit in ("generations", "evaluations")
    )
    return Claim(text, f"Figure {number}", by_generations, by_evaluations)


def _lz07(*numbers: int) -> list[str]:
    return [f"LZ07_F{number}" for number in numbers]


_MU, _SIGMA = (partial(judges.matters_little, f"figure-{number}") for number in (13, 14))
_BEST_SIGMA = partial(judges.is_best, "sigma = 0.1", "figure-14")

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
            _at_each_budget(rival),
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
        every(
            {
                "against a constant step of the same mean, 0.5": partial(
                    judges.beats_everywhere, "c = 0.5", "constant-step"
                )
            }
        ),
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
        every({m: partial(judges.level, "NSLS-V", "table-xiii", m) for m in ("IGD", "spread")}),
    ),
    Claim("mu matters little", "Figure 13", _MU),
    Claim("sigma matters little", "Figure 14", _SIGMA),
    Claim("sigma = 0.1 is best", "Figure 14", _BEST_SIGMA),
    Claim(
        "A generation is O(mN²)",
        "Section II",
        partial(judges.within_bound, "complexity"),
        compares=False,
    ),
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
        partial(judges.spreads_better, "figure-1"),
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
    if claim.at_equal_evaluations:
        equal = judged(claim.at_equal_evaluations, Reading(results, EQUAL))
    else:
        equal = Verdict(described.word if claim.compares else "", "")
    return Finding(claim, described, as_run, equal)


def claims_data(findings: Sequence[Finding]) -> Data:
    """The rows of claims.csv."""
    rows = [[f.claim.text, f.claim.where, *f.words, " ".join(f.evidence)] for f in findings]
    header = ["claim", "where", "as_described", "as_run", "at_equal_evaluations", "evidence"]
    return Data(header, rows)


def conclusions_table(findings: Sequence[Finding]) -> Table:
    """The verdicts on the paper's conclusions."""
    notes = [
        "Small is N = 100, T = 250. Large is N = 300 or 595, T = 500. The evidence as run is given "
        "only where it differs. As run is an inference for NSGA-II, NSLS-C and MODEA.",
        "At equal evaluations every algorithm is as described. IGD at a budget is over the 20 "
        "problems with N = 100: the small setting gives a baseline about 25,000 evaluations, and "
        "NSLS 1,500,000 on 30 variables.",
        *judges.CONCLUSION_RULES,
    ]
    return _table("The paper's conclusions", findings, notes)


def figures_table(findings: Sequence[Finding]) -> Table:
    """The verdicts on what the paper says of its figures."""
    return _table("Do the figures show what the paper says?", findings, list(judges.FIGURE_RULES))


def _table(title: str, findings: Sequence[Finding], notes: list[str]) -> Table:
    rows = [
        [
            Entry(f"{found.claim.text} ({found.claim.where})"),
            *(Entry(word, bold=bool(word), verdict=word) for word in found.words),
            Entry("\n".join(found.evidence)),
        ]
        for found in findings
    ]
    return Table(title, ["the paper says", *READINGS, EQUAL, "evidence"], [rows], notes, 5)
