"""What the report of a benchmark instance has: its nodes, its links and its routes."""

from math import isfinite

from transit_islands.model.instance import Instance
from transit_islands.outputs.report.layers import Layer, instance_layers
from transit_islands.outputs.report.scene import Scene, instance_scene
from transit_islands.outputs.report.views import Report
from transit_islands.scoring.networks import InstanceNetwork


class InstanceReport(Report[Instance, InstanceNetwork]):
    macros = "instance.html"

    def trip_parts(self, network: InstanceNetwork) -> dict[str, float]:
        if not isfinite(network.mean_minutes):
            return {}
        shares = network.one_transfer_share, network.two_transfer_share, network.more_transfer_share
        transfers = sum(count * share for count, share in enumerate(shares, 1))
        transferring = (self.run.settings.transfer_minutes or 0) * transfers
        return {"In the vehicle": network.mean_minutes - transferring, "Transferring": transferring}

    def _scene(self) -> Scene:
        return instance_scene(self.run)

    def _layers(self) -> list[Layer]:
        return instance_layers(self.run.source, self.scene)
