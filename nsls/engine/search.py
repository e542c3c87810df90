"""What an algorithm has to work with during a run."""

import numpy as np

from nsls.base.arrays import Floats, as_rows
from nsls.base.checks import InputError
from nsls.compiled.model import Model
from nsls.engine.evaluation import Evaluator
from nsls.engine.executors import Constraints
from nsls.engine.population import Known, best_points
from nsls.engine.route import Options
from nsls.problems.problem import Problem

UNLIMITED = 2**62


class OutOfBudget(BaseException):
    """Ends a user's algorithm that asks for too much. Its `except Exception` does not catch it."""


class Search:
    """One run's box, random numbers and count of evaluations.

    An algorithm may use its methods and the attributes below. Most need only
    `lower`, `upper`, `rng`, `left`, `first_points` and `evaluate`.

    Every objective is minimised, and every variable is a real number. A point's values are its
    objectives followed by its violation. With workers or a journal, use it in a `with` block.

    Attributes
    ----------
    lower, upper, bounds : ndarray
        The box to search, and both as two rows. A logarithmic variable's are logarithms, and those
        of one with a step count its steps.
    rng : Generator
        The run's random numbers, made from `seed`.
    budget, spent : int
        The evaluations that the run may spend, and those that it has.
    generations : int or None
        The budget, if it was given in generations.
    initial, known : ndarray, (X, Y) or None
        The user's starting points, without and with their values. `first_points` uses both.
    problem : Problem
        For its sizes and the kinds of its variables. Evaluate it only through this object.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int,
        evaluations: int | None = None,
        generations: int | None = None,
        *,
        initial: Floats | None = None,
        known: Known | None = None,
        options: Options | None = None,
    ) -> None:
        self.problem = problem
        self.seed = seed
        self.rng = np.random.Generator(np.random.SFC64(seed))
        self.generations = generations
        self.budget = UNLIMITED if evaluations is None else evaluations
        self.spent = 0
        self.checked_for = ""  # The name of a user's algorithm. Ours are spared the checks.
        self.remark = ""  # What the algorithm has to tell the user.

        designs, others, self.means = known or Known()
        self.evaluator = Evaluator(problem, seed, designs, options or Options())
        decoder = self.decoder = self.evaluator.decoder
        self.bounds = decoder.bounds()
        self.lower, self.upper = self.bounds.copy()
        self.initial = None if initial is None else decoder.encode(initial)
        self.known = designs and (decoder.encode(designs[0]), designs[1])
        self.other_known = others and (decoder.encode(others[0]), others[1])

    @property
    def left(self) -> int:
        """The evaluations that may still be spent."""
        return self.budget - self.spent

    def first_points(self, size: int) -> Floats:
        """The user's own points, then the best known ones, then uniform random ones."""
        X = self.lower + self.rng.random((size, len(self.lower))) * (self.upper - self.lower)
        given = X[:0] if self.initial is None else self.initial
        if self.known:
            given = np.concatenate((given, best_points(self.known, size - len(given))))
        X[: len(given)] = given
        return X.clip(self.lower, self.upper)

    def evaluate(self, X: Floats) -> Floats:
        """The values of a batch. One that the budget does not cover ends the run."""
        return self._counted(X, None)

    def evaluate_with_constraints(self, X: Floats) -> tuple[Floats, list[Constraints]]:
        """Also each row's separate constraint values, or None where only its violation is known."""
        constraints: list[Constraints] = [None] * len(X)
        Y = self._counted(X, constraints)
        if not self.problem.constrained:
            constraints = [()] * len(X)
        return Y, [g if y[-1] < np.inf else None for g, y in zip(constraints, Y, strict=True)]

    @property
    def model(self) -> Model:
        """The problem, for a kernel to evaluate point by point. Add what it spends to `spent`."""
        return self.evaluator.model

    @property
    def batched(self) -> bool:
        """Whether it pays to gather points into batches, even out of their usual order."""
        return self.evaluator.batched

    def check_bounds(self, X: Floats) -> None:
        outside = (self.bounds[0] > X) | (self.bounds[1] < X)
        if np.count_nonzero(outside):
            i, k = np.argwhere(outside)[0]
            raise InputError(
                f"{self.checked_for} left the bounds: X[{i}, {k}] is {X[i, k]}, outside "
                f"{self.bounds[:, k].tolist()}. Clip X to search.lower and search.upper."
            )

    def _counted(self, X: Floats, constraints: list[Constraints] | None) -> Floats:
        if self.checked_for:
            X = as_rows(f"The X that {self.checked_for} evaluates", X, len(self.lower))
            self.check_bounds(X)
            # The known points in the first batch are free.
            if len(X) - (0 if self.spent else self.evaluator.count_known(X)) > self.left:
                raise OutOfBudget
        self.spent += len(X)
        Y = self.evaluator.evaluate(X, constraints)
        self.spent -= self.evaluator.paid_for.refund()
        return Y

    def __enter__(self) -> "Search":
        return self

    def __exit__(self, *exception: object) -> None:
        self.evaluator.close()
