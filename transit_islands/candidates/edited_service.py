"""Apply a planner's `service.csv` to the week that was planned for its stop patterns.

A row that is as it was planned keeps its very trips. Any other gets even trips from its first bus
to its last.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from transit_islands.errors import InputError
from transit_islands.inputs.service import ListedService, read_service
from transit_islands.inputs.tables.headers import loose_id
from transit_islands.model.plans import Plan, SettledWeek
from transit_islands.model.week import Period, Service, periods_of
from transit_islands.phrases import counted, some_of
from transit_islands.scheduling.pace import Pace
from transit_islands.scheduling.service_rows import (
    main_patterns,
    service_in,
    week_labels,
    with_service,
)
from transit_islands.scheduling.week import Week

_NO_SERVICE = Service(None, None, 0)


def with_edited_service(week: Week, path: Path) -> tuple[Plan, list[str]]:
    """Return the plan with its week settled, and notes."""
    city, periods, labels = week.city, periods_of(week.city.peak_seconds), week_labels(week)
    rows, notes = read_service(path, list(week.days), periods)
    days = {kind: {line.id: line for line in one.lines} for kind, one in week.days.items()}
    in_peak = {line.id: line for line in week.plan.lines}
    lines = {x.id: x for day in (*days.values(), in_peak) for x in day.values() if x.is_bus}
    given, edits = _by_line(rows, {labels[line_id]: line_id for line_id in lines}), []
    for kind, day in days.items():
        pace = Pace(city, city.other_days.get(kind, city.whole_day))
        for line_id, line in lines.items():
            main = main_patterns(city, line, line_id in in_peak)
            for one in (x[line_id] for x in (day, *days.values()) if line_id in x):
                if not all(main):  # A direction may run only outside the peak, or on another day.
                    others = main_patterns(city, one, is_in_peak=False)
                    main = [x or y for x, y in zip(main, others, strict=True)]
            for period in periods:
                timed = day.get(line_id, replace(line, patterns=()))
                planned = service_in(timed, period)
                wanted = _both_ways(given.get((line_id, kind, period), _NO_SERVICE), planned)
                if wanted[:2] != planned[:2] or abs(wanted.headway - planned.headway) > 1:
                    day[line_id] = with_service(timed, period, wanted, main, pace)
                    edits.append((line, kind, period, wanted, main))
    for line, kind, period, wanted, main in edits:
        if kind == city.day and period[1:] == city.peak_seconds:
            running = (x for x, span in zip(main, wanted, strict=False) if x and span)
            patterns = (x.at_headway(wanted.headway or city.peak_length_seconds) for x in running)
            in_peak[line.id] = replace(line, patterns=tuple(patterns))
    if not any(line.patterns for line in in_peak.values() if line.is_bus):
        raise InputError(f"{path}: no bus runs in the studied peak. Give its rows too.")
    named = some_of(
        [f"{labels[x.id]} in the {kind} {period.name}" for x, kind, period, *_ in edits]
    )
    if edits:
        notes.append(
            f"{path}: it differs from the planned service in {counted(len(edits), 'row')}: {named}."
        )
    settled = {kind: tuple(x for x in day.values() if x.patterns) for kind, day in days.items()}
    edited = frozenset(line.id for line, *_ in edits)
    plan = replace(
        week.plan,
        lines=tuple(line for line in in_peak.values() if line.patterns),
        timetable=settled[city.day],
        shifts=week.plan.shifts_of(*(x for x in week.plan.lines if in_peak[x.id] is x)),
        week=SettledWeek(settled, edited=edited),
    )
    return plan, notes


def _by_line(
    rows: Sequence[ListedService], ids: Mapping[str, str]
) -> dict[tuple[str, str, Period], Service]:
    """Find the lines by their labels, of which a spreadsheet may have dropped leading zeros."""
    known, found = {loose_id(label): line_id for label, line_id in ids.items()} | dict(ids), {}
    for row in rows:
        line_id = known.get(row.line) or known.get(loose_id(row.line))
        if line_id is None:
            raise InputError(
                f"{row.place}: there is no bus line {row.line[:60]!r}. Correct its name, or add "
                "it to the patterns.csv in the same folder."
            )
        if (line_id, row.day, row.period) in found:
            raise InputError(
                f"{row.place}: line {row.line} has another row for the {row.day} "
                f"{row.period.name}. Keep one."
            )
        found[line_id, row.day, row.period] = row.service
    return found


def _both_ways(service: Service, planned: Service) -> Service:
    """A blank way back has the hours of the way out, unless only the way out was planned."""
    is_one_way = planned.out and not planned.back
    return service if service.back or is_one_way else service._replace(back=service.out)
