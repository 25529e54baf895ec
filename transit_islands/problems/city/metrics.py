"""Any lines on a city, scored by the same model, speeds and demand as today's."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from evaluator.demand import walks_within
from evaluator.frequency.skims import skim
from evaluator.paper_blocks import Blocks
from transit_islands.model import lines as measure
from transit_islands.model.arrays import Flags
from transit_islands.model.city import City
from transit_islands.model.lines import Line
from transit_islands.model.networks import CityLine, CityNetwork
from transit_islands.phrases import some_of
from transit_islands.problems.city.checks import Limits
from transit_islands.problems.city.travel_models import (
    blocks_minutes,
    blocks_of,
    stop_pattern,
    travel_of,
)
from transit_islands.problems.transfers import transfer_shares
from transit_islands.settings.design import Settings
from transit_islands.size_limits import require_memory

COVER_METRES = 500.0
TRANSFER_MINUTES = 2.0
_ROUNDING = 1 + 2e-6
_FEED_ROUNDING = 1 + 1e-4
"""A feed gives the headway of a line that runs once a morning only roughly."""
_BYTES_A_PAIR = 40


class CityScorer:
    def __init__(self, city: City, settings: Settings) -> None:
        model = "blocks" if settings.preset == "paper" else "rider"
        origins, destinations = len(city.demand.origins_xy), len(city.demand.destinations_xy)
        require_memory(
            _BYTES_A_PAIR * origins * destinations,
            f"Scoring {origins:,} by {destinations:,} blocks of {city.name}",
            "prepare it with a larger block_metres",
        )
        self.city = city
        self.settings = settings.filled(model=model, transfer_minutes=TRANSFER_MINUTES)
        self.limits = Limits(city, self.settings)
        self.travel = travel_of(city, self.settings)
        self.cover = walks_within(city.demand.origins_xy, city.stops.xy, COVER_METRES, 0)
        self.origin_trips = np.bincount(city.demand.origin, city.demand.trips)
        self._existing_ids = {line.id for line in city.lines}
        self.peak_seconds = city.peak_seconds[1] - city.peak_seconds[0]

    @cached_property
    def blocks(self) -> Blocks:
        return blocks_of(self.city)

    @cached_property
    def existing(self) -> CityNetwork | None:
        """None where no bus runs today."""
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

    def score(
        self, name: str, lines: Sequence[Line], waypoints: Mapping[str, tuple[int, ...]] = {}
    ) -> CityNetwork:
        """The figures, and the rules that are broken. `waypoints` are by line id."""
        network = self.measure(name, lines, waypoints)
        broken = [*self._broken_limits(network), *self._broken_guards(network)]
        return replace(network, broken_rules=tuple(broken))

    def measure(
        self, name: str, lines: Sequence[Line], waypoints: Mapping[str, tuple[int, ...]] = {}
    ) -> CityNetwork:
        trips, settings = self.travel.trips, self.settings
        found = skim(self.travel, [stop_pattern(p) for line in lines for p in line.patterns])
        total, wait, ride, change = (
            float(np.average(part, weights=trips)) / 60
            for part in (found.time, found.wait, found.ride, found.transfer)
        )
        aboard = iter(found.most_aboard)
        described = [self._describe(line, aboard, waypoints.get(line.id, ())) for line in lines]
        buses = [line for line in described if line.service.is_bus]
        covered = np.unique(self.cover.place[self._served(lines)[self.cover.stop]])
        by_blocks = settings.model == "blocks"
        return CityNetwork(
            name=name,
            mean_minutes=blocks_minutes(self.blocks, lines) if by_blocks else total,
            route_minutes=sum(line.minutes for line in buses),
            line_count=len(buses),
            **transfer_shares(found, trips),
            model="blocks" if by_blocks else "rider",
            rider_minutes=total,
            walk_minutes=total - wait - ride - change,
            wait_minutes=wait,
            ride_minutes=ride,
            transfer_minutes=change,
            walk_only_share=float(trips[found.boardings == 0].sum() / trips.sum()),
            coverage=float(self.origin_trips[covered].sum() / trips.sum()),
            fleet=sum(line.buses for line in buses),
            bus_hours=measure.per_second(lines, measure.seconds) * self.peak_seconds / 3600,
            bus_km=measure.per_second(lines, measure.metres) * self.peak_seconds / 1000,
            peak_load=max((line.peak_load for line in buses), default=0.0),
            lines=tuple(described),
            block_minutes=np.bincount(self.travel.origin, trips * found.time / 60)
            / self.origin_trips,
        )

    def _describe(
        self, line: Line, aboard: Iterator[float], waypoints: tuple[int, ...]
    ) -> CityLine:
        """`aboard` gives the trips on the busiest hop of each of its patterns."""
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

    def _broken_limits(self, network: CityNetwork) -> Iterator[str]:
        settings, limits, lines = self.settings, self.limits, [x.service for x in network.lines]
        kept = [line for line, keep in zip(self.city.lines, limits.kept, strict=True) if keep]
        for line in kept:
            if measure.status(line, lines) != "unchanged":
                yield f"line {line.name} is not kept as it is"
        for line in lines:
            if line.is_bus and measure.status(line, kept) != "unchanged":
                faults = (*limits.faults_of_course(line), *limits.faults_of_headway(line))
                yield from (f"line {line.name} {fault}" for fault in faults)
        if settings.lines not in (None, network.line_count):
            yield f"there are {network.line_count} bus lines, not {settings.lines}"
        unchanged = sum(line.status == "unchanged" for line in network.lines)
        changes = max(len(lines), len(self.city.lines)) - unchanged
        if settings.max_changes is not None and changes > settings.max_changes:
            yield f"{changes} lines change, more than max_changes"
        if len(missed := np.flatnonzero(limits.required & ~self._served(lines))):
            names = some_of([self.city.stops.ids[stop] for stop in missed])
            yield f"stops that must stay served are not ({names})"

    def _broken_guards(self, network: CityNetwork) -> Iterator[str]:
        if network.model == "blocks":  # it knows no fleet, loads or walks to stops
            return
        if network.fleet > self.fleet * _FEED_ROUNDING:
            yield f"it needs {network.fleet:.1f} buses, more than the fleet of {self.fleet:.1f}"
        if network.coverage * _ROUNDING < self.coverage:
            yield f"coverage is {network.coverage:.1%}, under today's {self.coverage:.1%}"
        if network.peak_load > self.capacity * _ROUNDING:
            yield f"a bus has {network.peak_load:.1f} riders, and capacity is {self.capacity:.1f}"
        kept_minutes = self.existing.mean_minutes if self.existing else np.inf
        if self.settings.objective == "cost" and network.mean_minutes > kept_minutes * _ROUNDING:
            yield f"the mean trip is over today's {kept_minutes:.2f} minutes"
