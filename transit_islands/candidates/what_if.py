"""The source on which networks are scored, which a what-if may alter."""

from dataclasses import replace

from transit_islands.errors import InputError
from transit_islands.model.city import City
from transit_islands.model.instance import Source
from transit_islands.model.lines import per_second, seconds
from transit_islands.model.week import HOUR
from transit_islands.preprocessing.what_if import altered
from transit_islands.scoring.city_scorer import check_of
from transit_islands.settings.design import Settings


def under_what_if(source: Source, settings: Settings) -> Source:
    """Return the source as the settings' what-if leaves it, with today's figures from before."""
    if not (settings.what_if and isinstance(source, City)):
        return source
    if source.alteration:
        raise InputError(
            f"{source.name}: this copy of it is already under a what-if. Give the city that "
            "`prepare` wrote."
        )
    city = altered(source, settings.what_if)
    if not source.has_buses:
        return city
    assert city.alteration
    check = check_of(source, settings)
    before = {
        "minutes_before": check.mean(check.existing_minutes),
        "bus_hours_before": per_second(source.lines, seconds) * source.peak_length_seconds / HOUR,
    }
    return replace(city, alteration=city.alteration.model_copy(update=before))
