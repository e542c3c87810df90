"""NSLS's local search in batches, for vectorised functions and for workers."""

from nsls.base.arrays import Floats
from nsls.base.compiling import loop
from nsls.base.rows import copy
from nsls.engine.search import Search
from nsls.local_search.sweep import COIN, KEEP, MINUS, PLUS, choose, neighbours_of
from nsls.selection.dominance import DOMINATED, compare


def sweep_in_batches(
    search: Search,
    X: Floats,
    Y: Floats,
    bounds: Floats,
    rule: int,
    c: Floats,
    draws: Floats,
    neighbours: int,
) -> None:
    """The local search with donors from the old population: a variable at a time for all members.

    Column k is still the old population's when its turn comes, so X serves as the donors.
    """
    for k in range(X.shape[1]):
        if search.left == 0:
            return
        batch = X.repeat(neighbours, axis=0)
        _propose(X, bounds, rule, c, draws, k, batch)
        _accept(X, Y, draws, k, batch, search.evaluate(batch[: search.left]))


@loop
def _propose(
    X: Floats, bounds: Floats, rule: int, c: Floats, draws: Floats, k: int, batch: Floats
) -> None:
    count = len(batch) // len(X)
    for i in range(len(X)):
        values = neighbours_of(X, bounds, rule, c, draws, i, k)
        for side in range(count):
            batch[count * i + side, k] = values[side]


@loop
def _accept(X: Floats, Y: Floats, draws: Floats, k: int, batch: Floats, trials: Floats) -> None:
    count = len(batch) // len(X)
    for first in range(0, len(trials), count):
        i, standing = first // count, DOMINATED
        if count == 2 and first + MINUS < len(trials):
            standing = compare(trials[first + MINUS], Y[i])
        choice = choose(compare(trials[first + PLUS], Y[i]), standing, draws[COIN, i, k])
        if choice != KEEP:
            X[i, k] = batch[first + choice, k]
            copy(trials[first + choice], Y[i])
