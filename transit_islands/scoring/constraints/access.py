"""The standards that keep a bus near people and places, whether or not they have modelled trips."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from math import inf
from typing import Any, Self

import numpy as np

from transit_islands.model.arrays import Flags, Floats
from transit_islands.model.catchments import Points
from transit_islands.model.lines import Line
from transit_islands.model.polylines import unit
from transit_islands.scoring.needs import ANY_BUS, Needs, WeekOfLines, stop_service, week_service
from transit_islands.scoring.rules import Standard
from transit_islands.scoring.stop_use import FREQUENT_BUSES_PER_HOUR
from transit_islands.scoring.violations import Measured

_COVER_METRES, _FURTHER_METRES, _NEARBY_METRES = 400, 100, 600
_KEY_PLACE_METRES, _SAME_STOP_METRES = 300, 150
_KEPT_SHARE, _KEPT_AT_FREQUENT_STOPS, _HALF_HOURLY = 0.5, 0.4, 2 - 1e-9


class Access(Standard):
    """A limit on the share of some needs that are not met."""

    is_of_one_period = False

    @abstractmethod
    def find_needs(self) -> list[Needs]: ...

    @cached_property
    def needs(self) -> Needs:
        """All its needs, with weights that add up to 1 if there are any."""
        parts = self.find_needs() if self.city.has_buses else []
        parts = parts or [Needs(np.zeros(0), np.zeros(0), *np.zeros((2, 0), np.int32))]
        starts = np.cumsum([0, *(len(part.weight) for part in parts)])
        parts = [x._replace(need=x.need + at) for x, at in zip(parts, starts, strict=False)]
        whole = Needs(*map(np.concatenate, zip(*parts, strict=True)))
        counts = whole.weight[whole.need] > 0
        weight = whole.weight / (whole.weight.sum() or 1)
        return Needs(weight, whole.least_buses, whole.need[counts], whole.stop[counts])

    @cached_property
    def buses_today(self) -> Floats:
        return self._buses(self.city.lines)

    @cached_property
    def today(self) -> float:
        return self.needs.unmet_share(self.buses_today)

    def value(self, lines: Sequence[Line]) -> float:
        return self.needs.unmet_share(self._buses(lines))

    def against(self, buses_today: Floats) -> Self:
        """Return the standard for another period, in which the stops have these buses an hour."""
        other = type(self)(self.rules)
        other.buses_today, other.is_of_one_period = buses_today, True
        return other

    def measured_on(self, buses: Floats) -> Measured:
        figures = self.limit, self.today, self.needs.unmet_share(buses)
        return Measured(self.keys[0], self.measure, *figures, self.is_share)

    def search_limits(self) -> dict[str, Any]:
        """Needs with the same stops are one to a search, which tries the busiest stop first."""
        merged: dict[tuple[float, ...], float] = {}
        if self.limit < inf:
            weight, least, need, stop = self.needs
            stop = stop[np.lexsort((stop, -self.buses_today[stop], need))]
            rows = np.split(stop, np.searchsorted(need, np.arange(1, len(weight))))
            for share, buses, stops in zip(weight, least, rows, strict=False):
                if share:
                    key = buses, *stops.tolist()
                    merged[key] = merged.get(key, 0.0) + share
        needs = {
            "share": list(merged.values()),
            "least_buses": [key[0] for key in merged],
            "start": np.cumsum([0, *(len(key) - 1 for key in merged)]),
            "stop": [stop for key in merged for stop in key[1:]],
            "limit": self.limit,
            "gives_way": self.limit < inf and self.gives_way,
        }
        return {self.keys[0]: needs}

    def within(
        self, points: Points, metres: Any, kept_share: float = 0, most: float = inf
    ) -> Needs:
        """Return the points' needs for a share of today's buses, up to so many, within a walk."""
        walks = points.walks
        near = walks.metres <= np.broadcast_to(metres, len(points.weight))[walks.place]
        need, stop = walks.place[near], walks.stop[near]
        needs = Needs(points.weight, np.zeros(len(points.weight)), need, stop)
        least = np.clip(kept_share * needs.most(self.buses_today), ANY_BUS, most)
        return needs._replace(least_buses=least)

    def _buses(self, lines: Sequence[Line]) -> Floats:
        return stop_service(self.city, lines)


class ResidentsCovered(Access):
    keys = ("max_coverage_loss",)
    measure = f"Residents of the service area with no useful bus within a walk of {_COVER_METRES} m"

    @cached_property
    def limit(self) -> float:
        """Its setting is a change from today's share."""
        loss = super().limit
        return loss + self.today if loss < inf else inf

    def default_limit(self) -> float:
        return 0.02

    def find_needs(self) -> list[Needs]:
        """A bus is of use if it comes every half hour, or at least half as often as today."""
        residents = self.rules.catchments.residents
        return [self.within(residents, _COVER_METRES, _KEPT_SHARE, _HALF_HOURLY)]


class AllWeek(Access):
    """In a city that has a week, each need is for a bus in every period that has one today."""

    @abstractmethod
    def near(self, is_served: Flags) -> list[Needs]:
        """Return the needs for any bus, of the points that are near some stops."""

    def find_needs(self) -> list[Needs]:
        in_peak = self.near(self.buses_today[: len(self.city.stops.ids)] > 0)
        if self.is_of_one_period or not self.city.week:
            return in_peak
        week, found = WeekOfLines(self.city), []
        for peak, ever in zip(in_peak, self.near(week.is_served), strict=True):
            found += [peak, ever._replace(weight=ever.weight * (peak.weight == 0))]
        return [week.needs(one) for one in found]

    def _buses(self, lines: Sequence[Line]) -> Floats:
        return week_service(self.city, lines)

    def _as_near_as_today(self, points: Points, is_served: Flags) -> Needs:
        today = points.nearest(is_served)
        weight = points.weight * (today <= _NEARBY_METRES) / (points.weight.sum() or 1)
        metres = np.maximum(today, _COVER_METRES) + _FURTHER_METRES
        return self.within(points._replace(weight=weight), metres)


class CountedRiders(AllWeek):
    keys = ("max_counted_loss_share",)
    measure = "Counted boardings that are left far from a bus"

    def default_limit(self) -> float:
        return 0.002 if self.city.stop_counts else inf

    def near(self, is_served: Flags) -> list[Needs]:
        return [self._as_near_as_today(self.rules.catchments.counted, is_served)]


class NobodyLeftBehind(AllWeek):
    keys = ("max_left_behind_share",)
    measure = "Residents and destinations that are left far from a bus in some direction"

    def default_limit(self) -> float:
        return 0.007

    def near(self, is_served: Flags) -> list[Needs]:
        places = self.rules.catchments.residents, self.rules.catchments.destinations
        return [needs for points in places for needs in self._each_way(points, is_served)]

    def _each_way(self, points: Points, is_served: Flags) -> list[Needs]:
        """One need is for the way that the nearest bus goes today, and one for the other way."""
        walks, headings = points.walks, self.rules[NobodyLeftBehind].headings
        is_nearest = is_served[walks.stop] & (
            walks.metres == points.nearest(is_served)[walks.place]
        )
        places, first = np.unique(walks.place[is_nearest], return_index=True)
        usual = np.zeros((len(points.weight), 2))
        usual[places] = headings[walks.stop[is_nearest][first]]
        along = np.einsum("ij,ij->i", headings.take(walks.stop, 0), usual.take(walks.place, 0))
        ways = (points._replace(walks=walks.taking(x)) for x in (along >= 0, along <= 0))
        return [self._as_near_as_today(one, is_served) for one in ways]

    @cached_property
    def headings(self) -> Floats:
        """The way that buses go at each stop. It is zero where they go both ways, or none calls."""
        xy, headings = self.city.stops.xy, np.zeros(self.city.stops.xy.shape)
        visits = np.zeros(len(xy))
        for pattern in (one for line in self.city.lines for one in line.patterns):
            np.add.at(headings, pattern.stops, unit(np.gradient(xy[pattern.stops], axis=0)))
            np.add.at(visits, pattern.stops, 1)
        return np.asarray(headings * (np.hypot(*headings.T) > visits / 2)[:, None])


class KeyPlaces(Access):
    keys = ("max_key_places_share",)
    measure = "Hospitals, schools, stations and interchanges that lose their useful service"

    def default_limit(self) -> float:
        return 0.0

    def find_needs(self) -> list[Needs]:
        """A station is a stop of another mode, and an interchange is where several lines end."""
        lines, catchments = self.city.lines, self.rules.catchments
        ends = [{int(x.stops[k]) for x in line.patterns for k in (0, -1)} for line in lines]
        is_key = np.bincount([x for own in ends for x in own], minlength=len(self.buses_today)) > 1
        for line in (one for one in lines if not one.is_bus):
            is_key[np.concatenate([pattern.stops for pattern in line.patterns])] = True
        hubs, found = catchments.of_stops(np.flatnonzero(is_key).astype(np.int32)), []
        for points in (catchments.schools_and_hospitals, hubs):
            points = points._replace(walks=points.walks.taking(self._for_buses[points.walks.stop]))
            today = points.nearest(self.buses_today > 0)
            metres = np.maximum(today + _FURTHER_METRES, _KEY_PLACE_METRES)
            points = points._replace(weight=points.weight * (today <= _NEARBY_METRES))
            found.append(self.within(points, metres, _KEPT_SHARE, FREQUENT_BUSES_PER_HOUR))
        return found

    @property
    def _for_buses(self) -> Flags:
        return np.isin(np.arange(len(self.buses_today)), self.city.links.origin)


class FrequentStops(Access):
    keys = ("max_thinned_stops_share",)
    measure = f"Frequent stops that keep under {_KEPT_AT_FREQUENT_STOPS:.0%} of their buses"

    def default_limit(self) -> float:
        return 0.06

    def find_needs(self) -> list[Needs]:
        stops = np.flatnonzero(self.buses_today >= FREQUENT_BUSES_PER_HOUR).astype(np.int32)
        needs = self.within(self.rules.catchments.of_stops(stops), _SAME_STOP_METRES)
        if counts := self.city.stop_counts:  # Half of the weight then goes by the counted riders.
            riders = np.nan_to_num(counts.by_stop(len(self.buses_today))[stops])
            needs = needs._replace(weight=1 + riders * len(stops) / (riders.sum() or 1))
        return [needs._replace(least_buses=_KEPT_AT_FREQUENT_STOPS * self.buses_today[stops])]
