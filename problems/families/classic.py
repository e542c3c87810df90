"""ZDT, LZ07 and UF as problems. zdt.py, lz07.py and uf.py have their formulas and bounds."""

from typing import Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import MAX_VARIABLES, InputError, check_choice, check_whole
from nsls.base.moved import Recipe, names_of
from nsls.compiled.model import Model, native_address
from nsls.problems.builtin import BuiltIn
from nsls.problems.catalogue import FAMILIES
from nsls.problems.families import lz07, uf, zdt
from nsls.problems.families.terms import Formula

_FORMULAS = vars(zdt) | vars(lz07) | vars(uf)
_PRINTED = {name: _FORMULAS[name] for name in FAMILIES["classic"]}
_CPP = {name: lz07.in_cpp(_PRINTED[name]) for name in _PRINTED if name.startswith("LZ07")}
DEFINITIONS: dict[str, dict[str, Formula]] = {
    "printed": _PRINTED,
    "cpp": _CPP | {"LZ07_F8": lz07.LZ07_F8_CPP},
    "authors": {"UF5": uf.UF5_AUTHORS, "UF6": uf.UF6_AUTHORS},
    "moea-framework": {"ZDT4": zdt.ZDT4_MOEA_FRAMEWORK},
}


class Benchmark(BuiltIn):
    """A ZDT, LZ07 or UF problem. Make one with `problems.get`."""

    def __init__(self, name: str, variables: int, definition: str, termwise: bool) -> None:
        self._official, self.definition, self._termwise = name, definition, termwise
        m = max(2, len(self._formula.starts))
        lower, upper = (np.full(variables, float(bound)) for bound in self._formula.bounds)
        lower[: m - 1], upper[: m - 1] = 0, 1
        super().__init__(self.evaluate, lower, upper, m, name=name)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(recipe := vars(self).pop("_recipe", None), Recipe):  # A release pickled it.
            size = len(recipe.front())
            self._official = next(n for n in names_of(recipe) if len(_PRINTED[n].front()) == size)

    @property
    def _formula(self) -> Formula:
        return DEFINITIONS[self.definition][self._official]

    def true_front(self) -> Floats:
        return self._formula.front()

    def _model(self) -> Model:
        formula, n = self._formula, self.variables
        first = self.objectives - 1 if self._termwise else n
        return Model(formula.memory(n), first, native=native_address(formula.fill))


def make(
    name: str, variables: int | None, objectives: int | None, definition: str, termwise: bool
) -> Benchmark:
    check_choice("definition", definition, DEFINITIONS)
    if name not in DEFINITIONS[definition]:
        having = "LZ07" if definition == "cpp" else " and ".join(DEFINITIONS[definition])
        raise InputError(f"Only {having} can have the definition {definition!r}, not {name}.")
    formula = DEFINITIONS[definition][name]
    m = max(2, len(formula.starts))
    if objectives not in (None, m):
        raise InputError(f"objectives is {objectives!r}, but {name} always has {m}.")
    variables = formula.variables if variables is None else variables
    check_whole(f"variables of {name}", variables, max(formula.starts), MAX_VARIABLES)
    return Benchmark(name, variables, definition, termwise)
