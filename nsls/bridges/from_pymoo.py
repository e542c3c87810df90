"""pymoo's problems as ours. Nothing here imports pymoo."""

from typing import Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.problems.problem import Errors, Problem

EQUALITY_TOLERANCE = 1e-4  # pymoo's own default.
_STEPS = ("evaluate", "do", "_evaluate_vectorized", "_format_dict")


class PymooProblem(Problem):
    """Failures are rejected by default, since its user may not be able to edit the problem."""

    _direct = _looped = False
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
        self._problem, self._equalities = problem, getattr(problem, "n_eq_constr", 0)
        self._learned = getattr(problem, "n_ieq_constr", 0) + self._equalities
        if _evaluates_as_usual(problem):
            runner = type(problem.elementwise_runner).__name__
            self._direct = not problem.elementwise
            self._looped = problem.elementwise and runner == "LoopedElementwiseEvaluation"

    def _pointwise(self) -> bool:
        return self._looped

    def _attempt(self, X: Floats, limits: list[Any] | None = None) -> tuple[Floats, Errors]:
        if self._looped and len(X) > 1:  # Or a failure would cost the whole batch again.
            return self._in_parts(X[:, None], limits)
        return super()._attempt(X, limits)

    def _call_batch(self, X: Floats) -> tuple[Floats, Floats | None]:
        if not self._direct:
            F, G, H = self._function(X.copy(), return_values_of=["F", "G", "H"])
        else:  # pymoo's `evaluate` costs more than many of its problems do.
            problem, out = self._problem, dict.fromkeys("FGH")
            problem._evaluate(X.copy(), out)
            F = _shaped(out, "F", len(X), self._objectives)
            if not self.constrained:
                return F, None
            G = _shaped(out, "G", len(X), problem.n_ieq_constr)
            H = _shaped(out, "H", len(X), problem.n_eq_constr)
        return F, np.hstack([G, np.abs(H) - EQUALITY_TOLERANCE]) if H.size else G


def _evaluates_as_usual(problem: Any) -> bool:
    """Whether nothing stands between pymoo's `evaluate` and the problem's `_evaluate`."""
    steps = (getattr(problem, step, None) for step in _STEPS)
    own = {(getattr(step, "__module__", ""), getattr(step, "__self__", 0) is problem)
           for step in steps}  # fmt: skip
    if own != {("pymoo.core.problem", True)}:
        return False
    return problem.callback is None and problem.replace_nan_values_by is None


def _shaped(out: dict[str, Any], key: str, rows: int, columns: int) -> Floats:
    given = out.get(key)
    if given is None and columns:
        raise InputError(f'The pymoo problem does not set out["{key}"].')
    if given is None:
        return np.empty((rows, 0))
    values = np.asarray(np.column_stack(given) if isinstance(given, list) else given, np.float64)
    if values.size != rows * columns:
        raise InputError(f'out["{key}"] has shape {values.shape}, not {(rows, columns)}.')
    return values.reshape(rows, columns)


def as_problem(problem: Any, **description: Any) -> Problem:
    """`description` has `Problem`'s names, maximize, integers and on_failure, for a pymoo one."""
    if isinstance(problem, Problem):
        for key in description:
            raise InputError(f"{problem.name} is an nsls.Problem already. Give it {key} itself.")
        return problem
    if hasattr(problem, "n_obj") and hasattr(problem, "xl"):
        return PymooProblem(problem, **description)
    raise InputError(
        f"{problem!r:.100} is not a problem. Use nsls.problems.get(name), "
        "nsls.Problem(function, lower, upper, objectives) or a pymoo problem."
    )
