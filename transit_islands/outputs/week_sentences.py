"""What is said of a network's service outside the studied peak."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from transit_islands.outputs.comparison import against_today
from transit_islands.phrases import counted, natural_order, some_of
from transit_islands.scheduling.service_rows import week_labels
from transit_islands.scheduling.week import Week
from transit_islands.scoring.period_figures import PeriodFigures

_SLOWER, _BUSIER = 1.01, 1.02


def on_old_routes(week: Week) -> Iterator[str]:
    """Name the replaced lines that keep some trips as they are today."""
    city, trips = week.city, Counter[str]()
    planned = {one.stops.tobytes() for line in week.plan.lines for one in line.patterns}
    edited = week.plan.week.edited if week.plan.week else frozenset()
    for kind, today in {city.day: city.whole_day, **city.other_days}.items():
        old = {(line.id, one.stops.tobytes()) for line in today for one in line.patterns}
        for line in week.new_lines(kind) if kind in week.days else ():
            for one in line.patterns if line.id not in edited else ():
                if (line.id, way := one.stops.tobytes()) in old and way not in planned:
                    trips[line.id] += len(one.departures)
    if trips:
        names = sorted(map(week_labels(week).__getitem__, trips), key=natural_order)
        yield (
            "Where no new route can meet a standard outside the peak, trips stay on today's "
            f"routes. Counting each kind of day once, that is {counted(trips.total(), 'trip')} of "
            f"these lines: {some_of(names)}."
        )


def on_busier_days(week: Week) -> Iterator[str]:
    """Warn of the trips that the replaced lines have only on some days, as those are lost."""
    year, today = week.year, week.replaced_seconds
    usual = np.array([today[year.samples[kind]] if kind else 0 for kind in year.kinds])
    extra = (today - usual) * (today > _BUSIER * usual) * bool(week.published)
    if days := round(year.times_a_year @ (extra > 0)):
        yield (
            f"On {counted(days, 'day')} a year, the replaced lines run more than on the usual day "
            f"of that kind, by {year.times_a_year @ extra / 3600:,.0f} hours in all. The changed "
            "lines have the same trips on all days of a kind, so that extra service is not kept."
        )


def on_periods(periods: Sequence[PeriodFigures]) -> Iterator[str]:
    """Warn of the periods in which riders are slower than today, or a standard is missed."""
    timed = ((x, x.minutes, x.minutes_today) for x in periods)
    if slower := [(x, new, old) for x, new, old in timed if new and old and new > _SLOWER * old]:
        when, new, old = max(slower, key=lambda one: one[0].hours_today)
        yield (
            f"Other modelled riders are slower than today in {counted(len(slower), 'period')}. "
            f"In the {when.name}, their time is {against_today(old, new)}."
        )
    if missed := [one for one in periods if not one.is_met]:
        busiest = max(missed, key=lambda one: one.hours_today)
        worst = max(busiest.standards, key=lambda one: one.value - one.limit)
        yield (
            f"Outside the studied peak, a standard is missed in {counted(len(missed), 'period')}, "
            f"as periods.csv shows. The busiest is the {busiest.name}. "
            f"{worst.measure}: {worst.value:.2%}, where the limit is {worst.limit:.2%}."
        )
