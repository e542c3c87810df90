"""What a problem is, and the checks of how it is stated: its names, bounds and parameters."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nsls.base.arrays import Floats, as_floats
from nsls.base.checks import (
    MAX_OBJECTIVES,
    MAX_VARIABLES,
    InputError,
    check_choice,
    check_whole,
    suggestion,
)
from nsls.base.labels import as_positions, by_name, labels_of, listed
from nsls.problems import calling
from nsls.problems.calling import NotANumber as NotANumber  # Released pickles name it here.
from nsls.problems.space import Choice, Grid, Real, Variable, WithKeywords, as_points, rounded

Names = tuple[str, ...]
Space = Mapping[str, Variable]


class Problem:
    """Objectives to optimise over a box, or over a design space of named variables.

    Parameters
    ----------
    function : callable or None
        Returns one value per objective, in order or under the objectives' names, or inf to reject
        the point. With `lower` and `upper` it gets x, an array that it may write into. With `space`
        it gets each variable as a keyword. If it has a parameter `rng` with no default, it gets a
        NumPy Generator made from the run's seed and the evaluation's number.
        None is for `suggest` and `Optimizer`, where you find the values yourself.
    lower, upper : array_like
        The bounds of each variable, in order or under the variables' names.
    objectives : int
        The number of objectives. By default, that of `objective_names`.
    space : dict, optional
        Each variable's name, and its `Real`, `Integer` or `Choice`. It stands in for `lower`,
        `upper`, `variable_names` and `integers`.
    constraints : callable or int, optional
        Constraints are numbers that are <= 0 where a point is feasible, never True or False. Give a
        second function that returns them, or their number if `function` returns the pair
        (objectives, constraints).
    precheck : callable, optional
        A cheap function of the variables that gives constraints too. Where one is above 0, the
        design is infeasible by that amount, and `function` is never called.
    vectorized : bool, default False
        The functions take one point per row (with `space`, a column per keyword), and return one
        row per point or a tuple of columns.
    name : str, optional
        For messages and the journal. By default, the function's.
    variable_names, objective_names : list of str, optional
        For tables, plots and the journal. The defaults are x1, x2, ... and f1, f2, ...
    maximize : list of str or int, optional
        The objectives to maximise, by name or by position from 0. The others are minimised.
    integers : list of str or int, optional
        The variables that are whole numbers, by name or by position from 0.
    parameters : dict, optional
        Fixed keywords. Each function gets those that it takes.
    on_failure : {"raise", "reject"}, default "raise"
        With "reject", an exception or a NaN loses only that point, and the run goes on.

    Examples
    --------
    >>> problem = nsls.Problem(lambda x: (x[0], 1 - x[0] + x[1] ** 2), [0, -1], [1, 1], 2)
    >>> problem.evaluate([[0.25, 0.5]])
    array([[0.25, 1.  ]])

    >>> def panel(ribs, material):
    ...     return {"mass": ribs * {"steel": 8, "cfrp": 2}[material], "stiffness": ribs**2}
    >>> space = {"ribs": nsls.Integer(1, 12), "material": nsls.Choice(["steel", "cfrp"])}
    >>> names = {"objective_names": ["mass", "stiffness"], "maximize": ["stiffness"]}
    >>> nsls.Problem(panel, space=space, **names).evaluate([{"ribs": 3, "material": "cfrp"}])
    array([[6., 9.]])
    """

    # The defaults also serve problems that were pickled before these existed.
    variable_names: Names | None = None
    objective_names: Names | None = None
    maximize: tuple[int, ...] = ()
    integers: tuple[int, ...] = ()  # Choices too, each as the position of its option.
    choices: Mapping[int, tuple[Any, ...]] = {}
    space: Space | None = None
    on_failure = "raise"
    _logarithmic: tuple[int, ...] = ()
    _grids: Mapping[int, Grid] = {}  # Of the real variables with a step.
    _precheck: Any = None
    _takes_rng = (False, False)  # The function, and that of the constraints.
    _paired = 0  # The number of constraints that the function itself returns.
    _equalities = 0  # The number of equality constraints, which only pymoo's problems have.
    _learned: int | None = None  # The number of constraints, once pymoo has needed it.
    _upright = False  # Whether a batch has shown that the function returns a row per point.
    _sees_each_batch = False  # Whether a subclass's `_attempt` must not be bypassed.
    _parameters: Mapping[str, Any] = {}

    def __init__(
        self,
        function: Callable[..., Any] | None,
        lower: ArrayLike | Mapping[str, float] | None = None,
        upper: ArrayLike | Mapping[str, float] | None = None,
        objectives: int | None = None,
        *,
        space: Mapping[str, Variable] | None = None,
        constraints: Callable[..., Any] | int | None = None,
        precheck: Callable[..., Any] | None = None,
        vectorized: bool = False,
        name: str | None = None,
        variable_names: Iterable[str] | None = None,
        objective_names: Iterable[str] | None = None,
        maximize: Iterable[str | int] | None = None,
        integers: Iterable[str | int] | None = None,
        parameters: Mapping[str, Any] | None = None,
        on_failure: str = "raise",
    ) -> None:
        for key, given in (("function", function), ("precheck", precheck)):
            if given is not None and not callable(given):
                raise InputError(f"{key} must be callable, not {given!r}.")
        if isinstance(constraints, int | np.integer):
            check_whole("constraints", constraints, 0)
            self._paired = int(constraints)
            constraints = None
        if constraints is not None and not (callable(constraints) and function is not None):
            raise InputError(
                "constraints must be one function beside the first, or the number of constraints "
                f"that the function itself returns, not {constraints!r}."
            )
        check_choice("on_failure", on_failure, ("raise", "reject"))
        if space is None:
            self._set_box(lower, upper, variable_names, integers)
        elif all(given is None for given in (lower, upper, variable_names, integers)):
            self._set_space(space)
        else:
            raise InputError("space stands in for lower, upper, variable_names and integers.")
        self._set_objectives(objectives, objective_names, maximize)
        _check_distinct(self._names[0] + self._names[1])
        parameters = {} if parameters is None else parameters
        _check_keywords([function, constraints, precheck], parameters, self.space)
        self._function, function_takes_rng = _bind(function, parameters, self.space)
        self._constraints, constraints_take_rng = _bind(constraints, parameters, self.space)
        self._takes_rng = (function_takes_rng, constraints_take_rng)
        self._precheck, precheck_takes_rng = _bind(precheck, parameters, self.space)
        if precheck_takes_rng:
            raise InputError("precheck takes rng, but it must give a design the same answer twice.")
        self._vectorized, self.on_failure = vectorized, on_failure
        self._parameters = dict(parameters)
        self.constrained = constraints is not None or self._paired > 0 or precheck is not None
        self.name: str = name or str(getattr(function, "__name__", "problem"))

    def _set_box(self, lower: Any, upper: Any, names: Any, integers: Any) -> None:
        if lower is None or upper is None:
            raise InputError("Give the variables, as lower and upper or as a space.")
        names = _as_names("variable_names", names)
        self._lower, self._upper = _as_bounds(lower, upper, names)
        self.variable_names = _as_names("variable_names", names, self.variables)
        names = self.variable_names or default_names("x", self.variables)
        self.integers = as_positions("integers", integers, names)
        for k in self.integers:
            low, high = self._lower[k], self._upper[k]
            if math.ceil(low) > math.floor(high):
                raise InputError(f"{names[k]} has no integer in its bounds [{low}, {high}].")
            self._lower[k], self._upper[k] = math.ceil(low), math.floor(high)

    def _set_space(self, space: Any) -> None:
        if not isinstance(space, Mapping) or not space:
            raise InputError(
                f"space must map each variable's name to its kind, not {space!r:.100}."
            )
        for name, variable in space.items():
            if not isinstance(variable, Variable):
                raise InputError(
                    f"space has {variable!r:.100} for {name!r}. Give nsls.Real(lower, upper), "
                    "nsls.Integer(lower, upper) or nsls.Choice(options)."
                )
        kinds = list(space.values())
        lower, upper = [kind.lower for kind in kinds], [kind.upper for kind in kinds]
        whole = [k for k, kind in enumerate(kinds) if not isinstance(kind, Real)]
        self._set_box(lower, upper, _as_names("space", list(space)), whole)
        self.space = dict(space)
        self.choices = {k: v.options for k, v in enumerate(kinds) if isinstance(v, Choice)}
        self._logarithmic = tuple(k for k, v in enumerate(kinds) if getattr(v, "log", False))
        self._grids = {k: Grid.of(v) for k, v in enumerate(kinds) if isinstance(v, Real) and v.step}
        for k, grid in self._grids.items():
            self._upper[k] = float(grid.first + grid.steps * grid.step)

    def _set_objectives(self, count: Any, names: Any, maximize: Any) -> None:
        names = _as_names("objective_names", names)
        if count is None and names:
            count = len(names)
        check_whole("objectives", count, 1, MAX_OBJECTIVES)
        self._objectives = int(count)
        self.objective_names = _as_names("objective_names", names, count)
        self.maximize = as_positions("maximize", maximize, self._names[1])

    # Read-only, since kernels trust the sizes.
    @property
    def lower(self) -> Floats:
        """Each variable's lower bound. A choice's is 0."""
        return self._lower.copy()

    @property
    def upper(self) -> Floats:
        """Each variable's upper bound. A choice's is the position of its last option."""
        return self._upper.copy()

    @property
    def variables(self) -> int:
        """The number of variables."""
        return len(self._lower)

    @property
    def objectives(self) -> int:
        """The number of objectives."""
        return self._objectives

    @property
    def signs(self) -> Floats:
        """-1 for each maximised objective, and 1 for the others."""
        signs = np.ones(self._objectives)
        signs[list(self.maximize)] = -1
        return signs

    def __repr__(self) -> str:
        return f"<{self.name}: {self.variables} variables, {self.objectives} objectives>"

    def evaluate(self, X: Any) -> Floats:
        """The objectives of some points.

        Parameters
        ----------
        X : array_like or DataFrame
            One point per row. A table with the variables' names is read by name, and has a choice
            itself. A plain array has its position, as `Result.X` does. Integers and steps are
            rounded.

        Returns
        -------
        ndarray
            One row of objectives per point, with the function's own signs.

        Examples
        --------
        >>> nsls.Problem(lambda x: (x[0], 1 - x[0]), [0], [1], 2).evaluate([[0.25]])
        array([[0.25, 0.75]])
        """
        return self.evaluate_with_violation(X)[0]

    def evaluate_with_violation(self, X: Any) -> tuple[Floats, Floats]:
        """The objectives of some points, and how far each is from feasible.

        Parameters
        ----------
        X : array_like or DataFrame
            As for `evaluate`.

        Returns
        -------
        F : ndarray
            One row of objectives per point.
        violation : ndarray
            The sum of each point's positive constraint values, or inf if it is rejected.

        Examples
        --------
        >>> problem = nsls.Problem(lambda x: x[0], [0], [9], 1, constraints=lambda x: 4 - x[0])
        >>> problem.evaluate_with_violation([[1], [5]])[1]
        array([3., 0.])
        """
        Y = self._outside_a_run(X, None)
        return Y[:, :-1] * self.signs, Y[:, -1].copy()

    def _outside_a_run(self, X: Any, constraints: list[Any] | None) -> Floats:
        self._need_a_function()
        X = self._rounded(as_points("X", X, self))
        rng = np.random.default_rng() if any(self._takes_rng) else None
        if self._precheck is None:
            return self._attempt(X, constraints, rng)[0]
        Y = np.full((len(X), self._objectives + 1), np.inf)
        Y[:, -1] = self._prechecked(X)
        rows, found = np.flatnonzero(Y[:, -1] == 0), list[Any]()
        Y[rows] = self._attempt(X[rows], found, rng)[0]
        if constraints is not None:
            by_row = dict(zip(rows, found, strict=False))
            constraints += [by_row.get(row, ()) for row in range(len(X))]
        return Y

    def _need_a_function(self) -> None:
        if self._function is None:
            raise InputError(
                f"{self.name} has no function. Use nsls.Optimizer to ask and tell, or nsls.suggest "
                "with a sheet of your results."
            )

    @property
    def _is_discrete(self) -> bool:
        """Whether some variable is rounded, so that points often meet."""
        return bool(self.integers or self._grids)

    @property
    def _measures_constraints(self) -> bool:
        """Whether an evaluation gives constraints. Those of the precheck need none."""
        if self._precheck is None:
            return self.constrained
        return self._constraints is not None or self._paired > 0

    @cached_property
    def _names(self) -> tuple[Names, Names]:
        """Of the variables, and of the objectives."""
        return (
            self.variable_names or default_names("x", self.variables),
            self.objective_names or default_names("f", self.objectives),
        )

    def _describe(self, x: Floats) -> str:
        """A point as the function got it, for messages."""
        values: list[Any] = x.tolist()
        if self.space is None:
            return f"x = {values}"
        for k in self.integers:
            values[k] = self.choices[k][int(x[k])] if k in self.choices else int(x[k])
        return ", ".join(f"{k}={v!r}" for k, v in zip(self.space, values, strict=True))

    def _rounded(self, X: Floats) -> Floats:
        """X with whole numbers for the integers, and the nearest step where there are steps."""
        if not self._is_discrete:
            return X
        X, columns = X.copy(), list(self.integers)
        X[:, columns] = rounded(X[:, columns], self._lower[columns], self._upper[columns])
        for k, grid in self._grids.items():
            X[:, k] = grid.nearest(X[:, k])
        return X

    def _pointwise(self) -> bool:
        """Whether a batch costs as much as its points one by one."""
        return not self._vectorized

    # A subclass may override these.
    _attempt = calling.attempt
    _call_batch = calling.call_batch
    _prechecked = calling.prechecked


# Names and bounds.


def default_names(letter: str, count: int) -> Names:
    return tuple(f"{letter}{i + 1}" for i in range(count))


def _as_names(key: str, given: Any, count: int | None = None) -> Names | None:
    if given is None:
        return None
    if isinstance(given, set | frozenset):
        raise InputError(f"{key} is a set, which has no order. Give a list.")
    names = listed(key, given)
    if count not in (None, len(names)):
        kind = key.removesuffix("_names")
        raise InputError(f"{key} has {len(names)} names for {count} {kind}s. Give one for each.")
    for name in names:
        if not isinstance(name, str) or not name.strip() or any(char < " " for char in name):
            raise InputError(f"{key} must be text on one line, but has {name!r:.100}.")
    return tuple(map(str, names))


def _check_distinct(names: Names) -> None:
    seen = {"violation"}
    for name in names:
        if name in seen:
            raise InputError(f"A result would have two columns called {name!r}. Rename one.")
        seen.add(name)


def _as_bounds(lower: Any, upper: Any, names: Names | None) -> tuple[Floats, Floats]:
    """The checked bounds, in the order of the variables' names if they have labels."""
    if not names and hasattr(lower, "__len__") and getattr(lower, "ndim", 1) == 1:
        names = default_names("x", len(lower))
    if names:
        lower, upper = by_name("lower", lower, names), by_name("upper", upper, names)
    # Labels that are not the variables' names must still agree with each other.
    lower_labels, upper_labels = labels_of(lower), labels_of(upper)
    if lower_labels and upper_labels and lower_labels != upper_labels:
        upper = by_name("upper", upper, lower_labels)
    low, high = as_floats("lower", lower), as_floats("upper", upper)
    if low.ndim != 1 or low.shape != high.shape:
        raise InputError(
            f"lower and upper need one value per variable, but their shapes are {low.shape} "
            f"and {high.shape}."
        )
    check_whole("The number of variables", len(low), 1, MAX_VARIABLES)
    for k, (a, b) in enumerate(zip(low.tolist(), high.tolist(), strict=True)):
        if not (abs(a) <= 1e300 and abs(b) <= 1e300):
            raise InputError(
                f"x[{k}] has the bounds [{a}, {b}]. Give finite bounds (up to 1e300) that are "
                "wide enough to hold the solutions."
            )
        if a > b:
            raise InputError(f"x[{k}] has lower bound {a} above upper bound {b}. Swap them.")
    return low, high


# The keywords that the functions get.


def _keywords_of(function: Any, offered: Iterable[str], space: Space | None) -> dict[str, bool]:
    """The keywords that a function takes, each with whether it is required."""
    all_offered = dict.fromkeys(offered, False)
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # Some compiled functions have no signature.
        return all_offered
    takes_any = any(argument.kind is argument.VAR_KEYWORD for argument in arguments)
    if space is None:
        arguments = arguments[1:]  # The first is x.
    named = [a for a in arguments if a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)]
    keywords = {a.name: a.default is a.empty for a in named}
    return all_offered | keywords if takes_any else keywords


def _check_keywords(functions: list[Any], parameters: Any, space: Space | None) -> None:
    """One of the functions must take each parameter, and each variable of the space."""
    if not isinstance(parameters, Mapping) or not all(isinstance(key, str) for key in parameters):
        raise InputError(f"parameters must map names to values, not {parameters!r:.100}.")
    source_of = dict.fromkeys(space or (), "space")
    for key in parameters:
        if key in source_of:
            raise InputError(f"{key!r} is both in space and in parameters. Keep one.")
        source_of[key] = "parameters"
    signatures = [_keywords_of(f, source_of, space) for f in functions if f is not None]
    known = [key for keywords in signatures for key in keywords]
    unused = [key for key in source_of if key not in known]
    if unused and functions[0] is not None:
        key = unused[0]
        remedy = suggestion(key, known) if known else "Add it to the function's arguments."
        raise InputError(
            f"{source_of[key]} has {key!r}, which the function does not take. {remedy}"
        )
    required = [key for keywords in signatures for key, needed in keywords.items() if needed]
    missing = [key for key in required if key not in source_of and key != "rng"]
    if space is not None and missing:
        raise InputError(f"The function takes {missing[0]!r}. Add it to space or to parameters.")


def _bind(function: Any, parameters: Mapping[str, Any], space: Space | None) -> tuple[Any, bool]:
    """The function as one of x alone, and whether it still needs `rng`.

    It gets the parameters and the space's variables that it takes.
    """
    if function is None:
        return None, False
    offered = [*(space or ()), *parameters]
    keywords = _keywords_of(function, offered, space)
    if fixed := {key: value for key, value in parameters.items() if key in keywords}:
        function = partial(function, **fixed)
    if space is not None:
        variables = [(k, name, space[name]) for k, name in enumerate(space) if name in keywords]
        function = WithKeywords(function, tuple(variables))
    requires_rng = keywords.get("rng", False)
    return function, requires_rng and "rng" not in offered
