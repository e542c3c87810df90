"""The entries of a config's lists: algorithms, problems, other tools' results, and outputs."""

import dataclasses
import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from nsls.base.checks import InputError, suggestion
from nsls.bridges import pymoo_algorithms
from nsls.experiments import names
from nsls.experiments.config.document import Place
from nsls.experiments.config.hosting import load
from nsls.experiments.config.recipes import AlgorithmRecipe, algorithm_class
from nsls.experiments.config.schema import (
    AlgorithmSection,
    Config,
    FigureSection,
    TableSection,
    check_keys,
    parse,
    typed,
)
from nsls.experiments.config.study import Contender, Study
from nsls.experiments.config.user_code import Code, read_code
from nsls.experiments.extension import Extension
from nsls.experiments.names import ALGORITHMS, FIGURES, TABLES, Kind, kind_at, official
from nsls.problems.catalogue import NAMES, official_name

# MERGED common.py: What entries of every kind have in common.


def spelled_out(data: Any, place: Place) -> dict[str, Any]:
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


# MERGED labels.py: The labels of a study: each is distinct, and can be named in any usual spelling.


def check_distinct(labelled: Sequence[tuple[str, Place]], remedy: str) -> None:
    seen = set()
    for label, place in labelled:
        if label in seen:
            raise place.error(f"{label!r} is repeated. {remedy}")
        seen.add(label)


def find_label(text: str, labels: Sequence[str], place: Place) -> str:
    found = text if text in labels else names.official(text, labels)
    if found is None and text.upper().startswith("LZ"):
        with place.blamed():
            found = names.official(official_name(text), labels)
    if found is None:
        raise place.error(f"{text!r} is not in this study. {suggestion(text, labels)}")
    return found


def choice(text: str, valid: Collection[str], key: str, place: Place) -> str:
    """The one of `valid` that the value of a key spells."""
    if found := names.official(text, valid):
        return found
    raise (place / key).error(f"{key}: {text!r:.100} is unknown. {suggestion(text, valid)}")


# MERGED algorithms.py: The entries under `algorithms` that we run.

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


# MERGED outputs.py: The entries under `tables` and `figures`.

_RESERVED_FILES = ("runs", "summary", "tests", "comparison")
Spec = TypeVar("Spec", TableSection, FigureSection)


def with_outputs(study: Study, config: Config, place: Place, extension: Extension) -> Study:
    listed = [{}] if config.tables is None else config.tables
    tables = _outputs(TableSection, listed, "table", {**TABLES, **extension.tables}, study, place)
    known = {**FIGURES, **extension.figures}
    figures = _outputs(FigureSection, config.figures, "figure", known, study, place)
    taken = [(name, place) for name in _RESERVED_FILES]
    taken += [(table.name, place / "tables" / i) for i, (table, _) in enumerate(tables)]
    taken += [(figure.name, place / "figures" / i) for i, (figure, _) in enumerate(figures)]
    check_distinct(taken, "Choose another name for the table or figure.")
    return replace(
        study,
        tables=tuple(spec for spec, _ in tables),
        figures=tuple(spec for spec, _ in figures),
        kinds={spec.name: kind for spec, kind in tables}
        | {spec.name: kind for spec, kind in figures},
    )


def _outputs(
    section: type[Spec],
    listed: list[object],
    noun: str,
    known: Mapping[str, str],
    study: Study,
    top: Place,
) -> list[tuple[Spec, Kind]]:
    """Tables or figures, with their names, metrics, algorithms and problems filled in."""
    outputs = []
    for i, entry in enumerate(listed):
        place = top / f"{noun}s" / i
        spec = parse(section, {"kind": entry} if isinstance(entry, str) else entry, place)
        official = choice(spec.kind, known, "kind", place)
        kind = kind_at(known[official])
        if kind.needs_runs and not (study.contenders and study.cases):
            key = "problems" if study.contenders else "algorithms"
            raise (top / key).error(f"{key} is missing or empty. List at least one.")
        name = spec.name or kind.stem or (f"{noun}-{i + 1}" if i else noun)
        update: dict[str, object] = {"kind": official, "name": name}
        for key, labels in (
            ("metrics", list(study.metrics)),
            ("algorithms", [contender.label for contender in study.contenders]),
            ("problems", [case.label for case in study.cases]),
        ):
            chosen = [find_label(text, labels, place / key) for text in getattr(spec, key)]
            update[key] = list(dict.fromkeys(chosen)) or labels
        spec = spec.model_copy(update=update)
        if kind.fault and (fault := kind.fault(spec, study)):
            raise place.error(fault)
        outputs.append((spec, kind))
    return outputs
