"""What a problem is."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nsls.base.arrays import Floats, as_bounds, as_rows
from nsls.base.checks import MAX_OBJECTIVES, InputError, check_whole
from nsls.problems.model import Model, callback_model


class Problem:
    """Objectives to minimise over a box.

    `function(x)` returns one value per objective, and `constraints(x)` returns values that are
    <= 0 where x is feasible. With `vectorized=True` both take one point per row, and return one
    row per point or a tuple of columns. They get a copy of x, so they may write into it.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        lower: ArrayLike,
        upper: ArrayLike,
        objectives: int,
        *,
        constraints: Callable[..., Any] | None = None,
        vectorized: bool = False,
        name: str | None = None,
    ) -> None:
        if not callable(function):
            raise InputError(f"function must be callable, not {function!r}.")
        if constraints is not None and not callable(constraints):
            raise InputError(f"constraints must be one function, not {constraints!r}.")
        check_whole("objectives", objectives, 1, MAX_OBJECTIVES)
        self._lower, self._upper = as_bounds(lower, upper)
        self._objectives = int(objectives)
        self._function, self._constraints, self._vectorized = function, constraints, vectorized
        self.constrained = constraints is not None
        self.name: str = name or str(getattr(function, "__name__", "problem"))

    # Read-only, since kernels trust the sizes.
    @property
    def lower(self) -> Floats:
        return self._lower.copy()

    @property
    def upper(self) -> Floats:
        return self._upper.copy()

    @property
    def variables(self) -> int:
        return len(self._lower)

    @property
    def objectives(self) -> int:
        return self._objectives

    def __repr__(self) -> str:
        return f"<{self.name}: {self.variables} variables, {self.objectives} objectives>"

    def evaluate(self, X: ArrayLike) -> Floats:
        """The objectives of each row of X."""
        return self.evaluate_with_violation(X)[0]

    def evaluate_with_violation(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """The objectives of each row of X, and the sum of its positive constraint values."""
        Y = self._values(as_rows("X", X, self.variables))
        return Y[:, :-1].copy(), Y[:, -1].copy()

    def _values(self, X: Floats) -> Floats:
        """Each row's objectives followed by its violation."""
        Y = np.zeros((len(X), self.objectives + 1))
        if not self._vectorized:
            for x, values in zip(X, Y, strict=True):
                self._fill(x, values)
        elif len(X):
            # Rows cannot be told from columns in a square result, so avoid one.
            square = len(X) == self.objectives > 1
            for part in (slice(0, 1), slice(1, None)) if square else (slice(None),):
                self._fill_batch(X[part], Y[part])
        return Y

    def _model(self) -> tuple[Model, object]:
        return callback_model(self._fill, self.variables, self.objectives)

    def _fill(self, x: Floats, values: Floats) -> None:
        if self._vectorized:
            self._fill_batch(x[None], values[None])
            return
        try:
            objectives = _numbers(self._function(x.copy()), "function", self.objectives)
            limits = []
            if self._constraints is not None:
                limits = _numbers(self._constraints(x.copy()), "constraints function")
        except (Exception, SystemExit) as error:
            error.add_note(f"at x = {x.tolist()}")
            raise
        if any(map(math.isnan, objectives + limits)):
            raise _nan_error(x, objectives, limits)
        values[:] = *objectives, sum(limit for limit in limits if limit > 0)

    def _fill_batch(self, X: Floats, Y: Floats) -> None:
        try:
            F, G = self._call_batch(X)
        except (Exception, SystemExit) as error:
            first = "" if len(X) == 1 else f"a batch of {len(X)} points, the first of them "
            error.add_note(f"at {first}x = {X[0].tolist()}")
            raise
        bad = np.isnan(F).any(axis=1) | np.isnan(G).any(axis=1)
        if bad.any():
            row = bad.argmax()
            raise _nan_error(X[row], F[row].tolist(), G[row].tolist())
        Y[:, :-1], Y[:, -1] = F, np.maximum(G, 0).sum(axis=1)

    def _call_batch(self, X: Floats) -> tuple[Floats, Floats]:
        F = _table(self._function(X.copy()), "function", len(X), self.objectives)
        if self._constraints is None:
            return F, F[:, :0]
        return F, _table(self._constraints(X.copy()), "constraints function", len(X))


def _real_array(returned: Any, who: str) -> Floats:
    try:
        array = np.asarray(returned)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "fiu":
        raise InputError(f"The {who} must return real numbers, but returned {returned!r:.200}.")
    return array.astype(np.float64)


def _numbers(returned: Any, who: str, count: int | None = None) -> list[float]:
    if type(returned) in (tuple, list) and {float, np.float64}.issuperset(map(type, returned)):
        values = list(map(float, returned))  # The usual case, at a third of the cost of an array.
    else:
        values = _real_array(returned, who).ravel().tolist()
    if count not in (None, len(values)):
        raise InputError(
            f"The {who} returned {len(values)} values, but objectives is {count}. Make them equal."
        )
    return values


def _table(returned: Any, who: str, rows: int, columns: int | None = None) -> Floats:
    table = _real_array(returned, who)
    if isinstance(returned, tuple):
        table = table.T
    if table.shape == (rows,):
        table = table[:, None]
    if table.ndim != 2 or table.shape != (rows, columns or table.shape[1]):
        raise InputError(
            f"The vectorized {who} returned shape {table.shape} for {rows} points. Return shape "
            f"({rows}, {columns or 'constraints'}), or a tuple of columns."
        )
    return table


def _nan_error(x: Floats, objectives: list[float], limits: list[float]) -> InputError:
    also = f" and the constraints {limits}" if limits else ""
    return InputError(
        f"NaN cannot be ranked: x = {x.tolist()} gave the objectives {objectives}{also}. "
        "Return inf to reject a point."
    )
