"""The route sets that a user gives for a benchmark instance."""

import operator
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from orchestration.errors import to_stderr
from transit_islands.candidates.given import Candidate, Given, opened
from transit_islands.errors import InputError
from transit_islands.inputs.route_sets import read_route_sets
from transit_islands.model.instance import Instance
from transit_islands.model.notes import general_notes
from transit_islands.model.plans import Routes
from transit_islands.outputs.run_data import InstanceRun, RunData
from transit_islands.phrases import counted
from transit_islands.scoring.instance_scorer import InstanceScorer
from transit_islands.scoring.networks import CityNetwork, InstanceNetwork
from transit_islands.settings.design import Settings


class InstanceCandidates:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance

    def evaluate(self, given: Given, *, for_report: bool = False) -> list[InstanceRun]:
        """Score each route set. A report needs nothing more."""
        route_sets = self._route_sets(given.network)
        scorer = InstanceScorer(self._instance, given.settings)
        return [
            RunData(
                designs=(scorer.score(title, routes),),
                note_records=general_notes(self._instance.notes),
                source=self._instance,
                settings=scorer.settings,
                objective=scorer.objective,
            )
            for title, routes in route_sets
        ]

    def start(self, candidate: Candidate, settings: Settings) -> Routes:
        """Return the route set from which a run is to start. Of several, it is the best."""
        networks = [run.best for run in self.evaluate(opened(candidate, settings))]
        best = min(networks, key=lambda one: (len(one.violations), one.mean_minutes))
        if len(networks) > 1:
            to_stderr(f"Of {counted(len(networks), 'route set')}, the start is {best.name!r}.")
        return best.routes

    def _route_sets(self, network: object) -> list[tuple[str, Sequence[Sequence[int]]]]:
        if network is None or isinstance(network, CityNetwork):
            cause = "has no existing network" if network is None else "cannot take a city's network"
            raise InputError(f"{self._instance.name}: an instance {cause}. Give a route-set file.")
        if isinstance(network, Path):
            return [(one.title, one.routes) for one in read_route_sets(network)]
        if isinstance(network, InstanceNetwork):
            return [(network.name, network.routes)]
        return [("Route set", _checked_routes(network))]


def _checked_routes(given: Any) -> Sequence[Sequence[int]]:
    try:
        routes = [[operator.index(node) for node in route] for route in given]
    except TypeError:
        routes = []
    if not routes or not all(routes):
        raise InputError(
            f"{repr(given)[:60]} is not a route set. Give a list of node ids for each route, such "
            "as [[1, 2, 3], [3, 4]]."
        )
    return routes
