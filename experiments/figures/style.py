"""How figures look, and how they become files."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any, Literal

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from nsls.base.arrays import Floats
from nsls.experiments.config.study import Study

MAX_PANELS = 200

Style = tuple[str, str]  # Colour and marker.

# Okabe and Ito's colours, and two of Paul Tol's. Markers tell algorithms apart without colour.
STYLES: dict[str, Style] = {
    "NSLS": ("#0072B2", "o"),
    "NSLS-C": ("#009E73", "D"),
    "NSGA-II": ("#D55E00", "s"),
    "MOEA/D-DE": ("#E69F00", "^"),
    "MODEA": ("#CC79A7", "v"),
    "NSLS-S": ("#882255", "<"),
    "NSLS-V": ("#56B4E9", ">"),
    "NSLS-WN": ("#999933", "p"),
    "NSLS+": ("#000000", "*"),
}
_SPARE = ("#332288", "#AA4499", "#117733", "#CC6677", "#44AA99", "#666666", "#661100")
_SETTINGS = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}


def styles(study: Study) -> dict[str, Style]:
    spare = zip(cycle(_SPARE), cycle("PXhd8"))
    return {c.label: STYLES[str(c.family)] if c.standard else next(spare) for c in study.contenders}


def literal(text: str) -> str:
    """matplotlib reads what stands between dollar signs as mathematics."""
    return text.replace("$", r"\$")


@contextmanager
def journal_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def too_many_panels(count: int) -> str | None:
    if count > MAX_PANELS:
        return f"the figure has {count} panels, over the limit of {MAX_PANELS}."
    return None


def panels(
    count: int,
    columns: int | None = None,
    projections: Sequence[str | None] = (),
    size: tuple[float, float] = (2.4, 1.9),
) -> tuple[Figure, list[Any]]:
    columns = columns or (count if count <= 3 else 3 if count <= 9 else 4)
    rows = math.ceil(count / columns)
    inches = (4.4, 3.2) if count == 1 else (size[0] * columns, size[1] * rows + 0.3)
    figure = Figure(inches, layout="constrained")
    kinds = projections or [None] * count
    return figure, [
        figure.add_subplot(rows, columns, i + 1, projection=kinds[i]) for i in range(count)
    ]


def add_legend(figure: Figure, named: dict[str, Style], line: Literal["-", "none"] = "-") -> None:
    handles = [
        Line2D([], [], color=c, marker=m, markersize=4, linestyle=line) for c, m in named.values()
    ]
    longest = max(map(len, named), default=0)
    columns = max(1, int(figure.get_figwidth() / (0.5 + 0.065 * longest)))
    legend = figure.legend(
        handles, ["x"] * len(named), loc="outside upper center", ncols=min(columns, len(named))
    )
    for text, label in zip(legend.get_texts(), named, strict=True):
        text.set_text(literal(label))  # Set apart, since a legend drops labels that start with _.


def spans_decades(values: Floats) -> bool:
    finite = values[np.isfinite(values)]
    return bool(len(finite) and finite.min() > 0 and finite.max() > 10 * finite.min())


def figure_files(figure: Figure, name: str) -> dict[str, bytes]:
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # Laying out is half the cost, so do it once for both files.
    figure.savefig(png, format="png", metadata={"Software": None})
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return {f"{name}.png": png.getvalue(), f"{name}.pdf": pdf.getvalue()}
