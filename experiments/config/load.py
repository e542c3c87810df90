"""From a config's file to a study that is known to be runnable."""

from collections.abc import Iterable
from pathlib import Path

from nsls import configs
from nsls.base.checks import InputError, check_whole, suggestion
from nsls.engine.algorithm import check_setting
from nsls.experiments import names
from nsls.experiments.config import entries as algorithms
from nsls.experiments.config import imported, problems
from nsls.experiments.config.document import Place, read_document
from nsls.experiments.config.entries import check_distinct, choice, find_label, with_outputs
from nsls.experiments.config.schema import MAX_SEEDS, Config, parse
from nsls.experiments.config.study import Budget, Case, Imported, Study, resized, size_for
from nsls.experiments.config.user_code import command_start
from nsls.experiments.extension import Extension
from nsls.experiments.names import official
from nsls.experiments.tables.table import counted

# MERGED find.py: From the names on a command line to config files.

_RESERVED_FOLDERS = (
    "store", "index.html", "readme.md", "environment.json", "runs.csv", "claims.csv",
    "reproduction.csv", "reproduction.png", "reproduction.pdf",
)  # fmt: skip


def find_configs(wanted: Iterable[str]) -> list[Path]:
    """Each once. A config's name is also that of its results folder."""
    paths: dict[str, Path] = {}
    for path in (path for name in wanted for path in _find(name)):
        other = paths.setdefault(path.stem.lower(), path)
        if other.resolve() != path.resolve():
            raise InputError(f"{other} and {path} would share a results folder. Rename one.")
        if path.stem.lower() in _RESERVED_FOLDERS or path.stem.startswith("."):
            raise InputError(f"{path}: a results folder cannot be called {path.stem}. Rename it.")
    return list(paths.values())


def _find(name: str) -> list[Path]:
    path, bundled = Path(name), configs.bundled()
    if path.is_file():
        return [path]
    if path.suffix == ".yaml" and path.parent.name == "configs" and path.stem in bundled:
        return [bundled[path.stem]]  # As in configs/fair.yaml, which lies a folder further down.
    known = {name: [name] for name in bundled} | configs.groups()
    if match := official(name, known):
        return [bundled[member] for member in known[match]]
    hint = "" if path.suffix else " " + suggestion(name, known)
    raise InputError(f"{name} is neither a config file nor a bundled config.{hint}")


# MERGED load.py: From a config's file to a study that is known to be runnable.

MAX_ENTRIES = 1000


def load_study(
    path: Path, runs: int | None = None, quick: bool = False, extension: Extension | None = None
) -> Study:
    extension = extension or Extension()
    data, place = read_document(path)
    config = parse(Config, data, place)
    for key in ("algorithms", "problems", "generations", "evaluations", "tables", "figures"):
        if len(getattr(config, key) or []) > MAX_ENTRIES:
            raise (place / key).error(f"{key} has more than the limit of {MAX_ENTRIES} entries.")
    cases = problems.cases(config.problems, config.recheck, place / "problems")
    budgets = _budgets(config, place)
    remedy = "Give each its own label."
    check_distinct([(case.label, place / "problems" / i) for i, case in enumerate(cases)], remedy)
    contenders = []
    for i, entry in enumerate(config.algorithms):
        at = place / "algorithms" / i
        if imported.is_imported(entry):
            contenders.append((imported.contender(entry, cases, budgets, at), at))
        else:
            contenders += [(c, at) for c in algorithms.contenders(entry, config.population, at)]
    check_distinct([(contender.label, at) for contender, at in contenders], remedy)
    check_distinct([(metric, place / "metrics") for metric in config.metrics], "List it once.")
    labels = [contender.label for contender, _ in contenders]
    against = "NSLS" if "NSLS" in labels else labels[0] if labels else None
    if config.against:
        against = find_label(config.against, labels, place / "against")

    study = Study(
        name=path.stem,
        title=config.title or path.stem,
        note=config.note,
        contenders=tuple(contender for contender, _ in contenders),
        cases=tuple(cases),
        budgets=budgets,
        runs=config.runs,
        metrics=tuple(config.metrics),
        points_scored=config.points_scored,
        against=against,
        published=tuple(
            choice(name, extension.published, "published", place) for name in config.published
        ),
        tables=(),
        figures=(),
        kinds={},
        bundled=configs.is_bundled(path),
        altered=None,
        normalize=config.normalize,
        workers=config.workers,
    )
    study = resized(with_outputs(study, config, place, extension), runs, quick)
    check_runs(study, [at for _, at in contenders], place)
    return study


def _budgets(config: Config, place: Place) -> tuple[Budget, ...]:
    if config.generations and config.evaluations:
        raise (place / "evaluations").error("give generations or evaluations, not both.")
    if config.algorithms and not config.generations and not config.evaluations:
        raise place.error("the budget is missing. Add `generations: 250` or `evaluations: 300000`.")
    return (
        *(Budget(generations=amount) for amount in sorted(set(config.generations))),
        *(Budget(evaluations=amount) for amount in sorted(set(config.evaluations))),
    )


def load_studies(
    wanted: Iterable[str],
    runs: int | None = None,
    quick: bool = False,
    extension: Extension | None = None,
) -> list[Study]:
    if runs is not None:
        check_whole("--runs", runs, 1, MAX_SEEDS)
    command_start.cache_clear()
    return [load_study(path, runs, quick, extension) for path in find_configs(wanted)]


# MERGED runnable.py: Refusing a study, before its first run, if any of its runs cannot work.

MAX_RUNS = 1_000_000


def check_runs(study: Study, places: list[Place], top: Place) -> None:
    total = len(study.contenders) * len(study.cases) * len(study.budgets) * study.runs
    if total > MAX_RUNS:
        raise (top / "runs").error(f"this makes {total:,} runs, over the limit of {MAX_RUNS:,}.")
    for i, case in enumerate(study.cases):
        for metric in study.metrics:
            if not str(case.recipe.builtin).startswith(family := names.METRICS[metric].family):
                message = f"{metric} is defined for {family}, not for {case.label}."
                raise (top / "problems" / i).error(message)
        problem = case.recipe.build()
        for contender, place in zip(study.contenders, places, strict=True):
            if contender.imported:
                with place.blamed():
                    _check_imported(contender.imported, case, study)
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
                key = str(error).split()[0].rstrip(",")
                own = (*place.steps, key) in place.lines
                message = f"{contender.label} on {case.label}: {error}"
                raise ((place if own else top) / key).error(message) from None


def _check_imported(imported: Imported, case: Case, study: Study) -> None:
    for metric in study.metrics:
        if names.METRICS[metric].takes == "variables":
            raise InputError(f"results hold objectives only, so they have no {metric}.")
    for budget in study.budgets:
        if not imported.runs(budget, case.label, study.runs):
            found = min(imported.fronts[budget, case.label])
            raise InputError(
                f"results for {case.label} begin with run {found}, but this study ends with run "
                f"{imported.first + study.runs - 1}. Raise the number of runs."
            )
