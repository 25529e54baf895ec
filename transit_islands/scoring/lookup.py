"""Find the stops and the lines that a setting names."""

from collections.abc import Sequence
from difflib import get_close_matches

from transit_islands.errors import InputError
from transit_islands.model.city import City
from transit_islands.model.lines import THROUGH
from transit_islands.model.plans import Change, Plan
from transit_islands.settings.design import Settings


def find_stops(city: City, settings: Settings, key: str) -> list[int]:
    """Return the numbers of the stops that the setting `key` gives by id or by name."""
    return _find(city, settings, key, "stop", city.stops.ids, city.stops.names)


def baseline_and_kept(city: City, settings: Settings, start: Plan | None) -> tuple[Plan, Plan]:
    """Return the plan that changes are counted from, and those of its lines that must stay.

    An existing line that the start has withdrawn comes back if `keep_lines` names it.
    """
    plan = start or city.plan
    withdrawn = [old for old in city.lines if all(old.id != line.id for line in plan.lines)]
    known = [*plan.lines, *withdrawn]
    labels = [line.id for line in known], [line.name for line in known]
    chosen = {known[k] for k in _find(city, settings, "keep_lines", "line", *labels)}
    baseline = plan.apply(Change(None, line) for line in withdrawn if line in chosen)
    return baseline, Plan(tuple(x for x in baseline.lines if x in chosen or not x.is_bus))


def _find(
    city: City, settings: Settings, key: str, kind: str, ids: Sequence[str], names: Sequence[str]
) -> list[int]:
    """Return the item with each id that a setting gives, or else all items of that name."""
    found = []
    for wanted in getattr(settings, key):
        parts = ([name, *name.split(THROUGH)] for name in map(str.casefold, names))
        named = [k for k, known in enumerate(parts) if wanted.casefold() in known]
        if not (matches := [k for k, one in enumerate(ids) if one == wanted] or named):
            close = get_close_matches(wanted, sorted({*ids, *names}), n=3)
            hint = f"Did you mean {' or '.join(map(repr, close))}?" if close else ""
            raise InputError(
                f"{key}: {city.name} has no {kind} {wanted!r} in the peak. "
                + (hint or f"Give a {kind}'s id or name as the existing feed has it.")
            )
        found += matches
    return found
