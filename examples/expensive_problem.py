"""A slow objective, shared among processes. Old donors give NSLS its largest batches."""

import time

import numpy as np
from numpy.typing import NDArray

import nsls


def simulation(x: NDArray[np.float64]) -> tuple[float, float]:
    time.sleep(0.002)
    return x[0], 1 - x[0] + x[1] ** 2


problem = nsls.Problem(simulation, lower=[0, -1], upper=[1, 1], objectives=2)
algorithm = nsls.NSLS(population=10, donors="old")
print(nsls.minimize(problem, algorithm, evaluations=600, seed=1, workers=2))
