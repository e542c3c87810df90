"""Survival: whole fronts while they fit, then well-spread points of the next.

That front is thinned by the paper's farthest-candidate method, by crowding, or by vicinity. Each
method takes the front's `columns`, and ties go to the earlier point.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from nsls.base.arrays import Floats, Indices, as_rows
from nsls.base.checks import check_choice, check_whole
from nsls.compiled.kernels import at, inline, loop, signed, unsigned
from nsls.selection.ordering import HUGE, columns_of, order_by
from nsls.selection.sorting import rank

Thinning = Callable[[Floats, int], Indices]  # From a front and a count to the rows that stay.

STRIDE = 8  # The points by which the window around a pick widens at a time.

LEFT, RIGHT = 0, 1  # The rows of `links`, which has each remaining point's neighbours in f_1.
END = -1  # The neighbour of a point that has none on that side.

SCORE, POINT = 0, 1  # The rows of a tournament tree.
ROOT = 1  # The node that holds the top score.
OUT = -1  # The score of a point that no longer takes part.
TOP_SCORE = 2**63 - 2  # The largest whose differences in `_set_score` cannot overflow.


def thin(F: ArrayLike, count: int, method: str = "farthest") -> Indices:
    """Choose well-spread points of a front.

    Parameters
    ----------
    F : array_like
        One row of objectives per point. Distances are taken on them as they are.
    count : int
        The paper's K. A front with no more points is kept whole.
    method : {"farthest", "crowding", "vicinity", "authors-crowding"}, default "farthest"
        As the `selection` of `NSLS`.

    Returns
    -------
    ndarray of int
        The rows chosen.

    Examples
    --------
    >>> thin([[0, 9], [1, 8], [4, 5], [9, 0]], 3)
    array([0, 3, 2])
    """
    points = as_rows("F", F)
    check_whole("count", count, 0)
    check_choice("method", method, METHODS)
    rows = np.arange(len(points))
    if count == 0 or count >= len(points):
        return rows[:count]
    Y = np.zeros((len(points), points.shape[1] + 1))
    Y[:, :-1] = points
    return METHODS[method](columns_of(Y, rows), int(count))


def surviving_rows(Y: Floats, count: int, method: str | Thinning) -> Indices:
    """The `count` rows of Y that go on, for 1 <= count <= len(Y)."""
    rows, starts = leading_fronts(Y, count)
    if len(rows) > count:
        taken = starts[-2]  # The rows of the fronts that fit whole.
        last_front = rows[taken:]
        if callable(method):
            kept = method(Y.take(last_front, axis=0)[:, :-1], int(count - taken))
        else:
            kept = METHODS[method](columns_of(Y, last_front), count - taken)
        rows[taken:count] = last_front[kept]
    return rows[:count]


def leading_fronts(Y: Floats, count: int) -> tuple[Indices, Indices]:
    """The fewest fronts that hold `count` rows. Front i is rows[starts[i]:starts[i + 1]]."""
    rows = np.empty(len(Y), np.int64)
    starts = np.zeros(count + 2, np.int64)
    fronts = _by_front(rank(Y, count), count, rows, starts)
    return rows[: starts[fronts]], starts[: fronts + 1]


@loop
def _by_front(ranks: Indices, count: int, rows: Indices, starts: Indices) -> int:
    """A counting sort of the rows by rank. Returns the number of fronts that it took.

    starts[i + 2] first counts front i. Summed up, starts[i + 1] is where front i begins, and it
    moves on to where the next begins as the rows are placed.
    """
    for front in ranks:
        if front < count:
            starts[front + 2] += 1
    fronts = 0
    while starts[fronts + 1] < count:
        starts[fronts + 2] += starts[fronts + 1]
        fronts += 1
    for row, front in enumerate(ranks):
        if front < fronts:
            rows[starts[front + 1]] = row
            starts[front + 1] += 1
    return fronts


def by_farthest(columns: Floats, count: int, start: Indices | None = None) -> Indices:
    """Section II-B: `count` points in the order of picking, from `start` or else the extremes.

    It picks the same points as `reference.farthest_candidates`. A tournament tree finds the
    farthest candidate, and a pick updates only the candidates near it. Without the first, a run of
    NSLS takes up to a fifth longer, and without the second a tenth.

    The numbers in the comments, here and in `_pick`, are the lines of the paper's pseudocode.
    """
    if start is None:
        start = _extremes(columns)  # 5-7
    size, given = columns.shape[1], min(len(start), count)
    picked = np.empty(count, np.int64)
    picked[:given] = start[:given]
    order = order_by(columns[0])
    place = np.empty(size, np.int64)
    place[order] = np.arange(size)
    D = np.full(size, np.inf)
    _pick(columns.take(order, axis=1), place, given, picked, D, np.empty(size), _empty_tree(size))
    return picked


def _extremes(columns: Floats) -> Indices:
    """Each objective's minimum point, then each one's maximum, without repeats."""
    found = columns.argmin(axis=1).tolist() + columns.argmax(axis=1).tolist()
    return np.array(list(dict.fromkeys(found)), np.int64)


@loop
def _pick(
    columns: Floats,
    place: Indices,
    given: int,
    picked: Indices,
    D: Floats,
    squares: Floats,
    tree: Indices,
) -> None:
    """Fill `picked` after its first `given` points.

    D is each point's squared distance to the nearest pick. It and `columns` are sorted by f_1, and
    point j is at place[j] in them. `squares` is working memory.
    """
    for step in range(given):  # 8-10
        _update_distances(columns, place[picked[step]], np.inf, D, squares)
    for point in range(len(place)):
        _set_score(tree, point, _as_score(D[at(place[point])]))
    for step in range(given):
        _set_score(tree, picked[step], signed(OUT))
    # The tree's scores may be out of date, but distances only fall. So it is enough to update the
    # top score until it stays on top.
    step = given
    while step < len(picked):  # 11
        point = tree[POINT, ROOT]
        here = place[at(point)]
        score = _as_score(D[at(here)])
        is_farthest = score == tree[SCORE, ROOT]  # 12
        _set_score(tree, point, OUT if is_farthest else score)
        if is_farthest:
            _update_distances(columns, here, D[at(here)], D, squares)  # 13, 14
            picked[step] = point  # 15
            step += 1


@inline
def _update_distances(columns: Floats, here: int, reach: float, D: Floats, squares: Floats) -> None:
    """Lower D where the pick at `here` is nearer.

    No candidate's D is above `reach`. So only the window of points whose squared gap in f_1 is
    within `reach` needs a look.
    """
    f1, size = columns[0], len(D)
    first = last = here
    while first > 0 and (f1[at(here)] - f1[at(first)]) ** 2 <= reach:
        first -= STRIDE
    while last < size and (f1[at(here)] - f1[at(last)]) ** 2 <= reach:
        last += STRIDE
    window = range(unsigned(max(first, 0)), unsigned(min(last, size)))
    for j in window:
        squares[j] = 0.0
    for i in range(len(columns)):
        own = columns[i, at(here)]
        for j in window:
            squares[j] += (own - columns[i, j]) * (own - columns[i, j])
    for j in window:
        D[j] = min(D[j], squares[j])


def by_crowding(columns: Floats, count: int, authors: bool = False) -> Indices:
    """The `count` points with the largest crowding distances, largest first."""
    size = columns.shape[1]
    distance = crowding(columns, np.zeros(size, np.int64), np.array([0, size]), authors)
    return order_by(-distance)[:count]


def crowding(columns: Floats, ranks: Indices, starts: Indices, authors: bool) -> Floats:
    """Each point's crowding distance within its front. Front i is from starts[i] to starts[i + 1].

    In NSGA-II both ends of an objective are infinite, unless it is flat. The authors' C++ adds raw
    gaps, and only each objective's first minimum is infinite.
    """
    distance, in_order = np.zeros(len(ranks)), np.empty(len(ranks), np.int64)
    for values in columns:
        _add_gaps(values, order_by(values), ranks, starts.copy(), authors, in_order, distance)
    return distance


@loop
def _add_gaps(
    values: Floats,
    order: Indices,
    ranks: Indices,
    ends: Indices,
    authors: bool,
    in_order: Indices,
    distance: Floats,
) -> None:
    """One objective's part. `ends` has the fronts' starts until their points are dealt out."""
    for point in order:
        front = at(ranks[at(point)])
        in_order[at(ends[front])] = point
        ends[front] += 1
    first = 0
    for front in range(len(ends) - 1):
        last = ends[front] - 1
        extent = 1.0 if authors else values[in_order[last]] - values[in_order[first]]
        if extent > 0:
            distance[in_order[first]] = np.inf
            if not authors:
                distance[in_order[last]] = np.inf
            for j in range(first + 1, last):
                gap = values[at(in_order[at(j + 1)])] - values[at(in_order[at(j - 1)])]
                distance[at(in_order[at(j)])] += gap / extent
        first = last + 1


def by_vicinity(columns: Floats, count: int) -> Indices:
    """NSLS-V, after Kukkonen and Deb (2006): keep dropping the point nearest to m others."""
    objectives, size = columns.shape
    protected = _extremes(columns)
    if count <= len(protected):
        return protected[:count]
    order = order_by(columns[0])
    links = np.full((2, size), END, np.int64)
    links[LEFT, order[1:]] = order[:-1]
    links[RIGHT, order[:-1]] = order[1:]
    tree = _empty_tree(size)
    _prune(columns, links, protected, size - count, tree, np.empty(objectives))
    remains = tree[SCORE, tree.shape[1] // 2 :] != OUT  # By the leaves.
    remains[protected] = True
    return np.flatnonzero(remains)


@loop
def _prune(
    columns: Floats, links: Indices, protected: Indices, drops: int, tree: Indices, squares: Floats
) -> None:
    """Drop the most crowded point, `drops` times. One that is protected or dropped is OUT.

    Dropping a point can only make others less crowded. So an old score is an upper bound, and it
    is enough to update the top one until it stays on top.
    """
    for point in range(columns.shape[1]):
        _set_score(tree, point, _crowdedness(columns, links, point, squares))
    for point in protected:
        _set_score(tree, point, signed(OUT))
    while drops > 0:
        point = tree[POINT, ROOT]
        score = _crowdedness(columns, links, point, squares)
        if score == tree[SCORE, ROOT]:
            left, right = links[LEFT, point], links[RIGHT, point]
            if left != END:
                links[RIGHT, left] = right
            if right != END:
                links[LEFT, right] = left
            score = OUT
            drops -= 1
        _set_score(tree, point, score)


@loop
def _crowdedness(columns: Floats, links: Indices, point: int, squares: Floats) -> int:
    """A score that falls with the product of the squared distances to the m nearest points.

    Those are gathered in `squares`, smallest first, by walking away from the point on both sides.
    """
    for i in range(len(squares)):
        squares[i] = np.inf
    left, right = links[LEFT, point], links[RIGHT, point]
    while left != END or right != END:
        left = _visit(columns, links[LEFT], point, left, squares)
        right = _visit(columns, links[RIGHT], point, right, squares)
    product = 1.0
    for square in squares:
        if product > 0:  # Zero times infinity would be NaN.
            product = min(product * square, HUGE**2)
    return TOP_SCORE - _as_score(product)


@inline
def _visit(columns: Floats, onward: Indices, point: int, other: int, squares: Floats) -> int:
    """Enter `other` among the nearest. Returns the next to visit, or END if none can be nearer."""
    if other == END or (columns[0, at(other)] - columns[0, at(point)]) ** 2 >= squares[-1]:
        return END
    square = 0.0
    for i in range(len(columns)):
        square += (columns[i, at(point)] - columns[i, at(other)]) ** 2
    if square < squares[-1]:
        for i in range(len(squares)):  # Insert it in order, which pushes the largest out.
            squares[i], square = min(square, squares[i]), max(square, squares[i])
    return onward[at(other)]


def _empty_tree(size: int) -> Indices:
    """A tournament tree for `size` points, which finds the top score again after one changes.

    Node i holds the winner of nodes 2i and 2i + 1, which in a tie is the earlier point. The second
    half of the nodes are the leaves, one for each point.
    """
    leaves = 2 ** (size - 1).bit_length()  # The next power of two.
    return np.full((2, 2 * leaves), OUT, np.int64)


@inline
def _as_score(value: float) -> int:
    """The bits of a float that is not negative. As whole numbers, they are in the same order."""
    return np.float64(value).view(np.int64)  # type: ignore[return-value]


@inline
def _set_score(tree: Indices, point: int, score: int) -> None:
    """Give a point a score, and replay its matches up to the root."""
    node = tree.shape[1] // 2 + point
    while node >= ROOT:
        tree[SCORE, at(node)], tree[POINT, at(node)] = score, point
        sibling = at(node ^ 1)
        rival, rival_score = tree[POINT, sibling], tree[SCORE, sibling]
        # If the rival wins, it and its score go on. With an `if`, which is mispredicted, a run of
        # NSLS takes up to 15% longer. So `lost` is a mask: all ones if the difference is negative.
        handicap = node & 1  # An odd node holds the later point, which loses a tie.
        lost = (score - handicap - rival_score) >> 63
        point ^= (point ^ rival) & lost
        score ^= (score ^ rival_score) & lost
        node >>= 1


METHODS: dict[str, Callable[[Floats, int], Indices]] = {
    "farthest": by_farthest,
    "crowding": by_crowding,
    "vicinity": by_vicinity,
    "authors-crowding": partial(by_crowding, authors=True),
}
