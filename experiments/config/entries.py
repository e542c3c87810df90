"""The entries under `algorithms` and `problems`."""

import dataclasses
import inspect
from pathlib import Path
from typing import Any

import numpy as np

from nsls import reference_fronts
from nsls.base.arrays import Floats
from nsls.base.checks import InputError, suggestion
from nsls.experiments.config.code.user_code import Code, load, read_code, user_path
from nsls.experiments.config.document import Place
from nsls.experiments.config.labels import choice
from nsls.experiments.config.recipes import AlgorithmRecipe, ProblemRecipe, algorithm_class
from nsls.experiments.config.schema import (
    AlgorithmSection,
    ProblemSection,
    check_keys,
    parse,
    typed,
)
from nsls.experiments.config.study import Case, Contender
from nsls.experiments.names import ALGORITHMS, official
from nsls.problems.catalogue import get, official_name

_SHARED = {"name", "label", "reference", "hypervolume_point"}
_OWN = {"function", "constraints", "vectorized", "lower", "upper", "objectives", "variables"}


def _spelled_out(data: Any, place: Place) -> dict[str, Any]:
    """A bare name or `file.py:function` stands for a mapping with that one key."""
    entry = {"name": data} if isinstance(data, str) else data
    if not isinstance(entry, dict):
        raise place.error(f"expected a name or `{{name: ...}}`, but found {data!r:.100}.")
    if ".py:" in str(entry.get("name")) and "function" not in entry:
        return {("function" if key == "name" else key): value for key, value in entry.items()}
    return entry


def _code(reference: str, place: Place) -> Code:
    with place.blamed():
        code = read_code(reference, place.file.parent)
        load(code)
    return code


def contenders(data: Any, population: dict[int, int], place: Place) -> list[Contender]:
    """One, or one for each value of a sweep."""
    entry = _spelled_out(data, place)
    common = {key: entry[key] for key in entry if key in AlgorithmSection.model_fields}
    settings = {key: typed(entry[key]) for key in entry if key not in common}
    section = parse(AlgorithmSection, common, place)
    code = _code(section.function, place / "function") if section.function else None
    family = None if code else official(section.name or "", ALGORITHMS)
    if not code and not family:
        check_keys([] if section.name else entry, AlgorithmSection.model_fields, place)
        hint = suggestion(section.name, ALGORITHMS)
        raise (place / "name").error(f"unknown algorithm {section.name!r}. {hint}")
    label = section.label or family or section.name or Path(str(section.function)).stem
    if len(section.sweep) > 1 or section.sweep.keys() & settings.keys():
        raise (place / "sweep").error("sweep takes one setting, which has no other value.")

    def make(label: str, settings: dict[str, Any], swept: Any = None) -> Contender:
        with place.blamed():
            recipe = _custom(code, settings) if code else _builtin(str(family), settings, place)
        standard = family is not None and recipe == _builtin(family, {}, place)
        return Contender(label, family, recipe, section.population or population, standard, swept)

    for key, values in section.sweep.items():
        return [
            make(f"{label} {key}={v:.12g}", settings | {key: typed(f"{v:.15g}")}, (label, key, v))
            for v in values
        ]
    return [make(label, settings)]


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


def case(data: Any, place: Place) -> Case:
    section = parse(ProblemSection, _spelled_out(data, place), place)
    with place.blamed():
        recipe = _problem_recipe(section, place)
        problem = recipe.build()
    reference, source = None, "pooled"
    if section.reference:
        with (place / "reference").blamed():
            path = user_path(section.reference, place.file.parent)
            reference, source = read_reference(path, problem.objectives), f"file {path.name}"
    elif recipe.builtin:
        reference = reference_fronts.load(recipe.builtin)
        source = reference_fronts.source(recipe.builtin)
    point = section.hypervolume_point
    if point is not None and len(point) != problem.objectives:
        raise (place / "hypervolume_point").error(
            f"hypervolume_point has {len(point)} values for {problem.objectives} objectives."
        )
    fallback = recipe.function.name if recipe.function else str(recipe.pymoo)
    label = section.label or recipe.builtin or section.name or fallback
    corner = tuple(point) if point else None
    sizes, signs = (problem.variables, problem.objectives), np.ones(problem.objectives)
    return Case(label, recipe, *sizes, reference, source, corner, signs)


def read_reference(path: Path, objectives: int | None) -> Floats:
    reference = reference_fronts.read(path, objectives)
    if not np.isfinite(reference).all():
        raise InputError(f"{path} has an infinite value, which a reference front cannot have.")
    return reference


def _problem_recipe(section: ProblemSection, place: Place) -> ProblemRecipe:
    given = section.model_fields_set - _SHARED

    def allow(keys: set[str], kind: str) -> None:
        for key in sorted(given - keys):
            raise (place / key).error(f"{key} does not apply to {kind}.")

    if section.function:
        allow(_OWN, "a problem with a function")
        function = _code(section.function, place / "function")
        if given == {"function"}:  # It names a whole problem.
            return ProblemRecipe(function=function)
        limits = _code(section.constraints, place / "constraints") if section.constraints else None
        return ProblemRecipe(function=function, constraints=limits, arguments=_box(section))
    if section.pymoo:
        allow({"pymoo", "variables", "objectives"}, "a problem of pymoo")
        sizes = {"n_var": section.variables, "n_obj": section.objectives}
        return ProblemRecipe(
            pymoo=section.pymoo.lower(), arguments={k: v for k, v in sizes.items() if v}
        )
    allow({"variables", "definition"}, "a built-in problem. For your own, give a function")
    with (place / "name").blamed():
        name = official_name(section.name or "")
    arguments: dict[str, Any] = {}
    if section.variables not in (None, get(name).variables):
        arguments["variables"] = section.variables
    if section.definition != "printed":
        arguments["definition"] = section.definition
    return ProblemRecipe(builtin=name, arguments=arguments)


def _box(section: ProblemSection) -> dict[str, Any]:
    lower, upper, n = section.lower, section.upper, section.variables
    if lower is None or upper is None or section.objectives is None:
        raise InputError("A problem with a function also needs lower, upper and objectives.")
    if n is not None:
        lower, upper = (bound * n if len(bound) == 1 else bound for bound in (lower, upper))
        if len(lower) != n:
            raise InputError(f"variables is {n}, but lower has {len(lower)} values.")
    box = {"lower": lower, "upper": upper, "objectives": section.objectives}
    return box | ({"vectorized": True} if section.vectorized else {})
