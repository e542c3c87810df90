"""Drawing a front with any number of objectives."""

from typing import Any

import numpy as np

from nsls.base.arrays import Floats

REFERENCE_COLOUR = "#b8b8b8"


def projection(objectives: int) -> str | None:
    return "3d" if objectives == 3 else None


def draw_front(
    ax: Any, F: Floats, reference: Floats | None, colour: str = "#0072B2", marker: str = "o"
) -> None:
    """Points for two or three objectives, and parallel coordinates otherwise."""
    objectives = F.shape[1]
    names = [f"$f_{{{i + 1}}}$" for i in range(objectives)]
    behind = np.empty((0, objectives)) if reference is None else np.asarray(reference)
    if objectives not in (2, 3):
        ax.plot(behind.T, color=REFERENCE_COLOUR, linewidth=0.5)
        ax.plot(F.T, color=colour, marker=marker, markersize=3, linewidth=0.6, alpha=0.6)
        ax.set_xticks(range(objectives), names)
        ax.set(xlabel="objective", ylabel="value")
        return
    size = 2.5 if objectives == 2 else 0.8
    ax.plot(*behind.T, ".", color=REFERENCE_COLOUR, markersize=size, rasterized=len(behind) > 2000)
    ax.plot(*F.T, marker, color=colour, markersize=3 if objectives == 2 else 2, fillstyle="none",
            markeredgewidth=0.6)  # fmt: skip
    ax.set(**dict(zip(("xlabel", "ylabel", "zlabel"), names, strict=False)))
    if objectives == 3:
        ax.view_init(elev=25, azim=40)
        ax.set_box_aspect(None, zoom=0.8)  # Layouts leave no room for the labels of 3-D axes.
        ax.locator_params(nbins=3)
        ax.tick_params(pad=-2)
        for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
            axis.labelpad = -5
