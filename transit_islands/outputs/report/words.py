"""The sentences of the report, apart from those that it shares with the console."""

from collections.abc import Iterator
from typing import Any

from transit_islands.model.footways import DETOUR
from transit_islands.model.walks import (
    LONGEST_WALK_METRES,
    STRAIGHT_ACCESS_METRES,
    STRAIGHT_TRANSFER_METRES,
)
from transit_islands.outputs import changes
from transit_islands.outputs.changes import Outcome, gap_minutes
from transit_islands.outputs.comparison import number
from transit_islands.outputs.run_data import AnyRun, CityRun
from transit_islands.outputs.run_outputs import RunOutputs
from transit_islands.phrases import clock, counted
from transit_islands.scoring.lateness import LATEST_MINUTES, MOST_SLOWING
from transit_islands.scoring.networks import CityLine, CityNetwork
from transit_islands.scoring.rules import constraint_kinds
from transit_islands.scoring.timetable_check import moments_of

STATUS = {"unchanged": "Unchanged", "shifted": "Shifted", "retimed": "Re-timed", "new": "New"}

_FELT_MINUTES = 2
_SAME_FLEET = 1.01
ENDINGS = {
    "epochs": "ran all its epochs",
    "evaluations": "scored as many networks as it was allowed",
    "patience": "stopped when it gained no more",
    "time_limit": "stopped at its time limit",
    "stop_rule": "was stopped by the user's own rule",
    "interrupted": "was interrupted",
    "unfinished": "has not finished",
}


def subject(run: AnyRun) -> str:
    if run.others:
        return f"{len(run.others) + 1} bus networks side by side"
    if run.start and run.is_edit:
        return f"an edit of the design in {run.start.name}"
    if run.is_today:
        return "the existing bus network"
    return "a new bus network" if run.was_searched else f"the bus network in {run.best.name}"


def spread(run: CityRun) -> str:
    """Say who gains and who loses, which a mean hides."""
    city, best, existing = run.source, run.best, run.existing
    if existing is None:
        return ""
    gained = (existing.block_minutes - best.block_minutes)[city.demand.origin]
    better, worse = (
        city.demand.trips[way * gained > _FELT_MINUTES].sum() / city.demand.trips.sum()
        for way in (1, -1)
    )
    return (
        f"{better:.1%} of trips start in zones whose mean travel time is over {_FELT_MINUTES} "
        f"minutes shorter than today, and {worse:.1%} in zones where it is that much "
        "longer."
    )


def cautions(outputs: RunOutputs[Any, Any]) -> Iterator[str]:
    """Yield what a reader must know to judge the figures."""
    run = outputs.run
    if run.stop_reason in ("unfinished", "interrupted"):
        yield f"The search {ENDINGS[run.stop_reason]}. This is the best network so far."
    best = run.best.figures()
    today: dict[str, Any] = run.existing.figures() if run.existing else {}
    more = [
        f"{best[key] / today[key] - 1:.0%} more {name}"
        for key, name in (("buses", "buses"), ("bus_hours", "bus-hours"))
        if today.get(key) and best[key] > today[key] * _SAME_FLEET
    ]
    if more:
        yield (
            f"The proposal needs {' and '.join(more)} than the existing network, so the two are "
            "not compared on the same budget."
        )
    yield from outputs.warnings()
    if broken := run.best.broken_rules:
        yield f"This network is infeasible: {'; '.join(broken)}."


def search(run: AnyRun) -> str:
    settings = run.settings
    islands = counted(settings.islands or 1, "island")
    return (
        f"In all, {islands} scored {counted(run.evaluations, 'network')} "
        f"in {counted(run.epochs, 'epoch')} and {run.search_seconds:,.0f} seconds, from seed "
        f"{settings.seed}. The search {ENDINGS[run.stop_reason]}. The same settings "
        f"{'give the same networks again' if run.repeatable else 'may give other networks'}."
    )


def walking(run: CityRun) -> str:
    city, settings = run.source, run.settings

    def reach(radius: float | None, straight_default: float) -> str:
        if radius is None and city.footways:
            return f"a walk of {LONGEST_WALK_METRES:,} m"
        return f"{straight_default if radius is None else radius:,g} m in a straight line"

    way = "along the streets and footways" if city.footways else f"{DETOUR} times the straight line"
    return (
        f"People walk at {settings.walk_kmh:g} km/h, {way}. They use stops within "
        f"{reach(settings.access_metres, STRAIGHT_ACCESS_METRES)}, and transfer between stops "
        f"within {reach(settings.transfer_metres, STRAIGHT_TRANSFER_METRES)}."
    )


def check(run: CityRun) -> str:
    city = run.source
    moments = moments_of(city.peak_seconds)
    existing = "run at their real departures" if city.has_timetable else "are evenly spaced"
    return (
        "The headline times are by the timetable check. A rider sets out at each minute from "
        f"{clock(moments[0])} to {clock(moments[-1])}, knows the timetable, and takes the earliest "
        f"arrival, which may be on foot. No trip counts for more than two hours."
        f"{f' The existing buses {existing}.' if run.existing else ''}"
    )


def buses(run: CityRun) -> str:
    settings = run.settings
    onward = "may go on to any line" if settings.interlining else "keeps to its line"
    empty = f"may drive empty for up to {settings.empty_run_metres:,g} m"
    return (
        "The buses in the peak are the fewest that can drive all its trips. After a trip a bus "
        f"rests for {settings.layover_share:.0%} of the running time, {onward}, and "
        f"{empty if settings.empty_run_metres else 'never drives empty'}. A line's own buses are "
        f"counted by its headways, with {settings.reserve_share:.0%} in reserve on a new line, so "
        "they do not add up to that number."
    )


def lateness() -> str:
    return (
        f"A late bus leaves up to {LATEST_MINUTES} minutes late, and takes up to "
        f"{MOST_SLOWING:.0%} longer."
    )


def headway(minutes: float | None) -> str:
    return f"{minutes:.3g}" if minutes else "One bus"


def how_often(network: CityNetwork, line: CityLine) -> str:
    minutes = gap_minutes(network, line)
    return f"every {headway(minutes)} minutes" if minutes else "once in the peak"


def line_facts(network: CityNetwork, line: CityLine) -> list[tuple[str, str]]:
    return [
        ("In the peak", how_often(network, line).capitalize()),
        ("One way", f"{line.km:.1f} km, {number(line.minutes, '.0f')} minutes"),
        *([("Buses", f"{line.buses:.1f}")] if line.service.is_bus else ()),
        ("Load (modelled)", f"{line.peak_load:,.0f} riders"),
        ("Boardings (modelled)", f"{line.boardings:,.0f}"),
    ]


def outcome(one: Outcome) -> str:
    """Say what becomes of one of today's lines."""
    names = [line.name for line in one.successors]
    if one.kind == changes.SHIFTED:
        return f"Shifted: {changes.shift_in_words(one.successors[0])}"
    if one.kind == changes.REROUTED:
        text = f"Rerouted as {names[0]}, which serves {one.successor_share:.0%} of its stops"
        return text + f". Riders also take {', '.join(names[1:])}" * (len(names) > 1)
    if one.kind == changes.REPLACED:
        return f"Replaced by {', '.join(names)}"
    if one.kind == changes.WITHDRAWN:
        return "Withdrawn" + f". Parts of its route have {', '.join(names)}" * bool(names)
    return one.kind.capitalize() + f" as {names[0]}" * (names[0] != one.line.name)


def agreement(run: CityRun) -> str:
    """Say whether the search's model and the timetable check find the same gain."""
    best, existing = run.best, run.existing
    if existing is None:
        return ""
    by_model = best.rider_minutes / existing.rider_minutes - 1
    by_check = best.timetable_minutes / existing.timetable_minutes - 1
    return (
        f"Over all trips, of which none counts for more than two hours, the mean travel time "
        f"changes by {by_model:+.1%} in the rider model, and by {by_check:+.1%} in the timetable "
        "check. The headline is by the check. The two share no routing code, but they do share "
        "the demand, the walks and the speeds."
    )


def limits(run: AnyRun) -> list[str]:
    """Return the user's constraints on the network, by the names of their settings."""
    settings = run.settings
    keys = {key for kind in constraint_kinds() for key in kind.keys}
    values = {key: value for key, value in settings if key in keys and settings.changed(key)}
    return [
        f"{key} = {', '.join(map(str, value)) if isinstance(value, tuple) else value}"
        for key, value in values.items()
    ]
