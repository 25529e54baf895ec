"""Turn a file of stop patterns into a city's lines. Those left as they are today stay the same."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

from transit_islands.errors import InputError
from transit_islands.inputs.patterns import ListedPattern, read_patterns
from transit_islands.inputs.stop_matching import StopMatcher, Waypoint
from transit_islands.inputs.tables.headers import loose_id
from transit_islands.model.city import City
from transit_islands.model.lines import Line, Pattern, metres
from transit_islands.model.plans import Plan, Shifts, line_labels, recognised
from transit_islands.phrases import some_of
from transit_islands.settings.in_memory import Given


def read_plan(city: City, path: Given) -> tuple[Plan, list[str]]:
    """Return the plan, and notes on it. The lines outside the fleet always run as they are."""
    rows, notes = read_patterns(path)
    by_label = defaultdict(list)
    for row in rows:
        by_label[row.line].append(row)
    matcher, lines = StopMatcher(city), []
    offsets: dict[Pattern, int] = {}
    shifts: dict[tuple[str, int], int] = {}
    existing, taken = _existing_lines(city, list(by_label)), _ids_in_use(city)
    for label, listed in by_label.items():
        old, patterns = existing.get(label), []
        if not old and len(alike := [x for x in city.lines if x.is_bus and x.name == label]) > 1:
            choices = " or ".join(f"'{label} [{line.id}]'" for line in alike)
            raise InputError(
                f"{listed[0].place}: several lines are named {label}. Write {choices}."
            )
        for row in listed:
            found = list(_patterns(row, old, city, matcher, notes))
            offsets |= (
                {} if row.offset_seconds is None else dict.fromkeys(found[:1], row.offset_seconds)
            )
            patterns += found
        if not patterns:
            continue
        is_as_today = old and _service(patterns) == _service(old.patterns)
        if not is_as_today and any(row.shift_seconds for row in listed):
            notes.append(
                f"{listed[0].place}: line {label} does not have today's stops and headways, so its "
                "shift is not used. Give offset_minutes to set its departures."
            )
        if old and is_as_today:
            lines.append(old)
            shifts |= _shifts(city, old, listed)
            if any(row.offset_seconds is not None for row in listed):
                notes.append(
                    f"{listed[0].place}: line {label} has today's stops and headways, so it keeps "
                    "today's departures, and its offset is not used. Give shift_minutes to move "
                    "them."
                )
        elif old:
            lines.append(replace(old, patterns=tuple(patterns)))
        else:
            ids = (f"{label}_{k}" if k else label for k in count())
            lines.append(Line(next(x for x in ids if x not in taken), label, tuple(patterns)))
            taken.add(lines[-1].id)
    lines = [recognised(line, city.lines) for line in lines]
    others = (line for line in city.lines if not line.is_bus)
    return Plan((*lines, *others), offsets, shifts=shifts), notes


def _shifts(city: City, line: Line, rows: Sequence[ListedPattern]) -> Shifts:
    """Return the shifts of an existing line. One row's holds for its whole direction."""
    found: dict[tuple[str, int], int] = {}
    for row in (one for one in rows if one.shift_seconds):
        if not city.can_shift(line, row.shift_seconds):
            raise InputError(
                f"{row.place}: line {row.line} cannot be shifted. That needs published trips which "
                "lie wholly within the city, and would not leave before midnight. Clear its "
                "shift_minutes, or give the line a new headway and an offset."
            )
        for direction in (0, 1) if row.direction is None else (row.direction,):
            if found.setdefault((line.id, direction), row.shift_seconds) != row.shift_seconds:
                raise InputError(
                    f"{row.place}: line {row.line} has another shift_minutes in this direction. "
                    "Give all its rows in one direction the same."
                )
    return found


def _existing_lines(city: City, labels: list[str]) -> dict[str, Line]:
    """Find the lines by their labels, of which a spreadsheet may have dropped leading zeros."""
    buses, known = [line for line in city.lines if line.is_bus], line_labels(city.lines)
    found: dict[str, Line] = {}
    for spelt in (str, loose_id):
        left: dict[str, Line] = {}
        for line in (one for one in buses if one not in found.values()):
            left |= dict.fromkeys(map(spelt, (known[line.id], f"{line.name} [{line.id}]")), line)
        for label in labels:
            line_of_label = left.get(spelt(label))
            if label not in found and line_of_label and line_of_label not in found.values():
                found[label] = line_of_label
    return found


def _ids_in_use(city: City) -> set[str]:
    published = city.published.routes.ids if city.published else ()
    of_other_days = city.week.route_lines.routes if city.week else ()
    return {*published, *of_other_days, *(line.id for line in (*city.lines, *city.off_peak))}


def _patterns(
    row: ListedPattern, old: Line | None, city: City, matcher: StopMatcher, notes: list[str]
) -> Iterator[Pattern]:
    if not (waypoints := matcher.waypoints(row)):
        notes.append(
            f"{row.place}: the what-if closes this way of line {row.line}, so it is left out."
        )
        return
    ways = {row.direction or 0: waypoints}
    if row.direction is None:
        ways = {0: matcher.on_either_side(waypoints), 1: matcher.on_either_side(waypoints[::-1])}
    for direction, way in ways.items():
        known = [one for one in (old.patterns if old else ()) if _visits(one, way)]
        if known:
            same = min(known, key=lambda one: abs(one.headway_seconds - row.headway_seconds))
            yield replace(same.at_headway(row.headway_seconds), direction=direction)
            continue
        stops = matcher.route(way, row.place)
        yield (pattern := city.pattern_along(stops, row.headway_seconds, direction))
        if not _visits(pattern, way):
            notes.append(f"{row.place}: line {row.line} {_way_taken(pattern, way, city)}")


def _way_taken(pattern: Pattern, waypoints: list[Waypoint], city: City) -> str:
    given = {stop for waypoint in waypoints for stop in waypoint.stops}
    names = {stop: city.stops.name_or_id(stop) for stop in pattern.stops.tolist()}
    passed = [name for stop, name in names.items() if stop not in given]
    also = f", and also serves the stops that it passes ({some_of(passed)})" if passed else ""
    return (
        f"takes the quickest way to {names[int(pattern.stops[-1])]} through the points "
        f"given{also}. "
        f"That is {len(pattern.stops)} stops and {metres(pattern) / 1000:.1f} km."
    )


def _visits(pattern: Pattern, waypoints: list[Waypoint]) -> bool:
    """Return whether a pattern has a stop for each waypoint, and no other."""
    return len(pattern.stops) == len(waypoints) and all(
        stop in waypoint.stops for stop, waypoint in zip(pattern.stops, waypoints, strict=True)
    )


def _service(patterns: Sequence[Pattern]) -> list[tuple[bytes, int]]:
    return sorted((one.stops.tobytes(), one.headway_seconds) for one in patterns)
