"""One of pymoo's algorithms as ours: pymoo proposes and selects, and we evaluate and count.

The algorithms go by name, and take the settings of a config.
"""

import copy
import inspect
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from importlib import import_module
from math import comb
from typing import Any

import numpy as np

from nsls.base.arrays import Floats, Indices, as_rows
from nsls.base.checks import InputError, check_choice, check_number, check_whole, suggestion
from nsls.baselines.moead import lattice_weights
from nsls.engine.algorithm import Algorithm, Members
from nsls.engine.population import Population
from nsls.engine.search import Search
from nsls.problems.problem import Problem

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
_PROBABILITIES = ("prob", "prob_var", "prob_exch", "prob_bin", "prob_neighbor_mating", "CR")
_MOST_ENERGY_DIRECTIONS = 500  # Its time grows with the square of the directions.
_REJECTED = 1e30  # What pymoo sees of a rejected point's objectives. It would make NaN of inf.


@dataclass(frozen=True)
class Pymoo(Algorithm):
    """pymoo's algorithm `name`, with `options` as its keyword arguments.

    A generation is `population` evaluations, whatever `n_offsprings` is.
    """

    name: str = "NSGA3"
    options: Mapping[str, Any] = field(default_factory=dict)

    def _check(self) -> None:
        name = official_name(self.name)
        if name is None:
            raise InputError(
                f"{self.name!r:.100} is none of the algorithms that nsls takes from pymoo. "
                f"{suggestion(self.name, MODULES)}"
            )
        if not isinstance(self.options, Mapping):
            raise InputError(f"options must be a dict, not {self.options!r:.100}.")
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "options", dict(self.options))
        _build(name, self.options, self.population, np.eye(2))

    def least_population(self, objectives: int) -> int:
        if official_name(self.name) in ("GDE3", "NSDE", "NSDER"):
            return max(objectives, 6)  # A trial point takes that many different parents at most.
        return max(objectives, 2)

    def evaluates_batches(self) -> bool:
        return self.name != "MOEAD" and self.options.get("n_offsprings") != 1

    def check_problem(self, problem: Problem) -> None:
        if problem.objectives < 2:
            raise InputError(f"pymoo's {self.name} needs two objectives or more.")
        if self.name == "MOEAD" and problem.constrained:
            raise InputError(
                f"pymoo's MOEAD takes no constraints, and {problem.name} has some. Use MOEA/D-DE, "
                "or pymoo's NSGA3 or CTAEA."
            )
        self._given_directions(problem.objectives)

    def _given_directions(self, objectives: int) -> Floats | None:
        if self.options.get("ref_dirs") is None:
            return None
        directions = as_rows("ref_dirs", self.options["ref_dirs"], objectives)
        one_each = "pop_size" not in _defaults(self.name)
        if len(directions) > self.population or (one_each and len(directions) < self.population):
            raise InputError(
                f"ref_dirs has {len(directions)} rows for a population of {self.population}. "
                "Make them equal, or leave ref_dirs out."
            )
        return directions

    def _set_up(self, search: Search, limit: int) -> Any:
        from pymoo.core.problem import Problem as Box

        self.check_problem(search.problem)
        m = search.problem.objectives
        directions = self._given_directions(m)
        if directions is None and "ref_dirs" in _defaults(self.name):
            directions = reference_directions(self.population, m)
        algorithm = _build(self.name, self.options, self.population, directions)
        if search.initial is not None or search.known:
            algorithm.initialization.sampling = search.first_points(self.population)
        box = Box(len(search.lower), m, xl=search.lower.copy(), xu=search.upper.copy())
        # We stop the run. RVEA plans its penalty by this, and needs a generation to plan for.
        termination = "n_eval", max(limit, self.population + 1)
        return algorithm.setup(box, termination=termination, seed=int(search.seed))

    def evolve(self, search: Search) -> Iterator[Population | Members]:
        limit = search.budget
        if search.generations is not None:
            limit = self.population * (search.generations + 1)
        with self._inside_pymoo():
            algorithm = self._set_up(search, limit)
        next_generation = 0  # The count of evaluations at which it ends.
        while search.spent < limit:
            with self._inside_pymoo():
                asked = algorithm.infill()
            single = hasattr(asked, "X")  # MOEAD asks for one point, not for a population.
            if asked is None or (not single and len(asked) == 0):
                message = f"pymoo's {self.name} found no new point, and stopped at {search.spent:,}"
                warnings.warn(f"{message} evaluations.", stacklevel=2)
                yield _members(list(algorithm.pop))
                return
            evaluated = [asked] if single else asked[: limit - search.spent]
            _evaluate(evaluated, algorithm, search)
            with self._inside_pymoo():
                if self.name == "GDE3" and len(evaluated) < len(asked):
                    _advance_some(algorithm, evaluated)
                else:
                    algorithm.advance(infills=asked if single else evaluated)
            if search.spent >= min(next_generation, limit):
                next_generation = (search.spent // self.population + 1) * self.population
                yield partial(_members, list(algorithm.pop))

    @contextmanager
    def _inside_pymoo(self) -> Iterator[None]:
        """NSGA3 turns off all warnings for good, and several divide by ranges of zero."""
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                yield
        except Exception as error:
            error.add_note(f"in pymoo's {self.name}")
            raise


def _evaluate(members: Any, algorithm: Any, search: Search) -> None:
    X = np.array([member.X for member in members], dtype=np.float64)
    Y = search.evaluate(X)
    for member, x, y in zip(members, X, Y, strict=True):
        member.X = x
        member.data["values"] = y
        member.F = y[:-1].copy() if y.max() < np.inf else np.full(len(y) - 1, _REJECTED)
        member.G = member.CV = y[-1:].copy()
    algorithm.evaluator.n_eval = search.spent
    if Y[:, -1].any():  # Any problem may reject a point, so the first violation declares it.
        algorithm.problem.n_ieq_constr = 1


def _advance_some(algorithm: Any, trials: Any) -> None:
    """GDE3 needs a trial for each member. Those that the budget leaves without one stay."""
    algorithm.pop, others = algorithm.pop[: len(trials)], algorithm.pop[len(trials) :]
    algorithm.advance(infills=trials)
    together = algorithm.pop.merge(algorithm.pop, others)
    algorithm.pop = algorithm.survival.do(
        algorithm.problem,
        together,
        n_survive=algorithm.pop_size,
        random_state=algorithm.random_state,
    )


def _members(members: list[Any]) -> Population:
    distinct = dict.fromkeys(members)  # MOEAD gives one offspring to several directions.
    return np.array([m.X for m in distinct]), np.array([m.data["values"] for m in distinct])


@cache
def reference_directions(count: int, objectives: int) -> Floats:
    """Das and Dennis's lattice if one has `count` points, and otherwise those of least energy."""
    from pymoo.util.ref_dirs import get_reference_directions

    lattice_sizes = (comb(steps + objectives - 1, steps) for steps in range(1, count))
    if count > _MOST_ENERGY_DIRECTIONS or count in lattice_sizes:
        return lattice_weights(count, objectives)
    # With few objectives a thinned lattice is as good a start as pymoo's, which takes seconds.
    start = {"X": lattice_weights(count, objectives), "n_max_iter": 100} if objectives <= 5 else {}
    return get_reference_directions("energy", objectives, count, seed=1, **start)


# From a name and settings to pymoo's algorithm.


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


def _defaults(name: str) -> dict[str, Any]:
    """The settings that take effect. pymoo accepts any other in silence."""
    inherited: dict[str, Any] = {}
    if name == "NSGA2":
        inherited = {"n_offsprings": None, "eliminate_duplicates": True}
    elif name == "UNSGA3":
        inherited = _defaults("NSGA3")
    parameters = inspect.signature(_class(name)).parameters
    own = {key: p.default for key, p in parameters.items() if key not in ("kwargs", "output")}
    return inherited | own


def _build(name: str, options: Mapping[str, Any], population: int, directions: Any) -> Any:
    """A pymoo algorithm that shares nothing with any other."""
    known = _defaults(name)
    given = {key: _setting(name, key, value) for key, value in options.items()}
    if "pop_size" in known:
        given["pop_size"] = population
    if "ref_dirs" in known:
        given["ref_dirs"] = directions
    if name == "SPEA2" and "survival" not in given:  # The default remembers earlier runs.
        given["survival"] = type(known["survival"])(normalize=known["survival"].normalize)
    try:
        algorithm = copy.deepcopy(_class(name)(**given))
    except Exception as error:  # pymoo raises every kind, and the bare one too.
        raise InputError(f"pymoo cannot make {name} with {options!r:.200}: {error}") from None
    if name in ("NSGA3", "UNSGA3") and hasattr(algorithm.mating.selection, "func_comp"):
        selection = algorithm.mating.selection
        selection.func_comp = partial(_without_ties, selection.func_comp)
    if name == "AGEMOEA2":
        survival = algorithm.survival
        survival.pairwise_distances = partial(_distances, survival.pairwise_distances)
    return algorithm


def _setting(name: str, key: str, value: Any) -> Any:
    """A checked value, as pymoo takes it."""
    known = _defaults(name)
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
    elif key == "F" and isinstance(value, list | tuple):  # A range to draw from.
        for number in value:
            _check_range(what, key, number)
    elif value is not None or key not in ("adapt_freq", "gamma"):  # None turns these two off.
        _check_range(what, key, value)
    return value


def _operator(what: str, default: Any, changes: Any) -> Any:
    """The algorithm's own SBX or PM, with some of its numbers changed."""
    if not isinstance(changes, Mapping):
        raise InputError(f"{what} takes settings such as {{eta: 20}}, not {changes!r:.100}.")
    operator = copy.deepcopy(default)
    for key, value in changes.items():
        known = [other for other in ("eta", *_PROBABILITIES) if hasattr(operator, other)]
        if key not in known:
            raise InputError(f"{what} has no setting {key!r:.100}. {suggestion(key, known)}")
        _check_range(f"{key} in {what}", key, value)
        setattr(operator, key, float(value))
    return operator


def _is_pymoos(value: Any) -> bool:
    return any(kind.__module__.startswith("pymoo.") for kind in type(value).__mro__)


def _check_range(what: str, key: str, value: Any) -> None:
    check_number(what, value, 0, 1 if key in _PROBABILITIES else 1e300)


def _without_ties(
    compare: Callable[..., Indices], pop: Any, pairs: Indices, random_state: Any, **more: Any
) -> Indices:
    """NSGA3's and UNSGA3's tournaments settle equal violations with an unseeded generator."""
    violations = np.array([member.CV[0] for member in pop])[pairs]
    for row in np.flatnonzero((violations[:, 0] > 0) & (violations[:, 0] == violations[:, 1])):
        pairs[row] = random_state.choice(pairs[row])
    return compare(pop, pairs, random_state=random_state, **more)


def _distances(measure: Callable[[Floats, float], Floats], front: Floats, p: float) -> Floats:
    """AGEMOEA2 divides by zero if its first front is one point, several times over."""
    return measure(front, p) if front.any() else np.zeros((len(front), len(front)))
