"""Calling a user's function from a kernel, and checking what it returned.

There is a way for Python functions and one for numba functions. Both end with `_finish`, which is
`calling.point_values` for the usual case. Anything unusual is left in a `CallMemory` for Python.

Gain: a run on a Python function of 2 µs is about 6 times as fast as by the engine's steps.
A quick numba function is about 3.5 times as fast again.
"""

import ctypes
import inspect
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from nsls.base.arrays import Floats
from nsls.compiled import checked_once
from nsls.compiled.kernels import at, inline, kernel, loop, signed

# The rows of Model.memory, after the two of the callback. The rows from PLAN on are the caller's.
STATE, RETURNED, OBJECTIVES, CONSTRAINTS, SIGNS, PLAN = range(2, 8)
ROWS = PLAN + 3
# The columns of STATE. Those numbered OBJECTIVES and CONSTRAINTS count the numbers in these rows.
# LOG is the address of a ring of ROOM points with their values, to which LOGGED have been written.
CALLS, STEPS, PAIRED, RAISED = range(4)
LOG, ROOM, LOGGED = range(6, 9)
COMPENSATED = sys.version_info >= (3, 12)  # As Python's own `sum` is.

LEAST_WIDTH = 256  # Room for the most objectives, and for a plan.


class CallMemory:
    """`data` is what the kernels get. They log the last `room` points with their values."""

    def __init__(self, variables: int, signs: Floats, paired: int, room: int) -> None:
        self.variables, self.paired = variables, paired
        self.data = np.zeros((ROWS, max(variables, paired, LEAST_WIDTH)))
        self.keep_alive: list[object] = []  # What the plan and the model have the addresses of.
        self._log = np.empty((room, variables + len(signs) + 1))
        self.data[SIGNS, : len(signs)] = signs
        self._state = self.data[STATE]
        self._state[PAIRED] = paired
        self._state[LOG] = self._log.ctypes.data
        self._state[ROOM] = room

    @property
    def calls(self) -> int:
        return int(self._state[CALLS])

    def logged(self) -> tuple[Floats, Floats]:
        """X and Y of the calls since `forget`, or of as many of the last as fit."""
        log = self._log[: int(self._state[LOGGED])]
        return log[:, : self.variables], log[:, self.variables :]

    def log(self, x: Floats, values: Floats) -> None:
        self._log[int(self._state[LOGGED]) % len(self._log)] = np.concatenate((x, values))
        self._state[LOGGED] += 1
        self._state[CALLS] += 1

    def forget(self) -> None:
        self._state[LOGGED] = 0

    def returned(self) -> tuple[Sequence[float], Sequence[float]]:
        """The objectives and constraints that the kernel read. Raises what the function raised."""
        if self._state[RAISED]:
            self._state[RAISED] = 0
            exception = self.data[RETURNED, :3].view(np.uint64).tolist()
            ctypes.pythonapi.PyErr_Restore(*map(ctypes.c_void_p, exception))
        f, g = (self.data[row, : int(self._state[row])] for row in (OBJECTIVES, CONSTRAINTS))
        return f.tolist(), g.tolist()


def sample(x: Floats) -> Any:
    """A function with several forms of result, on which the two ways of calling are checked."""
    if x[0] < 0:
        raise ValueError("negative")
    return (x[0] + 0.5, 3), (x[1:], [x[0] - 0.25])


def _gives_pythons_values(prepare: Callable[[CallMemory], Any]) -> bool:
    """`prepare` plans the calls of `sample`, and gives the kernel that makes them."""
    memory, values = CallMemory(2, np.array([1.0, -1.0]), 2, 1), np.zeros(3)
    fill = prepare(memory)
    x = np.array([1.0, 2.0])
    f, g = sample(x)
    right = fill(x, values, memory.data) and values.tolist() == [f[0], -f[1], np.hstack(g).sum()]
    try:
        fill(-x, values, memory.data)
        memory.returned()
    except ValueError as error:
        return right and str(error) == "negative"
    return False


@intrinsic
def _put(typing_context: Any, address: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        start = builder.inttoptr(arguments[0], ir.DoubleType().as_pointer())
        builder.store(arguments[2], builder.gep(start, [arguments[1]]))
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, types.float64), generate


@inline
def _add(data: Floats, row: int, value: float) -> None:
    """Append a number to the row OBJECTIVES or CONSTRAINTS."""
    count = int(data[STATE, row])
    last = data.shape[1] - 1
    if count <= last:
        data[row, at(count)] = value
    elif not value <= 0:  # Violated, or NaN. The last place has the sum of those that do not fit.
        if data[row, last] <= 0:
            data[row, last] = 0
        data[row, last] += value
    data[STATE, row] = count + 1


@inline
def _finish(x: Floats, values: Floats, data: Floats) -> bool:
    """Fill `values`, unless a number is not finite or their count is wrong."""
    m = len(values) - 1
    paired, count = data[STATE, PAIRED], data[STATE, CONSTRAINTS]
    size = 0.0  # It is finite only if every number is.
    violation = lost = 0.0  # Neumaier's sum.
    for i in range(m):
        values[i] = data[SIGNS, i] * data[OBJECTIVES, i]
        size += abs(values[i])
    for i in range(min(int(count), data.shape[1])):
        g = data[CONSTRAINTS, i]
        size += abs(g)
        if g > 0:
            lost += (max(violation, g) - (violation + g)) + min(violation, g)
            violation += g
    values[m] = violation + lost if COMPENSATED else violation
    if data[STATE, OBJECTIVES] != m or (paired > 0 and count != paired) or not size < np.inf:
        return False
    log, n = int(data[STATE, LOG]), len(x)
    start = int(data[STATE, LOGGED]) % int(data[STATE, ROOM]) * (n + m + 1)
    for k in range(n):
        _put(log, start + k, x[k])
    for i in range(m + 1):
        _put(log, start + n + i, values[i])
    data[STATE, LOGGED] += 1
    data[STATE, CALLS] += 1
    return True


# A Python function is called through Python's C interface. No Python code of ours runs if it
# returns floats in a tuple, a list or an array. An object is its address, and 0 means an exception.

# The rows of the plan: addresses of C functions, of objects, of each function and its converter.
API, OBJECTS, FUNCTIONS = range(PLAN, PLAN + 3)
_API = (
    "PyObject_CallNoArgs", "PyObject_CallOneArg", "PyObject_Type", "PySequence_Size",
    "PySequence_GetItem", "PyFloat_AsDouble", "Py_DecRef", "PyErr_Clear", "PyErr_Fetch",
)  # fmt: skip
CALL_BARE, CALL_WITH, TYPE, SIZE, ITEM, AS_FLOAT, RELEASE, CLEAR, FETCH = range(len(_API))
PYTHON_FLOAT, NUMPY_FLOAT, PYTHON_TUPLE, PYTHON_LIST, NUMPY_ARRAY, COPY, EXCEPTION = range(7)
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
    if kind == data[OBJECTS, PYTHON_FLOAT] or kind == data[OBJECTS, NUMPY_FLOAT]:
        _add(data, row, _get_float(int(data[API, AS_FLOAT]), (given,)))
        return 0
    is_sequence = kind == data[OBJECTS, PYTHON_TUPLE] or kind == data[OBJECTS, PYTHON_LIST]
    if not (is_sequence or (arrays and kind == data[OBJECTS, NUMPY_ARRAY])):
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
def fill_from_python(x: Floats, values: Floats, data: Floats) -> bool:
    release, call = int(data[API, RELEASE]), int(data[API, CALL_WITH])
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
    return _finish(x, values, data)


def plan_python_calls(memory: CallMemory, functions: list[Callable[..., Any]]) -> Any:
    """Plan the calls, and give the kernel that makes them.

    `functions` has each function, and then its converter, which makes lists of floats of a result.
    """
    data = memory.data
    objects = [float, np.float64, tuple, list, np.ndarray, data[0, : memory.variables].copy]
    for i, name in enumerate(_API):
        data[API, i] = ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value
    data[OBJECTS, : EXCEPTION + 1] = [*map(id, objects), data[RETURNED].ctypes.data]
    data[FUNCTIONS, : len(functions)] = list(map(id, functions))
    data[STATE, STEPS] = len(functions) // 2
    memory.keep_alive += objects + functions
    return fill_from_python


@checked_once("its direct calls of Python functions", "Each call costs some microseconds more")
def python_calls_work() -> bool:
    def converted(returned: Any) -> list[list[float]]:
        return [np.hstack(part).tolist() for part in returned]

    return _gives_pythons_values(lambda memory: plan_python_calls(memory, [sample, converted]))


# A numba function is called by its address, and nothing is compiled for it but itself. The kernel
# follows a plan, made from the function's return type, to find the numbers in what comes back.
# Where there can be no plan, the functions that make it raise NotImplementedError.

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
        from numba.core import cgutils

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
def fill_from_numba(x: Floats, values: Floats, data: Floats) -> bool:
    data[STATE, OBJECTIVES] = data[STATE, CONSTRAINTS] = 0
    for step in range(int(data[STATE, STEPS])):
        action, address = data[ACTIONS, step], int(data[ADDRESSES, step])
        row = at(data[TARGETS, step])
        if action == FLOAT:
            _add(data, row, _float_at(address))
        elif action == CALL:
            own = np.empty(len(x))  # The function may write into its x.
            for k in range(len(x)):
                own[k] = x[k]
            if not _call(address, own, int(data[TARGETS, step])):
                data[STATE, RAISED] = 1
                return False
        elif action == INTEGER:
            _add(data, row, float(_integer_at(address)))
        elif action == ARRAY:
            for value in _array_at(address):
                _add(data, row, value)
        else:
            for value in _list_at(address):
                _add(data, row, value)
    return _finish(x, values, data)


def _compiled_form(function: Any) -> Any:
    """numba's compiled form of `function(x)`, if there is one that a kernel can call."""
    from numba.core.registry import CPUDispatcher

    if not isinstance(function, CPUDispatcher):
        raise NotImplementedError
    others = list(inspect.signature(function.py_func).parameters.values())[1:]
    if any(other.default is other.empty for other in others):
        raise NotImplementedError
    omitted = tuple(types.Omitted(other.default) for other in others)
    try:
        if function._can_compile and (_X, *omitted) not in function.overloads:
            function.compile((_X, *omitted))
    except Exception:  # The call from Python will raise it again, in the usual way.
        raise NotImplementedError from None
    for kind in (_X, types.float64[:]):  # They are passed alike.
        found = function.overloads.get((kind, *omitted))
        if found is not None and not found.objectmode:
            return found
    raise NotImplementedError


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
        found = _compiled_form(function)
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


def plan_numba_calls(memory: CallMemory, functions: list[Any]) -> Any:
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
    return fill_from_numba


_compiled_sample = kernel(sample)


@checked_once("its direct calls of numba functions", "They are called through Python")
def numba_calls_work() -> bool:
    return _gives_pythons_values(lambda memory: plan_numba_calls(memory, [_compiled_sample]))
