"""Stop patterns as their source gives them, before they are matched to the streets and timed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress, pairwise

import numpy as np

from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.polylines import match_in_order, resample, step_metres, unit
from transit_islands.model.published_week import PublishedWeek
from transit_islands.preprocessing.headways import peak_service

DETOUR = 1.3
"""The ratio of street distance to straight-line distance, where no street or shape gives it."""
_ON_SHAPE_METRES = 60.0


@dataclass(frozen=True)
class LineLabel:
    id: str
    name: str
    route_type: int = 3
    is_bus: bool = True


@dataclass(frozen=True, eq=False)
class Bearings:
    """What is known of how a bus passes each stop of a pattern."""

    heading: Floats
    on_shape: Flags
    shape_xy: Floats
    link_metres: Floats
    """Each link's length: along the shape where `measured`, and otherwise in a straight line."""

    @property
    def measured(self) -> Flags:
        return self.on_shape[:-1] & self.on_shape[1:]


@dataclass(frozen=True, eq=False)
class RawPattern:
    """A sequence of stops that a line runs at some time of the day."""

    line: LineLabel
    direction: int
    stops: Indices
    xy: Floats
    boards: Flags
    alights: Flags
    headway_seconds: int | None
    """None if it does not run in the peak."""
    run_seconds: float | None = None
    """The end-to-end running time, if there is a timetable."""
    shape: Floats | None = None
    enters: bool = False
    leaves: bool = False
    """Whether it comes from outside the area, and whether it goes on beyond it."""
    departures: Indices = field(default_factory=lambda: np.zeros(0, np.int32))
    """The times at which its trips leave the first stop, if there is a timetable."""
    times: Indices | None = None
    """For each trip, in order, three rows: its arrivals, its departures and their `Timing`."""
    empty_seconds: int = 0
    onward_seconds: int = -1
    """These two are as in `Pattern`."""

    def timed(self, times: Indices, peak: tuple[int, int]) -> "RawPattern":
        """Return the pattern with the service that some trips give it."""
        times = times[np.argsort(times[:, 1, 0], kind="stable")]
        departures, arrivals = times[:, 1, 0].astype(float), times[:, 0, -1].astype(float)
        headway, run_seconds = peak_service(departures, arrivals - departures, peak)
        starts = departures.astype(np.int32)
        return replace(
            self, headway_seconds=headway, run_seconds=run_seconds, departures=starts, times=times
        )

    @cached_property
    def bearings(self) -> Bearings:
        steps, straight = unit(np.diff(self.xy, axis=0)), step_metres(self.xy)
        heading = unit(np.r_[steps[:1], steps] + np.r_[steps, steps[-1:]])
        if self.shape is None or len(self.shape) < 2:
            return Bearings(heading, np.zeros(len(self.xy), bool), self.xy, straight)
        points, tangents, along = resample(self.shape, 10.0)
        at = match_in_order(self.xy, points)
        on_shape = np.hypot(*(points[at] - self.xy).T) <= _ON_SHAPE_METRES
        if on_shape.mean() < 0.5:  # another pattern's shape, or one drawn backwards
            on_shape[:] = False
        return Bearings(
            np.where(on_shape[:, None], tangents[at], heading),
            on_shape,
            points[at],
            np.where(on_shape[:-1] & on_shape[1:], np.diff(along[at]), straight),
        )

    def shape_between(self, first: int, last: int) -> Floats | None:
        """Return the part of the shape from one stop visit to a later one."""
        if self.shape is None or len(self.shape) < 2:
            return None
        points = resample(self.shape, 10.0)[0]
        at = match_in_order(self.xy, points)
        return points[max(at[first] - 1, 0) : at[last] + 2]


@dataclass(frozen=True, eq=False)
class RawNetwork:
    """Stops, and the stop patterns that refer to them by index."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    lonlat: Floats
    patterns: list[RawPattern]
    other_days: dict[str, list[RawPattern]] = field(default_factory=dict)
    """The patterns of each kind of day that is not studied."""
    week: PublishedWeek | None = None
    """The whole feed, still without the lines of those days."""

    @property
    def bus_patterns(self) -> list[RawPattern]:
        return [pattern for pattern in self.patterns if pattern.line.is_bus]

    @property
    def driven_patterns(self) -> list[RawPattern]:
        """The bus patterns, and those of other days that have a link which they lack."""
        found = self.bus_patterns
        links = {link for one in found for link in pairwise(one.stops.tolist())}
        for one in (x for day in self.other_days.values() for x in day if x.line.is_bus):
            if not links.issuperset(own := list(pairwise(one.stops.tolist()))):
                links.update(own)
                found.append(one)
        return found

    def with_day(self, kind: str, day: "RawNetwork") -> "RawNetwork":
        """Add the patterns of another day. Those of its stops that are new come last."""
        number = {stop: k for k, stop in enumerate(dict.fromkeys(self.ids + day.ids))}
        index = np.array([number[stop] for stop in day.ids], np.int32)
        is_new = index >= len(self.ids)
        patterns = [replace(pattern, stops=index[pattern.stops]) for pattern in day.patterns]
        return replace(
            self,
            ids=tuple(number),
            names=(*self.names, *compress(day.names, is_new)),
            lonlat=np.r_[self.lonlat, day.lonlat[is_new]],
            other_days=self.other_days | {kind: patterns},
        )

    def renumbered(self, number: Indices, xy: Floats) -> "RawNetwork":
        """Return the network with its patterns on other stops, whose positions are `xy`."""
        return self.mapped(lambda x: replace(x, stops=number[x.stops], xy=xy[number[x.stops]]))

    def mapped(self, change: Callable[[RawPattern], RawPattern]) -> "RawNetwork":
        """Return the network with one change made to every pattern of every day."""
        days = {kind: list(map(change, patterns)) for kind, patterns in self.other_days.items()}
        return replace(self, patterns=list(map(change, self.patterns)), other_days=days)
