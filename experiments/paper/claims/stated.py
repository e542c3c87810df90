"""The paper's conclusions, and what it says that each figure shows."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from nsls.experiments.pages.written import Results
from nsls.experiments.paper.claims import judges
from nsls.experiments.paper.claims.reading import Judge, Reading, Verdict, every, judged
from nsls.experiments.paper.readings.steps import READINGS

NSLS, NSLS_C, NSGA2, MOEAD = ["NSLS"], ["NSLS-C"], ["NSGA-II"], ["MOEA/D-DE"]
BOTH, BASELINES = NSLS + NSLS_C, NSGA2 + MOEAD


@dataclass(frozen=True)
class Finding:
    claim: str
    described: Verdict
    as_run: Verdict


def _beats(rival: str, study: str, metric: str = "IGD") -> Judge:
    return partial(judges.beats, rival, study, metric)


def _in_both_sizes(rival: str, *metrics: str) -> Judge:
    igd = {"IGD small": _beats(rival, "table-xiv"), "IGD large": _beats(rival, "table-xv")}
    return every(igd | {metric: _beats(rival, "table-xvi", metric) for metric in metrics})


def _fronts(number: int, *orderings: judges.Ordering) -> Judge:
    return partial(judges.best_runs, orderings, f"figure-{number}")


_FASTER_IN_GD = partial(judges.faster, NSLS, [*BASELINES, "MODEA"], "figure-12")
_MU, _SIGMA = (partial(judges.matters_little, f"figure-{number}") for number in (13, 14))
_BEST_SIGMA = partial(judges.is_best, "NSLS sigma=0.1", "figure-14")

CONCLUSIONS: dict[str, Judge] = {
    "NSLS beats NSGA-II": _in_both_sizes("NSGA-II", "GD", "spread"),
    "NSLS beats MOEA/D-DE": _in_both_sizes("MOEA/D-DE", "GD", "spread"),
    "NSLS beats MODEA": every({"GD": _beats("MODEA", "table-xvi", "GD")}),
    "NSLS converges faster": every(
        {
            "Figure 4": partial(judges.faster, NSLS, BASELINES, "figure-4"),
            "Figure 10": partial(judges.faster, NSLS, ["NSLS-S"], "figure-10"),
            "Figure 12": _FASTER_IN_GD,
        }
    ),
    "Farthest candidate beats crowding": _in_both_sizes("NSLS-C", "spread"),
    "Its lead over crowding grows with N": judges.lead_grows_with_size,
    "That lead grows with the objectives": every(
        {
            "small": partial(judges.lead_grows_with_objectives, "table-xiv"),
            "large": partial(judges.lead_grows_with_objectives, "table-xv"),
        }
    ),
    "The Gaussian factor helps": _beats("NSLS-WN", "table-viii"),
    "Two neighbours beat one": _beats("NSLS-S", "neighbours-generations"),
    "Two beat one at equal evaluations too": _beats("NSLS-S", "neighbours-evaluations"),
    "NSLS-V is about level": every(
        {m: partial(judges.level, "NSLS-V", "table-xiii", m) for m in ("IGD", "spread")}
    ),
    "mu matters little": _MU,
    "sigma matters little": _SIGMA,
    "sigma = 0.1 is best": _BEST_SIGMA,
    "A generation is O(mN²)": partial(judges.within_bound, "complexity"),
}

# In the paper's order, from Figure 1.
FIGURES: dict[str, Judge] = {
    "Farthest candidate spreads its picks better than crowding": partial(
        judges.spreads_better, "figure-1"
    ),
    "NSLS and NSLS-C lead on ZDT2, MOEA/D-DE is last on ZDT4, and NSLS first on F9": _fronts(
        2,
        (BOTH, BASELINES, ["ZDT2"]),
        (BOTH + NSGA2, MOEAD, ["ZDT4"]),
        (NSLS, NSLS_C + BASELINES, ["LZ07_F9"]),
    ),
    "NSLS and NSLS-C cover UF7 better than the baselines": _fronts(3, (BOTH, BASELINES, ["UF7"])),
    "NSLS and NSLS-C converge faster than the baselines on all of LZ07": partial(
        judges.faster, BOTH, BASELINES, "figure-4"
    ),
    "NSGA-II is last on F1 to F3, and NSLS first on F2 and F3": _fronts(
        5,
        (BOTH + MOEAD, NSGA2, ["LZ07_F1", "LZ07_F2", "LZ07_F3"]),
        (NSLS, NSLS_C + MOEAD, ["LZ07_F2", "LZ07_F3"]),
    ),
    "NSGA-II is last; NSLS is first on F4, leads MOEA/D-DE on F5 and trails it on F7": _fronts(
        6,
        (BOTH + MOEAD, NSGA2, ["LZ07_F4", "LZ07_F5", "LZ07_F7"]),
        (NSLS, NSLS_C + MOEAD, ["LZ07_F4"]),
        (BOTH, MOEAD, ["LZ07_F5"]),
        (MOEAD, NSLS, ["LZ07_F7"]),
    ),
    "NSLS trails MOEA/D-DE on F8, is first on F9, and with NSLS-C leads on UF4": _fronts(
        7,
        (MOEAD, NSLS, ["LZ07_F8"]),
        (NSLS, NSLS_C + BASELINES, ["LZ07_F9"]),
        (BOTH, BASELINES, ["UF4"]),
    ),
    "NSLS and NSLS-C lead the baselines on UF5 to UF7": _fronts(
        8, (BOTH, BASELINES, ["UF5", "UF6", "UF7"])
    ),
    "NSLS and NSLS-C lead the baselines with three objectives": _fronts(
        9, (BOTH, BASELINES, judges.THREE_OBJECTIVES)
    ),
    "NSLS is ahead of NSLS-S in every generation": partial(
        judges.always_ahead, "NSLS-S", "generations", "figure-10"
    ),
    "NSLS is ahead of NSLS-S at every number of evaluations": partial(
        judges.always_ahead, "NSLS-S", "evaluations", "figure-11"
    ),
    "NSLS converges faster in GD than the three baselines": _FASTER_IN_GD,
    "NSLS works well with any mu from 0 to 1": _MU,
    "NSLS works well with any sigma up to 0.2, and best with 0.1": every(
        {"any": _SIGMA, "0.1": _BEST_SIGMA}
    ),
}


def findings(claims: Mapping[str, Judge], results: Results) -> list[Finding]:
    readings = [Reading(results, name) for name in READINGS]
    return [
        Finding(claim, *(judged(judge, reading) for reading in readings))
        for claim, judge in claims.items()
    ]
