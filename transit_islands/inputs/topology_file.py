"""Read a migration topology from an edge list or a GraphML file."""

import csv
import io
import math
import re
from collections import Counter
from pathlib import Path
from xml.etree.ElementTree import ParseError

import networkx as nx

from transit_islands.errors import InputError
from transit_islands.phrases import natural_order

_COLUMNS = (
    ("source", "from", "src", "origin", "sender", "tail", "node1"),
    ("target", "to", "dst", "dest", "destination", "receiver", "head", "node2"),
    ("weight", "probability", "chance", "p"),
)
_ARROW = re.compile(r"\s*(<[-=]+>|--(?![->])|↔|[-=]+>|→|<[-=]+|←)\s*")


def read_topology(path: Path) -> nx.DiGraph:
    """Return the graph, with its nodes numbered from 0 in the order of their names (9 before 10).

    An edge list has a line `source target [weight]` for each one-way edge, and a lone name for an
    island with no edge. It may have arrows, or a header. GraphML says itself whether its edges run
    one way or both.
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
    numbers = {name: number for number, name in enumerate(sorted(graph, key=natural_order))}
    return nx.relabel_nodes(graph, numbers)


def _decoded(content: bytes) -> str:
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16", errors="replace")
    return content.decode("utf-8-sig", errors="surrogateescape")  # names need only stay distinct


def _from_edge_list(path: Path, text: str) -> nx.DiGraph:
    graph, columns, lines = nx.DiGraph(), None, []
    for number, line in enumerate(text.splitlines(), start=1):
        arrow = _ARROW.search(line.partition("#")[0])
        fields, place = _fields(_ARROW.sub(" ", line, count=1)), f"{path}, line {number}"
        if not fields or (not graph and not columns and (columns := _header(fields))):
            continue
        if columns:
            cells = _cells(line) if len(fields) != len(columns) else fields
            named = dict(zip(columns, cells, strict=False))
            fields = [named[role] for role in range(3) if named.get(role)] or fields
        if len(fields) > 3 or "\0" in line or re.fullmatch(r"\d+[^\w.]+\d+", fields[0]):
            raise InputError(
                f"{place}: expected `source target` or `source target weight`, as in `0 1`. An "
                f"edge "
                "runs one way, so write `0 <-> 1` for both ways."
            )
        lines.append((place, fields[:2]))
        if len(fields) == 1:
            graph.add_node(fields[0])
            continue
        source, target, *weight = fields
        mark = arrow[1] if arrow else ">"
        if mark[-1] in ">→↔" or mark == "--":
            _add_edge(graph, place, source, target, *weight)
        if mark[0] in "<←↔" or mark == "--":
            _add_edge(graph, place, target, source, *weight)
    _require_no_title(lines)
    return graph


def _header(fields: list[str]) -> list[int | None] | None:
    """Return which of source, target and weight each column is, if these are headings."""
    keys = [re.sub(r"[\W_]|island|id$", "", field.lower()) for field in fields]
    roles = [next((k for k, names in enumerate(_COLUMNS) if key in names), None) for key in keys]
    return roles if {0, 1} <= set(roles) else None


def _cells(line: str) -> list[str]:
    """Split a row that has empty cells, or cells with spaces."""
    delimiter = next((mark for mark in "\t;," if mark in line), " ")
    return [
        cell.strip() for cell in next(csv.reader([line.replace("\0", "")], delimiter=delimiter))
    ]


def _require_no_title(lines: list[tuple[str, list[str]]]) -> None:
    """Refuse a line of words among islands that are otherwise numbered or lettered."""

    def is_word(name: str) -> bool:
        return len(name) > 1 and not re.search(r"\d", name)

    uses = Counter(name for _, names in lines for name in names)
    with_words = [(place, names) for place, names in lines if any(map(is_word, names))]
    is_few = 0 < len(with_words) < len(lines)
    if is_few and all(uses[x] == 1 for _, names in with_words for x in filter(is_word, names)):
        place, names = with_words[0]
        if all(map(is_word, names)):
            raise InputError(
                f"{place}: {' '.join(names)!r} looks like a title, and would become islands. Put "
                "# before it, or head the columns `source target`."
            )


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
