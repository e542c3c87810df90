"""How a kernel evaluates a problem, one point at a time.

A point's `values` are its objectives followed by its constraint violation. The problem is only an
address to the kernel, so each algorithm is written and compiled once.

Gain: by the public way, a run on a built-in problem takes 4 to 8 times as long.

The public way is numba's `objmode`. A model that needs it has its addresses as `np.uint64`, so the
kernels for it are compiled, and kept, apart from the others.
"""

import ctypes
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numba import objmode, types
from numba.extending import intrinsic, overload

from nsls.base.arrays import Floats
from nsls.compiled import checked_once
from nsls.compiled.kernels import INTERPRETED, inline_options, loop, private_options_work, unsigned

# fill(x, values, data) writes x's objectives and violation, and returns whether it could.
Fill = Callable[[Floats, Floats, Floats], bool]
_FILL = types.boolean(types.float64[::1], types.float64[::1], types.float64[:, ::1])
_FAILED = "A compiled problem failed to evaluate a point."


class Model(NamedTuple):
    """A problem as kernels see it. It holds working memory, so each run has its own."""

    memory: Floats
    termwise_from: int  # From this variable on, a move changes only one term (families/terms.py).
    callback: int = 0  # The address of a Python function that turns memory[0] into memory[1].
    native: int = 0  # That of a compiled `Fill`, whose data is `memory`. It is tried first.


def callback_model(
    fill: Callable[[Floats, Floats], None], variables: int, objectives: int
) -> tuple[Model, object]:
    """A model that calls `fill(x, values)`, and an object to keep for as long as it is used."""
    memory = np.zeros((2, max(variables, objectives + 1)))
    x, values = memory[0, :variables], memory[1, : objectives + 1]

    def callback() -> None:
        fill(x, values)

    return Model(memory, variables, _python_address(callback)), callback


def native_address(fill: Any) -> int:
    """Compile a numba `Fill`. The address is good for as long as `fill` is kept."""
    if INTERPRETED or not works():
        return _python_address(fill)
    return _compiled_address(fill)


def _python_address(function: Callable[..., object]) -> int:
    """The address is good for as long as `function` is kept."""
    if INTERPRETED or works():
        return id(function)
    return unsigned(id(function))  # This type chooses the public way.


def evaluate(model: Model, x: Floats, values: Floats) -> None:
    """Write the objectives and the violation of x into `values`. Kernels may call it."""
    _in_python(model.native, model.callback, x, values, model.memory)


@loop
def evaluate_rows(model: Model, X: Floats, Y: Floats) -> None:
    for i in range(len(X)):
        evaluate(model, X[i], Y[i])


def _in_python(native: int, callback: int, x: Floats, values: Floats, memory: Floats) -> None:
    with suppress(Exception):
        if native and _object_at(native)(x, values, memory):
            return
    if not callback:
        raise RuntimeError(_FAILED)
    memory[0, : len(x)] = x
    _object_at(callback)()
    values[:] = memory[1, : len(values)]


def _object_at(address: int) -> Any:
    return ctypes.cast(int(address), ctypes.py_object).value


@overload(evaluate, jit_options={"_nrt": True} if private_options_work() else {})
def _public_way(model, x, values):  # type: ignore[no-untyped-def]
    def through_python(model, x, values):  # type: ignore[no-untyped-def]
        memory, _, callback, native = model
        with objmode():
            _in_python(native, callback, x, values, memory)

    return through_python if types.uint64 in model.types else None


@overload(evaluate, jit_options=inline_options())
def _private_way(model, x, values):  # type: ignore[no-untyped-def]
    def by_address(model, x, values):  # type: ignore[no-untyped-def]
        memory = model.memory
        if model.native and _call_native(model.native, x, values, memory):
            return
        if not model.callback:
            raise RuntimeError(_FAILED)
        for k in range(len(x)):
            memory[0, k] = x[k]
        _call_python(model.callback)
        for i in range(len(values)):
            values[i] = memory[1, i]

    return None if types.uint64 in model.types else by_address


def _compiled_address(fill: Any) -> int:
    if _FILL.args not in fill.overloads:  # compile() takes a file lock even with nothing to do.
        fill.compile(_FILL.args)
    compiled = fill.overloads[_FILL.args]
    if not isinstance(compiled.signature.return_type, types.Boolean):
        raise TypeError(f"{fill} must return True or False.")
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


@intrinsic
def _call_native(typing_context: Any, address: Any, x: Any, values: Any, data: Any) -> Any:
    """What the `Fill` at `address` returns, or False if it raises."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.call_conv.get_function_type(_FILL.return_type, _FILL.args)
        fill = builder.inttoptr(arguments[0], kind.as_pointer())
        status, filled = context.call_conv.call_function(
            builder, fill, _FILL.return_type, _FILL.args, arguments[1:]
        )
        return builder.select(status.is_error, filled.type(0), filled)

    return types.boolean(types.int64, *_FILL.args), generate


@intrinsic
def _call_python(typing_context: Any, address: Any) -> Any:
    """Call the Python function at `address`. What it raises passes through the kernel."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        from numba.core import cgutils

        python = context.get_python_api(builder)
        returned = python.call_function_objargs(builder.inttoptr(arguments[0], python.pyobj), [])
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, returned)):
            context.call_conv.return_exc(builder)
        python.decref(returned)
        return context.get_dummy_value()

    return types.none(types.int64), generate


@loop
def _probe(x: Floats, values: Floats, data: Floats) -> bool:
    values[0] = x[0] + data[1, 1]
    return x[0] > 0


@checked_once("calls by address", "Each evaluation takes some microseconds longer")
def works() -> bool:
    """Whether a point that is filled and one that is passed on come out as they do in Python."""
    memory, X = np.array([[0.0, 0.0], [0.0, 5.0]]), np.array([[2.0], [-3.0]])

    def callback() -> None:
        memory[1, 0] = 2 * memory[0, 0]

    private, public = np.zeros((2, 1)), np.zeros((2, 1))
    evaluate_rows(Model(memory, 1, id(callback), _compiled_address(_probe)), X, private)
    for x, values in zip(X, public, strict=True):
        _in_python(id(_probe), id(callback), x, values, memory)
    return np.array_equal(private, public)
