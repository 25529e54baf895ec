"""The sentences of the report, apart from those that it shares with the console."""

from collections.abc import Iterator
from math import isfinite

from transit_islands.model.city import City
from transit_islands.model.networks import CityNetwork, Network
from transit_islands.model.run import RunData
from transit_islands.model.walks import (
    DETOUR,
    LONGEST_WALK_METRES,
    STRAIGHT_ACCESS_METRES,
    STRAIGHT_TRANSFER_METRES,
)
from transit_islands.outputs.comparison import number, unbalanced_lines
from transit_islands.outputs.report.scene import DrawnLine
from transit_islands.phrases import clock, counted
from transit_islands.problems.city.timetable_check import moments_of

STATUS = {"unchanged": "Unchanged", "retimed": "Re-timed", "new": "New"}

_FELT_MINUTES = 2
_SAME_FLEET = 1.01
_ENDINGS = {
    "epochs": "ran all its epochs",
    "evaluations": "scored as many networks as it was allowed",
    "patience": "stopped when it gained no more",
    "time_limit": "stopped at its time limit",
    "stop_rule": "was stopped by the user's own rule",
    "interrupted": "was interrupted",
    "unfinished": "has not finished",
}
_LIMITS = (
    *("lines", "min_stops", "max_stops", "fleet", "keep_lines", "max_changes", "required_stops"),
    *("terminals", "banned_streets", "min_line_km", "max_line_km", "max_detour"),
    *("min_headway_minutes", "max_headway_minutes", "keep_coverage", "capacity"),
    *("headways_minutes", "max_slower_5_share", "max_slower_10_share"),
)


def demand(run: RunData) -> str:
    source = run.source
    if not isinstance(source, City):
        trips, nodes = source.trips.sum(), len(source.ids)
        return f"Demand is the instance's own: {trips:,.0f} trips between {nodes:,} nodes."
    start, end = map(clock, source.peak_seconds)
    return (
        f"Demand is {source.demand.trips.sum():,.0f} trips from {start} to {end} on "
        f"{source.date:%A} {source.date.day} {source.date:%B %Y}. {source.demand.basis} "
        "Trip times and loads are modelled, not counted."
    )


def spread(run: RunData) -> str:
    """Say who gains and who loses, which a mean hides."""
    city, best, existing = run.source, run.best, run.existing
    if not (
        isinstance(city, City)
        and isinstance(best, CityNetwork)
        and isinstance(existing, CityNetwork)
    ):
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


def cautions(run: RunData) -> Iterator[str]:
    """Yield what a reader must know before any figure."""
    yield from (note for note in run.notes if note.startswith("This town is generated"))
    if run.stop_reason in ("unfinished", "interrupted"):
        yield f"The search {_ENDINGS[run.stop_reason]}. This is the best network so far."
    fleet, existing = (one and one.figures().get("fleet") for one in (run.best, run.existing))
    if fleet and existing and fleet > existing * _SAME_FLEET:
        yield (
            f"The proposal needs {fleet / existing - 1:.0%} more buses than the existing network, "
            "so the two are not compared on the same budget."
        )
    yield from unbalanced_lines(run.best)
    if broken := run.best.broken_rules:
        yield f"This network is infeasible: {'; '.join(broken)}."


def search(run: RunData) -> str:
    settings = run.settings
    islands = counted(settings.islands or 1, "island")
    return (
        f"In all, {islands} scored {counted(run.evaluations, 'network')} "
        f"in {counted(run.epochs, 'epoch')} and {run.search_seconds:,.0f} seconds, from seed "
        f"{settings.seed}. The search {_ENDINGS[run.stop_reason]}. The same settings "
        f"{'give the same networks again' if run.repeatable else 'may give other networks'}."
    )


def walking(run: RunData) -> str:
    city, settings = run.source, run.settings
    assert isinstance(city, City)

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


def check(run: RunData) -> str:
    city = run.source
    assert isinstance(city, City)
    moments = moments_of(city.peak_seconds)
    has_departures = any(len(one.departures) for line in city.lines for one in line.patterns)
    existing = "run at their real departures" if has_departures else "are evenly spaced"
    return (
        "The headline times are by the timetable check. A rider sets out at each minute from "
        f"{clock(moments[0])} to {clock(moments[-1])}, knows the timetable, and takes the earliest "
        f"arrival, which may be on foot. No trip counts for more than two hours."
        f"{f' The existing buses {existing}.' if run.existing else ''}"
    )


def line_facts(line: DrawnLine) -> list[tuple[str, str]]:
    facts = [
        ("Stops", f"{len(line.stop_names)}"),
        ("One way", f"{number(line.minutes, '.0f')} min"),
    ]
    if one := line.figures:
        facts += [("Length", f"{one.km:.1f} km"), ("Headway", f"{one.headway_minutes:.1f} min")]
        if one.service.is_bus:
            facts += [("Buses", f"{one.buses:.1f}")]
        facts += [("Load (modelled)", f"{one.peak_load:,.0f} riders")]
        facts += [("Boardings (modelled)", f"{one.boardings:,.0f}")]
    return facts


def trip_parts(network: Network, transfer_minutes: float) -> dict[str, float]:
    if isinstance(network, CityNetwork):
        return {
            "Walking": network.walk_minutes,
            "Waiting": network.wait_minutes,
            "In the vehicle": network.ride_minutes,
            "Transferring": network.transfer_minutes,
        }
    if not isfinite(network.mean_minutes):
        return {}
    shares = network.one_transfer_share, network.two_transfer_share, network.more_transfer_share
    transferring = transfer_minutes * sum(count * share for count, share in enumerate(shares, 1))
    return {"In the vehicle": network.mean_minutes - transferring, "Transferring": transferring}


def speeds(run: RunData) -> list[str]:
    """Return the notes of `prepare` on how well the speeds fit."""
    return [note for note in run.notes if note.startswith("Speeds ")]


def agreement(run: RunData) -> str:
    """Say whether the search's model and the timetable check find the same gain."""
    best, existing = run.best, run.existing
    if not (isinstance(best, CityNetwork) and isinstance(existing, CityNetwork)):
        return ""
    by_model = best.rider_minutes / existing.rider_minutes - 1
    by_check = best.timetable_minutes / existing.timetable_minutes - 1
    return (
        f"The mean travel time changes by {by_model:+.1%} in the rider model, and by "
        f"{by_check:+.1%} in the timetable check, which is the figure quoted. The two share no "
        "routing code, but they do share the demand, the walks and the speeds."
    )


def limits(run: RunData) -> list[str]:
    """Return the user's constraints on the network, by the names of their settings."""
    settings = run.settings
    values = {key: getattr(settings, key) for key in settings.changed(*_LIMITS)}
    return [
        f"{key} = {', '.join(map(str, value)) if isinstance(value, tuple) else value}"
        for key, value in values.items()
    ]
