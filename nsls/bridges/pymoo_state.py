"""What pymoo carries between runs, draws without a seed, or fails on. Nothing here imports it."""

import inspect
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from nsls.base.arrays import Floats, Indices


def forget_earlier_runs() -> None:
    """Every `SPEA2()` shares one default survival, which keeps the best values that it ever saw."""
    if module := sys.modules.get("pymoo.algorithms.moo.spea2"):
        inspect.signature(module.SPEA2).parameters["survival"].default.norm = None


def seed_ties(selection: Any) -> None:
    """NSGA3's and UNSGA3's tournaments settle equal violations with an unseeded generator."""
    if hasattr(selection, "func_comp"):
        selection.func_comp = partial(_without_ties, selection.func_comp)


def _without_ties(
    compare: Callable[..., Indices], pop: Any, pairs: Indices, random_state: Any, **more: Any
) -> Indices:
    violations = np.array([member.CV[0] for member in pop])[pairs]
    for row in np.flatnonzero((violations[:, 0] > 0) & (violations[:, 0] == violations[:, 1])):
        pairs[row] = random_state.choice(pairs[row])
    return compare(pop, pairs, random_state=random_state, **more)


def allow_one_point(survival: Any) -> None:
    """AGEMOEA2 divides by zero if its first front is one point, several times over."""
    survival.pairwise_distances = partial(_distances, survival.pairwise_distances)


def _distances(measure: Callable[[Floats, float], Floats], front: Floats, p: float) -> Floats:
    return measure(front, p) if front.any() else np.zeros((len(front), len(front)))
