"""`suggest`: the next experiments, from a sheet that people keep themselves."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import check_whole
from nsls.bridges.from_pymoo import as_problem
from nsls.engine.designs import as_arrays, read_designs
from nsls.engine.search import Search
from nsls.problems.space import frame_of
from nsls.surrogate import Surrogate
from nsls.surrogate.models import History, penalty_warning
from nsls.surrogate.proposal import Proposer
from nsls.surrogate.space import Space

if TYPE_CHECKING:
    import pandas as pd


def suggest(problem: Any, sheet: Any = None, count: int = 4, seed: int = 1) -> "pd.DataFrame":
    """The next experiments: what `Surrogate` proposes from your own record of those so far.

    It keeps no state and writes nothing. To correct a value, add an experiment or widen a bound,
    edit the sheet or the problem.

    Parameters
    ----------
    problem : Problem
        Its function is never called, and may be None. If it has constraints, give their number.
    sheet : DataFrame or path of a CSV or Excel file, optional
        A row for each experiment, with the variables and the objectives by name. Leave a value
        empty until it is measured, and write `failed` for a failure. With constraints it also has
        `violation`, or g1, g2 and so on. None is an empty sheet.
    count : int, default 4
        How many experiments to suggest.
    seed : int, default 1
        The same sheet and seed give the same batch.

    Returns
    -------
    DataFrame
        New designs under the variables' names. There are fewer than `count` only when a discrete
        space is used up.

    Examples
    --------
    >>> space = {"heat": nsls.Real(20, 90, step=0.5), "solvent": nsls.Choice(["water", "ethanol"])}
    >>> problem = nsls.Problem(None, space=space, objective_names=["cost", "time"])
    >>> batch = nsls.suggest(problem, None, count=8)
    >>> sheet = batch.assign(cost=batch.heat, time=100 / batch.heat)
    >>> nsls.suggest(problem, sheet, count=3).shape
    (3, 2)
    """
    problem = as_problem(problem)
    check_whole("count", count, 1, 1000)
    check_whole("seed", seed, 0)
    rows, remark = read_designs("sheet", [] if sheet is None else sheet, problem, unmeasured=True)
    X, Y, inside = as_arrays("the sheet", rows, problem)
    for message in (remark and f"The sheet has {remark}.", penalty_warning(Y, problem)):
        if message:
            warnings.warn(message, stacklevel=2)

    search = Search(problem, seed)
    search.rng = np.random.default_rng([seed, len(rows)])  # Or each round would draw alike.
    space, X = Space(search), search.decoder.encode(X)
    space.take(X[inside])
    batch = X[:0]
    if len(rows) < space.design_size:
        design = Space(Search(problem, seed)).first_points(None, count)  # The same in each round.
        batch = space.take(space.untaken(_not_yet_done(space, design, X))[:count])

    history = History(problem.variables, problem.objectives, Surrogate().population)
    awaited = np.isnan(Y).any(axis=1)
    measured = ~np.isnan(Y[:, :-1]).all(axis=1) | (Y[:, -1] > 0)
    G = [rows[row].constraints for row in np.flatnonzero(measured)]
    history.add(X[measured], Y[measured], G, ranked=(inside & ~awaited)[measured])
    if len(batch) < count:
        proposer = Proposer(space, history, turn=len(rows) // count)
        under_way = np.vstack([X[inside & awaited], batch])
        batch = np.vstack([batch, proposer.propose(count - len(batch), under_way)])
    points = search.decoder.decode(batch)
    return frame_of(points, problem._names[0], problem.integers, problem.choices)


def _not_yet_done(space: Space, design: Floats, X: Floats) -> Floats:
    """Each row of the sheet stands for the nearest point of the design, whoever rounded it."""
    for x in X[: len(design)]:
        design = np.delete(design, space.distances(design, x[None]).argmin(), axis=0)
    return design
