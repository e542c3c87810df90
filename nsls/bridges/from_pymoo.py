"""pymoo's problems as ours. Nothing here imports pymoo."""

from typing import Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.problems.problem import Problem

EQUALITY_TOLERANCE = 1e-4  # pymoo's own default.


class PymooProblem(Problem):
    def __init__(self, problem: Any) -> None:
        name = type(problem).__name__
        if getattr(problem, "vars", None) or problem.vtype not in (None, float, np.float64):
            raise InputError(f"{name} has variables that are not real. nsls takes real ones only.")
        if problem.xl is None or problem.xu is None:
            raise InputError(f"{name} has no bounds. Set its xl and xu.")
        super().__init__(
            problem.evaluate, problem.xl, problem.xu, problem.n_obj, vectorized=True, name=name
        )
        self.constrained = problem.has_constraints()

    def _call_batch(self, X: Floats) -> tuple[Floats, Floats]:
        F, G, H = self._function(X.copy(), return_values_of=["F", "G", "H"])
        return F, np.hstack([G, np.abs(H) - EQUALITY_TOLERANCE])


def as_problem(problem: Any) -> Problem:
    if isinstance(problem, Problem):
        return problem
    if hasattr(problem, "n_obj") and hasattr(problem, "xl"):
        return PymooProblem(problem)
    raise InputError(
        f"{problem!r:.100} is not a problem. Use nsls.problems.get(name), "
        "nsls.Problem(function, lower, upper, objectives) or a pymoo problem."
    )
