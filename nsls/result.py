"""What `minimize` returns, and shows to a callback."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.selection.sorting import rank

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Result:
    """The nondominated members of a population, duplicates kept.

    If none is feasible, they are the ones that violate the constraints least.
    """

    X: Floats
    F: Floats
    violation: Floats
    evaluations: int
    generations: int
    seed: int
    history: tuple["Result", ...] = field(default=())

    @property
    def feasible(self) -> bool:
        return not self.violation.any()

    def __repr__(self) -> str:
        kind = "nondominated" if self.feasible else "INFEASIBLE"
        return (
            f"<Result: {len(self.F)} {kind} solutions after {self.generations:,} generations "
            f"and {self.evaluations:,} evaluations>"
        )

    def to_dataframe(self) -> "pd.DataFrame":
        """One row per solution: x1, x2, ..., f1, f2, ..., violation."""
        import pandas as pd

        names = [f"x{k + 1}" for k in range(self.X.shape[1])]
        names += [f"f{i + 1}" for i in range(self.F.shape[1])]
        table = np.column_stack([self.X, self.F, self.violation])
        return pd.DataFrame(table, columns=[*names, "violation"])

    def plot(self, reference: Floats | None = None, ax: Any = None) -> Any:
        """Draw the front over an optional reference front, and return the matplotlib axes."""
        from matplotlib import pyplot

        from nsls.plotting import draw_front, projection

        if ax is None:
            ax = pyplot.figure().add_subplot(projection=projection(self.F.shape[1]))
        draw_front(ax, self.F, reference)
        if not self.feasible:
            ax.set_title("No feasible solution was found")
        return ax


def result_of(X: Floats, Y: Floats, evaluations: int, generations: int, seed: int) -> Result:
    best = rank(Y, 1) == 0
    return Result(X[best], Y[best, :-1], Y[best, -1], evaluations, generations, seed)
