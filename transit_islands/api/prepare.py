"""The public function `prepare`."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias

from orchestration.storage.folder import Folder, is_uri
from orchestration.storage.scratch import scratch_folder
from transit_islands.errors import InputError
from transit_islands.model.city import City
from transit_islands.model.store import check_free
from transit_islands.preprocessing.pipeline import prepare_city
from transit_islands.settings.config import configure, given_settings
from transit_islands.settings.design import Location
from transit_islands.settings.prepare import PrepareSettings

FileOrTable: TypeAlias = Any
"""A path, or a pandas, GeoPandas or PyArrow table."""


def prepare(
    *,
    osm: Location | None = None,
    gtfs: Location | Sequence[Location] | None = None,
    date: str | datetime.date | None = None,
    existing: FileOrTable | None = None,
    places: FileOrTable | None = None,
    od: FileOrTable | None = None,
    zones: FileOrTable | None = None,
    boundary: FileOrTable | None = None,
    counts: FileOrTable | None = None,
    fit_demand: bool | None = None,
    districts: FileOrTable | None = None,
    agency: str | Sequence[str] | None = None,
    column: Mapping[str, str] | Sequence[str] | None = None,
    rows: Mapping[str, Any] | Sequence[str] | None = None,
    demand_scale: float | None = None,
    peak: str | None = None,
    preset: Literal["default", "paper"] | None = None,
    crs: str | None = None,
    encoding: str | None = None,
    name: str | None = None,
    out: Location | None = None,
    config: Location | None = None,
    **settings: Any,
) -> City:
    """Make a city from its streets, its existing lines and its demand.

    Each of `existing`, `places`, `od`, `zones`, `boundary`, `counts` and `districts` is a file, or
    a pandas, GeoPandas or PyArrow table.

    Parameters:
        osm: An OpenStreetMap extract, as .osm.pbf or .osm.
        gtfs: The existing network's GTFS feed, or several. Each is a zip or a folder.
        date: The day to study. Default: a typical weekday of the feed.
        existing: The existing lines, as a table of stops or as drawn, for a city with no feed.
        places: Homes, schools and offices, a grid of counts or a GeoTIFF, to model demand from.
        od: A table or a matrix of trips. Default: demand is modelled.
        zones: The zones that `od` names, as points or polygons. Their trips are spread over them.
        boundary: Polygons, at which lines are cut. Default: the edge of the map.
        counts: Counted boardings by line or by stop, which the report sets beside the model's.
        fit_demand: Whether the trips are fitted to the counts by stop.
        districts: Polygons with names, and any columns that count groups of residents.
        agency: Whose buses may be redesigned. Default: the ordinary buses of every agency.
        column: The column that has each role, such as {"trips": "bus"}. Default: the headings tell.
        rows: The rows of `od` to use, such as {"hour": [7, 8]}. Default: the bus's, in the peak.
        demand_scale: A factor on all trips, such as the peak's share of a day's. Default: 1.
        peak: The hours to study. Default: "07:00-09:00".
        preset: "paper" models demand by the paper's rule. Default: a gravity model.
        crs: The coordinate system of the tables, as an EPSG code or "GCJ-02". Default: WGS 84.
        encoding: The encoding of the text files. Default: it is detected.
        name: The city's name. Default: it is taken from the names of the files.
        out: A folder to store the city in. It must be new, empty or an earlier city. It may also
            be the URI of a new place.
        config: A TOML file of settings. Arguments take precedence over it.
        **settings: Any other setting of `prepare`.

    Returns:
        The city. Its `notes` say what was found, what was assumed and what was left out.

    Raises:
        InputError: A file or a setting cannot be used. The message names it and the remedy.
    """
    checked, out = configure(PrepareSettings, config, given_settings(PrepareSettings, locals()))
    if out is not None:
        _require_free(out)
    city = prepare_city(checked)
    if out is not None:
        _save(city, out)
    return city


def _require_free(out: Location) -> None:
    if not is_uri(out):
        check_free(str(out))
    elif names := Folder(out).names():
        raise InputError(f"{out}: it holds other files ({names[0]}). Give a new or empty place.")


def _save(city: City, out: Location) -> None:
    if not is_uri(out):
        city.save(str(out))
        return
    with scratch_folder() as scratch:
        city.save(scratch)
        files = Folder(scratch).contents()
    header_last = sorted(files, key=lambda name: name.endswith(".json"))
    Folder(out).write_together({name: files[name] for name in header_last})
