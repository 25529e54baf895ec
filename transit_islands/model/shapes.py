"""The paths of a city's lines and links along its streets."""

import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from transit_islands.errors import InputError
from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.city import City
from transit_islands.model.lines import Line, Pattern
from transit_islands.model.polylines import metres_along
from transit_islands.model.stops import LinkGeometry, link_rows

_TRACED: WeakKeyDictionary[LinkGeometry, dict[int, Floats]] = WeakKeyDictionary()
"""A run's networks share most of their links, so each is traced only once."""


class Shape(NamedTuple):
    lonlat: Floats
    metres: Floats
    """How far along the shape each point is. It always grows."""
    stop_metres: Floats
    """How far along the shape each of the pattern's stops is."""


_SHAPES: WeakKeyDictionary[City, dict[tuple[bool, bytes], Shape]] = WeakKeyDictionary()


def link_paths(city: City, line: Line, pattern: Pattern) -> list[Floats]:
    """Return the points of each link, in metres. Rail and unrouted links are drawn straight."""
    xy, geometry, paths = city.stops.xy[pattern.stops], city.link_geometry, []
    traced = _TRACED.setdefault(geometry, {})
    for k, row in enumerate(link_rows(city.links, pattern.stops).tolist()):
        is_routed = line.is_bus and row >= 0 and len(geometry.arcs[row])
        if is_routed and row not in traced:
            offsets = geometry.start_offset[row], geometry.end_offset[row]
            traced[row] = city.streets.trace(geometry.arcs[row], *offsets)
        paths.append(traced[row] if is_routed else xy[k : k + 2])
    return paths


def shape(city: City, line: Line, pattern: Pattern) -> Shape:
    """Return a pattern's path along the streets. A run's networks share most of their shapes."""
    known, key = _SHAPES.setdefault(city, {}), (line.is_bus, pattern.stops.tobytes())
    if key not in known:
        known[key] = _joined(city, link_paths(city, line, pattern))
    return known[key]


def _joined(city: City, pieces: list[Floats]) -> Shape:
    points = np.concatenate(pieces)
    moved = np.r_[True, np.diff(metres_along(points)) > 0.05]
    moved[-1] |= moved.sum() == 1
    metres = metres_along(points[moved])
    stop_points = np.r_[0, np.cumsum([len(piece) for piece in pieces]) - 1]
    return Shape(city.to_lonlat(points[moved]), metres, metres[np.cumsum(moved)[stop_points] - 1])


def links_on(city: City, streets: Sequence[str]) -> Flags:
    """Flag the links that use any of some streets."""
    arcs = city.link_geometry.arcs
    return np.bincount(arcs.row_of_value, edges_of(city, streets)[arcs.values // 2], len(arcs)) > 0


def shares_on(city: City, streets: Sequence[str]) -> Floats:
    """Return the share of each link's length that lies on any of some streets."""
    geometry, is_chosen = city.link_geometry, edges_of(city, streets)
    arcs, metres = geometry.arcs, city.streets.arc_metres[geometry.arcs.values]
    is_routed = np.diff(arcs.starts) > 0
    metres[arcs.starts[1:][is_routed] - 1] = geometry.end_offset[is_routed]
    metres[arcs.starts[:-1][is_routed]] -= geometry.start_offset[is_routed]
    on_them = np.bincount(arcs.row_of_value, metres * is_chosen[arcs.values // 2], len(arcs))
    return np.asarray(np.clip(on_them / np.maximum(city.links.metres, 1), 0, 1))


def edges_of(city: City, streets: Sequence[str]) -> Flags:
    """Flag the edges of some streets, given by name or by OpenStreetMap way id."""
    names = np.array([_plain(name) for name in city.streets.names], str)
    way_ids = city.streets.way_id.astype(str)
    chosen = np.zeros(len(names), bool)
    for street in streets:
        plain = _plain(street)
        edges = (names == plain) | (way_ids == plain.removeprefix("way/"))
        if not plain or not edges.any():
            raise _unknown_street(city, street)
        chosen |= edges
    return chosen


def _plain(name: str) -> str:
    """Remove the case, accents and spacing that people type in different ways."""
    letters = unicodedata.normalize("NFKD", " ".join(name.casefold().split()))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _unknown_street(city: City, street: str) -> InputError:
    if not city.uses_osm:
        return InputError(
            f"{city.name} has no streets to find {street!r} in. Prepare it with --osm."
        )
    spelt = {_plain(name): name for name in sorted(set(city.streets.names)) if name}
    plain = _plain(street)
    close = [name for name in spelt if plain and plain in name] or get_close_matches(plain, spelt)
    hint = f"Did you mean {' or '.join(repr(spelt[name]) for name in close[:3])}? " if close else ""
    return InputError(
        f"{city.name} has no street {street!r} that a bus may use. {hint}"
        "Give a street's name or way id as OpenStreetMap has it."
    )


def new_street_metres(city: City, lines: Sequence[Line]) -> float:
    """Return the length of the streets that some lines use and no existing bus does, either way."""
    today = [*city.lines, *city.off_peak]
    edges = np.setdiff1d(_edges_used(city, lines), _edges_used(city, today))
    return float(city.streets.arc_metres[2 * edges].sum()) if len(edges) else 0.0


def _edges_used(city: City, lines: Sequence[Line]) -> Indices:
    buses = (pattern for line in lines if line.is_bus for pattern in line.patterns)
    rows = [row for pattern in buses for row in link_rows(city.links, pattern.stops).tolist()]
    arcs = city.link_geometry.arcs
    return np.unique(arcs.values[np.isin(arcs.row_of_value, rows)] // 2)
