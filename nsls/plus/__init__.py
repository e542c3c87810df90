"""NSLS+, this project's own algorithm. It is not the paper's."""

from nsls.plus.algorithm import NSLSPlus

__all__ = ["NSLSPlus"]
