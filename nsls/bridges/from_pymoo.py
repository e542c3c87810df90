"""pymoo's problems as ours, with their fronts where those are known without the network.

Nothing here imports pymoo.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

import nsls  # Its `reference_fronts` are slow to import, and load on first use.
from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.problems.calling import Misstated, Rng, arranged
from nsls.problems.catalogue import NAMES
from nsls.problems.families.scalable_fronts import directions
from nsls.problems.problem import Problem

_EQUALITY_TOLERANCE = 1e-4  # pymoo's own default.
_COUNT_ATTRIBUTES = {"G": "n_ieq_constr", "H": "n_eq_constr"}
# The methods by which pymoo gets from `evaluate` to a problem's own `_evaluate`.
_METHODS = ("evaluate", "do", "_evaluate_vectorized", "_evaluate_elementwise", "_format_dict")

# Their constraints cut nothing off the front of the DTLZ problem in their name.
_LIKE_DTLZ = {"C1DTLZ1": "DTLZ1", "C1DTLZ3": "DTLZ3", "DC2DTLZ1": "DTLZ1", "DC2DTLZ3": "DTLZ3"}
# pymoo works these fronts out itself, along directions or from a number of points. Those that it
# downloads are never asked for, and nor are those that it gets wrong: C3-DTLZ1, DC1 and DC3 inherit
# the front without constraints.
_ALONG_DIRECTIONS = (
    *("C2DTLZ2", "C3DTLZ4", "CONVEX_DTLZ2", "CONVEX_DTLZ4", "SDTLZ1"),
    *(f"MW{i}" for i in (1, 2, 3, 4, 6, 8, 12)),
)
_FROM_POINTS = ("BNH", "SRN", "TRUSS2D")


def as_problem(problem: Any, **description: Any) -> Problem:
    """`description` has `Problem`'s names, maximize, integers and on_failure, for a pymoo one."""
    if isinstance(problem, Problem):
        if description:
            key = next(iter(description))
            raise InputError(f"{problem.name} is an nsls.Problem already. Give it {key} itself.")
        return problem
    if hasattr(problem, "n_obj") and hasattr(problem, "xl"):
        return PymooProblem(problem, **description)
    raise InputError(
        f"{problem!r:.100} is not a problem. Use nsls.problems.get(name), "
        "nsls.Problem(function, lower, upper, objectives) or a pymoo problem."
    )


class PymooProblem(Problem):
    """Failures are rejected by default, since its user may not be able to edit the problem."""

    _direct = False  # Whether we call its `_evaluate` ourselves, with a batch.
    _looped = False  # The same for an elementwise problem, with one point at a time.
    _upright = True

    def __init__(self, problem: Any, **description: Any) -> None:
        name = type(problem).__name__
        if getattr(problem, "vars", None) or problem.vtype not in (None, float, np.float64):
            raise InputError(f"{name} has variables that are not real. nsls takes real ones only.")
        if problem.xl is None or problem.xu is None:
            raise InputError(f"{name} has no bounds. Set its xl and xu.")
        settings: dict[str, Any] = {"name": name, "on_failure": "reject"} | description
        super().__init__(
            problem.evaluate, problem.xl, problem.xu, problem.n_obj, vectorized=True, **settings
        )
        self.constrained = problem.has_constraints()
        self._problem = problem
        self._equalities = getattr(problem, "n_eq_constr", 0)
        self._learned = getattr(problem, "n_ieq_constr", 0) + self._equalities
        if _evaluates_as_usual(problem):
            runner = type(problem.elementwise_runner).__name__
            self._direct = not problem.elementwise
            self._looped = problem.elementwise and runner == "LoopedElementwiseEvaluation"

    def _pointwise(self) -> bool:
        return self._looped

    def _call_batch(self, X: Floats, rng: Rng) -> tuple[Floats, Floats | None]:
        problem, rows = self._problem, len(X)
        # pymoo's `evaluate` costs more than many of its problems do, and makes 1.0 of True.
        if self._direct:
            out = {"F": None, "G": None, "H": None}
            problem._evaluate(X.copy(), out)
        elif self._looped:
            out = problem.elementwise_func(problem, (), {})(X[0].copy())
        else:
            out = self._by_pymoos_evaluate(X)
        F = _shaped(out, "F", rows, self._objectives, self._names[1])
        if not self.constrained and out.get("G") is None and out.get("H") is None:
            return F, None
        G = _shaped(out, "G", rows, problem.n_ieq_constr, None)
        H = _shaped(out, "H", rows, problem.n_eq_constr, None)
        if H.size:
            G = np.hstack([G, np.abs(H) - _EQUALITY_TOLERANCE])
        return F, G

    def _by_pymoos_evaluate(self, X: Floats) -> dict[str, Any]:
        try:
            F, G, H = self._function(X.copy(), return_values_of=["F", "G", "H"])
        except Exception as error:
            for key, count in _COUNT_ATTRIBUTES.items():
                if f"{key} can not be set" in str(error) and not getattr(self._problem, count):
                    raise _undeclared(key) from error
            raise
        return {"F": F, "G": G, "H": H}


def _evaluates_as_usual(problem: Any) -> bool:
    """Whether nothing stands between pymoo's `evaluate` and the problem's `_evaluate`."""
    for name in _METHODS:
        method = getattr(problem, name, None)
        is_pymoos = getattr(method, "__module__", None) == "pymoo.core.problem"
        if not is_pymoos or getattr(method, "__self__", None) is not problem:
            return False
    return problem.callback is None and problem.replace_nan_values_by is None


def _shaped(out: dict[str, Any], key: str, rows: int, columns: int, names: Any) -> Floats:
    """out[key], with a row for each point."""
    given = out.get(key)
    if given is None and columns:
        raise InputError(f'The pymoo problem does not set out["{key}"].')
    if given is None:
        return np.empty((rows, 0))
    if type(given) is not np.ndarray or given.dtype != np.float64:
        labelled = isinstance(given, Mapping) or hasattr(given, "_fields")
        given = arranged(given, names)
        has_columns = len(given) > 0 if isinstance(given, list) else labelled
        if has_columns:  # pymoo reads a list as columns. Labelled parts are columns too.
            given = np.column_stack(given) if rows > 1 else np.hstack(list(map(np.ravel, given)))
    values = np.asarray(given, np.float64)
    if values.size and not columns:
        raise _undeclared(key)
    if values.size != rows * columns:
        raise InputError(f'out["{key}"] has shape {values.shape}, not {(rows, columns)}.')
    return values.reshape(rows, columns)


def _undeclared(key: str) -> Misstated:
    return Misstated(
        f'The pymoo problem sets out["{key}"], but declares no such constraints. Give their number '
        f"as {_COUNT_ATTRIBUTES[key]} in its __init__."
    )


def known_front(name: str, pymoo_problem: Any) -> Floats | None:
    """The front of `pymoo_problem`, which `get_problem` gave for that name."""
    name, m = name.upper(), pymoo_problem.n_obj
    if m < 2:
        return None
    if twin := _built_in_twin(name):
        return nsls.reference_fronts.load(twin, m)
    if name == "DTLZ1^-1":
        return 0.5 - nsls.reference_fronts.load("DTLZ1", m)
    if name in _FROM_POINTS:
        return pymoo_problem._calc_pareto_front(n_points=1000)
    if name not in _ALONG_DIRECTIONS:
        return None
    with np.errstate(divide="ignore"):  # MW6 takes the angle of (0, 1) from its slope.
        front = pymoo_problem._calc_pareto_front(directions(m))
    return front if len(front) else None


def known_source(name: str, objectives: int) -> str:
    """Where `known_front` has its points from, as `reference_fronts.source` says it, or "pymoo"."""
    twin = _built_in_twin(name)
    return nsls.reference_fronts.source(twin, objectives) if twin else "pymoo"


def _built_in_twin(name: str) -> str | None:
    """Our problem with the same front as pymoo's `name`."""
    name = name.upper()
    return name if name in NAMES else _LIKE_DTLZ.get(name)
