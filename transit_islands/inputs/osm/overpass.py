"""Rewrite the geometry that Overpass puts inside elements, which osmium rejects, as plain OSM."""

from itertools import count
from typing import IO
from xml.etree.ElementTree import Element, SubElement, parse, tostring

_FIRST_NEW_ID = -(1 << 50)


def as_plain_osm(file: IO[bytes]) -> bytes:
    """Convert an answer to `out geom` or `out center`.

    A member that comes with its own points becomes a way or a node. An element that has only a
    centre becomes a node with its tags.
    """
    root, new_ids = parse(file).getroot(), count(_FIRST_NEW_ID, -1)
    held = {(element.tag, element.get("id")) for element in root}
    nodes_at = {(x.get("lon"), x.get("lat")): x.get("ref") for x in root.iterfind("way/nd")}

    def node_at(position: Element) -> str:
        """A member's points have no ids, so ways are joined where they have the same point."""
        key = position.get("lon"), position.get("lat")
        nodes_at[key] = ref = nodes_at.get(key) or add_node(position).attrib["id"]
        return ref

    def add_node(position: Element, ref: str | None = None) -> Element:
        lonlat = {key: position.attrib[key] for key in ("lon", "lat")}
        return SubElement(root, "node", lonlat, id=ref or str(next(new_ids)))

    for element in [one for one in root if one.tag in ("way", "relation")]:
        for member in element.findall("member"):
            kind, ref = key = member.attrib["type"], member.attrib["ref"]
            points = [point for point in member if "lon" in point.attrib]
            if key not in held and kind == "node" and "lon" in member.attrib:
                add_node(member, ref)
            elif key not in held and points:
                way = SubElement(root, "way", id=ref)
                way.extend(Element("nd", ref=node_at(point)) for point in points)
            held.add(key)
            member[:] = []
        if (centre := element.find("center")) is not None:
            element.remove(centre)
            if not any(("node", x.get("ref")) in held or "lon" in x.attrib for x in element):
                add_node(centre).extend(element.findall("tag"))
    return bytes(tostring(root, "utf-8"))
