"""A network with its figures."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from math import nan
from typing import Any, NamedTuple, Self, cast

import numpy as np
from numpy.typing import NDArray

from evaluator.demand import Travel
from transit_islands.model.arrays import Flags, Floats
from transit_islands.model.city import City
from transit_islands.model.lines import Line
from transit_islands.model.plans import Plan
from transit_islands.scheduling.schedule import Schedule
from transit_islands.scheduling.week import Week
from transit_islands.scoring.deferred import Deferred
from transit_islands.scoring.violations import Measured, Violation

_DETAIL = {"figure": False}


@dataclass(frozen=True, kw_only=True, eq=False)
class Network:
    """A network with its figures. Shares are of trips, and run from 0 to 1.

    Attributes:
        name: Its title.
        mean_minutes: The mean generalised travel time, which includes the transfer penalty. On
            an instance it is infinite if some trip has no path.
        route_minutes: The total route time, which is the time to drive every line one way.
        line_count: The number of bus lines.
        direct_share: The trips with no transfer.
        one_transfer_share: The trips with one transfer.
        two_transfer_share: The trips with two transfers.
        more_transfer_share: The trips with three transfers or more.
        unserved_share: The trips with no bus connection. In a city they are made on foot.
        broken_rules: The constraint violations, in words. A designed network has none.

    Methods:
        figures(): Return the figures as a dictionary, as `summary.json` has them.
    """

    name: str
    mean_minutes: float
    route_minutes: float
    line_count: int
    direct_share: float
    one_transfer_share: float
    two_transfer_share: float
    more_transfer_share: float
    unserved_share: float
    broken_rules: tuple[str, ...] = ()
    violations: tuple[Violation, ...] = field(default=(), repr=False, metadata=_DETAIL)
    """Internal: the records that `broken_rules` puts into words."""

    @property
    def headline_minutes(self) -> float:
        """Internal: the mean travel time by which networks are ranked."""
        return self.mean_minutes

    @property
    def quoted_minutes(self) -> float:
        """Internal: the mean travel time of the trips that it can serve, which a report quotes."""
        return self.mean_minutes

    @property
    def quoted_minutes_today(self) -> float:
        """Internal: the time of the same trips on the existing network."""
        return nan

    @property
    def operator_cost(self) -> float:
        """Internal: what a front trades against travel time."""
        return self.route_minutes

    @property
    def first_faults(self) -> str:
        """Internal: its first few violations, as one clause for a message."""
        return "; ".join(self.broken_rules[:3])

    def with_violations(self, violations: Iterable[Violation]) -> Self:
        found = tuple(violations)
        return replace(self, violations=found, broken_rules=tuple(map(str, found)))

    def figures(self) -> dict[str, Any]:
        """Return the figures, as `summary.json` and `evaluate --json` give them."""
        named = (one.name for one in fields(self) if one.metadata.get("figure", True))
        return {name: getattr(self, name) for name in named}

    def shown_figures(self) -> dict[str, Any]:
        """Internal: the figures as a table shows them."""
        return self.figures()


@dataclass(frozen=True, kw_only=True, eq=False)
class InstanceNetwork(Network):
    """A route set on a benchmark instance. It has all the attributes of a `Network`.

    Attributes:
        routes: The node ids of each route.
    """

    routes: tuple[tuple[int, ...], ...] = field(repr=False, metadata=_DETAIL)


@dataclass(frozen=True, kw_only=True, eq=False)
class CityLine:
    """One of the `lines` of a `CityNetwork`. Lengths are the mean of its two directions.

    Attributes:
        name: Its name.
        status: `unchanged`, `shifted`, `retimed` or `new`, compared with the existing network.
        shift_minutes: For a shifted line, how much later its trips leave in each direction.
        stops: The ids of its stops on the way out.
        km: Its length, one way.
        minutes: Its running time, one way.
        headway_minutes: The headway of its less frequent direction.
        buses: The buses that it needs by its headways, including those on layover.
        scheduled_buses: The fewest buses that can drive its trips in the peak, if they keep to it.
        peak_load: Its maximum load, in modelled riders on a bus.
        boardings: The modelled riders who board it in the peak.
    """

    name: str
    status: str
    stops: tuple[str, ...]
    km: float
    minutes: float
    headway_minutes: float
    buses: float
    peak_load: float
    scheduled_buses: int = 0
    boardings: float = nan
    shift_minutes: tuple[float, ...] = ()
    service: Line = field(repr=False)
    """Internal: its stop patterns."""


class StopUse(NamedTuple):
    """Each has an entry for every stop of the city. Riders are modelled, and are of the peak."""

    served: Flags
    buses_per_hour: Floats
    boardings: Floats
    alightings: Floats


class Walking(NamedTuple):
    """The walks of the timetable check, with which a report times any trip as the check would."""

    travel: Travel
    on_foot: Floats
    """The seconds by [origin, destination]. Where no trip is made, a long walk is infinite."""


_day_bus_hours = property(lambda one: one.week.studied.bus_hours if one.planned_week else nan)
"""Programs know it as a field, but it needs the week, which is planned only when it is wanted."""


@dataclass(frozen=True, kw_only=True, eq=False)
class CityNetwork(Network):
    """A network in a city. It has all the attributes of a `Network`.

    Attributes:
        timetable_minutes: The mean clock time from door to door, by the timetable check. The
            network that an objective function is given has not been checked, so there it is NaN.
        two_hours_share: The trips that take two hours or more by the check, and count as two.
        servable_share: The trips that buses can serve, which are those that take under two hours
            on the existing network, or on this one if the city has no buses.
        servable_minutes: The same mean as `timetable_minutes`, over only those trips.
        servable_minutes_today: The mean of those trips on the existing network.
        quicker_5_share: The trips that gain 5 minutes or more on the existing network, by the
            check. This and the next three are None where there is no existing network.
        slower_5_share: The trips that lose 5 minutes or more.
        quicker_10_share: The trips that gain 10 minutes or more.
        slower_10_share: The trips that lose 10 minutes or more.
        reach_30: The share of all destinations that the average origin reaches in 30 minutes, by
            the check. Each destination counts for the trips that end there.
        reach_45: The same in 45 minutes.
        reach_60: The same in 60 minutes.
        model: The travel model that gave `mean_minutes`, which is `rider` or `blocks`. The
            figures that follow are all by the rider model.
        rider_minutes: The mean travel time by the rider model. It is the sum of the next four,
            which include any weights.
        walk_minutes: Access and egress time, and the time of trips made wholly on foot.
        wait_minutes: Waiting time, including the wait at transfers.
        ride_minutes: In-vehicle time.
        transfer_minutes: The walk and the penalty of transfers.
        walk_only_share: The trips made wholly on foot.
        coverage: The trips that start within 500 m of a served stop.
        frequent_coverage: The trips that start within 500 m of a stop that has a departure every
            15 minutes or better, by all its lines together, in one direction each.
        boardings: The modelled boardings in the peak, on all lines.
        buses: The fewest buses that can drive all its trips in the peak, in vehicle blocks with
            layovers, interlining and short empty runs. Like `timetable_minutes` it needs the
            check, and is 0 without that.
        fleet: The peak vehicle requirement by headways, including buses on layover.
        scheduled_fleet: The buses that its trips in the peak need, if each keeps to one line.
        bus_hours: The hours that its buses drive in the peak.
        day_bus_hours: The hours that its buses drive in the whole day.
        annual_hours: The hours that its buses drive in service in a year. This and the next two
            include the lines' parts outside the area, and are None in a city that has only one day.
        annual_km: The distance that they drive in that time.
        annual_cost: What a year costs. It is None unless a cost is given for an hour, a kilometre
            or a bus.
        new_street_km: The length of the streets that it uses and no existing bus does.
        capacity: The limit on the load of a changed line. It may be infinite.
        bus_km: The distance that its buses drive in the peak.
        peak_load: The maximum load, in modelled riders on a bus.
        lines: Its lines, each a `CityLine`.
    """

    timetable_minutes: float = nan
    two_hours_share: float = nan
    servable_share: float = nan
    servable_minutes: float = nan
    servable_minutes_today: float = nan
    quicker_5_share: float | None = None
    slower_5_share: float | None = None
    quicker_10_share: float | None = None
    slower_10_share: float | None = None
    reach_30: float = nan
    reach_45: float = nan
    reach_60: float = nan
    model: str
    rider_minutes: float
    walk_minutes: float
    wait_minutes: float
    ride_minutes: float
    transfer_minutes: float
    walk_only_share: float
    coverage: float
    frequent_coverage: float = nan
    boardings: float = nan
    buses: int = 0
    fleet: float
    scheduled_fleet: int = 0
    bus_hours: float
    day_bus_hours: float = field(default=cast(float, _day_bus_hours), init=False, repr=False)
    new_street_km: float = nan
    capacity: float = nan
    bus_km: float
    peak_load: float
    lines: tuple[CityLine, ...] = field(repr=False, metadata=_DETAIL)
    block_minutes: Floats = field(repr=False, metadata=_DETAIL)
    """Internal: the mean travel time from each origin zone, by the check once it has been made."""
    block_slower_shares: Floats | None = field(default=None, repr=False, metadata=_DETAIL)
    """Internal: the shares of each origin zone's trips that lose 5 minutes, and 10."""
    stop_use: StopUse | None = field(default=None, repr=False, metadata=_DETAIL)
    """Internal: the service and the riders at each stop."""
    whole_minutes: NDArray[np.uint8] | None = field(default=None, repr=False, metadata=_DETAIL)
    """Internal: the check's minutes by [origin, destination], rounded up."""
    servable_shares: Mapping[str, float] = field(default_factory=dict, repr=False, metadata=_DETAIL)
    """Internal: the four shares that gain and lose, among the trips that buses can serve."""
    walking: Walking | None = field(default=None, repr=False, metadata=_DETAIL)
    standards: tuple[Measured, ...] = field(default=(), repr=False, metadata=_DETAIL)
    """Internal: how it does by each service standard that has a limit."""
    plan: Plan = field(repr=False, metadata=_DETAIL)
    """Internal: what was scored."""
    checked_schedule: Schedule | None = field(default=None, repr=False, metadata=_DETAIL)
    planned_week: Deferred[Week] | None = field(default=None, repr=False, metadata=_DETAIL)
    """Internal: it is planned only if it is asked for. Most networks are judged on the peak."""
    city: City = field(repr=False, metadata=_DETAIL)
    """Internal: the city whose stops its lines refer to."""

    @property
    def headline_minutes(self) -> float:
        return self.timetable_minutes

    @property
    def quoted_minutes(self) -> float:
        return self.servable_minutes if self.servable_share else self.timetable_minutes

    @property
    def quoted_minutes_today(self) -> float:
        return self.servable_minutes_today if self.servable_share else self.timetable_minutes

    @property
    def operator_cost(self) -> float:
        return self.fleet

    @property
    def schedule(self) -> Schedule:
        """Internal: the departures that were checked. Its `week` has the same in the peak."""
        assert self.checked_schedule, "the network has not had its timetable check"
        return self.checked_schedule

    @property
    def week(self) -> Week:
        """Internal: its service on all days, which is what is exported."""
        assert self.planned_week, "the network has not had its timetable check"
        return self.planned_week.value

    @property
    def annual_hours(self) -> float | None:
        return self.week.annual.hours if self._has_a_year else None

    @property
    def annual_km(self) -> float | None:
        return self.week.annual.km if self._has_a_year else None

    @property
    def annual_cost(self) -> float | None:
        return (self.week.annual_cost or None) if self._has_a_year else None

    @property
    def _has_a_year(self) -> bool:
        return bool(self.planned_week and self.week.published)

    def figures(self) -> dict[str, Any]:
        of_the_week = "annual_hours", "annual_km", "annual_cost"
        return super().figures() | {name: getattr(self, name) for name in of_the_week}

    def shown_figures(self) -> dict[str, Any]:
        return self.figures() | dict(self.servable_shares)

    @property
    def editable_plan(self) -> Plan:
        """Internal: its plan as `patterns.csv` has it."""
        return self.schedule.editable(self.plan)


def transfer_shares(by_boardings: Floats) -> dict[str, Any]:
    """Name the shares of trips with 1, 2, 3 and more boardings. The share with 0 is left out."""
    names = "direct_share", "one_transfer_share", "two_transfer_share", "more_transfer_share"
    return dict(zip(names, by_boardings[1:].tolist(), strict=True))
