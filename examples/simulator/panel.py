"""A light, stiff panel, designed with an external program that sometimes fails.

Stop this at any moment and run it again: it goes on from panel.journal.
"""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import nsls

SOLVER = [sys.executable, "-IS", str(Path(__file__).with_name("solver.py"))]
ALLOWED_STRESS = 250  # MPa


def simulate(x: Sequence[float], load: float) -> tuple[tuple[float, float], tuple[float]]:
    ribs, wall, height = x
    design = f"{ribs:.0f} {wall} {height} {load}"
    done = subprocess.run(
        SOLVER, input=design, capture_output=True, text=True, check=True, timeout=60
    )
    mass, stiffness, stress = map(float, done.stdout.split())
    return (mass, stiffness), (stress - ALLOWED_STRESS,)


problem = nsls.Problem(
    simulate,
    lower=[1, 0.5, 10],
    upper=[12, 4, 60],
    objectives=2,
    constraints=1,
    variable_names=["ribs", "wall", "height"],
    objective_names=["mass", "stiffness"],
    maximize=["stiffness"],
    integers=["ribs"],
    parameters={"load": 5000},
    on_failure="reject",
)

if __name__ == "__main__":
    result = nsls.minimize(
        problem,
        nsls.baselines.NSGA2(20),
        evaluations=200,
        seed=1,
        workers=4,
        journal="panel.journal",
        progress=True,
    )
    print(result)
    print(result.to_dataframe().sort_values("mass").to_string(index=False))
    print(f"The knee:\n{result.pick().to_string()}")
    result.plot().figure.savefig("panel.png")
