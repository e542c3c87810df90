"""The paper's NSLS, and nothing else."""

from nsls.local_search.algorithm import NSLS

__all__ = ["NSLS"]
