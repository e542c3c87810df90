"""pymoo's algorithms by name, and how settings from a config become one of them."""

import copy
import inspect
import re
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from math import comb
from typing import Any

from nsls.base.arrays import Floats
from nsls.base.checks import InputError, check_choice, check_number, check_whole, suggestion
from nsls.baselines.weights import lattice_weights
from nsls.bridges.pymoo_state import allow_one_point, seed_ties

# Each class, with its module in pymoo.algorithms.moo.
MODULES = {
    "AGEMOEA": "age",
    "AGEMOEA2": "age2",
    "CTAEA": "ctaea",
    "GDE3": "gde3",
    "MOEAD": "moead",
    "NSDE": "nsde",
    "NSDER": "nsder",
    "NSGA2": "nsga2",
    "NSGA3": "nsga3",
    "RVEA": "rvea",
    "SMSEMOA": "sms",
    "SPEA2": "spea2",
    "UNSGA3": "unsga3",
}
_DECOMPOSITIONS = {
    "pbi": ("pbi", "PBI"),
    "tchebicheff": ("tchebicheff", "Tchebicheff"),
    "weighted-sum": ("weighted_sum", "WeightedSum"),
    "asf": ("asf", "ASF"),
}
_OURS_TO_SET = {"pop_size": "population", "seed": "the run's seed", "termination": "the budget"}
_LEAST = {"n_offsprings": 1, "n_neighbors": 2}
_SHARES = ("prob", "prob_var", "prob_exch", "prob_bin", "prob_neighbor_mating", "CR")
_MOST_BY_ENERGY = 500  # Its time grows with the square of the directions.


def official_name(text: str) -> str | None:
    """`NSGA3` for `NSGA-III`, `MOEAD` for `MOEA/D`, and so on."""
    bare = re.sub(r"[\s_/-]", "", str(text).upper())
    bare = re.sub(r"I{2,3}$", lambda numeral: str(len(numeral[0])), bare)
    return bare if bare in MODULES else None


def _class(name: str) -> Any:
    try:
        import_module("pymoo")
    except ImportError:
        raise InputError("pymoo is not installed. Run `pip install pymoo`.") from None
    return getattr(import_module(f"pymoo.algorithms.moo.{MODULES[name]}"), name)


@cache
def defaults(name: str) -> dict[str, Any]:
    """The settings that take effect. pymoo accepts any other in silence."""
    inherited = {"NSGA2": {"n_offsprings": None, "eliminate_duplicates": True}}.get(name, {})
    if name == "UNSGA3":
        inherited = defaults("NSGA3")
    parameters = inspect.signature(_class(name)).parameters
    own = {key: p.default for key, p in parameters.items() if key not in ("kwargs", "output")}
    return inherited | own


def build(name: str, options: Mapping[str, Any], population: int, directions: Any) -> Any:
    """A pymoo algorithm that shares nothing with any other."""
    known = defaults(name)
    given = {key: _setting(name, key, value) for key, value in options.items()}
    if "pop_size" in known:
        given["pop_size"] = population
    if "ref_dirs" in known:
        given["ref_dirs"] = directions
    if name == "SPEA2" and "survival" not in given:  # See pymoo_state.forget_earlier_runs.
        given["survival"] = type(known["survival"])(normalize=known["survival"].normalize)
    try:
        algorithm = copy.deepcopy(_class(name)(**given))
    except Exception as error:  # pymoo raises every kind, and the bare one too.
        raise InputError(f"pymoo cannot make {name} with {options!r:.200}: {error}") from None
    if name in ("NSGA3", "UNSGA3"):
        seed_ties(algorithm.mating.selection)
    if name == "AGEMOEA2":
        allow_one_point(algorithm.survival)
    return algorithm


def _setting(name: str, key: str, value: Any) -> Any:
    known = defaults(name)
    if key in _OURS_TO_SET:
        raise InputError(f"{key} cannot be set for pymoo's {name}. It is {_OURS_TO_SET[key]}.")
    if key not in known:
        hint = suggestion(key, (other for other in known if other not in _OURS_TO_SET))
        raise InputError(f"pymoo's {name} has no setting {key!r:.100}. {hint}")
    default, what = known[key], f"{key} of {name}"
    if _is_pymoos(value) or key == "ref_dirs" or (value is None and default is None):
        return value
    if key == "decomposition":
        check_choice(what, str(value).lower(), _DECOMPOSITIONS)
        module, kind = _DECOMPOSITIONS[str(value).lower()]
        return getattr(import_module(f"pymoo.decomposition.{module}"), kind)()
    if key in ("crossover", "mutation"):
        return _operator(what, default, value)
    if _is_pymoos(default) or key in ("sampling", "survival"):
        raise InputError(f"{what} must be an object of pymoo's, not {value!r:.100}.")
    if key in _LEAST:
        check_whole(what, value, _LEAST[key])
    elif isinstance(default, bool | str):
        if not isinstance(value, type(default)):
            raise InputError(f"{what} must be a value like {default!r}, not {value!r:.100}.")
    elif value is not None or key not in ("adapt_freq", "gamma"):
        for number in value if key == "F" and isinstance(value, list | tuple) else [value]:
            _check_size(what, key, number)
    return value


def _is_pymoos(value: Any) -> bool:
    return any(kind.__module__.startswith("pymoo.") for kind in type(value).__mro__)


def _check_size(what: str, key: str, value: Any) -> None:
    check_number(what, value, 0, 1 if key in _SHARES else 1e300)


def _operator(what: str, default: Any, changes: Any) -> Any:
    """The algorithm's own SBX or PM, with some of its numbers changed."""
    if not isinstance(changes, Mapping):
        raise InputError(f"{what} takes settings such as {{eta: 20}}, not {changes!r:.100}.")
    operator = copy.deepcopy(default)
    for key, value in changes.items():
        known = [other for other in ("eta", *_SHARES) if hasattr(operator, other)]
        if key not in known:
            raise InputError(f"{what} has no setting {key!r:.100}. {suggestion(key, known)}")
        _check_size(f"{key} in {what}", key, value)
        setattr(operator, key, float(value))
    return operator


@cache
def reference_directions(count: int, objectives: int) -> Floats:
    """Das and Dennis's lattice if one has `count` points, and otherwise those of least energy."""
    from pymoo.util.ref_dirs import get_reference_directions

    steps = 1
    while comb(steps + objectives - 1, steps) < count:
        steps += 1
    if comb(steps + objectives - 1, steps) == count:
        return get_reference_directions("das-dennis", objectives, n_partitions=steps)
    if count > _MOST_BY_ENERGY:
        return lattice_weights(count, objectives)
    # With few objectives a thinned lattice is as good a start as pymoo's, which takes seconds.
    start = {"X": lattice_weights(count, objectives), "n_max_iter": 100} if objectives <= 5 else {}
    return get_reference_directions("energy", objectives, count, seed=1, **start)
