"""A plan's figures by frequency-based assignment, which needs its headways and no departures."""

from collections.abc import Mapping

import numpy as np

from evaluator.frequency.riders import cells
from evaluator.frequency.skims import assign
from transit_islands.model import lines as measure
from transit_islands.model.arrays import Flags, Floats
from transit_islands.model.city import City
from transit_islands.model.lines import Line, Pattern
from transit_islands.model.plans import NEW, SHIFTED, UNCHANGED, Plan, Shifts
from transit_islands.model.walks import straight_links
from transit_islands.scoring.networks import CityLine, CityNetwork, transfer_shares
from transit_islands.scoring.stop_use import frequent_stops, stop_use
from transit_islands.scoring.travel import by_own_visits, stop_pattern
from transit_islands.scoring.travel_models import TRAVEL_MODELS
from transit_islands.settings.design import Settings

COVER_METRES = 500.0


class Assigner:
    """Assigns a city's trips to any plan, with the same walks, speeds and demand for all."""

    def __init__(self, city: City, settings: Settings) -> None:
        self.city, self._settings = city, settings
        self.model = TRAVEL_MODELS[settings.model or ""](city.as_searched, settings)
        self.cover = straight_links(city.demand.origins_xy, city.stops.xy, COVER_METRES)
        """The stops that are near enough to each origin zone to cover it."""
        self.origin_trips = np.bincount(city.demand.origin, city.demand.trips)
        self._existing_ids = {line.id for line in city.lines}

    def network(self, plan: Plan, name: str) -> CityNetwork:
        """Return the plan's figures, apart from those of the timetable check."""
        city, lines, riders = self.city, plan.lines, self.model.riders
        patterns, trips = [x for line in lines for x in line.patterns], city.demand.trips
        found = assign(riders, list(map(stop_pattern, patterns)))
        total, wait, ride, transfer = (
            seconds / 60 for seconds in (found.mean, found.wait, found.ride, found.transfer)
        )
        by_bus = found.by_bus[cells(self.model.travel)]
        minutes = np.minimum(by_bus, riders.on_foot[cells(self.model.travel)]) / 60
        flows = map(by_own_visits, patterns, found.aboard, found.boarded)
        riding = dict(zip(patterns, flows, strict=True))
        described = [self._describe(line, plan.shifts_of(line), riding) for line in lines]
        buses = [line for line in described if line.service.is_bus]
        use = stop_use(len(city.stops.ids), riding)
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
            bus_hours=measure.per_second(lines, measure.seconds) * city.peak_length_seconds / 3600,
            bus_km=measure.per_second(lines, measure.metres) * city.peak_length_seconds / 1000,
            peak_load=max((line.peak_load for line in buses), default=0.0),
            lines=tuple(described),
            plan=plan,
            city=city,
            block_minutes=np.bincount(city.demand.origin, trips * minutes) / self.origin_trips,
        )

    def layover_share(self, line: Line) -> float:
        """Return a line's layover. A new line gets a reserve too, as it has never been timed."""
        status, settings = self.city.plan.status_of(line), self._settings
        is_known = status == UNCHANGED or (status != NEW and line.id in self._existing_ids)
        return settings.layover_share + (0 if is_known else settings.reserve_share)

    def buses(self, line: Line) -> float:
        """Return the buses that a line needs. Only an unchanged line may share them."""
        is_unchanged = self.city.plan.status_of(line) == UNCHANGED
        return measure.buses(line, self.layover_share(line), shares_buses=is_unchanged)

    def _describe(
        self, line: Line, shifts: Shifts, riding: Mapping[Pattern, tuple[Floats, ...]]
    ) -> CityLine:
        """Describe a line. `riding` has each pattern's riders, as `by_own_visits` gives them."""
        peak = self.city.peak_length_seconds
        loads = [riding[one][0].max() * one.headway_seconds / peak for one in line.patterns]
        directions = sorted({one.direction for one in line.patterns}) if shifts else ()
        return CityLine(
            name=line.name,
            status=SHIFTED if shifts else self.city.plan.status_of(line),
            shift_minutes=tuple(shifts.get((line.id, way), 0) / 60 for way in directions),
            stops=tuple(self.city.stops.ids[stop] for stop in measure.main_pattern(line).stops),
            km=measure.one_way(line, measure.metres) / 1000,
            minutes=measure.one_way(line, measure.seconds) / 60,
            headway_minutes=measure.headway_seconds(line) / 60,
            buses=self.buses(line),
            boardings=float(sum(riding[pattern][1].sum() for pattern in line.patterns)),
            peak_load=float(max(loads)),
            service=line,
        )

    def _covered(self, stops: Flags) -> float:
        origins = np.unique(self.cover.place[stops[self.cover.stop]])
        return float(self.origin_trips[origins].sum() / self.city.demand.trips.sum())
