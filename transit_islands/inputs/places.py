"""Where people live, study and work: a list of places, or a grid of counts."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from transit_islands.errors import InputError
from transit_islands.inputs.coordinates import LAT_NAMES, LON_NAMES, read_lonlat
from transit_islands.inputs.tables.headers import Layout, plain
from transit_islands.inputs.tables.reader import Table, read_table
from transit_islands.phrases import some_of

PUPILS_PER_SCHOOL = 500
_MOST_SCHOOLS_IN_A_CELL = 50

_KIND_WORDS = {
    "community": "communities home homes housing residence residential neighbourhood "
    "neighborhood population 社区 小区 住宅",
    "school": "schools college university education kindergarten 学校",
    "office": "offices work workplace job jobs employment business commercial factory "
    "办公 办公楼 写字楼 公司 单位",
    "shop": "shops shopping retail supermarket market 商店 商场",
    "health": "hospital hospitals clinic clinics healthcare 医院",
}
_KINDS = {word: kind for kind, words in _KIND_WORDS.items() for word in (kind, *words.split())}
_GRID_KINDS = {"population": "community", "schools": "school", "jobs": "office"}
_LAYOUT = Layout(
    {
        "lon": LON_NAMES,
        "lat": LAT_NAMES,
        "kind": ("type", "category", "class", "类型", "类别"),
        "size": ("weight", "count", "people", "flow", "capacity", "人数", "规模"),
        "population": ("pop", "residents", "inhabitants", "人口"),
        "schools": ("pupils", "students", "enrolment", "enrollment", "school"),
        "jobs": ("employment", "employees", "workers"),
    },
    [("lon", "lat", form) for form in ("kind", *_GRID_KINDS)],
)


@dataclass(frozen=True, eq=False)
class PlaceTable:
    """A grid cell gives a place of each kind that it has, so `rows` may repeat."""

    source: str
    rows: NDArray[np.int64]
    lonlat: NDArray[np.float64]
    kinds: NDArray[np.str_]
    """Each is community, school, office, shop or health."""
    sizes: NDArray[np.float64]
    """Residents, pupils or jobs; above zero."""
    notes: tuple[str, ...]


def read_places(path: Path, *, crs: str | None = None, encoding: str | None = None) -> PlaceTable:
    table = read_table(path, _LAYOUT, encoding=encoding)
    lonlat = read_lonlat(table, "lon", "lat", crs)
    is_grid = "kind" not in table or ("size" not in table and _grid_columns(table) > 1)
    kinds, sizes = _grid(table) if is_grid else _listed(table)
    spare = ("kind", "size") if is_grid else _GRID_KINDS if "size" in table else ()
    if unused := [name for name in spare if name in table]:
        table.notes.append(f"{path}: columns not used: {some_of(unused)}.")
    kept = (sizes > 0) & (kinds != "") & ~np.isnan(lonlat[:, :1])
    if not kept.any():
        raise InputError(
            " ".join([f"{path}: no row has a position, a kind and a size above 0.", *table.notes])
        )
    at = np.nonzero(kept)[0]
    return PlaceTable(
        table.source, table.rows[at], lonlat[at], kinds[kept], sizes[kept], tuple(table.notes)
    )


def _grid_columns(table: Table) -> int:
    return sum(name in table for name in _GRID_KINDS)


def _grid(table: Table) -> tuple[NDArray[np.str_], NDArray[np.float64]]:
    counts = {name: table.counts(name) for name in _GRID_KINDS if name in table}
    if "schools" in counts and 0 < counts["schools"].max() <= _MOST_SCHOOLS_IN_A_CELL:
        counts["schools"] *= PUPILS_PER_SCHOOL
        table.notes.append(
            f"{table.source}: the school counts are small, so they are taken as schools of "
            f"{PUPILS_PER_SCHOOL} pupils each. Give pupils instead to set their sizes."
        )
    kinds = np.tile([_GRID_KINDS[name] for name in counts], (len(table), 1))
    return kinds, np.column_stack(list(counts.values()))


def _listed(table: Table) -> tuple[NDArray[np.str_], NDArray[np.float64]]:
    words = table.text("kind")
    meanings = {word: _KINDS.get(plain(word), "") for word in set(words)}
    kinds = np.array([meanings[word] for word in words])
    unknown = some_of(sorted(repr(word) for word, kind in meanings.items() if not kind))
    table.note(
        kinds == "",
        f"left out for a kind that is not community, school, office, shop or health: {unknown}",
    )
    if size := next((name for name in ("size", *_GRID_KINDS) if name in table), None):
        sizes = table.counts(size)
    else:
        sizes = np.ones(len(table))
        table.notes.append(f"{table.source}: no size column, so all places count the same.")
    return kinds[:, None], sizes[:, None]
