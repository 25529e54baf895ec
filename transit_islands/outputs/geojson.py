"""A network's lines, stops and zones as GeoJSON, which a GIS opens."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from transit_islands.model.city import City
from transit_islands.model.shapes import shape
from transit_islands.scoring.networks import CityNetwork

OSM_CREDIT = "© OpenStreetMap contributors, ODbL"


def network_geojson(city: City, network: CityNetwork, rows: Sequence[Mapping[str, Any]]) -> bytes:
    """Each line is a feature with its row of figures, and has a part for each stop pattern."""
    features = [
        feature(
            {**row, "stop_ids": line.stops},
            "MultiLineString",
            [shape(city, line.service, x).lonlat.round(6).tolist() for x in line.service.patterns],
        )
        for line, row in zip(network.lines, rows, strict=True)
    ]
    return feature_collection(city, features)


def points_geojson(city: City, rows: Sequence[Mapping[str, Any]]) -> bytes:
    return feature_collection(city, [feature(x, "Point", [x["lon"], x["lat"]]) for x in rows])


def feature(properties: Mapping[str, Any], kind: str, coordinates: list[Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def feature_collection(city: City, features: list[dict[str, Any]]) -> bytes:
    credit = {"attribution": OSM_CREDIT} if city.uses_osm else {}
    return json.dumps({"type": "FeatureCollection", **credit, "features": features}).encode()
