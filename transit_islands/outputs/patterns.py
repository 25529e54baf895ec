"""A network's stop patterns, for a planner to edit in a spreadsheet or a GIS."""

from collections.abc import Iterator
from typing import Any

from transit_islands.model.arrays import Indices
from transit_islands.model.city import City
from transit_islands.model.plans import STOP_SEPARATOR, Plan, line_labels
from transit_islands.outputs.geojson import feature, feature_collection
from transit_islands.outputs.tables import records_csv

_NO_MARKUP = str.maketrans("[]>", "() ")
"""A name is there only for the reader, and must not look like an id or a separator."""


def patterns_csv(city: City, plan: Plan) -> bytes:
    return records_csv(pattern_rows(city, plan))


def pattern_rows(city: City, plan: Plan) -> list[dict[str, Any]]:
    """Return the rows of `patterns.csv`. Stops that a feed has added to the city are left out."""

    def listed(stop: int) -> str:
        name = " ".join(city.stops.names[stop].translate(_NO_MARKUP).split())
        return f"{name} [{city.stops.ids[stop]}]".strip()

    return [
        row | {"stops": STOP_SEPARATOR.join(map(listed, stops[stops < len(city.stops.ids)]))}
        for row, stops in _rows(city, plan)
    ]


def patterns_geojson(city: City, plan: Plan) -> bytes:
    """Each vertex is a stop, so that a line is edited by moving its vertices."""
    lonlat = city.stops.lonlat.round(6)
    features = [
        feature(row, "LineString", lonlat[stops].tolist()) for row, stops in _rows(city, plan)
    ]
    return feature_collection(city, features)


def _rows(city: City, plan: Plan) -> Iterator[tuple[dict[str, Any], Indices]]:
    labels = line_labels([*city.lines, *plan.lines])
    for line in (one for one in plan.lines if one.is_bus):
        for pattern in line.patterns:
            offset = plan.offsets.get(pattern)
            row = {
                "line": labels[line.id],
                "direction": pattern.direction,
                "headway_minutes": round(pattern.headway_seconds / 60, 2),
                "offset_minutes": None if offset is None else round(offset / 60, 2),
            }
            if plan.shifts:
                shift = plan.shifts.get((line.id, pattern.direction))
                row["shift_minutes"] = shift and round(shift / 60, 2)
            yield row, pattern.stops
