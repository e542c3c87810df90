"""What the problems of every built-in family have in common."""

import numpy as np

from nsls.base.arrays import Floats
from nsls.problems.model import evaluate_rows
from nsls.problems.problem import Problem


class BuiltIn(Problem):
    """A compiled problem with a known front. A family gives it `_model` and `true_front`."""

    def true_front(self) -> Floats:
        raise NotImplementedError

    def _values(self, X: Floats) -> Floats:
        Y = np.empty((len(X), self.objectives + 1))
        evaluate_rows(self._model()[0], X, Y)
        return Y
