"""What the problems of every built-in family have in common."""

from typing import Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.problems.model import Model, evaluate_rows
from nsls.problems.problem import Errors, Problem


class BuiltIn(Problem):
    """A compiled problem with a known front. A family gives it `_model` and `true_front`."""

    def true_front(self) -> Floats:
        raise NotImplementedError

    def _model(self) -> tuple[Model, object]:
        """The problem as kernels see it, and an object to keep for as long as that is used."""
        raise NotImplementedError

    def _pointwise(self) -> bool:
        return False

    def _attempt(self, X: Floats, limits: list[Any] | None = None) -> tuple[Floats, Errors]:
        Y = np.empty((len(X), self.objectives + 1))
        evaluate_rows(self._model()[0], X, Y)
        return Y, {}
