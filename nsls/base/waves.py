"""Steps written one after another, grouped into the fewest batches with the same result."""

import numpy as np

from nsls.base.arrays import Indices
from nsls.base.compiling import loop


def waves(needs: Indices) -> list[Indices]:
    """The steps of each batch, in order. Step t follows the earlier ones among needs[t]."""
    wave = np.zeros(len(needs), np.int64)
    _number(needs, wave)
    order, ends = np.argsort(wave, kind="stable"), np.bincount(wave).cumsum().tolist()
    return [order[start:end] for start, end in zip([0, *ends], ends, strict=False)]


@loop
def _number(needs: Indices, wave: Indices) -> None:
    for step in range(len(needs)):
        for other in needs[step]:
            if other < step and wave[other] >= wave[step]:
                wave[step] = wave[other] + 1
