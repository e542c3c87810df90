"""DTLZ and WFG as problems: their sizes and bounds. dtlz.py and wfg.py have the formulas."""

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import MAX_OBJECTIVES, MAX_VARIABLES, InputError, check_whole
from nsls.compiled.model import Model, native_address
from nsls.problems.builtin import BuiltIn
from nsls.problems.catalogue import DEFAULT_OBJECTIVES
from nsls.problems.families import dtlz, scalable_fronts, wfg

# The distance variables that each suite's authors suggest.
_DISTANCES = {"DTLZ1": 5, "DTLZ7": 20, "DTLZ": 10, "WFG": 20}


class Scalable(BuiltIn):
    """A DTLZ or WFG problem. Make one with `problems.get`."""

    def __init__(self, name: str, variables: int, objectives: int, positions: int) -> None:
        self.positions, self.definition = int(positions), "printed"
        self._official, self._is_wfg = name, name.startswith("WFG")
        upper = 2.0 * np.arange(1, variables + 1) if self._is_wfg else np.ones(variables)
        super().__init__(self.evaluate, np.zeros(variables), upper, objectives, name=name)

    def true_front(self) -> Floats:
        return scalable_fronts.front(self._official, self.objectives).copy()

    def _model(self) -> Model:
        data = np.zeros((2, self.variables))
        data[0, :2] = int(self._official[-1]), self.positions  # The problem's number, and k.
        fill = wfg.fill if self._is_wfg else dtlz.fill
        return Model(data, self.variables, native=native_address(fill))


def make(
    name: str,
    variables: int | None,
    objectives: int | None,
    definition: str,
    termwise: bool,
    positions: int | None = None,
) -> Scalable:
    if definition != "printed":
        raise InputError(f"{name} has only the definition 'printed', not {definition!r}.")
    objectives = DEFAULT_OBJECTIVES if objectives is None else objectives
    check_whole(f"objectives of {name}", objectives, 2, MAX_OBJECTIVES)
    suite = name[:-1]
    groups = objectives - 1  # Of position variables.
    if positions is None:
        positions = max(4, 2 * groups) if suite == "WFG" else groups
    check_whole(f"positions of {name}", positions, groups, MAX_VARIABLES - 2)
    if positions % groups:
        raise InputError(
            f"positions of {name} is {positions}, but {objectives} objectives need a multiple "
            f"of {groups}."
        )
    if variables is None:
        variables = positions + _DISTANCES.get(name, _DISTANCES[suite])
    what = f"variables of {name}, with {objectives} objectives and {positions} position variables,"
    check_whole(what, variables, positions + 1, MAX_VARIABLES)
    if name in ("WFG2", "WFG3") and (variables - positions) % 2:
        raise InputError(
            f"{name} pairs the variables after its {positions} position variables, so it cannot "
            f"have {variables}. Use {variables + 1}."
        )
    return Scalable(name, variables, objectives, positions)
