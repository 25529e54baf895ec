"""The source on which networks are scored, which a what-if may alter."""

from collections.abc import Sequence
from dataclasses import replace

from transit_islands.candidates.given import Given
from transit_islands.errors import InputError
from transit_islands.model.city import City
from transit_islands.model.instance import Source
from transit_islands.model.lines import per_second, seconds
from transit_islands.model.week import HOUR
from transit_islands.preprocessing.what_if import altered
from transit_islands.scoring.city_scorer import check_of
from transit_islands.settings.design import Settings


def with_one_what_if(networks: Sequence[Given]) -> list[Given]:
    """Networks can be compared only in one city, so the what-if of one run holds for them all."""
    if not (what_ifs := [x.settings.what_if for x in networks if x.settings.what_if]):
        return list(networks)
    first = what_ifs[0]
    if any(x.model_copy(update={"file": first.file}) != first for x in what_ifs):
        raise InputError(
            f"These runs answer different what-ifs, of which one is {first.file}. Give the one "
            "under which to compare them, with --what-if FILE."
        )
    shared = {"what_if": first}
    return [x._replace(settings=x.settings.model_copy(update=shared)) for x in networks]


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
