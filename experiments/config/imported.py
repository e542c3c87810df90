"""A `results:` entry: another tool's front files, as one more algorithm of a study.

They are read afresh by every command and never stored, so they cannot go stale.
"""

import glob
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import InputError, suggestion
from nsls.experiments.config.document import Place
from nsls.experiments.config.recipes import AlgorithmRecipe
from nsls.experiments.config.schema import ResultsSection, parse
from nsls.experiments.config.study import Budget, Case, Contender, Imported
from nsls.experiments.config.user_code import user_path
from nsls.reference_fronts.columns import entries
from nsls.reference_fronts.formats import value
from nsls.reference_fronts.reader import FrontFile, passed_over, read_runs
from nsls.reference_fronts.table import find
from nsls.selection.sorting import nondominated

_FIELDS = ("problem", "run", "objectives", "variables", "budget")
# Below an algorithm's folder, as jMetalPy and jMetal 6 and 5 write them.
_LAYOUTS = ("{problem}/FUN.{run}.tsv", "{problem}/FUN{run}.csv", "{problem}/FUN{run}.tsv")

_Fronts = dict[tuple[Budget, str], dict[int, Floats]]


def is_imported(data: Any) -> bool:
    """Beside a function, `results` is one of its options."""
    keys = data if isinstance(data, dict) else {}
    return "results" in keys and "function" not in keys and ".py:" not in str(keys.get("name"))


def contender(data: Any, cases: Sequence[Case], budgets: Sequence[Budget], at: Place) -> Contender:
    section, place = parse(ResultsSection, data, at), at / "results"
    fronts, remarks = _Fronts(), dict[str, None]()
    taken: dict[Path, str] = {}
    with place.blamed():
        patterns = _patterns(section.results, at.file.parent)
        for budget, case in ((budget, case) for budget in budgets for case in cases):
            files = _files(patterns, at.file.parent, case, budget)
            whose = case.label + (f" at {budget}" if len(budgets) > 1 else "")
            if (other := taken.setdefault(path := min(files.values()), whose)) != whose:
                raise InputError(
                    f"{path} would stand for both {other} and {whose}. Tell them apart with "
                    "{problem}, {objectives}, {variables} or {budget} in the path."
                )
            fronts[budget, case.label] = _fronts(files, case, section, remarks, at.file.parent)
    label = section.label or section.name or _default_label(section.results)
    if _are_seeds(numbers := sorted({run for runs in fronts.values() for run in runs})):
        fronts = _counted_from_one(fronts, numbers)
        remarks[f"The runs of {label} are counted from 1, in the order of their own numbers."] = (
            None
        )
    first = min((run for runs in fronts.values() for run in runs), default=1)
    # Runs that start from 2 have lost their first. Ones from 101 are numbered so.
    first = 1 if 1 < first <= max(map(len, fronts.values()), default=0) + 1 else first
    imported = Imported(section.results, fronts, first, tuple(remarks))
    return Contender(label, None, AlgorithmRecipe("Imported", {}), {}, False, imported=imported)


def _are_seeds(numbers: list[int]) -> bool:
    """As 7, 42 and 2024 are. No run is missing between those."""
    return len(numbers) > 1 and numbers[-1] - numbers[0] > 5 * len(numbers)


def _counted_from_one(fronts: _Fronts, seeds: list[int]) -> _Fronts:
    """If some problem has every seed, a seed that another lacks is still a missing run."""
    shared = any(len(runs) == len(seeds) for runs in fronts.values())
    return {
        key: {i: runs[s] for i, s in enumerate(seeds if shared else sorted(runs), 1) if s in runs}
        for key, runs in fronts.items()
    }


def _default_label(pattern: str) -> str:
    fixed = [part for part in re.split(r"[/\\]", pattern.partition("{")[0]) if part.strip(".")]
    return fixed[-1].strip("._- ") if fixed else "imported"


def _patterns(text: str, folder: Path) -> list[str]:
    for field in re.findall(r"\{(\w*)\}", text):
        if field not in _FIELDS:
            raise InputError(f"the path cannot have {{{field}}}. {suggestion(field, _FIELDS)}")
    is_folder, text = user_path(text, folder).is_dir(), text.replace("\\", "/")
    return [f"{text.rstrip('/')}/{layout}" for layout in _LAYOUTS] if is_folder else [text]


def _files(patterns: list[str], folder: Path, case: Case, budget: Budget) -> dict[int | None, Path]:
    """By the number of the run, or by None for one file with all runs."""
    recipe = case.recipe
    names = [case.label, re.sub(r" \([mn]=.*\)$", "", case.label), recipe.builtin or recipe.pymoo]
    spellings = [str(name) for name in names if name]
    spellings += [form for name in spellings for form in (name.upper(), name.lower())]
    spellings += [name.replace("LZ07", "LZ09") for name in spellings]  # As jMetal has it.
    sizes = {"objectives": case.objectives, "variables": case.variables, "budget": budget.amount}
    tried = []
    for name in dict.fromkeys(spellings):
        for pattern in patterns:
            fields = {f"{{{key}}}": str(size) for key, size in sizes.items()}
            fields["{problem}"] = name
            parts = [
                "".join(fields.get(piece, piece) for piece in re.split(r"(\{\w+\})", part))
                for part in pattern.split("{run}")
            ]
            if files := _matching(parts, folder):
                return files
            tried.append(folder / "{run}".join(parts))
    raise InputError(f"there is no run of {case.label}: no file is named like {tried[0]}.")


def _matching(parts: list[str], folder: Path) -> dict[int | None, Path]:
    """`parts` is the text around each number of the run."""
    if len(parts) == 1:
        return {None: folder / parts[0]} if (folder / parts[0]).is_file() else {}
    numbered = re.compile(r"([0-9]{1,18})".join(map(re.escape, parts)), re.IGNORECASE)
    files: dict[int | None, Path] = {}
    for name in sorted(glob.glob("*".join(map(glob.escape, parts)), root_dir=folder)):  # noqa: PTH207
        match = numbered.fullmatch(name.replace("\\", "/"))
        if match and len(set(map(int, match.groups()))) == 1:
            run, path = int(match[1]), folder / name
            if files.setdefault(run, path) != path:
                raise InputError(f"{files[run]} and {path} are both run {run}.")
    return files


def _fronts(
    files: dict[int | None, Path],
    case: Case,
    section: ResultsSection,
    remarks: dict[str, None],
    folder: Path,
) -> dict[int, Floats]:
    fronts, said = {}, False
    for run, path in files.items():
        if run is not None and not path.stat().st_size:
            continue  # What a run leaves that was killed. It is named as missing.
        file = _read(path, case, section)
        # Of many files that are alike, the first speaks for all.
        doubted = bool(passed_over(file.table))
        if (doubted and not said) or (len(file.runs) > 1 and (run is None or not remarks)):
            said |= doubted
            last = " The last of each run is scored." if file.sets.unit == "snapshot" else ""
            shown = path.relative_to(folder) if path.is_relative_to(folder) else Path(path.name)
            remarks[f"{shown.as_posix()}: {file.how.rstrip('.')}.{last}"] = None
        for number, F in _numbered(file, run, path).items():
            best = F[nondominated(F * file.signs)] if len(F) else F
            fronts[number] = best * file.signs * case.signs
    if not fronts:
        raise InputError(f"there is no run of {case.label}: {path} and its like are empty.")
    for k in np.flatnonzero(file.signs != case.signs):
        way = "maximised" if file.signs[k] < 0 else "minimised"
        remark = f"Objective {k + 1} is {way} in the imported files, unlike in {case.label}"
        remarks[f"{remark}, so it is negated."] = None
    return fronts


def _read(path: Path, case: Case, section: ResultsSection) -> FrontFile:
    """With the objectives in the problem's order, and its signs unless the entry gives others."""
    names, count = case.objective_names or (), case.objectives
    file = read_runs(path, count, section.columns or None, names)
    file, signs = file.in_order_of(names, bool(section.columns)), case.signs
    if section.maximize is not None:
        wanted = entries(section.maximize) if section.maximize else []
        known = [names if entry in names else file.names for entry in wanted]
        found = [find(*pair, count, "objective") for pair in zip(wanted, known, strict=True)]
        signs = np.where(np.isin(range(count), found), -1.0, 1.0)
    if file.maximized and file.maximized != np.flatnonzero(signs < 0).tolist():
        other = case.label if section.maximize is None else "`maximize`"
        raise InputError(f"{path} and {other} do not maximise the same objectives.")
    return replace(file, signs=signs)


def _numbered(file: FrontFile, run: int | None, path: Path) -> dict[int, Floats]:
    if len(file.runs) > 1 and file.sets.unit == "instance":
        raise InputError(f"{path} holds {len(file.runs)} problem instances, not runs.")
    runs = _last_of_each(file.runs) if file.sets.unit == "snapshot" else file.runs
    if len(runs) == 1:
        return {1 if run is None else run: runs[0][1]}
    names = [name for name, _ in runs]
    if run is not None:
        raise InputError(f"{path} should be one run, but it holds {file.how}.")
    if not all(name.isdecimal() for name in names) or len(set(map(int, names))) < len(names):
        raise InputError(
            f"{path} should hold the numbered runs of one algorithm on one problem, but it has "
            f"{', '.join(names[:3]):.200} and so on. Split it."
        )
    return {int(name): F for name, F in runs}


def _last_of_each(snapshots: list[tuple[str, Floats]]) -> list[tuple[str, Floats]]:
    """A label is a run's and then a time, such as "3 250". A time that falls begins another run."""
    runs: list[tuple[str, Floats]] = []
    before = -np.inf
    for label, F in snapshots:
        name, _, time = re.sub(r" \(\d+\)$", "", label).rpartition(" ")
        if runs and name == runs[-1][0] and value(time) >= before:
            runs.pop()
        runs.append((name, F))
        before = value(time)
    if len({name for name, _ in runs}) == 1:
        return [(str(i), F) for i, (_, F) in enumerate(runs, 1)]
    return runs
