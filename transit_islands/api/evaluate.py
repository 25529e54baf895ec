"""`evaluate`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from orchestration.errors import to_stderr
from orchestration.storage.folder import Folder
from transit_islands.api.report import last_checkpoint
from transit_islands.errors import InputError
from transit_islands.inputs.route_sets import read_route_sets
from transit_islands.model.city import City
from transit_islands.model.instance import Instance, Source
from transit_islands.model.networks import Network
from transit_islands.preprocessing.import_feed import lines_of_feed
from transit_islands.problems.benchmark.metrics import BenchmarkScorer
from transit_islands.problems.city.metrics import CityScorer
from transit_islands.problems.factory import set_up
from transit_islands.runs.export import FEED, ROUTES
from transit_islands.runs.sources import digest, load_source
from transit_islands.runs.store import is_run, open_run
from transit_islands.settings.config import configure
from transit_islands.settings.design import Location, Settings


def evaluate(
    source: Source | Location,
    network: Location | None = None,
    *,
    config: Location | None = None,
    **settings: Any,
) -> list[Network]:
    """Score today's network, or a GTFS feed, a run, or each route set of a file.

    A run is scored with its own settings, unless others are given.
    """
    checked, _ = configure(Settings, config, settings)
    loaded = load_source(source)
    if network is not None and is_run(network):
        return _of_run(loaded, Folder(network), checked)
    path = None if network is None else Path(network).expanduser()
    if isinstance(loaded, Instance):
        return _of_route_sets(loaded, path, checked)
    return [_of_feed(loaded, path, checked)]


def _of_route_sets(instance: Instance, path: Path | None, settings: Settings) -> list[Network]:
    if path is None:
        raise InputError(
            f"{instance.name}: an instance has no network today. Give a route-set file."
        )
    scorer = BenchmarkScorer(instance, settings)
    return [scorer.score(one.title, one.routes) for one in read_route_sets(path)]


def _of_feed(city: City, path: Path | None, settings: Settings) -> Network:
    if path is None:
        if not city.lines:
            raise InputError(
                f"{city.name}: nothing runs there today. Give a feed or a run to score."
            )
        return CityScorer(city, settings).score("Today", city.lines)
    grown, lines = lines_of_feed(city, path)
    for note in grown.notes[len(city.notes) :]:
        to_stderr(note)
    return CityScorer(grown, settings).score(path.name, lines)


def _of_run(source: Source, folder: Folder, given: Settings) -> list[Network]:
    run = open_run(folder)
    settings = run.settings.model_copy(
        update={key: getattr(given, key) for key in given.model_fields_set}
    )
    if settings == run.settings and digest(source) == digest(run.source):
        best = last_checkpoint(folder).best
        return [set_up(run.source, run.settings).network(str(folder), best.genes)]
    name = ROUTES if isinstance(source, Instance) else FEED
    if not (folder.local_path and folder.exists(name)):
        raise InputError(
            f"{folder}: to score a run on another source or with other settings, it must be on "
            f"this machine and have {name}. Finish it with `transit-islands resume`."
        )
    path = folder.local_path / name
    if isinstance(source, Instance):
        return [replace(_of_route_sets(source, path, settings)[0], name=str(folder))]
    return [replace(_of_feed(source, path, settings), name=str(folder))]
