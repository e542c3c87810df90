"""A population: the user's points for the first, the repair of new points, and the survivors."""

from typing import Any, NamedTuple

import numpy as np

from nsls.base.arrays import Floats, Indices, as_rows
from nsls.base.checks import InputError, check_choice, check_whole
from nsls.compiled.arrays import take_of_two
from nsls.compiled.kernels import inline
from nsls.problems.problem import Problem
from nsls.problems.space import as_points
from nsls.selection.sorting import rank
from nsls.selection.survival import METHODS, Thinning, surviving_rows

# X, and Y: each member's objectives followed by its violation.
Population = tuple[Floats, Floats]

# What happens to a value that leaves its bounds.
REPAIRS = ("clip", "redraw", "random")
CLIP, REDRAW, RANDOM = range(len(REPAIRS))


def starting_points(initial: Any, problem: Problem, size: int) -> Floats | None:
    if initial is None:
        return None
    X = as_points("initial", initial, problem)
    lower, upper = problem.lower, problem.upper
    if len(X) > size:
        raise InputError(
            f"initial has {len(X)} points for a population of {size}. "
            "Give fewer, or raise the population."
        )
    outside = np.argwhere(X.clip(lower, upper) != X)
    if len(outside):
        i, k = outside[0]
        name = f", its {problem.variable_names[k]}," if problem.variable_names else ""
        raise InputError(
            f"initial[{i}, {k}]{name} is {X[i, k]}, outside its bounds [{lower[k]}, {upper[k]}]. "
            "Move the point, or widen the bounds."
        )
    return X


class Known(NamedTuple):
    """The rows of `known`, by their use. Each part is None if it has none."""

    designs: Population | None = None  # Those of the space that have every value, or have failed.
    others: Population | None = None  # Outside the space, or with NaN. Only models learn from them.
    means: Population | None = None  # Of each design that has several rows with unlike values.


def averaged(population: Population, means: Population | None) -> Population:
    """With the means in place of their replicates, so that a result does not keep the luckiest."""
    if means is None:
        return population
    X, Y = population
    replicated = set(map(bytes, means[0]))
    rows = [row for row, x in enumerate(X) if bytes(x) not in replicated]
    return at_most(joined((X[rows], Y[rows]), means), len(X))


@inline
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inline
def repaired(rule: int, value: float, parent: float, low: float, high: float, draw: float) -> float:
    """The bound itself, a value between it and the parent's, or one anywhere in the range."""
    bound = clip(value, low, high)
    if rule == CLIP or bound == value:
        return bound
    if rule == REDRAW:
        return clip(bound + draw * (parent - bound), low, high)
    return clip(low + draw * (high - low), low, high)


def joined(old: Population, new: Population) -> Population:
    return np.concatenate((old[0], new[0])), np.concatenate((old[1], new[1]))


def survivors(old: Population, new: Population, count: int, method: str = "farthest") -> Population:
    """The best members of two populations: whole fronts while they fit, then some of the next.

    Parameters
    ----------
    old, new : (X, Y)
        Points, and their values as `search.evaluate` gives them. Less violation comes first.
    count : int
        How many go on. If there are no more than that, all do.
    method : {"farthest", "crowding", "vicinity", "authors-crowding"}, default "farthest"
        How the front that does not fit is thinned, as the `selection` of `NSLS`.

    Returns
    -------
    X, Y : ndarray
        New arrays, with the best front first.

    Examples
    --------
    >>> old, new = ([[0.1], [0.2]], [[1, 5, 0], [4, 4, 0]]), ([[0.3]], [[3, 2, 0]])
    >>> nsls.survivors(old, new, 2)[0].tolist()
    [[0.1], [0.3]]
    """
    old = as_population("old", old)
    new = as_population("new", new, old[0].shape[1], old[1].shape[1])
    check_whole("count", count, 1)
    check_choice("method", method, METHODS)
    if old[1].shape[1] < 2:
        raise InputError("Each row of Y needs the objectives, and then the violation.")
    total = len(old[0]) + len(new[0])
    return merge(old, new, min(int(count), total), method) if total else old


def as_population(
    name: str, pair: Any, variables: int | None = None, values: int | None = None
) -> Population:
    """A copy that is safe to give to kernels."""
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(f"{name} must be the pair X, Y, not {pair!r:.60}.")
    X = as_rows(f"X of {name}", pair[0], variables)
    Y = as_rows(f"Y of {name} (the objectives and the violation)", pair[1], values)
    if len(X) != len(Y):
        raise InputError(f"{name} has {len(X)} rows in X, but {len(Y)} in Y.")
    return X, Y


def merge(old: Population, new: Population, size: int, method: str | Thinning) -> Population:
    """`survivors`, without its checks."""
    return taken(old, new, surviving_rows(np.concatenate((old[1], new[1])), size, method))


def taken(old: Population, new: Population, rows: Indices) -> Population:
    """Some rows of the two. Joining them first would cost NSGA-II 14% on 1,000 variables."""
    X, Y = np.empty((len(rows), old[0].shape[1])), np.empty((len(rows), old[1].shape[1]))
    take_of_two(old[0], new[0], rows, X)
    take_of_two(old[1], new[1], rows, Y)
    return X, Y


def best_points(population: Population, most: int) -> Floats:
    """X of up to `most` of the best distinct members that were not rejected."""
    X, Y = population
    rows = distinct_rows(X)
    rows = rows[Y[rows, -1] < np.inf]
    if len(rows) > most > 0:
        rows = rows[surviving_rows(Y[rows], most, "farthest")]
    return X[rows[:most]]


def best_of(batches: list[Population], most: int) -> Population:
    """The distinct nondominated points of some batches, thinned to `most`."""
    X, Y = (np.concatenate(arrays) for arrays in zip(*batches, strict=True))
    if len(X) == 0:
        return X, Y
    rows = np.flatnonzero(rank(Y, 1) == 0)
    rows = rows[distinct_rows(X[rows])]
    return at_most((X[rows], Y[rows]), most)


def at_most(population: Population, most: int) -> Population:
    """The best `most` members. A result with more would flatter every metric."""
    X, Y = population
    if len(X) <= most:
        return X, Y
    rows = surviving_rows(Y, most, "farthest")
    return X[rows], Y[rows]


def distinct_rows(X: Floats) -> Indices:
    """The first of each set of equal rows, in order."""
    return np.sort(np.unique(X, axis=0, return_index=True)[1])
