"""The elements of an OpenStreetMap file that matter to a bus network, read by osmium."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

import osmium

from transit_islands.errors import InputError
from transit_islands.inputs.osm import tags as osm_tags
from transit_islands.inputs.osm.hours import Hours
from transit_islands.inputs.osm.overpass import as_plain_osm
from transit_islands.inputs.osm.tags import Tags
from transit_islands.inputs.osm.xml_marks import OPENERS, deleted_elements, has_inner_geometry

MAX_FILE_BYTES = 2_000_000_000
MAX_NODES = 10_000_000
_REMEDY = "Cut the city out of it, for example with `osmium extract`."

_DAMAGE = (
    *(RuntimeError, ValueError, LookupError, OSError, EOFError),
    *(ExpatError, ParseError, zlib.error, osmium.InvalidLocationError),
)

LonLat: TypeAlias = tuple[float, float]


class Member(NamedTuple):
    type: str
    ref: int
    role: str


@dataclass
class Elements:
    """The parts of a file that matter here."""

    relations: dict[int, tuple[Tags, list[Member]]] = field(default_factory=dict)
    ways: dict[int, tuple[Tags, list[int]]] = field(default_factory=dict)
    node_tags: dict[int, Tags] = field(default_factory=dict)
    lonlat: dict[int, LonLat] = field(default_factory=dict)
    deleted: set[tuple[str, int]] = field(default_factory=set)

    def remove(self, kind: str, ref: int) -> None:
        if kind == "n":
            self.lonlat.pop(ref, None)
            self.node_tags.pop(ref, None)
        else:
            (self.ways if kind == "w" else self.relations).pop(ref, None)

    def nodes_of(self, member: Member) -> list[int]:
        if member.type == "w":
            return self.ways[member.ref][1] if member.ref in self.ways else []
        return [member.ref] if member.type == "n" else []

    def points(self, nodes: list[int]) -> list[LonLat]:
        return [self.lonlat[node] for node in nodes if node in self.lonlat]

    def unbroken(self, nodes: list[int]) -> list[list[int]]:
        """Split a way where the file lacks a node. Bridging the gap would invent a street."""
        distinct = [node for node, _ in groupby(nodes)]
        runs = (list(run) for held, run in groupby(distinct, self.lonlat.__contains__) if held)
        return [run for run in runs if len(run) > 1]


def _scan(source: Any, kind: osmium.osm.osm_entity_bits) -> Iterator[Any]:
    yield from osmium.FileProcessor(source, kind)


def _opened(path: Path) -> osmium.io.File | osmium.io.FileBuffer:
    form = _format(path)
    if has_inner_geometry(path, form):
        with OPENERS[form](path, "rb") as file:
            return osmium.io.FileBuffer(as_plain_osm(file), "osm")
    if str(path).isascii():
        return osmium.io.File(str(path), form)
    return osmium.io.FileBuffer(path.read_bytes(), form)  # On Windows it opens only ASCII paths.


def _unreadable(path: Path, error: Exception) -> InputError:
    return InputError(
        f"{path}: not a whole OpenStreetMap file ({error}). "
        "Download or export it again as .osm.pbf or .osm."
    )


def _format(path: Path) -> str:
    """Detect the format by content, since downloads are named `map`, `export.xml` and so on."""
    with path.open("rb") as file:
        start = file.read(32)
    if start.lstrip().startswith(b"{"):
        raise InputError(f"{path}: this is JSON. Export it as OSM XML; in Overpass, by [out:xml].")
    marks = {b"OSMHeader": "pbf", b"\x1f\x8b\x08": "osm.gz", b"BZh": "osm.bz2"}
    return next((name for mark, name in marks.items() if mark in start), "osm")


def read_elements(path: Path, hours: Hours) -> Elements:
    """Read a .pbf or .osm file, whose elements may be in any order and have negative ids."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Give an OpenStreetMap extract (.osm.pbf or .osm).")
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES:,} bytes. {_REMEDY}")
    found = Elements()
    try:
        found.deleted, source = deleted_elements(path, _format(path)), _opened(path)
        _read_relations(source, found, hours)
        members = {(m.type, m.ref) for _, members in found.relations.values() for m in members}
        wanted = _read_ways(source, found, {ref for kind, ref in members if kind == "w"}, hours)
        if len(wanted) > MAX_NODES:
            raise InputError(
                f"{path}: its streets and places have over {MAX_NODES:,} nodes. {_REMEDY}"
            )
        _read_nodes(source, found, wanted, {ref for kind, ref in members if kind == "n"}, hours)
    except InputError:
        raise
    except _DAMAGE as error:
        raise _unreadable(path, error) from error
    for kind, ref in found.deleted:
        found.remove(kind, ref)
    return found


def _read_relations(source: Any, found: Elements, hours: Hours) -> None:
    for relation in _scan(source, osmium.osm.RELATION):
        tags = hours.applied(dict(relation.tags))
        if relation.deleted:
            found.deleted.add(("r", relation.id))
        is_route = is_bus_route(tags) or tags.get("type") == "route_master"
        uses = osm_tags.turn_rule, osm_tags.place_kind, osm_tags.is_square, osm_tags.is_shore
        if is_route or any(use(tags) for use in uses):
            members = [Member(m.type, m.ref, m.role) for m in relation.members]
            found.relations[relation.id] = tags, members


def _read_ways(source: Any, found: Elements, members: set[int], hours: Hours) -> set[int]:
    """Add the relevant ways to `found`, and return the ids of their nodes."""
    wanted: set[int] = set()
    for way in _scan(source, osmium.osm.WAY):
        tags: Tags = dict(way.tags)
        if way.deleted:
            found.deleted.add(("w", way.id))
        # Overpass gives a way again, with no tags, for each relation that has it.
        if _is_wanted(tags) or (way.id in members and (tags or way.id not in found.ways)):
            tags = hours.applied(tags) if "highway" in tags else tags
            found.ways[way.id] = tags, [node.ref for node in way.nodes]
            if len(way.nodes) and way.nodes[0].location.valid():  # as from its `out geom`
                found.lonlat |= {x.ref: (x.lon, x.lat) for x in way.nodes if x.location.valid()}
            wanted.update(found.ways[way.id][1])
            if len(wanted) > MAX_NODES:
                break
    return wanted


def _read_nodes(
    source: Any, found: Elements, of_ways: set[int], members: set[int], hours: Hours
) -> None:
    for node in _scan(source, osmium.osm.NODE):
        ref, tags = node.id, node.tags
        tagged = bool(tags) and (
            ref in members or "barrier" in tags or "place" in tags or osm_tags.place_kind(tags)
        )
        if (tagged or ref in of_ways or ref in members) and (location := node.location).valid():
            found.lonlat[ref] = location.lon, location.lat
            if tagged:
                found.node_tags[ref] = hours.applied(dict(tags))


def is_bus_route(tags: Tags) -> bool:
    return tags.get("route") in ("bus", "trolleybus", "minibus", "share_taxi")


def _is_wanted(tags: Tags) -> bool:
    if "highway" in tags or tags.get("route") == "ferry":
        return True
    uses = osm_tags.place_kind, osm_tags.is_obstacle, osm_tags.is_water
    return any(use(tags) for use in uses) or osm_tags.is_quay_or_platform(tags)
