"""Where people live, study and work: a list of places, or a grid of counts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from transit_islands.errors import InputError
from transit_islands.inputs.coordinates import LAT_NAMES, LON_NAMES, read_lonlat
from transit_islands.inputs.tables.headers import Layout, plain
from transit_islands.inputs.tables.options import PLAIN_READING, ReadOptions
from transit_islands.inputs.tables.reader import read_table
from transit_islands.inputs.tables.table import Table
from transit_islands.phrases import some_of
from transit_islands.settings.in_memory import Given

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
POPULATION_NAMES = [
    "pop",
    "residents",
    "inhabitants",
    "人口",
    "totpop",
    "totalpop",
    "totalpopulation",
    "poptotal",
]
_JOBS = [
    "employment",
    "employees",
    "emp",
    "totemp",
    "totalemp",
    "emptotal",
    "totalemployment",
    "totaljobs",
]
LAYOUT = Layout(
    {
        "lon": LON_NAMES,
        "lat": LAT_NAMES,
        "kind": ("type", "category", "class", "类型", "类别"),
        "size": ("weight", "count", "people", "flow", "capacity", "人数", "规模"),
        "population": POPULATION_NAMES,
        "schools": ("pupils", "students", "enrolment", "enrollment", "school"),
        "jobs": _JOBS,
        "workers": (),
    },
    [("lon", "lat", form) for form in ("kind", *_GRID_KINDS, "workers")],
    counts=["size", "population", "jobs"],
    named={},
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
    account: tuple[str, ...]


def read_places(given: Given, options: ReadOptions = PLAIN_READING) -> PlaceTable:
    table = read_table(given, LAYOUT, options)
    lonlat = read_lonlat(table, "lon", "lat", options.crs)
    is_grid = "kind" not in table or ("size" not in table and _grid_columns(table) > 1)
    if "workers" in table and "jobs" not in table and "jobs" not in options.columns:
        if is_grid:
            raise InputError(
                f"{table.source}: the column {table.headings['workers']} could count the jobs at "
                "each place, or the residents who have one. If it is jobs, give --column "
                f'"jobs={table.headings["workers"]}". To leave it out, give --column jobs=.'
            )
        table = table.renamed("workers", "jobs")
    kinds, sizes = _grid(table) if is_grid else _listed(table)
    counts = [name for name in ("size", *_GRID_KINDS)[is_grid:] if name in table]
    totals = {
        name: f" ({total:,.0f} in all)"
        for name, total in zip(counts, sizes.sum(axis=0), strict=False)
    }
    account = table.account(dict.fromkeys(["lon", "lat", "kind"][: 3 - is_grid], "") | totals)
    kept = (sizes > 0) & (kinds != "") & ~np.isnan(lonlat[:, :1])
    if not kept.any():
        raise InputError(
            " ".join([f"{given}: no row has a position, a kind and a size above 0.", *table.notes])
        )
    at = np.nonzero(kept)[0]
    return PlaceTable(
        table.source,
        table.rows[at],
        lonlat[at],
        kinds[kept],
        sizes[kept],
        tuple(table.notes),
        (account,),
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
    if not counts:
        raise InputError(f"{table.source}: no column counts residents, jobs or pupils. Add one.")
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
