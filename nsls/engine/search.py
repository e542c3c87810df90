"""What an algorithm has to work with during a run."""

import numpy as np

from nsls.base.arrays import Floats
from nsls.problems.model import evaluate_rows
from nsls.problems.problem import Problem

UNLIMITED = 2**62


class Search:
    """One run's problem, random numbers and count of evaluations.

    Random numbers are drawn in blocks and handed to the kernels, which are pure functions of them.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int,
        evaluations: int | None = None,
        generations: int | None = None,
        initial: Floats | None = None,
        workers: int = 1,
    ) -> None:
        self.problem, self.lower, self.upper = problem, problem.lower, problem.upper
        self.model, self._keep_alive = problem._model()
        self.bounds = np.array([self.lower, self.upper])
        self.seed, self.rng = seed, np.random.Generator(np.random.SFC64(seed))
        self.budget = UNLIMITED if evaluations is None else evaluations
        self.generations = generations
        self.spent = 0
        self.initial, self._workers = initial, workers

    @property
    def left(self) -> int:
        return self.budget - self.spent

    def first_points(self, size: int) -> Floats:
        """Uniform random points, the first of them replaced by the user's own."""
        X = self.lower + self.rng.random((size, len(self.lower))) * (self.upper - self.lower)
        if self.initial is not None:
            X[: len(self.initial)] = self.initial
        return X.clip(self.lower, self.upper)

    def evaluate(self, X: Floats) -> Floats:
        """The values of a batch, which the caller keeps within the budget."""
        self.spent += len(X)
        if not self.model.callback:
            Y = np.empty((len(X), self.problem.objectives + 1))
            evaluate_rows(self.model, X, Y)
            return Y
        if self._workers == 1 or len(X) < 2:
            return self.problem._values(X)
        from joblib import Parallel, delayed, effective_n_jobs

        # Several parts per worker, so that one slow point does not leave the others idle.
        parts = np.array_split(X, min(len(X), 4 * effective_n_jobs(self._workers)))
        run = Parallel(self._workers, max_nbytes=None)
        return np.concatenate(run(delayed(self.problem._values)(part) for part in parts))
