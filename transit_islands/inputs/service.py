"""Read the hours and the headways that a planner has written or edited, as in `service.csv`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from transit_islands.inputs.gtfs.stop_times import clock_seconds
from transit_islands.inputs.tables.headers import Layout, NoHeaderError, plain
from transit_islands.inputs.tables.reader import read_table
from transit_islands.inputs.tables.table import Table
from transit_islands.model.arrays import Floats
from transit_islands.model.week import AFTER_MIDNIGHT, DAYTIME, Period, Service
from transit_islands.phrases import clock
from transit_islands.settings.in_memory import Given

_COLUMNS = "line", "day", "period", "first_bus", "last_bus", "headway_minutes"
_LAYOUT = Layout(
    dict.fromkeys((*_COLUMNS, "first_bus_back", "last_bus_back", "buses", "hours"), ())
    | {"headway_minutes": ("headway",)},
    [_COLUMNS],
)
_TELLING = Layout(dict.fromkeys(("period", "first_bus"), ()), [("period",), ("first_bus",)])
_HEADWAY_MINUTES = 0.5, 1440


class ListedService(NamedTuple):
    place: str
    """Its file and row, for messages."""
    line: str
    day: str
    period: Period
    service: Service


def is_service_table(path: Given) -> bool:
    try:
        read_table(path, _TELLING)
    except NoHeaderError:
        return False
    return True


def read_service(
    path: Given, days: Sequence[str], periods: Sequence[Period]
) -> tuple[list[ListedService], list[str]]:
    """Return a file's rows, and notes on them. Its columns `buses` and `hours` are not read."""
    table = read_table(path, _LAYOUT)
    # The apostrophe is what kept a spreadsheet from running a name as a formula.
    names = [re.sub(r"^'(?=\s*[=+@-])", "", name) for name in table.text("line")]
    table.require(np.array(names) != "", "line", "is blank. Give each row its line's name")
    day, at = _choices(table, "day", days), _choices(table, "period", [x.name for x in periods])
    own = [periods[k] for k in at]
    out, back = (_span(table, suffix, own) for suffix in ("", "_back"))
    minutes = table.numbers("headway_minutes")
    has_one_bus = ~(out[1] > out[0]) & ~(back[1] > back[0])
    table.require(
        (minutes >= _HEADWAY_MINUTES[0]) & (minutes <= _HEADWAY_MINUTES[1])
        | (np.isnan(minutes) & has_one_bus),
        "headway_minutes",
        f"is not a headway of {_HEADWAY_MINUTES[0]} minutes or more. Correct it, or delete the row "
        "for no service",
    )
    rows = []
    for k, row in enumerate(table.rows):
        spans = [None if np.isnan(x[0, k]) else (int(x[0, k]), int(x[1, k])) for x in (out, back)]
        service = Service(spans[0], spans[1], round(60 * np.nan_to_num(minutes[k])))
        rows.append(
            ListedService(f"{table.source}, row {row}", names[k], days[day[k]], own[k], service)
        )
    return rows, table.notes


def _choices(table: Table, column: str, names: Sequence[str]) -> list[int]:
    known, wanted = list(map(plain, names)), f"one of {', '.join(names)}"
    return list(map(int, table.parsed(column, lambda cell: known.index(plain(cell)), wanted)))


def _span(table: Table, suffix: str, periods: Sequence[Period]) -> Floats:
    """Return the first and the last bus of one direction. One of them alone is a single trip."""
    columns = f"first_bus{suffix}", f"last_bus{suffix}"
    times = np.array([clock_seconds(table, column) for column in columns]) // 60 * 60
    times += DAYTIME[1] * ((times < DAYTIME[1]) & [x.name == AFTER_MIDNIGHT for x in periods])
    for column, own in zip(columns, times, strict=True):
        is_outside = np.array(
            [x < y.start or x >= y.end for x, y in zip(own, periods, strict=True)]
        )
        period = periods[int(is_outside.argmax())]
        hours = f"{period.name}, from {clock(period.start)} to before {clock(period.end)}"
        table.require(~is_outside, column, f"is not in the {hours}. Give other hours their own row")
    table.require(~(times[1] < times[0]), columns[1], f"is before {columns[0]}. Correct it")
    return np.where(np.isnan(times), times[::-1], times)
