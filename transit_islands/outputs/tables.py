"""Tables and figures as CSV, Parquet and JSON, and route sets in their published format."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from math import isfinite
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from transit_islands.model.city import City
from transit_islands.model.networks import CityLine, CityNetwork, InstanceNetwork, Network
from transit_islands.model.run import FORMAT_VERSION

_FORMULA_STARTS = ("=", "+", "-", "@")
_CITY_FRONT = (
    *("fleet", "mean_minutes", "timetable_minutes", "line_count", "bus_hours", "peak_load"),
    *("quicker_5_share", "slower_5_share", "slower_10_share"),
)


def line_figures(city: City, line: CityLine) -> dict[str, Any]:
    names = dict(zip(city.stops.ids, city.stops.names, strict=True))
    return {
        "line": line.name,
        "status": line.status,
        "mode": "bus" if line.service.is_bus else "other",
        "from": names[line.stops[0]],
        "to": names[line.stops[-1]],
        "stops": len(line.stops),
        "km": round(line.km, 2),
        "minutes": round(line.minutes, 1),
        "headway_minutes": round(line.headway_minutes, 2),
        "buses": round(line.buses, 2),
        "peak_load": round(line.peak_load, 1),
        "scheduled_buses": line.scheduled_buses,
    }


def lines_csv(city: City, network: CityNetwork) -> bytes:
    rows = [line_figures(city, line) for line in network.lines]
    return _spreadsheet(list(rows[0]), (list(row.values()) for row in rows))


def blocks_csv(city: City, network: CityNetwork, existing: CityNetwork | None) -> bytes:
    """Return a table with a row for each origin zone."""
    demand = city.demand
    lon, lat = city.to_lonlat(demand.origins_xy).round(6).T
    columns = {"trips": np.bincount(demand.origin, demand.trips), "minutes": network.block_minutes}
    if existing:
        columns["minutes_today"] = existing.block_minutes
        columns["minutes_gained"] = existing.block_minutes - network.block_minutes
    rows = np.column_stack([lon, lat, *(column.round(2) for column in columns.values())])
    return _spreadsheet(["lon", "lat", *columns], rows.tolist())


def front_csv(front: Sequence[Network]) -> bytes:
    keys = _CITY_FRONT if isinstance(front[0], CityNetwork) else ("route_minutes", "mean_minutes")
    rows = ([number, *map(one.figures().get, keys)] for number, one in enumerate(front, 1))
    return _spreadsheet(["point", *keys], rows)


def route_sets(title: str, network: InstanceNetwork) -> bytes:
    routes = ["-".join(map(str, route)) for route in network.routes]
    return "\n".join([" ".join(title.split()), str(len(routes)), *routes, ""]).encode()


def parquet(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table.replace_schema_metadata({"format_version": str(FORMAT_VERSION)}), sink)
    return bytes(sink.getvalue())


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue()


def _spreadsheet(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """An apostrophe keeps a name from being run as a formula, and the mark has Excel read UTF-8."""

    def inert(cell: Any) -> Any:
        formula = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
        return f"'{cell}" if formula else cell

    text = to_csv(header, ([inert(cell) for cell in row] for row in rows))
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def to_json(values: Mapping[str, Any], indent: int | None = None) -> str:
    """JSON has no infinity, so the mean of trips that cannot all be made is null."""

    def finite(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: finite(one) for key, one in value.items()}
        if isinstance(value, list | tuple):
            return [finite(one) for one in value]
        return None if isinstance(value, float) and not isfinite(value) else value

    return json.dumps(finite(values), indent=indent)
