"""The tables of a stored city. Their names and columns are released, so they never change."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from itertools import compress
from operator import attrgetter
from typing import Any, TypeAlias, get_type_hints

import numpy as np

from transit_islands.model.arrays import Floats, Ragged
from transit_islands.model.demand import Counts, PeriodTrips, SearchPoints, StopCounts
from transit_islands.model.districts import DistrictAreas, DistrictHomes, ResidentGroups
from transit_islands.model.footways import Footways
from transit_islands.model.lines import Line, Pattern
from transit_islands.model.published_feed import PublishedFeed
from transit_islands.model.published_week import PublishedWeek
from transit_islands.model.streets import Districts
from transit_islands.model.transfers import Entrances, TransferRules
from transit_islands.model.walks import WalkLinks, Walks

Columns: TypeAlias = dict[str, Any]
Tables: TypeAlias = dict[str, Columns]

TABLES: tuple[str, ...] = (
    "stops", "hops", "kerbs", "lines", "patterns", "edges", "arcs", "banned_turns",
    "origins", "destinations", "trips", "places", "area", "waters",
)  # fmt: skip
WALK_TABLES = "footways", "obstacles", "access_walks", "egress_walks", "transfer_walks", "on_foot"
_FEED_PARTS = get_type_hints(PublishedFeed)
FEED_TABLES = tuple(f"published_{part}" for part in _FEED_PARTS)
_WEEK_PARTS: dict[str, Any] = {
    x: kind for x, kind in get_type_hints(PublishedWeek).items() if is_dataclass(kind)
}
WEEK_TABLES = tuple(f"week_{part}" for part in (*_WEEK_PARTS, "lines", "patterns"))
PARTS: dict[str, Any] = {
    "districts": Districts,
    "counts": Counts,
    "transfer_rules": TransferRules,
    "entrances": Entrances,
    "search_points": SearchPoints,
    "place_walks": WalkLinks,
    "period_trips": PeriodTrips,
    "stop_counts": StopCounts,
    "district_areas": DistrictAreas,
    "district_homes": DistrictHomes,
    "resident_groups": ResidentGroups,
}
"""The attributes of a city that are each one table, whose columns are their fields."""
OPTIONAL_GROUPS = WALK_TABLES, FEED_TABLES, WEEK_TABLES, *((name,) for name in PARTS)
"""A city has each of these whole or not at all. A new one goes last, and needs no new format."""
ALL_TABLES = sum(OPTIONAL_GROUPS, TABLES)


def _same_names(part: str, columns: str) -> dict[str, str]:
    return {column: f"{part}.{column}" for column in columns.split()}


# For each table that holds plain arrays: its columns, and the attribute of the city that each is.
_ATTRIBUTES = {
    "stops": _same_names("stops", "ids names lonlat xy opposite terminal")
    | {"crossing": "stops.boundary", "lines_through": "stops.lines_through"},
    "hops": _same_names("links", "origin target seconds metres cost open")
    | _same_names("link_geometry", "arcs start_offset end_offset"),
    "kerbs": _same_names("stop_positions", "stop arc offset"),
    "edges": _same_names("streets", "decimetres way_id names road_class"),
    "arcs": _same_names("streets", "tail allowed driven"),
    "banned_turns": _same_names("streets", "banned"),
    "origins": _same_names("demand", "origins_xy"),
    "destinations": _same_names("demand", "destinations_xy"),
    "trips": _same_names("demand", "origin destination trips"),
    "places": _same_names("places", "xy kinds sizes"),
}
# The columns of `patterns` that hold a list for each pattern, and the attribute that each is.
_PATTERN_LISTS = {
    "stops": "stops",
    "hop_seconds": "link_seconds",
    "hop_metres": "link_metres",
    "boards": "boards",
    "alights": "alights",
}


def _lists(format_version: int) -> dict[str, str]:
    since = {"departures": 2, "own_times": 3, "dwell_seconds": 3, "retimed_seconds": 3}
    return _PATTERN_LISTS | {name: name for name in since if since[name] <= format_version}


def _numbers(format_version: int) -> tuple[str, ...]:
    return ("empty_seconds", "onward_seconds") if format_version > 2 else ()


def array_tables(city: object) -> Tables:
    """Return the tables that hold a city's plain arrays."""
    return {
        name: {column: attrgetter(attribute)(city) for column, attribute in columns.items()}
        for name, columns in _ATTRIBUTES.items()
    }


def arrays_by_part(tables: Tables) -> dict[str, Columns]:
    """Invert `array_tables`: return the keyword arguments for each part of a city."""
    parts: dict[str, Columns] = defaultdict(dict)
    for name, columns in _ATTRIBUTES.items():
        for column, attribute in columns.items():
            part, field = attribute.split(".")
            parts[part][field] = tables[name][column]
    return parts


def line_tables(peak: Sequence[Line], off_peak: Sequence[Line], format_version: int) -> Tables:
    """Return the tables of lines. The off-peak ones come last, and their headways are 0."""
    lines = [*peak, *off_peak]
    patterns = [pattern for line in lines for pattern in line.patterns]
    return {
        "lines": {
            "id": tuple(line.id for line in lines),
            "name": tuple(line.name for line in lines),
            "route_type": np.array([line.route_type for line in lines], np.int32),
            "is_bus": np.array([line.is_bus for line in lines], bool),
        },
        "patterns": {
            "line": np.array([k for k, line in enumerate(lines) for _ in line.patterns], np.int32),
            "headway_seconds": np.array([p.headway_seconds for p in patterns], np.int64),
            "direction": np.array([p.direction for p in patterns], np.int32),
            **{
                column: _list_column([getattr(pattern, attribute) for pattern in patterns])
                for column, attribute in _lists(format_version).items()
            },
            **{
                name: np.array([getattr(pattern, name) for pattern in patterns], np.int32)
                for name in _numbers(format_version)
            },
        },
    }


def lines_from(tables: Tables, format_version: int) -> tuple[tuple[Line, ...], tuple[Line, ...]]:
    """Invert `line_tables`."""
    lines, patterns = tables["lines"], tables["patterns"]
    of_line: list[list[Pattern]] = [[] for _ in lines["id"]]
    for k, line in enumerate(patterns["line"]):
        lists = {name: patterns[column][k] for column, name in _lists(format_version).items()}
        for name in ("headway_seconds", "direction", *_numbers(format_version)):
            lists[name] = int(patterns[name][k])
        of_line[line].append(Pattern(**lists))
    kinds = lines["route_type"].tolist(), lines["is_bus"].tolist()
    found = tuple(map(Line, lines["id"], lines["name"], map(tuple, of_line), *kinds))
    in_peak = sum(line.patterns[0].headway_seconds > 0 for line in found)
    return found[:in_peak], found[in_peak:]


def walk_tables(footways: Footways | None, walks: Walks | None) -> Tables:
    if footways is None or walks is None:
        return {}
    links = {"access": walks.access, "egress": walks.egress, "transfer": walks.transfer}
    return {
        "footways": {"decimetres": footways.decimetres, "ends": footways.ends}
        | ({} if footways.kinds is None else {"kinds": footways.kinds}),
        "obstacles": {"decimetres": footways.obstacles}
        | ({} if footways.is_shore is None else {"is_shore": footways.is_shore}),
        **{
            f"{name}_walks": {"place": one.place, "stop": one.stop, "metres": one.metres}
            for name, one in links.items()
        },
        "on_foot": {"metres": walks.on_foot},
    }


def walks_from(tables: Tables) -> tuple[Footways | None, Walks | None]:
    """Invert `walk_tables`."""
    if "footways" not in tables:
        return None, None
    access, egress, transfer = (
        WalkLinks(**tables[f"{name}_walks"]) for name in ("access", "egress", "transfer")
    )
    obstacles = tables["obstacles"]
    footways = Footways(
        **tables["footways"], obstacles=obstacles["decimetres"], is_shore=obstacles.get("is_shore")
    )
    return footways, Walks(access, egress, transfer, tables["on_foot"]["metres"])


def columns_of(part: Any) -> Columns:
    return {one.name: getattr(part, one.name) for one in fields(part)}


def feed_tables(feed: PublishedFeed | None) -> Tables:
    return {f"published_{name}": vars(part) for name, part in vars(feed).items()} if feed else {}


def feed_from(tables: Tables) -> PublishedFeed | None:
    """Invert `feed_tables`."""
    if FEED_TABLES[0] not in tables:
        return None
    return PublishedFeed(*(kind(**tables[f"published_{x}"]) for x, kind in _FEED_PARTS.items()))


def week_tables(week: PublishedWeek | None) -> Tables:
    if week is None:
        return {}
    days = week.other_days
    tables = line_tables([line for lines in days.values() for line in lines], (), 3)
    tables["lines"]["day"] = tuple(kind for kind in days for _ in days[kind])
    tables |= {name: columns_of(getattr(week, name)) for name in _WEEK_PARTS}
    return {f"week_{name}": columns for name, columns in tables.items()}


def week_from(tables: Tables) -> PublishedWeek | None:
    """Invert `week_tables`."""
    if WEEK_TABLES[0] not in tables:
        return None
    own = {name.removeprefix("week_"): tables[name] for name in WEEK_TABLES}
    kinds, lines = own["lines"]["day"], sum(lines_from(own, 3), ())
    days = {x: tuple(compress(lines, map(x.__eq__, kinds))) for x in dict.fromkeys(kinds)}
    parts = {name: kind(**own[name]) for name, kind in _WEEK_PARTS.items()}
    return PublishedWeek(**parts, other_days=days)


def polyline_table(polylines: Sequence[Floats]) -> Columns:
    return {"xy": _list_column([polyline.ravel() for polyline in polylines])}


def polylines_from(table: Columns) -> tuple[Floats, ...]:
    rows = table["xy"]
    return tuple(rows[k].reshape(-1, 2) for k in range(len(rows)))


def _list_column(rows: list[Any]) -> Ragged:
    """Join the rows. Unlike `Ragged.of`, this keeps the type of their values."""
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    return Ragged(np.concatenate(rows) if rows else np.zeros(0, np.int32), starts)
