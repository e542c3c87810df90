"""The entries under a config's `algorithms`, as contenders: built in, pymoo's, or the user's own.

Other tools' results are left to imported.py.
"""

import dataclasses
import inspect
import math
import re
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from nsls.base.checks import InputError, suggestion
from nsls.bridges import pymoo_algorithms
from nsls.engine.algorithm import MAKE_IT_A_FIELD, Algorithm
from nsls.experiments.config import schema, study
from nsls.experiments.config.document import Place
from nsls.experiments.config.entries import as_mapping, loaded_code
from nsls.experiments.config.schema import AlgorithmSection, typed
from nsls.experiments.config.study import AlgorithmRecipe, Contender
from nsls.experiments.config.user_code import Code, load
from nsls.experiments.names import ALGORITHMS, official
from nsls.problems.catalogue import NAMES

MAX_COMBINATIONS = 1000


def read_algorithm(data: Any, population: dict[int, int], place: Place) -> list[Contender]:
    """One contender, or one for each combination of a sweep's values."""
    entry = as_mapping(data, place)
    common = {key: entry[key] for key in entry if key in AlgorithmSection.model_fields}
    settings = {key: entry[key] for key in entry if key not in common}
    section = schema.parse(AlgorithmSection, common, place)
    family = None
    recipe_for: Callable[[dict[str, Any]], AlgorithmRecipe]  # From the settings, as text.
    if section.function:
        code = loaded_code(section.function, place / "function")
        recipe_for = partial(_users_algorithm, code, place=place)
        label = section.name or Path(section.function).stem
        if _is_algorithm_class(load(code)):
            label = section.name or code.name
    elif "pymoo" in settings:
        name = str(settings.pop("pymoo"))
        recipe_for = partial(_pymoo_algorithm, name, place=place)
        label = section.name or pymoo_algorithms.official_name(name) or name
    elif family := official(section.name or "", ALGORITHMS):
        recipe_for = partial(_builtin_algorithm, family, place=place)
        label = family
    else:
        if not section.name:  # The key that says which algorithm it is may be misspelt.
            schema.check_keys(entry, [*AlgorithmSection.model_fields, "pymoo", "results"], place)
        hint = _algorithm_hint(str(section.name))
        raise (place / "name").error(f"unknown algorithm {section.name!r}. {hint}")
    if twice := sorted(section.sweep.keys() & entry.keys()):
        raise (place / "sweep").error(f"{twice[0]} is swept, so it can have no other value.")
    if math.prod(map(len, section.sweep.values())) > MAX_COMBINATIONS:
        raise (place / "sweep").error(f"sweep has more than {MAX_COMBINATIONS:,} combinations.")

    contenders = []
    for values in product(*section.sweep.values()):
        chosen = dict(zip(section.sweep, values, strict=True))
        labelled, swept = _in_sweep(section.label or label, chosen)
        given = settings | {key: _number_as(text, ".15g") for key, text in chosen.items()}
        sizes = section.population or population
        if "population" in given:
            size = {"population": given.pop("population")}
            sizes = schema.parse(AlgorithmSection, size, place / "sweep").population
        with place.blamed():
            recipe = recipe_for(given)
            stated = _stated(recipe, max(sizes.values(), default=100))
        standard = family is not None and recipe == recipe_for({})
        contenders.append(Contender(labelled, family, recipe, sizes, standard, swept, None, stated))
    return contenders


def _is_number(text: str) -> bool:
    return type(typed(text)) in (int, float)


def _number_as(text: str, form: str) -> str:
    """So that 1 and 1.0 are one value. Other text stays as it is."""
    return format(typed(text), form) if _is_number(text) else text


def _in_sweep(label: str, chosen: dict[str, str]) -> tuple[str, tuple[str, str, float] | None]:
    """A combination's label, and its place in a figure of the first setting that is a number."""
    parts = {key: f"{key}={_number_as(text, '.12g')}" for key, text in chosen.items()}
    whole = " ".join([label, *parts.values()])
    for key, text in chosen.items():
        if _is_number(text):
            del parts[key]
            return whole, (" ".join([label, *parts.values()]), key, float(typed(text)))
    return whole, None


def _is_algorithm_class(found: Any) -> bool:
    return inspect.isclass(found) and issubclass(found, Algorithm)


def _users_algorithm(code: Code, settings: dict[str, Any], place: Place) -> AlgorithmRecipe:
    found = load(code)
    if _is_algorithm_class(found):
        return _users_class(code, settings, place)
    if isinstance(found, Algorithm):
        raise InputError(f"{code.name} is an object. Name its class, and give its settings here.")
    try:
        inspect.signature(found).bind("problem", "population", "evaluations", "seed", **settings)
    except (TypeError, ValueError) as error:
        if inspect.isclass(found):
            raise InputError(f"{code.name} must subclass nsls.NSLS or nsls.Algorithm.") from None
        raise InputError(
            f"{code.name} is called as {code.name}(problem, population, evaluations, seed, "
            f"**options), which fails: {error}."
        ) from None
    return AlgorithmRecipe("Custom", typed(settings), code)


def _users_class(code: Code, settings: dict[str, Any], place: Place) -> AlgorithmRecipe:
    kind = load(code)
    types = {field.name: field.type for field in dataclasses.fields(kind)}
    for key in settings:
        if key not in types and hasattr(kind, key) and not callable(getattr(kind, key)):
            raise (place / key).error(f"{key} is no setting of {code.name}. {MAKE_IT_A_FIELD}")
    schema.check_keys(settings, [*types, *AlgorithmSection.model_fields], place)
    given = {k: v if types[k] in (str, "str") else typed(v) for k, v in settings.items()}
    ours = (entry.kind for entry in ALGORITHMS.values())
    base = next((k for k in ours if issubclass(kind, study.algorithm_class(k))), "Algorithm")
    return AlgorithmRecipe(base, given, code)


def _stated(recipe: AlgorithmRecipe, population: int) -> dict[str, str]:
    """Every setting of a user's algorithm, with the defaults."""
    if recipe.code is None:
        return {}
    if recipe.kind == "Custom":
        options = list(inspect.signature(load(recipe.code)).parameters.values())[4:]
        values = {o.name: o.default for o in options if o.default is not o.empty} | recipe.settings
    else:
        built = recipe.build(population)
        names = (field.name for field in dataclasses.fields(built) if field.name != "population")
        values = {name: getattr(built, name, None) for name in names}
    texts = {name: str(getattr(value, "__name__", value)) for name, value in values.items()}
    # An address would make the page differ from run to run.
    return {name: re.sub(r" at 0x\w+", "", text)[:200] for name, text in texts.items()}


def _pymoo_algorithm(name: str, options: dict[str, Any], place: Place) -> AlgorithmRecipe:
    ours = official(name, ALGORITHMS)
    if ours and not pymoo_algorithms.official_name(name):
        raise (place / "pymoo").error(f"{ours} is built in, so write `{{name: {ours}}}`.")
    options = typed(options)
    checked = pymoo_algorithms.Pymoo(name=name, options=options)
    return AlgorithmRecipe("Pymoo", options, pymoo=checked.name)


def _builtin_algorithm(family: str, settings: dict[str, Any], place: Place) -> AlgorithmRecipe:
    builtin = ALGORITHMS[family]
    kind = study.algorithm_class(builtin.kind)
    fields = {field.name: field for field in dataclasses.fields(kind)}
    valid = [*fields, "preset"] if builtin.presets else fields
    schema.check_keys(settings, [*valid, *AlgorithmSection.model_fields], place)
    given, preset = dict(builtin.settings), None
    for key, value in typed(settings).items():
        if key == "preset":
            preset = schema.choice(str(value), builtin.presets, key, place)
        elif fields[key].type is int and isinstance(value, float) and value.is_integer():
            given[key] = int(value)
        else:
            given[key] = value.lower() if isinstance(value, str) else value
    chosen = dataclasses.asdict(kind(**given))
    if preset:  # A setting at the class's default may still override it.
        kept = {"preset": preset} | {key: chosen[key] for key in given}
    else:
        kept = {key: value for key, value in chosen.items() if value != fields[key].default}
    return AlgorithmRecipe(builtin.kind, kept)


def _algorithm_hint(name: str) -> str:
    if theirs := pymoo_algorithms.official_name(name):
        return f"pymoo has it: write `{{pymoo: {theirs}}}`."
    if problem := official(name, NAMES):
        return f"{problem} is a problem, so list it under problems."
    # What to write for each name. Ours comes first where both have the algorithm.
    entries = {known: known for known in ALGORITHMS}
    entries |= {n: f"{{pymoo: {n}}}" for n in pymoo_algorithms.MODULES if not official(n, entries)}
    entries["NSGA-III"] = entries["NSGA3"]
    hint = suggestion(name, entries)
    for known, entry in entries.items():
        if hint == f"Did you mean {known!r}?":
            return f"Did you mean {entry!r}?"
    return f"Choose from: {', '.join(dict.fromkeys(entries.values()))}."
