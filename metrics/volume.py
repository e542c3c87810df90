"""Hypervolume: exact, and estimated for the sets on which that would take too long."""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import TypeVar

import numpy as np

from nsls.base.arrays import Floats, Indices

# MERGED interruptible.py: Long calls into C, during which Python would not see Ctrl-C.

T = TypeVar("T")


def interruptibly(call: Callable[[], T]) -> T:
    """Wait for `call` in another thread. After Ctrl-C, it runs on until it or the program ends."""
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while not outcome.done():
        wait([outcome], timeout=0.1)  # Windows cannot interrupt a wait without an end.
    return outcome.result()


# MERGED volume.py: Hypervolume: exact, and estimated for the sets on which that would take too long.

MAX_EXACT_OBJECTIVES = 31  # moocore's limit.

# By objectives: the most points on a sphere for which moocore takes a few seconds at most.
_AFFORDABLE = {4: 30_000, 5: 5_000, 6: 700, 7: 220, 8: 105, 9: 65, 10: 45, 11: 34, 12: 28}
_AFFORDABLE |= {13: 24, 14: 22, 15: 20, 16: 18, 17: 16, 18: 15, 19: 14, 20: 13}
_BY_SUBSETS = 12  # Up to this many points, moocore sums over their subsets, which is quick.

_BLOCK = 1024  # Points in one table of bits.
_BATCH = 4096  # Samples at a time, so that Ctrl-C is seen.
_WORK = 2**22  # Samples × objectives × blocks, if that gives from 2**11 to 2**18 samples.


def is_affordable(points: int, objectives: int) -> bool:
    """Whether the exact value is. It depends on nothing else, so every machine chooses alike."""
    if objectives > MAX_EXACT_OBJECTIVES:
        return False
    return objectives <= 3 or points <= _AFFORDABLE.get(objectives, _BY_SUBSETS)


def exact(F: Floats, corner: Floats) -> float:
    """Of finite points that all lie below the corner."""
    import moocore

    if is_affordable(4 * len(F), F.shape[1]):
        return float(moocore.hypervolume(F, ref=corner))
    return float(interruptibly(lambda: moocore.hypervolume(F, ref=corner)))


def estimate(F: Floats, corner: Floats) -> float:
    """Of finite points that all lie below the corner, whatever their order.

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

    def weights(of_boxes: bool, start: int, count: int) -> Floats:
        spots = _sequence(start, count, objectives + 1)
        if not of_boxes:
            return (_holding(sides, spots[1:]) > 0).astype(float)
        boxes = np.minimum(np.searchsorted(edges, spots[0]), len(sides) - 1)
        return 1 / _holding(sides, spots[1:] * sides[boxes].T)

    count = min(max(_WORK // (objectives * math.ceil(len(sides) / _BLOCK)), 2**11), 2**18)
    hits, inverses = (weights(way, count, min(count // 4, _BATCH)) for way in (False, True))
    of_boxes = bool(hits.var() * inverses.mean() ** 2 >= inverses.var() * hits.mean() ** 2)
    step = 2**21 // objectives
    total = sum(weights(of_boxes, at, min(step, count - at)).sum() for at in range(0, count, step))
    scale = np.log(bound).sum() + (sizes.max() + math.log(shares.sum()) if of_boxes else 0)
    with np.errstate(over="ignore"):
        return float(np.exp(scale + math.log(total / count)))


def _primes() -> Iterator[int]:
    found: list[int] = []
    for n in range(2, 2**31):
        if all(n % prime for prime in found):
            found.append(n)
            yield n


def _sequence(start: int, count: int, dimensions: int) -> Floats:
    """Evenly spread points of the unit cube, one per column: multiples of the roots of primes."""
    steps = np.sqrt([prime for _, prime in zip(range(dimensions), _primes(), strict=False)])
    spots = np.outer(steps % 1, np.arange(start + 1, start + count + 1))
    spots -= np.floor(spots)
    return np.abs(2 * spots - 1)  # Folding makes the integrand periodic, which lowers the error.


def _holding(sides: Floats, spots: Floats) -> Indices:
    """How many boxes hold each spot (a column): an AND of one set of bits for each objective."""
    counts = np.zeros(spots.shape[1], dtype=np.int64)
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
                for (ends, bits), row in zip(tables, spots[:, part], strict=True)
            )
            held = next(reaching)
            for others in reaching:
                held &= others
            counts[part] += np.bitwise_count(held).sum(axis=1, dtype=np.int64)
    return counts
