"""Executors that share the evaluations of one run: our own processes, or the user's."""

import copy
import ctypes
import gc
import io
import multiprocessing
import os
import re
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from functools import cache, partial
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

import cloudpickle
from numba import types

from nsls.base.checks import InputError
from nsls.engine.executors import Executor, Finished, Job
from nsls.engine.remote import Reply, after_a_crash, caller_of, outcome_of, packed, reply_to
from nsls.inferred.objects import is_compiled, reachable
from nsls.problems.problem import Problem

__path__: list[str] = []  # Released pickles name modules below this one. See base/moved.py.

# MERGED lifeline.py: Ending a worker when its parent ends, even by `kill -9`.


def die_with_parent(parent: int) -> None:
    """Watch from a thread. A worker that leads a process group takes the group with it."""

    def watch() -> None:
        if sys.platform == "win32":  # There a process keeps the id of a parent that has ended.
            import ctypes

            try:
                synchronize, for_ever, system = 0x100000, -1, ctypes.windll.kernel32
                system.WaitForSingleObject(system.OpenProcess(synchronize, False, parent), for_ever)
            finally:
                os._exit(1)
        else:
            while os.getppid() == parent:
                time.sleep(0.1)
            if os.getpgrp() == os.getpid():
                os.killpg(0, signal.SIGKILL)
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def die_with_pipe(descriptor: int) -> None:
    """Have Linux end this process group when the pipe closes.

    Unlike a thread, this works while compiled code holds Python's lock.
    """
    if sys.platform == "linux":
        import fcntl

        signal.signal(signal.SIGIO, signal.SIG_DFL)
        fcntl.fcntl(descriptor, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(descriptor, fcntl.F_SETFL, fcntl.fcntl(descriptor, fcntl.F_GETFL) | os.O_ASYNC)


# MERGED forking.py: When a worker may be a fork, and what a fork must put right.
#
# loky starts each worker as a new Python, which imports NumPy and numba before its first job. On the
# 20 s of benchmarks/simulator.py, eight such workers gain 3.3 and eight forks over 6. A fork also
# takes a function that cannot be pickled, as released programs expect.

# Libraries whose threads or devices a fork would be left without.
_THREADED = re.compile(
    r"/lib(gomp|i?omp|cuda|jvm|mpi)|/(jaxlib|_?polars\w*|tensorflow|torch|grpc)/"
)
# Objects that forks would share, each reading what was meant for another.
_SHARED = {"socket", "Popen", "Thread", "Executor", "Connection", "HLObject", "Pool"}


def _libraries() -> str:
    with suppress(OSError):
        return Path("/proc/self/maps").read_text(errors="replace")
    return ""


def can_fork(problem: Problem) -> bool:
    if sys.platform != "linux" or _THREADED.search(_libraries() or "/libomp"):
        return False
    streams = {id(getattr(sys, name)) for name in ("stdout", "stderr", "__stdout__", "__stderr__")}
    for item in reachable(problem):
        kind = type(item)
        if kind is io.FileIO and not item.closed and item.fileno() > 2 and id(item) not in streams:
            return False
        if any(base.__name__ in _SHARED for base in kind.__mro__):
            return False
        if issubclass(kind, type) and issubclass(item, BaseException):
            with suppress(Exception):  # So that a local class comes back as itself.
                cloudpickle.dumps(item)
    return True


def settle_in(limits: dict[str, str]) -> None:
    """In a new fork. `limits` has the variables that limit its threads."""
    gc.freeze()  # The parent's garbage may own its temporary files.
    if loky := sys.modules.get("joblib.externals.loky.reusable_executor"):
        vars(loky)["_executor"] = None  # Its threads are gone, and the function may use joblib.
    os.environ.update(limits)
    # OpenBLAS is loaded already, with a thread for every core.
    for path in set(re.findall(r" (/\S*openblas[^/\n]*)$", _libraries(), re.M)):
        for name in ("scipy_openblas_set_num_threads64_", "scipy_openblas_set_num_threads"):
            with suppress(OSError, AttributeError, ValueError):
                getattr(ctypes.CDLL(path), name)(int(limits["OPENBLAS_NUM_THREADS"]))


# MERGED process.py: One local worker: an executor of a single process, so that a crash loses only its own job.

_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "NUMEXPR")
_in_worker: dict[str, Any] = {}


class Worker:
    """A problem is forked as it is. A packed one goes to a new Python, which loky starts."""

    def __init__(self, source: Problem | bytes, threads: int, others: list["Worker"]) -> None:
        self._forked = not isinstance(source, bytes)
        # loky's own workers outlive a parent that is killed, and so do the programs they started.
        self._watched, self._lifeline = multiprocessing.Pipe(duplex=False)
        limits = {f"{name}_NUM_THREADS": str(threads) for name in _THREAD_LIMITS}
        limits = {name: os.environ.get(name, value) for name, value in limits.items()}
        inherited = [worker._lifeline for worker in (self, *others)] if self._forked else []
        start = partial(_start, source, self._watched, inherited, os.getpid(), limits)
        self._process: Any = None
        self._executor: Any
        if self._forked:
            context = self._watching(multiprocessing.get_context("fork"))
            self._executor = futures.ProcessPoolExecutor(1, context, start)
        else:
            from joblib.externals import loky  # It needs no `if __name__ == "__main__"`.

            context = self._watching(loky.backend.get_context("loky"))
            self._executor = loky.ProcessPoolExecutor(
                1, context=context, initializer=start, env=limits
            )

    def _watching(self, context: Any) -> Any:
        """A context that tells us the process, whose id and exit code no executor gives."""

        def process(*arguments: Any, **options: Any) -> Any:
            self._process = context.Process(*arguments, **options)
            return self._process

        ours = copy.copy(context)
        ours.Process = process
        return ours

    def submit(self, job: Job) -> "futures.Future[Reply]":
        try:
            if self._process:
                return self._executor.submit(_work, job)
            with _allowed_to_start():
                return self._executor.submit(_work, job)
        except futures.BrokenExecutor as error:  # It died while it was idle.
            failed: futures.Future[Reply] = futures.Future()
            failed.set_exception(error)
            return failed

    def let_finish(self) -> None:
        """An idle new Python closes its own files. A fork's are the parent's."""
        if not self._forked:
            self._executor.shutdown(wait=False)

    def kill(self, patience: float = 0) -> None:
        """End it, and every program that it has started."""
        if self._process and self._process.pid:
            wait([self._process.sentinel], 0 if self._forked else patience)
            with suppress(OSError):
                if sys.platform != "win32":
                    os.killpg(self._process.pid, signal.SIGKILL)
            with suppress(OSError):
                if self._process.exitcode is None:
                    os.kill(self._process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))

    def close(self) -> int | None:
        """After `kill`. Gives the exit code."""
        self._executor.shutdown()
        self._lifeline.close()
        self._watched.close()
        return self._process.exitcode if self._process else None


@contextmanager
def _allowed_to_start() -> Iterator[None]:
    """A daemon, such as a Dask worker, may have no child, lest it outlive it. Ours cannot."""
    current = multiprocessing.current_process()
    daemon, current.daemon = current.daemon, False
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # Of threads.
            yield
    finally:
        current.daemon = daemon


def _start(
    source: Problem | bytes, watched: Any, inherited: list[Any], parent: int, limits: dict[str, str]
) -> None:
    for lifeline in inherited:
        lifeline.close()
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    else:
        os.setsid()  # Ctrl-C is for the parent alone, which then ends this whole group.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        die_with_pipe(watched.fileno())
    die_with_parent(parent)
    if isinstance(source, bytes):
        multiprocessing.set_start_method(
            None, force=True
        )  # A pool of the function's is not loky's.
    else:
        settle_in(limits)
    _in_worker.update(watched=watched, caller=cache(partial(caller_of, source)))


def _work(job: Job) -> Reply:
    return reply_to(job, _in_worker["caller"])


# MERGED local.py: Jobs on local processes. Each worker gets its next job as soon as it has finished the last.

PARTS_PER_WORKER = 4  # Of a vectorised batch, so that one slow part leaves no worker idle.
_FROM_OUTSIDE = (-9, -signal.SIGTERM)


class LocalWorkers(Executor):
    """One run's workers. They start when first needed, so they never run an earlier run's code.

    remake: builds the problem in a worker that cannot be forked, in place of a pickled copy.
    """

    def __init__(self, problem: Problem, size: int, remake: Callable[[], Problem] | None) -> None:
        from joblib import cpu_count

        self._problem, self._remake = problem, remake
        self._size = cpu_count() if size == -1 else size
        self._threads = max(1, cpu_count() // self._size)
        self.parts = PARTS_PER_WORKER * self._size
        self._idle: list[Worker] = []
        self._busy: dict[futures.Future[Reply], tuple[Worker, Job]] = {}

    def run(self, jobs: list[Job]) -> Finished:
        if self._busy:  # An error ended the last batch.
            self.close()
        waiting, retried = deque(jobs), set()
        while waiting or self._busy:
            self._hand_out(waiting)
            done = futures.wait(self._busy, return_when=futures.FIRST_COMPLETED).done
            # An error that ends the run comes last, so that no finished job is lost.
            for future in sorted(
                done, key=lambda f: bool(f.exception()) or type(f.result()) is bytes
            ):
                worker, job = self._busy.pop(future)
                if not isinstance(future.exception(), futures.BrokenExecutor):
                    self._idle.append(worker)
                    yield job, outcome_of(future.result())
                    continue
                worker.kill()
                if (code := worker.close()) in _FROM_OUTSIDE and job.rows[0] not in retried:
                    retried.add(job.rows[0])  # The point may not be to blame.
                    waiting.appendleft(job)
                    continue
                rest = after_a_crash(self._problem, job, f" with exit code {code}")
                if isinstance(rest, list):
                    waiting.extend(rest)
                else:
                    yield job, rest

    def _hand_out(self, waiting: deque[Job]) -> None:
        source: Problem | bytes | None = None
        while waiting and len(self._busy) < self._size:
            if not self._idle:
                source = source or self._source()
                others = [worker for worker, _ in self._busy.values()]
                self._idle.append(Worker(source, self._threads, others))
            worker, job = self._idle[-1], waiting.popleft()
            self._busy[worker.submit(job)] = worker, job
            self._idle.pop()

    def _source(self) -> Problem | bytes:
        problem = self._problem
        if can_fork(problem):
            for function in filter(is_compiled, (problem._function, problem._constraints)):
                with suppress(Exception):  # The call will raise it again, in the usual way.
                    if not problem._vectorized:  # Once, and not in each fork.
                        function.compile((types.float64[::1],))
            if can_fork(problem):  # Compiling with parallel=True starts threads.
                return problem
        return packed(problem, self._remake)

    def around(self, callback: Callable[[], object]) -> object:
        before, answer = self._snapshot(), callback()
        if before is None or before != self._snapshot():
            self.close()
        return answer

    def _snapshot(self) -> bytes | None:
        with suppress(InputError):
            return packed(self._problem)
        return None

    def close(self) -> None:
        idle, busy = self._idle, [worker for worker, _ in self._busy.values()]
        self._idle, self._busy = [], {}
        for worker in busy:
            worker.kill()
        for worker in idle:
            worker.let_finish()
        for worker in idle:
            worker.kill(patience=2)
        for worker in idle + busy:
            worker.close()
