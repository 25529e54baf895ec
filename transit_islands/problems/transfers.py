"""Trips by their number of transfers."""

from typing import Any

from evaluator.jit import Floats


def transfer_shares(by_boardings: Floats) -> dict[str, Any]:
    """Name the shares of trips with 1, 2, 3 and more boardings. The share with 0 is left out."""
    names = "direct_share", "one_transfer_share", "two_transfer_share", "more_transfer_share"
    return dict(zip(names, by_boardings[1:].tolist(), strict=True))
