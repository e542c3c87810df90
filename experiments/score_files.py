"""What `nsls score` does: our metrics for other tools' front files."""

from pathlib import Path

import numpy as np

from nsls import reference_fronts
from nsls.base.checks import InputError
from nsls.experiments.config.entries import read_reference
from nsls.experiments.execution.yardstick import Yardstick
from nsls.experiments.formats.table import Data, Value
from nsls.experiments.terminal import say
from nsls.selection.sorting import nondominated

METRICS = ("IGD", "IGD+", "GD", "spread", "HV")


def score_files(
    files: list[Path],
    problem: str | None,
    reference: Path | None,
    point: str | None,
    columns: str | None = None,
    metrics: str | None = None,
    normalize: bool = False,
) -> Data:
    """Each file's nondominated points, as for our own runs."""
    if problem is not None and reference is None:
        front, source = reference_fronts.load(problem), reference_fronts.source(problem)
    elif reference is not None and problem is None:
        front, source = read_reference(reference, None), str(reference)
    else:
        raise InputError("Give either --problem NAME or --reference FILE.")
    objectives = front.shape[1]
    stick = Yardstick(front, None if point is None else _point(point, objectives))
    rows: list[list[Value]] = []
    for file in files:
        F = reference_fronts.read(file, objectives)
        best = F[nondominated(F)]
        rows.append([str(file), len(F), len(best), *(stick.measure(m, best) for m in METRICS)])
    say(f"Reference front: {source}. Reference point of HV: {stick.point}.")
    return Data(["file", "points", "nondominated", *METRICS], rows)


def _point(text: str, objectives: int) -> tuple[float, ...]:
    try:
        point = tuple(map(float, text.split(",")))
    except ValueError:
        point = ()
    if len(point) != objectives or not np.isfinite(point).all():
        raise InputError(
            f"--hypervolume-point needs {objectives} numbers with commas between, not {text!r}."
        )
    return point
