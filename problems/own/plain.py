"""Calling a plain Python function from a kernel, with as little as possible added to each call."""

import math
import struct
from collections import deque
from collections.abc import Callable

import numpy as np

from nsls.base.arrays import Floats
from nsls.problems.model import Model
from nsls.problems.own.returned import are_plain
from nsls.problems.problem import FAILURE, Problem

KEPT_BYTES = 2**24
Failed = Callable[[Floats, BaseException], None]


class PlainCalls:
    """`model` calls the function, and `failed` hears of each failure that is rejected."""

    def __init__(self, problem: Problem, failed: Failed) -> None:
        self._n, self._m = n, m = problem.variables, problem.objectives
        memory = np.zeros((2, max(n, m + 1)))
        x, values = memory[0, :n], memory[1, : m + 1]
        record = memory.reshape(-1)[: memory.shape[1] + m + 1].data
        self.latest: deque[bytes] = deque(maxlen=KEPT_BYTES // (record.nbytes + 50))
        # Every name below is looked up now, since a lookup costs a tenth of the whole.
        function, copy, keep, recorded = (
            problem._function,
            x.copy,
            self.latest.append,
            record.tobytes,
        )
        write, out = struct.Struct(f"{m + 1}d").pack_into, values.data
        split, point_values, hypot, inf = (
            problem._split,
            problem._point_values,
            math.hypot,
            math.inf,
        )
        simple, array = not (problem.constrained or problem.maximize), np.ndarray
        count = 0

        def callback() -> None:
            nonlocal count
            try:
                given = function(copy())
                kind = type(given)
                if simple and kind is array and given.ndim == 1 and given.dtype.char == "d":
                    given, usual = given.tolist(), True
                else:
                    usual = (
                        simple and (kind is tuple or kind is list) and are_plain(map(type, given))
                    )
                if usual and len(given) == m and hypot(*given) < inf:
                    write(out, 0, *given, 0.0)
                else:
                    write(out, 0, *point_values(x, *split(given, x)))
                count += 1
            except FAILURE as error:
                problem._tolerated(error, x[None])
                values[:] = inf
                count += 1
                failed(x, error)
            keep(recorded())

        self.model, self._callback = Model(memory, n, id(callback)), callback
        self.count: Callable[[], int] = lambda: count

    def recent(self) -> tuple[Floats, Floats]:
        """X and Y of the calls in `latest`."""
        width = self.model.memory.shape[1]
        records = np.frombuffer(b"".join(self.latest)).reshape(-1, width + self._m + 1)
        return records[:, : self._n], records[:, width:]
