"""Score a network in whichever form a user gives it: for `evaluate`, or as the start of a run."""

import operator
import os
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from orchestration.errors import to_stderr
from orchestration.storage.folder import Folder
from transit_islands.api.result import Result
from transit_islands.errors import InputError
from transit_islands.inputs import patterns
from transit_islands.inputs.plans import read_plan
from transit_islands.inputs.route_sets import read_route_sets
from transit_islands.model.city import City
from transit_islands.model.instance import Instance, Source
from transit_islands.model.lines import Line
from transit_islands.model.networks import CityNetwork, InstanceNetwork, Network
from transit_islands.model.plans import Plan, Start
from transit_islands.outputs.gtfs import checked_feed_zip
from transit_islands.outputs.patterns import patterns_csv
from transit_islands.phrases import counted
from transit_islands.preprocessing.import_feed import lines_of_feed
from transit_islands.problems.benchmark.metrics import BenchmarkScorer
from transit_islands.problems.city.checks import unusual_lines
from transit_islands.problems.city.metrics import CityScorer
from transit_islands.problems.defaults import resolve_defaults
from transit_islands.problems.factory import set_up
from transit_islands.runs.designs import choose_designs
from transit_islands.runs.export import FEED, PATTERNS, ROUTES, SUMMARY
from transit_islands.runs.starts import START_PATTERNS, load_start, save_start
from transit_islands.runs.store import EARLIER_MODEL_NOTE, is_run, last_checkpoint, open_run
from transit_islands.settings.design import Location, Settings

Candidate: TypeAlias = Network | Result | Iterable[Iterable[int]] | Location
_FROM_THE_START = {"keep_lines": (), "max_changes": None}


@dataclass(frozen=True)
class Scored:
    networks: list[Network]
    settings: Settings
    notes: tuple[str, ...] = ()
    scorer: CityScorer | None = None
    """What scored a city's network, unless that is the existing one."""

    @property
    def today(self) -> CityNetwork | None:
        """The existing network, scored in the same way, where there is one to compare with."""
        return self.scorer.today if self.scorer else None


def score(
    source: Source, given: Candidate | None, settings: Settings, start: Sequence[Line] = ()
) -> Scored:
    """A run stands for its best network, and brings its start and the settings not given."""
    if isinstance(given, Result):
        settings, start = given.settings.overridden_by(settings), _lines_of(given.start)
        given = given.best
    elif isinstance(given, str | os.PathLike) and is_run(given):
        stored = open_run(folder := Folder(given))
        setup = set_up(stored.source, stored.settings, stored.start)
        best = choose_designs(setup, last_checkpoint(folder), stored.is_format_1).designs[0]
        if stored.has_earlier_model:
            to_stderr(f"{folder}: {EARLIER_MODEL_NOTE}")
        if isinstance(best, CityNetwork) and _has_other_patterns(folder, best):
            to_stderr(
                f"{folder}: its {PATTERNS} differs from the run's best network, which is the one "
                "that is used. To use an edit, give that file in place of the folder."
            )
        given, start = replace(best, name=str(folder)), _lines_of(setup.start)
        settings = stored.settings.overridden_by(settings)
    elif isinstance(given, str | os.PathLike):
        given = _network_file(Path(given).expanduser())
    settings = resolve_defaults(source, settings, for_search=False).settings
    if isinstance(source, Instance):
        return Scored(_on_instance(source, given, settings), settings)
    scored = _in_city(source, given, settings, start)
    for note in scored.notes:
        to_stderr(note)
    return scored


def _network_file(path: Path) -> Path:
    """A folder that `evaluate` has written is no run, and stands for the network in it."""
    files = [path / name for name in (PATTERNS, ROUTES) if (path / name).is_file()]
    return files[0] if files and (path / SUMMARY).is_file() else path


def _lines_of(network: Network | None) -> list[Line]:
    return [line.service for line in network.lines] if isinstance(network, CityNetwork) else []


def _has_other_patterns(folder: Folder, best: CityNetwork) -> bool:
    unedited = patterns_csv(best.city, Plan.of(best))
    return folder.exists(PATTERNS) and folder.read(PATTERNS) != unedited


def start_of(source: Source, given: Candidate, settings: Settings) -> Start:
    """Return the start just as the run's folder will give it back."""
    if not isinstance(given, Network | Result | Iterable | os.PathLike):
        raise InputError(f'start = {given!r} is no network. Write it like start = "run".')
    if isinstance(source, City):
        settings = settings.model_copy(update=_FROM_THE_START)
    networks = score(source, given, settings).networks
    best = min(networks, key=lambda one: (len(one.broken_rules), one.mean_minutes))
    if len(networks) > 1:
        to_stderr(f"Of {counted(len(networks), 'route set')}, the start is {best.name!r}.")
    if isinstance(best, InstanceNetwork):
        return best.routes
    assert isinstance(best, CityNetwork) and isinstance(source, City)
    if added := len(best.city.stops.ids) - len(source.stops.ids):
        to_stderr(f"{best.name}: the start leaves out {counted(added, 'stop')} new to the city.")
    others = [line.status for line in best.lines if not line.service.is_bus]
    if others != ["unchanged" for line in source.lines if not line.is_bus]:
        to_stderr(f"{best.name}: the start has the lines outside the fleet as they are today.")
    with tempfile.TemporaryDirectory() as scratch:
        save_start(source, Plan.of(best), Path(scratch))
        try:
            return load_start(source, Path(scratch)) or ()
        except InputError as error:
            place = str(Path(scratch, START_PATTERNS))
            raise InputError(str(error).replace(place, f"{best.name}, as stop patterns")) from None


def _on_instance(
    instance: Instance, network: Candidate | None, settings: Settings
) -> list[Network]:
    if network is None or isinstance(network, CityNetwork):
        cause = "has no existing network" if network is None else "cannot take a city's network"
        raise InputError(f"{instance.name}: an instance {cause}. Give a route-set file.")
    scorer = BenchmarkScorer(instance, settings)
    if isinstance(network, Path):
        return [scorer.score(one.title, one.routes) for one in read_route_sets(network)]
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


def _in_city(
    city: City, given: Candidate | None, settings: Settings, start: Sequence[Line]
) -> Scored:
    if given is None:
        if not city.lines:
            raise InputError(f"{city.name}: it has no existing lines. Give a feed or a run.")
        return Scored([CityScorer(city, settings, start).score("Today", city.lines)], settings)
    if isinstance(given, Path):
        if given.suffix.lower() not in patterns.SUFFIXES:
            return _score_feed(city, given, given.name, settings, start)
        plan, notes = read_plan(city, given)
        scorer = CityScorer(city, settings, start)
        network = scorer.score_plan(given.name, plan)
        notes += unusual_lines(network, scorer.new_line_limits)
        return Scored([network], settings, tuple(notes), scorer)
    if not isinstance(given, CityNetwork):
        raise InputError(
            f"{city.name}: a city cannot take a route set. Give a GTFS feed, a run, or a network "
            "of a city."
        )
    if given.city is city or given.city.digest() == city.digest():
        lines = [line.service for line in given.lines]
        waypoints = {line.service.id: line.waypoints for line in given.lines}
        scorer = CityScorer(city, settings, start)
        network = scorer.score(given.name, lines, waypoints, given.timetable)
        return Scored([network], settings, (), scorer)
    # Another city numbers its stops differently, so the network reaches it as a feed.
    origin = replace(given.city, date=city.date)
    settings = settings.model_copy(update=_FROM_THE_START if start else {})
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, FEED).write_bytes(checked_feed_zip(origin, given, given.name))
        return _score_feed(city, Path(scratch, FEED), given.name, settings, ())


def _score_feed(
    city: City, path: Path, name: str, settings: Settings, start: Sequence[Line]
) -> Scored:
    extended, lines, off_peak = lines_of_feed(city, path)
    scorer = CityScorer(extended, settings, start)
    timetable = scorer.check.day.draft(lines, off_peak).timetable()
    network = scorer.score(name, lines, timetable=timetable)
    return Scored([network], settings, extended.notes[len(city.notes) :], scorer)
