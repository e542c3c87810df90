"""The names that configs and the command line know. `nsls list` needs nothing heavier than this."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Builtin:
    kind: str  # The algorithm's class, below nsls.
    description: str
    settings: dict[str, Any] = field(default_factory=dict)
    presets: tuple[str, ...] = ()  # Each is a class method.


ALGORITHMS = {
    "NSLS": Builtin("NSLS", "the paper's algorithm"),
    "NSLS-C": Builtin("NSLS", "NSLS with crowding distance", {"selection": "crowding"}),
    "NSLS-WN": Builtin("NSLS", "NSLS without the Gaussian factor", {"mu": 1.0, "sigma": 0.0}),
    "NSLS-S": Builtin("NSLS", "NSLS with a single neighbour", {"neighbours": 1}),
    "NSLS-V": Builtin("NSLS", "NSLS with vicinity pruning", {"selection": "vicinity"}),
    "NSGA-II": Builtin("baselines.NSGA2", "Deb et al. 2002"),
    "MOEA/D-DE": Builtin("baselines.MOEADDE", "Li and Zhang 2009", presets=("moea-framework",)),
    "MODEA": Builtin("baselines.MODEA", "Ali, Siarry and Pant 2012"),
    "NSLS+": Builtin("NSLSPlus", "this project's extension, not the paper's"),
    "Surrogate": Builtin("Surrogate", "this project's, for few evaluations, not the paper's"),
}
# As in bridges/pymoo_settings.py, which needs numpy.
PYMOO = (
    "AGEMOEA", "AGEMOEA2", "CTAEA", "GDE3", "MOEAD", "NSDE", "NSDER", "NSGA2", "NSGA3", "RVEA",
    "SMSEMOA", "SPEA2", "UNSGA3",
)  # fmt: skip


@dataclass(frozen=True)
class Metric:
    function: str  # In nsls.metrics.
    takes: str = "reference"  # It gets (F, reference), (F, "point") or the "variables" alone.
    larger_is_better: bool = False
    family: str = ""  # If given, it is defined only for problems whose names start with this.
    options: dict[str, Any] = field(default_factory=dict)


_HYPERVOLUME = Metric("hypervolume", "point", larger_is_better=True)
METRICS = {
    "IGD": Metric("igd"),
    "IGD+": Metric("igd_plus"),
    "GD": Metric("gd"),
    "GDPS": Metric("gdps", "variables", family="ZDT"),
    "spread": Metric("spread"),
    "authors-spread": Metric("spread", options={"definition": "authors"}),
    "epsilon": Metric("epsilon"),
    "HV": _HYPERVOLUME,
    "hypervolume": _HYPERVOLUME,
}
# Other spellings of a name, as `official` compares them.
_SPELLINGS = {"nsga2": "nsgaii", "moead": "moeadde", "delta": "spread", "δ": "spread"}
_SPELLINGS |= {"eps": "epsilon", "ε": "epsilon"}


@dataclass(frozen=True)
class Kind:
    """How one kind of table or figure is made, and what it needs of a study."""

    # From (scores, spec) to a table and its data, or to a figure, its data and its caption.
    make: Callable[..., Any]
    # From (spec, study) to the reason why it cannot be made, or None. It runs before any run.
    fault: Callable[..., str | None] | None = None
    # From (scores, spec) to a shorter table for the terminal.
    brief: Callable[..., Any] | None = None
    needs_runs: bool = True
    needs_history: bool = False
    subject: str = ""  # It follows the study's title. {metric} is the first, and {metrics} all.
    stem: str = ""  # Of its files, where the config gives no name.
    # Whether a config always gives the same bytes. If not, no other file may hold its numbers.
    repeatable: bool = True


# Each is the `Kind` that "module.CONSTANT" names, below nsls.experiments.
TABLES = {
    "statistics": "tables.statistics.SCORES",
    "wilcoxon": "tables.statistics.WILCOXON",
    "ranks": "tables.statistics.RANKS",
    "times": "tables.statistics.TIMES",
    "designs": "tables.designs.DESIGNS",
    "reference-points": "tables.statistics.REFERENCE_POINTS",
}
FIGURES = {
    "fronts": "figures.fronts.FRONTS",
    "convergence": "figures.curves.CONVERGENCE",
    "targets": "figures.curves.TARGETS_REACHED",
    "sweep": "figures.curves.SWEEP",
    "box": "figures.statistics.BOX",
    "attainment": "figures.fronts.ATTAINMENT",
    "critical-difference": "figures.statistics.CRITICAL_DIFFERENCE",
}


def official(name: str, names: Iterable[str]) -> str | None:
    """The one of `names` that `name` spells, in any case and with any punctuation."""

    def bare(text: str) -> str:
        text = re.sub(r"[\s_/–-]", "", text.lower()).replace("+", "plus")
        return _SPELLINGS.get(text, text)

    return next((known for known in names if bare(known) == bare(name)), None)


def kind_at(path: str) -> Kind:
    """Import "module.CONSTANT" on demand. Only figures need matplotlib, which takes a second."""
    module, _, name = path.rpartition(".")
    return getattr(import_module(f"nsls.experiments.{module}"), name)
