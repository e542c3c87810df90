"""Are our baselines as good as pygmo's? IGD on Table IV's problems, at its settings.

Prints Markdown. pygmo has no LZ07, so it runs on our functions.
"""

import numpy as np
from scipy.stats import mannwhitneyu
from speed import run_pygmo
from timing import row

import nsls
from nsls import baselines, metrics, problems, reference_fronts
from nsls.base.arrays import Floats
from nsls.metrics.indicators import nondominated_rows

SEEDS = range(1, 21)


class ForPygmo:
    def __init__(self, name: str) -> None:
        self.problem = problems.get(name)

    def fitness(self, x: Floats) -> Floats:
        return self.problem.evaluate(x[None])[0]

    def get_bounds(self) -> tuple[Floats, Floats]:
        return self.problem.lower, self.problem.upper

    def get_nobj(self) -> int:
        return self.problem.objectives


def both(moead: bool, name: str, seed: int) -> tuple[float, float]:
    problem, front = problems.get(name), reference_fronts.load(name)
    size = 105 if moead and problem.objectives == 3 else 100  # pygmo needs a lattice size.
    ours = baselines.MOEADDE(size) if moead else baselines.NSGA2(size)
    F = run_pygmo(ForPygmo(name), moead, size, 250, seed)
    result = nsls.minimize(problem, ours, generations=250, seed=seed)
    return metrics.igd(result.F, front), metrics.igd(F[nondominated_rows(F)], front)


def main() -> None:
    print("| Algorithm | Problem | Our mean IGD | pygmo's | Rank-sum p |\n|---|---|--:|--:|--:|")
    for algorithm in ("NSGA-II", "MOEA/D-DE"):
        for name in (f"LZ07_F{i}" for i in range(1, 10)):
            ours, theirs = np.transpose([both(algorithm != "NSGA-II", name, s) for s in SEEDS])
            p = mannwhitneyu(ours, theirs).pvalue
            row(algorithm, name, f"{ours.mean():.4f}", f"{theirs.mean():.4f}", f"{p:.3f}")


if __name__ == "__main__":
    main()
