"""Calling a user's numba function from a kernel, with no trip through Python.

Nothing is compiled for the function but itself. One kernel calls it by its address, and follows a
plan, made from its return type, to find the numbers in what comes back.

Gain: a run on a quick function is about 3.5 times as fast as by python_function.py.
"""

import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic

from nsls.base.arrays import Floats
from nsls.compiled.call_memory import (
    CONSTRAINTS,
    OBJECTIVES,
    PLAN,
    RAISED,
    RETURNED,
    STATE,
    STEPS,
    CallMemory,
    add,
    finish,
    gives_pythons_values,
    sample,
)
from nsls.compiled.kernels import at, kernel

# A step of the plan is a column: what to do, the address to do it with, and the row that gains the
# numbers, or for a call the address that gains what it returns.
ACTIONS, ADDRESSES, TARGETS = range(PLAN, PLAN + 3)
CALL, FLOAT, INTEGER, ARRAY, LIST = range(5)

_X = types.float64[::1]
Step = tuple[int, int, int]


@intrinsic
def _call(typing_context: Any, address: Any, x: Any, returned: Any) -> Any:
    """Call a function, and say whether it returned. If not, `returned` has Python's exception."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        convention, python = context.call_conv, context.get_python_api(builder)
        kind = convention.get_function_type(types.float64, [_X])
        with builder.goto_entry_block():
            raised = builder.alloca(kind.args[1].pointee)
        builder.store(ir.Constant(kind.args[1].pointee, None), raised)
        code = builder.call(
            builder.inttoptr(arguments[0], kind.as_pointer()),
            [
                builder.inttoptr(arguments[2], kind.args[0]),
                raised,
                *context.get_arg_packer([_X]).as_arguments(builder, [arguments[1]]),
            ],
        )
        failed = cgutils.alloca_once_value(builder, cgutils.true_bit)
        status = convention._get_return_status(builder, code, builder.load(raised))
        with builder.if_then(status.is_error, likely=False):
            convention.raise_error(builder, python, status)
        with builder.if_then(builder.not_(status.is_error), likely=True):  # Or Ctrl-C would wait.
            check = python._get_function(ir.FunctionType(code.type, []), "PyErr_CheckSignals")
            builder.store(cgutils.is_not_null(builder, builder.call(check, [])), failed)
        with builder.if_then(builder.load(failed), likely=False):
            slots = builder.inttoptr(arguments[2], python.pyobjptr)
            fetch = ir.FunctionType(ir.VoidType(), [python.pyobjptr] * 3)
            places = [builder.gep(slots, [ir.IntType(32)(i)]) for i in range(3)]
            builder.call(python._get_function(fetch, "PyErr_Fetch"), places)
        return builder.not_(builder.load(failed))

    return types.boolean(types.int64, _X, types.int64), generate


def _reader(kind: Any) -> Any:
    """An intrinsic that takes over the value at an address, and so frees it after use."""

    def take(typing_context: Any, address: Any) -> Any:
        def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
            model = context.data_model_manager[kind]
            pointer = builder.inttoptr(arguments[0], model.get_return_type().as_pointer())
            return model.from_return(builder, builder.load(pointer))

        return kind(types.int64), generate

    return intrinsic(take)


_float_at, _integer_at = _reader(types.float64), _reader(types.int64)
_array_at, _list_at = _reader(types.float64[:]), _reader(types.List(types.float64))


@kernel
def fill(x: Floats, values: Floats, data: Floats) -> bool:
    data[STATE, OBJECTIVES] = data[STATE, CONSTRAINTS] = 0
    for step in range(int(data[STATE, STEPS])):
        action, address = data[ACTIONS, step], int(data[ADDRESSES, step])
        row = at(data[TARGETS, step])
        if action == FLOAT:
            add(data, row, _float_at(address))
        elif action == CALL:
            own = np.empty(len(x))  # The function may write into its x.
            for k in range(len(x)):
                own[k] = x[k]
            if not _call(address, own, int(data[TARGETS, step])):
                data[STATE, RAISED] = 1
                return False
        elif action == INTEGER:
            add(data, row, float(_integer_at(address)))
        elif action == ARRAY:
            for value in _array_at(address):
                add(data, row, value)
        else:
            for value in _list_at(address):
                add(data, row, value)
    return finish(x, values, data)


def _compiled_form(function: Any) -> Any:
    """numba's compiled form of `function(x)`, or None if there is none that a kernel can call."""
    if not isinstance(function, CPUDispatcher):
        return None
    others = list(inspect.signature(function.py_func).parameters.values())[1:]
    if any(other.default is other.empty for other in others):
        return None
    omitted = tuple(types.Omitted(other.default) for other in others)
    try:
        if function._can_compile and (_X, *omitted) not in function.overloads:
            function.compile((_X, *omitted))
    except Exception:  # The call from Python will raise it again, in the usual way.
        return None
    for kind in (_X, types.float64[:]):  # They are passed alike.
        found = function.overloads.get((kind, *omitted))
        if found is not None and not found.objectmode:
            return found
    return None


def _steps(kind: Any, context: Any, address: int, row: int) -> Iterator[Step]:
    """How to read a value. Every part is a multiple of 8 bytes, so a tuple has no gaps."""
    if isinstance(kind, types.BaseNamedTuple):
        raise NotImplementedError  # Python reads it by name.
    if isinstance(kind, types.BaseTuple):
        for part in kind:
            yield from _steps(part, context, address, row)
            address += _size(part, context)
    elif kind == types.float64:
        yield FLOAT, address, row
    elif types.unliteral(kind) == types.int64:
        yield INTEGER, address, row
    elif type(kind) is types.Array and kind.ndim == 1 and kind.dtype == types.float64:
        yield ARRAY, address, row
    elif type(kind) is types.List and kind.dtype == types.float64:
        yield LIST, address, row
    else:
        raise NotImplementedError


def _size(kind: Any, context: Any) -> int:
    return context.get_abi_sizeof(context.data_model_manager[kind].get_return_type())


def _plan(functions: list[Any], paired: int, returned: Floats) -> Iterator[Step]:
    start = returned.ctypes.data
    for function, row in zip(functions, (OBJECTIVES, CONSTRAINTS), strict=False):
        if (found := _compiled_form(function)) is None:
            raise NotImplementedError
        kind, context = found.signature.return_type, found.target_context
        if _size(kind, context) > returned.nbytes:
            raise NotImplementedError
        yield CALL, found.library.get_pointer_to_function(found.fndesc.llvm_func_name), start
        if not paired:
            yield from _steps(kind, context, start, row)
        elif isinstance(kind, types.BaseTuple) and len(kind) == 2:
            yield from _steps(kind[0], context, start, OBJECTIVES)
            yield from _steps(kind[1], context, start + _size(kind[0], context), CONSTRAINTS)
        else:
            raise NotImplementedError


def prepare(memory: CallMemory, functions: list[Any]) -> Any:
    """Plan the calls and give the kernel that makes them, or None if the functions allow none."""
    data = memory.data
    try:
        plan = list(_plan(functions, memory.paired, data[RETURNED]))
    except NotImplementedError:
        return None
    if len(plan) > data.shape[1]:
        return None
    data[ACTIONS:, : len(plan)] = np.transpose(plan)
    data[STATE, STEPS] = len(plan)
    return fill


_compiled_sample = kernel(sample)


def works() -> bool:
    return gives_pythons_values(lambda memory: prepare(memory, [_compiled_sample]))
