"""Modules that have moved since a release. Its pickles name classes by their module of then.

Python looks for `a.b.c` only if `a.b` has a `__path__`. So a module that took the place of a
package has an empty one.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType, SimpleNamespace

MOVED = {
    "nsls.bridges.replay": "nsls.bridges.to_pymoo",
    "nsls.custom": "nsls.bridges.custom",
    "nsls.engine.evaluation.batch": "nsls.engine.journal",
    "nsls.engine.evaluation.journal": "nsls.engine.journal",
    "nsls.engine.evaluation.records": "nsls.engine.journal",
    "nsls.engine.workers.errors": "nsls.engine.executors",
    "nsls.engine.workers.pool": "nsls.engine.executors",
    "nsls.experiments.execution.store.run_file": "nsls.experiments.execution.store",
    "nsls.problems.benchmarks": "nsls.problems.families.classic",
    "nsls.problems.checks": "nsls.base.checks",
    "nsls.problems.families.formulas": __name__,
    "nsls.problems.formulas": __name__,
    "nsls.problems.from_pymoo": "nsls.bridges.from_pymoo",
    "nsls.problems.own.calling": "nsls.problems.calling",
    "nsls.problems.own.returned": "nsls.problems.calling",
    "nsls.problems.own.space": "nsls.problems.space",
    "nsls.problems.true_fronts": "nsls.problems.families.true_fronts",
    "nsls.pymoo_adapter": "nsls.bridges.to_pymoo",
    "nsls.reference_fronts.originals": "nsls.reference_fronts",
}
# These load as empty packages. `problems.own` has modules in MOVED. The others held nothing that is
# pickled, but cloudpickle stores a function with any submodule whose name occurs in its code.
EMPTIED = {
    "archive", "climbing", "diversity", "dominance", "moves", "ordering", "precompiling", "repair",
    "rows", "search", "sorting", "baselines.moead_generation", "baselines.weights",
    "metrics.dominance", "metrics.exact", "metrics.interruptible",
    "metrics.nearest", "problems.calls", "problems.compiling", "problems.model", "problems.own",
    "reference_fronts.files", "reference_fronts.shipped",
}  # fmt: skip

# Releases pickled ZDT, LZ07 and UF as recipes: the numbers of a shape, a centre and a penalty.
Recipe = SimpleNamespace
Shape = Centre = Penalty = int
_RECIPES = {
    "ZDT1": (8, 1, 1), "ZDT2": (9, 1, 1), "ZDT3": (10, 1, 1), "ZDT4": (11, 1, 5),
    "ZDT6": (12, 1, 1), "LZ07_F1": (1, 2, 2), "LZ07_F2": (1, 3, 2), "LZ07_F3": (1, 4, 2),
    "LZ07_F4": (1, 5, 2), "LZ07_F5": (1, 6, 2), "LZ07_F6": (6, 7, 2), "LZ07_F7": (1, 2, 6),
    "LZ07_F8": (1, 2, 3), "LZ07_F9": (2, 3, 2), "UF1": (1, 3, 2), "UF2": (1, 6, 2),
    "UF3": (1, 2, 3), "UF4": (2, 3, 4), "UF5": (3, 3, 7), "UF6": (4, 3, 3), "UF7": (5, 3, 2),
    "UF8": (6, 7, 2), "UF9": (7, 7, 2), "UF10": (6, 7, 6),
}  # fmt: skip


def names_of(recipe: Recipe) -> list[str]:
    """The problems that have this recipe. Those of LZ07 and UF differ in their fronts."""
    shape = {13: 3, 14: 4}.get(recipe.shape, recipe.shape)  # The authors' UF5 and UF6.
    return [name for name in _RECIPES if _RECIPES[name] == (shape, recipe.centre, recipe.penalty)]


class Forwarder:
    """An entry of `sys.meta_path` that finds those modules under their old names."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name.startswith("nsls.") and name.removeprefix("nsls.") in EMPTIED:
            return ModuleSpec(name, None, is_package=True)
        if name in MOVED:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
