"""Squared distances to nearest neighbours in three dimensions, by trying every pair.

For a population's size, that is quicker than a tree. The sums are in the order of scipy's.
"""

from nsls.base.arrays import Floats
from nsls.compiled.kernels import inline, loop

Point = tuple[float, float, float]


@inline
def _point(points: Floats, i: int) -> Point:
    i = min(i, len(points) - 1)
    return points[i, 0], points[i, 1], points[i, 2]


@inline
def _square(a: Point, b: Point) -> float:
    p, q, r = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return p * p + q * q + r * r


@loop
def lower_to_targets(least: Floats, columns: Floats, targets: Floats) -> None:
    """The sources are `columns`. Four targets at a time, since storing is the slow part."""
    x, y, z = columns[0], columns[1], columns[2]
    for j in range(0, len(targets), 4):
        a, b = _point(targets, j), _point(targets, j + 1)
        c, d = _point(targets, j + 2), _point(targets, j + 3)
        for i in range(len(least)):
            source = x[i], y[i], z[i]
            first = min(_square(source, a), _square(source, b))
            second = min(_square(source, c), _square(source, d))
            least[i] = min(least[i], min(first, second))


@loop
def lower_to_others(least: Floats, points: Floats) -> None:
    for i in range(len(points)):
        for j in range(i):
            square = _square(_point(points, i), _point(points, j))
            least[i], least[j] = min(least[i], square), min(least[j], square)
