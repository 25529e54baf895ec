"""Read districts: polygons with names, and columns that count groups of residents."""

import re
from typing import NamedTuple

import numpy as np
import shapely

from transit_islands.errors import InputError
from transit_islands.inputs.coordinates import read_shapes
from transit_islands.inputs.places import POPULATION_NAMES
from transit_islands.inputs.tables.headers import Layout, plain
from transit_islands.inputs.tables.numbers import is_number
from transit_islands.inputs.tables.options import ReadOptions
from transit_islands.inputs.tables.reader import read_table
from transit_islands.inputs.tables.table import Table
from transit_islands.model.arrays import Floats
from transit_islands.model.feed_files import texts
from transit_islands.settings.in_memory import Given

LAYOUT = Layout(
    {
        "district": ("name", "district_name", "nombre", "nome", "nom", "neighbourhood", "ward"),
        "residents": ("population", *POPULATION_NAMES),
        "lon": (),  # The reader gives these for any GIS file.
        "lat": (),
        "geometry": ("wkt", "the_geom", "geom"),
    },
    [("lon", "lat"), ("geometry",)],
    counts=["residents"],
    keeps_others=True,
    named={},
)
_PERCENT = re.compile(r"%|pct|perc(ent|\b)")
_SHARE = re.compile(r"\b(share|prop|proportion|frac|fraction|rate)\b|anteil")
_NO_GROUP = re.compile(
    r"\b((object|geo|g|f|o|u)?id|code|fips|(state|county)fp|(tract|blkgrp)ce|nr|year|index)$|"
    r"\b(area|leng|length|perim|perimeter|a?land|a?water|dens|density|intpt\w*)\b|^[xy]$|\bno$"
)
"""These are searched for in a heading's words."""


class DistrictTable(NamedTuple):
    source: str
    names: list[str]
    polygons: list[shapely.Geometry]
    """In longitude and latitude."""
    residents: Floats
    """They are NaN if the file does not count them."""
    shares: dict[str, Floats]
    """By the heading of each group, its share of each district's residents."""
    notes: list[str]


def read_districts(given: Given, options: ReadOptions) -> DistrictTable:
    """Features that have the same name are one district."""
    table = read_table(given, LAYOUT, options)
    shapes = _polygons(table, options)
    others = [name for name in table.columns if name.isdecimal()]
    label = "district" if "district" in table else _likeliest_names(table, others)
    names = [x or f"Row {row}" for x, row in zip(table.text(label), table.rows, strict=True)]
    number = {name: k for k, name in enumerate(dict.fromkeys(names))}
    district, has_residents = np.array([number[name] for name in names]), "residents" in table
    people = table.counts("residents") if has_residents else np.ones(len(table))
    whole, shares = np.bincount(district, people), {}
    for name in (one for one in others if one != label):
        if (share := _shares(table, name, people if has_residents else None)) is not None:
            shares[name] = np.bincount(district, people * share) / np.maximum(whole, 1e-9)
    roles = {label: "", "residents": f" ({people.sum():,.0f} in all)", "lon": "", "lat": ""}
    account = table.renamed(label, "district").account(roles | {"district": ""})
    groups = {table.headings[name]: share for name, share in shares.items()}
    table.notes.append(account.partition(" Columns not used")[0])
    unused = [table.headings[x] for x in others if x != label and x not in shares]
    table.notes.append(
        f"{table.source}: its groups of residents are {', '.join(groups) or 'none'}."
        + f" No group is read from {', '.join(unused)}." * bool(unused)
    )
    polygons = [shapely.union_all(shapes[district == k]) for k in range(len(number))]
    residents = whole.astype(float) if has_residents else np.full(len(whole), np.nan)
    return DistrictTable(table.source, list(number), polygons, residents, groups, table.notes)


def _polygons(table: Table, options: ReadOptions) -> np.ndarray:
    if not len(table.geometries):
        written = np.full(table.rows.max(), None)
        written[table.rows - 1] = shapely.from_wkt(table.text("geometry"), on_invalid="ignore")
        table = Table(table.source, table.columns, table.rows, table.notes, geometries=written)
    shapes = read_shapes(table, options.crs)
    shapes = shapely.make_valid(shapely.force_2d(shapes), method="structure", keep_collapsed=False)
    if len(faulty := table.rows[~(shapely.area(shapes) > 0)]):
        raise InputError(
            f"{table.source}, row {faulty[0]}: it is not a polygon. Give the districts' outlines, "
            "in a GIS file or in a column of WKT."
        )
    if not (np.abs(shapely.get_coordinates(shapes)) <= (180, 90)).all():
        raise InputError(
            f"{table.source}: its points are not longitude, then latitude. Export it as EPSG:4326, "
            "or name its projection with --crs."
        )
    return np.asarray(shapes)


def _likeliest_names(table: Table, columns: list[str]) -> str:
    """Prefer a heading that says name, then a column of words, and then any of distinct ids."""

    def rank(column: str) -> tuple[bool, bool, int]:
        cells = table.text(column)
        return "name" in plain(table.headings[column]), not is_number(cells[0]), len(set(cells))

    able = (
        x
        for x in columns
        if not is_number(table.text(x)[0]) or _NO_GROUP.search(_words(table.headings[x]))
    )
    return max(able, key=rank, default="district")


def _words(heading: str) -> str:
    """Return `tractID_2020` as `tract id`."""
    return " ".join(
        re.findall(r"%|[^\W\d_]+", re.sub(r"([a-z])([A-Z])", r"\1 \2", heading))
    ).lower()


def _shares(table: Table, column: str, residents: Floats | None) -> Floats | None:
    """Return a column as shares of the residents, or None if it is not of a group of them."""
    heading, cells = table.headings[column], [x.rstrip("% ") for x in table.text(column)]
    is_percent = bool(_PERCENT.search(_words(heading))) or cells != table.text(column)
    is_share = is_percent or bool(_SHARE.search(_words(heading)))
    is_numeric = 2 * sum(map(is_number, filter(None, cells))) >= len(cells)
    if not is_numeric or (_NO_GROUP.search(_words(heading)) and not is_share):
        return None
    own = table.renamed(column, heading)
    own.columns[heading] = texts(cells)
    values = own.counts(heading)
    if is_share or (values.max() <= 1 and (values % 1).any()):
        own.require(
            values <= 100, heading, "is over 100%. Correct it, or name the column as a count"
        )
        return np.asarray(values / (100 if is_percent or values.max() > 1 else 1))
    if residents is None or (values > residents).any():
        return None
    return np.asarray(values / np.maximum(residents, 1e-9))
