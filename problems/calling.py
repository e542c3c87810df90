"""Calling a user's function, and checking what comes back.

Inside the library a point's values are its objectives, all minimised, and then its violation. The
user's signs come back in `Problem.evaluate` and in a `Result`.
"""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.base.labels import by_name, labels_of

if TYPE_CHECKING:
    from nsls.problems.problem import Problem

FAILURE = (Exception, SystemExit)  # What a function may raise, but for Ctrl-C.
Errors = dict[int, BaseException]  # By row.
Rng = np.random.Generator | None

_REMEDY = 'To lose only the evaluations that fail, give the problem on_failure="reject".'
_PLAIN_NUMBERS = {float, np.float64, int}
_FLOAT = np.dtype(np.float64)


class NotANumber(InputError):
    """The function gave NaN."""


class Misstated(InputError):
    """The function says something that cannot be read as meant. That is never a mere failure."""


def attempt(
    problem: "Problem", X: Floats, constraints: list[Any] | None = None, rng: Rng = None
) -> tuple[Floats, Errors]:
    """The values of each row, and the errors of those that failed and are rejected for it.

    `constraints` gains each row's separate constraint values.
    """
    Y = np.zeros((len(X), problem._objectives + 1))
    errors: Errors = {}
    if not problem._vectorized:
        for i in range(len(X)):
            x = X[i]
            g: Sequence[float] = ()
            try:
                f, g = _call_point(problem, x, rng)
                Y[i] = point_values(problem, x, f, g)
            except FAILURE as error:
                errors[i] = tolerated(problem, error, X[i : i + 1])
                Y[i] = math.inf
            if constraints is not None:
                constraints.append(tuple(g))
    elif len(X) > 1 and problem._pointwise():
        # pymoo's elementwise problems go row by row, or a failure would cost the batch again.
        return _in_parts(problem, X[:, None], constraints, rng)
    elif len(X) == problem._objectives and len(X) > 1 and not problem._upright:
        # Rows cannot be told from columns in a square result, so avoid one at first.
        return _in_parts(problem, [X[:1], X[1:]], constraints, rng)
    elif len(X) > 0:
        try:
            F, G = problem._call_batch(X, rng)
            problem._upright = True
            errors = _fill_batch_values(problem, X, F, G, Y)
        except FAILURE as error:
            errors[0] = tolerated(problem, error, X)
            if len(X) > 1:  # Row by row, to find the points at fault.
                return _in_parts(problem, X[:, None], constraints, rng)
            Y[0] = math.inf
            G = None
        if constraints is not None:
            constraints.extend([()] * len(X) if G is None else map(tuple, G.tolist()))
    return Y, errors


def _in_parts(
    problem: "Problem", parts: Iterable[Floats], constraints: list[Any] | None, rng: Rng
) -> tuple[Floats, Errors]:
    """`attempt` for a batch that is cut into parts, each of which gets its own call."""
    values, errors, first = [], Errors(), 0
    for part in parts:
        Y, failed = attempt(problem, part, constraints, rng)
        values.append(Y)
        errors |= {first + row: error for row, error in failed.items()}
        first += len(part)
    return np.concatenate(values), errors


def _call_point(problem: "Problem", x: Floats, rng: Rng) -> tuple[Sequence[float], Sequence[float]]:
    """The objectives and the constraints of x."""
    returned = call(problem._function, problem._takes_rng[0], x, rng)
    g: Sequence[float] = ()
    if problem._paired:
        returned, given = pair(returned)
        g = counted(numbers(given, None), "constraints", problem._paired)
    f = counted(numbers(returned, problem._names[1]), "objectives", problem._objectives)
    if problem._constraints is not None:
        f = tuple(f)  # Both functions may fill the same list.
        g = numbers(call(problem._constraints, problem._takes_rng[1], x, rng), None)
    return f, g


def call_batch(problem: "Problem", X: Floats, rng: Rng) -> tuple[Floats, Floats | None]:
    """The objectives and the constraints of X, from vectorised functions."""
    returned = call(problem._function, problem._takes_rng[0], X, rng)
    G = None
    if problem._paired:
        returned, given = pair(returned)
        G = _table(given, None, len(X), problem._paired)
    F = _table(returned, problem._names[1], len(X), problem._objectives)
    if problem._constraints is not None:
        F = F.copy()  # Both functions may fill the same array.
        G = _table(call(problem._constraints, problem._takes_rng[1], X, rng), None, len(X), None)
    return F, G


def prechecked(problem: "Problem", X: Floats) -> Floats:
    """By how much the precheck rules each row out. It is cheap, so its failure is always a bug."""
    violation = np.zeros(len(X))
    if problem._precheck is None or not len(X):
        return violation
    row = 0
    try:
        if problem._vectorized:
            G = _table(problem._precheck(X.copy()), None, len(X), None)
            violation = np.maximum(G, 0).sum(axis=1)
        else:
            for row, x in enumerate(X.copy()):
                violation[row] = sum(max(g, 0) for g in numbers(problem._precheck(x), None))
        if np.isnan(violation).any():
            row = int(np.isnan(violation).argmax())
            raise NotANumber("The precheck gave NaN. Give inf to rule a design out.")
    except FAILURE as error:
        error.add_note(f"in the precheck, at {problem._describe(X[row])}")
        raise
    return violation


def call(function: Any, takes_rng: bool, x: Floats, rng: Rng) -> Any:
    """The function gets a copy of x, which it may write into."""
    return function(x.copy(), rng=rng) if takes_rng else function(x.copy())


def by_point(problem: "Problem") -> "Problem":
    """A vectorised problem as a function of one point, with its violation as one constraint."""
    if not problem._vectorized:
        return problem

    def function(x: Floats) -> Any:
        F, G = problem._call_batch(x[None], None)
        if not problem.constrained:
            return F[0].tolist()
        violation = 0.0 if G is None else float(np.maximum(G, 0).sum(axis=1)[0])
        return F[0].tolist(), violation

    view = copy.copy(problem)
    view._function, view._constraints = function, None
    view._vectorized = False
    view._paired = 1 if problem.constrained else 0
    return view


# Reading what a function returns.


def pair(returned: Any) -> tuple[Any, Any]:
    """The objectives and the constraints, from a function that gives both."""
    if isinstance(returned, tuple | list) and len(returned) == 2:
        return returned[0], returned[1]
    if isinstance(returned, float | np.floating) and not math.isfinite(returned):
        return returned, returned
    raise InputError(
        "With a number for constraints, the function must return the pair (objectives, "
        f"constraints), such as ((mass, cost), (stress - 250,)). It returned {returned!r:.200}."
    )


def counted(values: Sequence[float], key: str, count: int) -> Sequence[float]:
    """`count` values. A bare inf or NaN stands for all of them."""
    if len(values) == count:
        return values
    if len(values) == 1 and not math.isfinite(values[0]):
        return [values[0]] * count
    raise InputError(
        f"The function returned {len(values)} values, but {key} is {count}. Make them equal."
    )


def numbers(returned: Any, names: Sequence[str] | None) -> Sequence[float]:
    """One point's objectives, which have `names`, or else its constraints."""
    # The usual forms come first. The general way would add half to a cheap call, or more.
    kind = type(returned)
    if (kind is tuple or kind is list) and _PLAIN_NUMBERS.issuperset(map(type, returned)):
        return returned
    if kind is np.ndarray and returned.dtype is _FLOAT:
        return returned.ravel().tolist()
    if kind is float or kind is np.float64:
        return (returned,)
    return _flattened(arranged(returned, names), "function" if names else "constraints function")


def _flattened(returned: Any, who: str) -> list[float]:
    if _is_ragged(returned):
        return [number for part in returned for number in _flattened(part, who)]
    return _real_array(returned, who).ravel().tolist()


def _table(returned: Any, names: Sequence[str] | None, rows: int, columns: int | None) -> Floats:
    """`numbers` for a batch. It may be the function's own array, so do not write into it."""
    # The usual forms come first. The general way adds a third to a call with few points.
    found = None
    if type(returned) is np.ndarray and returned.dtype is _FLOAT:
        found = returned
    elif type(returned) is tuple:
        found = _from_columns(returned, rows)
    if found is not None and found.shape == (rows, columns):
        return found
    who = "function" if columns else "constraints function"
    if found is None:
        found = _any_table(arranged(returned, names), who, rows)
    if found.shape == (rows,):
        found = found[:, None]
    if found.ndim != 2 or len(found) != rows or columns not in (None, found.shape[1]):
        raise InputError(
            f"The vectorized {who} returned shape {found.shape} for {rows} points. Return shape "
            f"({rows}, {columns or 'constraints'}), or a tuple of columns."
        )
    return found


def _from_columns(returned: tuple[Any, ...], rows: int) -> Floats | None:
    """A table from a tuple of float arrays that each have `rows` values, or else None."""
    table = np.empty((len(returned), rows))
    for i, column in enumerate(returned):
        if type(column) is not np.ndarray or column.dtype is not _FLOAT:
            return None
        if column.shape == (rows,):
            table[i] = column
        elif column.shape == (rows, 1):
            table[i] = column[:, 0]
        else:
            return None
    return table.T


def _any_table(returned: Any, who: str, rows: int) -> Floats:
    """A tuple holds columns, and anything else holds rows."""
    if not isinstance(returned, tuple):
        return _real_array(returned, who)
    if _is_ragged(returned):
        found = _from_columns(tuple(_real_array(part, who) for part in returned), rows)
        if found is not None:
            return found
    return _real_array(returned, who).T


def arranged(returned: Any, names: Sequence[str] | None) -> Any:
    """Objectives in the order of their `names`. Without names they are constraints, and checked."""
    if names is None:
        if isinstance(returned, Mapping):
            returned = tuple(returned.values())
        if _has_truth_value(returned):
            shown = " ".join(repr(returned).split())
            raise Misstated(
                f"A constraint must be a number that is <= 0 where it holds, but there is a truth "
                f"value in {shown:.200}. For x[0] >= 4, write 4 - x[0]. For a condition with "
                "no measure, write 0.0 if it holds else 1.0."
            )
        return returned
    if type(returned) is list and returned and labels_of(returned[0]) and len(returned[0]) > 1:
        # A batch as a list of labelled rows. The first decides whether they go by position.
        rows = [by_name("The function's result", row, names) for row in returned]
        return returned if rows[0] is returned[0] else rows
    return by_name("The function's result", returned, names)


def _has_truth_value(returned: Any) -> bool:
    if isinstance(returned, bool | np.bool_):
        return True
    if hasattr(returned, "__array__"):
        array = np.asarray(returned)
        if array.dtype == object:
            return any(map(_has_truth_value, array.flat))
        return array.dtype == bool
    is_sequence = isinstance(returned, Sequence) and not isinstance(returned, str)
    return is_sequence and any(map(_has_truth_value, returned))


def _is_ragged(returned: Any) -> bool:
    """Whether it is a tuple or list of unlike parts, such as a number and an array of one."""
    if not isinstance(returned, tuple | list):
        return False
    shapes = {"ragged" if _is_ragged(part) else np.shape(part) for part in returned}
    return len(shapes) > 1


def _real_array(returned: Any, who: str) -> Floats:
    if isinstance(returned, np.ma.MaskedArray):
        returned = np.where(np.ma.getmaskarray(returned), np.nan, returned.data)
    with suppress(ValueError):  # Parts of unlike shapes make no array.
        array = np.asarray(returned)
        if array.dtype.kind in "fiu":  # Floats, integers or unsigned integers.
            return array.astype(np.float64)
    raise InputError(f"The {who} must return real numbers, but returned {returned!r:.200}.")


# From objectives and constraints to a point's values, or to its failure.


def point_values(
    problem: "Problem", x: Floats, f: Sequence[float], g: Sequence[float]
) -> list[float]:
    """From a point's objectives and constraints, as the function gave them."""
    violation = sum([float(value) for value in g if value > 0]) if len(g) else 0.0
    values = [*f, violation]
    for i in problem.maximize:
        values[i] = -values[i]
    if math.isfinite(math.hypot(*f, *g)):  # Then every one of them is finite.
        return values
    if any(map(math.isnan, (*f, *g))):
        raise _nan_error(problem, x, f, g)
    for i in problem.maximize:
        if math.isinf(values[i]):  # inf rejects, whichever way the objective goes.
            values[i] = math.inf
    if math.inf in values:
        values[-1] = math.inf
    return values


def _fill_batch_values(
    problem: "Problem", X: Floats, F: Floats, G: Floats | None, Y: Floats
) -> Errors:
    """`point_values` for a batch, into a Y of zeros."""
    Y[:, :-1] = F * problem.signs if problem.maximize else F
    if G is not None:
        Y[:, -1] = np.maximum(G, 0).sum(axis=1)
    errors: Errors = {}
    # This is finite only if every value is. np.isfinite is slower, and for few values so is vdot.
    size = math.hypot(*Y.ravel().tolist()) if Y.size < 20 else np.vdot(Y, Y)
    if math.isfinite(size):
        return errors
    for i in np.flatnonzero(~np.isfinite(Y).all(axis=1)).tolist():
        try:
            Y[i] = point_values(problem, X[i], F[i].tolist(), [] if G is None else G[i])
        except NotANumber as error:
            errors[i] = tolerated(problem, error, X[i : i + 1])
            Y[i] = math.inf
    return errors


def _nan_error(problem: "Problem", x: Floats, f: Sequence[float], g: Sequence[float]) -> NotANumber:
    also = f" and the constraints {list(map(float, g))}" if len(g) else ""
    remedy = "" if problem.on_failure == "reject" else f" Return inf to reject a point. {_REMEDY}"
    return NotANumber(
        f"NaN cannot be ranked: {problem._describe(x)} gave the objectives "
        f"{list(map(float, f))}{also}.{remedy}"
    )


def tolerated(problem: "Problem", error: BaseException, X: Floats) -> BaseException:
    """The error, told where it happened. It is raised unless failures are rejected."""
    if not isinstance(error, NotANumber):
        first = "" if len(X) == 1 else f"a batch of {len(X)} points, the first of them "
        error.add_note(f"at {first}{problem._describe(X[0])}")
    if problem.on_failure == "reject" and not isinstance(error, Misstated):
        return error
    if not isinstance(error, InputError):
        error.add_note(_REMEDY)
    raise error
