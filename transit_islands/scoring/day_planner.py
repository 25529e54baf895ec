"""Give a plan's changed lines their trips for one whole day."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from transit_islands.model.arrays import Floats
from transit_islands.model.lines import Line, per_second, seconds
from transit_islands.model.week import HOUR, periods_of
from transit_islands.scheduling.calls import buses_on_the_road
from transit_islands.scheduling.day_trips import DayTrips
from transit_islands.scheduling.pace import Pace
from transit_islands.scoring.constraints.headways import HEADWAYS_MINUTES, Headways
from transit_islands.scoring.frequency_setting import FrequencySetting, Slot
from transit_islands.scoring.period_demand import PeriodDemand
from transit_islands.scoring.period_service import PeriodService
from transit_islands.scoring.period_standards import Leeway, PeriodStandards
from transit_islands.scoring.rules import Rules
from transit_islands.scoring.timetable_check import checked_hours

_TRIPS_POWER = 1.5
"""A period's trips are as this power of today's buses. It would be 2 if frequencies followed the
square root of demand, and 1 if they followed the loads."""
_BUSIER = 1.15
"""A period with this many times the peak's buses today may have shorter headways than the peak."""
_MOST_GROWTH = 1.5
"""No quiet period gets more than so many times its share of today's buses."""


class Changed(NamedTuple):
    """The changed lines, and the lines of one day that they join and replace."""

    lines: Sequence[Line]
    """They have the departures that the timetable check saw."""
    kept: Sequence[Line]
    replaced: Sequence[Line]
    replaced_ids: Collection[str]
    former_buses: float
    """The buses that the replaced lines have on the road in the studied peak."""
    leeway: Leeway


class DayPlanner:
    """Knows today's service on one kind of day, and plans that day for any number of networks."""

    def __init__(
        self, rules: Rules, kind: str, lines: Sequence[Line], demand: PeriodDemand
    ) -> None:
        city = rules.city
        self._city, self._lines, self.pace = city, lines, Pace(city, lines)
        self.periods = [
            PeriodService(rules, kind, period, lines, demand.travel(kind, period))
            for period in periods_of(city.peak_seconds)
        ]
        self._checked = checked_hours(city.peak_seconds) if kind == city.day else (0, 0)
        allowed = rules[Headways].allowed or [round(60 * x) for x in HEADWAYS_MINUTES]
        self._headways = [x for x in allowed if 2 * HOUR % x == 0 or x > HOUR] or allowed

    def lines(self, changed: Changed, allowance: float) -> Sequence[Line]:
        """Return the changed lines with their trips, within some bus-seconds if that can be done.

        The trips that the timetable check can see stay as they are, and so do a first and a last
        trip that some stop depends on. The standards give way only if the hours are too few.
        """
        day = DayTrips(
            self._city, changed.lines, changed.replaced, changed.kept, self.pace, self._checked
        )
        headways = self._levels(changed.lines)
        slots = list(self._slots(changed, day, headways))
        if not slots or day.seconds >= allowance:
            return day.running()
        setting = FrequencySetting(changed.lines, headways, slots, changed.replaced_ids)
        # The first and the last trips are in the day already, and mostly in the slots' hours too.
        at_the_ends = np.isfinite(day.spans.required).sum(axis=0) @ list(map(seconds, day.patterns))
        levels = setting.allocate(allowance - day.seconds + at_the_ends)
        day.set_headways(
            {
                slot.service.period: [
                    x[:, level if runs else -1]
                    for x, level, runs in zip(headways, own, slot.seconds, strict=True)
                ]
                for slot, own in zip(slots, levels, strict=True)
            }
        )
        standards = PeriodStandards(day, self.periods, changed.leeway, setting, levels)
        standards.mend()
        steps = setting.steps_near(levels)
        for keeps_standards in (True, False):
            if not keeps_standards and day.seconds > allowance:
                standards.drop_singles(keeps_standards=False)
            for at, line, level in steps:
                is_next = level == levels[at, line] and slots[at].seconds[line]
                if is_next and (
                    day.seconds > allowance
                    or (keeps_standards and setting.excess_buses(levels)[at] > 0)
                ):
                    standards.set_level(at, line, level + 1, keeps_standards=keeps_standards)
        return day.running()

    def _levels(self, lines: Sequence[Line]) -> list[Floats]:
        """Return each line's headways by [pattern, level]. All its patterns are thinned alike."""
        ladder = np.array(
            [*self._headways, *(x * HOUR for x in range(1, 25) if x * HOUR > self._headways[-1])]
        )
        found = []
        for line in lines:
            own = np.array([one.headway_seconds for one in line.patterns], float)
            longest = max(self._headways[-1], own.min())
            steps = np.unique([*self._headways, own.min(), 2 * longest])
            wanted = np.outer(own / own.min(), steps)
            rounded = ladder[np.searchsorted(ladder, wanted - 1e-6).clip(max=len(ladder) - 1)]
            found.append(np.where(steps == own.min(), wanted, np.maximum(rounded, wanted.round())))
        width = max(one.shape[1] for one in found) + 1
        return [np.pad(x, ((0, 0), (0, width - x.shape[1])), constant_values=np.inf) for x in found]

    def _slots(self, changed: Changed, day: DayTrips, headways: list[Floats]) -> Iterator[Slot]:
        """Yield the periods by day for which some line's headway is to be chosen."""
        services = [one for one in self.periods if not one.period.is_night]
        periods = [one.period for one in services]
        first, last = np.array([one[1:] for one in periods]).T
        start, end = np.array([one.core for one in periods]).T[..., None]
        calls = np.zeros((len(periods), len(headways), len(self._city.stops.ids)))
        (running, presence), usual = np.zeros((2, *calls.shape[:2])), iter(day.spans.usual.T)
        for k, line in enumerate(changed.lines):
            for one, span in zip(line.patterns, usual, strict=False):
                after = one.seconds_to_stops[:-1]
                within = _overlap(span, start - after, end - after) / (end - start)
                calls[:, k, one.stops[:-1]] += (
                    within * line.patterns[0].headway_seconds / one.headway_seconds
                )
                seen = first.clip(self._checked[0] - seconds(one)), last.clip(max=self._checked[1])
                unseen = _overlap(span, first, last) - _overlap(span, *seen)
                running[:, k] += unseen / len(line.patterns)
                presence[:, k] += within.mean(axis=1) / len(line.patterns)
        model = changed.replaced if changed.former_buses else self._lines
        in_peak = changed.former_buses or per_second(self._city.lines, seconds)
        shortest = [min(x.headway_seconds for x in line.patterns) for line in changed.lines]
        peak_buses = max(per_second(changed.lines, seconds), changed.former_buses)
        for at, busier in enumerate(buses_on_the_road(model, [x.core for x in periods]) / in_peak):
            least = np.divide(shortest, busier if busier > _BUSIER else 1) - 1e-6
            if (running[at] > 1).any():
                yield Slot(
                    services[at],
                    weight=services[at].on_the_road ** _TRIPS_POWER * running[at].max() / HOUR,
                    pace=float(self.pace.at(sum(periods[at].core) / 2)),
                    seconds=np.where(running[at] > 1, running[at], 0),
                    presence=presence[at],
                    calls=calls[at],
                    first_level=np.array(
                        list(map(np.searchsorted, (x.min(axis=0) for x in headways), least)),
                        np.int32,
                    ),
                    most_buses=peak_buses * min(max(busier, 1), _MOST_GROWTH * busier) + 1e-6,
                )


def _overlap(span: Floats, start: Any, end: Any) -> Floats:
    return np.asarray(np.maximum(np.minimum(span[1], end) - np.maximum(span[0], start), 0))
