"""Running the command as a user does."""

import math
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import nsls
from nsls.experiments.cli import app
from nsls.experiments.names import ALGORITHMS

ROOT = Path(__file__).resolve().parents[1]
NSLS = [sys.executable, "-m", "nsls"]
# Surrogate is too slow for thousands of evaluations, and has tests of its own.
EVOLUTIONARY = {name: entry for name, entry in ALGORITHMS.items() if name != "Surrogate"}

linux = pytest.mark.skipif(sys.platform != "linux", reason="Workers are forked only on Linux")


def forks(test):
    return linux(pytest.mark.usefixtures("forked")(test))


SMALL = """\
algorithms: [NSGA-II, NSLS]
problems: [ZDT1, UF8]
population: 12
generations: 5
runs: 3
"""


def nsls_here(*arguments):
    """In this process, which is quicker. A traceback fails the test."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def run_config(folder, text, *options, name="study", code=0):
    """Write and run a config, with the results in folder/results."""
    config = folder / f"{name}.yaml"
    config.write_text(text, encoding="utf-8")
    done = nsls_here("run", config, "--results", folder / "results", "--jobs", 1, *options)
    assert done.exit_code == code, done.output
    return done


def nsls_process(*arguments, code=0, **options):
    done = subprocess.run(
        [*NSLS, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == code, done.stderr
    return done


def frame(folder, name="runs", study="study"):
    return pd.read_csv(folder / "results" / study / f"{name}.csv")


def contents(folder, pattern="*"):
    files = (path for path in sorted(folder.glob(pattern)) if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def stored(results):
    """Each stored run with the time it was written."""
    return {path: path.stat().st_mtime_ns for path in results.glob("store/*/*.npz")}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def constrained():
    return nsls.Problem(
        lambda x: (x[0] + x[2] ** 2, x[1]),
        [0] * 3,
        [1] * 3,
        2,
        constraints=lambda x: 1.2 - x[:2].sum(),
    )


def needs(program):
    """CI installs every program, so there a missing one is a failure."""
    path = shutil.which(program)
    if not path and not os.environ.get("CI"):
        pytest.skip(f"{program} is not installed")
    assert path
    return path


def text_of(pdf):
    return subprocess.run(
        [needs("pdftotext"), "-layout", pdf, "-"], capture_output=True, text=True
    ).stdout


def slope(x):
    return x[0], 1 - x[0] + x[1] * x[1]


def box(function=slope, lower=(0, -1), upper=(1, 1), **options):
    return nsls.Problem(function, lower, upper, 2, **options)


# Options that a CSV reader or a spreadsheet would take for something other than text.
MATERIALS = {"steel": 8, "NA": 3, '=A1, "007"': 2, "1.10": 5}
SPACE = {
    "ribs": nsls.Integer(1, 12),
    "wall": nsls.Real(0.5, 4),
    "rate": nsls.Real(1e-5, 0.1, log=True),
    "material": nsls.Choice(MATERIALS),
}


def simulate(ribs, wall, rate, material):
    mass = ribs * wall * MATERIALS[material] + (math.log10(rate) + 3) ** 2
    return {"stiffness": ribs * wall**2, "mass": mass}


def panel(function=simulate, **options):
    names = {"objective_names": ["mass", "stiffness"], "maximize": ["stiffness"]}
    return nsls.Problem(function, space=SPACE, **names | options)


def with_values(designs):
    values = [simulate(**design) for design in designs[list(SPACE)].to_dict("records")]
    return designs.join(pd.DataFrame(values, index=designs.index))
