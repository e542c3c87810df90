"""One front on a sheet: in a plane for two objectives, and in a box for three.

A sheet is a figure on which dots, lines and text are placed in inches. A grid of fronts is drawn on
one, since matplotlib's axes would cost three times as much as all that they show.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike, NDArray

from nsls.base.arrays import Floats
from nsls.experiments.figures.style import LETTER
from nsls.plotting import numerals

_POINT = 1 / 72  # In inches.
_RESOLUTION = _POINT / 100  # More digits would only swell a PDF.
_TICK = 0.04  # Its length in inches.
MAGNIFICATION = 5
INSET = 0.28  # Its size, as a share of the box. It stands to the right of that.
_PALE, _GREY = "#d4d4d4", "#a0a0a0"
_AZIMUTH, _ELEVATION = math.radians(42), math.radians(24)
# A row for each objective: where a step along it leads on the page. The origin is at the back.
_VIEW = np.array(
    [
        [-math.sin(_AZIMUTH), -math.cos(_AZIMUTH) * math.sin(_ELEVATION)],
        [math.cos(_AZIMUTH), -math.sin(_AZIMUTH) * math.sin(_ELEVATION)],
        [0, math.cos(_ELEVATION)],
    ]
)


class Sheet:
    """A figure of `width` by `height` inches, measured from its lower left corner.

    Examples
    --------
    >>> sheet = Sheet(2, 1)
    >>> sheet.dots(np.array([[0.5, 0.5], [1.5, 0.5]]), "black", 2)
    >>> len(sheet.figure.artists)
    1
    """

    def __init__(self, width: float, height: float) -> None:
        self.figure = Figure((width, height))
        self._size = np.array([width, height])
        self._inches = Affine2D().scale(1 / width, 1 / height) + self.figure.transFigure

    def lines(self, segments: ArrayLike, colour: str, width: float, label: str = "") -> None:
        """Draw segments, of shape (count, 2, 2), with a width in points."""
        ends = np.round(np.reshape(segments, (-1, 2)) / _RESOLUTION) * _RESOLUTION
        if not len(ends):
            return
        path = Path(ends, np.tile([Path.MOVETO, Path.LINETO], len(ends) // 2))
        path.should_simplify = False
        pen: dict[str, Any] = {"edgecolor": colour, "linewidth": width, "capstyle": "round"}
        self.figure.add_artist(
            PathPatch(path, fill=False, snap=False, transform=self._inches, label=label, **pen)
        )

    def dots(self, places: Floats, colour: str, size: float, label: str = "") -> None:
        """Draw a dot, `size` points across, at each row of `places`.

        Each is a stroke of next to no length. Markers would be moved to whole pixels, which makes
        an even front look uneven, and take ten times as long to write to a PDF.
        """
        self.lines(np.stack([places, places + [_RESOLUTION, 0]], axis=1), colour, size, label)  # noqa: RUF005

    def text(self, place: ArrayLike, text: str, ha: str, va: str, **options: Any) -> None:
        """Write text, which is aligned as matplotlib's `ha` and `va` say."""
        x, y = np.asarray(place) / self._size
        self.figure.text(x, y, text, ha=ha, va=va, **options)

    def axes(self, corner: Floats, size: Floats) -> Any:
        """Add ordinary axes, and return them."""
        return self.figure.add_axes((*(corner / self._size), *(size / self._size)))


@dataclass(frozen=True, eq=False)
class Frame:
    """Where values between `limits` lie on a sheet. A box is seen without perspective."""

    corner: Floats  # Lower left. This and the size are in inches.
    size: Floats
    limits: Floats  # The least and the greatest value of each objective, as two rows.

    def shares(self, F: Floats) -> Floats:
        """Each objective from 0 to 1 between its limits."""
        return (F - self.limits[0]) / (self.limits[1] - self.limits[0])

    def place(self, shares: Floats) -> Floats:
        """In inches on the sheet."""
        if shares.shape[-1] == 3:
            least, most = _VIEW.clip(max=0).sum(axis=0), _VIEW.clip(min=0).sum(axis=0)
            shares = ((shares[..., None] * _VIEW).sum(axis=-2) - least) / (most - least)
        return self.corner + shares * self.size

    def draw(self, sheet: Sheet, F: Floats, colour: str, size: float, label: str) -> None:
        """Every point, all alike."""
        sheet.dots(self.place(self.shares(F)), colour, size, label)

    def draw_reference(self, sheet: Sheet, reference: Floats, colour: str, size: float) -> None:
        """Without the dots that others all but cover."""
        places = self.place(self.shares(reference[np.isfinite(reference).all(axis=1)]))
        cells = np.floor(places / (size * _POINT / 4))
        _, first_in_cell = np.unique(cells, axis=0, return_index=True)
        sheet.dots(places[np.sort(first_in_cell)], colour, size)


def ticks(low: float, high: float) -> dict[float, str]:
    """A few round values between two limits.

    Parameters
    ----------
    low, high : float

    Returns
    -------
    dict
        Each value's text, by its share of the way from `low` to `high`.

    Examples
    --------
    >>> ticks(0, 1)
    {0.0: '0', 0.5: '0.5', 1.0: '1'}
    """
    for bins in (3, 2, 1):  # Fewer, if their digits would run together.
        values = np.array(MaxNLocator(bins, steps=[1, 2, 5, 10]).tick_values(low, high))
        texts = np.array(numerals(values, values[1] - values[0]))
        shares = (values - low) / (high - low)
        inside = abs(shares - 0.5) <= 0.5 + 1e-9
        if sum(len(text) + 1 for text in texts[inside]) <= 26:
            break
    return dict(zip(shares[inside].tolist(), texts[inside].tolist(), strict=True))


def widest(marks: dict[float, str]) -> float:
    """About the inches that the longest text of `ticks` takes."""
    return LETTER * max(map(len, marks.values()), default=0)


def plane(
    sheet: Sheet,
    frame: Frame,
    F: Floats,
    reference: Floats,
    pen: tuple[str, float],
    names: Sequence[str],
    first: bool,
) -> None:
    """Draw a front of two objectives.

    Parameters
    ----------
    sheet : Sheet
    frame : Frame
    F, reference : ndarray
        The finite points, and those that go behind them in grey.
    pen : tuple
        The colour of the dots, and their size in points.
    names : sequence of str
        Of the objectives.
    first : bool
        Whether to write on the upright axis, which the panels to its right may share.
    """
    (left, bottom), (right, top) = frame.corner, frame.corner + frame.size
    across, upward = (ticks(*ends) for ends in frame.limits.T)
    segments = [[(left, top), (left, bottom)], [(left, bottom), (right, bottom)]]
    for share, text in across.items():
        x = left + share * (right - left)
        segments.append([(x, bottom), (x, bottom - _TICK)])
        sheet.text((x, bottom - 1.8 * _TICK), text, "center", "top")
    sheet.text(((left + right) / 2, bottom - 0.22), names[0], "center", "top")
    for share, text in upward.items():
        y = bottom + share * (top - bottom)
        segments.append([(left, y), (left - _TICK, y)])
        if first:
            sheet.text((left - 1.8 * _TICK, y), text, "right", "center_baseline")
    if first:
        place = left - 0.13 - widest(upward), (bottom + top) / 2
        sheet.text(place, names[1], "right", "center", rotation=_angle(names[1], 90))
    sheet.lines(segments, "black", 0.7)
    frame.draw_reference(sheet, reference, _PALE, 2.2)
    frame.draw(sheet, F, *pen, "front")


def magnify(sheet: Sheet, frame: Frame, F: Floats, reference: Floats, colour: str) -> None:
    """Enlarge the middle of a front of two objectives, in a corner that no point lies in.

    The parameters are those of `plane`. If there is no such corner, nothing is drawn.
    """
    points, behind = frame.shares(F), frame.shares(reference)
    everything = np.concatenate([points, behind])
    side = 0.4  # Of the enlargement, as a share of the axes.
    corners = np.array([[0.58, 0.58], [0.04, 0.04], [0.04, 0.58], [0.58, 0.04]])
    free = [c for c in corners if not _within(everything, c - 0.02, side + 0.04).any()]
    if not free or not len(behind):
        return
    width = side / MAGNIFICATION
    start = behind[np.argsort(behind[:, 0], kind="stable")[len(behind) // 2]] - width / 2
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    for outline in (frame.place(start + width * square), frame.place(free[0] + side * square)):
        sheet.lines(np.stack([outline[:-1], outline[1:]], axis=1), _GREY, 0.5)
    for shares, pen in ((behind, (_PALE, 2.2, "")), (points, (colour, 1.7, "inset"))):
        enlarged = (shares[_within(shares, start, width)] - start) * MAGNIFICATION
        sheet.dots(frame.place(free[0] + enlarged), *pen)


def _within(points: Floats, start: Floats | float, side: float) -> NDArray[np.bool_]:
    return abs(points - start - side / 2).max(axis=1) <= side / 2 + 1e-9


def box(
    sheet: Sheet,
    frame: Frame,
    F: Floats,
    reference: Floats,
    pen: tuple[str, float],
    names: Sequence[str],
) -> None:
    """Draw a front of three objectives. If it leaves the box, an inset shows all of it.

    The parameters are those of `plane`.
    """
    marks = [ticks(*ends) for ends in frame.limits.T]
    _walls(sheet, frame, [[0, *own, 1] for own in marks])
    edges = []
    # Each axis is written on an edge at the front, with its ticks pointing along another axis.
    for axis, (outward, ha) in enumerate(((1, "left"), (0, "right"), (0, "right"))):
        start, along = np.eye(3)[outward], np.eye(3)[axis]
        away = _VIEW[outward] / np.hypot(*_VIEW[outward])
        edges.append(frame.place(np.array([start, start + along])))
        for share, text in marks[axis].items():
            at = frame.place(start + share * along)
            edges.append(np.array([at, at + _TICK * away]))
            if share > 0.05 or axis != 1:  # That corner has the upright axis's text.
                drop = 0 if axis == 2 else 0.04
                sheet.text(at + 1.6 * _TICK * away - [0, drop], text, ha, "center")
        middle = frame.place(start + along / 2)
        if axis == 2:
            middle[0] -= 0.12 + widest(marks[2])
            sheet.text(middle, names[2], "right", "center", rotation=_angle(names[2], 90))
        else:
            slope = math.degrees(math.atan(_VIEW[axis, 1] / _VIEW[axis, 0]))
            middle += [np.sign(away[0]) * (0.1 + widest(marks[axis]) / 2), -0.27]
            sheet.text(middle, names[axis], "center", "center", rotation=_angle(names[axis], slope))
    sheet.lines(edges, "black", 0.7)
    frame.draw_reference(sheet, reference, _PALE if len(F) else _GREY, 1.4)
    inside = _within(frame.shares(F), 0, 1)
    frame.draw(sheet, F[inside], *pen, "front")
    if not inside.all():
        _inset(sheet, frame, F, pen[0])


def _walls(sheet: Sheet, frame: Frame, shares: Sequence[Sequence[float]]) -> None:
    """The floor and the two walls at the back, as grids."""
    unit = np.eye(3)
    segments = [
        [share * unit[axis], share * unit[axis] + unit[other]]
        for axis in range(3)
        for share in dict.fromkeys(shares[axis])
        for other in range(3)
        if other != axis
    ]
    sheet.lines(frame.place(np.array(segments)), _PALE, 0.5)


def _inset(sheet: Sheet, frame: Frame, F: Floats, colour: str) -> None:
    """Each of its axes is the box's, stretched by one factor."""
    shares = frame.shares(F)
    size = INSET * frame.size
    low, high = min(0, shares.min()), max(1, shares.max())
    limits = frame.limits[0] + np.outer([low, high], np.ptp(frame.limits, axis=0))
    whole = Frame(frame.corner + frame.size - size * [-0.02, 0.85], size, limits)
    _walls(sheet, whole, [[0, 1]] * 3)
    whole.draw(sheet, F, colour, 0.9, "inset")
    text = f"all points,\naxes ×{numerals([high - low], 10)[0]}"
    sheet.text(whole.corner + size * [0.55, -0.05], text, "center", "top", size="small")


def _angle(name: str, slope: float) -> float:
    """A long name runs along its axis, and a short one or a symbol stays level."""
    return slope if len(name) > 3 and not name.startswith("$") else 0
