"""What the report of a city has: its streets, its changes, its reach and its counts."""

from typing import Any

from transit_islands.model.city import City
from transit_islands.model.notes import NoteKind
from transit_islands.outputs.changes import lost_stops, outcomes, shift_in_words, single_change
from transit_islands.outputs.city_outputs import CityOutputs
from transit_islands.outputs.counts import count_check, verdict_by_stop
from transit_islands.outputs.report.counts import count_figures
from transit_islands.outputs.report.layers import Layer, city_layers
from transit_islands.outputs.report.names import district_names, street_names
from transit_islands.outputs.report.reach import reach_data
from transit_islands.outputs.report.scene import WIDTHS, Scene, city_scene, listing_order
from transit_islands.outputs.report.views import Report
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.travel_models import PAPER_BLOCK_METRES, PAPER_HEADWAY_SECONDS


class CityReport(Report[City, CityNetwork]):
    macros = "city.html"
    outputs: CityOutputs

    def trip_parts(self, network: CityNetwork) -> dict[str, float]:
        return {
            "Walking": network.walk_minutes,
            "Waiting": network.wait_minutes,
            "In the vehicle": network.ride_minutes,
            "Transferring": network.transfer_minutes,
        }

    def _scene(self) -> Scene:
        return city_scene(self.run)

    def _layers(self) -> list[Layer]:
        return city_layers(self.run, self.outputs.districts)

    def _own_values(self) -> dict[str, Any]:
        run, changes = self.run, {}
        if run.existing:
            lines = sorted(outcomes(run.existing, run.best), key=lambda x: listing_order(x.line))
            changes = {"lines": lines, "stops": lost_stops(run.existing, run.best)}
        counts = run.today and count_check(run.today)
        return {
            "widths": WIDTHS,
            "changes": changes,
            "budget": self.outputs.budget_rows(),
            "single_change": single_change,
            "shift_in_words": shift_in_words,
            "with_late_buses": self.outputs.with_late_buses(),
            "lost_stops": lost_stops,
            "speeds": run.notes_of(NoteKind.SPEEDS),
            "counts": counts,
            "verdicts": [
                *([verdict_by_stop(run.today)] if run.today else ()),
                *run.notes_of(NoteKind.FIT),
            ],
            "is_fitted": bool(run.notes_of(NoteKind.FIT)),
            "districts": self.outputs.districts,
            "count_figures": count_figures(counts) if counts else {},
            "paper": {
                "block_metres": PAPER_BLOCK_METRES,
                "headway_minutes": PAPER_HEADWAY_SECONDS / 60,
            },
        }

    def _own_map_data(self) -> dict[str, Any]:
        city, networks = self.run.source, [x for x in (self.run.existing, self.run.best) if x]
        return {
            "districts": district_names(city),
            "streets": street_names(city),
            "reach": reach_data(city, networks),
        }
