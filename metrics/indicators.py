"""Quality indicators of a set of solutions, one per row. Objectives are raw and duplicates count.

A solution with an infinite objective is infinitely far from everything. NaN, an empty set and a
wrong shape are errors, except that an empty set has hypervolume 0.
"""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from nsls.base.arrays import Floats
from nsls.base.checks import check_choice
from nsls.metrics import nearest, volume
from nsls.metrics.interruptible import interruptibly


def _points(name: str, values: ArrayLike) -> Floats:
    points = np.asarray(values, dtype=np.float64)
    if points.size == 0:
        raise ValueError(f"{name} is empty, so the metric has no value.")
    if points.ndim != 2:
        raise ValueError(f"{name} must have one row per point, but its shape is {points.shape}.")
    if np.isnan(points).any():
        raise ValueError(f"{name} has NaN in row {np.isnan(points).any(axis=1).argmax()}.")
    return points


def _pair(F: ArrayLike, reference: ArrayLike) -> tuple[Floats, Floats]:
    found, wanted = _points("F", F), _points("The reference", reference)
    if found.shape[1] != wanted.shape[1]:
        raise ValueError(
            f"F has {found.shape[1]} objectives, but the reference has {wanted.shape[1]}."
        )
    if not np.isfinite(wanted).all():
        raise ValueError("The reference must be finite.")
    return found, wanted


def _finite(points: Floats) -> Floats:
    return points[np.isfinite(points).all(axis=1)]


def igd(F: ArrayLike, reference: ArrayLike) -> float:
    """Equation 9: the mean distance from each reference point to its nearest solution."""
    found, wanted = _pair(F, reference)
    return float(nearest.distances(wanted, _finite(found)).mean())


def igd_plus(F: ArrayLike, reference: ArrayLike) -> float:
    """IGD that counts only the objectives in which a solution is worse (Ishibuchi et al. 2015)."""
    import moocore

    found, wanted = _pair(F, reference)
    found = np.maximum(found[(found < np.inf).all(axis=1)], wanted.min(axis=0))
    if not len(found):
        return np.inf
    if found.shape[1] == 1:
        return float(np.maximum(found.min() - wanted, 0).mean())
    return float(interruptibly(lambda: moocore.igd_plus(found, ref=wanted)))


def gd(F: ArrayLike, reference: ArrayLike) -> float:
    """Equation 11: the root of the summed squared distances to the reference, over their number.

    pymoo and moocore take the plain mean instead, which is about sqrt(len(F)) times larger.
    """
    found, wanted = _pair(F, reference)
    if not np.isfinite(found).all():
        return np.inf
    return float(np.sqrt(np.sum(nearest.distances(found, wanted) ** 2)) / len(found))


def gdps(X: ArrayLike) -> float:
    """Equation 10 for ZDT: the mean distance of the solutions' variables from the Pareto set."""
    return float(np.linalg.norm(_points("X", X)[:, 1:], axis=1).mean())


def spread(F: ArrayLike, reference: ArrayLike, *, definition: str = "printed") -> float:
    """Equation 12, the paper's Delta. It is NaN for m finite solutions or fewer, and for 0 / 0.

    `definition="authors"` measures the ends as their program does: from the reference points that
    are smallest in one objective, and to the nearest solution that is not on the point itself.
    """
    check_choice("definition", definition, ("printed", "authors"))
    found, wanted = _pair(F, reference)
    found = _finite(found)
    size, objectives = found.shape
    if size <= objectives:
        return np.nan
    if definition == "authors":
        apart = np.linalg.norm(wanted[wanted.argmin(axis=0), None] - found, axis=2)
        ends = apart.min(axis=1, where=apart > 0, initial=np.inf).sum()
    else:
        ends = nearest.distances(wanted[wanted.argmax(axis=0)], found).sum()
    gaps = nearest.gaps(found)
    scale = ends + (size - objectives) * gaps.mean()
    if not 0 < scale < np.inf:
        return np.nan
    return float((ends + np.abs(gaps - gaps.mean()).sum()) / scale)


def hypervolume(F: ArrayLike, point: ArrayLike) -> float:
    """The volume between the solutions and a reference point. Larger is better.

    It is exact, which with many objectives can take years: it warns then, and Ctrl-C ends it.
    Beyond 31 objectives it warns, and gives `estimate_hypervolume`.
    """

    def measure(found: Floats, corner: Floats) -> float:
        size, objectives = found.shape
        if objectives > volume.MAX_EXACT_OBJECTIVES:
            warnings.warn(
                f"The hypervolume of {objectives} objectives is an estimate.", stacklevel=4
            )
            return volume.estimate(found, corner)
        if not volume.is_affordable(size, objectives):
            warnings.warn(
                f"The exact hypervolume of {size} points with {objectives} objectives may take "
                "very long. metrics.estimate_hypervolume takes about a second.",
                stacklevel=4,
            )
        return volume.exact(found, corner)

    return _volume(F, point, measure)


def estimate_hypervolume(F: ArrayLike, point: ArrayLike) -> float:
    """A quasi-Monte Carlo estimate for any number of objectives, the same for the same set."""
    return _volume(F, point, volume.estimate)


def _volume(F: ArrayLike, point: ArrayLike, measure: Callable[[Floats, Floats], float]) -> float:
    if np.size(F) == 0:
        return 0.0
    found, (corner,) = _pair(F, np.reshape(point, (1, -1)))
    found = found[(found < corner).all(axis=1)]
    if not np.isfinite(found).all():
        return np.inf
    return measure(found, corner) if len(found) else 0.0
