"""The built-in problems by name. It imports no kernel, so that `nsls list` is quick."""

import re
from importlib import import_module
from typing import TYPE_CHECKING

from nsls.base.checks import InputError, suggestion

if TYPE_CHECKING:
    from nsls.problems.builtin import BuiltIn

# A family is a module in families/ with `make(name, variables, objectives, definition, termwise)`.
FAMILIES = {
    "classic": (
        *(f"ZDT{i}" for i in (1, 2, 3, 4, 6)),
        *(f"LZ07_F{i}" for i in range(1, 10)),
        *(f"UF{i}" for i in range(1, 11)),
    ),
    "scalable": (*(f"DTLZ{i}" for i in range(1, 8)), *(f"WFG{i}" for i in range(1, 10))),
}
_FAMILY_OF = {name: family for family, names in FAMILIES.items() for name in names}
NAMES = tuple(_FAMILY_OF)
DEFAULT_OBJECTIVES = 3  # Of the scalable family.


def official_name(name: str) -> str:
    """`LZ07_F1` for `lz09-f1`, and so on."""

    def bare(text: str) -> str:
        unpunctuated = re.sub(r"[\s_-]", "", text.upper())
        return re.sub(r"^LZ(0[79])?F?", "LZ", unpunctuated)

    for official in NAMES:
        if bare(official) == bare(str(name)):
            return official
    raise InputError(f"There is no built-in problem {name!r}. {suggestion(name, NAMES)}")


def get(
    name: str,
    variables: int | None = None,
    *,
    objectives: int | None = None,
    positions: int | None = None,
    definition: str = "printed",
    termwise: bool = True,
) -> "BuiltIn":
    """A built-in problem.

    Parameters
    ----------
    name : str
        One of `NAMES`: ZDT1-4, ZDT6, LZ07_F1-F9, UF1-10, DTLZ1-7 or WFG1-9. Case and punctuation
        do not matter, and LZ09 is LZ07.
    variables : int, optional
        The paper's n. By default 30, but 10 for ZDT4, ZDT6 and LZ07_F6-F8. DTLZ and WFG have their
        positions and then 10 and 20 more (DTLZ1 has 5, and DTLZ7 20).
    objectives : int, optional
        The paper's m. Only DTLZ and WFG have a choice, and 3 by default.
    positions : int, optional
        WFG's k, a multiple of m - 1. By default 2 (m - 1), and at least 4.
    definition : {"printed", "cpp", "authors", "moea-framework"}, default "printed"
        The problem as published, or as a program has it: Li and Zhang's C++ for LZ07, the NSLS
        authors' for UF5 and UF6, and the MOEA Framework 1.17 for ZDT4.
    termwise : bool, default True
        False makes NSLS evaluate every neighbour in full, which changes nothing but the time.

    Returns
    -------
    BuiltIn
        A `Problem` that also has `true_front()`.

    Examples
    --------
    >>> import nsls
    >>> nsls.problems.get("DTLZ2", objectives=5)
    <DTLZ2: 14 variables, 5 objectives>
    >>> nsls.problems.get("ZDT1", 2).evaluate([[0.25, 0]])
    array([[0.25, 0.5 ]])
    """
    name = official_name(name)
    family = import_module(f"nsls.problems.families.{_FAMILY_OF[name]}")
    if positions is None:
        return family.make(name, variables, objectives, definition, termwise)
    if not name.startswith("WFG"):
        raise InputError(f"Only WFG problems take positions, not {name}.")
    return family.make(name, variables, objectives, definition, termwise, positions)
