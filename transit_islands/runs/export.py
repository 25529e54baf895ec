"""The files of a run's folder that are written from its result."""

import json
from collections.abc import Mapping
from math import isfinite
from typing import Any

from orchestration.storage.folder import Folder
from transit_islands.api.result import Result
from transit_islands.model.city import City
from transit_islands.model.networks import CityNetwork, InstanceNetwork
from transit_islands.outputs.geojson import network_geojson
from transit_islands.outputs.gtfs import feed_zip
from transit_islands.outputs.tables import blocks_csv, lines_csv, parquet, route_sets
from transit_islands.runs.store import require_free
from transit_islands.settings.design import Location

FEED, ROUTES = "gtfs.zip", "routes.txt"


def save_result(result: Result, location: Location) -> None:
    folder = Folder(location)
    require_free(folder)
    with folder.lock():
        _write(folder, result._record)
        write_outputs(result, folder)


def write_outputs(result: Result, folder: Folder) -> None:
    """The summary comes last, so a folder that has it has the rest."""
    files = {
        "history.parquet": parquet(result.history),
        "migrations.parquet": parquet(result.migrations),
    }
    for rank, network in enumerate(result.designs, 1):
        under = "" if rank == 1 else f"designs/{rank}/"
        files |= {under + name: content for name, content in _files(result, network).items()}
    _write(folder, files)
    for stale in set(folder.names("designs")) - files.keys():
        folder.delete(stale)
    write_report(result, folder)
    folder.write("summary.json", to_json(result.summary(), indent=2).encode())


def write_report(result: Result, folder: Folder) -> None:
    from transit_islands.outputs.report import pictures, report_html  # slow to import

    _write(folder, {"report.html": report_html(result).encode(), **pictures(result)})


def to_json(values: Mapping[str, Any], indent: int | None = None) -> str:
    """JSON has no infinity, so the mean of trips that cannot all be made is null."""

    def finite(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: finite(one) for key, one in value.items()}
        if isinstance(value, list | tuple):
            return [finite(one) for one in value]
        return None if isinstance(value, float) and not isfinite(value) else value

    return json.dumps(finite(values), indent=indent)


def _files(result: Result, network: object) -> dict[str, bytes]:
    city, today = result._source, result.existing
    if isinstance(network, InstanceNetwork):
        return {ROUTES: route_sets(f"{city.name}, {network.name.lower()}", network)}
    assert isinstance(city, City) and isinstance(network, CityNetwork)
    return {
        "lines.csv": lines_csv(city, network),
        "blocks.csv": blocks_csv(city, network, today if isinstance(today, CityNetwork) else None),
        "network.geojson": network_geojson(city, network),
        FEED: feed_zip(city, network),
    }


def _write(folder: Folder, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        folder.write(name, content)
