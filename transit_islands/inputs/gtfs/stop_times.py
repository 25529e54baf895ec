"""Read stop times: sort them, drop repeats, and fill in every blank or impossible time."""

import math
import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from transit_islands.inputs.coordinates import METRES_PER_DEGREE
from transit_islands.inputs.gtfs.feed import Feed
from transit_islands.inputs.gtfs.timetable import Timing
from transit_islands.inputs.gtfs.wrong_times import (
    DAY_SECONDS,
    clock_turns,
    halted_trips,
    slips,
    zeros_for_blanks,
)
from transit_islands.inputs.tables.table import Table
from transit_islands.phrases import some_of

_ON_DEMAND = "location_id", "location_group_id", "start_pickup_drop_off_window"
_RULES = "pickup_type", "drop_off_type"
_USUAL_METRES_PER_SECOND = 15 / 3.6
_CLOCK = re.compile(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d)(?:\.0+)?)?\s*(?:([ap])\.?m\.?)?", re.I)


@dataclass(frozen=True, eq=False)
class StopTimes:
    """The stop visits, sorted by run and then along the run. Trips and stops are row indices."""

    trip: NDArray[np.int64]
    run: NDArray[np.int64]
    """A trip has one run, unless the feed has put several under its id."""
    stop: NDArray[np.int64]
    seconds: NDArray[np.int32]
    """Arrival and departure times, with shape (visits, 2)."""
    rules: NDArray[np.int32]
    """As in `Trip`, with shape (visits, 3)."""
    rows: NDArray[np.int64]
    """The rows of the file that they came from."""


def clock_seconds(table: Table, name: str) -> NDArray[np.float64]:
    """Parse a column of times to seconds into the service day, with NaN where blank."""
    return table.parsed(name, _parse_clock, "a time like 07:30:00")


def stop_times_table(feed: Feed, *, whole: bool = False) -> Table:
    needed, of_stops = ("trip_id", "stop_sequence"), ("stop_id", "arrival_time", "departure_time")
    others = *_RULES, "timepoint", *_ON_DEMAND
    if feed.has_zones:
        return feed.table("stop_times", needed, (*of_stops, *others), whole=whole)
    return feed.table("stop_times", (*needed, *of_stops), others, whole=whole)


def is_on_demand(table: Table) -> NDArray[np.bool_]:
    is_given = [table.positions_in(x, pa.array([""])) < 0 for x in _ON_DEMAND]
    return np.asarray(np.any(is_given, axis=0))


def latest_seconds(table: Table) -> float:
    """Return the latest arrival of any trip, on whatever day. It passes over faulty times."""
    clocks = filter(_CLOCK.fullmatch, table.cells("arrival_time").unique().to_pylist())
    return max(map(_parse_clock, clocks), default=0.0)


def read_stop_times(
    table: Table,
    trips: Table,
    running: NDArray[np.bool_],
    stops: Table,
    lonlat: NDArray[np.float64],
) -> StopTimes:
    """Return the stop visits of those running trips that can be used."""
    trip_ids, stop_ids = trips.cells("trip_id"), stops.cells("stop_id")
    trip = table.positions_in("trip_id", trip_ids)
    table.note(trip < 0, "left out for a trip_id that is not in trips.txt")
    table = table.take(np.r_[running, False][trip])
    on_demand = is_on_demand(table)
    is_flex = np.bincount(trip[np.r_[running, False][trip]], on_demand, len(trips)) > 0
    table = table.without(on_demand, "being served on demand, with no fixed time")
    table, run = _in_order(_placed(table, stops, lonlat), trip_ids)

    stop = table.positions_in("stop_id", stop_ids)
    seconds = _times(table, run, _metres_along(lonlat[stop]))
    timed = ~np.isnan(seconds[:, 0])
    kept = ((np.bincount(run) >= 2) & (np.bincount(run, timed) >= 1))[run]
    usable = np.isin(np.arange(len(trips)), table.positions_in("trip_id", trip_ids)[kept])
    trips.note(
        running & ~usable & ~is_flex,
        "left out for having under two stops, or no time, in stop_times",
    )
    kept &= ~_is_halted(table, run, seconds, lonlat[stop])
    table, run, stop = table.take(kept), run[kept], stop[kept]
    seconds, timed = seconds[kept], timed[kept]
    if len(table):
        seconds[~timed] = _blank_times(table, run, seconds, _metres_along(lonlat[stop]))[:, None]
    rules = [table.parsed(name, _parse_rule, "0, 1, 2 or 3") for name in _RULES]
    return StopTimes(
        table.positions_in("trip_id", trip_ids),
        run,
        stop,
        seconds.round().clip(0).astype(np.int32),
        np.column_stack([*rules, _timings(table, run, timed)]).astype(np.int32),
        table.rows,
    )


def _times(
    table: Table, run: NDArray[np.int64], metres: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Return the arrivals and departures, which never fall. Blank and impossible ones are NaN."""
    seconds = np.column_stack([clock_seconds(table, f"{x}_time") for x in ("arrival", "departure")])

    def cleared(wrong: NDArray[np.bool_], what: str) -> NDArray[np.bool_]:
        """Clear some times, and flag the visits that still have one. It serves for both."""
        _note_trips(table, wrong[:, 0] | wrong[:, 1], what)
        seconds[wrong] = np.nan
        seconds[:] = np.where(np.isnan(seconds), seconds[:, ::-1], seconds)
        return np.asarray(~np.isnan(seconds[:, 0]))

    timed = cleared(zeros_for_blanks(run, seconds), "with 00:00:00 in place of a blank time")
    if timed.any():
        wrong = np.zeros(seconds.shape, bool)
        wrong[timed] = slips(run[timed], seconds[timed], metres[timed])
        timed = cleared(wrong, "with a time that is far out of step, which is passed over")
        seconds[timed] = _never_falling(table.take(timed), run[timed], seconds[timed])
    return seconds


def _is_halted(
    table: Table, run: NDArray[np.int64], seconds: NDArray[np.float64], lonlat: NDArray[np.float64]
) -> NDArray[np.bool_]:
    timed = ~np.isnan(seconds[:, 0])
    flags = np.isin(run, halted_trips(run[timed], seconds[timed], _metres_along(lonlat)[timed]))
    _note_trips(table, flags, "left out for taking hours between two stops")
    return flags


def _timings(table: Table, run: NDArray[np.int64], timed: NDArray[np.bool_]) -> NDArray[np.int64]:
    is_exact = timed & (table.positions_in("timepoint", pa.array(["1"])) == 0)
    is_exact &= (np.bincount(run, ~is_exact) > 0)[run]
    return np.select([~timed, is_exact], [Timing.BLANK, Timing.TIMING_POINT], Timing.GIVEN)


def _note_trips(table: Table, flagged: NDArray[np.bool_], what: str) -> None:
    if flagged.any():
        trips = table.cells("trip_id").filter(flagged).unique().to_pylist()
        table.note(flagged, f"{what}, in trip {some_of(trips)}")


def _parse_clock(cell: str) -> float:
    if not cell:
        return math.nan
    if not (clock := _CLOCK.fullmatch(cell)):
        raise ValueError(cell)
    hours = int(clock[1])
    if clock[4]:
        hours = hours % 12 + 12 * (clock[4].lower() == "p")
    return hours * 3600 + int(clock[2]) * 60 + int(clock[3] or 0)


def _placed(table: Table, stops: Table, lonlat: NDArray[np.float64]) -> Table:
    stop = table.positions_in("stop_id", stops.cells("stop_id"))
    table = table.without(stop < 0, "a stop_id that is not in stops.txt")
    stop, unplaced = stop[stop >= 0], np.isnan(lonlat[:, 0])
    visited = np.bincount(stop, minlength=len(stops)) > 0
    stops.note(visited & unplaced, "left out for a missing, swapped or impossible position")
    return table.take(~unplaced[stop])


def _in_order(table: Table, trip_ids: pa.Array) -> tuple[Table, NDArray[np.int64]]:
    """Return the visits sorted along their runs, and the number of each one's run."""
    sequence = table.parsed("stop_sequence", lambda cell: int(float(cell)), "a whole number")
    run = _runs(table, table.positions_in("trip_id", trip_ids), sequence)
    order = np.lexsort((sequence, run))
    table, run = table.take(order), run[order]
    tied = (np.diff(run, prepend=-1) == 0) & (np.diff(sequence[order], prepend=-1) == 0)
    stop = table.positions_in("stop_id", table.cells("stop_id"))
    repeated = tied & (np.diff(stop, prepend=-1) == 0)
    table.note(tied & ~repeated, "with the stop_sequence of another stop, taken in file order")
    return table.without(repeated, "repeating another"), run[~repeated]


def _runs(
    table: Table, trip: NDArray[np.int64], sequence: NDArray[np.float64]
) -> NDArray[np.int64]:
    """Number the runs. A trip has several if most of its stop_sequences come again at new times."""
    order = np.lexsort((sequence, trip))
    comes_again = (np.diff(trip[order]) == 0) & (np.diff(sequence[order]) == 0)
    time = table.positions_in("departure_time", table.cells("departure_time"))
    is_new = comes_again & (np.diff(time[order]) != 0)
    repeats = np.bincount(trip[order][1:], is_new, trip.max(initial=0) + 1)
    within = np.zeros(len(trip), np.int64)
    for number in np.flatnonzero(repeats >= 2):
        rows = order[slice(*np.searchsorted(trip[order], [number, number + 1]))]
        _, counts = np.unique(sequence[rows], return_counts=True)
        if (counts == counts[0]).all():  # The runs may be listed one by one, or side by side.
            within[rows] = np.arange(len(rows)) % counts[0]
        elif (counts > 1).mean() > 0.5:
            rows = np.sort(rows)
            within[rows] = np.cumsum(np.diff(sequence[rows], prepend=-np.inf) <= 0)
    _note_trips(table, within > 0, "read as further runs, since stop_sequence starts again")
    return np.unique(trip * (within.max(initial=0) + 1) + within, return_inverse=True)[1]


def _never_falling(
    table: Table, trip: NDArray[np.int64], seconds: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Make each trip's times non-decreasing.

    A clock that wraps at midnight continues past 24:00, and one that wraps after 12:59 continues
    at 13:00. After a smaller fall, the time is held.
    """
    times, owner = seconds.ravel(), np.repeat(trip, 2)
    starts = np.diff(owner, prepend=-1) != 0
    lost = np.cumsum(~starts * clock_turns(np.diff(times, prepend=0)))
    lost = np.minimum(lost - np.maximum.accumulate(np.where(starts, lost, 0)), DAY_SECONDS)
    times = times + lost
    # Lifting each trip above all before it lets one running maximum serve them all.
    lift = owner * (times.max() + 1)
    level = np.maximum.accumulate(times + lift) - lift
    table.note(lost[1::2] == DAY_SECONDS, "with a time after midnight, read as past 24:00")
    table.note(lost[1::2] == DAY_SECONDS / 2, "with a time on a 12-hour clock, read as after noon")
    held = (level > times).reshape(-1, 2).any(axis=1)
    table.note(held, "with a time before that of the stop before, and given that time")
    return np.asarray(level.reshape(-1, 2))


def _metres_along(lonlat: NDArray[np.float64]) -> NDArray[np.float64]:
    east, north = np.diff(lonlat, axis=0, prepend=lonlat[:1]).T * METRES_PER_DEGREE
    # The added millimetre spreads time evenly over stops that share one position.
    return np.cumsum(np.hypot(east * np.cos(np.radians(lonlat[:, 1])), north) + 1e-3)


def _blank_times(
    table: Table, trip: NDArray[np.int64], seconds: NDArray[np.float64], metres: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Interpolate blank times by distance between a trip's timed stop visits.

    Before the first timed visit and after the last, extrapolate at the feed's mean speed.
    """
    untimed = np.isnan(seconds[:, 0])
    known, blank = np.flatnonzero(~untimed), np.flatnonzero(untimed)
    following = np.searchsorted(known, blank)
    before, after = (
        known[np.maximum(following - 1, 0)],
        known[np.minimum(following, len(known) - 1)],
    )
    has_before = (before < blank) & (trip[before] == trip[blank])
    between = has_before & (after > blank) & (trip[after] == trip[blank])

    speed = _mean_speed(trip[known], seconds[known, 0], metres[known])
    pace = np.full(len(blank), 1 / speed)
    gap_seconds, gap_metres = seconds[after, 0] - seconds[before, 1], metres[after] - metres[before]
    np.divide(gap_seconds, gap_metres, out=pace, where=between)

    beyond = np.isin(np.arange(len(table)), blank[~between])
    table.note(untimed & ~beyond, "with no time, timed by distance between timed stops")
    table.note(beyond, f"with no time at the end of a trip, timed at {speed * 3.6:.0f} km/h")
    anchor = np.where(has_before, before, after)
    return np.asarray(
        seconds[anchor, has_before.astype(int)] + pace * (metres[blank] - metres[anchor])
    )


def _mean_speed(
    trip: NDArray[np.int64], seconds: NDArray[np.float64], metres: NDArray[np.float64]
) -> float:
    within = np.diff(trip) == 0
    taken, covered = np.diff(seconds)[within].sum(), np.diff(metres)[within].sum()
    return float(covered / taken) if covered > taken > 0 else _USUAL_METRES_PER_SECOND


def _parse_rule(cell: str) -> float:
    return rule if (rule := float(cell or 0)) in (1, 2, 3) else 0
