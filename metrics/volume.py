"""The hypervolume: exact by moocore where that is affordable, and otherwise estimated."""

import itertools
import math
import warnings
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from nsls.base.arrays import Floats, Indices
from nsls.base.labels import as_positions, by_name
from nsls.metrics.indicators import as_pair, interruptibly, names_of

_MAX_EXACT_OBJECTIVES = 31  # moocore's limit.

# By objectives: the most points on a sphere for which moocore takes a few seconds at most.
_AFFORDABLE = {4: 30_000, 5: 5_000, 6: 700, 7: 220, 8: 105, 9: 65, 10: 45, 11: 34, 12: 28}
_AFFORDABLE |= {13: 24, 14: 22, 15: 20, 16: 18, 17: 16, 18: 15, 19: 14, 20: 13}
_BY_SUBSETS = 12  # Up to this many points, moocore sums over their subsets, which is quick.

# For the estimate.
_BLOCK = 1024  # Boxes in one table of bits.
_BATCH = 4096  # Samples at a time, so that Ctrl-C is seen.
_WORK = 2**22  # Samples × objectives × blocks, if that gives from 2**11 to 2**18 samples.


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


def _volume(
    F: ArrayLike,
    point: ArrayLike,
    maximize: Sequence[int | str],
    measure: Callable[[Floats, Floats], float],
) -> float:
    """What `measure` gives for the points inside the reference point, all minimised."""
    if np.size(F) == 0:
        return 0.0
    names = names_of(F) or names_of(point)
    if names:
        point = by_name("The reference point", point, names)
    found, (corner,) = as_pair(F, np.asarray(point).reshape(1, -1))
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
    return float(interruptibly(lambda: moocore.hypervolume(F, ref=corner)))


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
