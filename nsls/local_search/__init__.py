"""The paper's NSLS, and nothing else. To read it, start with reference.py."""

from nsls.local_search import reference
from nsls.local_search.algorithm import NSLS

__all__ = ["NSLS", "reference"]
