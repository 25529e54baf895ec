"""What a proposal does to each of today's lines."""

from collections import Counter
from typing import NamedTuple

from transit_islands.model import plans
from transit_islands.model.lines import Line
from transit_islands.model.week import periods_of
from transit_islands.outputs.stretches import Replacements, Stretch, main_ways
from transit_islands.scheduling.service_rows import service_in
from transit_islands.scoring.networks import CityLine, CityNetwork

KEPT, SHIFTED, RETIMED, REROUTED, REPLACED, WITHDRAWN = (
    "kept",
    "shifted",
    "re-timed",
    "rerouted",
    "replaced",
    "withdrawn",
)
_KIND_OF_STATUS = {plans.UNCHANGED: KEPT, plans.SHIFTED: SHIFTED, plans.RETIMED: RETIMED}
_SAME_LINE_SHARE = 0.5
"""A line is rerouted if it and a new one each have this share of their stops in common."""
_LEAST_SHARE, _REPLACED_SHARE = 0.1, 0.5


class Outcome(NamedTuple):
    line: CityLine
    kind: str
    successors: tuple[CityLine, ...]
    """The lines that its riders take. One that continues it is first, or else the most used."""
    served_share: float
    """The share of its stops that any line still serves."""
    successor_share: float
    """The share of its stops that the first of its successors serves."""
    stretches: tuple[Stretch, ...]
    """Those of its main ways in turn. There are none if it keeps its route."""


def outcomes(existing: CityNetwork, proposal: CityNetwork) -> list[Outcome]:
    stops = {line: _stops(line.service) for line in proposal.lines}
    replacements = Replacements(proposal)
    return [_outcome(old, stops, replacements) for old in existing.lines]


def _outcome(old: CityLine, stops: dict[CityLine, set[int]], replacements: Replacements) -> Outcome:
    own = _stops(old.service)
    continued = [line for line in stops if line.service.lasting_id == old.service.id]
    same = next((x for status in _KIND_OF_STATUS for x in continued if x.status == status), None)
    ways = () if same and own <= stops[same] else main_ways(old.service)
    stretches = tuple(one for way in ways for one in replacements.stretches(way))
    ridden: Counter[CityLine] = Counter()
    for stretch in stretches:
        ridden.update(dict.fromkeys(stretch.lines[:1], stretch.last - stretch.first))
    links = sum(len(way.stops) - 1 for way in ways)
    taken = [line for line, count in ridden.most_common() if count >= _LEAST_SHARE * links]
    new = {
        x: len(own & y) / max(len(own), len(y)) for x, y in stops.items() if x.status == plans.NEW
    }
    if same:
        kind, taken = _KIND_OF_STATUS[same.status], [same]
    elif new and max(new.values()) >= _SAME_LINE_SHARE:
        kind, taken = REROUTED, list(dict.fromkeys([max(new, key=new.__getitem__), *taken]))
    else:
        is_replaced = ridden.total() >= _REPLACED_SHARE * links and any(x in new for x in taken)
        kind = REPLACED if is_replaced else WITHDRAWN
    shares = (
        len(own.intersection(set().union(*map(stops.__getitem__, lines)))) / len(own)
        for lines in (stops, taken[:1])
    )
    return Outcome(old, kind, tuple(taken), next(shares), next(shares), stretches)


def _stops(line: Line) -> set[int]:
    return {stop for pattern in line.patterns for stop in pattern.stops.tolist()}


def other_hours(network: CityNetwork) -> list[Line]:
    """Return the lines that do not run in the peak, each as it runs on its first kind of day."""
    in_peak, week = {line.service.id for line in network.lines}, network.week
    days = reversed([week.studied, *week.days.values()])
    return list({x.id: x for day in days for x in day.lines if x.id not in in_peak}.values())


def outcomes_in_other_hours(existing: CityNetwork, proposal: CityNetwork) -> list[tuple[Line, str]]:
    """Return what becomes of each of today's lines that does not run in the peak."""
    running: dict[str, set[int]] = {}
    for line in (one for day in proposal.week.days.values() for one in day.lines):
        running.setdefault(line.id, set()).update(_stops(line))

    def kind(line: Line) -> str:
        if line.id not in running:
            return WITHDRAWN
        return KEPT if _stops(line) <= running[line.id] else REROUTED

    return [(line, kind(line)) for line in other_hours(existing)]


def gap_minutes(network: CityNetwork, line: CityLine) -> float | None:
    """Return a line's headway in the peak's timetable, or None if only one bus leaves then."""
    city, timed = network.city, (x for x in network.schedule.lines if x.id == line.service.id)
    peak = next(one for one in periods_of(city.peak_seconds) if one[1:] == city.peak_seconds)
    return service_in(next(timed), peak).headway / 60 or None


def shift_in_words(line: CityLine) -> str:
    """Say how a line's trips have moved, like "5 minutes later out, 3 minutes earlier back"."""

    def moved(minutes: float) -> str:
        plural = "s" * (abs(minutes) != 1)
        return f"{abs(minutes):g} minute{plural} {'later' if minutes > 0 else 'earlier'}"

    if len(set(line.shift_minutes)) == 1:
        return moved(line.shift_minutes[0])
    ways = zip(line.shift_minutes, ("out", "back"), strict=False)
    return ", ".join(f"{moved(minutes)} {way}" for minutes, way in ways if minutes)


def single_change(existing: CityNetwork, changed: CityNetwork) -> str:
    """Describe a network that differs from today's in one line."""
    stops = changed.city.stops
    old = next((one for one in outcomes(existing, changed) if one.kind != KEPT), None)
    new = next((line for line in changed.lines if line.status != plans.UNCHANGED), None)
    if new is None:
        return f"Withdraw line {old.line.name}." if old else "Change nothing."
    often = f"every {new.headway_minutes:g} minutes"
    if old and old.kind == RETIMED:
        gap = gap_minutes(existing, old.line)
        return f"Run line {old.line.name} {often}{f', in place of {gap:.3g}' if gap else ''}."
    first, last = (stops.name_or_id(stops.ids.index(new.stops[k])) for k in (0, -1))
    route = f"from {first} to {last}, {new.km:.1f} km, {often}"
    if old is None:
        return f"Add a line {route}."
    if old.kind == REROUTED:
        return f"Reroute line {old.line.name} to run {route}."
    return f"Replace line {old.line.name} with a line {route}."
