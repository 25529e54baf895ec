"""Which of a map's routes are ordinary buses that run in the peak, and how often they run."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from statistics import median

from transit_islands.inputs.osm.hours import Hours
from transit_islands.inputs.osm.routes import MappedRoute
from transit_islands.inputs.osm.tags import Tags
from transit_islands.phrases import some_of

_NOT_RUNNING = {"disused", "abandoned", "proposed", "planned", "construction", "suspended", "was"}
_SPECIAL = {
    "night buses": {"night"},
    "school buses": {"school", "school_bus"},
    "coaches": {"long_distance", "national", "international", "coach"},
    "special services": {"tourism", "touristic", "sightseeing", "event", "events", "on_demand"},
}
_INTERVAL = re.compile(r"(\d{1,3})(?::(\d\d))?(?::(\d\d))?")
_UNLIKELY_HOURS, _DOUBTFUL_HOURS = 5, 3
"""If most of a map's intervals would be the first or more, those from the second on are minutes."""


def ordinary_routes(
    routes: list[MappedRoute], masters: Mapping[int, tuple[int, Tags]], hours: Hours
) -> tuple[list[MappedRoute], list[str]]:
    """Return those routes with their headways, and notes. A route inherits its master's tags."""
    kept, intervals, left_out = [], [], defaultdict(set)
    for route in routes:
        tags = {**masters.get(route.relation_id, (0, {}))[1], **route.tags}
        if reason := _why_not(tags, hours):
            left_out[reason].add(route.relation_id)
        else:
            kept.append(route)
            intervals.append(_INTERVAL.fullmatch(tags.get("interval", "").strip()))
    notes = [
        f"The map's routes that are {reason} are left out: relation {some_of(sorted(ids))}."
        for reason, ids in left_out.items()
    ]
    first = [int(one[1]) for one in intervals if one and one[2]]
    least = _DOUBTFUL_HOURS if first and median(first) >= _UNLIKELY_HOURS else 24
    if misread := sorted({one[0] for one in intervals if one and one[2] and int(one[1]) >= least}):
        notes.append(
            f"The map's intervals {some_of(misread)} are read as minutes and seconds, since as "
            "hours they would be unlike a real bus line."
        )
    headways = (one and _seconds(one, least) for one in intervals)
    return [
        replace(x, headway_seconds=y or None) for x, y in zip(kept, headways, strict=True)
    ], notes


def _why_not(tags: Tags, hours: Hours) -> str:
    states = {tags.get("state"), tags.get("type", "").partition(":")[0]}
    if _NOT_RUNNING & (states | {key for key, value in tags.items() if value == "yes"}):
        return "disused or only proposed"
    kinds = {x.strip() for key in ("bus", "service") for x in tags.get(key, "").split(";")} - {""}
    kinds |= {"night"} if tags.get("by_night") == "only" else set()
    kinds |= {key for key in ("school", "school_bus") if tags.get(key) in ("yes", "only")}
    kinds |= {"on_demand"} if tags.get("on_demand") in ("yes", "only") else set()
    if reason := next((name for name, values in _SPECIAL.items() if kinds & values), ""):
        return reason
    return "closed in the peak" if hours.share_of(tags.get("opening_hours", "24/7")) == 0 else ""


def _seconds(interval: re.Match[str], least_minutes: int) -> int:
    """Read MM, HH:MM or HH:MM:SS. If the first of several parts is large, it is minutes too."""
    first, second, third = (int(part or 0) for part in interval.groups())
    if not interval[2] or first >= least_minutes:
        return 60 * first + second
    return 3600 * first + 60 * second + third
