"""Calling a user's function, and checking what comes back.

Inside the library a point's values are its objectives, all minimised, and then its violation. The
user's signs come back in `Problem.evaluate` and in a `Result`.
"""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.base.labels import by_name, labels_of

# MERGED returned.py: Reading what a user's function returns.

are_plain = {float, np.float64, int}.issuperset  # Of types.
_FLOAT = np.dtype(np.float64)


class Misstated(InputError):
    """The function says something that cannot be read as meant. That is never a mere failure."""


def _real_array(returned: Any, who: str) -> Floats:
    if isinstance(returned, np.ma.MaskedArray):
        returned = np.where(np.ma.getmaskarray(returned), np.nan, returned.data)
    try:
        array = np.asarray(returned)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "fiu":
        raise InputError(f"The {who} must return real numbers, but returned {returned!r:.200}.")
    return array.astype(np.float64)


def _is_ragged(returned: Any) -> bool:
    """Whether it is a tuple or list of unlike parts, such as a number and an array of one."""
    if not isinstance(returned, tuple | list):
        return False
    return len({np.shape(part) if not _is_ragged(part) else None for part in returned}) > 1


def _has_truth_value(returned: Any) -> bool:
    if isinstance(returned, bool | np.bool_):
        return True
    if hasattr(returned, "__array__"):
        array = np.asarray(returned)
        kind = array.dtype.kind
        return kind == "b" or (kind == "O" and any(map(_has_truth_value, array.flat)))
    is_sequence = isinstance(returned, Sequence) and not isinstance(returned, str)
    return is_sequence and any(map(_has_truth_value, returned))


def arranged(returned: Any, names: Sequence[str] | None) -> Any:
    """Objectives in the order of their `names`. Without names they are constraints, and checked."""
    if names is None:
        returned = tuple(returned.values()) if isinstance(returned, Mapping) else returned
        if _has_truth_value(returned):
            shown = " ".join(repr(returned).split())
            raise Misstated(
                f"A constraint must be a number that is <= 0 where it holds, but there is a truth "
                f"value in {shown:.200}. For x[0] >= 4, write 4 - x[0]. For a condition with "
                "no measure, write 0.0 if it holds else 1.0."
            )
        return returned
    if type(returned) is list and returned and labels_of(returned[0]) and len(returned[0]) > 1:
        rows = [by_name("The function's result", row, names) for row in returned]
        return rows if rows[0] is not returned[0] else returned
    return by_name("The function's result", returned, names)


def numbers(returned: Any, names: Sequence[str] | None) -> Sequence[float]:
    """One point's objectives, which have `names`, or else its constraints."""
    kind = type(returned)
    if (kind is tuple or kind is list) and are_plain(map(type, returned)):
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


def counted(values: Sequence[float], key: str, count: int) -> Sequence[float]:
    """`count` values. A bare inf or NaN stands for all of them."""
    if len(values) == count:
        return values
    if len(values) == 1 and not math.isfinite(values[0]):
        return [values[0]] * count
    raise InputError(
        f"The function returned {len(values)} values, but {key} is {count}. Make them equal."
    )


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


def _columns(returned: tuple[Any, ...], rows: int) -> Floats | None:
    table = np.empty((len(returned), rows))
    for i, column in enumerate(returned):
        if type(column) is not np.ndarray or column.dtype is not _FLOAT:
            return None
        if column.shape != (rows,):
            if column.shape != (rows, 1):
                return None
            column = column[:, 0]
        table[i] = column
    return table.T


def _any_table(returned: Any, who: str, rows: int) -> Floats:
    if not isinstance(returned, tuple):
        return _real_array(returned, who)
    parts = tuple(_real_array(part, who) for part in returned) if _is_ragged(returned) else ()
    stacked = _columns(parts, rows) if parts else None
    return _real_array(returned, who).T if stacked is None else stacked


def table(returned: Any, names: Sequence[str] | None, rows: int, columns: int | None) -> Floats:
    """`numbers` for a batch. It may be the function's own array, so do not write into it."""
    found = None
    if type(returned) is np.ndarray and returned.dtype is _FLOAT:
        found = returned
    elif type(returned) is tuple:
        found = _columns(returned, rows)
    if found is not None and found.shape == (rows, columns):
        return found
    who = "function" if columns else "constraints function"
    if found is None:
        found = _any_table(arranged(returned, names), who, rows)
    if found.shape == (rows,):
        found = found[:, None]
    if found.ndim != 2 or found.shape != (rows, columns or found.shape[1]):
        raise InputError(
            f"The vectorized {who} returned shape {found.shape} for {rows} points. Return shape "
            f"({rows}, {columns or 'constraints'}), or a tuple of columns."
        )
    return found


# MERGED calling.py: Calling a user's function, and checking what comes back.
#
# Inside the library a point's values are its objectives, all minimised, and then its violation. The
# user's signs come back in `Problem.evaluate` and in a `Result`.

if TYPE_CHECKING:
    from nsls.problems.problem import Problem

FAILURE = (Exception, SystemExit)  # What a function may raise, but for Ctrl-C.
REMEDY = 'To lose only the evaluations that fail, give the problem on_failure="reject".'
Errors = dict[int, BaseException]  # By row.
Rng = np.random.Generator | None


class NotANumber(InputError):
    """The function gave NaN."""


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
                Y[i], errors[i] = math.inf, tolerated(problem, error, X[i : i + 1])
            if constraints is not None:
                constraints.append(tuple(g))
    # Rows cannot be told from columns in a square result, so avoid one at first.
    elif len(X) == problem._objectives > 1 and not problem._upright:
        return in_parts(problem, np.split(X, [1]), constraints, rng)
    elif len(X):
        try:
            F, G = problem._call_batch(X, rng)
            problem._upright = True
            errors = batch_values(problem, X, F, G, Y)
        except FAILURE as error:
            Y[:], errors[0], G = math.inf, tolerated(problem, error, X), None
            if len(X) > 1:  # To find the points at fault.
                return in_parts(problem, X[:, None], constraints, rng)
        if constraints is not None:
            constraints.extend([()] * len(X) if G is None else map(tuple, G.tolist()))
    return Y, errors


def in_parts(
    problem: "Problem", parts: Iterable[Floats], constraints: list[Any] | None, rng: Rng
) -> tuple[Floats, Errors]:
    values, errors, first = [], Errors(), 0
    for part in parts:
        Y, failed = attempt(problem, part, constraints, rng)
        values.append(Y)
        errors |= {first + row: error for row, error in failed.items()}
        first += len(part)
    return np.concatenate(values), errors


def _call(problem: "Problem", which: int, x: Floats, rng: Rng) -> Any:
    function: Any = problem._constraints if which else problem._function
    return function(x.copy(), rng=rng) if problem._takes_rng[which] else function(x.copy())


def _call_point(problem: "Problem", x: Floats, rng: Rng) -> tuple[Sequence[float], Sequence[float]]:
    """The objectives and the constraints of x."""
    returned = _call(problem, 0, x, rng)
    g: Sequence[float] = ()
    if problem._paired:
        returned, given = pair(returned)
        g = counted(numbers(given, None), "constraints", problem._paired)
    f = counted(numbers(returned, problem._names[1]), "objectives", problem._objectives)
    if problem._constraints is not None:
        f = tuple(f)  # Both functions may fill the same list.
        g = numbers(_call(problem, 1, x, rng), None)
    return f, g


def call_batch(problem: "Problem", X: Floats, rng: Rng) -> tuple[Floats, Floats | None]:
    returned, G = _call(problem, 0, X, rng), None
    if problem._paired:
        returned, given = pair(returned)
        G = table(given, None, len(X), problem._paired)
    F = table(returned, problem._names[1], len(X), problem._objectives)
    if problem._constraints is None:
        return F, G
    return F.copy(), table(_call(problem, 1, X, rng), None, len(X), None)


def by_point(problem: "Problem") -> "Problem":
    """A vectorised problem as a function of one point, with its violation as one constraint."""
    if not problem._vectorized:
        return problem

    def function(x: Floats) -> Any:
        F, G = problem._call_batch(x[None], None)
        if not problem.constrained:
            return F[0].tolist()
        return F[0].tolist(), 0.0 if G is None else float(np.maximum(G, 0).sum(axis=1)[0])

    view = copy.copy(problem)
    view._function, view._constraints = function, None
    view._vectorized, view._paired = False, int(problem.constrained)
    return view


def constraints_at(problem: "Problem", x: Floats) -> Sequence[float]:
    """From the separate function of constraints alone."""
    given = x[None] if problem._vectorized else x
    return numbers(_call(problem, 1, given, np.random.default_rng(0)), None)


def tolerated(problem: "Problem", error: BaseException, X: Floats) -> BaseException:
    """The error, told where it happened. It is raised unless failures are rejected."""
    if not isinstance(error, NotANumber):
        first = "" if len(X) == 1 else f"a batch of {len(X)} points, the first of them "
        error.add_note(f"at {first}{problem._describe(X[0])}")
    if problem.on_failure == "reject" and not isinstance(error, Misstated):
        return error
    if not isinstance(error, InputError):
        error.add_note(REMEDY)
    raise error


def point_values(
    problem: "Problem", x: Floats, f: Sequence[float], g: Sequence[float]
) -> list[float]:
    """From a point's objectives and constraints, as the function gave them."""
    values = [*f, sum([float(value) for value in g if value > 0]) if len(g) else 0.0]
    for i in problem.maximize:
        values[i] = -values[i]
    if not math.hypot(*f, *g) < math.inf:
        if any(map(math.isnan, (*f, *g))):
            raise _nan_error(problem, x, f, g)
        for i in problem.maximize:  # inf rejects, whichever way the objective goes.
            values[i] = math.inf if math.isinf(values[i]) else values[i]
        if math.inf in values:
            values[-1] = math.inf
    return values


def batch_values(problem: "Problem", X: Floats, F: Floats, G: Floats | None, Y: Floats) -> Errors:
    """`point_values` for a batch, into a Y of zeros."""
    Y[:, :-1] = F * problem.signs if problem.maximize else F
    if G is not None:
        Y[:, -1] = np.maximum(G, 0).sum(axis=1)
    errors: Errors = {}
    size = math.hypot(*Y.ravel().tolist()) if Y.size < 20 else np.vdot(Y, Y)
    if not size < math.inf:
        for i in np.flatnonzero(~np.isfinite(Y).all(axis=1)).tolist():
            try:
                Y[i] = point_values(problem, X[i], F[i].tolist(), [] if G is None else G[i])
            except NotANumber as error:
                if problem.on_failure != "reject":
                    raise
                Y[i], errors[i] = math.inf, error
    return errors


def _nan_error(problem: "Problem", x: Floats, f: Sequence[float], g: Sequence[float]) -> NotANumber:
    also = f" and the constraints {list(map(float, g))}" if len(g) else ""
    remedy = "" if problem.on_failure == "reject" else f" Return inf to reject a point. {REMEDY}"
    return NotANumber(
        f"NaN cannot be ranked: {problem._describe(x)} gave the objectives "
        f"{list(map(float, f))}{also}.{remedy}"
    )
