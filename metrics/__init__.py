"""Quality indicators and statistical tests, as plain functions on arrays. All minimise."""

from nsls.metrics.indicators import (
    estimate_hypervolume,
    gd,
    gdps,
    hypervolume,
    igd,
    igd_plus,
    spread,
)

__all__ = ["estimate_hypervolume", "gd", "gdps", "hypervolume", "igd", "igd_plus", "spread"]
