"""Time 25,000 evaluations of ZDT1 as a user's own function, in each form, and beside four peers.

Prints Markdown. Run it on an idle machine. The peers come with `pip install ".[bench]"`.
"""

from timing import against, header, interleaved, median_igd, row, with_range  # isort: skip

import math
import warnings
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray
from pymoo.problems import get_problem

import nsls
from nsls import baselines

Floats = NDArray[np.float64]
N, VARIABLES, EVALUATIONS, REPEATS = 100, 30, 25_000, 9
LOWER, UPPER = np.zeros(VARIABLES), np.ones(VARIABLES)


def plain(x: Floats) -> tuple[float, float]:
    g = 1 + 9 * x[1:].sum() / (len(x) - 1)
    return x[0], g * (1 - math.sqrt(x[0] / g))


def vectorised(X: Floats) -> tuple[Floats, Floats]:
    g = 1 + 9 * X[:, 1:].sum(axis=1) / (X.shape[1] - 1)
    return X[:, 0], g * (1 - np.sqrt(X[:, 0] / g))


compiled = numba.njit(plain)


@numba.njit
def compiled_batch(X: Floats) -> Floats:
    F = np.empty((len(X), 2))
    for i in range(len(X)):
        F[i, 0], F[i, 1] = compiled(X[i])
    return F


def ours(algorithm: Any, problem: Any, seed: int) -> Floats:
    return nsls.minimize(problem, algorithm, evaluations=EVALUATIONS, seed=seed).F


def of_fcmaes(seed: int) -> Floats:
    from fcmaes.modecpp import MODE_C
    from scipy.optimize import Bounds

    mode = MODE_C(2, 0, Bounds(LOWER, UPPER), N, rg=np.random.default_rng(seed))
    for _ in range(EVALUATIONS // N):
        mode.tell(compiled_batch(mode.ask()))
    return compiled_batch(mode.population())


def of_pymoors(seed: int) -> Floats:
    import pymoors

    peer = pymoors.Nsga2(
        sampler=pymoors.RandomSamplingFloat(min=0, max=1),
        crossover=pymoors.SimulatedBinaryCrossover(distribution_index=20),
        mutation=pymoors.GaussianMutation(gene_mutation_rate=1 / VARIABLES, sigma=0.05),
        fitness_fn=compiled_batch,
        constraints_fn=pymoors.Constraints(lower_bound=0.0, upper_bound=1.0),
        num_vars=VARIABLES,
        population_size=N,
        num_offsprings=N,
        num_iterations=EVALUATIONS // N - 1,
        mutation_rate=1.0,
        crossover_rate=0.9,
        verbose=False,
        seed=seed,
    )
    peer.run()
    return peer.population.fitness


def of_vamos(seed: int) -> Floats:
    import vamos

    box = {"n_var": VARIABLES, "n_obj": 2, "xl": LOWER, "xu": UPPER}
    problem = vamos.make_problem(compiled_batch, **box, vectorized=True, encoding="real")
    settings = {"max_evaluations": EVALUATIONS, "pop_size": N, "engine": "numba", "seed": seed}
    return vamos.optimize(problem, algorithm="nsgaii", **settings).F


class ForPygmo:
    def fitness(self, x: Floats) -> tuple[float, float]:
        return compiled(x)

    def batch_fitness(self, flat: Floats) -> Floats:
        return compiled_batch(flat.reshape(-1, VARIABLES)).ravel()

    def get_bounds(self) -> tuple[Floats, Floats]:
        return LOWER, UPPER

    def get_nobj(self) -> int:
        return 2


def of_pygmo(seed: int) -> Floats:
    import pygmo

    peer = pygmo.nsga2(EVALUATIONS // N - 1, 0.9, 20, 1 / VARIABLES, 20, seed)
    peer.set_bfe(pygmo.bfe(pygmo.member_bfe()))
    return pygmo.algorithm(peer).evolve(pygmo.population(ForPygmo(), N, seed=seed + 1000)).get_f()


ALGORITHMS = {
    "NSGA-II": baselines.NSGA2(N),
    "MOEA/D-DE": baselines.MOEADDE(N),
    "MODEA": baselines.MODEA(N),
    "NSLS": nsls.NSLS(N),
    "NSLS+": nsls.NSLSPlus(N),
}
FORMS = {
    "Built in": nsls.problems.get("ZDT1"),
    "numba": nsls.Problem(compiled, LOWER, UPPER, 2),
    "Plain": nsls.Problem(plain, LOWER, UPPER, 2),
    "Vectorised": nsls.Problem(vectorised, LOWER, UPPER, 2, vectorized=True),
    "pymoo problem": get_problem("zdt1"),
}
PEERS = {
    "fcmaes, MODE": of_fcmaes,
    "pymoors, NSGA-II": of_pymoors,
    "vamos-optimization, NSGA-II": of_vamos,
    "pygmo, NSGA-II": of_pygmo,
}


def forms() -> None:
    header(1, "ms", *FORMS, "Ours per plain call, µs", "IGD")
    points = list(np.random.default_rng(1).random((EVALUATIONS, VARIABLES)))
    for name, algorithm in ALGORITHMS.items():
        runs: dict[str, Callable[[int], Any]] = {
            form: partial(ours, algorithm, problem) for form, problem in FORMS.items()
        }
        times, fronts = interleaved(runs | {"alone": lambda _: all(map(plain, points))}, REPEATS)
        # The least times, since a small difference of medians drowns in a shared machine's noise.
        took = {form: min(values) for form, values in times.items()}
        added = (took["Plain"] - took["alone"] - took["Built in"]) / EVALUATIONS * 1e6
        igd = median_igd(fronts["Built in"], nsls.reference_fronts.load("ZDT1"))
        row(name, *(f"{1000 * took[form]:,.1f}" for form in FORMS), f"{added:.2f}", igd)


def peers() -> None:
    header(1, "With a numba function", "ms", "Over ours", "Target", "IGD")
    own = "nsls, NSGA-II"
    runs = {own: partial(ours, ALGORITHMS["NSGA-II"], FORMS["numba"]), **PEERS}
    times, fronts = interleaved(runs, REPEATS)
    for name in runs:
        ratio = ("", "") if name == own else against(median(times[name]) / median(times[own]), 2)
        igd = median_igd(fronts[name], nsls.reference_fronts.load("ZDT1"))
        row(name, with_range(times[name]), *ratio, igd)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*give NSLS only")
    forms()
    peers()
