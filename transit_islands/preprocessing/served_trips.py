"""A timetable's trips as riders can use them."""

from collections.abc import Collection, Container, Iterable
from dataclasses import replace

import numpy as np

from transit_islands.inputs.gtfs import Timetable, Trip
from transit_islands.inputs.gtfs.timetable import NOT_ALLOWED
from transit_islands.model.arrays import Flags, Indices
from transit_islands.phrases import some_of


def is_served(trip: Trip, misplaced: Collection[int]) -> Flags:
    """Flag the visits at which someone could board or alight, and so not those of an empty run."""
    if not misplaced and not trip.rules[:, :2].any():
        return np.ones(len(trip.stops), bool)
    is_placed = ~np.isin(trip.stops, list(misplaced))
    boards, alights = trip.boards & is_placed, trip.alights & is_placed
    can_be_aboard = np.r_[False, np.logical_or.accumulate(boards)[:-1]]
    can_get_off = np.r_[np.logical_or.accumulate(alights[::-1])[-2::-1], False]
    return np.asarray((boards & can_get_off) | (alights & can_be_aboard))


def served_trips(timetable: Timetable, redesigned: Container[str]) -> tuple[list[Trip], list[str]]:
    """Return the trips with only their served visits, and notes on what that leaves out."""
    trips, empty, passed = [], [], set()
    for trip in timetable.through or timetable.trips:
        if (kept := is_served(trip, timetable.misplaced)).any():
            trips.append(trip if kept.all() else trip.part(kept))
        else:
            empty.append(trip.trip_id)
        passed.update(trip.stops[~kept].tolist())
    notes = []
    if empty:
        notes.append(
            f"Trips on which nobody may ride are empty runs, and no part of a line: "
            f"{len(empty):,} ({some_of(list(dict.fromkeys(empty)))})."
        )
    passed -= {stop for trip in trips for stop in trip.stops.tolist()} | timetable.misplaced
    if ids := sorted(timetable.stops.ids[stop] for stop in passed):
        notes.append(f"Stops that every bus passes without serving are left out: {some_of(ids)}.")
    uncoupled = _uncoupled(x for x in trips if timetable.routes[x.route].id not in redesigned)
    return [uncoupled.get(trip, trip) for trip in trips], notes


def _uncoupled(trips: Iterable[Trip]) -> dict[Trip, Trip]:
    """Find the trains that divide or join, and are published as two trips with the same times.

    They are one chance to travel on their shared stretch, so the second part is given no riders who
    stay within that. Buses are not looked at, since either line might be withdrawn.
    """
    first: dict[tuple[int, ...], Trip] = {}
    changed: dict[Trip, Trip] = {}
    for trip in sorted(trips, key=lambda trip: -len(trip.stops)):
        # A shared start bars alighting on the way, and a shared end bars boarding.
        for step, column in ((1, 1), (-1, 0)):
            ours = _links(trip)[::step]
            other = first.setdefault((step, *ours[0].tolist()), trip)
            is_same = (ours == _links(other)[::step][: len(ours)]).all(axis=1)
            if not is_same.all():
                rules = changed.get(trip, trip).rules.copy()
                rules[::step][1 : is_same.argmin() + 1, column] = NOT_ALLOWED
                changed[trip] = replace(trip, rules=rules)
    return changed


def _links(trip: Trip) -> Indices:
    """Return a row for each link, with all that a rider could notice of it."""
    stops, times = trip.stops, (trip.departure_seconds[:-1], trip.arrival_seconds[1:])
    return np.column_stack([stops[:-1], stops[1:], *times, trip.boards[:-1], trip.alights[1:]])
