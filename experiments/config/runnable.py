"""Refusing a study, before its first run, if any of its runs cannot work."""

from nsls.base.checks import InputError
from nsls.engine.algorithm import check_setting
from nsls.experiments import names
from nsls.experiments.config.document import Place
from nsls.experiments.config.study import Case, Imported, Study, size_for
from nsls.experiments.formats.table import counted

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
