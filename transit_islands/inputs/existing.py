"""Read the existing lines from a table of their stops, for a city with no feed."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from transit_islands.errors import InputError
from transit_islands.inputs.coordinates import LAT_NAMES, LON_NAMES, read_lonlat
from transit_islands.inputs.tables.headers import Layout, plain
from transit_islands.inputs.tables.reader import Table, read_table
from transit_islands.phrases import some_of

_LAYOUT = Layout(
    {
        "line": ("line_id", "line_name", "route", "route_id", "route_name", "线路"),
        "sequence": ("seq", "stop_sequence", "order", "stop_order", "序号", "站序"),
        "lon": LON_NAMES,
        "lat": LAT_NAMES,
        "direction": ("direction_id", "dir", "方向"),
        "stop_name": ("stop", "name", "station", "站名"),
        "headway_minutes": ("headway", "headway_min", "interval"),
    },
    [("line", "sequence", "lon", "lat")],
)
_RETURN_WORDS = {"in", "inbound", "return", "back", "down", "vuelta", "volta", "下行"}


@dataclass(frozen=True, eq=False)
class ListedLine:
    """One direction of a line, with its stops in order. A line listed one way only has one."""

    name: str
    direction: int
    rows: NDArray[np.int64]
    lonlat: NDArray[np.float64]
    stop_names: tuple[str, ...]
    """Blank where the file gives none."""
    headway_minutes: float | None


@dataclass(frozen=True, eq=False)
class LineTable:
    source: str
    lines: tuple[ListedLine, ...]
    notes: tuple[str, ...]


def read_existing(path: Path, *, crs: str | None = None, encoding: str | None = None) -> LineTable:
    table = read_table(path, _LAYOUT, encoding=encoding)
    lonlat = read_lonlat(table, "lon", "lat", crs)
    placed = ~np.isnan(lonlat[:, 0])
    table, lonlat = table.take(placed), lonlat[placed]
    sequence, headways = table.numbers("sequence"), table.numbers("headway_minutes")
    table.require(np.array(table.text("line")) != "", "line", "is blank. Fill it in on every row")
    table.require(~np.isnan(sequence), "sequence", "is missing. Number each line's stops")
    table.require(~(headways <= 0), "headway_minutes", "is not above 0. Correct or clear it")

    lines, lone, repeated = [], np.zeros(len(table), bool), np.zeros(len(table), bool)
    for name, direction, members in _directions(table):
        at = members[np.argsort(sequence[members], kind="stable")]
        repeats = _repeats(table.take(at), sequence[at], lonlat[at])
        repeated[at[repeats]] = True
        at = at[~repeats]
        if len(at) < 2:
            lone[at] = True
            continue
        stops = table.take(at)
        names, headway = tuple(stops.text("stop_name")), _headway(stops, headways[at])
        lines.append(ListedLine(name, direction, stops.rows, lonlat[at], names, headway))
    table.note(repeated, "left out for repeating another")
    table.note(lone, "left out for being the only stop of a line")
    if alike := _alike({line.name for line in lines}):
        table.notes.append(f"{path}: lines with nearly one name are kept apart: {some_of(alike)}.")
    if not lines:
        raise InputError(f"{path}: no line has two stops. Give each stop of a line its own row.")
    return LineTable(table.source, tuple(lines), tuple(table.notes))


def _alike(names: set[str]) -> list[str]:
    uses = Counter(map(plain, names))
    return sorted(name for name in names if uses[plain(name)] > 1)


def _directions(table: Table) -> list[tuple[str, int, NDArray[np.int64]]]:
    """Group each line's rows by direction, under any two labels (0 and 1, or two terminals)."""
    groups: defaultdict[str, defaultdict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for at, (line, label) in enumerate(
        zip(table.text("line"), table.text("direction"), strict=True)
    ):
        groups[line][label.casefold()].append(at)
        if len(groups[line]) > 2:
            complaint = f"is a third direction of line {line}. Give a branch a name of its own"
            table.refuse(np.arange(len(table)) == at, "direction", complaint)
    return [
        (line, direction, np.array(members[label]))
        for line, members in groups.items()
        for direction, label in enumerate(sorted(members, key=_outward_first))
    ]


def _outward_first(label: str) -> tuple[bool, str]:
    return plain(label) in _RETURN_WORDS, label


def _repeats(
    stops: Table, sequence: NDArray[np.float64], lonlat: NDArray[np.float64]
) -> NDArray[np.bool_]:
    repeats = np.r_[False, sequence[1:] == sequence[:-1]]
    moved = np.r_[False, (lonlat[1:] != lonlat[:-1]).any(axis=1)]
    remedy = "Number the stops apart, or add a direction column"
    stops.require(~(repeats & moved), "sequence", f"is used twice on one line. {remedy}")
    return np.asarray(repeats)


def _headway(stops: Table, minutes: NDArray[np.float64]) -> float | None:
    missing = np.isnan(minutes)
    if missing.all():
        return None
    first = float(minutes[~missing][0])
    complaint = f"differs from the {first:g} at an earlier stop. Give a line one headway"
    stops.require(missing | (minutes == first), "headway_minutes", complaint)
    return first
