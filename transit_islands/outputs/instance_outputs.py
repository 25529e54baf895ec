"""The sentences and the files of a run on a benchmark instance."""

from collections.abc import Iterator
from itertools import chain

from transit_islands.errors import InputError
from transit_islands.model.instance import Instance
from transit_islands.outputs.run_outputs import ROUTES, RunOutputs
from transit_islands.outputs.tables import route_sets
from transit_islands.phrases import counted, some_of
from transit_islands.scoring.networks import InstanceNetwork
from transit_islands.scoring.objectives import ROUTE_TIME


class InstanceOutputs(RunOutputs[Instance, InstanceNetwork]):
    cost = ROUTE_TIME
    front_columns = "route_minutes", "mean_minutes"

    def demand(self) -> str:
        trips, nodes = self.run.source.trips.sum(), len(self.run.source.ids)
        return f"Demand is the instance's own: {trips:,.0f} trips between {nodes:,} nodes."

    def files(self) -> dict[str, bytes]:
        run = self.run
        if unknown := sorted(set(chain(*run.best.routes)) - set(run.source.ids)):
            raise InputError(
                f"{run.best.name}: {run.source.name} has no node {some_of(unknown)}, so there is "
                "no map. Correct the routes, or leave out --out."
            )
        front = b"\n".join(self.network_files(one)[ROUTES] for one in run.front)
        return super().files() | ({"front.txt": front} if front else {})

    def _cost_headline(self) -> str:
        lines, minutes = counted(self.run.best.line_count, "line"), self.run.best.route_minutes
        return f"A network of {lines}, {minutes:,.0f} minutes long in all"

    def _own_findings(self) -> Iterator[str]:
        settings = self.run.settings
        yield f"A line may have from {settings.min_stops} to {settings.max_stops} stops."
        yield f"{self.run.best.direct_share:.1%} of trips need no transfer."

    def network_files(self, network: InstanceNetwork) -> dict[str, bytes]:
        title = f"{self.run.source.name}, {network.name.lower()}"
        return {ROUTES: route_sets(title, network.routes)}
