"""How time and memory grow with the population, the variables and the number of runs.

Prints Markdown, and draws docs/growth.png with its data in docs/growth.csv. Linux only.
"""

import ctypes
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import nsls
from nsls import problems
from nsls.configs import bundled
from nsls.experiments.config.study import algorithm_class
from nsls.experiments.figures.style import STYLES, add_legend, journal_style, panels
from nsls.experiments.names import ALGORITHMS

DOCS = Path(__file__).resolve().parents[1] / "docs"
NAMES = ("NSLS", "NSLS-V", "NSGA-II", "MOEA/D-DE", "MODEA")
POPULATIONS, VARIABLES = (100, 300, 1000, 3000, 10_000), (30, 100, 300, 1000, 3000)
GENERATIONS = 30
PANELS = {
    "UF1 against N": [("UF1", size, 30) for size in POPULATIONS],
    "UF9 against N": [("UF9", size, 30) for size in POPULATIONS],
    "UF1 against n": [("UF1", 100, n) for n in VARIABLES],
}
NSLS_THEN_STATUS = """
import atexit, nsls.experiments.cli
atexit.register(lambda: print(open("/proc/self/status").read()))
nsls.experiments.cli.main()
"""


def megabytes(status: str, field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+) kB", status)[-1]) / 1024


def measure(name: str, problem: str, size: int, variables: int) -> tuple[float, float]:
    """Milliseconds a generation, and the MiB that the run adds to the process at its peak."""
    builtin, status = ALGORITHMS[name], Path("/proc/self/status")
    algorithm = algorithm_class(builtin.kind)(size, **builtin.settings)
    target = problems.get(problem, variables)
    ctypes.CDLL(None).malloc_trim(0)  # Or the run would reuse the memory of an earlier one.
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    before, start = megabytes(status.read_text(), "VmRSS"), time.perf_counter()
    nsls.minimize(target, algorithm, generations=GENERATIONS, seed=1)
    elapsed = (time.perf_counter() - start) * 1000 / GENERATIONS
    return elapsed, megabytes(status.read_text(), "VmHWM") - before


def sizes() -> pd.DataFrame:
    rows = []
    for name in NAMES:
        measure(name, "UF9", 100, 30)  # Loads the kernels.
        for panel, settings in PANELS.items():
            for setting in settings:
                median = np.median([measure(name, *setting) for _ in range(3)], axis=0).round(3)
                rows.append([panel, name, *setting[1:], *median])
    return pd.DataFrame(rows, columns=["panel", "algorithm", "N", "n", "ms", "MiB"])


def draw(data: pd.DataFrame) -> None:
    with journal_style():
        figure, axes = panels(6)
        for i, ax in enumerate(axes):
            panel, y = list(PANELS)[i % 3], "ms" if i < 3 else "MiB"
            x = panel[-1]
            for name in NAMES:
                rows = data[(data["panel"] == panel) & (data["algorithm"] == name)]
                ax.plot(
                    rows[x], rows[y], color=STYLES[name][0], marker=STYLES[name][1], markersize=3
                )
            scale = "log" if y == "ms" else "linear"
            ax.set(title=panel.split()[0], xscale=scale, yscale=scale)
            ax.set(xlabel="population N" if x == "N" else "variables n")
            ax.set(ylabel="ms per generation" if y == "ms" else "added peak memory, MiB")
        add_legend(figure, {name: STYLES[name] for name in NAMES})
        figure.savefig(DOCS / "growth.png")


def parent_memory(runs: int) -> float:
    """Table IV's cells with short runs: only their number matters to the parent."""
    table = yaml.safe_load(bundled()["table-iv"].read_text())
    config = yaml.safe_dump(table | {"generations": 1, "runs": runs})
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(config)
        command = [sys.executable, "-c", NSLS_THEN_STATUS, "run", "study.yaml", "--jobs", "2"]
        done = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    return megabytes(done.stdout, "VmHWM")


def main() -> None:
    data = sizes()
    data.to_csv(DOCS / "growth.csv", index=False)
    draw(data)
    print(f"| Exponent of time over the last decade | {' | '.join(PANELS)} |\n|---|--:|--:|--:|")
    for name in NAMES:
        times = (data[(data["panel"] == p) & (data["algorithm"] == name)]["ms"] for p in PANELS)
        print(
            f"| {name} | {' | '.join(f'{np.log10(t.iloc[-1] / t.iloc[-3]):.2f}' for t in times)} |"
        )
    print("\n| Runs in the study | Parent's peak, MiB |\n|--:|--:|")
    for runs in (20, 200, 1360):
        print(f"| {36 * runs:,} | {parent_memory(runs):.0f} |", flush=True)


if __name__ == "__main__":
    main()
