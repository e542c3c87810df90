"""What `minimize` returns and shows to a callback, and the warnings if that may mislead."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nsls.base.arrays import Floats, as_floats
from nsls.base.checks import InputError
from nsls.base.labels import as_positions, by_name
from nsls.engine.algorithm import Algorithm
from nsls.engine.population import Population, averaged, best_of, distinct_rows
from nsls.engine.search import Search
from nsls.problems.builtin import BuiltIn
from nsls.problems.problem import Names, default_names
from nsls.problems.space import frame_of
from nsls.selection.sorting import rank

if TYPE_CHECKING:
    import pandas as pd

    from nsls.engine.algorithm import Members
    from nsls.engine.search import Search

AT_AN_END = 0.95  # Of an objective's range.
LEAST_BULGE = 0.01

# The ratio of two objectives' ranges that is too much in the first population alone, and in both
# that and the result. Random points alone can overstate it a hundredfold, as on ZDT4.
UNLIKE_AT_FIRST, UNLIKE_THROUGHOUT = 1000, 30
# A front has collapsed if it has this share of the population, or of the first population's range
# in every objective. Where an equality is only suspected, it takes more to say so.
COLLAPSED, SURELY_COLLAPSED = 0.15, 0.02
# The algorithms that keep to a linear equality, by their classes.
COPES = {"MOEADDE": "MOEA/D-DE", "MODEA": "MODEA"}


@dataclass(frozen=True, eq=False)
class Result:
    """The nondominated members of a population, duplicates kept unless rounding can make them.

    If none is feasible, they are the ones that violate the constraints least.

    Attributes
    ----------
    X : ndarray
        One row of variables per solution. A choice is the position of its option.
    F : ndarray
        One row of objectives per solution, with the signs that the function gave them.
    violation : ndarray
        The sum of each solution's positive constraint values.
    evaluations, generations, failures, seed : int
        What the run spent, how many of its evaluations failed, and the seed that repeats it.
    history : tuple of Result
        Earlier generations, if `minimize` was asked to keep them.
    variable_names, objective_names : tuple of str or None
        The problem's.
    maximize, integers : tuple of int
        The positions of the maximised objectives, and of the whole variables and choices.
    choices : dict or None
        For a design space, the options of each choice by its position.

    Examples
    --------
    >>> problem = nsls.Problem(lambda x: (x[0], 3 - x[0]), [0], [3], 2, integers=[0])
    >>> result = nsls.minimize(problem, nsls.NSLS(population=10), generations=10, seed=1)
    >>> sorted(result.X[:, 0].tolist()), result.feasible
    ([0.0, 1.0, 2.0, 3.0], True)
    """

    X: Floats
    F: Floats
    violation: Floats
    evaluations: int
    generations: int
    seed: int
    history: tuple["Result", ...] = ()
    failures: int = 0
    variable_names: Names | None = None
    objective_names: Names | None = None
    maximize: tuple[int, ...] = ()
    integers: tuple[int, ...] = ()
    choices: Mapping[int, tuple[Any, ...]] | None = None

    @property
    def feasible(self) -> bool:
        """Whether the solutions keep the constraints."""
        return len(self.violation) > 0 and not self.violation.any()

    @property
    def signs(self) -> Floats:
        """-1 for each maximised objective, so that F * signs is minimised."""
        signs = np.ones(self.F.shape[1])
        signs[list(self.maximize)] = -1
        return signs

    def __repr__(self) -> str:
        kind = "nondominated" if self.feasible else "INFEASIBLE"
        failed = f", of which {self.failures:,} failed" if self.failures else ""
        return (
            f"<Result: {len(self.F)} {kind} solutions after {self.generations:,} generations "
            f"and {self.evaluations:,} evaluations{failed}>"
        )

    def _objective_names(self) -> Names:
        return self.objective_names or default_names("f", self.F.shape[1])

    def to_dataframe(self) -> "pd.DataFrame":
        """The solutions as a table.

        Returns
        -------
        DataFrame
            One row per solution: the variables, the objectives and `violation`, under the problem's
            names. It has the choices themselves, and serves as `initial` or `known`.

        Examples
        --------
        >>> problem = nsls.Problem(lambda x: (x[0], -x[0]), [0], [1], 2, variable_names=["wall"])
        >>> list(nsls.minimize(problem, nsls.NSLS(4), generations=1).to_dataframe())
        ['wall', 'f1', 'f2', 'violation']
        """
        variables = self.variable_names or default_names("x", self.X.shape[1])
        names = [*variables, *self._objective_names(), "violation"]
        table = np.column_stack([self.X, self.F, self.violation])
        return frame_of(table, names, self.integers, self.choices or {})

    def pick(self, weights: ArrayLike | Mapping[str, float] | None = None) -> "pd.Series":
        """Choose one design: the knee of the front, or the one that your weights prefer.

        Parameters
        ----------
        weights : list, dict or Series, optional
            How much each objective matters, each measured by its range on the front. In a dict,
            those left out count 1.

        Returns
        -------
        Series
            One row of `to_dataframe()`.

        Examples
        --------
        >>> problem = nsls.Problem(lambda x: (x[0], 1 / x[0]), [1], [9], 2, integers=[0])
        >>> result = nsls.minimize(problem, nsls.NSLS(population=20), generations=10, seed=1)
        >>> int(result.pick().x1), int(result.pick({"f1": 10}).x1)
        (3, 1)
        """
        names = self._objective_names()
        if isinstance(weights, Mapping):
            as_positions("weights", list(map(str, weights)), names)
            weights = [weights.get(name, 1) for name in names]
        weights = by_name("weights", weights, names)
        given = np.ones(len(names)) if weights is None else as_floats("weights", weights)
        if given.shape != (len(names),) or not (given.min() >= 0 and 0 < given.max() < np.inf):
            raise InputError(
                f"weights is {weights!r:.200}. Give a number for each of the {len(names)} "
                "objectives, none negative and not all 0."
            )
        if not len(self.F):
            raise InputError("There is nothing to pick from: no evaluation was finished.")
        table = self.to_dataframe()
        if self.choices is not None:  # A row of numbers alone would make floats of the integers.
            table = table.astype(object)
        return table.iloc[_knee(self.F * self.signs, given)]

    def plot(self, reference: Floats | None = None, ax: Any = None) -> Any:
        """Draw the front, in parallel coordinates beyond three objectives.

        Parameters
        ----------
        reference : array_like, optional
            A reference front to draw beneath it.
        ax : matplotlib axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib axes

        Examples
        --------
        >>> result = nsls.minimize(nsls.problems.get("ZDT1"), nsls.NSLS(10), generations=5)
        >>> figure = result.plot(nsls.reference_fronts.load("ZDT1")).figure
        """
        from matplotlib import pyplot

        from nsls.plotting import draw_front

        if ax is None:
            ax = pyplot.figure().add_subplot(projection="3d" if self.F.shape[1] == 3 else None)
        reference = by_name("reference", reference, self._objective_names(), others=True)
        reference = None if reference is None else as_floats("reference", reference)
        draw_front(ax, self.F, reference, names=self.objective_names)
        if not self.feasible:
            ax.set_title("No feasible solution was found")
        return ax


def _knee(F: Floats, weights: Floats) -> int:
    """The row to choose from a minimised front, whose objectives are each scaled to [0, 1].

    Where the front bulges towards the ideal point, it is the least weighted sum. A straight or
    hollow front has no knee, and a sum would give one of its ends, so there it is the point whose
    worst weighted objective is least.
    """
    halved = np.nan_to_num(F) / 2  # So that no range can overflow.
    ranges = np.ptp(halved, axis=0)
    scaled = (halved - halved.min(axis=0)) / np.where(ranges > 0, ranges, 1)
    sums = scaled.sum(axis=1)
    weighted = scaled * (weights / weights.max())
    bulges = scaled[sums.argmin()].max() < AT_AN_END and np.ptp(sums) > LEAST_BULGE
    scores = weighted.sum(axis=1) if bulges else weighted.max(axis=1)
    return int(np.lexsort((sums, scores))[0])


def result_at(search: "Search", members: "Members", generation: int) -> Result:
    """The result of a run at one of its generations, in the user's terms."""
    problem = search.problem
    X, Y = members()
    best = np.flatnonzero(rank(Y, 1) == 0) if len(Y) else np.arange(0)
    if problem._is_discrete:
        best = best[distinct_rows(X[best])]
    return Result(
        X[best],
        Y[best, :-1] * problem.signs if problem.maximize else Y[best, :-1],
        Y[best, -1],
        search.spent,
        generation,
        search.seed,
        failures=search.evaluator.failures.count,
        variable_names=problem.variable_names,
        objective_names=problem.objective_names,
        maximize=problem.maximize,
        integers=problem.integers,
        choices=None if problem.space is None else dict(problem.choices),
    )


def result_so_far(
    search: "Search",
    members: "Members | None",
    generation: int,
    most: int,
    others: Sequence[Population] = (),
) -> Result:
    """Within a generation: the best of the last population and of all that was evaluated since."""
    evaluator = search.evaluator
    later = [*evaluator.since_generation(), *others]
    if members is None:
        if known := search.known:
            later.insert(0, averaged((search.decoder.decode(known[0]), known[1]), search.means))
        members = partial(best_of, later, most)
    elif any(len(X) for X, _ in later):
        members = partial(best_of, [members(), *later], most)
    result = result_at(search, members, generation)
    return replace(result, evaluations=evaluator.done) if evaluator.counts_all else result


def advice(search: Search, algorithm: Algorithm, F: Floats, violation: Floats) -> list[str]:
    """What to say of a finished run whose result is F and violation."""
    found = [search.evaluator.failures.warning(), search.remark]
    if violation[0] == np.inf:
        found.append("No feasible solution was found. Every point was rejected.")
    elif violation[0] > 0:
        found.append(f"No feasible solution was found. The least violation is {violation[0]:g}.")
    first = search.evaluator.first_values
    if first is not None and not isinstance(search.problem, BuiltIn) and F.shape[1] > 1:
        first = first[np.isfinite(first).all(axis=1)]
        if len(first) > 2 and np.isfinite(F).all():
            found.append(_unlike_ranges(search, algorithm, first, F))
            if violation[0] == 0:
                found.append(_collapse(search, algorithm, first, F))
    return [message for message in found if message]


def _ranges(F: Floats) -> Floats:
    return F.max(axis=0) / 2 - F.min(axis=0) / 2  # Halved, so that they cannot overflow.


def _unlike_ranges(search: Search, algorithm: Algorithm, first: Floats, F: Floats) -> str | None:
    is_moead = any(kind.__name__ == "MOEADDE" for kind in type(algorithm).__mro__)
    if not is_moead or getattr(algorithm, "normalize", False):
        return None
    # The middle half, so that a penalty or a pole does not count.
    start = _ranges(np.quantile(first[:, :-1] / 2, [0.25, 0.75], axis=0)).tolist()
    end = _ranges(F).tolist()
    varying = [i for i, size in enumerate(start) if size > 0]
    if len(varying) < 2:
        return None
    wide, narrow = max(varying, key=start.__getitem__), min(varying, key=start.__getitem__)
    ratio = start[wide] / start[narrow]
    lasts = end[wide] >= UNLIKE_THROUGHOUT * end[narrow]
    if ratio < (UNLIKE_THROUGHOUT if lasts else UNLIKE_AT_FIRST):
        return None
    names = search.problem._names[1]
    return (
        f"The range of {names[wide]} is about {ratio:.2g} times that of {names[narrow]}, so "
        "MOEA/D-DE crowds its points at one end of the front. Give it normalize=True."
    )


def _collapse(search: Search, algorithm: Algorithm, first: Floats, F: Floats) -> str | None:
    # An equality that is written as |h| - tolerance shows as a region that random points miss.
    has_equality = search.problem._equalities > 0
    thin = has_equality or first[:, -1].all()
    if not thin or search.spent < 10 * algorithm.population:
        return None
    distinct = len(np.unique(F, axis=0))
    share = COLLAPSED if has_equality else SURELY_COLLAPSED
    few = distinct <= max(2, share * algorithm.population)
    if not few and (_ranges(F) > share * _ranges(first[:, :-1])).any():
        return None
    what = "one point" if distinct == 1 else f"{distinct} points"
    if not few:
        what += " close together"
    cause = "an equality constraint" if has_equality else "a very thin feasible region"
    others = " or ".join(name for kind, name in COPES.items() if kind != type(algorithm).__name__)
    remedy = (
        f"Use {others}, whose steps between members keep to a linear equality, or solve the "
        "constraint for one variable inside the function"
    )
    return f"The front has collapsed to {what}, which {cause} can cause. {remedy}."
