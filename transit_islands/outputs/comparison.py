"""The existing network against the proposal, in the figures and words that every output uses."""

from collections.abc import Iterator, Sequence
from math import isfinite
from typing import NamedTuple

from transit_islands.model.city import City
from transit_islands.model.instance import Source
from transit_islands.model.lines import is_balanced
from transit_islands.model.networks import LABELS, CityNetwork, Label, Network
from transit_islands.model.run import RunData
from transit_islands.outputs.changes import lost_stops
from transit_islands.phrases import counted, some_of
from transit_islands.problems.goals import Goal
from transit_islands.problems.objectives import Objective, find_objective

EXISTING, START, RETIMED, PROPOSED = "Existing", "Start", "Re-timed", "Proposed"
_SAME_HOURS = 1.005
_AGAINST_TODAY = {"quicker_5_share", "slower_5_share", "quicker_10_share", "slower_10_share"}
_NOTES_ON_THE_CHOICE = (
    "No feasible network of the search",
    "A front includes",
    "In the search's best network",
    "In the starting network,",
)


class Column(NamedTuple):
    title: str
    network: Network
    change: str
    """Its travel time against the existing one. It is empty where there is nothing to compare."""


def objective_of(run: RunData) -> Objective:
    return find_objective(run.settings.objective, is_city=isinstance(run.source, City))


def number(value: float, number_format: str = ",.1f") -> str:
    return format(value, number_format) if isfinite(value) else "n/a"


def headline_minutes(network: Network) -> float:
    """Return the mean travel time that is quoted. In a city it is that of the timetable check."""
    return network.timetable_minutes if isinstance(network, CityNetwork) else network.mean_minutes


def operator_cost(network: Network) -> float:
    """Return what a front trades against travel time: a city's fleet, or total route time."""
    return network.fleet if isinstance(network, CityNetwork) else network.route_minutes


def title_of_best(run: RunData) -> str:
    return EXISTING if run.is_today else PROPOSED


def columns(run: RunData) -> list[Column]:
    existing = run.existing
    named = {
        EXISTING: existing,
        START: run.start,
        RETIMED: run.retimed,
        title_of_best(run): run.best,
    }
    return [
        Column(title, one, _change(existing, one) if existing and one is not existing else "")
        for title, one in named.items()
        if one
    ]


def figure_rows(networks: Sequence[Network]) -> Iterator[tuple[Label, list[str]]]:
    """Yield the rows of a table that has a column for each network."""
    figures = [network.figures() for network in networks]
    model = figures[0].get("model")
    hidden = {"mean_minutes"} if model == "rider" else set()
    if not any(one.get(key) for one in figures for key in _AGAINST_TODAY):
        hidden |= _AGAINST_TODAY
    for key, label in LABELS.items():
        if figures[0].get(key) is None or key in hidden:
            continue
        if key == "mean_minutes" and model:
            label = label._replace(text=f"Mean travel time, {model} model (minutes)")
        yield label, [number(one[key], label.number_format) for one in figures]


def headline(run: RunData) -> str:
    best, existing, is_cost = run.best, run.existing, objective_of(run).goal == Goal.COST
    lines = counted(best.line_count, "line")
    if run.is_today:
        return f"Today's {lines} give a mean travel time of {headline_minutes(best):.1f} minutes"
    if not isfinite(best.mean_minutes):
        return f"These {lines} do not yet serve every trip"
    if is_cost and isinstance(best, CityNetwork) and isinstance(existing, CityNetwork):
        return f"The proposal runs on {best.fleet:,.1f} buses, against {existing.fleet:,.1f} today"
    if is_cost:
        return f"A network of {lines}, {best.route_minutes:,.0f} minutes long in all"
    minutes = headline_minutes(best)
    if existing is None:
        return f"A network of {lines}, with a mean travel time of {minutes:.2f} minutes"
    before, after = f"{headline_minutes(existing):.1f}", f"{minutes:.1f}"
    if before == after:
        return f"The mean travel time stays at {after} minutes"
    verb = "falls" if minutes < headline_minutes(existing) else "rises"
    return f"The mean travel time {verb} from {before} to {after} minutes"


def findings(run: RunData) -> Iterator[str]:
    """Yield sentences on what the proposal gains, and with what budget."""
    best, existing = run.best, run.existing
    if isinstance(best, CityNetwork) and isinstance(existing, CityNetwork):
        yield from against_today(existing, best)
    yield from further_findings(run)


def against_today(existing: CityNetwork, best: CityNetwork) -> Iterator[str]:
    yield (
        f"With {counted(best.line_count, 'line')} and {best.fleet:,.1f} buses, against the "
        f"existing {existing.line_count:,} and {existing.fleet:,.1f}, the proposal makes the "
        f"mean travel time {_change(existing, best)}."
    )
    yield (
        f"By the timetable, {best.quicker_5_share:.1%} of trips gain 5 minutes or more, and "
        f"{best.slower_5_share:.1%} lose as much."
    )
    if lost := lost_stops(existing, best):
        yield f"In the peak, {counted(len(lost), 'stop')} would have no bus any more."


def unbalanced_lines(network: Network) -> Iterator[str]:
    """Warn of changed lines that look cheap only because their buses never drive back."""
    if not isinstance(network, CityNetwork):
        return
    lines = [
        line
        for line in network.lines
        if line.status != "unchanged"
        and line.scheduled_buses > line.buses
        and not is_balanced(line.service, network.city.stops.xy)
    ]
    if lines:
        yield (
            f"Fewer buses run one way than the other on {some_of([x.name for x in lines])}. The "
            f"fleet counts {sum(x.buses for x in lines):,.0f} buses there, but the trips need "
            f"{sum(x.scheduled_buses for x in lines):,}. Give both directions the same headway."
        )


def further_findings(run: RunData) -> Iterator[str]:
    """Yield the findings besides the gain, the fleet, and who wins and loses."""
    best, existing = run.best, run.existing
    if not isinstance(best, CityNetwork):
        yield f"A line may have from {run.settings.min_stops} to {run.settings.max_stops} stops."
        yield f"{best.direct_share:.1%} of trips need no transfer."
    elif run.is_today:
        yield f"They need {best.fleet:,.1f} buses in the peak."
    elif not isinstance(existing, CityNetwork):
        yield f"No bus runs today. The proposal needs {best.fleet:,.1f} buses."
    else:
        yield from _budget(run, best, existing)
        yield from _retiming(run, existing)
    if isinstance(best, CityNetwork) and best.model == "blocks":
        before = (
            f", against {existing.mean_minutes:.1f} today"
            if isinstance(existing, CityNetwork)
            else ""
        )
        yield (
            f"The {'search' if run.was_searched else 'score'} was on the paper's blocks model, "
            "which sets no limit on buses. By that "
            f"model, the mean travel time is {best.mean_minutes:.1f} minutes{before}."
        )
    if run.start:
        yield f"The search began at {headline_minutes(run.start):.2f} minutes a trip."
    if run.front:
        yield _front(run)
    yield from (note for note in run.notes if note.startswith(_NOTES_ON_THE_CHOICE))
    if objective_of(run).goal == Goal.CUSTOM and run.was_searched:
        yield "The search minimised the user's own objective, and not the mean travel time."


def _front(run: RunData) -> str:
    unit = "buses" if isinstance(run.source, City) else "route minutes"
    first, last = (
        f"{headline_minutes(one):.2f} minutes a trip with {operator_cost(one):,.0f} {unit}"
        for one in (run.front[0], run.front[-1])
    )
    return f"The front has {counted(len(run.front), 'network')}, from {first} to {last}."


def _retiming(run: RunData, existing: CityNetwork) -> Iterator[str]:
    """Say what new frequencies alone would gain."""
    retimed, objective = run.retimed, objective_of(run)
    if not isinstance(retimed, CityNetwork):
        return
    fleet = f", with {retimed.fleet:,.1f} buses" if objective.goal == Goal.COST else ""
    yield (
        "Keeping the existing lines and only re-optimising their frequencies makes the mean "
        f"travel time {_change(existing, retimed)}{fleet}."
    )


def _budget(run: RunData, best: CityNetwork, existing: CityNetwork) -> Iterator[str]:
    if objective_of(run).goal == Goal.COST:
        origin = "as set" if run.settings.capacity else "taken from today's loads"
        limit = f"at most {best.capacity:,.0f} modelled riders, {origin}"
        limit = limit if isfinite(best.capacity) else "any load"
        yield f"The saving assumes that a bus on a changed line carries {limit}."
    if best.day_bus_hours > _SAME_HOURS * existing.day_bus_hours:
        more = best.day_bus_hours / existing.day_bus_hours - 1
        yield f"Over the whole day, it drives {more:.0%} more bus-hours than today."
    if any(abs(one.scheduled_fleet - one.fleet) >= 1 for one in (best, existing)):
        yield (
            f"If each bus keeps to one line, the proposal's trips need {best.scheduled_fleet:,} "
            f"buses and today's need {existing.scheduled_fleet:,}."
        )


def feed_notes(source: Source) -> tuple[str, ...]:
    if not isinstance(source, City):
        return ()
    has_departures = any(len(one.departures) for line in source.lines for one in line.patterns)
    rest = (
        "At other hours, the changed lines follow today's profile of service"
        if has_departures
        else "The city has no timetable, so the peak's headways are repeated through the morning"
    )
    return (f"The exported feed runs on {source.date} only. Only the peak was optimised. {rest}.",)


def _change(existing: Network, other: Network) -> str:
    share = headline_minutes(other) / headline_minutes(existing) - 1
    if round(share, 3) == 0:
        return "the same as today"
    return f"{abs(share):.1%} {'longer' if share > 0 else 'shorter'} than today"
