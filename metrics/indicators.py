"""Quality indicators of a set of solutions, one per row. Objectives are raw and duplicates count.

A solution with an infinite objective is infinitely far from everything. NaN, an empty set and a
wrong shape are errors. The hypervolume is in volume.py.

Nothing here loads numba, so that scoring a few files does not wait for a compiler.
"""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nsls.base.arrays import Floats
from nsls.base.checks import check_choice
from nsls.base.labels import by_name, labels_of

_MANY_PAIRS = 10**8  # Pairs of points times objectives. A search of more may take long.
# With fewer pairs, a kernel is not worth compiling. With more, a tree is quicker.
_ALL_PAIRS = range(10**5, 10**7)

_T = TypeVar("_T")


def igd(F: ArrayLike, reference: ArrayLike) -> float:
    """Inverted generational distance, the paper's equation 9. Smaller is better.

    The mean Euclidean distance from each reference point r to its nearest solution f::

        IGD = (1 / |R|) sum_r min_f ||r - f||

    Parameters
    ----------
    F : array_like of shape (n, m)
        The solutions' objectives, minimised.
    reference : array_like of shape (r, m)
        Points of the true front. If both are DataFrames, columns are matched by name.

    Returns
    -------
    float

    Examples
    --------
    >>> from nsls import metrics
    >>> metrics.igd([[0, 1], [1, 0.5]], [[0, 1], [1, 0]])
    0.25
    """
    found, wanted = as_pair(F, reference)
    return float(_distances(wanted, _finite(found)).mean())  # Infinite if none is finite.


def igd_plus(F: ArrayLike, reference: ArrayLike) -> float:
    """IGD+ (Ishibuchi et al. 2015), which counts only where a solution is worse than a point.

    Unlike IGD, it never prefers a set to one that dominates it::

        IGD+ = (1 / |R|) sum_r min_f ||max(f - r, 0)||

    Parameters
    ----------
    F : array_like of shape (n, m)
        The solutions' objectives, minimised.
    reference : array_like of shape (r, m)
        Points of the true front. If both are DataFrames, columns are matched by name.

    Returns
    -------
    float
        Smaller is better.

    Examples
    --------
    >>> from nsls import metrics
    >>> metrics.igd_plus([[0, 0.75], [1, 0.5]], [[0, 1], [1, 0]])
    0.25
    """
    import moocore

    found, wanted = as_pair(F, reference)
    found = found[(found < np.inf).all(axis=1)]
    found = np.maximum(found, wanted.min(axis=0))  # The same distances, and no -inf for moocore.
    if not len(found):
        return np.inf
    if found.shape[1] == 1:
        return float(np.maximum(found.min() - wanted, 0).mean())
    return float(interruptibly(lambda: moocore.igd_plus(found, ref=wanted)))


def epsilon(F: ArrayLike, reference: ArrayLike) -> float:
    """The additive epsilon indicator (Zitzler et al. 2003). Smaller is better.

    The least amount to take off every objective so that each reference point is weakly dominated::

        epsilon = max_r min_f max_k (f_k - r_k)

    Parameters
    ----------
    F : array_like of shape (n, m)
        The solutions' objectives, minimised.
    reference : array_like of shape (r, m)
        Points of the true front. If both are DataFrames, columns are matched by name.

    Returns
    -------
    float
        It is negative if the solutions beat every reference point.

    Examples
    --------
    >>> from nsls import metrics
    >>> metrics.epsilon([[0, 0.75], [1, 0.5]], [[0, 1], [1, 0]])
    0.5
    """
    import moocore

    found, wanted = as_pair(F, reference)
    found = found[(found < np.inf).all(axis=1)]
    if not len(found):
        return np.inf
    if found.shape[1] == 1:
        return float(found.min() - wanted.min())
    return float(interruptibly(lambda: moocore.epsilon_additive(found, ref=wanted)))


def gd(F: ArrayLike, reference: ArrayLike) -> float:
    """Generational distance, the paper's equation 11. Smaller is better.

    With d(f) the distance from each of the n solutions to its nearest reference point::

        GD = sqrt(sum_f d(f)^2) / n

    pymoo and moocore take the plain mean of d instead, which is about sqrt(n) times larger.

    Parameters
    ----------
    F : array_like of shape (n, m)
        The solutions' objectives, minimised.
    reference : array_like of shape (r, m)
        Points of the true front. If both are DataFrames, columns are matched by name.

    Returns
    -------
    float

    Examples
    --------
    >>> from nsls import metrics
    >>> metrics.gd([[0, 13], [14, 0]], [[0, 10], [10, 0]])
    2.5
    """
    found, wanted = as_pair(F, reference)
    if not np.isfinite(found).all():
        return np.inf
    return float(np.sqrt(np.sum(_distances(found, wanted) ** 2)) / len(found))


def gdps(X: ArrayLike) -> float:
    """The mean distance from ZDT's Pareto set, the paper's equation 10. Smaller is better.

    On that set every variable but the first is 0, so for n solutions of D variables::

        GDPS = (1 / n) sum_x sqrt(x_2^2 + ... + x_D^2)

    Parameters
    ----------
    X : array_like of shape (n, D)
        The solutions' variables.

    Returns
    -------
    float

    Examples
    --------
    >>> from nsls import metrics
    >>> metrics.gdps([[0.2, 0, 0], [0.7, 0.3, 0.4]])
    0.25
    """
    return float(np.linalg.norm(_points("X", X)[:, 1:], axis=1).mean())


def spread(F: ArrayLike, reference: ArrayLike, *, definition: str = "printed") -> float:
    """How unevenly the solutions cover the front: the paper's Delta, equation 12.

    With d_i the distance from each of the n solutions to its nearest other, d their mean, and
    e_k the distance from the front's k-th end to its nearest solution::

        Delta = (sum_k e_k + sum_i |d_i - d|) / (sum_k e_k + (n - m) d)

    Parameters
    ----------
    F : array_like of shape (n, m)
        The solutions' objectives, minimised.
    reference : array_like of shape (r, m)
        Points of the true front. If both are DataFrames, columns are matched by name.
    definition : {"printed", "authors"}, default "printed"
        As printed, the k-th end is the reference point that is largest in objective k. In the
        authors' program it is the smallest, and a solution on the end itself is passed over.

    Returns
    -------
    float
        0 is perfectly even. NaN for m finite solutions or fewer, and for 0 / 0.

    Examples
    --------
    >>> from nsls import metrics
    >>> metrics.spread([[0, 1], [0.5, 0.5], [1, 0]], [[0, 1], [1, 0]])
    0.0
    """
    check_choice("definition", definition, ("printed", "authors"))
    found, wanted = as_pair(F, reference)
    found = _finite(found)
    size, objectives = found.shape
    if size <= objectives:
        return np.nan
    if definition == "authors":
        apart = np.linalg.norm(wanted[wanted.argmin(axis=0), None] - found, axis=2)
        ends = apart.min(axis=1, where=apart > 0, initial=np.inf).sum()
    else:
        ends = _distances(wanted[wanted.argmax(axis=0)], found).sum()
    gaps = _distances(found, found, neighbour=2)  # The nearest is the solution itself.
    scale = ends + (size - objectives) * gaps.mean()
    if not 0 < scale < np.inf:
        return np.nan
    return float((ends + np.abs(gaps - gaps.mean()).sum()) / scale)


def nondominated_rows(F: Floats) -> NDArray[np.bool_]:
    """True for each row that no other dominates, duplicates included.

    It is for files and pooled fronts, which must not wait for a compiler as `nsls.selection` would.
    """
    import moocore

    if len(F) < 2:
        return np.ones(len(F), dtype=bool)
    if F.shape[1] == 1:
        return F[:, 0] == F.min()
    # Ranks keep the order, and spare moocore the infinities that it uses as sentinels.
    ranks = np.column_stack([np.unique(column, return_inverse=True)[1] for column in F.T])
    return interruptibly(lambda: moocore.is_nondominated(ranks.astype(float), keep_weakly=True))


# Checking the input.


def _points(name: str, values: ArrayLike) -> Floats:
    points = np.asarray(values, dtype=np.float64)
    if points.size == 0:
        raise ValueError(f"{name} is empty, so the metric has no value.")
    if points.ndim != 2:
        raise ValueError(f"{name} must have one row per point, but its shape is {points.shape}.")
    if np.isnan(points).any():
        raise ValueError(f"{name} has NaN in row {np.isnan(points).any(axis=1).argmax()}.")
    return points


def names_of(values: Any) -> list[str]:
    """The objectives' names, if `values` has any. pandas' 0, 1, ... are only positions."""
    labels = labels_of(values) or []
    return labels if any(isinstance(label, str) for label in labels) else []


def as_pair(F: ArrayLike, reference: ArrayLike) -> tuple[Floats, Floats]:
    """Both as checked arrays, with the reference's columns in the order of F's."""
    if names_of(F) and names_of(reference):
        columns = by_name("The reference", reference, names_of(F))
        reference = np.transpose(columns) if isinstance(columns, tuple) else columns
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


# Measuring.


def _distances(sources: Floats, targets: Floats, neighbour: int = 1) -> Floats:
    """From each source to its nearest target, or with `neighbour=2` to its second nearest."""
    pairs = len(sources) * len(targets)
    if neighbour == 1 and sources.shape[1] <= 3 and pairs in _ALL_PAIRS and _has_compiler():
        from nsls.metrics.all_pairs import nearest

        return nearest(sources, targets)

    from scipy.spatial import KDTree

    def search() -> Floats:
        return KDTree(targets).query(sources, [neighbour])[0][:, 0]

    return search() if sources.size * len(targets) <= _MANY_PAIRS else interruptibly(search)


def _has_compiler() -> bool:
    """Whether this process has loaded it already, as a study's has."""
    kernels = sys.modules.get("nsls.compiled.kernels")
    return kernels is not None and not kernels.INTERPRETED


def interruptibly(call: Callable[[], _T]) -> _T:
    """Make a long call into C in another thread, since Python would not see Ctrl-C during it.

    After Ctrl-C, the call runs on until it or the program ends.
    """
    outcome: Future[_T] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while not outcome.done():
        wait([outcome], timeout=0.1)  # Windows cannot interrupt a wait without an end.
    return outcome.result()
