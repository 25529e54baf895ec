"""Find the dates on which a feed's holidays come again, although some of them move."""

import datetime
from collections import Counter
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import NamedTuple

Date = datetime.date
_SUNDAY = 6


class Recurrences(NamedTuple):
    again: dict[Date, Date | None]
    """Each holiday with the feed's date for it, or with None if the feed does not reach one."""
    unexplained: list[Date]
    """The feed's special dates that are taken for single events."""


def recurrences(special: Sequence[Date], dates: Sequence[Date], timezone: str) -> Recurrences:
    """Find the holidays among some dates, given the dates that have special service in a feed.

    A holiday of the time zone's country comes again under its name. Any other special date comes
    again if it has the same day and month in two years. A feed that keeps some public holiday is
    taken to keep the others too, unless it shows that it does not.
    """
    if not special:
        return Recurrences({}, [])
    names, public = _holidays(timezone, {date.year for date in (*special, *dates)})
    times = Counter((date.month, date.day) for date in special)

    def key(date: Date) -> object:
        return names.get(date) or (times[date.month, date.day] > 1 and (date.month, date.day))

    known = {key(date): date for date in special if key(date)}
    again: dict[Date, Date | None] = {x: known[key(x)] for x in dates if key(x) in known}
    if any(date in public for date in special):
        seen = {
            y for x, y in names.items() if special[0] <= x <= special[-1] and x.weekday() != _SUNDAY
        }
        again |= {x: None for x in dates if x in public and x not in again and names[x] not in seen}
    return Recurrences(dict(sorted(again.items())), [date for date in special if not key(date)])


def _holidays(timezone: str, years: set[int]) -> tuple[Mapping[Date, str], set[Date]]:
    """Return the names of a country's holidays of all kinds, and the dates of its public ones."""
    import holidays  # It takes long to import, and few runs need it.

    zones = resources.files("tzdata").joinpath("zoneinfo/zone.tab").read_text("utf-8")
    rows = (line.split("\t") for line in zones.splitlines() if not line.startswith("#"))
    country = next((row[0] for row in rows if row[2] == timezone), "")
    if country not in holidays.list_supported_countries():
        return {}, set()
    public = holidays.country_holidays(country, years=years)
    every = holidays.country_holidays(country, years=years, categories=public.supported_categories)
    return {**every, **public}, set(public)
