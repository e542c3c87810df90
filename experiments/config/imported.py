"""A `results:` entry: another tool's front files, as further algorithms of a study.

They are read afresh by every command and never stored, so they cannot go stale.
"""

import glob
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError, suggestion
from nsls.experiments.config.document import Place
from nsls.experiments.config.schema import AlgorithmSection, ResultsSection, parse
from nsls.experiments.config.study import AlgorithmRecipe, Budget, Case, Contender, Imported, Study
from nsls.experiments.config.user_code import user_path
from nsls.experiments.names import METRICS
from nsls.metrics.indicators import nondominated_rows
from nsls.reference_fronts.columns import entries
from nsls.reference_fronts.formats import value
from nsls.reference_fronts.reader import FrontFile, Group, Runs, passed_over, read_runs
from nsls.reference_fronts.table import find

_PLACEHOLDER = re.compile(r"\{(\w*)\}")
_PLACEHOLDERS = ("problem", "run", "objectives", "variables", "budget")
# Below an algorithm's folder, as jMetalPy and jMetal 6 and 5 write them.
_LAYOUTS = ("{problem}/FUN.{run}.tsv", "{problem}/FUN{run}.csv", "{problem}/FUN{run}.tsv")

_Files = dict[int | None, Path]  # By the number of the run, or by None for one file with all runs.
_Fronts = dict[tuple[Budget, str], dict[int, Floats]]  # By budget and problem, then by run.


def is_imported(data: Any) -> bool:
    """Beside a function, `results` is one of its options."""
    keys = data if isinstance(data, dict) else {}
    return "results" in keys and "function" not in keys and ".py:" not in str(keys.get("name"))


def read_imported(
    data: Any, cases: Sequence[Case], budgets: Sequence[Budget], place: Place
) -> list[Contender]:
    """One contender, or from a table with an algorithm column, each one if the entry names none."""
    section = parse(ResultsSection, data, place)
    folder = place.file.parent
    found: dict[str, _Fronts] = defaultdict(dict)  # By the algorithm column, or "" without one.
    remarks: list[str] = []
    owners: dict[tuple[Path, str], str] = {}
    with (place / "results").blamed():
        patterns = _patterns(section.results, folder)
        for budget, case in product(budgets, cases):
            files = _files(patterns, folder, case, budget)
            path = min(files.values())
            owner = f"{case.label} at {budget}" if len(budgets) > 1 else case.label
            groups = _fronts(files, case, section, remarks, folder)
            for (algorithm, problem), runs in groups.items():
                if (other := owners.setdefault((path, problem), owner)) != owner:
                    raise InputError(
                        f"{path} would stand for both {other} and {owner}. Tell them apart with "
                        "{problem}, {objectives}, {variables} or {budget} in the path."
                    )
                found[algorithm][budget, case.label] = runs
        contenders = []
        for name, label in _labels(list(found), section, place).items():
            for budget, case in product(budgets, cases):
                if (budget, case.label) not in found[name]:
                    raise InputError(f"there is no run of {label} on {case.label}.")
            imported = _imported(label, section.results, found[name], remarks)
            recipe = AlgorithmRecipe("Imported", {})
            contenders.append(Contender(label, None, recipe, {}, False, imported=imported))
    return contenders


def _labels(names: list[str], section: ResultsSection, place: Place) -> dict[str, str]:
    """Of the algorithms that the entry takes, by what the files call them."""
    if names == [""]:
        return {"": section.label or section.name or _default_label(section.results)}
    if "" in names:
        raise InputError("only some of the files tell their runs apart by an algorithm column.")
    wanted = section.name or section.label
    if wanted is None:
        checked = (parse(AlgorithmSection, {"label": name}, place / "results") for name in names)
        return {name: str(entry.label) for name, entry in zip(names, checked, strict=True)}
    if wanted not in names:
        raise InputError(
            f"its algorithm column has no {wanted!r}. {suggestion(wanted, names)} "
            "`name` chooses the rows, and `label` can then rename them."
        )
    return {wanted: section.label or wanted}


def _imported(label: str, pattern: str, fronts: _Fronts, remarks: list[str]) -> Imported:
    numbers = sorted({run for runs in fronts.values() for run in runs})
    # Numbers as far apart as 7, 42 and 2024 are seeds, and no run is missing between them.
    if numbers and numbers[-1] - numbers[0] > 5 * len(numbers):
        fronts = _counted_from_one(fronts, numbers)
        recounted = f"The runs of {label} are counted from 1, in the order of their own numbers."
        remarks = [*remarks, recounted]
    first = min((run for runs in fronts.values() for run in runs), default=1)
    # Runs that start from 2 have lost their first. Runs that start from 101 are numbered so.
    if 1 < first <= max(map(len, fronts.values())) + 1:
        first = 1
    return Imported(pattern, fronts, first, tuple(dict.fromkeys(remarks)))


def check_imported(imported: Imported, case: Case, study: Study) -> None:
    """Refuse results that the study, at its final size, cannot score."""
    for metric in study.metrics:
        if METRICS[metric].takes == "variables":
            raise InputError(f"results hold objectives only, so they have no {metric}.")
    last = imported.first + study.runs - 1
    for budget in study.budgets:
        if (found := min(imported.fronts[budget, case.label])) > last:
            raise InputError(
                f"results for {case.label} begin with run {found}, but this study ends with run "
                f"{last}. Raise the number of runs."
            )


def _patterns(text: str, folder: Path) -> list[str]:
    for name in _PLACEHOLDER.findall(text):
        if name not in _PLACEHOLDERS:
            raise InputError(f"the path cannot have {{{name}}}. {suggestion(name, _PLACEHOLDERS)}")
    pattern = text.replace("\\", "/")
    if user_path(text, folder).is_dir():
        return [f"{pattern.rstrip('/')}/{layout}" for layout in _LAYOUTS]
    return [pattern]


def _spellings(case: Case) -> list[str]:
    without_size = re.sub(r" \([mn]=.*\)$", "", case.label)
    names = [case.label, without_size, case.recipe.builtin or case.recipe.pymoo]
    spellings = [name for name in names if name]
    spellings += [form for name in spellings for form in (name.upper(), name.lower())]
    spellings += [name.replace("LZ07", "LZ09") for name in spellings]  # As jMetal has it.
    return list(dict.fromkeys(spellings))


def _files(patterns: list[str], folder: Path, case: Case, budget: Budget) -> _Files:
    """Those of the first spelling of the problem's name, and the first pattern, that has any."""
    sizes = {"objectives": case.objectives, "variables": case.variables, "budget": budget.amount}

    def filled(text: str, problem: str) -> str:
        values = {"problem": problem, "run": "{run}", **sizes}
        return _PLACEHOLDER.sub(lambda match: str(values[match[1]]), text)

    for name, pattern in product(_spellings(case), patterns):
        if files := _matching([filled(part, name) for part in pattern.split("{run}")], folder):
            return files
    example = folder / filled(patterns[0], case.label)
    raise InputError(f"there is no run of {case.label}: no file is named like {example}.")


def _matching(parts: list[str], folder: Path) -> _Files:
    """`parts` is the text around each number of the run."""
    if len(parts) == 1:
        return {None: folder / parts[0]} if (folder / parts[0]).is_file() else {}
    numbered = re.compile(r"([0-9]{1,18})".join(map(re.escape, parts)), re.IGNORECASE)
    files: _Files = {}
    for name in sorted(glob.glob("*".join(map(glob.escape, parts)), root_dir=folder)):  # noqa: PTH207
        match = numbered.fullmatch(name.replace("\\", "/"))
        if match and len(set(map(int, match.groups()))) == 1:  # Each {run} is the same number.
            run, path = int(match[1]), folder / name
            if files.setdefault(run, path) != path:
                raise InputError(f"{files[run]} and {path} are both run {run}.")
    return files


def _fronts(
    files: _Files, case: Case, section: ResultsSection, remarks: list[str], folder: Path
) -> dict[Group, dict[int, Floats]]:
    """Each run's nondominated points, in the problem's signs. It adds to `remarks`."""
    fronts, skipped_before = defaultdict[Group, dict[int, Floats]](dict), False
    for run, path in files.items():
        if run is not None and path.stat().st_size == 0:
            continue  # A run that was killed leaves this. It is named as missing.
        file = _read(path, case, section)
        # Say how a file was read if lines were skipped, or it was split. The first speaks for all.
        skipped, split = bool(passed_over(file.table)), len(file.runs) > 1
        if (skipped and not skipped_before) or (split and (run is None or not remarks)):
            last = " The last of each run is scored." if file.sets.unit == "snapshot" else ""
            shown = path.relative_to(folder) if path.is_relative_to(folder) else Path(path.name)
            remarks.append(f"{shown.as_posix()}: {file.how.rstrip('.')}.{last}")
        skipped_before = skipped_before or skipped
        for group, runs in _of_problem(file, case).items():
            for number, F in _numbered(file, runs, run).items():
                best = F[nondominated_rows(F * file.signs)]
                fronts[group][number] = best * file.signs * case.signs
    if not fronts:
        raise InputError(f"there is no run of {case.label}: {path} and its like are empty.")
    for k in np.flatnonzero(file.signs != case.signs):
        way = "maximised" if file.signs[k] < 0 else "minimised"
        remark = f"Objective {k + 1} is {way} in the imported files, unlike in {case.label}"
        remarks.append(f"{remark}, so it is negated.")
    return fronts


def _read(path: Path, case: Case, section: ResultsSection) -> FrontFile:
    """With the objectives in the problem's order, and its signs unless the entry gives others."""
    names, count = case.objective_names or (), case.objectives
    file = read_runs(path, count, section.columns or None, names)
    file = file.in_order_of(names, bool(section.columns))
    signs = case.signs
    if section.maximize is not None:
        wanted = entries(section.maximize) if section.maximize else []
        found = [find(w, names if w in names else file.names, count, "objective") for w in wanted]
        signs = np.where(np.isin(range(count), found), -1.0, 1.0)
    if file.maximized and file.maximized != np.flatnonzero(signs < 0).tolist():
        other = case.label if section.maximize is None else "`maximize`"
        raise InputError(f"{path} and {other} do not maximise the same objectives.")
    return replace(file, signs=signs)


def _of_problem(file: FrontFile, case: Case) -> dict[Group, Runs]:
    """The file's runs by algorithm, without those that a column gives to another problem."""
    groups = file.by_group()
    if len(groups) == 1 and file.sets.unit == "snapshot":
        (runs,) = groups.values()
        if not file.table.having("run") or len(_last_snapshots(runs)) == 1:
            return {("", ""): runs}  # Releases took these under any name.
    problems = list(dict.fromkeys(problem for _, problem in groups))
    own = next((name for name in ("", *_spellings(case)) if name in problems), None)
    if own is None:
        hint = suggestion(case.label, problems)
        raise InputError(f"the problem column of {file.path} has no {case.label!r}. {hint:.300}")
    return {group: runs for group, runs in groups.items() if group[1] == own}


def _numbered(file: FrontFile, runs: Runs, run: int | None) -> dict[int, Floats]:
    """Some of the file's runs by number. `run` is the number in its name, if that has one."""
    path = file.path
    if len(runs) > 1 and file.sets.unit == "instance":
        raise InputError(f"{path} holds {len(runs)} problem instances, not runs.")
    runs = _last_snapshots(runs) if file.sets.unit == "snapshot" else runs
    is_grouped = len(file.runs) > 1 and file.table.having("group")
    if len(runs) == 1 and (run is not None or not is_grouped):
        return {1 if run is None else run: F for _, F in runs}
    if run is not None:
        raise InputError(f"{path} should be one run, but it holds {file.how}.")
    names = [name for name, _ in runs]
    if not all(name.isdecimal() for name in names) or len(set(map(int, names))) < len(names):
        raise InputError(
            f"{path} should hold the numbered runs of one algorithm on one problem, but it has "
            f"{', '.join(names[:3]):.200} and so on. Split it."
        )
    return {int(name): F for name, F in runs}


def _last_snapshots(snapshots: Runs) -> Runs:
    """A label is a run's and then a time, such as "3 250". A time that falls begins another run."""
    runs: Runs = []
    before = -np.inf
    for label, F in snapshots:
        name, _, time = re.sub(r" \(\d+\)$", "", label).rpartition(" ")
        if runs and name == runs[-1][0] and value(time) >= before:
            runs.pop()
        runs.append((name, F))
        before = value(time)
    if len({name for name, _ in runs}) == 1:  # Only the times tell them apart.
        return [(str(i), F) for i, (_, F) in enumerate(runs, 1)]
    return runs


def _default_label(pattern: str) -> str:
    """The last name in the path before its first placeholder."""
    fixed = [part for part in re.split(r"[/\\]", pattern.partition("{")[0]) if part.strip(".")]
    return fixed[-1].strip("._- ") if fixed else "imported"


def _counted_from_one(fronts: _Fronts, seeds: list[int]) -> _Fronts:
    """If some problem has every seed, a seed that another lacks is still a missing run."""
    shared = any(len(runs) == len(seeds) for runs in fronts.values())
    return {
        key: {i: runs[s] for i, s in enumerate(seeds if shared else sorted(runs), 1) if s in runs}
        for key, runs in fronts.items()
    }
