"""The figures of any network on a city, by the same model, speeds and demand as the existing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from evaluator.frequency.riders import cells
from evaluator.frequency.skims import assign
from transit_islands.model import lines as measure
from transit_islands.model.arrays import Flags
from transit_islands.model.city import City
from transit_islands.model.lines import Line
from transit_islands.model.networks import CityLine, CityNetwork
from transit_islands.model.walks import straight_links
from transit_islands.phrases import some_of
from transit_islands.problems.city.checks import PlannerConstraints
from transit_islands.problems.city.timetable_check import TimetableCheck
from transit_islands.problems.city.travel import stop_pattern
from transit_islands.problems.city.travel_models import (
    TRAVEL_MODELS,
)
from transit_islands.problems.goals import Goal
from transit_islands.problems.objectives import find_objective
from transit_islands.problems.transfers import transfer_shares
from transit_islands.settings.design import Settings
from transit_islands.size_limits import require_memory

COVER_METRES = 500.0
_ROUNDING = 1 + 2e-6
_FEED_ROUNDING = 1 + 1e-4
"""A feed gives the headway of a line that runs once a morning only roughly."""
_BYTES_PER_PAIR = 40


class CityScorer:
    """Scores and checks networks. Its settings must have their defaults resolved."""

    def __init__(self, city: City, settings: Settings) -> None:
        origins, destinations = len(city.demand.origins_xy), len(city.demand.destinations_xy)
        require_memory(
            _BYTES_PER_PAIR * origins * destinations,
            f"Scoring {origins:,} by {destinations:,} zones of {city.name}",
            "prepare it with a larger block_metres",
        )
        self.city = city
        self.settings = settings
        self.objective = find_objective(settings.objective, is_city=True)
        self.limits = PlannerConstraints(city, self.settings)
        self.model = TRAVEL_MODELS[settings.model or ""](city, settings)
        self.check = TimetableCheck(city, self.model.travel)
        self.cover = straight_links(city.demand.origins_xy, city.stops.xy, COVER_METRES)
        self.origin_trips = np.bincount(city.demand.origin, city.demand.trips)
        self._existing_ids = {line.id for line in city.lines}
        self.peak_seconds = city.peak_seconds[1] - city.peak_seconds[0]

    @cached_property
    def existing(self) -> CityNetwork | None:
        """The existing network before its check, or None where the city has no buses."""
        lines = self.city.lines
        return self.measure("Today", lines) if any(line.is_bus for line in lines) else None

    @property
    def fleet(self) -> float:
        return self.settings.fleet or (self.existing.fleet if self.existing else np.inf)

    @property
    def capacity(self) -> float:
        return self.settings.capacity or (self.existing and self.existing.peak_load) or np.inf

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
        off_peak: Sequence[Line] | None = None,
    ) -> CityNetwork:
        """Return all figures and the constraint violations. `waypoints` are keyed by line id."""
        network = self.check.checked(self.measure(name, lines, waypoints), off_peak)
        violations = [*self._planner_violations(network), *self._service_violations(network)]
        return replace(network, broken_rules=tuple(violations))

    def measure(
        self, name: str, lines: Sequence[Line], waypoints: Mapping[str, tuple[int, ...]] = {}
    ) -> CityNetwork:
        """Return the figures of the search's model alone."""
        riders, trips = self.model.riders, self.city.demand.trips
        found = assign(riders, [stop_pattern(p) for line in lines for p in line.patterns])
        total, wait, ride, transfer = (
            seconds / 60 for seconds in (found.mean, found.wait, found.ride, found.transfer)
        )
        by_bus = found.by_bus[cells(self.model.travel)]
        minutes = np.minimum(by_bus, riders.on_foot[cells(self.model.travel)]) / 60
        aboard = (float(links.max(initial=0)) for links in found.aboard)
        described = [self._describe(line, aboard, waypoints.get(line.id, ())) for line in lines]
        buses = [line for line in described if line.service.is_bus]
        covered = np.unique(self.cover.place[self._served(lines)[self.cover.stop]])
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
            coverage=float(self.origin_trips[covered].sum() / trips.sum()),
            fleet=sum(line.buses for line in buses),
            bus_hours=measure.per_second(lines, measure.seconds) * self.peak_seconds / 3600,
            bus_km=measure.per_second(lines, measure.metres) * self.peak_seconds / 1000,
            peak_load=max((line.peak_load for line in buses), default=0.0),
            lines=tuple(described),
            city=self.city,
            block_minutes=np.bincount(self.city.demand.origin, trips * minutes) / self.origin_trips,
        )

    def _describe(
        self, line: Line, aboard: Iterator[float], waypoints: tuple[int, ...]
    ) -> CityLine:
        """Describe a line. `aboard` yields the trips on the busiest link of each stop pattern."""
        loads = [next(aboard) * p.headway_seconds / self.peak_seconds for p in line.patterns]
        status, settings = measure.status(line, self.city.lines), self.settings
        known = status == "unchanged" or (status == "retimed" and line.id in self._existing_ids)
        layover = settings.layover_share + (0 if known else settings.reserve_share)
        return CityLine(
            name=line.name,
            status=status,
            stops=tuple(self.city.stops.ids[stop] for stop in measure.main_pattern(line).stops),
            km=measure.one_way(line, measure.metres) / 1000,
            minutes=measure.one_way(line, measure.seconds) / 60,
            headway_minutes=measure.headway_seconds(line) / 60,
            buses=measure.buses(line, layover),
            peak_load=float(max(loads)),
            service=line,
            waypoints=waypoints,
        )

    def _served(self, lines: Sequence[Line]) -> Flags:
        served = np.zeros(len(self.city.stops.ids), bool)
        for line in lines:
            for pattern in line.patterns:
                served[pattern.stops] = True
        return served

    def _planner_violations(self, network: CityNetwork) -> Iterator[str]:
        settings, limits, lines = self.settings, self.limits, [x.service for x in network.lines]
        kept = [line for line, keep in zip(self.city.lines, limits.kept, strict=True) if keep]
        for line in kept:
            if measure.status(line, lines) != "unchanged":
                yield f"line {line.name} is not kept as it is"
        for line in lines:
            if line.is_bus and measure.status(line, kept) != "unchanged":
                violations = (*limits.route_violations(line), *limits.headway_violations(line))
                yield from (f"line {line.name} {violation}" for violation in violations)
        if settings.lines not in (None, network.line_count):
            yield f"there are {network.line_count} bus lines, not {settings.lines}"
        unchanged = sum(line.status == "unchanged" for line in network.lines)
        changes = max(len(lines), len(self.city.lines)) - unchanged
        if settings.max_changes is not None and changes > settings.max_changes:
            yield f"{changes} lines change, more than max_changes"
        if len(missed := np.flatnonzero(limits.required & ~self._served(lines))):
            names = some_of([self.city.stops.ids[stop] for stop in missed])
            yield f"stops that must stay served are not ({names})"

    def _service_violations(self, network: CityNetwork) -> Iterator[str]:
        if not self.model.has_fleet:
            return
        if network.fleet > self.fleet * _FEED_ROUNDING:
            yield f"it needs {network.fleet:.1f} buses, more than the fleet of {self.fleet:.1f}"
        if network.coverage * _ROUNDING < self.coverage:
            yield f"coverage is {network.coverage:.1%}, under the existing {self.coverage:.1%}"
        if network.peak_load > self.capacity * _ROUNDING:
            yield f"a bus has {network.peak_load:.1f} riders, and capacity is {self.capacity:.1f}"
        if network.mean_minutes > (longest := self.longest_mean_minutes) * _ROUNDING:
            yield f"the mean travel time is over the existing {longest:.2f} minutes"
