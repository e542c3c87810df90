"""The one bypass of evaluation.py's steps: kernels call the user's function themselves.

Whatever is unusual (an exception, a value that is not finite, a wrong count) is left for Python,
which takes it from where the kernel stopped and does not call the function again.
"""

import math
from collections.abc import Callable
from typing import Any

from nsls.base.arrays import Floats
from nsls.compiled import direct_calls
from nsls.compiled.kernels import INTERPRETED, is_compiled
from nsls.compiled.model import Model, native_address
from nsls.problems.calling import FAILURE, counted, numbers, pair, point_values, tolerated
from nsls.problems.problem import Problem

LOG_ROWS, LOG_CELLS = 2**13, 2**21
Failed = Callable[[Floats, BaseException], None]


def is_all_compiled(problem: Problem) -> bool:
    return all(map(is_compiled, _functions(problem)))


def _functions(problem: Problem) -> list[Any]:
    return [f for f in (problem._function, problem._constraints) if f is not None]


def _with_converters(problem: Problem) -> list[Any]:
    """Each function, and what makes lists of floats of any form that it may return."""

    def objectives(returned: Any) -> list[float]:
        return list(map(float, numbers(returned, problem._names[1])))

    def constraints(returned: Any) -> list[float]:
        return list(map(float, numbers(returned, None)))

    def both(returned: Any) -> list[list[float]]:
        f, g = pair(returned)
        return [objectives(f), constraints(g)]

    if problem._paired:
        return [problem._function, both]
    if problem._constraints is None:
        return [problem._function, objectives]
    return [problem._function, objectives, problem._constraints, constraints]


class Bypass:
    """`model` is for the kernels, and `memory` has their count and log of the calls."""

    def __init__(
        self, problem: Problem, memory: direct_calls.CallMemory, fill: Any, failed: Failed
    ) -> None:
        self._problem, self.memory, self._failed = problem, memory, failed
        self._callback = self._unusual  # Kept, since the model has its address.
        self.model = Model(memory.data, problem.variables, id(self._callback), native_address(fill))

    def _unusual(self) -> None:
        problem, data = self._problem, self.memory.data
        x, values = data[0, : problem.variables], data[1, : problem.objectives + 1]
        failure = None
        try:
            f, g = self.memory.returned()
            if problem._paired:
                g = counted(g, "constraints", problem._paired)
            values[:] = point_values(problem, x, counted(f, "objectives", problem.objectives), g)
        except FAILURE as error:
            failure = tolerated(problem, error, x[None])
            values[:] = math.inf
        self.memory.log(x, values)
        if failure is not None:
            self._failed(x, failure)


def bypass_for(problem: Problem, failed: Failed) -> Bypass | None:
    """None where kernels cannot make the calls. `failed` hears of each failure that is rejected."""
    if INTERPRETED or problem._vectorized:
        return None
    room = min(LOG_ROWS, LOG_CELLS // problem.variables)
    memory = direct_calls.CallMemory(problem.variables, problem.signs, problem._paired, room)
    fill = None
    if is_all_compiled(problem) and direct_calls.numba_calls_work():
        fill = direct_calls.plan_numba_calls(memory, _functions(problem))
    if fill is None and direct_calls.python_calls_work():
        fill = direct_calls.plan_python_calls(memory, _with_converters(problem))
    return None if fill is None else Bypass(problem, memory, fill, failed)
