"""What `nsls score` does: our metrics for other tools' front files."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nsls import reference_fronts
from nsls.base.arrays import Floats
from nsls.base.checks import MAX_OBJECTIVES, InputError, suggestion
from nsls.base.labels import counted
from nsls.experiments.execution.reference_set import ReferenceSet
from nsls.experiments.names import METRICS, official
from nsls.experiments.tables.table import Data, Value, to_csv
from nsls.experiments.terminal import say
from nsls.metrics.indicators import nondominated_rows
from nsls.problems.catalogue import FAMILIES, official_name
from nsls.reference_fronts import reader
from nsls.reference_fronts.columns import entries
from nsls.reference_fronts.table import find


@dataclass(frozen=True)
class _Inputs:
    files: list[reader.FrontFile]
    front: Floats  # In the files' signs.
    source: str
    signs: Floats  # -1 where the objective is maximised.
    names: list[str]  # Of the objectives, if a header gives them.
    is_users: bool = False  # Whether the front is.


class _Run(NamedTuple):
    file: str
    label: str
    size: int
    best: Floats  # Its nondominated points, minimised.


def score_files(
    files: list[Path],
    problem: str | None,
    reference: Path | None,
    point: str | None,
    columns: str | None,
    metrics: str | None,
    normalize: bool,
    maximize: list[str] | None,
) -> None:
    """Score the nondominated points of each run in each file, as for our own runs. Print CSV."""
    chosen = ["IGD", "IGD+", "GD", "spread", "HV"] if metrics is None else _metrics(metrics)
    if problem is not None and reference is not None:
        raise InputError("Give either --problem NAME or --reference FILE.")
    if problem is not None:
        if maximize:
            raise InputError(f"{problem} minimises every objective. --maximize needs --reference.")
        given = _against_problem(files, official_name(problem), columns)
    elif reference is not None:
        given = _against_file(files, reference, columns, maximize)
    else:
        chosen = ["HV"] if metrics is None else chosen
        if point is None or normalize or any(METRICS[name].takes != "point" for name in chosen):
            raise InputError(
                "Give either --problem NAME or --reference FILE. Only HV can do without, at a "
                "--hypervolume-point and without --normalize."
            )
        given = _against_nothing(files, len(point.split(",")), columns, maximize)
    signs = given.signs
    runs = [
        _Run(str(file.path), label, len(F), (F * signs)[nondominated_rows(F * signs)])
        for file in given.files
        for label, F in file.runs
    ]
    stated = None if point is None else tuple((_point(point, len(signs)) * signs).tolist())
    largest = max(len(run.best) for run in runs)
    reference_set = ReferenceSet(given.front * signs, stated, None, normalize, largest)
    _explain(given, runs, reference_set, chosen)
    header = ["file", "points", "nondominated", *chosen]
    rows: list[list[Value]] = [
        [run.file, run.size, len(run.best), *(reference_set.measure(m, run.best) for m in chosen)]
        for run in runs
    ]
    if estimated := " ".join(filter(reference_set.estimates, chosen)):
        header.append("estimated")
        rows = [[*row, estimated] for row in rows]
    if len(runs) > len(files):
        header.append("run")
        rows = [[*row, run.label] for row, run in zip(rows, runs, strict=True)]
    print(to_csv(Data(header, rows)), end="")


def _against_problem(paths: list[Path], name: str, columns: str | None) -> _Inputs:
    """A scalable problem has as many objectives as the first file."""
    objectives = None if name in FAMILIES["scalable"] else reference_fronts.load(name).shape[1]
    files: list[reader.FrontFile] = []
    for path in paths:
        file = reader.read_runs(path, objectives, columns)
        files.append(file.in_order_of(files[0].names, columns is not None) if files else file)
        objectives = len(file.columns)
        if file.maximized:
            raise InputError(f"{path} maximises an objective, but {name} minimises all.")
        if not 2 <= objectives <= MAX_OBJECTIVES:
            raise InputError(
                f"{path} has {objectives} objective values, but {name} takes 2 to {MAX_OBJECTIVES}."
            )
    front = reference_fronts.load(name, objectives)
    source = reference_fronts.source(name, objectives)
    if source == "curve":
        source = (
            "only the degenerate curve. The true front has further parts, so scores can misrank"
        )
    if name in FAMILIES["scalable"]:
        source = f"{name} with {objectives} objectives, {source}"
    return _Inputs(files, front, source, np.ones(front.shape[1]), [])


def _against_file(
    paths: list[Path], reference_path: Path, columns: str | None, maximize: list[str] | None
) -> _Inputs:
    reference = _read_reference(reference_path, columns)
    files = [reader.read_runs(path, len(reference.columns), columns) for path in paths]
    # The objectives are in the order of --columns, or else of the first header.
    headers = [*files, reference] if columns else [reference, *files]
    (reference, *files), signs, names = _aligned([reference, *files], headers, columns, maximize)
    front, source = reference.as_reference(), str(reference_path)
    if (sets := len(reference.runs)) > 1:
        source = f"the {len(front)} nondominated points of the {sets} sets in {source}"
    if unread := reader.passed_over(reference.table):
        source += f"; {unread}"
    return _Inputs(files, front, source, signs, names, is_users=True)


def _against_nothing(
    paths: list[Path], objectives: int, columns: str | None, maximize: list[str] | None
) -> _Inputs:
    files = [reader.read_runs(path, objectives, columns) for path in paths]
    files, signs, names = _aligned(files, files, columns, maximize)
    return _Inputs(files, np.empty((0, objectives)), "none", signs, names)


def _aligned(
    files: list[reader.FrontFile],
    headers: list[reader.FrontFile],
    columns: str | None,
    maximize: list[str] | None,
) -> tuple[list[reader.FrontFile], Floats, list[str]]:
    """The files with the objectives of the first of `headers`, their signs and their names."""
    names = next((file.names for file in headers if file.names), [])
    by_number = columns is not None and all(map(str.isdigit, entries(columns)))
    files = [file.in_order_of(names, by_number) for file in files]
    signs = _signs(maximize, files, names)
    return [replace(file, signs=signs) for file in files], signs, names


def _read_reference(path: Path, columns: str | None) -> reader.FrontFile:
    """--columns applies to the reference too, unless that has just the objectives."""
    wanted = [] if columns is None else entries(columns)
    try:
        file = reader.read_runs(path, len(wanted) or None, None, wanted, lenient=True)
    except InputError:
        if not wanted:
            raise
        file = reader.read_runs(path, len(wanted), wanted)
    if len(file.columns) > MAX_OBJECTIVES:
        raise InputError(
            f"{path} has {len(file.columns)} objectives, and the limit is {MAX_OBJECTIVES}. "
            "Each point must be a row."
        )
    return file


def _signs(maximize: list[str] | None, files: list[reader.FrontFile], names: list[str]) -> Floats:
    """From --maximize and from the files that state directions, which must all agree."""
    count = len(files[0].columns)
    stated = {str(file.path): set(file.maximized) for file in files if file.maximized}
    if maximize:
        text = ",".join(maximize)
        try:
            stated["--maximize"] = {find(e, names, count, "objective") for e in entries(text)}
        except InputError as error:
            raise InputError(f"--maximize {text}: {error}") from None
    maximized = next(iter(stated.values()), set())
    if any(other != maximized for other in stated.values()):
        raise InputError(f"{' and '.join(stated)} disagree on which objectives are maximised.")
    return np.where(np.isin(range(count), list(maximized)), -1.0, 1.0)


def _explain(
    given: _Inputs, runs: list[_Run], reference_set: ReferenceSet, chosen: list[str]
) -> None:
    read_as: dict[str, list[Path]] = {}
    for file in given.files:
        read_as.setdefault(file.how, []).append(file.path)
    for how, (first, *others) in read_as.items():
        more = f" and {len(others)} more" if others else ""
        say(f"Read {first}{more}: {how}.")
    if maximized := np.flatnonzero(given.signs < 0).tolist():
        shown = (given.names[k] if given.names else f"objective {k + 1}" for k in maximized)
        say(f"Maximised: {', '.join(shown)}.")
    kinds = {METRICS[metric].takes for metric in chosen}
    # Adding 0.0 turns -0.0 into 0.0.
    corner = tuple(float(f"{value:.12g}") for value in reference_set.point * given.signs + 0.0)
    point = f" Reference point of HV: {corner}." if "point" in kinds else ""
    say(f"Reference front: {given.source}.{point}")
    if reference_set.normalize:
        say("Objectives are scaled by the reference front's range.")
    if any(map(reference_set.estimates, chosen)):
        say(
            f"HV is a deterministic Monte Carlo estimate: with {len(corner)} objectives and "
            f"{reference_set.largest:,} points, the exact value is out of reach."
        )
    if "reference" in kinds and (warning := reference_set.scale_warning()):
        say(f"Warning: {warning}")
    if given.is_users and (warning := reference_set.dominance_warning()):
        say(f"Warning: {warning}")
    outside = [r.file for r in runs if len(r.best) and not len(reference_set.inside(r.best))]
    if "point" in kinds and outside:
        more = f" and {counted(len(outside) - 1, 'other run')}" if len(outside) > 1 else ""
        say(
            f"Warning: HV is 0 for {outside[0]}{more}, as no point lies inside the reference "
            "point. Check --hypervolume-point, and name any maximised objective in --maximize."
        )


def _metrics(text: str) -> list[str]:
    usable = [name for name, metric in METRICS.items() if metric.takes != "variables"]
    chosen = []
    for entry in text.split(","):
        if (name := official(entry, usable)) is None:
            why = " Front files hold no variables." if official(entry, METRICS) else ""
            raise InputError(f"--metrics cannot have {entry!r}.{why} {suggestion(entry, usable)}")
        chosen.append(name)
    return list(dict.fromkeys(chosen))


def _point(text: str, objectives: int) -> Floats:
    try:
        point = np.array([float(part) for part in text.split(",")])
    except ValueError:
        point = np.empty(0)
    if len(point) != objectives or not np.isfinite(point).all():
        raise InputError(
            f"--hypervolume-point needs {objectives} numbers with commas between, not {text!r}."
        )
    return point
