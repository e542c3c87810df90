"""The entries under a config's `problems`, as cases, and the forms that any entry may take."""

import glob
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from nsls import reference_fronts
from nsls.base.arrays import Floats
from nsls.base.checks import InputError, suggestion
from nsls.base.labels import counted
from nsls.bridges.from_pymoo import known_front, known_source
from nsls.experiments.config import schema, study
from nsls.experiments.config.document import Place, Quoted
from nsls.experiments.config.schema import ProblemSection, typed
from nsls.experiments.config.study import Case, ProblemRecipe
from nsls.experiments.config.user_code import Code, digest, load, read_code, user_path
from nsls.problems.catalogue import NAMES, get, official_name
from nsls.problems.problem import Problem
from nsls.reference_fronts.reader import read_reference

# The keys of a problem's entry, by where they apply.
_COMMON_KEYS = {"name", "label", "reference", "hypervolume_point"}
_BUILTIN_KEYS = {"variables", "objectives", "positions", "definition"}
_BOX_KEYS = {"lower", "upper", "variables"}
_SHAPE_KEYS = {"constraints", "precheck", "vectorized", "objectives", "space", *_BOX_KEYS}
_DESCRIPTION_KEYS = {"variable_names", "objective_names", "maximize", "integers", "on_failure"}
_FUNCTION_KEYS = {"function", "parameters", "reads", "recheck", *_SHAPE_KEYS, *_DESCRIPTION_KEYS}
_PYMOO_KEYS = {"pymoo", "variables", "objectives", "parameters", *_DESCRIPTION_KEYS}
_SAVED_KEYS = {"objectives", "objective_names", "maximize", "variables"}
_REPLACED_BY_SPACE = {"variable_names", "integers", *_BOX_KEYS}

# pymoo's problems that are not built in. The hint has to work where pymoo is not installed.
_PYMOO_NAME = re.compile(
    r"(mw|ctp|dascmop|df|zcat|g|(d?c\d|convex_|s)dtlz)\d\d?|zdt5|bnh|carside|kursawe|osy|srn|tnk"
    r"|truss2d|(welded|cantilevered)_beam|pressure_vessel|modact|knp|ackley|griewank|himmelblau"
    r"|rastrigin|rosenbrock|schwefel|sphere|zakharov"
)
_DESIGNS_COLUMNS = ("algorithm", "problem", "seed")
_VARIABLE_FORMS = "{real: [0, 1]}, {integer: [1, 9]} or {choice: [a, b]}"
# Not 1.10 or 007, which would lose a digit.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.(0|[0-9]*[1-9]))?([eE][-+]?[0-9]{1,2})?")


def as_mapping(data: Any, place: Place) -> dict[str, Any]:
    """A bare name or `file.py:function` stands for a mapping with that one key."""
    entry = {"name": data} if isinstance(data, str) else data
    if not isinstance(entry, dict):
        raise place.error(f"expected a name or `{{name: ...}}`, but found {data!r:.100}.")
    if ".py:" in str(entry.get("name")) and "function" not in entry:
        return {("function" if key == "name" else key): value for key, value in entry.items()}
    return entry


def loaded_code(reference: str, place: Place) -> Code:
    with place.blamed():
        code = read_code(reference, place.file.parent)
        load(code)
    return code


def read_problems(listed: list[Any], recheck: bool, all_saved: bool, place: Place) -> list[Case]:
    """A problem that is listed in several sizes gets the size in its label, unless it has one.

    If the study's results are `all_saved`, a problem needs no function.
    """
    cases, unlabelled = [], defaultdict(list)
    for i, data in enumerate(listed):
        section = schema.parse(ProblemSection, as_mapping(data, place / i), place / i)
        cases.append(_case(section, recheck, all_saved, place / i))
        if not section.label:
            unlabelled[cases[i].label].append(i)
    for name, positions in unlabelled.items():
        for size in ("", " (m={m})", " (n={n})", " (m={m}, n={n})"):  # The first that is enough.
            sizes = {i: size.format(m=cases[i].objectives, n=cases[i].variables) for i in positions}
            if len(set(sizes.values())) == len(positions):
                for i in positions:
                    cases[i] = replace(cases[i], label=name + sizes[i])
                break
    return cases


def _case(section: ProblemSection, recheck: bool, all_saved: bool, place: Place) -> Case:
    with place.blamed():
        recipe = _problem_recipe(section, all_saved, place)
        problem = recipe.build()
    description = dict(recipe.description)
    for key in description.keys() & {"maximize", "integers"}:
        description[key] = list(getattr(problem, key))  # Positions: a new name is no new problem.
    for key in ("variable_names", "objective_names"):
        for name in getattr(problem, key) or ():
            if name in _DESIGNS_COLUMNS:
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
    reference, reference_source = _reference(section, recipe, problem, place)
    return Case(
        label=label,
        recipe=replace(recipe, description=description, recheck=recheck, label=label),
        variables=problem.variables,
        objectives=problem.objectives,
        reference=reference,
        reference_source=reference_source,
        # Adding 0.0 turns -0.0 into 0.0.
        hypervolume_point=tuple((point * problem.signs + 0.0).tolist()) if point else None,
        signs=problem.signs,
        variable_names=problem.variable_names,
        objective_names=problem.objective_names,
        rejects=problem.on_failure == "reject",
        has_integers=bool(problem.integers),
        has_space=problem.space is not None,
        constrained=problem.constrained,
    )


def _problem_recipe(section: ProblemSection, all_saved: bool, place: Place) -> ProblemRecipe:
    given = section.model_fields_set - _COMMON_KEYS

    def allow_only(keys: set[str], kind: str) -> None:
        if extra := sorted(given - keys):
            raise (place / extra[0]).error(f"{extra[0]} does not apply to {kind}.")

    recipe = ProblemRecipe(description=_description(section), parameters=typed(section.parameters))
    if section.function:
        allow_only(_FUNCTION_KEYS, "a problem with a function")
        recipe = replace(recipe, function=loaded_code(section.function, place / "function"))
        with (place / "reads").blamed():
            recipe = replace(recipe, reads=_digests(section.reads, place.file.parent))
        # Without any of these keys, the name must stand for a whole problem.
        return _with_shape(recipe, section, place) if given & _SHAPE_KEYS else recipe
    if section.pymoo:
        allow_only(_PYMOO_KEYS, "pymoo's problems")
        sizes = {"n_var": section.variables, "n_obj": section.objectives}
        arguments = {key: size for key, size in sizes.items() if size}
        return replace(recipe, pymoo=section.pymoo.lower(), arguments=arguments)
    try:
        name = official_name(section.name or "")
    except InputError as error:
        objectives = section.objectives or len(section.objective_names)
        if all_saved and objectives and (section.name or section.label):
            allow_only(_SAVED_KEYS, "a problem without a function")
            box = [0] * (section.variables or 1)  # Nothing searches it.
            return replace(recipe, arguments={"lower": box, "upper": box, "objectives": objectives})
        hint = _problem_hint(section, all_saved)
        message = f"There is no built-in problem {section.name or ''!r}. {hint}" if hint else error
        raise (place / "name").error(str(message)) from None
    allow_only(_BUILTIN_KEYS, "a built-in problem. For your own, give a function")
    return ProblemRecipe(builtin=name, arguments=_unlike_defaults(name, section))


def _problem_hint(section: ProblemSection, all_saved: bool) -> str:
    name = section.name or ""
    if theirs := _PYMOO_NAME.fullmatch(name.lower().replace(" ", "_").replace("-", "")):
        return f"pymoo has it: write `{{pymoo: {theirs[0]}}}`."
    if all_saved:
        return f"For your own, give its name and number of objectives. {suggestion(name, NAMES)}"
    if section.model_fields_set & (_FUNCTION_KEYS - _BUILTIN_KEYS):
        return "Your own needs a function, unless every algorithm is saved results."
    return f"Your own needs a function. {suggestion(name, NAMES)}" if section.objectives else ""


def _description(section: ProblemSection) -> dict[str, Any]:
    """Under maximize and integers, text that is no name may be a position."""
    description = section.model_dump(include=_DESCRIPTION_KEYS, exclude_defaults=True)
    for key, names in (("maximize", section.objective_names), ("integers", section.variable_names)):
        if key in description:
            description[key] = [text if text in names else typed(text) for text in description[key]]
    return description


def _digests(patterns: list[str], folder: Path) -> tuple[str, ...]:
    """Of the files under `reads`. Each pattern is a file, a folder or a glob."""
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


def _with_shape(recipe: ProblemRecipe, section: ProblemSection, place: Place) -> ProblemRecipe:
    """With the variables, objectives and constraints of a plain function."""
    if section.space is None:
        arguments = _bounds(section)
    elif clashing := sorted(section.model_fields_set & _REPLACED_BY_SPACE):
        raise (place / clashing[0]).error(f"space stands in for {clashing[0]}. Delete one of them.")
    else:
        arguments = {"space": _space(section.space, place / "space")}
    if section.objectives is not None:
        arguments["objectives"] = section.objectives
    elif section.objective_names:
        arguments["objectives"] = len(section.objective_names)
    else:
        raise InputError(study.INCOMPLETE_PROBLEM)
    if section.vectorized:
        arguments["vectorized"] = True
    constraints = typed(section.constraints)
    if isinstance(constraints, int | float):  # The function returns so many itself.
        arguments["constraints"] = constraints
    elif constraints:
        recipe = replace(recipe, constraints=loaded_code(constraints, place / "constraints"))
    if section.precheck:
        recipe = replace(recipe, precheck=loaded_code(section.precheck, place / "precheck"))
    return replace(recipe, arguments=arguments)


def _bounds(section: ProblemSection) -> dict[str, Any]:
    lower, upper = section.lower, section.upper
    if lower is None or upper is None:
        raise InputError(study.INCOMPLETE_PROBLEM)
    if n := section.variables or len(section.variable_names):
        lower, upper = (bound * n if len(bound) == 1 else bound for bound in (lower, upper))
    if section.variables not in (None, len(lower)):
        raise InputError(f"variables is {n}, but lower has {len(lower)} values.")
    return {"lower": lower, "upper": upper}


def _space(space: dict[str, Any], place: Place) -> list[tuple[str, dict[str, Any]]]:
    """Each variable's name and checked entry, as a list, since the order is part of a run."""
    if not space:
        raise place.error(f"space has no variables. Give each a name, and {_VARIABLE_FORMS}.")
    return [(name, _variable(name, data, place / name)) for name, data in space.items()]


def _variable(name: str, data: Any, place: Place) -> dict[str, Any]:
    if not isinstance(data, dict):
        found = typed(data)
        raise place.error(f"{name:.100} should be {_VARIABLE_FORMS}, but it is {found!r:.100}.")
    section = schema.parse(schema.VariableSection, data, place)
    kinds = section.model_fields_set - {"log", "step"}
    if len(kinds) != 1:
        raise place.error(f"{name:.100} should be one of {_VARIABLE_FORMS}.")
    (kind,) = kinds
    if section.log and kind == "choice":
        raise (place / "log").error("log does not apply to a choice.")
    if section.step is not None and kind != "real":
        raise (place / "step").error("step applies only to a real variable.")
    values = getattr(section, kind)
    if kind == "choice":
        values = _choices(values, place / kind)
    elif len(values) != 2:
        raise (place / kind).error(f"{kind} takes two bounds, as in [lower, upper].")
    entry = {kind: values} | section.model_dump(include={"log", "step"}, exclude_defaults=True)
    with (place / kind).blamed():
        study.variable_of(entry)  # Making it checks the values.
    return entry


def _choices(listed: list[Any], place: Place) -> list[Any]:
    """Text, unless all are unquoted plain numbers, or all are true and false."""
    for i, option in enumerate(listed):
        if not isinstance(option, str):
            raise (place / i).error("an option is text or a number. Put this one in quotes.")
    numbers = all(map(_PLAIN_NUMBER.fullmatch, listed))
    switch = all(option.lower() in ("true", "false") for option in listed)
    if (numbers or switch) and not any(isinstance(option, Quoted) for option in listed):
        return typed(listed)
    return list(map(str, listed))


def _reference(
    section: ProblemSection, recipe: ProblemRecipe, problem: Problem, place: Place
) -> tuple[Floats | None, str]:
    """The minimised reference front, and where it is from."""
    m = problem.objectives
    if section.reference:
        with (place / "reference").blamed():
            path = user_path(section.reference, place.file.parent)
            written = read_reference(path, m, problem.signs, problem.objective_names or ())
            return written * problem.signs, f"file {path.name}"
    if recipe.builtin:
        return reference_fronts.load(recipe.builtin, m), reference_fronts.source(recipe.builtin, m)
    if recipe.pymoo and not (problem.maximize or problem.integers):
        front = known_front(recipe.pymoo, recipe.pymoo_problem())
        if front is not None:
            return front, known_source(recipe.pymoo, m)
    return None, "pooled"
