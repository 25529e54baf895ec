"""How the settings of `prepare` apply to the reading of its tables."""

from transit_islands.errors import InputError
from transit_islands.inputs import counts, districts, existing, od, places, zones
from transit_islands.inputs.tables.options import ReadOptions
from transit_islands.settings.prepare import PrepareSettings

_LAYOUTS = {
    "od": od.LAYOUT,
    "zones": zones.LAYOUT,
    "places": places.LAYOUT,
    "existing": existing.LAYOUT,
    "counts": counts.LAYOUT,
    "districts": districts.LAYOUT,
}


def read_options(settings: PrepareSettings) -> ReadOptions:
    given = (layout for key, layout in _LAYOUTS.items() if getattr(settings, key))
    roles = dict.fromkeys(role for layout in given for role in layout.synonyms)
    for role in settings.column:
        if role not in roles:
            raise InputError(
                f"--column {role}: no table that is given has such a column. "
                + (f"Their roles are {', '.join(roles)}." if roles else "Leave it out.")
            )
    of_all = settings.crs, settings.encoding, settings.column, settings.layer, settings.decimal_mark
    return ReadOptions(*of_all, rows=settings.rows, peak=settings.peak_seconds)
