"""Points on the fronts of DTLZ and WFG, for any number of objectives. Nothing here is random."""

from collections.abc import Callable
from functools import lru_cache
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from nsls.base.arrays import Floats

_CURVE_POINTS = 1000
_LATTICE_POINTS = 5000  # At most.
_PICKED, _CANDIDATES = 2000, 12_000  # Where no lattice fits the front.


@lru_cache(maxsize=64)
def front(name: str, objectives: int) -> Floats:
    """The front, or only its curve where that is not all of it (see `reference_fronts.source`)."""
    m = objectives
    match name:
        case "DTLZ1":
            return directions(m) / 2
        case "DTLZ2" | "DTLZ3" | "DTLZ4":
            return _sphere(m)
        case "DTLZ5" | "DTLZ6":
            angle = np.linspace(0, np.pi / 2, _CURVE_POINTS)
            return _curve(np.cos(angle), np.sin(angle), np.sqrt(0.5), m)
        case "DTLZ7":
            return _patches(m)
        case "WFG1":
            shape = _convex(m, lambda x: 1 - x + np.sin(10 * np.pi * x) / (10 * np.pi))
        case "WFG2":
            shape = _convex(m, lambda x: 1 - x * np.cos(5 * np.pi * x) ** 2)
        case "WFG3":
            x = np.linspace(0, 1, _CURVE_POINTS)
            shape = _curve(x, 1 - x, 0.5, m)
        case _:
            shape = _sphere(m)
    return shape * 2 * np.arange(1, m + 1)


def directions(m: int, most: int = _LATTICE_POINTS) -> Floats:
    """Das and Dennis's lattice on the unit simplex of m objectives.

    One with fewer steps than objectives has no point inside, so it gets Deb and Jain's second,
    inner layer.
    """
    if m == 2:  # A curve needs fewer points.
        return _lattice(m, most * _CURVE_POINTS // _LATTICE_POINTS)
    if comb(2 * m - 1, m) <= most:  # The lattice of m steps fits.
        return _lattice(m, most)
    outer = _lattice(m, max(most - m, comb(m + 1, 2)))
    inner = (_lattice(m, most - len(outer)) + 1 / m) / 2  # Halfway to the centre.
    return np.vstack([outer, inner])


def _lattice(m: int, most: int) -> Floats:
    """The finest lattice that has at most that many points, and at least the corners."""
    steps = 1
    while comb(steps + m, m - 1) <= most:
        steps += 1
    cuts = np.array(list(combinations_with_replacement(range(steps + 1), m - 1)))
    return np.diff(cuts, prepend=0, append=steps) / steps


def _sphere(m: int) -> Floats:
    rays = directions(m)
    return rays / np.sqrt((rays * rays).sum(axis=1, keepdims=True))


def _curve(rest: Floats, last: Floats, factor: float, m: int) -> Floats:
    """The points whose every position but the first gives the same factor to all objectives."""
    powers = np.minimum(np.arange(m - 1, 0, -1), m - 2)
    return np.column_stack([np.outer(rest, factor**powers), last])


def _nondominated_x(height: Callable[[Floats], Floats]) -> Floats:
    """The x of a fine grid on [0, 1] where `height` is lower than anywhere before."""
    x = np.linspace(0, 1, 200_001)
    lowest = np.minimum.accumulate(height(x))
    return x[np.diff(lowest, prepend=np.inf) < 0]


def _patches(m: int) -> Floats:
    """DTLZ7. The last objective is a sum, so each of the others has the same two intervals."""

    def height(f: Floats) -> Floats:
        return -f * (1 + np.sin(3 * np.pi * f))

    allowed = _nondominated_x(height)
    ends = np.vstack([np.zeros(m - 1), np.ones(m - 1), np.eye(m - 1)])
    # Kronecker's points fill the unit cube evenly: multiples of the primes' square roots, modulo 1.
    primes = [p for p in range(2, 600) if all(p % d for d in range(2, p))]
    kronecker = np.outer(np.arange(1.0, _CANDIDATES + 1), np.sqrt(primes[: m - 1])) % 1.0
    shares = np.vstack([ends, kronecker])
    F = allowed[np.rint(shares * (len(allowed) - 1)).astype(int)]
    return _farthest_points(np.column_stack([F, 2 * m + height(F).sum(axis=1)]))


def _convex(m: int, last: Callable[[Floats], Floats]) -> Floats:
    """WFG's convex shape, with `last(x_1)` as the last objective.

    Evenly spaced positions would crowd into one corner. So this takes rays and finds, one position
    at a time, where each meets the front.
    """
    rays = directions(m, _CANDIDATES) ** 2 + 1e-30  # Squares reach into the front's long tails.
    shape = np.ones((len(rays), m))
    rest = rays[:, 0]
    for i in range(1, m - 1):
        # Solves (1 - sin) / (1 - cos) = rays[:, i] / rest.
        angle = 2 * np.arctan(1 / (1 + np.sqrt(2 * rays[:, i] / rest)))
        shared = 2 * np.sin(angle / 2) ** 2  # 1 - cos, without its cancellation.
        shape[:, :i] *= shared[:, None]
        shape[:, i] = 1 - np.sin(angle)
        rest = rest / shared
    x = _nondominated_x(last)  # The first position has no formula. It is looked up by angle.
    shared, own = 1 - np.cos(x * np.pi / 2), last(x).clip(0)
    nearest = np.searchsorted(np.arctan2(shared, own), np.arctan2(rest, rays[:, -1]))
    nearest = nearest.clip(max=len(x) - 1)
    shape[:, :-1] *= shared[nearest, None]
    shape[:, -1] = own[nearest]
    return _farthest_points(shape.round(14))


def _farthest_points(points: Floats) -> Floats:
    """The largest of each objective, then again and again the point farthest from those picked."""
    columns = np.ascontiguousarray((points / np.ptp(points, axis=0)).T, dtype=np.float32)
    picked = list(dict.fromkeys(columns.argmax(axis=1).tolist()))
    nearest = np.full(len(points), np.inf, np.float32)
    for step in range(_CURVE_POINTS if len(columns) == 2 else _PICKED):
        if step == len(picked):
            picked.append(int(nearest.argmax()))
        gaps = columns - columns[:, picked[step], None]
        nearest = np.minimum(nearest, np.square(gaps).sum(axis=0))
    return np.unique(points[picked], axis=0)
