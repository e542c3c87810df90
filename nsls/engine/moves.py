"""Trying and making a change to one variable."""

from nsls.base.arrays import Floats
from nsls.base.compiling import inline
from nsls.base.rows import copy
from nsls.problems.model import Model, evaluate


@inline
def values_after(model: Model, x: Floats, y: Floats, k: int, value: float, trial: Floats) -> None:
    kept, x[k] = x[k], value
    evaluate(model, x, trial)
    x[k] = kept


@inline
def make_move(model: Model, x: Floats, y: Floats, k: int, value: float, trial: Floats) -> None:
    copy(trial, y)
    x[k] = value
