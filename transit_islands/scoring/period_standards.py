"""Hold the service standards in every period of a day, by counting the calls of its very trips.

Where a period misses a standard, the remedy that meets the most needs for each bus-hour is taken,
again and again. A changed line may get a shorter headway, or an earlier or a later trip. Where no
new route will do, a trip of a replaced line stays as it is today.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.lines import seconds
from transit_islands.model.week import HOUR, Period
from transit_islands.scheduling.calls import buses_an_hour, worth_of
from transit_islands.scheduling.day_trips import DayTrips, LineTrips, Trip
from transit_islands.scoring.frequency_setting import FrequencySetting
from transit_islands.scoring.needs import Lacking, Needs
from transit_islands.scoring.period_service import PeriodService

_USUAL_GAP_SECONDS, _ROUNDING = 1800, 1e-9


class Leeway(NamedTuple):
    """How far a network is held to the standards outside the peak."""

    missed_in_peak: Mapping[str, float]
    """By a standard's key, the share by which the peak misses it. Other periods may do so too."""
    old_routes: Collection[str]
    """The ids of the replaced lines that may keep some of their trips."""


class _Held(NamedTuple):
    period: int
    needs: Needs
    limit: float
    most_needed: float
    """The most buses an hour that any need has to have."""


class PeriodStandards:
    """It alters a day's trips, and the levels of their headways."""

    def __init__(
        self,
        day: DayTrips,
        services: Sequence[PeriodService],
        leeway: Leeway,
        setting: FrequencySetting,
        levels: Indices,
    ) -> None:
        self._day, self._setting, self._levels = day, setting, levels
        self._held = [
            _Held(
                at,
                one.needs,
                one.limit + leeway.missed_in_peak[one.keys[0]] + _ROUNDING,
                one.needs.least_buses.max(initial=0),
            )
            for at, service in enumerate(services)
            for one in service.standards
        ]
        self._unmet = {
            k: x.needs.unmet_share(self._buses(x.period)) for k, x in enumerate(self._held)
        }
        self._slot = {one.service.period: at for at, one in enumerate(setting.slots)}
        self._old = [
            number
            for number, line in enumerate(day.routes)
            if number >= day.changed_count and line.id in leeway.old_routes
        ]
        self._added: list[tuple[int, Trip]] = []

    def mend(self) -> None:
        """Add service until the standards hold, or until nothing would bring them nearer."""
        for at, period in enumerate(self._day.periods):
            if period.is_night and self._old and self._excess(at):
                self._keep_todays_night(at, period)
        hopeless: set[int] = set()
        while missed := [k for k in self._missed() if k not in hopeless]:
            held = self._held[missed[0]]
            if not self._remedy(held, self._unmet[missed[0]] - held.limit):
                hopeless.add(missed[0])
        self.drop_singles(keeps_standards=True)

    def drop_singles(self, *, keeps_standards: bool) -> None:
        """Take back the single trips that were added, beginning with those on old routes."""
        for number, trip in sorted(self._added, reverse=True):
            fewer = self._day.with_singles(number, self._day.lines[number].singles - {trip})
            if self._adopt(fewer, keeps_standards):
                self._added.remove((number, trip))

    def set_level(self, slot: int, line: int, level: int, *, keeps_standards: bool) -> None:
        period, headways = self._setting.slots[slot].service.period, self._setting.headways[line]
        if self._adopt(self._day.with_headways(line, period, headways[:, level]), keeps_standards):
            self._levels[slot, line] = level

    def _adopt(self, new: LineTrips, keeps_standards: bool = False) -> bool:
        """Change a line, unless it is to keep the standards and would miss one by more."""
        changed = dict(self._unmet_after(new.calls - self._day.lines[new.number].calls))
        most = (max(self._held[k].limit, self._unmet[k]) for k in changed)
        if keeps_standards and any(x > y for x, y in zip(changed.values(), most, strict=True)):
            return False
        self._unmet |= changed
        self._day.adopt(new)
        return True

    def _unmet_after(self, change: Floats) -> Iterator[tuple[int, float]]:
        """Yield the standards that a change in the calls may affect, with their unmet shares."""
        for at in np.flatnonzero(change.any(axis=1)).tolist():
            before, after = self._buses(at), self._buses(at, change[at])
            fewest = np.minimum(before, after)[before != after].min(initial=np.inf)
            for k, one in enumerate(self._held):
                if one.period == at and fewest < one.most_needed:
                    yield k, one.needs.unmet_share(after)

    def _buses(self, period: int, change: Floats | float = 0.0) -> Floats:
        return buses_an_hour(self._day.calls[period] + change, self._day.periods[period])

    def _missed(self) -> list[int]:
        return [k for k, one in enumerate(self._held) if self._unmet[k] > one.limit]

    def _excess(self, period: int) -> float:
        missed = (k for k in self._missed() if self._held[k].period == period)
        return sum(self._unmet[k] - self._held[k].limit for k in missed)

    def _keep_todays_night(self, at: int, period: Period) -> None:
        """Give a night's trips back to the lines that run them today, if that is any better."""
        day, before, excess = self._day, list(self._day.lines), self._excess(at)
        for one in before:
            singles = {x for x in one.singles if not period.start <= x[1] < period.end}
            for k, old in enumerate(day.routes[one.number].patterns * (one.number in self._old)):
                singles |= {(k, x) for x in old.departures[period.holds(old.departures)].tolist()}
            if singles != one.singles:
                self._adopt(day.with_singles(one.number, frozenset(singles)))
        if self._excess(at) >= excess:
            for one in (x for x in before if x is not day.lines[x.number]):
                self._adopt(one)

    def _remedy(self, held: _Held, excess: float) -> bool:
        """Take the remedy that is worth the most, and return whether there was one."""
        period = self._day.periods[held.period]
        lacking = held.needs.lacking(self._buses(held.period))
        worth, line, level = 0.0, 0, 0
        if (slot := self._slot.get(period)) is not None:
            calls, more, cost = self._setting.denser(slot, self._levels[slot])
            by_level = np.minimum(lacking.met_by(calls, more), excess) / cost
            line, level = map(int, np.unravel_index(by_level.argmax(), by_level.shape))
            worth = by_level[line, level]
        changed = range(self._day.changed_count)
        best = max(self._singles(changed, period, lacking, excess), default=None)
        if not (best or worth):
            best = max(self._singles(self._old, period, lacking, excess), default=None)
        if best and best[0] > worth:
            _, number, trip = best
            self._added.append((number, trip))
            self._adopt(self._day.with_singles(number, self._day.lines[number].singles | {trip}))
        elif slot is not None and worth > 0:
            self.set_level(slot, line, level, keeps_standards=False)
        return bool(best or worth)

    def _singles(
        self, lines: Sequence[int], period: Period, lacking: Lacking, excess: float
    ) -> Iterator[tuple[float, int, Trip]]:
        """Yield the best spare trip of each pattern, with its worth and its line's number.

        A need may take several trips, so a trip is worth as much as the best number like it.
        """
        day, (start, end) = self._day, period.core
        is_lacking = np.zeros(day.calls.shape[1], bool)
        is_lacking[lacking.stop] = True
        for number in lines:
            for k, pattern in enumerate(day.routes[number].patterns):
                times = day.spare_trips(number, k, period)
                if not (len(times) and (is_near := is_lacking[pattern.stops]).any()):
                    continue
                helps = (times >= start) & (times < end) & is_near
                gaps = np.abs(times[:, :1] - day.departures(number, k)).min(axis=1, initial=end)
                best = np.lexsort((np.abs(gaps - _USUAL_GAP_SECONDS), -helps.sum(axis=1)))[0]
                calls = np.zeros((1, len(is_lacking)))
                np.add.at(calls[0], pattern.stops, helps[best] * worth_of(pattern))
                count = np.arange(1, 1 + helps.any(axis=1).sum())
                met = lacking.met_by(calls, count[None] * HOUR / (end - start))[0]
                trip = k, int(times[best, 0])
                if met.any() and trip not in day.lines[number].singles:
                    worth = np.minimum(met, excess) / count / seconds(pattern)
                    yield worth.max(), number, trip
