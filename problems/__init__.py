"""Problems: `Problem` for your own, and `get` for the built-in ones."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nsls.problems.catalogue import NAMES, get

if TYPE_CHECKING:
    from nsls.problems.problem import Problem

__all__ = ["NAMES", "Problem", "get"]


def __getattr__(name: str) -> Any:
    if name == "Problem":  # It imports numpy, which `nsls list` does not need.
        return import_module("nsls.problems.problem").Problem
    raise AttributeError(f"module 'nsls.problems' has no attribute {name!r}")
