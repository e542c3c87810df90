"""What `minimize` returns, and shows to a callback."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nsls.base.arrays import Floats, as_floats
from nsls.base.checks import InputError
from nsls.engine.knee import knee
from nsls.problems.own.description import Names, as_positions, default_names
from nsls.selection.sorting import rank

if TYPE_CHECKING:
    import pandas as pd

    from nsls.engine.algorithm import Members
    from nsls.engine.search import Search


@dataclass(frozen=True, eq=False)
class Result:
    """The nondominated members of a population, duplicates kept unless rounding can make them.

    If none is feasible, they are the ones that violate the constraints least. F has the signs that
    the function gave it. `maximize` and `integers` are positions.
    """

    X: Floats
    F: Floats
    violation: Floats
    evaluations: int
    generations: int
    seed: int
    history: tuple["Result", ...] = field(default=())
    failures: int = 0
    variable_names: Names | None = None
    objective_names: Names | None = None
    maximize: tuple[int, ...] = ()
    integers: tuple[int, ...] = ()

    @property
    def feasible(self) -> bool:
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
        """One row per solution: the variables, the objectives, violation."""
        import pandas as pd

        variables = self.variable_names or default_names("x", self.X.shape[1])
        table = np.column_stack([self.X, self.F, self.violation])
        frame = pd.DataFrame(table, columns=[*variables, *self._objective_names(), "violation"])
        whole = [variables[k] for k in self.integers if (abs(self.X[:, k]) < 2**63).all()]
        return frame.astype(dict.fromkeys(whole, "int64")) if whole else frame

    def pick(self, weights: ArrayLike | Mapping[str, float] | None = None) -> "pd.Series":
        """One row of `to_dataframe()`: the knee of the front.

        `weights` says how much each objective matters, each measured by its range on the front. It
        is a list, or a mapping from names in which those left out count 1.
        """
        names = self._objective_names()
        if isinstance(weights, Mapping):
            as_positions("weights", list(map(str, weights)), names)
            weights = [weights.get(name, 1) for name in names]
        given = np.ones(len(names)) if weights is None else as_floats("weights", weights)
        if given.shape != (len(names),) or not (given.min() >= 0 and 0 < given.max() < np.inf):
            raise InputError(
                f"weights is {weights!r:.200}. Give a number for each of the {len(names)} "
                "objectives, none negative and not all 0."
            )
        if not len(self.F):
            raise InputError("There is nothing to pick from: no evaluation was finished.")
        return self.to_dataframe().iloc[knee(self.F * self.signs, given)]

    def plot(self, reference: Floats | None = None, ax: Any = None) -> Any:
        """Draw the front over an optional reference front, and return the matplotlib axes."""
        from matplotlib import pyplot

        from nsls.plotting import draw_front, projection

        if ax is None:
            ax = pyplot.figure().add_subplot(projection=projection(self.F.shape[1]))
        draw_front(ax, self.F, reference, names=self.objective_names)
        if not self.feasible:
            ax.set_title("No feasible solution was found")
        return ax


def result_at(search: "Search", members: "Members", generation: int) -> Result:
    """The result of a run at one of its generations, in the user's terms."""
    problem, (X, Y) = search.problem, members()
    best = np.flatnonzero(rank(Y, 1) == 0) if len(Y) else np.arange(0)
    if problem.integers:
        best = best[np.sort(np.unique(X[best], axis=0, return_index=True)[1])]
    return Result(
        X[best],
        Y[best, :-1] * problem.signs if problem.maximize else Y[best, :-1],
        Y[best, -1],
        search.spent,
        generation,
        search.seed,
        failures=search.failures.count,
        variable_names=problem.variable_names,
        objective_names=problem.objective_names,
        maximize=problem.maximize,
        integers=problem.integers,
    )
