"""A prepared city, as the search and the writers see it."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from transit_islands.model import schema, store
from transit_islands.model.alteration import Alteration
from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.demand import (
    Counts,
    Demand,
    PeriodTrips,
    Places,
    SearchPoints,
    StopCounts,
)
from transit_islands.model.districts import DistrictAreas, DistrictHomes, ResidentGroups
from transit_islands.model.footways import Footways
from transit_islands.model.lines import Line, Pattern, seconds, whole_day
from transit_islands.model.notes import Note, inferred_notes
from transit_islands.model.plans import Plan
from transit_islands.model.projection import Projection
from transit_islands.model.published_feed import PublishedFeed
from transit_islands.model.published_runs import PublishedRuns, published_runs
from transit_islands.model.published_week import PublishedWeek
from transit_islands.model.stops import LinkGeometry, Links, Speeds, StopPositions, Stops, link_rows
from transit_islands.model.streets import Districts, Streets
from transit_islands.model.transfers import Entrances, TransferRules
from transit_islands.model.walks import WalkFinder, WalkLinks, Walks
from transit_islands.model.week import kind_of

_FORMAT_1_NOTE = (
    "This city is stored in format 1, which has no footways and no departure times, so walks are "
    "straight lines and buses are evenly spaced. Prepare it again to use its streets and timetable."
)
_FORMAT_2_NOTE = (
    "This city is stored in format 2, in which every bus runs at fitted speeds and not at its "
    "published times. Prepare it again to use those times, the feed's rules for transfers, "
    "its weekends and holidays, and its stations and fares."
)


@dataclass(frozen=True, eq=False)
class City:
    """Streets, stops, existing lines and demand, for the peak of one date.

    Attributes:
        name: Its name.
        date: The day that is studied.
        notes: What `prepare` found, assumed and left out.

    Methods:
        save(folder): Store the city in a folder that is new, empty or an earlier city.
    """

    name: str
    date: datetime.date
    timezone: str
    peak_seconds: tuple[int, int]
    stops: Stops
    links: Links
    lines: tuple[Line, ...]
    """The existing lines, with the stop patterns that run in the peak."""
    demand: Demand
    places: Places
    note_records: tuple[Note, ...]
    projection: Projection
    streets: Streets
    stop_positions: StopPositions
    link_geometry: LinkGeometry
    speeds: Speeds
    area: tuple[Floats, ...]
    """The rings, outer and inner, of the area at which lines are cut. Empty if it has no edge."""
    waters: tuple[Floats, ...]
    """Rivers and coastlines in metres, for maps."""
    off_peak: tuple[Line, ...] = ()
    """The existing lines again, with only the stop patterns that run outside the peak."""
    footways: Footways | None = None
    walks: Walks | None = None
    """This and `footways` are None where walks are straight lines."""
    published: PublishedFeed | None = None
    """The feed that the existing lines came from, if they came from one."""
    week: PublishedWeek | None = None
    """That feed whole, with its other days. Without it, the city knows only its own date."""
    search_points: SearchPoints | None = None
    period_trips: PeriodTrips | None = None
    place_walks: WalkLinks | None = None
    """What `Catchments` would otherwise find each time, which is slow along footways."""
    districts: Districts | None = None
    """The names on the map. The next three are the districts that figures are given for."""
    district_areas: DistrictAreas | None = None
    district_homes: DistrictHomes | None = None
    resident_groups: ResidentGroups | None = None
    counts: Counts | None = None
    stop_counts: StopCounts | None = None
    transfer_rules: TransferRules | None = None
    entrances: Entrances | None = None
    """If there are none, each stop is entered from the ground where it stands."""
    alteration: Alteration | None = None
    """What a what-if has done to it, if it is under one."""
    added_stops: int = 0
    """How many of its stops, at the end, came with a network that is being evaluated."""
    format_version: int = store.FORMAT_VERSION
    """A city keeps the format that it was prepared in, so that its digest never changes."""

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(note.text for note in self.note_records)

    @cached_property
    def plan(self) -> Plan:
        """The existing lines, as the baseline that other plans are compared with."""
        return Plan(self.lines)

    @cached_property
    def as_searched(self) -> "City":
        """The city with the search's own points for its zones, if it has those."""
        if self.search_points is None:
            return self
        demand, walks = self.search_points.in_place_of(self.demand), self.walks
        walks = walks and WalkFinder(self.footways, self.stops.xy, self.entrances).walks(demand)
        return replace(self, demand=demand, walks=walks, search_points=None)

    @cached_property
    def route_seconds(self) -> dict[bytes, Indices]:
        """The link times on each sequence of stops that today's buses drive in the peak.

        A line that is drawn again on such a route keeps them, whatever other lines achieve on the
        same links. Where several patterns share a route, the slowest counts.
        """
        patterns = (one for line in self.lines if line.is_bus for one in line.patterns)
        timed = sorted((one.at_headway(0) for one in patterns if len(one.own_times)), key=seconds)
        return {one.stops.tobytes(): one.link_seconds for one in timed}

    @cached_property
    def whole_day(self) -> tuple[Line, ...]:
        """The existing lines, with their stop patterns of all hours."""
        return whole_day(self.lines, self.off_peak)

    @property
    def day(self) -> str:
        """The kind of day that is studied."""
        return kind_of(self.date)

    @property
    def other_days(self) -> Mapping[str, tuple[Line, ...]]:
        """The existing lines on each of the other kinds of day."""
        return self.week.other_days if self.week else {}

    @cached_property
    def published_runs(self) -> PublishedRuns:
        if self.published is None:
            return PublishedRuns(frozenset(), ())
        return published_runs(self.published, self.stops.ids, self.whole_day)

    def can_shift(self, line: Line, seconds: int) -> bool:
        """Return whether an existing line's published trips can all leave so much later."""
        day = (x for one in self.whole_day if one.id == line.id for x in one.patterns)
        is_whole = line.id in self.published_runs.whole_lines
        is_whole |= bool(self.alteration and line.id in self.alteration.shiftable_lines)
        return is_whole and all(one.trip_times.min() + seconds >= 0 for one in day)

    def pattern_along(self, stops: Indices, headway_seconds: int, direction: int) -> Pattern:
        """Return a new bus pattern, which riders may board and leave at every stop."""
        rows, always = link_rows(self.links, stops), np.ones(len(stops), bool)
        times = self.route_seconds.get(stops.astype(np.int32).tobytes(), self.links.seconds[rows])
        metres = self.links.metres[rows]
        return Pattern(stops, times, metres, headway_seconds, direction, always, always)

    @property
    def has_buses(self) -> bool:
        return any(line.is_bus for line in self.lines)

    @property
    def has_timetable(self) -> bool:
        """Whether the existing lines have real departures, and not only headways."""
        return any(len(pattern.departures) for line in self.lines for pattern in line.patterns)

    @property
    def peak_length_seconds(self) -> int:
        return self.peak_seconds[1] - self.peak_seconds[0]

    @property
    def uses_osm(self) -> bool:
        """Return whether maps drawn from this city must credit OpenStreetMap."""
        return len(self.streets.way_id) > 0

    def to_lonlat(self, xy: Floats) -> Floats:
        return self.projection.to_lonlat(xy)

    def save(self, folder: str | Path) -> None:
        """Store the city, whole or not at all. Only an earlier city is ever replaced."""
        store.write_tables(folder, self._header(), self._tables())

    def digest(self) -> str:
        """Return a SHA-256 of the city, which saving and loading leave unchanged."""
        return store.digest_tables(self._header(), self._tables())

    def _header(self) -> store.Header:
        notes = [x for x in self.note_records if x.text not in (_FORMAT_1_NOTE, _FORMAT_2_NOTE)]
        return store.Header(
            format_version=self.format_version,
            name=self.name,
            date=self.date,
            timezone=self.timezone,
            peak_seconds=self.peak_seconds,
            centre_lonlat=(self.projection.lon, self.projection.lat),
            keeps_right=self.streets.keeps_right,
            dwell_seconds=self.speeds.dwell_seconds,
            seconds_per_metre=self.speeds.seconds_per_metre.tolist(),
            fitted_speeds=_stored_speeds(self.speeds),
            block_metres=self.demand.block_metres,
            demand_basis=self.demand.basis,
            notes=tuple(note.text for note in notes),
            note_kinds=tuple(note.kind for note in notes) if self.format_version > 2 else None,
            alteration=self.alteration,
        )

    def _tables(self) -> schema.Tables:
        return {
            **schema.array_tables(self),
            **schema.line_tables(self.lines, self.off_peak, self.format_version),
            **schema.walk_tables(self.footways, self.walks),
            **schema.feed_tables(self.published),
            **schema.week_tables(self.week),
            **{
                name: schema.columns_of(part)
                for name in schema.PARTS
                if (part := getattr(self, name))
            },
            "area": schema.polyline_table(self.area),
            "waters": schema.polyline_table(self.waters),
        }


def load_city(folder: str | Path) -> City:
    """Read the city that `City.save` stored in a folder."""
    header, tables = store.read_tables(folder)
    try:
        return _city_from(header, tables)
    except (LookupError, TypeError) as error:  # The digest does not cover the names of columns.
        raise store.damaged(folder, error) from error


def _city_from(header: store.Header, tables: schema.Tables) -> City:
    parts = schema.arrays_by_part(tables)
    lines, off_peak = schema.lines_from(tables, header.format_version)
    footways, walks = schema.walks_from(tables)
    published = schema.feed_from(tables)
    return City(
        name=header.name,
        date=header.date,
        timezone=header.timezone,
        peak_seconds=header.peak_seconds,
        stops=Stops(**parts["stops"]),
        links=Links(**parts["links"]),
        lines=lines,
        demand=Demand(
            **parts["demand"], block_metres=header.block_metres, basis=header.demand_basis
        ),
        places=Places(**parts["places"]),
        note_records=_notes_from(header, has_feed=published is not None),
        projection=Projection(*header.centre_lonlat),
        streets=Streets(**parts["streets"], keeps_right=header.keeps_right),
        stop_positions=StopPositions(**parts["stop_positions"]),
        link_geometry=LinkGeometry(**parts["link_geometry"]),
        speeds=_speeds_from(header),
        area=schema.polylines_from(tables["area"]),
        waters=schema.polylines_from(tables["waters"]),
        off_peak=off_peak,
        footways=footways,
        walks=walks,
        published=published,
        week=schema.week_from(tables),
        alteration=header.alteration,
        format_version=header.format_version,
        **{name: kind(**tables[name]) for name, kind in schema.PARTS.items() if name in tables},
    )


def _notes_from(header: store.Header, *, has_feed: bool) -> tuple[Note, ...]:
    if header.note_kinds is not None:
        return tuple(map(Note, header.note_kinds, header.notes))
    of_format = [_FORMAT_1_NOTE] if header.format_version == 1 else [_FORMAT_2_NOTE] * has_feed
    return inferred_notes([*header.notes, *of_format])


def _stored_speeds(speeds: Speeds) -> store.StoredSpeeds | None:
    if (straight := speeds.straight_line) is None:
        return None
    return store.StoredSpeeds(
        near_stop_seconds_per_metre=speeds.near_stop_seconds_per_metre,
        straight_line_weight=speeds.straight_line_weight,
        straight_line_dwell_seconds=straight.dwell_seconds,
        straight_line_seconds_per_metre=straight.seconds_per_metre[0],
        straight_line_near_stop_seconds_per_metre=straight.near_stop_seconds_per_metre,
    )


def _speeds_from(header: store.Header) -> Speeds:
    by_class = header.dwell_seconds, np.array(header.seconds_per_metre)
    if (fitted := header.fitted_speeds) is None:
        return Speeds(*by_class)
    straight = Speeds(
        fitted.straight_line_dwell_seconds,
        np.array([fitted.straight_line_seconds_per_metre]),
        fitted.straight_line_near_stop_seconds_per_metre,
    )
    return Speeds(
        *by_class, fitted.near_stop_seconds_per_metre, straight, fitted.straight_line_weight
    )
