"""Migration topologies: directed graphs whose nodes are the islands, numbered from 0.

An edge's weight is the probability that it is used in an epoch.
"""

import difflib
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import count, islice
from numbers import Real
from typing import TypeAlias

import networkx as nx
import numpy as np
from numpy.random import Generator

Topology: TypeAlias = str | nx.Graph | Callable[[int, int, Generator], nx.Graph]
"""A name, a graph, or a function of (islands, epoch, rng) that returns each epoch's graph."""

# Each of these is the first element of a SeedSequence spawn key. No island has so large a number,
# so these random streams are independent of the searches' streams.
_DRAWING, _USING, _MIGRATING, _SELECTING = range(2**31, 2**31 + 4)


class TopologyError(ValueError):
    """A topology is invalid. The message says how to correct it."""


def _ring(islands: int, _: Generator) -> nx.Graph:
    return nx.cycle_graph(islands, nx.DiGraph)


def _shuffled_ring(islands: int, rng: Generator) -> nx.Graph:
    return nx.cycle_graph(rng.permutation(islands).tolist(), nx.DiGraph)


def _torus_rows(islands: int) -> int:
    """Return the shorter side of the most nearly square grid with this many nodes."""
    return max(rows for rows in range(1, math.isqrt(islands) + 1) if islands % rows == 0)


def _torus(islands: int, _: Generator) -> nx.Graph:
    rows = _torus_rows(islands)
    return nx.grid_2d_graph(rows, islands // rows, periodic=True)


def _random_regular(islands: int, rng: Generator) -> nx.Graph:
    graphs = (nx.random_regular_graph(3, islands, rng) for _ in count())
    return next(filter(nx.is_connected, graphs))


@dataclass(frozen=True)
class _Family:
    build: Callable[[int, Generator], nx.Graph]
    fits: Callable[[int], bool] = lambda islands: True
    needs: str = ""
    redrawn: bool = False


_FAMILIES = {
    "isolated": _Family(lambda n, _: nx.empty_graph(n)),
    "ring": _Family(_ring),
    "two-way-ring": _Family(lambda n, _: nx.cycle_graph(n)),
    "star": _Family(lambda n, _: nx.star_graph(n - 1)),
    "complete": _Family(lambda n, _: nx.complete_graph(n)),
    "torus": _Family(_torus, lambda n: _torus_rows(n) > 1, "a grid of at least 2 by 2"),
    "hypercube": _Family(
        lambda n, _: nx.hypercube_graph(n.bit_length() - 1),
        lambda n: n.bit_count() == 1,
        "a power of two",
    ),
    "tree": _Family(lambda n, _: nx.full_rary_tree(2, n)),
    "random-regular": _Family(
        _random_regular, lambda n: n >= 4 and n % 2 == 0, "an even number from 4"
    ),
    "small-world": _Family(
        lambda n, rng: nx.connected_watts_strogatz_graph(n, 4, 0.2, seed=rng),
        lambda n: n >= 5,
        "at least 5",
    ),
    "scale-free": _Family(
        lambda n, rng: nx.barabasi_albert_graph(n, 2, rng), lambda n: n >= 3, "at least 3"
    ),
    "random": _Family(_shuffled_ring, redrawn=True),
}
TOPOLOGIES = tuple(_FAMILIES)


class MigrationTopology:
    """A topology applied to a run's islands. The constructor checks that it fits their number."""

    def __init__(self, topology: Topology, islands: int, seed: int) -> None:
        if islands < 1:
            raise TopologyError("A run needs at least one island.")
        if not (isinstance(topology, str | nx.Graph) or callable(topology)):
            raise TopologyError(
                "A topology is a name, a NetworkX graph or a function of (islands, epoch, rng), "
                f"not {topology!r}."
            )
        self.is_function = callable(topology)
        self._topology = topology
        self._islands = islands
        self._seed = seed
        redrawn = isinstance(topology, str) and _family(topology, islands).redrawn
        # Asynchronous islands ask for the same few epochs repeatedly, so cache them.
        self._sources = lru_cache(maxsize=16)(self._draw_sources)
        self._fixed = None if redrawn or callable(topology) else self._draw(0)

    def graph(self, epoch: int = 1) -> nx.DiGraph:
        """Return an epoch's graph, with nodes 0 to islands - 1 and a weight on every edge."""
        return self._draw(epoch) if self._fixed is None else self._fixed

    def edges(self, epoch: int, into: Iterable[int]) -> list[tuple[int, int]]:
        """Return the (source, target) edges used in an epoch whose target is in `into`."""
        sources = self._sources(epoch)
        return [(source, target) for target in into for source in sources.get(target, ())]

    def _draw_sources(self, epoch: int) -> dict[int, list[int]]:
        edges = sorted(self.graph(epoch).edges(data="weight"))
        draws = _rng(self._seed, _USING, epoch).random(len(edges)).tolist()
        sources: dict[int, list[int]] = {}
        for (source, target, probability), draw in zip(edges, draws, strict=True):
            if draw < probability:
                sources.setdefault(target, []).append(source)
        return sources

    def _draw(self, epoch: int) -> nx.DiGraph:
        topology, islands, rng = self._topology, self._islands, _rng(self._seed, _DRAWING, epoch)
        if isinstance(topology, str):
            return _directed(_family(topology, islands).build(islands, rng), islands)
        if isinstance(topology, nx.Graph):
            return _directed(topology, islands)
        graph = topology(islands, epoch, rng)
        try:
            if not isinstance(graph, nx.Graph):
                raise TopologyError(f"The topology function must return a graph, not {graph!r}.")
            if all(node in range(islands) for node in graph):  # It may omit idle islands.
                graph = graph.copy()
                graph.add_nodes_from(range(islands))
            return _directed(graph, islands)
        except TopologyError as error:
            name = getattr(topology, "__name__", "the topology function")
            raise TopologyError(f"{error} That is what {name} gave in epoch {epoch}.") from None


def migration_rng(seed: int, epoch: int, island: int) -> Generator:
    """Return the random generator for the policies that the coordinator applies in a migration."""
    return _rng(seed, _MIGRATING, epoch, island)


def selection_rng(seed: int, epoch: int, island: int) -> Generator:
    """Return the random generator with which an island selects its own emigrants."""
    return _rng(seed, _SELECTING, epoch, island)


def _rng(seed: int, *key: int) -> Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def _family(name: str, islands: int) -> _Family:
    if name not in _FAMILIES:
        close = difflib.get_close_matches(name, TOPOLOGIES, n=1)
        hint = f"Did you mean {close[0]!r}?" if close else f"Choose from {', '.join(TOPOLOGIES)}."
        raise TopologyError(f"There is no topology called {name!r}. {hint}")
    family = _FAMILIES["isolated" if islands == 1 else name]
    if not family.fits(islands):
        below = [number for number in range(2, islands) if family.fits(number)][-2:]
        above = islice(filter(family.fits, count(islands)), 2)
        raise TopologyError(
            f"The {name} topology does not fit {islands} islands: it needs {family.needs}, "
            f"such as {', '.join(map(str, [*below, *above]))}."
        )
    return family


def _directed(graph: nx.Graph, islands: int) -> nx.DiGraph:
    """Return a directed copy with the nodes numbered in sorted order.

    An undirected edge becomes one edge in each direction.
    """
    if len(graph) != islands:
        raise TopologyError(
            f"The topology has {len(graph)} nodes, so it fits {len(graph)} islands, not {islands}."
        )
    try:
        nodes = sorted(graph)
    except TypeError:
        nodes = list(graph)
    numbers = {node: number for number, node in enumerate(nodes)}
    directed = nx.empty_graph(islands, nx.DiGraph)
    for source, target, weight in graph.to_directed(as_view=True).edges(data="weight", default=1):
        if not (isinstance(weight, Real) and 0 <= float(weight) <= 1):
            raise TopologyError(
                f"The topology's edge from {source} to {target} has weight {weight!r}. A weight "
                "is the probability that the edge is used in an epoch, from 0 to 1."
            )
        if source != target:
            directed.add_edge(numbers[source], numbers[target], weight=float(weight))
    return directed
