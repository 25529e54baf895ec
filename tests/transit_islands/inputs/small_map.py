"""Maps drawn in metres east and north of a point on the equator."""

from xml.sax.saxutils import quoteattr

import numpy as np

ORIGIN, METRES_PER_DEGREE = np.array([10.0, 0.0]), np.array([111_319.5, 110_574.3])
ROAD = {"highway": "secondary"}


def lonlat(point):
    return (ORIGIN + np.array(point) / METRES_PER_DEGREE).round(7).tolist()


def metres(degrees):
    return (np.array(degrees) - ORIGIN) * METRES_PER_DEGREE


def box(x, y, half):
    return [(x + half * a, y + half * b) for a, b in [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]]


def grid(size=5, step=500, tags=ROAD):
    """Ways 1 to `size` run east, from south to north. The next `size` ways run north."""
    marks = range(0, size * step, step)
    return [([(x, y) for x in marks], tags | {"name": f"Row {y}"}) for y in marks] + [
        ([(x, y) for y in marks], tags | {"name": f"Column {x}"}) for x in marks
    ]


def write_map(path, ways, nodes=None, relations=(), missing=()):
    """An OSM file in which a node is known by its point, and a way by its number from 1.

    `ways` are (points, tags), `nodes` is {point: tags}, and `relations` are (members, tags), with
    (role, way or point) for a member. The points in `missing` are named but not written.
    """
    nodes = nodes or {}
    points = dict.fromkeys([*(point for points, _ in ways for point in points), *nodes])
    ids = {point: number for number, point in enumerate(points, 1)}

    def element(kind, number, tags, inner="", position=""):
        inner += "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())
        return f'<{kind} id="{number}"{position}>{inner}</{kind}>\n'

    def member(role, ref):
        kind, ref = ("way", ref) if isinstance(ref, int) else ("node", ids[ref])
        return f'<member type="{kind}" ref="{ref}" role="{role}"/>'

    text = '<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n'
    for point in (point for point in points if point not in missing):
        position = ' lon="{:.7f}" lat="{:.7f}"'.format(*lonlat(point))
        text += element("node", ids[point], nodes.get(point, {}), position=position)
    for number, (path_points, tags) in enumerate(ways, 1):
        text += element("way", number, tags, "".join(f'<nd ref="{ids[p]}"/>' for p in path_points))
    for number, (members, tags) in enumerate(relations, 1):
        text += element("relation", number, tags, "".join(member(*each) for each in members))
    path.write_text(text + "</osm>\n", "utf-8")
    return path


def tags_of(text):
    """Tags written as `highway=primary oneway=yes`."""
    return dict(tag.split("=") for tag in text.split())
