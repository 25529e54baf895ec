"""The draft of a network's timetable for the studied day, which the timetable check reads.

A line that is left alone keeps its departures, apart from any shift. A changed line has its own
headway in the peak, and otherwise follows the profile of the lines that were replaced. That is
quick enough for a search. The hours that the check cannot see are planned anew for a `Week`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from transit_islands.model.arrays import Floats
from transit_islands.model.city import City
from transit_islands.model.lines import Line, Pattern, seconds, shifted, whole_day
from transit_islands.model.plans import Plan
from transit_islands.scheduling.blocks import BlockRule
from transit_islands.scheduling.calls import buses_on_the_road
from transit_islands.scheduling.rotations import (
    Offset,
    Rotation,
    Span,
    Times,
    rotations_of,
    spread_offsets,
)
from transit_islands.scheduling.schedule import Schedule

ASSUMED_SPAN = 5 * 3600, 12 * 3600
"""The hours of service in a city that has no timetable."""
_HOUR, _HOURS = 3600, 48


@dataclass(frozen=True)
class Profile:
    span: Span
    """The first and the last departure."""
    share: Floats
    """For each hour, the buses on the road as a share of those in the peak."""


class ServiceDay:
    """Makes the schedules of a city's plans.

    Parameters:
        rule: When a bus may drive one trip after another.
        headways: The seconds between buses that are allowed outside the peak, in rising order. If
            there are none, any whole minute is.
    """

    def __init__(self, city: City, rule: BlockRule, headways: Sequence[int]) -> None:
        self.city, self.rule, self.headways = city, rule, headways

    @cached_property
    def existing(self) -> tuple[Line, ...]:
        return Draft(self, self.city.lines, self.city.off_peak, None).timetable(self.city.plan)

    def schedule(self, plan: Plan) -> Schedule:
        """Give a plan its departures. Lines that have no offset are spread among the others."""
        return Schedule(self.city, plan.timetable or self.draft(plan).timetable(plan), self.rule)

    def draft(self, plan: Plan) -> "Draft":
        """Begin a plan's timetable, in which the hours outside the peak follow today's."""
        today = self.city.plan
        same = plan.untouched(today)
        gone = {line.id for line in today.lines} - same
        replaced = [line for line in self.existing if line.id in gone]
        kept = [line for line in self.existing if line.id not in gone]
        changed = [line for line in plan.lines if line.id not in same]
        profile = self._profile(replaced)
        return Draft(self, changed, kept, profile)

    def _profile(self, replaced: Sequence[Line]) -> Profile | None:
        city, peak = self.city, self.city.peak_seconds
        model = [line for line in replaced or self.existing if line.is_bus]
        patterns = [pattern for line in model for pattern in line.patterns]
        if not (patterns and city.has_timetable):
            return None
        starts = np.concatenate([pattern.departures for pattern in patterns])
        by_hour = buses_on_the_road(model, [(k * _HOUR, (k + 1) * _HOUR) for k in range(_HOURS)])
        in_peak = max(buses_on_the_road(model, [peak])[0], 1e-9)
        span = int(min(starts.min(), peak[0])), int(max(starts.max(), peak[1]))
        return Profile(span, np.minimum(by_hour / in_peak, 1))


class Draft:
    """The timetables of some lines, for any offsets and shifts.

    Parameters:
        lines: The lines of the peak, whose patterns are given departures where they have none.
        timed: The other service of the day, which has its departures already.
        profile: How service varies through the day. Without one it is the peak's all morning.
    """

    def __init__(
        self,
        day: ServiceDay,
        lines: Sequence[Line],
        timed: Sequence[Line],
        profile: Profile | None,
    ) -> None:
        self._day, self._lines, self._timed = day, lines, timed
        self._peak = peak = day.city.peak_seconds
        # With no timetable, buses start early enough to be all along their line in the peak.
        lead = int(max([_HOUR, *(seconds(one) for line in lines for one in line.patterns)]))
        span = min(ASSUMED_SPAN[0], peak[0] - lead), max(ASSUMED_SPAN[1], peak[1] + _HOUR)
        self._profile = profile or Profile((max(0, span[0]), span[1]), np.ones(_HOURS))
        xy, layover_share = day.city.stops.xy, day.rule.layover_share
        self._rotations = [x for line in lines for x in rotations_of(line, xy, layover_share)]
        self._made: dict[tuple[Rotation, Offset], dict[Pattern, Pattern]] = {}

    def timetable(self, plan: Plan) -> tuple[Line, ...]:
        """Return the lines at a plan's offsets and shifts."""
        chosen = [
            (one, one.given_offset(plan.offsets, self._peak) or self._spread[one])
            for one in self._rotations
        ]
        timed = {old: new for one in chosen for old, new in self._timed_patterns(*one).items()}
        lines = (
            replace(line, patterns=tuple(timed.get(one, one) for one in line.patterns))
            for line in self._lines
        )
        return whole_day(lines, (shifted(line, plan.shifts) for line in self._timed))

    @cached_property
    def _spread(self) -> dict[Rotation, Offset]:
        known = [x for y in (*self._lines, *self._timed) for x in y.patterns if len(x.departures)]
        offsets = spread_offsets(self._rotations, known, self._peak)
        return dict(zip(self._rotations, offsets, strict=True))

    def _timed_patterns(self, rotation: Rotation, offset: Offset) -> dict[Pattern, Pattern]:
        if (rotation, offset) not in self._made:
            starts, (first, last) = self._starts(rotation, offset), self._profile.span
            made = self._made[rotation, offset] = {}
            for pattern, times in rotation.by_pattern(starts, offset):
                # Each pattern runs from a bus at or before the first, to one at or after the last.
                lowest = max(0, np.searchsorted(times, first, "right") - 1)
                times = times[lowest : np.searchsorted(times, last) + 1]
                made[pattern] = replace(pattern, departures=times[times >= 0].astype(np.int32))
        return self._made[rotation, offset]

    def _starts(self, rotation: Rotation, offset: Offset) -> Times:
        """Extend the peak's departures both ways. No gap is shorter, so no bus is added."""
        in_peak, (first, last) = rotation.in_peak(offset, self._peak), self._profile.span
        starts = in_peak.tolist()
        while starts[0] + offset.lag > first:
            gap = self._headway(rotation, starts[0] + offset.lag // 2 - rotation.headway)
            starts.insert(0, starts[0] - self._cut_short(gap, starts[0] - first, rotation))
        while starts[-1] < last:
            gap = self._headway(rotation, starts[-1] + offset.lag // 2 + rotation.headway)
            starts.append(starts[-1] + self._cut_short(gap, last - starts[-1], rotation))
        return np.array(starts)

    def _cut_short(self, gap: int, remaining: int, rotation: Rotation) -> int:
        """A long gap does not reach far beyond the first or the last bus."""
        return min(gap, max(rotation.headway, -(-remaining // 60) * 60))

    def _headway(self, rotation: Rotation, time: int) -> int:
        """Return the shortest headway that keeps to the profile: an allowed one, or else round."""
        share = self._profile.share[min(max(time // _HOUR, 0), _HOURS - 1)]
        wanted = max(rotation.headway, min(rotation.headway / max(share, 1e-9), _HOUR))
        if wanted <= rotation.headway * 1.02:
            return rotation.headway
        step = 600 if self._day.headways else 60
        longer = (headway for headway in self._day.headways if headway >= wanted)
        return next(longer, int(-(-wanted // step) * step))
