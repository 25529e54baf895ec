"""The figures of any network on a city, by the same model, speeds and demand as the existing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from evaluator.frequency.riders import cells
from evaluator.frequency.skims import assign
from transit_islands.model import lines as measure
from transit_islands.model.arrays import Flags, Floats
from transit_islands.model.city import City
from transit_islands.model.lines import Line, Pattern
from transit_islands.model.networks import CityLine, CityNetwork
from transit_islands.model.plans import Plan
from transit_islands.model.service_day import ServiceDay
from transit_islands.model.shapes import new_street_metres
from transit_islands.model.walks import straight_links
from transit_islands.problems.city.checks import PlannerConstraints
from transit_islands.problems.city.constraints import SAVING_AT_FULL_RESERVE
from transit_islands.problems.city.stop_use import frequent_stops, stop_use
from transit_islands.problems.city.timetable_check import FELT_MINUTES, TimetableCheck
from transit_islands.problems.city.travel import stop_pattern
from transit_islands.problems.city.travel_models import (
    TRAVEL_MODELS,
)
from transit_islands.problems.defaults import FRONT_FLEET_SHARES, new_line_limits, slower_limits
from transit_islands.problems.goals import Goal
from transit_islands.problems.objectives import find_objective
from transit_islands.problems.transfers import transfer_shares
from transit_islands.settings.design import Settings
from transit_islands.size_limits import require_memory

COVER_METRES = 500.0
_ROUNDING = 1 + 2e-6
_FEED_ROUNDING = 1 + 1e-4
"""A feed gives the headway of a line that runs once a morning only roughly."""
_LOAD_GROWTH = 1.2
_BYTES_PER_PAIR, _BYTES_PER_LABEL = 64, 64


class CityScorer:
    """Scores and checks networks. Its settings must have their defaults resolved.

    `start` has the lines from which a search starts, if they are not the existing ones.
    """

    def __init__(self, city: City, settings: Settings, start: Sequence[Line] = ()) -> None:
        origins, destinations = len(city.demand.origins_xy), len(city.demand.destinations_xy)
        require_memory(
            destinations * (_BYTES_PER_PAIR * origins + _BYTES_PER_LABEL * len(city.stops.ids)),
            f"Scoring {origins:,} by {destinations:,} zones of {city.name}",
            "prepare it with a larger block_metres",
        )
        self.city = city
        self.settings = settings
        self.objective = find_objective(settings.objective, is_city=True)
        self.limits = PlannerConstraints(city, settings, start)
        self.model = TRAVEL_MODELS[settings.model or ""](city, settings)
        self.new_line_limits = new_line_limits(city, settings)
        self.headways = self.new_line_limits.headways
        day = ServiceDay(city, settings.layover_share, self.headways)
        self.check = TimetableCheck(day, self.model.travel, settings.walk_kmh)
        self.cover = straight_links(city.demand.origins_xy, city.stops.xy, COVER_METRES)
        self.origin_trips = np.bincount(city.demand.origin, city.demand.trips)
        self._existing_ids = {line.id for line in city.lines}
        self.peak_seconds = city.peak_seconds[1] - city.peak_seconds[0]

    @cached_property
    def existing(self) -> CityNetwork | None:
        """The existing network before its check, or None where the city has no buses."""
        lines = self.city.lines
        return self.measure("Today", lines) if any(line.is_bus for line in lines) else None

    @cached_property
    def today(self) -> CityNetwork | None:
        """The existing network with its check, or None where the city has no buses."""
        return self.existing and self.score("Today", self.city.lines)

    @property
    def fleet(self) -> float:
        return self.settings.fleet or (self.existing.fleet if self.existing else np.inf)

    @property
    def fleets(self) -> list[float]:
        """The fleet sizes that are designed for, in rising order. Only a front has several."""
        return [
            share * self.fleet
            for share in (FRONT_FLEET_SHARES if self.objective.is_front else (1,))
        ]

    @cached_property
    def capacity(self) -> float:
        """The limit on a changed line's load. By default it is a percentile of today's loads."""
        if self.settings.capacity or not self.existing:
            return self.settings.capacity or np.inf
        lines = (line for line in self.existing.lines if line.service.is_bus)
        loads, buses = np.array(sorted((line.peak_load, line.buses) for line in lines)).T
        percentile = self.settings.capacity_percentile
        rank = np.searchsorted(np.cumsum(buses)[:-1], percentile / 100 * buses.sum())
        if percentile == 100 or len(loads) > 2:
            rank = len(loads) - 1 if percentile == 100 else min(rank, len(loads) - 2)
        return float(loads[rank] or np.inf)

    def unchanged_capacity(self, line: Line) -> float:
        """Return the limit on an existing line's load. By default a fuller one may stay so."""
        if not line.is_bus:
            return np.inf
        if not self.existing or measure.status(line, self.city.lines) != "unchanged":
            return self.capacity
        own = (one.peak_load for one in self.existing.lines if one.service.id == line.id)
        own_limit = min(_LOAD_GROWTH * max(own, default=0.0), self.existing.peak_load)
        return self.settings.capacity or max(self.capacity, own_limit)

    @cached_property
    def slower_limits(self) -> tuple[float, float]:
        """The limits on losers. The defaults hold only if the existing network is itself feasible.

        So they can always be met, and a smaller fleet or a banned street is not refused for them.
        """
        if not (self.existing and self.model.has_fleet):
            return 1.0, 1.0
        violations = (
            *self.limits.line_violations(self.existing),
            *(() if self.limits.has_start else self.limits.change_violations(self.existing)),
            *self._service_violations(self.existing),
        )
        is_exempt = self.settings.preset == "paper" or self.objective.is_front
        return slower_limits(self.settings, by_default=not violations and not is_exempt)

    @property
    def coverage(self) -> float:
        return self.existing.coverage if self.existing and self.settings.keep_coverage else 0.0

    @property
    def longest_mean_minutes(self) -> float:
        """Where the goal is cost, the existing network's mean travel time must be kept."""
        is_kept = self.objective.goal == Goal.COST
        return self.existing.mean_minutes if self.existing and is_kept else np.inf

    def score(
        self,
        name: str,
        lines: Sequence[Line],
        waypoints: Mapping[str, tuple[int, ...]] = {},
        timetable: Sequence[Line] = (),
    ) -> CityNetwork:
        """Return all figures and the constraint violations. `waypoints` are keyed by line id.

        Without a timetable, the changed lines get offsets that spread them on shared corridors.
        """
        network = self.measure(name, lines, waypoints)
        network = self.check.checked(network, timetable or self.check.day.draft(lines).timetable())
        violations = (
            *self.limits.change_violations(network),
            *self.limits.line_violations(network),
            *self._service_violations(network),
            *self._timetable_violations(network),
        )
        return replace(
            network,
            broken_rules=violations,
            capacity=self.capacity if self.model.has_fleet else np.inf,
            new_street_km=new_street_metres(self.city, lines) / 1000,
        )

    def score_plan(self, name: str, plan: Plan) -> CityNetwork:
        return self.score(name, plan.lines, timetable=plan.timetable(self.check.day))

    def measure(
        self, name: str, lines: Sequence[Line], waypoints: Mapping[str, tuple[int, ...]] = {}
    ) -> CityNetwork:
        """Return the figures of the search's model alone."""
        riders, trips = self.model.riders, self.city.demand.trips
        patterns = [pattern for line in lines for pattern in line.patterns]
        found = assign(riders, list(map(stop_pattern, patterns)))
        total, wait, ride, transfer = (
            seconds / 60 for seconds in (found.mean, found.wait, found.ride, found.transfer)
        )
        by_bus = found.by_bus[cells(self.model.travel)]
        minutes = np.minimum(by_bus, riders.on_foot[cells(self.model.travel)]) / 60
        riding = dict(zip(patterns, zip(found.aboard, found.boarded, strict=True), strict=True))
        described = [self._describe(line, riding, waypoints.get(line.id, ())) for line in lines]
        buses = [line for line in described if line.service.is_bus]
        use = stop_use(len(self.city.stops.ids), patterns, found)
        return CityNetwork(
            name=name,
            mean_minutes=self.model.mean_minutes(lines, total),
            route_minutes=sum(line.minutes for line in buses),
            line_count=len(buses),
            **transfer_shares(found.by_boardings),
            unserved_share=float(trips[by_bus >= riders.longest].sum() / trips.sum()),
            model=self.model.name,
            rider_minutes=total,
            walk_minutes=total - wait - ride - transfer,
            wait_minutes=wait,
            ride_minutes=ride,
            transfer_minutes=transfer,
            walk_only_share=float(found.by_boardings[0]),
            coverage=self._covered(use.served),
            frequent_coverage=self._covered(frequent_stops(len(use.served), lines)),
            boardings=sum(line.boardings for line in described),
            stop_use=use,
            fleet=sum(line.buses for line in buses),
            bus_hours=measure.per_second(lines, measure.seconds) * self.peak_seconds / 3600,
            bus_km=measure.per_second(lines, measure.metres) * self.peak_seconds / 1000,
            peak_load=max((line.peak_load for line in buses), default=0.0),
            lines=tuple(described),
            city=self.city,
            block_minutes=np.bincount(self.city.demand.origin, trips * minutes) / self.origin_trips,
        )

    def _describe(
        self,
        line: Line,
        riding: Mapping[Pattern, tuple[Floats, Floats]],
        waypoints: tuple[int, ...],
    ) -> CityLine:
        """Describe a line. `riding` has the trips on each pattern's links, and its boardings."""
        loads = [riding[p][0].max() * p.headway_seconds / self.peak_seconds for p in line.patterns]
        status = measure.status(line, self.city.lines)
        return CityLine(
            name=line.name,
            status=status,
            stops=tuple(self.city.stops.ids[stop] for stop in measure.main_pattern(line).stops),
            km=measure.one_way(line, measure.metres) / 1000,
            minutes=measure.one_way(line, measure.seconds) / 60,
            headway_minutes=measure.headway_seconds(line) / 60,
            buses=self._buses(line, status),
            boardings=float(sum(riding[pattern][1].sum() for pattern in line.patterns)),
            peak_load=float(max(loads)),
            service=line,
            waypoints=waypoints,
        )

    def layover_share(self, line: Line) -> float:
        return self._layover_share(line, measure.status(line, self.city.lines))

    def buses(self, line: Line) -> float:
        return self._buses(line, measure.status(line, self.city.lines))

    def _layover_share(self, line: Line, status: str) -> float:
        """A new line gets a reserve too, since no bus has been timed on it."""
        known = status == "unchanged" or (status == "retimed" and line.id in self._existing_ids)
        return self.settings.layover_share + (0 if known else self.settings.reserve_share)

    def _buses(self, line: Line, status: str) -> float:
        layover = self._layover_share(line, status)
        return measure.buses(line, layover, shares_buses=status == "unchanged")

    def _covered(self, stops: Flags) -> float:
        origins = np.unique(self.cover.place[stops[self.cover.stop]])
        return float(self.origin_trips[origins].sum() / self.city.demand.trips.sum())

    def _service_violations(self, network: CityNetwork) -> Iterator[str]:
        if not self.model.has_fleet:
            return
        if network.fleet > (fleet := self.fleets[-1]) * _FEED_ROUNDING:
            yield f"it needs {network.fleet:.1f} buses, more than the fleet of {fleet:.1f}"
        if network.coverage * _ROUNDING < self.coverage:
            yield f"coverage is {network.coverage:.1%}, under the existing {self.coverage:.1%}"
        if overloads := list(self._overloads(network)):
            riders, capacity = max(overloads)
            yield f"a bus has {riders:.1f} riders, and capacity is {capacity:.1f}"
        if network.mean_minutes > (longest := self.longest_mean_minutes) * _ROUNDING:
            yield f"the mean travel time is over the existing {longest:.2f} minutes"

    def _overloads(self, network: CityNetwork) -> Iterator[tuple[float, float]]:
        for line in network.lines:
            is_same = line.status == "unchanged" or not line.service.is_bus
            capacity = self.unchanged_capacity(line.service) if is_same else self.capacity
            if line.peak_load > capacity * _ROUNDING:
                yield line.peak_load, capacity

    def longest_timetable_minutes(self, fleet: float) -> float:
        """Where the goal is cost, the check must find today's mean, less a reserve, to be kept."""
        if self.longest_mean_minutes == np.inf:
            return np.inf
        saved = np.clip(1 - fleet / self.fleet, 0, SAVING_AT_FULL_RESERVE) / SAVING_AT_FULL_RESERVE
        today = self.check.mean(self.check.existing_minutes)
        return float(today / (1 + self.settings.reserve_share * saved))

    def _timetable_violations(self, network: CityNetwork) -> Iterator[str]:
        shares = network.slower_5_share, network.slower_10_share
        for minutes, share, limit in zip(FELT_MINUTES, shares, self.slower_limits, strict=True):
            if share is not None and share > limit:
                yield (
                    f"{share:.2%} of trips get {minutes} minutes slower, more than "
                    f"max_slower_{minutes}_share ({limit:.2%})"
                )
        if (
            network.timetable_minutes
            > (longest := self.longest_timetable_minutes(network.fleet)) * _ROUNDING
        ):
            yield f"the mean travel time by the timetable is over {longest:.2f} minutes"
