"""Build the table of stop-to-stop links, and give links and stop patterns their times."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from transit_islands.model.arrays import Flags, Floats, Ragged
from transit_islands.model.lines import Line, Pattern
from transit_islands.model.polylines import step_metres
from transit_islands.model.stops import LinkGeometry, Links, Speeds, link_rows, strong_parts
from transit_islands.model.streets import Streets
from transit_islands.preprocessing.headways import seconds_within
from transit_islands.preprocessing.raw_patterns import RawPattern
from transit_islands.preprocessing.routing import LinkPath, LinkPaths
from transit_islands.preprocessing.speeds import parts_of, seconds_of
from transit_islands.preprocessing.trip_times import credible_times, timing_points

Pair = tuple[int, int]

_USUAL_DWELL_SECONDS = 60
_MOST_SLOWNESS = 2.0


def merge_paths(existing: LinkPaths, preferred: LinkPaths, stop_count: int) -> LinkPaths:
    """Merge the paths of the existing lines with the preferred paths, one for each pair of stops.

    An existing link that has no path on the map is opened to new lines if nothing else joins its
    stops, or if it replaces a preferred path that makes a long detour.
    """
    if not preferred:  # there are no streets
        return {(a, b): replace(way, open=a != b) for (a, b), way in existing.items()}
    ways = existing | {
        pair: way
        for pair, way in preferred.items()
        if pair not in existing or len(existing[pair].arcs)
    }
    open_pairs = [pair for pair, way in ways.items() if way.open or pair in preferred]
    origin, target = np.array(open_pairs, np.int32).reshape(-1, 2).T
    part = strong_parts(origin, target, stop_count)
    for (a, b), way in existing.items():
        if not len(way.arcs) and a != b and ((a, b) in preferred or part[a] != part[b]):
            ways[a, b] = replace(way, open=True)
    return ways


def tabulate(
    ways: LinkPaths, stops_xy: Floats, streets: Streets, speeds: Speeds
) -> tuple[Links, LinkGeometry]:
    pairs = sorted(ways)
    rows = [ways[pair] for pair in pairs]
    origin, target = np.array(pairs, np.int32).reshape(-1, 2).T.copy()
    parts = (parts_of(ways[pair], stops_xy[list(pair)], streets) for pair in pairs)
    seconds = np.array([seconds_of(one, speeds) for one in parts])
    links = Links(
        origin=origin,
        target=target,
        seconds=np.rint(seconds).clip(1).astype(np.int32),
        metres=np.array([way.metres for way in rows], float),
        cost=np.array([max(way.cost, 1e-3) for way in rows], float),
        open=np.array([way.open for way in rows], bool),
    )
    link_geometry = LinkGeometry(
        Ragged.of([way.arcs for way in rows]),
        np.array([way.start_offset for way in rows], float),
        np.array([way.end_offset for way in rows], float),
    )
    return links, link_geometry


def paths_of(links: Links, link_geometry: LinkGeometry) -> LinkPaths:
    """Invert `tabulate`: return the path of each link."""
    figures = (
        link_geometry.start_offset,
        link_geometry.end_offset,
        links.metres,
        links.cost,
        links.open,
    )
    rows = zip(links.origin.tolist(), links.target.tolist(), *figures, strict=True)
    return {(a, b): LinkPath(link_geometry.arcs[k], *rest) for k, (a, b, *rest) in enumerate(rows)}


def are_timed(buses: Sequence[RawPattern], links: Links) -> Flags:
    """Flag the links that some pattern has credible times for, at both ends.

    The time of any other is only a share of a longer stretch.
    """
    flags = np.zeros(len(links.seconds), bool)
    for one in buses:
        if one.times is not None:
            rows = link_rows(links, one.stops)
            is_kept = timing_points(one.times[len(one.times) // 2], links.seconds[rows])
            flags[rows[is_kept[:-1] & is_kept[1:]]] = True
    return flags


def with_retimed_seconds(line: Line, links: Links, is_timed: Flags) -> Line:
    """Give a line's patterns the times that they have when their headway is changed.

    Where links are not timed, a line that is quick as a whole only seems to be quick on each of
    them, and a search would put all its buses on such lines. So there, more trips of a line are no
    quicker than today's buses on the same links.
    """

    def cautious(one: Pattern) -> Pattern:
        rows = link_rows(links, one.stops)
        standing = np.maximum(one.dwell_seconds - _USUAL_DWELL_SECONDS, 0)
        usual = np.maximum(links.seconds[rows] + standing, one.dwell_seconds + 1)
        seconds = np.where(is_timed[rows], one.link_seconds, usual).astype(np.int32)
        return (
            replace(one, retimed_seconds=seconds) if seconds.sum() > one.link_seconds.sum() else one
        )

    is_published = line.is_bus and len(line.patterns[0].own_times)
    return replace(line, patterns=tuple(map(cautious, line.patterns))) if is_published else line


def with_achieved_times(links: Links, lines: Sequence[Line], off_street: Flags) -> Links:
    """Replace the fitted times by those that today's buses achieve, where there are any.

    A link that they drive in the peak takes their mean, with no more of a dwell than riders need.
    One that they drive only at other hours takes at least their time there. Any other is as much
    slower than the fitted speeds as the buses at its two stops are, and is never quicker.

    Parameters:
        off_street: Flags the links that say nothing of the streets around them, such as ferries.
    """
    buses, driven = np.zeros((2, 2, len(links.seconds)))  # by [is in the peak, link]
    for one in (x for line in lines if line.is_bus for x in line.patterns if len(x.own_times)):
        when, rows = int(one.headway_seconds > 0), link_rows(links, one.stops)
        weight = 1 / one.headway_seconds if one.headway_seconds else len(one.departures)
        taken = one.link_seconds - np.maximum(one.dwell_seconds - _USUAL_DWELL_SECONDS, 0)
        np.add.at(buses[when], rows, weight)
        np.add.at(driven[when], rows, weight * taken)
    other_hours, in_peak = driven / np.maximum(buses, 1e-12)
    ends, counts = np.r_[links.origin, links.target], np.tile(~off_street, 2)
    achieved = np.bincount(ends, np.tile(driven[1], 2) * counts)
    fitted = np.bincount(ends, np.tile(buses[1] * links.seconds, 2) * counts)
    slowness = np.divide(achieved, fitted, out=np.ones(len(fitted)), where=fitted > 0)
    around = np.clip((slowness[links.origin] + slowness[links.target]) / 2, 1, _MOST_SLOWNESS)
    seconds = np.where(buses[1] > 0, in_peak, np.maximum(around * links.seconds, other_hours))
    return replace(links, seconds=np.rint(seconds).clip(1).astype(np.int32))


def timed_lines(
    patterns: Sequence[RawPattern], links: Links, peak: tuple[int, int]
) -> tuple[tuple[Line, ...], tuple[Line, ...]]:
    """Return the lines with the patterns that run in the peak, and with those that do not.

    Parameters:
        patterns: Those of a line must be next to each other.
        links: With their fitted times.
    """

    def lines(*, in_peak: bool) -> tuple[Line, ...]:
        running = (pattern for pattern in patterns if bool(pattern.headway_seconds) == in_peak)
        return tuple(
            Line(x.id, x.name, tuple(_pattern(y, links, peak) for y in own), x.route_type, x.is_bus)
            for x, own in groupby(running, lambda pattern: pattern.line)
        )

    return lines(in_peak=True), lines(in_peak=False)


def _pattern(raw: RawPattern, links: Links, peak: tuple[int, int]) -> Pattern:
    seconds, metres = np.ones(len(raw.stops) - 1, np.int32), step_metres(raw.xy)
    if raw.line.is_bus:
        rows = link_rows(links, raw.stops)
        seconds, metres = links.seconds[rows], links.metres[rows]
    service = raw.headway_seconds or 0, raw.direction, raw.boards, raw.alights, raw.departures
    pattern = Pattern(raw.stops, seconds, metres, *service)
    if raw.times is None:
        return pattern
    times = credible_times(raw.times, seconds if raw.line.is_bus else None)
    weights = seconds_within(raw.departures, times[:, 0, -1], peak)
    since_start = times - raw.departures[:, None, None]
    mean = np.average(since_start, axis=0, weights=weights if weights.any() else None)
    arriving, leaving = np.floor(mean + 0.5 + 1e-6).astype(np.int32)
    return replace(
        pattern,
        link_seconds=np.diff(leaving),
        dwell_seconds=(leaving - arriving)[1:],
        own_times=times.ravel(),
        empty_seconds=raw.empty_seconds,
        onward_seconds=raw.onward_seconds,
    )


def ferry_crossings(ways: LinkPaths, stops_xy: Floats, ferries: Sequence[Floats]) -> set[Pair]:
    """Return the links that have no path on the streets, and run mostly along a ferry's way."""
    found = set()
    for pair in (pair for pair, way in ways.items() if not len(way.arcs)):
        ends = stops_xy[list(pair)]
        for landings in (xy[[0, -1]][::step] for xy in ferries for step in (1, -1)):
            if np.hypot(*(ends - landings).T).sum() < math.dist(*ends):
                found.add(pair)
    return found
