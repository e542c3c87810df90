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
        return re.sub(r"^LZ(0[79])?F?", "LZ", re.sub(r"[\s_-]", "", text.upper()))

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

    DTLZ and WFG take any number of `objectives`, 3 by default. `positions` is WFG's k.
    `definition` picks a problem as some program has it: "cpp" for LZ07, "authors" for UF5 and UF6,
    "moea-framework" for ZDT4. `termwise=False` makes NSLS evaluate every neighbour in full, which
    changes nothing but the time.
    """
    name = official_name(name)
    family = import_module(f"nsls.problems.families.{_FAMILY_OF[name]}")
    if positions is None:
        return family.make(name, variables, objectives, definition, termwise)
    if not name.startswith("WFG"):
        raise InputError(f"Only WFG problems take positions, not {name}.")
    return family.make(name, variables, objectives, definition, termwise, positions)
