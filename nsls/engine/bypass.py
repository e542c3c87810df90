"""The one bypass of `Search.evaluate`'s steps: kernels call the user's function themselves.

Whatever is unusual (an exception, a value that is not finite, a wrong count) is left for Python,
which takes it from where the kernel stopped and does not call the function again.
"""

import math
from collections.abc import Callable
from importlib import import_module
from typing import Any

from nsls.base.arrays import Floats
from nsls.compiled.fallback import checked_once
from nsls.compiled.kernels import INTERPRETED
from nsls.compiled.model import Model, native_address
from nsls.inferred.objects import is_compiled
from nsls.problems.calling import FAILURE, counted, numbers, pair, point_values, tolerated
from nsls.problems.problem import Problem

LOG_ROWS, LOG_CELLS = 2**13, 2**21


def _piece(name: str) -> Any:
    return import_module(f"nsls.compiled.{name}")  # On a newer numba the import may fail.


@checked_once("its direct calls of Python functions", "Each call costs some microseconds more")
def _python_calls_work() -> bool:
    return _piece("python_function").works()


@checked_once("its direct calls of numba functions", "They are called through Python")
def _numba_calls_work() -> bool:
    return _piece("numba_function").works()


def is_all_compiled(problem: Problem) -> bool:
    return all(map(is_compiled, _functions(problem)))


def _functions(problem: Problem) -> list[Any]:
    return [f for f in (problem._function, problem._constraints) if f is not None]


def _with_tidiers(problem: Problem) -> list[Any]:
    """Each function, and what makes lists of floats of any form that it may return."""

    def objectives(returned: Any) -> list[float]:
        return list(map(float, numbers(returned, problem._names[1])))

    def constraints(returned: Any) -> list[float]:
        return list(map(float, numbers(returned, None)))

    def both(returned: Any) -> list[list[float]]:
        f, g = pair(returned)
        return [objectives(f), constraints(g)]

    second = [] if problem._constraints is None else [problem._constraints, constraints]
    return [problem._function, both if problem._paired else objectives, *second]


class Bypass:
    """`model` is for the kernels, and `memory` has their count and log of the calls."""

    def __init__(
        self,
        problem: Problem,
        memory: Any,
        fill: Any,
        failed: Callable[[Floats, BaseException], None],
    ) -> None:
        self._problem, self.memory, self._failed = problem, memory, failed
        self._callback = self._unusual
        self.model = Model(memory.data, problem.variables, id(self._callback), native_address(fill))

    def _unusual(self) -> None:
        problem, data = self._problem, self.memory.data
        x, values = data[0, : problem.variables], data[1, : problem.objectives + 1]
        failure = None
        try:
            f, g = self.memory.returned()
            g = counted(g, "constraints", problem._paired) if problem._paired else g
            values[:] = point_values(problem, x, counted(f, "objectives", problem.objectives), g)
        except FAILURE as error:
            values[:], failure = math.inf, tolerated(problem, error, x[None])
        self.memory.log(x, values)
        if failure is not None:
            self._failed(x, failure)


def bypass_for(problem: Problem, failed: Callable[[Floats, BaseException], None]) -> Bypass | None:
    """None where kernels cannot make the calls. `failed` hears of each failure that is rejected."""
    if INTERPRETED or problem._vectorized or any(problem._takes_rng):
        return None

    def memory() -> Any:
        n, kind = problem.variables, _piece("call_memory").CallMemory
        return kind(n, problem.signs, problem._paired, min(LOG_ROWS, LOG_CELLS // n))

    if is_all_compiled(problem) and _numba_calls_work():
        made = memory()
        if fill := _piece("numba_function").prepare(made, _functions(problem)):
            return Bypass(problem, made, fill, failed)
    if _python_calls_work():
        made = memory()
        fill = _piece("python_function").prepare(made, _with_tidiers(problem))
        return Bypass(problem, made, fill, failed)
    return None
