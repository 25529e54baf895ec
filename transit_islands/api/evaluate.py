"""The public function `evaluate`. It does not need Ray."""

import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from orchestration.storage.folder import Folder
from transit_islands.candidates.given import Candidate, opened
from transit_islands.candidates.kinds import candidates_of, start_of
from transit_islands.candidates.side_by_side import side_by_side
from transit_islands.candidates.what_if import under_what_if, with_one_what_if
from transit_islands.errors import InputError
from transit_islands.model.city import City
from transit_islands.model.instance import Source
from transit_islands.outputs.run_data import AnyRun
from transit_islands.runs.export import write_outputs
from transit_islands.runs.sources import load_source
from transit_islands.runs.store import require_free
from transit_islands.scoring.networks import Network
from transit_islands.settings.config import configure_with_start, given_settings
from transit_islands.settings.design import Location, Settings


def evaluate(
    source: Source | Location,
    network: Candidate | None = None,
    *others: Candidate,
    preset: Literal["default", "paper"] | None = None,
    lines: int | None = None,
    fleet: int | None = None,
    min_stops: int | None = None,
    max_stops: int | None = None,
    transfer_minutes: float | None = None,
    date: datetime.date | str | None = None,
    stages: int | None = None,
    what_if: Location | None = None,
    out: Location | None = None,
    config: Location | None = None,
    **settings: Any,
) -> list[Network]:
    """Score one network or several, and name any constraint that they violate.

    A run or a `Result` stands for its best network. It is scored with its own settings, apart
    from those that are given here.

    Parameters:
        source: A `City`, or the folder of a prepared city or of a benchmark instance.
        network: A `Network`, a `Result`, or the folder of a run. For a city it may also be a GTFS
            feed, or a file of stop patterns such as an edited `patterns.csv`. For an instance it
            may be a route-set file, or a route set as lists of node ids. Default: the city's
            existing network.
        *others: More networks, to be set beside the first in one report.
        preset: "paper" scores a city's network by the paper's blocks model.
        lines: The number of lines that the network must have. Default: any number.
        fleet: The most buses by headways, with layover. Default: today's buses and bus-hours.
        min_stops: The fewest stops that a line may have, one way.
        max_stops: The most stops that a line may have, one way.
        transfer_minutes: The transfer penalty. Default: 2 in a city, and 5 on an instance.
        date: The day of a given feed to use. Default: the city's date, or else a day of the same
            kind.
        stages: The number of stages to split the network into, which an agency could take in turn.
        what_if: A TOML file of changes to the city: new stops and trips, closed streets and changed
            speeds.
        out: A new or empty folder for the report and the tables, as a run has them.
        config: A TOML file of settings. Arguments take precedence over it.
        **settings: Any other setting.

    Returns:
        A list with each scored network, with each route set of a file, or with each stage. A
        violated constraint is no error, and is named in the network's `broken_rules`.

    Raises:
        InputError: A file or a setting cannot be used, or the network does not suit the source.
    """
    networks = [network, *others]
    return networks_of(evaluation(source, networks, config, **given_settings(Settings, locals())))


def networks_of(runs: Sequence[AnyRun]) -> list[Network]:
    return [one for run in runs for one in run.stages or (run.best, *run.others)]


def evaluation(
    source: Source | Location,
    networks: Sequence[Candidate | None] = (None,),
    config: Location | None = None,
    out: Location | None = None,
    **settings: Any,
) -> Sequence[AnyRun]:
    """Do the work of `evaluate`, and return all that the command prints."""
    # A file's `out` is meant for `design`, which may share the file.
    checked, _, start = configure_with_start(config, settings)
    if out is not None:
        require_free(Folder(out))
    loaded, runs = load_source(source), list[AnyRun]()
    if len(networks) > 1 and checked.stages:
        raise InputError("Stages are of one network. Give only one, or leave out --stages.")
    is_from_start = start and checked.changed("keep_lines", "max_changes")
    start = start_of(under_what_if(loaded, checked), start, checked) if is_from_start else None
    if len(networks) > 1:  # A run's own `stages` is not used then.
        checked = checked.model_copy(update={"stages": None})
    all_given = with_one_what_if([opened(network, checked, start) for network in networks])
    candidates = candidates_of(under_what_if(loaded, all_given[0].settings))
    for given in (one._replace(config=Path(config) if config else None) for one in all_given):
        runs += candidates.evaluate(given, for_report=out is not None and not runs)
    if len(networks) > 1 and isinstance(loaded, City):
        runs = [side_by_side(runs, networks)]
    if out is not None:
        if len(runs) > 1:
            raise InputError(
                "A report is of one route set. Give a file of one, or leave out --out."
            )
        write_outputs(runs[0], Folder(out))
    return runs
