"""Read streets, footways, turn restrictions, bus routes and places from an OpenStreetMap file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from transit_islands.errors import InputError
from transit_islands.inputs.osm import tags as osm_tags
from transit_islands.inputs.osm.elements import (
    Elements,
    LonLat,
    Member,
    is_bus_route,
    read_elements,
)
from transit_islands.inputs.osm.hours import Hours
from transit_islands.inputs.osm.lines import with_lines
from transit_islands.inputs.osm.places import MappedPlace, distinct_places
from transit_islands.inputs.osm.routes import MappedRoute, RouteStop, routes_of
from transit_islands.inputs.osm.services import ordinary_routes
from transit_islands.inputs.osm.tags import Tags
from transit_islands.model.streets import RoadClass
from transit_islands.phrases import some_of


class Footway(NamedTuple):
    """A way that people may walk on, or one unbroken piece of it."""

    nodes: list[int]
    kind: int


@dataclass(frozen=True)
class Street:
    """A way that a bus may use, or one unbroken piece of it."""

    way_id: int
    name: str
    nodes: list[int]
    road_class: RoadClass
    forward: bool
    backward: bool
    roundabout: bool
    residential: bool
    is_unfit: bool = False
    is_off_ground: bool = False


@dataclass(frozen=True)
class Restriction:
    """A turn from the first of `ways` to the last, by a node or by the ways between them."""

    ways: tuple[int, ...]
    via_node: int | None
    only: bool
    u_turn: bool


@dataclass(frozen=True)
class StreetMap:
    streets: list[Street]
    lonlat: dict[int, LonLat]
    barriers: set[int]
    restrictions: list[Restriction]
    routes: list[MappedRoute]
    places: list[MappedPlace]
    waters: list[NDArray[np.float64]]
    """Rivers and coastlines, as longitude and latitude."""
    notes: list[str]
    footways: list[Footway] = field(default_factory=list)
    squares: list[list[Footway]] = field(default_factory=list)
    closed_gates: set[int] = field(default_factory=set)
    private_gates: set[int] = field(default_factory=set)
    """Those of the closed gates that let through the people who live behind them."""
    obstacles: list[list[int]] = field(default_factory=list)
    shores: list[list[int]] = field(default_factory=list)
    """The outlines of seas and lakes, which are obstacles too."""
    ferries: list[list[int]] = field(default_factory=list)
    route_notes: list[str] = field(default_factory=list)
    """They matter only to a city whose lines are the map's."""
    unfit_barriers: set[int] = field(default_factory=set)
    """The barriers that only the existing lines may pass."""
    districts: list[tuple[str, LonLat]] = field(default_factory=list)
    """Each one's name and position, with the larger kinds first."""


def read_osm(path: Path, hours: Hours | None = None) -> StreetMap:
    """Read a map as it is in some hours, which by default are a Wednesday's morning peak."""
    hours = hours or Hours()
    found = read_elements(path, hours)
    streets = list(_streets(found))
    if not streets:
        raise InputError(
            f"{path}: holds no street that a bus may use. "
            "Export the area again, with its highway ways and their nodes."
        )
    broken = sum(
        osm_tags.road_class(tags) is not None and any(node not in found.lonlat for node in nodes)
        for tags, nodes in found.ways.values()
    )
    counts = {
        "streets cut where they name a node that the file lacks": broken,
        "elements left out for being marked as deleted": len(found.deleted),
    }
    notes = [f"{path.name}: {what}: {count:,}." for what, count in counts.items() if count]
    if hours.unread:
        notes.append(
            f"{path.name}: conditional tags that are not obeyed, as they depend on more than the "
            f"day and the hour: {len(hours.unread):,} ({some_of(sorted(hours.unread))})."
        )
    routes, route_notes = _routes(found, hours)
    gates = {node: tags for node, tags in found.node_tags.items() if osm_tags.blocks_walkers(tags)}
    return StreetMap(
        streets=streets,
        lonlat=found.lonlat,
        barriers={node for node, tags in found.node_tags.items() if osm_tags.blocks_buses(tags)},
        restrictions=list(_restrictions(found)),
        routes=routes,
        route_notes=route_notes,
        places=distinct_places(list(_drawn_places(found))),
        waters=[
            np.array(found.points(run))
            for tags, nodes in found.ways.values()
            if osm_tags.is_water(tags)
            for run in found.unbroken(nodes)
        ],
        notes=notes,
        footways=list(_footways(found)),
        squares=list(_squares(found)),
        closed_gates=set(gates),
        private_gates={node for node, tags in gates.items() if osm_tags.has_keyholders(tags)},
        obstacles=_pieces(found, lambda x: osm_tags.is_obstacle(x) and not osm_tags.is_shore(x)),
        shores=_pieces(found, osm_tags.is_shore),
        ferries=_pieces(found, lambda tags: tags.get("route") == "ferry"),
        unfit_barriers={
            node
            for node, tags in found.node_tags.items()
            if "barrier" in tags and osm_tags.is_unfit_for_buses(tags)
        },
        districts=[
            (tags["name"], found.lonlat[node])
            for kind in osm_tags.DISTRICT_KINDS
            for node, tags in sorted(found.node_tags.items())
            if tags.get("place") == kind and tags.get("name")
        ],
    )


def _pieces(found: Elements, is_wanted: Callable[[Tags], bool]) -> list[list[int]]:
    return [run for _, runs in _features(found, is_wanted) for run in runs]


def _features(
    found: Elements, is_wanted: Callable[[Tags], bool]
) -> Iterator[tuple[Tags, list[list[int]]]]:
    """Yield the tags and the unbroken pieces of some ways, and of such multipolygons."""
    for _, (tags, nodes) in sorted(found.ways.items()):
        if is_wanted(tags):
            yield tags, found.unbroken(nodes)
    for _, (tags, members) in sorted(found.relations.items()):
        if tags.get("type") == "multipolygon" and is_wanted(tags):
            rings = (x for x in members if x.type == "w" and x.ref in found.ways)
            # A ring that has such tags of its own has been given already.
            own = (found.nodes_of(x) for x in rings if not is_wanted(found.ways[x.ref][0]))
            yield tags, [run for nodes in own for run in found.unbroken(nodes)]


def _footways(found: Elements) -> Iterator[Footway]:
    for tags, runs in _features(found, lambda tags: osm_tags.footway_kind(tags) is not None):
        yield from (Footway(run, osm_tags.footway_kind(tags) or 0) for run in runs)


def _squares(found: Elements) -> Iterator[list[Footway]]:
    """Yield the pieces of the outline of each area that people may cross."""
    ways = ((tags, [nodes]) for tags, nodes in found.ways.values())
    relations = (
        (tags, [found.nodes_of(x) for x in members if x.type == "w"])
        for tags, members in found.relations.values()
        if osm_tags.is_square(tags)
    )
    for tags, rings in (*ways, *relations):
        if osm_tags.is_square(tags) and (runs := [x for r in rings for x in found.unbroken(r)]):
            yield [Footway(run, osm_tags.footway_kind(tags) or 0) for run in runs]


def _streets(found: Elements) -> Iterator[Street]:
    for way_id, (tags, nodes) in sorted(found.ways.items()):
        road_class, (forward, backward) = osm_tags.road_class(tags), osm_tags.directions(tags)
        if road_class is None or not (forward or backward):
            continue
        name = tags.get("name") or tags.get("ref", "")
        residential = tags["highway"] in ("residential", "living_street")
        is_unfit, is_off_ground = osm_tags.is_unfit_for_buses(tags), osm_tags.is_off_ground(tags)
        kinds = osm_tags.is_roundabout(tags), residential, is_unfit, is_off_ground
        for run in found.unbroken(nodes):
            yield Street(way_id, name, run, road_class, forward, backward, *kinds)


def _restrictions(found: Elements) -> Iterator[Restriction]:
    for tags, members in found.relations.values():
        if rule := osm_tags.turn_rule(tags):
            starts, vias, ends = (
                [m.ref for m in members if (m.type, m.role) == ("w", role)]
                for role in ("from", "via", "to")
            )
            node = next((m.ref for m in members if (m.type, m.role) == ("n", "via")), None)
            only, u_turn = rule.startswith("only_"), rule.endswith("u_turn")
            # no_entry and no_exit may have several ways at one end.
            yield from (
                Restriction((a, *vias, b), node, only, u_turn) for a in starts for b in ends
            )


def _routes(found: Elements, hours: Hours) -> tuple[list[MappedRoute], list[str]]:
    routes: list[MappedRoute] = []
    masters: dict[int, tuple[int, Tags]] = {}
    for relation_id, (tags, members) in sorted(found.relations.items()):
        if tags.get("type") == "route_master":
            masters |= {m.ref: (relation_id, tags) for m in members if m.type == "r"}
        elif is_bus_route(tags):
            driven = [m for m in members if m.type == "w" and m.role in ("", "forward", "backward")]
            ways = [run for way in driven for run in found.unbroken(found.nodes_of(way))]
            stops = [stop for m in members if m not in driven and (stop := _route_stop(found, m))]
            routes += routes_of(relation_id, tags, ways, stops, found.lonlat)
    routes, notes = ordinary_routes(routes, masters, hours)
    return with_lines(routes, masters), notes


def _route_stop(found: Elements, member: Member) -> RouteStop | None:
    points = found.points(found.nodes_of(member))
    if not points or not ("platform" in member.role or member.type == "n"):
        return None
    tags = found.ways[member.ref][0] if member.type == "w" else found.node_tags.get(member.ref, {})
    lon, lat = np.mean(points, axis=0).tolist()
    is_platform = tags.get("public_transport") == "platform" and "platform" not in member.role
    role = member.role + "_platform" * is_platform
    return RouteStop(f"{member.type}{member.ref}", tags.get("name", ""), lon, lat, role)


def _drawn_places(found: Elements) -> Iterator[tuple[Tags, list[LonLat]]]:
    for node, tags in found.node_tags.items():
        if osm_tags.place_kind(tags):
            yield tags, [found.lonlat[node]]
    for tags, nodes in found.ways.values():
        if osm_tags.place_kind(tags):
            yield tags, found.points(nodes)
    for tags, members in found.relations.values():
        if osm_tags.place_kind(tags):
            yield tags, [point for m in members for point in found.points(found.nodes_of(m))]
