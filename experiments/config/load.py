"""From the names on a command line to config files, and from each to a study.

A study is refused before its first run if any of its runs, tables or figures cannot work.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from nsls import configs
from nsls.base.checks import InputError, check_whole, suggestion
from nsls.base.labels import counted
from nsls.engine.algorithm import check_setting
from nsls.experiments.config import schema
from nsls.experiments.config.algorithms import read_algorithm
from nsls.experiments.config.document import Place, key_named_by, read_document
from nsls.experiments.config.entries import read_problems
from nsls.experiments.config.imported import check_imported, is_imported, read_imported
from nsls.experiments.config.schema import Config, FigureSection, TableSection, choice, parse
from nsls.experiments.config.study import Budget, Study, resized, size_for
from nsls.experiments.config.user_code import command_start
from nsls.experiments.extension import Extension
from nsls.experiments.names import FIGURES, METRICS, TABLES, kind_at, official
from nsls.problems.catalogue import official_name

MAX_ENTRIES = 1000
MAX_RUNS = 1_000_000
_RESERVED_FOLDERS = (
    "store", "index.html", "readme.md", "environment.json", "runs.csv", "claims.csv",
    "reproduction.csv", "reproduction.png", "reproduction.pdf",
)  # fmt: skip
_RESERVED_FILES = ("runs", "summary", "tests", "comparison")


def load_studies(
    wanted: Iterable[str],
    runs: int | None = None,
    quick: bool = False,
    extension: Extension | None = None,
) -> list[Study]:
    if runs is not None:
        check_whole("--runs", runs, 1, schema.MAX_SEEDS)
    command_start.cache_clear()
    return [load_study(path, runs, quick, extension) for path in find_configs(wanted)]


def find_configs(wanted: Iterable[str]) -> list[Path]:
    """Each once. A config's name is also that of its results folder."""
    paths: dict[str, Path] = {}
    for path in (path for name in wanted for path in _configs_called(name)):
        other = paths.setdefault(path.stem.lower(), path)
        if other.resolve() != path.resolve():
            raise InputError(f"{other} and {path} would share a results folder. Rename one.")
        if path.stem.lower() in _RESERVED_FOLDERS or path.stem.startswith("."):
            raise InputError(f"{path}: a results folder cannot be called {path.stem}. Rename it.")
    return list(paths.values())


def _configs_called(name: str) -> list[Path]:
    path, bundled = Path(name), configs.bundled()
    if path.is_file():
        return [path]
    if path.suffix == ".yaml" and path.parent.name == "configs" and path.stem in bundled:
        return [bundled[path.stem]]  # As in configs/fair.yaml, which lies a folder further down.
    groups = {stem: [stem] for stem in bundled} | configs.groups()
    if group := official(name, groups):
        return [bundled[member] for member in groups[group]]
    hint = "" if path.suffix else " " + suggestion(name, groups)
    raise InputError(f"{name} is neither a config file nor a bundled config.{hint}")


def load_study(
    path: Path, runs: int | None = None, quick: bool = False, extension: Extension | None = None
) -> Study:
    extension = extension or Extension()
    data, top = read_document(path)
    config = parse(Config, data, top)
    for key in ("algorithms", "problems", "generations", "evaluations", "tables", "figures"):
        if len(getattr(config, key) or []) > MAX_ENTRIES:
            raise (top / key).error(f"{key} has more than the limit of {MAX_ENTRIES} entries.")
    all_saved = bool(config.algorithms) and all(map(is_imported, config.algorithms))
    cases = read_problems(config.problems, config.recheck, all_saved, top / "problems")
    budgets = _budgets(config, all_saved, top)
    _check_distinct((case.label, top / "problems" / i) for i, case in enumerate(cases))
    contenders, places = [], []
    for i, entry in enumerate(config.algorithms):
        place = top / "algorithms" / i
        if is_imported(entry):
            found = read_imported(entry, cases, budgets, place)
        else:
            found = read_algorithm(entry, config.population, place)
        contenders += found
        places += [place] * len(found)
    labels = [contender.label for contender in contenders]
    _check_distinct(zip(labels, places, strict=True))
    _check_distinct([(metric, top / "metrics") for metric in config.metrics], "List it once.")
    against = "NSLS" if "NSLS" in labels else next(iter(labels), None)
    if config.against:
        against = _find_label(config.against, labels, top / "against")
    published = [choice(name, extension.published, "published", top) for name in config.published]
    study = Study(
        name=path.stem,
        title=config.title or path.stem,
        note=config.note,
        contenders=tuple(contenders),
        cases=tuple(cases),
        budgets=budgets,
        runs=config.runs,
        metrics=tuple(config.metrics),
        points_scored=config.points_scored,
        against=against,
        published=tuple(published),
        bundled=configs.is_bundled(path),
        normalize=config.normalize,
        workers=config.workers,
    )
    study = resized(_with_outputs(study, config, top, extension), runs, quick)
    _check_runs(study, places, top)
    return study


def _budgets(config: Config, all_saved: bool, top: Place) -> tuple[Budget, ...]:
    if config.generations and config.evaluations:
        raise (top / "evaluations").error("give generations or evaluations, not both.")
    if config.algorithms and not config.generations and not config.evaluations:
        if all_saved:
            return (Budget(),)
        raise top.error("the budget is missing. Add `generations: 250` or `evaluations: 300000`.")
    if config.generations:
        return tuple(Budget(generations=amount) for amount in sorted(set(config.generations)))
    return tuple(Budget(evaluations=amount) for amount in sorted(set(config.evaluations)))


def _check_distinct(
    labelled: Iterable[tuple[str, Place]], remedy: str = "Give each its own label."
) -> None:
    seen = set()
    for label, place in labelled:
        if label in seen:
            raise place.error(f"{label!r} is repeated. {remedy}")
        seen.add(label)


def _find_label(text: str, labels: Sequence[str], place: Place) -> str:
    """The label that the text names, in any usual spelling."""
    found = text if text in labels else official(text, labels)
    if found is None and text.upper().startswith("LZ"):  # LZ07's problems have further names.
        with place.blamed():
            found = official(official_name(text), labels)
    if found is None:
        raise place.error(f"{text!r} is not in this study. {suggestion(text, labels)}")
    return found


def _with_outputs(study: Study, config: Config, top: Place, extension: Extension) -> Study:
    """With its tables and figures, each with its name, metrics, algorithms and problems."""
    specs: dict[str, list[Any]] = {"table": [], "figure": []}
    kinds, taken = {}, [(name, top) for name in _RESERVED_FILES]
    for noun, section, listed, known in (
        ("table", TableSection, config.tables, {**TABLES, **extension.tables}),
        ("figure", FigureSection, config.figures, {**FIGURES, **extension.figures}),
    ):
        for i, entry in enumerate(listed):
            place = top / f"{noun}s" / i
            spec = parse(section, {"kind": entry} if isinstance(entry, str) else entry, place)
            kind_name = choice(spec.kind, known, "kind", place)
            kind = kind_at(known[kind_name])
            if kind.needs_runs and not (study.contenders and study.cases):
                key = "problems" if study.contenders else "algorithms"
                raise (top / key).error(f"{key} is missing or empty. List at least one.")
            numbered = noun if i == 0 else f"{noun}-{i + 1}"
            names = {"kind": kind_name, "name": spec.name or kind.stem or numbered}
            spec = spec.model_copy(update=names | _chosen_labels(spec, study, place))
            if kind.fault and (fault := kind.fault(spec, study)):
                raise place.error(fault)
            specs[noun].append(spec)
            kinds[spec.name] = kind
            taken.append((spec.name, place))
    _check_distinct(taken, "Choose another name for the table or figure.")
    return replace(study, tables=tuple(specs["table"]), figures=tuple(specs["figure"]), kinds=kinds)


def _chosen_labels(spec: schema.Output, study: Study, place: Place) -> dict[str, list[str]]:
    chosen = {}
    for key, labels in (
        ("metrics", list(study.metrics)),
        ("algorithms", [contender.label for contender in study.contenders]),
        ("problems", [case.label for case in study.cases]),
    ):
        found = [_find_label(text, labels, place / key) for text in getattr(spec, key)]
        chosen[key] = list(dict.fromkeys(found)) or labels
    return chosen


def _check_runs(study: Study, places: list[Place], top: Place) -> None:
    """`places` are those of the contenders' entries."""
    total = len(study.contenders) * len(study.cases) * len(study.budgets) * study.runs
    if total > MAX_RUNS:
        raise (top / "runs").error(f"this makes {total:,} runs, over the limit of {MAX_RUNS:,}.")
    for i, case in enumerate(study.cases):
        for metric in study.metrics:
            family = METRICS[metric].family
            if not (case.recipe.builtin or "").startswith(family):
                message = f"{metric} is defined for {family}, not for {case.label}."
                raise (top / "problems" / i).error(message)
        problem = case.recipe.build()
        for contender, place in zip(study.contenders, places, strict=True):
            if contender.imported:
                with place.blamed():
                    check_imported(contender.imported, case, study)
                continue
            population = size_for(contender.population, case.objectives)
            if population is None:
                raise (top / "population").error(
                    f"population has no size for the {counted(case.objectives, 'objective')} of "
                    f"{case.label}."
                )
            try:
                algorithm = contender.recipe.build(population)
                for budget in study.budgets:
                    check_setting(problem, algorithm, budget.generations, budget.evaluations)
            except InputError as error:
                key = key_named_by(error)  # The algorithm's own, or else the study's.
                at = place / key if (place / key).steps in place.lines else top / key
                raise at.error(f"{contender.label} on {case.label}: {error}") from None
