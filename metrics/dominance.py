"""The nondominated filter for files, which must not wait for a compiler as `selection` would."""

import numpy as np
from numpy.typing import NDArray

from nsls.base.arrays import Floats
from nsls.metrics.interruptible import interruptibly


def nondominated_rows(F: Floats) -> NDArray[np.bool_]:
    """True for each row that no other dominates, duplicates included."""
    import moocore

    if len(F) < 2:
        return np.ones(len(F), dtype=bool)
    if F.shape[1] == 1:
        return F[:, 0] == F.min()
    # Ranks keep the order, and spare moocore the infinities that it uses as sentinels.
    ranks = np.column_stack([np.unique(column, return_inverse=True)[1] for column in F.T])
    return interruptibly(lambda: moocore.is_nondominated(ranks.astype(float), keep_weakly=True))
