"""The paper's NSLS in plain Python, to be read from top to bottom.

`nsls.NSLS` gives the same bits far sooner. The numbers in the comments count the
lines of the paper's pseudocode from the top of each listing, End lines included. Where the paper
leaves a point open, the comment says "Open". It has no constraints, so those are ours.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nsls.problems.problem import Problem

Vector = list[float]


class Solution(NamedTuple):
    """The variables x, their objectives f, all minimised, and how far x is from feasible."""

    x: Vector
    f: Vector
    violation: float = 0.0


Selection = Callable[[list[Vector], int], list[int]]


def nsls(
    problem: Problem,
    N: int,
    T: int,
    seed: int,
    *,
    mu: float = 0.5,
    sigma: float = 0.1,
    neighbours: int = 2,
    donors: str = "current",
    select: Selection | None = None,
) -> list[Solution]:
    """The main loop, Section II-C.

    Parameters
    ----------
    problem : Problem
        With real variables only.
    N, T : int
        The size of the population, and the number of generations.
    seed : int
        As for `minimize`.
    mu, sigma, neighbours, donors : optional
        As for `NSLS`.
    select : callable, optional
        What stands in for `farthest_candidates` in NSLS-C and NSLS-V.

    Returns
    -------
    list of Solution
        The nondominated members of the last population.

    Examples
    --------
    >>> from nsls import NSLS, minimize, problems
    >>> zdt3 = problems.get("ZDT3", 4)
    >>> compiled = minimize(zdt3, NSLS(8), generations=3, seed=1)
    >>> [solution.x for solution in nsls(zdt3, 8, 3, seed=1)] == compiled.X.tolist()
    True
    """
    rng = np.random.Generator(np.random.SFC64(seed))
    box = problem.upper - problem.lower
    P = [solution(problem, problem.lower + rng.random(len(box)) * box) for _ in range(N)]  # 1
    for _ in range(T):  # 2
        improved = local_search(problem, P, rng, mu, sigma, neighbours, donors)  # 3
        union = P + improved
        P = [union[i] for i in survivors(union, N, select or farthest_candidates)]  # 4-11
    return [P[i] for i in nondominated_fronts(P)[0]]


def local_search(
    problem: Problem,
    P: list[Solution],
    rng: np.random.Generator,
    mu: float,
    sigma: float,
    neighbours: int,
    donors: str,
) -> list[Solution]:
    """Section II-A: each member tries a step up and a step down in each variable."""
    N, n, lower, upper = len(P), problem.variables, problem.lower, problem.upper
    # All of a generation's random numbers are drawn first, in the order that the kernels have.
    normal = mu + sigma * rng.standard_normal((N, n))
    first, second, coin = rng.random((3, N, n))

    new = list(P)
    pool = new if donors == "current" else P  # Open: the listing has new, and the text P.
    for i in range(N):  # 1
        for k in range(n):  # 2
            c = normal[i, k]  # 3
            u, v = pool[int(first[i, k] * N)], pool[int(second[i, k] * N)]  # 4. Open: u may be v.
            step = c * (u.x[k] - v.x[k])
            tried = []
            for sign in (+1, -1)[:neighbours]:  # 5: equations 3 and 4.
                w = list(new[i].x)
                w[k] = min(max(w[k] + sign * step, lower[k]), upper[k])  # Open: clip it.
                tried.append(solution(problem, w))
            new[i] = replacement(new[i], tried, coin[i, k])  # 6
    return new


def replacement(x: Solution, tried: list[Solution], coin: float) -> Solution:
    """The replacement strategy of Section II-A1, whose cases the paper numbers."""
    better = [w for w in tried if dominates(w, x)]
    if better:  # 1, 2
        return better[int(coin * len(better))]
    incomparable = [w for w in tried if not dominates(x, w)]  # Open: also one that equals x.
    if incomparable:  # 3, 4, 5
        return incomparable[int(coin * len(incomparable))]
    return x  # 6


def survivors(union: list[Solution], N: int, select: Selection) -> list[int]:
    """Lines 4 to 11 of the main loop: the positions of the N that go on."""
    chosen: list[int] = []  # 5
    for front in nondominated_fronts(union):  # 4, 8
        if len(chosen) + len(front) <= N:  # 6
            chosen += front  # 7
        elif len(chosen) < N:
            W = select([union[i].f for i in front], N - len(chosen))  # 10
            chosen += [front[j] for j in W]  # 11
    return chosen


def farthest_candidates(F: list[Vector], K: int) -> list[int]:
    """Section II-B: the positions of K well-spread points of a front. The earlier wins a tie."""
    objectives = list(zip(*F, strict=True))
    least = [f.index(min(f)) for f in objectives]
    greatest = [f.index(max(f)) for f in objectives]
    accepted = list(dict.fromkeys(least + greatest))[:K]  # 1, 5-7. Open: minima come first.
    D = {  # 2-4, 8-10
        x: min((squared_distance(F[x], F[a]) for a in accepted), default=0)
        for x in range(len(F))
        if x not in accepted
    }
    while len(accepted) < K:  # 11
        x1 = max(D, key=lambda x: D[x])  # 12
        del D[x1]
        for x2 in D:  # 13
            D[x2] = min(D[x2], squared_distance(F[x1], F[x2]))  # 14
        accepted.append(x1)  # 15
    return accepted


def nondominated_fronts(P: list[Solution]) -> list[list[int]]:
    """The positions in each front: those that nothing left dominates, again and again."""
    fronts, left = [], list(range(len(P)))
    while left:
        fronts.append([i for i in left if not any(dominates(P[j], P[i]) for j in left)])
        left = [i for i in left if i not in fronts[-1]]
    return fronts


def dominates(a: Solution, b: Solution) -> bool:
    """Whether a is nowhere worse than b and somewhere better. Less violation comes first."""
    if a.violation != b.violation:
        return a.violation < b.violation
    return a.f != b.f and all(fa <= fb for fa, fb in zip(a.f, b.f, strict=True))


def squared_distance(a: Vector, b: Vector) -> float:
    """It ranks points as the Euclidean distance does. The objectives are not scaled."""
    total = 0.0
    for fa, fb in zip(a, b, strict=True):
        total += (fa - fb) * (fa - fb)
    return total


def solution(problem: Problem, x: Vector | np.ndarray) -> Solution:
    """One evaluation."""
    F, violation = problem.evaluate_with_violation([x])
    return Solution(list(map(float, x)), (F[0] * problem.signs).tolist(), float(violation[0]))
