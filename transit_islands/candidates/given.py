"""Open a network that a user has given. A run stands for its best network."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeAlias, cast

from orchestration.errors import to_stderr
from orchestration.storage.folder import Folder
from transit_islands.inputs.plans import read_plan
from transit_islands.model.city import City
from transit_islands.model.plans import Plan, Start
from transit_islands.outputs.patterns import patterns_geojson
from transit_islands.outputs.run_data import AnyRun, RunData
from transit_islands.outputs.run_outputs import DRAWN_PATTERNS, PATTERNS, ROUTES, SUMMARY
from transit_islands.runs.store import (
    EARLIER_MODEL_NOTE,
    StoredRun,
    is_run,
    last_checkpoint,
    open_run,
)
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.scoring.networks import Network
from transit_islands.search.factory import set_up
from transit_islands.settings.design import Location, Settings

Candidate: TypeAlias = Network | AnyRun | Iterable[Iterable[int]] | Location


class Given(NamedTuple):
    network: Network | Path | Iterable[Iterable[int]] | None
    """None stands for the existing network."""
    settings: Settings
    start: Start | None = None
    """What `keep_lines` and `max_changes` refer to, if not the existing network."""
    run: Folder | None = None
    """The run whose best network it is, if it came from one's folder."""
    config: Path | None = None
    """The file that the settings came from."""


def opened(candidate: Candidate | None, settings: Settings, start: Start | None = None) -> Given:
    """Return what is to be scored. A run brings its own start, and the settings not given here."""
    if isinstance(candidate, RunData):
        settings = candidate.settings.overridden_by(settings)
        return Given(candidate.best, settings, candidate.started_from)
    if not isinstance(candidate, str | os.PathLike):
        return Given(candidate, settings, start)
    if not is_run(candidate):
        return Given(_network_file(Path(candidate).expanduser()), settings, start)
    stored = open_run(folder := Folder(candidate))
    found = last_checkpoint(folder)
    if not (best := _as_written(folder, stored, found.epochs)):
        setup = set_up(stored.source, stored.settings, stored.start)
        best = setup.choose(found, as_stored=stored.is_format_1).designs[0]
    if stored.has_earlier_model:
        to_stderr(f"{folder}: {EARLIER_MODEL_NOTE}")
    settings = stored.settings.overridden_by(settings)
    return Given(replace(best, name=str(folder)), settings, stored.start, folder)


def _as_written(folder: Folder, run: StoredRun, epochs: int) -> Network | None:
    """Return a city's best network from the run's outputs, if they are current and unedited.

    Choosing it again from the checkpoint would repeat the search for its timetable.
    """
    city, names = run.source, (SUMMARY, PATTERNS, DRAWN_PATTERNS)
    if not (isinstance(city, City) and folder.local_path and all(map(folder.exists, names))):
        return None
    with suppress(ValueError, LookupError, TypeError):
        summary = json.loads(folder.read(SUMMARY))
        plan = read_plan(city, folder.local_path / PATTERNS)[0]
        best = CityScorer(city, run.settings, cast(Plan | None, run.start)).score(plan)
        is_unedited = patterns_geojson(city, best.editable_plan) == folder.read(DRAWN_PATTERNS)
        is_current = summary["epochs"] == epochs
        if (
            is_unedited
            and is_current
            and summary["best"]["timetable_minutes"] == best.timetable_minutes
        ):
            return best
    return None


def _network_file(path: Path) -> Path:
    """A folder that `evaluate` has written is no run, and stands for the network in it."""
    files = [path / name for name in (PATTERNS, ROUTES) if (path / name).is_file()]
    return files[0] if files and (path / SUMMARY).is_file() else path
