"""Leave out the trips that are given twice, within a feed or across two."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from transit_islands.inputs.gtfs.timetable import Timetable, Trip
from transit_islands.phrases import counted, some_of

_SAME_STOP_METRES = 60.0


def without_duplicates(timetable: Timetable, source: str) -> Timetable:
    xy, kept, repeats = timetable.stops.rough_xy(), [], []
    by_start: dict[Hashable, list[Trip]] = defaultdict(list)
    for trip in timetable.trips:
        # Two sources may round the seconds differently.
        times = (trip.departure_seconds[:-1] // 60).tobytes()
        x, y = (xy[trip.stops[0]] // _SAME_STOP_METRES).tolist()
        near = product([times], (x - 1, x, x + 1), (y - 1, y, y + 1))
        if any(_is_same_bus(trip, other, xy) for key in near for other in by_start.get(key, ())):
            repeats.append(trip.trip_id)
        else:
            by_start[times, x, y].append(trip)
            kept.append(trip)
    if not repeats:
        return timetable
    note = (
        f"{source}: {counted(len(repeats), 'trip')} left out for having the stops and times of "
        f"another ({some_of(list(dict.fromkeys(repeats)))})."
    )
    return replace(timetable, trips=tuple(kept), notes=(*timetable.notes, note))


def _is_same_bus(trip: Trip, other: Trip, xy: NDArray[np.float64]) -> bool:
    """Compare trips with the same times.

    An agency's trips of two lines are two buses. So are two blocks of one service, as for a crowded
    run.
    """
    ours, theirs = trip.published, other.published
    apart = np.hypot(*(xy[trip.stops] - xy[other.stops]).T).max()
    if ours.route.is_bus != theirs.route.is_bus or apart > _SAME_STOP_METRES:
        return False
    if (ours.feed, ours.route.agency) != (theirs.feed, theirs.route.agency):
        return True
    blocks = {ours.block_id, theirs.block_id} - {""}
    is_same_line = ours.route.name.casefold() == theirs.route.name.casefold()
    return is_same_line and (ours.service_id != theirs.service_id or len(blocks) < 2)
