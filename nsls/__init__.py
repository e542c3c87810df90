"""NSLS, a multiobjective optimiser built from local search and nondominated sorting."""

import sys
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nsls.base.moved import Forwarder

__version__ = "0.2.0"

# In a checkout, problems/ and the other subpackages lie beside this folder.
_ROOT = Path(__file__).resolve().parent.parent
if (_ROOT / "pyproject.toml").is_file() and (_ROOT / "reference_fronts").is_dir():
    __path__.append(str(_ROOT))

sys.meta_path.append(Forwarder())

if TYPE_CHECKING:
    from nsls import baselines, metrics, problems, reference_fronts
    from nsls.base.checks import InputError
    from nsls.bridges.custom import Custom
    from nsls.bridges.to_pymoo import to_pymoo as to_pymoo
    from nsls.engine.algorithm import Algorithm
    from nsls.engine.population import survivors
    from nsls.laboratory import suggest
    from nsls.local_search import NSLS
    from nsls.optimize import minimize
    from nsls.optimizer import Optimizer
    from nsls.plus import NSLSPlus
    from nsls.problems.problem import Problem
    from nsls.problems.space import Choice, Integer, Real
    from nsls.result import Result
    from nsls.surrogate import Surrogate

# to_pymoo is left out so that `import *` works without pymoo.
__all__ = [
    "NSLS",
    "Algorithm",
    "Choice",
    "Custom",
    "InputError",
    "Integer",
    "NSLSPlus",
    "Optimizer",
    "Problem",
    "Real",
    "Result",
    "Surrogate",
    "baselines",
    "metrics",
    "minimize",
    "problems",
    "reference_fronts",
    "suggest",
    "survivors",
]

_MODULE_OF = {
    "Algorithm": "engine.algorithm",
    "Choice": "problems.space",
    "Custom": "bridges.custom",
    "InputError": "base.checks",
    "Integer": "problems.space",
    "NSLS": "local_search",
    "NSLSPlus": "plus",
    "Optimizer": "optimizer",
    "Problem": "problems.problem",
    "Real": "problems.space",
    "Result": "result",
    "Surrogate": "surrogate",
    "minimize": "optimize",
    "suggest": "laboratory",
    "survivors": "engine.population",
    "to_pymoo": "bridges.to_pymoo",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `nsls --help` does not wait for numba."""
    if name in _MODULE_OF:
        return getattr(import_module(f"nsls.{_MODULE_OF[name]}"), name)
    if name in __all__:
        return import_module(f"nsls.{name}")
    raise AttributeError(f"module 'nsls' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__", "to_pymoo"]
