"""Reference fronts: `load` for the built-in problems, and `read` for any front file."""

from functools import cache
from pathlib import Path

from nsls.base.arrays import Floats
from nsls.problems.catalogue import official_name
from nsls.reference_fronts import originals, shipped
from nsls.reference_fronts.reader import read

__all__ = ["load", "read", "source"]


def load(name: str) -> Floats:
    """Zhang's own file if it was downloaded, and otherwise the same points as we generate them."""
    name = official_name(name)
    return _read_once(originals.find(name) or shipped.FOLDER / f"{name}.csv").copy()


def source(name: str) -> str:
    """Which of the two `load` gives: "downloaded" or "generated"."""
    return "downloaded" if originals.find(official_name(name)) else "generated"


@cache
def _read_once(path: Path) -> Floats:
    return read(path)
