"""A benchmark instance as a problem: every node is a stop, and a route lists all of its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from evaluator.benchmark import BenchmarkModel, fill_table, mean_minutes, new_tables
from evaluator.jit import Flags, Floats, Ints, array_bytes, frozen
from islands.front import Records
from islands.population import Fitness, Genes
from islands.problem import Annealed, InfeasibleError, cooling
from transit_islands.search.benchmark.annealing import (
    COST_POWER,
    Workspace,
    anneal_cost,
    anneal_time,
    count_gaps,
    new_workspace,
    route_width,
    total_minutes,
)
from transit_islands.search.benchmark.moves import Graph, Move, fit
from transit_islands.search.rng import new_rng_state
from transit_islands.search.transit_problem import TransitProblem
from transit_islands.search.waypoints import Region

_TRIES_FOR_A_ROUTE = 20_000
_TRIES_FOR_WAYPOINTS = 20


def route_graph(link_minutes: Floats, terminal: Flags, min_stops: int, max_stops: int) -> Graph:
    linked = np.isfinite(link_minutes) & np.isfinite(link_minutes.T)
    neighbours = np.zeros((len(linked), 1 + linked.sum(axis=1).max()))
    for stop, row in enumerate(linked):
        neighbours[stop, : 1 + row.sum()] = row.sum(), *np.flatnonzero(row)
    both_ways = csgraph_from_dense(np.where(linked, link_minutes, np.inf), null_value=np.inf)
    to_target, toward = shortest_path(both_ways.T, return_predecessors=True)
    if not np.isfinite(to_target).all():
        raise InfeasibleError("the links do not join every node to every other, both ways")
    np.fill_diagonal(toward, np.arange(len(linked)))
    return Graph(
        neighbours=frozen(neighbours, np.int32),
        minutes=frozen(link_minutes, np.float64),
        toward=frozen(toward, np.int32),
        direct_minutes=frozen(to_target.T, np.float64),
        terminal=frozen(terminal, np.bool_),
        min_stops=min_stops,
        max_stops=min(max_stops, len(linked)),
        enabled=frozen(np.ones(len(Move)), np.bool_),
    )


def stops_of(genes: Genes) -> list[Ints]:
    return [route[1 : 1 + route[0]] for route in genes]


_NO_RECORDS = Records.of(np.empty(0), (0, 0))


@dataclass(kw_only=True, eq=False)
class BenchmarkProblem(TransitProblem):
    """Its genes have a row for each route: the number of stops, and then the stops."""

    graph: Graph
    model: BenchmarkModel
    region: Region
    lines: int
    minimises_cost: bool = False
    price: float = 0.0
    """Where time is minimised, the minutes of mean travel time that one route minute counts for."""
    priced_at: float = 1.0
    """The total route time at which it has that price. The price rises with the total."""
    pinned: float = 0.0
    """If this is set, a chain keeps to this mean travel time, and lowers only the cost."""
    records: Records | None = None
    donors: Sequence[Genes] = ()
    """Route sets from nearby on a front, from which a chain may borrow routes."""
    start: Genes | None = None

    @cached_property
    def workspace(self) -> Workspace:
        return new_workspace(self.graph, new_tables(self.model, 3))

    @property
    def workspace_bytes(self) -> int:
        return array_bytes(self.workspace)

    @property
    def model_seconds_per_move(self) -> float:
        steps = self.model.trips.size * self.model.ticks.itemsize * self.graph.max_stops
        return 1e-6 if self.minimises_cost else 1e-6 + steps * 1.5e-11

    @property
    def size(self) -> int:
        return self.lines * self.graph.max_stops

    def evaluate_model(self, genes: Genes) -> Fitness:
        genes, table = np.array(genes), self.workspace.tables[0]
        if self.minimises_cost:
            score = self.cost(genes)
        else:
            fill_table(self.model, genes, table)
            score = mean_minutes(self.model, table)
            if self.price:
                score += self._weight * self.cost(genes) ** COST_POWER
        return Fitness(float(count_gaps(genes, self.workspace.roots)), score)

    @property
    def _weight(self) -> float:
        return self.price / (COST_POWER * self.priced_at ** (COST_POWER - 1))

    def cost(self, genes: Genes) -> float:
        return total_minutes(self.graph, np.array(genes))

    def start_from(self, routes: list[list[int]]) -> None:
        self.start = np.array([self._row(route) for route in routes])

    def sample(self, rng: Generator) -> Genes:
        if self.start is not None:
            return self.start.copy()
        return np.array([self._random_route(rng) for _ in range(self.lines)])

    def _random_route(self, rng: Generator) -> Ints:
        graph, rng_state = self.graph, new_rng_state(rng)
        terminals = np.flatnonzero(graph.terminal)
        for _ in range(_TRIES_FOR_A_ROUTE):
            route = self._row([terminals[rng.integers(len(terminals))]])
            if fit(graph, route, graph.max_stops, rng_state):
                return route
        raise InfeasibleError(
            f"found no route of {graph.min_stops} to {graph.max_stops} stops between two "
            "terminals; lower --min-stops or raise --max-stops"
        )

    def _row(self, stops: list[int]) -> Ints:
        row = np.zeros(route_width(self.graph), np.int32)
        row[: 1 + len(stops)] = len(stops), *stops
        return row

    def links_by_line(self, genes: Genes) -> list[Ints]:
        a, b = genes[:, 1:-1], genes[:, 2:]
        links = np.minimum(a, b) * len(self.graph.terminal) + np.maximum(a, b)
        return [row[: count - 1] for row, count in zip(links, genes[:, 0], strict=True)]

    def sample_rows(self, waypoints: int, rng: Generator) -> Genes:
        routes: list[Ints] = []
        for a, b in rng.permutation(self.region.pairs):
            if (route := self._through_waypoints(a, b, waypoints, rng)) is not None:
                routes.append(route)
            if len(routes) == self.lines:
                break
        return np.array(routes + [self._random_route(rng) for _ in range(len(routes), self.lines)])

    def resample_row(self, row: Ints, waypoints: int, rng: Generator) -> Ints:
        route = self._through_waypoints(row[1], row[row[0]], waypoints, rng)
        return row if route is None else route

    def _through_waypoints(self, a: int, b: int, count: int, rng: Generator) -> Ints | None:
        """Return the shortest path through random waypoints, if a few tries give a feasible one."""
        graph = self.graph
        for _ in range(_TRIES_FOR_WAYPOINTS):
            stops = [a]
            for target in self.region.sample(a, b, count, rng):
                while stops[-1] != target:
                    stops.append(graph.toward[target, stops[-1]])
            if graph.min_stops <= len(stops) == len(set(stops)) <= graph.max_stops:
                return self._row(stops)
        return None

    @cached_property
    def direct_minutes(self) -> float:
        """The mean travel time if every trip had a direct line, which no network can beat."""
        graph, model = self.graph, self.model
        trips = model.trips[:, : len(graph.terminal)]
        return float((graph.direct_minutes.T * trips).sum() / model.total_trips)

    @cached_property
    def link_minutes(self) -> float:
        return float(self.graph.minutes[np.isfinite(self.graph.minutes)].mean())

    @property
    def usual_price(self) -> float:
        """The price at which the longest network costs about as much as the quickest trips take."""
        return self.direct_minutes / (self.size * self.link_minutes)

    def temperature(self, progress: float) -> float:
        """Scale to one move, which shifts a route's share of one stop's trips, or one link."""
        if self.minimises_cost:
            return 0.4 * self.link_minutes * cooling(progress, 0.2)
        by_time = 0.3 * self.direct_minutes / (self.lines * len(self.graph.terminal))
        return (by_time + 0.3 * self.price * self.link_minutes) * cooling(progress, 0.14)

    def anneal_model(
        self, genes: Genes, temperature: float, evaluations: int, rng: Generator
    ) -> Annealed:
        last, best = genes.copy(), genes.copy()
        chain = last, best, temperature, evaluations, self.workspace, new_rng_state(rng)
        if self.minimises_cost:
            made = anneal_cost(self.graph, self.model, *chain)
        else:
            donors = np.array(self.donors, np.int32).reshape(-1, *genes.shape)
            records = self.records or _NO_RECORDS
            made = anneal_time(
                self.graph, self.model, self._weight, self.pinned, records, donors, *chain
            )
        last[np.arange(last.shape[1]) > last[:, :1]] = 0  # so that equal networks have equal genes
        return Annealed(last, best, made)
