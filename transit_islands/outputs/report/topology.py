"""A drawing of the islands, with the migrants that went along each edge."""

from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pyarrow as pa
from markupsafe import Markup

from transit_islands.model.arrays import Floats
from transit_islands.outputs.report.page import render

_MOST_EDGES, _MOST_LABELS, _MOST_LAID_OUT = 1500, 10, 64
_REACH = 170
"""From the centre of the drawing to its outermost islands."""
_BEND = 0.14
"""Keeps an edge off the one that runs the other way."""


class Traffic(NamedTuple):
    sent: int = 0
    accepted: int = 0


def topology_svg(graph: nx.DiGraph, migrations: pa.Table | None = None) -> Markup:
    """The graph's nodes count from 0. Edges that only the migrants know are drawn too."""
    traffic = dict.fromkeys(graph.edges, Traffic())
    if migrations is not None:
        traffic |= _traffic(migrations)
    busiest = sorted(traffic, key=traffic.__getitem__, reverse=True)[:_MOST_EDGES]
    xy = _REACH * _layout(len(graph), busiest)
    radius = float(np.clip(260 / len(graph), 0.3 if len(graph) > _MOST_LAID_OUT else 9, 18))
    most = max((one.accepted for one in traffic.values()), default=0)
    boldest = float(np.clip(40 / np.sqrt(len(busiest) or 1) / 3, 0.3, 3.5))
    edges = [
        {"source": a, "target": b, "traffic": traffic[a, b]}
        | {"width": 0.8 + boldest * traffic[a, b].accepted / (most or 1)}
        | _arrow(xy[a], xy[b], radius)
        for a, b in busiest
    ]
    drawing = render(
        "topology.html",
        islands=xy.round(1).tolist(),
        radius=radius,
        half_height=round(max(np.abs(xy[:, 1]).max() + 35, 70)),
        edges=edges,
        edge_count=len(traffic),
        labelled=migrations is not None and len(edges) <= _MOST_LABELS,
    )
    return Markup(drawing)


def _traffic(migrations: pa.Table) -> dict[tuple[int, int], Traffic]:
    totals = migrations.group_by(["source", "target"], use_threads=False).aggregate(
        [("accepted", "count"), ("accepted", "sum")]
    )
    return {
        (row["source"], row["target"]): Traffic(row["accepted_count"], row["accepted_sum"])
        for row in totals.to_pylist()
    }


def _layout(islands: int, edges: list[tuple[int, int]]) -> Floats:
    """A circle, unless the graph is small and sparse enough to show a shape of its own."""
    graph = nx.empty_graph(islands)
    graph.add_edges_from(edges)
    branches = max(degree for _, degree in graph.degree) > 2
    if (
        islands <= _MOST_LAID_OUT
        and branches
        and nx.density(graph) < 0.6
        and nx.is_connected(graph)
    ):
        places = nx.kamada_kawai_layout(graph)
        return np.array([places[island] for island in range(islands)])
    angles = 2 * np.pi * np.arange(islands) / islands
    reach = -1.0 if islands > 1 else 0.0
    return np.column_stack([reach * np.cos(angles), reach * np.sin(angles)])


def _arrow(start: Floats, end: Floats, radius: float) -> dict[str, Any]:
    """A curve from shore to shore, the corners of its head, and its middle."""
    bend = (start + end) / 2 + _BEND * (end - start)[::-1] * [1, -1]
    leaving, arriving = (way / (np.hypot(*way) or 1) for way in (bend - start, end - bend))
    tip, size = end - arriving * radius * 1.1, 0.6 * radius
    neck, across = tip - arriving * size, 0.45 * size * arriving[::-1] * [1, -1]
    tail = start + leaving * radius
    return {
        "curve": "M{} Q{} {}".format(*map(_point, (tail, bend, neck))),
        "head": " ".join(map(_point, (tip, neck + across, neck - across))),
        "middle": ((tail + 2 * bend + neck) / 4).round(1).tolist(),
    }


def _point(xy: Floats) -> str:
    return f"{xy[0]:.1f},{xy[1]:.1f}"
