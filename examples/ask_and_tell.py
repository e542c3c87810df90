"""Ask and tell for a job queue. Each command is a process of its own, and a CSV file lies between.

python ask_and_tell.py ask       writes trials.csv, with empty columns for the measurements
python ask_and_tell.py measure   stands in for the jobs, which fill them in
python ask_and_tell.py tell      reads them, and prints the best recipes so far
"""

import sys

import numpy as np
import pandas as pd

import nsls

TRIALS = "trials.csv"


def optimizer() -> nsls.Optimizer:
    space = {
        "heat": nsls.Real(20, 90),
        "catalyst": nsls.Real(0.001, 1, log=True),
        "solvent": nsls.Choice(["water", "ethanol", "acetone"]),
    }
    names = ["cost", "purity"]
    problem = nsls.Problem(None, space=space, objective_names=names, maximize=["purity"])
    return nsls.Optimizer(problem, nsls.Surrogate(batch=4), seed=1, journal="lab.journal")


def ask() -> None:
    optimizer().ask().assign(cost="", purity="").to_csv(TRIALS, index=False)


def measure() -> None:
    trials = pd.read_csv(TRIALS)
    speed = trials.solvent.map({"water": 1, "ethanol": 2, "acetone": 3})
    trials["cost"] = trials.heat / 10 + 20 * trials.catalyst + speed**2
    trials["purity"] = 100 * (1 - np.exp(-speed * trials.heat * trials.catalyst**0.5 / 20))
    boiled_off = (trials.solvent == "acetone") & (trials.heat > 56)
    trials.loc[boiled_off, "purity"] = np.nan  # An empty cell is a failed experiment.
    trials.to_csv(TRIALS, index=False)


def tell() -> None:
    lab = optimizer()
    lab.tell(TRIALS)
    print(lab.result(), lab.result().to_dataframe(), sep="\n")


if __name__ == "__main__":
    commands = {"ask": ask, "measure": measure, "tell": tell}
    if len(sys.argv) != 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]]()
