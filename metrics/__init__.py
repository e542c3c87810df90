"""Quality indicators, as plain functions on arrays with one point per row.

Objectives are minimised, though the hypervolume takes `maximize`. The statistical tests are in
`nsls.metrics.statistics`.
"""

from nsls.metrics.indicators import (
    epsilon,
    estimate_hypervolume,
    gd,
    gdps,
    hypervolume,
    igd,
    igd_plus,
    spread,
)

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
