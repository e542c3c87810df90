"""Time nsls beside pygmo and pymoo: interleaved, on one thread, at the same settings.

Prints Markdown. Run it on an idle machine.
"""

from timing import against, header, interleaved, median_igd, row, seconds, with_range  # isort: skip

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
import pygmo
from joblib import cpu_count
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import nsls
from nsls import baselines, problems, reference_fronts
from nsls.base.arrays import Floats
from nsls.engine.algorithm import Algorithm
from nsls.experiments.environment import cpu, package_versions

Contestant = Callable[[str, int], Floats]  # From a problem's name and a seed to final objectives.
N_VARIABLES = 30
FIRST_RESULT = "import nsls; nsls.minimize(nsls.problems.get('UF1'), generations=1)"


def _named(name: str) -> tuple[str, int | None]:
    """("DTLZ2", 5) for "DTLZ2, m = 5"."""
    family, _, objectives = name.partition(", m = ")
    return family, int(objectives) if objectives else None


def ours(algorithm: Algorithm, generations: int, termwise: bool = True) -> Contestant:
    def run(name: str, seed: int) -> Floats:
        family, objectives = _named(name)
        problem = problems.get(family, objectives=objectives, termwise=termwise)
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


def _pygmo_problem(name: str, m: int | None) -> Any:
    if name == "DTLZ2" and m:
        return pygmo.dtlz(2, m + 9, m)
    if name == "WFG4" and m:
        return pygmo.wfg(4, 2 * (m - 1) + 20, m, 2 * (m - 1))
    return (
        pygmo.zdt(1, N_VARIABLES)
        if name == "ZDT1"
        else pygmo.cec2009(int(name[2:]), False, N_VARIABLES)
    )


def of_pygmo(moead: bool, size: int, generations: int) -> Contestant:
    def run(name: str, seed: int) -> Floats:
        return run_pygmo(_pygmo_problem(*_named(name)), moead, size, generations, seed)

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
SCALABLE = tuple(f"{name}, m = {m}" for name in ("DTLZ2", "WFG4") for m in (3, 5))
RACES = (
    Race("NSGA-II, 100 × 250", SMALL_NSGA2, "pygmo", of_pygmo(False, 100, 250), 3),
    Race("NSGA-II, 100 × 250", SMALL_NSGA2, "pygmo", of_pygmo(False, 100, 250), 2, SCALABLE),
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
            runs = {"ours": partial(race.ours, name), "peer": partial(race.peer, name)}
            times, fronts = interleaved(
                runs, repeats if "250" in race.work else max(1, repeats // 3)
            )
            ratio = statistics.median(times["peer"]) / statistics.median(times["ours"])
            reference = reference_fronts.load(*_named(name))
            row(
                race.work, name, race.peer_name, *map(with_range, times.values()),
                *against(ratio, race.target), *(median_igd(F, reference) for F in fronts.values()),
            )  # fmt: skip


class Cauchy(nsls.NSLS):
    def factors(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return self.mu + self.sigma * rng.standard_cauchy(shape)


class Normal(nsls.NSLS):
    """By a method of the generator that nsls does not speed up."""

    def factors(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return rng.normal(self.mu, self.sigma, shape)


def variants(repeats: int) -> None:
    header(2, "Problem", "N", "NSLS, ms", "Cauchy over NSLS", "Normal over NSLS", "At most")
    for name, size in (("ZDT1", 100), ("LZ07_F2", 100), ("UF1", 300), ("UF9", 595)):
        runs = {k.__name__: partial(ours(k(size), 250), name) for k in (nsls.NSLS, Cauchy, Normal)}
        times, _ = interleaved(runs, repeats)
        built_in, *others = map(statistics.median, times.values())
        ratios = (f"{time / built_in:.2f}" for time in others)
        row(name, str(size), with_range(times["NSLS"]), *ratios, "1.5")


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
    """Once only, since it takes a minute."""
    times = []
    for jobs in ("1", "2"):
        with tempfile.TemporaryDirectory() as results:
            options = "--jobs", jobs, "--results", results
            times.append(command("-m", "nsls", "run", "figure-5", "--runs", "10", *options))
    header(1, "From an empty store", "One worker, s", "Two, s", "Ratio", "Target")
    row(
        "Figure 5, 10 seeds",
        *(f"{value:.0f}" for value in times),
        f"{times[0] / times[1]:.2f}",
        "1.8",
    )


def main() -> None:
    parts = {
        "peers": race_peers,
        "variants": variants,
        "start": start_up,
        "workers": workers,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--repeats", type=int, default=9)
    options = parser.parse_args()
    versions = package_versions() | {name: version(name) for name in ("pygmo", "pymoo")}
    print(f"{cpu()}, {cpu_count()} cores. " + ", ".join(map(" ".join, versions.items())))
    for name in options.only or parts:
        parts[name](options.repeats)


if __name__ == "__main__":
    main()
