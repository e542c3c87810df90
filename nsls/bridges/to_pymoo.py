"""Our problems and algorithms inside pymoo's own `minimize`."""

import copy
import secrets
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm as PymooAlgorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem as PymooProblem
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.util.display.multi import MultiObjectiveOutput

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.bridges.from_pymoo import as_problem
from nsls.engine.algorithm import Algorithm, check_setting, generations_of
from nsls.engine.search import Search
from nsls.problems.builtin import BuiltIn
from nsls.problems.problem import Problem


class _Problem(PymooProblem):
    def __init__(self, problem: Problem) -> None:
        super().__init__(
            n_var=problem.variables,
            n_obj=problem.objectives,
            n_ieq_constr=int(problem.constrained),  # The summed violation.
            xl=problem.lower,
            xu=problem.upper,
        )
        self.original = problem

    def _evaluate(self, X: Floats, out: dict[str, Floats], *args: Any, **kwargs: Any) -> None:
        out["F"], violation = self.original.evaluate_with_violation(X)
        if self.original.constrained:
            out["G"] = violation[:, None]

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> Floats | None:
        return self.original.true_front() if isinstance(self.original, BuiltIn) else None

    def name(self) -> str:
        return self.original.name


class _Algorithm(PymooAlgorithm):
    def __init__(self, algorithm: Algorithm) -> None:
        super().__init__(output=MultiObjectiveOutput())
        self.algorithm = algorithm

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        ours = problem.original if isinstance(problem, _Problem) else as_problem(problem)
        evaluations = None
        if isinstance(self.termination, MaximumFunctionCallTermination):
            evaluations = int(self.termination.n_max_evals)
        check_setting(ours, self.algorithm, None if evaluations else 1, evaluations)
        seed = secrets.randbits(32) if self.seed is None else self.seed
        self._search = Search(ours, seed, evaluations)
        self._generations = generations_of(self.algorithm, self._search)

    def _advance(self, infills: None = None, **kwargs: Any) -> None:
        X, Y = next(self._generations)[1]()
        self.pop = Population.new(X=X.copy(), F=Y[:, :-1].copy(), CV=Y[:, -1:].copy())
        self.pop.set("G", Y[:, -1:].copy() if self._search.problem.constrained else Y[:, :0])
        self.pop.set("H", np.empty((len(X), 0)))
        self.evaluator.n_eval = self._search.spent

    _initialize_advance = _advance

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Algorithm":
        """pymoo's history copies the algorithm, and a running generator cannot be copied."""
        twin = memo[id(self)] = copy.copy(self)
        shared = ("_search", "_generations", "problem")
        own = {name: value for name, value in vars(self).items() if name not in shared}
        twin.__dict__.update(copy.deepcopy(own, memo))
        return twin


def to_pymoo(ours: Problem | Algorithm) -> Any:
    """A pymoo problem or algorithm that does the work of ours."""
    if isinstance(ours, Problem):
        return _Problem(ours)
    if isinstance(ours, Algorithm):
        return _Algorithm(ours)
    raise InputError(f"to_pymoo takes an nsls problem or algorithm, not {ours!r:.100}.")
