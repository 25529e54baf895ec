"""`prepare`."""

from typing import Any

from transit_islands.model.city import City
from transit_islands.model.store import check_free
from transit_islands.preprocessing.pipeline import prepare_city
from transit_islands.settings.config import configure
from transit_islands.settings.design import Location
from transit_islands.settings.prepare import PrepareSettings


def prepare(
    *, out: Location | None = None, config: Location | None = None, **settings: Any
) -> City:
    """Make a city of streets (`osm`), today's lines (`gtfs`) and demand, and store it in `out`.

    `settings` are those of docs/settings.md, and win over the TOML file `config`. What was found,
    assumed and left out is in the city's `notes`.
    """
    checked, out = configure(PrepareSettings, config, {**settings, "out": out})
    if out is not None:
        check_free(str(out))
    city = prepare_city(checked)
    if out is not None:
        city.save(str(out))
    return city
