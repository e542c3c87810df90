"""Drawing a front with any number of objectives."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from nsls.base.arrays import Floats

REFERENCE_COLOUR = "#b8b8b8"
_MAX_REFERENCE_LINES = 300


def draw_front(
    ax: Any,
    F: Floats,
    reference: Floats | None,
    colour: str = "#0072B2",
    marker: str = "o",
    names: Sequence[str] | None = None,
    limits: Floats | None = None,
) -> None:
    """Points for two or three objectives, and parallel coordinates otherwise.

    Parameters
    ----------
    ax : Axes
        With the projection "3d" for three objectives.
    F : ndarray
        A row for each point. Every point is drawn.
    reference : ndarray or None
        The points that go behind, in grey.
    colour, marker : str, optional
        As matplotlib names them.
    names : sequence of str, optional
        Of the objectives.
    limits : ndarray, optional
        From `extent`, for parallel coordinates. Panels that are given the same have the same axes.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> draw_front(ax, np.array([[0.0, 1.0], [1.0, 0.0]]), None, names=["cost", "mass"])
    >>> ax.get_ylabel()
    'mass'
    """
    objectives = F.shape[1]
    labels = axis_names(names, objectives)
    behind = np.empty((0, objectives)) if reference is None else np.asarray(reference)
    if objectives not in (2, 3):
        span = extent(F, behind) if limits is None else limits
        _parallel_coordinates(ax, F, behind, colour, marker, labels, span)
        return
    size = 2 if objectives == 2 else 0.8
    ax.plot(*behind.T, ".", color=REFERENCE_COLOUR, markersize=size, rasterized=len(behind) > 2000)
    hollow = {"color": colour, "fillstyle": "none", "markeredgewidth": 0.6}
    if objectives == 2:
        ax.plot(*F.T, marker, markersize=3, **hollow)
    else:
        size = float(np.clip(30 / np.sqrt(len(F) + 1), 0.5, 2.5))
        ax.plot(*F.T, marker, markersize=size, rasterized=len(F) > 2000, **hollow)
        _style_3d_axes(ax, labels)
    for axis, label in zip("xyz", labels, strict=False):
        getattr(ax, f"set_{axis}label")(label)


def _style_3d_axes(ax: Any, labels: list[str]) -> None:
    ax.view_init(elev=25, azim=40)
    ax.set_box_aspect(None, zoom=0.8)  # Layouts leave no room for the labels of 3-D axes.
    ax.locator_params(nbins=3)
    ax.tick_params(pad=-2)
    for axis, label in zip((ax.xaxis, ax.yaxis, ax.zaxis), labels, strict=True):
        axis.labelpad = -5
        if label.startswith("$") or len(label) < 3:  # Longer ones run along their axes.
            axis.set_rotate_label(False)
            axis.label.set_rotation(0)


def _parallel_coordinates(
    ax: Any, F: Floats, behind: Floats, colour: str, marker: str, labels: list[str], span: Floats
) -> None:
    """Each objective on an axis of its own scale, whose ends are written on it."""
    low, high = span
    places = np.arange(F.shape[1])

    def lines(points: Floats) -> Any:  # For each point, its (place, height) on each axis.
        return np.stack(np.broadcast_arrays(places, (points - low) / (high - low)), axis=-1)

    if len(behind) > _MAX_REFERENCE_LINES:  # At random, since a stride would alias with a lattice.
        behind = np.random.default_rng(0).permutation(behind)[:_MAX_REFERENCE_LINES]
    ax.add_collection(LineCollection(lines(behind), colors=REFERENCE_COLOUR, linewidths=0.4))
    ax.add_collection(LineCollection(lines(F), colors=colour, linewidths=0.6, alpha=0.6))
    ax.plot(*lines(F).reshape(-1, 2).T, marker, color=colour, markersize=2, markeredgewidth=0.4)
    ax.vlines(places, 0, 1, color="black", linewidth=0.6)
    for place, least, most in zip(places, low, high, strict=True):
        bottom, top = numerals([least, most], most - least)
        ax.text(place, -0.03, bottom, ha="center", va="top", size="small")
        ax.text(place, 1.03, top, ha="center", va="bottom", size="small")
    if any(len(label) > 6 and not label.startswith("$") for label in labels):
        ax.set_xticks(places, labels, rotation=30, ha="right")
    else:
        ax.set_xticks(places, labels)
    ax.set(xlim=(-0.4, len(places) - 0.6), ylim=(-0.13, 1.13), yticks=[])
    ax.tick_params(axis="x", length=0)
    ax.set_frame_on(False)


def extent(*fronts: Floats) -> Floats:
    """The least and the greatest finite value of each objective, as two rows that never meet."""
    points = np.concatenate(fronts)
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return np.repeat([[0.0], [1.0]], points.shape[1], axis=1)
    low, high = points.min(axis=0), points.max(axis=0)
    room = np.where(low == 0, 0.5, 0.05 * abs(low))
    room[high > low] = 0  # Only an objective with a single value needs room.
    return np.array([low - room, high + room])


def axis_names(names: Sequence[str] | None, objectives: int) -> list[str]:
    """The user's names as `literal` text, or else f₁, f₂ and so on."""
    return list(map(literal, names)) if names else [f"$f_{{{i + 1}}}$" for i in range(objectives)]


def literal(text: str) -> str:
    """matplotlib reads what stands between dollar signs as mathematics."""
    return text.replace("$", r"\$")


def numerals(values: Iterable[float], step: float) -> list[str]:
    """Write numbers to a hundredth of `step`, so that they differ and rounding error reads as 0.

    Parameters
    ----------
    values : iterable of float
    step : float
        About the distance between them.

    Returns
    -------
    list of str

    Examples
    --------
    >>> numerals([1e-17, 0.30000001, 2e8], 0.1)
    ['0', '0.3', '2e8']
    """
    decimals = 2 - int(np.floor(np.log10(step)))
    texts = []
    for value in values:
        rounded = round(float(value), decimals) + 0.0  # Adding 0.0 turns -0.0 into 0.0.
        is_large = abs(rounded) >= 1e6
        text = np.format_float_scientific(rounded, trim="-") if is_large else f"{rounded:.10g}"
        text = re.sub(r"e\+?(-?)0?", r"e\1", text)  # 2e+08 becomes 2e8.
        texts.append(text.replace("-", "−"))
    return texts
