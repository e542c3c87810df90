"""The numbers of one reading, from the files of a results folder."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import pandas as pd

from nsls.experiments.pages.written import Results
from nsls.experiments.paper.readings.steps import READINGS

HOLDS, PARTLY, NOT_SHOWN, FAILS, MISSING = "holds", "partly", "not shown", "fails", "not run"


class NotRun(Exception):
    """A study that a claim needs, by name."""


@dataclass(frozen=True)
class Verdict:
    word: str
    evidence: str


@dataclass(frozen=True)
class Reading:
    results: Results
    name: str

    def file(self, study: str, stem: str) -> pd.DataFrame:
        found = self.results.full(study)
        if not found or f"{stem}.csv" not in found.files:
            raise NotRun(study)
        return found.frame(stem)

    def frame(self, study: str, stem: str) -> pd.DataFrame:
        """runs.csv or summary.csv, or its twin as run."""
        return self.file(study, stem if self.name == READINGS[0] else f"{stem}.as-run")

    def statistic(self, study: str, metric: str = "IGD", name: str = "mean") -> pd.DataFrame:
        """A row for each problem and a column for each algorithm."""
        summary = self.frame(study, "summary")
        rows = summary[summary["metric"] == metric]
        return rows.pivot(index="problem", columns="algorithm", values=name)

    def curves(self, study: str) -> dict[tuple[str, str], pd.DataFrame]:
        """The median run, by algorithm and problem."""
        progress = self.file(study, "progress")
        rows = progress[progress["reading"] == self.name]
        return dict(iter(rows.groupby(["algorithm", "problem"], sort=False)))


Judge = Callable[[Reading], Verdict]


def judged(judge: Judge, reading: Reading) -> Verdict:
    try:
        return judge(reading)
    except NotRun as missing:
        return Verdict(MISSING, f"needs {missing}")


def by_count(true: Iterable[bool]) -> str:
    found = list(true)
    return HOLDS if all(found) else PARTLY if any(found) else FAILS


def every(parts: dict[str, Judge]) -> Judge:
    """A claim that must hold in each of several named settings."""

    def judge(reading: Reading) -> Verdict:
        verdicts = {name: part(reading) for name, part in parts.items()}
        words = {verdict.word for verdict in verdicts.values()}
        word = min(words) if len(words) == 1 else PARTLY if words & {HOLDS, PARTLY} else FAILS
        return Verdict(word, "; ".join(f"{name}: {v.evidence}" for name, v in verdicts.items()))

    return judge
