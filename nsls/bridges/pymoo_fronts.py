"""The fronts of pymoo's problems, where one is known without the network."""

import re
from typing import Any

import numpy as np

from nsls import reference_fronts
from nsls.base.arrays import Floats
from nsls.problems.catalogue import NAMES
from nsls.problems.families.scalable_fronts import directions

# Their constraints cut nothing off the front of the DTLZ problem in their name.
_LIKE_DTLZ = r"(?:C1|DC2)(DTLZ[13])"
# pymoo works these fronts out itself, along directions or from a number of points. Those that it
# downloads are never asked for, and nor are those that it gets wrong: C3-DTLZ1, DC1 and DC3 inherit
# the front without constraints.
_ALONG_DIRECTIONS = (
    *("C2DTLZ2", "C3DTLZ4", "CONVEX_DTLZ2", "CONVEX_DTLZ4", "SDTLZ1"),
    *(f"MW{i}" for i in (1, 2, 3, 4, 6, 8, 12)),
)
_FROM_POINTS = ("BNH", "SRN", "TRUSS2D")
POINTS = 1000


def _built_in_twin(name: str) -> str | None:
    """Our problem with the same front as pymoo's `name`."""
    name = name.upper()
    if constrained := re.fullmatch(_LIKE_DTLZ, name):
        return constrained[1]
    return name if name in NAMES else None


def known_front(name: str, arguments: dict[str, Any], pymoo_problem: Any) -> Floats | None:
    """The front of `pymoo_problem`, which is `get_problem(name, **arguments)`."""
    name, m = name.upper(), pymoo_problem.n_obj
    if m < 2:
        return None
    if twin := _built_in_twin(name):
        return reference_fronts.load(twin, m)
    if name == "DTLZ1^-1":
        return 0.5 - reference_fronts.load("DTLZ1", m)
    if name in _FROM_POINTS:
        return pymoo_problem._calc_pareto_front(n_points=POINTS)
    if name not in _ALONG_DIRECTIONS:
        return None
    with np.errstate(divide="ignore"):  # MW6 takes the angle of (0, 1) from its slope.
        front = pymoo_problem._calc_pareto_front(directions(m))
    return front if len(front) else None


def known_source(name: str, objectives: int) -> str:
    """Where `known_front` has its points from, as `reference_fronts.source` says it, or "pymoo"."""
    twin = _built_in_twin(name)
    return reference_fronts.source(twin, objectives) if twin else "pymoo"
