"""ZDT (Zitzler et al. 2000), LZ07 (Li and Zhang 2009) and UF (CEC 2009)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import MAX_VARIABLES, InputError, check_choice, check_whole
from nsls.compiled.model import Model, native_address
from nsls.problems.builtin import BuiltIn
from nsls.problems.families import true_fronts as fronts
from nsls.problems.families.formulas import WAVES, Centre, Penalty, Shape, phases
from nsls.problems.families.terms import (
    KNOWN,
    LAYOUT,
    PHASES,
    PRODUCTS,
    RIVAL,
    ROOTS,
    TARGETS,
    WAVE,
    WEIGHTS,
    Layout,
    fill,
)

KNOWN_CELLS = 2**18  # 2 MiB for the centres that a run has worked out.


@dataclass(frozen=True)
class Recipe:
    variables: int
    bounds: tuple[float, float]  # Of the variables after the positions, which are in [0, 1].
    shape: Shape
    centre: Centre
    penalty: Penalty
    front: Callable[[], Floats]

    @property
    def objectives(self) -> int:
        return 3 if self.centre == Centre.SHEET else 2


def _zdt(variables: int, shape: Shape, front: Callable[[], Floats]) -> Recipe:
    return Recipe(variables, (0, 1), shape, Centre.ZERO, Penalty.LINEAR, front)


def _lz(variables: int, centre: Centre, penalty: Penalty = Penalty.SQUARE) -> Recipe:
    bounds = (0, 1) if centre == Centre.POWER else (-1, 1)
    return Recipe(variables, bounds, Shape.CONVEX, centre, penalty, partial(fronts.convex, 500))


def _uf(shape: Shape, centre: Centre, penalty: Penalty, front: Callable[[], Floats]) -> Recipe:
    wide = centre == Centre.SHEET or penalty == Penalty.PLATEAU
    return Recipe(30, (-2, 2) if wide else (-1, 1), shape, centre, penalty, front)


_ZDT1 = _zdt(30, Shape.ZDT1, partial(fronts.convex, 1001))
_UF8 = _uf(Shape.SPHERE, Centre.SHEET, Penalty.SQUARE, fronts.sphere_by_angles)
_UF_CONVEX = partial(fronts.convex, 1000)

RECIPES = {
    "ZDT1": _ZDT1,
    "ZDT2": _zdt(30, Shape.ZDT2, partial(fronts.concave, 1001)),
    "ZDT3": _zdt(30, Shape.ZDT3, fronts.zdt3),
    "ZDT4": Recipe(10, (-5, 5), Shape.ZDT4, Centre.ZERO, Penalty.RASTRIGIN, _ZDT1.front),
    "ZDT6": _zdt(10, Shape.ZDT6, fronts.zdt6),
    "LZ07_F1": _lz(30, Centre.POWER),
    "LZ07_F2": _lz(30, Centre.SINE),
    "LZ07_F3": _lz(30, Centre.SPIRAL),
    "LZ07_F4": _lz(30, Centre.SLOW_SPIRAL),
    "LZ07_F5": _lz(30, Centre.FLOWER),
    "LZ07_F6": replace(_UF8, variables=10, front=fronts.sphere_by_lattice),
    "LZ07_F7": _lz(10, Centre.POWER, Penalty.RIPPLES),
    "LZ07_F8": _lz(10, Centre.POWER, Penalty.SQUARE_AND_PRODUCT),
    "LZ07_F9": replace(
        _lz(30, Centre.SINE), shape=Shape.CONCAVE, front=partial(fronts.concave, 500)
    ),
    "UF1": replace(_lz(30, Centre.SINE), front=_UF_CONVEX),
    "UF2": replace(_lz(30, Centre.FLOWER), front=_UF_CONVEX),
    "UF3": replace(_lz(30, Centre.POWER, Penalty.SQUARE_AND_PRODUCT), front=_UF_CONVEX),
    "UF4": _uf(Shape.CONCAVE, Centre.SINE, Penalty.PLATEAU, partial(fronts.concave, 1000)),
    "UF5": _uf(Shape.POINTS, Centre.SINE, Penalty.WIDE_RIPPLES, partial(fronts.line, 21)),
    "UF6": _uf(Shape.SEGMENTS, Centre.SINE, Penalty.SQUARE_AND_PRODUCT, fronts.segments),
    "UF7": _uf(Shape.LINE, Centre.SINE, Penalty.SQUARE, partial(fronts.line, 1000)),
    "UF8": _UF8,
    "UF9": _uf(Shape.PLANES, Centre.SHEET, Penalty.SQUARE, fronts.planes),
    "UF10": replace(_UF8, penalty=Penalty.RIPPLES),
}


class Benchmark(BuiltIn):
    """A ZDT, LZ07 or UF problem. Make one with `problems.get`."""

    def __init__(self, name: str, variables: int, definition: str, termwise: bool) -> None:
        self._recipe = recipe = replace(RECIPES[name], **DEFINITIONS[definition][name])
        self._termwise, self.definition = termwise, definition
        low, high = (0, 1) if definition == "cpp" else recipe.bounds
        lower, upper = np.full(variables, float(low)), np.full(variables, float(high))
        lower[: recipe.objectives - 1], upper[: recipe.objectives - 1] = 0, 1
        super().__init__(self.evaluate, lower, upper, recipe.objectives, name=name)

    def true_front(self) -> Floats:
        return self._recipe.front()

    def _model(self, for_a_run: bool = True) -> tuple[Model, object]:
        recipe, n, m = self._recipe, self.variables, self.objectives
        cpp, positions = self.definition == "cpp", m - 1
        groups = width = 1 if recipe.centre == Centre.ZERO else m
        while width < n - positions:
            width *= 2
        # J_1, J_2 and J_3 of the definitions. The C++ exchanges the first two.
        targets = np.array([1, 0, 2] if cpp else [0, 1, 2])[(positions + np.arange(groups)) % m]
        terms = np.arange(n - positions)
        layout = Layout(
            recipe.shape, recipe.centre, recipe.penalty, positions, width, groups,
            scale=2.0 * recipe.bounds[1] if cpp else 1.0,
            offset=0.5 if cpp else 0.0,
            slots=KNOWN_CELLS // (2 * width) if self._termwise and for_a_run else 0,
        )  # fmt: skip
        labels = KNOWN + layout.slots + 1
        memory = np.zeros((labels + layout.slots // 8 + 1, 2 * width + len(layout)))
        memory[labels:] = np.nan
        memory[LAYOUT, : len(layout)] = layout
        memory[PRODUCTS], memory[RIVAL] = 1, np.inf
        memory[PHASES, :n], memory[WAVE, :4] = (
            phases(recipe.centre, n),
            WAVES.get(recipe.penalty, 0),
        )
        memory[TARGETS, :groups] = targets
        memory[WEIGHTS, targets] = 2 / np.bincount(terms % groups)
        memory[ROOTS, positions:n] = np.sqrt(1 + (terms // groups if cpp else terms + positions))
        return Model(memory, positions if self._termwise else n, native=native_address(fill)), None


# The problems that some program defines otherwise, with what differs there.
DEFINITIONS: dict[str, dict[str, dict[str, Any]]] = {
    "printed": {name: {} for name in RECIPES},
    "cpp": {name: {} for name in RECIPES if name.startswith("LZ07")},  # See Benchmark._model.
    "authors": {"UF5": {"shape": Shape.AUTHORS_POINTS}, "UF6": {"shape": Shape.AUTHORS_SEGMENTS}},
    "moea-framework": {"ZDT4": {"bounds": (0, 1)}},
}


def make(
    name: str, variables: int | None, objectives: int | None, definition: str, termwise: bool
) -> Benchmark:
    recipe = RECIPES[name]
    check_choice("definition", definition, DEFINITIONS)
    if name not in DEFINITIONS[definition]:
        having = "LZ07" if definition == "cpp" else " and ".join(DEFINITIONS[definition])
        raise InputError(f"Only {having} can have the definition {definition!r}, not {name}.")
    if objectives not in (None, recipe.objectives):
        raise InputError(
            f"objectives is {objectives!r}, but {name} always has {recipe.objectives}."
        )
    variables = recipe.variables if variables is None else variables
    # Each objective's sum needs a term.
    least = 2 if recipe.centre == Centre.ZERO else 2 * recipe.objectives - 1
    check_whole(f"variables of {name}", variables, least, MAX_VARIABLES)
    return Benchmark(name, variables, definition, termwise)
