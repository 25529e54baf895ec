"""The public function `evaluate`. It does not need Ray."""

import operator
import os
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

from orchestration.errors import to_stderr
from orchestration.storage.folder import Folder
from transit_islands.api.result import Result
from transit_islands.errors import InputError
from transit_islands.inputs.route_sets import read_route_sets
from transit_islands.model.city import City
from transit_islands.model.instance import Instance, Source
from transit_islands.model.networks import CityNetwork, InstanceNetwork, Network
from transit_islands.outputs.gtfs import checked_feed_zip
from transit_islands.preprocessing.import_feed import lines_of_feed
from transit_islands.problems.benchmark.metrics import BenchmarkScorer
from transit_islands.problems.city.metrics import CityScorer
from transit_islands.problems.defaults import resolve_defaults
from transit_islands.problems.factory import set_up
from transit_islands.runs.designs import choose_designs
from transit_islands.runs.export import FEED
from transit_islands.runs.sources import load_source
from transit_islands.runs.store import EARLIER_MODEL_NOTE, is_run, last_checkpoint, open_run
from transit_islands.settings.config import configure, given_settings
from transit_islands.settings.design import Location, Settings

Routes: TypeAlias = Iterable[Iterable[int]]


def evaluate(
    source: Source | Location,
    network: Network | Result | Routes | Location | None = None,
    *,
    preset: Literal["default", "paper"] | None = None,
    lines: int | None = None,
    fleet: int | None = None,
    min_stops: int | None = None,
    max_stops: int | None = None,
    transfer_minutes: float | None = None,
    config: Location | None = None,
    **settings: Any,
) -> list[Network]:
    """Score a network, and name any constraint that it violates.

    A run or a `Result` stands for its best network. It is scored with its own settings, apart
    from those that are given here.

    Parameters:
        source: A `City`, or the folder of a prepared city or of a benchmark instance.
        network: A `Network`, a `Result`, or the folder of a run. For a city it may also be a GTFS
            feed. For an instance it may be a route-set file, or a route set as lists of node
            ids. Default: the city's existing network.
        preset: "paper" scores a city's network by the paper's blocks model.
        lines: The number of lines that the network must have. Default: any number.
        fleet: The most buses that it may need, including layover. Default: the existing fleet.
        min_stops: The fewest stops that a line may have, one way.
        max_stops: The most stops that a line may have, one way.
        transfer_minutes: The transfer penalty. Default: 2 in a city, and 5 on an instance.
        config: A TOML file of settings. Arguments take precedence over it.
        **settings: Any other setting.

    Returns:
        A list with the scored network, or with one for each route set of a file. A violated
        constraint is no error, and is named in the network's `broken_rules`.

    Raises:
        InputError: A file or a setting cannot be used, or the network does not suit the source.
    """
    checked, _ = configure(Settings, config, given_settings(Settings, locals()))
    loaded = load_source(source)
    if isinstance(network, Result):
        checked = network.settings.overridden_by(checked)
        network = network.best
    elif isinstance(network, str | os.PathLike) and is_run(network):
        folder = Folder(network)
        stored = open_run(folder)
        setup = set_up(stored.source, stored.settings)
        best = choose_designs(setup, last_checkpoint(folder), stored.is_format_1).designs[0]
        if stored.has_earlier_model:
            to_stderr(f"{folder}: {EARLIER_MODEL_NOTE}")
        network, checked = replace(best, name=str(folder)), stored.settings.overridden_by(checked)
    checked = resolve_defaults(loaded, checked, for_search=False).settings
    if isinstance(loaded, Instance):
        return _on_instance(loaded, network, checked)
    return [_on_city(loaded, network, checked)]


def _on_instance(
    instance: Instance, network: Network | Routes | Location | None, settings: Settings
) -> list[Network]:
    if network is None or isinstance(network, CityNetwork):
        cause = "has no existing network" if network is None else "cannot take a city's network"
        raise InputError(f"{instance.name}: an instance {cause}. Give a route-set file.")
    scorer = BenchmarkScorer(instance, settings)
    if isinstance(network, str | os.PathLike):
        route_sets = read_route_sets(Path(network).expanduser())
        return [scorer.score(one.title, one.routes) for one in route_sets]
    if isinstance(network, InstanceNetwork):
        return [scorer.score(network.name, network.routes)]
    return [scorer.score("Route set", _checked_routes(network))]


def _checked_routes(given: Any) -> Sequence[Sequence[int]]:
    try:
        routes = [[operator.index(node) for node in route] for route in given]
    except TypeError:
        routes = []
    if not routes or not all(routes):
        raise InputError(
            f"{repr(given)[:60]} is not a route set. Give a list of node ids for each route, such "
            "as [[1, 2, 3], [3, 4]]."
        )
    return routes


def _on_city(
    city: City, network: Network | Routes | Location | None, settings: Settings
) -> Network:
    if network is None:
        if not city.lines:
            raise InputError(f"{city.name}: it has no existing lines. Give a feed or a run.")
        return CityScorer(city, settings).score("Today", city.lines)
    if isinstance(network, str | os.PathLike):
        return _score_feed(city, Path(network).expanduser(), settings)
    if not isinstance(network, CityNetwork):
        raise InputError(
            f"{city.name}: a city cannot take a route set. Give a GTFS feed, a run, or a network "
            "of a city."
        )
    if network.city is city or network.city.digest() == city.digest():
        lines = [line.service for line in network.lines]
        waypoints = {line.service.id: line.waypoints for line in network.lines}
        return CityScorer(city, settings).score(network.name, lines, waypoints, network.timetable)
    # Another city numbers its stops differently, so the network reaches it as a feed.
    origin = replace(network.city, date=city.date)
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, FEED).write_bytes(checked_feed_zip(origin, network, network.name))
        return replace(_score_feed(city, Path(scratch, FEED), settings), name=network.name)


def _score_feed(city: City, path: Path, settings: Settings) -> Network:
    extended, lines, off_peak = lines_of_feed(city, path)
    for note in extended.notes[len(city.notes) :]:
        to_stderr(note)
    scorer = CityScorer(extended, settings)
    timetable = scorer.check.day.draft(lines, off_peak).timetable()
    return scorer.score(path.name, lines, timetable=timetable)
