"""The rows of the tables of a week: a line's service, each period's figures, and the budget."""

from collections.abc import Sequence

from transit_islands.outputs.city_rows import Rows
from transit_islands.phrases import clock, natural_order
from transit_islands.scheduling.service_rows import service_rows, week_labels
from transit_islands.scheduling.week import Week
from transit_islands.scoring.period_figures import PeriodFigures

YEAR = "year"


def service_table(week: Week) -> Rows:
    labels, rows = week_labels(week), []
    for row in sorted(service_rows(week), key=lambda one: natural_order(labels[one.line.id])):
        out, back = (
            list(map(clock, span)) if span else [None] * 2
            for span in (row.service.out, row.service.back)
        )
        rows.append(
            {
                "line": labels[row.line.id],
                "day": row.day,
                "period": row.period.name,
                "first_bus": out[0],
                "last_bus": out[1],
                "headway_minutes": round(row.service.headway / 60, 2) or None,
                "buses": row.buses,
                "hours": round(row.hours, 2),
                "first_bus_back": back[0],
                "last_bus_back": back[1],
            }
        )
    return rows


def period_table(periods: Sequence[PeriodFigures]) -> Rows:
    standards = dict.fromkeys(
        x.standard.removeprefix("max_") for one in periods for x in one.standards
    )
    return [
        {"day": one.day, "period": one.period.name}
        | {name: (x := getattr(one, name)) and round(x, 4) for name in one._fields[2:-1]}
        | standards
        | {x.standard.removeprefix("max_"): round(x.change, 4) for x in one.standards}
        | {"met": int(one.is_met) if one.standards else None}
        for one in periods
    ]


def budget_table(week: Week, today: Week | None) -> Rows:
    """Return a row for each kind of day, and one for a year if the week is whole."""
    rows = []
    for kind in (*week.days, *([YEAR] if week.published else ())):
        days = None if kind == YEAR or not week.published else week.days_a_year(kind)
        row = {"day": kind, "days_a_year": days and round(days, 1)} | _budget(week, kind)
        if today:
            row |= {f"{name}_today": x for name, x in _budget(today, kind).items()}
        rows.append(row)
    return rows


def _budget(week: Week, kind: str) -> dict[str, float | None]:
    """The cost of a day is that of its hours and kilometres. A year's has its buses too."""
    if kind == YEAR:
        supplied, buses, cost = week.annual, max(week.buses.values()), week.annual_cost
    elif kind in week.days:
        supplied, buses = week.in_a_day(kind), week.buses[kind]
        cost = week.running_cost(supplied)
    else:
        return dict.fromkeys(("hours", "km", "buses", "cost"))
    figures = round(supplied.hours, 1), round(supplied.km), buses, round(cost) or None
    return dict(zip(("hours", "km", "buses", "cost"), figures, strict=True))
