"""NSLS+ on pymoo's constrained problems, by hypervolume after 10,000 evaluations with N = 100.

python benchmarks/engineering.py [runs]

Objectives are scaled to the nondominated points of all runs, and the reference point is 1.1.
"""

import sys

import moocore
import numpy as np
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy.stats import rankdata

import nsls
from nsls.base.arrays import Floats
from nsls.baselines import MODEA, NSGA2

EVALUATIONS = 10_000
OURS = {"NSLS+": nsls.NSLSPlus(), "NSGA-II": NSGA2(), "MODEA": MODEA()}
NAMES = [*OURS, "SMS-EMOA"]
TUNED_ON = "osy", "tnk", "welded_beam", "carside"
HELD_OUT = "bnh", "srn", "truss2d"


def front(name: str, problem: Problem, seed: int) -> Floats:
    """The feasible points of one run's result."""
    if name in OURS:
        result = nsls.minimize(problem, OURS[name], evaluations=EVALUATIONS, seed=seed)
        return result.F[result.violation == 0]
    F = minimize(problem, SMSEMOA(100), ("n_eval", EVALUATIONS), seed=seed).F
    return np.empty((0, problem.n_obj)) if F is None else F


def mean_hypervolumes(problem: Problem, runs: int) -> Floats:
    fronts = [[front(name, problem, seed + 1) for seed in range(runs)] for name in NAMES]
    best = moocore.filter_dominated(np.concatenate([F for own in fronts for F in own]))
    low, extent, point = best.min(axis=0), np.ptp(best, axis=0), [1.1] * problem.n_obj
    volumes = [[moocore.hypervolume((F - low) / extent, ref=point) for F in own] for own in fronts]
    return np.mean(volumes, axis=1)


def main() -> None:
    runs, ranks = int(sys.argv[1]) if len(sys.argv) > 1 else 5, []
    print("| Problem | Tuned on |", *(f"{name} |" for name in NAMES))
    print("|---|---|" + "--:|" * len(NAMES))
    for name in (*HELD_OUT, *TUNED_ON):
        means = mean_hypervolumes(get_problem(name), runs)
        ranks.append(rankdata(-means))
        tuned = "yes" if name in TUNED_ON else "no"
        print(f"| {name} | {tuned} |", *(f"{mean:.4f} |" for mean in means), flush=True)
    print("| Mean rank | |", *(f"{rank:.2f} |" for rank in np.mean(ranks, axis=0)))


if __name__ == "__main__":
    main()
