"""The memory through which a kernel calls a user's function, and checks what it returned.

python_function.py and numba_function.py both end with `finish`, which is `calling.point_values` for
the usual case. Anything unusual is left in this memory for Python.
"""

import ctypes
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from nsls.base.arrays import Floats
from nsls.compiled.kernels import at, inline

# The rows of Model.memory, after the two of the callback. The rows from PLAN on are the caller's.
STATE, RETURNED, OBJECTIVES, CONSTRAINTS, SIGNS, PLAN = range(2, 8)
ROWS = PLAN + 3
# The columns of STATE. Those numbered OBJECTIVES and CONSTRAINTS count the numbers in these rows.
# LOG is the address of a ring of ROOM points with their values, to which LOGGED have been written.
CALLS, STEPS, PAIRED, RAISED = range(4)
LOG, ROOM, LOGGED = range(6, 9)
COMPENSATED = sys.version_info >= (3, 12)  # As Python's own `sum` is.

LEAST_WIDTH = 256  # Room for the most objectives, and for a plan.


class CallMemory:
    """`data` is what the kernels get. They log the last `room` points with their values."""

    def __init__(self, variables: int, signs: Floats, paired: int, room: int) -> None:
        self.variables, self.paired = variables, paired
        self.data = np.zeros((ROWS, max(variables, paired, LEAST_WIDTH)))
        self.keep_alive: object = None  # What the plan has the addresses of.
        self._log = np.empty((room, variables + len(signs) + 1))
        self.data[SIGNS, : len(signs)] = signs
        self._state = self.data[STATE]
        self._state[PAIRED] = paired
        self._state[LOG] = self._log.ctypes.data
        self._state[ROOM] = room

    @property
    def calls(self) -> int:
        return int(self._state[CALLS])

    def logged(self) -> tuple[Floats, Floats]:
        """X and Y of the calls since `forget`, or of as many of the last as fit."""
        log = self._log[: int(self._state[LOGGED])]
        return log[:, : self.variables], log[:, self.variables :]

    def log(self, x: Floats, values: Floats) -> None:
        self._log[int(self._state[LOGGED]) % len(self._log)] = np.concatenate((x, values))
        self._state[LOGGED] += 1
        self._state[CALLS] += 1

    def forget(self) -> None:
        self._state[LOGGED] = 0

    def returned(self) -> tuple[Sequence[float], Sequence[float]]:
        """The objectives and constraints that the kernel read. Raises what the function raised."""
        if self._state[RAISED]:
            self._state[RAISED] = 0
            exception = self.data[RETURNED, :3].view(np.uint64).tolist()
            ctypes.pythonapi.PyErr_Restore(*map(ctypes.c_void_p, exception))
        f, g = (self.data[row, : int(self._state[row])] for row in (OBJECTIVES, CONSTRAINTS))
        return f.tolist(), g.tolist()


def sample(x: Floats) -> Any:
    """A function with several forms of result, on which the two ways of calling are checked."""
    if x[0] < 0:
        raise ValueError("negative")
    return (x[0] + 0.5, 3), (x[1:], [x[0] - 0.25])


def gives_pythons_values(prepare: Callable[[CallMemory], Any]) -> bool:
    """`prepare` plans the calls of `sample`, and gives the kernel that makes them."""
    memory, values = CallMemory(2, np.array([1.0, -1.0]), 2, 1), np.zeros(3)
    fill = prepare(memory)
    x = np.array([1.0, 2.0])
    f, g = sample(x)
    right = fill(x, values, memory.data) and values.tolist() == [f[0], -f[1], np.hstack(g).sum()]
    try:
        fill(-x, values, memory.data)
        memory.returned()
    except ValueError as error:
        return right and str(error) == "negative"
    return False


@intrinsic
def _put(typing_context: Any, address: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        start = builder.inttoptr(arguments[0], ir.DoubleType().as_pointer())
        builder.store(arguments[2], builder.gep(start, [arguments[1]]))
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, types.float64), generate


@inline
def add(data: Floats, row: int, value: float) -> None:
    """Append a number to the row OBJECTIVES or CONSTRAINTS."""
    count = int(data[STATE, row])
    last = data.shape[1] - 1
    if count <= last:
        data[row, at(count)] = value
    elif not value <= 0:  # Violated, or NaN. The last place has the sum of those that do not fit.
        if data[row, last] <= 0:
            data[row, last] = 0
        data[row, last] += value
    data[STATE, row] = count + 1


@inline
def finish(x: Floats, values: Floats, data: Floats) -> bool:
    """Fill `values`, unless a number is not finite or their count is wrong."""
    m = len(values) - 1
    paired, count = data[STATE, PAIRED], data[STATE, CONSTRAINTS]
    size = 0.0  # It is finite only if every number is.
    violation = lost = 0.0  # Neumaier's sum.
    for i in range(m):
        values[i] = data[SIGNS, i] * data[OBJECTIVES, i]
        size += abs(values[i])
    for i in range(min(int(count), data.shape[1])):
        g = data[CONSTRAINTS, i]
        size += abs(g)
        if g > 0:
            lost += (max(violation, g) - (violation + g)) + min(violation, g)
            violation += g
    values[m] = violation + lost if COMPENSATED else violation
    if data[STATE, OBJECTIVES] != m or (paired > 0 and count != paired) or not size < np.inf:
        return False
    log, n = int(data[STATE, LOG]), len(x)
    start = int(data[STATE, LOGGED]) % int(data[STATE, ROOM]) * (n + m + 1)
    for k in range(n):
        _put(log, start + k, x[k])
    for i in range(m + 1):
        _put(log, start + n + i, values[i])
    data[STATE, LOGGED] += 1
    data[STATE, CALLS] += 1
    return True
