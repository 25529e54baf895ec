"""Keep the ids of several feeds apart. They stay as published, unless an earlier feed has them."""

from collections.abc import Collection, Sequence

import numpy as np

from transit_islands.inputs.gtfs.feed import Feed
from transit_islands.inputs.gtfs.local_day import OpenFeed
from transit_islands.inputs.gtfs.stops import read_stops
from transit_islands.model.feed_files import DEFINED_IN, KEY_COLUMNS
from transit_islands.phrases import some_of

_SAME_STOP_DEGREES = 1e-4


def keep_ids_apart(feed: Feed, earlier: Sequence[OpenFeed], prefix: str) -> None:
    """Have a feed read its clashing ids with a prefix. Stops with one id and position are one."""
    new_ids = {}
    for kind in DEFINED_IN:
        taken = set().union(*(_ids(one.feed, kind) for one in earlier))
        own = _ids(feed, kind)
        clashing = own & taken - (_shared_stops(feed, earlier) if kind == "stop_id" else set())
        new_ids[kind] = _prefixed(sorted(clashing), own | taken, prefix)
    feed.new_ids = new_ids
    if named := [*new_ids["stop_id"].values(), *new_ids["route_id"].values()]:
        feed.notes.append(
            f"{feed.path}: ids that an earlier feed uses too became {some_of(named)}."
        )


def _ids(feed: Feed, kind: str) -> set[str]:
    found: set[str] = set()
    for name in DEFINED_IN[kind]:
        with feed.doing_without():
            for block in feed.blocks(name, (KEY_COLUMNS[name],), (kind,)):
                found.update(block.cells(kind).unique().to_pylist())
    return found - {""}


def _shared_stops(feed: Feed, earlier: Sequence[OpenFeed]) -> set[str]:
    stops, shared = read_stops(feed), set()
    for other in (one.stops for one in earlier):
        at = stops.table.positions_in("stop_id", other.table.cells("stop_id"))
        apart = np.abs(stops.lonlat - np.r_[other.lonlat, [[np.nan] * 2]][at]).max(axis=1)
        shared.update(stops.table.take(apart < _SAME_STOP_DEGREES).text("stop_id"))
    return shared


def _prefixed(ids: Collection[str], taken: set[str], prefix: str) -> dict[str, str]:
    new_ids = {}
    for old in ids:
        new = prefix + old
        while new in taken:
            new = prefix + new
        taken.add(new)
        new_ids[old] = new
    return new_ids
