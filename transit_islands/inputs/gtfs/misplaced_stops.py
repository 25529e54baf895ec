"""Find the stops whose positions cannot be right, since no vehicle could get there in time."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from transit_islands.inputs.coordinates import in_metres
from transit_islands.inputs.gtfs.timetable import Timetable, Trip
from transit_islands.phrases import some_of

_SPIKE_METRES, _SPIKE_RATIO = 1500.0, 2.0
"""A stop is off its line's course if it is this far from both neighbours, and this many times as
far as they are from each other."""
_ROUNDING_SECONDS = 60
_TOO_FAST = (70 / 3.6, 3.0), (130 / 3.6, 6.0)
"""A speed that is suspect, and the multiple of the mode's usual speed that it must also pass. The
second pair is for the ends of a trip, where a long run may be real."""
_ON_SHAPE_METRES = 300.0


def with_misplaced_stops(timetable: Timetable, source: str) -> Timetable:
    """Mark each stop that some trip cannot reach in time, and that no trip shows to be right."""
    xy, trips = timetable.stops.rough_xy(), {x.stops.tobytes(): x for x in timetable.trips}
    speeds = defaultdict(list)
    for trip in trips.values():
        taken = max(trip.arrival_seconds[-1] - trip.departure_seconds[0], 1)
        speeds[trip.published.route.route_type].append(_steps(xy[trip.stops]).sum() / taken)
    usual = {mode: float(np.quantile(x, 0.5, method="lower")) for mode, x in speeds.items()}
    suspect, fitting = np.zeros((2, len(xy)), bool)
    for trip in trips.values():
        is_off, is_too_far = _verdicts(trip, xy[trip.stops], usual[trip.published.route.route_type])
        fitting[trip.stops[~is_off]] = True
        for stop in trip.stops[is_off & is_too_far]:
            (fitting if _is_on_shape(trip, timetable.stops.lonlat[stop]) else suspect)[stop] = True
    if not len(found := np.flatnonzero(suspect & ~fitting).tolist()):
        return timetable
    names = [f"{timetable.stops.names[at]} [{timetable.stops.ids[at]}]".strip() for at in found]
    note = (
        f"{source}: stops that lie too far from their lines to be reached in time are passed over: "
        f"{some_of(names)}. Correct their positions in stops.txt."
    )
    return replace(timetable, misplaced=frozenset(found), notes=(*timetable.notes, note))


def _verdicts(
    trip: Trip, xy: NDArray[np.float64], usual_speed: float
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Flag the visits that are off the trip's course, and those that would need too much speed."""
    steps = _steps(xy)
    before, after = np.r_[0, steps], np.r_[steps, 0]
    is_end = np.isin(np.arange(len(xy)), (0, len(steps)))
    across = np.r_[0, np.hypot(*(xy[2:] - xy[:-2]).T), 0]
    is_off = ~is_end & (
        np.minimum(before, after) > np.maximum(_SPIKE_METRES, _SPIKE_RATIO * across)
    )
    for end, neighbour in ((0, 1), (-1, -2)) if len(xy) > 2 else ():
        is_far = steps[end] > max(_SPIKE_METRES, _SPIKE_RATIO**2 * np.median(np.delete(steps, end)))
        is_off[end] = is_far and not is_off[neighbour]
    taken = trip.arrival_seconds[1:] - trip.departure_seconds[:-1]
    speed = (before + after) / (np.r_[0, taken] + np.r_[taken, 0] + _ROUNDING_SECONDS)
    inner, outer = (max(least, times * usual_speed) for least, times in _TOO_FAST)
    return is_off, speed > np.where(is_end, outer, inner)


def _is_on_shape(trip: Trip, lonlat: NDArray[np.float64]) -> bool:
    if trip.shape is None:
        return False
    return bool(np.hypot(*in_metres(trip.shape - lonlat, lonlat[1]).T).min() < _ON_SHAPE_METRES)


def _steps(xy: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(np.hypot(*np.diff(xy, axis=0).T))
