"""GeoJSON features, as shapes or as a table of points."""

import json
from dataclasses import dataclass
from typing import Any

import shapely
from shapely.geometry import shape

from transit_islands.errors import InputError
from transit_islands.inputs.tables.binary import damage_reported
from transit_islands.inputs.tables.delimited import Cells, gather
from transit_islands.inputs.tables.headers import Layout, plain


@dataclass(frozen=True, eq=False)
class Features:
    geometries: list[shapely.Geometry | None]
    properties: list[dict[str, Any]]
    crs: str | None
    """The coordinate system that the file names, as GIS programs still write it."""


def parse_features(text: bytes, source: str) -> Features:
    """Parse a feature collection, a single feature or a bare geometry."""
    with damage_reported(source, "GeoJSON"):
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            raise InputError(
                f"{source}, line {error.lineno}: this is not valid GeoJSON ({error.msg}). "
                "Export it again as GeoJSON."
            ) from None
        if document["type"] == "FeatureCollection":
            features = document["features"]
        else:
            features = [document if document["type"] == "Feature" else {"geometry": document}]
        return Features(
            [shape(each["geometry"]) if each.get("geometry") else None for each in features],
            [_properties(each) for each in features],
            str(document["crs"]["properties"]["name"]) if document.get("crs") else None,
        )


def feature_cells(features: Features, layout: Layout, source: str) -> Cells:
    """Return a row for each feature: its centroid as lon and lat, then its properties."""
    keys = dict.fromkeys(key for each in features.properties for key in each)
    names = [key for key in keys if plain(key) not in ("lon", "lat")]
    _, header = layout.find([["lon", "lat", *names]], source)
    records = (
        [*_centre(geometry), *(_cell(properties.get(name)) for name in names)]
        for geometry, properties in zip(features.geometries, features.properties, strict=True)
    )
    with damage_reported(source, "GeoJSON"):
        return gather(enumerate(records, 1), header)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    own_id = {"id": feature["id"]} if "id" in feature else {}
    properties = dict(feature.get("properties") or {})
    return properties if "id" in map(plain, properties) else own_id | properties


def _centre(geometry: shapely.Geometry | None) -> tuple[str, str]:
    if geometry is None or geometry.is_empty:
        return "", ""
    centre = geometry.centroid
    return str(centre.x), str(centre.y)


def _cell(value: object) -> str:
    return "" if value is None else str(value)
