"""Hypervolume: when the exact value is affordable, and an estimate for when it is not."""

import math

import numpy as np

from nsls.base.arrays import Floats, Indices

MAX_EXACT_OBJECTIVES = 31  # moocore's limit.

# By objectives: the most points on a sphere for which moocore takes a few seconds at most.
_AFFORDABLE = {4: 30_000, 5: 5_000, 6: 700, 7: 220, 8: 105, 9: 65, 10: 45, 11: 34, 12: 28}
_AFFORDABLE |= {13: 24, 14: 22, 15: 20, 16: 18, 17: 16, 18: 15, 19: 14, 20: 13}
_BY_SUBSETS = 12  # Up to this many points, moocore sums over their subsets, which is quick.

_BLOCK = 1024  # Points in one table of bits.
_BATCH = 4096  # Samples at a time, so that Ctrl-C is seen.
_WORK = 2**22  # Samples × objectives × blocks, if that gives from 2**11 to 2**18 samples.


def is_affordable(points: int, objectives: int) -> bool:
    """Whether the exact value is quick. Sizes alone decide, so every machine chooses alike."""
    if objectives > MAX_EXACT_OBJECTIVES:
        return False
    return objectives <= 3 or points <= _AFFORDABLE.get(objectives, _BY_SUBSETS)


def estimate(F: Floats, corner: Floats) -> float:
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

    def in_bounding_box(start: int, count: int) -> Floats:
        samples = _sequence(start, count, objectives + 1)
        return (_boxes_holding(sides, samples[1:]) > 0).astype(float)

    def in_boxes(start: int, count: int) -> Floats:
        samples = _sequence(start, count, objectives + 1)  # The first coordinate picks a box.
        boxes = np.minimum(np.searchsorted(edges, samples[0]), len(sides) - 1)
        return 1 / _boxes_holding(sides, samples[1:] * sides[boxes].T)

    blocks = math.ceil(len(sides) / _BLOCK)
    count = min(max(_WORK // (objectives * blocks), 2**11), 2**18)
    trial = min(count // 4, _BATCH)
    hits, inverses = in_bounding_box(count, trial), in_boxes(count, trial)
    scale = np.log(bound).sum()  # The logarithm of the volume that is sampled.
    # Each variance is taken relative to its squared mean, which may be 0.
    if hits.var() * inverses.mean() ** 2 >= inverses.var() * hits.mean() ** 2:
        weights = in_boxes
        scale += sizes.max() + math.log(shares.sum())
    else:
        weights = in_bounding_box
    step = 2**21 // objectives  # It bounds the memory.
    total = sum(weights(start, min(step, count - start)).sum() for start in range(0, count, step))
    with np.errstate(over="ignore"):
        return float(np.exp(scale + math.log(total / count)))


def _primes(count: int) -> list[int]:
    found: list[int] = []
    candidate = 2
    while len(found) < count:
        if all(candidate % prime != 0 for prime in found):
            found.append(candidate)
        candidate += 1
    return found


def _sequence(start: int, count: int, dimensions: int) -> Floats:
    """Evenly spread points of the unit cube, one per column: multiples of the roots of primes."""
    steps = np.sqrt(_primes(dimensions))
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
            reaching = (
                bits.take(np.searchsorted(ends, row), axis=0)
                for (ends, bits), row in zip(tables, samples[:, part], strict=True)
            )
            held = next(reaching)
            for others in reaching:
                held &= others
            counts[part] += np.bitwise_count(held).sum(axis=1, dtype=np.int64)
    return counts
