"""Modules that have moved since a release. Its pickles name classes by their module of then."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "nsls.custom": "nsls.bridges.custom",
    "nsls.problems.benchmarks": "nsls.problems.families.classic",
    "nsls.problems.checks": "nsls.base.checks",
    "nsls.problems.formulas": "nsls.problems.families.formulas",
    "nsls.problems.from_pymoo": "nsls.bridges.from_pymoo",
    "nsls.problems.true_fronts": "nsls.problems.families.true_fronts",
    "nsls.pymoo_adapter": "nsls.bridges.to_pymoo",
}


class Forwarder:
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
