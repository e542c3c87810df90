"""The entries under `algorithms` that we run."""

import dataclasses
import inspect
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from nsls.base.checks import InputError, suggestion
from nsls.bridges import pymoo_algorithms
from nsls.experiments.config.code.hosting import load
from nsls.experiments.config.code.sources import Code
from nsls.experiments.config.document import Place
from nsls.experiments.config.entries.common import loaded_code, spelled_out
from nsls.experiments.config.entries.labels import choice
from nsls.experiments.config.recipes import AlgorithmRecipe, algorithm_class
from nsls.experiments.config.schema import AlgorithmSection, check_keys, parse, typed
from nsls.experiments.config.study import Contender
from nsls.experiments.names import ALGORITHMS, official
from nsls.problems.catalogue import NAMES

Maker = Callable[[dict[str, Any]], AlgorithmRecipe]  # From the settings.


def contenders(data: Any, population: dict[int, int], place: Place) -> list[Contender]:
    """One, or one for each value of a sweep."""
    entry = spelled_out(data, place)
    common = {key: entry[key] for key in entry if key in AlgorithmSection.model_fields}
    settings = {key: typed(entry[key]) for key in entry if key not in common}
    section = parse(AlgorithmSection, common, place)
    family = None
    maker: Maker
    if section.function:
        maker = partial(_custom, loaded_code(section.function, place / "function"))
        label = section.name or Path(section.function).stem
    elif "pymoo" in settings:
        name = str(settings.pop("pymoo"))
        maker = partial(_pymoo, name, place=place)
        label = section.name or pymoo_algorithms.official_name(name) or name
    elif family := official(section.name or "", ALGORITHMS):
        maker, label = partial(_builtin, family, place=place), family
    else:
        keys = [*AlgorithmSection.model_fields, "pymoo", "results"]
        check_keys([] if section.name else entry, keys, place)
        raise (place / "name").error(f"unknown algorithm {section.name!r}. {_hint(section.name)}")
    label = section.label or label
    if len(section.sweep) > 1 or section.sweep.keys() & settings.keys():
        raise (place / "sweep").error("sweep takes one setting, which has no other value.")

    def make(label: str, settings: dict[str, Any], swept: Any = None) -> Contender:
        with place.blamed():
            recipe = maker(settings)
        standard = family is not None and recipe == maker({})
        return Contender(label, family, recipe, section.population or population, standard, swept)

    for key, values in section.sweep.items():
        return [
            make(f"{label} {key}={v:.12g}", settings | {key: typed(f"{v:.15g}")}, (label, key, v))
            for v in values
        ]
    return [make(label, settings)]


def _hint(name: str | None) -> str:
    if theirs := pymoo_algorithms.official_name(str(name)):
        return f"pymoo has it: write `{{pymoo: {theirs}}}`."
    if problem := official(str(name), NAMES):
        return f"{problem} is a problem, so list it under problems."
    entries = {known: known for known in ALGORITHMS}
    # Ours come first where both have the algorithm.
    entries |= {n: f"{{pymoo: {n}}}" for n in pymoo_algorithms.MODULES if not official(n, entries)}
    entries |= {"NSGA-III": entries["NSGA3"]}
    hint = suggestion(name, entries)
    for known, entry in entries.items():
        if hint == f"Did you mean {known!r}?":
            return f"Did you mean {entry!r}?"
    return f"Choose from: {', '.join(dict.fromkeys(entries.values()))}."


def _pymoo(name: str, options: dict[str, Any], place: Place) -> AlgorithmRecipe:
    if not pymoo_algorithms.official_name(name) and (ours := official(name, ALGORITHMS)):
        raise (place / "pymoo").error(f"{ours} is built in, so write `{{name: {ours}}}`.")
    checked = pymoo_algorithms.Pymoo(name=name, options=options)
    return AlgorithmRecipe("Pymoo", options, pymoo=checked.name)


def _builtin(family: str, settings: dict[str, Any], place: Place) -> AlgorithmRecipe:
    builtin = ALGORITHMS[family]
    kind = algorithm_class(builtin.kind)
    fields = {field.name: field for field in dataclasses.fields(kind)}
    presets = ["preset"] if builtin.presets else []
    check_keys(settings, [*fields, *presets, *AlgorithmSection.model_fields], place)
    given, settings = dict(builtin.settings), dict(settings)
    preset = {}
    if "preset" in settings:
        preset["preset"] = choice(str(settings.pop("preset")), builtin.presets, "preset", place)
    for key, value in settings.items():
        whole = fields[key].type is int and isinstance(value, float) and value.is_integer()
        given[key] = int(value) if whole else value.lower() if isinstance(value, str) else value
    chosen = dataclasses.asdict(kind(**given))
    if preset:  # A setting at the class's default may still override it.
        return AlgorithmRecipe(builtin.kind, preset | {key: chosen[key] for key in given})
    return AlgorithmRecipe(
        builtin.kind, {k: v for k, v in chosen.items() if v != fields[k].default}
    )


def _custom(code: Code, options: dict[str, Any]) -> AlgorithmRecipe:
    try:
        inspect.signature(load(code)).bind(
            "problem", "population", "evaluations", "seed", **options
        )
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{code.name} is called as {code.name}(problem, population, evaluations, seed, "
            f"**options), which fails: {error}."
        ) from None
    return AlgorithmRecipe("Custom", options, code)
