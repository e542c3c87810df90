"""What pymoo carries from one run to the next, or draws without a seed. Nothing here imports it."""

import inspect
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from nsls.base.arrays import Indices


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
