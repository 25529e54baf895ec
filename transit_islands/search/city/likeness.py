"""Give each existing line the waypoints of the feasible new line that is most like it.

A move on an existing line starts from those waypoints. Many existing lines are longer, more
roundabout or more one-way than a new line may be, so hardly any move from their own would do.
"""

import numpy as np

from evaluator.jit import Flags, Ints, frozen, kernel
from evaluator.supply import VISIT
from transit_islands.search.city.constraints import CityArrays, traced_cycle
from transit_islands.search.city.encoding import (
    BACK,
    COUNT,
    EXISTING,
    FIRST,
    NEW_LINE,
    OUT,
    Path,
    new_path,
    trace,
)
from transit_islands.search.city.moves import reshape
from transit_islands.search.city.rerouting import Way, copy_line, drop_needless_waypoints
from transit_islands.search.rng import RngState, acceptance_threshold, below, new_rng_state

_STEPS, _TEMPERATURE, _PRICE_OF_INFEASIBLE = 1000, 0.015, 0.2


@kernel
def _likeness(is_served: Flags, visits: int, path: Path) -> float:
    """Return the Tversky index of a path, in which a stop that is added counts half."""
    shared = 0
    for direction in (OUT, BACK):
        for stop in path.stops[direction, : path.visits[direction]]:
            shared += is_served[stop]
    return float(shared / (visits + (path.visits[OUT] + path.visits[BACK] - shared) / 2))


@kernel
def _fit(
    arrays: CityArrays, is_served: Flags, visits: int, lines: Ints, path: Path, rng_state: RngState
) -> None:
    """Anneal a line. `lines` is three copies of it, and the first gets the best feasible one."""
    best, current, trial = lines[0], lines[1], lines[2]
    record, now = 0.0, -np.inf
    for step in range(_STEPS):
        is_feasible = traced_cycle(arrays, trial, path) > 0
        score = _likeness(is_served, visits, path) - _PRICE_OF_INFEASIBLE * (not is_feasible)
        if score + acceptance_threshold(rng_state, _TEMPERATURE * (1 - step / _STEPS)) >= now:
            if score != now:
                drop_needless_waypoints(arrays, trial, path)
                copy_line(trial, current)
            now = score
            if is_feasible and score > record:
                record = score
                copy_line(trial, best)
        trace(arrays.legs, current, path)
        direction = below(rng_state, 2)
        stops = path.stops[direction, : path.visits[direction]]
        if len(stops) > 1:
            reshape(
                arrays,
                Way(current, direction, stops, path.waypoint_at[direction]),
                trial,
                rng_state,
            )


def with_feasible_waypoints(arrays: CityArrays) -> CityArrays:
    existing, stops = arrays.existing, len(arrays.nearby)
    rows, path = np.array(existing.rows), new_path(stops, arrays.constraints.most_stops + 1)
    rng_state = new_rng_state(np.random.default_rng(0))
    for number in np.flatnonzero(~existing.kept):
        first, end = existing.pattern_start[existing.line_start[number : number + 2]]
        is_served = np.isin(np.arange(stops), existing.visits[first:end] // VISIT)
        lines = np.tile(rows[number], (3, 1))
        lines[:, EXISTING] = NEW_LINE
        _fit(arrays, is_served, int(is_served.sum()), lines, path, rng_state)
        rows[number, COUNT], rows[number, FIRST:] = lines[0, COUNT], lines[0, FIRST:]
    return arrays._replace(existing=existing._replace(rows=frozen(rows, np.int32)))
