"""Reference fronts: `load` for the built-in problems, and `read` for any front file."""

from functools import cache
from pathlib import Path

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import MAX_OBJECTIVES, InputError, check_whole
from nsls.problems.catalogue import DEFAULT_OBJECTIVES, FAMILIES, get, official_name
from nsls.problems.families import scalable_fronts
from nsls.reference_fronts import originals, shipped
from nsls.reference_fronts.reader import read

__all__ = ["load", "read", "source"]

# These were designed to have a curve as their front. From this many objectives on, they have more.
_MORE_THAN_A_CURVE = {"DTLZ5": 4, "DTLZ6": 4, "WFG3": 3}


def load(name: str, objectives: int | None = None) -> Floats:
    """A built-in problem's front. DTLZ and WFG take any number of `objectives`, 3 by default.

    For the paper's it is Zhang's own file if it was downloaded, and otherwise the same points as we
    generate them.
    """
    name = official_name(name)
    if name in FAMILIES["scalable"]:
        objectives = DEFAULT_OBJECTIVES if objectives is None else objectives
        check_whole(f"objectives of {name}", objectives, 2, MAX_OBJECTIVES)
        return scalable_fronts.front(name, int(objectives)).copy()
    if name not in FAMILIES["classic"]:
        return get(name, objectives=objectives).true_front()
    front = _read_once(originals.find(name) or shipped.FOLDER / f"{name}.csv")
    if objectives not in (None, front.shape[1]):
        raise InputError(f"objectives is {objectives!r}, but {name} always has {front.shape[1]}.")
    return front.copy()


def source(name: str, objectives: int | None = None) -> str:
    """What `load` gives: "downloaded", "generated", or "curve" if it is only part of the front."""
    name = official_name(name)
    if (
        name in _MORE_THAN_A_CURVE
        and (objectives or DEFAULT_OBJECTIVES) >= _MORE_THAN_A_CURVE[name]
    ):
        return "curve"
    return "downloaded" if name in FAMILIES["classic"] and originals.find(name) else "generated"


@cache
def _read_once(path: Path) -> Floats:
    if path.parent == shipped.FOLDER and path.suffix == ".csv":  # Ours need no guessing.
        return np.loadtxt(path, delimiter=",", skiprows=1)
    return read(path)
