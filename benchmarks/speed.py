"""Time nsls beside pygmo and pymoo: interleaved, on one thread, at the same settings.

Prints Markdown. Run it on an idle machine.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any
from unittest.mock import patch

import numba
import numpy as np
import pygmo
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import nsls
from nsls import baselines, local_search, metrics, problems, reference_fronts
from nsls.base.arrays import Floats
from nsls.engine.algorithm import Algorithm
from nsls.engine.population import Population, merge
from nsls.engine.search import Search
from nsls.experiments.environment import cpu, package_versions
from nsls.problems.model import Model, change_term, remember
from nsls.selection.sorting import nondominated

Contestant = Callable[[str, int], Floats]  # From a problem's name and a seed to final objectives.
N_VARIABLES = 30
FIRST_RESULT = "import nsls; nsls.minimize(nsls.problems.get('UF1'), generations=1)"


def ours(algorithm: Algorithm, generations: int, termwise: bool = True) -> Contestant:
    def run(name: str, seed: int) -> Floats:
        problem = problems.get(name, termwise=termwise)
        return nsls.minimize(problem, algorithm, generations=generations, seed=seed).F

    return run


def run_pygmo(problem: Any, moead: bool, size: int, generations: int, seed: int) -> Floats:
    """pygmo's MOEA/D or NSGA-II at our default settings."""
    start = pygmo.population(problem, size, seed=seed + 1000)
    if moead:
        peer = pygmo.moead(generations, "grid", "tchebycheff", 20, 1, 0.5, 20, 0.9, 2, True, seed)
    else:
        peer = pygmo.nsga2(generations, 0.9, 20, 1 / start.problem.get_nx(), 20, seed)
    return pygmo.algorithm(peer).evolve(start).get_f()


def of_pygmo(moead: bool, size: int, generations: int) -> Contestant:
    def run(name: str, seed: int) -> Floats:
        problem = (
            pygmo.zdt(1, N_VARIABLES)
            if name == "ZDT1"
            else pygmo.cec2009(int(name[2:]), False, N_VARIABLES)
        )
        return run_pygmo(problem, moead, size, generations, seed)

    return run


def of_pymoo(name: str, seed: int) -> Floats:
    operators = SBX(prob=0.9, eta=20), PM(prob=1, prob_var=1 / N_VARIABLES, eta=20)
    peer = NSGA2(100, crossover=operators[0], mutation=operators[1], eliminate_duplicates=False)
    return minimize(get_problem(name.lower()), peer, ("n_eval", 25_100), seed=seed).F


@dataclass(frozen=True)
class Race:
    work: str
    ours: Contestant
    peer_name: str
    peer: Contestant
    target: float
    problems: tuple[str, ...] = ("ZDT1", "UF1")


SMALL_NSGA2, LARGE_NSLS = ours(baselines.NSGA2(100), 250), nsls.NSLS(300)
RACES = (
    Race("NSGA-II, 100 × 250", SMALL_NSGA2, "pygmo", of_pygmo(False, 100, 250), 3),
    Race("NSGA-II, 100 × 250", SMALL_NSGA2, "pymoo", of_pymoo, 25, ("ZDT1",)),
    Race(
        "NSGA-II, 300 × 500", ours(baselines.NSGA2(300), 500), "pygmo", of_pygmo(False, 300, 500), 8
    ),
    Race(
        "NSGA-II, 595 × 500",
        ours(baselines.NSGA2(595), 500),
        "pygmo, N = 596",
        of_pygmo(False, 596, 500),
        8,
        ("UF9",),
    ),
    Race(
        "MOEA/D-DE, 100 × 250",
        ours(baselines.MOEADDE(100), 250),
        "pygmo",
        of_pygmo(True, 100, 250),
        2,
    ),
    Race(
        "MOEA/D-DE, 300 × 500",
        ours(baselines.MOEADDE(300), 500),
        "pygmo",
        of_pygmo(True, 300, 500),
        2,
    ),
    Race(
        "NSLS, 100 × 250",
        ours(nsls.NSLS(100), 250),
        "pygmo's NSGA-II",
        of_pygmo(False, 100, 250),
        1,
    ),
    Race(
        "NSLS, 300 × 500",
        ours(LARGE_NSLS, 500),
        "full evaluations",
        ours(LARGE_NSLS, 500, False),
        6,
        ("UF1",),
    ),
)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def with_range(values: list[float], scale: float = 1000) -> str:
    low, middle, high = (f(values) * scale for f in (min, statistics.median, max))
    return f"{middle:,.0f} ({low:,.0f}–{high:,.0f})"


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def header(labels: int, *names: str) -> None:
    row(*names)
    row(*["---"] * labels, *["--:"] * (len(names) - labels))


def race_peers(repeats: int) -> None:
    header(
        3,
        "Work, N × T",
        "Problem",
        "Peer",
        "Ours, ms",
        "Peer, ms",
        "Ratio",
        "Target",
        "Our IGD",
        "Peer's IGD",
    )
    for race in RACES:
        for name in race.problems:
            times: tuple[list[float], ...] = ([], [])
            scores: tuple[list[float], ...] = ([], [])
            race.ours(name, 0)  # Loads the kernels.
            for seed in range(1, repeats + 1):
                for side, run in enumerate((race.ours, race.peer)):
                    start = time.perf_counter()
                    F = run(name, seed)
                    times[side].append(time.perf_counter() - start)
                    scores[side].append(
                        metrics.igd(F[nondominated(F)], reference_fronts.load(name))
                    )
            ratio = statistics.median(times[1]) / statistics.median(times[0])
            target = f"{race.target:g}" + (" (missed)" if ratio < race.target else "")
            cells = [
                race.work,
                name,
                race.peer_name,
                *map(with_range, times),
                f"{ratio:.1f}",
                target,
            ]
            cells += [f"{statistics.median(values):.4f}" for values in scores]
            row(*cells)


def _terms_alone(model: Model, X: Floats) -> float:
    """A sweep's evaluations without its donors, comparisons and moves."""
    total = 0.0
    for x in X:
        for _ in range(2 * model.whole):
            remember(model, x)
        for k in range(model.whole, len(x)):
            total += change_term(model, len(x), k, x[k - 1], False)[1]
            total += change_term(model, len(x), k, x[k] / 2, False)[1]
    return total


def bare_cost(repeats: int) -> None:
    header(1, "ns per neighbour", "Random numbers", "Terms", "Sweep", "Over the bare cost", "Run")
    terms_alone = numba.njit(_nrt=False, error_model="numpy")(_terms_alone)
    for name in ("ZDT1", "UF1"):
        search = Search(problems.get(name), 1)
        X, rng = search.first_points(100), search.rng
        terms_alone(search.model, X)
        rows = []
        for seed in range(repeats):
            draws = sum(
                seconds(partial(rng.normal, 0.5, 0.1, X.shape))
                + seconds(partial(rng.random, (3, *X.shape)))
                for _ in range(250)
            )
            terms = sum(seconds(partial(terms_alone, search.model, X)) for _ in range(250))
            selecting: list[float] = []
            with patch.object(local_search.algorithm, "merge", partial(_timed_merge, selecting)):
                whole = seconds(partial(ours(nsls.NSLS(100), 250), name, seed))
            rows.append([draws, terms, whole - sum(selecting), whole])
        draws, terms, sweep, whole = np.median(rows, axis=0) / 1.5e6 * 1e9
        excess = f"{sweep / (draws + terms):.1f}×"
        row(name, f"{draws:.0f}", f"{terms:.0f}", f"{sweep:.0f}", excess, f"{whole:.0f}")


def _timed_merge(times: list[float], *arguments: Any) -> Population:
    start = time.perf_counter()
    population = merge(*arguments)
    times.append(time.perf_counter() - start)
    return population


def command(*arguments: str, **environment: str) -> float:
    run = partial(subprocess.run, check=True, capture_output=True, env=os.environ | environment)
    return seconds(partial(run, [sys.executable, *arguments]))


def start_up(repeats: int) -> None:
    header(1, "Start-up", "ms")
    for label, arguments in (
        ("`nsls --help`", ("-m", "nsls", "--help")),
        ("`nsls list`", ("-m", "nsls", "list")),
        ("Python to a first NSLS result, kernels cached", ("-c", FIRST_RESULT)),
    ):
        row(label, with_range([command(*arguments) for _ in range(repeats)]))
    with tempfile.TemporaryDirectory() as cache:
        cold = command("-c", FIRST_RESULT, NUMBA_CACHE_DIR=cache)
    row("The same, compiling the kernels", f"{1000 * cold:,.0f}")


def workers(repeats: int) -> None:
    """Once only, since it takes minutes."""
    times = []
    for jobs in ("1", "2"):
        with tempfile.TemporaryDirectory() as results:
            options = "--jobs", jobs, "--results", results
            times.append(command("-m", "nsls", "run", "table-vi", *options))
    header(1, "From an empty store", "One worker, s", "Two, s", "Ratio", "Target")
    row("Table VI", *(f"{value:.0f}" for value in times), f"{times[0] / times[1]:.2f}", "1.8")


def main() -> None:
    parts = {
        "peers": race_peers,
        "bare": bare_cost,
        "start": start_up,
        "workers": workers,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--repeats", type=int, default=9)
    options = parser.parse_args()
    versions = package_versions() | {name: version(name) for name in ("pygmo", "pymoo")}
    print(f"{cpu()}, {os.cpu_count()} cores. " + ", ".join(map(" ".join, versions.items())))
    for name in options.only or parts:
        print()
        parts[name](options.repeats)


if __name__ == "__main__":
    main()
