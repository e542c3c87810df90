"""The entries under `problems`."""

import glob
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from nsls import reference_fronts
from nsls.base.arrays import Floats
from nsls.base.checks import InputError
from nsls.bridges.from_pymoo import known_front, known_source
from nsls.experiments.config.document import Place, Quoted
from nsls.experiments.config.entries import loaded_code, spelled_out
from nsls.experiments.config.recipes import INCOMPLETE, ProblemRecipe, pymoo_problem, variable_of
from nsls.experiments.config.schema import ProblemSection, VariableSection, parse, typed
from nsls.experiments.config.study import Case
from nsls.experiments.config.user_code import digest, user_path
from nsls.experiments.tables.table import counted
from nsls.problems.catalogue import get, official_name
from nsls.problems.problem import Problem
from nsls.reference_fronts.reader import read_reference

# MERGED problems.py: The entries under `problems`.

_SHARED = {"name", "label", "reference", "hypervolume_point"}
_BOX = {"constraints", "vectorized", "lower", "upper", "objectives", "variables", "space"}
_IN_SPACE = {"lower", "upper", "variables", "variable_names", "integers"}
_DESCRIPTION = {"variable_names", "objective_names", "maximize", "integers", "on_failure"}
_BUILT_IN = {"variables", "objectives", "positions", "definition"}
_OUR_COLUMNS = ("algorithm", "problem", "seed")  # Of designs.csv.


def cases(listed: list[Any], recheck: bool, place: Place) -> list[Case]:
    """A problem that is listed in several sizes gets the size in its label, unless it has one."""
    found, unlabelled = [], defaultdict(list)
    for i, data in enumerate(listed):
        section = parse(ProblemSection, spelled_out(data, place / i), place / i)
        found.append(_case(section, recheck, place / i))
        if not section.label:
            unlabelled[found[i].label].append(i)
    for label, positions in unlabelled.items():
        sizes = {i: {"m": found[i].objectives, "n": found[i].variables} for i in positions}
        for shown in ("m", "n", "mn") if len(positions) > 1 else ():
            texts = {i: ", ".join(f"{key}={sizes[i][key]}" for key in shown) for i in positions}
            if len(set(texts.values())) == len(positions):
                for i in positions:
                    found[i] = replace(found[i], label=f"{label} ({texts[i]})")
                break
    return found


def _case(section: ProblemSection, recheck: bool, place: Place) -> Case:
    with place.blamed():
        recipe = _recipe(section, place)
        problem = recipe.build()
    # By position, so that a new name is not a new problem.
    chosen = {k: list(getattr(problem, k)) for k in ("maximize", "integers")}
    chosen = {key: value for key, value in chosen.items() if key in recipe.description}
    recipe = replace(recipe, description=recipe.description | chosen)
    for key in ("variable_names", "objective_names"):
        for name in set(getattr(problem, key) or ()).intersection(_OUR_COLUMNS):
            at = place / "space" / name if name in (section.space or ()) else place / key
            raise at.error(f"designs.csv has a column {name!r} already. Use another name.")
    point = section.hypervolume_point
    if point is not None and len(point) != problem.objectives:
        raise (place / "hypervolume_point").error(
            f"hypervolume_point has {counted(len(point), 'value')} for "
            f"{counted(problem.objectives, 'objective')}."
        )
    fallback = recipe.function.name if recipe.function else str(recipe.pymoo)
    label = section.label or recipe.builtin or section.name or fallback
    recheck = recheck if section.recheck is None else section.recheck
    return Case(
        label,
        replace(recipe, recheck=recheck, label=label),
        problem.variables,
        problem.objectives,
        *_reference(section, recipe, problem, place),
        tuple((point * problem.signs + 0.0).tolist()) if point else None,
        problem.signs,
        problem.variable_names,
        problem.objective_names,
        problem.on_failure == "reject",
        bool(problem.integers),
        problem.space is not None,
    )


def _reference(
    section: ProblemSection, recipe: ProblemRecipe, problem: Problem, place: Place
) -> tuple[Floats | None, str]:
    """Minimised, and where it is from."""
    m = problem.objectives
    if section.reference:
        with (place / "reference").blamed():
            path = user_path(section.reference, place.file.parent)
            written = read_reference(path, m, problem.signs, problem.objective_names or ())
            return written * problem.signs, f"file {path.name}"
    if recipe.builtin:
        return reference_fronts.load(recipe.builtin, m), reference_fronts.source(recipe.builtin, m)
    if recipe.pymoo and not (problem.maximize or problem.integers):
        arguments = recipe.arguments | recipe.parameters
        front = known_front(recipe.pymoo, arguments, pymoo_problem(recipe.pymoo, arguments))
        if front is not None:
            return front, known_source(recipe.pymoo, m)
    return None, "pooled"


def _recipe(section: ProblemSection, place: Place) -> ProblemRecipe:
    given = section.model_fields_set - _SHARED

    def allow(keys: set[str], kind: str) -> None:
        for key in sorted(given - keys):
            raise (place / key).error(f"{key} does not apply to {kind}.")

    recipe = ProblemRecipe(description=_description(section), parameters=typed(section.parameters))
    if section.function:
        allow(
            {"function", "parameters", "reads", "recheck", *_BOX, *_DESCRIPTION},
            "a problem with a function",
        )
        recipe = replace(recipe, function=loaded_code(section.function, place / "function"))
        with (place / "reads").blamed():
            recipe = replace(recipe, reads=_digests(section.reads, place.file.parent))
        return _with_variables(recipe, section, place) if given & _BOX else recipe
    if section.pymoo:
        allow({"pymoo", "variables", "objectives", "parameters", *_DESCRIPTION}, "pymoo's problems")
        sizes = {"n_var": section.variables, "n_obj": section.objectives}
        arguments = {key: size for key, size in sizes.items() if size}
        return replace(recipe, pymoo=section.pymoo.lower(), arguments=arguments)
    allow(_BUILT_IN, "a built-in problem. For your own, give a function")
    with (place / "name").blamed():
        name = official_name(section.name or "")
    return ProblemRecipe(builtin=name, arguments=_unlike_defaults(name, section))


def _digests(patterns: list[str], folder: Path) -> tuple[str, ...]:
    digests = []
    for pattern in patterns:
        path = user_path(pattern, folder)
        names = glob.glob(pattern.replace("\\", "/"), root_dir=folder, recursive=True)  # noqa: PTH207
        matches = [path] if path.exists() else [folder / name for name in names]
        files = [file for match in matches for file in (match, *match.rglob("*")) if file.is_file()]
        if not files:
            raise InputError(f"there is no file {path}.")
        digests += [digest(str(file)) for file in sorted(files)]
    return tuple(digests)


def _unlike_defaults(name: str, section: ProblemSection) -> dict[str, Any]:
    """Stating a default makes no other problem. Each size's default depends on those before."""
    arguments: dict[str, Any] = {}
    for key in ("objectives", "positions", "variables"):
        value = getattr(section, key)
        if value is not None and value != getattr(get(name, **arguments), key, None):
            arguments[key] = value
    if section.definition != "printed":
        arguments["definition"] = section.definition
    return arguments


def _description(section: ProblemSection) -> dict[str, Any]:
    description = {key: value for key in sorted(_DESCRIPTION) if (value := getattr(section, key))}
    for key, names in (("maximize", section.objective_names), ("integers", section.variable_names)):
        if key in description:
            description[key] = [text if text in names else typed(text) for text in description[key]]
    return description


def _with_variables(recipe: ProblemRecipe, section: ProblemSection, place: Place) -> ProblemRecipe:
    objectives = section.objectives
    if objectives is None and section.objective_names:
        objectives = len(section.objective_names)
    if section.space is None:
        arguments = _box(section)
    else:
        for key in sorted(section.model_fields_set & _IN_SPACE):
            raise (place / key).error(f"space stands in for {key}. Delete one of them.")
        arguments = {"space": read_space(section.space, place / "space")}
    if objectives is None:
        raise InputError(INCOMPLETE)
    arguments |= {"objectives": objectives} | ({"vectorized": True} if section.vectorized else {})
    if isinstance(count := typed(section.constraints), int | float):
        return replace(recipe, arguments=arguments | {"constraints": count})
    constraints = loaded_code(count, place / "constraints") if count else None
    return replace(recipe, constraints=constraints, arguments=arguments)


def _box(section: ProblemSection) -> dict[str, Any]:
    lower, upper = section.lower, section.upper
    if lower is None or upper is None:
        raise InputError(INCOMPLETE)
    if n := section.variables or len(section.variable_names):
        lower, upper = (bound * n if len(bound) == 1 else bound for bound in (lower, upper))
    if section.variables not in (None, len(lower)):
        raise InputError(f"variables is {n}, but lower has {len(lower)} values.")
    return {"lower": lower, "upper": upper}


# MERGED space.py: A problem's `space`: its named real, integer and choice variables.

_KINDS = "{real: [0, 1]}, {integer: [1, 9]} or {choice: [a, b]}"
# Not 1.10 or 007, which would lose a digit.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.(0|[0-9]*[1-9]))?([eE][-+]?[0-9]{1,2})?")


def read_space(space: dict[str, Any], place: Place) -> list[tuple[str, dict[str, Any]]]:
    """Each variable's name and checked entry, as a list, since the order is part of a run."""
    if not space:
        raise place.error(f"space has no variables. Give each a name, and {_KINDS}.")
    return [(name, _variable(name, data, place / name)) for name, data in space.items()]


def _variable(name: str, data: Any, place: Place) -> dict[str, Any]:
    if not isinstance(data, dict):
        raise place.error(f"{name:.100} should be {_KINDS}, but it is {typed(data)!r:.100}.")
    section = parse(VariableSection, data, place)
    kinds = section.model_fields_set - {"log"}
    if len(kinds) != 1:
        raise place.error(f"{name:.100} should be one of {_KINDS}.")
    (kind,) = kinds
    if section.log and kind != "real":
        raise (place / "log").error("log applies only to a real variable.")
    values = getattr(section, kind)
    if kind == "choice":
        values = _options(values, place / kind)
    elif len(values) != 2:
        raise (place / kind).error(f"{kind} takes two bounds, as in [lower, upper].")
    entry = {kind: values} | ({"log": True} if section.log else {})
    with (place / kind).blamed():
        variable_of(entry)
    return entry


def _options(listed: list[Any], place: Place) -> list[Any]:
    """Text, unless all are unquoted plain numbers, or all are true and false."""
    for i, option in enumerate(listed):
        if not isinstance(option, str):
            raise (place / i).error("an option is text or a number. Put this one in quotes.")
    numbers = all(map(_PLAIN_NUMBER.fullmatch, listed))
    switch = all(option.lower() in ("true", "false") for option in listed)
    if (numbers or switch) and not any(isinstance(option, Quoted) for option in listed):
        return typed(listed)
    return list(map(str, listed))
