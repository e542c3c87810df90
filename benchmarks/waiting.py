"""How long people wait, as shares of what an older commit takes on the same machine.

    python benchmarks/waiting.py da29f29

The two sides take turns. A figure is the mean of its turns, or for an evaluation the least. The
targets are for da29f29. Prints Markdown, and adds each timing to a file as soon as it is known.
Run it on an idle machine: with all seeds it takes half an hour.
"""

from timing import header, row  # isort: skip

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from commands import ROOT, Timings, checkout, measured

PARTS = "first", "evaluation", "table-iv", "paper"
FIRST_RESULTS = {
    "NSLS": "nsls.minimize(nsls.problems.get('UF1'), generations=1)",
    "NSGA-II": "nsls.minimize(nsls.problems.get('UF1'), nsls.baselines.NSGA2(), generations=1)",
    "NSLS+, as in the README": (
        "f = lambda x: (x[0], 1 - x[0] + x[1] ** 2); "
        "problem = nsls.Problem(f, [0, -1], [1, 1], objectives=2); "
        "nsls.minimize(problem, nsls.NSLSPlus(population=20), evaluations=5000, seed=1)"
    ),
}
IN_A_BATCH = """
import sys, timeit, numpy, nsls
problem = nsls.problems.get(sys.argv[1])
X = numpy.random.default_rng(1).uniform(problem.lower, problem.upper, (1000, problem.variables))
problem.evaluate(X)
print(min(timeit.repeat(lambda: problem.evaluate(X), number=10, repeat=50)) / 10 / len(X))
"""


class Race:
    def __init__(self, commit: str, folder: Path, timings: Timings) -> None:
        self.trees = {commit: checkout(commit, folder / "older"), "now": ROOT}
        self.folder, self.timings = folder, timings
        # joblib collects garbage otherwise if it finds psutil, which `make` does not install.
        self.without_psutil = folder / "hidden"
        self.without_psutil.mkdir()
        (self.without_psutil / "psutil.py").write_text("raise ImportError\n")

    def python(self, side: str, cache: str, *arguments: str) -> tuple[list[str], dict[str, str]]:
        """A command that imports one side's code, with the kernels kept under the name `cache`."""
        path = f"{self.trees[side]}{os.pathsep}{self.without_psutil}"
        places = {"PYTHONPATH": path, "NUMBA_CACHE_DIR": str(self.folder / side / cache)}
        return [sys.executable, "-P", *arguments], os.environ | places

    def measure(self, what: str, side: str, cache: str, *arguments: str) -> tuple[float, float]:
        """A command's seconds, and the peak MiB of its largest process."""
        seconds, peak, _ = measured(*self.python(side, cache, *arguments), self.folder)
        self.timings.add(f"{what}, {side}", seconds, "s")
        self.timings.add(f"{what}, {side}", peak, "MiB")
        return seconds, peak

    def make(self, target: str, side: str, turn: int, seeds: int | None) -> tuple[float, float]:
        """What `make` runs after the install, with an empty store and nothing compiled."""
        name = f"{target}-{turn}"
        results = ["--results", str(self.folder / side / f"results-{name}")]
        commands = [["run", target, *results, *(["--runs", str(seeds)] if seeds else [])]]
        if target == "paper":
            commands.append(["report", *results])
        steps = [self.measure(f"{c[0]} {target}", side, name, "-m", "nsls", *c) for c in commands]
        return sum(seconds for seconds, _ in steps), max(peak for _, peak in steps)

    def study(self, target: str, aim: float, repeats: int, seeds: int | None) -> None:
        turns = [[self.make(target, side, i, seeds) for side in self.trees] for i in range(repeats)]
        seconds, peaks = np.mean(turns, axis=0).T
        share(f"`make {target}`, from nothing, s", *seconds, aim)
        share(f"`make {target}`, its largest process, MiB", *peaks, 1)

    def first_results(self, repeats: int) -> None:
        for name, code in FIRST_RESULTS.items():
            what, command = f"First result of {name}", ("-c", f"import nsls; {code}")
            turns = [
                [self.measure(what, side, f"{name[:5]}{i}", *command)[0] for side in self.trees]
                for i in range(repeats)
            ]
            share(f"{what}, s", *np.mean(turns, axis=0), 1.1)

    def evaluations(self, repeats: int) -> None:
        def nanoseconds(name: str, side: str) -> float:
            command, environment = self.python(side, "warm", "-c", IN_A_BATCH, name)
            time = 1e9 * float(subprocess.check_output(command, env=environment))
            self.timings.add(f"{name} in a batch, {side}", time, "ns")
            return time

        for name in ("UF4", "UF5", "UF10"):
            turns = [[nanoseconds(name, side) for side in self.trees] for _ in range(repeats)]
            share(f"An evaluation of {name} in a batch, ns", *np.min(turns, axis=0), 0.25)


def share(what: str, older: float, now: float, target: float) -> None:
    verdict = f"{target:.2f} (missed)" if now / older > target else f"{target:.2f}"
    row(what, f"{older:,.1f}", f"{now:,.1f}", f"{now / older:.2f}", verdict)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("commit", help="the older commit")
    parser.add_argument("--seeds", type=int, help="runs per cell, in place of 20")
    parser.add_argument("--repeats", type=int, default=3, help="of all but the paper")
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--timings", type=Path, default=ROOT / "build" / "waiting.csv")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        race = Race(options.commit, Path(folder), Timings(options.timings))
        parts = {
            "first": lambda: race.first_results(options.repeats),
            "evaluation": lambda: race.evaluations(options.repeats),
            "table-iv": lambda: race.study("table-iv", 0.7, options.repeats, options.seeds),
            "paper": lambda: race.study("paper", 0.55, 1, options.seeds),
        }
        header(1, "What", options.commit, "Now", "Share", "Target")
        for name in options.only or PARTS:
            parts[name]()


if __name__ == "__main__":
    main()
