"""A network as GeoJSON: a feature a line, with a part for each direction and variant."""

import json

from transit_islands.model.city import City
from transit_islands.model.networks import CityNetwork
from transit_islands.model.shapes import shape
from transit_islands.outputs.tables import line_figures

OSM_CREDIT = "© OpenStreetMap contributors, ODbL"


def network_geojson(city: City, network: CityNetwork) -> bytes:
    features = [
        {
            "type": "Feature",
            "properties": line_figures(city, line) | {"stop_ids": line.stops},
            "geometry": {
                "type": "MultiLineString",
                "coordinates": [
                    shape(city, line.service, pattern).lonlat.round(6).tolist()
                    for pattern in line.service.patterns
                ],
            },
        }
        for line in network.lines
    ]
    credit = {"attribution": OSM_CREDIT} if city.uses_osm else {}
    return json.dumps({"type": "FeatureCollection", **credit, "features": features}).encode()
