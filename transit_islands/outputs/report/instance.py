"""What the report of a benchmark instance has: its nodes, its links and its routes."""

from math import isfinite
from typing import Any

from transit_islands.model.instance import Instance
from transit_islands.outputs.report.layers import Layer, instance_layers
from transit_islands.outputs.report.marks import steps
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

    def _own_map_data(self) -> dict[str, Any]:
        """The nodes are the map's stops, and each route has one path of its own."""
        scene, drawn = self.scene, self.scene.designs[0].lines
        lines = [
            {
                "id": line.name,
                "name": line.name,
                "colour": line.colour,
                "width": line.width,
                "inPeak": True,
                "facts": [
                    ("Stops", f"{len(line.stops)}"),
                    ("One way", f"{line.minutes:.0f} minutes"),
                ],
                "ways": [{"stops": line.stops, "paths": [number], "stopless": {}, "oneWay": []}],
            }
            for number, line in enumerate(drawn)
        ]
        stops = {"names": scene.node_names, "xy": scene.nodes.round().tolist()}
        return {
            "networks": [{"title": scene.title_of_best, "city": 0, "lines": lines}],
            "cities": [{"stops": stops}],
            "paths": [steps(line.paths[0]) for line in drawn],
        }
