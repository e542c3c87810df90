"""Our problems and algorithms inside pymoo's own `minimize`."""

import copy
import math
import secrets
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np
from pymoo.core.algorithm import Algorithm as PymooAlgorithm
from pymoo.core.population import Population as PymooPopulation
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.termination import TerminateIfAll, TerminateIfAny
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.util.display.multi import MultiObjectiveOutput

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.bridges.custom import StandIn, keys_of
from nsls.bridges.from_pymoo import as_problem
from nsls.engine.algorithm import Algorithm, Members, check_setting, generations_of
from nsls.engine.population import Population
from nsls.engine.search import UNLIMITED, Search
from nsls.problems.builtin import BuiltIn
from nsls.problems.calling import FAILURE, Errors, Rng, call, numbers
from nsls.problems.problem import Problem


def to_pymoo(ours: Problem | Algorithm) -> Any:
    """One of our problems or algorithms, for use inside pymoo.

    Parameters
    ----------
    ours : Problem or algorithm

    Returns
    -------
    pymoo problem or pymoo algorithm
        It does the work of ours. pymoo sees a maximised objective with its sign changed.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> problem, algorithm = nsls.problems.get("ZDT1"), nsls.NSLS(population=10)
    >>> minimize(nsls.to_pymoo(problem), nsls.to_pymoo(algorithm), ("n_gen", 3)).pop.get("F").shape
    (10, 2)
    """
    if isinstance(ours, Problem):
        ours._need_a_function()
        return _Problem(ours)
    if isinstance(ours, Algorithm):
        return _Algorithm(ours)
    raise InputError(f"to_pymoo takes an nsls problem or algorithm, not {ours!r:.100}.")


class _Problem(PymooProblem):
    """pymoo only minimises, so it sees a maximised objective with its sign changed."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(
            n_var=problem.variables,
            n_obj=problem.objectives,
            n_ieq_constr=_constraint_count(problem),
            xl=problem.lower,
            xu=problem.upper,
        )
        self.original = problem

    def _evaluate(self, X: Floats, out: dict[str, Floats], *args: Any, **kwargs: Any) -> None:
        separate: list[Any] = []
        Y = self.original._outside_a_run(X, separate)
        out["F"] = Y[:, :-1].copy()
        G = np.zeros((len(Y), _constraint_count(self.original)))
        G[:, :1] = Y[:, -1:]  # The violation, for rows whose separate constraints are unknown.
        G[Y[:, -1] == math.inf] = math.inf
        _put_separate(G, separate)
        if G.shape[1] > self.n_ieq_constr:  # Pickled by 0.1.0, which declared only their sum.
            G = np.maximum(G, 0).sum(axis=1, keepdims=True)
        if self.n_ieq_constr:
            out["G"] = G

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> Floats | None:
        return self.original.true_front() if isinstance(self.original, BuiltIn) else None

    def name(self) -> str:
        return self.original.name


def _constraint_count(problem: Problem) -> int:
    """pymoo needs it in advance. A separate function of constraints is called once, to learn it."""
    if problem._learned is None and problem._constraints is not None:
        problem._learned = 1  # The violation alone, if the function fails at the centre.
        centre = problem._rounded((problem.lower / 2 + problem.upper / 2)[None])
        x = centre if problem._vectorized else centre[0]
        with suppress(*FAILURE):
            g = call(problem._constraints, problem._takes_rng[1], x, np.random.default_rng(0))
            problem._learned = max(len(numbers(g, None)), 1)
    if problem._learned is not None:
        return problem._learned
    return max(problem._paired, 1) if problem.constrained else 0


def _put_separate(G: Floats, separate: list[Any]) -> None:
    """Replace each row's violation by its separate constraints, if they fit and it is not inf."""
    for row, own in zip(G, separate, strict=False):
        if len(own) == len(row) and math.inf not in row:
            row[:] = own


class _Algorithm(PymooAlgorithm):
    def __init__(self, algorithm: Algorithm) -> None:
        super().__init__(output=MultiObjectiveOutput())
        self.algorithm = algorithm

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        ours = problem.original if isinstance(problem, _Problem) else as_problem(problem)
        most = _most_evaluations(self.termination)
        if most == math.inf:
            check_setting(ours, self.algorithm, generations=1, evaluations=None)
        else:
            check_setting(ours, self.algorithm, generations=None, evaluations=int(most))
        seed = secrets.randbits(32) if self.seed is None else self.seed
        self._run = Run(ours, self.algorithm, seed)

    def _advance(self, infills: None = None, **kwargs: Any) -> None:
        # The budget is read afresh, since pymoo's way to go on is to assign a new termination.
        members = self._run.advance(_most_evaluations(self.termination))
        if members is None:
            self.termination.terminate()
            return
        X, Y = members
        self.pop = PymooPopulation.new(X=X.copy(), F=Y[:, :-1].copy(), CV=Y[:, -1:].copy())
        self.pop.set(G=self._run.constraints_of(X, Y), H=np.empty((len(X), 0)))
        self.evaluator.n_eval = self._run.spent

    _initialize_advance = _advance

    def ask(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise InputError(
            f"{type(self.algorithm).__name__} evaluates its own points, so it has no ask() or "
            "tell(). Call next() for each generation, or use pymoo's minimize."
        )

    tell = ask

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Algorithm":
        """pymoo's history copies the algorithm at each generation. They all share the problem."""
        twin = memo[id(self)] = copy.copy(self)
        own = {name: value for name, value in vars(self).items() if name != "problem"}
        twin.__dict__.update(copy.deepcopy(own, memo))
        return twin


def _most_evaluations(termination: Any) -> float:
    """The count at which a termination is sure to stop."""
    match termination:
        case MaximumFunctionCallTermination() if termination.n_max_evals is not None:
            return termination.n_max_evals
        case TerminationCollection():
            return min(map(_most_evaluations, termination.terminations), default=math.inf)
        case TerminateIfAny() | DefaultTermination():
            return min(map(_most_evaluations, termination.criteria), default=math.inf)
        case TerminateIfAll():
            return max(map(_most_evaluations, termination.criteria), default=math.inf)
    return math.inf


class Run:
    """A run that can be copied and pickled between generations, although a generator cannot.

    A copy keeps the seed, and a tape of the values that a user's problem gave. When it is first
    asked for a generation, it runs again from the start on those values, and evaluates none twice.
    """

    def __init__(self, problem: Problem, algorithm: Algorithm, seed: int) -> None:
        self.problem, self.algorithm, self.seed = problem, algorithm, seed
        self._revision = algorithm.revision_on(problem)
        self.spent = self._done = 0  # Evaluations and generations.
        self._budgets: dict[int, int] = {}  # From that generation on.
        # Copies share the tape. Only the run that made it appends, and each knows its own end.
        self._tape, self._end = bytearray(), 0
        self._live: tuple[Search, Iterator[tuple[int, Members]]] | None = None

    def advance(self, evaluations: float) -> Population | None:
        """The next generation, within that many evaluations in all, or None if there is none."""
        budget = UNLIMITED if evaluations == math.inf else int(evaluations)
        if budget <= self.spent:
            return None
        if not self._budgets or budget != self._budgets[max(self._budgets)]:
            self._budgets = self._budgets | {self._done: budget}
        search, generations = self._live or self._caught_up()
        search.budget = budget
        self._live = None  # After an error, the next call starts afresh.
        step = next(generations, None)
        self._live = search, generations
        if step is None:
            return None
        self._done += 1
        self._end, self.spent = len(self._tape), search.spent
        _, members = step
        return members()

    def constraints_of(self, X: Floats, Y: Floats) -> Floats:
        """A column per constraint, for members of the generation that `advance` just gave."""
        taped = self._live[0].problem if self._live else None
        if isinstance(taped, _Taped) and taped.constrained:
            G = Y[:, -1:].repeat(taped._count, axis=1)  # For what the precheck has ruled out.
            _put_separate(
                G, [np.frombuffer(taped.constraints_seen.get(k, b"")) for k in keys_of(X)]
            )
            return G
        return X[:, :0]

    def _caught_up(self) -> tuple[Search, Iterator[tuple[int, Members]]]:
        if self._done and self._revision != self.algorithm.revision_on(self.problem):
            raise InputError(
                f"{type(self.algorithm).__name__} has changed since this run was saved, so the run "
                "cannot go on. Its population and result can still be read."
            )
        self._tape = self._tape[: self._end]
        problem = self.problem
        if not isinstance(problem, BuiltIn):  # A built-in one is simply evaluated again.
            problem = _Taped(problem, self._tape)
        search = Search(problem, self.seed, self._budgets[0])
        generations = generations_of(self.algorithm, search)
        for generation in range(self._done):
            search.budget = self._budgets.get(generation, search.budget)
            next(generations)
        return search, generations

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_live": None}

    def __deepcopy__(self, memo: object) -> "Run":
        return copy.copy(self)  # It goes through `__getstate__`, and shares the tape.


class _Taped(StandIn):
    """Plays the tape to its end, then evaluates and records each point's values and constraints."""

    def __init__(self, problem: Problem, tape: bytearray) -> None:
        super().__init__(problem)
        self._logarithmic, self._takes_rng = problem._logarithmic, problem._takes_rng
        self._grids, self._precheck = problem._grids, problem._precheck
        self._problem, self._tape = problem, tape
        self._played = 0  # In bytes.
        self._count = _constraint_count(problem)
        self.constraints_seen: dict[int, bytes] = {}  # By the point's key.

    def _pointwise(self) -> bool:
        return self._problem._pointwise()

    def _prechecked(self, X: Floats) -> Floats:
        return self._problem._prechecked(X)

    def _attempt(
        self, X: Floats, constraints: list[Any] | None = None, rng: Rng = None
    ) -> tuple[Floats, Errors]:
        start = self._played
        errors: Errors = {}
        if start == len(self._tape):
            separate: list[Any] = []
            Y, errors = self._problem._attempt(X, separate, rng)
            G = Y[:, -1:].repeat(self._count, axis=1)
            _put_separate(G, separate)
            self._tape += np.hstack([Y, G]).tobytes()
        width = self.objectives + 1 + self._count
        self._played += 8 * width * len(X)
        rows = np.frombuffer(self._tape[start : self._played]).reshape(-1, width)
        Y, G = rows[:, : self.objectives + 1], rows[:, self.objectives + 1 :]
        if self.constrained:
            self.constraints_seen.update(zip(keys_of(X), map(bytes, G), strict=True))
        if constraints is not None:
            constraints.extend(map(tuple, G.tolist()))
        return Y.copy(), errors
