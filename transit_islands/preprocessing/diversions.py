"""Close streets and change speeds in a prepared city, with today's lines diverted and re-timed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from transit_islands.errors import InputError
from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.city import City
from transit_islands.model.lines import Line, Pattern, day_seconds
from transit_islands.model.shapes import edges_of
from transit_islands.model.stops import StopPositions, link_rows
from transit_islands.preprocessing.links import paths_of, tabulate
from transit_islands.preprocessing.routing import LinkPath, Router
from transit_islands.preprocessing.turns import TurnGraph, preferred_pace

_LONGEST_DIVERSION_METRES = 30_000


def with_closures(city: City, streets: Sequence[str]) -> tuple[City, Flags]:
    """Return the city with its links led round some streets, and the stops that are cut off.

    A bus on a diversion calls at no stop, and keeps the pace that it had on the closed stretch.
    """
    is_closed, old = np.repeat(edges_of(city, streets), 2), city.streets
    new = replace(old, allowed=old.allowed & ~is_closed, driven=old.driven & ~is_closed)
    was_joined, is_joined = (TurnGraph.of(x, preferred_pace(x)).main_arcs() for x in (old, new))
    is_closed |= was_joined & ~is_joined
    at, count = city.stop_positions, len(city.stops.ids)
    kept = ~is_closed[at.arc]
    cut_off = np.isin(range(count), at.stop) & ~np.isin(range(count), at.stop[kept])
    positions = StopPositions(at.stop[kept], at.arc[kept], at.offset[kept])
    before = paths_of(city.links, city.link_geometry)
    ways = {
        pair: way
        for pair, way in before.items()
        if not (is_closed[way.arcs].any() or cut_off[list(pair)].any())
    }
    seconds = dict(zip(before, city.links.seconds.tolist(), strict=True))
    router, gaps = Router(new, positions), {}
    for line in (one for day in _days(city) for one in day if one.is_bus):
        for stops in (one.stops for one in line.patterns):
            for a, b in pairwise(np.flatnonzero(~cut_off[stops]).tolist()):
                gaps[int(stops[a]), int(stops[b])] = line.name or line.id, stops[a : b + 1]
    broken = [pair for pair, way in before.items() if way.open and not cut_off[list(pair)].any()]
    for pair in sorted({*gaps, *broken} - ways.keys()):
        name, stops = gaps.get(pair, ("", np.array(pair)))
        if way := _diversion(router, positions, pair):
            rows = link_rows(city.links, stops)
            pace = city.links.seconds[rows].sum() / max(city.links.metres[rows].sum(), 1)
            ways[pair], seconds[pair] = replace(way, open=True), max(1, round(pace * way.metres))
        elif name:
            first, last = map(city.stops.name_or_id, pair)
            raise InputError(
                f"closed_streets leave line {name} no way from {first} to {last}. Close "
                "fewer streets, or only parts of them by their way ids."
            )
    links, geometry = tabulate(ways, city.stops.xy, new, city.speeds)
    links = replace(links, seconds=np.array([seconds[pair] for pair in sorted(ways)], np.int32))
    changed = replace(city, streets=new, stop_positions=positions, link_geometry=geometry)
    return _with_new_ends(_rerun(replace(changed, links=links), city, cut_off), cut_off), cut_off


def with_speed(city: City, shares: Floats, factor: float) -> City:
    """Return the city in which some share of each link is driven so many times as fast."""
    links, scale = city.links, 1 - shares + shares / factor
    seconds = np.rint(links.seconds * scale).clip(1).astype(np.int32)
    changed = replace(city, links=replace(links, seconds=seconds, cost=links.cost * scale))
    return _rerun(changed, city, np.zeros(len(city.stops.ids), bool))


def links_between(city: City, ends: Sequence[list[int]]) -> Flags:
    """Flag the links that today's buses drive between two groups of stops, in either direction."""
    found = np.zeros(len(city.links.seconds), bool)
    for stops in (x.stops for line in city.whole_day if line.is_bus for x in line.patterns):
        visits = [(k, end) for k, x in enumerate(stops) for end in (0, 1) if x in ends[end]]
        for (first, one), (last, other) in pairwise(visits):
            found[link_rows(city.links, stops[first : last + 1])] |= one != other
    return found


def redrawn_lines(city: City, before: City) -> tuple[str, ...]:
    untouched = {line for day in _days(city) for line in day}
    return tuple(sorted({x.id for day in _days(before) for x in day if x not in untouched}))


def _days(city: City) -> list[tuple[Line, ...]]:
    return [city.lines, city.off_peak, *city.other_days.values()]


def _diversion(router: Router, positions: StopPositions, pair: tuple[int, int]) -> LinkPath | None:
    ends = product(*(np.flatnonzero(positions.stop == stop).tolist() for stop in pair))
    ways = (router.between(start, end, _LONGEST_DIVERSION_METRES) for start, end in ends)
    return min(filter(None, ways), key=lambda way: way.cost, default=None)


def _with_new_ends(city: City, cut_off: Flags) -> City:
    """A line that has been cut short ends at a new terminal."""
    stops, every = city.stops, np.arange(len(cut_off), dtype=np.int32)
    ends = [one.stops[[0, -1]] for line in city.lines if line.is_bus for one in line.patterns]
    if not ends:
        raise InputError("closed_streets leave no bus line in the peak. Close fewer streets.")
    stops = replace(
        stops,
        terminal=(stops.terminal | np.isin(every, ends)) & ~cut_off,
        boundary=stops.boundary & ~cut_off,
        opposite=np.where(cut_off[stops.opposite], every, stops.opposite),
        lines_through=stops.lines_through * ~cut_off,
    )
    return replace(city, stops=stops)


def _rerun(city: City, before: City, cut_off: Flags) -> City:
    """Run today's trips on the city's changed links. They leave when they did."""
    seconds: dict[str, Floats] = defaultdict(lambda: np.zeros(2))

    def rerun(lines: Sequence[Line]) -> Iterator[Line]:
        for line in lines:
            found = (_rerun_pattern(one, city, before, cut_off) for one in line.patterns)
            patterns = tuple(filter(None, found)) if line.is_bus else line.patterns
            seconds[line.id] += [sum(map(day_seconds, x)) for x in (line.patterns, patterns)]
            if patterns:
                yield line if patterns == line.patterns else replace(line, patterns=patterns)

    city = replace(city, lines=tuple(rerun(city.lines)), off_peak=tuple(rerun(city.off_peak)))
    if not (week := city.week):
        return city
    days = {kind: tuple(rerun(lines)) for kind, lines in week.other_days.items()}
    scale = [new / old if old else 1 for old, new in map(seconds.__getitem__, week.workload.lines)]
    workload = replace(week.workload, inside_seconds=week.workload.inside_seconds * scale)
    return replace(city, week=replace(week, other_days=days, workload=workload))


def _rerun_pattern(pattern: Pattern, city: City, before: City, cut_off: Flags) -> Pattern | None:
    """Each trip's time on a link changes in the same ratio as the link's own time does."""
    if len(kept := np.flatnonzero(~cut_off[pattern.stops])) < 2:
        return None

    def joined(by_link: np.ndarray) -> np.ndarray:
        return np.diff(np.cumsum([0, *by_link])[kept])

    rows = link_rows(city.links, pattern.stops[kept])
    ratio = city.links.seconds[rows] / joined(
        before.links.seconds[link_rows(before.links, pattern.stops)]
    )
    if len(kept) == len(pattern.stops) and (ratio == 1).all():
        return pattern
    dwell = pattern.dwell_seconds[kept[1:] - 1] if len(pattern.dwell_seconds) else None

    def scaled(by_link: Indices) -> Indices:
        if not len(by_link):
            return by_link
        standing = 0 if dwell is None else dwell
        running = np.rint((joined(by_link) - standing) * ratio).clip(1)
        return np.asarray(running + standing, np.int32)

    times = pattern.trip_times[:, :, kept]
    running = times[:, 0, 1:] - times[:, 1, :-1]
    later = np.cumsum(np.rint(running * ratio).clip(1) - running, axis=1)
    times[:, :, 1:] += later.astype(np.int32)[:, None]
    return replace(
        pattern,
        stops=pattern.stops[kept],
        boards=pattern.boards[kept],
        alights=pattern.alights[kept],
        link_metres=city.links.metres[rows],
        link_seconds=scaled(pattern.link_seconds),
        retimed_seconds=scaled(pattern.retimed_seconds),
        dwell_seconds=pattern.dwell_seconds if dwell is None else dwell,
        departures=times[:, 1, 0].copy(),
        own_times=times.ravel() if len(pattern.own_times) else pattern.own_times,
    )
