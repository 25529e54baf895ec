"""A network's stop patterns, for a planner to edit in a spreadsheet or a GIS."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from transit_islands.model.arrays import Indices
from transit_islands.model.city import City
from transit_islands.model.lines import Pattern
from transit_islands.model.plans import NEW, STOP_SEPARATOR, Plan, line_labels
from transit_islands.model.stops import link_rows
from transit_islands.outputs.geojson import feature, feature_collection
from transit_islands.outputs.tables import records_csv

_NO_MARKUP = str.maketrans("[]>", "() ")
"""A name is there only for the reader, and must not look like an id or a separator."""


def patterns_csv(city: City, plan: Plan) -> bytes:
    return records_csv(pattern_rows(city, plan))


def pattern_rows(city: City, plan: Plan) -> list[dict[str, Any]]:
    """Return the rows of `patterns.csv`. Stops that the city does not have are left out."""

    def listed(stop: int) -> str:
        name = " ".join(city.stops.names[stop].translate(_NO_MARKUP).split())
        lon, lat = city.stops.lonlat[stop]
        is_new = stop >= len(city.stops.ids) - city.added_stops
        return f"{name} [{city.stops.ids[stop]}]".strip() + f" @ {lon:.7f} {lat:.7f}" * bool(is_new)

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
    labels, expresses = line_labels([*city.lines, *plan.lines]), _expresses(city, plan)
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
            if expresses:
                row["express"] = 1 if pattern in expresses else None
            yield row, pattern.stops


def _expresses(city: City, plan: Plan) -> set[Pattern]:
    """Return the patterns that take a link which is closed to new lines, and that no bus drives."""
    is_usual = np.r_[city.links.open, True]
    for one in (x for line in city.whole_day if line.is_bus for x in line.patterns):
        is_usual[link_rows(city.links, one.stops)] = True
    changed = (x for x in plan.lines if x.is_bus and city.plan.status_of(x) == NEW)
    patterns = (one for line in changed for one in line.patterns)
    return {one for one in patterns if not is_usual[link_rows(city.links, one.stops)].all()}
