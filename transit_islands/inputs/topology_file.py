"""Read a migration topology from an edge list or a GraphML file."""

import io
import math
import re
from pathlib import Path
from xml.etree.ElementTree import ParseError

import networkx as nx

from transit_islands.errors import InputError

_HEADERS = (["source", "target"], ["from", "to"])


def read_topology(path: Path) -> nx.DiGraph:
    """Return the graph, with its nodes numbered from 0 in the order of their names (9 before 10).

    An edge list has a line `source target [weight]` for each one-way edge, and a lone name for an
    island with no edge. GraphML says itself whether its edges run one way or both.
    """
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from error
    text = _decoded(content)
    is_graphml = path.suffix.lower() == ".graphml" or text.lstrip().startswith("<")
    graph = _from_graphml(path, content) if is_graphml else _from_edge_list(path, text)
    if not graph:
        raise InputError(f"{path}: there are no islands in it. List one edge a line, as in `0 1`.")
    numbers = {name: number for number, name in enumerate(sorted(graph, key=_natural_order))}
    return nx.relabel_nodes(graph, numbers)


def _decoded(content: bytes) -> str:
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16", errors="replace")
    return content.decode("utf-8-sig", errors="surrogateescape")  # names need only stay distinct


def _from_edge_list(path: Path, text: str) -> nx.DiGraph:
    graph = nx.DiGraph()
    for number, line in enumerate(text.splitlines(), start=1):
        fields = _fields(line)
        is_header = not graph and [field.lower() for field in fields[:2]] in _HEADERS
        if not fields or is_header:
            continue
        place = f"{path}, line {number}"
        if len(fields) > 3 or "\0" in line:
            raise InputError(f"{place}: expected `source target` or `source target weight`.")
        if len(fields) == 1:
            graph.add_node(fields[0])
        else:
            _add_edge(graph, place, *fields)
    return graph


def _fields(line: str) -> list[str]:
    line = line.partition("#")[0]
    # NetworkX writes `0 1 {}` or `0 1 {'weight': 0.5}`.
    line = re.sub(r"\{(?:'weight': ([^,}]+))?\}\s*$", r"\1", line)
    # Where something else separates the fields, a comma is a decimal comma.
    separator = r"[;\s]+" if re.search(r"[^,\s][;\s]+[^,\s]", line) else r"[,;\s]+"
    return [field.strip('"') for field in re.split(separator, line) if field]


def _from_graphml(path: Path, content: bytes) -> nx.DiGraph:
    try:
        stored = nx.read_graphml(io.BytesIO(content))
    except (ParseError, nx.NetworkXError, ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"{path}: this is not sound GraphML ({error}). Export it again, or use an edge list."
        ) from error
    graph = nx.empty_graph(stored.nodes, nx.DiGraph)
    usual = stored.graph.get("edge_default", {}).get("weight", 1)
    for source, target, weight in stored.to_directed().edges(data="weight", default=usual):
        _add_edge(graph, f"{path}, edge {source} to {target}", source, target, str(weight))
    return graph


def _add_edge(graph: nx.DiGraph, place: str, source: str, target: str, weight: str = "1") -> None:
    try:
        chance = float(weight.replace(",", "."))
    except ValueError:
        chance = math.nan
    if not 0 <= chance <= 1:
        raise InputError(
            f"{place}: the weight is {weight!r}. A weight is the chance that the edge is used in "
            "an epoch, from 0 to 1."
        )
    if source == target:
        raise InputError(f"{place}: island {source} sends to itself. Remove this edge.")
    if graph.get_edge_data(source, target, {"weight": chance})["weight"] != chance:
        raise InputError(f"{place}: this edge came before with another weight. Keep one of them.")
    graph.add_edge(source, target, weight=chance)


def _natural_order(name: str) -> list[tuple[int, str]]:
    """Return a sort key in which runs of digits compare as numbers: by length, then as text."""
    parts = re.split(r"([0-9]+)", name)
    return [(len(part) if index % 2 else 0, part) for index, part in enumerate(parts)]
