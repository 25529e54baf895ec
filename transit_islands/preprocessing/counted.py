"""Give a city its counted boardings, and fit its demand to them."""

from dataclasses import replace

import numpy as np

from transit_islands.errors import InputError
from transit_islands.inputs.counts import read_counts
from transit_islands.inputs.tables.options import ReadOptions
from transit_islands.model.city import City
from transit_islands.model.notes import Note, NoteKind
from transit_islands.model.walks import WalkFinder
from transit_islands.preprocessing.matrix_estimation import fitted_demand
from transit_islands.settings.prepare import PrepareSettings


def with_counts(
    city: City, settings: PrepareSettings, options: ReadOptions
) -> tuple[City, list[str], tuple[Note, ...]]:
    """Return the city, notes on the file, and the verdict on any fit."""
    if not settings.counts:
        return city, [], ()
    by_line, by_stop, notes = read_counts(settings.counts, city, options)
    city = replace(city, counts=by_line, stop_counts=by_stop)
    if settings.has_demand and not settings.fit_demand:
        return city, notes, ()
    if not (by_stop and city.has_buses and np.any(by_stop.stop >= 0)):
        raise InputError(
            f"{settings.counts}: trips can be fitted only to boardings at the stops of today's "
            "buses. Give it a column stop_id, or lon and lat, or give the demand in another way."
        )
    demand, points, note = fitted_demand(city, settings.counts.name, has_prior=settings.has_demand)
    walks = city.walks and WalkFinder(city.footways, city.stops.xy, city.entrances).walks(demand)
    city = replace(city, demand=demand, search_points=points, walks=walks)
    sizes = (
        f"Fitted demand: {demand.trips.sum():,.0f} trips, with {len(demand.origins_xy):,} origins "
        f"and {len(demand.destinations_xy):,} destinations."
    )
    return city, [*notes, sizes], (Note(NoteKind.FIT, note),)
