"""NSLS's local search: each member tries two neighbours in each variable."""

from nsls.base.arrays import Floats
from nsls.base.compiling import inline, loop
from nsls.base.rows import copy, pick
from nsls.engine.moves import make_move, try_move
from nsls.engine.repair import repaired
from nsls.engine.search import Search
from nsls.problems.model import Model, remember
from nsls.selection.dominance import DOMINATED, compare

# The uniform draws of each member and variable. The last is drawn only if a repair needs it.
U, V, COIN, REPAIR = 0, 1, 2, -1
KEEP, PLUS, MINUS = -1, 0, 1


@inline
def _neighbours(
    donors: Floats, bounds: Floats, rule: int, c: Floats, draws: Floats, i: int, k: int
) -> tuple[float, float]:
    """Equations 3 and 4 for variable k of member i."""
    u, v = pick(draws[U, i, k], len(donors)), pick(draws[V, i, k], len(donors))
    step = c[i, k] * (donors[u, k] - donors[v, k])
    own, low, high, draw = donors[i, k], bounds[0, k], bounds[1, k], draws[REPAIR, i, k]
    return (
        repaired(rule, own + step, own, low, high, draw),
        repaired(rule, own - step, own, low, high, draw),
    )


@inline
def _choose(plus: int, minus: int, coin: float) -> int:
    """The replacement strategy of Section II-A1, from how each neighbour stands to x."""
    if plus == DOMINATED and minus == DOMINATED:
        return KEEP
    return MINUS if minus + (coin >= 0.5) > plus else PLUS  # The coin settles equal standing.


@loop
def sweep(
    model: Model,
    X: Floats,
    Y: Floats,
    bounds: Floats,
    rule: int,
    c: Floats,
    draws: Floats,
    trials: Floats,
    budget: int,
) -> int:
    """The local search, in place. `trials` has a row per neighbour. Returns the evaluations."""
    spent = 0
    for i in range(len(X)):
        x, y = X[i], Y[i]
        for k in range(len(x)):
            if spent == budget:
                return spent
            if k == model.whole:
                remember(model, x)
            plus, minus = _neighbours(X, bounds, rule, c, draws, i, k)
            first, second = try_move(model, x, y, k, plus, trials[PLUS]), DOMINATED
            spent += 1
            if len(trials) == 2 and spent < budget:
                second = try_move(model, x, y, k, minus, trials[MINUS])
                spent += 1
            choice = _choose(first, second, draws[COIN, i, k])
            if choice != KEEP:
                make_move(model, x, y, k, plus if choice == PLUS else minus, trials[choice])
    return spent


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
        values = _neighbours(X, bounds, rule, c, draws, i, k)
        for side in range(count):
            batch[count * i + side, k] = values[side]


@loop
def _accept(X: Floats, Y: Floats, draws: Floats, k: int, batch: Floats, trials: Floats) -> None:
    count = len(batch) // len(X)
    for first in range(0, len(trials), count):
        i, standing = first // count, DOMINATED
        if count == 2 and first + MINUS < len(trials):
            standing = compare(trials[first + MINUS], Y[i])
        choice = _choose(compare(trials[first + PLUS], Y[i]), standing, draws[COIN, i, k])
        if choice != KEEP:
            X[i, k] = batch[first + choice, k]
            copy(trials[first + choice], Y[i])
