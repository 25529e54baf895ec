"""The files of a run's folder that are written from its result."""

from collections.abc import Mapping

from orchestration.storage.folder import Folder
from transit_islands.model.city import City
from transit_islands.model.networks import CityNetwork, InstanceNetwork, Network
from transit_islands.model.plans import Plan
from transit_islands.model.run import RunData
from transit_islands.outputs.city_rows import (
    change_rows,
    existing_line_rows,
    line_rows,
    stop_rows,
    zone_rows,
)
from transit_islands.outputs.geojson import network_geojson, points_geojson
from transit_islands.outputs.gtfs import checked_feed_zip, feed_zip
from transit_islands.outputs.patterns import patterns_csv, patterns_geojson
from transit_islands.outputs.tables import front_csv, parquet, records_csv, route_sets, to_json
from transit_islands.runs.store import require_free
from transit_islands.settings.design import Location
from transit_islands.system_files import without_system_files

FEED, EXISTING_FEED, ROUTES, PATTERNS = "gtfs.zip", "existing.zip", "routes.txt", "patterns.csv"
SUMMARY = "summary.json"


def save_run(run: RunData, record: Mapping[str, bytes], location: Location) -> None:
    """Write a whole run to a new folder. `record` holds the files that it resumes from."""
    folder = Folder(location)
    require_free(folder)
    with folder.lock():
        _write(folder, record)
        write_outputs(run, folder)


def write_outputs(run: RunData, folder: Folder) -> None:
    """Write every output. The summary comes last, so a folder that has it has the rest."""
    files = _existing_files(run) | _change_files(run)
    if run.was_searched:
        files["history.parquet"] = parquet(run.history)
        files["migrations.parquet"] = parquet(run.migrations)
    for rank, network in enumerate(run.designs, 1):
        under = "" if rank == 1 else f"designs/{rank}/"
        files |= {under + name: content for name, content in _files(run, network).items()}
    files |= _front_files(run)
    _write(folder, files)
    for stale in without_system_files(
        {*folder.names("designs"), *folder.names("front")} - files.keys()
    ):
        folder.delete(stale)
    write_report(run, folder)
    folder.write(SUMMARY, to_json(run.summary(), indent=2).encode())


def write_report(run: RunData, folder: Folder) -> None:
    from transit_islands.outputs import report  # It is slow to import.

    scene = report.scene_of(run)
    page = report.report_html(run, scene).encode()
    _write(folder, {"report.html": page, **report.pictures(run, scene)})


def _front_files(run: RunData) -> dict[str, bytes]:
    if not run.front:
        return {}
    files, each = {"front.csv": front_csv(run.front)}, [_files(run, one) for one in run.front]
    if not isinstance(run.source, City):
        return files | {"front.txt": b"\n".join(one[ROUTES] for one in each)}
    return files | {
        f"front/{point}/{name}": content
        for point, one in enumerate(each, 1)
        for name, content in one.items()
    }


def _existing_files(run: RunData) -> dict[str, bytes]:
    existing, best = run.existing, run.best
    if not (isinstance(existing, CityNetwork) and isinstance(best, CityNetwork)):
        return {}
    city, rows = existing.city, existing_line_rows(existing, best)
    return {
        EXISTING_FEED: checked_feed_zip(city, existing, f"{city.name} (existing network)"),
        "existing/lines.csv": records_csv(rows),
        "existing/network.geojson": network_geojson(city, existing, rows),
    }


def _change_files(run: RunData) -> dict[str, bytes]:
    if not (run.today and run.single_changes):
        return {}
    return {"changes.csv": records_csv(change_rows(run.today, run.single_changes))} | {
        f"changes/{number}/{PATTERNS}": patterns_csv(one.city, Plan.of(one))
        for number, one in enumerate(run.single_changes, 1)
    }


def _files(run: RunData, network: Network) -> dict[str, bytes]:
    if isinstance(network, InstanceNetwork):
        return {ROUTES: route_sets(f"{run.source.name}, {network.name.lower()}", network.routes)}
    assert isinstance(network, CityNetwork)
    city, plan = network.city, Plan.of(network)
    existing = run.existing if isinstance(run.existing, CityNetwork) else None
    lines = line_rows(network)
    stops, zones = stop_rows(network, existing), zone_rows(network, existing)
    return {
        "lines.csv": records_csv(lines),
        "stops.csv": records_csv(stops),
        "blocks.csv": records_csv(zones),
        PATTERNS: patterns_csv(city, plan),
        "network.geojson": network_geojson(city, network, lines),
        "stops.geojson": points_geojson(city, stops),
        "blocks.geojson": points_geojson(city, zones),
        "patterns.geojson": patterns_geojson(city, plan),
        FEED: feed_zip(city, network),
    }


def _write(folder: Folder, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        folder.write(name, content)
