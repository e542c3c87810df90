"""A worker process: how it starts, what it does, and how it ends.

A fork starts at once and sees the function exactly as it is. Where that is not safe, the worker is
a new Python that is sent the problem.
"""

import ctypes
import gc
import io
import os
import pickle
import re
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

import cloudpickle

from nsls.engine.evaluation.noise import Noise
from nsls.engine.evaluation.reach import reachable
from nsls.engine.workers.lifeline import die_with_parent, die_with_pipe
from nsls.engine.workers.shipping import unpack
from nsls.problems.problem import Problem

# Libraries whose threads or devices a fork would be left without.
_THREADED = re.compile(
    r"/lib(gomp|i?omp|cuda|jvm|mpi)|/(jaxlib|_?polars\w*|tensorflow|torch|grpc)/"
)
# Objects that forks would share, each reading what was meant for another.
_SHARED = {"socket", "Popen", "Thread", "Executor", "Connection", "HLObject", "Pool"}
_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "NUMEXPR")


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


class Worker:
    """`problem` is forked as it is. If it is None, the first message must be a packed one."""

    def __init__(self, problem: Problem | None, threads: int, others: list["Worker"]) -> None:
        self.connection, theirs = Pipe()
        watched, self._lifeline = Pipe(duplex=False)
        limits = {f"{name}_NUM_THREADS": str(threads) for name in _THREAD_LIMITS}
        limits = {name: os.environ.get(name, value) for name, value in limits.items()}
        self._process: Any = None
        if problem is None:
            from joblib.externals.loky.backend import get_context  # It needs no __main__ guard.

            self._process = get_context("loky").Process(
                target=_serve, args=(theirs, watched, os.getpid(), None), env=limits
            )
            self._process.start()
            self.pid: int = self._process.pid
        else:
            self.pid = _fork(
                lambda parent: _serve(theirs, watched, parent, problem), [self, *others], limits
            )
        theirs.close()
        watched.close()

    def hang_up(self) -> None:
        self.connection.close()
        self._lifeline.close()

    def stop(self, patience: float = 0) -> int | None:
        """End it and every program that it has started. Gives its exit code."""
        self.connection.close()
        if self._process:
            self._process.join(patience)  # An idle one closes its files first.
        with suppress(OSError):
            if sys.platform != "win32":
                os.killpg(self.pid, signal.SIGKILL)
        code = None
        with suppress(OSError):
            if not self._process or self._process.exitcode is None:
                os.kill(self.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            if self._process:
                self._process.join()
                code = self._process.exitcode
            else:
                code = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        self.hang_up()
        return code


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):
            stream.flush()


def _fork(serve: Callable[[int], None], workers: list[Worker], limits: dict[str, str]) -> int:
    _flush()
    parent = os.getpid()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # Of threads.
        pid = os.fork()
    if pid:
        return pid
    try:
        gc.freeze()  # The parent's garbage may own its temporary files.
        for worker in workers:
            worker.hang_up()
        if loky := sys.modules.get("joblib.externals.loky.reusable_executor"):
            vars(loky)["_executor"] = None  # Its threads are gone, and the function may use joblib.
        os.environ.update(limits)
        _limit_blas(limits["OPENBLAS_NUM_THREADS"])
        serve(parent)
    finally:
        os._exit(0)


def _limit_blas(threads: str) -> None:
    """A fork has OpenBLAS loaded already, with a thread for every core."""
    for path in set(re.findall(r" (/\S*openblas[^/\n]*)$", _libraries(), re.M)):
        for name in ("scipy_openblas_set_num_threads64_", "scipy_openblas_set_num_threads"):
            with suppress(OSError, AttributeError, ValueError):
                getattr(ctypes.CDLL(path), name)(int(threads))


def _serve(connection: Any, lifeline: Any, parent: int, problem: Problem | None) -> None:
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    else:
        os.setsid()  # Ctrl-C is for the parent alone, which then ends this whole group.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        die_with_pipe(lifeline.fileno())
    die_with_parent(parent)
    noise = None
    with suppress(EOFError, OSError):
        while True:
            message = connection.recv()
            try:
                if isinstance(message, bytes):
                    made = unpack(message)
                    problem, noise = made if isinstance(made, Problem) else made(), None
                    connection.send(None)
                    continue
                assert problem
                noise = noise or Noise(problem, always=True)
                start, (seed, evaluation, X) = time.perf_counter(), message
                Y, errors = noise.call(seed, evaluation, problem._attempt, X)
                packed = {row: _packed(error) for row, error in errors.items()}
                reply: Any = Y, packed, time.perf_counter() - start
            except BaseException as error:
                reply = _packed(error)
            _flush()
            connection.send(reply)


def _packed(error: BaseException) -> bytes:
    """The error with its traceback as text, in a form that is sure to load."""
    text, name = "".join(traceback.format_exception(error)), type(error).__name__
    stand_in = RuntimeError(f"{name}: {error}")
    stand_in.__notes__ = getattr(error, "__notes__", [])
    for form in (error, _Unmade(error)):
        for dumps in (pickle.dumps, cloudpickle.dumps):
            with suppress(Exception):
                data = dumps((form, text))
                if str(pickle.loads(data)[0]) == str(error):
                    return data
    return pickle.dumps((stand_in, text))


class _Unmade:
    """Pickles an exception whose `__init__` does not take its `args`."""

    def __init__(self, error: BaseException) -> None:
        self._error = error

    def __reduce__(self) -> Any:
        return _remade, (type(self._error), self._error.args), vars(self._error)


def _remade(kind: type[BaseException], arguments: tuple[Any, ...]) -> BaseException:
    error = kind.__new__(kind)
    error.args = arguments
    return error


class WorkerTraceback(Exception):
    pass


def unpacked_error(data: bytes) -> BaseException:
    error, text = pickle.loads(data)
    error.__cause__ = WorkerTraceback(f"\n{text.rstrip()}")
    return error
