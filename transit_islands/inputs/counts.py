"""Read counted boardings by line or by stop, and find their lines among the existing ones."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from transit_islands.errors import InputError
from transit_islands.inputs.coordinates import LAT_NAMES, LON_NAMES
from transit_islands.inputs.stop_counts import read_stop_counts
from transit_islands.inputs.tables.headers import Layout, NoHeaderError, is_total, loose_id
from transit_islands.inputs.tables.options import ReadOptions
from transit_islands.inputs.tables.reader import read_table
from transit_islands.inputs.tables.table import Table
from transit_islands.model.city import City
from transit_islands.model.demand import Counts, StopCounts
from transit_islands.model.lines import THROUGH, Line
from transit_islands.phrases import some_of
from transit_islands.settings.in_memory import Given

LAYOUT = Layout(
    {
        "line": ("route", "line_name", "route_name", "route_short_name", "line_id", "route_id"),
        "stop": ("stop_id", "stop_code", "stop_no", "stop_number", "stop_name"),
        "lon": LON_NAMES,
        "lat": LAT_NAMES,
        "boardings": ("ons", "ridership", "passengers", "riders", "count"),
        "alightings": ("offs",),
    },
    [("line", "boardings"), ("stop", "boardings"), ("lon", "lat", "boardings")],
    counts=("boardings",),
    keeps_others=True,
    named={},
)


def read_counts(
    given: Given, city: City, options: ReadOptions
) -> tuple[Counts | None, StopCounts | None, list[str]]:
    """Return the counts by line and by stop, and notes. Where a table has both, either will do."""
    try:
        table = read_table(given, LAYOUT, options)
    except NoHeaderError:  # Its counts may have a column for each kind of day.
        by_day = {"boardings": (city.day, f"{city.day} boardings", f"{city.day} ons")}
        table = read_table(given, replace(LAYOUT, synonyms={**LAYOUT.synonyms, **by_day}), options)
    table = table.without(np.array([is_total(x) for x in table.text("line")]), "being a total")
    table = table.without(np.isnan(table.numbers("boardings")), "having no count")
    table.require(table.numbers("boardings") >= 0, "boardings", "is negative. Correct or clear it")
    by_line, by_stop, faults = None, None, []
    try:
        by_line = _by_line(table, city.lines) if "line" in table else None
    except InputError as fault:
        faults.append(fault)
    try:
        has_stops = "stop" in table or ("lon" in table and "lat" in table)
        by_stop = read_stop_counts(table, city, options) if has_stops else None
    except InputError as fault:
        faults.append(fault)
    if not (by_line or by_stop):
        raise faults[-1]
    roles = dict.fromkeys(LAYOUT.synonyms, "")
    total = next(one for one in (by_stop, by_line) if one).boardings.sum()
    account = table.account(roles | {"boardings": f" ({total:,.0f} in all)"})
    return by_line, by_stop, [*table.notes, *map(str, faults), account]


def _by_line(table: Table, lines: Sequence[Line]) -> Counts:
    """Return the counts of the peak's bus lines. A line's rows are added up."""
    by_name: dict[str, float] = defaultdict(float)
    for name, boardings in zip(table.text("line"), table.numbers("boardings"), strict=True):
        by_name[loose_id(name)] += boardings
    buses = [line for line in lines if line.is_bus]
    uses = Counter(loose_id(line.name) for line in buses)
    found, used = {}, set()
    for line in buses:
        names = [[line.name], line.name.split(THROUGH)] if uses[loose_id(line.name)] == 1 else []
        ways = [list(map(loose_id, way)) for way in names]
        ways += [[loose_id(line.id)]] * (loose_id(line.id) not in uses and THROUGH not in line.name)
        if keys := next((way for way in ways if by_name.keys() >= set(way)), None):
            found[line.id] = sum(by_name[key] for key in keys)
            used.update(keys)
    if not found:
        raise InputError(
            f"{table.source}: none of its lines ({some_of(table.text('line'))}) is a bus line of "
            f"the peak ({some_of([line.name for line in buses])}). Give their names or ids."
        )
    is_unused = np.array([loose_id(name) not in used for name in table.text("line")])
    table.note(is_unused, "left out for not naming one whole bus line of the peak")
    if uncounted := [line.name for line in buses if line.id not in found]:
        table.notes.append(f"{table.source}: there is no count for {some_of(uncounted)}.")
    return Counts(tuple(found), np.array(list(found.values())))
