"""What the problems of every built-in family have in common."""

from functools import cached_property
from typing import Any

import numpy as np

from nsls.base.arrays import Floats, as_rows
from nsls.base.checks import InputError
from nsls.compiled.model import Model, evaluate_rows
from nsls.problems.calling import Errors, Rng
from nsls.problems.problem import Problem


class BuiltIn(Problem):
    """A compiled problem with a known front. Make one with `nsls.problems.get`.

    It has all that a `Problem` has, and `true_front`. A family gives it that and `_model`.
    """

    def true_front(self) -> Floats:
        """Points of the Pareto front.

        Returns
        -------
        ndarray
            One row of objectives per point. For ZDT, LZ07 and UF they are the paper's points.

        Examples
        --------
        >>> from nsls import problems
        >>> problems.get("UF5").true_front().shape
        (21, 2)
        """
        raise NotImplementedError

    def evaluate_with_violation(self, X: Any) -> tuple[Floats, Floats]:
        # An outside optimiser asks for one point at a time. The usual checks would double its cost.
        if type(X) in (np.ndarray, list, tuple) and not (self.maximize or self.integers):
            try:
                Y = self._attempt(as_rows("X", X, len(self._lower)))[0]
                return Y[:, :-1].copy(), Y[:, -1].copy()
            except InputError:
                pass  # It has to be read by name, or refused.
        return super().evaluate_with_violation(X)

    def __getstate__(self) -> dict[str, Any]:
        """Without the addresses, which are this process's."""
        return {name: value for name, value in vars(self).items() if name != "_kept_model"}

    def _model(self) -> Model:
        """The problem as kernels see it, with working memory of its own."""
        raise NotImplementedError

    @cached_property
    def _kept_model(self) -> Model:
        return self._model()

    def _pointwise(self) -> bool:
        return False

    def _attempt(
        self, X: Floats, constraints: list[Any] | None = None, rng: Rng = None
    ) -> tuple[Floats, Errors]:
        Y = np.empty((len(X), self._objectives + 1))
        memory, *others = self._kept_model
        evaluate_rows(Model(memory.copy(), *others), X, Y)  # A copy for each call and thread.
        return Y, {}
