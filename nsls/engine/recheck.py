"""Whether a function still gives the values that were stored, by calling it on a few points."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from nsls.base.arrays import Floats
from nsls.engine.executors import Executor, InProcess, Job, cause_of
from nsls.problems.calling import FAILURE
from nsls.problems.problem import Problem

TOLERANCE = 1e-9  # Relative. Sums in another order, or another processor, move the last digits.
MOST_CANDIDATES = 1000
NOISY = "the function gives other values each time that it is called"


class Probe(NamedTuple):
    """A stored point, with its minimised objectives and its violation.

    `seed` and `evaluation` give it the same random numbers again. The latter is None if unknown.
    """

    x: Sequence[float]
    values: Sequence[float]
    seed: int
    evaluation: int | None = None


class Verdict(NamedTuple):
    """`message` says where the function has changed, or why it could not be checked."""

    kind: Literal["same", "changed", "unchecked"]
    message: str = ""
    all_failed: bool = False


def probe_rows(Y: Floats) -> list[int]:
    """The at most three rows that an edit is likeliest to move.

    They are two ends of the front, and the infeasible point that is nearest to a constraint's edge.
    Where one of those is lacking, the point farthest from the others stands in.
    """
    rows = np.flatnonzero(np.isfinite(Y).all(axis=1))
    if not len(rows):
        return []
    Y = Y[rows] / 2  # Halved, so that no range can overflow.
    violation = Y[:, -1]
    # The least violating points that are best in the first and in the last objective.
    chosen = [int(np.lexsort((f, violation))[0]) for f in (Y[:, 0], Y[:, -2])]
    if violation.any():
        chosen.append(int(np.where(violation > 0, violation, np.inf).argmin()))
    scaled = (Y - Y.min(axis=0)) / np.maximum(np.ptp(Y, axis=0), 1e-300)
    while len(set(chosen)) < 3:
        distance = np.min([abs(scaled - scaled[row]).sum(axis=1) for row in chosen], axis=0)
        if not distance.any():
            break
        chosen.append(int(distance.argmax()))
    return rows[list(dict.fromkeys(chosen))].tolist()


class ProbeSample:
    """Chooses the probes from any number of evaluations, in little memory."""

    def __init__(self, problem: Problem) -> None:
        self._candidates: list[tuple[Sequence[float], Sequence[float], int, int | None]] = []
        self._most = max(4, min(MOST_CANDIDATES, 10**6 // problem.variables))
        # A batch's own draws cannot be had again for one of its points.
        self._repeatable = problem._pointwise() or any(problem._takes_rng)

    def add(
        self, x: Sequence[float], values: Sequence[float], seed: int, evaluation: int | None
    ) -> None:
        self._candidates.append((x, values, seed, evaluation if self._repeatable else None))
        if len(self._candidates) > self._most:
            self._candidates = list(self.probes())

    def probes(self) -> list[Probe]:
        if not self._candidates:
            return []
        rows = probe_rows(np.array([candidate[1] for candidate in self._candidates]))
        return [Probe(*self._candidates[row]) for row in rows]


def recheck(problem: Problem, probes: Sequence[Probe], executor: Executor | None = None) -> Verdict:
    """Evaluate each probe, and once more if it differs. By default that is in this process."""
    executor = executor or InProcess(problem, seeded=True)
    probes = [probe for probe in probes if not problem._prechecked(np.array([probe.x], float))[0]]
    doubt, outcomes = "", _values(executor, probes, 1)
    for probe, found in zip(probes, outcomes, strict=True):
        if isinstance(found, str):
            doubt = f"the function failed at {problem._describe(np.array(probe.x))}: {found}"
        elif not _same(found, probe.values):
            (again,) = _values(executor, [probe], 2)
            if isinstance(again, str):
                return Verdict("unchecked", f"a call failed: {again}")
            if not _same(found, again):
                return Verdict("unchecked", NOISY)
            return Verdict("changed", _difference(problem, probe, found))
    all_failed = all(isinstance(found, str) for found in outcomes)
    return Verdict("unchecked", doubt, all_failed) if doubt else Verdict("same")


def _values(executor: Executor, probes: Sequence[Probe], spare: int) -> list[Floats | str]:
    """Each probe's values, or why it has none. `spare` stands in for an unknown number."""
    jobs = [
        Job((i,), np.array([probe.x], np.float64), probe.seed, probe.evaluation or spare)
        for i, probe in enumerate(probes)
    ]
    found: dict[int, Floats | str] = {}
    while waiting := [job for i, job in enumerate(jobs) if i not in found]:
        try:
            for job, outcome in executor.run(waiting):
                found[job.rows[0]] = cause_of(outcome.errors[0]) if outcome.errors else outcome.Y[0]
        except FAILURE as error:  # It is put down to the first job that has no outcome.
            found[min(i for i in range(len(jobs)) if i not in found)] = cause_of(error)
    return [found[i] for i in range(len(jobs))]


def _same(these: Floats, those: Floats | Sequence[float]) -> bool:
    return bool(np.allclose(these, those, rtol=TOLERANCE, atol=0))


def _difference(problem: Problem, probe: Probe, found: Floats) -> str:
    signs = np.append(problem.signs, 1)
    return (
        f"At {problem._describe(np.array(probe.x))} its objectives and violation were "
        f"{(signs * probe.values).tolist()}, and are now {(signs * found).tolist()}."
    )
