"""How a run's points are evaluated. It is chosen once, from the problem and the run's options.

On a direct route, kernels bypass evaluation.py's steps and call the user's function themselves.
Whatever is unusual there (an exception, a value that is not finite, a wrong count) is left for
Python, which takes it from where the kernel stopped and does not call the function again.
"""

import math
from collections.abc import Callable
from concurrent import futures
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial
from pathlib import Path
from typing import Any

from nsls import inferred
from nsls.base.arrays import Floats
from nsls.compiled import direct_calls
from nsls.compiled.kernels import INTERPRETED, is_compiled
from nsls.compiled.model import Model, native_address
from nsls.engine.executors import Executor, GivenExecutor, InProcess
from nsls.problems.builtin import BuiltIn
from nsls.problems.calling import FAILURE, counted, numbers, pair, point_values, tolerated
from nsls.problems.problem import Problem

LOG_ROWS, LOG_CELLS = 2**13, 2**21
Failed = Callable[[Floats, BaseException], None]


@dataclass(frozen=True)
class Options:
    """What `minimize`, an `Optimizer` or a study asks of a run's evaluations."""

    workers: int | futures.Executor | Executor = 1
    journal: Path | None = None
    recheck: bool = True
    progress: Callable[[int], None] | None = None  # Told the evaluations done.
    # A study's run keeps points to recheck, and its journal has only the slow evaluations.
    in_study: bool = False
    # Builds the problem in a worker that cannot be forked, in place of a pickled copy.
    remake: Callable[[], Problem] | None = None


class Direct(Enum):
    """When kernels call the function themselves, and bypass the steps of evaluation.py."""

    NEVER = auto()
    SINGLE_POINTS = auto()  # A vectorised function still gets each batch whole, by the steps.
    ALWAYS = auto()


class Batches(Enum):
    """Whether algorithms gather points into batches, out of their usual order."""

    NO = auto()
    YES = auto()
    # If the first batch uses a hidden generator, another order would give the points other draws.
    UNLESS_IT_DRAWS = auto()


@dataclass(frozen=True)
class Route:
    direct: Direct
    batches: Batches
    one_point_per_call: bool


def route_for(problem: Problem, options: Options, decodes_or_looks_up: bool) -> Route:
    """The first row that fits."""
    pointwise = problem._pointwise()
    steps = decodes_or_looks_up or _must_record(problem, options)

    if any(problem._takes_rng):  # Always in batches and singly, to draw alike on any executor.
        return Route(Direct.NEVER, Batches.YES, one_point_per_call=True)
    if options.workers != 1:
        return Route(Direct.NEVER, Batches.YES, one_point_per_call=pointwise)
    if isinstance(problem, BuiltIn) and steps:
        return Route(Direct.NEVER, Batches.YES, one_point_per_call=False)
    if isinstance(problem, BuiltIn):
        return Route(Direct.ALWAYS, Batches.NO, one_point_per_call=False)
    if pointwise and steps:
        return Route(Direct.NEVER, Batches.NO, one_point_per_call=True)
    if pointwise:
        return Route(Direct.ALWAYS, Batches.NO, one_point_per_call=True)
    # A vectorised function in this process.
    direct = Direct.NEVER if steps else Direct.SINGLE_POINTS
    batches = Batches.YES if _is_seeded(problem, options) else Batches.UNLESS_IT_DRAWS
    return Route(direct, batches, one_point_per_call=False)


def _must_record(problem: Problem, options: Options) -> bool:
    """Whether anything has to see each evaluation as it ends."""
    if options.journal and not options.in_study:
        return True
    if isinstance(problem, BuiltIn) or not (options.in_study or options.progress):
        return problem._sees_each_batch
    # The steps would cost a compiled function most of its speed. So unless it must be seeded, its
    # progress and a study's journal wait for the end of each generation.
    if is_all_compiled(problem):
        return options.in_study and inferred.from_objects(problem).may_draw()
    return True


def _is_seeded(problem: Problem, options: Options) -> bool:
    """Whether a function's own generators are seeded in this process, as they are in a worker."""
    return (options.in_study or options.journal is not None) and not isinstance(problem, BuiltIn)


def settled(options: Options, problem: Problem) -> Options:
    """A built-in problem is quicker than any worker, and than a line of a study's journal."""
    if not isinstance(problem, BuiltIn):
        return options
    workers = options.workers if isinstance(options.workers, Executor) else 1
    return replace(options, workers=workers, journal=None if options.in_study else options.journal)


def executor_for(problem: Problem, options: Options) -> Executor:
    if isinstance(options.workers, Executor):
        return options.workers
    if isinstance(options.workers, futures.Executor):
        return GivenExecutor(problem, options.workers)
    if options.workers == 1:
        return InProcess(problem, _is_seeded(problem, options))
    from nsls.engine.workers import LocalWorkers

    return LocalWorkers(problem, options.workers, options.remake)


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
