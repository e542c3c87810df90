"""Calling a plain Python function from a kernel, through Python's C interface.

No Python code of ours runs for a function that returns floats in a tuple, a list or an array.
Objects are handled as their addresses, where 0 means that an exception was raised.

Gain: a run on a function of 2 µs is about 6 times as fast as by the steps of engine/evaluation.py.
"""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from nsls.base.arrays import Floats
from nsls.compiled.call_memory import (
    CONSTRAINTS,
    OBJECTIVES,
    PAIRED,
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
from nsls.compiled.kernels import inline, loop, signed

# The rows of the plan: addresses of C functions, of objects, of each function and its converter.
API, OBJECTS, FUNCTIONS = range(PLAN, PLAN + 3)
_API = (
    "PyObject_CallNoArgs", "PyObject_CallOneArg", "PyObject_Type", "PySequence_Size",
    "PySequence_GetItem", "PyFloat_AsDouble", "Py_DecRef", "PyErr_Clear", "PyErr_Fetch",
)  # fmt: skip
CALL_BARE, CALL, TYPE, SIZE, ITEM, AS_FLOAT, RELEASE, CLEAR, FETCH = range(len(_API))
_ADDRESSES = [ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value for name in _API]
FLOAT, NUMPY_FLOAT, TUPLE, LIST, ARRAY, COPY, EXCEPTION = range(7)
YES, NO = np.True_, np.False_  # A function is compiled again for each literal that it is given.


def _caller(returns: Any) -> Any:
    """An intrinsic that calls the C function at an address with a tuple of addresses."""

    def call(typing_context: Any, address: Any, given: Any) -> Any:
        def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
            values = [builder.extract_value(arguments[1], i) for i in range(len(given))]
            result = ir.VoidType() if returns is types.none else context.get_value_type(returns)
            kind = ir.FunctionType(result, [value.type for value in values])
            returned = builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), values)
            return context.get_dummy_value() if returns is types.none else returned

        return returns(types.int64, given), generate

    return intrinsic(call)


_get, _get_float, _do = _caller(types.int64), _caller(types.float64), _caller(types.none)


@inline
def _read(data: Floats, given: int, row: int, arrays: np.bool_) -> int:
    """Add a float to a row and give 0, or give the length of a sequence, or else -1."""
    kind = _get(int(data[API, TYPE]), (given,))
    _do(int(data[API, RELEASE]), (kind,))
    if kind == data[OBJECTS, FLOAT] or kind == data[OBJECTS, NUMPY_FLOAT]:
        add(data, row, _get_float(int(data[API, AS_FLOAT]), (given,)))
        return 0
    is_sequence = kind == data[OBJECTS, TUPLE] or kind == data[OBJECTS, LIST]
    if not (is_sequence or (arrays and kind == data[OBJECTS, ARRAY])):
        return -1
    size = _get(int(data[API, SIZE]), (given,))
    if size < 0:  # An array of no dimensions.
        _do(int(data[API, CLEAR]), ())
    return size


@inline
def _read_all(data: Floats, given: int, row: int) -> bool:
    """Fill a row from a float or a sequence of floats. False for any other form."""
    data[STATE, row] = 0
    size = _read(data, given, row, YES)
    is_read = size >= 0
    for i in range(size):
        item = _get(int(data[API, ITEM]), (given, i))
        if item == 0 or _read(data, item, row, NO) != 0:
            is_read = False
        _do(int(data[API, RELEASE]), (item,))
    return is_read


@inline
def _read_returned(data: Floats, given: int, row: int) -> bool:
    """Read what one function returned into a row, or a pair into the objectives and constraints."""
    if data[STATE, PAIRED] == 0:
        return _read_all(data, given, row)
    if _read(data, given, signed(CONSTRAINTS), NO) != 2:
        return False
    is_read = True
    for part in range(2):
        item = _get(int(data[API, ITEM]), (given, part))
        if not _read_all(data, item, OBJECTIVES + part):
            is_read = False
        _do(int(data[API, RELEASE]), (item,))
    return is_read


@loop
def fill(x: Floats, values: Floats, data: Floats) -> bool:
    release, call = int(data[API, RELEASE]), int(data[API, CALL])
    for k in range(len(x)):
        data[0, k] = x[k]
    for step in range(int(data[STATE, STEPS])):  # The objectives' function, then the constraints'.
        given = _get(int(data[API, CALL_BARE]), (int(data[OBJECTS, COPY]),))  # A copy of x.
        # First the function. If its result has an unusual form, then its converter on that.
        for stage in range(2):
            if given == 0:
                break
            argument = given
            given = _get(call, (int(data[FUNCTIONS, 2 * step + stage]), argument))
            _do(release, (argument,))
            if given != 0 and _read_returned(data, given, OBJECTIVES + step):
                break
        if given == 0:
            slot = int(data[OBJECTS, EXCEPTION])
            _do(int(data[API, FETCH]), (slot, slot + 8, slot + 16))
            data[STATE, RAISED] = 1
            return False
        _do(release, (given,))
    return finish(x, values, data)


def prepare(memory: CallMemory, functions: list[Callable[..., Any]]) -> Any:
    """Plan the calls, and give the kernel that makes them.

    `functions` has each function, and then its converter, which makes lists of floats of a result.
    """
    data = memory.data
    objects = [float, np.float64, tuple, list, np.ndarray, data[0, : memory.variables].copy]
    data[API, : len(_API)] = _ADDRESSES
    data[OBJECTS, : EXCEPTION + 1] = [*map(id, objects), data[RETURNED].ctypes.data]
    data[FUNCTIONS, : len(functions)] = list(map(id, functions))
    data[STATE, STEPS] = len(functions) // 2
    memory.keep_alive = objects, functions
    return fill


def works() -> bool:
    def converted(returned: Any) -> list[list[float]]:
        return [np.hstack(part).tolist() for part in returned]

    return gives_pythons_values(lambda memory: prepare(memory, [sample, converted]))
