"""Your own algorithm in a study: pymoo's SMS-EMOA stands in for it here.

A config can also name that one directly, as `{pymoo: SMSEMOA}`.
"""

import copy
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from pymoo.algorithms.moo.sms import SMSEMOA

import nsls


def run(
    problem: nsls.Problem, population: int, evaluations: int, seed: int
) -> Iterator[NDArray[np.float64]]:
    # pymoo's algorithms share their default operators, and some of those remember earlier runs.
    algorithm = copy.deepcopy(SMSEMOA(pop_size=population))
    algorithm.setup(nsls.to_pymoo(problem), termination=("n_eval", evaluations), seed=seed)
    while algorithm.has_next():
        algorithm.next()
        yield algorithm.pop.get("X")  # To return only the last X works too, without a history.
