"""Read GTFS feeds into the trips of one service date."""

from transit_islands.inputs.gtfs.merging import read_timetable
from transit_islands.inputs.gtfs.timetable import FeedStops, Route, Timetable, Trip

__all__ = ["FeedStops", "Route", "Timetable", "Trip", "read_timetable"]
