"""The trips of a day's other periods, where the user's table has a time for each row."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from transit_islands.errors import InputError
from transit_islands.inputs.od import read_od
from transit_islands.inputs.tables.options import ReadOptions
from transit_islands.model.demand import PeriodTrips
from transit_islands.model.week import periods_of
from transit_islands.preprocessing.area import StudyArea, inside
from transit_islands.settings.prepare import PrepareSettings

_MOST_PAIRS = 20_000


def period_trips(
    settings: PrepareSettings, options: ReadOptions, study_area: StudyArea
) -> PeriodTrips | None:
    """Read the table again for each period. A long one is thinned to an even sample by trips."""
    assert settings.od, "only given trips have times"
    names, found = [], []
    for period in periods_of(settings.peak_seconds):
        if period.is_night or period[1:] == settings.peak_seconds:
            continue
        with suppress(InputError):  # It has been read once, so it only lacks rows in this period.
            table = read_od(settings.od, settings.zones, replace(options, peak=period[1:]))
            xy = study_area.projection.to_xy(table.lonlat.reshape(-1, 2))
            is_inside = inside(study_area.catchment, xy).reshape(-1, 2).all(axis=1)
            rows = np.c_[xy.reshape(-1, 4), table.trips][is_inside]
            if len(rows) > _MOST_PAIRS:
                each = rows[:, -1].sum() / _MOST_PAIRS
                rows = rows[
                    np.searchsorted(np.cumsum(rows[:, -1]), (np.arange(_MOST_PAIRS) + 0.5) * each)
                ]
                rows[:, -1] = each
            names += [period.name] * len(rows)
            found.append(rows)
    if not names:
        return None
    origins, destinations, trips = (x.copy() for x in np.hsplit(np.concatenate(found), [2, 4]))
    return PeriodTrips(tuple(names), origins, destinations, trips.ravel() * settings.demand_scale)
