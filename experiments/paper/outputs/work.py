"""A table of the work in one generation of NSLS, counted on the paper's own pseudocode.

The kernels take short cuts and reach the same survivors, so they would not test the paper's bound.
A count, unlike a time, is the same on every machine.
"""

import numpy as np

from nsls.base.arrays import Floats
from nsls.experiments.config.schema import TableSection
from nsls.experiments.execution.scores import Scores
from nsls.experiments.formats.table import Data, Table, Value, plain
from nsls.experiments.kinds import Kind
from nsls.local_search.algorithm import NSLS

POPULATIONS, OBJECTIVES, VARIABLES = (100, 200, 400, 800), (2, 4, 8), 30


def first_front(F: Floats) -> tuple[list[int], int]:
    """The fast nondominated sort's comparison of every pair, and the values that it compares."""
    dominated, work = np.zeros(len(F), bool), 0
    for i, point in enumerate(F):
        gaps = F[i + 1 :] - point
        better, worse = (gaps < 0).any(axis=1), (gaps > 0).any(axis=1)
        dominated[i] |= (better & ~worse).any()
        dominated[i + 1 :] |= worse & ~better
        work += gaps.size
    return np.flatnonzero(~dominated).tolist(), work


def farthest_candidates(F: Floats, count: int) -> tuple[list[int], int]:
    """The points that the method picks, and the values that it compares."""
    extremes = list(dict.fromkeys([*F.argmin(axis=0).tolist(), *F.argmax(axis=0).tolist()]))
    nearest, picked, work = np.full(len(F), np.inf), list[int](), 2 * F.size
    while len(picked) < count:
        point = extremes[len(picked)] if len(picked) < len(extremes) else int(nearest.argmax())
        picked.append(point)
        nearest[point] = -np.inf
        left = nearest > -np.inf
        gaps = F[left] - F[point]
        nearest[left] = np.minimum(nearest[left], (gaps**2).sum(axis=1))
        work += gaps.size
    return picked, work


def worst_case(population: int, objectives: int) -> Floats:
    """Old and new members that all lie on one front."""
    return np.random.default_rng(1).dirichlet(np.ones(objectives), 2 * population)


def work(scores: Scores, spec: TableSection) -> tuple[Table, Data]:
    rows: list[list[Value]] = []
    for m in OBJECTIVES:
        for size in POPULATIONS:
            F = worst_case(size, m)
            front, sorting = first_front(F)
            selection = farthest_candidates(F[front], size)[1]
            search = m * NSLS(size).generation_cost(VARIABLES)
            rows.append([m, size, search, sorting, selection, search + sorting + selection])
    header = ["m", "N", "local search", "sorting", "farthest candidate", "total"]
    notes = [
        "Objective values compared in one generation by the paper's pseudocode, with "
        f"{VARIABLES} variables and all 2N points on one front. As in the paper's bound, the cost "
        "of evaluating is left out."
    ]
    return plain(Data(header, rows), 2, notes)


KIND = Kind(work, needs_runs=False)
