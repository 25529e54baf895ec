"""The town's streets: a lattice, bent round a river, thinned, and cut by diagonal avenues."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise, product
from typing import TypeAlias

import networkx as nx
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Junction: TypeAlias = tuple[int, int]
"""A column and a row of the lattice."""

_SPACING_METRES = 200.0
_MAIN_EVERY = 4
_TREES = (
    "Alder Ash Aspen Beech Birch Cedar Cherry Elm Fir Hazel Holly Larch Laurel Lime Maple Oak "
    "Olive Pine Plane Poplar Rowan Walnut Willow Yew Acacia Almond Chestnut Cypress Hawthorn "
    "Juniper Magnolia Mulberry Myrtle Spruce Sycamore"
)
_SUFFIXES = {
    "primary": ("Boulevard", "Avenue"),
    "secondary": ("Road", "Way"),
    "tertiary": ("Drive", "Parade"),
    "residential": ("Street", "Lane"),
}


@dataclass(frozen=True)
class Street:
    name: str
    highway: str
    junctions: tuple[Junction, ...]
    one_way: bool = False


@dataclass(frozen=True, eq=False)
class StreetPlan:
    xy: dict[Junction, NDArray[np.float64]]
    """Metres from the centre, for each junction that a street passes."""
    streets: tuple[Street, ...]
    river_xy: NDArray[np.float64]
    districts: NDArray[np.float64]
    """The middle of each part of about 7 by 6 km. A town of scale 1 is a single district."""


@dataclass(frozen=True)
class _Lattice:
    """Columns and rows count from the centre. The river runs between rows 1 and 2."""

    half_columns: int
    half_rows: int

    def holds(self, junction: Junction) -> bool:
        column, row = junction
        return abs(column / self.half_columns) ** 3 + abs(row / self.half_rows) ** 3 <= 1.1

    def allows(self, a: Junction, b: Junction) -> bool:
        crosses_river = {a[1], b[1]} == {1, 2}
        is_bridge = a[0] == b[0] and a[0] % (3 * _MAIN_EVERY) == 0
        return self.holds(a) and self.holds(b) and (is_bridge or not crosses_river)


def lay_streets(scale: float, rng: Generator) -> StreetPlan:
    lattice = _Lattice(round(17 * scale**0.5), round(15 * scale**0.5))
    pieces = [piece for street in _full_streets(lattice) for piece in _cut(street, lattice, rng)]
    streets = _connected(pieces)
    junctions = sorted({junction for street in streets for junction in street.junctions})
    phases = rng.uniform(0, 2 * np.pi, 4)
    xy = _bend(np.array(junctions), phases) + rng.uniform(-28, 28, (len(junctions), 2))
    along = np.arange(-lattice.half_columns - 1, lattice.half_columns + 1.5, 0.5)
    river = _bend(np.column_stack([along, np.full_like(along, 1.5)]), phases)
    across = max(1, round(scale**0.5))
    offsets = (2 * np.arange(across) + 1) / across - 1
    middles = np.array(list(product(offsets * lattice.half_columns, offsets * lattice.half_rows)))
    return StreetPlan(
        dict(zip(junctions, xy, strict=True)), streets, river, middles * _SPACING_METRES
    )


def _bend(cells: NDArray[np.float64], phases: NDArray[np.float64]) -> NDArray[np.float64]:
    x, y = cells.T * _SPACING_METRES
    east = x + 170 * np.sin(y / 900 + phases[0]) + 90 * np.sin((x + y) / 650 + phases[1])
    north = y + 260 * np.sin(x / 1100 + phases[2]) + 80 * np.sin((x - y) / 600 + phases[3])
    return np.column_stack([east, north])


def _full_streets(lattice: _Lattice) -> Iterator[Street]:
    columns = range(-lattice.half_columns, lattice.half_columns + 1)
    rows = range(-lattice.half_rows, lattice.half_rows + 1)
    for number, row in enumerate(rows):
        yield _street(row, number, 0, tuple((column, row) for column in columns))
    for number, column in enumerate(columns):
        yield _street(column, number, 1, tuple((column, row) for row in rows))
    for name, east, north in (("Harbour", -1, -1), ("Station", 1, -1), ("College", 1, 1)):
        # The avenues start at the first ring of main roads, clear of the river.
        steps = range(_MAIN_EVERY, lattice.half_rows)
        yield Street(f"{name} Approach", "secondary", tuple((east * k, north * k) for k in steps))


def _street(offset: int, number: int, axis: int, junctions: tuple[Junction, ...]) -> Street:
    if offset % _MAIN_EVERY:
        highway = "residential"
    elif offset % (3 * _MAIN_EVERY) == 0:
        highway = "primary"
    else:
        highway = "tertiary" if offset % (2 * _MAIN_EVERY) else "secondary"
    trees = _TREES.split()
    lap, tree = divmod(number, len(trees))
    name = f"{trees[(tree + 7 * axis) % len(trees)]} {_SUFFIXES[highway][axis]}"
    name += f" {lap + 1}" if lap else ""
    one_way = highway == "residential" and offset % 2 == 1 and abs(offset) < 2 * _MAIN_EVERY
    return Street(name, highway, junctions[::-1] if offset % 4 == 3 else junctions, one_way)


def _cut(street: Street, lattice: _Lattice, rng: Generator) -> Iterator[Street]:
    """Yield the pieces left by the town's edge, the river, and random gaps in minor streets."""
    gap_chance = 0.2 if street.highway == "residential" else 0.0
    links = pairwise(street.junctions)
    for kept, run in groupby(
        links, lambda link: lattice.allows(*link) and rng.random() >= gap_chance
    ):
        if kept:
            starts, ends = zip(*run, strict=True)
            yield Street(street.name, street.highway, (starts[0], *ends), street.one_way)


def _connected(streets: list[Street]) -> tuple[Street, ...]:
    """Return the streets in the largest strongly connected component."""
    graph = nx.DiGraph()
    for street in streets:
        nx.add_path(graph, street.junctions)
        if not street.one_way:
            nx.add_path(graph, street.junctions[::-1])
    core = max(nx.strongly_connected_components(graph), key=len)
    return tuple(street for street in streets if core.issuperset(street.junctions))
