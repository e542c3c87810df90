"""What a problem's runs are measured against."""

import hashlib
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from nsls import metrics
from nsls.base.arrays import Floats
from nsls.experiments.names import METRICS
from nsls.metrics.indicators import nondominated_rows
from nsls.metrics.volume import is_affordable

# Raise it whenever a change of ours alters a metric: kept scores are then computed again.
SCORE_REVISION = 1

UNLIKE_RANGES = 100  # From this ratio on, unscaled distances deserve a warning.


@dataclass(frozen=True, eq=False)
class ReferenceSet:
    """It takes minimised values in the problem's own units, also with `normalize`."""

    reference: Floats  # Empty if it is pooled from runs that found nothing feasible.
    stated_point: tuple[float, ...] | None = None
    points_scored: int | None = None
    normalize: bool = False
    largest: int = 100  # The most points in any set that will be measured.

    @cached_property
    def point(self) -> tuple[float, ...]:
        """For hypervolume: as stated, or a tenth of the reference's range beyond its worst."""
        if self.stated_point:
            return self.stated_point
        if not len(self.reference):
            return (0.0,) * self.reference.shape[1]
        extent = self._unit if self.normalize else np.ptp(self.reference, axis=0)
        corner = self.reference.max(axis=0) + 0.1 * np.where(extent > 0, extent, 1)
        if self.normalize:  # Rounding would show in a narrow range far from 0.
            return tuple(corner.tolist())
        return tuple(float(f"{value:.12g}") for value in corner)

    @cached_property
    def digest(self) -> str:
        """A hash of all that a score depends on, besides the run."""
        settings = repr((SCORE_REVISION, self.point, self.points_scored))
        settings += " normalized" if self.normalize else ""
        return hashlib.sha256(self.reference.tobytes() + settings.encode()).hexdigest()[:16]

    def estimates(self, metric: str) -> bool:
        """Whether the metric is estimated, which it is for all the sets or for none."""
        size = min(self.largest, self.points_scored or self.largest)
        objectives = self.reference.shape[1]
        return METRICS[metric].function == "hypervolume" and not is_affordable(size, objectives)

    def scale_warning(self) -> str | None:
        """What to say if distances all but ignore an objective."""
        if self.normalize or not len(self.reference):
            return None
        ranges = np.where(self._varies, np.ptp(self.reference, axis=0), np.nan)
        if self._varies.sum() < 2 or np.nanmax(ranges) < UNLIKE_RANGES * np.nanmin(ranges):
            return None
        wide, narrow = np.nanargmax(ranges), np.nanargmin(ranges)
        return (
            f"On the reference front, objective {wide + 1} spans {ranges[wide]:.3g} and objective "
            f"{narrow + 1} only {ranges[narrow]:.3g}, so IGD, IGD+, GD and spread all but ignore "
            "the latter. Use `normalize: true` in a config, or `nsls score --normalize`."
        )

    def dominance_warning(self) -> str | None:
        """What to say of a user's reference front that is no front."""
        if dominated := np.count_nonzero(~nondominated_rows(self.reference)):
            return (
                f"{dominated:,} of the reference front's {len(self.reference):,} points are "
                "dominated, and are used all the same, so even the true front does not score best. "
                "Delete them, or check which objectives are maximised."
            )
        return None

    def inside(self, F: Floats) -> Floats:
        """The points that add to the hypervolume."""
        return F[(np.array(self.point) > F).all(axis=1)]

    def measure(self, metric: str, F: Floats, X: Floats | None = None) -> float:
        """The metric of a feasible nondominated set. Having none is the worst score."""
        F = self._scaled(F)
        if self.points_scored:
            from nsls.selection.survival import thin  # It brings numba with it.

            rows = np.sort(thin(F, self.points_scored))
            F = F[rows]
            X = None if X is None else X[rows]
        known = METRICS[metric]
        name = "estimate_hypervolume" if self.estimates(metric) else known.function
        function = partial(getattr(metrics, name), **known.options)
        if known.takes == "point":
            corner = self._scaled(np.array(self.point))
            # Without the points outside, there is no warning for each generation of each run.
            return function(F[(corner > F).all(axis=1)], corner)
        if known.takes == "variables":
            return function(X)
        if not len(F) or not len(self.reference):
            return np.nan if known.function == "spread" else np.inf
        return function(F, self._scaled(self.reference))

    @cached_property
    def _varies(self) -> NDArray[np.bool_]:
        """For each objective, whether its range is more than rounding."""
        return np.ptp(self.reference, axis=0) > 1e-12 * np.abs(self.reference).max(axis=0)

    @cached_property
    def _unit(self) -> Floats:
        """An objective that is flat on the reference is measured against its value, or else 1."""
        low = self.reference.min(axis=0)
        flat = np.where(low == 0, 1, np.abs(low))
        return np.where(self._varies, np.ptp(self.reference, axis=0), flat)

    def _scaled(self, F: Floats) -> Floats:
        if not self.normalize or not len(self.reference):
            return F
        return (F - self.reference.min(axis=0)) / self._unit
