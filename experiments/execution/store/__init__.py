"""Finished runs on disk. docs/results.md describes the format."""

from nsls.experiments.execution.store.folder import Store
from nsls.experiments.execution.store.run_file import DamagedRun, read_run

__all__ = ["DamagedRun", "Store", "read_run"]
