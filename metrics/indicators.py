"""Quality indicators of a set of solutions, one per row. Objectives are raw and duplicates count.

A solution with an infinite objective is infinitely far from everything. NaN, an empty set and a
wrong shape are errors, except that an empty set has hypervolume 0.

Nothing here loads numba, so that scoring a few files does not wait for a compiler.
"""

import itertools
import math
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nsls.base.arrays import Floats, Indices
from nsls.base.checks import check_choice
from nsls.base.labels import as_positions, by_name, labels_of

_MANY_PAIRS = 10**8  # Pairs of points times objectives. A search of more may take long.
# With fewer pairs, a kernel is not worth compiling. With more, a tree is quicker.
_ALL_PAIRS = range(10**5, 10**7)

_MAX_EXACT_OBJECTIVES = 31  # moocore's limit.

# By objectives: the most points on a sphere for which moocore takes a few seconds at most.
_AFFORDABLE = {4: 30_000, 5: 5_000, 6: 700, 7: 220, 8: 105, 9: 65, 10: 45, 11: 34, 12: 28}
_AFFORDABLE |= {13: 24, 14: 22, 15: 20, 16: 18, 17: 16, 18: 15, 19: 14, 20: 13}
_BY_SUBSETS = 12  # Up to this many points, moocore sums over their subsets, which is quick.

# For the estimate.
_BLOCK = 1024  # Boxes in one table of bits.
_BATCH = 4096  # Samples at a time, so that Ctrl-C is seen.
_WORK = 2**22  # Samples × objectives × blocks, if that gives from 2**11 to 2**18 samples.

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
    found, wanted = _pair(F, reference)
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

    found, wanted = _pair(F, reference)
    found = found[(found < np.inf).all(axis=1)]
    found = np.maximum(found, wanted.min(axis=0))  # The same distances, and no -inf for moocore.
    if not len(found):
        return np.inf
    if found.shape[1] == 1:
        return float(np.maximum(found.min() - wanted, 0).mean())
    return float(_interruptibly(lambda: moocore.igd_plus(found, ref=wanted)))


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

    found, wanted = _pair(F, reference)
    found = found[(found < np.inf).all(axis=1)]
    if not len(found):
        return np.inf
    if found.shape[1] == 1:
        return float(found.min() - wanted.min())
    return float(_interruptibly(lambda: moocore.epsilon_additive(found, ref=wanted)))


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
    found, wanted = _pair(F, reference)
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
    found, wanted = _pair(F, reference)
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


def hypervolume(F: ArrayLike, point: ArrayLike, *, maximize: Sequence[int | str] = ()) -> float:
    """The volume that the solutions dominate, up to a reference point. Larger is better.

    With [f, point] the box between a solution and the reference point::

        HV = volume of the union of [f, point] over all f

    It is exact, which with many objectives can take years. Ctrl-C ends it.

    Parameters
    ----------
    F : array_like of shape (n, m)
        The solutions' objectives. With no rows, the volume is 0.
    point : array_like of shape (m,)
        In the signs of `F`. Only a solution that is better in every objective counts. If `F` is
        a DataFrame, a Series or a dict is matched to it by name.
    maximize : sequence of int or str, optional
        The objectives where more is better: positions from 0, or a DataFrame's column names.

    Returns
    -------
    float

    Warns
    -----
    UserWarning
        If no solution lies inside the reference point. If the exact value may take very long.
        Beyond 31 objectives, where the result is that of `estimate_hypervolume`.

    Examples
    --------
    >>> from nsls import metrics
    >>> metrics.hypervolume([[1, 2], [2, 1]], [3, 3])
    3.0
    >>> metrics.hypervolume([[1, 50], [2, 80]], [3, 10], maximize=[1])
    110.0
    """
    return _volume(F, point, maximize, _exact_volume)


def estimate_hypervolume(
    F: ArrayLike, point: ArrayLike, *, maximize: Sequence[int | str] = ()
) -> float:
    """A quasi-Monte Carlo estimate of `hypervolume`, for any number of objectives.

    The samples are fixed, so the same set always gives the same value. It is typically within
    0.5% of the exact one.

    Parameters
    ----------
    F : array_like of shape (n, m)
    point : array_like of shape (m,)
    maximize : sequence of int or str, optional
        All as for `hypervolume`.

    Returns
    -------
    float

    Examples
    --------
    >>> from nsls import metrics
    >>> round(metrics.estimate_hypervolume([[1, 2], [2, 1]], [3, 3]), 2)
    3.0
    """
    return _volume(F, point, maximize, _estimated_volume)


def is_affordable(points: int, objectives: int) -> bool:
    """Whether the exact hypervolume is quick. Sizes alone decide, so all machines choose alike."""
    if objectives > _MAX_EXACT_OBJECTIVES:
        return False
    return objectives <= 3 or points <= _AFFORDABLE.get(objectives, _BY_SUBSETS)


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
    return _interruptibly(lambda: moocore.is_nondominated(ranks.astype(float), keep_weakly=True))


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


def _names(values: Any) -> list[str]:
    """The objectives' names, if `values` has any. pandas' 0, 1, ... are only positions."""
    labels = labels_of(values) or []
    return labels if any(isinstance(label, str) for label in labels) else []


def _pair(F: ArrayLike, reference: ArrayLike) -> tuple[Floats, Floats]:
    """Both as checked arrays, with the reference's columns in the order of F's."""
    if _names(F) and _names(reference):
        columns = by_name("The reference", reference, _names(F))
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

    return search() if sources.size * len(targets) <= _MANY_PAIRS else _interruptibly(search)


def _has_compiler() -> bool:
    """Whether this process has loaded it already, as a study's has."""
    kernels = sys.modules.get("nsls.compiled.kernels")
    return kernels is not None and not kernels.INTERPRETED


def _volume(
    F: ArrayLike,
    point: ArrayLike,
    maximize: Sequence[int | str],
    measure: Callable[[Floats, Floats], float],
) -> float:
    """What `measure` gives for the points inside the reference point, all minimised."""
    if np.size(F) == 0:
        return 0.0
    names = _names(F) or _names(point)
    if names:
        point = by_name("The reference point", point, names)
    found, (corner,) = _pair(F, np.asarray(point).reshape(1, -1))
    names = names or [f"f{k + 1}" for k in range(len(corner))]
    signs = np.ones(len(corner))
    signs[list(as_positions("maximize", maximize, tuple(names)))] = -1
    found, corner = found * signs, corner * signs
    found = found[(found < corner).all(axis=1)]
    if not len(found):
        warnings.warn(
            "The hypervolume is 0, as no point lies inside the reference point. That must be worse "
            "in every objective. Name any maximised objective in `maximize`.",
            stacklevel=3,
        )
        return 0.0
    return measure(found, corner) if np.isfinite(found).all() else np.inf


def _exact_volume(F: Floats, corner: Floats) -> float:
    """By moocore, as far as it goes. The warnings point at the caller of `hypervolume`."""
    import moocore

    size, objectives = F.shape
    if objectives > _MAX_EXACT_OBJECTIVES:
        warnings.warn(f"The hypervolume of {objectives} objectives is an estimate.", stacklevel=4)
        return _estimated_volume(F, corner)
    if not is_affordable(size, objectives):
        warnings.warn(
            f"The exact hypervolume of {size} points with {objectives} objectives may take "
            "very long. metrics.estimate_hypervolume takes about a second.",
            stacklevel=4,
        )
    if is_affordable(4 * size, objectives):  # Starting a thread may take longer than this.
        return float(moocore.hypervolume(F, ref=corner))
    return float(_interruptibly(lambda: moocore.hypervolume(F, ref=corner)))


def _interruptibly(call: Callable[[], _T]) -> _T:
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


# Estimating the hypervolume.


def _estimated_volume(F: Floats, corner: Floats) -> float:
    """The hypervolume of finite points that all lie below the corner, whatever their order.

    With the corner as origin, each point spans a box, and the volume is that of their union. It is
    sampled in whichever of two ways varies less in a trial. Samples of the bounding box
    suit a union that fills much of it. Samples of the boxes themselves, each weighted by one over
    the number of boxes that hold it (Karp and Luby), suit a union however small.
    """
    sides = corner - np.unique(F, axis=0)
    bound = sides.max(axis=0)
    sides /= bound
    sizes = np.log(sides).sum(axis=1)  # Logarithms, as a product of 100 sides may underflow.
    shares = np.exp(sizes - sizes.max())
    edges = np.cumsum(shares) / shares.sum()
    objectives = len(bound)

    def in_bounding_box(samples: Floats) -> Floats:
        return (_boxes_holding(sides, samples[1:]) > 0).astype(float)

    def in_boxes(samples: Floats) -> Floats:  # The first coordinate picks a box.
        boxes = np.minimum(np.searchsorted(edges, samples[0]), len(sides) - 1)
        return 1 / _boxes_holding(sides, samples[1:] * sides[boxes].T)

    blocks = math.ceil(len(sides) / _BLOCK)
    count = min(max(_WORK // (objectives * blocks), 2**11), 2**18)
    trial = _unit_samples(count, min(count // 4, _BATCH), objectives + 1)
    hits, inverses = in_bounding_box(trial), in_boxes(trial)
    scale = np.log(bound).sum()  # The logarithm of the volume that is sampled.
    # Each variance is taken relative to its squared mean, which may be 0.
    if hits.var() * inverses.mean() ** 2 >= inverses.var() * hits.mean() ** 2:
        weights = in_boxes
        scale += sizes.max() + math.log(shares.sum())
    else:
        weights = in_bounding_box
    step = 2**21 // objectives  # It bounds the memory.
    total = 0.0
    for start in range(0, count, step):
        total += weights(_unit_samples(start, min(step, count - start), objectives + 1)).sum()
    with np.errstate(over="ignore"):
        return float(np.exp(scale + math.log(total / count)))


def _unit_samples(start: int, count: int, dimensions: int) -> Floats:
    """Evenly spread points of the unit cube, one per column: multiples of the roots of primes."""
    primes = (n for n in itertools.count(2) if all(n % d != 0 for d in range(2, n)))
    steps = np.sqrt(np.fromiter(primes, float, dimensions))
    samples = np.outer(steps % 1, np.arange(start + 1, start + count + 1))
    samples -= np.floor(samples)
    return np.abs(2 * samples - 1)  # Folding makes the integrand periodic, which lowers the error.


def _boxes_holding(sides: Floats, samples: Floats) -> Indices:
    """How many boxes hold each sample (a column).

    For each objective, a table has the sides in order, and with each the boxes that reach at least
    that far, as a set of bits. Those that hold a sample are the AND of one set from each table.
    """
    counts = np.zeros(samples.shape[1], dtype=np.int64)
    for start in range(0, len(sides), _BLOCK):
        block = sides[start : start + _BLOCK]
        size = len(block)
        tables = []
        for column in block.T:
            order = np.argsort(column)
            bits = np.zeros((size + 1, math.ceil(size / 64)), dtype=np.uint64)
            bits[np.arange(size), order // 64] = np.uint64(1) << (order % 64).astype(np.uint64)
            tables.append((column[order], np.bitwise_or.accumulate(bits[::-1])[::-1].copy()))
        for at in range(0, len(counts), _BATCH):
            part = slice(at, at + _BATCH)
            held = ~np.uint64(0)  # All boxes.
            for (ends, bits), row in zip(tables, samples[:, part], strict=True):
                held &= bits.take(np.searchsorted(ends, row), axis=0)
            counts[part] += np.bitwise_count(held).sum(axis=1, dtype=np.int64)
    return counts
