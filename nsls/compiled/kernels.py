"""The decorators of all compiled code.

They give numba's compiler three options that its manual does not list. Gain: without them,
compiling takes 1.2 times as long, and runs up to 1.1 times.
"""

import os
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import njit
from numba.extending import is_jitted

from nsls.compiled import checked_once
from nsls.compiled.kernel_cache import kept_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED = bool(numba.config.DISABLE_JIT)  # For debuggers and coverage.

_PUBLIC = {"error_model": "numpy"}
_PRIVATE = {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}

# An index that is not negative, which spares numba its test for one on every access.
at = cast(Callable[[float], int], int if INTERPRETED else np.uint32)
# The same for both ends of a range. Only then can a loop that starts above 0 be vectorised.
unsigned = cast(Callable[[int], int], int if INTERPRETED else np.uint64)
# A plain int64. A function is compiled again for each literal and each other type that it is given.
signed = cast(Callable[[Any], int], int if INTERPRETED else np.int64)


def kernel(function: Function) -> Function:
    """Compile a function that creates arrays."""
    return _compiled(function, counts_references=True)


def loop(function: Function) -> Function:
    """Compile a function that creates no array, so that its views need no reference counts."""
    return _compiled(function, counts_references=False)


def inline(function: Function) -> Function:
    """Compile a small `loop` into its callers. Python must not call it."""
    return njit(**inline_options())(function)


def is_compiled(item: Any) -> bool:
    """Whether it is a numba function. The first test keeps a lazy proxy from being loaded."""
    return str(type(item).__module__).startswith("numba.") and is_jitted(item)


def _compiled(function: Function, counts_references: bool) -> Function:
    if INTERPRETED:  # Compiled code overflows and divides by zero in silence.
        return cast(Function, wraps(function)(np.errstate(all="ignore")(function)))
    options: dict[str, Any] = dict(_PUBLIC)
    if private_options_work():
        options |= _PRIVATE | {"_nrt": counts_references, "no_cpython_wrapper": False}
    return kept_on_disk(njit(**options)(function))


def inline_options() -> dict[str, Any]:
    options = _PUBLIC | {"forceinline": True}
    return options | _PRIVATE if private_options_work() else options


@checked_once("numba's option to count no references", "Runs take longer")
def private_options_work() -> bool:
    """Whether numba knows the options, and they set what they should. It compiles nothing."""
    from numba.core.compiler import Flags
    from numba.core.cpu import CPUTargetOptions

    public, private = Flags(), Flags()
    CPUTargetOptions.parse_as_flags(public, _PUBLIC)
    CPUTargetOptions.parse_as_flags(private, _PUBLIC | _PRIVATE)
    return bool(public.nrt and not private.nrt and private.no_cpython_wrapper)


def limit_threads(count: int) -> None:
    """For a user's parallel=True, in a new fork. numba's own way would start its threads."""
    try:
        numba.threading_layer()
    except ValueError:  # They are not started yet.
        os.environ["NUMBA_NUM_THREADS"] = str(count)
        numba.config.reload_config()
        vars(import_module("numba.np.ufunc.parallel"))["NUM_THREADS"] = count
    else:  # Then numba would refuse another value in the variable.
        numba.set_num_threads(count)
