"""NSLS+ on COCO's bbob-biobj suite, scored by COCO's own logger. It needs `coco-experiment`.

python benchmarks/coco.py [--instances 4,5] [--variables 10] [--budget 10000] [--ablation]

NSLS+ was tuned on instances 1 and 2.
"""

import argparse
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Any

import cocoex
import numpy as np

import nsls
from nsls.baselines import NSGA2

TARGETS = np.logspace(0, -5, 51)
BUDGETS = 100, 1000, 10_000  # Evaluations per variable.
PARTS = "climbs", "descents", "samples", "children", "adaptive"


def reached(problem: Any, algorithm: Any, budgets: list[int], seed: int) -> list[float]:
    """The share of the targets that one run has reached at each budget."""
    observer = cocoex.Observer("bbob-biobj", "log_nondominated: none")
    problem.observe_with(observer)
    n = problem.dimension
    boxed = nsls.Problem(
        lambda X: np.array([problem(x) for x in X]), [-5] * n, [5] * n, 2, vectorized=True
    )
    nsls.minimize(boxed, algorithm, evaluations=budgets[-1] * n, seed=seed)
    problem.free()
    (log,) = Path(observer.result_folder).glob("*/*_hyp.tdat")
    spent, gaps = np.loadtxt(log, comments="%", usecols=(0, 1)).T
    return [np.mean(gaps[spent <= budget * n].min() <= TARGETS) for budget in budgets]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", default="4,5")
    parser.add_argument("--variables", type=int, default=10, choices=(2, 3, 5, 10, 20, 40))
    parser.add_argument("--budget", type=int, default=10_000, choices=BUDGETS)
    parser.add_argument("--ablation", action="store_true", help="switch off each part in turn")
    options = parser.parse_args()
    budgets = [budget for budget in BUDGETS if budget <= options.budget]
    algorithms: dict[str, Any] = {"NSLS+": nsls.NSLSPlus()}
    if options.ablation:
        algorithms |= {f"{part}: false": nsls.NSLSPlus(**{part: False}) for part in PARTS}
    else:
        algorithms["NSGA-II"] = NSGA2()

    cocoex.log_level("error")
    chosen = f"instances: {options.instances}", f"dimensions: {options.variables}"
    print("| |", *(f"{budget:,} n |" for budget in budgets), "\n|---|" + "--:|" * len(budgets))
    for name, algorithm in algorithms.items():
        suite = cocoex.Suite("bbob-biobj", *chosen)
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            runs = [reached(suite[i], algorithm, budgets, i + 1) for i in range(len(suite))]
        print(f"| {name} |", *(f"{share:.3f} |" for share in np.mean(runs, axis=0)), flush=True)


if __name__ == "__main__":
    main()
