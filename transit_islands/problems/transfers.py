"""Trips by their number of transfers."""

from typing import Any

import numpy as np

from evaluator.frequency.skims import Skims
from evaluator.jit import Floats


def transfer_shares(skims: Skims, trips: Floats) -> dict[str, Any]:
    boardings = np.minimum(skims.boardings, 4).astype(int)
    _, direct, one, two, more = np.bincount(boardings, trips, 5) / trips.sum()
    return {
        "direct_share": float(direct),
        "one_transfer_share": float(one),
        "two_transfer_share": float(two),
        "more_transfer_share": float(more),
        "unserved_share": float(trips[~skims.served].sum() / trips.sum()),
    }
