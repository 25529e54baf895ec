"""A benchmark instance, set up for the search."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import shortest_path

from evaluator.benchmark import benchmark_model
from islands.population import Genes
from islands.problem import InfeasibleError
from transit_islands.model.instance import Instance
from transit_islands.model.notes import general_notes
from transit_islands.model.plans import Routes
from transit_islands.phrases import some_of
from transit_islands.scoring.instance_scorer import InstanceScorer
from transit_islands.scoring.networks import InstanceNetwork
from transit_islands.search.benchmark.front import BenchmarkFront
from transit_islands.search.benchmark.problem import BenchmarkProblem, route_graph, stops_of
from transit_islands.search.benchmark.ties import with_tie_broken
from transit_islands.search.transit_setup import DESIGNS, Chosen, Stage, TransitSetup
from transit_islands.search.waypoints import Region, distant_pairs
from transit_islands.settings.design import Settings

_TIME_TIE_SECONDS, _COST_TIE_SECONDS = 0.2, 2.0
"""About the most time for breaking the best network's ties. Equal costs are much more common."""
_FEWEST_TIE_MOVES = 20_000


class BenchmarkSetup(TransitSetup[InstanceNetwork]):
    source: Instance
    problem: BenchmarkProblem

    def __init__(self, instance: Instance, settings: Settings, start: Routes | None = None) -> None:
        settings = settings.filled(lines=len(start) if start else None)
        if settings.lines is None:
            raise InfeasibleError("an instance has no existing lines, so say how many with --lines")
        self.source, self.notes = instance, general_notes(instance.notes)
        self.scorer = scorer = InstanceScorer(instance, settings)
        self.settings, self.objective = scorer.settings, scorer.objective
        fewest, most = scorer.fewest_stops, scorer.most_stops
        graph = route_graph(instance.link_minutes, instance.terminal, fewest, most)
        _require_feasible(instance, settings.lines, fewest, most)
        nodes = np.arange(len(instance.ids), dtype=np.int32)
        pairs = distant_pairs(instance.xy, nodes[instance.terminal], settings.min_terminal_distance)
        self.problem = BenchmarkProblem(
            graph=graph,
            model=benchmark_model(
                instance.link_minutes, instance.trips, self.scorer.transfer_minutes
            ),
            region=Region(instance.xy, pairs, nodes, settings.region_margin),
            lines=settings.lines,
            minimises_cost=self.objective.is_cost,
        )
        self.start = self.scorer.score("Start", start) if start else None
        if self.start and self.start.violations:
            raise InfeasibleError(
                f"in the start, {self.start.first_faults}; correct it, or change the limits"
            )
        if start:
            self.problem.start_from([list(map(instance.ids.index, route)) for route in start])
        self.front = BenchmarkFront(self.problem) if self.objective.is_front else None

    def network(self, name: str, genes: Genes) -> InstanceNetwork:
        """Decode and score a route set. Each route is written in its quicker direction."""
        ids, minutes = self.source.ids, self.source.link_minutes
        ways = (
            min(way, way[::-1], key=lambda stops: minutes[stops[:-1], stops[1:]].sum())
            for way in stops_of(genes)
        )
        return self.scorer.score(name, [[ids[stop] for stop in way] for way in ways])

    def finalists(
        self, archive: list[Genes], evaluations: int, stage: Stage
    ) -> Chosen[InstanceNetwork]:
        archive = self._with_ties_broken(archive[:DESIGNS], evaluations)
        return super().finalists(archive, evaluations, stage)

    def _with_ties_broken(self, archive: list[Genes], evaluations: int) -> list[Genes]:
        """Improve each route set by the other objective, with a small share of a run's effort."""
        problem, rng = self.problem, np.random.default_rng(self.settings.seed)
        if self.objective.is_own or self.settings.preset == "paper":
            return archive

        def rank(genes: Genes) -> tuple[float, ...]:
            network = self.measure(genes)
            return len(network.violations), *(round(x, 9) for x in self.objective.rank(network))

        seconds = _COST_TIE_SECONDS if self.objective.is_cost else _TIME_TIE_SECONDS
        most = seconds / replace(problem, minimises_cost=False).seconds_per_move
        effort, improved = int(min(most, max(_FEWEST_TIE_MOVES, evaluations / 4))), {}
        for number, genes in enumerate(archive):
            share = effort // 10 if number else effort
            better = min(genes, with_tie_broken(problem, genes, share, rng), key=rank)
            routes = sorted(min(tuple(way), tuple(way[::-1])) for way in stops_of(better))
            improved[tuple(routes)] = better  # Two may have become the same.
        return sorted(improved.values(), key=rank)


def _require_feasible(instance: Instance, lines: int, fewest: int, most: int) -> None:
    nodes, terminal = len(instance.ids), instance.terminal
    linked = np.isfinite(instance.link_minutes)
    if fewest > nodes:
        raise InfeasibleError(f"a route cannot have {fewest} of {nodes} nodes; lower --min-stops")
    if terminal.sum() < 2:
        raise InfeasibleError("it has fewer than two terminals; mark more nodes as terminals")
    if lines * (most - 1) + 1 < nodes:
        raise InfeasibleError(
            f"{lines} connected routes of {most} stops reach at most {lines * (most - 1) + 1} of "
            f"its {nodes} nodes; raise --lines or --max-stops"
        )
    dead_end = linked.sum(axis=1) == 1
    if dead_end.sum() > 2 * lines:
        raise InfeasibleError(
            f"its {dead_end.sum()} dead ends must each end a route, and {lines} routes have "
            f"{2 * lines} ends; raise --lines"
        )
    links_to_terminals = shortest_path(linked, unweighted=True, indices=np.flatnonzero(terminal))
    too_far = np.sort(links_to_terminals, axis=0)[:2].sum(axis=0) + 1 > most
    for stranded, cause, remedy in (
        (dead_end & ~terminal, "are dead ends but no terminals", "mark them as terminals"),
        (too_far, f"are on no route of {most} stops between terminals", "raise --max-stops"),
    ):
        if stranded.any():
            ids = some_of([str(instance.ids[node]) for node in np.flatnonzero(stranded)])
            raise InfeasibleError(f"some nodes {cause} ({ids}); {remedy}")
