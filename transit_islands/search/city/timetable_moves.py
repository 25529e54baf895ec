"""The moves of the timetable search. Each turns a plan, whose timetable is known, into another."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import ceil, dist
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from transit_islands.model.arrays import Indices
from transit_islands.model.lines import TURN_METRES, Line, headway_seconds, retimed, rotation
from transit_islands.model.plans import UNCHANGED, Change, Plan
from transit_islands.model.week import adds_at_night
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.scoring.constraints.fleet import Fleet
from transit_islands.scoring.constraints.headways import Headways
from transit_islands.scoring.networks import CityNetwork

RARE_SECONDS = 900
"""Riders plan for a bus that comes less often than this. Only such a line is ever shifted."""
_LONGEST_SHIFT_SECONDS = 1800
_HUB_METRES = 150.0
_SLACK_MINUTES = 2, 3, 4, 5
_PULSE_SHARE, _CYCLE_SHARE = 0.3, 0.25
"""How often a rare line gets these moves. Otherwise it slides."""


class Way(NamedTuple):
    """One direction of a line, as its trip nearest to the middle of the peak runs."""

    line: Line
    direction: int
    stops: Indices
    arrivals: Indices
    departures: Indices
    gap: int
    """The time to the next trip."""


class TimetableMoves:
    """Draws moves for the lines of a network, more often for those whose riders wait the most."""

    def __init__(self, scorer: CityScorer, network: CityNetwork) -> None:
        self._city, rules = scorer.city, scorer.rules
        self._layover_share, self._kept = scorer.settings.layover_share, rules.kept
        self._may_shift = scorer.settings.shifts != "none"
        may_retime = rules[Fleet].may_use_todays and scorer.settings.shifts != "only"
        self._headways = rules[Headways].allowed if may_retime else ()
        lines = [one for one in network.lines if self._may_move(one.service)]
        waiting = np.array([(one.boardings + 1e-9) * one.headway_minutes for one in lines])
        self.line_ids = [one.service.id for one in lines]
        self._shares = np.sqrt(waiting) / np.sqrt(waiting).sum()

    def moved(self, plan: Plan, timed: Mapping[str, Line], rng: Generator) -> Plan:
        """Return a plan after one move. `timed` has its lines with their departures, by id."""
        lines = {line.id: line for line in plan.lines}
        ways = self._ways(
            lines[self.line_ids[rng.choice(len(self._shares), p=self._shares)]], timed
        )
        kind = rng.random() if headway_seconds(ways[0].line) > RARE_SECONDS else 1.0
        if kind >= _PULSE_SHARE + _CYCLE_SHARE:
            reach = rng.choice([180, min(ways[0].gap // 2, _LONGEST_SHIFT_SECONDS)])
            some = ways if rng.random() < 0.5 else [ways[rng.integers(len(ways))]]
            return self._slid(plan, some, rng.uniform(-reach - 30, reach + 30))
        buses = (line for line in plan.lines if line.is_bus and line is not ways[0].line)
        others = [way for line in buses for way in self._ways(line, timed)]
        move = self._pulse if kind < _PULSE_SHARE else self._common_cycle
        return move(plan, ways, others, rng)

    def _pulse(self, plan: Plan, ways: list[Way], others: list[Way], rng: Generator) -> Plan:
        """Make a line meet another at a stop, and sometimes some more lines that call there."""
        xy, way = self._city.stops.xy, ways[rng.integers(len(ways))]
        visits = np.concatenate([one.stops for one in (way, *others)])
        calling = np.bincount(visits)[way.stops] - 1.0
        calling[[0, -1]] += 1
        hub = xy[rng.choice(way.stops, p=calling**3 / (calling**3).sum())]
        from_hub = np.hypot(*(xy - hub).T)
        calls: dict[Line, list[tuple[Way, int]]] = defaultdict(list)
        for one in (*ways, *others):
            apart = from_hub[one.stops]
            if apart.min() <= _HUB_METRES:
                calls[one.line].append((one, int(apart.argmin())))
        own, met = calls.pop(way.line), list(calls.values())
        if not met:
            return plan
        anchor, *rest = (met[k] for k in rng.permutation(len(met)))
        slack = 60 * int(rng.choice(_SLACK_MINUTES))

        def pulse_of(way: Way, visit: int) -> int:
            """Buses that end at the hub come in before the pulse, and all others leave at it."""
            return int(way.departures[visit] + slack * (visit == len(way.stops) - 1))

        pulse, joining = pulse_of(*anchor[rng.integers(len(anchor))]), rng.choice([0, 0, 0.3, 1])
        for line_calls in (own, *(one for one in rest if rng.random() < joining)):
            if line_calls[0][0].line.id in self.line_ids:
                for one, visit in line_calls:
                    if one is way or rng.random() < 0.7:
                        plan = self._slid(plan, [one], pulse - pulse_of(one, visit))
        return plan

    def _common_cycle(self, plan: Plan, ways: list[Way], others: list[Way], rng: Generator) -> Plan:
        """Let a line's buses go on to one or two others that share its terminal.

        Where headways may change, the lines get a common one, and each leaves as soon as the bus
        of the one before has rested. They then need only the buses of their cycles together.
        """
        xy, first = self._city.stops.xy, ways[rng.integers(len(ways))]
        leaving = (x for x in others if dist(xy[x.stops[0]], xy[first.stops[0]]) < TURN_METRES)
        near = list({x.line: x for x in leaving if x.line.id in self.line_ids}.values())
        chain = [first, *(near[k] for k in rng.permutation(len(near))[: rng.integers(3)])]
        headway = self._headway_for(chain, rng)
        time = int(first.departures[0])
        for way in chain:
            plan, line = self._at_headway(plan, way.line, headway)
            own = [one for one in (*ways, *others) if one.line is way.line]
            for one in sorted(own, key=lambda one: one is not way):
                if line is way.line:
                    plan = self._slid(plan, [one], time - one.departures[0])
                else:
                    offset = time - self._city.peak_seconds[0]
                    set_out = {x: offset for x in line.patterns if x.direction == one.direction}
                    plan = replace(plan, offsets={**plan.offsets, **set_out})
                running = (one.arrivals[-1] - one.departures[0]) * (1 + self._layover_share)
                time += 60 * ceil(running / 60 - 0.01)
        return plan

    def _headway_for(self, chain: Sequence[Way], rng: Generator) -> int:
        """Draw an allowed headway near those of the lines, or 0 to leave them as they are."""
        gaps = [headway_seconds(way.line) for way in chain]
        near = [one for one in self._headways if 0.49 * min(gaps) <= one <= max(gaps)]
        return int(rng.choice(near)) if near and rng.random() < 0.7 else 0

    def _at_headway(self, plan: Plan, line: Line, seconds: int) -> tuple[Plan, Line]:
        patterns = rotation(line, self._city.stops.xy)
        if not (seconds and patterns) or abs(headway_seconds(line) / seconds - 1) < 0.1:
            return plan, line
        other = retimed(line, dict.fromkeys(patterns, seconds))
        if self._city.plan.status_of(other) == UNCHANGED:
            return plan, line
        lines = tuple(other if one is line else one for one in plan.lines)
        return replace(plan.apply([Change(line, other)]), lines=lines), other

    def _slid(self, plan: Plan, ways: Sequence[Way], seconds: float) -> Plan:
        """Let some ways leave later by whole minutes, or as much earlier as comes to the same."""
        offsets, shifts, seconds = dict(plan.offsets), dict(plan.shifts), 60 * round(seconds / 60)
        for line, direction, *_, gap in ways:
            if self._city.plan.status_of(line) != UNCHANGED:
                for pattern in (one for one in line.patterns if one.direction == direction):
                    offsets[pattern] = offsets.get(pattern, 0) + seconds
                continue
            shift = shifts.pop((line.id, direction), 0) + seconds
            shift = 60 * round(((shift + gap / 2) % gap - gap / 2) / 60)
            if abs(shift) > _LONGEST_SHIFT_SECONDS or not self._city.can_shift(line, shift):
                return plan
            day = (x for one in self._city.whole_day if one.id == line.id for x in one.patterns)
            if any(adds_at_night(x.departures, shift) for x in day if x.direction == direction):
                return plan
            shifts |= {(line.id, direction): shift} if shift else {}
        return replace(plan, offsets=offsets, shifts=shifts)

    def _ways(self, line: Line, timed: Mapping[str, Line]) -> list[Way]:
        middle, found = sum(self._city.peak_seconds) / 2, {}
        in_peak = (one for one in timed[line.id].patterns if one.headway_seconds)
        for one in sorted(in_peak, key=lambda one: -one.headway_seconds):
            trip = int(np.abs(one.departures - middle).argmin())
            gaps = np.diff(one.departures[max(0, trip - 1) : trip + 2])
            gap = max(60, int(gaps.min(initial=4 * _LONGEST_SHIFT_SECONDS)))
            arrivals, departures = one.trip_times[trip]
            found[one.direction] = Way(line, one.direction, one.stops, arrivals, departures, gap)
        return list(found.values())

    def _may_move(self, line: Line) -> bool:
        if not line.is_bus or line in self._kept.lines:
            return False
        if self._city.plan.status_of(line) != UNCHANGED:
            longest = max(one.headway_seconds for one in line.patterns)
            return longest <= self._city.peak_length_seconds
        is_rare = headway_seconds(line) > RARE_SECONDS
        return self._may_shift and is_rare and self._city.can_shift(line, 0)
