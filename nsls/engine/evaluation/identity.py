"""What tells one problem from another in a journal."""

import dis
import hashlib
import numbers
import zlib
from collections.abc import Iterator, Mapping, Set
from itertools import islice, pairwise
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from nsls.engine.evaluation.reach import codes, is_followed, is_users, reachable
from nsls.problems.builtin import BuiltIn
from nsls.problems.problem import Problem

MOST_DEPTH, MOST_ITEMS = 8, 10_000
_STORES = ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")
_ITEM_STORES = ("STORE_SUBSCR", "STORE_SLICE", "DELETE_SUBSCR")
_MUTATORS = {"append", "extend", "insert", "pop", "clear", "add", "update", "setdefault"}
_TESTS = ("COMPARE_OP", "CONTAINS_OP", "POP_JUMP", "TO_BOOL")


def _digest(value: Any) -> str:
    return hashlib.sha256(_text(value).encode(errors="replace")).hexdigest()[:8]


def _text(value: Any, depth: int = 0) -> str:
    """The same for equal values in every process and release, which `repr` and pickle are not."""
    if isinstance(value, numbers.Real):
        return str(int(value)) if value % 1 == 0 else repr(float(value))  # type: ignore[call-overload]
    if isinstance(value, np.ndarray | np.generic) or hasattr(type(value), "__array__"):
        return _text(np.asarray(value).tolist(), depth)
    if isinstance(value, str | bytes) or depth > MOST_DEPTH:
        return repr(value) if depth <= MOST_DEPTH else ""
    if isinstance(value, Mapping | Set):
        items = value.items() if isinstance(value, Mapping) else value
        return f"{{{','.join(sorted(_text(item, depth + 1) for item in items))}}}"
    if isinstance(value, list | tuple):
        return f"[{','.join(_text(item, depth + 1) for item in value)}]"
    if hasattr(value, "__qualname__"):
        return value.__qualname__
    if hasattr(value, "__dict__") and is_followed(type(value).__module__):
        return type(value).__name__ + _text(vars(value), depth + 1)
    return type(value).__name__ if " at 0x" in repr(value) else str(value)


def statement(problem: Problem) -> dict[str, str]:
    """Digests of how the problem is stated. A journal that differs in one is another problem's."""
    definition = getattr(problem, "definition", None) if isinstance(problem, BuiltIn) else None
    if isinstance(problem, BuiltIn) and (positions := getattr(problem, "positions", None)):
        definition = definition, positions
    return {
        "bounds": _digest([problem.lower, problem.upper]),
        "integers": _digest(problem.integers),
        "maximize": _digest(problem.maximize),
        "constraints": _digest([problem.constrained, problem._paired]),
        "parameters": _digest(definition or problem._parameters),
    }


def code_digest(problem: Problem) -> str:
    """Of the user's code within the function's reach, and of the fixed data that it reads.

    It is a hint, not a proof: a change only makes the journal try the function on a known point.
    Variables that the code changes, and integers and words that it only tests, are taken to be
    counters and switches.
    """
    near = reachable(problem._function, problem._constraints)
    functions = [
        item
        for item in near
        if type(item) is FunctionType and is_users(item.__globals__.get("__name__"))
    ]
    parts = [code for function in functions for code in codes(function.__code__)]
    steps = [
        pair
        for code in parts
        if code.co_name != "__init__"
        for pair in pairwise(dis.get_instructions(code))
    ]
    named = [(step, then) for step, then in steps if isinstance(step.argval, str)]
    changing = {step.argval for step, _ in named if step.opname in _STORES}
    changing |= {step.argval for step, then in named if _is_mutator(then)}
    stores = {_start(then) for _, then in steps if then.opname in _ITEM_STORES}
    changing |= {step.argval for step, _ in named if _start(step) in stores}
    tested = {step.argval for step, then in named if then.opname.startswith(_TESTS)}
    tests = {_start(then)[0] for _, then in steps if then.opname.startswith(_TESTS)}
    in_a_test = {step.argval for step, _ in named if _start(step)[0] in tests}
    used = {name for code in parts for name in code.co_names}
    fixed = []
    for name, value in _variables(near, functions, used):
        data = [] if name in changing else list(islice(_data(value), MOST_ITEMS))
        switch = name in (tested if type(value) in (int, str) else in_a_test)
        if data and not (switch and all(isinstance(item, int | str) for item in data)):
            fixed.append((name, data))
    texts = [
        (code.co_code, code.co_names, [c for c in code.co_consts if not isinstance(c, CodeType)])
        for code in parts
    ]
    return _digest([texts, fixed])


def _is_mutator(step: dis.Instruction) -> bool:
    return step.opname in ("LOAD_ATTR", "LOAD_METHOD") and step.argval in _MUTATORS


def _start(step: dis.Instruction) -> tuple[int | None, int | None]:
    """Where its expression begins. A store into `counts[0]` begins where `counts` does."""
    place = step.positions or dis.Positions()
    return place.lineno, place.col_offset


def _data(value: Any, depth: int = 0) -> Iterator[Any]:
    """The numbers and words in a value. Text that may be a path is left out."""
    kind = type(value)
    is_word = kind is str and not set(value) & set("./\\")
    if is_word or (issubclass(kind, int | float | np.number) and kind is not bool):
        yield value
    elif kind is np.ndarray and value.dtype.kind in "fiub":
        yield float(zlib.crc32(value.tobytes()))
    elif kind in (tuple, list, dict) and depth < MOST_DEPTH:
        for item in value.values() if kind is dict else value:
            yield from _data(item, depth + 1)


def _variables(
    near: list[Any], functions: list[FunctionType], used: set[str]
) -> Iterator[tuple[str, Any]]:
    for function in functions:
        code, defaults = function.__code__, function.__defaults__ or ()
        yield from zip(code.co_varnames[: code.co_argcount][::-1], defaults[::-1], strict=False)
        names = sorted({name for part in codes(code) for name in part.co_names})
        yield from ((name, function.__globals__.get(name)) for name in names)
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            if cell != type(cell)():  # It may be empty.
                yield name, cell.cell_contents
    for item in near:
        kind = type(item)
        if issubclass(kind, ModuleType | type):
            if is_users(item.__module__ if issubclass(kind, type) else item.__name__):
                yield from ((name, value) for name, value in vars(item).items() if name in used)
        elif kind.__name__ == "partial":
            yield from (*item.keywords.items(), ("", item.args))
        elif is_followed(kind.__module__):
            yield from getattr(item, "__dict__", {}).items()
