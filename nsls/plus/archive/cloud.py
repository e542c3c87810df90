"""The archive's upkeep with one objective, or three and more.

A point's worth beside another is the distance between them, times the distance by which it is
ahead. That is 0 if it is dominated, and of two neighbours the one that lags is worth less. So
dropping the point of least worth both spreads the archive and pushes it on, where dominance alone
no longer tells points apart. Worths are kept squared.

`cloud` has a column per member, in the order of `rows`: its scaled objectives, then the rows below.
"""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.base.compiling import at, inline, loop
from nsls.plus.aims import EXTENT, ORIGIN, scaled

WORTH, RIVAL, AHEAD, APART = -1, -2, -3, -4  # The last two are working memory.
EXTRA_ROWS = 4
CLEAR = 0.7  # A lead of this share of the distance, both squared, displaces a close member.
BLOCK = 128  # Members compared at once, before looking whether the newcomer is already out.
SLIGHT = 1e-9  # A lead under this share of the distance, both squared, is none.


@inline
def _worth(ahead: float, apart: float) -> float:
    return max(ahead - SLIGHT * apart, 0.0) * min(apart, 0.25)


@loop
def _measure(cloud: Floats, point: int, start: int, end: int) -> None:
    """How far a point is from some members, and how far ahead of them."""
    ahead, apart = cloud[AHEAD, start:end], cloud[APART, start:end]
    for i in range(len(ahead)):
        ahead[i] = apart[i] = 0.0
    for j in range(len(cloud) - EXTRA_ROWS):
        own, others = cloud[j, point], cloud[j, start:end]
        for i in range(len(ahead)):
            lead = others[i] - own
            apart[i] += lead * lead
            ahead[i] += lead * lead if lead > 0 else 0.0


@loop
def _appraise(cloud: Floats, point: int, count: int) -> None:
    _measure(cloud, point, 0, count)
    least, rival, ahead, apart = np.inf, -1, cloud[AHEAD], cloud[APART]
    for i in range(count):
        worth = _worth(ahead[i], apart[i])
        if worth < least and i != point:
            least, rival = worth, i
    cloud[WORTH, point], cloud[RIVAL, point] = least, rival


@inline
def _place(cloud: Floats, point: int, y: Floats, scale: Floats) -> None:
    for j in range(len(y) - 1):
        cloud[j, point] = scaled(y[j], scale[ORIGIN, j], scale[EXTENT, j])


@loop
def rescale(cloud: Floats, Y: Floats, rows: Indices, count: int, scale: Floats) -> None:
    for point in range(count):
        _place(cloud, point, Y[rows[point]], scale)
    for point in range(count):
        _appraise(cloud, point, count)


@inline
def _drop(cloud: Floats, rows: Indices, point: int, last: int) -> None:
    """Put the last member in a point's place."""
    rows[point], rows[last] = rows[last], rows[point]
    for j in range(len(cloud)):
        cloud[j, point] = cloud[j, last]
    rivals = cloud[RIVAL]
    for i in range(last):
        rivals[i] = -1.0 if rivals[i] == point else point if rivals[i] == last else rivals[i]


@loop
def _cheapest(cloud: Floats, count: int) -> int:
    """The member of least worth. One whose rival has left may be worth more than is noted."""
    worths = cloud[WORTH]
    while True:
        point, least = 0, np.inf
        for i in range(count):
            if worths[i] < least:
                point, least = i, worths[i]
        if cloud[RIVAL, point] >= 0 or count == 1:
            return point
        _appraise(cloud, point, count)


@inline
def enter_cloud(
    cloud: Floats, rows: Indices, count: int, size: int, y: Floats, scale: Floats, bar: float
) -> tuple[int, int, float, float]:
    """Make room for y if it is worth more than `bar`, or clearly leads those it is close to.

    Returns its row or -1, the new count, a guess at the volume gained, and the new bar.
    """
    _place(cloud, count, y, scale)
    ahead, apart, least, rival = cloud[AHEAD], cloud[APART], np.inf, -1
    for start in range(0, count, BLOCK):
        end, beaten = min(start + BLOCK, count), 0
        _measure(cloud, count, start, end)
        for i in range(start, end):
            lead, distance = ahead[at(i)], apart[at(i)]
            beaten += (_worth(lead, distance) <= bar) & (lead <= CLEAR * distance)
        if beaten:
            return -1, count, 0.0, bar
    worths, rivals, lead = cloud[WORTH], cloud[RIVAL], 1.0
    for i in range(count):
        worth, theirs = _worth(ahead[i], apart[i]), _worth(apart[i] - ahead[i], apart[i])
        if worth < least:
            least, rival, lead = worth, i, ahead[i]
        if theirs <= worths[i]:
            worths[i], rivals[i] = theirs, count
    worths[count], rivals[count] = least, rival
    gain = min(least, 1.0) ** 0.5
    if rival >= 0 and least <= 2 * bar:
        gain *= max(lead / apart[rival] - CLEAR, 0.0)
    row, count, each = rows[count], count + 1, gain
    while count > 1:
        point = _cheapest(cloud, count)
        if count <= size and worths[point] > 0:
            bar = worths[point] if count == size else bar
            break
        if worths[point] == 0:
            gain += each
        if rows[point] == row:
            row, gain = -1, 0.0
        count -= 1
        _drop(cloud, rows, point, count)
    return row, count, gain, bar
