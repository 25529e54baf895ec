"""What the report of a city has: its streets, its changes, its reach and its counts."""

from typing import Any

from transit_islands.model.city import City
from transit_islands.model.notes import NoteKind
from transit_islands.outputs import changes, worst_losses
from transit_islands.outputs.city_outputs import CityOutputs
from transit_islands.outputs.counts import count_check, verdict_by_stop
from transit_islands.outputs.report.city_map import city_map
from transit_islands.outputs.report.counts import count_figures
from transit_islands.outputs.report.layers import Layer, city_layers
from transit_islands.outputs.report.scene import (
    STOPLESS_METRES,
    WIDTHS,
    Scene,
    city_scene,
    listing_order,
)
from transit_islands.outputs.report.views import Report
from transit_islands.outputs.stop_losses import lost_stops, thinned_stops
from transit_islands.phrases import natural_order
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
        return city_layers(self.run, self.outputs.districts, self.outputs.lost_stops)

    def _own_values(self) -> dict[str, Any]:
        run = self.run
        counts = run.today and count_check(run.today)
        return {
            "widths": WIDTHS,
            "stopless_km": STOPLESS_METRES / 1000,
            "changes": self._changes(run.existing) if run.existing else {},
            "budget": self.outputs.budget_rows(),
            "single_change": changes.single_change,
            "gap_minutes": changes.gap_minutes,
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
        return city_map(self.scene, self.run.best, self.run.existing)

    def _changes(self, existing: CityNetwork) -> dict[str, Any]:
        best, lost = self.run.best, self.outputs.lost_stops
        outcomes, thinned = changes.outcomes(existing, best), thinned_stops(existing, best)
        other_hours = changes.outcomes_in_other_hours(existing, best)
        return {
            "lines": sorted(outcomes, key=lambda one: listing_order(one.line)),
            "other_hours": sorted(other_hours, key=lambda one: natural_order(one[0].name)),
            "lost": lost,
            "thinned": thinned,
            "worst_areas": list(worst_losses.losing_areas(existing, best, self.outputs.districts)),
            "worst_stops": list(worst_losses.losing_stops(best, lost, thinned)),
            "worst_lines": list(worst_losses.withdrawn_lines(outcomes)),
        }
