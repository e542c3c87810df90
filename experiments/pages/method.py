"""A paragraph that says how a study was made, for its page and for a paper."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from itertools import takewhile
from pathlib import PureWindowsPath
from typing import Any

from nsls.experiments.config.recipes import pymoo_version
from nsls.experiments.config.study import Case, Contender
from nsls.experiments.environment import package_versions
from nsls.experiments.execution.scores import Scores
from nsls.experiments.formats.table import counted

_TESTS = {
    "wilcoxon": "Wilcoxon's two-sided signed-rank test",
    "ranks": "Friedman's test",
    "critical-difference": "Friedman's test with Nemenyi's post-hoc test at 0.05",
}


def method(scores: Scores, notes: Sequence[str]) -> str:
    study, sentences = scores.study, list[str]()
    if scores.samples:
        algorithms = "; ".join(_algorithm(contender, scores) for contender in study.contenders)
        problems = "; ".join(map(_problem, study.cases))
        sentences += [f"Algorithms: {algorithms}.", f"Problems: {problems}."]
        sentences.append(
            f"Each run is scored by {', '.join(study.metrics)}, on the feasible nondominated "
            "points that it ends with."
        )
    sentences += [said for c in study.contenders if c.imported for said in c.imported.remarks]
    sentences += [*notes, *_statistics(scores)]
    versions = dict(package_versions())
    if any(c.recipe.pymoo for c in study.contenders) or any(c.recipe.pymoo for c in study.cases):
        versions["pymoo"] = pymoo_version()
    listed = ", ".join(f"{name} {number}" for name, number in versions.items())
    return " ".join([*sentences, f"Versions: {listed}."])


def _settings(values: Mapping[str, Any]) -> list[str]:
    return [f"{name} = {'automatic' if value is None else value}" for name, value in values.items()]


def _portable(pattern: str) -> str:
    """An absolute path from its last fixed name on, since a page is for other people."""
    path = PureWindowsPath(pattern)  # It takes both kinds of slash.
    if not path.root:
        return pattern
    fixed = len(list(takewhile(lambda part: "{" not in part, path.parts)))
    return "/".join(["...", *path.parts[max(fixed - 1, 1) :]])


def _algorithm(contender: Contender, scores: Scores) -> str:
    recipe = contender.recipe
    if contender.imported:
        details = [f"read from {_portable(contender.imported.pattern)}"]
    elif recipe.code:
        details = [f"the function {recipe.code.name}", *_settings(recipe.settings)]
    elif recipe.pymoo:
        own = _settings(recipe.settings)
        details = [f"pymoo's {recipe.pymoo}", *own, f"{'otherwise ' * bool(own)}with its defaults"]
    else:
        cells = (scores.final(contender.label, case.label).cell for case in scores.study.cases)
        built = [recipe.build(size) for size in sorted({c.setting.population for c in cells})]
        values = {
            field.name: [getattr(algorithm, field.name) for algorithm in built]
            for field in fields(built[0])
            if field.name != "population"
        }
        details = [contender.family] if contender.family not in (None, contender.label) else []
        details += _settings(
            {k: v[0] if len(set(v)) == 1 else " or ".join(map(str, v)) for k, v in values.items()}
        )
    return f"{contender.label} ({', '.join(map(str, details))})"


def _problem(case: Case) -> str:
    recipe = case.recipe
    details = [recipe.builtin] if recipe.builtin and recipe.builtin != case.label else []
    details += [f"pymoo's {recipe.pymoo}"] if recipe.pymoo else []
    details += [f"the function {recipe.function.name}"] if recipe.function else []
    details += [counted(case.variables, "variable"), counted(case.objectives, "objective")]
    stated = {k: v for k, v in recipe.arguments.items() if k in ("definition", "positions")}
    if str(recipe.builtin).startswith("WFG"):  # Tools differ in their default.
        stated["positions"] = vars(recipe.build())["positions"]
    details += _settings(stated | recipe.parameters)
    return f"{case.label} ({', '.join(details)})"


def _statistics(scores: Scores) -> list[str]:
    study = scores.study
    if not scores.samples:
        return []
    sentences = ["Standard deviations divide by the number of runs."]
    if len(study.contenders) > 1:
        sentences.append(
            f"On each problem, each algorithm is compared with {study.against} by the two-sided "
            "Wilcoxon rank-sum (Mann-Whitney) test at 0.05, with Holm's correction over the "
            "problems."
        )
    kinds = {spec.kind for spec in (*study.tables, *study.figures)}
    if used := [test for kind, test in _TESTS.items() if kind in kinds]:
        sentences.append(f"Across the problems, means are compared by {', and by '.join(used)}.")
    if study.figures and len(study.budgets) > 1:
        sentences.append(f"The figures show the runs of {study.budgets[-1]}.")
    return sentences
