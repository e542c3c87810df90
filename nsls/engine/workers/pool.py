"""Sharing a batch: each worker gets its next point as soon as it has finished the last."""

import math
import os
import signal
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.engine.workers.processes import Worker, can_fork, unpacked_error
from nsls.engine.workers.shipping import pack
from nsls.problems.own.native import compiled
from nsls.problems.problem import Errors, Problem

# Some rows of a batch, their values, the errors by place among those rows, and the seconds taken.
Finished = tuple[list[int], Floats, Errors, float]
_FROM_OUTSIDE = (-9, -signal.SIGTERM)


class WorkerDied(RuntimeError):
    """The function ended its process, as a crash in compiled code does."""


class Pool:
    """One run's workers. They start when first needed, so they never run an earlier run's code."""

    def __init__(self, problem: Problem, size: int, remake: Callable[[], Problem] | None) -> None:
        self._problem, self.size, self._remake = problem, size, remake
        self._workers: list[Worker] = []
        self._busy: dict[Worker, list[int]] = {}
        self._forks: bool | None = None

    def results(
        self, X: Floats, parts: list[list[int]], seed: int, first: int
    ) -> Iterator[Finished]:
        """Each part of X as it is finished. Row 0 is the run's evaluation number `first`."""
        waiting, busy, retried = deque(parts), self._busy, set()
        while waiting or busy:
            self._start(min(self.size, len(waiting) + len(busy)))
            for worker in self._workers:
                if waiting and worker not in busy:
                    busy[worker] = rows = waiting.popleft()
                    with suppress(OSError):  # If it has died, reading will tell.
                        worker.connection.send((seed, first + rows[0], X[rows]))
            ready = wait([worker.connection for worker in busy])
            for worker in [worker for worker in busy if worker.connection in ready]:
                rows, reply = busy.pop(worker), self._reply(worker)
                if isinstance(reply, tuple):
                    Y, errors, seconds = reply
                    yield rows, Y, {i: unpacked_error(e) for i, e in errors.items()}, seconds
                elif reply in _FROM_OUTSIDE and rows[0] not in retried:
                    retried.add(rows[0])  # The point may not be to blame.
                    waiting.appendleft(rows)
                else:
                    died = WorkerDied(f"The function ended its process with exit code {reply}.")
                    self._problem._tolerated(died, X[rows])
                    if len(rows) > 1:
                        waiting.extend([row] for row in rows)
                    else:
                        Y = np.full((1, self._problem.objectives + 1), math.inf)
                        yield rows, Y, {0: died}, math.nan

    def _reply(self, worker: Worker) -> Any:
        """What a worker has found, or its exit code if it has died."""
        try:
            reply = worker.connection.recv()
        except (EOFError, OSError):
            self._workers.remove(worker)
            return worker.stop(patience=1)
        if isinstance(reply, bytes):
            raise unpacked_error(reply)
        return reply

    def _start(self, count: int) -> None:
        if len(self._workers) >= count:
            return
        if self._forks is None:
            self._forks = can_fork(self._problem)
        if self._forks and not self._problem._vectorized:
            for function in (self._problem._function, self._problem._constraints):
                compiled(function)  # Once, and not in each fork.
        packed = None if self._forks else self._packed()
        known, threads = len(self._workers), max(1, (os.cpu_count() or 1) // self.size)
        while len(self._workers) < count:
            self._workers.append(Worker(None if packed else self._problem, threads, self._workers))
        if packed:
            self._load(self._workers[known:], packed)

    def _packed(self) -> bytes:
        try:
            return pack(self._remake or self._problem)
        except Exception as error:
            raise InputError(
                f"{self._problem.name} cannot be sent to a worker: {error}. Open files and "
                "connections inside the function, or in a module that it imports."
            ) from error

    def _load(self, workers: list[Worker], packed: bytes) -> None:
        try:
            for worker in workers:
                worker.connection.send(packed)
            replies = [worker.connection.recv() for worker in workers]
        except (EOFError, OSError):
            raise WorkerDied(f"A worker ended while it loaded {self._problem.name}.") from None
        for reply in filter(None, replies):
            raise unpacked_error(reply)

    def around(self, call: Callable[[], Any]) -> Any:
        """Call a user's callback. If it changes what the function sees, so do the workers."""
        before = self._state()
        outcome = call()
        if self._workers and (before is None or before != self._state()):
            if self._forks:
                self.close()
            else:
                self._load(self._workers, self._packed())
        return outcome

    def _state(self) -> bytes | None:
        with suppress(InputError):
            return self._packed()
        return None

    def close(self) -> None:
        for worker in self._workers:
            worker.connection.close()
        while self._workers:
            worker = self._workers.pop()
            worker.stop(patience=0 if worker in self._busy else 2)
        self._busy.clear()
