"""The paper's conclusions, each judged by our own runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from nsls.experiments.formats.table import shown_p
from nsls.experiments.pages.written import Results, Written
from nsls.metrics.statistics import ALPHA, signed_ranks

RULE = (
    "“Beats” holds if the paper's Wilcoxon test over the problems' means favours NSLS at 0.05 in "
    "every setting listed. “About level” holds if that test finds no difference, and “matters "
    "little” if the worst mean is within 25% of the best (partly, if all others are)."
)
LITTLE = 0.25
HOLDS, PARTLY, NOT_SHOWN, FAILS, MISSING = "holds", "partly", "not shown", "fails", "not run"


@dataclass(frozen=True)
class Finding:
    claim: str
    verdict: str
    evidence: str


@dataclass(frozen=True)
class _Check:
    study: str
    setting: str
    judge: Callable[[Written], tuple[str, str]]


def _means(study: Written, metric: str) -> pd.DataFrame:
    summary = study.frame("summary")
    rows = summary[summary["metric"] == metric]
    return rows.pivot(index="problem", columns="algorithm", values="mean")


def _versus(rival: str, metric: str, level: bool, study: Written) -> tuple[str, str]:
    means = _means(study, metric)[["NSLS", rival]].dropna()
    test = signed_ranks(means["NSLS"], means[rival])
    better = int((means["NSLS"] < means[rival]).sum())
    p = shown_p(test.p)
    evidence = f"better on {better}/{len(means)}, p{p if p[0] == '<' else '=' + p}"
    if test.p >= ALPHA:
        return HOLDS if level else NOT_SHOWN, evidence
    return HOLDS if test.r_plus > test.r_minus and not level else FAILS, evidence


def _flat(study: Written) -> tuple[str, str]:
    curve = study.frame("figure").sort_values("mean")
    excess = (curve["mean"] / curve["mean"].min() - 1).tolist()
    if excess[-1] <= LITTLE:
        return HOLDS, f"worst mean {excess[-1]:.0%} above the best"
    worst = f"{curve['setting'].iloc[-1]} = {curve['value'].iloc[-1]:g}"
    evidence = f"{worst} is {excess[-1]:.0%} above the best mean, the next worst {excess[-2]:.0%}"
    return PARTLY if excess[-2] <= LITTLE else FAILS, evidence


def _beats(rival: str, study: str, setting: str, metric: str = "IGD") -> _Check:
    return _Check(study, setting, partial(_versus, rival, metric, False))


def _in_both_sizes(rival: str, *metrics: str) -> list[_Check]:
    checks = [_beats(rival, "table-xiv", "IGD small"), _beats(rival, "table-xv", "IGD large")]
    return checks + [_beats(rival, "table-xvi", metric, metric) for metric in metrics]


CLAIMS: dict[str, Sequence[_Check]] = {
    "NSLS beats NSGA-II": _in_both_sizes("NSGA-II", "GD", "spread"),
    "NSLS beats MOEA/D-DE": _in_both_sizes("MOEA/D-DE", "GD", "spread"),
    "NSLS beats MODEA": [_beats("MODEA", "table-xvi", "GD", "GD")],
    "Farthest candidate beats crowding": _in_both_sizes("NSLS-C", "spread"),
    "The Gaussian factor helps": [_beats("NSLS-WN", "table-viii", "IGD")],
    "Two neighbours beat one": [_beats("NSLS-S", "neighbours-generations", "IGD")],
    "Two beat one at equal evaluations too": [_beats("NSLS-S", "neighbours-evaluations", "IGD")],
    "NSLS-V is about level": [
        _Check("table-xiii", metric, partial(_versus, "NSLS-V", metric, True))
        for metric in ("IGD", "spread")
    ],
    "mu matters little": [_Check("figure-13", "ZDT1", _flat)],
    "sigma matters little": [_Check("figure-14", "ZDT1", _flat)],
}


def findings(results: Results) -> list[Finding]:
    found = []
    for claim, checks in CLAIMS.items():
        studies = [results.full(check.study) for check in checks]
        if None in studies:
            needed = dict.fromkeys(c.study for c in checks if not results.full(c.study))
            found.append(Finding(claim, MISSING, f"needs {', '.join(needed)}"))
            continue
        judged = [check.judge(study) for check, study in zip(checks, studies, strict=True) if study]
        verdicts = {verdict for verdict, _ in judged}
        verdict = judged[0][0] if len(verdicts) == 1 else PARTLY if HOLDS in verdicts else FAILS
        parts = (f"{c.setting}: {text}" for c, (_, text) in zip(checks, judged, strict=True))
        found.append(Finding(claim, verdict, "; ".join(parts)))
    return found
