"""Modules that have moved since a release. Its pickles name classes by their module of then.

Python looks for `a.b.c` only if `a.b` has a `__path__`. So a module that took the place of a
package has an empty one.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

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
    "nsls.problems.formulas": "nsls.problems.families.formulas",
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
    "metrics.all_pairs", "metrics.dominance", "metrics.exact", "metrics.interruptible",
    "metrics.nearest", "problems.calls", "problems.compiling", "problems.model", "problems.own",
    "reference_fronts.files", "reference_fronts.shipped",
}  # fmt: skip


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
