"""The rows of a city network's tables: one for each line, stop, origin zone or single change."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from transit_islands.outputs.changes import Outcome, outcomes, single_change
from transit_islands.outputs.stop_losses import LostStop, lost_stops
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.reach import REACH_MINUTES, reach_by_origin

Rows: TypeAlias = list[dict[str, Any]]


def line_rows(network: CityNetwork) -> Rows:
    names = dict(zip(network.city.stops.ids, network.city.stops.names, strict=True))
    return [
        {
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
            "boardings": round(line.boardings, 2),
        }
        for line in network.lines
    ]


def existing_line_rows(existing: CityNetwork, proposal: CityNetwork) -> Rows:
    def fate(one: Outcome) -> dict[str, str]:
        return {"outcome": one.kind, "successors": ", ".join(x.name for x in one.successors)}

    pairs = zip(line_rows(existing), outcomes(existing, proposal), strict=True)
    return [row | fate(outcome) for row, outcome in pairs]


def stop_rows(network: CityNetwork, existing: CityNetwork | None) -> Rows:
    stops = network.city.stops
    lon, lat = stops.lonlat.round(6).T.tolist()
    columns: dict[str, Any] = {"stop_id": stops.ids, "name": stops.names, "lon": lon, "lat": lat}
    for suffix, one in _by_suffix(network, existing).items():
        for name in ("buses_per_hour", "boardings", "alightings"):
            # Beside another network, the existing one may have had that one's added stops.
            values = getattr(one.stop_use, name).round(3).tolist()
            columns[name + suffix] = (values + [0.0] * len(lon))[: len(lon)]
    if counts := network.city.stop_counts:
        counted = counts.by_stop(len(stops.ids)).round(2).tolist()
        columns["counted_boardings"] = [None if np.isnan(one) else one for one in counted]
    if not existing:
        return _rows(columns)

    def loss(one: LostStop | None) -> dict[str, Any]:
        return {
            "loses_service": int(one is not None),
            "next_stop_id": one and stops.ids[one.next_stop],
            "next_stop_metres": one and one.walk_metres,
            "next_stop_lines": one and ", ".join(one.next_lines),
        }

    lost = {one.stop: one for one in lost_stops(existing, network)}
    return [row | loss(lost.get(stop)) for stop, row in enumerate(_rows(columns))]


def zone_rows(network: CityNetwork, existing: CityNetwork | None) -> Rows:
    demand = network.city.demand
    figures = {"trips": np.bincount(demand.origin, demand.trips), "minutes": network.block_minutes}
    if existing:
        figures["minutes_today"] = existing.block_minutes
        figures["minutes_gained"] = existing.block_minutes - network.block_minutes
    lon, lat = network.city.to_lonlat(demand.origins_xy).round(6).T.tolist()
    columns = {"lon": lon, "lat": lat} | {x: y.round(2).tolist() for x, y in figures.items()}
    for suffix, one in _by_suffix(network, existing).items():
        for minutes in REACH_MINUTES:
            columns[f"reach_{minutes}{suffix}"] = reach_by_origin(one, minutes).round(4).tolist()
    return _rows(columns)


def change_rows(existing: CityNetwork, changed: Sequence[CityNetwork]) -> Rows:
    return [
        {
            "change": number,
            "description": single_change(existing, one),
            "minutes_gained": round(existing.timetable_minutes - one.timetable_minutes, 3),
            "quicker_5_share": round(one.quicker_5_share or 0, 4),
            "slower_5_share": round(one.slower_5_share or 0, 4),
            "fleet": round(one.fleet, 2),
            "lost_stops": len(lost_stops(existing, one)),
            "buses": one.buses,
        }
        for number, one in enumerate(changed, 1)
    ]


def _by_suffix(network: CityNetwork, existing: CityNetwork | None) -> dict[str, CityNetwork]:
    return {"": network} | ({"_today": existing} if existing else {})


def _rows(columns: Mapping[str, Sequence[Any]]) -> Rows:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def standard_rows(network: CityNetwork) -> list[dict[str, Any]]:
    return [
        {
            "standard": one.standard,
            "measure": one.measure,
            "limit": round(one.limit, 4),
            "today": round(one.today, 4),
            "proposal": round(one.value, 4),
            "met": int(one.is_met),
        }
        for one in network.standards
    ]
