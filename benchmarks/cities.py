"""The example cities, each as the keyword arguments of `prepare`.

Each function takes a folder for the files that it generates.
Run: python -m benchmarks.cities OUT [NAME ...]
"""

import csv
import datetime
import sys
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.data import city_folder, las_palmas_demand, las_palmas_map_and_feed
from transit_islands.demo_town import write_town
from transit_islands.inputs.gtfs import read_timetable
from transit_islands.model.projection import Projection
from transit_islands.preprocessing.pipeline import prepare_city
from transit_islands.settings.prepare import PrepareSettings

TENFOLD_SCALE = 24  # gives the generated town about ten times the 792 stops of Las Palmas

Arguments = dict[str, Any]


def las_palmas(scratch: Path) -> Arguments:
    """Demand modelled from the map."""
    osm, gtfs = las_palmas_map_and_feed()
    return {"name": "Las Palmas", "date": "2023-04-19", "osm": osm, "gtfs": gtfs}


def las_palmas_paper(scratch: Path) -> Arguments:
    """Demand modelled from the map by the paper's rule."""
    return las_palmas(scratch) | {"preset": "paper"}


def las_palmas_od(scratch: Path) -> Arguments:
    """Trips that a referee has modelled."""
    return las_palmas(scratch) | {"od": las_palmas_demand(scratch)}


def duitama(scratch: Path) -> Arguments:
    """No feed: the existing lines are the map's route relations."""
    return {"osm": city_folder("duitama") / "duitama.osm.pbf", "date": "2023-04-19"}


def porto_alegre(scratch: Path) -> Arguments:
    """Demand modelled from a grid of people, jobs and schools. Lines leave the map."""
    grid = city_folder("porto_alegre") / "hexgrid.csv"
    return {"date": "2019-05-15", "places": grid, **_map_and_feed("porto_alegre")}


def porto(scratch: Path) -> Arguments:
    """The map has only roads, so the demand is generated."""
    od = city_folder("porto") / "demand.csv"
    return {"date": "2024-10-16", "od": od, **_map_and_feed("porto")}


def isle_of_wight(scratch: Path) -> Arguments:
    """No feed, and census commuters between the centres of 18 zones."""
    folder = city_folder("isle_of_wight")
    osm, od = folder / "isle_of_wight.osm.pbf", folder / "demand.csv"
    return {"osm": osm, "od": od, "date": "2023-04-19"}


def anchorage(scratch: Path) -> Arguments:
    """No map. Its lines are rare, and its trips are modelled from census commuters."""
    folder = city_folder("anchorage")
    return {"gtfs": folder / "gtfs.zip", "od": folder / "demand.csv", "date": "2017-01-25"}


def madison(scratch: Path) -> Arguments:
    """No map. Census commuters between tracts, and other lines at weekends than on weekdays."""
    folder = city_folder("madison")
    trips = {"od": folder / "lodes_2018_od.csv", "zones": folder / "tracts.geojson"}
    return {"name": "Madison", "gtfs": folder / "gtfs.zip", "date": "2014-10-15", **trips}


def madison_fitted(scratch: Path) -> Arguments:
    """The same, fitted to the boardings that were counted at its stops."""
    files = madison(scratch)
    counts = city_folder("madison") / "boardings_by_stop.csv"
    return files | {"counts": counts, "fit_demand": True, "districts": files["zones"]}


def demo(scratch: Path, scale: float = 1) -> Arguments:
    """The generated town."""
    town = write_town(scratch, scale=scale)
    return {"osm": town.osm, "gtfs": town.gtfs, "date": town.date}


def tenfold(scratch: Path) -> Arguments:
    """A generated town with ten times the stops of Las Palmas."""
    return demo(scratch, TENFOLD_SCALE)


def tenth(scratch: Path) -> Arguments:
    """A generated town with about a tenth of the stops of that one."""
    return demo(scratch, TENFOLD_SCALE / 10)


def rare_lines(scratch: Path) -> Arguments:
    """A generated town with 60 lines, thinned until they share about 25 buses."""
    files, thinned = demo(scratch, 5), scratch / "thinned.zip"
    with zipfile.ZipFile(files["gtfs"]) as whole, zipfile.ZipFile(thinned, "w") as feed:
        for name in whole.namelist():
            header, *rows = whole.read(name).splitlines(keepends=True)
            if name in ("trips.txt", "stop_times.txt"):  # A trip's id ends in its number.
                rows = [row for row in rows if int(row.split(b",")[0].split(b"-")[-1]) % 10 == 0]
            feed.writestr(name, b"".join([header, *rows]))
    return files | {"gtfs": thinned}


CITIES: dict[str, Callable[[Path], Arguments]] = {
    city.__name__: city
    for city in (
        *(las_palmas_od, las_palmas, las_palmas_paper, demo, duitama),
        *(porto_alegre, porto, isle_of_wight, anchorage, madison, madison_fitted),
        *(tenfold, tenth, rare_lines),
    )
}


def write_generated_trips(
    path: Path, feed: Path, date: datetime.date | None = None, *, trips: int = 20_000, seed: int = 0
) -> Path:
    """Trips of over 1 km, from about any stop to the busier ones, with a 4 km gravity decay."""
    rng = np.random.default_rng(seed)
    timetable = read_timetable([feed], date)
    visits = np.concatenate([trip.stops for trip in timetable.trips])
    projection = Projection.around(timetable.stops.lonlat[visits])
    xy = projection.to_xy(timetable.stops.lonlat)
    homes = xy[rng.choice(np.unique(visits), 1500)] + rng.normal(0, 150, (1500, 2))
    goals = xy[rng.choice(visits, 300)] + rng.normal(0, 150, (300, 2))
    metres = cdist(homes, goals)
    pull = np.exp(-metres / 4000) * (metres > 1000)
    counts = rng.multinomial(trips, (pull / pull.sum()).ravel()).reshape(pull.shape)
    home, goal = np.nonzero(counts)
    ends = np.c_[projection.to_lonlat(homes[home]), projection.to_lonlat(goals[goal])].round(5)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["origin_lon", "origin_lat", "destination_lon", "destination_lat", "trips"])
        writer.writerows(np.c_[ends, counts[home, goal]].tolist())
    return path


def _map_and_feed(name: str) -> Arguments:
    folder = city_folder(name)
    return {"osm": folder / f"{name}.osm.pbf", "gtfs": folder / "gtfs.zip"}


def main() -> None:
    out, *names = sys.argv[1:]
    for name in names or CITIES:
        with tempfile.TemporaryDirectory() as scratch:
            city = prepare_city(PrepareSettings(**CITIES[name](Path(scratch))))
        city.save(Path(out) / name)
        print(*city.notes, "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
