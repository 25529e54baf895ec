"""Read counted boardings by line, and find their lines among the existing ones."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from transit_islands.errors import InputError
from transit_islands.inputs.tables.headers import Layout, is_total, loose_id
from transit_islands.inputs.tables.options import ReadOptions
from transit_islands.inputs.tables.reader import read_table
from transit_islands.model.demand import Counts
from transit_islands.model.lines import THROUGH, Line
from transit_islands.phrases import some_of
from transit_islands.settings.in_memory import Given

LAYOUT = Layout(
    {
        "line": ("route", "line_name", "route_name", "route_short_name", "line_id", "route_id"),
        "boardings": ("ons", "ridership", "passengers", "riders", "count"),
    },
    [("line", "boardings")],
    counts=("boardings",),
    named={},
)


def read_counts(
    given: Given, lines: Sequence[Line], options: ReadOptions
) -> tuple[Counts, list[str]]:
    """Return the counts of the peak's bus lines, and notes. A line's rows are added up."""
    table = read_table(given, LAYOUT, options)
    table = table.without(np.array([is_total(x) for x in table.text("line")]), "being a total")
    table = table.without(np.isnan(table.numbers("boardings")), "having no count")
    table.require(table.numbers("boardings") >= 0, "boardings", "is negative. Correct or clear it")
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
    account = table.account({"line": "", "boardings": f" ({sum(found.values()):,.0f} in all)"})
    return Counts(tuple(found), np.array(list(found.values()))), [*table.notes, account]
