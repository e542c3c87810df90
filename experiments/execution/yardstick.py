"""What a problem's runs are measured against."""

import hashlib
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from nsls import metrics
from nsls.base.arrays import Floats
from nsls.experiments.names import METRICS
from nsls.selection.survival import thin

# Raise it whenever a change of ours alters a metric: kept scores are then computed again.
SCORE_REVISION = 1


@dataclass(frozen=True, eq=False)
class Yardstick:
    reference: Floats  # Empty if it is pooled from runs that found nothing feasible.
    stated_point: tuple[float, ...] | None = None
    points_scored: int | None = None
    normalize: bool = False
    largest: int = 100  # The most points in any set that will be measured.

    @cached_property
    def point(self) -> tuple[float, ...]:
        """For hypervolume: as stated, or a tenth of the reference's range beyond its worst."""
        if self.stated_point or not len(self.reference):
            return self.stated_point or (0.0,) * self.reference.shape[1]
        extent = np.ptp(self.reference, axis=0)
        corner = self.reference.max(axis=0) + 0.1 * np.where(extent > 0, extent, 1)
        return tuple(float(f"{value:.12g}") for value in corner)

    @cached_property
    def digest(self) -> str:
        settings = repr((SCORE_REVISION, self.point, self.points_scored)).encode()
        return hashlib.sha256(self.reference.tobytes() + settings).hexdigest()[:16]

    def estimates(self, metric: str) -> bool:
        return False

    def scale_warning(self) -> str | None:
        return None

    def measure(self, metric: str, F: Floats, X: Floats | None = None) -> float:
        """The metric of a feasible nondominated set. Having none is the worst score."""
        if self.points_scored:
            rows = np.sort(thin(F, self.points_scored))
            F, X = F[rows], None if X is None else X[rows]
        known = METRICS[metric]
        function = partial(getattr(metrics, known.function), **known.options)
        if known.takes != "reference":
            return function(F, self.point) if known.takes == "point" else function(X)
        if not len(F) or not len(self.reference):
            return np.nan if known.function == "spread" else np.inf
        return function(F, self.reference)
