"""A user's program. `write` made the files beside it, with release da29f29 installed."""

import math
import os
import pickle
from pathlib import Path

import numpy as np

import nsls
from nsls import baselines, problems
from nsls.bridges.pymoo_algorithms import Pymoo
from nsls.experiments.execution.store import read_run

DENSITY = {"steel": 8, "NA": 3, '=A1, "007"': 2}
SPACE = {
    "ribs": nsls.Integer(1, 12),
    "wall": nsls.Real(0.5, 4),
    "rate": nsls.Real(1e-5, 0.1, log=True),
    "material": nsls.Choice(list(DENSITY)),
}
ALGORITHMS = {
    "NSLS": nsls.NSLS(6),
    "NSGA2": baselines.NSGA2(6),
    "MOEADDE": baselines.MOEADDE(6),
    "MODEA": baselines.MODEA(6),
    "NSLSPlus": nsls.NSLSPlus(6),
    "Surrogate": nsls.Surrogate(batch=4),
}
BUDGET, STOPPED_AFTER = 40, 25

calls = []
hidden = np.random.default_rng(0)


def simulate(ribs, wall, rate, material, limit):
    calls.append(ribs)
    if ribs == 7:
        raise ValueError("no mesh")
    mass = ribs * wall * DENSITY[material] + (math.log10(rate) + 3) ** 2
    return {"stiffness": ribs * wall**2, "mass": mass}, [mass - limit, 1 - wall]


def panel(function=simulate):
    return nsls.Problem(
        function,
        space=SPACE,
        name="panel",
        objective_names=["mass", "stiffness"],
        maximize=["stiffness"],
        constraints=2,
        parameters={"limit": 150},
        on_failure="reject",
    )


def slope(x):
    return x[0], 1 - x[0] + x[1] ** 2


def slopes(X):
    return X[:, 0], 1 - X[:, 0] + X[:, 1] ** 2


def with_rng(x, rng):
    calls.append(x)
    return x[0] + rng.random() / 10, 1 - x[0] + x[1]


def with_hidden_generators(x):
    calls.append(x)
    return x[0] + hidden.random() / 10, 1 - x[0] + x[1] + np.random.random() / 10


def above_the_line(x):
    return 0.3 - x[0] - x[1]


def random_search(problem, population, evaluations, seed):
    X = np.random.default_rng(seed).uniform(problem.lower, problem.upper, (population, 2))
    problem.evaluate(X)
    return X


def box(function, **options):
    return nsls.Problem(function, [0, 0], [1, 1], 2, **options)


# The name of each journal, with the problem and the algorithm of its run.
JOURNALS = {f"panel-{name}": (panel(), algorithm) for name, algorithm in ALGORITHMS.items()} | {
    "rng": (box(with_rng), ALGORITHMS["NSLS"]),
    "hidden-generators": (box(with_hidden_generators), ALGORITHMS["MODEA"]),
}


def run(name, journal, **options):
    return nsls.minimize(*JOURNALS[name], evaluations=BUDGET, seed=1, journal=journal, **options)


def measured(trials):
    """A laboratory's answer to an Optimizer on `panel`."""
    mass = trials.ribs * trials.wall * trials.material.map(DENSITY).astype(float)
    return trials.assign(mass=mass, stiffness=trials.ribs * trials.wall**2, g1=mass - 150, g2=-1.0)


def _runs():
    built_in = [problems.get(name) for name in problems.NAMES]
    built_in += [
        problems.get("LZ07_F2", 6, definition="cpp"),
        problems.get("UF5", 6, definition="authors"),
        problems.get("ZDT4", 6, definition="moea-framework", termwise=False),
        problems.get("WFG4", 10, objectives=4, positions=6),
    ]
    built_in[0].evaluate(np.zeros((1, 30)))  # One that has been used.
    evolutionary = [nsls.NSLS(6), baselines.NSGA2(6), baselines.MODEA(6)]
    pairs = [(problem, evolutionary[i % 3]) for i, problem in enumerate(built_in)]
    pairs += [(panel(), algorithm) for algorithm in ALGORITHMS.values()]
    pairs += [
        (box(slopes, vectorized=True), nsls.NSLS(6, selection="vicinity")),
        (box(with_rng), nsls.NSLSPlus(6)),
        (box(slope, constraints=above_the_line), Pymoo(6, "NSGA2", {})),
        (box(slope), nsls.Custom(6, run=random_search)),
    ]
    return [(*pair, nsls.minimize(*pair, generations=2, seed=1, history=True)) for pair in pairs]


def _optimizer(algorithm, journal=None):
    """Stopped in the middle of its second batch, and what it then asks."""
    optimizer = nsls.Optimizer(panel(None), algorithm, seed=1, journal=journal)
    optimizer.tell(measured(optimizer.ask()))
    optimizer.tell(measured(optimizer.ask().head(1)))
    return optimizer, optimizer.ask().to_dict("list")


def _inside_pymoo():
    """A checkpoint of pymoo's loop, and the objectives one generation later."""
    from pymoo.problems import get_problem

    algorithm = nsls.to_pymoo(nsls.NSLS(6))
    algorithm.setup(get_problem("bnh"), termination=("n_gen", 5), seed=1)
    algorithm.next()
    algorithm.next()
    checkpoint = pickle.dumps(algorithm)
    algorithm.next()
    return checkpoint, algorithm.pop.get("F")


def _errors():
    errors = []
    for function in (lambda x: (math.nan, 0), lambda x: "text"):
        try:
            nsls.minimize(box(function), generations=1, seed=1)
        except nsls.InputError as error:
            errors.append(error)
    try:
        nsls.minimize(box(lambda x: os._exit(3)), generations=1, seed=1, workers=2)
    except RuntimeError as error:
        errors.append(error)
    return errors


def write(folder: Path):
    finished = {}
    for name in JOURNALS:
        journal = folder / f"{name}.journal"
        finished[name] = run(name, journal)
        lines = journal.read_bytes().splitlines(keepends=True)
        journal.write_bytes(b"".join(lines[: 1 + STOPPED_AFTER]))
    laboratory = Path("/tmp/optimizer.journal")
    laboratory.unlink(missing_ok=True)
    kept = {
        "runs": _runs(),
        "finished": finished,
        "optimizer": _optimizer(baselines.NSGA2(6)),
        "optimizer with a journal": _optimizer(nsls.Surrogate(batch=4), laboratory),
        "inside pymoo": _inside_pymoo(),
        "for pymoo": nsls.to_pymoo(panel()),
        "errors": _errors(),
        "stored run": read_run(min(folder.glob("study/results/store/*/*.npz"))),
    }
    (folder / "optimizer.journal").write_bytes(laboratory.read_bytes())
    (folder / "objects.pickle").write_bytes(pickle.dumps(kept))
