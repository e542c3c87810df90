"""Turning the numbers that a function gave into a point's values, inside a kernel.

It is `Problem._point_values` for the usual case. plain.py and native.py both end with it.
"""

import sys
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from nsls.base.arrays import Floats
from nsls.base.compiling import at, inline

# The rows of Model.memory, after the two of the callback. The rows from PLAN on are the caller's.
STATE, RETURNED, OBJECTIVES, LIMITS, SIGNS, PLAN = range(2, 8)
ROWS = PLAN + 3
# The columns of STATE. Those numbered OBJECTIVES and LIMITS count the numbers in these rows. LOG is
# the address of a ring of ROOM points with their values, to which LOGGED have been written.
CALLS, STEPS, PAIRED, RAISED = range(4)
LOG, ROOM, LOGGED = range(6, 9)
COMPENSATED = sys.version_info >= (3, 12)  # As Python's own `sum` is.


@intrinsic
def _put(typing_context: Any, address: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        start = builder.inttoptr(arguments[0], ir.DoubleType().as_pointer())
        builder.store(arguments[2], builder.gep(start, [arguments[1]]))
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, types.float64), generate


@inline
def add(data: Floats, row: int, value: float) -> None:
    count, last = int(data[STATE, row]), data.shape[1] - 1
    if count <= last:
        data[row, at(count)] = value
    elif not value <= 0:  # The last place stands for all that do not fit.
        data[row, last] = value if data[row, last] <= 0 else data[row, last] + value
    data[STATE, row] = count + 1


@inline
def finish(x: Floats, values: Floats, data: Floats) -> bool:
    """Fill `values`, unless a number is not finite or their count is wrong."""
    m, paired, limits = len(values) - 1, data[STATE, PAIRED], data[STATE, LIMITS]
    size = violation = lost = 0.0
    for i in range(m):
        values[i] = data[SIGNS, i] * data[OBJECTIVES, i]
        size += abs(values[i])
    for i in range(min(int(limits), data.shape[1])):
        limit = data[LIMITS, i]
        size += abs(limit)
        if limit > 0:
            lost += (max(violation, limit) - (violation + limit)) + min(violation, limit)
            violation += limit
    values[m] = violation + lost if COMPENSATED else violation
    if data[STATE, OBJECTIVES] != m or (paired and limits != paired) or not size < np.inf:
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
