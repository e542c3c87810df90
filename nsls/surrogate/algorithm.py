"""Surrogate's settings and its loop."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from nsls.base.checks import check_whole
from nsls.engine.algorithm import Algorithm
from nsls.engine.population import Population
from nsls.engine.search import Search

LARGEST_DESIGN = 16  # With many variables, the models spend evaluations better than chance does.


@dataclass(frozen=True, kw_only=True)
class Surrogate(Algorithm):
    """Bayesian optimisation for about 30 to 1,000 evaluations. It is ours, and not the paper's.

    After a Latin hypercube, Gaussian processes learn the objectives, the constraints and where
    the function fails. Each batch has the points that are expected to add most hypervolume. No
    point is proposed twice, so a run ends early if it has tried all of a discrete space.

    Parameters
    ----------
    batch : int, default 4
        The points proposed at a time. Set it to the number that can be evaluated at once.
    population : int, default 100
        The most points in the result. It has no effect on the search.

    Examples
    --------
    >>> import nsls
    >>> problem = nsls.Problem(lambda x: (x[0] ** 2, (x[0] - 1) ** 2), [-5], [5], 2)
    >>> result = nsls.minimize(problem, nsls.Surrogate(batch=2), evaluations=16, seed=1)
    >>> len(result.F) >= 8
    True
    """

    few_generations: ClassVar[int] = 0  # No budget is small enough to prefer another algorithm.

    batch: int = 4

    def _check(self) -> None:
        check_whole("batch", self.batch, 1, 1000)

    def least_population(self, objectives: int) -> int:
        return 1

    def first_cost(self) -> int:
        return 1  # Any budget will do, since it only cuts a batch short.

    def _patience(self) -> int:
        return max(LARGEST_DESIGN, self.batch)

    def generation_cost(self, variables: int) -> int:
        return self.batch

    def evolve(self, search: Search) -> Iterator[Population]:
        # Imported here, since scipy's modules take longer to load than all of nsls.
        from nsls.surrogate.models import History, penalty_warning
        from nsls.surrogate.proposal import Proposer
        from nsls.surrogate.space import Space

        space = Space(search)
        history = History(len(search.lower), search.problem.objectives, self.population)
        others = 0
        if search.other_known:
            X, Y = search.other_known
            others = len(X)
            history.add(X, Y, [None] * len(X), ranked=False)
        if search.known:
            X, Y = search.known
            history.add(X, Y, [None] * len(X))
            space.take(X)
        design = space.first_points(search.initial, self.batch, others)
        proposer = Proposer(space, history)
        while True:
            if len(design):
                X, design = design[: self.batch], design[self.batch :]
            else:
                X = proposer.propose(self.batch, under_way=history.X[:0])
            if len(X) == 0:  # No point is left.
                break
            X = X[: search.left]
            history.add(X, *search.evaluate_with_constraints(X))
            search.remark = penalty_warning(history.Y, search.problem)
            yield history.population()
        if search.spent == 0:  # All of the space was known.
            yield history.population()
