"""Warnings about a run that worked, but whose result may mislead."""

import numpy as np

from nsls.base.arrays import Floats
from nsls.engine.algorithm import Algorithm
from nsls.engine.search import Search
from nsls.problems.builtin import BuiltIn

# The ratio of two objectives' ranges that is too much in the first population alone, and in both
# that and the result. Random points alone can overstate it a hundredfold, as on ZDT4.
UNLIKE_AT_FIRST, UNLIKE_THROUGHOUT = 1000, 30
# A front has collapsed if it has this share of the population, or of the first population's range
# in every objective. Where an equality is only suspected, it takes more to say so.
COLLAPSED, SURELY_COLLAPSED = 0.15, 0.02
# The algorithms that keep to a linear equality, by their classes.
COPES = {"MOEADDE": "MOEA/D-DE", "MODEA": "MODEA"}


def advice(search: Search, algorithm: Algorithm, F: Floats, violation: Floats) -> list[str]:
    """What to say of a finished run whose result is F and violation."""
    found = [search.evaluator.failures.warning()]
    if violation[0] == np.inf:
        found.append("No feasible solution was found. Every point was rejected.")
    elif violation[0] > 0:
        found.append(f"No feasible solution was found. The least violation is {violation[0]:g}.")
    first = search.evaluator.first_values
    if first is not None and not isinstance(search.problem, BuiltIn) and F.shape[1] > 1:
        first = first[np.isfinite(first).all(axis=1)]
        if len(first) > 2 and np.isfinite(F).all():
            found.append(_unlike_ranges(search, algorithm, first, F))
            if violation[0] == 0:
                found.append(_collapse(search, algorithm, first, F))
    return [message for message in found if message]


def _ranges(F: Floats) -> Floats:
    return F.max(axis=0) / 2 - F.min(axis=0) / 2  # Halved, so that they cannot overflow.


def _unlike_ranges(search: Search, algorithm: Algorithm, first: Floats, F: Floats) -> str | None:
    if getattr(algorithm, "normalize", None) is not False:  # Only MOEA/D-DE has that setting.
        return None
    # The middle half, so that a penalty or a pole does not count.
    start = _ranges(np.quantile(first[:, :-1] / 2, [0.25, 0.75], axis=0)).tolist()
    end = _ranges(F).tolist()
    varying = [i for i, size in enumerate(start) if size > 0]
    if len(varying) < 2:
        return None
    wide, narrow = max(varying, key=start.__getitem__), min(varying, key=start.__getitem__)
    ratio = start[wide] / start[narrow]
    lasts = end[wide] >= UNLIKE_THROUGHOUT * end[narrow]
    if ratio < (UNLIKE_THROUGHOUT if lasts else UNLIKE_AT_FIRST):
        return None
    names = search.problem._names[1]
    return (
        f"The range of {names[wide]} is about {ratio:.2g} times that of {names[narrow]}, so "
        "MOEA/D-DE crowds its points at one end of the front. Give it normalize=True."
    )


def _collapse(search: Search, algorithm: Algorithm, first: Floats, F: Floats) -> str | None:
    # An equality that is written as |h| - tolerance shows as a region that random points miss.
    has_equality = search.problem._equalities > 0
    thin = has_equality or first[:, -1].all()
    if not thin or search.spent < 10 * algorithm.population:
        return None
    distinct = len(np.unique(F, axis=0))
    share = COLLAPSED if has_equality else SURELY_COLLAPSED
    few = distinct <= max(2, share * algorithm.population)
    if not few and (_ranges(F) > share * _ranges(first[:, :-1])).any():
        return None
    what = "one point" if distinct == 1 else f"{distinct} points"
    if not few:
        what += " close together"
    cause = "an equality constraint" if has_equality else "a very thin feasible region"
    others = " or ".join(name for kind, name in COPES.items() if kind != type(algorithm).__name__)
    remedy = (
        f"Use {others}, whose steps between members keep to a linear equality, or solve the "
        "constraint for one variable inside the function"
    )
    return f"The front has collapsed to {what}, which {cause} can cause. {remedy}."
