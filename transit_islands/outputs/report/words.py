"""A result in plain words and figures."""

from collections.abc import Iterator
from math import isfinite
from typing import NamedTuple

from transit_islands.api.result import Result
from transit_islands.model.city import City
from transit_islands.model.lines import status
from transit_islands.model.networks import CityNetwork, Network
from transit_islands.outputs.report.page import number
from transit_islands.outputs.report.scene import DrawnLine
from transit_islands.outputs.retiming import retiming_warnings
from transit_islands.phrases import counted

STATUS = {"unchanged": "As today", "retimed": "Re-timed", "new": "New"}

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
_FIGURES = {
    "mean_minutes": ("Mean trip (minutes)", ".2f"),
    "line_count": ("Lines", ",d"),
    "route_minutes": ("Route minutes, one way", ",.0f"),
    "fleet": ("Buses", ",.1f"),
    "bus_hours": ("Bus-hours in the peak", ",.0f"),
    "bus_km": ("Bus-km in the peak", ",.0f"),
    "peak_load": ("Fullest bus (modelled riders)", ",.0f"),
    "coverage": ("Trips from within 500 m of a stop", ".1%"),
    "walk_only_share": ("Trips on foot", ".1%"),
    "unserved_share": ("Trips that no bus can make", ".1%"),
    "direct_share": ("Trips with no change", ".1%"),
    "one_transfer_share": ("Trips with one change", ".1%"),
    "two_transfer_share": ("Trips with two changes", ".1%"),
    "more_transfer_share": ("Trips with more changes", ".1%"),
}
_LIMITS = (
    *("lines", "min_stops", "max_stops", "fleet", "keep_lines", "max_changes", "required_stops"),
    *("terminals", "banned_streets", "min_line_km", "max_line_km", "max_detour"),
    *("min_headway_minutes", "max_headway_minutes", "keep_coverage", "capacity"),
)


class Column(NamedTuple):
    title: str
    network: Network
    change: str
    """Against today's mean trip. Empty for today, and where no bus runs today."""


def columns(result: Result) -> list[Column]:
    today = result.existing
    named = {"Today": today, "Re-timed only": result.retimed, "Proposed": result.best}
    return [
        Column(
            title, one, f"{_change(today, one)} than today" if today and one is not today else ""
        )
        for title, one in named.items()
        if one
    ]


def figure_rows(result: Result) -> Iterator[tuple[str, list[str]]]:
    figures = [column.network.figures() for column in columns(result)]
    for key, (label, form) in _FIGURES.items():
        if key in figures[0]:
            yield label, [number(one[key], form) for one in figures]


def headline(result: Result) -> str:
    best, today, cost = result.best, result.existing, result._settings.objective == "cost"
    lines = counted(best.line_count, "line")
    if not isfinite(best.mean_minutes):
        return f"These {lines} do not yet serve every trip"
    if cost and isinstance(best, CityNetwork) and isinstance(today, CityNetwork):
        return f"The proposal runs on {best.fleet:,.1f} buses, against {today.fleet:,.1f} today"
    if cost:
        return f"A network of {lines}, {best.route_minutes:,.0f} minutes long in all"
    if today is None:
        return f"A network of {lines}, with a mean trip of {best.mean_minutes:.2f} minutes"
    before, after = f"{today.mean_minutes:.1f}", f"{best.mean_minutes:.1f}"
    if before == after:
        return f"The mean trip stays at {after} minutes"
    verb = "falls" if best.mean_minutes < today.mean_minutes else "rises"
    return f"The mean trip {verb} from {before} to {after} minutes"


def comparison(result: Result) -> Iterator[str]:
    """What the proposal gains, and with what budget."""
    best, today, retimed = result.best, result.existing, result.retimed
    if not isinstance(best, CityNetwork):
        settings = result._settings
        yield f"A line may have from {settings.min_stops} to {settings.max_stops} stops."
        yield f"{best.direct_share:.1%} of trips need no change."
    elif not isinstance(today, CityNetwork):
        yield f"No bus runs today. The proposal needs {best.fleet:,.1f} buses."
    else:
        yield (
            f"With {counted(best.line_count, 'line')} and {best.fleet:,.1f} buses, against today's "
            f"{today.line_count:,} and {today.fleet:,.1f}, the proposal makes the mean trip "
            f"{_change(today, best)}."
        )
        if retimed:
            gain = _change(today, retimed)
            if result._settings.objective == "cost" and isinstance(retimed, CityNetwork):
                gain += f", with {retimed.fleet:,.1f} buses"
            yield f"Keeping today's lines and only sharing out their buses anew makes it {gain}."
        yield from retiming_warnings(result)
    if isinstance(best, CityNetwork) and best.model == "blocks":
        by_riders = (
            f", against {today.rider_minutes:.1f} today" if isinstance(today, CityNetwork) else ""
        )
        yield (
            "These times are by the paper's blocks model, which sets no limit on buses. With "
            "each line's own headway and the walk to each stop, the mean trip is "
            f"{best.rider_minutes:.1f} minutes{by_riders}."
        )
    if result._settings.objective not in ("time", "cost"):
        yield "The search lowered the user's own objective, and not the mean trip."


def demand(result: Result) -> str:
    source = result._source
    if not isinstance(source, City):
        trips, nodes = source.trips.sum(), len(source.ids)
        return f"Demand is the instance's own: {trips:,.0f} trips between {nodes:,} nodes."
    start, end = (f"{at // 3600:02}:{at // 60 % 60:02}" for at in source.peak_seconds)
    return (
        f"Demand is {source.demand.trips.sum():,.0f} trips from {start} to {end} on "
        f"{source.date:%A} {source.date.day} {source.date:%B %Y}. {source.demand.basis} "
        "Trip times and loads are modelled, not counted."
    )


def spread(result: Result) -> str:
    """A mean hides who loses."""
    city, best, today = result._source, result.best, result.existing
    if not (
        isinstance(city, City) and isinstance(best, CityNetwork) and isinstance(today, CityNetwork)
    ):
        return ""
    gained = (today.block_minutes - best.block_minutes)[city.demand.origin]
    better, worse = (
        city.demand.trips[way * gained > _FELT_MINUTES].sum() / city.demand.trips.sum()
        for way in (1, -1)
    )
    return (
        f"{better:.0%} of trips start in blocks whose mean trip is over {_FELT_MINUTES} minutes "
        f"shorter than today, and {worse:.0%} in blocks where it is that much longer"
        f"{', by the rider model' if best.model == 'blocks' else ''}."
    )


def cautions(result: Result) -> Iterator[str]:
    """What a reader must know before any figure."""
    yield from (note for note in result.notes if note.startswith("This town is generated"))
    if result.stop_reason in ("unfinished", "interrupted"):
        yield f"The search {_ENDINGS[result.stop_reason]}. This is the best network so far."
    fleet, today = (one and one.figures().get("fleet") for one in (result.best, result.existing))
    if fleet and today and fleet > today * _SAME_FLEET:
        yield (
            f"The proposal needs {fleet / today - 1:.0%} more buses than today's network, so the "
            "two are not compared on the same budget."
        )
    if broken := result.best.broken_rules:
        yield f"This network is not within the limits: {'; '.join(broken)}."


def search(result: Result) -> str:
    settings = result._settings
    islands = counted(settings.islands or 1, "island")
    return (
        f"In all, {islands} scored {counted(result.evaluations, 'network')} "
        f"in {counted(result.epochs, 'epoch')} and {result.search_seconds:,.0f} seconds, from seed "
        f"{settings.seed}. The search {_ENDINGS[result.stop_reason]}. The same settings "
        f"{'give the same networks again' if result.repeatable else 'may give other networks'}."
    )


def score_name(result: Result) -> str:
    cost = "Buses" if isinstance(result._source, City) else "Minutes to drive every line"
    names: dict[object, str] = {"time": "Mean trip (minutes)", "cost": cost}
    objective = result._settings.objective
    return names.get(objective if isinstance(objective, str) else None, "The user's own objective")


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
    return facts


def trip_parts(network: Network, transfer_minutes: float) -> dict[str, float]:
    if isinstance(network, CityNetwork):
        return {
            "Walking": network.walk_minutes,
            "Waiting": network.wait_minutes,
            "Riding": network.ride_minutes,
            "Changing": network.transfer_minutes,
        }
    if not isfinite(network.mean_minutes):
        return {}
    shares = network.one_transfer_share, network.two_transfer_share, network.more_transfer_share
    changing = transfer_minutes * sum(changes * share for changes, share in enumerate(shares, 1))
    return {"Riding": network.mean_minutes - changing, "Changing": changing}


def withdrawn(result: Result) -> list[str]:
    """Today's lines whose way is in no line of the proposal."""
    best, today = result.best, result.existing
    if not (isinstance(best, CityNetwork) and isinstance(today, CityNetwork)):
        return []
    proposed = [line.service for line in best.lines]
    return [line.name for line in today.lines if status(line.service, proposed) == "new"]


def limits(result: Result) -> list[str]:
    """The user's limits on the network, by the names of their settings."""
    settings = result._settings
    values = {key: getattr(settings, key) for key in settings.changed(*_LIMITS)}
    return [
        f"{key} = {', '.join(value) if isinstance(value, tuple) else value}"
        for key, value in values.items()
    ]


def _change(today: Network, other: Network) -> str:
    share = other.mean_minutes / today.mean_minutes - 1
    return f"{abs(share):.1%} {'longer' if share > 0 else 'shorter'}"
