"""Trying and making a change to one variable, term by term where the problem allows it.

`y` holds the values of x. From k = model.whole on, x must have been passed to `remember` since the
last full evaluation.
"""

from nsls.base.arrays import Floats
from nsls.base.compiling import at, inline
from nsls.base.rows import copy
from nsls.problems.model import Model, change_term, evaluate
from nsls.selection.dominance import compare


@inline
def try_move(model: Model, x: Floats, y: Floats, k: int, value: float, trial: Floats) -> int:
    """How x with x[k] = value stands to x. It is one evaluation; `trial` is for make_move."""
    if k >= model.whole:
        i, objective = change_term(model, len(x), k, value, False)
        return int(objective < y[at(i)]) - int(objective > y[at(i)])
    kept, x[k] = x[k], value
    evaluate(model, x, trial)
    x[k] = kept
    return compare(trial, y)


@inline
def values_after(model: Model, x: Floats, y: Floats, k: int, value: float, trial: Floats) -> None:
    """try_move, for a caller that needs all of `trial`."""
    if k < model.whole:
        try_move(model, x, y, k, value, trial)
    else:
        copy(y, trial)
        i, objective = change_term(model, len(x), k, value, False)
        trial[at(i)] = objective


@inline
def make_move(model: Model, x: Floats, y: Floats, k: int, value: float, trial: Floats) -> None:
    """Make a move that was tried, with the same `trial`."""
    if k < model.whole:
        copy(trial, y)
    elif value != x[k]:
        i, objective = change_term(model, len(x), k, value, True)
        y[at(i)] = objective
    x[k] = value
