"""The trips of a route set in floating point, from which an instance's figures are reported."""

from collections.abc import Sequence

import numpy as np

from evaluator.jit import Floats, Ints, kernel

_TIE_BREAK_MINUTES = 1e-8
"""Each boarding costs this much more, so that of two equal paths the one with fewer is taken."""


@kernel
def _add_direct_rides(link_minutes: Floats, route: Ints, riding: Floats) -> None:
    for first in range(len(route)):
        minutes = 0.0
        for last in range(first + 1, len(route)):
            minutes += link_minutes[route[last - 1], route[last]]
            riding[route[first], route[last]] = min(riding[route[first], route[last]], minutes)


@kernel
def _add_transfers(riding: Floats, boardings: Floats, penalty: float) -> None:
    """Run the Floyd-Warshall algorithm on in-vehicle time plus a penalty for each boarding."""
    for via in range(len(riding)):
        for origin in range(len(riding)):
            for target in range(len(riding)):
                minutes = riding[origin, via] + riding[via, target]
                count = boardings[origin, via] + boardings[via, target]
                known = riding[origin, target] + penalty * boardings[origin, target]
                if minutes + penalty * count < known:
                    riding[origin, target], boardings[origin, target] = minutes, count


def skim_routes(
    link_minutes: Floats, routes: Sequence[Ints], transfer_minutes: float
) -> tuple[Floats, Floats]:
    """Return the in-vehicle minutes and the boardings of each trip, by [origin, destination].

    A trip with no path has infinite minutes and no boardings.
    """
    links, riding = np.array(link_minutes, np.float64), np.full(link_minutes.shape, np.inf)
    for route in routes:
        for stops in (route, route[::-1]):
            _add_direct_rides(links, np.array(stops, np.int32), riding)
    boardings = np.isfinite(riding).astype(np.float64)
    np.fill_diagonal(riding, 0)
    np.fill_diagonal(boardings, 0)
    _add_transfers(riding, boardings, transfer_minutes + _TIE_BREAK_MINUTES)
    return riding, boardings
