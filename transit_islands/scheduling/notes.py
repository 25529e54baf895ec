"""Say how a city's plans get their service outside the peak, and on which dates it runs."""

from collections.abc import Iterator

import numpy as np

from transit_islands.model.notes import Note, general_notes
from transit_islands.phrases import some_of
from transit_islands.scheduling.service_year import as_dates
from transit_islands.scheduling.week import Week


def notes_on_the_week(today: Week) -> tuple[Note, ...]:
    return general_notes([_on_the_periods(today), *_on_the_dates(today)])


def _on_the_periods(today: Week) -> str:
    city = today.city
    if not city.has_timetable:
        return "The city has no timetable, so the peak's headways are repeated through the morning."
    given = dict.fromkeys(city.period_trips.periods if city.period_trips else ())
    own = f" The given trips are used for these periods: {', '.join(given)}." if given else ""
    return (
        "The routes were chosen for the peak. In other periods, the changed lines' headways were "
        "chosen for modelled trips: the peak's, going out or going home, and others between homes, "
        f"places and busy stops. Their number follows today's service.{own}"
    )


def _on_the_dates(today: Week) -> Iterator[str]:
    city, year = today.city, today.year
    first, last = as_dates(year.dates[[0, -1]])
    if today.published is None:
        runs = f"on each {city.day} from {first} to {last}" if first < last else f"on {first}"
        remedy = " Prepare it again from its feed for a whole week, and a year's hours."
        yield (
            f"The city knows only one day, so the exported feed runs only {runs}."
            f"{remedy * (city.has_timetable and city.format_version < 3)}"
        )
        return
    days = as_dates(year.calendar.first + np.array([year.samples[x] for x in today.days]))
    yield (
        f"The exported feed runs from {first} to {last}. Today's service on each kind of day is "
        f"that of {', '.join(f'{day:%A} {day}' for day in days)}."
    )
    holidays, settings = year.holidays, today.settings
    if settings.service_dates and settings.holidays is None:
        left = some_of(holidays.unexplained)
        yield (
            f"Holidays are taken to be {', '.join(map(str, holidays.again)) or 'none'}. "
            + f"The given feed also has special service on {left}. " * bool(left)
            + "Give holidays to choose others."
        )
    elif outside := [date for date in holidays.again if not first <= date <= last]:
        yield f"Holidays outside the feed's dates are not used: {some_of(outside)}."
