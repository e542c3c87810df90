"""Jobs on this machine's processes. Each worker gets its next job as soon as it is idle.

A worker is an executor of a single process, so that a crash loses only its own job. It is a fork
where that is safe. Otherwise loky starts it as a new Python, which imports NumPy and numba before
its first job. On the 20 s of benchmarks/simulator.py, eight such workers gain 3.3 and eight forks
over 6. A fork also takes a function that cannot be pickled, as released programs expect.
"""

import copy
import ctypes
import gc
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

from numba import types
from threadpoolctl import ThreadpoolController

from nsls import inferred
from nsls.base.checks import InputError
from nsls.compiled.kernels import is_compiled, limit_threads
from nsls.engine import executors
from nsls.engine.executors import OUR_THREAD, POLL_SECONDS, Executor, Finished, Job, Reply
from nsls.problems.problem import Problem

__path__: list[str] = []  # Released pickles name modules below this one. See base/moved.py.

PARTS_PER_WORKER = 4  # Of a vectorised batch, so that one slow part leaves no worker idle.
_KILLED_FROM_OUTSIDE = (-9, -signal.SIGTERM)  # Exit codes.
# Libraries whose threads or devices a fork would be left without.
_THREADED = re.compile(
    r"/lib(gomp|i?omp|cuda|jvm|mpi)|/(jaxlib|_?polars\w*|tensorflow|torch|grpc)/"
)
# The threads of process pools and of a notebook's kernel. They run no user's code.
_HARMLESS_THREADS = re.compile(
    r"concurrent\.futures\.process|multiprocessing\.queues|joblib\.externals\.loky|ipykernel|IPython"
)
# The variables with which joblib limits a worker's threads, by threadpoolctl's name of the library.
_THREAD_LIMITS = {
    "openmp": "OMP_NUM_THREADS",
    "accelerate": "VECLIB_MAXIMUM_THREADS",
    **{
        name: f"{name.upper()}_NUM_THREADS"
        for name in ("openblas", "mkl", "blis", "numba", "numexpr")
    },
}
_in_worker: dict[str, Any] = {}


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
            done = futures.wait(self._busy, POLL_SECONDS, futures.FIRST_COMPLETED).done
            # An error that ends the run comes last, so that no finished job is lost.
            for future in sorted(done, key=_has_failed):
                worker, job = self._busy.pop(future)
                if not isinstance(future.exception(), futures.BrokenExecutor):
                    self._idle.append(worker)
                    yield job, executors.outcome_of(future.result())
                    continue
                worker.kill()
                code = worker.close()
                if code in _KILLED_FROM_OUTSIDE and job.rows[0] not in retried:
                    retried.add(job.rows[0])  # The point may not be to blame.
                    waiting.appendleft(job)
                else:
                    how = f" with exit code {code}"
                    yield from executors.after_a_crash(self._problem, job, how, waiting.append)

    def _hand_out(self, waiting: deque[Job]) -> None:
        source: Problem | bytes | None = None
        while waiting and len(self._busy) < self._size:
            if not self._idle:
                source = source or self._source()
                others = [worker for worker, _ in self._busy.values()]
                self._idle.append(Worker(source, self._threads, others))
            # It stays listed until it is busy, so that Ctrl-C cannot leave it running.
            worker, job = self._idle[-1], waiting.popleft()
            self._busy[worker.submit(job)] = worker, job
            self._idle.pop()

    def _source(self) -> Problem | bytes:
        """The problem itself for a fork, or its pickle for a new Python."""
        problem = self._problem
        if can_fork(problem) and not problem._vectorized:  # Compile once, and not in each fork.
            functions: list[Any] = [problem._function, problem._constraints]
            for function in filter(is_compiled, functions):
                with suppress(Exception):  # The call will raise it again, in the usual way.
                    function.compile((types.float64[::1],))
        # Ask again, since compiling with parallel=True starts threads.
        if can_fork(problem):
            return problem
        note = "".join(f" The thread {name!r} rules out a fork." for name in _users_threads()[:1])
        return executors.packed(problem, self._remake, note)

    def around(self, callback: Callable[[], object]) -> object:
        before = self._snapshot()
        answer = callback()
        if before is None or before != self._snapshot():
            self.close()
        return answer

    def _snapshot(self) -> bytes | None:
        with suppress(InputError):
            return executors.packed(self._problem)
        return None

    def close(self) -> None:
        idle = self._idle
        busy = [worker for worker, _ in self._busy.values()]
        self._idle, self._busy = [], {}
        for worker in busy:
            worker.kill()
        for worker in idle:
            worker.let_finish()
        for worker in idle:
            worker.kill(patience=2)
        for worker in idle + busy:
            worker.close()


def _has_failed(future: "futures.Future[Reply]") -> bool:
    return future.exception() is not None or isinstance(future.result(), bytes)


def can_fork(problem: Problem) -> bool:
    if sys.platform != "linux" or _users_threads():
        return False
    libraries = _libraries()
    if not libraries or _THREADED.search(libraries):  # If they cannot be listed, do not fork.
        return False
    return inferred.from_objects(problem).can_be_forked()


def _users_threads() -> list[str]:
    """The names of the other threads. A lock that one holds would stay locked in a fork."""
    return [
        thread.name
        for thread in threading.enumerate()
        if thread is not threading.current_thread() and thread.name != OUR_THREAD
        if not _HARMLESS_THREADS.match(str(_work_of(thread).__module__))
    ]


def _work_of(thread: threading.Thread) -> Any:
    target = getattr(thread, "_target", None)
    return target if hasattr(target, "__module__") else type(thread)


def _libraries() -> str:
    with suppress(OSError):
        return Path("/proc/self/maps").read_text(errors="replace")
    return ""


class Worker:
    """A problem is forked as it is. A packed one goes to a new Python, which loky starts."""

    def __init__(self, source: Problem | bytes, threads: int, others: list["Worker"]) -> None:
        self._forked = not isinstance(source, bytes)
        # loky's own workers outlive a parent that is killed, and so do the programs they started.
        # Ours watch a pipe, which closes when the parent ends.
        self._watched, self._parents_end = multiprocessing.Pipe(duplex=False)
        limits = {name: os.environ.get(name, str(threads)) for name in _THREAD_LIMITS.values()}
        limits["ENABLE_IPC"] = os.environ.get("ENABLE_IPC", "1")  # TBB's processes share the cores.
        inherited = [worker._parents_end for worker in (self, *others)] if self._forked else []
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
        self._parents_end.close()
        self._watched.close()
        return self._process.exitcode if self._process else None


@contextmanager
def _allowed_to_start() -> Iterator[None]:
    """A daemon, such as a Dask worker, may have no child, lest it outlive it. Ours cannot."""
    current = multiprocessing.current_process()
    daemon = current.daemon
    current.daemon = False
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # Of threads.
            yield
    finally:
        current.daemon = daemon


def _start(
    source: Problem | bytes, watched: Any, inherited: list[Any], parent: int, limits: dict[str, str]
) -> None:
    for end in inherited:  # Or this fork would keep its siblings' pipes open, and its own.
        end.close()
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    else:
        os.setsid()  # Ctrl-C is for the parent alone, which then ends this whole group.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    if sys.platform == "linux":
        import fcntl

        # Linux ends this group when the pipe closes. Unlike a thread, that works while compiled
        # code holds Python's lock.
        signal.signal(signal.SIGIO, signal.SIG_DFL)
        fcntl.fcntl(watched, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(watched, fcntl.F_SETFL, fcntl.fcntl(watched, fcntl.F_GETFL) | os.O_ASYNC)
    die_with_parent(parent)
    if isinstance(source, bytes):
        # A pool that the function starts must not take loky's method.
        multiprocessing.set_start_method(None, force=True)
    else:
        _prepare_a_fork(limits)
    _in_worker.update(watched=watched, caller=cache(partial(executors.caller_of, source)))


def _work(job: Job) -> Reply:
    return executors.reply_to(job, _in_worker["caller"])


def _prepare_a_fork(limits: dict[str, str]) -> None:
    """In a new fork. `limits` has the variables that limit its threads."""
    gc.freeze()  # The parent's garbage may own its temporary files.
    if loky := sys.modules.get("joblib.externals.loky.reusable_executor"):
        vars(loky)["_executor"] = None  # Its threads are gone, and the function may use joblib.
    limit_threads(int(limits.pop("NUMBA_NUM_THREADS")))
    os.environ.update(limits)
    # Those that are loaded already have a thread for every core.
    for library in ThreadpoolController().lib_controllers:
        with suppress(ValueError):  # The user's own value may be a list.
            name = _THREAD_LIMITS.get(library.internal_api, "OMP_NUM_THREADS")
            library.set_num_threads(int(limits[name]))


def die_with_parent(parent: int) -> None:
    """End this process when its parent ends, even by `kill -9`, and any group that it leads."""

    def watch() -> None:
        if sys.platform == "win32":  # There a process keeps the id of a parent that has ended.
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

    threading.Thread(target=watch, name=OUR_THREAD, daemon=True).start()
