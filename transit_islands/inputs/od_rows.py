"""Choose the rows of a table of trips that is split by hour, by mode, or in any other way."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from transit_islands.errors import InputError
from transit_islands.inputs.tables.headers import is_total, loose_id, plain
from transit_islands.inputs.tables.numbers import is_number
from transit_islands.inputs.tables.options import ReadOptions
from transit_islands.inputs.tables.table import Table
from transit_islands.phrases import clock, some_of

EVERY_VALUE = "*"
_HOUR, _DAY = 3600, 86_400
_MOST_CLASSES = 100

_HOUR_HEADING = re.compile(r"(dep\w*|start|origin)?(hour|hr|hh|hora|heure|stunde|ora|uur)(ofday)?")
_DURATION_HEADING = re.compile(r"duration|travel|triptime|journeytime|dauer|duracion|duree|min")
_TIME = re.compile(
    r"(?:(?P<day>\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{2,4})[ T])?"
    r"(?P<hour>\d\d?)(?:[:h](?P<minute>\d\d)?(?::\d\d(?:\.\d+)?)?|\.0)? ?(?P<half>[ap]m)?"
    r"(?:Z|[+-]\d{4}|(?<=:\d\d:\d\d)[+-]\d\d:\d\d)?"
    r"(?: *(?:-|\u2013|to) *(?P<end_hour>\d\d?)(?:[:h](?P<end_minute>\d\d)?(?::\d\d)?)?)?",
    re.IGNORECASE,
)
_MODE_HEADING = re.compile(
    r"(?!access|egress).*(mode|modo|modal|modus|verkehrsmittel)s?|method.*|means.*|方式"
)
_BUS = re.compile(r"(local|city|public)?(auto|omni)?bus(es|minibus\w*)?|onibus|公交车?")
_TRANSIT = re.compile(r"pt|put|transit|public(transport|transit)\w*|ov|opnv|transportepublico")
_OTHER_MODE = re.compile(r"car\w{0,9}|auto|driv\w+|walk\w*|bike|bicycle|pkw|coche")
_NEVER_ADDED = re.compile(
    r".*(period|periodo|daypart|timeofday|timeband|timeslot|date|day|daytype|year|month|scenario)"
    r"|tod|time|peak|dow|dayofweek|season|fecha|dia|jahr|variable|measure"
)
_ALL = re.compile(r"all(modes?|purposes?|day|trips|periods?|hours?|categories\w*)?|daily|24h|todos")


def chosen_rows(
    table: Table, roles: Sequence[str], options: ReadOptions
) -> tuple[Table, NDArray[np.float64], bool]:
    """Return the rows that are meant, their shares in the peak, and whether a time chose them.

    Rows are added up only where they are plainly parts of one demand, and a note says so.

    Parameters:
        roles: The columns of the trips' two ends. The others but the count may split the trips.
    """
    others = [name for name in table.columns if name not in (*roles, "trips")]
    for heading, values in options.rows.items():
        table = _selected(table, name := _column(table, others, heading), values)
        # Where only days were chosen, their hours are still to choose.
        if not _is_time_on(table.cells(name)[0].as_py(), values):
            others.remove(name)
    share = np.ones(len(table))
    has_time = is_chosen = any(is_of_time(x) for x in options.rows)
    for name in others:
        if not name.isdecimal():  # It has a role, such as a zone beside its coordinates.
            continue
        before, table = table.rows, _without_subtotals(table, name)
        share = share[np.isin(before, table.rows)] if len(table) < len(before) else share
        if (in_peak := _share_in_peak(table, name, options.peak)) is None:
            kept = _of_the_bus(table, name)
            if kept is None:
                _add_up(table, name, roles)
                continue
        elif has_time:  # It is a second time of the same trips, such as their arrival.
            continue
        else:
            share, has_time, kept = share * in_peak, True, in_peak > 0
        table, share = table.take(kept), share[kept]
    return table, share, has_time and not is_chosen


def splits_trips(heading: str) -> bool:
    """Return whether a heading names a time or a mode, so that its numbers are no counts."""
    is_known = _MODE_HEADING.fullmatch(plain(heading)) or plain(heading) in ("purpose", "year")
    return bool(is_known) or is_of_time(heading)


def _column(table: Table, others: list[str], heading: str) -> str:
    if found := [name for name in others if plain(table.headings[name]) == plain(heading)]:
        return found[0]
    choices = ", ".join(table.headings[name] for name in others) or "none"
    raise InputError(
        f"{table.source}: --rows names the column {heading!r}, but the columns that could choose "
        f"rows are: {choices}. Name one of those, or leave --rows out."
    )


def _selected(table: Table, name: str, values: Sequence[str]) -> Table:
    """Keep the rows with any of some values. A date also selects the times of that day."""
    heading, held = table.headings[name], _values(table, name)
    if EVERY_VALUE in values:
        table = _without_subtotals(table, name)
        table.notes.append(f"{table.source}: the rows of every {heading} are added up.")
        return table
    as_typed = ",".join(map(loose_id, values))  # It may be one value that has commas in it.
    values = [x for x in held if loose_id(x).replace(", ", ",") == as_typed] or values
    wanted = {value: [x for x in held if _is_meant(x, value)] for value in values}
    if missing := [value for value, cells in wanted.items() if not cells]:
        raise InputError(
            f"{table.source}: no row has the {heading} {missing[0]!r}. Give --rows some of "
            f"{some_of(held)}."
        )
    kept = table.positions_in(name, pa.array([x for cells in wanted.values() for x in cells])) >= 0
    _note_kept(table, kept, f"whose {heading} is {some_of(values)}")
    return table.take(kept)


def _is_meant(cell: str, value: str) -> bool:
    return loose_id(cell) == loose_id(value) or _is_time_on(cell, [value])


def _is_time_on(cell: str, days: Sequence[str]) -> bool:
    return bool((time := _TIME.fullmatch(cell)) and time["day"] in days)


def _without_subtotals(table: Table, name: str) -> Table:
    values = _values(table, name)
    totals = [x for x in values[:_MOST_CLASSES] if is_total(x) or _ALL.fullmatch(plain(x))]
    if not totals or len(totals) == len(values):
        return table
    flags = table.positions_in(name, pa.array(totals)) >= 0
    return table.without(flags, f"being totals over {table.headings[name]}")


def is_of_time(heading: str) -> bool:
    return bool(_HOUR_HEADING.fullmatch(plain(heading)) or "period" in plain(heading))


def _share_in_peak(table: Table, name: str, peak: tuple[int, int]) -> NDArray[np.float64] | None:
    """Return the share of each row that is in the peak, or None if this is no time of day."""
    heading, values = table.headings[name], _values(table, name)
    is_hour = bool(_HOUR_HEADING.fullmatch(plain(heading)))
    if not values or _DURATION_HEADING.search(plain(heading)) or not _TIME.fullmatch(values[0]):
        return None
    times = [time for value in values if (time := _TIME.fullmatch(value))]
    is_clock = all(
        x["minute"] or x["half"] or (x["end_hour"] and _NEVER_ADDED.fullmatch(plain(heading)))
        for x in times
    )
    if len(times) < len(values) or not (is_hour or is_clock):
        return None
    if len(days := sorted({time["day"] or "" for time in times})) > 1:
        raise _which_rows(table, name, days)
    first, last = np.array([_span(time) for time in times], float).T
    if first.max() > 30 * _HOUR:
        return None
    # Times at even steps, such as whole hours, each begin a period of that length.
    step = np.gcd.reduce(np.diff(np.sort(first)).astype(int))
    if len(first) < 4 or not 0 < step <= 4 * _HOUR:
        step = np.gcd.reduce(np.r_[first, _HOUR].astype(int))
    last = np.where(np.isnan(last), first + step, last + _DAY * (last <= first))
    last += 60 * (last % _HOUR == _HOUR - 60) * (last - first > 60)  # as in 07:00-07:59
    shares = (last.clip(*peak) - first.clip(*peak)) / (last - first)
    found = np.r_[shares, 0][table.positions_in(name, pa.array(values))]
    hours = "-".join(map(clock, peak))
    if not found.any():
        raise InputError(
            f"{table.source}: no row's {heading} ({some_of(values)}) is within the peak, {hours}. "
            f'Give another --peak, or choose the rows, as with --rows "{heading}={values[0]}".'
        )
    in_part = ", in proportion where they overlap it" * bool((found % 1).any())
    _note_kept(table, found > 0, f"whose {heading} is within the peak, {hours}{in_part}")
    return np.asarray(found)


def _span(time: re.Match[str]) -> tuple[float, float]:
    hour = int(time["hour"])
    hour = hour % 12 + 12 * (time["half"].lower() == "pm") if time["half"] else hour
    end = float(time["end_hour"] or "nan") * _HOUR + 60 * int(time["end_minute"] or 0)
    return hour * _HOUR + 60 * int(time["minute"] or 0), end


def _of_the_bus(table: Table, name: str) -> NDArray[np.bool_] | None:
    """Flag the rows of the bus, or return None if this is not a column of several modes."""
    heading, values = table.headings[name], _values(table, name)[:_MOST_CLASSES]
    by_bus, by_transit, by_others = (
        [value for value in values if kind.fullmatch(plain(value))]
        for kind in (_BUS, _TRANSIT, _OTHER_MODE)
    )
    meant = by_bus or by_transit
    if len(values) < 2 or not (_MODE_HEADING.fullmatch(plain(heading)) or (meant and by_others)):
        return None
    if len(meant) != 1:
        raise _which_rows(table, name, values)
    kept = np.asarray(table.positions_in(name, pa.array(meant)) == 0)
    _note_kept(table, kept, f"whose {heading} is {meant[0]}")
    return kept


def _add_up(table: Table, name: str, roles: Sequence[str]) -> None:
    """Note a column whose rows are added up. Refuse one of several days or periods."""
    heading, values = table.headings[name], _values(table, name)
    is_timed = _NEVER_ADDED.fullmatch(plain(heading)) or is_of_time(heading)
    if len(values) < 2 or (len(values) > _MOST_CLASSES and not is_timed):
        return
    splits_pairs = _distinct(table, [*roles, name]) > _distinct(table, roles)
    # Numbers under a heading such as "time" or "per day" may only describe their pair of zones.
    if is_timed and (splits_pairs or is_of_time(heading) or not is_number(values[0])):
        raise _which_rows(table, name, values)
    if splits_pairs and "trips" in table:
        table.notes.append(
            f"{table.source}: the rows of every {heading} are added up ({some_of(values)}). To "
            f'choose among them, give --rows "{heading}={values[0]}" or the like.'
        )


def _which_rows(table: Table, name: str, values: list[str]) -> InputError:
    heading = table.headings[name]
    return InputError(
        f"{table.source}: its rows are split by {heading} ({some_of(values)}), and may not all be "
        f'bus trips of one peak. Choose, as with --rows "{heading}={values[0]}", with commas '
        f'between several values. To add them all up, give --rows "{heading}={EVERY_VALUE}".'
    )


def _note_kept(table: Table, kept: NDArray[np.bool_], which: str) -> None:
    table.notes.append(
        f"{table.source}: of its {len(table):,} rows, {kept.sum():,} are used: those {which}."
    )


def _values(table: Table, name: str) -> list[str]:
    return [value for value in pc.unique(table.cells(name)).to_pylist() if value]


def _distinct(table: Table, names: Sequence[str]) -> int:
    columns = pa.table({name: table.cells(name) for name in names})
    return len(columns.group_by(list(names), use_threads=False).aggregate([]))
