"""Read the stop patterns that a planner has written or edited, in a table or a GIS file."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from transit_islands.errors import InputError
from transit_islands.inputs.coordinates import read_shapes
from transit_islands.inputs.drawn_lines import is_drawn
from transit_islands.inputs.tables.headers import Layout
from transit_islands.inputs.tables.reader import read_table
from transit_islands.inputs.tables.table import Table
from transit_islands.model.arrays import Floats
from transit_islands.settings.in_memory import Given
from transit_islands.size_limits import MAX_PATTERN_POINTS, require_at_most

SUFFIXES = ".csv", ".tsv", ".xlsx", ".geojson", ".json", ".gpkg", ".shp", ".kml", ".kmz"
_LAYOUT = Layout(
    {
        "line": (),
        "direction": ("direction_id", "dir"),
        # A Shapefile cuts names to ten letters.
        "headway_minutes": ("headway", "headway_mi"),
        "offset_minutes": ("offset", "offset_min"),
        "shift_minutes": ("shift", "shift_minu"),
        "express": (),
        "stops": (),
        # The reader gives these for any GIS file.
        "lon": (),
        "lat": (),
    },
    [("line", "headway_minutes")],
)
_BETWEEN_STOPS = re.compile(r">(?![^\[]{0,200}\])")
"""A > within brackets is part of a stop's id."""
_PLACED = re.compile(
    r"(?P<stop>(?P<name>[^[]*)\[(?P<id>.+)\])\s*@\s*(?P<lon>-?\d+\.?\d*)\s+(?P<lat>-?\d+\.?\d*)"
)
_DAY_MINUTES, _SHORTEST_HEADWAY_MINUTES = 1440, 0.5
_LONGEST_HEADWAY_MINUTES = 10**6
"""A stop pattern that barely touches the peak has a very long mean headway."""


class NewStop(NamedTuple):
    """A stop that is written with its position, like Market [12] @ -15.43 28.1."""

    id: str
    name: str
    lonlat: tuple[float, float]


@dataclass(frozen=True, eq=False)
class ListedPattern:
    place: str
    """Its file and row, for messages."""
    line: str
    direction: int | None
    """It is None where the row stands for both directions."""
    headway_seconds: int
    offset_seconds: int | None
    shift_seconds: int
    stops: list[str] | Floats
    """Its stops as they are written, or the longitude and latitude of its vertices."""
    is_express: bool = False
    """Whether it calls only at those, and not at the stops that it passes."""
    new_stops: tuple[NewStop, ...] = ()


def read_patterns(path: Given) -> tuple[list[ListedPattern], list[str]]:
    """Return a file's rows, and notes on them."""
    table = read_table(path, _LAYOUT)
    if "peak_load" in table.unused:
        raise InputError(
            f"{path}: it has a network's figures, and not its stops. Edit and give patterns.csv or "
            "patterns.geojson, from the same folder."
        )
    # The apostrophe is what kept a spreadsheet from running a name as a formula.
    names = [re.sub(r"^'(?=\s*[=+@-])", "", name) for name in table.text("line")]
    table.require(np.array(names) != "", "line", "is blank. Give each row its line's name")
    directions, headways, offsets, shifts = map(
        table.numbers, ("direction", "headway_minutes", "offset_minutes", "shift_minutes")
    )
    is_known = np.isnan(directions) | np.isin(directions, (0, 1))
    table.require(is_known, "direction", "is not 0 or 1. Correct it, or clear it for both ways")
    table.require(
        (headways >= _SHORTEST_HEADWAY_MINUTES) & (headways <= _LONGEST_HEADWAY_MINUTES),
        "headway_minutes",
        f"is not a headway of {_SHORTEST_HEADWAY_MINUTES} minutes or more. Correct it",
    )
    for column, minutes in (("offset_minutes", offsets), ("shift_minutes", shifts)):
        is_in_day = ~(np.abs(minutes) > _DAY_MINUTES)
        table.require(is_in_day, column, "is over a day. Correct or clear it")
    express = table.parsed("express", lambda cell: (0, 1).index(float(cell or 0)), "1, 0 or blank")
    stops = _drawn(table) if is_drawn(table.geometries) else _written(table)
    require_at_most(sum(map(len, stops)), MAX_PATTERN_POINTS, f"{path}: stops", "give fewer lines")
    rows = zip(table.rows, names, directions, headways, offsets, shifts, stops, strict=True)
    return [
        ListedPattern(
            f"{table.source}, row {row}",
            name,
            None if np.isnan(direction) else int(direction),
            round(60 * headway),
            None if np.isnan(offset) else round(60 * offset),
            0 if np.isnan(shift) else round(60 * shift),
            [_PLACED.sub(r"\g<stop>", x) for x in listed] if isinstance(listed, list) else listed,
            bool(is_express),
            _new_stops(listed, f"{table.source}, row {row}") if isinstance(listed, list) else (),
        )
        for (row, name, direction, headway, offset, shift, listed), is_express in zip(
            rows, express, strict=True
        )
    ], table.notes


def _new_stops(written: list[str], place: str) -> tuple[NewStop, ...]:
    placed = filter(None, map(_PLACED.fullmatch, written))
    found = [
        NewStop(x["id"], x["name"].strip(), (float(x["lon"]), float(x["lat"]))) for x in placed
    ]
    for stop in (one for one in found if abs(one.lonlat[0]) > 180 or abs(one.lonlat[1]) > 90):
        raise InputError(
            f"{place}: stop {stop.id} is not on Earth. Give its longitude, then its latitude."
        )
    return tuple(found)


def _written(table: Table) -> list[list[str] | Floats]:
    if "stops" not in table:
        raise InputError(
            f"{table.source}: it has no column stops, and no drawn lines. Add that column, with "
            "each row's stops in order."
        )
    cells = (_BETWEEN_STOPS.split(cell.removeprefix("'")) for cell in table.text("stops"))
    stops: list[list[str] | Floats] = [[x.strip() for x in cell if x.strip()] for cell in cells]
    complaint = "is not two stops or more. List them in order, like Station > Market > Harbour"
    table.require(np.array([len(listed) > 1 for listed in stops]), "stops", complaint)
    return stops


def _drawn(table: Table) -> list[list[str] | Floats]:
    shapes = read_shapes(table, None)
    is_line = (shapely.get_dimensions(shapes) == 1) & (shapely.get_num_geometries(shapes) == 1)
    is_line &= shapely.get_num_coordinates(shapes) > 1
    table.require(is_line, "line", "is not drawn as one line. Give each direction its own feature")
    if "stops" in table:
        table.notes.append(f"{table.source}: the drawn lines are read, and not the column stops.")
    return [shapely.get_coordinates(shape) for shape in shapes]
