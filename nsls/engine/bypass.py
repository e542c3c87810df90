"""The one bypass of evaluation.py's steps: kernels call the user's function themselves.

Whatever is unusual (an exception, a value that is not finite, a wrong count) is left for Python,
which takes it from where the kernel stopped and does not call the function again.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from nsls.base.arrays import Floats
from nsls.compiled import direct_calls
from nsls.compiled.kernels import INTERPRETED, is_compiled
from nsls.compiled.model import Model, native_address
from nsls.problems.calling import FAILURE, counted, numbers, pair, point_values, tolerated
from nsls.problems.problem import Problem

LOG_ROWS, LOG_CELLS = 2**13, 2**21
Failed = Callable[[Floats, BaseException], None]


def bypass_for(problem: Problem, failed: Failed) -> tuple[Model, direct_calls.CallMemory] | None:
    """A model for the kernels, with their count and log of the calls. None if they can make none.

    `failed` hears of each failure that is rejected. The model is good while the memory is kept.
    """
    if INTERPRETED:
        return None
    room = min(LOG_ROWS, LOG_CELLS // problem.variables)
    memory = direct_calls.CallMemory(problem.variables, problem.signs, problem._paired, room)
    fill = None
    if is_all_compiled(problem) and direct_calls.numba_calls_work():
        fill = direct_calls.plan_numba_calls(memory, _functions(problem))
    if fill is None and direct_calls.python_calls_work():
        fill = direct_calls.plan_python_calls(memory, _with_converters(problem))
    if fill is None:
        return None
    callback = partial(_finish_in_python, problem, memory, failed)
    memory.keep_alive.append(callback)
    return Model(memory.data, problem.variables, id(callback), native_address(fill)), memory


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


def _finish_in_python(problem: Problem, memory: direct_calls.CallMemory, failed: Failed) -> None:
    x, values = memory.data[0, : problem.variables], memory.data[1, : problem.objectives + 1]
    failure = None
    try:
        f, g = memory.returned()
        if problem._paired:
            g = counted(g, "constraints", problem._paired)
        values[:] = point_values(problem, x, counted(f, "objectives", problem.objectives), g)
    except FAILURE as error:
        failure = tolerated(problem, error, x[None])
        values[:] = math.inf
    memory.log(x, values)
    if failure is not None:
        failed(x, failure)
