"""Quality indicators, as plain functions on arrays with one point per row.

Objectives are minimised, though the hypervolume takes `maximize`. The statistical tests are in
`nsls.metrics.statistics`.
"""

from nsls.metrics.indicators import epsilon, gd, gdps, igd, igd_plus, spread
from nsls.metrics.volume import estimate_hypervolume, hypervolume

__all__ = [
    "epsilon",
    "estimate_hypervolume",
    "gd",
    "gdps",
    "hypervolume",
    "igd",
    "igd_plus",
    "spread",
]
