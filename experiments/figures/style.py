"""How figures look (colours, panels, legends and labels), and how they become files.

Every entry has a colour, a marker and a dash. The last two tell entries apart in print.
"""

import io
import math
import textwrap
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import NullLocator
from matplotlib.transforms import Bbox
from PIL import Image

from nsls.base.arrays import Floats
from nsls.experiments.config.study import Study
from nsls.plotting import literal, numerals

Style = tuple[str, str]  # Colour and marker.

# Okabe and Ito's colours, and two of Paul Tol's.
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
    "Surrogate": ("#FF8FA3", "H"),
}
# None is grey, which is the reference front's colour. Their counts have no common factor, also
# once the built-in ones are added, so a pair comes back only after hundreds of entries.
_COLOURS = ("#7B2FD6", "#2CA814", "#E6194B", "#663D00", "#1B1F7A", "#F032E6", "#00B8B8")
_MARKERS = ("P", "X", "d", "x", "+", "1", "2", "h")
_DASHES = ((4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (2.2, 2.2), (8, 1.5))

_MAX_PANELS = 200
LETTER, LINE = 0.068, 0.145  # The usual width and the height of text, in inches.
_STRIP = 0.24  # Inches, for a line above or below a figure.
_SETTINGS = {
    # Like a journal's Times, and embedded in a PDF in a third of the time that DejaVu takes.
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 9,
    "mathtext.fontset": "stix",
    "text.hinting": "no_hinting",
    "axes.titlesize": 9,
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


def styles(study: Study) -> dict[str, Style]:
    """A built-in algorithm looks the same in every study. Other entries take what is left."""
    given: dict[str, Style] = {}
    for contender in study.contenders:
        own = STYLES.get(str(contender.family)) if contender.standard else None
        if own and own not in given.values():
            given[contender.label] = own
    free = [style for style in STYLES.values() if style not in given.values()]
    colours = cycle([*_COLOURS, *(colour for colour, _ in free)])
    markers = cycle([*_MARKERS[:4], *(marker for _, marker in free), *_MARKERS[4:]])
    return {c.label: given.get(c.label) or (next(colours), next(markers)) for c in study.contenders}


def pen(style: Style) -> dict[str, Any]:
    """As the options of a line in matplotlib. The built-in algorithms' lines are solid."""
    colour, marker = style
    dashes = (0, _DASHES[_COLOURS.index(colour) % len(_DASHES)]) if colour in _COLOURS else "-"
    return {"color": colour, "marker": marker, "linestyle": dashes}


def draw_curve(ax: Any, x: Floats, y: Floats, style: Style, turn: int, **options: Any) -> None:
    """Curves take turns with their markers, so that those of one do not hide another's."""
    offset = turn * 0.382 % 1  # The golden section spreads any number of turns evenly.
    spacing = (0.2 * offset, 0.2) if len(x) > 12 and np.isfinite(y).all() else None
    ax.plot(x, y, markersize=4, markevery=spacing, **pen(style), **options)


def too_many_panels(count: int) -> str | None:
    """Why a figure cannot have this many panels, or None if it can."""
    if count > _MAX_PANELS:
        return (
            f"the figure has {count} panels, over the limit of {_MAX_PANELS}. "
            "Give it fewer `problems` or `algorithms`."
        )
    return None


def folded(text: str, inches: float = 2.1) -> str:
    """A user's text for matplotlib, in lines of about this width."""
    return literal("\n".join(textwrap.wrap(text, int(inches / LETTER), break_on_hyphens=False)))


def panels(count: int, size: tuple[float, float] = (2.4, 1.9)) -> tuple[Figure, list[Any]]:
    """A figure and its `count` axes, each of about `size` inches."""
    columns = min(count, 3) if count <= 9 else 4
    rows = math.ceil(count / columns)
    inches = (4.4, max(3.2, size[1])) if count == 1 else (size[0] * columns, size[1] * rows + 0.3)
    figure = Figure(inches, layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def add_legend(figure: Figure, named: dict[str, Style]) -> None:
    """Above the panels. The figure grows by what it takes beyond one line."""
    handles = [Line2D([], [], ms=4.5, **pen(style)) for style in named.values()]
    labels = [folded(label, 3.4) for label in named]
    longest = max((len(part) for label in labels for part in label.split("\n")), default=0)
    columns = max(1, min(len(named), int(figure.get_figwidth() / (0.65 + LETTER * longest))))
    legend = figure.legend(handles, ["x"] * len(named), loc="outside upper center", ncols=columns)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # Set apart, since a legend drops labels that start with _.
    lines = math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)
    figure.set_figheight(figure.get_figheight() + 1.25 * LINE * (lines - 1))


def spans_decades(values: Floats) -> bool:
    """Whether the finite values are positive, and wide enough apart for a logarithmic axis."""
    finite = values[np.isfinite(values)]
    return bool(len(finite) and finite.min() > 0 and finite.max() > 10 * finite.min())


def log_axis(axis: Any) -> None:
    """Make an axis logarithmic, once all is drawn, with a few plain numbers and no minor ticks.

    Parameters
    ----------
    axis : matplotlib.axis.Axis

    Examples
    --------
    >>> ax = Figure().add_subplot()
    >>> _ = ax.plot([0.002, 0.4])
    >>> log_axis(ax.yaxis)
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['0.003', '0.01', '0.03', '0.1', '0.3']
    """
    ax, name = axis.axes, axis.axis_name
    ax.set(**{f"{name}scale": "log"})
    low, high = getattr(ax, f"get_{name}lim")()
    decades = math.log10(high) - math.log10(low)
    if decades < 1.7:
        digits = [1, 2, 5]
    elif decades < 3.2:
        digits = [1, 3]
    else:
        digits = [1]
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)), math.ceil(decades / 7))
    round_values = (float(f"{digit}e{power}") for power in powers for digit in digits)
    values = [value for value in round_values if low <= value <= high]
    axis.set_ticks(values, [numerals([value], value)[0] for value in values])
    axis.set_minor_locator(NullLocator())


@contextmanager
def journal_style() -> Iterator[None]:
    """Draw with our settings, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def figure_files(
    figure: Figure, name: str, heading: str = "", footer: str = ""
) -> dict[str, bytes]:
    """A figure as PNG and PDF, with the same bytes each time.

    Parameters
    ----------
    figure : Figure
    name : str
        The stem of both files.
    heading, footer : str, optional
        A line above and a line below, for which the page grows.

    Returns
    -------
    dict
        The bytes of each file, by its name.

    Examples
    --------
    >>> list(figure_files(Figure((1, 1)), "empty"))
    ['empty.png', 'empty.pdf']
    """
    pixels, pdf = io.BytesIO(), io.BytesIO()
    for text in figure.findobj(Text):
        if "\n" in text.get_text():  # STIX leaves room between lines for mathematics.
            text.set_linespacing(1.1)
    if engine := figure.get_layout_engine():  # Laying out is half the cost, so do it once.
        engine.execute(figure)
        figure.set_layout_engine("none")
        figure.set_layout_engine(None)  # With any engine, even that one, saving draws twice.
    width, height = figure.get_size_inches()
    bottom, top = 0.0, height
    if heading:
        figure.text(0.5, 1, heading, ha="center", va="bottom", size="large")
        top += _STRIP
    if footer:
        figure.text(0.5, 0, footer, ha="center", va="top")
        bottom -= _STRIP
    for legend in figure.legends:  # Or it would move to the edge of the larger page.
        legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)
    page = Bbox([[0, bottom], [width, top]])
    dpi = 160 if width > 8 else None  # One that is wider than a page is shown smaller.
    figure.savefig(pixels, format="tiff", dpi=dpi, bbox_inches=page)
    figure.savefig(pdf, format="pdf", bbox_inches=page, metadata={"CreationDate": None})
    return {f"{name}.png": _png(Image.open(pixels)), f"{name}.pdf": pdf.getvalue()}


def _png(image: Image.Image) -> bytes:
    """With 256 colours, it takes a third of the bytes and half of the time."""
    reduced = image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    palette = np.reshape(reduced.getpalette() or [], (-1, 3))
    palette[palette.min(axis=1) > 250] = 255  # White was averaged with what is nearly so.
    reduced.putpalette(palette.ravel().tolist())
    png = io.BytesIO()
    reduced.save(png, "png", dpi=image.info["dpi"], compress_type=zlib.Z_RLE)
    return png.getvalue()
