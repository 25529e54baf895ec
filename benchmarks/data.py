"""Other people's data, which this project does not hold.

The instances and Las Palmas are downloaded by `fetch`. The rest is read from the folder that
TRANSIT_ISLANDS_DATA names, which takes precedence. docs/benchmarks.md lists what goes there.
"""

import os
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote

import transit_islands as ti
from transit_islands.inputs.downloads import Download, complete

VARIABLE = "TRANSIT_ISLANDS_DATA"
REFEREES = Path(__file__).parent / "referee"

_BOUNDARY = "https://raw.githubusercontent.com/" + quote(
    "healthysustainablecities/global-indicators/4d4f218ea7c5cf8e9341608aacd3c0fb5661ecec/"
    "process/data/region_boundaries/Example/Las Palmas de Gran Canaria - "
    "Centro Nacional de Información Geográfica - WGS84 - EPSG4326.geojson"
)
"""The municipality of Las Palmas, by the Instituto Geográfico Nacional, under CC BY 4.0."""
_BOUNDARY_SHA256 = "837e21d5ae149c793add770c928f038a74388cb10a5a7fbbe05263debf60bd94"


def data_folder() -> Path | None:
    return Path(named).resolve() if (named := os.environ.get(VARIABLE)) else None


def instance_folder(name: str) -> Path:
    return folder / "instances" / name if (folder := data_folder()) else ti.fetch(name).folder


def city_folder(name: str) -> Path:
    if folder := data_folder():
        return folder / "cities" / name
    raise SystemExit(f"{name} cannot be downloaded. Set {VARIABLE}, as docs/benchmarks.md says.")


def las_palmas_map_and_feed() -> tuple[Path, Path]:
    folder = city_folder("las_palmas") if data_folder() else ti.fetch("las_palmas").folder
    return next(folder.glob("*.osm.pbf")), next(folder.glob("gtfs*.zip"))


def las_palmas_demand(scratch: Path) -> Path:
    """Model the city's 20,000 trips, from its map and its boundary. They are the same each time."""
    osm, _ = las_palmas_map_and_feed()
    boundary, trips = osm.with_name("boundary.geojson"), scratch / "demand.csv"
    if (drawn := osm.with_name(trips.name)).exists():
        return drawn
    if not trips.exists():
        complete([Download(_BOUNDARY, _BOUNDARY_SHA256, boundary)])
        scratch.mkdir(parents=True, exist_ok=True)
        command = [sys.executable, REFEREES / "model_demand.py", osm, trips, "--boundary", boundary]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return trips
