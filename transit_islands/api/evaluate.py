"""The public function `evaluate`. It does not need Ray."""

from itertools import chain
from typing import Any, Literal

from orchestration.state import HISTORY, MIGRATIONS
from orchestration.storage.folder import Folder
from transit_islands.api.candidates import Candidate, Scored, score, start_of
from transit_islands.errors import InputError
from transit_islands.model.city import City
from transit_islands.model.instance import Instance, Source
from transit_islands.model.networks import CityNetwork, InstanceNetwork, Network
from transit_islands.model.plans import Plan
from transit_islands.model.run import EVALUATED, RunData
from transit_islands.outputs.comparison import feed_notes
from transit_islands.phrases import some_of
from transit_islands.problems.factory import set_up
from transit_islands.runs.export import write_outputs
from transit_islands.runs.sources import load_source
from transit_islands.runs.store import require_free
from transit_islands.settings.config import configure_with_start, given_settings
from transit_islands.settings.design import Location, Settings


def evaluate(
    source: Source | Location,
    network: Candidate | None = None,
    *,
    preset: Literal["default", "paper"] | None = None,
    lines: int | None = None,
    fleet: int | None = None,
    min_stops: int | None = None,
    max_stops: int | None = None,
    transfer_minutes: float | None = None,
    out: Location | None = None,
    config: Location | None = None,
    **settings: Any,
) -> list[Network]:
    """Score a network, and name any constraint that it violates.

    A run or a `Result` stands for its best network. It is scored with its own settings, apart
    from those that are given here.

    Parameters:
        source: A `City`, or the folder of a prepared city or of a benchmark instance.
        network: A `Network`, a `Result`, or the folder of a run. For a city it may also be a GTFS
            feed, or a file of stop patterns such as an edited `patterns.csv`. For an instance it
            may be a route-set file, or a route set as lists of node ids. Default: the city's
            existing network.
        preset: "paper" scores a city's network by the paper's blocks model.
        lines: The number of lines that the network must have. Default: any number.
        fleet: The most buses that it may need, including layover. Default: the existing fleet.
        min_stops: The fewest stops that a line may have, one way.
        max_stops: The most stops that a line may have, one way.
        transfer_minutes: The transfer penalty. Default: 2 in a city, and 5 on an instance.
        out: A new or empty folder for the report and the tables, as a run has them.
        config: A TOML file of settings. Arguments take precedence over it.
        **settings: Any other setting.

    Returns:
        A list with the scored network, or with one for each route set of a file. A violated
        constraint is no error, and is named in the network's `broken_rules`.

    Raises:
        InputError: A file or a setting cannot be used, or the network does not suit the source.
    """
    return evaluation(source, network, config, **given_settings(Settings, locals())).networks


def evaluation(
    source: Source | Location,
    network: Candidate | None = None,
    config: Location | None = None,
    out: Location | None = None,
    **given: Any,
) -> Scored:
    """Do the work of `evaluate`, and return all that the command prints."""
    # A file's `out` is meant for `design`, which may share the file.
    checked, _, start = configure_with_start(config, given)
    if out is not None:
        require_free(Folder(out))
    loaded = load_source(source)
    plan = (
        checked.changed("keep_lines", "max_changes") and start and start_of(loaded, start, checked)
    )
    scored = score(loaded, network, checked, plan.lines if isinstance(plan, Plan) else ())
    if out is not None:
        write_outputs(_as_run(loaded, scored, is_today=network is None), Folder(out))
    return scored


def _as_run(source: Source, scored: Scored, *, is_today: bool) -> RunData:
    (best, *others), settings = scored.networks, scored.settings
    if others:
        raise InputError("A report is of one route set. Give a file of one, or leave out --out.")
    nodes = set(chain(*best.routes)) if isinstance(best, InstanceNetwork) else set()
    if isinstance(source, Instance) and (unknown := sorted(nodes - set(source.ids))):
        raise InputError(
            f"{best.name}: {source.name} has no node {some_of(unknown)}, so there is no map. "
            "Correct the routes, or leave out --out."
        )
    all_notes = *source.notes, *scored.notes
    changes: tuple[CityNetwork, ...] = ()
    if isinstance(best, CityNetwork):
        if isinstance(source, City) and len(best.city.stops.ids) > len(source.stops.ids):
            all_notes += ("To read patterns.csv back, delete the stops that are new to the city.",)
        source = best.city
        if is_today:
            try:
                changes = set_up(source, settings).single_changes
            except InputError as error:
                all_notes += (f"No single change was tried. {error}",)
    return RunData(
        designs=(best,),
        existing=scored.today,
        retimed=None,
        single_changes=changes,
        is_today=is_today,
        epochs=0,
        evaluations=0,
        search_seconds=0.0,
        stop_reason=EVALUATED,
        repeatable=True,
        history=HISTORY.empty_table(),
        migrations=MIGRATIONS.empty_table(),
        notes=all_notes + feed_notes(source),
        source=source,
        settings=settings,
    )
