#!/usr/bin/env python3
"""Draw a gravity-model demand table from an OSM file. Needs numpy, osmium and shapely.

    model_demand.py CITY.osm.pbf OUT.csv [--boundary B.geojson] [--seed 1] [--decay-km 4]

Homes: residential street length a cell. Destinations: schools, offices, shops, hospitals.
Another seed, decay or cell size gives a table that no design was fitted to.
"""

import argparse
import itertools
import json
from collections import Counter
from pathlib import Path

import numpy as np
import osmium
import shapely

PULL = {"university": 30, "hospital": 30, "college": 10, "school": 5, "clinic": 2}

parser = argparse.ArgumentParser()
parser.add_argument("osm")
parser.add_argument("out")
parser.add_argument("--boundary")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--decay-km", type=float, default=4)
parser.add_argument("--cell-metres", type=float, default=500)
parser.add_argument("--trips", type=int, default=20000)
args = parser.parse_args()

streets, places = [], []
for item in osmium.FileProcessor(args.osm).with_locations():
    if item.is_relation() or not len(item.tags):
        continue
    nodes = [item] if item.is_node() else item.nodes
    points = np.array([(n.lon, n.lat) for n in nodes if n.location.valid()])
    if not len(points):
        continue
    tags = item.tags
    if item.is_way() and tags.get("highway") in ("residential", "living_street", "pedestrian"):
        streets += [(*(a + b) / 2, np.hypot(*(a - b))) for a, b in itertools.pairwise(points)]
    pull = PULL.get(tags.get("amenity"), 2 if "office" in tags else 1 if "shop" in tags else 0)
    if pull:
        places.append((*points.mean(axis=0), pull))

scale = 111_195 * np.array([np.cos(np.radians(streets[0][1])), 1])


def cells(rows):
    """Weighted centre and total weight of each occupied cell."""
    rows = np.array(rows)
    if args.boundary:
        with Path(args.boundary).open(encoding="utf-8") as file:
            area = shapely.union_all(
                [shapely.geometry.shape(f["geometry"]) for f in json.load(file)["features"]]
            )
        rows = rows[shapely.contains_xy(area, rows[:, 0], rows[:, 1])]
    _, cell = np.unique(rows[:, :2] * scale // args.cell_metres, axis=0, return_inverse=True)
    weight = np.bincount(cell.ravel(), rows[:, 2])
    centre = np.c_[[np.bincount(cell.ravel(), rows[:, 2] * rows[:, k]) / weight for k in (0, 1)]].T
    return centre, weight


(home, people), (away, pull) = cells(streets), cells(places)
km = np.hypot(*((home[:, None] - away[None]) * scale).transpose(2, 0, 1)) / 1000
choice = pull * np.exp(-km / args.decay_km) * (km > 1)
share = people[:, None] * choice / choice.sum(axis=1, keepdims=True)
drawn = Counter(
    np.random.default_rng(args.seed).choice(share.size, args.trips, p=share.ravel() / share.sum())
)
with Path(args.out).open("w") as file:
    file.write("origin_lon,origin_lat,destination_lon,destination_lat,trips\n")
    for flat, count in sorted(drawn.items()):
        o, d = divmod(flat, len(away))
        file.write(f"{home[o, 0]:.5f},{home[o, 1]:.5f},{away[d, 0]:.5f},{away[d, 1]:.5f},{count}\n")
print(len(home), "home cells,", len(away), "destination cells,", len(drawn), "pairs")
