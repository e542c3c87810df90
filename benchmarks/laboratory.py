"""`suggest` beside `minimize` with Surrogate: the share of the hypervolume, and the time of a call.

python benchmarks/laboratory.py [--seeds 3]
"""

import argparse
import tempfile
import timeit
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from design_problems import HELD_OUT, Design, Values
from few_evaluations import as_problem, reference_front, share

import nsls
from nsls.base.arrays import Floats

ROUNDS, COUNT = 25, 4
ROWS, VARIABLES = 2000, 10


def by_suggest(design: Design, seed: int) -> None:
    problem, sheet = as_problem(design), []
    for _ in range(ROUNDS):
        for x in nsls.suggest(problem, sheet, COUNT, seed).to_dict("records"):
            F, G = design.function(**x)
            values = {f"f{j + 1}": "failed" if np.isnan(f) else f for j, f in enumerate(F)}
            sheet.append(x | values | {f"g{j + 1}": g for j, g in enumerate(G)})


def by_minimize(design: Design, seed: int) -> None:
    algorithm = nsls.Surrogate(batch=COUNT)
    nsls.minimize(as_problem(design), algorithm, evaluations=ROUNDS * COUNT, seed=seed)


def feasible_values(search: Any, design: Design, seed: int) -> Floats:
    found = []

    def recorded(**x: Any) -> Values:
        F, G = design.function(**x)
        found.append(F if all(g <= 0 for g in G) else [np.inf] * len(F))
        return F, G

    search(replace(design, function=recorded), seed)
    return np.array(found)


def shares(seeds: int) -> pd.DataFrame:
    rows = {}
    for name, make in HELD_OUT.items():
        design = make()
        front = reference_front(name, design)
        rows[name] = [
            np.mean([share(feasible_values(way, design, s + 1), front) for s in range(seeds)])
            for way in (by_suggest, by_minimize)
        ]
    table = pd.DataFrame(rows, index=["suggest", "minimize"]).T
    table.loc["Mean"] = table.mean()
    return table


def seconds() -> dict[str, float]:
    """The median of five calls, beside Optimizer's first batch from the same rows."""
    X = np.random.default_rng(1).random((ROWS, VARIABLES))
    away = ((X[:, 1:] - 0.3) ** 2).sum(axis=1)
    table = pd.DataFrame(X, columns=[f"x{k + 1}" for k in range(VARIABLES)])
    table = table.assign(f1=X[:, 0] + away, f2=1 - X[:, 0] ** 0.5 + away)
    problem = nsls.Problem(None, [0] * VARIABLES, [1] * VARIABLES, 2)
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(csv := Path(folder, "sheet.csv"), index=False)
        table.to_excel(excel := Path(folder, "sheet.xlsx"), index=False)
        calls = {
            "suggest, DataFrame": lambda: nsls.suggest(problem, table),
            "suggest, CSV": lambda: nsls.suggest(problem, csv),
            "suggest, Excel": lambda: nsls.suggest(problem, excel),
            "Optimizer, known": lambda: nsls.Optimizer(problem, known=table, seed=1).ask(),
            "pandas.read_excel": lambda: pd.read_excel(excel),
        }
        return {
            name: float(np.median(timeit.repeat(call, number=1))) for name, call in calls.items()
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = parser.parse_args().seeds
    warnings.simplefilter("ignore")  # Of failures.
    print(f"Seconds for {ROWS:,} rows of {VARIABLES} variables")
    print(pd.Series(seconds()).to_string(float_format="%.2f"), flush=True)
    print(f"\nShare after {ROUNDS} rounds of {COUNT}, mean of {seeds} seeds")
    print(shares(seeds).to_string(float_format="%.3f"))


if __name__ == "__main__":
    main()
