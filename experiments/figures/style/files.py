"""The settings that figures are drawn with, and their files."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
from matplotlib.figure import Figure

_SETTINGS = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titley": 1.0,  # Left open, every drawing measures the axes to find it.
    "axes.formatter.limits": (-4, 5),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}


@contextmanager
def journal_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def figure_files(figure: Figure, name: str) -> dict[str, bytes]:
    png, pdf = io.BytesIO(), io.BytesIO()
    if engine := figure.get_layout_engine():  # Laying out is half the cost, so do it once.
        engine.execute(figure)
        figure.set_layout_engine("none")
        figure.set_layout_engine(None)  # With any engine, even that one, saving draws twice.
    figure.savefig(png, format="png", metadata={"Software": None})
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return {f"{name}.png": png.getvalue(), f"{name}.pdf": pdf.getvalue()}
